//! The models of GCC's helpers, and rules as people write them.

use rtlssa_rules::Semantics::{Rtl, Tree};
use rtlssa_rules::{Prover, Rules, Verdict};

use super::{judge, with_z3};

/// In these, `@a` is -100 and `@b` is 24, both `int8`.
#[test]
fn helpers_give_what_gcc_documents() {
    for fact in [
        "wi::cmp (A, B, SIGNED) == -1 && wi::cmpu (A, B) == 1 && wi::cmps (A, A) == 0",
        "wi::smin (A, B) == A && wi::umin (A, B) == B && wi::max (A, B, UNSIGNED) == A",
        "wi::abs (A) == 100 && wi::sext (B, 5) == -8 && wi::sext (B, 6) == 24 && wi::sext (A, 9) == A",
        "wi::div_trunc (A, B, SIGNED) == -4 && wi::udiv_trunc (A, B) == 6",
        "wi::smod_trunc (A, B) == -4 && wi::mod_trunc (A, B, UNSIGNED) == 12",
        "wi::clrsb (A) == 0 && wi::clrsb (B) == 2 && wi::ffs (B) == 4 && wi::parity (B) == 0",
        "wi::min_precision (B, SIGNED) == 6 && wi::min_precision (B, UNSIGNED) == 5",
        "A.to_uhwi () == 156 && A.to_shwi () == -100 && A.get_precision () == 8",
        "wi::fits_to_tree_p (wi::to_widest (@a) - 28, type) && !wi::fits_to_tree_p (wi::to_widest (@a) - 29, type)",
        "wi::fits_shwi_p (wi::to_widest (@a)) && !wi::fits_uhwi_p (wi::to_widest (@a))",
        "tree_int_cst_min_precision (@a, SIGNED) == 8 && tree_int_cst_min_precision (@b, UNSIGNED) == 5",
        "tree_int_cst_min_precision (integer_zero_node, SIGNED) == 1",
        "tree_floor_log2 (@b) == 4 && tree_ctz (@b) == 3 && INTVAL (@a) == -100",
        "compare_tree_int (@a, 0) == -1 && compare_tree_int (@b, 24) == 0 && compare_tree_int (@b, 3) == 1",
        "pow2p_hwi (64) && !pow2p_hwi (0) && pow2_or_zerop (0) && !pow2_or_zerop (24)",
        "clz_hwi (1) == 63 && ctz_hwi (0) == 64 && popcount_hwi (-1) == 64 && ffs_hwi (0) == 0",
        "floor_log2 (0) == -1 && ceil_log2 (0) == 0 && ceil_log2 (8) == 3 && ceil_log2 (9) == 4",
        "least_bit_hwi (24) == 8 && abs_hwi (-3) == 3 && sext_hwi (255, 8) == -1 && zext_hwi (-1, 8) == 255",
        "IN_RANGE (-1, -2, 3) && !IN_RANGE (4, -2, 3) && MIN (-1, 2) == -1 && MAX (-1, 2) == 2",
        "GET_MODE_MASK (TYPE_MODE (type)) == 255 && GET_MODE_SIZE (TYPE_MODE (type)) == 1",
        "operand_equal_p (@a, @a) && INTVAL (fold_build2 (PLUS_EXPR, type, @a, integer_one_node)) == -99",
        "TREE_OVERFLOW (force_fit_type (type, wi::to_widest (@a) - 29, 1, false))",
        "!TREE_OVERFLOW (force_fit_type (type, wi::to_widest (@a) - 28, 1, false))",
        "wi::multiple_of_p (A, 0, SIGNED) && wi::sdiv_trunc (A, 0) == A && wi::umod_trunc (A, 0) == 0",
        "wi::lts_p (B, 200) && wi::gts_p (A, -200) && wi::cmps (B, 256) == -1",
        "A == 156 && (A | 0) != 156 && (A | 0) == -100",
        "wi::mask (0x100000002, false, 8) == 3 && wi::zext (A, 0x100000003) == 4",
        "wi::only_sign_bit_p (B - B, 9) && !wi::only_sign_bit_p (A - 28, 9) && wi::only_sign_bit_p (B, 4)",
        "integer_zerop (int_const_binop (LSHIFT_EXPR, @a, @b)) && !int_const_binop (RSHIFT_EXPR, @b, @a)",
        "INTVAL (int_const_binop (EXACT_DIV_EXPR, @a, @b)) == -4 && !int_const_binop (LT_EXPR, @a, @b)",
        "types_match (const_binop (PLUS_EXPR, unsigned_char_type_node, @a, @b), type)",
        "!TREE_OVERFLOW (const_binop (EQ_EXPR, type, int_const_binop (MULT_EXPR, @a, @b), @b))",
    ] {
        let verdict = wrong_where("", fact);
        assert_eq!(verdict.name(), "refuted", "{fact}\n{verdict}");
    }
    for (call, kind) in
        [("add (A, A", -1), ("sub (B + B, A", 1), ("mul (A, B", 2), ("add (A, B", 0)]
    {
        let statements = format!("wi::overflow_type overflow; wi::{call}, SIGNED, &overflow);");
        assert_eq!(wrong_where(&statements, &format!("overflow == {kind}")).name(), "refuted");
    }
}

#[test]
fn what_the_model_would_get_wrong_is_unsupported() {
    for value in [
        "wi::lshift (wi::to_widest (@b), 126) == 0",
        "wi::lrshift (wi::to_widest (@a), 130) == 0",
        "wi::zext (wi::to_widest (@a), 130) == 0",
        "wi::umod_trunc (wi::to_widest (@a), 7) == 0",
        "wi::get_precision (wi::to_widest (@a))",
        "wi::ltu_p (B, 256)",
        "tree_to_uhwi (@a)",
        "wide_int_to_tree (uint64_type_node, -1)",
        "invert_tree_comparison (LT_EXPR, true)",
        "int_const_binop (PLUS_EXPR, @a, @b, -1)",
    ] {
        let verdict = wrong_where("", value).to_string();
        assert!(verdict.contains("model"), "{value}\n{verdict}");
    }
}

/// The verdict on a rule that is wrong just where `fact` holds after `statements`.
fn wrong_where(statements: &str, fact: &str) -> Verdict {
    let rule = format!(
        "#define A wi::to_wide (@a)\n#define B wi::to_wide (@b)
         (simplify (bit_xor INTEGER_CST@a INTEGER_CST@b)
           (if (types_match (type, signed_char_type_node) && A == -100 && B == 24)
             (with {{ {statements} }} (if ({fact}) @a))))"
    );
    judge(&Prover::new(Tree), &rule)
}

#[test]
#[ignore = "needs z3"]
fn everyday_rules_are_proved_under_both_semantics() {
    let rules = Rules::parse("everyday.pd", include_str!("everyday.pd")).unwrap();
    let mut misses = Vec::new();
    for semantics in [Tree, Rtl] {
        let prover = with_z3(semantics);
        let verdicts = rules.simplifications().map(|form| (form, prover.prove(&rules, form)));
        let unproved = verdicts.filter(|(_, verdict)| verdict.name() != "proved");
        misses.extend(unproved.map(|(form, why)| format!("{semantics:?} {}: {why}", form.place())));
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}
