//! Finding the reads and writes in a pattern.

use rtlssa_rtl::{
    Code, CodeClass, DelaySlot, Expr, Function, Insn, InsnKind, Machine, Mode, RegNo, RegNoteKind,
    RegSet, RtxFlags, View,
};

use crate::access::normalize;
use crate::{Access, AccessFlags as Flags, InsnAccesses, InsnProperties, Resource};

/// The flags that pass from a memory reference or a destination to the expressions inside it.
const INHERITED: Flags = Flags::REAL.union(Flags::IN_DEBUG).union(Flags::IN_NOTE);

/// Finds the accesses of one insn or pattern at a time, reusing its buffers.
///
/// ```
/// use rtlssa_dataflow::{Resource, Scanner};
/// use rtlssa_rtl::{Arch, FunctionBuilder, Mode};
///
/// let mut b = FunctionBuilder::new("f", Arch::Aarch64.machine());
/// let (address, pair) = (b.named_reg(Mode::DI, "x0"), b.named_reg(Mode::TI, "x2"));
/// let slot = b.mem(Mode::TI, address);
/// let store = b.set(slot, pair);
/// let func = b.finish();
///
/// let mut scanner = Scanner::new(&func);
/// let accesses = scanner.pattern(&func, func.expr(store));
/// let reads: Vec<_> = accesses.reads().iter().map(|read| read.resource().to_string()).collect();
/// assert_eq!(reads, ["r0", "r2", "r3"]);
/// assert_eq!(accesses.writes()[0].resource(), Resource::MEMORY);
/// ```
#[derive(Clone, Debug)]
pub struct Scanner {
    pub(crate) reads: Vec<Access>,
    pub(crate) writes: Vec<Access>,
    global_regs: RegSet,
}

impl Scanner {
    /// A scanner for the insns of `func`.
    pub fn new(func: &Function) -> Self {
        Self { reads: Vec::new(), writes: Vec::new(), global_regs: func.global_regs() }
    }

    /// The accesses of `insn`, with those of its notes and those that a call implies.
    pub fn insn(&mut self, insn: Insn<'_>) -> InsnAccesses<'_> {
        self.insn_with_pattern(insn, insn.pattern())
    }

    /// The accesses that `insn` would have if `pattern` were its pattern.
    pub fn insn_with_pattern(&mut self, insn: Insn<'_>, pattern: Expr<'_>) -> InsnAccesses<'_> {
        self.clear();
        self.append(insn, pattern)
    }

    /// The accesses of a plain insn that has `pattern` and no notes.
    pub fn pattern(&mut self, func: &Function, pattern: Expr<'_>) -> InsnAccesses<'_> {
        self.clear();
        self.walk(func, |walk| walk.effect(pattern, Flags::REAL))
    }

    fn clear(&mut self) {
        self.reads.clear();
        self.writes.clear();
    }

    /// Adds the insn's accesses to the buffers, as a sorted run in each.
    #[inline(always)]
    pub(crate) fn append(&mut self, insn: Insn<'_>, pattern: Expr<'_>) -> InsnAccesses<'_> {
        let accesses = self.walk(insn.function(), |walk| walk.insn(insn, pattern));
        InsnAccesses { call_abi: insn.call_abi(), ..accesses }
    }

    #[inline(always)]
    fn walk(&mut self, func: &Function, visit: impl FnOnce(&mut Walk<'_>)) -> InsnAccesses<'_> {
        let (first_read, first_write) = (self.reads.len(), self.writes.len());
        let mut walk =
            Walk { out: self, machine: func.machine(), properties: InsnProperties::empty() };
        visit(&mut walk);
        let properties = walk.properties;
        normalize(&mut self.reads, first_read);
        normalize(&mut self.writes, first_write);
        let (reads, writes) = (&self.reads[first_read..], &self.writes[first_write..]);
        InsnAccesses { reads, writes, properties, call_abi: None }
    }
}

/// A walk over one insn.
struct Walk<'a> {
    out: &'a mut Scanner,
    machine: &'a Machine,
    properties: InsnProperties,
}

impl Walk<'_> {
    #[inline]
    fn read(&mut self, resource: impl Into<Resource>, flags: Flags) {
        self.out.reads.push(Access { resource: resource.into(), flags });
    }

    #[inline(always)]
    fn write(&mut self, resource: impl Into<Resource>, mut flags: Flags) {
        let resource = resource.into();
        if flags.intersects(Flags::PARTIAL | Flags::CONDITIONAL | Flags::AUTO_INC) {
            self.read(resource, flags - Flags::SET);
            // What survives of the old value is still usable, even after a clobber.
            flags |= Flags::SET;
        } else if resource.as_reg().is_some_and(|reg| Some(reg) == self.machine.stack_pointer) {
            // This keeps the stack pointer live everywhere.
            self.read(resource, flags & Flags::REAL | Flags::IMPLICIT);
        }
        self.out.writes.push(Access { resource, flags });
    }

    #[inline]
    fn insn(&mut self, insn: Insn<'_>, pattern: Expr<'_>) {
        match insn.kind() {
            InsnKind::Debug => {
                self.properties |= InsnProperties::DEBUG;
                return self.source(pattern, Flags::IN_DEBUG);
            }
            InsnKind::Call => {
                self.effect(pattern, Flags::REAL);
                self.call(insn);
            }
            InsnKind::Plain if insn.delay_slot().is_some_and(DelaySlot::is_annulled) => {
                self.properties |= InsnProperties::CONDITIONAL;
                self.effect(pattern, Flags::REAL | Flags::CONDITIONAL);
            }
            kind if kind.is_real() => self.effect(pattern, Flags::REAL),
            _ => return,
        }
        for note in insn.notes() {
            match note.kind {
                RegNoteKind::Equal | RegNoteKind::Equiv => {
                    let properties = self.properties;
                    self.source(note.value, Flags::IN_NOTE);
                    self.properties = properties;
                }
                RegNoteKind::NonLocalGoto => {
                    let pointers = [self.machine.frame_pointer, self.machine.hard_frame_pointer];
                    for pointer in pointers.into_iter().flatten() {
                        self.read(pointer, Flags::FOR_LIVENESS | Flags::IMPLICIT);
                    }
                }
                RegNoteKind::UntypedCall => {
                    for &reg in &self.machine.untyped_results {
                        self.write(reg, Flags::FOR_SSA | Flags::SET | Flags::IMPLICIT);
                    }
                }
                _ => {}
            }
        }
    }

    /// What a call does beyond its pattern.
    fn call(&mut self, insn: Insn<'_>) {
        self.properties |= InsnProperties::CALL;
        self.properties.set(InsnProperties::SIBCALL, insn.is_sibcall());
        let mut flags = Flags::REAL;
        flags.set(Flags::CONDITIONAL, self.properties.contains(InsnProperties::CONDITIONAL));
        for usage in insn.usage() {
            if matches!(usage.code(), Code::Use | Code::Clobber) {
                self.effect(usage, flags);
            }
        }
        if let Some(pointer) = self.machine.stack_pointer {
            self.read(pointer, Flags::FOR_LIVENESS | Flags::IMPLICIT);
        }
        if insn.is_const_call() {
            return;
        }
        // The callee may read memory and the global registers, and write them unless it is pure.
        let callee_accesses = |walk: &mut Self, resource: Resource| {
            walk.read(resource, Flags::REAL | Flags::IMPLICIT);
            if !insn.is_pure_call() {
                walk.write(resource, flags | Flags::SET | Flags::IMPLICIT);
            }
        };
        if !self.out.global_regs.is_empty() {
            for reg in self.out.global_regs.clone().iter() {
                callee_accesses(self, reg.into());
            }
        }
        callee_accesses(self, Resource::MEMORY);
    }

    /// Deals with a `set` without a call, as most effects are sets.
    #[inline(always)]
    fn effect(&mut self, effect: Expr<'_>, flags: Flags) {
        let Some((dest, src)) = effect.as_set() else { return self.other_effect(effect, flags) };
        self.source(src, flags & INHERITED);
        self.dest(dest, flags | Flags::SET);
    }

    fn other_effect(&mut self, effect: Expr<'_>, flags: Flags) {
        match effect.code() {
            Code::Clobber => self.dest(effect.operand(0), flags),
            Code::Parallel | Code::Sequence => {
                for part in effect.operands() {
                    self.effect(part, flags);
                }
            }
            Code::CondExec => {
                self.properties |= InsnProperties::CONDITIONAL;
                self.source(effect.operand(0), flags & INHERITED);
                self.effect(effect.operand(1), flags | Flags::CONDITIONAL);
            }
            _ => self.source(effect, flags & INHERITED),
        }
    }

    /// Deals with the leaves without a call, as most expressions are leaves.
    #[inline(always)]
    fn source(&mut self, expr: Expr<'_>, flags: Flags) {
        match expr.as_reg() {
            Some(reg) if !self.machine.is_hard(reg) => self.read(reg, flags),
            Some(reg) => self.hard_regs(reg, expr.mode(), flags, Self::read),
            None if matches!(
                expr.code(),
                Code::ConstInt | Code::Pc | Code::LabelRef | Code::SymbolRef
            ) => {}
            None => self.compound_source(expr, flags),
        }
    }

    fn compound_source(&mut self, expr: Expr<'_>, flags: Flags) {
        match expr.code() {
            Code::Mem => {
                self.note_volatility(expr);
                self.address(expr, flags);
                if !expr.flags().contains(RtxFlags::UNCHANGING) {
                    self.read(Resource::MEMORY, flags);
                }
                return;
            }
            // These are the most common, and need no loop.
            Code::Plus | Code::Compare | Code::Eq | Code::Ne => {
                return self.two_sources(expr, flags);
            }
            Code::Subreg => return self.subreg(expr, flags, Self::source, Self::read),
            // An entry value names a register as it was in the caller.
            Code::Const | Code::EntryValue => return,
            // (high (unspec [(symbol_ref "x") (reg 2)] UNSPEC_TOCREL))
            // To GCC's SSA form this is a constant, as the TOC pointer has one value throughout.
            Code::High if self.has_only_fixed_regs(expr) => {
                return self.source(expr.operand(0), flags - Flags::FOR_SSA);
            }
            Code::AsmInput | Code::AsmOperands => {
                self.note_volatility(expr);
                self.properties |= InsnProperties::ASM;
            }
            Code::UnspecVolatile => self.properties |= InsnProperties::VOLATILE,
            Code::Call => self.properties |= InsnProperties::CALL,
            code if code.class() == CodeClass::AutoInc && flags.contains(Flags::REAL) => {
                self.properties |= InsnProperties::AUTO_INC;
                self.dest(expr.operand(0), flags | Flags::AUTO_INC);
                for step in expr.operands().skip(1) {
                    self.source(step, flags);
                }
                return;
            }
            _ => {}
        }
        for operand in expr.operands() {
            self.source(operand, flags);
        }
    }

    #[inline(always)]
    fn two_sources(&mut self, expr: Expr<'_>, flags: Flags) {
        self.source(expr.operand(0), flags);
        self.source(expr.operand(1), flags);
    }

    #[inline]
    fn note_volatility(&mut self, expr: Expr<'_>) {
        if expr.is_volatile() {
            self.properties |= InsnProperties::VOLATILE;
        }
    }

    fn has_only_fixed_regs(&self, expr: Expr<'_>) -> bool {
        let is_fixed = |reg| self.machine.fixed_regs.contains(reg);
        expr.walk().all(|part| part.code() != Code::Mem && part.as_reg().is_none_or(is_fixed))
    }

    #[inline(always)]
    fn address(&mut self, mem: Expr<'_>, flags: Flags) {
        let address = mem.operand(0);
        let flags = flags & INHERITED | Flags::IN_ADDRESS;
        if address.code() == Code::Plus {
            self.two_sources(address, flags);
        } else {
            self.source(address, flags);
        }
    }

    #[inline(always)]
    fn dest(&mut self, dest: Expr<'_>, flags: Flags) {
        match dest.as_reg() {
            Some(reg) if !self.machine.is_hard(reg) => self.write(reg, flags),
            Some(reg) => self.hard_regs(reg, dest.mode(), flags, Self::write),
            None if dest.code() == Code::Pc => {}
            None => self.compound_dest(dest, flags),
        }
    }

    fn compound_dest(&mut self, dest: Expr<'_>, flags: Flags) {
        match dest.code() {
            Code::Mem => {
                self.note_volatility(dest);
                self.write(Resource::MEMORY, flags | Flags::SET);
                self.address(dest, flags);
            }
            Code::Subreg => {
                let keeps_rest = self.machine.is_partial_write(dest.mode(), dest.operand(0).mode());
                let flags = if keeps_rest { flags | Flags::PARTIAL } else { flags };
                self.subreg(dest, flags, Self::dest, Self::write);
            }
            Code::StrictLowPart | Code::ZeroExtract | Code::SignExtract => {
                for bound in dest.operands().skip(1) {
                    self.source(bound, flags & INHERITED);
                }
                self.dest(dest.operand(0), flags | Flags::PARTIAL);
            }
            // A value that is spread over registers: each is paired with its offset.
            Code::ExprList => self.dest(dest.operand(0), flags),
            Code::Parallel | Code::Concat | Code::Concatn => {
                for part in dest.operands() {
                    self.dest(part, flags);
                }
            }
            _ => {}
        }
    }

    #[inline]
    fn hard_regs(
        &mut self,
        first: RegNo,
        mode: Mode,
        mut flags: Flags,
        record: impl Fn(&mut Self, RegNo, Flags),
    ) {
        let count = self.machine.reg_count(first, mode);
        flags.set(Flags::MULTI_REG, count > 1);
        if count == 1 {
            return record(self, first, flags);
        }
        for reg in first.range(count) {
            record(self, reg, flags);
        }
    }

    /// Liveness sees the hard registers that a subreg picks out, and the SSA form those of the
    /// value inside it.
    fn subreg(
        &mut self,
        subreg: Expr<'_>,
        flags: Flags,
        visit: impl Fn(&mut Self, Expr<'_>, Flags),
        record: impl Fn(&mut Self, RegNo, Flags),
    ) {
        let View::Subreg(inner, byte) = subreg.view() else { return };
        let flags = flags | Flags::IN_SUBREG;
        if !flags.contains(Flags::REAL) {
            return visit(self, inner, flags);
        }
        let Some(picked) = self.first_picked_reg(inner, byte.constant) else {
            return visit(self, inner, flags);
        };
        if flags.intersects(Flags::PARTIAL | Flags::CONDITIONAL) {
            self.source(inner, flags - Flags::SET);
        }
        visit(self, inner, flags - Flags::FOR_LIVENESS);
        self.hard_regs(picked, subreg.mode(), flags - Flags::FOR_SSA, record);
    }

    /// The hard register that holds the given byte of `value`.
    fn first_picked_reg(&self, value: Expr<'_>, byte: i64) -> Option<RegNo> {
        let first = value.as_reg()?;
        if !self.machine.is_hard(first) {
            return None;
        }
        let count = self.machine.reg_count(first, value.mode());
        let bytes_each = self.machine.size_of(value.mode())?.div_ceil(count.max(1));
        let skipped = u32::try_from(byte).ok()? / bytes_each;
        if skipped < count { Some(RegNo(first.0 + skipped)) } else { None }
    }
}
