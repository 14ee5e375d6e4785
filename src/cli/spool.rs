//! Keeping the dumps of all passes in little room, while the compiler writes them.
//!
//! For each function and pass, GCC opens the pass's dump, appends to it and closes it. So the files
//! can be taken away as they grow. Most of their text is logs, or a listing that an earlier pass has
//! printed already. The rest is compressed into one file, the spool.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufWriter, Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::cli::compilation::LAST_PASS;
use crate::cli::compile::Folder;
use crate::cli::input::DumpName;
use crate::diff::GccPass;
use crate::rtl::{Arch, Reader};

const FILE: &str = "spool";
const INTERVAL: Duration = Duration::from_millis(100);

/// Where a text is in the spool.
#[derive(Clone, Copy)]
struct Extent {
    start: u64,
    len: usize,
}

type Index = BTreeMap<GccPass, Vec<Extent>>;

pub(crate) struct Spool {
    folder: Folder,
    index: Index,
}

impl Spool {
    /// Calls `compile`, and takes the RTL dumps that appear in `folder`.
    pub(crate) fn fill(
        folder: Folder,
        compile: impl FnOnce(&Folder) -> Result<()>,
    ) -> Result<Self> {
        let path = folder.path();
        let (compiled, index) = thread::scope(|scope| {
            let (is_compiling, has_ended) = mpsc::channel();
            let collector = thread::Builder::new().spawn_scoped(scope, || collect(path, has_ended));
            let compiled = compile(&folder);
            drop(is_compiling);
            let join = |collector: thread::ScopedJoinHandle<'_, _>| {
                collector.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            (compiled, collector.and_then(join))
        });
        compiled?;
        let index = index.context("cannot keep the dumps in the temporary folder")?;
        Ok(Self { folder, index })
    }

    /// Where the compiler's other files are.
    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn passes(&self) -> impl Iterator<Item = &GccPass> {
        self.index.keys()
    }

    pub(crate) fn dump(self: &Arc<Self>, pass: &GccPass) -> SpooledDump {
        SpooledDump { spool: self.clone(), pass: pass.clone() }
    }
}

/// The dump of one pass.
pub(crate) struct SpooledDump {
    spool: Arc<Spool>,
    pub(crate) pass: GccPass,
}

impl SpooledDump {
    pub(crate) fn open(&self) -> io::Result<impl Read + Send + use<>> {
        let file = File::open(self.spool.folder().join(FILE))?;
        let extents = self.spool.index.get(&self.pass).cloned().unwrap_or_default();
        Ok(Extents { file, current: Cursor::default(), rest: extents.into_iter() })
    }
}

struct Extents {
    file: File,
    current: Cursor<Vec<u8>>,
    rest: std::vec::IntoIter<Extent>,
}

impl Read for Extents {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.fill_buf()?.is_empty() {
            let Some(extent) = self.rest.next() else { return Ok(0) };
            let mut packed = vec![0; extent.len];
            self.file.seek(SeekFrom::Start(extent.start))?;
            self.file.read_exact(&mut packed)?;
            let text = lz4_flex::decompress_size_prepended(&packed).map_err(io::Error::other)?;
            self.current = Cursor::new(text);
        }
        self.current.read(buffer)
    }
}

/// A dump as far as it had been written when it was renamed.
struct Part {
    pass: GccPass,
    path: PathBuf,
}

/// Works until the sender of `has_ended` is dropped.
fn collect(folder: &Path, has_ended: Receiver<()>) -> io::Result<Index> {
    let mut writer = Writer::new(File::create(folder.join(FILE))?);
    let mut rounds = VecDeque::new();
    let mut number = 0;
    loop {
        let is_last = has_ended.recv_timeout(INTERVAL) != Err(RecvTimeoutError::Timeout);
        number += 1;
        let parts = take_dumps(folder, number)?;
        if !parts.is_empty() {
            rounds.push_back(parts);
        }
        // The compiler may still be writing a part that was just renamed. It has one dump open at a
        // time, and those of two rounds later were surely opened after the renaming.
        let unsure = if is_last { 0 } else { 2 };
        for part in rounds.drain(..rounds.len().saturating_sub(unsure)).flatten() {
            writer.add(&part)?;
            fs::remove_file(part.path)?;
        }
        if is_last {
            writer.file.flush()?;
            return Ok(writer.index);
        }
    }
}

/// Renames each RTL dump in `folder`, so that the compiler starts a new one.
fn take_dumps(folder: &Path, round: u64) -> io::Result<Vec<Part>> {
    let mut parts = Vec::new();
    for entry in fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()? {
        let dump = entry.path();
        if let Some(name) = DumpName::of(&dump)
            && name.is_rtl
        {
            let path = folder.join(format!("part-{round}-{}", parts.len()));
            fs::rename(&dump, &path)?;
            parts.push(Part { pass: name.gcc_pass(), path });
        }
    }
    parts.sort_by(|a, b| a.pass.cmp(&b.pass));
    Ok(parts)
}

struct Writer {
    file: BufWriter<File>,
    len: u64,
    /// By the hash and the length of the text.
    stored: HashMap<(u64, usize), Extent>,
    index: Index,
}

impl Writer {
    fn new(file: File) -> Self {
        Self { file: BufWriter::new(file), len: 0, stored: HashMap::new(), index: Index::new() }
    }

    fn add(&mut self, part: &Part) -> io::Result<()> {
        // Nothing is parsed, so any machine saves the time of detecting one.
        let reader = Reader::new(File::open(&part.path)?).with_machine(Arch::ALL[0].machine());
        // The log of a plugin's pass helps to tell where it ran.
        let is_plugins = self.index.range(..&part.pass).any(|(pass, _)| pass.name == LAST_PASS);
        let mut extents = Vec::new();
        for text in reader {
            match text {
                Ok(text) if is_plugins => extents.push(self.store(text.as_bytes())?),
                Ok(text) => extents.push(self.store(&text.without_logs())?),
                // Whoever reads the dump will meet the error too.
                Err(_) => extents = vec![self.store(&fs::read(&part.path)?)?],
            }
        }
        self.index.entry(part.pass.clone()).or_default().extend(extents);
        Ok(())
    }

    fn store(&mut self, text: &[u8]) -> io::Result<Extent> {
        let mut hasher = DefaultHasher::new();
        hasher.write(text);
        let key = (hasher.finish(), text.len());
        if let Some(&extent) = self.stored.get(&key) {
            return Ok(extent);
        }
        let packed = lz4_flex::compress_prepend_size(text);
        let extent = Extent { start: self.len, len: packed.len() };
        self.file.write_all(&packed)?;
        self.len += packed.len() as u64;
        self.stored.insert(key, extent);
        Ok(extent)
    }
}
