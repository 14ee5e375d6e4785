//! The unspecs of SSE, AVX and AVX-512 that vectorised code has.

use rtlssa_rtl::{Code, Expr, ModeClass};

use super::vectors::{Vectors, distance, select_bits, sum, work};
use super::{LaneFunction, Meaning};
use crate::ops::condition::{self, bit};
use crate::ops::{self, Scalar};
use crate::value::Value;

pub(super) fn unspec(name: &str, expr: Expr<'_>) -> Option<Meaning> {
    use Code::*;
    use Meaning::*;
    Some(match name {
        // Before GCC 11. The pattern lists what it keeps and destroys.
        "VZEROUPPER" => Barrier,
        "MASKLOAD" | "LOADU" | "STOREU" | "MOVNT" | "MOVNTDQA" | "LDDQU" => Operand(0),
        "MASKMOV" if expr.operands().next_back()?.mode().class() != ModeClass::Vector => {
            MaskedStore
        }
        "MASKMOV" if expr.mode().element().size() > Some(1) => MaskedMove,
        "GATHER" => Gather,
        "SCATTER" => Scatter,
        "VSIBADDR" => LaneAddresses,
        "US_TRUNCATE" => Lane(pack_unsigned),
        "BLENDV" => Lane(blend),
        "PSHUFB" => Lane(shuffle_bytes),
        "VPERMVAR" => Lane(|it, lane| permute(it, lane, 1, [0, 0])),
        "VPERMT2" => Lane(|it, lane| permute(it, lane, 0, [1, 2])),
        "VPERMIL" => Lane(permute_within_128_bits),
        "VPERMTI" | "VPERMIL2F128" => Lane(permute_halves),
        "INSERTPS" => Lane(insert_lane),
        "GF2P8AFFINE" => Lane(affine_transform),
        "PALIGNR" => Lane(align_bytes),
        "VTERNLOG" => Lane(ternary_logic),
        "PSADBW" => Lane(|it, lane| sum((0..8).map(|at| distance(it, lane * 8 + at, ZeroExtend)))),
        "VPMADDWDACCD" | "VPDPWSSD" => Lane(|it, lane| dot_product(it, lane, 16, SignExtend)),
        "VPMADDUBSWACCD" | "VPDPBUSD" => Lane(|it, lane| dot_product(it, lane, 8, ZeroExtend)),
        "PHMINPOSUW" => Lane(least_with_position),
        "ROUND" => match expr.operands().nth(1)?.as_int()? & !8 {
            0 | 4 => Round(f64::round_ties_even),
            1 => Round(f64::floor),
            2 => Round(f64::ceil),
            3 => Round(f64::trunc),
            _ => return None,
        },
        "PCMP" | "UNSIGNED_PCMP" if expr.mode().int_bits().is_some() => match name {
            "PCMP" => Mask(|it, lane| compare(it, lane, [Lt, Le, Ge, Gt])),
            _ => Mask(|it, lane| compare(it, lane, [Ltu, Leu, Geu, Gtu])),
        },
        "PCMP" => Lane(|it, lane| Some(compare(it, lane, [Lt, Le, Ge, Gt])?.sign_extend(1))),
        "MASKED_EQ" => Mask(|it, lane| test(it, lane, Eq)),
        "MASKED_GT" => Mask(|it, lane| test(it, lane, Gt)),
        "TESTM" => Mask(|it, lane| test_common_bits(it, lane, Ne)),
        "TESTNM" => Mask(|it, lane| test_common_bits(it, lane, Eq)),
        "MOVMSK" | "CVTINT2MASK" => Mask(|it, lane| sign(it, 0, lane)),
        "PTEST" | "KTEST" => Lane(test_all_bits),
        "KORTEST" => Lane(test_union),
        _ => return None,
    })
}

/// What `pack*` does, if `expr` is one. Up to GCC 13 its RTL has the lanes of one vector and then
/// those of the other, whereas the instruction takes 128 bits of each in turn.
pub(super) fn pack(expr: Expr<'_>) -> Option<LaneFunction> {
    if expr.code() != Code::VecConcat || expr.mode().element().size() > Some(2) {
        return None;
    }
    let (a, b) = (expr.operand(0), expr.operand(1));
    let is_pack = a.code() == b.code()
        && matches!(a.code(), Code::SsTruncate | Code::UsTruncate)
        && a.operand(0).mode().lanes() * 2 == expr.mode().lanes()
        && a.operand(0).mode().size() == expr.mode().size();
    match a.code() {
        Code::SsTruncate if is_pack => Some(pack_signed),
        Code::UsTruncate if is_pack => Some(pack_unsigned),
        _ => None,
    }
}

fn packed_lane(vectors: &Vectors, lane: u32) -> Option<Value> {
    let from = vectors.shape(0)?;
    let group = (128 / from.scalar.width()).min(from.count);
    vectors.lane((lane / group % 2) as usize, lane / (2 * group) * group + lane % group)
}

fn pack_signed(vectors: &Vectors, lane: u32) -> Option<Value> {
    let (from, to) = (vectors.shape(0)?.scalar, vectors.result.scalar);
    ops::unary(Code::SsTruncate, from, to, packed_lane(vectors, lane)?)
}

/// Narrows signed lanes to the nearest unsigned values.
fn pack_unsigned(vectors: &Vectors, lane: u32) -> Option<Value> {
    let (from, to) = (vectors.shape(0)?.scalar, vectors.result.scalar);
    let least_zero = ops::binary(Code::Smax, from, packed_lane(vectors, lane)?, Value::new(0))?;
    ops::unary(Code::UsTruncate, from, to, least_zero)
}

fn sign(vectors: &Vectors, operand: usize, lane: u32) -> Option<Value> {
    Some(vectors.lane(operand, lane)?.field(vectors.shape(operand)?.scalar.width() - 1, 1))
}

fn blend(vectors: &Vectors, lane: u32) -> Option<Value> {
    let width = vectors.width();
    let choice = vectors.part(2, lane, width)?.field(width - 1, 1);
    Some(vectors.lane(choice.bits as usize, lane)?.undefined_if(!choice.is_defined()))
}

fn shuffle_bytes(vectors: &Vectors, lane: u32) -> Option<Value> {
    let index = vectors.part(1, lane, 8)?;
    let from = lane / 16 * 16 + index.bits as u32 % 16;
    let byte = match vectors.lane(0, from) {
        _ if index.bits >= 0x80 => Value::new(0),
        Some(byte) => byte,
        // A vector of 64 bits is in the low half of a register.
        None => Value::junk(0),
    };
    Some(byte.undefined_if(!index.is_defined()))
}

/// Picks from two vectors by the operand `indices`.
fn permute(vectors: &Vectors, lane: u32, indices: usize, from: [usize; 2]) -> Option<Value> {
    let index = vectors.lane(indices, lane)?.truncate(vectors.result.count.ilog2() + 1);
    Some(vectors.of_both(from[0], from[1], index.bits as u32)?.undefined_if(!index.is_defined()))
}

fn permute_within_128_bits(vectors: &Vectors, lane: u32) -> Option<Value> {
    let index = vectors.lane(1, lane)?;
    let (group, index) = match vectors.width() {
        32 => (4, index.field(0, 2)),
        _ => (2, index.field(1, 1)),
    };
    let chosen = vectors.lane(0, lane / group * group + index.bits as u32)?;
    Some(chosen.undefined_if(!index.is_defined()))
}

fn permute_halves(vectors: &Vectors, lane: u32) -> Option<Value> {
    let half = vectors.result.count / 2;
    let choice = vectors.immediate(2)? >> (4 * (lane.checked_div(half)? % 2));
    if choice & 8 != 0 {
        return Some(Value::new(0));
    }
    vectors.of_both(0, 1, choice % 4 * half + lane % half)
}

/// Shifts each 128 bits of the first operand, above those of the second, right by so many bits.
fn align_bytes(vectors: &Vectors, lane: u32) -> Option<Value> {
    let width = vectors.width();
    let size = vectors.result.width().min(128) / 8;
    let mut value = Value::new(0);
    for byte in 0..width / 8 {
        let at = lane * width / 8 + byte;
        let from = at % size + vectors.immediate(2)? / 8;
        if from < 2 * size {
            let operand = usize::from(from < size);
            value = value.with_field(
                byte * 8,
                8,
                vectors.part(operand, at / size * size + from % size, 8)?,
            );
        }
    }
    Some(value)
}

/// Puts a lane of the first operand into the second. The third names both, and masks some to zero.
fn insert_lane(vectors: &Vectors, lane: u32) -> Option<Value> {
    let control = vectors.immediate(2)?;
    if control >> lane & 1 != 0 {
        return Some(Value::new(0));
    }
    if control >> 4 & 3 == lane { vectors.lane(0, control >> 6 & 3) } else { vectors.lane(1, lane) }
}

/// Multiplies a byte by the matrix of bits in the second operand's 64 bits, and adds the third.
fn affine_transform(vectors: &Vectors, lane: u32) -> Option<Value> {
    let (byte, matrix) = (vectors.lane(0, lane)?, vectors.part(1, lane / 8, 64)?);
    let rows = (matrix.bits as u64).to_be_bytes();
    let bit = |index: u32| ((rows[index as usize] & byte.bits as u8).count_ones() % 2) << index;
    let product: u32 = (0..8).map(bit).sum();
    let result = Value::new((product ^ vectors.immediate(2)?).into());
    Some(result.undefined_if(!byte.is_defined() || !matrix.is_defined()))
}

/// The fourth operand is the truth table. An operand that it ignores may be undefined.
fn ternary_logic(vectors: &Vectors, lane: u32) -> Option<Value> {
    fn apply(table: u32, inputs: &[Value]) -> Value {
        let Some((&first, rest)) = inputs.split_first() else {
            return Value::new(table.into()).sign_extend(1);
        };
        let rows = 1 << rest.len();
        let (ones, zeros) = (table >> rows, table % (1 << rows));
        if ones == zeros {
            return apply(zeros, rest);
        }
        select_bits(first, apply(ones, rest), apply(zeros, rest))
    }
    let input = |operand| vectors.part(operand, lane, vectors.width());
    Some(apply(vectors.immediate(3)? % 256, &[input(0)?, input(1)?, input(2)?]))
}

/// Adds to the first operand the products of the narrow parts of the others. The last is signed.
fn dot_product(vectors: &Vectors, lane: u32, width: u32, extension: Code) -> Option<Value> {
    let count = 32 / width;
    let products = (lane * count..(lane + 1) * count).map(|at| {
        let a = vectors.part(1, at, width)?;
        let a = if extension == Code::SignExtend { a.sign_extend(width) } else { a };
        work(Code::Mult, a, vectors.part(2, at, width)?.sign_extend(width))
    });
    sum(products.chain([vectors.lane(0, lane)]))
}

fn least_with_position(vectors: &Vectors, lane: u32) -> Option<Value> {
    let all: Vec<_> = (0..8).map(|at| vectors.lane(0, at)).collect::<Option<_>>()?;
    let (position, least) = all.iter().enumerate().min_by_key(|(_, value)| value.bits)?;
    let bits = match lane {
        0 => least.bits,
        1 => position as u128,
        _ => return Some(Value::new(0)),
    };
    Some(Value::new(bits).undefined_if(all.iter().any(|value| !value.is_defined())))
}

fn test(vectors: &Vectors, lane: u32, code: Code) -> Option<Value> {
    let (a, b) = (vectors.lane(0, lane)?, vectors.lane(1, lane)?);
    Some(condition::test(code, ops::compare(vectors.shape(0)?.scalar, a, b)))
}

/// The comparison that the third operand encodes. Its bit 4 only says whether a NaN signals.
fn compare(vectors: &Vectors, lane: u32, [lt, le, ge, gt]: [Code; 4]) -> Option<Value> {
    use Code::{Eq, Ge, Gt, Le, Lt, Ltgt, Ne, Ordered, Uneq, Unge, Ungt, Unle, Unlt, Unordered};
    let predicate = vectors.immediate(2)? % 16;
    let code = match (vectors.shape(0)?.scalar, predicate) {
        (Scalar::Int(_), 3) | (Scalar::Float(_), 11) => return Some(Value::new(0)),
        (Scalar::Int(_), 7) | (Scalar::Float(_), 15) => return Some(Value::new(1)),
        (Scalar::Int(_), _) => *[Eq, lt, le, Eq, Ne, ge, gt].get(predicate as usize)?,
        (Scalar::Float(_), 0..8) => {
            [Eq, Lt, Le, Unordered, Ne, Unge, Ungt, Ordered][predicate as usize]
        }
        (Scalar::Float(_), _) => [Uneq, Unlt, Unle, Eq, Ltgt, Ge, Gt][predicate as usize - 8],
    };
    test(vectors, lane, code)
}

fn test_common_bits(vectors: &Vectors, lane: u32, code: Code) -> Option<Value> {
    let common = work(Code::And, vectors.lane(0, lane)?, vectors.lane(1, lane)?)?;
    Some(condition::test(code, ops::compare(vectors.shape(0)?.scalar, common, Value::new(0))))
}

/// The flags of a test that sets only the zero flag and the carry, each if its function of all the
/// bytes of two operands gives zeros.
fn flags(vectors: &Vectors, zero: fn(u8, u8) -> u8, carry: fn(u8, u8) -> u8) -> Option<Value> {
    let (mut is_zero, mut has_carry, mut is_undefined) = (true, true, false);
    for at in 0..vectors.shape(0)?.width() / 8 {
        let (a, b) = (vectors.part(0, at, 8)?, vectors.part(1, at, 8)?);
        is_zero &= zero(a.bits as u8, b.bits as u8) == 0;
        has_carry &= carry(a.bits as u8, b.bits as u8) == 0;
        is_undefined |= !a.is_defined() || !b.is_defined();
    }
    let pair = |holds: bool, code: Code, opposite: Code| bit(if holds { code } else { opposite });
    let bits = pair(is_zero, Code::Eq, Code::Ne)
        | pair(has_carry, Code::Ltu, Code::Geu)
        | pair(is_zero || has_carry, Code::Leu, Code::Gtu);
    Some(Value::new(bits).undefined_if(is_undefined))
}

fn test_all_bits(vectors: &Vectors, _: u32) -> Option<Value> {
    flags(vectors, |a, b| a & b, |a, b| !a & b)
}

fn test_union(vectors: &Vectors, _: u32) -> Option<Value> {
    flags(vectors, |a, b| a | b, |a, b| !(a | b))
}
