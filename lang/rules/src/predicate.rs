//! GCC's predicates that rules may use without defining them, and what their names alone tell.

use crate::operator::Name;

/// The kind of constant that a predicate demands. A later kind is narrower.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Demand {
    AnyConstant,
    PowerOfTwo,
    Constant(i8),
}

pub(crate) fn demand(predicate: &str) -> Option<Demand> {
    Some(match predicate {
        "integer_zerop" | "zerop" => Demand::Constant(0),
        "integer_onep" | "integer_each_onep" | "integer_truep" => Demand::Constant(1),
        "integer_all_onesp" | "integer_minus_onep" => Demand::Constant(-1),
        "integer_pow2p" => Demand::PowerOfTwo,
        "INTEGER_CST"
        | "CONSTANT_CLASS_P"
        | "CONST_INT_P"
        | "uniform_integer_cst_p"
        | "poly_int_tree_p"
        | "integer_nonzerop"
        | "initializer_each_zero_or_onep" => Demand::AnyConstant,
        _ => return None,
    })
}

/// The narrowest demand among `predicates`.
pub(crate) fn narrowest_demand(predicates: &[Name]) -> Option<Demand> {
    predicates.iter().filter_map(|name| demand(name)).max()
}

/// Whether a pattern may use it without `define_predicates`.
pub(crate) fn is_predicate(name: &str) -> bool {
    demand(name).is_some()
        || name.starts_with("real_") && is_never_of_integers(name)
        || matches!(
            name,
            "SSA_NAME" | "tree_expr_nonnegative_p" | "tree_expr_nonzero_p" | "single_use"
        )
}

/// The questions to which every integer, its type and its mode say no.
pub(crate) fn is_never_of_integers(name: &str) -> bool {
    matches!(
        name,
        "FLOAT_TYPE_P"
            | "SCALAR_FLOAT_TYPE_P"
            | "DECIMAL_FLOAT_TYPE_P"
            | "COMPLEX_FLOAT_TYPE_P"
            | "FIXED_POINT_TYPE_P"
            | "POINTER_TYPE_P"
            | "VOID_TYPE_P"
            | "FUNC_OR_METHOD_TYPE_P"
            | "VECTOR_TYPE_P"
            | "VECTOR_INTEGER_TYPE_P"
            | "VECTOR_FLOAT_TYPE_P"
            | "VECTOR_BOOLEAN_TYPE_P"
            | "ALL_FRACT_MODE_P"
            | "VECTOR_MODE_P"
            | "TYPE_SATURATING"
            | "TREE_SIDE_EFFECTS"
            | "HONOR_NANS"
            | "HONOR_SNANS"
            | "HONOR_INFINITIES"
            | "HONOR_SIGNED_ZEROS"
            | "HONOR_SIGN_DEPENDENT_ROUNDING"
            | "tree_expr_nan_p"
            | "tree_expr_maybe_nan_p"
            | "tree_expr_maybe_infinite_p"
            | "tree_expr_maybe_signaling_nan_p"
            | "tree_expr_maybe_real_minus_zero_p"
            | "real_zerop"
            | "real_onep"
            | "real_minus_onep"
            | "integer_valued_real_p"
            | "uniform_vector_p"
            | "bitmask_inv_cst_vector_p"
    )
}
