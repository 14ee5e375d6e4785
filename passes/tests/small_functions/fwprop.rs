use std::cell::RefCell;

use rtlssa_passes::{Context, Trial, dce, fwprop};
use rtlssa_rtl::RegNoteKind;

use crate::{Pass, apply, assert_becomes, assert_stays, function, riscv};

const BOTH: &[Pass] = &[fwprop, dce];

#[test]
fn copies_and_constants_reach_all_their_uses() {
    assert_becomes(
        BOTH,
        "(set %1 %a0)
         (set %2 %1)
         (set %3 #8)
         (cjump_insn (set (pc) (if_then_else (eq %2 #0) (label_ref 10) (pc))))
         (set (mem:DI %2) %1)
         (clabel 10)
         (set %a0 (plus:DI %3 %2))",
        "(set %1 %a0)
         (cjump_insn (set (pc) (if_then_else (eq %1 #0) (label_ref 10) (pc))))
         (set (mem:DI %1) %1)
         (clabel 10)
         (set %a0 (plus:DI %1 #8))",
    );
}

#[test]
fn an_address_reaches_all_its_uses() {
    assert_becomes(
        BOTH,
        "(set %1 %a0)
         (set %2 (plus:DI %1 #16))
         (set (mem:DI %2) #0)
         (set %a0 (mem:DI (plus:DI %2 #8)))",
        "(set %1 %a0)
         (set (mem:DI (plus:DI %1 #16)) #0)
         (set %a0 (mem:DI (plus:DI %1 #24)))",
    );
}

#[test]
fn a_load_goes_into_its_only_use_but_not_past_a_store() {
    let (load, store) = ("(set %1 %a0)\n(set (reg:SI <2>) (mem:SI %1))", "(set (mem:DI %a1) #0)");
    let extend = "(set %a0 (sign_extend:DI (reg:SI <2>)))";
    let fused = "(set %1 %a0)\n(set %a0 (sign_extend:DI (mem:SI %1)))";
    assert_becomes(&[fwprop], &format!("{load}\n{extend}"), fused);
    assert_stays(BOTH, &format!("{load}\n{store}\n{extend}"));
    assert_stays(BOTH, &format!("{load}\n{extend}").replace("mem:", "mem/v:"));
}

#[test]
fn loads_on_either_side_of_a_store_do_not_cancel() {
    let mut func = function(
        "(set %1 %a0)
         (set %2 (mem:DI %1))
         (set (mem:DI %a1) #0)
         (set %a0 (minus:DI (mem:DI %1) %2))",
    );
    assert_eq!(apply(&mut func, Context::new(&riscv()), BOTH).committed, 0);
}

#[test]
fn a_source_that_changes_around_a_loop_is_not_propagated() {
    assert_stays(
        BOTH,
        "(set %1 %a0)
         (set %2 (plus:DI %1 #4))
         (clabel 10)
         (set (mem:DI %2) %1)
         (set %1 (plus:DI %1 #-1))
         (cjump_insn (set (pc) (if_then_else (ne %1 #0) (label_ref 10) (pc))))",
    );
}

#[test]
fn a_hard_register_lives_longer_only_after_allocation() {
    assert_stays(BOTH, "(set %1 %a1)\n(set (mem:DI %1) #0)");
    assert_stays(BOTH, "(set %1 (plus:DI %a1 #8))\n(set (mem:DI %1) #0)");
    assert_becomes(
        BOTH,
        "(set %a2 (plus:DI %a2 #8))\n(set (mem:DI %a2) #0)",
        "(set (mem:DI (plus:DI %a2 #8)) #0)",
    );
}

#[test]
fn a_use_keeps_its_register() {
    assert_stays(BOTH, "(set %a0 %a1)\n(use %a0)");
}

#[test]
fn a_constant_that_does_not_fit_goes_in_a_note_and_the_refusal_is_seen() {
    let mut func = function("(set %1 %a0)\n(set %2 #1000)\n(set %a0 (div:DI %1 %2))");
    let (target, seen) = (riscv(), RefCell::new(Vec::new()));
    let observer = |trial: &Trial<'_>| seen.borrow_mut().push(trial.to_string());
    apply(&mut func, Context::new(&target).with_observer(&observer), BOTH);
    let note = func.chain().find_map(|insn| insn.find_note(RegNoteKind::Equal)).unwrap();
    assert_eq!(note.operand(1).as_int(), Some(1000));
    assert!(seen.borrow()[0].ends_with("refused: there is no such instruction"), "{seen:?}");
}

#[test]
fn a_branch_on_a_constant_loses_its_edge() {
    assert_becomes(
        BOTH,
        "(set %1 #1)
         (cjump_insn (set (pc) (if_then_else (eq %1 #0) (label_ref 10) (pc))))
         (set %a0 #7)
         (clabel 10)",
        "(set %a0 #7)",
    );
}

#[test]
fn registers_that_trade_places_in_a_loop_do_not_keep_the_pass_going() {
    let mut func = function(
        "(set %1 %a0)
         (set %2 %a1)
         (clabel 10)
         (set %3 %1)
         (set %1 %2)
         (set %2 %3)
         (set %2 %2)
         (cjump_insn (set (pc) (if_then_else (lt %1 %2) (label_ref 10) (pc))))
         (set %a0 %1)",
    );
    let target = riscv();
    let rounds = [(); 3].map(|()| apply(&mut func, Context::new(&target), &[fwprop]).committed);
    assert_eq!(rounds[2], 0, "{rounds:?}");
}

#[test]
fn a_long_chain_takes_one_change_for_each_link() {
    let links = (1..2000).map(|reg| format!("(set %{} (plus:DI %{reg} #1))\n", reg + 1));
    let chain = format!("(set %1 %a0)\n{}(set (mem:DI %2000) #0)", links.collect::<String>());
    let totals = assert_becomes(BOTH, &chain, "(set %1 %a0)\n(set (mem:DI (plus:DI %1 #1999)) #0)");
    assert_eq!((totals.committed, totals.refused), (1999, 0));
}
