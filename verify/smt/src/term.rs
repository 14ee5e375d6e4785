//! Bit-vector terms, and the arena that holds them.

use std::cell::RefCell;
use std::{fmt, ops};

use rustc_hash::FxHashMap;

use crate::function::{Arithmetic, Function, mask, signed};
use crate::node::{Atom, Node, Operand};

/// Holds the variables, and the terms that are made from them. Equal terms are stored once.
#[derive(Default)]
pub struct Arena {
    nodes: RefCell<Vec<Node>>,
    variables: RefCell<FxHashMap<String, usize>>,
    operations: RefCell<FxHashMap<Node, usize>>,
}

/// Each term refers to its arena, and should not print all the other terms.
impl fmt::Debug for Arena {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Arena")
    }
}

impl Arena {
    /// The variable called `name`, which is made if it is new.
    ///
    /// # Panics
    /// If `bits` is not from 1 to 128, or the variable exists with another width.
    pub fn variable(&self, name: &str, bits: u32) -> Term<'_> {
        check_width(bits);
        let mut variables = self.variables.borrow_mut();
        if let Some(&index) = variables.get(name) {
            assert_eq!(self.nodes.borrow()[index].bits(), bits, "`{name}` has two widths");
            return Term { bits, kind: Kind::Node(self, index) };
        }
        let index = self.push(Node::Variable { name: name.into(), bits });
        variables.insert(name.into(), index);
        Term { bits, kind: Kind::Node(self, index) }
    }

    /// How many variables and operations it holds.
    pub fn size(&self) -> usize {
        self.nodes.borrow().len()
    }

    pub(crate) fn node(&self, index: usize) -> Node {
        self.nodes.borrow()[index].clone()
    }

    fn operation(&self, function: Function, bits: u32, operands: Vec<Operand>) -> Term<'_> {
        let node = Node::Apply { function, bits, operands };
        let mut operations = self.operations.borrow_mut();
        let index = *operations.entry(node).or_insert_with_key(|node| self.push(node.clone()));
        Term { bits, kind: Kind::Node(self, index) }
    }

    fn push(&self, node: Node) -> usize {
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(node);
        nodes.len() - 1
    }
}

#[inline]
fn check_width(bits: u32) {
    assert!(matches!(bits, 1..=128), "a term has 1 to 128 bits");
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind<'t> {
    Constant(u128),
    Node(&'t Arena, usize),
    Opaque,
}

/// A value of 1 to 128 bits: a constant, a variable, or an operation on other terms.
///
/// A term of one bit is a truth value. Terms have no sign; an operation that needs one takes
/// `is_signed`. The operators `+ - * & | ^ << !` wrap. Each operation has a value for all operands,
/// which is the one that SMT-LIB gives it.
///
/// Operations on constants give constants, and need no arena. So the same code can build a formula
/// from variables, and compute a result from numbers.
///
/// ```
/// use rtlssa_smt::{Arena, Term};
///
/// fn abs(x: Term<'_>) -> Term<'_> {
///     x.is_negative().choose(-x, x)
/// }
///
/// assert_eq!(abs(Term::constant(8, -5)).as_constant(), Some(5));
///
/// let arena = Arena::default();
/// let x = arena.variable("x", 8);
/// assert_eq!(abs(x).as_constant(), None);
/// assert_eq!(abs(x), abs(x + x.like(0)));
/// ```
///
/// # Panics
/// An operation panics if its operands differ in width, or if it would join terms of two arenas.
#[derive(Clone, Copy, Debug)]
pub struct Term<'t> {
    bits: u32,
    pub(crate) kind: Kind<'t>,
}

/// Tells a term from the others of its arena, as a key for sets and maps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TermId(Operand);

/// Whether the two are the same term. Different terms may still have equal values: see
/// [`equals`](Term::equals).
impl PartialEq for Term<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.bits == other.bits
            && match (self.kind, other.kind) {
                (Kind::Constant(a), Kind::Constant(b)) => a == b,
                (Kind::Node(arena, a), Kind::Node(other_arena, b)) => {
                    a == b && std::ptr::eq(arena, other_arena)
                }
                _ => false,
            }
    }
}

impl<'t> Term<'t> {
    /// Zero, in one bit.
    pub const FALSE: Self = Self { bits: 1, kind: Kind::Constant(0) };
    /// One, in one bit.
    pub const TRUE: Self = Self { bits: 1, kind: Kind::Constant(1) };

    /// The low `bits` bits of `value`.
    #[inline]
    pub fn constant(bits: u32, value: i128) -> Self {
        check_width(bits);
        Self { bits, kind: Kind::Constant(value as u128 & mask(bits)) }
    }

    /// A value of which nothing is known. It takes the place of a variable where only constant results
    /// matter, and needs no arena. A result that depends on it is opaque too.
    ///
    /// ```
    /// use rtlssa_smt::Term;
    ///
    /// let x = Term::opaque(8);
    /// assert_eq!((x & x.like(0)).as_constant(), Some(0));
    /// assert_eq!((x & x.like(1)).as_constant(), None);
    /// ```
    #[inline]
    pub fn opaque(bits: u32) -> Self {
        check_width(bits);
        Self { bits, kind: Kind::Opaque }
    }

    /// The constant `value`, in the width of this term.
    #[inline]
    pub fn like(self, value: i128) -> Self {
        Self::constant(self.bits, value)
    }

    /// The least value in the width of this term. Its complement is the greatest.
    #[inline]
    pub fn least(self, is_signed: bool) -> Self {
        self.like(if is_signed { 1 << (self.bits - 1) } else { 0 })
    }

    /// Its width.
    #[inline]
    pub fn bits(self) -> u32 {
        self.bits
    }

    /// Its value without a sign, if it is a constant.
    #[inline]
    pub fn as_constant(self) -> Option<u128> {
        if let Kind::Constant(value) = self.kind { Some(value) } else { None }
    }

    /// Its id, unless it is opaque.
    pub fn id(self) -> Option<TermId> {
        self.as_operand().map(TermId)
    }

    fn as_operand(self) -> Option<Operand> {
        let atom = match self.kind {
            Kind::Constant(value) => Atom::Constant(value),
            Kind::Node(_, index) => Atom::Node(index),
            Kind::Opaque => return None,
        };
        Some(Operand { atom, bits: self.bits })
    }

    /// `function` of `operands`, which is folded only if they are all constants.
    fn apply(function: Function, bits: u32, operands: &[Self]) -> Self {
        let mut values = [0; 3];
        let mut arena: Option<&Arena> = None;
        for (value, operand) in values.iter_mut().zip(operands) {
            match operand.kind {
                Kind::Constant(constant) => *value = constant,
                Kind::Node(own, _) => {
                    let is_same = arena.is_none_or(|other| std::ptr::eq(own, other));
                    assert!(is_same, "the operands of {function:?} are in different arenas");
                    arena = Some(own);
                }
                Kind::Opaque => return Self::opaque(bits),
            }
        }
        let Some(arena) = arena else {
            return Self::constant(bits, function.apply(operands[0].bits, values) as i128);
        };
        let mut operands: Vec<_> = operands.iter().filter_map(|term| term.as_operand()).collect();
        if function.commutes() {
            operands.sort_unstable();
        }
        arena.operation(function, bits, operands)
    }

    /// A function of two operands, simplified where that is easy.
    pub(crate) fn binary(self, function: Function, other: Self) -> Self {
        use {Arithmetic::*, Function::*};
        assert_eq!(self.bits, other.bits, "the operands of {function:?} differ in width");
        let (a, b) = if function.commutes() && self.as_constant().is_some() {
            (other, self)
        } else {
            (self, other)
        };
        if let Some(comparison) = a.compare_unextended(function, b) {
            return comparison;
        }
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
            (Div { is_signed: false }, Some(divisor)) if divisor.is_power_of_two() => {
                a.shift_right(a.like(divisor.ilog2().into()), false)
            }
            (Rem { is_signed: false }, Some(divisor)) if divisor.is_power_of_two() => {
                a & a.like((divisor - 1) as i128)
            }
            (Equal, Some(1)) if a.bits == 1 => a,
            (Equal | Less { .. } | Overflows { .. }, _) => Self::apply(function, 1, &[a, b]),
            _ => Self::apply(function, a.bits, &[a, b]),
        }
    }

    /// If this is a zero extension that is compared with a constant: the same in the narrow width.
    #[inline]
    fn compare_unextended(self, function: Function, other: Self) -> Option<Self> {
        if !matches!(function, Function::Equal | Function::Less { .. }) {
            return None;
        }
        let constant = other.as_constant()?;
        let Resized { inner, is_signed } = self.as_resized()?;
        if is_signed || inner.bits >= self.bits {
            return None;
        }
        let fits = constant <= mask(inner.bits);
        Some(match function {
            Function::Less { .. } if fits => inner.less(inner.like(constant as i128), false),
            Function::Less { is_signed: true } => (signed(constant, other.bits) >= 0).into(),
            Function::Less { is_signed: false } => Self::TRUE,
            _ => inner.is(constant as i128) & fits.into(),
        })
    }

    /// The truth value of `self == other`.
    #[inline]
    pub fn equals(self, other: Self) -> Self {
        self.binary(Function::Equal, other)
    }

    /// The truth value of `self == value`, where `value` is cut to the width of this term.
    #[inline]
    pub fn is(self, value: i128) -> Self {
        self.equals(self.like(value))
    }

    /// The truth value of `self < other`.
    #[inline]
    pub fn less(self, other: Self, is_signed: bool) -> Self {
        self.binary(Function::Less { is_signed }, other)
    }

    /// Whether its highest bit is set.
    #[inline]
    pub fn is_negative(self) -> Self {
        self.less(self.like(0), true)
    }

    /// Whether exactly one bit is set.
    pub fn is_power_of_two(self) -> Self {
        !self.is(0) & (self & (self - self.like(1))).is(0)
    }

    /// The low bits of the sum, the difference or the product.
    #[inline]
    pub fn wrapping(self, of: Arithmetic, other: Self) -> Self {
        self.binary(Function::Wrapping(of), other)
    }

    /// Whether the exact sum, difference or product does not fit in the width.
    #[inline]
    pub fn overflows(self, of: Arithmetic, other: Self, is_signed: bool) -> Self {
        self.binary(Function::Overflows { of, is_signed }, other)
    }

    /// The quotient, rounded towards zero. Dividing by zero gives all ones, or 1 for a negative number.
    #[inline]
    pub fn quotient(self, divisor: Self, is_signed: bool) -> Self {
        self.binary(Function::Div { is_signed }, divisor)
    }

    /// The remainder, with the sign of the dividend. Dividing by zero gives the dividend.
    #[inline]
    pub fn remainder(self, divisor: Self, is_signed: bool) -> Self {
        self.binary(Function::Rem { is_signed }, divisor)
    }

    /// `self >> count`. As with `<<`, a count of the width or more shifts all the bits out.
    #[inline]
    pub fn shift_right(self, count: Self, is_signed: bool) -> Self {
        self.binary(Function::ShiftRight { is_signed }, count)
    }

    /// `then` if this truth value holds, and else `otherwise`.
    pub fn choose(self, then: Self, otherwise: Self) -> Self {
        assert_eq!(self.bits, 1, "a condition has one bit");
        assert_eq!(then.bits, otherwise.bits, "the arms of a choice differ in width");
        match self.as_constant() {
            Some(0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None if then == Self::TRUE && otherwise == Self::FALSE => self,
            None => Self::apply(Function::Choose, then.bits, &[self, then, otherwise]),
        }
    }

    /// Extends or truncates it to `bits`.
    pub fn resize(self, bits: u32, is_signed: bool) -> Self {
        if bits == self.bits {
            return self;
        }
        check_width(bits);
        let is_signed = is_signed && bits > self.bits;
        if let Some(first) = self.as_resized() {
            // Two steps are one if the second truncates, or extends an extension in the same way.
            // After a zero extension, the sign bit is zero and both ways are the same.
            let extends_alike = first.inner.bits < self.bits && (is_signed || !first.is_signed);
            if bits < self.bits || extends_alike {
                return first.inner.resize(bits, first.is_signed);
            }
        }
        Self::apply(Function::Resize { is_signed }, bits, &[self])
    }

    fn as_resized(self) -> Option<Resized<'t>> {
        let Kind::Node(arena, index) = self.kind else { return None };
        let nodes = arena.nodes.borrow();
        let Function::Resize { is_signed } = nodes[index].function()? else { return None };
        let operand = nodes[index].operands()[0];
        let inner = Self { bits: operand.bits, kind: Kind::Node(arena, operand.as_node()?) };
        Some(Resized { inner, is_signed })
    }

    /// How many bits are set, as a term of 64 bits.
    pub fn popcount(self) -> Self {
        if let Some(value) = self.as_constant() {
            return Self::constant(64, value.count_ones().into());
        }
        let mut sum = small_count(0);
        for number in 0..self.bits {
            sum = sum + self.bit(number).resize(sum.bits, false);
        }
        sum.resize(64, false)
    }

    /// How many zeros lie below the lowest set bit, as a term of 64 bits. Zero gives the width.
    pub fn trailing_zeros(self) -> Self {
        if let Some(value) = self.as_constant() {
            return Self::constant(64, value.trailing_zeros().min(self.bits).into());
        }
        self.zeros_from(|distance| distance)
    }

    /// How many zeros lie above the highest set bit, as a term of 64 bits. Zero gives the width.
    pub fn leading_zeros(self) -> Self {
        if let Some(value) = self.as_constant() {
            return Self::constant(64, (value.leading_zeros() - (128 - self.bits)).into());
        }
        self.zeros_from(|distance| self.bits - 1 - distance)
    }

    /// Counts zeros from one end. `number_at` gives the number of the bit at a distance from that end.
    fn zeros_from(self, number_at: impl Fn(u32) -> u32) -> Self {
        let mut count = small_count(self.bits);
        for distance in (0..self.bits).rev() {
            count = self.bit(number_at(distance)).choose(small_count(distance), count);
        }
        count.resize(64, false)
    }

    fn bit(self, number: u32) -> Self {
        self.shift_right(self.like(number.into()), false).resize(1, false)
    }
}

/// An extension or a truncation of `inner`.
struct Resized<'t> {
    inner: Term<'t>,
    is_signed: bool,
}

/// Bits are counted in a byte, which is less work for a solver than 64 bits are.
fn small_count<'t>(count: u32) -> Term<'t> {
    Term::constant(8, count.into())
}

impl From<bool> for Term<'_> {
    #[inline]
    fn from(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::FALSE }
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $function:expr;)*) => {$(
        impl ops::$name for Term<'_> {
            type Output = Self;

            #[inline]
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

    #[inline]
    fn not(self) -> Self {
        self ^ self.like(-1)
    }
}

impl ops::Neg for Term<'_> {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self.like(0) - self
    }
}
