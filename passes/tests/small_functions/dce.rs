use rtlssa_passes::dce;

use crate::{assert_becomes, assert_stays};

#[test]
fn a_dead_chain_goes_whatever_the_notes_say() {
    let totals = assert_becomes(
        &[dce],
        "(set %1 (mem:DI %a0))
         (set %2 (plus:DI %1 #1))
         (cinsn (set %3 %a1) (expr_list:REG_UNUSED %3 (nil)))
         (set %a0 %3)",
        "(set %3 %a1)
         (set %a0 %3)",
    );
    assert_eq!((totals.deleted, totals.refused), (2, 0));
}

#[test]
fn a_dead_cycle_goes() {
    assert_becomes(
        &[dce],
        "(set %1 %a0)
         (set %2 #0)
         (clabel 10)
         (set %3 (plus:DI %2 %1))
         (set %2 (plus:DI %3 #1))
         (set %1 (plus:DI %1 #-1))
         (cjump_insn (set (pc) (if_then_else (ne %1 #0) (label_ref 10) (pc))))
         (set %a0 %1)",
        "(set %1 %a0)
         (clabel 10)
         (set %1 (plus:DI %1 #-1))
         (cjump_insn (set (pc) (if_then_else (ne %1 #0) (label_ref 10) (pc))))
         (set %a0 %1)",
    );
}

#[test]
fn side_effects_stay_with_their_inputs() {
    assert_stays(
        &[dce],
        "(set %1 %a0)
         (set %2 (mem/v:DI %1))
         (set %3 %a1)
         (set (mem:DI %3) #0)
         (set %4 (unspec_volatile:DI [ #0 ] 1))
         (set %5 %a2)
         (use %5)
         (set %sp (plus:DI %sp #-16))
         #0",
    );
}

#[test]
fn only_a_const_or_pure_call_that_ends_and_cannot_throw_can_go() {
    let noted_call = |flags, notes| {
        format!(
            "(set %a0 #1)
             (ccall_insn{flags} (set %a0 (call (mem:SI (symbol_ref:DI (\"g\"))) #0)) \
                 {notes} (expr_list:DI (use %a0) (nil)))
             (set %a0 #2)"
        )
    };
    let call = |flags| noted_call(flags, "(expr_list:REG_EH_REGION #0 (nil))");
    assert_stays(&[dce], &noted_call("/i", "(nil)"));
    assert_becomes(&[dce], &call("/u"), "(set %a0 #2)");
    assert_becomes(&[dce], &call("/i"), "(set %a0 #2)");
    assert_stays(&[dce], &call(""));
    assert_stays(&[dce], &call("/u/c"));
}

#[test]
fn a_move_to_itself_goes_though_it_is_used() {
    let totals = assert_becomes(&[dce], "(set %a0 %a1)\n(set %a0 %a0)", "(set %a0 %a1)");
    assert_eq!((totals.deleted, totals.changed), (1, 0));
}

#[test]
fn a_refused_insn_does_not_keep_the_others() {
    // Without the clobber, the partial write would make the register live from the entry.
    let kept = "(clobber (reg:TI <1>))
                (set (subreg:DI (reg:TI <1>) 0) %a0)
                (set %a0 (subreg:DI (reg:TI <1>) 0))";
    let totals = assert_becomes(&[dce], &format!("(set %2 #1)\n{kept}\n(set %3 #1)"), kept);
    assert_eq!((totals.deleted, totals.refused), (2, 1));
}
