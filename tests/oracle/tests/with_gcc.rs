//! The oracle itself: every compiler answers, and the comparison can fail.

use std::fs;
use std::path::{Path, PathBuf};

use rtlssa_oracle::{Compiler, Runner, Source, parallel_map, run};

fn counting_loop() -> Source {
    Source::text("count.c", "void count(volatile int *p) { while (*p) ++*p; }\n")
}

#[test]
#[ignore = "needs GCC 11 to 16"]
fn every_release_writes_dumps() {
    parallel_map(&Compiler::RELEASES, |compiler| {
        let dump = compiler.with(["-O2"]).dump(&counting_loop(), "combine-blocks").unwrap();
        assert!(fs::read_to_string(dump).unwrap().contains(";; Function count"));
        assert!(compiler.with(["-O2"]).dumps(&counting_loop(), "all").len() > 40);
        assert_eq!(compiler.with(["-O0"]).dump(&counting_loop(), "fwprop1"), None);
    });
}

#[test]
#[ignore = "needs GCC 12 and 16"]
fn a_record_agrees_with_itself_and_not_with_an_altered_copy() {
    parallel_map(&[Compiler::X86_64, Compiler::GCC_16], |compiler| {
        let record = compiler.with(["-O2"]).record(&counting_loop(), "fwprop1");
        assert_eq!(record.function_count(), 1);
        let report = record.compare(record.answers()).unwrap();
        assert_eq!(report.contains("reaching 1"), compiler.records_ssa());

        let altered = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{compiler}.jsonl"));
        let answers = fs::read_to_string(record.answers()).unwrap();
        fs::write(&altered, answers.replace(r#""depth":1"#, r#""depth":2"#)).unwrap();
        assert!(record.compare(&altered).unwrap_err().contains("loops 0"));
    });
}

fn link(compiler: Compiler, source: &Source) -> PathBuf {
    let name = format!("{compiler}-{}.out", source.name());
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    run(compiler.command().arg("-w").arg(source.path()).arg("-o").arg(&program), "");
    program
}

#[test]
#[ignore = "needs GCC 12 for three targets, qemu-user and Csmith"]
fn a_random_program_runs_on_every_target() {
    parallel_map(&Compiler::TARGETS, |&compiler| {
        let program = link(compiler, &Source::csmith(1));
        let printed = Runner::new(compiler, &program, 60).printed().unwrap();
        assert!(printed.starts_with(b"checksum = "), "{compiler}");
    });
}

#[test]
#[ignore = "needs GCC 12 for AArch64, and qemu-user"]
fn an_endless_program_runs_out_of_time() {
    let text = "int main(int argc, char **argv) { while (argc > 1); return 3; }\n";
    let program = link(Compiler::AARCH64, &Source::text("endless.c", text));
    assert_eq!(Runner::new(Compiler::AARCH64, &program, 60).output().status.code(), Some(3));
    assert_eq!(Runner::new(Compiler::AARCH64, &program, 1).with_args(["loop"]).printed(), None);
}
