//! Closed regions, where a register is read after a call has destroyed it.

use rtlssa_dataflow::Dataflow;
use rtlssa_rtl::cfg::DomTree;
use rtlssa_ssa::{BuildOptions, Refusal, Regions, Ssa};

use crate::support::*;

/// The blocks of the insns `uids` make one region.
fn closed(text: &str, uids: &[u32]) -> Case {
    let (mut case, mut regions) = (Case::new(text), Regions::default());
    let region = regions.add(None);
    uids.iter().for_each(|&uid| regions.put(case.editor().block(uid), region));
    let (dom, dataflow) = (DomTree::dominators(case.func.cfg()), Dataflow::build(&case.func));
    case.ssa =
        Ssa::from_analyses(&case.func, &dom, &dataflow, BuildOptions::default().close(regions));
    case
}

#[test]
fn the_input_of_an_exit_phi_is_not_overwritten() {
    let text = "
        L9:
        1 (set cx #1)
        2 (set cx #2)
        3 (set pc (if_then_else (eq bx #0) L9 pc))
        4 (call (mem:QI @f) #0)
        5 (use cx)";
    let mut case = closed(text, &[1]);
    assert_eq!(case.editor().move_after(1, 2), Err(Refusal::ClobbersLive(reg(2))));
    case.check();
}

#[test]
fn a_clobber_gets_no_exit_phi() {
    let text = "
        1 (set cx #1)
        2 (set pc (if_then_else (eq bx #0) L20 pc))
        3 (clobber cx)
        4 (set pc (if_then_else (eq bx #1) L21 pc))
        5 (use cx)
        L20:
        6 (call (mem:QI @f) #0)
        7 (use cx)
        L21:
        8 (use bx)";
    let mut case = closed(text, &[1, 3]);
    case.ssa.verify(&case.func).unwrap();
    let editor = case.editor();
    assert_eq!(editor.info(5).ebb().find_phi(reg(2)), None);
    assert_eq!(editor.info(5).find_use(reg(2)).unwrap().def(), None);
}
