//! Rules that would take all the time, memory or stack.

use std::time::Duration;

use rtlssa_rules::{Matcher, Prover, Rules, Semantics};

use super::judge;

fn nested(open: &str, inner: &str, depth: usize) -> String {
    open.repeat(depth) + inner + &")".repeat(depth)
}

#[test]
fn predicates_that_expand_too_far_are_named() {
    let many_cases: String = (0..200).map(|_| "(match (p @x) (negate @x))").collect();
    for text in [
        format!("(match p {}) (simplify (abs p) {{ 0; }})", nested("(negate ", "p", 95)),
        "(match p (plus p p)) (match p @x) (simplify (abs p@x) (abs @x))".into(),
        format!("{many_cases} (simplify (abs@all {}) @all)", nested("(p ", "@x", 8)),
    ] {
        let rules = Rules::parse("test.pd", &text).unwrap();
        assert_eq!(Matcher::new([&rules]).incomplete().count(), 1);
        let prover = Prover::new(Semantics::Rtl).with_time_limit(Duration::from_millis(10));
        let verdict = judge(&prover, &text).to_string();
        assert!(verdict.starts_with("unsupported: it expands too far"), "{verdict}");
    }
}

#[test]
fn many_types_and_endless_loops_end_with_a_reason() {
    let prover = Prover::new(Semantics::Rtl).with_time_limit(Duration::from_millis(20));
    let many_types = format!("(simplify (abs@all {}) @all)", nested("(convert ", "@x", 40));
    assert!(judge(&prover, &many_types).to_string().contains("too many combinations of types"));

    let endless = "(simplify (abs@all @x)
        (with { wide_int w = wi::to_wide (@x); while (true) w = w + wi::ctz (w); } @all))";
    let verdict = judge(&Prover::new(Semantics::Rtl), endless).to_string();
    assert!(verdict.contains("an end to a loop"), "{verdict}");
}
