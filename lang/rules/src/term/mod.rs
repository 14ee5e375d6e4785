//! Bit-vector terms. One set of operations serves the matcher, the prover and the replay of a
//! counterexample, as constants fold.
//!
//! Each operation has a value for all operands, that which SMT-LIB gives it. A term of one bit is a
//! truth value.

mod function;

use std::cell::RefCell;
use std::{fmt, ops};

use rustc_hash::FxHashMap;

pub(crate) use self::function::{Arithmetic, Function, mask, signed};

/// A term without its borrow of the arena.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Atom {
    Node(usize),
    Constant(u128),
}

impl Atom {
    pub(crate) fn as_node(self) -> Option<usize> {
        if let Self::Node(id) = self { Some(id) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Variable {
        name: String,
        bits: u32,
    },
    /// Each operand comes with its width.
    Apply {
        function: Function,
        bits: u32,
        operands: Vec<(Atom, u32)>,
    },
}

impl Node {
    pub(crate) fn bits(&self) -> u32 {
        let (Self::Variable { bits, .. } | Self::Apply { bits, .. }) = *self;
        bits
    }
}

/// Interned nodes, each after its operands.
#[derive(Default)]
pub(crate) struct Arena(RefCell<(Vec<Node>, FxHashMap<Node, usize>)>);

/// Each term refers to it, and would show all others.
impl fmt::Debug for Arena {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Arena")
    }
}

impl Arena {
    fn intern(&self, node: Node) -> Term<'_> {
        let (bits, (nodes, ids)) = (node.bits(), &mut *self.0.borrow_mut());
        let id = *ids.entry(node).or_insert_with_key(|node| {
            nodes.push(node.clone());
            nodes.len() - 1
        });
        Term { bits, kind: Kind::Node(self, id) }
    }

    pub(crate) fn variable(&self, name: String, bits: u32) -> Term<'_> {
        self.intern(Node::Variable { name, bits })
    }

    pub(crate) fn len(&self) -> usize {
        self.0.borrow().0.len()
    }

    pub(crate) fn node(&self, id: usize) -> Node {
        self.0.borrow().0[id].clone()
    }
}

#[derive(Clone, Copy, Debug)]
enum Kind<'t> {
    Constant(u128),
    Node(&'t Arena, usize),
    /// Nothing is known of it, nor needs to be.
    Opaque,
}

/// A value of 1 to 128 bits. The operands of an operation have one width.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term<'t> {
    pub(crate) bits: u32,
    kind: Kind<'t>,
}

/// Whether the two are plainly one value.
impl PartialEq for Term<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.bits == other.bits && self.atom().is_some() && self.atom() == other.atom()
    }
}

impl<'t> Term<'t> {
    pub(crate) const FALSE: Self = Self { bits: 1, kind: Kind::Constant(0) };
    pub(crate) const TRUE: Self = Self { bits: 1, kind: Kind::Constant(1) };

    pub(crate) fn constant(bits: u32, value: i128) -> Self {
        Self { bits, kind: Kind::Constant(value as u128 & mask(bits)) }
    }

    pub(crate) fn opaque(bits: u32) -> Self {
        Self { bits, kind: Kind::Opaque }
    }

    /// A constant of the same width.
    pub(crate) fn like(self, value: i128) -> Self {
        Self::constant(self.bits, value)
    }

    pub(crate) fn as_constant(self) -> Option<u128> {
        if let Kind::Constant(value) = self.kind { Some(value) } else { None }
    }

    pub(crate) fn atom(self) -> Option<Atom> {
        match self.kind {
            Kind::Constant(value) => Some(Atom::Constant(value)),
            Kind::Node(_, id) => Some(Atom::Node(id)),
            Kind::Opaque => None,
        }
    }

    fn make(function: Function, bits: u32, operands: &[Self]) -> Self {
        let (mut values, mut arena) = ([0; 3], None);
        for (value, operand) in values.iter_mut().zip(operands) {
            match operand.kind {
                Kind::Constant(own) => *value = own,
                Kind::Node(own, _) => arena = Some(own),
                Kind::Opaque => return Self::opaque(bits),
            }
        }
        let Some(arena) = arena else {
            return Self::constant(bits, function.apply(operands[0].bits, values) as i128);
        };
        let mut operands: Vec<_> =
            operands.iter().filter_map(|it| Some((it.atom()?, it.bits))).collect();
        if function.commutes() {
            operands.sort_unstable();
        }
        arena.intern(Node::Apply { function, bits, operands })
    }

    pub(crate) fn binary(self, function: Function, other: Self) -> Self {
        use {Arithmetic::*, Function::*};
        assert_eq!(self.bits, other.bits, "the operands of {function:?} differ in width");
        let (a, b) = if function.commutes() && self.as_constant().is_some() {
            (other, self)
        } else {
            (self, other)
        };
        let is_all_ones = b.as_constant() == Some(mask(b.bits));
        match (function, b.as_constant()) {
            (Wrapping(Add | Sub) | Or | Xor | ShiftLeft | ShiftRight { .. }, Some(0))
            | (Wrapping(Mul), Some(1)) => a,
            (Wrapping(Mul) | And, Some(0)) => b,
            (And, _) if is_all_ones || a == b => a,
            (Or, _) if is_all_ones || a == b => b,
            (Xor | Wrapping(Sub), _) if a == b => a.like(0),
            (Equal, _) if a == b => Self::TRUE,
            (Less { .. }, _) if a == b => Self::FALSE,
            (Less { is_signed: false } | Overflows { .. }, Some(0)) => Self::FALSE,
            (Div { is_signed: false }, Some(by)) if by.is_power_of_two() => {
                a.shift_right(a.like(by.ilog2().into()), false)
            }
            (Rem { is_signed: false }, Some(by)) if by.is_power_of_two() => {
                a & a.like((by - 1) as i128)
            }
            (Less { is_signed }, Some(bound)) if a.narrow().is_some() => {
                let (inner, is_below) =
                    (a.narrow().unwrap_or(a), is_signed && signed(bound, b.bits) < 0);
                if bound > mask(inner.bits) {
                    (!is_below).into()
                } else {
                    inner.less(inner.like(bound as i128), false)
                }
            }
            (Equal, Some(value)) if a.narrow().is_some() => {
                let inner = a.narrow().unwrap_or(a);
                inner.is(value as i128) & (value <= mask(inner.bits)).into()
            }
            (Equal, Some(1)) if a.bits == 1 => a,
            (Equal | Less { .. } | Overflows { .. }, _) => Self::make(function, 1, &[a, b]),
            _ => Self::make(function, a.bits, &[a, b]),
        }
    }

    pub(crate) fn equals(self, other: Self) -> Self {
        self.binary(Function::Equal, other)
    }

    pub(crate) fn is(self, value: i128) -> Self {
        self.equals(self.like(value))
    }

    pub(crate) fn less(self, other: Self, is_signed: bool) -> Self {
        self.binary(Function::Less { is_signed }, other)
    }

    pub(crate) fn is_negative(self) -> Self {
        self.less(self.like(0), true)
    }

    pub(crate) fn overflows(self, of: Arithmetic, other: Self, is_signed: bool) -> Self {
        self.binary(Function::Overflows { of, is_signed }, other)
    }

    pub(crate) fn shift_right(self, count: Self, is_signed: bool) -> Self {
        self.binary(Function::ShiftRight { is_signed }, count)
    }

    /// `then` if this truth value holds.
    pub(crate) fn choose(self, then: Self, otherwise: Self) -> Self {
        match (self.as_constant(), then.as_constant(), otherwise.as_constant()) {
            (Some(0), ..) => otherwise,
            (Some(_), ..) => then,
            _ if then == otherwise => then,
            (_, Some(1), Some(0)) if then.bits == 1 => self,
            _ => Self::make(Function::Choose, then.bits, &[self, then, otherwise]),
        }
    }

    pub(crate) fn resize(self, bits: u32, is_signed: bool) -> Self {
        let is_signed = is_signed && bits > self.bits;
        match self.resized() {
            _ if bits == self.bits => self,
            Some((inner, was_signed))
                if bits < self.bits || inner.bits < self.bits && (is_signed || !was_signed) =>
            {
                inner.resize(bits, was_signed)
            }
            _ => Self::make(Function::Resize { is_signed }, bits, &[self]),
        }
    }

    /// What it is an extension or a truncation of, and whether it extends the sign.
    fn resized(self) -> Option<(Self, bool)> {
        let Kind::Node(arena, id) = self.kind else { return None };
        let Node::Apply { function: Function::Resize { is_signed }, operands, .. } =
            &arena.0.borrow().0[id]
        else {
            return None;
        };
        Some((
            Self { bits: operands[0].1, kind: Kind::Node(arena, operands[0].0.as_node()?) },
            *is_signed,
        ))
    }

    /// What it is the zero extension of.
    fn narrow(self) -> Option<Self> {
        self.resized()
            .filter(|&(inner, is_signed)| !is_signed && inner.bits < self.bits)
            .map(|it| it.0)
    }

    /// The least value of the same width. Its complement is the greatest.
    pub(crate) fn least(self, is_signed: bool) -> Self {
        self.like(i128::from(is_signed) << (self.bits - 1))
    }

    pub(crate) fn is_power_of_two(self) -> Self {
        !self.is(0) & (self & (self - self.like(1))).is(0)
    }

    fn bit(self, number: u32) -> Self {
        self.shift_right(self.like(number.into()), false).resize(1, false)
    }

    /// These three give a count of 64 bits.
    pub(crate) fn popcount(self) -> Self {
        let sum = || {
            (0..self.bits).fold(Self::constant(8, 0), |sum, it| sum + self.bit(it).resize(8, false))
        };
        self.as_constant()
            .map_or_else(sum, |it| Self::constant(8, it.count_ones().into()))
            .resize(64, false)
    }

    pub(crate) fn trailing_zeros(self) -> Self {
        self.first_one((0..self.bits).rev(), |value| value.trailing_zeros().min(self.bits))
    }

    pub(crate) fn leading_zeros(self) -> Self {
        self.first_one(0..self.bits, |value| value.leading_zeros() - (128 - self.bits))
    }

    /// How many bits come before the first that is set. `backwards` has their numbers, the last first.
    fn first_one(
        self,
        backwards: impl Iterator<Item = u32>,
        of_constant: impl Fn(u128) -> u32,
    ) -> Self {
        let count = |count: u32| Self::constant(8, count.into());
        let bits = backwards.zip((0..self.bits).rev());
        let search = || {
            bits.fold(count(self.bits), |later, (bit, before)| {
                self.bit(bit).choose(count(before), later)
            })
        };
        self.as_constant().map_or_else(search, |value| count(of_constant(value))).resize(64, false)
    }
}

impl From<bool> for Term<'_> {
    fn from(holds: bool) -> Self {
        Self::constant(1, holds.into())
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $function:expr;)*) => {$(
        impl ops::$name for Term<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.binary($function, other)
            }
        }
    )*};
}

operators! {
    Add add Function::Wrapping(Arithmetic::Add);
    Sub sub Function::Wrapping(Arithmetic::Sub);
    Mul mul Function::Wrapping(Arithmetic::Mul);
    BitAnd bitand Function::And;
    BitOr bitor Function::Or;
    BitXor bitxor Function::Xor;
    Shl shl Function::ShiftLeft;
}

impl ops::Not for Term<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self ^ self.like(-1)
    }
}

impl ops::Neg for Term<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.like(0) - self
    }
}
