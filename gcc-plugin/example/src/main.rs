//! `rtlssa-dump` with one more pass.
//!
//! ```sh
//! cargo run --bin my-dump -- x.c --passes double-by-adding --check --explain --format html -o x.html
//! ```

use rtlssa::passes::{Pass, Registry};
use rtlssa_example_plugin::double_by_adding;

fn main() -> std::process::ExitCode {
    let pass = Pass::new("double-by-adding", double_by_adding).with_about("Turn x << 1 into x + x");
    rtlssa::cli::main(&Registry::new().with(pass))
}
