//! The functions that the descriptions call, under the names that GCC's uses.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass, SymbolFlags};

use super::address::{self, Access, Address};
use super::immediate::{self, ones};
use super::symbol::{self, Reach};
use super::vector::{self, Use};
use super::{condition, is_on, sve};
use crate::{Args, Env, Object, Port, Strictness};

pub(super) fn install(port: &mut Port) {
    integers(port);
    bit_fields(port);
    floats(port);
    vectors(port);
    symbols(port);
    addresses(port);
    port.function("aarch64_get_condition_code", |_, args| {
        Some(condition::encoding(args.expr(0)?).map_or(-1, |code| code as i64))
    });
}

fn integers(port: &mut Port) {
    port.function("aarch64_uimm12_shift", |_, args| Some(immediate::is_arithmetic(args.int(0)?)));
    type Test = fn(u64, u32) -> bool;
    let tests: [(&str, Test); 3] = [
        ("aarch64_bitmask_imm", immediate::is_logical),
        ("aarch64_move_imm", immediate::is_move),
        ("aarch64_and_bitmask_imm", immediate::is_two_masks),
    ];
    for (name, test) in tests {
        port.function(name, move |_, args| {
            let value = args.int(0)? as u64;
            Some(args.mode(1)?.int_bits().is_some_and(|bits| test(value, bits)))
        });
    }
    port.function("aarch64_mov128_immediate", |_, args| {
        let length = |half: i128| immediate::move_length(half as u64, 64);
        let op = args.expr(0)?;
        if op.as_int().is_some() {
            return Some(true);
        }
        let value = op.as_wide_int()?;
        Some(length(value) + length(value >> 64) <= 4)
    });
    port.function("aarch64_mov_operand_p", |env, args| {
        let op = args.expr(0)?;
        match op.code() {
            Code::ConstInt => Some(true),
            Code::Reg | Code::Subreg | Code::Mem => Some(false),
            Code::ConstPolyInt => Some(is_on(env, "TARGET_SVE") && sve::is_count(op)),
            _ if op.mode().class() == ModeClass::Vector => vector::is_immediate(env, op, Use::Move),
            _ => symbol::is_movable(env, op),
        }
    });
    // `max (x, y) - z` is a `subs` and a conditional select if `y - z` is 0, 1 or -1.
    port.function("aarch64_maxmin_plus_const", |env, args| {
        let bits = env.operand(0)?.mode().int_bits().filter(|&bits| bits <= 64)?;
        let is_unsigned = matches!(args.code(0)?, Code::Umax | Code::Umin);
        let widen = |value: i64| {
            if is_unsigned {
                i128::from(value as u64 & ones(bits))
            } else {
                i128::from(value << (64 - bits) >> (64 - bits))
            }
        };
        let bound = env.operand(2)?.as_int()?;
        let addend = env.operand(3)?.as_int()?;
        Some((widen(bound) - widen(addend.wrapping_neg())).abs() <= 1)
    });
    // C's integers here are too narrow for a constant of more than 64 bits.
    port.function("rtx_mode_t", |_, args| args.const_int(0));
}

fn bit_fields(port: &mut Port) {
    port.function("aarch64_movk_shift", |env, args| {
        let mask = ones(env.operand(0)?.mode().int_bits()?);
        let cleared = !args.int(0)? as u64 & mask;
        let inserted = args.int(1)? as u64 & mask;
        let fits = |shift: &i64| cleared == 0xffff << shift && inserted & !cleared == 0;
        Some([0, 16, 32, 48].into_iter().find(fits).unwrap_or(-1))
    });
    port.function("aarch64_uxt_size", |_, args| {
        let shift = args.int(0)?;
        let mask = args.int(1)? as u64;
        let fits = |&bits: &u32| (0..4).contains(&shift) && mask == ones(bits) << shift;
        Some(i64::from([8, 16, 32].into_iter().find(fits).unwrap_or(0)))
    });
    port.function("aarch64_mask_from_zextract_ops", |_, args| {
        let width = args.const_int(0)?.try_into().ok()?;
        let start = args.const_int(1)?;
        Some(Object::Number(Mode::VOID, ones(width).checked_shl(start.try_into().ok()?)? as i64))
    });
    port.function("aarch64_masks_and_shift_for_bfi_p", |_, args| {
        let kept = args.int(1)? as u64;
        let field = args.int(3)? as u64;
        Some(kept == !field && kept != 0 && is_run_from(field, args.int(2)?))
    });
    port.function("aarch64_mask_and_shift_for_ubfiz_p", |_, args| {
        let mask = args.const_int(1)?;
        let shift = args.const_int(2)?;
        Some(mask > 0 && is_run_from(mask as u64, shift))
    });
    port.define("aarch64_high_bits_all_ones_p(x)", "pow2p_hwi (-x)");
    for (name, bytes) in
        [("aarch_rev16_shleft_mask_imm_p", 0xff00), ("aarch_rev16_shright_mask_imm_p", 0x00ff)]
    {
        port.function(name, move |_, args| {
            let mask = ones(args.mode(1)?.int_bits()?);
            Some(args.const_int(0)? as u64 & mask == immediate::repeated(bytes, 16) & mask)
        });
    }
}

/// Whether `mask` is one run of ones, whose lowest is bit `start`.
fn is_run_from(mask: u64, start: i64) -> bool {
    mask != 0
        && i64::from(mask.trailing_zeros()) == start
        && mask >> start == ones(mask.count_ones())
}

fn floats(port: &mut Port) {
    port.function("aarch64_float_const_zero_rtx_p", |env, args| {
        let is_zero = |value: f64| {
            value == 0.0 && (value.is_sign_positive() || !is_on(env, "flag_signed_zeros"))
        };
        Some(args.expr(0)?.as_float().is_some_and(is_zero))
    });
    port.function("aarch64_float_const_representable_p", |env, args| {
        let constant = vector::element(args.expr(0)?);
        let has_fmov = constant.mode().name() != "HF" || is_on(env, "TARGET_FP_F16INST");
        Some(has_fmov && constant.as_float().is_some_and(immediate::is_float))
    });
    let log2 = |constant: Expr<'_>| constant.as_float().and_then(immediate::float_log2);
    port.function("aarch64_fpconst_pow_of_2", move |_, args| {
        Some(log2(args.expr(0)?).filter(|power| (0..64).contains(power)).unwrap_or(-1))
    });
    port.function("aarch64_vec_fpconst_pow_of_2", move |_, args| {
        let power = vector::splat(args.expr(0)?).and_then(log2);
        Some(power.filter(|power| (1..64).contains(power)).unwrap_or(-1))
    });
    port.function("aarch64_fpconst_pow2_recip", move |_, args| {
        Some(
            log2(args.expr(0)?).filter(|power| (-32..0).contains(power)).map_or(-1, |power| -power),
        )
    });
}

fn vectors(port: &mut Port) {
    for name in ["AARCH64_CHECK_ORR", "AARCH64_CHECK_BIC"] {
        port.set(name, Object::Enum(name));
    }
    port.function("aarch64_simd_valid_immediate", |env, args| {
        let purpose = match args.object(2) {
            Some(Object::Enum("AARCH64_CHECK_ORR")) => Use::Or,
            Some(Object::Enum("AARCH64_CHECK_BIC")) => Use::And,
            _ => Use::Move,
        };
        vector::is_immediate(env, args.expr(0)?, purpose)
    });
    for name in ["aarch64_can_const_movi_rtx_p", "aarch64_simd_scalar_immediate_valid_for_move"] {
        port.function(name, |env, args| {
            let value = immediate::bits_of(args.expr(0)?)?;
            let bits = vector::lane_bits(args.mode(1)?)?;
            Some(
                is_on(env, "TARGET_SIMD")
                    && vector::holds(immediate::repeated(value, bits), Use::Move),
            )
        });
    }
    port.function("unwrap_const_vec_duplicate", |_, args| {
        Some(Object::from(vector::element(args.expr(0)?)))
    });
    port.function("aarch64_const_vec_all_same_in_range_p", |_, args| {
        let range = args.int(1)?..=args.int(2)?;
        Some(
            vector::splat(args.expr(0)?)
                .and_then(Expr::as_int)
                .is_some_and(|value| range.contains(&value)),
        )
    });
    port.define(
        "aarch64_const_vec_all_same_int_p(x, value)",
        "aarch64_const_vec_all_same_in_range_p (x, value, value)",
    );
    port.function("aarch64_simd_shift_imm_p", |_, args| {
        let least = i64::from(!args.flag(2)?);
        let amounts = least..least + i64::from(vector::lane_bits(args.mode(1)?)?);
        Some(
            vector::element(args.expr(0)?).as_int().is_some_and(|amount| amounts.contains(&amount)),
        )
    });
    // In big-endian RTL, lane 0 is the highest of its register.
    port.function("aarch64_simd_check_vect_par_cnst_half", |env, args| {
        let is_high = args.flag(2)? != is_on(env, "BYTES_BIG_ENDIAN");
        Some(vector::is_half(args.expr(0)?, args.mode(1)?, is_high))
    });
    port.function("aarch64_stepped_int_parallel_p", |_, args| {
        Some(vector::is_series(args.expr(0)?, args.int(1)?))
    });
    port.define("ENDIAN_LANE_N(lanes, n)", "BYTES_BIG_ENDIAN ? lanes - 1 - n : n");
}

fn symbols(port: &mut Port) {
    for reach in Reach::ALL {
        port.set(reach.c_name(), Object::Enum(reach.c_name()));
    }
    port.function("aarch64_classify_symbolic_expression", |env, args| {
        Some(Object::Enum(symbol::reach(env, args.expr(0)?)?.c_name()))
    });
    port.function("aarch64_symbolic_address_p", |_, args| {
        let (base, _) = symbol::split(args.expr(0)?);
        Some(matches!(base.code(), Code::SymbolRef | Code::LabelRef))
    });
    port.function("CONSTANT_POOL_ADDRESS_P", |_, args| Some(symbol::is_in_pool(args.expr(0)?)));
    port.define("aarch64_is_long_call_p(x)", "0");
    port.function("aarch64_is_noplt_call_p", |env, args| {
        let is_local = args.expr(0)?.as_symbol()?.flags.contains(SymbolFlags::LOCAL);
        Some(is_on(env, "flag_pic") && !is_on(env, "flag_plt") && !is_local)
    });
}

fn strictness(args: Args<'_>, index: usize) -> Option<Strictness> {
    Some(if args.flag(index)? { Strictness::Strict } else { Strictness::Loose })
}

fn addresses(port: &mut Port) {
    for name in ["ADDR_QUERY_LDP_STP", "ADDR_QUERY_LDP_STP_N"] {
        port.set(name, Object::Enum(name));
    }
    port.function("aarch64_legitimate_address_p", |env, args| {
        let access = match args.object(3) {
            Some(Object::Enum("ADDR_QUERY_LDP_STP")) => Access::Pair,
            Some(Object::Enum("ADDR_QUERY_LDP_STP_N")) => Access::Halves,
            _ => Access::Single,
        };
        Some(address::is_valid(env, args.mode(0)?, args.expr(1)?, access, strictness(args, 2)?))
    });
    port.function("aarch64_address_valid_for_prefetch_p", |env, args| {
        let at = args.expr(0)?;
        let strictness = strictness(args, 1)?;
        let has_writeback = matches!(Address::of(at), Some(Address::Writeback { .. }));
        Some(env.is_address(Mode::DI, at, strictness).and(|| !has_writeback))
    });
    port.function("aarch64_offset_7bit_signed_scaled_p", |_, args| {
        Some(address::is_pair_offset(args.int(1)?, address::size_of(args.mode(0)?)))
    });
    port.function("aarch64_offset_9bit_signed_unscaled_p", |_, args| {
        Some(address::is_unscaled(args.int(1)?))
    });
    port.define(
        "aarch64_simd_mem_operand_p(x)",
        "MEM_P (x) && (REG_P (XEXP (x, 0)) || GET_CODE (XEXP (x, 0)) == POST_INC)",
    );
    port.function("poly_int_rtx_p", |_, args| {
        Some(matches!(args.expr(0)?.code(), Code::ConstInt | Code::ConstPolyInt))
    });
    port.output("poly_int_rtx_p", 1, |_, args| args.const_int(0));
    port.function("aarch64_mergeable_load_pair_p", is_one_load);
}

/// Whether two neighbours in memory can be loaded as one value of a mode.
fn is_one_load(env: &Env<'_>, args: Args<'_>) -> Option<bool> {
    let first = args.expr(1)?;
    let is_aligned = i64::from(first.mem_attrs()?.align) >= 8 * address::size_of(args.mode(0)?);
    if is_on(env, "STRICT_ALIGNMENT") && !is_aligned {
        return Some(false);
    }
    address::are_adjacent(first, args.expr(2)?)
}
