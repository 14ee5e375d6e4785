//! What a pattern writes.

use rtlssa_rtl::{Code, Expr, Mode, RegNo, Stage, View};

use super::{Executor, Result, World, unmodelled};
use crate::prove::term::{MAX_WIDTH, Term};

#[derive(Clone, Copy)]
enum Target<'a> {
    Reg(RegNo, Mode),
    /// All that one register holds, whatever its mode.
    Contents(RegNo),
    Mem(Expr<'a>, Term),
}

/// Some bits of a register or of memory.
#[derive(Clone, Copy)]
struct Place<'a> {
    target: Target<'a>,
    target_width: u32,
    start: u32,
    width: u32,
    /// Writing the place leaves the rest of each unit of so many bits undefined.
    unit: u32,
}

/// A write that waits for the end of its insn.
#[derive(Clone, Copy)]
pub(super) enum Write<'a> {
    Value(Destination<'a>, Term),
    Clobber(RegNo),
    /// All of memory gets this state.
    Memory(Term),
}

#[derive(Clone, Copy)]
pub(super) struct Destination<'a>(Place<'a>);

impl<'a> Executor<'_, 'a> {
    /// Does what `pattern` says, but for jumping and calling.
    pub(in crate::prove) fn perform(&mut self, pattern: Expr<'a>) -> Result<()> {
        for effect in pattern.effects() {
            self.prepare(effect, pattern)?;
        }
        self.match_results();
        // A `set` wins over a clobber of the same register.
        let mut writes = std::mem::take(&mut self.writes);
        writes.sort_by_key(|write| !matches!(write, Write::Clobber(_)));
        for write in writes {
            match write {
                Write::Value(Destination(place), value) => self.commit(place, value)?,
                Write::Clobber(reg) => self.clobber(reg),
                Write::Memory(memory) => self.state.memory = self.terms().abbreviate(memory),
            }
        }
        // A signal handler may run between any two insns.
        if let Some(red_zone) = self.version.port.red_zone()
            && self.version.func.stage() == Stage::WithPrologue
            && !self.is_original()
        {
            self.lose_stack_below(red_zone)?;
        }
        Ok(())
    }

    /// Does the reads of `effect`, which is a part of `pattern`, and queues its writes.
    fn prepare(&mut self, effect: Expr<'a>, pattern: Expr<'a>) -> Result<()> {
        let port = self.version.port;
        match effect.view() {
            View::Set(dest, src) if dest.code() == Code::Pc || src.code() == Code::Call => {}
            View::Set(dest, src) if dest.mode() == Mode::BLK && self.is_only_tie(src) => {}
            View::Set(dest, _) if dest.mode() == Mode::BLK => self.set_block(effect, pattern)?,
            View::Set(dest, src) if dest.code() == Code::Scratch => _ = self.eval(src, 64)?,
            View::Set(dest, src) => self.set(dest, src)?,
            View::Unary(Code::Clobber, dest) => self.prepare_clobber(dest, pattern)?,
            View::Ternary(Code::Prefetch, ..)
            | View::Unary(Code::Use, _)
            | View::Binary(Code::Call, ..)
            | View::Nullary(Code::Return | Code::SimpleReturn)
            | View::Int(_) => {}
            // In a `parallel`, such an unspec only tells one pattern from another.
            View::Unspec(..) if !effect.is_volatile() && effect.id() != pattern.id() => {}
            View::Unspec(..) if port.is_tie(effect) => {}
            View::Unspec(..) | View::Asm(_) | View::Text(Code::AsmInput, _) => {
                let (mut name, mut operands) = (String::new(), Vec::new());
                self.describe(effect, &mut name, &mut operands)?;
                self.change_machine(&name, &operands);
            }
            _ => return Err(unmodelled(format_args!("`{}` in this place", effect.code()))),
        }
        Ok(())
    }

    /// Whether `src` only keeps GCC from reordering insns. A blockage of memory is also all there is
    /// to a fence such as x86's for acquiring, unless it comes with the prologue.
    fn is_only_tie(&self, src: Expr<'a>) -> bool {
        let World { original, revised, .. } = *self.world;
        let comes_with_prologue = || {
            original.stage() != revised.stage()
                && self.insn.is_some_and(|insn| original.find_insn(insn.uid()).is_none())
        };
        let port = self.version.port;
        port.is_tie(src) && (!port.blocks_memory(src) || comes_with_prologue())
    }

    fn set(&mut self, dest: Expr<'a>, src: Expr<'a>) -> Result<()> {
        let mut place = self.place_of(dest)?;
        self.destination_mode = dest.mode();
        let mut value = self.eval(src, place.width)?;
        if src.code() == Code::AsmOperands
            && let Some(reg) = self.register_variable(dest)
        {
            value = self.terms().apply(&format!("an output in {reg}"), place.width, &[value]);
        }
        if let Some(reg) = dest.as_reg()
            && let Some(word) = self.whole_register(src, value)
        {
            let width = self.version.word();
            place = Place { target: Target::Contents(reg), target_width: width, width, ..place };
            value = word;
        }
        let value = self.terms().pad(value, place.width);
        self.writes.push(Write::Value(Destination(place), value));
        Ok(())
    }

    /// The word that a register gets from the narrow `src`, if later insns may count on all of it.
    ///
    /// ```text
    /// (set (reg:SI a0) (ashiftrt:SI (reg:SI a0) (const_int 24)))    ; RISC-V extends a byte like this
    /// (set (reg:DI a1) (plus:DI (reg:DI a0) (reg:DI a1)))
    /// ```
    fn whole_register(&mut self, src: Expr<'a>, value: Term) -> Option<Term> {
        let (machine, word) = (self.version.machine, self.version.word());
        let is_allocated = self.version.func.stage() != Stage::Unallocated;
        if !is_allocated || !machine.arithmetic.word_register_operations {
            return None;
        }
        let is_signed = machine.load_extension(src.mode())? == Code::SignExtend;
        let is_extended = src.code() == Code::Mem || src.code() == Code::Ashiftrt && is_signed;
        if !is_extended || self.terms().width(value) >= word {
            return None;
        }
        Some(self.terms().resize(value, word, is_signed))
    }

    /// Queues a write of `value` to `dest`.
    pub(super) fn queue(&mut self, dest: Expr<'a>, value: Term) -> Result<()> {
        let place = self.place_of(dest)?;
        let value = self.terms().pad(value, place.width);
        self.writes.push(Write::Value(Destination(place), value));
        Ok(())
    }

    /// A pass mostly keeps what an insn computes. If that can be shown, the revised function goes on
    /// with the original's term, so that all that is computed from it is the same in both.
    fn match_results(&mut self) {
        let Some(insn) = self.insn else { return };
        let values = self.writes.iter_mut().filter_map(|write| match write {
            Write::Value(_, value) => Some(value),
            _ => None,
        });
        let world = &mut *self.world;
        if self.version.side == super::Side::Original {
            world.results.insert(insn.uid(), values.map(|value| *value).collect());
            return;
        }
        let Some(twins) = world.results.get(&insn.uid()).cloned() else { return };
        let is_rewritten = || {
            world
                .original
                .find_insn(insn.uid())
                .is_some_and(|twin| twin.pattern() != insn.pattern())
        };
        let unmatched: Vec<_> = values.filter(|value| !twins.contains(value)).collect();
        if unmatched.is_empty() || !is_rewritten() {
            return;
        }
        for value in unmatched {
            if let Some(&twin) = twins.iter().find(|&&twin| world.logic.are_equal(twin, *value)) {
                *value = twin;
            }
        }
    }

    /// A block's `mem` does not say how much it touches. So the new memory is an unknown function of
    /// the old one and of all that the insn reads.
    fn set_block(&mut self, set: Expr<'a>, pattern: Expr<'a>) -> Result<()> {
        let (mut name, mut operands) = (String::new(), Vec::new());
        self.describe(set, &mut name, &mut operands)?;
        for effect in pattern.effects() {
            match effect.view() {
                View::Set(dest, src) if dest.mode() != Mode::BLK => {
                    operands.push(self.eval(src, 64)?)
                }
                View::Unary(Code::Use, _) => self.describe(effect, &mut name, &mut operands)?,
                _ => {}
            }
        }
        if set.walk().any(Expr::is_volatile) {
            operands.push(self.change_machine(&name, &operands));
        }
        // One of the two would be lost.
        let is_store = |write: &Write<'_>| {
            matches!(write, Write::Value(Destination(Place { target: Target::Mem(..), .. }), _))
        };
        if self.writes.iter().any(is_store) {
            return Err(unmodelled("an insn that stores to both a block and a scalar"));
        }
        let earlier = self.writes.iter().rev().find_map(|write| match write {
            Write::Memory(memory) => Some(*memory),
            _ => None,
        });
        operands.push(earlier.unwrap_or(self.state.memory));
        let memory = self.terms().apply(&name, 0, &operands);
        self.writes.push(Write::Memory(memory));
        Ok(())
    }

    fn prepare_clobber(&mut self, dest: Expr<'a>, pattern: Expr<'a>) -> Result<()> {
        let asm = || {
            let is_asm =
                |part: &Expr<'_>| matches!(part.code(), Code::AsmOperands | Code::AsmInput);
            pattern.walk().find(is_asm)
        };
        match dest.view() {
            View::Reg(reg) => {
                let count = self.version.machine.reg_count(reg, dest.mode());
                self.writes.extend(reg.range(count).map(Write::Clobber));
            }
            // Outside an asm, a clobber of a block only orders the accesses around it.
            View::Mem(_) if dest.mode() == Mode::BLK => {
                let Some(asm) = asm() else { return Ok(()) };
                let (mut name, mut operands) = (String::new(), Vec::new());
                self.describe(asm, &mut name, &mut operands)?;
                self.change_machine(&name, &operands);
            }
            View::Mem(_) | View::Subreg(..) => {
                let undefined = self.terms().undefined(MAX_WIDTH);
                self.queue(dest, undefined)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn place_of(&mut self, dest: Expr<'a>) -> Result<Place<'a>> {
        let whole = |target, width| Place { target, target_width: width, start: 0, width, unit: 1 };
        let mode = dest.mode();
        Ok(match dest.view() {
            View::Reg(reg) => whole(Target::Reg(reg, mode), self.version.width(mode)?),
            View::Mem(_) => {
                let width = self.version.width(mode)?.next_multiple_of(8);
                whole(Target::Mem(dest, self.address(dest)?), width)
            }
            View::Subreg(inner, _) if matches!(inner.code(), Code::Reg | Code::Mem) => {
                let outer = self.place_of(inner)?;
                let width = self.version.width(mode)?;
                let start = self.subreg_start(dest, width, outer.width)?;
                let word = self.version.machine.natural_size(inner.mode()) * 8;
                let unit = if inner.code() == Code::Mem { 1 } else { word.max(1) };
                Place { start, width: width.min(outer.width), unit, ..outer }
            }
            View::Unary(Code::StrictLowPart, part) => {
                let place = self.place_of(part)?;
                self.keeping_the_rest(place)
            }
            View::Ternary(Code::ZeroExtract | Code::SignExtract, whole, size, position) => {
                let outer = self.place_of(whole)?;
                let field = self.bit_field(outer.width, size, position)?;
                let start = outer.start + field.start;
                self.keeping_the_rest(Place { start, width: field.width, ..outer })
            }
            _ => return Err(unmodelled(format_args!("a `set` of `{}`", dest.code()))),
        })
    }

    /// The same place, to be written with no harm to the rest of its register.
    fn keeping_the_rest(&self, place: Place<'a>) -> Place<'a> {
        let machine = self.version.machine;
        match place.target {
            // A narrow mode names only the low part of a hard register.
            Target::Reg(reg, mode) if machine.is_hard(reg) && machine.reg_count(reg, mode) == 1 => {
                Place { target: Target::Contents(reg), target_width: MAX_WIDTH, unit: 1, ..place }
            }
            _ => Place { unit: 1, ..place },
        }
    }

    fn commit(&mut self, place: Place<'a>, mut value: Term) -> Result<()> {
        let Place { target, target_width, start, width, unit } = place;
        if width < target_width {
            let old = match target {
                Target::Reg(reg, mode) => self.read(reg, mode)?,
                Target::Contents(reg) => self.contents(reg, target_width),
                Target::Mem(mem, address) => self.load(mem, address, target_width / 8)?,
            };
            let terms = self.terms();
            let first = start / unit * unit;
            let end = (start + width).next_multiple_of(unit).min(target_width);
            let mut units = terms.pad(value, end - start);
            if first < start {
                let below = terms.undefined(start - first);
                units = terms.concat(&[below, units]);
            }
            value = terms.insert(old, first, units);
        }
        match target {
            Target::Reg(reg, mode) => self.write(reg, mode, value)?,
            Target::Contents(reg) => self.set_contents(reg, value),
            Target::Mem(mem, address) => self.store(mem, address, value)?,
        }
        Ok(())
    }
}
