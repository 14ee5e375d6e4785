//! `rtlssa-dump`: shows the CFG, liveness, loops and SSA form of GCC's RTL dumps.

fn main() -> std::process::ExitCode {
    rtlssa::cli::main(&rtlssa::passes::Registry::new())
}
