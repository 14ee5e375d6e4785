//! The addresses that a load or a store can have.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass, RegNo, View};

use super::constant::is_short;
use super::symbol::Reference;
use super::{FLOAT_REGS, has, word_size};
use crate::{Env, Strictness};

/// A base register and twelve bits of offset.
#[derive(Clone, Copy, Debug)]
pub(super) enum Address<'a> {
    /// The offset is a number.
    Offset(RegNo, i64),
    /// The offset is the low half of a symbol's address.
    Low(RegNo, Reference<'a>),
    /// The base is `zero`.
    Fixed(i64),
}

impl<'a> Address<'a> {
    /// `address` taken apart, if a value of `mode` can be loaded from it.
    pub(super) fn of(
        env: &Env<'_>,
        mode: Mode,
        address: Expr<'a>,
        strictness: Strictness,
    ) -> Option<Self> {
        let base = |expr| base_reg(env, expr, strictness);
        // A wide value moves a word at a time, and the last word must be in reach too.
        let last_word = i64::from(mode.size().unwrap_or(0).saturating_sub(word_size(env)));
        match address.view() {
            View::Int(value) if is_short(value) => Some(Self::Fixed(value)),
            View::Int(_) => None,
            View::Binary(Code::Plus, reg, offset) => {
                let offset = offset.as_int()?;
                if !is_short(offset) || !is_short(offset + last_word) {
                    return None;
                }
                Some(Self::Offset(base(reg)?, offset))
            }
            View::Binary(Code::LoSum, reg, symbol) => {
                let reference = Reference::of(env, symbol)?;
                if !reference.reach.has_halves(env) || !shares_high_half(env, mode) {
                    return None;
                }
                Some(Self::Low(base(reg)?, reference))
            }
            _ => Some(Self::Offset(base(address)?, 0)),
        }
    }
}

/// Whether alignment keeps all the words of a value under one `%hi`. A complex number is aligned
/// only as its parts are, and of a block nothing is known.
fn shares_high_half(env: &Env<'_>, mode: Mode) -> bool {
    match mode.size() {
        _ if mode == Mode::BLK => false,
        Some(size) if size > word_size(env) => {
            size <= 16 && mode.class() != ModeClass::Complex && has(env, "TARGET_STRICT_ALIGN")
        }
        _ => true,
    }
}

fn base_reg(env: &Env<'_>, expr: Expr<'_>, strictness: Strictness) -> Option<RegNo> {
    let is_loose = strictness == Strictness::Loose;
    let reg = match expr.view() {
        View::Subreg(inner, _) if is_loose => inner.as_reg()?,
        _ => expr.as_reg()?,
    };
    let is_base = if env.machine().is_hard(reg) { !FLOAT_REGS.contains(&reg.0) } else { is_loose };
    if is_base { Some(reg) } else { None }
}
