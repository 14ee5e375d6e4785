//! What a file test cannot say: the promises of the calling convention.

use rtlssa_interp::Equivalence;
use rtlssa_md::MdTarget;
use rtlssa_passes::{Context, PassManager, Registry};
use rtlssa_rtl::{Arch, Code, InsnUid, Mode, Promotion, RegNo, read_str};

/// How many extensions are left of one of an argument and one of a result.
fn extensions_left(argument: Option<Code>, result: Option<Code>) -> usize {
    let text = r#"(function "f" (insn-chain
        (cinsn 1 (set (reg:DI 90) (sign_extend:DI (reg:SI a1))))
        (ccall_insn 2 (set (reg:DI a0) (call (mem:SI (symbol_ref:DI ("g"))) (const_int 0))))
        (cinsn 3 (set (reg:DI 91) (sign_extend:DI (reg:SI a0))))
        (cinsn 4 (set (reg/i:DI a0) (plus:DI (reg:DI 90) (reg:DI 91)))))
      (crtl (return_rtx (reg/i:DI a0))))"#;
    let mut func = read_str(text).unwrap().remove(0);
    let of_int = |code| Promotion { code, from: Mode::SI, to: Mode::DI };
    if let Some(code) = argument {
        func.set_promotion_at_entry(RegNo(11), of_int(code));
    }
    if let Some(code) = result {
        let call = func.find_insn(InsnUid(2)).unwrap().id();
        func.set_promotion_of_result(call, of_int(code));
    }

    let target = MdTarget::bundled(Arch::Riscv64).unwrap();
    let manager = PassManager::new(Registry::new().find_all("ext").unwrap());
    let outcome = manager.with_check(Equivalence::new()).run(&mut func, &Context::new(&target));
    assert!(outcome.fault.is_none(), "{:?}", outcome.fault);
    let sets = func.chain().filter_map(|insn| insn.single_set());
    sets.filter(|(_, src)| src.code() == Code::SignExtend).count()
}

#[test]
fn a_promised_extension_is_not_repeated() {
    let (signed, unsigned) = (Some(Code::SignExtend), Some(Code::ZeroExtend));
    assert_eq!(extensions_left(None, None), 2);
    assert_eq!(extensions_left(signed, None), 1);
    assert_eq!(extensions_left(signed, signed), 0);
    assert_eq!(extensions_left(unsigned, unsigned), 2);
}
