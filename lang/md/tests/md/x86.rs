//! The x86 port and its bundled description, with no GCC at hand.

use rtlssa_md::{Description, MdTarget, Port, Truth, Verdict};
use rtlssa_rtl::cfg::Hotness;
use rtlssa_rtl::{
    Arch, Code, Cost, Function, Goal, Mode, Recog, RecogContext, RegNo, Stage, Target, read_str,
};

const CLOBBER: &str = "(clobber (reg:CC 17 flags))";
const LOCAL: &str = r#"(symbol_ref:DI ("near") [flags 0x2])"#;
const IMPORTED_DATA: &str = r#"(symbol_ref:DI ("data") [flags 0x40])"#;
const IMPORTED_CODE: &str = r#"(symbol_ref:DI ("code") [flags 0x41])"#;

fn port(arch: Arch, flags: &str) -> Port {
    let mut port = Port::of(arch).unwrap();
    port.apply_flags(flags).unwrap();
    port
}

fn bundled(flags: &str) -> MdTarget {
    MdTarget::new(Description::bundled(Arch::X86_64).unwrap(), port(Arch::X86_64, flags))
}

fn read(pattern: &str) -> Function {
    read_str(pattern).unwrap_or_else(|error| panic!("{pattern}: {error}")).remove(0)
}

fn context(stage: Stage) -> RecogContext {
    let mut context = RecogContext::default();
    context.stage = stage;
    context
}

fn accepts(target: &MdTarget, stage: Stage, pattern: &str) -> bool {
    match target.recog(read(pattern).chain().next().unwrap().pattern(), &context(stage)) {
        Recog::Yes(_) => true,
        Recog::No => false,
        Recog::Unknown(lack) => panic!("{pattern} needs {lack}"),
    }
}

fn can_load_from(target: &MdTarget, address: &str) -> bool {
    let load = format!("(set (reg:SI 99) (mem:SI {address} [0 S4 A32]))");
    accepts(target, Stage::Unallocated, &load)
}

/// Whether the C expression `condition` holds.
fn holds(arch: Arch, flags: &str, condition: &str) -> bool {
    let text = format!(r#"(define_insn "it" [(const_int 0)] "{condition}" "")"#);
    let target = MdTarget::new(Description::parse(&text).unwrap(), port(arch, flags));
    target.is_available(&target.description().patterns()[0]).known().expect(condition)
}

#[test]
fn a_prefetch_for_a_store_needs_its_option() {
    let address = "(plus:DI (reg:DI 5 di) (const_int 512))";
    let for_load = format!("(prefetch {address} (const_int 0) (const_int 1))");
    let for_store = format!("(prefetch {address} (const_int 1) (const_int 3))");
    assert!(accepts(&bundled(""), Stage::Allocated, &for_load));
    assert!(!accepts(&bundled(""), Stage::Allocated, &for_store));
    assert!(accepts(&bundled("-mprfchw"), Stage::Allocated, &for_store));
}

#[test]
fn options_switch_what_they_imply() {
    for (flags, condition) in [
        ("", "TARGET_64BIT && TARGET_SSE2 && TARGET_SSE_MATH && !TARGET_SSE3 && !TARGET_POPCNT"),
        ("", "flag_pic && flag_pie && ix86_cmodel == CM_SMALL_PIC"),
        ("-Os", "optimize_function_for_size_p (cfun)"),
        ("-fPIC", "flag_pic && !flag_pie"),
        ("-fPIE", "flag_pic && flag_pie"),
        ("-fno-pie", "!flag_pic && !flag_pie && ix86_cmodel == CM_SMALL"),
        ("-fno-pic", "!flag_pic && !flag_pie"),
        ("-mavx2", "TARGET_AVX && TARGET_SSE4_1 && TARGET_POPCNT && !TARGET_FMA"),
        ("-mavx2 -mno-popcnt", "TARGET_AVX2 && !TARGET_POPCNT"),
        ("-mavx2 -mno-sse4.1", "!TARGET_AVX && TARGET_SSSE3"),
        ("-march=x86-64-v3", "TARGET_FMA && TARGET_BMI2 && !TARGET_AVX512F"),
    ] {
        assert!(holds(Arch::X86_64, flags, condition), "{flags}: {condition}");
    }
    assert!(holds(Arch::I386, "", "!TARGET_64BIT && !TARGET_SSE && IS_STACK_MODE (DFmode)"));
}

#[test]
fn an_address_is_a_base_a_scaled_index_and_32_bits() {
    let target = bundled("");
    let scaled = |index, scale| format!("(mult:DI {index} (const_int {scale}))");
    let (a, b, sp) = ("(reg:DI 90)", "(reg:DI 91)", "(reg:DI 7 sp)");
    for (address, is_valid) in [
        (format!("(plus:DI (plus:DI {} {b}) (const_int -8))", scaled(a, 8)), true),
        (format!("(plus:DI {} {b})", scaled(a, 3)), false),
        (format!("(plus:DI {} {})", scaled(a, 2), scaled(b, 2)), false),
        (format!("(plus:DI (plus:DI {a} {b}) {b})"), false),
        (format!("(plus:DI {a} {sp})"), true),
        (format!("(plus:DI {} {a})", scaled(sp, 2)), false),
        (format!("(plus:DI {a} (const_int 2147483647))"), true),
        (format!("(plus:DI {a} (const_int 2147483648))"), false),
        (format!("(plus:DI {a} (reg:SI 92))"), false),
        ("(zero_extend:DI (plus:SI (reg:SI 92) (const_int 1)))".into(), true),
        ("(reg:DI 20 xmm0)".into(), false),
    ] {
        assert_eq!(can_load_from(&target, &address), is_valid, "{address}");
    }
}

#[test]
fn the_kind_of_linking_decides_which_symbols_are_addresses() {
    let indexed = format!("(plus:DI (reg:DI 90) {LOCAL})");
    for (flags, expected) in [
        ("", [true, true, false, false]),
        ("pic", [true, false, false, false]),
        ("no-pie", [true, true, true, true]),
    ] {
        let target = bundled(flags);
        let found = [LOCAL, IMPORTED_DATA, IMPORTED_CODE, &indexed];
        assert_eq!(found.map(|address| can_load_from(&target, address)), expected, "{flags}");
        assert!(!can_load_from(&target, r#"(symbol_ref:DI ("per_thread") [flags 0x2a])"#));
    }
}

#[test]
fn what_no_instruction_does_is_refused() {
    let target = bundled("");
    let [m, n] = [90, 91].map(|reg| format!("(mem:DI (reg:DI {reg}) [0 S8 A64])"));
    let add =
        |to: &str, a: &str, b: &str| format!("(parallel [(set {to} (plus:DI {a} {b})) {CLOBBER}])");
    let set = |code, mode| {
        let test = format!("({code} (reg:{mode} 17 flags) (const_int 0))");
        format!("(set (reg:QI 92) {})", test.replacen(' ', ":QI ", 1))
    };
    let (r, big) = ("(reg:DI 92)", "(const_int 4294967296)");
    for (pattern, is_valid) in [
        (add(&m, &m, r), true),
        (add(&m, r, r), false),
        (add(&m, &m, &n), false),
        (add(r, r, big), false),
        (format!("(set {r} {big})"), true),
        (format!("(set {m} {big})"), false),
        (format!("(set {m} {n})"), false),
        (set("gtu", "CC"), true),
        (set("gtu", "CCZ"), false),
        (set("gt", "CCGOC"), false),
        (set("eq", "CCFP"), false),
    ] {
        assert_eq!(accepts(&target, Stage::Unallocated, &pattern), is_valid, "{pattern}");
    }
}

#[test]
fn allocated_operands_must_be_in_the_right_registers() {
    let target = bundled("");
    let shift = |from, count| {
        format!(
            "(parallel [(set (reg:SI 0 ax) (lshiftrt:SI (reg:SI {from}) (reg:QI {count}))) {CLOBBER}])"
        )
    };
    assert!(accepts(&target, Stage::WithPrologue, &shift("0 ax", "2 cx")));
    assert!(!accepts(&target, Stage::WithPrologue, &shift("0 ax", "1 dx")));
    assert!(!accepts(&target, Stage::WithPrologue, &shift("3 bx", "2 cx")));
}

#[test]
fn i386_has_no_64_bit_operations() {
    let target = MdTarget::bundled(Arch::I386).unwrap();
    let not = |mode| format!("(set (reg:{mode} 90) (not:{mode} (reg:{mode} 91)))");
    assert!(accepts(&target, Stage::Unallocated, &not("SI")));
    assert!(!accepts(&target, Stage::Unallocated, &not("DI")));
}

#[test]
fn assembly_is_in_att_syntax() {
    let indexed =
        "(plus:DI (plus:DI (mult:DI (reg:DI 37 r9) (const_int 4)) (reg:DI 5 di)) (const_int -8))";
    let sqrt = "(set (reg:DF 20 xmm0) (sqrt:DF (reg:DF 21 xmm1)))";
    for (flags, pattern, expected) in [
        (
            "",
            format!("(set (reg:SI 36 r8) (mem:SI {indexed} [0 S4 A32]))"),
            "movl\t-8(%rdi,%r9,4), %r8d",
        ),
        ("", "(set (reg:QI 4 si) (const_int -1))".into(), "movb\t$-1, %sil"),
        ("", format!("(set (reg:DI 0 ax) {LOCAL})"), "leaq\tnear(%rip), %rax"),
        ("no-pie", format!("(set (reg:DI 0 ax) {LOCAL})"), "movq\t$near, %rax"),
        ("", format!("(call (mem:QI {IMPORTED_CODE} [0 S1 A8]) (const_int 0))"), "call\tcode@PLT"),
        ("", "(set (reg:QI 0 ax) (lt:QI (reg:CCGOC 17 flags) (const_int 0)))".into(), "sets\t%al"),
        ("", sqrt.into(), "sqrtsd\t%xmm1, %xmm0"),
        ("avx", sqrt.into(), "vsqrtsd\t%xmm1, %xmm0, %xmm0"),
    ] {
        let (target, func) = (bundled(flags), read(&pattern));
        let insn = func.chain().next().unwrap().pattern();
        let Verdict::Yes(found) = target.find(insn, &context(Stage::WithPrologue)) else {
            panic!("{pattern}")
        };
        let alternative = found.alternative().unwrap().expect(&pattern);
        assert_eq!(found.assembly(alternative, 0).unwrap(), expected);
    }
}

#[test]
fn costs_are_those_that_gcc_gives() {
    let target = bundled("");
    let load = "(mem:DI (plus:DI (reg:DI 90) (const_int 8)) [0 S8 A64])";
    for (value, speed, size) in [
        ("(reg:DI 90)", 4, 4),
        (load, 9, 8),
        (LOCAL, 1, 1),
        ("(sign_extend:DI (reg:SI 91))", 4, 6),
        ("(plus:DI (ashift:DI (reg:DI 90) (const_int 3)) (reg:DI 92))", 8, 10),
        ("(mult:DI (reg:DI 90) (const_int 100))", 16, 6),
    ] {
        let func = read(&format!("(set (reg:DI 99) {value})"));
        for (goal, expected) in [(Goal::Speed, speed), (Goal::Size, size)] {
            let mut context = RecogContext::default();
            context.goal = goal;
            let cost = target.cost(func.chain().next().unwrap().pattern(), &context);
            assert_eq!(cost, Some(Cost(expected)), "{value} for {goal:?}");
        }
    }
}

#[test]
fn embedded_c_can_take_addresses_apart_and_make_numbers() {
    let text = r#"
        (define_predicate "byte" (and (match_code "const_int") (match_test "INTVAL (op) < 256")))
        (define_special_predicate "small_scale" (match_code "plus")
        {
          struct ix86_address parts;
          return ix86_decompose_address (op, &parts) && !fixed_regs[REGNO (parts.base)]
                 && byte (GEN_INT (64 * parts.scale), VOIDmode);
        })"#;
    let target = MdTarget::new(Description::parse(text).unwrap(), port(Arch::X86_64, ""));
    let test = |predicate, value: &str| {
        let (func, context) = (read(&format!("(use {value})")), RecogContext::default());
        let op = func.chain().next().unwrap().pattern().operand(0);
        target.env(op, &context).predicate(predicate, op, op.mode())
    };
    let sum = |scale, base| format!("(plus:DI (mult:DI (reg:DI 90) (const_int {scale})) {base})");
    assert_eq!(test("small_scale", &sum(2, "(reg:DI 0 ax)")), Truth::True);
    assert_eq!(test("small_scale", &sum(4, "(reg:DI 0 ax)")), Truth::False);
    assert_eq!(test("small_scale", &sum(2, "(reg:DI 7 sp)")), Truth::False);
}

#[test]
fn the_port_stands_in_for_a_predicate_that_cannot_be_run() {
    let text = r#"
        (define_predicate "float_vector_all_ones_operand" (match_test "too_hard (op)"))
        (define_insn "it" [(set (match_operand 0) (match_operand 1 "float_vector_all_ones_operand"))] "" "")"#;
    let target = MdTarget::new(Description::parse(text).unwrap(), port(Arch::X86_64, ""));
    assert!(!accepts(&target, Stage::Unallocated, "(set (reg:DI 90) (const_int 1))"));
}

#[test]
fn a_cold_block_does_not_make_its_function_small() {
    let text = r#"(define_insn "it" [(const_int 0)] "optimize_function_for_size_p (cfun)" "")"#;
    let target = MdTarget::new(Description::parse(text).unwrap(), port(Arch::X86_64, ""));
    let mut func = read("(set (reg:DI 90) (const_int 0))");
    let (insn, zero) =
        func.chain().next().map(|insn| (insn.id(), insn.pattern().operand(1).id())).unwrap();
    let block = func.insn(insn).block().unwrap();
    for (hotness, is_small) in [(Hotness::Cold, false), (Hotness::NeverExecuted, true)] {
        func.block_mut(block).hotness = hotness;
        let insn = func.insn(insn);
        let verdict = target.find(insn.pattern().pool().get(zero), &RecogContext::of(insn));
        assert_eq!(matches!(verdict, Verdict::Yes(_)), is_small, "{hotness:?}");
    }
}

#[test]
fn an_operator_may_have_more_operands_than_its_template() {
    let text = r#"(define_insn "it"
        [(set (match_operand 0) (match_operator 1 "comparison_operator" [(match_operand 2)]))] "" "")"#;
    let target = MdTarget::new(Description::parse(text).unwrap(), port(Arch::X86_64, ""));
    let test = "(set (reg:QI 90) (eq:QI (reg:SI 91) (const_int 0)))";
    assert!(accepts(&target, Stage::Unallocated, test));
}

#[test]
fn registers_hold_only_their_own_modes() {
    for (flags, reg, held, others) in [
        ("", 0, "QI DI TI DF XF V2SI", "CCZ V4SI V8SI"),
        ("", 17, "CC CCZ", "SI"),
        ("", 8, "SF XF", "SI TF"),
        ("", 20, "SI DF TI V4SF V2SI", "QI XF V8SF"),
        ("avx", 20, "V8SF", "V16SF"),
        ("avx512f", 52, "SF DI V16SF", "V4SF V8SF TI V2SF"),
        ("avx512vl", 52, "V4SF V8SF", "V2SF"),
        ("avx512f", 69, "QI HI", "SI"),
        ("avx512bw", 69, "DI", "SF"),
    ] {
        let target = bundled(flags);
        for (modes, expected) in [(held, true), (others, false)] {
            for name in modes.split_whitespace() {
                let mode = Mode::from_name(name).unwrap();
                assert_eq!(target.can_hold(RegNo(reg), mode), expected, "{flags} {reg} {name}");
            }
        }
    }
}

#[test]
fn a_comparison_serves_only_the_tests_whose_flags_it_gets_right() {
    use Code::*;
    let (a, b, zero) = ("(reg:SI 90)", "(reg:SI 91)", "(const_int 0)");
    let sum = format!("(plus:SI {a} {b})");
    let bit = format!("(zero_extract:SI {a} (const_int 1) {b})");
    for (mode, left, right, allowed) in [
        ("CC", a, b, &[Eq, Lt, Gt, Ltu][..]),
        ("CCGC", a, b, &[Eq, Lt, Gt]),
        ("CCGOC", a, zero, &[Eq, Lt]),
        ("CCGOC", a, b, &[]),
        ("CCNO", a, zero, &[Eq, Lt, Gt]),
        ("CCZ", a, b, &[Eq]),
        ("CCC", &sum, b, &[Ltu]),
        ("CCC", &bit, zero, &[]),
    ] {
        let func = read(&format!("(set (reg:{mode} 17 flags) (compare:{mode} {left} {right}))"));
        let (target, compare) = (bundled(""), func.chain().next().unwrap().pattern().operand(1));
        for test in [Eq, Lt, Gt, Ltu] {
            let expected = allowed.contains(&test);
            assert_eq!(target.allows_test(compare, test), expected, "{mode} {left} {test:?}");
        }
    }
}

#[test]
fn a_weak_import_has_no_direct_address_in_a_pie() {
    let weak = IMPORTED_DATA.replace("symbol_ref", "symbol_ref/i");
    assert!(!can_load_from(&bundled(""), &weak) && can_load_from(&bundled("no-pie"), &weak));
}

#[test]
fn an_int_in_a_condition_has_32_bits() {
    assert!(holds(Arch::X86_64, "", "0xffffffff + 1 == 0 && ~0u == 0xffffffffL && (1 << 31) < 0"));
}
