//! The interpreter on the other targets. No result may be wrong, and few functions may stop.
//!
//! `RTLSSA_TEST_TARGETS=arm,mips` runs only those targets.

use std::process::Command;

use rtlssa_oracle::{Compiler, Source, parallel_map, run};

use super::{Failure, generated_for, switches, verdicts, written};

/// The targets on which nearly all functions must run.
const MAIN: [Compiler; 9] = [
    Compiler::ARM,
    Compiler::THUMB,
    Compiler::RISCV32,
    Compiler::AARCH64_BE,
    Compiler::POWERPC64LE,
    Compiler::S390X,
    Compiler::MIPS,
    Compiler::I386,
    Compiler::WINDOWS,
];
const OTHERS: [Compiler; 5] =
    [Compiler::SPARC64, Compiler::M68K, Compiler::SH4, Compiler::XTENSA, Compiler::MIPSEL];
const BEFORE_AND_AFTER_ALLOCATION: &[&str] = &["combine", "peephole2"];

/// Prints how many functions run on each target after each pass, which must be `percent` or more.
fn assert_enough_run(
    compilers: &[Compiler],
    flags: &str,
    sources: impl Fn(Compiler) -> Vec<Source> + Sync,
    passes: &[&str],
    percent: usize,
) {
    let only = std::env::var("RTLSSA_TEST_TARGETS").ok();
    let is_wanted = |compiler: &Compiler| {
        only.as_ref().is_none_or(|names| names.split(',').any(|it| it == compiler.architecture()))
    };
    let compilers: Vec<_> = compilers.iter().copied().filter(is_wanted).collect();
    let complaints = parallel_map(&compilers, |&compiler| {
        let judge = |source: &Source| verdicts(compiler, flags, source, passes, &|_| {});
        let all: Vec<_> = sources(compiler).iter().flat_map(judge).collect();
        let mut complaints = Vec::new();
        for pass in passes {
            let own: Vec<_> = all.iter().filter(|verdict| verdict.pass == *pass).collect();
            let failures: Vec<_> = own.iter().filter_map(|it| it.failure.as_ref()).collect();
            let right = own.len() - failures.len();
            println!("{compiler} {flags} {pass}: {right} of {} run and agree", own.len());
            for failure in failures {
                let (Failure::Wrong(why) | Failure::Stopped(why)) = failure;
                println!("    {why}");
                if let Failure::Wrong(_) = failure {
                    complaints.push(format!("{compiler} {pass}: a result is wrong"));
                }
            }
            if right == 0 || 100 * right < percent * own.len() {
                complaints.push(format!("{compiler} {pass}: too few run"));
            }
        }
        complaints
    });
    let complaints = complaints.concat();
    assert!(complaints.is_empty(), "{} faults:\n{}", complaints.len(), complaints.join("\n"));
}

fn all_written(_: Compiler) -> Vec<Source> {
    written().into()
}

#[test]
#[ignore = "needs GCC for all targets, and qemu-user"]
fn written_functions() {
    assert_enough_run(&MAIN, "-O2", all_written, BEFORE_AND_AFTER_ALLOCATION, 95);
}

#[test]
#[ignore = "needs GCC for all targets, and qemu-user"]
fn jump_tables() {
    assert_enough_run(&MAIN, "-O2", |_| switches().into(), &["peephole2"], 100);
    // For SH4, GCC makes an endless loop of one.
    assert_enough_run(&OTHERS, "-O2", |_| switches().into(), &["peephole2"], 85);
}

#[test]
#[ignore = "needs GCC for all targets, and qemu-user"]
fn delay_slots() {
    let compilers = [Compiler::MIPS, Compiler::SPARC64, Compiler::SH4];
    assert_enough_run(&compilers, "-O2", all_written, &["dbr"], 85);
}

#[test]
#[ignore = "needs GCC for all targets"]
fn the_tool_takes_the_types_and_the_data_from_a_source() {
    let source = Source::text(
        "typed.c",
        "typedef long long big;\n\
         static const short table[] = {3, -4, 5, 600};\n\
         unsigned long long f(signed char a, big b, unsigned c, big d, int i) {\n\
           return a + b * 2 + c + d + table[i & 3];\n\
         }\n",
    );
    parallel_map(&[&MAIN[..], &OTHERS, &Compiler::TARGETS].concat(), |compiler| {
        let mut tool = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
        tool.arg("run").arg(source.path()).arg("--cc").arg(compiler.driver());
        tool.args(["255", "7", "4000000000", "-2", "3", "--"]).args(compiler.options());
        let output = run(&mut tool, "");
        assert_eq!(String::from_utf8_lossy(&output.stdout), "4000000611\n", "{compiler}");
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{compiler}");
    });
}

#[test]
#[ignore = "needs GCC for ARM"]
fn the_tool_knows_an_enum_and_warns_of_other_types() {
    let source = Source::text(
        "enum.c",
        "enum sign { MINUS = -1, PLUS = 1 };\n\
         long long f(enum sign s, long long a, _Bool b) { return s * a + b; }\n\
         struct box { int a; };\n\
         int g(struct box b) { return b.a; }\n",
    );
    let call = |arguments: &[&str]| {
        let mut tool = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
        tool.arg("run").arg(source.path()).arg("--cc").arg(Compiler::THUMB.driver());
        let output = run(tool.args(arguments), "");
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
    };
    assert_eq!(call(&["-f", "f", "-1", "-7", "256"]), ["8\n", ""]);
    let [result, said] = call(&["-f", "g", "3"]);
    assert_eq!(result, "3\n");
    assert!(said.contains("passed as they are written"), "{said}");
}

#[test]
#[ignore = "needs GCC for all targets, and qemu-user"]
fn long_other_targets() {
    assert_enough_run(&OTHERS, "-O2", all_written, BEFORE_AND_AFTER_ALLOCATION, 90);
}

#[test]
#[ignore = "needs GCC for all targets, and qemu-user"]
fn long_generated_functions() {
    let sources = |compiler| vec![generated_for(compiler, 7, 200)];
    let compilers = [&MAIN[..], &OTHERS].concat();
    assert_enough_run(&compilers, "-O2", sources, BEFORE_AND_AFTER_ALLOCATION, 95);
}

#[test]
#[ignore = "needs GCC for all targets, and qemu-user"]
fn long_generated_delay_slots() {
    let sources = |compiler| vec![generated_for(compiler, 8, 200), switches()[0].clone()];
    let compilers = [Compiler::MIPS, Compiler::SPARC64, Compiler::SH4];
    assert_enough_run(&compilers, "-O2", sources, &["dbr"], 80);
}

#[test]
#[ignore = "needs GCC for all targets, and qemu-user"]
fn long_other_options_and_passes() {
    let sources = |compiler| [&written()[..], &[generated_for(compiler, 9, 60)]].concat();
    let compilers = [&MAIN[..], &OTHERS].concat();
    assert_enough_run(&compilers, "-Os", sources, &["expand", "shorten"], 50);
}

#[test]
#[ignore = "needs GCC for all targets, and qemu-user"]
fn long_other_ways_to_reach_data() {
    let sources = |_| vec![written()[1].clone(), switches()[0].clone()];
    let compilers = [&MAIN[..], &OTHERS].concat();
    let passes = ["outof_cfglayout", "peephole2", "shorten"];
    // On SH4, the offsets of position-independent code stop a run once they are split.
    assert_enough_run(&compilers, "-O2 -fPIC", sources, &passes, 40);
    assert_enough_run(&compilers, "-O3 -fno-pie", sources, &passes, 50);
}
