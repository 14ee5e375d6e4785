//! The common operands of SVE. The rest are unknown.

use rtlssa_rtl::{Code, Expr, PolyInt, View};

use super::address::{self, Address, is_multiple, per_quadword};
use super::immediate::{self, is_one_field, ones};
use super::vector;
use crate::{Port, Strictness};

pub(super) fn install(port: &mut Port) {
    lengths(port);
    immediates(port);
    memory(port);
}

fn length_of(constant: Expr<'_>) -> Option<i64> {
    if let View::PolyInt(value) = constant.view() { per_quadword(value) } else { None }
}

/// `cntb` to `cntd` count the lanes in 1 to 16 vectors.
fn is_lane_count(length: i64) -> bool {
    [2, 4, 8, 16].into_iter().any(|lanes| is_multiple(length, lanes, 1..17))
}

pub(super) fn is_count(constant: Expr<'_>) -> bool {
    length_of(constant).is_some_and(is_lane_count)
}

fn lengths(port: &mut Port) {
    port.function("aarch64_sve_cnt_immediate_p", |_, args| Some(is_count(args.expr(0)?)));
    port.function("aarch64_sve_scalar_inc_dec_immediate_p", |_, args| {
        Some(length_of(args.expr(0)?).is_some_and(|length| is_lane_count(length.wrapping_abs())))
    });
    port.function("aarch64_sve_vector_inc_dec_immediate_p", |_, args| {
        let constant = args.expr(0)?;
        let lanes = i64::from(128 / vector::lane_bits(constant.mode())?.max(8));
        let length = vector::splat(constant).and_then(length_of);
        Some(length.is_some_and(|length| is_multiple(length.wrapping_abs(), lanes, 1..17)))
    });
    // `addpl` and `addvl` add -32 to 31 predicates or vectors.
    port.function("aarch64_sve_addvl_addpl_immediate_p", |_, args| {
        let fits = |length| [2, 16].into_iter().any(|size| is_multiple(length, size, -32..32));
        Some(length_of(args.expr(0)?).is_some_and(fits))
    });
}

fn immediates(port: &mut Port) {
    let number = |constant: Expr<'_>| vector::element(constant).as_int();
    port.function("aarch64_sve_arith_immediate_p", move |_, args| {
        let mask = ones(vector::lane_bits(args.mode(0)?)?);
        let is_negated = args.flag(2)?;
        let value = number(args.expr(1)?)
            .map(|value| if is_negated { value.wrapping_neg() } else { value });
        Some(value.is_some_and(|value| is_one_field(value as u64 & mask, 8, 16)))
    });
    port.function("aarch64_sve_bitmask_immediate_p", move |_, args| {
        let constant = args.expr(0)?;
        let bits = vector::lane_bits(constant.mode())?;
        Some(number(constant).is_some_and(|value| immediate::is_logical(value as u64, bits)))
    });
    port.function("aarch64_sve_dup_immediate_p", move |_, args| {
        let fits = |value| [1, 256].into_iter().any(|unit| is_multiple(value, unit, -128..128));
        Some(number(args.expr(0)?).is_some_and(fits))
    });
    port.function("aarch64_sve_cmp_immediate_p", move |_, args| {
        let range = if args.flag(1)? { -16..16 } else { 0..128 };
        Some(number(args.expr(0)?).is_some_and(|value| range.contains(&value)))
    });
    port.define("aarch64_sve_index_immediate_p(x)", "aarch64_sve_cmp_immediate_p (x, true)");
    port.function("aarch64_sve_float_arith_immediate_p", |_, args| {
        let sign = if args.flag(1)? { -1.0 } else { 1.0 };
        let value = vector::element(args.expr(0)?).as_float();
        Some(value.is_some_and(|value| [0.5, 1.0].contains(&(sign * value))))
    });
    port.function("aarch64_sve_float_mul_immediate_p", |_, args| {
        Some(
            vector::element(args.expr(0)?)
                .as_float()
                .is_some_and(|value| [0.5, 2.0].contains(&value)),
        )
    });
}

fn memory(port: &mut Port) {
    type Fits = fn(PolyInt, i64) -> Option<bool>;
    let offsets: [(&str, Fits); 2] = [
        ("aarch64_sve_ld1r_operand_p", |offset, size| {
            Some(is_multiple(offset.to_constant()?, size, 0..64))
        }),
        ("aarch64_sve_ldr_operand_p", |offset, size| {
            Some(is_multiple(per_quadword(offset)?, size, -256..256))
        }),
    ];
    for (name, fits) in offsets {
        port.function(name, move |env, args| {
            let mem = args.expr(0)?;
            if mem.code() != Code::Mem {
                return Some(false);
            }
            let Some(Address::Offset(base, offset)) = Address::of(mem.operand(0)) else {
                return Some(false);
            };
            let is_near = fits(offset, address::size_of(mem.mode())) == Some(true);
            Some(is_near && env.is_address(mem.mode(), base, Strictness::Loose).known()?)
        });
    }
}
