use rtlssa_rtl::{Aliasing, Unit};

use crate::read;

fn may_alias(rules: Aliasing, a: &str, b: &str) -> bool {
    let (func, [a, b]) = read([a, b]);
    let answer = |a, b| rules.may_alias(func.expr(a), func.expr(b), |reg| reg.0 != 103);
    assert_eq!(answer(a, b), answer(b, a));
    answer(a, b)
}

/// Whether words at two addresses may overlap. `d` changes between them.
fn addresses_may_alias(rules: Aliasing, a: &str, b: &str) -> bool {
    may_alias(rules, &format!("(mem:SI {a} A8)"), &format!("(mem:SI {b} A8)"))
}

const EXTERN: &str = "(symbol_ref:DI (\"e\") [flags 0x40])";
const ANCHOR: &str = "(symbol_ref:DI (\"*.LANCHOR0\") [flags 0x182])";

#[test]
fn objects_are_apart_only_if_nothing_can_join_them() {
    let rules = Aliasing::default();
    let apart = [
        ("@x", EXTERN),
        (ANCHOR, EXTERN),
        ("(plus:DI frame:DI -8)", "@x"),
        ("(pre_dec:DI sp:DI)", "@x"),
        ("(lo_sum:DI d:DI @x)", "(const:DI (plus:DI @x 4))"),
    ];
    for (a, b) in apart {
        assert!(!addresses_may_alias(rules, a, b), "{a} {b}");
    }
    assert!(addresses_may_alias(rules, "@x", "@y"));
    let rules = rules.with_distinct_definitions();
    assert!(!addresses_may_alias(rules, "@x", "@y"));
    let unknown = [
        ("@x", "@*x"),
        ("@x", "(symbol_ref/i:DI (\"w\") [flags 0x40])"),
        (ANCHOR, "(symbol_ref:DI (\"x\") [flags 0x82])"),
        ("(plus:DI a:DI @x)", "@y"),
        ("(plus:DI a:DI frame:DI)", "@y"),
        ("(plus:DI a:DI b:DI)", "(plus:DI a:DI 64)"),
        ("(and:DI @x -16)", "@y"),
        ("bp:DI", "@x"),
        ("sp:DI", "(plus:DI frame:DI -64)"),
        ("d:DI", "(plus:DI d:DI 8)"),
        ("(mem:DI a:DI A8)", "(plus:DI (mem:DI a:DI A8) 8)"),
        ("(plus:DI a:DI 9223372036854775807)", "(plus:DI a:DI -9223372036854775808)"),
    ];
    for (a, b) in unknown {
        assert!(addresses_may_alias(rules, a, b), "{a} {b}");
    }
}

#[test]
fn attributes_and_flags_count() {
    let (plain, typed) = (Aliasing::default(), Aliasing::default().with_alias_sets());
    let cases = [
        ("(mem:SI b:DI [2  S4 A32])", true, false),
        ("(mem:SI b:DI [0  S4 A32])", true, true),
        ("(mem:HI a:DI [2  S2 A16])", true, true),
        ("(mem/u:SI b:DI A8)", false, false),
        ("(mem:BLK (plus:DI a:DI -8) [0  S8 A64])", false, false),
        ("(mem:BLK (plus:DI a:DI -8) A8)", true, true),
        ("(mem:BLK (scratch) [2  A8])", true, true),
        ("(mem:SI (plus:DI a:DI 8) [2  S4 A32 AS1])", true, true),
    ];
    for (other, by_default, by_type) in cases {
        let answers = [plain, typed].map(|it| may_alias(it, "(mem:SI a:DI [1  S4 A32])", other));
        assert_eq!(answers, [by_default, by_type], "{other}");
    }
}

#[test]
fn traps_in_place_and_elsewhere() {
    let cases = [
        ("(mem:SI a:DI A8)", true, true),
        ("(mem/c:SI a:DI A8)", false, true),
        ("(mem/c:SI (plus:DI frame:DI -8000) A8)", false, false),
        ("(mem:SI (plus:DI frame:DI -8000) A8)", true, true),
        ("(mem:SI (plus:DI sp:DI 8) A8)", false, false),
        ("(mem:SI @x A8)", false, false),
        ("(mem:SI (symbol_ref/i:DI (\"w\")) A8)", true, true),
        ("(mem/v/c:SI @x A8)", true, true),
        ("(set a:SI (div:SI b:SI 3))", false, false),
        ("(set a:SI (div:SI b:SI -1))", true, true),
        ("(udiv:SI b:SI -1)", false, false),
        ("(umod:SI b:SI c:SI)", true, true),
        ("(set a:DF (neg:DF b:DF))", false, false),
        ("(plus:V2DF a:V2DF b:V2DF)", true, true),
        ("(fix:SI a:DF)", true, true),
        ("(lt:QI a:DF b:DF)", true, true),
        ("(lt:QI flags:CCFP 0)", false, false),
        ("(unspec:SI [ a:SI ] UNSPEC_X)", true, true),
    ];
    for (text, in_place, elsewhere) in cases {
        let (func, [expr]) = read([text]);
        let expr = func.expr(expr);
        assert_eq!((expr.may_trap(), expr.may_trap_if_moved()), (in_place, elsewhere), "{text}");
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
