//! Times `rtlssa-dump` on SQLite's dumps from outside, beside `wc -l`, and finds its peak memory.
//!
//!     cargo bench --bench streaming
//!
//! The commands take turns, and each counts with its best round.

use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use rtlssa_oracle::{Compiler, Source, Times, run};

const ROUNDS: usize = 7;
const DUMPS: [&str; 2] = ["fwprop1-blocks-details", "combine-blocks-details"];

fn main() {
    // `cargo test --all-targets` runs this too, without the flag and perhaps without GCC.
    if !std::env::args().any(|arg| arg == "--bench") {
        return;
    }
    for what in DUMPS {
        eprintln!("compiling SQLite");
        let dump = Compiler::X86_64.with(["-O2"]).dump(&Source::sqlite(), what);
        let dump = dump.expect("the pass runs at -O2");
        let megabytes = fs::metadata(&dump).expect("the dump was written").len() as f64 / 1e6;
        println!("SQLite, {} -O2, -fdump-rtl-{what}: {megabytes:.0} MB", Compiler::X86_64);
        report_times(&dump, megabytes);
        report_memory(&dump);
    }
}

fn rtlssa_dump(dump: &Path, args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
    command.args(args.split(' ')).arg(dump).stderr(Stdio::null());
    command
}

fn seconds(command: &mut Command) -> f64 {
    let start = Instant::now();
    let status = command.stdout(Stdio::null()).status().expect("the command starts");
    assert!(status.success(), "{command:?}: {status}");
    start.elapsed().as_secs_f64()
}

/// What `--time` gives for finding, parsing and freeing the functions.
fn reading_seconds(dump: &Path) -> f64 {
    let mut command = rtlssa_dump(dump, "-j1 --format none --time");
    let output = run(command.stderr(Stdio::piped()), "");
    Times::from_json(&String::from_utf8_lossy(&output.stderr)).get("read_ns") as f64 / 1e9
}

fn report_times(dump: &Path, megabytes: f64) {
    let round = || {
        [
            seconds(Command::new("wc").arg("-l").arg(dump)),
            reading_seconds(dump),
            seconds(&mut rtlssa_dump(dump, "-j1 --format none")),
            seconds(&mut rtlssa_dump(dump, "-j1 --format json")),
            seconds(&mut rtlssa_dump(dump, "-j2 --format json")),
            seconds(&mut rtlssa_dump(dump, "-j1 --format json -f sqlite3_libversion")),
        ]
    };
    let least = |best: [f64; 6], next: [f64; 6]| std::array::from_fn(|at| best[at].min(next[at]));
    let best = std::iter::repeat_with(round).take(ROUNDS).fold([f64::INFINITY; 6], least);
    let [wc, reading, silent, json, two_threads, one_function] = best;

    let row = |what: &str, seconds: f64, remark: String| {
        let (milliseconds, rate) = (seconds * 1e3, megabytes / seconds);
        println!("{what:<28}{milliseconds:>6.0} ms{rate:>7.0} MB/s  {remark}");
    };
    let beside = |ratio: f64, what: &str| format!("{ratio:.2}x the {what}");
    row("wc -l", wc, String::new());
    row("reading", reading, beside(reading / wc, "time of wc -l"));
    row("writing JSON", json - silent, beside((json - silent) / reading, "time of reading"));
    row("whole run, no output", silent, String::new());
    row("whole run, JSON", json, String::new());
    row("the same on two threads", two_threads, beside(json / two_threads, "speed of one"));
    row("one small function, with -f", one_function, beside(one_function / wc, "time of wc -l"));
}

fn report_memory(dump: &Path) {
    let [one, two] = ["-j1", "-j2"].map(|jobs| watch(dump, jobs));
    assert_eq!(one.output_hash, two.output_hash, "two threads write other bytes than one");
    let (one, two) = (one.peak_kilobytes / 1000, two.peak_kilobytes / 1000);
    println!("peak memory: {one} MB on one thread, {two} MB on two, with the same output\n");
}

struct Watched {
    output_hash: u64,
    peak_kilobytes: u64,
}

/// Asks Linux for the peak resident size after each function that comes out.
fn watch(dump: &Path, jobs: &str) -> Watched {
    let mut command = rtlssa_dump(dump, "--format json");
    let mut child = command.arg(jobs).stdout(Stdio::piped()).spawn().expect("the command starts");
    let status_path = format!("/proc/{}/status", child.id());
    let peak = || {
        let status = fs::read_to_string(&status_path).ok()?;
        status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let (mut hasher, mut highest) = (DefaultHasher::new(), None);
    for line in BufReader::new(child.stdout.take().expect("it is piped")).split(b'\n') {
        hasher.write(&line.expect("the pipe is read"));
        highest = highest.max(peak());
    }
    assert!(child.wait().is_ok_and(|status| status.success()), "{command:?} failed");
    let peak_kilobytes = highest.expect("/proc gives the peak size");
    Watched { output_hash: hasher.finish(), peak_kilobytes }
}
