//! The tests against GCC. They are ignored unless asked for: see `tests/oracle/README.md`.

mod agreement;
mod derived_edges;
mod descriptions;
mod dump_forms;
mod equivalence;
mod passes;
mod profile;
mod run;

/// Whether a dump for `truth` may be read for `found`. Not every dump shows its byte order, and one
/// with neither a summary nor names of patterns cannot tell Thumb from ARM.
fn is_fair_guess(found: &str, truth: &str) -> bool {
    let usual = [("aarch64", "aarch64_be"), ("mips", "mipsel"), ("arm", "thumb")];
    found == truth || usual.contains(&(found, truth))
}
