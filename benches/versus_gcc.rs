//! Times GCC's analyses and rtlssa's on the same functions, each on one thread.
//!
//!     cargo bench --bench versus_gcc [-- sqlite lua huge]
//!
//! Each side is run once, one straight after the other. On a busy machine, repeat the whole run.

use std::process::{Command, ExitCode};

use rtlssa_oracle::{Compilation, Compiler, Source, Times, run};

const PASS: &str = "fwprop1";

/// Each phase's name, the probe's keys for it and ours.
const PHASES: [(&str, &[&str], &str); 4] = [
    ("dominators", &["dom_ns"], "dom_ns"),
    ("loops", &["loops_ns"], "loops_ns"),
    ("dataflow", &["df_scan_ns", "df_lr_live_ns"], "dataflow_ns"),
    ("SSA", &["ssa_ns"], "ssa_ns"),
];

fn main() -> ExitCode {
    let args: Vec<_> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, without the flag and perhaps without GCC.
    if !args.iter().any(|arg| arg == "--bench") {
        return ExitCode::SUCCESS;
    }
    let mut inputs: Vec<_> = args.iter().map(String::as_str).filter(|&a| a != "--bench").collect();
    if inputs.is_empty() {
        inputs.push("sqlite");
    }
    for input in inputs {
        let (title, level, sources) = match input {
            "sqlite" => ("SQLite", "-O2", vec![Source::sqlite()]),
            "lua" => ("Lua", "-O2", Source::lua()),
            "huge" => ("gen-huge 3000", "-O1", vec![Source::huge(3000)]),
            _ => {
                eprintln!("unknown input {input}: choose from sqlite, lua and huge");
                return ExitCode::from(2);
            }
        };
        eprintln!("compiling {title}");
        let gcc = Compiler::X86_64.with([level]);
        let (theirs, ours): (Vec<_>, Vec<_>) =
            sources.iter().filter_map(|source| measure(&gcc, source)).unzip();
        let title = format!("{title}, {} {level}, after {PASS}", Compiler::X86_64);
        report(&title, &theirs.into_iter().sum(), &ours.into_iter().sum());
    }
    ExitCode::SUCCESS
}

/// GCC's times and ours, unless `source` has no function.
fn measure(gcc: &Compilation, source: &Source) -> Option<(Times, Times)> {
    let record = Some(gcc.record(source, PASS)).filter(|record| record.function_count() > 0)?;
    let theirs = gcc.time(source, PASS);
    let mut command = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
    command.args(["--format", "none", "--time", "-j", "1"]).arg(record.dump());
    let ours = Times::from_json(&String::from_utf8_lossy(&run(&mut command, "").stderr));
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
