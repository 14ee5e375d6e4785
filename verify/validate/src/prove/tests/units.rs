//! Proofs that depend on what the unit or the dump says beside the insns.

use rtlssa_interp::{Data, Unit};
use rtlssa_rtl::{Arch, Function, Reader};

use crate::prove::prove;

fn parse(text: &str) -> Function {
    let mut reader = Reader::new(text.as_bytes()).with_machine(Arch::X86_64.machine());
    reader.next().unwrap().unwrap().parse().unwrap()
}

fn function(insns: &[&str]) -> Function {
    parse(&format!("(function \"f\" (insn-chain {}))", insns.join("\n")))
}

#[test]
fn a_call_may_change_the_rounding_mode_if_the_options_say_so() {
    let square = "(cinsn 1 (set (reg:DF 100) (mult:DF (reg:DF 101) (reg:DF 101))))";
    let call = "(ccall_insn 2 (call (mem:QI (symbol_ref:DI (\"g\")) [0 S1 A8]) (const_int 0)) (nil) (nil))";
    let start = "(cinsn 3 (set (reg:DF 101) (reg:DF xmm0)))";
    let end = "(cinsn 4 (set (reg:DF xmm0) (reg:DF 100))) (cinsn 5 (use (reg/i:DF xmm0)))";
    let original = function(&[start, square, call, end]);
    let revised = function(&[start, call, square, end]);
    let mut unit = Unit::new();
    assert!(prove(&original, &revised, &[], &unit, None).is_ok());
    unit.add_options(["-frounding-math"]);
    assert!(prove(&original, &revised, &[], &unit, None).is_err());
}

#[test]
fn two_symbols_may_name_one_variable() {
    let store_a = "(cinsn 1 (set (mem:SI (symbol_ref:DI (\"a\")) [1 S4 A32]) (const_int 1)))";
    let store_b = "(cinsn 2 (set (mem:SI (symbol_ref:DI (\"b\")) [1 S4 A32]) (const_int 2)))";
    let is_proved_with = |assembly: &str| {
        let unit = Unit::new().with_data(Data::from_assembly(assembly, Arch::X86_64).unwrap());
        let (original, revised) = (function(&[store_a, store_b]), function(&[store_b, store_a]));
        prove(&original, &revised, &[], &unit, None).is_ok()
    };
    assert!(is_proved_with(".data\na:\n.long 0\nb:\n.long 0\n"));
    assert!(!is_proved_with(".data\na:\n.long 0\n.set b,a\n"));
}

#[test]
fn a_damaged_edge_does_not_make_the_original_undefined() {
    let dump = |flags: &str, result: i32| {
        parse(&format!(
            ";; Function f (f, funcdef_no=0, decl_uid=1, cgraph_uid=1, symbol_order=0)

;; basic block 2, loop depth 0, maybe hot
;;  prev block 0, next block 1, flags: (REACHABLE, RTL)
;;  pred:       ENTRY [always]  (FALLTHRU)
(note 1 0 2 2 [bb 2] NOTE_INSN_BASIC_BLOCK)
(insn 2 1 3 2 (set (reg/i:SI 0 ax) (const_int {result})) -1 (nil))
(insn 3 2 0 2 (use (reg/i:SI 0 ax)) -1 (nil))
;;  succ:       EXIT [always]  {flags}

"
        ))
    };
    let whole = "(FALLTHRU)";
    assert!(prove(&dump(whole, 1), &dump(whole, 1), &[], &Unit::new(), None).is_ok());
    let unproved = prove(&dump("", 1), &dump(whole, 2), &[], &Unit::new(), None).unwrap_err();
    assert_eq!(unproved.reason, "the dump does not say where a block falls to");
}
