//! What a pattern writes. All of an insn's reads come before its first write.

use rtlssa_rtl::{Code, Expr, Mode, RegNo, View};

use super::unspec::is_barrier;
use super::{Access, Cpu, Host, unsupported, width_of};
use crate::Fault;
use crate::value::{Value, mask};

#[derive(Clone, Copy)]
enum Target<'a> {
    Reg(RegNo, Mode),
    Mem(Expr<'a>, Value),
}

/// Some bits of a register or of memory.
#[derive(Clone, Copy)]
struct Place<'a> {
    target: Target<'a>,
    target_width: u32,
    start: u32,
    width: u32,
    /// The bits around the place that writing it leaves undefined.
    lost: u128,
}

impl<'a> Place<'a> {
    #[inline]
    fn whole(target: Target<'a>, width: u32) -> Self {
        Self { target, target_width: width, start: 0, width, lost: 0 }
    }
}

/// A write that waits for the end of its insn.
#[derive(Clone, Copy)]
pub(super) struct Write<'a> {
    place: Place<'a>,
    value: Value,
}

impl Write<'_> {
    pub(super) fn register(reg: RegNo, mode: Mode, width: u32, value: Value) -> Self {
        Self { place: Place::whole(Target::Reg(reg, mode), width), value }
    }
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// Does what `pattern` says, but for jumping and calling.
    pub(super) fn perform(&mut self, pattern: Expr<'a>) -> Result<(), H::Stop> {
        if pattern.code() == Code::Sequence {
            for part in pattern.operands() {
                self.perform(part)?;
            }
            return Ok(());
        }
        // Most insns set one register, which need not wait.
        if let Some((dest, src)) = pattern.as_set()
            && src.code() != Code::Call
            && let Some(reg) = dest.as_reg()
        {
            let width = width_of(dest.mode())?;
            let value = self.as_in_register(src, width)?;
            self.host.on_result(value, width);
            self.commit_all()?;
            self.frame.write(reg, dest.mode(), width, value);
            return Ok(());
        }
        self.prepare(pattern, pattern)?;
        self.commit_all()
    }

    #[inline]
    fn commit_all(&mut self) -> Result<(), H::Stop> {
        for index in 0..self.writes.len() {
            self.commit(self.writes[index])?;
        }
        self.writes.clear();
        Ok(())
    }

    /// Does the reads of `effect`, which is a part of `pattern`, and queues its writes.
    fn prepare(&mut self, effect: Expr<'a>, pattern: Expr<'a>) -> Result<(), H::Stop> {
        match effect.view() {
            View::Set(dest, src) if dest.code() == Code::Pc || src.code() == Code::Call => {}
            View::Set(dest, src) if dest.mode() == Mode::BLK => {
                self.set_block(dest, src, pattern)?
            }
            View::Set(dest, src) if dest.code() == Code::Scratch => _ = self.eval(src, 64)?,
            View::Set(dest, src) => {
                let place = self.place(dest)?;
                let value = self.as_in_register(src, place.width)?;
                self.host.on_result(value, place.width);
                self.writes.push(Write { place, value });
            }
            View::List(Code::Parallel, effects) => {
                for effect in effects {
                    self.prepare(effect, pattern)?;
                }
            }
            View::Unary(Code::Clobber, dest) => self.clobber(dest)?,
            View::Binary(Code::CondExec, test, effect) => {
                if self.holds(test)? {
                    self.prepare(effect, effect)?;
                }
            }
            View::Binary(Code::TrapIf, test, _) => {
                if self.holds(test)? {
                    return Err(Fault::Trap.into());
                }
            }
            View::Ternary(Code::Prefetch, ..)
            | View::Unary(Code::Use, _)
            | View::Binary(Code::Call, ..) => {}
            View::Nullary(code) if code.is_return() && code != Code::EhReturn => {}
            // A `nop`, or a mark on a call or a jump.
            View::Int(_) => {}
            // In a `parallel`, such an unspec only tells one pattern from another.
            View::Unspec(..) if !effect.is_volatile() && effect.id() != pattern.id() => {}
            View::Unspec(..) | View::Asm(_) | View::Text(Code::AsmInput, _) => {
                self.valueless(effect)?
            }
            _ => return Err(unsupported(effect).into()),
        }
        Ok(())
    }

    pub(super) fn holds(&mut self, test: Expr<'a>) -> Result<bool, H::Stop> {
        let truth = self.eval(test, 64)?;
        Ok(self.decisive(truth)? != 0)
    }

    /// Runs an unspec or an asm whose value, if it has one, is not used.
    fn valueless(&mut self, operation: Expr<'a>) -> Result<(), H::Stop> {
        if !is_barrier(operation) {
            self.opaque(operation)?;
        } else if operation.is_volatile() {
            self.host.on_volatile(operation)?;
        }
        Ok(())
    }

    fn clobber(&mut self, dest: Expr<'a>) -> Result<(), H::Stop> {
        let junk = Value::junk(H::JUNK);
        match dest.code() {
            // First, so that a `set` of the same register wins.
            Code::Reg => {
                for reg in self.frame.covered(dest) {
                    self.writes.insert(0, Write::register(reg, Mode::DI, 64, junk));
                }
            }
            Code::Subreg | Code::Mem if dest.mode() != Mode::BLK => {
                let place = self.place(dest)?;
                self.writes.insert(0, Write { place, value: junk });
            }
            // A clobber of a block of memory only orders the accesses around it.
            _ => {}
        }
        Ok(())
    }

    fn place(&mut self, dest: Expr<'a>) -> Result<Place<'a>, H::Stop> {
        let mode = dest.mode();
        Ok(match dest.view() {
            View::Reg(reg) => Place::whole(Target::Reg(reg, mode), width_of(mode)?),
            View::Mem(_) => {
                let address = self.address(dest)?;
                self.decisive(address)?;
                Place::whole(Target::Mem(dest, address), width_of(mode)?)
            }
            View::Subreg(inner, offset) => {
                let Some(byte @ 0..16) = offset.to_constant() else {
                    return Err(unsupported(dest).into());
                };
                let start = byte as u32 * 8;
                let width = width_of(mode)?;
                // The rest of each word that is written is lost.
                let word = self.frame.machine.natural_size(inner.mode()) * 8;
                let lost =
                    mask((start + width).next_multiple_of(word)) & !mask(start / word * word);
                let lost = if inner.code() == Code::Mem { 0 } else { lost };
                Place { start, width, lost, ..self.place(inner)? }
            }
            View::Unary(Code::StrictLowPart, part) => keeping_the_rest(self.place(part)?),
            View::Ternary(Code::ZeroExtract | Code::SignExtract, whole, size, start) => {
                let (size, start) = (self.eval(size, 64)?, self.eval(start, 64)?);
                let (size, start) = (self.decisive(size)?, self.decisive(start)?);
                let outer = self.place(whole)?;
                let fits = start.saturating_add(size) <= outer.width.into();
                if !fits {
                    self.host.uses_undefined(self.frame.uid())?;
                }
                let start = outer.start + start as u32 % outer.width.max(1);
                keeping_the_rest(Place {
                    start,
                    width: size.min(outer.width.into()) as u32,
                    ..outer
                })
            }
            _ => return Err(unsupported(dest).into()),
        })
    }

    #[inline]
    fn commit(&mut self, Write { place, value }: Write<'a>) -> Result<(), H::Stop> {
        let Place { target, target_width, start, width, lost } = place;
        let is_whole = start == 0 && width >= target_width;
        let merge = |old: Value| {
            let rest = old.blend(lost, Value::junk(H::JUNK));
            rest.with_field(start, width, value)
        };
        match target {
            Target::Reg(reg, mode) => {
                let value =
                    if is_whole { value } else { merge(self.frame.read(reg, mode, target_width)) };
                self.frame.write(reg, mode, target_width, value);
                Ok(())
            }
            Target::Mem(mem, address) => {
                let access = Access::new(mem, address, target_width.div_ceil(8));
                let value = if is_whole { value } else { merge(self.host.load(access)?) };
                self.host.store(access, value.truncate(target_width))
            }
        }
    }

    /// A barrier, or one of x86's `rep movs` and `rep stos`.
    fn set_block(
        &mut self,
        dest: Expr<'a>,
        src: Expr<'a>,
        pattern: Expr<'a>,
    ) -> Result<(), H::Stop> {
        if matches!(src.code(), Code::Unspec | Code::UnspecVolatile | Code::AsmOperands) {
            if dest.is_volatile() {
                self.host.on_volatile(src)?;
            }
            return self.valueless(src);
        }
        // Another part of the pattern moves the destination pointer past the end.
        let mut sources = pattern.effects().filter_map(Expr::as_set).map(|(_, src)| src);
        let end = sources.find(|src| src.code() == Code::Plus);
        let (Some(end), Code::Mem) = (end, dest.code()) else {
            return Err(unsupported(dest).into());
        };
        let end = self.eval(end, 64)?;
        let start = self.address(dest)?;
        let (start, end) = (self.decisive(start)?, self.decisive(end)?);
        let length = end.wrapping_sub(start);
        let access = |mem, address: u64, offset: u64, size: u32| Access {
            address: address.wrapping_add(offset),
            size: (length - offset).min(size.into()) as u32,
            mem,
            noted: None,
            is_computed: true,
        };
        if src.code() == Code::Mem {
            let from = self.address(src)?;
            let from = self.decisive(from)?;
            for offset in (0..length).step_by(8) {
                self.host.tick()?;
                let value = self.host.load(access(src, from, offset, 8))?;
                self.host.store(access(dest, start, offset, 8), value)?;
            }
            return Ok(());
        }
        let filler = pattern.effects().find(|effect| effect.code() == Code::Use);
        let filler = filler.ok_or_else(|| unsupported(dest))?.operand(0);
        let size = width_of(filler.mode())?.div_ceil(8);
        let value = self.eval(filler, 64)?;
        for offset in (0..length).step_by(size as usize) {
            self.host.tick()?;
            self.host.store(access(dest, start, offset, size), value)?;
        }
        Ok(())
    }
}

/// The same place, to be written with no harm to the rest of its register.
fn keeping_the_rest(place: Place<'_>) -> Place<'_> {
    match place.target {
        // A narrow mode names only the low part of a hard register.
        Target::Reg(reg, _) if place.target_width < 64 => {
            Place { target: Target::Reg(reg, Mode::DI), target_width: 64, lost: 0, ..place }
        }
        _ => Place { lost: 0, ..place },
    }
}
