//! The manual's code is compiled and does what the pages say, and its links lead somewhere.

mod examples;
mod links;
mod patterns;
mod snippets;
mod tutorial;

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each page in docs/ and its subfolders.
fn manual() -> Vec<PathBuf> {
    let folder = glob::Pattern::escape(root().to_str().unwrap());
    glob::glob(&format!("{folder}/docs/**/*.md")).unwrap().map(Result::unwrap).collect()
}

/// The manual and the pages at the root, each with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let mut paths = manual();
    paths.extend(["README.md", "CONTRIBUTING.md", "CHANGELOG.md"].map(|name| root().join(name)));
    let mut pages = Vec::new();
    for path in paths {
        let text = fs::read_to_string(&path).unwrap();
        pages.push((path, text));
    }
    pages
}

/// The fenced blocks of `page` that are in `language`.
fn blocks<'a>(page: &'a str, language: &str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}
