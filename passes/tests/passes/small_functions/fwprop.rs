use std::cell::RefCell;

use rtlssa_passes::{Context, Trial, dce, fwprop};
use rtlssa_rtl::RegNoteKind;

use super::{Pass, apply, function, patterns, riscv};

const BOTH: &[Pass] = &[fwprop, dce];

#[test]
fn a_constant_that_does_not_fit_goes_in_a_note_and_the_refusal_is_seen() {
    let mut func = function(
        "(cinsn (set (reg:DI <1>) (reg:DI a0)))
         (cinsn (set (reg:DI <2>) (const_int 1000)))
         (cinsn (set (reg:DI a0) (div:DI (reg:DI <1>) (reg:DI <2>))))",
    );
    let (target, seen) = (riscv(), RefCell::new(Vec::new()));
    let observer = |trial: &Trial<'_>| seen.borrow_mut().push(trial.to_string());
    apply(&mut func, Context::new(&target).with_observer(&observer), BOTH);
    let note = func.chain().find_map(|insn| insn.find_note(RegNoteKind::Equal)).unwrap();
    assert_eq!(note.operand(1).as_int(), Some(1000));
    assert!(seen.borrow()[0].ends_with("refused: there is no such instruction"), "{seen:?}");
}

#[test]
fn registers_that_trade_places_in_a_loop_do_not_keep_the_pass_going() {
    let mut func = function(
        "(cinsn (set (reg:DI <1>) (reg:DI a0)))
         (cinsn (set (reg:DI <2>) (reg:DI a1)))
         (clabel 10)
         (cinsn (set (reg:DI <3>) (reg:DI <1>)))
         (cinsn (set (reg:DI <1>) (reg:DI <2>)))
         (cinsn (set (reg:DI <2>) (reg:DI <3>)))
         (cinsn (set (reg:DI <2>) (reg:DI <2>)))
         (cjump_insn (set (pc) (if_then_else (lt (reg:DI <1>) (reg:DI <2>)) (label_ref 10) (pc))))
         (cinsn (set (reg:DI a0) (reg:DI <1>)))",
    );
    let target = riscv();
    let rounds = [(); 3].map(|()| apply(&mut func, Context::new(&target), &[fwprop]).committed);
    assert_eq!(rounds[2], 0, "{rounds:?}");
}

#[test]
fn a_long_chain_takes_one_change_for_each_link() {
    let mut insns = String::from("(cinsn (set (reg:DI <1>) (reg:DI a0)))\n");
    for reg in 1..2000 {
        let next = reg + 1;
        insns +=
            &format!("(cinsn (set (reg:DI <{next}>) (plus:DI (reg:DI <{reg}>) (const_int 1))))\n");
    }
    let mut func = function(&(insns + "(cinsn (set (mem:DI (reg:DI <2000>)) (const_int 0)))"));
    let totals = apply(&mut func, Context::new(&riscv()), BOTH);
    assert_eq!(patterns(&func), ["r73:DI = a0", "[r73 + 1999]:DI = 0"]);
    assert_eq!((totals.committed, totals.refused), (1999, 0));
}
