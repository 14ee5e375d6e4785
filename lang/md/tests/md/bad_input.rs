//! Descriptions that are cut short, circular or far too large.

use std::fmt::Write;

use rtlssa_md::{Description, MdCause, MdTarget, Port};
use rtlssa_oracle::Compiler;
use rtlssa_rtl::{Arch, Recog, RecogContext, Stage, Target, read_str};

fn repeat(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

fn nest(count: usize, open: &str, inner: &str, close: &str) -> String {
    format!("{}{inner}{}", open.repeat(count), close.repeat(count))
}

#[track_caller]
fn assert_refused(text: &str, expected: &str) {
    let error = Description::parse(text).map(drop).unwrap_err().to_string();
    assert!(error.contains(expected), "{text:.200}: {error:.200}");
}

/// A pattern whose operand has a predicate and a constraint.
fn insn(predicate: &str, constraint: &str, condition: &str) -> String {
    format!(
        r#"(define_insn "" [(set (pc) (match_operand 0 "{predicate}" "{constraint}"))] "{condition}" "")"#
    )
}

#[track_caller]
fn assert_unknown(text: &str, expected: &str) {
    let target =
        MdTarget::new(Description::parse(text).unwrap(), Port::new(Arch::Riscv64.machine()));
    let func = read_str("(set (pc) (const_int 1))").unwrap().remove(0);
    let mut context = RecogContext::default();
    context.stage = Stage::Allocated;
    let answer = target.recog(func.chain().next().unwrap().pattern(), &context);
    assert!(
        matches!(&answer, Recog::Unknown(lack) if lack.contains(expected)),
        "{text:.200}: {answer:?}"
    );
}

/// Each cut gives an error at a line of the form that it is in, or falls between two forms.
#[test]
fn a_cut_anywhere_in_a_form_is_noticed() {
    let text = include_str!("../toy.md");
    let starts: Vec<_> = text.match_indices("\n(").map(|(at, _)| at + 1).collect();
    for (&start, &next) in starts.iter().zip(starts[1..].iter().chain([&text.len()])) {
        let end = start + text[start..next].trim_end().len();
        let line = |at: usize| 1 + text[..at].matches('\n').count() as u32;
        for cut in start + 1..end {
            let error = Description::parse(&text[..cut]).map(drop).unwrap_err();
            assert!(matches!(error.cause(), MdCause::Truncated(_)), "{cut}: {error}");
            assert!((line(start)..=line(cut)).contains(&error.place().line()), "{cut}: {error}");
        }
        Description::parse(&text[..end]).unwrap();
        assert_refused(&format!("{}\0\0\0\0", &text[..end]), r#"found "\0\0\0\0""#);
    }
}

#[test]
#[ignore = "needs GCC 12 with its source"]
fn a_cut_in_one_of_gccs_patterns_is_noticed() {
    for compiler in Compiler::TARGETS {
        let description = Description::read(compiler.description()).unwrap();
        let place = description.find("jump").unwrap().definition().place();
        let text = std::fs::read_to_string(place.path()).unwrap().replace("\n(include", "\n;");
        let starts: Vec<_> = text.match_indices("\n(define_insn ").map(|(at, _)| at + 1).collect();
        assert!(starts.len() > 100, "{place}");
        for (index, &start) in starts.iter().enumerate().step_by(starts.len() / 40) {
            // The form lasts at least until the last bracket of its first paragraph.
            let ends = ["\n\n", "\n(", "\n;"].map(|end| text[start..].find(end));
            let len =
                text[start..][..ends.into_iter().flatten().min().unwrap()].rfind(')').unwrap();
            let error =
                Description::parse(&text[..=start + index * 97 % len]).map(drop).unwrap_err();
            assert!(matches!(error.cause(), MdCause::Truncated(_)), "{place}, {start}: {error}");
        }
    }
}

#[test]
fn includes_that_go_round_down_or_wide_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let error = |count: usize, text: &dyn Fn(usize) -> String| {
        for index in 0..count {
            std::fs::write(folder.path().join(format!("{index}.md")), text(index)).unwrap();
        }
        Description::read(folder.path().join("0.md")).unwrap_err().cause().to_string()
    };
    let include = |index: usize| format!("(include \"./{index}.md\")");
    assert!(error(1, &|_| String::new()).contains("there is no pattern"));
    assert!(error(1, &|_| include(1)).starts_with("cannot read"));
    assert!(error(1, &include).ends_with("includes itself"));
    assert!(error(3, &|index| include((index + 1) % 3)).ends_with("includes itself"));
    assert!(error(99, &|index| include(index + 1)).starts_with("the nesting of includes"));
    let fan = |index| include(index + 1).repeat(if index < 40 { 2 } else { 0 });
    assert!(error(41, &fan).starts_with("the size in bytes"));
}

#[test]
fn runaway_expansion_is_refused() {
    let values = repeat(40, |n| format!(" {n}"));
    let iterators = repeat(9, |n| format!("(define_int_iterator I{n} [{values}])"));
    let uses = |count| repeat(count, |n| format!("(const_int I{n})"));
    let doubling = |n| format!("(define_mode_iterator M{} [M{n} M{n}])", n + 1);
    let attribute =
        |n| format!("(define_mode_attr a{n} [(SI \"{}\")])", format!("<a{}>", n + 1).repeat(9));
    let subst = |n| {
        format!(
            r#"(define_subst "s{n}" [(match_operand 0)] "" [(and (match_dup 0) (match_dup 0))]) (define_subst_attr "s{n}" "s{n}" "" "")"#
        )
    };
    for text in [
        format!("{iterators} (define_insn \"\" [{}])", uses(9)),
        format!("{iterators} (define_insn \"\" [{} (match_operand 255)])", uses(3)),
        format!("{iterators} (define_expand \"\" [{} {}])", uses(3), "1 ".repeat(200)),
        repeat(60, doubling),
        format!(
            r#"(define_attr "predicable" "no,yes" (const_string "yes"))
               (define_cond_exec [(pc)] "" "{}") (define_insn "" [(pc)] "" "@{}")"#,
            "if ".repeat(99_999),
            "\nnop".repeat(9999)
        ),
        format!(
            "(define_mode_iterator M [SI]) {} (define_insn \"<a0>\" [(pc:M)])",
            repeat(15, attribute)
        ),
        format!(
            "{} (define_insn \"{}\" [(pc)])",
            repeat(15, subst),
            repeat(15, |n| format!("<s{n}>"))
        ),
        format!(
            "(define_enum \"{}\" [{}])",
            "e".repeat(99_999),
            repeat(9999, |n| format!(" m{n}"))
        ),
    ] {
        assert_refused(&text, "the size in bytes of the expanded description is over the limit");
    }
    assert_refused(&format!("(define_split [{}])", "1 ".repeat(1 << 20)), "the number of parts");
    assert_refused(&insn("", &"r,".repeat(2000), ""), "the number of alternatives");
}

#[test]
fn deep_nesting_is_refused() {
    for open in ["[", "(neg ", "(\"\" "] {
        assert_refused(&format!("(define_insn {}", open.repeat(100_000)), "the nesting of forms");
    }
    assert_refused(&insn("", "", &nest(100_000, "(", "1", ")")), "the nesting of brackets in C");
    assert_refused(
        &format!("(define_predicate \"p\" (and) {})", nest(100_000, "{", "", "}")),
        "brackets in C",
    );
    let call =
        |from, to| format!(r#"(define_predicate "p{from}" (not (match_operand 0 "p{to}")))"#);
    for text in [call(0, 0), call(0, 1) + &call(1, 0), repeat(5000, |n| call(n, n + 1))] {
        assert_refused(
            &text,
            "the calls from the predicate `p0` go round in a circle, or more than",
        );
    }
}

#[test]
fn deep_c_is_unknown() {
    // Each chain is short, but is the first operand of the next.
    let chains = nest(100, "(", "1", &format!("{})", "+1".repeat(150)));
    for condition in
        ["!".repeat(99_999) + "1", "1+".repeat(99_999) + "1", "1?1:".repeat(99_999) + "1", chains]
    {
        assert_unknown(&insn("", "", &condition), "C that is nested too deeply");
    }
}

#[test]
fn endless_calls_are_unknown() {
    let (call, uses_p) = ("p (op, mode)", insn("p", "", ""));
    let in_c = |body: &str| {
        format!(r#"(define_predicate "p" (match_code "const_int") {{ {body} }}) {uses_p}"#)
    };
    let attribute =
        |value: &str| format!(r#"(define_attr "enabled" "" {value}) {}"#, insn("", "", ""));
    let mut ladder = r#"(define_predicate "p0" (match_test "0"))"#.to_owned();
    for step in 0..30 {
        let below = format!(r#"(match_operand 0 "p{step}")"#).repeat(3);
        write!(ladder, r#"(define_predicate "p{}" (ior {below}))"#, step + 1).unwrap();
    }
    for text in [
        in_c(&format!("return {call} || {call} || {call};")),
        in_c(&format!("return {}{call};", "!".repeat(250))),
        in_c(&format!("{} return {call};", "if (1) ".repeat(250))),
        in_c(&format!("int x; while (1) x = {call};")),
        format!(
            r#"(define_predicate "p" {}) {uses_p}"#,
            nest(190, "(and ", &format!("(match_test \"{call}\")"), ")")
        ),
        format!(
            r#"(define_constraint "Q" "" (match_test "satisfies_constraint_Q (op)")) {}"#,
            insn("", "Q", "")
        ),
        attribute(r#"(ior (attr "enabled") (attr "enabled") (attr "enabled"))"#),
        attribute(&nest(190, "(not ", "(attr \"enabled\")", ")")),
        attribute(&nest(90, "(cond [", "(const_int 1)", " (const_int 1)] (const_int 0))")),
        ladder + &insn("p30", "", ""),
    ] {
        assert_unknown(&text, "an end to");
    }
}

#[test]
fn a_slip_of_the_pen_is_not_passed_over() {
    assert_refused(
        r#"(define_isnn "a" [(pc)] "" "")"#,
        "`define_isnn` cannot stand at the top level",
    );
    assert_refused(r#"(define_insn "a" [(pc)] TARGET_X "")"#, "must be a string");
    assert_refused(
        r#"(define_insn "a" [(pc)] "" [(set_attr "a" "b")])"#,
        "must follow the condition",
    );
    assert_refused(r#"(define_cond_exec [(pc)] "" "")"#, "needs the attribute `predicable`");
    assert_refused(r#"(define_insn "a" [(match_operand:<TYPO> 0)])"#, "`<TYPO>` is not a mode");
    assert_refused(r#"(define_insn "a" [(match_operand -1)])"#, "cannot be negative");
}
