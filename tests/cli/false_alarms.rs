//! `rtlssa-dump validate` blames no pass for functions with unusual frames, arguments and calls.

use rtlssa_oracle::{Compiler, parallel_map};

use crate::{command, finish};

/// The passes that move the frame. Most of their steps must be tested, as it is easy to be silent.
const FRAME_PASSES: [&str; 3] = ["vregs", "reload", "pro_and_epilogue"];

fn check(&(compiler, source, flags): &(Compiler, &str, &str)) {
    let mut command = command(&["validate", "--format=json", "-j1", source, "--cc"]);
    command.arg(compiler.driver()).arg("--").args(compiler.options()).args(flags.split(' '));
    let run = finish(&mut command);
    let what = format!("{} {flags} {source}", compiler.driver().display());
    let records = run.records();
    let alarms: Vec<_> = records.iter().filter(|record| record["verdict"] == "differs").collect();
    assert!(alarms.is_empty() && run.status == Some(0), "{what}: {alarms:#?}{}", run.err);

    let moves_frame = |pass| FRAME_PASSES.contains(&pass);
    let steps: Vec<_> =
        records.iter().filter(|record| record["pass"].as_str().is_some_and(moves_frame)).collect();
    let tested = steps.iter().filter(|record| record["verdict"] == "tested").count();
    assert!(tested * 2 > steps.len(), "{what}: {tested} of {} are tested", steps.len());
}

#[test]
#[ignore = "needs GCC for x86-64, AArch64 and RISC-V"]
fn unusual_frames_raise_no_alarm() {
    let cases = [
        (Compiler::X86_64, "frames/frames.c", "-O2"),
        (Compiler::X86_64, "frames/throws.cc", "-O2"),
        (Compiler::AARCH64, "frames/frames.c", "-O2"),
        (Compiler::RISCV64, "frames/frames.c", "-O2"),
    ];
    parallel_map(&cases, check);
}

#[test]
#[ignore = "needs GCC for x86, AArch64, RISC-V, ARM and s390x"]
fn long_unusual_frames_raise_no_alarm_with_other_options() {
    let [x86, aarch64, riscv] = Compiler::TARGETS;
    let mut cases = Vec::new();
    for compiler in [x86, aarch64, riscv, Compiler::I386, Compiler::ARM, Compiler::S390X] {
        for flags in ["-O0", "-O1 -g", "-Os -fPIC", "-O3 -fno-omit-frame-pointer"] {
            cases.push((compiler, "frames/frames.c", flags));
            cases.push((compiler, "frames/throws.cc", flags));
        }
    }
    parallel_map(&cases, check);
}
