//! Simplification and aliasing, where a test needs Rust. Worked examples are in the file tests,
//! under `expressions/`, and the interpreter's tests check them at random.

use rtlssa_rtl::{
    Aliasing, Arch, Code, CodeClass, ExprId, ExprPool, Function, Identities, Machine, Mode, Reader,
    Simplifier, Unit,
};

/// Some x86-64 expressions, in one pool.
fn read<const N: usize>(texts: [&str; N]) -> (Function, [ExprId; N]) {
    read_changed(|_| {}, texts)
}

/// The same for x86-64 with some other facts.
fn read_changed<const N: usize>(
    change: impl FnOnce(&mut Machine),
    texts: [&str; N],
) -> (Function, [ExprId; N]) {
    let mut machine = Machine::clone(&Arch::X86_64.machine());
    change(&mut machine);
    let text = format!("(insn 1 0 0 2 (parallel [{}]) -1 (nil))", texts.join(" "));
    let mut reader = Reader::new(text.as_bytes()).with_machine(machine.into());
    let func = reader.next().unwrap().unwrap().parse().unwrap();
    let insn = func.chain().find(|insn| insn.kind().is_real()).unwrap();
    let ids: Vec<_> = insn.pattern().operands().map(|operand| operand.id()).collect();
    (func, ids.try_into().unwrap())
}

#[test]
fn swapping_and_reversing_undo_themselves() {
    for &code in Code::ALL {
        assert_eq!(code.swapped().is_some(), code.class() == CodeClass::Comparison);
        for partner in [Code::swapped, Code::reversed, Code::reversed_maybe_unordered] {
            assert!(partner(code).is_none_or(|other| partner(other) == Some(code)), "{code}");
        }
    }
}

#[test]
fn a_part_of_memory_has_its_own_attributes() {
    let (mut func, [whole, volatile, expected]) = read([
        "(mem/c:DI (plus:DI (reg:DI 100) (const_int 8)) [3 x+8 S8 A64])",
        "(mem/v:DI (reg:DI 100))",
        "(mem/c:HI (plus:DI (reg:DI 100) (const_int 10)) [3 x+10 S2 A16])",
    ]);
    let pool = func.exprs_mut();
    let part = pool.part_of(Mode::HI, whole, Mode::DI, 2).unwrap();
    let part = pool.canonicalize(part);
    assert_eq!(pool.get(part).to_string(), pool.get(expected).to_string());
    assert_eq!(pool.lowpart(Mode::SI, volatile, Mode::DI), None);
}

#[test]
fn rules_that_never_settle_are_cut_short() {
    struct Wrap;
    impl Simplifier for Wrap {
        fn simplify(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
            let mode = pool.get(expr).mode();
            let copy = pool.with_flags(expr, pool.get(expr).flags());
            Some(pool.binary(Code::Smax, mode, copy, expr))
        }
    }
    let (mut func, [expr]) = read(["(abs:SI (reg:SI 100))"]);
    let result = func.exprs_mut().simplify(expr, &Wrap);
    assert_eq!(func.expr(result).code(), Code::Smax);
}

#[test]
fn constants_whose_bits_a_dump_does_not_show_equal_only_themselves() {
    for (constant, is_shown) in [
        ("(const_double:DF 1.0e+0 [0x0.8p+1])", true),
        ("(const_double:DF +QNaN [+QNaN])", false),
        ("(const_double:DF +SNaN [+SNaN])", false),
        ("(const_double:DD 1.0e+0 [N/A])", false),
    ] {
        let choice =
            format!("(if_then_else:DF (eq (reg:SI 100) (const_int 0)) {constant} {constant})");
        let (mut func, [expr]) = read([&choice]);
        let result = func.exprs_mut().simplify(expr, &Identities);
        assert_eq!(result != expr, is_shown, "{constant}");
        assert_eq!(func.expr(result), func.clone().expr(result));
    }
}

#[test]
fn simplifying_since_a_checkpoint_trusts_older_parts_but_no_shifted_address() {
    for (old, new) in [
        ("(plus:DI (const_int 1) (const_int 2))", "(plus:DI (const_int 1) (const_int 2))"),
        (
            "(mem:DI (ashift:DI (reg:DI 102) (const_int 2)))",
            "(mem:DI (mult:DI (reg:DI 102) (const_int 4)))",
        ),
    ] {
        let before = format!("(set (mem:DI (plus:DI (reg:DI 100) (const_int 8))) {old})");
        let after = format!("(set (mem:DI (plus:DI (reg:DI 101) (const_int 12))) {new})");
        let (mut func, [reg, value, before, after]) =
            read(["(reg:DI 100)", "(plus:DI (reg:DI 101) (const_int 4))", &before, &after]);
        let checkpoint = func.checkpoint();
        let changed = func.exprs_mut().substitute(before, reg, value).unwrap();
        let result = func.exprs_mut().simplify_since(changed, &Identities, &checkpoint);
        assert_eq!(func.expr(result), func.expr(after));
    }
}

#[test]
fn two_names_are_two_objects_only_if_the_text_or_the_assembly_shows_it() {
    let assembly = "\t.set\tb,a\n\t.SET\tc , b # twice\nt = a + 4\n\t.weakref\tw,e\n\
                    a:\n\t.zero\t8\nx:\n\t.comm\ty,4,4\n// .set x,a\n";
    let symbol = |text: &str| {
        let (name, flags) = text.split_once(' ').unwrap_or((text, "0x2"));
        format!("(symbol_ref:DI (\"{name}\") [flags {flags}])")
    };
    let anchor = "*.LANCHOR0 0x182";
    for (a, b, by_text, by_assembly) in [
        ("a", "x", false, true),
        ("a", "y", false, true),
        ("b", "x", false, true),
        ("a", "b", false, false),
        ("c", "b", false, false),
        ("t", "a", false, false),
        ("a", "unheard_of", false, false),
        ("a", "count.0", true, true),
        ("a", "e 0x40", true, true),
        ("a", "b 0x40", true, false),
        ("w 0x40", "e 0x40", true, false),
        ("*a 0x40", "b", false, false),
        ("*a+4 0x40", "a", false, false),
        ("a 0x82", "x 0x82", true, true),
        (anchor, "b", false, false),
        (anchor, "x", false, true),
        (anchor, "*a 0xc0", false, false),
        (anchor, "count.0 0x82", false, false),
        (anchor, "e 0xc0", true, true),
    ] {
        let (mut func, ids) = read([&symbol(a), &symbol(b)].map(String::as_str));
        for expected in [by_text, by_assembly] {
            let [first, second] = ids.map(|id| func.expr(id));
            let answers = [(first, second), (second, first)]
                .map(|(a, b)| Aliasing::default().are_distinct_symbols(a, b));
            assert_eq!(answers, [expected; 2], "{a} and {b}");
            func.set_unit(Unit::from_assembly(assembly).into());
        }
    }
}

#[test]
fn words_and_bytes_may_have_opposite_orders() {
    // A PDP-11 stores 0x03020100 as the bytes 2, 3, 0 and 1.
    let mut machine = Machine::new("pdp11", Mode::HI);
    machine.order.words_big_endian = true;
    for (offset, byte) in (0..).zip([2, 3, 0, 1]) {
        assert_eq!(machine.subreg_lsb(Mode::QI, Mode::SI, offset), Some(8 * byte));
        assert_eq!(machine.subreg_offset(Mode::QI, Mode::SI, 8 * byte), Some(offset));
    }
    assert_eq!(machine.lowpart_offset(Mode::SI, Mode::DI), Some(4));
    assert_eq!(machine.subreg_lsb(Mode::HI, Mode::SI, 1), None);
}

#[test]
fn what_a_machine_does_in_its_own_way_is_not_folded() {
    type Change = fn(&mut Machine);
    let cases: [(Change, &str); 3] = [
        (
            |machine| machine.arithmetic.free_truncation = false,
            "(subreg:SI (plus:DI (reg:DI 100) (reg:DI 101)) 0)",
        ),
        (
            |machine| machine.arithmetic.ieee_floats = false,
            "(subreg:DI (const_double:DF 1.0e+0 [0x0.8p+1]) 0)",
        ),
        (
            |machine| machine.arithmetic.store_flag_value = i32::MIN.into(),
            "(eq:SI (const_int 1) (const_int 1))",
        ),
    ];
    for (change, text) in cases {
        for ((mut func, [expr]), folds) in
            [(read([text]), true), (read_changed(change, [text]), false)]
        {
            assert_eq!(func.exprs_mut().fold(expr) != expr, folds, "{text}");
        }
    }
}

#[test]
fn only_the_used_side_of_the_stack_pointer_cannot_trap() {
    let slots = ["(mem:DI (reg:DI sp))", "(mem:DI (plus:DI (reg:DI sp) (const_int -8)))"];
    for grows_down in [true, false] {
        let (func, ids) = read_changed(|machine| machine.stack.grows_down = grows_down, slots);
        assert_eq!(ids.map(|id| func.expr(id).may_trap()), [!grows_down, grows_down]);
    }
}
