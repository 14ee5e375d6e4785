//! The known bits of the values that meet at a cut point.

use crate::prove::term::{MAX_WIDTH, Op, Taint, Term, Terms};

/// The widths from which a phi may be known to be extended.
const NARROW_WIDTHS: [u32; 5] = [1, 8, 16, 32, 64];

/// What is the same about all the values of a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape {
    /// So many low bits are known in each.
    width: u32,
    /// Whether some have defined bits above those.
    has_more: bool,
    /// Above so many bits, all are zero.
    unsigned: u32,
    /// Above so many bits, all are copies of the sign.
    signed: u32,
    pub(super) taint: Taint,
    /// Whether all are wholly undefined, and so have no width of their own.
    is_undefined: bool,
}

impl Shape {
    pub(super) fn of(terms: &mut Terms, value: Term) -> Self {
        let taint = terms.taint(value);
        let whole = terms.width(value);
        let mut this = Self {
            width: whole,
            has_more: false,
            unsigned: whole,
            signed: whole,
            taint,
            is_undefined: false,
        };
        if whole == 0 {
            return this;
        }
        if terms.is_junk(value) {
            return Self { width: 1, unsigned: 1, signed: 1, is_undefined: true, ..this };
        }
        for piece in terms.pieces(value).into_iter().skip(1).rev() {
            if is_forgotten(terms, piece) {
                this.has_more = true;
            } else if !terms.is_junk(piece) {
                break;
            }
            this.width -= terms.width(piece);
        }
        let known = terms.low(value, this.width);
        let significant = terms.significant(known);
        let round_up = |bits| {
            let narrow =
                NARROW_WIDTHS.into_iter().find(|&narrow| bits <= narrow && narrow < this.width);
            narrow.unwrap_or(this.width)
        };
        Self {
            unsigned: round_up(significant.unsigned),
            signed: round_up(significant.signed),
            ..this
        }
    }

    pub(super) fn meet(self, other: Self) -> Self {
        if self.is_undefined != other.is_undefined {
            let defined = if self.is_undefined { other } else { self };
            return Self { unsigned: defined.width, signed: defined.width, ..defined };
        }
        let width = self.width.min(other.width);
        Self {
            width,
            has_more: self.has_more || other.has_more || self.width != other.width,
            unsigned: self.unsigned.max(other.unsigned).min(width),
            signed: self.signed.max(other.signed).min(width),
            taint: self.taint.max(other.taint),
            is_undefined: self.is_undefined,
        }
    }

    /// How many bits lie above those that all the values have, if some values have more.
    pub(super) fn upper_width(self) -> Option<u32> {
        if self.has_more && self.width < MAX_WIDTH { Some(MAX_WIDTH - self.width) } else { None }
    }

    /// How many bits its phi has.
    fn narrow(self) -> u32 {
        self.unsigned.min(self.signed)
    }

    /// The bits of `value` that its phi stands for.
    pub(super) fn cut(self, terms: &mut Terms, value: Term) -> Term {
        if self.width == 0 { value } else { terms.pad(value, self.narrow()) }
    }

    /// The value whose low bits are `phi`, but for the bits that only some values have.
    pub(super) fn extend(self, terms: &mut Terms, phi: Term) -> Term {
        if self.width == 0 {
            phi
        } else {
            terms.resize(phi, self.width, self.signed < self.unsigned)
        }
    }
}

fn is_forgotten(terms: &Terms, piece: Term) -> bool {
    match terms.op(piece) {
        Op::Extract(_) => is_forgotten(terms, terms.operand(piece, 0)),
        op => op == Op::Forgotten,
    }
}
