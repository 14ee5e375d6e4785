//! Proofs about random functions, against the equivalence test.

use std::cell::Cell;

use rtlssa_interp::{Equivalence, Unit};
use rtlssa_rtl::Function;
use rtlssa_rtl::arbitrary::{FunctionRecipe, machines};
use rtlssa_rtl::cfg::arbitrary::check;

use crate::prove::prove;

/// The function of `recipe`, for one of the machines.
fn build(recipe: &FunctionRecipe, choice: u8) -> Function {
    let mut recipe = recipe.clone();
    recipe.allow_undefined = false;
    recipe.build_for(machines()[usize::from(choice) % machines().len()].clone())
}

fn is_proved(original: &Function, revised: &Function) -> bool {
    prove(original, revised, &[], &Unit::new(), None).is_ok()
}

#[test]
fn a_function_is_proved_to_do_what_it_does() {
    check(100, |(recipe, choice): &(FunctionRecipe, u8)| {
        let func = build(recipe, *choice);
        if let Err(unproved) = prove(&func, &func, &[], &Unit::new(), None) {
            assert!(unproved.reason.starts_with("proofs do not model"), "{unproved}");
        }
    });
}

#[test]
fn no_mutant_that_differs_is_proved() {
    const ENOUGH: u32 = 20;
    let (proved, differing) = (Cell::new(0), Cell::new(0));
    check(200, |(recipe, [choice, at, how, value]): &(FunctionRecipe, [u8; 4])| {
        if recipe.steps.is_empty() {
            return;
        }
        let mut mutant = recipe.clone();
        let at = usize::from(*at) % recipe.steps.len();
        match how % 5 {
            0 => _ = mutant.steps.remove(at),
            1 => mutant.steps[at].dest = *value,
            2 => mutant.steps[at].block = *value,
            3 => mutant.steps.swap(at, usize::from(*value) % recipe.steps.len()),
            _ => mutant.steps[at].operands[usize::from(value & 1)] = value / 2,
        }
        let (original, revised) = (build(recipe, *choice), build(&mutant, *choice));
        let is_proved = is_proved(&original, &revised);
        if !is_proved && differing.get() >= ENOUGH {
            return;
        }
        let verdict =
            Equivalence::new().with_max_runs(24).with_step_limit(200).test(&original, &revised);
        assert!(!(is_proved && verdict.differs()), "{verdict}");
        proved.set(proved.get() + u32::from(is_proved));
        differing.set(differing.get() + u32::from(verdict.differs()));
    });
    assert!(proved.get() >= ENOUGH && differing.get() >= ENOUGH, "{proved:?} and {differing:?}");
}
