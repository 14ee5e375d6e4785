//! `--passes`.

use rtlssa::cfg::Tolerance;

use super::*;

const DUMP: &str = "../../examples/sum.c.fwprop1";

#[test]
fn predict_prints_a_profile_that_reads_back_and_is_timed() {
    let run = run(&[DUMP, "--passes=predict", "--format=rtl", "--check", "--time"]);
    let times: Value = serde_json::from_str(run.err.lines().last().unwrap()).unwrap();
    assert!(times["passes_ns"].as_u64().unwrap() > 0);
    let text = run.success();
    assert!(text.contains("[88.0% (guessed)]"), "{text}");
    for func in rtlssa::rtl::read_str(&text).unwrap() {
        assert_eq!(func.cfg().profile_inconsistencies(Tolerance::ROUNDING), []);
    }
}

#[test]
fn an_unknown_pass_is_wrong_usage() {
    let run = run(&[DUMP, "--passes=predict,guess"]);
    assert!(run.status == Some(2) && run.err.contains("'guess'"), "{}", run.err);
}
