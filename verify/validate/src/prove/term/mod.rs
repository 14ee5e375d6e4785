//! Symbolic values in a normal form, so that most equal values are the same [`Term`].
//!
//! The normal form only saves work. Two terms that differ may still be equal, and `decide` then asks
//! a solver. `bits` has the slices and bitwise operations, `sum` the arithmetic, `compare` the truth
//! values and `memory` the loads and stores.

mod bits;
mod compare;
mod facts;
mod memory;
mod rewrite;
mod sum;
#[cfg(test)]
mod tests;

use rtlssa_rtl::RegNo;
use rtlssa_smt::mask;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(super) use self::compare::Flag;
pub(super) use self::facts::{Claim, FactId, Facts};
pub(super) use self::memory::Span;

/// The most bits that a value has.
pub(super) const MAX_WIDTH: u32 = 128;

/// A deeper term is abbreviated, which bounds every recursion over terms.
const MAX_DEPTH: u16 = 150;

/// A value of 1 to 128 bits, or a state of memory, which has no bits. One bit is a truth value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Term(u32);

/// The name of a symbol or of an unknown function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Name {
    number: u32,
    /// Whether the order of the two operands does not matter.
    commutes: bool,
}

/// A cut point at which paths meet. Those that are reached later have higher numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct JoinId(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shift {
    Left,
    Right,
    RightSigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    Constant(u128),
    /// A value of which nothing is known.
    Variable(u32),
    /// Bits at the top of a register that are defined, though hardly ever read. They are an unknown
    /// function of the operands.
    Forgotten,
    /// What a register holds when the function is entered.
    Entry(RegNo),
    /// The same, for a register that points into the stack.
    Stack(RegNo),
    /// The address of a symbol or a label.
    Symbol(Name),
    /// A term that is too deep to look into.
    Abbreviation(Term),
    /// The undefined bits above the operand.
    Junk,
    /// The operands side by side, from the least significant.
    Concat,
    /// The bits of the operand from this one up.
    Extract(u32),
    /// Copies of one bit.
    Fill,
    Not,
    And,
    Xor,
    /// A constant, and then pairs of a constant factor and a value, which is extended with zeros.
    Sum,
    Multiply,
    Divide {
        is_signed: bool,
    },
    Remainder {
        is_signed: bool,
    },
    /// The count has the width of the value, and is less than that width.
    Shift(Shift),
    Equal,
    Less {
        is_signed: bool,
    },
    /// The second operand if the first holds, and else the third.
    Choose,
    /// One bit for each [`Flag`] of a comparison of integers.
    Compare,
    /// An unknown function of the operands.
    Apply(Name),
    /// What a memory has at an address.
    Load,
    /// A memory, but with a value at an address.
    Store,
    /// A memory, less the frame of the function.
    Outside,
}

/// Whether a value, or anything in a memory, is an address in the stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Taint {
    #[default]
    Clean,
    /// It may be one that has been stored or passed to a callee.
    Escaped,
    /// It is computed from a register that points into the stack.
    Computed,
}

type Operands = SmallVec<[Term; 3]>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    op: Op,
    width: u32,
    operands: Operands,
}

/// What a term has from its operands.
#[derive(Clone, Copy, Default)]
struct Summary {
    depth: u16,
    taint: Taint,
    /// The last join outside loops that gave it a variable.
    last_join: Option<JoinId>,
}

/// Holds the terms of one sweep over two functions.
pub(super) struct Terms {
    nodes: Vec<Node>,
    summaries: Vec<Summary>,
    index: FxHashMap<Node, Term>,
    names: FxHashMap<String, Name>,
    slices: FxHashMap<(Term, u32, u32), Term>,
    addresses: FxHashMap<Term, (Term, i64)>,
    is_big_endian: bool,
    /// What is known on the path that is being followed.
    pub(super) facts: Facts,
}

impl Terms {
    pub(super) fn new(is_big_endian: bool) -> Self {
        Self {
            nodes: Vec::new(),
            summaries: Vec::new(),
            index: FxHashMap::default(),
            names: FxHashMap::default(),
            slices: FxHashMap::default(),
            addresses: FxHashMap::default(),
            is_big_endian,
            facts: Facts::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn is_big_endian(&self) -> bool {
        self.is_big_endian
    }

    pub(super) fn op(&self, term: Term) -> Op {
        self.nodes[term.0 as usize].op
    }

    pub(super) fn width(&self, term: Term) -> u32 {
        self.nodes[term.0 as usize].width
    }

    pub(super) fn operands(&self, term: Term) -> Operands {
        self.nodes[term.0 as usize].operands.clone()
    }

    pub(super) fn operand(&self, term: Term, index: usize) -> Term {
        self.nodes[term.0 as usize].operands[index]
    }

    pub(super) fn as_constant(&self, term: Term) -> Option<u128> {
        if let Op::Constant(value) = self.op(term) { Some(value) } else { None }
    }

    pub(super) fn taint(&self, term: Term) -> Taint {
        self.summaries[term.0 as usize].taint
    }

    pub(super) fn last_join(&self, term: Term) -> Option<JoinId> {
        self.summaries[term.0 as usize].last_join
    }

    pub(super) fn constant(&mut self, width: u32, value: u128) -> Term {
        self.node(Op::Constant(value & mask(width)), width, &[])
    }

    pub(super) fn truth(&mut self, holds: bool) -> Term {
        self.constant(1, holds.into())
    }

    /// A value of which nothing is known.
    pub(super) fn variable(&mut self, width: u32) -> Term {
        self.phi(width, None, Taint::Escaped)
    }

    /// A variable for the values that meet at a cut point. `join` is `None` at the head of a loop.
    pub(super) fn phi(&mut self, width: u32, join: Option<JoinId>, taint: Taint) -> Term {
        let phi = self.node(Op::Variable(self.nodes.len() as u32), width, &[]);
        self.summaries[phi.0 as usize] = Summary { depth: 0, taint, last_join: join };
        phi
    }

    pub(super) fn forgotten(&mut self, width: u32, operands: &[Term]) -> Term {
        self.node(Op::Forgotten, width, operands)
    }

    /// A variable for all that a callee does, if it can see values of this `taint`.
    pub(super) fn outcome(&mut self, taint: Taint) -> Term {
        self.phi(64, None, taint.min(Taint::Escaped))
    }

    pub(super) fn entry(&mut self, reg: RegNo, width: u32) -> Term {
        self.node(Op::Entry(reg), width, &[])
    }

    pub(super) fn stack(&mut self, reg: RegNo, width: u32) -> Term {
        self.node(Op::Stack(reg), width, &[])
    }

    pub(super) fn symbol(&mut self, name: &str, width: u32) -> Term {
        let name = self.name(name);
        self.node(Op::Symbol(name), width, &[])
    }

    /// The unknown function called `name`, of `operands`.
    pub(super) fn apply(&mut self, name: &str, width: u32, operands: &[Term]) -> Term {
        let name = self.name(name);
        self.node(Op::Apply(name), width, operands)
    }

    /// The same for a function of two operands whose order does not matter.
    pub(super) fn apply_commutative(&mut self, name: &str, width: u32, a: Term, b: Term) -> Term {
        let name = Name { commutes: true, ..self.name(name) };
        self.build(Op::Apply(name), width, &[a, b])
    }

    fn name(&mut self, text: &str) -> Name {
        if let Some(&name) = self.names.get(text) {
            return name;
        }
        let name = Name { number: self.names.len() as u32, commutes: false };
        self.names.insert(text.to_owned(), name);
        name
    }

    /// `term`, or a short name for it if it is very deep.
    pub(super) fn abbreviate(&mut self, term: Term) -> Term {
        if self.summaries[term.0 as usize].depth <= MAX_DEPTH {
            return term;
        }
        self.node(Op::Abbreviation(term), self.width(term), &[])
    }

    /// The term with just these parts, which must be in normal form.
    fn node(&mut self, op: Op, width: u32, operands: &[Term]) -> Term {
        let node = Node { op, width, operands: operands.into() };
        if let Some(&term) = self.index.get(&node) {
            return term;
        }
        let mut summary = Summary::default();
        for operand in operands {
            let own = self.summaries[operand.0 as usize];
            summary.depth = summary.depth.max(own.depth.saturating_add(1));
            summary.taint = summary.taint.max(own.taint);
            summary.last_join = summary.last_join.max(own.last_join);
        }
        let taint_of = |index: usize| self.taint(operands[index]).min(Taint::Escaped);
        summary.taint = match op {
            Op::Stack(_) => Taint::Computed,
            Op::Abbreviation(inner) => self.taint(inner),
            // An access at an address does not give that address away.
            Op::Load => taint_of(0),
            Op::Store => taint_of(0).max(taint_of(2)),
            Op::Junk | Op::Equal | Op::Less { .. } | Op::Compare => Taint::Clean,
            _ => summary.taint,
        };
        let term = Term(self.nodes.len() as u32);
        self.nodes.push(node.clone());
        self.summaries.push(summary);
        self.index.insert(node, term);
        term
    }
}
