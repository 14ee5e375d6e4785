//! Integer types, and which the slots of a shape can have.

use std::fmt;

use crate::operator::{Conversion, Op};
use crate::shape::{Shape, SlotId};

/// What arithmetic means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semantics {
    /// GIMPLE's: signed overflow is undefined, wraps or traps, as the options say. A comparison
    /// gives a boolean of one bit.
    #[default]
    Tree,
    /// RTL's: arithmetic wraps, and a comparison gives 0 or 1 in any integer type.
    Rtl,
}

/// A setting that defines what is otherwise undefined. A rule must be right with it and without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// Trees under `-fwrapv`.
    Wrapv,
    /// RTL for a machine that takes a variable count modulo the width, and for which `clz` and `ctz`
    /// of zero are the width. GCC drops masks and tests for such a machine.
    TruncatedCounts,
}

impl Semantics {
    pub(crate) fn dialect(self) -> Dialect {
        match self {
            Self::Tree => Dialect::Wrapv,
            Self::Rtl => Dialect::TruncatedCounts,
        }
    }
}

/// The widths at which rules are proved, and so the only ones at which they are applied.
pub(crate) const WIDTHS: [u32; 4] = [8, 16, 32, 64];

/// An integer type. It displays as `int8`, `uint32` or `bool`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Type {
    /// Its precision.
    pub bits: u32,
    /// Whether it has negative values.
    pub is_signed: bool,
}

impl Type {
    pub(crate) const BOOL: Self = Self::new(1, false);

    pub(crate) const fn new(bits: u32, is_signed: bool) -> Self {
        Self { bits, is_signed }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::BOOL => f.write_str("bool"),
            Self { bits, is_signed } => write!(f, "{}int{bits}", if is_signed { "" } else { "u" }),
        }
    }
}

/// The slots of a shape, in groups that must have one type.
#[derive(Clone, Debug)]
pub(crate) struct Classes {
    of_slots: Vec<usize>,
    pub(crate) count: usize,
}

impl Classes {
    pub(crate) fn new(shape: &Shape) -> Self {
        let mut of_slots: Vec<_> = (0..shape.slots.len()).collect();
        for (own, slot) in shape.slots.iter().enumerate() {
            let own = [SlotId(own)];
            let operands = &slot.operands[..];
            // The operands that share a type, and the slot itself if it has that type too.
            let alike: [&[SlotId]; 2] = match slot.op {
                None | Some(Op::Convert(_) | Op::Magnitude) => continue,
                Some(op) if op.is_comparison() => [operands, &[]],
                Some(op) if op.is_shift() => [&operands[..1], &own],
                Some(Op::Choose) => [&operands[1..], &own],
                Some(_) => [operands, &own],
            };
            let joined: Vec<_> = alike.concat().iter().map(|slot| of_slots[slot.0]).collect();
            for class in &mut of_slots {
                if joined.contains(class) {
                    *class = joined[0];
                }
            }
        }
        // Number the classes from zero.
        let mut names = of_slots.clone();
        names.sort_unstable();
        names.dedup();
        for class in &mut of_slots {
            *class = names.partition_point(|name| name < class);
        }
        Self { of_slots, count: names.len() }
    }

    pub(crate) fn of(&self, slot: SlotId) -> usize {
        self.of_slots[slot.0]
    }

    /// Whether the operations of `shape` make the class a boolean.
    pub(crate) fn is_boolean(&self, shape: &Shape, class: usize, semantics: Semantics) -> bool {
        shape.slots.iter().enumerate().any(|(own, slot)| match slot.op {
            Some(Op::Truth(_) | Op::ShortCircuit(_) | Op::TruthNot) => self.of_slots[own] == class,
            Some(Op::Choose) => semantics == Semantics::Tree && self.of(slot.operands[0]) == class,
            Some(op) => {
                semantics == Semantics::Tree && op.is_comparison() && self.of_slots[own] == class
            }
            None => false,
        })
    }

    /// Whether the conversions of `shape` can be between `types`, which has one for each class.
    pub(crate) fn admit(&self, shape: &Shape, types: &[Type]) -> bool {
        shape.slots.iter().zip(&self.of_slots).all(|(slot, &class)| {
            slot.op.is_none_or(|op| op.can_take(types[self.of(slot.operands[0])], types[class]))
        })
    }
}

impl Op {
    /// Whether it can give the type `to` from a first operand of the type `from`.
    pub(crate) fn can_take(self, from: Type, to: Type) -> bool {
        match self {
            Self::Convert(Conversion::View) => from.bits == to.bits,
            Self::Convert(Conversion::Extend(_)) => from.bits < to.bits,
            Self::Convert(Conversion::Truncate) => from.bits > to.bits,
            Self::Magnitude => from.bits == to.bits && from.is_signed && !to.is_signed,
            Self::SwapBytes(Some(bits)) => from == Type::new(bits.into(), false),
            Self::SwapBytes(None) => from.bits.is_multiple_of(8),
            _ => true,
        }
    }
}
