//! What the passes still try once GCC's combiner has run.

use std::cell::Cell;

use rtlssa_md::MdTarget;
use rtlssa_passes::{Context, Totals, combine, fwprop};
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{Arch, Function, Insn};

use super::random::Whimsical;
use super::{combined, instructions, snippet};

/// GCC always tries a constant in its only use.
const CONSTANT: &str = "(set (reg:DI 200) (const_int 5))
    (set (reg:DI 201) (plus:DI (reg:DI 199) (reg:DI 200)))
    (use (reg:DI 201))";

/// GCC does not try a definition in two uses at once.
const TWO_USES: &str = "(set (reg:DI 199) (mem/v:DI (reg:DI 198)))
    (set (reg:DI 200) (plus:DI (reg:DI 199) (const_int 8)))
    (set (reg:DI 201) (mem:DI (reg:DI 200)))
    (set (mem:DI (reg:DI 200)) (reg:DI 198))
    (use (reg:DI 201))";

const TWO_COPIES: &str = "(set (reg:DI 200) (reg:DI 5))
    (set (reg:DI 201) (reg:DI 200))
    (set (reg:DI 202) (plus:DI (reg:DI 201) (reg:DI 199)))
    (set (reg:DI 203) (xor:DI (reg:DI 201) (reg:DI 198)))
    (use (reg:DI 202))
    (use (reg:DI 203))";

type Pass = fn(&mut Function, &Context<'_>) -> Totals;

/// Whether `pass` changes one of `patterns`, if GCC has combined as many insns as `seen` has.
fn changes(pass: Pass, patterns: &str, seen: Option<&str>) -> bool {
    let target = MdTarget::bundled(Arch::X86_64).unwrap();
    let read = |patterns| snippet(Arch::X86_64.machine(), patterns);
    let mut context = Context::new(&target);
    if let Some(seen) = seen {
        context = context.after_gcc_combiner(&read(seen));
    }
    let (old, mut new) = (read(patterns), read(patterns));
    pass(&mut new, &context);
    let text = |insn: Insn<'_>| insn.pattern().to_string();
    instructions(&old).map(text).ne(instructions(&new).map(text))
}

#[test]
fn what_gcc_has_tried_is_not_tried_again() {
    for pass in [fwprop, combine] {
        assert!(changes(pass, CONSTANT, None));
        assert!(!changes(pass, CONSTANT, Some(CONSTANT)));
    }
}

#[test]
fn what_gcc_leaves_still_folds() {
    assert!(changes(combine, TWO_USES, Some(TWO_USES)));
}

#[test]
fn newer_insns_are_tried_in_full() {
    for pass in [fwprop, combine] {
        assert!(changes(pass, CONSTANT, Some("(use (reg:DI 201))")));
    }
}

#[test]
fn the_two_copies_of_a_hard_register_stay() {
    assert!(changes(fwprop, TWO_COPIES, None));
    assert!(!changes(fwprop, TWO_COPIES, Some(TWO_COPIES)));
}

#[test]
fn random_functions_behave_as_before() {
    let changed = Cell::new(0);
    check(60, |(seed, recipe): &(u8, FunctionRecipe)| {
        let mut recipe = recipe.clone();
        recipe.allow_undefined = false;
        let (old, target) = (recipe.build(), Whimsical(*seed));
        let (new, verdict) = combined(&old, &Context::new(&target).after_gcc_combiner(&old));
        assert!(!verdict.differs(), "{verdict}:\n{old}\nbecame\n{new}");
        changed.set(changed.get() + u32::from(new.to_string() != old.to_string()));
    });
    assert!(changed.get() > 10, "{changed:?}");
}
