//! What insns do to a symbolic state.
//!
//! This shares nothing with the simplifier, and is tested against the interpreter. An operation that
//! is not modelled is an unknown function of its operands.

mod access;
mod arithmetic;
mod call;
mod effect;
mod eval;
mod flags;
mod pool;
mod stack;
mod state;
mod vector;

use std::fmt;

use rtlssa_interp::{Port, Unit};
use rtlssa_rtl::{Function, Insn, InsnUid, Machine, Mode, RegNo, RegSet};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub(super) use self::access::Debt;
use self::access::MemoryType;
pub(super) use self::call::Call;
use self::effect::Write;
pub(super) use self::pool::Pool;
pub(super) use self::stack::{Slot, StackUse};
pub(super) use self::state::State;
use super::decide::{Logic, Relation};
use super::term::{FactId, MAX_WIDTH, Span, Term, Terms};

/// Why a proof cannot go on.
#[derive(Clone, Debug)]
pub(super) struct Obstacle(pub(super) String);

pub(super) type Result<T> = std::result::Result<T, Obstacle>;

pub(super) fn unmodelled(what: impl fmt::Display) -> Obstacle {
    Obstacle(format!("proofs do not model {what}"))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Side {
    Original,
    Revised,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::Original, Self::Revised];
}

/// One of the two functions.
pub(super) struct Version<'a> {
    pub(super) side: Side,
    pub(super) func: &'a Function,
    pub(super) machine: &'a Machine,
    pub(super) port: Port<'a>,
    pub(super) global_regs: RegSet,
    /// The registers that are always so far above the stack pointer.
    pub(super) moving_pointers: Vec<(RegNo, i64)>,
}

impl<'a> Version<'a> {
    pub(super) fn new(side: Side, func: &'a Function) -> Self {
        let port = Port::of(func);
        Self {
            side,
            func,
            machine: func.machine(),
            port,
            global_regs: func.global_regs(),
            moving_pointers: Vec::new(),
        }
    }

    /// How many bits a value of `mode` has.
    pub(super) fn width(&self, mode: Mode) -> Result<u32> {
        match self.machine.size_of(mode) {
            Some(1) if mode == Mode::BI => Ok(1),
            Some(size @ 1..) if size * 8 <= MAX_WIDTH && !mode.is_scalable() => Ok(size * 8),
            _ => Err(unmodelled(format_args!("a value of mode {mode}"))),
        }
    }

    pub(super) fn word(&self) -> u32 {
        self.machine.word_size() * 8
    }

    pub(super) fn address_width(&self) -> Result<u32> {
        self.width(self.machine.pointer_mode)
    }
}

/// Two terms that must agree on some path.
pub(super) struct Goal {
    pub(super) facts: FactId,
    pub(super) original: Term,
    pub(super) revised: Term,
    pub(super) relation: Relation,
    /// What may be wrong if they do not.
    pub(super) doubt: String,
}

/// What the two versions share during one sweep.
pub(super) struct World<'a> {
    pub(super) logic: Logic<'a>,
    pub(super) unit: &'a Unit,
    pub(super) original: &'a Function,
    pub(super) revised: &'a Function,
    pub(super) stack: StackUse,
    pub(super) goals: Vec<Goal>,
    pub(super) trusts_alias_sets: bool,
    /// Whether they might have kept a load and a store apart.
    pub(super) has_alias_sets: bool,
    /// The insn of the original that has loaded a value, or got it from a call.
    pub(super) origins: FxHashMap<Term, InsnUid>,
    symbols: FxHashMap<Term, &'a str>,
    /// The address of one of these may be null.
    weak_symbols: FxHashSet<Term>,
    /// As what the original has stored to each place.
    stored_types: FxHashMap<Span, Option<MemoryType<'a>>>,
    pool: &'a Pool<'a>,
    pub(super) uses_pool_notes: bool,
    /// What the original's insns have computed and accessed since the last cut point. These are hints.
    results: FxHashMap<InsnUid, SmallVec<[Term; 2]>>,
    accesses: Vec<Span>,
}

impl<'a> World<'a> {
    pub(super) fn new(
        logic: Logic<'a>,
        unit: &'a Unit,
        pool: &'a Pool<'a>,
        [original, revised]: [&'a Function; 2],
        stack: StackUse,
    ) -> Self {
        Self {
            logic,
            unit,
            original,
            revised,
            stack,
            goals: Vec::new(),
            trusts_alias_sets: false,
            has_alias_sets: false,
            origins: FxHashMap::default(),
            symbols: FxHashMap::default(),
            weak_symbols: FxHashSet::default(),
            stored_types: FxHashMap::default(),
            pool,
            uses_pool_notes: false,
            results: FxHashMap::default(),
            accesses: Vec::new(),
        }
    }

    pub(super) fn forget_hints(&mut self) {
        self.results.clear();
        self.accesses.clear();
    }

    /// Notes that `revised` must have the value of `original` on the current path.
    pub(super) fn require(
        &mut self,
        original: Term,
        revised: Term,
        relation: Relation,
        doubt: impl FnOnce() -> String,
    ) {
        if original != revised {
            let facts = self.logic.terms.facts.current();
            self.goals.push(Goal { facts, original, revised, relation, doubt: doubt() });
        }
    }
}

/// Runs one insn of one version.
pub(super) struct Executor<'e, 'a> {
    pub(super) world: &'e mut World<'a>,
    pub(super) version: &'e Version<'a>,
    pub(super) state: &'e mut State,
    /// What the revised function has done that may trap, and the original has not done yet.
    debts: &'e mut Vec<Debt>,
    insn: Option<Insn<'a>>,
    /// All of an insn's reads come before its first write.
    writes: Vec<Write<'a>>,
    /// The mode of what the expression at hand is stored in.
    destination_mode: Mode,
    nesting: u32,
}

impl<'e, 'a> Executor<'e, 'a> {
    pub(super) fn new(
        world: &'e mut World<'a>,
        version: &'e Version<'a>,
        state: &'e mut State,
        debts: &'e mut Vec<Debt>,
        insn: Option<Insn<'a>>,
    ) -> Self {
        let (writes, destination_mode) = (Vec::new(), Mode::VOID);
        Self { world, version, state, debts, insn, writes, destination_mode, nesting: 0 }
    }

    fn terms(&mut self) -> &mut Terms {
        &mut self.world.logic.terms
    }

    fn is_original(&self) -> bool {
        self.version.side == Side::Original
    }

    /// Where the insn is, for a message.
    fn place(&self) -> String {
        self.insn.map_or_else(|| "the return".to_owned(), |insn| format!("insn {}", insn.uid()))
    }
}
