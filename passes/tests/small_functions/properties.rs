use std::cell::Cell;

use rtlssa_passes::{Context, dce, fwprop, licm, simplify};
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{Cost, Expr, Function, InsnKind, Recog, RecogContext, Target};
use rtlssa_ssa::Ssa;

use crate::{apply, patterns};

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

#[test]
fn the_passes_keep_the_meaning_and_ignore_debug_insns() {
    let changed = Cell::new(0);
    check(100, |recipe: &FunctionRecipe| {
        let (mut func, context) = (recipe.build(), Context::new(&Generous));
        let mut bare = func.clone();
        for insn in func.chain().filter(|insn| insn.kind() == InsnKind::Debug) {
            bare.remove_insn(insn.id());
        }
        changed.set(changed.get() + apply(&mut func, context, &[fwprop, dce]).changed);
        fwprop(&mut bare, &context);
        dce(&mut bare, &context);
        assert_eq!(patterns(&func), patterns(&bare));
    });
    assert!(changed.get() > 100);
}

#[test]
fn hoisting_keeps_the_meaning() {
    let hoisted = Cell::new(0);
    check(300, |recipe: &FunctionRecipe| {
        let totals = apply(&mut recipe.build(), Context::new(&Generous), &[licm]);
        hoisted.set(hoisted.get() + totals.committed);
    });
    assert!(hoisted.get() > 10, "{hoisted:?}");
}

#[test]
fn applying_rules_keeps_the_meaning() {
    let changed = Cell::new(0);
    check(200, |recipe: &FunctionRecipe| {
        let totals = apply(&mut recipe.build(), Context::new(&Generous), &[simplify]);
        changed.set(changed.get() + totals.committed);
    });
    assert!(changed.get() > 50, "{changed:?}");
}

/// Deletes one unused insn at a time, with the form built afresh. It misses cycles.
fn naive_dce(func: &mut Function, context: &Context<'_>) -> u64 {
    let mut deleted = 0;
    let step = |func: &mut Function| {
        let insns: Vec<_> = Ssa::build(func).nondebug_insns().map(|insn| insn.id()).collect();
        context.run("naive", func, |editor, log| {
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
    let deleted = Cell::new(0);
    check(100, |recipe: &FunctionRecipe| {
        // An editor keeps the clobbers of a register that any insn, even a dead one, reads unset.
        let mut func = recipe.build_runnable();
        let context = Context::new(&Generous);
        deleted.set(deleted.get() + naive_dce(&mut func.clone(), &context));
        apply(&mut func, context, &[dce]);
        assert_eq!(naive_dce(&mut func, &context), 0);
    });
    assert!(deleted.get() > 100);
}
