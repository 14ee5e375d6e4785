//! The rule language: reading it, and applying it to RTL.

mod bad_input;
mod bundled;
mod gcc;
mod matching;
mod preprocessor;
#[path = "../../../../rtl/tests/simplify/short.rs"]
mod short;
mod specification;

use rtlssa_rtl::Definitions;
use rtlssa_rules::{Matcher, Rules};

#[track_caller]
fn parse(text: &str) -> Rules {
    Rules::parse("test.pd", text).unwrap_or_else(|error| panic!("{error}"))
}

/// How many patterns each form stands for.
#[track_caller]
fn instances(text: &str) -> Vec<usize> {
    parse(text).forms().map(|form| form.instance_count()).collect()
}

/// Each line is `before => after` for one step of the rules, or an expression to which none applies.
#[track_caller]
fn assert_applies(rules: &str, lines: &str) {
    let (matcher, none) = (Matcher::new([&parse(rules)]), Definitions::default());
    for line in lines.trim().lines() {
        let (before, after) = line.split_once("=>").unwrap_or((line, line));
        let (mut func, [before, after]) = short::read([before, after]);
        let pool = func.exprs_mut();
        let result = matcher.apply(pool, before, &none).map(|it| it.0);
        assert_eq!(
            result.map(|it| pool.get(it)),
            line.contains("=>").then(|| pool.get(after)),
            "{line}"
        );
    }
}
