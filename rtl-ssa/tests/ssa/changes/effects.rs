//! The accesses of a call that changes.

use rtlssa_rtl::RegNo;
use rtlssa_ssa::{MoveRange, Refusal};

use super::support::*;

#[test]
fn an_indirect_call_keeps_its_clobbers_and_its_place() -> Outcome {
    let mut case = Case::new(
        "(cinsn 1 (set (reg:DI cx) (const_int 1)))
         (cinsn 2 (set (reg:DI 90) (symbol_ref:DI (\"f\"))))
         (ccall_insn 3
           (parallel
             [(set (reg:DI ax) (call (mem:QI (reg:DI 90)) (const_int 0)))
              (clobber (reg:DI bx))]))
         (cinsn 4 (use (reg:DI ax)))",
    );
    let mut editor = case.editor();
    let defs = |editor: &rtlssa_ssa::Editor<'_>| {
        editor.info(3).defs().map(|it| it.id()).collect::<Vec<_>>()
    };
    let before = defs(&editor);
    editor.group(|attempt| {
        let anywhere = MoveRange::ebb(attempt.info(3).ebb());
        let change = attempt.substitution(2, 3)?.move_range(anywhere);
        attempt.change(change);
        Ok(())
    })?;
    assert_eq!(editor.line(3), "ax = call f; clobber bx");
    assert_eq!(defs(&editor), before);
    assert_eq!(order(editor.func()), [1, 2, 3, 4]);
    let call = editor.call_clobber_between(RegNo(2), editor.info(1), editor.info(4));
    assert_eq!(call, Some(editor.info(3)));
    assert_eq!(editor.move_after(3, 1), Err(Refusal::NoPlace));
    Ok(())
}
