//! The oracle itself: every compiler answers, and the comparison can fail.

use std::fs;
use std::path::Path;

use rtlssa_oracle::{Compiler, Source, parallel_map};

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
