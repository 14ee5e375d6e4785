//! Lua and SQLite as whole programs, for the tests that run them.

use std::path::PathBuf;

use crate::{Source, own_file};

/// An interpreter that is built from its sources. It takes the path of a script as its argument.
#[derive(Clone, Debug)]
pub struct Application {
    /// The third party's files.
    pub library: Vec<Source>,
    /// Our file with `main`.
    pub main: PathBuf,
    /// A script that does what real programs do, for a profile.
    pub typical_script: PathBuf,
    /// A script that reaches as much of the library as it can, and prints its results.
    pub thorough_script: PathBuf,
}

impl Application {
    /// Lua 5.4.9.
    pub fn lua() -> Self {
        Self::new(Source::lua(), "lua.c", "lua")
    }

    /// SQLite, with a database in memory. It prints no rows if `main` is compiled with `-DSILENT`.
    pub fn sqlite() -> Self {
        Self::new(vec![Source::sqlite()], "sqlite.c", "sql")
    }

    fn new(library: Vec<Source>, main: &str, script_extension: &str) -> Self {
        let folder = own_file("workload");
        Self {
            library,
            main: folder.join(main),
            typical_script: folder.join("typical").with_extension(script_extension),
            thorough_script: folder.join("thorough").with_extension(script_extension),
        }
    }

    /// The option by which `main` finds the library's headers.
    pub fn include_option(&self) -> String {
        format!("-I{}", self.library[0].path().with_file_name("").display())
    }
}
