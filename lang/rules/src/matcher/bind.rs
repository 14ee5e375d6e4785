//! Giving each slot of a shape its expression and its type.

use rtlssa_rtl::{Definitions, Expr, ExprId, ExprPool, Mode, Uses};
use smallvec::{SmallVec, smallvec};

use super::Case;
use crate::Type;
use crate::operator::Op;
use crate::run::{Fact, World};
use crate::shape::SlotId;
use crate::term::{Term, mask, signed};
use crate::types::{Dialect, WIDTHS};

/// How many copies between registers are followed.
const MAX_COPIES: usize = 4;
/// How many assignments of signs are tried, where the codes leave those open.
const MAX_SIGNINGS: usize = 16;

/// What `expr` is defined as, and whether it is the only use of that.
pub(super) fn look_through<'e>(mut expr: Expr<'e>, definitions: &Definitions) -> (Expr<'e>, bool) {
    let mut is_only_use = true;
    for _ in 0..MAX_COPIES {
        let Some((value, uses)) = definitions.get(expr) else { break };
        (expr, is_only_use) = (value, is_only_use && uses == Uses::One);
    }
    (expr, is_only_use)
}

#[derive(Clone, Copy)]
pub(super) struct Part {
    /// As it stands in its parent.
    pub(super) written: ExprId,
    /// With the definition in place of a register.
    seen: ExprId,
    pub(super) is_only_use: bool,
}

#[derive(Clone, Copy)]
struct Class {
    /// Constants have no width of their own, nor has the comparison in a jump.
    bits: Option<u32>,
    /// Whether it can be unsigned, and whether it can be signed.
    signs: [bool; 2],
}

pub(super) struct Binding {
    pub(super) parts: SmallVec<[Part; 8]>,
    classes: SmallVec<[Class; 4]>,
}

impl Binding {
    pub(super) fn new(case: &Case, expr: Expr<'_>, definitions: &Definitions) -> Option<Self> {
        let Case { shape, classes, .. } = case;
        let mut found: SmallVec<[Option<Expr<'_>>; 8]> = smallvec![None; shape.slots.len()];
        let mut this = Self {
            parts: SmallVec::new(),
            classes: smallvec![Class { bits: None, signs: [true; 2] }; classes.count],
        };
        found[shape.root().0] = Some(expr);
        // Each slot comes after its operands, so its parents have been seen.
        for (id, slot) in shape.slots.iter().enumerate().rev() {
            let written = found[id]?;
            let (seen, is_only_use) = look_through(written, definitions);
            this.parts.push(Part { written: written.id(), seen: seen.id(), is_only_use });
            if written.mode() != Mode::VOID {
                let bits = written.mode().int_bits().filter(|bits| WIDTHS.contains(bits))?;
                (*this.classes[classes.of(SlotId(id))].bits.get_or_insert(bits) == bits)
                    .then_some(())?;
            } else if written.as_int().is_none() && written.code().swapped().is_none() {
                return None;
            }
            let Some(op) = slot.op else { continue };
            let (signs, class) = (
                op.signs_that_match(Op::of(seen)?),
                &mut this.classes[classes.of(slot.operands[0])],
            );
            class.signs = [class.signs[0] && signs[0], class.signs[1] && signs[1]];
            class.signs.contains(&true).then_some(())?;
            for (operand, part) in slot.operands.iter().zip(seen.operands()) {
                let is_same = |other: Expr<'_>| other == part && !part.has_side_effects();
                found[operand.0].replace(part).is_none_or(is_same).then_some(())?;
            }
        }
        this.parts.reverse();
        this.has_sound_constants(case, expr.pool()).then_some(this)
    }

    /// Whether each constant is a value of its class, and that has a width if it matters.
    fn has_sound_constants(&self, case: &Case, pool: &ExprPool) -> bool {
        let bits = |slot| self.classes[case.classes.of(slot)].bits;
        let parts = (0..).map(SlotId).zip(&self.parts);
        parts.into_iter().all(|(slot, part)| {
            let fits = |value: i64| {
                bits(slot).is_none_or(|bits| signed(value as u128, bits) == value.into())
            };
            let reads_width = matches!(case.shape[slot].op, Some(Op::Convert(_) | Op::Magnitude));
            pool.get(part.seen).as_int().is_none_or(fits)
                && (!reads_width || bits(case.shape[slot].operands[0]).is_some())
        })
    }

    /// The types that the classes can have. A rule that is proved is right for each.
    pub(super) fn typings(&self) -> impl Iterator<Item = SmallVec<[Type; 4]>> {
        let open = self.classes.iter().filter(|class| class.signs == [true; 2]).count();
        (0..MAX_SIGNINGS.min(1 << open.min(16))).map(|mut choices| {
            let sign = |class: &Class| {
                let is_open = class.signs == [true; 2];
                let is_signed = if is_open { choices & 1 == 1 } else { class.signs[1] };
                choices >>= u32::from(is_open);
                Type::new(class.bits.unwrap_or(64), is_signed)
            };
            self.classes.iter().map(sign).collect()
        })
    }

    /// The value of a leaf, and whether it is a constant.
    pub(super) fn leaf<'t>(&self, pool: &ExprPool, slot: SlotId, bits: u32) -> [Term<'t>; 2] {
        match pool.get(self.parts[slot.0].seen).as_int() {
            Some(value) => [Term::constant(bits, value.into()), Term::TRUE],
            None => [Term::opaque(bits), Term::FALSE],
        }
    }
}

/// What the form of the matched expressions tells.
pub(super) struct Matched<'m> {
    pub(super) pool: &'m ExprPool,
    pub(super) binding: &'m Binding,
}

impl Matched<'_> {
    fn nonzero_bits(&self, slot: SlotId) -> Option<(u128, u32)> {
        let Part { written, seen, .. } = self.binding.parts[slot.0];
        match self.pool.get(written).mode() {
            Mode::VOID => Some((1, 64)),
            mode => Some((self.pool.possible_bits(seen, mode)?, mode.int_bits()?)),
        }
    }
}

impl<'t> World<'t> for Matched<'_> {
    fn decide(&self, _: Term<'t>) -> Option<bool> {
        None
    }

    fn knows(&self, slot: SlotId, fact: Fact, _: Term<'t>) -> Term<'t> {
        let part = self.binding.parts[slot.0];
        let (written, bits_show) =
            (self.pool.get(part.written), |holds: &dyn Fn(u128, u32) -> bool| {
                self.nonzero_bits(slot).is_some_and(|(possible, bits)| holds(possible, bits))
            });
        Term::from(match fact {
            // A register may have other uses, unless its definition says not.
            Fact::HasSingleUse => part.is_only_use && self.pool.get(part.seen).as_reg().is_none(),
            Fact::IsNonnegative => bits_show(&|possible, bits| possible <= mask(bits) >> 1),
            Fact::IsBoolean => bits_show(&|possible, _| possible <= 1),
            Fact::DiffersFrom(value) => bits_show(&|possible, _| value & !possible != 0),
            Fact::IsExtendedFrom(bits) => {
                self.pool.bits_needed(part.seen, written.mode()).is_some_and(|it| it <= bits)
            }
            Fact::IsSameAs(other) => {
                written == self.pool.get(self.binding.parts[other.0].written)
                    && !written.has_side_effects()
            }
        })
    }

    fn possible_bits(&self, slot: SlotId, value: Term<'t>) -> Term<'t> {
        value.like(self.nonzero_bits(slot).map_or(-1, |it| it.0 as i128))
    }

    fn option(&self, _: &str, bits: u32) -> Term<'t> {
        Term::opaque(bits)
    }

    /// A rule that is proved is right in each dialect.
    fn is_in(&self, _: Dialect) -> bool {
        false
    }
}
