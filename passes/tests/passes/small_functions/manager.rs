use std::cell::{Cell, RefCell};

use rtlssa_interp::Equivalence;
use rtlssa_passes::{
    Context, Outcome, Pass, PassFault, PassFn, PassManager, Registry, Totals, Trial,
};
use rtlssa_rtl::{Function, InsnKind};
use rtlssa_validate::{Validator, VerdictKind};

use super::{function, patterns, riscv};

const CHAIN: &str = "
    (cinsn (set (reg:DI <1>) (reg:DI a1)))
    (cinsn (set (reg:DI <2>) (reg:DI <1>)))
    (cinsn (set (reg:DI a0) (reg:DI <2>)))";

/// Returns 7, and goes round the editor.
fn wrong(func: &mut Function, _: &Context<'_>) -> Totals {
    let last = func.chain().filter(|insn| insn.kind() == InsnKind::Plain).last().unwrap();
    let (insn, dest) = (last.id(), last.single_set().unwrap().0.id());
    let seven = func.exprs_mut().int(7);
    let pattern = func.exprs_mut().set(dest, seven);
    func.insn_mut(insn).set_pattern(pattern);
    Totals::default()
}

/// Counts the insns that its form has had and lost, by the gaps among their ids. A new form has
/// none.
fn count_deleted(func: &mut Function, context: &Context<'_>) -> Totals {
    let mut totals = Totals::default();
    context.run("count", func, |editor, _| {
        let made = editor.all_insns().map(|insn| insn.id().index() + 1).max().unwrap();
        totals.deleted = (made - editor.all_insns().count()) as u64;
    });
    totals
}

fn run(names: &str, func: &mut Function, context: &Context<'_>) -> Outcome {
    let registry = Registry::new().with(Pass::new("wrong", wrong));
    let registry = registry.with(Pass::new("count", count_deleted));
    let manager = PassManager::new(registry.find_all(names).unwrap());
    manager.with_check(Equivalence::new()).run(func, context)
}

#[test]
fn a_difference_is_blamed_on_the_pass_that_made_it() {
    for names in ["wrong,dce", "fwprop,wrong", "fwprop,wrong,dce"] {
        let outcome = run(names, &mut function(CHAIN), &Context::new(&riscv()));
        assert!(matches!(outcome.fault, Some(PassFault::Meaning("wrong", _))), "{outcome:?}");
    }
}

#[test]
fn a_pass_that_makes_a_note_false_fails_its_check() {
    /// Changes the first constant, on which only the note depends.
    fn stale(func: &mut Function, _: &Context<'_>) -> Totals {
        let first = func.chain().find(|insn| insn.kind() == InsnKind::Plain).unwrap();
        let (insn, dest) = (first.id(), first.single_set().unwrap().0.id());
        let seven = func.exprs_mut().int(7);
        let pattern = func.exprs_mut().set(dest, seven);
        func.insn_mut(insn).set_pattern(pattern);
        Totals::default()
    }
    let mut func = function(
        "(cinsn (set (reg:DI <1>) (const_int 5)))
         (cinsn (set (reg:DI a0) (const_int 5)) (expr_list:REG_EQUAL (reg:DI <1>) (nil)))",
    );
    let manager = PassManager::new([Pass::new("stale", stale)]).with_check(Equivalence::new());
    let outcome = manager.run(&mut func, &Context::new(&riscv()));
    assert!(matches!(outcome.fault, Some(PassFault::Note("stale", _))), "{outcome:?}");
}

#[test]
fn a_validator_proves_a_right_pass_and_no_wrong_one() {
    for (pass, expected) in
        [(rtlssa_passes::fwprop as PassFn, VerdictKind::Proved), (wrong, VerdictKind::Differs)]
    {
        let manager = PassManager::new([Pass::new("mine", pass)]);
        let manager = manager.with_check(Validator::new().with_proofs(None));
        let report = manager.run(&mut function(CHAIN), &Context::new(&riscv())).report;
        assert_eq!(report.verdicts()[expected], 1, "{:?}", report.check_notes());
    }
}

#[test]
fn the_form_is_kept_unless_the_function_has_changed_without_it() {
    let dead = "
        (cinsn (set (reg:DI <1>) (reg:DI a1)))
        (cinsn (set (reg:DI a0) (reg:DI a2)))";
    for (names, expected) in [("dce,count", 1), ("dce,wrong,count", 0)] {
        let outcome = run(names, &mut function(dead), &Context::new(&riscv()));
        assert_eq!(outcome.report.totals().last().unwrap().1.deleted, expected, "{names}");
    }
}

#[test]
fn the_limit_and_the_observer_span_the_passes() {
    let (target, limit, seen) = (riscv(), Cell::new(1), RefCell::new(Vec::new()));
    let observe = |trial: &Trial<'_>| seen.borrow_mut().push((trial.pass, trial.refusal.is_none()));
    let context = Context::new(&target).with_limit(&limit).with_observer(&observe);
    let mut func = function(
        "(cinsn (set (reg:DI <1>) (reg:DI a1)))
         (cinsn (set (reg:DI <2>) (reg:DI a1)))
         (cinsn (set (reg:DI a0) (reg:DI a2)))",
    );
    let report = run("dce,dce", &mut func, &context).into_result().unwrap();
    assert_eq!(*seen.borrow(), [("dce", true), ("dce", false), ("dce", false)]);
    assert_eq!((report.sum().deleted, patterns(&func).len()), (1, 2));
}

#[test]
fn an_added_pass_replaces_one_of_its_name() {
    let registry = Registry::new().with(Pass::new("dce", wrong).with_about("Mine"));
    assert_eq!(registry.iter().filter(|pass| pass.name() == "dce").count(), 1);
    assert_eq!(registry.find("dce").unwrap().about(), "Mine");
    assert!(registry.find("cse").unwrap_err().to_string().contains("there are dce, fwprop, "));
}
