//! Times our `fwprop` beside the first run of GCC's, on the same functions, each on one thread.
//!
//!     cargo bench --bench fwprop [-- sqlite lua huge]
//!
//! Our time includes dominators, dataflow and SSA, and renewing the death notes. GCC charges its
//! SSA to the pass's own timer, and its dominators, liveness and clean-up to timers inside that.
//! It counts in ticks of 10 ms, so a small program's figure is rough.

use std::process::Command;

use rtlssa_oracle::{Source, Times, Workload, run};

/// The pass that runs before GCC's `fwprop1`.
const EARLIER_PASS: &str = "cse1";

fn main() {
    let workloads = Workload::from_args(&["sqlite", "lua"]);
    if !workloads.is_empty() {
        println!("ms                 insns  GCC's own timer  with inner ones    rtlssa  speed-up");
    }
    for workload in &workloads {
        let times = workload.sources.iter().filter_map(|source| measure(workload, source));
        let times: Times = times.flatten().sum();
        let [own, whole, ours] =
            ["own_ns", "whole_ns", "passes_ns"].map(|key| times.get(key) as f64 / 1e6);
        let (title, insns, ratio) = (workload.title, times.get("insns"), whole / ours);
        println!("{title:<14}{insns:>10}{own:>17.0}{whole:>17.0}{ours:>10.0}{ratio:>9.2}x");
    }
}

/// GCC's times and ours, unless `source` has no function.
fn measure(workload: &Workload, source: &Source) -> Option<[Times; 2]> {
    let record = workload.gcc.record(source, EARLIER_PASS);
    if record.function_count() == 0 {
        return None;
    }
    let theirs = workload.gcc.time_report(source, "forward prop", &["-fdisable-rtl-fwprop2"]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
    command.args(["--passes", "fwprop", "--format", "none", "--time", "-j", "1"]);
    let output = run(command.arg(record.dump()), "");
    Some([theirs, Times::from_json(&String::from_utf8_lossy(&output.stderr))])
}
