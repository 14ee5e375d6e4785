//! Times GCC's analyses and rtlssa's on the same functions, each on one thread.
//!
//!     cargo bench --bench versus_gcc [-- sqlite lua huge]
//!
//! The two sides take turns on each file for the same number of rounds, and each phase counts with
//! its best time.

use std::process::Command;
use std::time::{Duration, Instant};

use rtlssa_oracle::{Compilation, Compiler, Source, Times, Workload, run};

const PASS: &str = "fwprop1";

const MAX_ROUNDS: usize = 3;

/// No round on a file starts later than this.
const PATIENCE: Duration = Duration::from_secs(60);

/// Each phase's name, the probe's keys for it and ours.
const PHASES: [(&str, &[&str], &str); 4] = [
    ("dominators", &["dom_ns"], "dom_ns"),
    ("loops", &["loops_ns"], "loops_ns"),
    ("dataflow", &["df_scan_ns", "df_lr_live_ns"], "dataflow_ns"),
    ("SSA", &["ssa_ns"], "ssa_ns"),
];

fn main() {
    for Workload { title, level, gcc, sources } in Workload::from_args(&["sqlite"]) {
        eprintln!("compiling {title}");
        let (theirs, ours): (Vec<_>, Vec<_>) =
            sources.iter().filter_map(|source| measure(&gcc, source)).unzip();
        let title = format!("{title}, {} {level}, after {PASS}", Compiler::X86_64);
        report(&title, &theirs.into_iter().sum(), &ours.into_iter().sum());
    }
}

/// GCC's times and ours, unless `source` has no function.
fn measure(gcc: &Compilation, source: &Source) -> Option<(Times, Times)> {
    let record = Some(gcc.record(source, PASS)).filter(|record| record.function_count() > 0)?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
    command.args(["--format", "none", "--time", "-j", "1"]).arg(record.dump());
    let mut ours = || Times::from_json(&String::from_utf8_lossy(&run(&mut command, "").stderr));
    let start = Instant::now();
    let rounds = (0..MAX_ROUNDS).take_while(|_| start.elapsed() < PATIENCE);
    let rounds = rounds.map(|_| (gcc.time(source, PASS), ours()));
    let (theirs, ours) = rounds.reduce(|a, b| (a.0.best_of(b.0), a.1.best_of(b.1)))?;
    assert_eq!(ours.get("functions"), theirs.get("functions"), "in {}", source.name());
    Some((theirs, ours))
}

/// Both columns are divided by GCC's count of non-debug insns.
fn report(title: &str, theirs: &Times, ours: &Times) {
    let insns = theirs.get("insns");
    let per_insn = |ns: u64| ns as f64 / insns as f64;
    let row = |phase: &str, gcc_ns: u64, our_ns: u64| {
        let (gcc, ours) = (per_insn(gcc_ns), per_insn(our_ns));
        println!("{phase:<12}{gcc:>9.1}{ours:>9.1}{:>9.1}x", gcc / ours);
    };

    println!("{title}: {} functions, {insns} insns", theirs.get("functions"));
    println!("{:<12}{:>9}{:>9}{:>10}", "ns per insn", "GCC", "rtlssa", "speed-up");
    let (mut gcc_total, mut our_total) = (0, 0);
    for (phase, gcc_keys, our_key) in PHASES {
        let gcc_ns = gcc_keys.iter().map(|key| theirs.get(key)).sum();
        row(phase, gcc_ns, ours.get(our_key));
        gcc_total += gcc_ns;
        our_total += ours.get(our_key);
    }
    row("total", gcc_total, our_total);

    // GCC has the insns in memory already, so reading stands outside the comparison.
    let read_ns = ours.get("read_ns");
    let megabytes_per_second = ours.get("bytes") as f64 * 1e3 / read_ns as f64;
    println!("{:<21}{:>9.1}  ({megabytes_per_second:.0} MB/s)\n", "reading", per_insn(read_ns));
}
