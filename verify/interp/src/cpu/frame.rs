//! One activation of a function: its registers, and how far it has come.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{
    Arch, Code, Expr, Function, Insn, InsnUid, Machine, Mode, ModeClass, RegNo, RtxFlags, Stage,
};

use crate::ops::is_x86;
use crate::value::{MAX_WIDTH, Value};
use crate::{Fault, Site};

/// The room for a function's locals until GCC has laid out its frame. Memory is sparse.
const FRAME_SIZE: u64 = 1 << 26;
/// The room for what GCC will put next to the locals, such as variadic arguments.
const MARGIN: u64 = 1 << 12;
/// The most registers that one function may number.
const MAX_REGS: u32 = 1 << 22;

/// GCC's virtual registers, in the order of their numbers. They follow the hard registers.
#[derive(Clone, Copy)]
enum Virtual {
    IncomingArgs,
    StackVars,
    StackDynamic,
    OutgoingArgs,
    Cfa,
    PreferredStackBoundary,
}

/// How many bits a value of `mode` has.
#[inline]
pub(crate) fn width_of(mode: Mode) -> Result<u32, Fault> {
    match mode.size() {
        Some(1) if mode == Mode::BI => Ok(1),
        Some(size) if size * 8 <= MAX_WIDTH && !mode.is_scalable() => Ok(size * 8),
        _ => Err(unsupported_mode(mode)),
    }
}

#[cold]
fn unsupported_mode(mode: Mode) -> Fault {
    Fault::Unsupported(format!("a value of mode {mode}"))
}

/// The registers that hold the result of `func`, in the order of its parts.
pub(crate) fn result_regs(func: &Function) -> Vec<Expr<'_>> {
    let machine = func.machine();
    let mut regs = Vec::<Expr<'_>>::new();
    let uses = func.chain().map(Insn::pattern).filter(|pattern| pattern.code() == Code::Use);
    for used in uses.map(|pattern| pattern.operand(0)) {
        let Some(reg) = used.as_reg() else { continue };
        let may_hold_result =
            machine.int_results.contains(&reg) || machine.float_results.contains(&reg);
        let is_result = used.flags().contains(RtxFlags::RETURN_VAL)
            || may_hold_result && func.implicit_regs().exit_uses.contains(reg);
        if is_result && regs.iter().all(|other| other.as_reg() != Some(reg)) {
            regs.push(used);
        }
    }
    if regs.is_empty() {
        regs.extend(declared_result(func));
    }
    regs
}

/// A function that is written by hand may declare its result and set it, without a `use`.
fn declared_result(func: &Function) -> Option<Expr<'_>> {
    let is_needed = |reg| func.implicit_regs().exit_uses.contains(reg);
    let dests = || func.chain().filter_map(Insn::single_set).map(|(dest, _)| dest);
    let is_marked = |dest: &Expr<'_>| {
        dest.flags().contains(RtxFlags::RETURN_VAL) && dest.as_reg().is_some_and(is_needed)
    };
    let marked = dests().find(is_marked);
    // A tail call says for itself where the result is.
    if marked.is_some() || func.chain().any(Insn::is_sibcall) {
        return marked;
    }
    let machine = func.machine();
    let firsts = [machine.int_results.first(), machine.float_results.first()];
    let holds_result = |reg| is_needed(reg) && firsts.contains(&Some(&reg));
    dests().filter(|dest| dest.as_reg().is_some_and(holds_result)).last()
}

#[derive(Clone)]
pub(crate) struct Frame<'a> {
    pub(crate) func: &'a Function,
    pub(crate) machine: &'a Machine,
    /// The function's position in its program, which sets its labels apart from others'.
    pub(crate) number: usize,
    pub(crate) regs: Vec<Value>,
    pub(super) block: BlockId,
    /// The insn that is running, or that ran last.
    pub(crate) insn: Option<Insn<'a>>,
    pub(super) next: Option<Insn<'a>>,
    /// The address of the first argument on the stack.
    pub(crate) arguments: u64,
    junk: Value,
}

impl<'a> Frame<'a> {
    /// A frame whose registers are all undefined.
    pub(crate) fn new(func: &'a Function, number: usize, junk: u128) -> Result<Self, Fault> {
        let machine = &**func.machine();
        let junk = Value::junk(junk);
        if let Some(why) = machine.unmodelled {
            return Err(Fault::Unsupported(why.to_string()));
        }
        if machine.pointer_mode != Mode::DI {
            let name = &machine.name;
            return Err(Fault::Unsupported(format!(
                "{name}, whose addresses are not 64 bits wide"
            )));
        }
        if func.reg_bound().0 > MAX_REGS {
            return Err(Fault::OutOf("registers"));
        }
        let regs = vec![junk; func.reg_bound().max(machine.first_ordinary_pseudo()).0 as usize];
        let block = BlockId::ENTRY;
        Ok(Self { func, machine, number, regs, block, insn: None, next: None, arguments: 0, junk })
    }

    /// Goes back to the entry, with all registers undefined.
    pub(crate) fn reset(&mut self) {
        self.regs.fill(self.junk);
        self.block = BlockId::ENTRY;
        self.insn = None;
        self.next = None;
    }

    pub(crate) fn uid(&self) -> Option<InsnUid> {
        self.insn.map(Insn::uid)
    }

    pub(crate) fn site(&self) -> Site {
        Site::new(self.func, self.uid())
    }

    /// Does the work of the call insn, and of the prologue if there is none yet.
    pub(crate) fn set_up_stack(&mut self, arguments: u64) {
        let machine = self.machine;
        let has_prologue = self.func.stage() == Stage::WithPrologue;
        let locals = arguments.wrapping_sub(MARGIN) & !(MARGIN - 1);
        let stack = if has_prologue {
            arguments.wrapping_sub(self.return_address_size())
        } else {
            locals.wrapping_sub(FRAME_SIZE)
        };
        let incoming = arguments.wrapping_sub(self.pretend_size());
        let pointers = [
            (machine.stack_pointer, stack),
            (machine.arg_pointer, incoming),
            (machine.frame_pointer, locals),
        ];
        for (reg, address) in pointers {
            if let Some(reg) = reg {
                self.set(reg, address.into());
            }
        }
        // The hard frame pointer is an ordinary register once GCC has found that it can be.
        if let Some(reg) = machine.hard_frame_pointer
            && !has_prologue
            && self.func.implicit_regs().block_uses.contains(reg)
        {
            self.set(reg, locals.into());
        }
        self.set_virtual(Virtual::IncomingArgs, incoming);
        self.set_virtual(Virtual::StackVars, locals);
        self.set_virtual(Virtual::Cfa, arguments);
        self.set_virtual(Virtual::PreferredStackBoundary, 128);
        self.follow_stack_pointer();
        self.arguments = arguments;
    }

    /// RISC-V splits an argument between the last register and the stack. The function then stores
    /// that register just below the rest, and its argument pointer is lower to make room.
    fn pretend_size(&self) -> u64 {
        let machine = self.machine;
        if machine.arch != Some(Arch::Riscv64) {
            return 0;
        }
        let Some(block) = self.func.real_blocks().next() else { return 0 };
        let bases = [machine.arg_pointer, Some(self.virtual_reg(Virtual::IncomingArgs))];
        // `(set (mem (plus BASE OFFSET)) (reg a7))`
        for (dest, src) in self.func.nondebug_insns(block).filter_map(Insn::single_set) {
            if src.as_reg() == machine.int_args.last().copied()
                && let Some(sum) = dest.operands().next()
                && sum.code() == Code::Plus
                && bases.contains(&sum.operand(0).as_reg())
                && let Some(offset @ 0..) = sum.operand(1).as_int()
            {
                return offset as u64 + 8;
            }
        }
        0
    }

    /// Updates the virtual registers that move with the stack pointer.
    fn follow_stack_pointer(&mut self) {
        let stack = self.stack_pointer();
        self.set_virtual(Virtual::StackDynamic, stack.wrapping_add(MARGIN));
        self.set_virtual(Virtual::OutgoingArgs, stack);
    }

    fn virtual_reg(&self, which: Virtual) -> RegNo {
        RegNo(self.machine.first_pseudo().0 + which as u32)
    }

    fn set_virtual(&mut self, which: Virtual, bits: u64) {
        self.set(self.virtual_reg(which), bits.into());
    }

    pub(crate) fn return_address_size(&self) -> u64 {
        if is_x86(self.machine.arch) { 8 } else { 0 }
    }

    pub(crate) fn stack_pointer(&self) -> u64 {
        self.machine.stack_pointer.map_or(0, |reg| self.get(reg).bits as u64)
    }

    /// Whether `reg` keeps one value for the whole program, whatever GCC says of calls.
    #[inline]
    pub(crate) fn is_constant(&self, reg: RegNo) -> bool {
        // `zero`, `gp` and `tp`.
        self.machine.arch == Some(Arch::Riscv64) && matches!(reg.0, 0 | 3 | 4)
    }

    /// All that one register holds.
    #[inline]
    pub(crate) fn get(&self, reg: RegNo) -> Value {
        self.regs.get(reg.0 as usize).copied().unwrap_or(self.junk)
    }

    #[inline]
    pub(crate) fn set(&mut self, reg: RegNo, value: Value) {
        match self.regs.get_mut(reg.0 as usize) {
            Some(slot) => *slot = value,
            None => self.set_unannounced(reg, value),
        }
    }

    /// A pattern may name a pseudo that its function never handed out.
    #[cold]
    fn set_unannounced(&mut self, reg: RegNo, value: Value) {
        if reg.0 < MAX_REGS {
            self.regs.resize(reg.0 as usize, self.junk);
            self.regs.push(value);
        }
    }

    #[inline]
    pub(crate) fn clobber(&mut self, reg: RegNo) {
        self.set(reg, self.junk);
    }

    /// How many registers `(reg:mode reg)` takes.
    #[inline]
    fn count(&self, reg: RegNo, mode: Mode, width: u32) -> u32 {
        let may_span = width > 64 || mode.class() == ModeClass::Complex;
        if may_span { self.machine.reg_count(reg, mode).max(1) } else { 1 }
    }

    /// The value of `(reg:mode reg)`, which has `width` bits.
    #[inline]
    pub(crate) fn read(&self, reg: RegNo, mode: Mode, width: u32) -> Value {
        let count = self.count(reg, mode, width);
        if count == 1 {
            return self.get(reg).truncate(width);
        }
        let part = width / count;
        let mut whole = Value::new(0);
        for index in 0..count {
            whole = whole.with_field(index * part, part, self.get(RegNo(reg.0 + index)));
        }
        whole
    }

    /// Sets `(reg:mode reg)`. The bits above `width` become undefined; on RISC-V, whose code may
    /// look at them, they take their values from `value`.
    #[inline]
    pub(crate) fn write(&mut self, reg: RegNo, mode: Mode, width: u32, value: Value) {
        let count = self.count(reg, mode, width);
        if count == 1 {
            let is_riscv = self.machine.arch == Some(Arch::Riscv64);
            let above = if is_riscv { Value::junk(value.bits) } else { self.junk };
            self.set(reg, above.with_field(0, width, value));
            if Some(reg) == self.machine.stack_pointer {
                self.follow_stack_pointer();
            }
            return;
        }
        let part = width / count;
        for index in 0..count {
            let contents = self.junk.with_field(0, part, value.field(index * part, part));
            self.set(RegNo(reg.0 + index), contents);
        }
    }

    /// The value of a `reg` expression.
    pub(crate) fn read_expr(&self, expr: Expr<'_>) -> Result<Value, Fault> {
        let reg = expr.as_reg().ok_or_else(|| super::unsupported(expr))?;
        Ok(self.read(reg, expr.mode(), width_of(expr.mode())?))
    }

    /// The registers that a `reg` expression covers.
    pub(crate) fn covered(&self, expr: Expr<'_>) -> impl Iterator<Item = RegNo> + use<> {
        let regs = expr.as_reg().map(|reg| reg.range(self.machine.reg_count(reg, expr.mode())));
        regs.into_iter().flatten()
    }
}
