//! The operators that rules may name, by their tree names and by RTL's.

use std::sync::Arc;

use crate::builtins::is_float_function;

pub(crate) type Name = Arc<str>;

/// How an operation reads its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sign {
    /// As their type says, which is how tree codes work.
    OfType,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rounding {
    ToZero,
    Down,
    Up,
    /// Halves go away from zero.
    Nearest,
    /// It is undefined if there is a remainder.
    Exact,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Order {
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Conversion {
    /// To any width.
    Any,
    /// To a type of the same width.
    View,
    Extend(Sign),
    Truncate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Logic {
    And,
    Or,
    Xor,
}

/// An operation on integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Plus,
    Minus,
    Mult,
    Negate,
    Abs(Sign),
    /// The magnitude of a signed number, as an unsigned one.
    Magnitude,
    Div(Rounding, Sign),
    Mod(Rounding, Sign),
    Min(Sign),
    Max(Sign),
    Not,
    Bitwise(Logic),
    /// These three are for booleans only.
    TruthNot,
    Truth(Logic),
    /// `&&` or `||`, whose second operand may not be evaluated.
    ShortCircuit(Logic),
    ShiftLeft,
    ShiftRight(Sign),
    RotateLeft,
    RotateRight,
    Equal,
    Unequal,
    Compare(Order, Sign),
    Choose,
    Convert(Conversion),
    Identity,
    Popcount,
    Parity,
    LeadingZeros,
    TrailingZeros,
    /// With the width of a builtin's unsigned operand.
    SwapBytes(Option<u8>),
}

impl Op {
    pub(crate) fn arity(self) -> usize {
        use Op::*;
        match self {
            Choose => 3,
            Negate | Abs(_) | Magnitude | Not | TruthNot | Convert(_) | Identity => 1,
            Popcount | Parity | LeadingZeros | TrailingZeros | SwapBytes(_) => 1,
            _ => 2,
        }
    }

    pub(crate) fn is_comparison(self) -> bool {
        matches!(self, Self::Equal | Self::Unequal | Self::Compare(..))
    }

    /// Whether the second operand is a count, whose type is its own.
    pub(crate) fn is_shift(self) -> bool {
        matches!(self, Self::ShiftLeft | Self::ShiftRight(_) | Self::RotateLeft | Self::RotateRight)
    }

    /// The operation that gives the same for the operands in the other order.
    pub(crate) fn swapped(self) -> Option<Self> {
        use {Op::*, Order::*};
        match self {
            Plus | Mult | Min(_) | Max(_) | Bitwise(_) | Truth(_) | Equal | Unequal => Some(self),
            Compare(Less, sign) => Some(Compare(Greater, sign)),
            Compare(Greater, sign) => Some(Compare(Less, sign)),
            Compare(AtMost, sign) => Some(Compare(AtLeast, sign)),
            Compare(AtLeast, sign) => Some(Compare(AtMost, sign)),
            _ => None,
        }
    }

    /// The comparison that gives the opposite answer.
    pub(crate) fn reversed(self) -> Option<Self> {
        use {Op::*, Order::*};
        match self {
            Equal => Some(Unequal),
            Unequal => Some(Equal),
            Compare(Less, sign) => Some(Compare(AtLeast, sign)),
            Compare(AtLeast, sign) => Some(Compare(Less, sign)),
            Compare(AtMost, sign) => Some(Compare(Greater, sign)),
            Compare(Greater, sign) => Some(Compare(AtMost, sign)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Integer(Op),
    /// The code of a leaf, which is a predicate by its name.
    Leaf,
    /// It works on floats, pointers, vectors or complex numbers, so no integer rule can have it.
    Foreign,
    /// It may work on integers, but is not known here.
    Unknown,
    /// It pads a list, and is never matched or made.
    Null,
}

#[derive(Clone, Debug)]
pub(crate) struct Operator {
    pub(crate) name: Name,
    pub(crate) meaning: Meaning,
    /// Functions have none on record.
    pub(crate) arity: Option<usize>,
}

/// Two names of one operation are equal.
impl PartialEq for Operator {
    fn eq(&self, other: &Self) -> bool {
        self.meaning == other.meaning
            && (matches!(self.meaning, Meaning::Integer(_)) || self.name == other.name)
    }
}

impl Operator {
    /// The operator called `name`: a tree code, with or without `_EXPR`, an RTL code or a function.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let make = |name: &str, meaning, arity| Some(Self { name: name.into(), meaning, arity });
        let lower = name.to_ascii_lowercase();
        let code = lower.strip_suffix("_expr").unwrap_or(&lower);
        let function = name.strip_prefix("CFN_").unwrap_or(name);
        if function == name
            && let Some(op) = integer_op(code)
        {
            make(code, Meaning::Integer(op), Some(op.arity()))
        } else if matches!(name, "INTEGER_CST" | "SSA_NAME") {
            make(name, Meaning::Leaf, Some(0))
        } else if let Some((meaning, arity)) = other_code(code) {
            make(code, meaning, arity)
        } else if ["BUILT_IN_", "IFN_"].iter().any(|prefix| function.starts_with(prefix)) {
            make(function, meaning_of_function(function), None)
        } else {
            Self::named(&format!("IFN_{}", name.strip_prefix("CFN_")?))
        }
    }

    pub(crate) fn op(&self) -> Option<Op> {
        if let Meaning::Integer(op) = self.meaning { Some(op) } else { None }
    }
}

fn integer_op(name: &str) -> Option<Op> {
    use {Op::*, Order::*, Rounding::*, Sign::*};
    Some(match name {
        "plus" => Plus,
        "minus" => Minus,
        "mult" => Mult,
        "negate" | "neg" => Negate,
        "abs" => Abs(OfType),
        "absu" => Magnitude,
        "trunc_div" => Div(ToZero, OfType),
        "floor_div" => Div(Down, OfType),
        "ceil_div" => Div(Up, OfType),
        "round_div" => Div(Nearest, OfType),
        "exact_div" => Div(Exact, OfType),
        "div" => Div(ToZero, Signed),
        "udiv" => Div(ToZero, Unsigned),
        "trunc_mod" => Mod(ToZero, OfType),
        "floor_mod" => Mod(Down, OfType),
        "ceil_mod" => Mod(Up, OfType),
        "round_mod" => Mod(Nearest, OfType),
        "mod" => Mod(ToZero, Signed),
        "umod" => Mod(ToZero, Unsigned),
        "min" => Min(OfType),
        "smin" => Min(Signed),
        "umin" => Min(Unsigned),
        "max" => Max(OfType),
        "smax" => Max(Signed),
        "umax" => Max(Unsigned),
        "bit_not" | "not" => Not,
        "bit_and" | "and" => Bitwise(Logic::And),
        "bit_ior" | "ior" => Bitwise(Logic::Or),
        "bit_xor" | "xor" => Bitwise(Logic::Xor),
        "truth_not" => TruthNot,
        "truth_and" => Truth(Logic::And),
        "truth_andif" => ShortCircuit(Logic::And),
        "truth_or" => Truth(Logic::Or),
        "truth_orif" => ShortCircuit(Logic::Or),
        "truth_xor" => Truth(Logic::Xor),
        "lshift" | "ashift" => ShiftLeft,
        "rshift" => ShiftRight(OfType),
        "ashiftrt" => ShiftRight(Signed),
        "lshiftrt" => ShiftRight(Unsigned),
        "lrotate" | "rotate" => RotateLeft,
        "rrotate" | "rotatert" => RotateRight,
        "eq" => Equal,
        "ne" => Unequal,
        "lt" => Compare(Less, OfType),
        "le" => Compare(AtMost, OfType),
        "gt" => Compare(Greater, OfType),
        "ge" => Compare(AtLeast, OfType),
        "ltu" => Compare(Less, Unsigned),
        "leu" => Compare(AtMost, Unsigned),
        "gtu" => Compare(Greater, Unsigned),
        "geu" => Compare(AtLeast, Unsigned),
        "cond" | "if_then_else" => Choose,
        "convert" | "nop" => Convert(Conversion::Any),
        "view_convert" => Convert(Conversion::View),
        "sign_extend" => Convert(Conversion::Extend(Signed)),
        "zero_extend" => Convert(Conversion::Extend(Unsigned)),
        "truncate" => Convert(Conversion::Truncate),
        "non_lvalue" | "paren" => Identity,
        "popcount" => Popcount,
        "parity" => Parity,
        "clz" => LeadingZeros,
        "ctz" => TrailingZeros,
        "bswap" => SwapBytes(None),
        _ => return None,
    })
}

fn other_code(name: &str) -> Option<(Meaning, Option<usize>)> {
    use Meaning::*;
    let (meaning, arity) = match name {
        "null" => return Some((Null, None)),
        "constructor" | "real_cst" | "vector_cst" | "complex_cst" | "fixed_cst"
        | "poly_int_cst" | "string_cst" => return Some((Foreign, None)),
        "addr" | "float" | "fix_trunc" | "fixed_convert" | "addr_space_convert" | "realpart"
        | "imagpart" | "conj" | "vec_duplicate" | "vec_unpack_hi" | "vec_unpack_lo" => (Foreign, 1),
        "pointer_plus" | "pointer_diff" | "rdiv" | "complex" | "mem_ref" | "ordered"
        | "unordered" | "unlt" | "unle" | "ungt" | "unge" | "uneq" | "ltgt" | "vec_series"
        | "vec_pack_trunc" => (Foreign, 2),
        "vec_cond" | "vec_perm" | "obj_type_ref" | "dot_prod" | "sad" => (Foreign, 3),
        "mult_highpart" | "widen_mult" | "widen_plus" | "widen_minus" | "widen_sum"
        | "widen_lshift" => (Unknown, 2),
        "bit_field_ref" | "bit_insert" | "widen_mult_plus" | "widen_mult_minus" => (Unknown, 3),
        _ => return None,
    };
    Some((meaning, Some(arity)))
}

fn meaning_of_function(name: &str) -> Meaning {
    let bits = name.strip_prefix("BUILT_IN_BSWAP").and_then(|bits| bits.parse().ok());
    match bits {
        Some(bits) => Meaning::Integer(Op::SwapBytes(Some(bits))),
        None if is_float_function(name) || name.starts_with("IFN_COND_") => Meaning::Foreign,
        None => Meaning::Unknown,
    }
}
