//! Where one version went in one run, and why.
//!
//! Each operation on a value that comes from the input leaves a term. So the log holds each branch's
//! condition as a function of the input.

use std::fmt;

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Code, ExprId, Insn, InsnId, InsnKind};

use crate::cpu::{Access, Operation};
use crate::ops::{self, Scalar, condition};
use crate::value::{MAX_WIDTH, Origin, Value, mask};

/// A long run logs only its start, which is all that is worth steering.
const MAX_TERMS: usize = 1 << 12;
const MAX_COUNTERS: usize = 256;

/// A set of inputs, in which those whose indices agree modulo 64 are not told apart.
pub(super) type InputSet = u64;

pub(super) fn set_of(input: usize) -> InputSet {
    1 << (input % 64)
}

/// Where a value comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Constant,
    Input(usize),
    Term(usize),
}

/// A value as the run had it: its source, shifted, cut and perhaps with something added.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) bits: u128,
    pub(super) origin: Origin,
    /// The inputs that it depends on.
    pub(super) inputs: InputSet,
}

impl Operand {
    pub(super) const ZERO: Self = Self { bits: 0, origin: Origin::NONE, inputs: 0 };

    #[inline]
    pub(super) fn source(&self) -> Source {
        match (self.origin.term(), self.origin.index()) {
            (0, None) => Source::Constant,
            (0, Some(index)) => Source::Input(index),
            (number, _) => Source::Term(number as usize - 1),
        }
    }
}

pub(super) struct Term {
    pub(super) operation: Operation,
    pub(super) operands: [Operand; 2],
    pub(super) bits: u128,
    pub(super) inputs: InputSet,
    pub(super) insn: InsnId,
    /// How many choices came before it.
    pub(super) choices: u32,
}

/// How many bits the result of `operation` has.
#[inline]
pub(super) fn result_width(operation: Operation) -> u32 {
    match operation {
        Operation::Unary(_, _, scalar) | Operation::Binary(_, scalar) => scalar.width(),
        Operation::Test(_) => 1,
        Operation::Lookup(size) => size * 8,
        Operation::Compare(_) | Operation::Select => MAX_WIDTH,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ChoiceKind {
    /// It decides what runs next.
    Branch,
    /// The same, with so many ways.
    Switch(u32),
    /// It only gives a value, as in a conditional move.
    Data,
}

/// A test, or a jump through a table.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub(super) value: Operand,
    pub(super) kind: ChoiceKind,
    pub(super) insn: InsnId,
    /// The position of its block in the path.
    pub(super) visit: u32,
    /// How many insns had begun.
    pub(super) steps: u32,
}

impl Choice {
    /// The way that the run went.
    pub(super) fn way(&self) -> u32 {
        match self.kind {
            ChoiceKind::Switch(count) => (self.value.bits % u128::from(count.max(1))) as u32,
            _ => self.value.bits as u32 & 1,
        }
    }
}

/// An entry into a block, with how many of each thing came before it.
#[derive(Clone, Copy)]
pub(in crate::equivalence) struct Visit {
    pub(in crate::equivalence) block: BlockId,
    pub(super) inputs: u32,
    pub(super) choices: u32,
    pub(super) steps: u32,
}

/// An access to memory outside the stack.
#[derive(Clone, Copy)]
pub(in crate::equivalence) struct LoggedAccess {
    pub(super) address: Operand,
    pub(super) size: u32,
    pub(super) is_store: bool,
    pub(in crate::equivalence) mem: ExprId,
    pub(in crate::equivalence) insn: InsnId,
    /// How many calls and choices came before it.
    pub(super) calls: u32,
    pub(super) choices: u32,
}

impl LoggedAccess {
    /// Whether both load, or both store, the same bytes between the same two calls.
    pub(in crate::equivalence) fn is_like(&self, other: &Self) -> bool {
        let key = |access: &Self| (access.calls, access.address.bits, access.size, access.is_store);
        key(self) == key(other)
    }
}

impl fmt::Display for LoggedAccess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = if self.is_store { "store to" } else { "load from" };
        write!(f, "the {what} {:#x}", self.address.bits)
    }
}

#[derive(Default)]
pub(in crate::equivalence) struct Log {
    pub(in crate::equivalence) path: Vec<Visit>,
    pub(super) terms: Vec<Term>,
    pub(super) choices: Vec<Choice>,
    pub(in crate::equivalence) accesses: Vec<LoggedAccess>,
    /// Operands that depend on no input, of operations that may treat a large count differently.
    pub(super) counters: Vec<(InsnId, u64)>,
    /// How many insns have begun.
    pub(super) steps: u32,
    insn: Option<InsnId>,
    is_branching: bool,
    has_counter: bool,
}

impl Log {
    pub(in crate::equivalence) fn new() -> Self {
        Self {
            path: Vec::with_capacity(16),
            terms: Vec::with_capacity(32),
            choices: Vec::with_capacity(8),
            ..Self::default()
        }
    }

    #[inline]
    pub(in crate::equivalence) fn note_insn(&mut self, insn: Insn<'_>) {
        self.insn = Some(insn.id());
        self.steps = self.steps.saturating_add(1);
        self.has_counter = false;
        self.is_branching = insn.kind() != InsnKind::Plain
            || matches!(insn.pattern().code(), Code::CondExec | Code::TrapIf);
    }

    #[inline]
    pub(in crate::equivalence) fn note_block(&mut self, block: BlockId, inputs: usize) {
        let choices = self.choices.len() as u32;
        self.path.push(Visit { block, inputs: inputs as u32, choices, steps: self.steps });
    }

    #[inline]
    fn operand(&self, bits: u128, origin: Origin) -> Operand {
        let mut operand = Operand { bits, origin, inputs: 0 };
        operand.inputs = match operand.source() {
            Source::Constant => 0,
            Source::Input(index) => set_of(index),
            Source::Term(index) => self.terms.get(index).map_or(0, |term| term.inputs),
        };
        operand
    }

    /// Gives `result` the origin that says how it was computed.
    #[inline]
    pub(in crate::equivalence) fn derive(
        &mut self,
        operation: Operation,
        a: Value,
        b: Value,
        result: Value,
    ) -> Value {
        let Some(insn) = self.insn else { return result };
        if self.terms.len() >= MAX_TERMS {
            return result;
        }
        let operands = [self.operand(a.bits, a.origin), self.operand(b.bits, b.origin)];
        let inputs = operands[0].inputs | operands[1].inputs;
        if inputs == 0 && !matches!(operation, Operation::Compare(_) | Operation::Test(_)) {
            self.note_counter(insn, operation, a.bits);
            return result;
        }
        let bits = result.bits & mask(result_width(operation));
        let choices = self.choices.len() as u32;
        self.terms.push(Term { operation, operands, bits, inputs, insn, choices });
        let origin = result.origin.through(self.terms.len() as u32);
        if let Operation::Test(_) = operation {
            let kind = if self.is_branching { ChoiceKind::Branch } else { ChoiceKind::Data };
            self.note_choice(Operand { bits, origin, inputs }, kind);
        }
        result.with_origin(origin)
    }

    /// The same for the test of a branch, which goes the other way if `forces` is 1.
    pub(in crate::equivalence) fn derive_forcible(
        &mut self,
        test: Operation,
        flags: Value,
        truth: Value,
        forces: Value,
    ) -> Value {
        let choices = self.choices.len();
        let truth = self.derive(test, flags, Value::new(0), truth);
        // The choice is that of the way taken, not of the condition.
        self.choices.truncate(choices);
        let way = Value { bits: truth.bits ^ forces.bits, ..truth };
        let way = self.derive(Operation::Binary(Code::Xor, Scalar::Int(1)), truth, forces, way);
        if self.terms.len() < MAX_TERMS {
            self.note_choice(self.operand(way.bits, way.origin), ChoiceKind::Branch);
        }
        way
    }

    #[inline]
    fn note_counter(&mut self, insn: InsnId, operation: Operation, bits: u128) {
        let is_sum =
            matches!(operation, Operation::Binary(Code::Plus | Code::Minus, Scalar::Int(32..)));
        if !is_sum && !self.has_counter && self.counters.len() < MAX_COUNTERS {
            self.has_counter = true;
            self.counters.push((insn, bits as u64));
        }
    }

    fn note_choice(&mut self, value: Operand, kind: ChoiceKind) {
        if let Some(insn) = self.insn
            && !self.path.is_empty()
            && self.choices.len() < MAX_TERMS
        {
            let visit = self.path.len() as u32 - 1;
            self.choices.push(Choice { value, kind, insn, visit, steps: self.steps });
        }
    }

    /// The run goes one way if `a` equals `b`, and another if not, although no jump says so.
    pub(in crate::equivalence) fn note_equality(&mut self, scalar: Scalar, a: Value, b: Value) {
        let was_branching = std::mem::replace(&mut self.is_branching, true);
        let flags = self.derive(Operation::Compare(scalar), a, b, ops::compare(scalar, a, b));
        let truth = condition::test(Code::Eq, flags);
        self.derive(Operation::Test(Code::Eq), flags, Value::new(0), truth);
        self.is_branching = was_branching;
    }

    pub(in crate::equivalence) fn note_switch(&mut self, index: Value, count: usize) {
        self.note_choice(self.operand(index.bits, index.origin), ChoiceKind::Switch(count as u32));
    }

    #[inline]
    pub(in crate::equivalence) fn note_access(
        &mut self,
        access: Access<'_>,
        calls: u32,
        is_store: bool,
    ) {
        let Some(insn) = self.insn else { return };
        self.accesses.push(LoggedAccess {
            address: self.operand(access.address.into(), access.origin),
            size: access.size,
            is_store,
            mem: access.mem.id(),
            insn,
            calls,
            choices: self.choices.len() as u32,
        });
    }

    pub(super) fn term_of(&self, operand: &Operand) -> Option<&Term> {
        match operand.source() {
            Source::Term(index) => self.terms.get(index),
            _ => None,
        }
    }

    /// The comparison whose result `choice` tests, and the type of its operands.
    pub(super) fn comparison_of(&self, choice: &Choice) -> Option<(&Term, Scalar)> {
        let mut term = self.term_of(&choice.value)?;
        loop {
            term = match term.operation {
                Operation::Compare(scalar) => return Some((term, scalar)),
                Operation::Test(_) => self.term_of(&term.operands[0])?,
                Operation::Select => self.term_of(&term.operands[1])?,
                _ => return None,
            };
        }
    }

    /// The indices of the choices in the block at position `visit` of the path.
    pub(super) fn choices_in(&self, visit: usize) -> std::ops::Range<usize> {
        let end = self.path.get(visit + 1).map_or(self.choices.len(), |it| it.choices as usize);
        self.path[visit].choices as usize..end
    }
}
