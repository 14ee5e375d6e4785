//! The selections of lanes that one shuffle can make.

use rtlssa_rtl::{Code, Expr, Mode};

use super::is_on;
use crate::Port;

/// The size of the parts of a register that most shuffles keep apart.
const PART: u32 = 16;

pub(super) fn install(port: &mut Port) {
    // C takes these two as the immediate plus one, or zero; conditions ask only which.
    port.function("avx_vpermilp_parallel", |_, args| {
        let mode = args.mode(1)?;
        Some(selection(args.expr(0)?, mode).is_some_and(|lanes| is_within_parts(&lanes, mode)))
    });
    port.function("avx_vperm2f128_parallel", |_, args| {
        Some(selection(args.expr(0)?, args.mode(1)?).is_some_and(|lanes| is_of_halves(&lanes)))
    });
    // An interleave may load one half, or store one half to where the other came from.
    port.function("ix86_vec_interleave_v2df_operator_ok", |env, args| {
        let [dest, left, right] = [env.operand(0)?, env.operand(1)?, env.operand(2)?];
        Some(match [dest, left, right].map(|op| op.code() == Code::Mem) {
            [true, ..] => dest == if args.flag(1)? { right } else { left },
            [_, true, true] => left == right && is_on(env, "TARGET_SSE3"),
            _ => true,
        })
    });
}

/// The lanes that a `parallel` picks, if it has one for each lane of `mode`.
fn selection(parallel: Expr<'_>, mode: Mode) -> Option<Vec<u32>> {
    let lanes = parallel.operands().map(|lane| lane.as_int()?.try_into().ok());
    let lanes: Vec<_> = lanes.collect::<Option<_>>()?;
    if lanes.len() == mode.lanes() as usize && lanes.len() > 1 { Some(lanes) } else { None }
}

/// `vpermilps` and `vpermilpd`: no lane leaves its part, and floats move alike in every part.
fn is_within_parts(lanes: &[u32], mode: Mode) -> bool {
    let per_part = if mode.element().size() == Some(8) { PART / 8 } else { PART / 4 };
    (0..).zip(lanes).all(|(position, &lane)| {
        lane / per_part == position / per_part
            && (per_part == 2 || lane % per_part == lanes[(position % per_part) as usize])
    })
}

/// `vperm2f128`: each half of the result is a whole half of one of two vectors.
fn is_of_halves(lanes: &[u32]) -> bool {
    let half = lanes.len() / 2;
    lanes.chunks(half).all(|chunk| {
        let first = chunk[0] as usize;
        first.is_multiple_of(half)
            && first < 4 * half
            && (first..).zip(chunk).all(|(wanted, &lane)| lane as usize == wanted)
    })
}
