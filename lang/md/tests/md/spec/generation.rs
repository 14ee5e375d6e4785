//! Templates as a way to make insns, which the section "RTL Template" calls construction.

use rtlssa_md::{Description, MdTarget, Verdict};
use rtlssa_rtl::{Arch, Code, Expr, ExprPool, Mode, RecogContext, RegNo};

use super::wren::describe;

/// The slim text of the first pattern, made from the registers 90 and up and then `operator`.
fn made(template: &str, regs: u32, operator: Option<Code>) -> Option<String> {
    let description = describe(&format!(r#"(define_insn "it" [{template}] "" "")"#));
    let mut pool = ExprPool::new();
    let mut operands: Vec<_> = RegNo(90).range(regs).map(|reg| pool.reg(Mode::DI, reg)).collect();
    let zero = pool.int(0);
    operands.extend(
        operator.map(|code| pool.operation(code, Mode::SI, &[zero; 3][..code.arity().unwrap()])),
    );
    let insn = description.patterns()[0].generate(&mut pool, &operands)?;
    Some(pool.get(insn).slim().to_string())
}

#[test]
fn a_dup_repeats_its_operand_and_a_scratch_needs_none() {
    let template = "(set (match_operand:DI 0) (plus:DI (match_dup 0) (match_operand:DI 1)))
                    (clobber (match_scratch:DI 2))";
    assert_eq!(made(template, 2, None).unwrap(), "r90:DI = r90 + r91; clobber scratch");
    assert_eq!(made(template, 1, None), None);
}

#[test]
fn an_operator_lends_only_its_code() {
    let template = r#"(set (match_operand:DI 0) (match_operator:DI 2 "" [(match_operand:DI 1) (const_int 3)]))"#;
    assert_eq!(made(template, 2, Some(Code::Xor)).unwrap(), "r90:DI = r91 ^ 3");
    assert_eq!(made(template, 2, Some(Code::Neg)), None);
}

#[test]
fn an_expander_makes_nothing() {
    let description = Description::parse(r#"(define_expand "nop" [(const_int 0)])"#).unwrap();
    assert_eq!(description.patterns()[0].generate(&mut ExprPool::new(), &[]), None);
}

#[test]
fn the_insns_of_a_real_dump_come_back_from_their_operands() {
    let target = MdTarget::bundled(Arch::X86_64).unwrap();
    let mut count = 0;
    for func in rtlssa_rtl::read_str(include_str!("../../../../../examples/sum.c.fwprop1")).unwrap()
    {
        let mut pool = func.exprs().clone();
        for insn in func.real_blocks().flat_map(|block| func.nondebug_insns(block)) {
            let Verdict::Yes(found) = target.find(insn.pattern(), &RecogContext::of(insn)) else {
                continue;
            };
            let operands: Vec<_> =
                (0..).map_while(|number| found.operand(number)).map(Expr::id).collect();
            let again = found.pattern().generate(&mut pool, &operands).unwrap();
            // A template may leave out a mode, as that of a `compare`, to match any.
            let (made, real) = (pool.get(again).walk(), insn.pattern().walk());
            let is_open =
                |expr: Expr<'_>| expr.code() == Code::Compare && expr.mode() == Mode::VOID;
            let part =
                |expr: Expr<'_>| (expr.code(), expr.as_reg(), expr.as_int(), expr.as_label());
            assert!(made.map(part).eq(real.map(part)), "{insn}");
            assert!(
                pool.get(again) == insn.pattern() || pool.get(again).walk().any(is_open),
                "{insn}"
            );
            count += 1;
        }
    }
    assert!(count >= 10, "only {count} insns were tried");
}
