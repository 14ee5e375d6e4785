//! Where the results go.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anstream::AutoStream;
use anyhow::{Context, Result, bail};
use clap::ColorChoice;
use same_file::Handle;
use tempfile::NamedTempFile;

use crate::cli::diagnostics::Diagnostics;
use crate::cli::interrupt::Temporary;
use crate::cli::usage::WrongUsage;

/// Standard output, or a file that is replaced only by [`commit`](Self::commit).
pub(crate) struct Output {
    writer: BufWriter<Box<dyn Write>>,
    replacement: Option<Replacement>,
    name: String,
    is_terminal: bool,
    /// Whether the stream and the environment call for colour.
    suits_color: bool,
}

struct Replacement {
    /// The file being written.
    draft: Temporary<NamedTempFile>,
    /// The one that it is to replace.
    target: PathBuf,
}

impl Output {
    pub(crate) fn open(path: Option<&Path>) -> Result<Self> {
        if let Some(path) = path
            && path != Path::new("-")
        {
            return Self::create(path).with_context(|| format!("cannot write {}", path.display()));
        }
        let stdout = io::stdout();
        Ok(Self {
            is_terminal: stdout.is_terminal(),
            suits_color: AutoStream::choice(&stdout) != anstream::ColorChoice::Never,
            ..Self::new(stdout, "the output".into())
        })
    }

    fn new(writer: impl Write + 'static, name: String) -> Self {
        let writer = BufWriter::with_capacity(1 << 16, Box::new(writer) as Box<dyn Write>);
        Self { writer, replacement: None, name, is_terminal: false, suits_color: false }
    }

    fn create(path: &Path) -> io::Result<Self> {
        let name = path.display().to_string();
        let existing = fs::metadata(path).ok();
        // A device or a pipe cannot be replaced.
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Self::new(File::create(path)?, name));
        }
        // Through any link, so that the link stays one.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(Path::new("."));
        let draft = Temporary::on_disk(|| {
            tempfile::Builder::new().make_in(folder, |path| File::create_new(path))
        })?;
        let file = draft.as_file().try_clone()?;
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions())?;
        }
        Ok(Self { replacement: Some(Replacement { draft, target }), ..Self::new(file, name) })
    }

    pub(crate) fn replaces_a_file(&self) -> bool {
        self.replacement.as_ref().is_some_and(|replacement| replacement.target.exists())
    }

    /// Fails if the output would replace one of `inputs`, under any name. `-` is stdin.
    pub(crate) fn protect(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        let Some(Replacement { target, .. }) = &self.replacement else {
            return Ok(());
        };
        // What is not there or cannot be read is no input.
        let Ok(target) = Handle::from_path(target) else { return Ok(()) };
        for input in inputs {
            let input = input.as_ref();
            let is_stdin = input == Path::new("-");
            // To open a pipe could block, or take bytes from its reader.
            if !is_stdin && !input.is_file() {
                continue;
            }
            let handle = if is_stdin { Handle::stdin() } else { Handle::from_path(input) };
            if handle.is_ok_and(|handle| handle == target) {
                let input = if is_stdin { "on stdin".into() } else { input.to_string_lossy() };
                let output = &self.name;
                bail!(WrongUsage(format!(
                    "-o {output} would replace the input {input}; name another file"
                )));
            }
        }
        Ok(())
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub(crate) fn has_color(&self, choice: ColorChoice) -> bool {
        match choice {
            ColorChoice::Auto => self.suits_color,
            ColorChoice::Always => true,
            ColorChoice::Never => false,
        }
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let failure = || format!("cannot write {}", self.name);
        self.writer.write_all(bytes).with_context(failure)?;
        if self.is_terminal {
            self.writer.flush().with_context(failure)?;
        }
        Ok(())
    }

    /// Ends a run that succeeded.
    pub(crate) fn commit(mut self) -> Result<()> {
        let failure = || format!("cannot write {}", self.name);
        self.writer.flush().with_context(failure)?;
        drop(self.writer);
        if let Some(Replacement { draft, target }) = self.replacement {
            let persisted = draft.finish(|draft| draft.persist(target).map_err(io::Error::from));
            persisted.with_context(failure)?;
        }
        Ok(())
    }

    /// Ends the run. If it has failed, a file is left as it was.
    pub(crate) fn conclude(self, diagnostics: &Diagnostics) -> Result<()> {
        if !diagnostics.has_failed() {
            return self.commit();
        }
        if self.replacement.is_some() {
            diagnostics.note(format_args!("{} was not written, as the run failed", self.name));
        }
        Ok(())
    }
}

pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
