use rtlssa_passes::{Context, unroll};
use rtlssa_rtl::{Arch, Code, CodeClass, Expr, ModeClass, Reader, Recog, RecogContext, Target};

use super::apply_and_count;

/// A machine whose jumps test only what the function passes. It has every other instruction.
struct Jumps(fn(Expr<'_>) -> bool);

impl Target for Jumps {
    fn recog(&self, pattern: Expr<'_>, _: &RecogContext) -> Recog {
        let is_jump = pattern.walk().any(|part| part.code() == Code::Pc);
        let mut tests = pattern.walk().filter(|part| part.code().class() == CodeClass::Comparison);
        if !is_jump || tests.all(self.0) { Recog::Yes(Default::default()) } else { Recog::No }
    }
}

#[test]
fn guards_take_the_form_of_the_machines_jumps() {
    let on_zero: fn(Expr<'_>) -> bool =
        |test| matches!(test.code(), Code::Eq | Code::Ne) && test.operand(1).as_int() == Some(0);
    let on_codes: fn(Expr<'_>) -> bool = |test| test.operand(0).mode().class() == ModeClass::Cc;
    for (name, jumps) in [("mips", on_zero), ("powerpc64le", on_codes), ("s390x", on_codes)] {
        let machine = Arch::from_name(name).unwrap().machine();
        let reg = |number: u32| format!("(reg:{} {number})", machine.word_mode);
        let [argument, result] = [machine.int_args[0], machine.int_results[0]].map(|it| reg(it.0));
        let (word, [i, sum]) = (machine.word_mode, [300, 301].map(reg));
        let text = format!(
            "(function \"f\" (insn-chain
               (cinsn (set {i} (and:{word} {argument} (const_int 31))))
               (cinsn (set {sum} (const_int 0)))
               (clabel 100)
               (cinsn (set {sum} (plus:{word} {sum} {i})))
               (cinsn (set {i} (plus:{word} {i} (const_int -1))))
               (cjump_insn (set (pc) (if_then_else (gt {i} (const_int 3)) (label_ref 100) (pc))))
               (cinsn (set {result} {sum}))
               (cinsn (use {result})))
             (crtl (return_rtx {result})))"
        );
        let mut texts = Reader::new(text.as_bytes()).with_machine(machine.clone());
        let mut func = texts.next().unwrap().unwrap().parse().unwrap();
        let (totals, summary) =
            apply_and_count(&mut func, Context::new(&Jumps(jumps)), &[unroll], 24);
        assert!(totals.committed == 1 && summary.checked() > 20, "{name}: {summary}\n{func}");
    }
}
