//! The rule language: reading it, and applying it to RTL.

mod bad_input;
mod bundled;
mod gcc;
mod matching;
mod preprocessor;
mod specification;

use rtlssa_rtl::{Arch, Definitions, ExprId, ExprPool, Function, Reader};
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

/// Some x86-64 expressions, in one pool.
fn read_exprs<const N: usize>(texts: [&str; N]) -> (Function, [ExprId; N]) {
    let text = format!("(insn 1 0 0 2 (parallel [{}]) -1 (nil))", texts.join(" "));
    let mut reader = Reader::new(text.as_bytes()).with_machine(Arch::X86_64.machine());
    let func = reader.next().unwrap().unwrap().parse();
    let func = func.unwrap_or_else(|error| panic!("{error}\n{text}"));
    let insn = func.chain().find(|insn| insn.pattern().operands().len() > 0).unwrap();
    let ids: Vec<_> = insn.pattern().operands().map(|expr| expr.id()).collect();
    (func, ids.try_into().unwrap())
}

struct Case<'t> {
    before: &'t str,
    /// `None` if the expression must be left alone.
    after: Option<&'t str>,
}

/// Each line is an expression. `=> RESULT` may follow, on that line or on the next.
fn cases(text: &str) -> Vec<Case<'_>> {
    let mut cases = Vec::new();
    for line in text.trim().lines() {
        let (before, after) = line.split_once("=>").unwrap_or((line, ""));
        if !before.trim().is_empty() {
            cases.push(Case { before: before.trim(), after: None });
        }
        if !after.is_empty() {
            cases.last_mut().unwrap().after = Some(after);
        }
    }
    cases
}

/// One step of `rules` gives the result of each of the [`cases`], and none applies to those without.
#[track_caller]
fn assert_applies(rules: &str, text: &str) {
    let matcher = Matcher::new([&parse(rules)]);
    for Case { before, after } in cases(text) {
        let (mut func, [old, expected]) = read_exprs([before, after.unwrap_or(before)]);
        let pool = func.exprs_mut();
        let found = matcher.apply(pool, old, &Definitions::default());
        assert_eq!(found.is_some(), after.is_some(), "{before}");
        if let Some((result, _)) = found {
            assert_eq!(pool.get(result), pool.get(expected), "{before}");
        }
    }
}

/// `rewrite` gives the result of each of the [`cases`] and then leaves it alone. For a case without
/// one, it gives back the same id.
#[track_caller]
fn assert_rewrites(text: &str, rewrite: impl Fn(&mut ExprPool, ExprId) -> ExprId) {
    for Case { before, after } in cases(text) {
        let (mut func, [old, expected]) = read_exprs([before, after.unwrap_or(before)]);
        let pool = func.exprs_mut();
        let result = rewrite(pool, old);
        assert_eq!(pool.get(result), pool.get(expected), "{before}");
        assert_eq!(result == old, after.is_none(), "{before}");
        assert_eq!(rewrite(pool, result), result, "{before}");
    }
}
