use std::cell::Cell;

use rtlssa_passes::{Context, dce, fwprop, licm, simplify};
use rtlssa_rtl::arbitrary::{FunctionRecipe, machines};
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{Cost, Expr, Function, InsnKind, Recog, RecogContext, Target};

use super::{Pass, apply_and_count, patterns};

/// A machine with every short instruction, each at the same cost.
struct Generous;

impl Target for Generous {
    fn recog(&self, pattern: Expr<'_>, _: &RecogContext) -> Recog {
        if pattern.walk().count() > 24 { Recog::No } else { Recog::Yes(Default::default()) }
    }

    fn cost(&self, _: Expr<'_>, _: &RecogContext) -> Option<Cost> {
        None
    }
}

/// The function of `recipe`, for a machine that its length picks.
fn on_some_machine(recipe: &FunctionRecipe) -> Function {
    recipe.build_for(machines()[recipe.steps.len() % machines().len()].clone())
}

/// Runs `passes`, and adds to `checked` the changes whose effects were compared.
fn apply(func: &mut Function, passes: &[Pass], checked: &Cell<usize>) {
    let (_, summary) = apply_and_count(func, Context::new(&Generous), passes, 6);
    checked.set(checked.get() + summary.checked());
}

#[test]
fn the_passes_keep_the_meaning_and_ignore_debug_insns() {
    let checked = Cell::new(0);
    check(100, |recipe: &FunctionRecipe| {
        let (mut func, context) = (on_some_machine(recipe), Context::new(&Generous));
        let mut bare = func.clone();
        for insn in func.chain().filter(|insn| insn.kind() == InsnKind::Debug) {
            bare.remove_insn(insn.id());
        }
        apply(&mut func, &[fwprop, dce], &checked);
        fwprop(&mut bare, &context);
        dce(&mut bare, &context);
        assert_eq!(patterns(&func), patterns(&bare));
    });
    assert!(checked.get() > 100);
}

#[test]
fn hoisting_keeps_the_meaning() {
    let checked = Cell::new(0);
    check(300, |recipe: &FunctionRecipe| {
        apply(&mut on_some_machine(recipe), &[licm], &checked);
    });
    assert!(checked.get() > 10, "{checked:?}");
}

#[test]
fn applying_rules_keeps_the_meaning() {
    let checked = Cell::new(0);
    check(200, |recipe: &FunctionRecipe| {
        apply(&mut on_some_machine(recipe), &[simplify], &checked);
    });
    assert!(checked.get() > 15, "{checked:?}");
}

/// Deletes one unused insn at a time, with the form built afresh. It misses cycles.
fn naive_dce(func: &mut Function, context: &Context<'_>) -> u64 {
    let mut deleted = 0;
    let step = |func: &mut Function| {
        context.run("naive", func, |editor, log| {
            let insns: Vec<_> = editor.nondebug_insns().map(|insn| insn.id()).collect();
            insns.into_iter().any(|insn| {
                editor.is_removable(insn) && {
                    let mut attempt = editor.attempt();
                    attempt.delete(insn);
                    log.conclude(attempt.restrict_movement().and_then(|it| it.recog())).is_ok()
                }
            });
        })
    };
    while step(func).deleted > 0 {
        deleted += 1;
    }
    deleted
}

#[test]
fn dce_leaves_nothing_for_a_naive_one() {
    let (deleted, checked) = (Cell::new(0), Cell::new(0));
    check(100, |recipe: &FunctionRecipe| {
        // An editor keeps the clobbers of a register that any insn, even a dead one, reads unset.
        let mut func = recipe.build_runnable();
        let context = Context::new(&Generous);
        deleted.set(deleted.get() + naive_dce(&mut func.clone(), &context));
        apply(&mut func, &[dce], &checked);
        assert_eq!(naive_dce(&mut func, &context), 0);
    });
    assert!(deleted.get() > 100 && checked.get() > 100, "{deleted:?} {checked:?}");
}
