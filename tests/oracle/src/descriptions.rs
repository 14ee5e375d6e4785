//! GCC 12's own machine descriptions, rules and tests, and the names that its build found in them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Compiler, cache, has_extension, list, read, run};

const TARBALLS: &str = "/usr/src/gcc-12";
const ADVICE: &str = "GCC's source needs: apt-get install gcc-12-source xz-utils";

/// A tree with the files of GCC 12's source that match `wildcard`.
fn extracted(wildcard: &str) -> PathBuf {
    assert!(Path::new(TARBALLS).is_dir(), "{ADVICE}");
    let is_source = |path: &PathBuf| {
        path.to_string_lossy().contains("/gcc-12.") && path.to_string_lossy().contains(".tar.")
    };
    let tarball = list(Path::new(TARBALLS)).into_iter().find(is_source).expect(ADVICE);
    cache::folder("source", (&tarball, wildcard), |folder| {
        let mut tar = Command::new("tar");
        tar.arg("-xf").arg(&tarball).arg("-C").arg(folder);
        run(tar.args(["--strip-components=1", "--wildcards", wildcard]), ADVICE);
    })
}

/// GCC 12's own `match.pd`.
pub fn rule_file() -> PathBuf {
    extracted("*/gcc/match.pd").join("gcc/match.pd")
}

/// The C files in a folder of GCC 12's torture tests: `compile` or `execute`.
pub fn torture_tests(folder: &str) -> Vec<PathBuf> {
    let tree = extracted("*/gcc/testsuite/gcc.c-torture/*");
    let files = list(&tree.join("gcc/testsuite/gcc.c-torture").join(folder)).into_iter();
    files.filter(|path| has_extension(path, "c")).collect()
}

impl Compiler {
    /// The main `.md` file of the compiler's target, from Debian's source of GCC 12.
    pub fn description(self) -> PathBuf {
        let tree = extracted("*/gcc/config/*.md");
        let port = self.port();
        tree.join(format!("gcc/config/{port}/{port}.md"))
    }

    /// The names in the compiler's `insn-codes.h`: every pattern's that does not start with `*`.
    pub fn pattern_names(self) -> BTreeSet<String> {
        let folder = run(self.command().arg("-print-file-name=plugin"), &self.advice()).stdout;
        let header =
            read(&Path::new(String::from_utf8_lossy(&folder).trim()).join("include/insn-codes.h"));
        let header = String::from_utf8_lossy(&header);
        let words = header.split(|char: char| char.is_whitespace() || char == ',');
        words
            .filter_map(|word| word.strip_prefix("CODE_FOR_"))
            .filter(|name| *name != "nothing")
            .map(Into::into)
            .collect()
    }
}
