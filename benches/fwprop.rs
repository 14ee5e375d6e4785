//! Times our `fwprop` beside the first run of GCC's, on the same functions, each on one thread.
//!
//!     cargo bench --bench fwprop [-- sqlite lua zlib huge]
//!
//! Each side's time includes its dominators, dataflow, SSA form and clean-up. The two take turns, with
//! a process for each file, and each file counts with its best round.

use std::process::Command;

use rtlssa_oracle::{Source, Times, Workload, run};

const PASS: &str = "fwprop1";
/// The pass that runs before it.
const EARLIER_PASS: &str = "cse1";

const ROUNDS: usize = 3;

fn main() {
    let workloads = Workload::from_args(&["sqlite", "lua", "zlib"]);
    if !workloads.is_empty() {
        println!("{:<14}{:>10}{:>10}{:>10}{:>10}", "ms", "insns", "GCC", "rtlssa", "speed-up");
    }
    for workload in &workloads {
        let times = workload.sources.iter().filter_map(|source| measure(workload, source));
        let (theirs, ours): (Vec<_>, Vec<_>) = times.unzip();
        let (theirs, ours): (Times, Times) = (theirs.into_iter().sum(), ours.into_iter().sum());
        let (gcc, rtlssa) =
            (theirs.get("pass_ns") as f64 / 1e6, ours.get("passes_ns") as f64 / 1e6);
        let (title, insns, ratio) = (workload.title, ours.get("insns"), gcc / rtlssa);
        println!("{title:<14}{insns:>10}{gcc:>10.1}{rtlssa:>10.1}{ratio:>9.2}x");
    }
}

/// GCC's times and ours, unless `source` has no function.
fn measure(workload: &Workload, source: &Source) -> Option<(Times, Times)> {
    let record = workload.gcc.record(source, EARLIER_PASS);
    if record.function_count() == 0 {
        return None;
    }
    let round = || {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
        command.args(["--passes", "fwprop", "--format", "none", "--time", "-j", "1"]);
        let output = run(command.arg(record.dump()), "");
        (
            workload.gcc.time(source, PASS),
            Times::from_json(&String::from_utf8_lossy(&output.stderr)),
        )
    };
    let rounds = std::iter::repeat_with(round).take(ROUNDS);
    rounds.reduce(|best, next| (best.0.best_of(next.0), best.1.best_of(next.1)))
}
