//! The runner's own test: a slip in a case must not let it pass.

use libtest_mimic::Failed;
use rtlssa::passes::{Context, Pass, Registry, Totals};
use rtlssa::rtl::Function;

const FUNCTION: &str = r#";; target: riscv64   passes: dce
(function "f"
  (insn-chain
    (cinsn 1 (set (reg:DI 90) (reg:DI a1)))
    (cinsn 2 (set (reg:DI 91) (reg:DI a1)))
    (cinsn 3 (set (reg:DI a0) (reg:DI 91))))
  (crtl (return_rtx (reg/i:DI a0))))
;; totals: deleted => 1
;; edit: delete 2 => StillUsed(r91)
;; edit: fold 2 into 3 => ok
;; insns => a0:DI = ...
;; run: 0 7 => 7"#;

const EXPRESSION: &str = ";; target: riscv64
(plus:SI (const_int 1) (const_int 2))
;; fold => (const_int 3)";

const FOLD: &str = "edit: fold 2 into 3 => ok";

/// A text in one of the cases above, what replaces it, and words of the message that must follow.
const SLIPS: &[(&str, &str, &str)] = &[
    ("target:", "taget:", "needs a line such as `;; target"),
    ("riscv64", "riscv", "there is no such target"),
    ("passes:", "pases:", "line 1, `pases: dce`: there is no option or step `pases`"),
    ("passes: dce", "passes: cde", "there is no pass `cde`"),
    ("passes: dce", "passes: dce => 1", "has no answer"),
    ("passes: dce", "passes: dce   stage: alocated", "expected `unallocated`"),
    ("passes: dce", "passes: drop_last", "drop_last changed what the function does"),
    (";; run", " ;; run", "line 12: expected"),
    (";; run: 0 7 => 7", ";; => 7", "there is no option or step"),
    ("(reg:DI a0) (reg:DI 91)", "(reg:DI a0) (rge:DI 91)", "6:32: in `f`"),
    ("deleted => 1", "deleted => 10", "the answer is\n1"),
    ("StillUsed(r91)", "ok", "the answer is\nStillUsed(r91)"),
    ("delete 2", "delete 2 canot-trap", "neither a place nor a promise"),
    ("delete 2", "delete 9", "there is no insn 9"),
    ("delete 2", "move 2", "expected a place"),
    ("a0:DI = ...", "unchanged", "the answer is\na0:DI = a1"),
    ("7 => 7", "7 => 8", "the answer is\n7"),
    ("=> (const_int 3)", "=> (const_int 4)", "the answer is\n(const_int 3"),
    ("=> (const_int 3)", "=> unchanged", "the answer is\n(const_int 3"),
    (";; fold => (const_int 3)", "", "no step tests this"),
    (FOLD, "differs: it is said to\n;; edit: fold 2 into 3", "`differs` must go"),
    (FOLD, "edit: fold 2 into 3\n;; unchecked", "say why"),
    (
        FOLD,
        "edit: fold 2 into 3\n;; edit: replace 3 with (set (reg:DI a0) (const_int 7)) => ok",
        "add `;; differs: WHY`",
    ),
    (
        ";; run: 0 7 => 7",
        r#"(function "g" (insn-chain (cinsn (set (reg:V32SI 90) (reg:V32SI 91)))))"#,
        "add `;; unchecked: WHY`",
    ),
];

/// A pass that is wrong.
fn drop_last(func: &mut Function, _: &Context<'_>) -> Totals {
    let last = func.chain().filter(|insn| insn.kind().is_real()).last().unwrap();
    func.remove_insn(last.id());
    Totals::default()
}

pub(crate) fn a_faulty_case_fails() -> Result<(), Failed> {
    let registry = Registry::new().with(Pass::new("drop_last", drop_last));
    let run = |case: &str| super::run(case, &registry).map_err(|error| format!("{error:#}"));
    run(FUNCTION)?;
    run(EXPRESSION)?;
    for (right, wrong, words) in SLIPS {
        let case = if FUNCTION.contains(right) { FUNCTION } else { EXPRESSION };
        let outcome = run(&case.replacen(right, wrong, 1));
        if !outcome.as_ref().is_err_and(|message| message.contains(words)) {
            return Err(format!("`{wrong}` in place of `{right}` gives {outcome:?}").into());
        }
    }
    Ok(())
}
