//! The unspecs of Advanced SIMD that vectorised code has, under AArch64's names.

use rtlssa_rtl::{Code, Expr, ModeClass};

use super::vectors::{Vectors, distance, select_bits, sum, work};
use super::{LaneFunction, Meaning, unspec_name};
use crate::ops::{self, Scalar};
use crate::value::Value;

pub(super) fn unspec(name: &str) -> Option<Meaning> {
    use Code::*;
    use Meaning::*;
    Some(match name {
        "LD1" | "ST1" => Operand(0),
        "LD2" => Lane(|it, lane| load_structures(it, lane, 2)),
        "LD3" => Lane(|it, lane| load_structures(it, lane, 3)),
        "LD4" => Lane(|it, lane| load_structures(it, lane, 4)),
        "ST2" => Lane(|it, lane| store_structures(it, lane, 2)),
        "ST3" => Lane(|it, lane| store_structures(it, lane, 3)),
        "ST4" => Lane(|it, lane| store_structures(it, lane, 4)),
        "CONCAT" => Lane(concatenate),
        "TBL" => Lane(look_up),
        "BSL" => Lane(|it, lane| {
            Some(select_bits(it.lane(0, lane)?, it.lane(1, lane)?, it.lane(2, lane)?))
        }),
        // The third operand is the mask of the sign.
        "COPYSIGN" => Lane(|it, lane| {
            Some(select_bits(it.lane(2, lane)?, it.lane(1, lane)?, it.lane(0, lane)?))
        }),
        "UHADD" => Lane(|it, lane| average(it, lane, ZeroExtend, 0)),
        "SHADD" => Lane(|it, lane| average(it, lane, SignExtend, 0)),
        "URHADD" => Lane(|it, lane| average(it, lane, ZeroExtend, 1)),
        "SRHADD" => Lane(|it, lane| average(it, lane, SignExtend, 1)),
        "UABDL" => Lane(|it, lane| distance(it, lane, ZeroExtend)),
        "SABDL" => Lane(|it, lane| distance(it, lane, SignExtend)),
        "UABDL2" => Lane(|it, lane| distance(it, lane + it.result.count, ZeroExtend)),
        "SABDL2" => Lane(|it, lane| distance(it, lane + it.result.count, SignExtend)),
        "UABAL" => Lane(|it, lane| work(Plus, distance(it, lane, ZeroExtend)?, it.lane(2, lane)?)),
        "SABAL" => Lane(|it, lane| work(Plus, distance(it, lane, SignExtend)?, it.lane(2, lane)?)),
        "UADDLP" | "UADDLV" => Lane(|it, lane| add_neighbours(it, lane, ZeroExtend)),
        "SADDLP" | "SADDLV" => Lane(|it, lane| add_neighbours(it, lane, SignExtend)),
        "UADALP" => {
            Lane(|it, lane| work(Plus, add_neighbours(it, lane, ZeroExtend)?, it.lane(1, lane)?))
        }
        "SADALP" => {
            Lane(|it, lane| work(Plus, add_neighbours(it, lane, SignExtend)?, it.lane(1, lane)?))
        }
        "UDOT" => Lane(|it, lane| dot_product(it, lane, [ZeroExtend, ZeroExtend])),
        "SDOT" => Lane(|it, lane| dot_product(it, lane, [SignExtend, SignExtend])),
        "USDOT" => Lane(|it, lane| dot_product(it, lane, [ZeroExtend, SignExtend])),
        "ADDP" | "FADDV" => Lane(|it, lane| pairwise(it, lane, Plus)),
        "FMAXNMV" => Lane(|it, lane| reduce_floats(it, lane, f64::max)),
        "FMINNMV" => Lane(|it, lane| reduce_floats(it, lane, f64::min)),
        _ => return None,
    })
}

/// A conversion to integers, whose rounded floats have the mode of those integers.
///
/// ```text
/// (fix:V4SI (unspec:V4SI [(reg:V4SF 92)] UNSPEC_FRINTZ))
/// ```
pub(super) fn conversion(expr: Expr<'_>) -> Option<LaneFunction> {
    use Code::{Fix, UnsignedFix};
    if !matches!(expr.code(), Fix | UnsignedFix)
        || expr.operand(0).mode().element().class() != ModeClass::Int
    {
        return None;
    }
    Some(match (expr.code(), unspec_name(expr.operand(0))?) {
        (Fix, "FRINTZ") => |it, lane| convert(it, lane, Fix, f64::trunc),
        (Fix, "FRINTM") => |it, lane| convert(it, lane, Fix, f64::floor),
        (Fix, "FRINTP") => |it, lane| convert(it, lane, Fix, f64::ceil),
        (Fix, "FRINTA") => |it, lane| convert(it, lane, Fix, f64::round),
        (UnsignedFix, "FRINTZ") => |it, lane| convert(it, lane, UnsignedFix, f64::trunc),
        _ => return None,
    })
}

fn convert(vectors: &Vectors, lane: u32, code: Code, round: fn(f64) -> f64) -> Option<Value> {
    let from @ Scalar::Float(format) = vectors.shape(0)?.scalar else { return None };
    ops::unary(code, from, vectors.result.scalar, format.map(vectors.lane(0, lane)?, round))
}

/// Memory has structures of `fields` lanes, and each register gets one field of all of them.
fn load_structures(vectors: &Vectors, lane: u32, fields: u32) -> Option<Value> {
    let count = structures(vectors, fields)?;
    vectors.part(0, lane % count * fields + lane / count, vectors.width())
}

fn store_structures(vectors: &Vectors, lane: u32, fields: u32) -> Option<Value> {
    let count = structures(vectors, fields)?;
    vectors.part(0, lane % fields * count + lane / fields, vectors.width())
}

/// How many structures the registers hold. Before GCC 12 their mode was an integer's.
fn structures(vectors: &Vectors, fields: u32) -> Option<u32> {
    let is_plain = !vectors.is_big_endian && vectors.operands.len() == 1;
    if is_plain && vectors.result.count >= fields {
        Some(vectors.result.count / fields)
    } else {
        None
    }
}

fn concatenate(vectors: &Vectors, lane: u32) -> Option<Value> {
    if vectors.is_big_endian { None } else { vectors.of_both(0, 1, lane) }
}

/// An index past the end of the table gives zero.
fn look_up(vectors: &Vectors, lane: u32) -> Option<Value> {
    if vectors.is_big_endian && vectors.shape(0)?.width() > 128 {
        return None;
    }
    let index = vectors.lane(1, lane)?;
    let byte = vectors.part(0, index.bits as u32, 8).unwrap_or_default();
    Some(byte.undefined_if(!index.is_defined()))
}

fn average(vectors: &Vectors, lane: u32, extension: Code, rounding: u64) -> Option<Value> {
    let terms = [0, 1].map(|operand| vectors.widened(operand, lane, extension));
    Some(sum(terms.into_iter().chain([Some(rounding.into())]))?.field(1, vectors.width()))
}

/// The sum of as many lanes of the first operand as there are for each lane of the result.
fn add_neighbours(vectors: &Vectors, lane: u32, extension: Code) -> Option<Value> {
    let group = vectors.shape(0)?.count / vectors.result.count;
    sum((lane * group..(lane + 1) * group).map(|at| vectors.widened(0, at, extension)))
}

fn dot_product(vectors: &Vectors, lane: u32, [first, second]: [Code; 2]) -> Option<Value> {
    if vectors.operands.len() != 2 {
        return None;
    }
    sum((lane * 4..lane * 4 + 4).map(|at| {
        work(Code::Mult, vectors.widened(0, at, first)?, vectors.widened(1, at, second)?)
    }))
}

/// Combines each two neighbours among the lanes of all operands.
pub(super) fn pairwise(vectors: &Vectors, lane: u32, code: Code) -> Option<Value> {
    let (a, b) = (vectors.of_both(0, 1, 2 * lane)?, vectors.of_both(0, 1, 2 * lane + 1)?);
    ops::binary(code, vectors.result.scalar, a, b)
}

/// Folds the lanes into the first.
fn reduce_floats(vectors: &Vectors, lane: u32, combine: fn(f64, f64) -> f64) -> Option<Value> {
    let shape = vectors.shape(0)?;
    let Scalar::Float(format) = shape.scalar else { return None };
    if lane > 0 {
        return Some(Value::new(0));
    }
    let mut lanes = (1..shape.count).map(|at| vectors.lane(0, at));
    lanes.try_fold(vectors.lane(0, 0)?, |total, next| Some(format.zip(total, next?, combine)))
}
