use rtlssa_cfg::arbitrary::check;
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::{Code, CodeClass, read_str};

use super::{assert_fixed_point, edges, first_pattern, slim, with_pattern};

/// What GCC prints after a code and its mode.
fn contents(code: Code) -> String {
    let operands = |count| " (reg:SI 90)".repeat(count);
    let special = match code.name() {
        "UnKnown" | "return" | "simple_return" | "eh_return" | "pc" | "cc0" | "scratch"
        | "debug_marker" => "",
        "value" => " 3:4",
        "debug_expr" => " D#1",
        "debug_implicit_ptr" | "debug_parameter_ref" => " x",
        "expr_list" => " (pc) (nil)",
        "insn_list" | "int_list" => " 4 (nil)",
        "sequence" | "parallel" | "concatn" => " [ (pc) (const_int 0 [0]) ]",
        "addr_vec" => " [ (label_ref 4) ]",
        "addr_diff_vec" => " (label_ref 3) [ (label_ref 4) ] (const_int 0 [0]) (pc)",
        "asm_input" => r#" ("nop") a.c:1"#,
        "asm_operands" => r#" ("mov") ("=r") 1 [ (pc) ] [ (asm_input ("g")) ] [ (label_ref 4) ]"#,
        "unspec" | "unspec_volatile" => " [ (pc) ] UNSPEC_X",
        "const_int" => " -2 [0xfffffffffffffffe]",
        "const_wide_int" => " 0x10000000000000002",
        "const_poly_int" => " [1, 2]",
        "const_fixed" => " 0.5",
        "const_double" => " 2.5e+0 [0x0.ap+2]",
        "const_vector" => " [ (const_int 0 [0]) repeated x4 ]",
        "const_string" | "symbol_ref" => r#" ("a b")"#,
        "reg" | "label_ref" => " 90",
        "subreg" => " (reg:DI 90) 4",
        "mem" => " (reg:DI 90) [1 x+0 S4 A32]",
        "var_location" => " x (pc)",
        "use" | "clobber" | "const" | "high" | "strict_low_part" | "entry_value" => &operands(1),
        "set" | "call" | "cond_exec" | "trap_if" | "concat" | "lo_sum" | "pre_modify"
        | "post_modify" => &operands(2),
        "prefetch" => &operands(3),
        _ => &operands(match code.class() {
            CodeClass::Unary | CodeClass::AutoInc => 1,
            CodeClass::Binary | CodeClass::Commutative | CodeClass::Comparison => 2,
            CodeClass::Ternary | CodeClass::BitField => 3,
            _ => panic!("the test has no example of {code}"),
        }),
    };
    special.into()
}

#[test]
fn every_code_is_printed_as_it_was_read() {
    for &code in Code::ALL.iter().filter(|&&code| code != Code::Nil) {
        let written = format!("({code}/v:SI{})", contents(code));
        let func = with_pattern(&written);
        assert_eq!(first_pattern(&func).code(), code);
        let printed = first_pattern(&func).to_string();
        assert_eq!(printed.split_whitespace().collect::<Vec<_>>().join(" "), written);
        assert!(!first_pattern(&func).slim().to_string().contains('\n'));
    }
}

#[test]
fn random_functions_survive_both_syntaxes() {
    check(300, |recipe: &FunctionRecipe| {
        let func = recipe.build();
        assert_fixed_point(&func);
        for text in [func.to_string(), func.compact().to_string()] {
            let reread = read_str(&text).unwrap().remove(0);
            assert_eq!((slim(&reread), edges(&reread)), (slim(&func), edges(&func)));
        }
    });
}
