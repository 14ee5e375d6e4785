//! What the test of equivalence makes of the facts of a unit.

use rtlssa_interp::{Equivalence, FrameMap, Unit, Verdict};
use rtlssa_rtl::{Arch, Function, Reader};

fn function(arch: Arch, name: &str, insns: &str) -> Function {
    let text = format!("(function \"{name}\" (insn-chain {insns}))");
    let mut reader = Reader::new(text.as_bytes()).with_machine(arch.machine());
    reader.next().unwrap().unwrap().parse().unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn test(unit: &Unit, original: &Function, revised: &Function) -> Verdict {
    Equivalence::new().with_unit(unit).test(original, revised)
}

#[test]
fn an_extension_may_go_only_if_the_caller_has_made_it() {
    let returning = |value: &str| {
        let insns = format!(
            "(cinsn 1 (set (reg:DI 90) (reg:DI 10 a0 [ n ])))
             (cinsn 2 (set (reg:DI a0) {value}))
             (cinsn 3 (use (reg/i:DI a0)))"
        );
        function(Arch::Riscv64, "f", &insns)
    };
    let extended = returning("(zero_extend:DI (subreg:QI (reg:DI 90) 0))");
    let copied = returning("(reg:DI 90)");
    let verdict = |type_: &str| {
        let mut unit = Unit::new();
        unit.add_trees(&format!(";; Function f (f, funcdef_no=0)\n\nlong f ({type_} n)\n{{\n}}\n"));
        unit.add_typedefs("typedef unsigned char u8, *bytes; typedef u8 byte; typedef long big;");
        test(&unit, &extended, &copied)
    };
    for type_ in ["unsigned char", "byte", "uint8_t", "_Bool"] {
        assert!(verdict(type_).is_checked(), "{type_}: {}", verdict(type_));
    }
    for type_ in ["signed char", "short unsigned int", "big", "bytes", "char *"] {
        assert!(verdict(type_).differs(), "{type_}: {}", verdict(type_));
    }
    let unknown = verdict("mystery");
    assert!(!unknown.differs() && !unknown.is_checked(), "{unknown}");
}

#[test]
fn a_caller_may_keep_only_what_its_callee_does_not_write() {
    let symbol = |name| format!("(symbol_ref:DI (\"{name}\") [flags 0x3])");
    let call = |name| {
        let symbol = symbol(name);
        format!(
            "(ccall_insn 2 (call (mem:QI {symbol} [0 S1 A8]) (const_int 0))
               (expr_list:REG_CALL_DECL {symbol} (nil)) (nil))"
        )
    };
    let keeping_in = |reg: &str| {
        let insns = format!(
            "(cinsn 1 (set (reg:DI {reg}) (reg:DI di [orig:90 n ]))) {}
             (cinsn 3 (set (reg:DI ax) (reg:DI {reg})))
             (cinsn 4 (use (reg/i:DI ax)))",
            call("middle")
        );
        function(Arch::X86_64, "f", &insns)
    };
    let setting = |name, reg, rest: &str| {
        let insns = format!("(cinsn 1 (set (reg:DI {reg} [orig:90 n ]) (const_int 0))) {rest}");
        function(Arch::X86_64, name, &insns)
    };
    let mut unit = Unit::new();
    unit.add_final(&setting("middle", "dx", &call("leaf")));
    let original = keeping_in("90");
    let in_dx = keeping_in("dx");
    let call = in_dx.chain().find(|insn| insn.call_abi().is_some()).unwrap();
    assert_eq!(unit.destroyed_by(call), None);

    unit.add_final(&setting("leaf", "cx", ""));
    assert!(test(&unit, &original, &keeping_in("si")).is_checked());
    assert!(test(&unit, &original, &in_dx).differs());
    assert!(test(&unit, &original, &keeping_in("cx")).differs());
}

#[test]
fn a_frame_map_gives_offsets_that_do_not_overlap() {
    let adding = |local: &str, argument: &str| {
        let insns = format!(
            "(cinsn 1 (set (mem:DI {local} [0 x+0 S8 A64]) (reg:DI di [orig:90 n ])))
             (cinsn 2 (set (reg:DI ax) (mem:DI {argument} [0 y+0 S8 A64])))"
        );
        let pseudo = if local.contains("frame") { "(cinsn 3 (use (reg:DI 90)))" } else { "" };
        function(Arch::X86_64, "f", &(insns + pseudo))
    };
    let at = |reg, offset| format!("(plus:DI (reg:DI {reg}) (const_int {offset}))");
    let original = adding(&at("frame", -8), &at("argp", 8));
    let reg = |name| original.machine().find_reg(name).unwrap();

    let map = FrameMap::between(&original, &adding(&at("sp", 8), &at("sp", 40))).unwrap();
    let expected = [("sp", 0), ("argp", 32), ("frame", 16)];
    assert_eq!(map.pointers(), expected.map(|(name, offset)| (reg(name), reg("sp"), offset)));
    assert!(FrameMap::between(&original, &adding(&at("sp", 8), &at("sp", 12))).is_err());
    assert!(FrameMap::between(&original, &original).unwrap().pointers().is_empty());
}

fn with_options(options: &[&str]) -> Unit {
    let mut unit = Unit::new();
    unit.add_options(options);
    unit
}

#[test]
fn fast_math_excuses_only_changes_to_floats() {
    let returning = |float: &str, int: i32| {
        let insns = format!(
            "(cinsn 1 (set (mem:DF (reg/f:DI di) [1 S8 A64]) {float}))
             (cinsn 2 (set (reg:DI ax) (const_int {int})))
             (cinsn 3 (use (reg/i:DI ax)))"
        );
        function(Arch::X86_64, "f", &insns)
    };
    let cancelling = "(minus:DF (plus:DF (reg:DF xmm0) (reg:DF xmm1)) (reg:DF xmm1))";
    let (original, folded) = (returning(cancelling, 0), returning("(reg:DF xmm0)", 0));
    assert!(test(&with_options(&["-O3"]), &original, &folded).differs());
    assert!(test(&with_options(&["-Ofast", "-fno-fast-math"]), &original, &folded).differs());
    for option in ["-Ofast", "-ffast-math", "-funsafe-math-optimizations"] {
        let unit = with_options(&[option]);
        let verdict = test(&unit, &original, &folded);
        assert!(!verdict.differs() && !verdict.is_tested(), "{option}: {verdict}");
        assert!(test(&unit, &original, &returning(cancelling, 1)).differs());
    }
}

#[test]
fn finite_math_lets_a_branch_be_reversed() {
    let branching = |jump: &str| {
        let insns = format!(
            "(cinsn 1 (set (reg:CCFP flags) (compare:CCFP (reg:DF xmm0) (reg:DF xmm1))))
             (cinsn 2 (set (reg:DI ax) (const_int 0)))
             (cjump_insn 3 (set (pc) (if_then_else {jump})))
             (cinsn 4 (set (reg:DI ax) (const_int 1)))
             (clabel 5 2)
             (cinsn 6 (use (reg/i:DI ax)))"
        );
        function(Arch::X86_64, "f", &insns)
    };
    let original = branching("(gt (reg:CCFP flags) (const_int 0)) (label_ref 5) (pc)");
    let reversed = branching("(le (reg:CCFP flags) (const_int 0)) (pc) (label_ref 5)");
    assert!(test(&Unit::new(), &original, &reversed).differs());
    assert!(test(&with_options(&["-ffinite-math-only"]), &original, &reversed).is_tested());
}

#[test]
fn members_of_one_name_meet_only_in_one_structure() {
    let verdict = |offset: u32, type_: &str| {
        let load = "(cinsn 1 (set (reg:DI ax)
            (mem:DI (plus:DI (reg/f:DI di) (const_int 8)) [1 p_1(D)->next+0 S8 A64])))";
        let store = format!(
            "(cinsn 2 (set (mem:DI (plus:DI (reg/f:DI si) (const_int {offset})) [1 q_2->next+0 S8 A64])
               (const_int 7)))"
        );
        let [original, swapped] = [[load, &store], [&store, load]].map(|[first, second]| {
            function(Arch::X86_64, "f", &format!("{first} {second} (cinsn 3 (use (reg/i:DI ax)))"))
        });
        let mut unit = Unit::new();
        unit.add_trees(&format!(
            ";; Function f (f, funcdef_no=0)\n\nlong f (struct list * p)\n{{\n  {type_} q;\n}}\n"
        ));
        test(&unit, &original, &swapped)
    };
    assert!(verdict(8, "const struct list *").differs());
    assert!(!verdict(8, "struct tree *").differs());
    assert!(!verdict(16, "struct list *").differs());
}
