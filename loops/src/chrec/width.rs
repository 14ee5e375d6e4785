//! Widths, and changing them.

use rtlssa_rtl::{Code, Mode};

use super::{Chrec, Chrecs, Extension, Node};

/// A number of bits, from 1 to 128.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Width(u8);

impl Width {
    /// That of a condition.
    pub const BIT: Self = Self(1);
    /// Eight bits.
    pub const BYTE: Self = Self(8);
    /// The widest.
    pub const MAX: Self = Self(128);

    /// So many bits, if that is a width.
    pub fn new(bits: u32) -> Option<Self> {
        if (1..=128).contains(&bits) { Some(Self(bits as u8)) } else { None }
    }

    /// That of an integer mode.
    pub fn of(mode: Mode) -> Option<Self> {
        Self::new(mode.int_bits()?)
    }

    /// The number of bits.
    pub fn bits(self) -> u32 {
        self.0.into()
    }

    /// The largest unsigned value.
    pub fn mask(self) -> u128 {
        u128::MAX >> (128 - self.0)
    }

    /// The bits of the least number, signed or unsigned.
    pub(crate) fn lowest(self, is_signed: bool) -> u128 {
        u128::from(is_signed) << (self.bits() - 1)
    }

    /// The low bits of `value`.
    pub fn cut(self, value: u128) -> u128 {
        value & self.mask()
    }

    /// The low bits of `value`, as a signed number.
    pub fn signed(self, value: u128) -> i128 {
        (value as i128) << (128 - self.0) >> (128 - self.0)
    }
}

impl Chrecs {
    /// The low bits of `chrec`, which is at least that wide.
    pub fn truncate(&mut self, chrec: Chrec, width: Width) -> Chrec {
        assert!(width <= self.width(chrec), "truncating cannot widen");
        if width == self.width(chrec) {
            return chrec;
        }
        let cut_all = |pool: &mut Self, parts: &[Chrec]| -> Vec<_> {
            parts.iter().map(|&part| pool.truncate(part, width)).collect()
        };
        match self[chrec].clone() {
            Node::Const(value) => self.constant(width, value as i128),
            node @ (Node::Value(..) | Node::Initial(..)) => self.intern(width, node),
            Node::Sum(constant, terms) => {
                let terms: Vec<_> = terms
                    .iter()
                    .map(|&(term, factor)| (self.truncate(term, width), factor))
                    .collect();
                self.sum(width, constant, terms)
            }
            Node::Product(parts) => {
                let parts = cut_all(self, &parts);
                parts[1..].iter().fold(parts[0], |product, &factor| self.mul(product, factor))
            }
            Node::Rec { scope, base, step } => {
                let parts = cut_all(self, &[base, step]);
                self.rec(scope, parts[0], parts[1])
            }
            Node::Peeled { scope, first, later } => {
                let parts = cut_all(self, &[first, later]);
                self.peeled(scope, parts[0], parts[1])
            }
            Node::Extend(extension, narrow) => self.resize(extension, narrow, width),
            Node::Truncate(wide) => self.truncate(wide, width),
            Node::Op(code @ (Code::And | Code::Ior | Code::Xor), parts) => {
                let parts = cut_all(self, &parts);
                self.op(code, width, &parts)
            }
            _ => self.intern(width, Node::Truncate(chrec)),
        }
    }

    /// `chrec` widened. A recurrence stays inside the extension, as it may wrap.
    pub fn extend(&mut self, extension: Extension, chrec: Chrec, width: Width) -> Chrec {
        let narrow = self.width(chrec);
        assert!(width >= narrow, "extending cannot narrow");
        match (&self[chrec], extension) {
            _ if width == narrow => chrec,
            (&Node::Const(value), Extension::Sign) => self.constant(width, narrow.signed(value)),
            (&Node::Const(value), Extension::Zero) => self.constant(width, value as i128),
            (&Node::Extend(Extension::Zero, inner), Extension::Sign) => {
                self.extend(Extension::Zero, inner, width)
            }
            (&Node::Extend(first, inner), _) if first == extension => {
                self.extend(first, inner, width)
            }
            _ => self.intern(width, Node::Extend(extension, chrec)),
        }
    }

    /// `chrec` truncated or extended, whichever it takes.
    pub fn resize(&mut self, extension: Extension, chrec: Chrec, width: Width) -> Chrec {
        if width <= self.width(chrec) {
            self.truncate(chrec, width)
        } else {
            self.extend(extension, chrec, width)
        }
    }
}
