//! What the plugin adds to the time and the memory of a compilation, and what it saves in the code.
//!
//!     cargo test --release -p rtlssa-gcc-plugin --test gcc -- --ignored --nocapture --test-threads 1 cost::long_

use std::fs;
use std::process::Command;

use rtlssa_oracle::{Compiler, Source, run};

use crate::toolchain::{Build, complaint};

struct Figures {
    /// User and system time.
    seconds: f64,
    /// The peak of resident memory, for the file that needs most.
    megabytes: f64,
    instructions: usize,
}

fn count_instructions(assembly: &str) -> usize {
    let statements = assembly.lines().filter_map(|line| line.strip_prefix('\t'));
    statements.filter(|text| text.starts_with(|first: char| first.is_ascii_alphabetic())).count()
}

/// Compiles each file once, to assembly. The plugin must take every function.
fn measure(build: &Build, sources: &[Source]) -> Figures {
    let folder = tempfile::tempdir().unwrap();
    let report = folder.path().join("report");
    let compile = build.command();
    // One run takes all the files, as `time` counts in hundredths of a second.
    let mut timed = Command::new("time");
    timed.args(["-f", "%U %S %M", "-o"]).arg(&report).current_dir(folder.path());
    timed.arg(compile.get_program()).args(compile.get_args()).args(sources[0].flags());
    timed.arg("-S").args(sources.iter().map(Source::path));
    complaint(run(&mut timed, "the benchmark needs: apt-get install time")).unwrap();

    let report = fs::read_to_string(report).unwrap();
    let numbers: Vec<f64> = report.split_whitespace().map(|word| word.parse().unwrap()).collect();
    let [user, system, kilobytes] = numbers[..] else { panic!("`time` reported {report}") };
    let mut instructions = 0;
    for source in sources {
        let assembly = folder.path().join(source.name()).with_extension("s");
        instructions += count_instructions(&fs::read_to_string(assembly).unwrap());
    }
    Figures { seconds: user + system, megabytes: kilobytes / 1024.0, instructions }
}

/// The two builds take turns, and each counts with the best of its `rounds`.
fn print_costs(program: &str, sources: &[Source], rounds: u32) {
    for compiler in [Compiler::X86_64, Compiler::AARCH64, Compiler::RISCV64] {
        let build = Build::stock(compiler);
        let with_plugin = build.clone().with_plugin("after=combine,peephole2");
        let [mut stock, mut ours] = [&build, &with_plugin].map(|build| measure(build, sources));
        for _ in 1..rounds {
            stock.seconds = stock.seconds.min(measure(&build, sources).seconds);
            ours.seconds = ours.seconds.min(measure(&with_plugin, sources).seconds);
        }
        let time = ours.seconds / stock.seconds;
        let memory = ours.megabytes / stock.megabytes;
        let saved = stock.instructions as i64 - ours.instructions as i64;
        let share = 100.0 * saved as f64 / stock.instructions as f64;
        println!("\n{program}, {compiler}: stock, and with the plugin");
        println!("    CPU time: {:.2} and {:.2} s, {time:.3} times", stock.seconds, ours.seconds);
        println!(
            "    memory: {:.0} and {:.0} MB, {memory:.3} times",
            stock.megabytes, ours.megabytes
        );
        println!(
            "    instructions: {} and {}, {saved} saved, {share:.2}%",
            stock.instructions, ours.instructions
        );
    }
}

#[test]
#[ignore = "needs GNU time, and GCC 12 for three targets with plugin headers"]
fn long_cost_of_lua() {
    print_costs("Lua", &Source::lua(), 5);
}

#[test]
#[ignore = "needs GNU time, and GCC 12 for three targets with plugin headers"]
fn long_cost_of_sqlite() {
    print_costs("SQLite", &[Source::sqlite()], 2);
}

#[test]
#[ignore = "needs GNU time, and GCC 12 for three targets with plugin headers"]
fn long_cost_of_zlib() {
    print_costs("zlib", &Source::zlib(), 7);
}
