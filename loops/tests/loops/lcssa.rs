//! Loop-closed SSA form, on random functions.

use std::cell::Cell;

use rtlssa_cfg::DomTree;
use rtlssa_cfg::arbitrary::check;
use rtlssa_loops::LoopTree;
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_ssa::Ssa;

#[test]
fn the_closed_form_is_right_and_its_verifier_refuses_the_plain_one() {
    let open = Cell::new(0);
    check(400, |recipe: &FunctionRecipe| {
        let func = recipe.build();
        let dom = DomTree::dominators(func.cfg());
        let loops = LoopTree::new(func.cfg(), &dom);
        let (plain, closed) = (Ssa::build(&func), loops.closed_ssa(&func, &dom));
        assert_eq!(closed.verify(&func), Ok(()), "{func}\n{closed:?}");
        assert_eq!(loops.verify_closed(&func, &closed), Ok(()), "{func}\n{closed:?}");

        let has_pins = closed.ebbs().flat_map(|ebb| ebb.phis()).any(|phi| phi.is_pinned());
        assert_eq!(loops.verify_closed(&func, &plain).is_err(), has_pins, "{func}\n{closed:?}");
        open.set(open.get() + u32::from(has_pins));
    });
    assert!(open.get() > 40, "only {} functions needed a phi", open.get());
}
