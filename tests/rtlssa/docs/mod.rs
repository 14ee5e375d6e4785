//! The manual's code is compiled and does what the pages say, and its links lead somewhere.

mod examples;
mod links;
mod snippets;
mod tutorial;

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The README and each page of docs/, with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let docs = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let read = |path| (fs::read_to_string(&path).unwrap(), path);
    docs.chain([root().join("README.md")]).map(read).map(|(text, path)| (path, text)).collect()
}

/// The fenced blocks of `page` that are in `language`.
fn blocks<'a>(page: &'a str, language: &str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}
