//! One activation of a function: its registers, and how far it has come.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{
    Code, Expr, Function, Insn, InsnUid, Machine, Mode, ModeClass, RegKind, RegNo, RtxFlags,
};

use rustc_hash::FxHashMap;

use super::watch::Watch;
use crate::address::Space;
use crate::family::Family;
use crate::value::{MAX_WIDTH, Value};
use crate::wide::CHUNKS;
use crate::{Fault, Site};

/// The most registers that one function may number.
const MAX_REGS: u32 = 1 << 22;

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

/// Why no function of `machine` can be run, if that is so.
fn unsupported_machine(machine: &Machine) -> Option<String> {
    if let Some(why) = machine.unmodelled {
        return Some(why.to_string());
    }
    let order = &machine.order;
    let is_usual = |mode| matches!(mode, Mode::SI | Mode::DI);
    let why = if !is_usual(machine.pointer_mode) || !is_usual(machine.word_mode) {
        "whose words or addresses have neither 32 nor 64 bits"
    } else if [order.words_big_endian, order.float_words_big_endian]
        .contains(&!order.bytes_big_endian)
    {
        "which orders its bytes and its words in different ways"
    } else if !machine.stack.grows_down || machine.stack.args_grow_down {
        "whose stack grows up or whose arguments grow down"
    } else {
        return None;
    };
    Some(format!("{}, {why}", machine.name))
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

/// How far a function has come.
#[derive(Clone, Copy)]
pub(crate) struct Position<'a> {
    block: BlockId,
    insn: Option<Insn<'a>>,
    next: Option<Insn<'a>>,
}

#[derive(Clone)]
pub(crate) struct Frame<'a> {
    pub(crate) func: &'a Function,
    pub(crate) machine: &'a Machine,
    pub(crate) family: &'static Family,
    pub(crate) space: &'static Space,
    /// How many bits a word has, and how many an address.
    pub(crate) word: u32,
    pub(crate) address_width: u32,
    /// The function's position in its program, which sets its labels apart from others'.
    pub(crate) number: usize,
    pub(crate) regs: Vec<Value>,
    /// The bits above the first 128, for the registers in which they are not all undefined.
    upper: FxHashMap<RegNo, [Value; CHUNKS - 1]>,
    /// The mode in which each hard register was written last, where other modes lie elsewhere in it.
    written_modes: Vec<Mode>,
    pub(super) block: BlockId,
    /// The insn that is running, or that ran last.
    pub(crate) insn: Option<Insn<'a>>,
    pub(super) next: Option<Insn<'a>>,
    /// The address of the first argument on the stack.
    pub(crate) arguments: u64,
    /// The top of the stack of registers, if the insns count from that.
    pub(crate) top_register: Option<RegNo>,
    junk: Value,
    pub(crate) watch: Option<Box<Watch<'a>>>,
}

impl<'a> Frame<'a> {
    /// A frame whose registers are all undefined.
    pub(crate) fn new(func: &'a Function, number: usize, junk: u128) -> Result<Self, Fault> {
        let machine = &**func.machine();
        let junk = Value::junk(junk);
        if let Some(why) = unsupported_machine(machine) {
            return Err(Fault::Unsupported(why));
        }
        if func.reg_bound().0 > MAX_REGS {
            return Err(Fault::OutOf("registers"));
        }
        let regs = vec![junk; func.reg_bound().max(machine.first_ordinary_pseudo()).0 as usize];
        let family = Family::of(machine);
        let watched = if family.keeps_scalars_low { 0 } else { machine.regs.len() };
        Ok(Self {
            func,
            machine,
            family,
            space: Space::of(machine),
            word: machine.word_size() * 8,
            address_width: width_of(machine.pointer_mode)?,
            number,
            regs,
            upper: FxHashMap::default(),
            written_modes: vec![Mode::VOID; watched],
            block: BlockId::ENTRY,
            insn: None,
            next: None,
            arguments: 0,
            top_register: None,
            junk,
            watch: None,
        })
    }

    /// Chooses the bits that registers have while they are undefined.
    pub(crate) fn set_junk(&mut self, junk: u128) {
        self.junk = Value::junk(junk);
    }

    /// Goes back to the entry, with all registers undefined.
    pub(crate) fn reset(&mut self) {
        self.regs.fill(self.junk);
        self.upper.clear();
        self.written_modes.fill(Mode::VOID);
        self.block = BlockId::ENTRY;
        self.insn = None;
        self.next = None;
        if let Some(watch) = &mut self.watch {
            watch.reset();
        }
    }

    pub(crate) fn position(&self) -> Position<'a> {
        Position { block: self.block, insn: self.insn, next: self.next }
    }

    pub(crate) fn go_back_to(&mut self, position: Position<'a>) {
        Position { block: self.block, insn: self.insn, next: self.next } = position;
    }

    pub(crate) fn uid(&self) -> Option<InsnUid> {
        self.insn.map(Insn::uid)
    }

    pub(crate) fn site(&self) -> Site {
        Site::new(self.func, self.uid())
    }

    /// The low 128 bits of one register.
    #[inline]
    pub(crate) fn get(&self, reg: RegNo) -> Value {
        self.regs.get(reg.0 as usize).copied().unwrap_or(self.junk)
    }

    /// Sets the low 128 bits of one register. Any others become undefined.
    #[inline]
    pub(crate) fn set(&mut self, reg: RegNo, value: Value) {
        if !self.upper.is_empty() {
            self.upper.remove(&reg);
        }
        self.set_low(reg, value);
    }

    /// Makes the bits above the low 128 undefined.
    pub(super) fn clobber_upper(&mut self, reg: RegNo) {
        if self.upper.contains_key(&reg) {
            self.set(reg, self.get(reg));
        }
    }

    /// Bits `128 * chunk` and up of one register.
    pub(crate) fn chunk(&self, reg: RegNo, chunk: u32) -> Value {
        match (chunk as usize).checked_sub(1) {
            None => self.get(reg),
            Some(index) => self.upper.get(&reg).map_or(self.junk, |upper| upper[index]),
        }
    }

    /// Sets those, and keeps the rest of the register.
    pub(crate) fn set_chunk(&mut self, reg: RegNo, chunk: u32, value: Value) {
        match (chunk as usize).checked_sub(1) {
            None => self.set_low(reg, value),
            Some(index) => {
                self.upper.entry(reg).or_insert([self.junk; CHUNKS - 1])[index] = value;
                if let Some(watch) = &mut self.watch {
                    watch.on_set(reg, self.insn);
                }
            }
        }
    }

    /// Gives `reg` all that `from` has in `other`.
    pub(crate) fn copy_reg(&mut self, reg: RegNo, other: &Self, from: RegNo) {
        self.set(reg, other.get(from));
        if let Some(&upper) = other.upper.get(&from) {
            self.upper.insert(reg, upper);
        }
        let theirs = other.watch.as_ref().and_then(|watch| watch.undefined.as_ref());
        if let (Some(own), Some(theirs)) = (self.undefined_watch(), theirs) {
            own.on_copy(reg, theirs, from);
        }
    }

    /// Gives each hard register all that it has in `other`.
    pub(crate) fn copy_hard_regs(&mut self, other: &Self) {
        let hard = self.machine.regs.len().min(other.machine.regs.len());
        if self.undefined_watch().is_some() {
            return RegNo(0).range(hard as u32).for_each(|reg| self.copy_reg(reg, other, reg));
        }
        self.regs[..hard].copy_from_slice(&other.regs[..hard]);
        self.upper.extend(other.upper.iter().filter(|(reg, _)| (reg.0 as usize) < hard));
    }

    #[inline]
    fn set_low(&mut self, reg: RegNo, value: Value) {
        if let Some(watch) = &mut self.watch {
            watch.on_set(reg, self.insn);
        }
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
        if let Some(written) = self.written_modes.get_mut(reg.0 as usize) {
            *written = Mode::VOID;
        }
    }

    /// How many registers `(reg:mode reg)` takes.
    #[inline]
    pub(crate) fn count(&self, reg: RegNo, mode: Mode, width: u32) -> u32 {
        let may_span = width > self.word.min(32) || mode.class() == ModeClass::Complex;
        if may_span { self.machine.reg_count(reg, mode).max(1) } else { 1 }
    }

    /// Each of the `count` registers of `(reg:mode reg)` with its first bit, and how many it holds.
    fn parts(
        &self,
        reg: RegNo,
        mode: Mode,
        count: u32,
    ) -> (impl Iterator<Item = (RegNo, u32)> + use<>, u32) {
        let width = (self.machine.size_of(mode).unwrap_or(0) * 8).div_ceil(count);
        let is_high_first = self.machine.order.reg_words_big_endian;
        let place = move |index| if is_high_first { count - 1 - index } else { index };
        ((0..count).map(move |index| (RegNo(reg.0 + index), place(index) * width)), width)
    }

    /// The value of `(reg:mode reg)`, which has `width` bits.
    #[inline]
    pub(crate) fn read(&self, reg: RegNo, mode: Mode, width: u32) -> Value {
        let count = self.count(reg, mode, width);
        if count == 1 {
            return self.get(reg).truncate(width);
        }
        let (parts, part_width) = self.parts(reg, mode, count);
        parts.fold(Value::new(0), |whole, (reg, start)| {
            whole.with_field(start, part_width, self.get(reg))
        })
    }

    /// The mode in which `reg` was written, if `(reg:mode reg)` may not name the low bits of that.
    /// PowerPC, for one, keeps a double in the high half of a vector register, and the bits of condition
    /// codes are the port's own business.
    #[inline]
    pub(super) fn written_otherwise(&self, reg: RegNo, mode: Mode) -> Option<Mode> {
        let written = *self.written_modes.get(reg.0 as usize)?;
        if written.class() == ModeClass::Cc && mode.class() == ModeClass::Int {
            return Some(written);
        }
        let is_alike = written == mode
            || written == Mode::VOID
            || self.machine.regs[reg.0 as usize].kind != RegKind::Float
            || written.size() == mode.size() && mode.size() > Some(4)
            || self.machine.can_change_mode(reg, written, mode);
        if is_alike { None } else { Some(written) }
    }

    /// Sets `(reg:mode reg)`. The bits above `width` become undefined. Where operations work on whole
    /// words, code may look at those bits, so they take their values from `value`.
    #[inline]
    pub(crate) fn write(&mut self, reg: RegNo, mode: Mode, width: u32, value: Value) {
        let count = self.count(reg, mode, width);
        if let Some(written) = self.written_modes.get_mut(reg.0 as usize..(reg.0 + count) as usize)
        {
            written.fill(mode);
        }
        if count == 1 {
            let keeps_bits = self.machine.arithmetic.word_register_operations;
            let above = if keeps_bits { Value::junk(value.bits) } else { self.junk };
            self.set(reg, above.with_field(0, width, value));
            if Some(reg) == self.machine.stack_pointer {
                self.follow_stack_pointer();
            }
            return;
        }
        let (parts, part_width) = self.parts(reg, mode, count);
        for (reg, start) in parts {
            self.set(reg, self.junk.with_field(0, part_width, value.field(start, part_width)));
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
