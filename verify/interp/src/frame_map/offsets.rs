//! Where the insns of a function point into its stack, as offsets from registers at its entry.
//!
//! The result only guides the matching of two frames. A loop counts as its first iteration.

use rtlssa_rtl::cfg::{BlockId, DfsOrder};
use rtlssa_rtl::{
    Code, CodeClass, Expr, Function, Insn, InsnKind, InsnUid, RegNo, RegSet, Stage, View,
};
use rustc_hash::FxHashMap;

use crate::cpu::Virtual;
use crate::family::{Family, Meaning};
use crate::value::{mix, mix_text};

/// What GCC calls the variable of a spill slot.
pub(crate) const SPILL_SLOT: &str = "%sfp";

/// The value that `base` had at the entry, if there is a base, plus `bytes`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Offset {
    pub(super) base: Option<RegNo>,
    pub(super) bytes: i64,
    /// If not, something unknown is added too.
    pub(super) is_exact: bool,
}

impl Offset {
    const UNKNOWN: Self = Self { base: None, bytes: 0, is_exact: false };

    fn constant(bytes: i64) -> Self {
        Self { base: None, bytes, is_exact: true }
    }

    fn plus(self, other: Self) -> Self {
        if self.base.is_some() && other.base.is_some() {
            return Self::UNKNOWN;
        }
        Self {
            base: self.base.or(other.base),
            bytes: self.bytes.wrapping_add(other.bytes),
            is_exact: self.is_exact && other.is_exact,
        }
    }

    fn minus(self, other: Self) -> Self {
        if other.base.is_some() {
            return Self::UNKNOWN;
        }
        self.plus(Self { bytes: other.bytes.wrapping_neg(), ..other })
    }
}

/// A part of a function that its next version is likely to have too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Landmark {
    /// The source of the insn's only `set`.
    Source(InsnUid),
    /// A hard register that the insn reads.
    Register(InsnUid, RegNo),
    /// The address of the insn's access to the memory with this digest of attributes.
    Address(InsnUid, u64),
    /// The address of the part of a variable with this digest, in any insn.
    Variable(u64),
}

/// An address in the stack, and where the function has it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sighting {
    pub(super) landmark: Landmark,
    pub(super) base: RegNo,
    pub(super) bytes: i64,
    pub(super) is_exact: bool,
    /// How many bytes are accessed there.
    pub(super) size: u32,
    /// The stack pointer at that insn.
    pub(super) stack_pointer: Offset,
}

/// The registers about which something is known.
type State = FxHashMap<RegNo, Offset>;

struct Walker<'a> {
    func: &'a Function,
    state: State,
    sightings: Vec<Sighting>,
}

/// Each address in `func` that counts from one of `bases`.
pub(super) fn sightings(func: &Function, bases: &RegSet) -> Vec<Sighting> {
    let mut walker = Walker { func, state: State::default(), sightings: Vec::new() };
    let mut ends: FxHashMap<BlockId, State> = FxHashMap::default();
    for block in DfsOrder::forward(func.cfg()).reverse_postorder() {
        let mut preds = func.cfg().pred_blocks(block).filter_map(|pred| ends.get(&pred));
        walker.state = match preds.next() {
            Some(first) => first.clone(),
            None => {
                let start = |reg| Offset { base: Some(reg), bytes: 0, is_exact: true };
                bases.iter().map(|reg| (reg, start(reg))).collect()
            }
        };
        for other in preds {
            walker.state.retain(|reg, offset| other.get(reg) == Some(offset));
        }
        for insn in func.nondebug_insns(block) {
            walker.keep_stack_pointer();
            walker.observe(insn);
            walker.step(insn);
        }
        walker.state.retain(|_, offset| offset.base.is_some());
        ends.insert(block, std::mem::take(&mut walker.state));
    }
    walker.sightings
}

impl Walker<'_> {
    /// The stack pointer points into the stack, whatever has been done to it.
    fn keep_stack_pointer(&mut self) {
        let Some(reg) = self.func.machine().stack_pointer else { return };
        if self.register(reg).base.is_none() {
            self.state.insert(reg, Offset { base: Some(reg), ..Offset::UNKNOWN });
        }
    }

    fn register(&self, reg: RegNo) -> Offset {
        self.state.get(&reg).copied().unwrap_or(Offset::UNKNOWN)
    }

    fn stack_pointer(&self) -> Offset {
        self.func.machine().stack_pointer.map_or(Offset::UNKNOWN, |reg| self.register(reg))
    }

    fn value(&self, expr: Expr<'_>) -> Offset {
        let machine = self.func.machine();
        match expr.view() {
            View::Int(bytes) => Offset::constant(bytes),
            View::Reg(reg) if reg == Virtual::OutgoingArgs.reg(machine) => {
                self.stack_pointer().plus(Offset::constant(machine.stack.pointer_offset.into()))
            }
            View::Reg(reg) => self.register(reg),
            View::Binary(Code::Plus, a, b) => self.value(a).plus(self.value(b)),
            View::Binary(Code::Minus, a, b) => self.value(a).minus(self.value(b)),
            View::Binary(Code::And, a, b) => self.realigned(self.value(a), self.value(b)),
            _ => Offset::UNKNOWN,
        }
    }

    /// A prologue may round the stack pointer down. The caller's arguments are taken to be aligned
    /// as much as anything can be.
    fn realigned(&self, pointer: Offset, mask: Offset) -> Offset {
        let is_rounding = mask == Offset::constant(mask.bytes) && mask.bytes < 0;
        let has_prologue = self.func.stage() == Stage::WithPrologue;
        if !is_rounding || !has_prologue || !pointer.is_exact || pointer.base.is_none() {
            return Offset::UNKNOWN;
        }
        let pushed = i64::from(self.func.machine().stack.return_address_size);
        let bytes = (pointer.bytes.wrapping_sub(pushed) & mask.bytes).wrapping_add(pushed);
        Offset { bytes, ..pointer }
    }

    fn size_of(&self, mem: Expr<'_>) -> u32 {
        self.func.machine().size_of(mem.mode()).unwrap_or(0)
    }

    /// What an auto-increment makes of its register.
    fn incremented(&self, mem: Expr<'_>) -> Offset {
        let address = mem.operand(0);
        let before = self.value(address.operand(0));
        let size = Offset::constant(self.size_of(mem).into());
        match address.code() {
            Code::PreInc | Code::PostInc => before.plus(size),
            Code::PreDec | Code::PostDec => before.minus(size),
            _ => self.value(address.operand(1)),
        }
    }

    fn address(&self, mem: Expr<'_>) -> Offset {
        let address = mem.operand(0);
        match address.code() {
            Code::PreInc | Code::PreDec | Code::PreModify => self.incremented(mem),
            Code::PostInc | Code::PostDec | Code::PostModify => self.value(address.operand(0)),
            _ => self.value(address),
        }
    }

    fn note(&mut self, landmark: Landmark, offset: Offset, size: u32) {
        let Offset { base: Some(base), bytes, is_exact } = offset else { return };
        let stack_pointer = self.stack_pointer();
        self.sightings.push(Sighting { landmark, base, bytes, is_exact, size, stack_pointer });
    }

    fn observe(&mut self, insn: Insn<'_>) {
        let machine = self.func.machine();
        let uid = insn.uid();
        let mut read = RegSet::new();
        if let Some((_, src)) = insn.single_set() {
            self.note(Landmark::Source(uid), self.value(src), 0);
        }
        for effect in insn.pattern().effects() {
            if effect.code() == Code::Clobber {
                continue;
            }
            let dest = effect.as_set().map(|(dest, _)| dest);
            for part in effect.walk() {
                if part.code() == Code::Mem {
                    self.observe_access(uid, part);
                }
                // One node may stand for both the destination and a source.
                let is_only_set = dest == Some(part)
                    && effect.operand(1).walk().all(|source| source.as_reg() != part.as_reg());
                if !is_only_set {
                    read.extend(part.as_reg().filter(|&reg| machine.is_hard(reg)));
                }
            }
        }
        let arguments = insn.usage().filter(|entry| entry.code() == Code::Use);
        read.extend(arguments.filter_map(|entry| entry.operand(0).as_reg()));
        if insn.kind() == InsnKind::Call && !insn.is_sibcall() {
            read.extend(machine.stack_pointer);
        }
        for reg in read.iter() {
            self.note(Landmark::Register(uid, reg), self.register(reg), 0);
        }
    }

    fn observe_access(&mut self, uid: InsnUid, mem: Expr<'_>) {
        let attrs = mem.mem_attrs();
        let source = attrs.and_then(|attrs| attrs.source).map(|text| mem.pool().text(text));
        if source == Some(SPILL_SLOT) {
            return;
        }
        let offset = attrs.and_then(|attrs| attrs.offset?.to_constant());
        let digest = mix(mix_text(0, source.unwrap_or_default()), offset.unwrap_or(0) as u64);
        let address = self.address(mem);
        self.note(Landmark::Address(uid, digest), address, self.size_of(mem));
        if source.is_some() && offset.is_some() && address.is_exact {
            self.note(Landmark::Variable(digest), address, 0);
        }
    }

    /// In a new register window, the old stack pointer is the hard frame pointer.
    fn open_window(&mut self, unspec: Expr<'_>) {
        let machine = self.func.machine();
        let (Some(stack), Some(frame), Some(growth)) =
            (machine.stack_pointer, machine.hard_frame_pointer, unspec.operands().next())
        else {
            return;
        };
        let (old, growth) = (self.stack_pointer(), self.value(growth));
        self.state.insert(frame, old);
        self.state.insert(stack, old.plus(growth));
    }

    fn step(&mut self, insn: Insn<'_>) {
        if let Some(Meaning::NewWindow) = Family::of(self.func.machine()).meaning(insn.pattern()) {
            return self.open_window(insn.pattern());
        }
        let mut writes = Vec::new();
        for part in insn.pattern().walk() {
            match part.view() {
                View::Mem(address) if address.code().class() == CodeClass::AutoInc => {
                    writes.push((address.operand(0), self.incremented(part)));
                }
                View::Set(dest, src) => writes.push((dest, self.value(src))),
                View::Unary(Code::Clobber, dest) => writes.push((dest, Offset::UNKNOWN)),
                _ => {}
            }
        }
        let machine = self.func.machine();
        if insn.kind() == InsnKind::Call {
            let clobbered = &self.func.call_abi(insn.call_abi().unwrap_or_default()).clobbered;
            self.state
                .retain(|&reg, _| !clobbered.contains(reg) || machine.fixed_regs.contains(reg));
        }
        for (dest, value) in writes {
            match dest.view() {
                View::Reg(reg) if value != Offset::UNKNOWN => _ = self.state.insert(reg, value),
                View::Mem(_) => {}
                _ => {
                    let Some(reg) = dest.walk().find_map(Expr::as_reg) else { continue };
                    self.state.remove(&reg);
                }
            }
        }
    }
}
