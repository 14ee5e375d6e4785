//! What can be seen of a run from outside.

use std::fmt;

use rtlssa_rtl::{Expr, InsnUid, Machine, Mode, RegKind, RegNo};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::footprint::Footprint;
use super::stack::Exposure;
use super::verdict::Mismatch;
use crate::Fault;
use crate::cpu::{Piece, unsupported, width_of};
use crate::memory::Memory;
use crate::value::Value;
use crate::wide::is_wide;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Call,
    VolatileLoad,
    VolatileStore,
    /// A volatile asm or unspec.
    VolatileOperation,
    Return,
    Trap,
    /// An exception leaves the function, out of a const or pure call.
    Throw,
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Call => "a call",
            Self::VolatileLoad => "a volatile load",
            Self::VolatileStore => "a volatile store",
            Self::VolatileOperation => "a volatile operation",
            Self::Return => "the return",
            Self::Trap => "a trap",
            Self::Throw => "an exception",
        })
    }
}

/// Where an argument or a result is.
#[derive(Clone, Copy, Debug)]
pub(super) enum Slot {
    /// With its width in bits.
    Register(RegNo, Mode, u32),
    /// A part of a value of more than 128 bits.
    Piece(Piece),
    /// An address, and a size in bytes.
    Stack(u64, u32),
}

impl Slot {
    /// The slots of a `reg` expression.
    pub(super) fn of_register(
        expr: Expr<'_>,
        machine: &Machine,
    ) -> Result<SmallVec<[Self; 1]>, Fault> {
        let reg = expr.as_reg().ok_or_else(|| unsupported(expr))?;
        if is_wide(expr.mode()) {
            return Ok(Piece::all(machine, reg, expr.mode())?
                .into_iter()
                .map(Self::Piece)
                .collect());
        }
        Ok(smallvec![Self::Register(reg, expr.mode(), width_of(expr.mode())?)])
    }

    /// The slot of one register, or of its low 64 bits if it has more.
    pub(super) fn whole(machine: &Machine, reg: RegNo) -> Self {
        let is_general =
            machine.regs.get(reg.0 as usize).is_none_or(|it| it.kind == RegKind::General);
        let is_narrow =
            is_general && machine.word_size() < 8 || machine.reg_count(reg, Mode::DI) > 1;
        if is_narrow {
            Self::Register(reg, Mode::SI, 32)
        } else {
            Self::Register(reg, Mode::DI, 64)
        }
    }

    pub(super) fn width(self) -> u32 {
        match self {
            Self::Register(_, _, width) | Self::Piece(Piece { width, .. }) => width,
            Self::Stack(_, size) => size * 8,
        }
    }
}

/// What some bytes of a local variable hold.
#[derive(Clone, Copy)]
pub(super) struct Local {
    pub(super) address: u64,
    pub(super) size: u32,
    pub(super) value: Value,
}

/// All that a const or pure call can read, besides memory outside the stack.
pub(super) struct Situation {
    pub(super) arguments: Vec<Value>,
    pub(super) locals: Vec<Local>,
}

/// What a run of the original leaves for the revised function's run to be compared with.
#[derive(Default)]
pub(super) struct Record {
    pub(super) trace: Vec<Event>,
    pub(super) footprint: Footprint,
    /// Digests of the promises of promoted subregs that it relied on.
    pub(super) promises: FxHashSet<u64>,
    /// By the digest of a const or pure callee and of memory, each situation that it was called in.
    pub(super) pure_calls: FxHashMap<u64, Vec<Situation>>,
    /// The address of each access that is not volatile, and how many events came before it. They are
    /// listed only if the revised function may have made one volatile.
    pub(super) ordinary_accesses: FxHashSet<(u64, usize)>,
    /// Whether a callee wrote below an address that it was given.
    pub(super) has_written_below: bool,
    /// Whether one of its own `REG_EQUAL` notes did not hold.
    pub(super) has_false_note: bool,
}

/// A point at which the two versions are compared.
#[derive(Clone, Debug)]
pub(super) struct Event {
    pub(super) action: Action,
    pub(super) insn: Option<InsnUid>,
    /// The callee or the address, or a digest of the operation and its operands.
    pub(super) subject: Value,
    /// What a volatile store writes.
    pub(super) stored: Value,
    /// How many bytes a volatile access has.
    pub(super) size: u32,
    pub(super) slots: Vec<(Slot, Value)>,
    /// Whether someone else may read and write memory then.
    pub(super) shows_memory: bool,
    /// Whether the locals are gone by then, as in a tail call.
    pub(super) ends_frame: bool,
    pub(super) exposure: Exposure,
    /// What has been written outside the stack since the last call.
    pub(super) memory: Memory,
    /// How many blocks the run had entered.
    pub(super) blocks_entered: usize,
}

impl Event {
    pub(super) fn new(action: Action, subject: Value) -> Self {
        Self {
            action,
            insn: None,
            subject,
            stored: Value::default(),
            size: 0,
            slots: Vec::new(),
            shows_memory: matches!(action, Action::Call | Action::Return),
            ends_frame: false,
            exposure: Exposure::default(),
            memory: Memory::default(),
            blocks_entered: 0,
        }
    }
}

/// Whether `actual` has the wrong value in a bit that `expected` defines.
///
/// An undefined bit of `actual` counts only by the value that it happens to have, so that being
/// too careful about what is undefined never raises an alarm.
pub(super) fn differs(expected: Value, actual: Value) -> bool {
    (expected.bits ^ actual.bits) & !expected.undefined != 0
}

/// How the revised function differs from the original.
pub(super) struct Finding {
    pub(super) description: String,
    pub(super) mismatch: Mismatch,
    /// The register or the memory that differs, if one does. The memory need not be in the stack.
    pub(super) slot: Option<Slot>,
}

impl Finding {
    pub(super) fn new(
        description: impl Into<String>,
        what: impl fmt::Display,
        original: impl fmt::Display,
        revised: impl fmt::Display,
    ) -> Box<Self> {
        let (what, original, revised) =
            (what.to_string(), original.to_string(), revised.to_string());
        let mismatch = Mismatch { what, original, revised };
        Box::new(Self { description: description.into(), mismatch, slot: None })
    }

    /// `what` has another value.
    pub(super) fn of_values(what: impl fmt::Display, expected: Value, actual: Value) -> Box<Self> {
        let differs_in_defined_bits =
            (expected.bits ^ actual.bits) & !expected.undefined & !actual.undefined != 0;
        let original = format!("{:#x}", expected.bits & !expected.undefined);
        let revised = if differs_in_defined_bits {
            format!("{:#x}", actual.bits & !actual.undefined)
        } else {
            "undefined".to_owned()
        };
        Self::new(format!("{what} is {revised} instead of {original}"), what, original, revised)
    }

    pub(super) fn in_slot(mut self: Box<Self>, slot: Slot) -> Box<Self> {
        self.slot = Some(slot);
        self
    }

    pub(super) fn at(mut self: Box<Self>, action: Action) -> Box<Self> {
        self.description = format!("at {action}, {}", self.description);
        self.mismatch.what = format!("at {action}, {}", self.mismatch.what);
        self
    }
}
