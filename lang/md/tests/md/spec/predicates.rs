//! Predicates.

use rtlssa_rtl::Mode;

use super::wren::Wren;

const FLOAT: &str = "(const_double:DF 1.0e+0 [0x0.8p+1])";
const SYMBOL: &str = r#"(symbol_ref:DI ("nest"))"#;

/// "Machine-Independent Predicates"
#[test]
fn each_generic_predicate_takes_its_kinds_of_operand() {
    let ops = [
        ("int", "#5"),
        ("symbol", SYMBOL),
        ("hard", "$9"),
        ("pseudo", "$90"),
        ("subreg", "(subreg:DI (reg:TI 90) 8)"),
        ("scratch", "(scratch:DI)"),
        ("mem", "(mem:DI $9)"),
        ("offset", "(mem:DI (plus:DI $9 #8))"),
        ("far", "(mem:DI (plus:DI $9 #800))"),
        ("push", "(mem:DI (pre_dec:DI $2))"),
        ("pop", "(mem:DI (post_inc:DI $2))"),
        ("step", "(mem:DI (pre_dec:DI $9))"),
        ("sum", "(plus:DI $9 #8)"),
        ("less", "(ltu:DI $9 $8)"),
        ("unordered", "(unlt:DI $9 $8)"),
        ("narrow", "(reg:SI 90)"),
    ];
    let wren = Wren::new("");
    for (predicate, expected) in [
        ("immediate_operand", "int symbol"),
        ("const_int_operand", "int"),
        ("register_operand", "hard pseudo subreg"),
        ("pmode_register_operand", "hard pseudo subreg"),
        ("scratch_operand", "hard scratch"),
        ("memory_operand", "mem offset push pop step"),
        ("address_operand", "symbol hard pseudo sum narrow"),
        ("indirect_operand", "mem"),
        ("push_operand", "push"),
        ("pop_operand", "pop"),
        ("nonmemory_operand", "int symbol hard pseudo subreg"),
        ("nonimmediate_operand", "hard pseudo subreg mem offset push pop step"),
        ("general_operand", "int symbol hard pseudo subreg mem offset push pop step"),
        ("comparison_operator", "less unordered"),
        ("ordered_comparison_operator", "less"),
    ] {
        let taken = ops.iter().filter(|(_, op)| wren.passes(predicate, op, Mode::DI));
        assert_eq!(taken.map(|case| case.0).collect::<Vec<_>>().join(" "), expected, "{predicate}");
    }
}

/// "Predicates" and "Machine-Independent Predicates"
#[test]
fn a_mode_must_be_the_operands_or_hold_its_value() {
    let wren = Wren::new("");
    for (predicate, op, mode, expected) in [
        ("register_operand", "(reg:SI 90)", Mode::VOID, true),
        ("pmode_register_operand", "(reg:SI 90)", Mode::VOID, false),
        ("const_int_operand", "#-128", Mode::QI, true),
        ("const_int_operand", "#128", Mode::QI, false),
        ("general_operand", "#128", Mode::QI, false),
        ("address_operand", "$90", Mode::QI, true),
        ("const_double_operand", FLOAT, Mode::DF, true),
        ("const_double_operand", FLOAT, Mode::SF, false),
        // The manual allows this, but GCC does so only on ports without `const_wide_int`.
        ("const_double_operand", "#1", Mode::VOID, false),
    ] {
        assert_eq!(wren.passes(predicate, op, mode), expected, "{predicate} {op} {mode}");
    }
}

/// "Defining Machine-Specific Predicates"
#[test]
fn a_predicate_joins_a_code_and_a_test() {
    let wren = Wren::new(
        r#"(define_predicate "near_operand" (and (match_code "symbol_ref") (match_test "SYMBOL_REF_LOCAL_P (op)")))"#,
    );
    let ops = [r#"(symbol_ref:DI ("nest") [flags 0x2])"#, SYMBOL, "#2"];
    assert_eq!(ops.map(|op| wren.passes("near_operand", op, Mode::DI)), [true, false, false]);
}

/// "Defining Machine-Specific Predicates"
#[test]
fn a_block_runs_after_the_expression_and_may_change_its_operand() {
    let wren = Wren::new(
        r#"(define_predicate "float_reg_operand" (match_operand 0 "register_operand")
           {
             op = SUBREG_P (op) ? SUBREG_REG (op) : op;
             unsigned number = REGNO (op);
             return IN_RANGE (number, 32, 63) || !HARD_REGISTER_NUM_P (number);
           })"#,
    );
    let passes = |op| wren.passes("float_reg_operand", op, Mode::DI);
    assert_eq!(["$40", "$90", "(subreg:DI (reg:DF 40) 0)"].map(passes), [true; 3]);
    assert_eq!(["$9", "#40", "(subreg:DI (reg:DF 9) 0)"].map(passes), [false; 3]);
}

/// "Defining Machine-Specific Predicates"
#[test]
fn paths_lead_into_an_operand_and_tests_combine() {
    let wren = Wren::new(
        r#"(define_predicate "p" (if_then_else (match_code "unspec")
             (and (match_code "neg" "b") (match_code "mem" "b0") (not (match_code "mem" "a")))
             (ior (match_code "pc,code_label") (match_code "reg, subreg") (match_code "const_int" "01"))))"#,
    );
    let passes = |op| wren.passes("p", op, Mode::VOID);
    assert_eq!(
        ["(unspec [$9 (neg:DI (mem:DI $9))] 1)", "$9", "(mem:DI (plus:DI $9 #1))"].map(passes),
        [true; 3]
    );
    assert_eq!(
        ["(unspec [$9 (neg:DI $9)] 1)", "(unspec [$9] 1)", "(mem:DI $9)"].map(passes),
        [false; 3]
    );
}

/// "Defining Machine-Specific Predicates"
#[test]
fn only_a_normal_predicate_checks_the_mode_and_neither_the_range() {
    let wren = Wren::new(
        r#"(define_predicate "normal" (match_code "reg,const_int"))
           (define_special_predicate "special" (match_code "reg,const_int"))"#,
    );
    let passes = |name| ["$9", "#999"].map(|op| wren.passes(name, op, Mode::QI));
    assert_eq!(["normal", "special"].map(passes), [[false, true], [true, true]]);
}
