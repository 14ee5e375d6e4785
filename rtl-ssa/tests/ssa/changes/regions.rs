//! Closed regions, where a register is read after a call has destroyed it.

use rtlssa_dataflow::Dataflow;
use rtlssa_rtl::cfg::DomTree;
use rtlssa_ssa::{BuildOptions, Refusal, Regions, Ssa};

use super::support::*;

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
        (clabel 9)
        (cinsn 1 (set (reg:DI cx) (const_int 1)))
        (cinsn 2 (set (reg:DI cx) (const_int 2)))
        (cjump_insn 3
          (set (pc) (if_then_else (eq (reg:DI bx) (const_int 0)) (label_ref 9) (pc))))
        (ccall_insn 4 (call (mem:QI (symbol_ref:DI (\"f\"))) (const_int 0)))
        (cinsn 5 (use (reg:DI cx)))";
    let mut case = closed(text, &[1]);
    assert_eq!(case.editor().move_after(1, 2), Err(Refusal::ClobbersLive(reg(2))));
    case.check();
}

#[test]
fn a_clobber_gets_no_exit_phi() {
    let text = "
        (cinsn 1 (set (reg:DI cx) (const_int 1)))
        (cjump_insn 2
          (set (pc) (if_then_else (eq (reg:DI bx) (const_int 0)) (label_ref 20) (pc))))
        (cinsn 3 (clobber (reg:DI cx)))
        (cjump_insn 4
          (set (pc) (if_then_else (eq (reg:DI bx) (const_int 1)) (label_ref 21) (pc))))
        (cinsn 5 (use (reg:DI cx)))
        (clabel 20)
        (ccall_insn 6 (call (mem:QI (symbol_ref:DI (\"f\"))) (const_int 0)))
        (cinsn 7 (use (reg:DI cx)))
        (clabel 21)
        (cinsn 8 (use (reg:DI bx)))";
    let mut case = closed(text, &[1, 3]);
    case.ssa.verify(&case.func).unwrap();
    let editor = case.editor();
    assert_eq!(editor.info(5).ebb().find_phi(reg(2)), None);
    assert_eq!(editor.info(5).find_use(reg(2)).unwrap().def(), None);
}
