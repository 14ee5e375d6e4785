//! GCC as an oracle for rtlssa's tests and a peer for its benchmarks.
//!
//! Nothing is fetched or compiled until it is asked for, and results are kept in `target/oracle`.
//! This is test support, so any failure is a panic. A missing tool's panic names its package.
//!
//! ```no_run
//! use rtlssa_oracle::{Compiler, Source, parallel_map};
//!
//! let gcc = Compiler::AARCH64.with(["-O2", "-g"]);
//! for record in parallel_map(&Source::lua(), |source| gcc.record(source, "combine")) {
//!     println!("{} has {} functions", record.dump().display(), record.function_count());
//! }
//! ```

mod application;
mod cache;
mod choices;
mod combine_log;
mod compilation;
mod compiler;
mod descriptions;
mod parallel;
mod process;
mod runner;
mod source;
mod target;
mod times;
mod workload;

pub use application::Application;
pub use choices::Choices;
pub use combine_log::{Attempt, Combination, CombineLog, CostDecision};
pub use compilation::{Compilation, Record};
pub use compiler::Compiler;
pub use descriptions::{rule_file, torture_tests};
pub use parallel::parallel_map;
pub use process::run;
pub use runner::Runner;
pub use source::Source;
pub use times::Times;
pub use workload::Workload;

use std::io;
use std::path::{Path, PathBuf};

/// The path of one of the files beside this crate's manifest.
fn own_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

fn read(path: &Path) -> Vec<u8> {
    std::fs::read(path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()))
}

/// The entries of `folder`, sorted by name.
fn list(folder: &Path) -> Vec<PathBuf> {
    let entries: io::Result<Vec<_>> = folder.read_dir().and_then(Iterator::collect);
    let entries =
        entries.unwrap_or_else(|error| panic!("cannot list {}: {error}", folder.display()));
    let mut paths: Vec<_> = entries.iter().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension == wanted)
}
