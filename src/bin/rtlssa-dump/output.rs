//! Where the results go.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempPath;

use crate::diagnostics::Diagnostics;

/// Standard output, or a file that is replaced only by [`commit`](Self::commit).
pub(crate) struct Output {
    writer: BufWriter<Box<dyn Write>>,
    /// The file being written, and the one that it is to replace.
    replacement: Option<(TempPath, PathBuf)>,
    name: String,
    is_terminal: bool,
}

impl Output {
    pub(crate) fn open(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            let is_terminal = io::stdout().is_terminal();
            return Ok(Self { is_terminal, ..Self::new(io::stdout(), "the output".into()) });
        };
        Self::create(path).with_context(|| format!("cannot write {}", path.display()))
    }

    fn new(writer: impl Write + 'static, name: String) -> Self {
        let writer = BufWriter::with_capacity(1 << 16, Box::new(writer) as Box<dyn Write>);
        Self { writer, replacement: None, name, is_terminal: false }
    }

    fn create(path: &Path) -> io::Result<Self> {
        let (name, existing) = (path.display().to_string(), fs::metadata(path).ok());
        // A device or a pipe cannot be replaced.
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Self::new(File::create(path)?, name));
        }
        // Through any link, so that the link stays one.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(Path::new("."));
        let draft = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
        let (file, draft) = draft.into_parts();
        existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions()))?;
        Ok(Self { replacement: Some((draft, target)), ..Self::new(file, name) })
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut written = self.writer.write_all(bytes);
        if self.is_terminal {
            written = written.and_then(|()| self.writer.flush());
        }
        written.with_context(|| format!("cannot write {}", self.name))
    }

    /// Ends a run that succeeded.
    pub(crate) fn commit(mut self) -> Result<()> {
        let flushed = self.writer.flush();
        drop(self.writer);
        let replace = |(draft, target): (TempPath, _)| draft.persist(target).map_err(|it| it.error);
        let replaced = flushed.and_then(|()| self.replacement.map_or(Ok(()), replace));
        replaced.with_context(|| format!("cannot write {}", self.name))
    }

    /// Ends the run. If it has failed, a file is left as it was.
    pub(crate) fn conclude(self, diagnostics: &Diagnostics) -> Result<()> {
        if !diagnostics.has_failed() {
            return self.commit();
        } else if self.replacement.is_some() {
            diagnostics.note(format_args!("{} was not written, as the run failed", self.name));
        }
        Ok(())
    }
}

pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|it| it.kind() == io::ErrorKind::BrokenPipe)
}
