//! The source lines that insns come from.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::cli::format::Escaped;

/// A dump can name any file, and a page gets passed around. So only sources are quoted.
const EXTENSIONS: &str = "c h i cc cp cpp cxx c++ ii hh hpp hxx h++ tcc inc inl ipp def y yy l ll \
                          m mm f for f90 f95 f03 f08 adb ads d go rs";
const MAX_FILE_BYTES: u64 = 64 << 20;
const MAX_LINE_CHARS: usize = 240;

pub(super) struct Source(Vec<String>);

impl Source {
    fn read(path: &Path) -> Option<Self> {
        let path = fs::canonicalize(path).ok().filter(|path| is_source(path))?;
        fs::metadata(&path).ok().filter(|it| it.is_file() && it.len() <= MAX_FILE_BYTES)?;
        let bytes = fs::read(path).ok()?;
        Some(Self(String::from_utf8_lossy(&bytes).lines().map(String::from).collect()))
    }

    /// The line with this number, less its indentation.
    pub(super) fn line(&self, number: u32) -> Option<String> {
        let line = self.0.get(number.checked_sub(1)? as usize)?.trim().replace('\t', " ");
        let cut =
            line.char_indices().nth(MAX_LINE_CHARS).map(|(at, _)| format!("{}…", &line[..at]));
        Some(Escaped(cut.unwrap_or(line)).to_string())
    }
}

fn is_source(path: &Path) -> bool {
    match path.extension() {
        Some(extension) => EXTENSIONS.split(' ').any(|it| extension.eq_ignore_ascii_case(it)),
        // Such as `/usr/include/c++/12/tuple`.
        None => path.iter().any(|part| part == "c++") && path.iter().any(|part| part == "include"),
    }
}

/// The files that have been asked for. Each is read once.
#[derive(Default)]
pub(in crate::cli::format) struct Sources(Mutex<HashMap<PathBuf, Option<Arc<Source>>>>);

impl Sources {
    /// Looks for `name` from the dump's `folder`, and then from the current one.
    pub(super) fn find(&self, name: &str, folder: Option<&Path>) -> Option<Arc<Source>> {
        let mut files = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut paths = folder.map(|folder| folder.join(name)).into_iter().chain([name.into()]);
        paths.find_map(|path| {
            files.entry(path).or_insert_with_key(|path| Source::read(path).map(Arc::new)).clone()
        })
    }
}
