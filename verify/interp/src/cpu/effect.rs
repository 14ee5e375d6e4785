//! What a pattern writes. All of an insn's reads come before its first write.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass, RegNo, Stage, View};

use super::wide::{Piece, is_wide_dest};
use super::{Access, Cpu, Host, unsupported, width_of};
use crate::Fault;
use crate::family::Meaning;
use crate::value::{MAX_WIDTH, Value, mask};
use crate::wide::{Wide, is_wide};

#[derive(Clone, Copy)]
enum Target<'a> {
    Reg(RegNo, Mode),
    /// All that one register holds, whatever its mode.
    Contents(RegNo),
    /// One of the groups of 128 bits in a register. The others are kept.
    Chunk(RegNo, u32),
    Mem(Access<'a>),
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

impl<'a> Write<'a> {
    pub(super) fn register(reg: RegNo, mode: Mode, width: u32, value: Value) -> Self {
        Self { place: Place::whole(Target::Reg(reg, mode), width), value }
    }

    pub(super) fn contents(reg: RegNo, value: Value) -> Self {
        Self { place: Place::whole(Target::Contents(reg), MAX_WIDTH), value }
    }

    /// A write of `width` bits from bit `start` of `piece`, which leaves the `lost` ones undefined.
    pub(super) fn chunk(piece: Piece, start: u32, width: u32, lost: u128, value: Value) -> Self {
        let target = Target::Chunk(piece.reg, piece.chunk);
        Self { place: Place { target, target_width: MAX_WIDTH, start, width, lost }, value }
    }

    pub(super) fn memory(access: Access<'a>, value: Value) -> Self {
        Self { place: Place::whole(Target::Mem(access), access.size * 8), value }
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
            && !is_wide(dest.mode())
        {
            let width = width_of(dest.mode())?;
            let value = self.as_in_register(src, width)?;
            self.host.on_result(value, width);
            self.commit_all()?;
            self.frame.write(reg, dest.mode(), width, value);
            if width < self.frame.word && self.fills_register(src) {
                self.frame.set(reg, self.frame.get(reg).blend(mask(self.frame.word), value));
            }
            return Ok(());
        }
        self.prepare(pattern, pattern)?;
        self.commit_all()
    }

    /// Whether later insns may read a whole word of the register that is set to the narrow `src`.
    ///
    /// ```text
    /// (set (reg:HI 1) (mem:HI (label_ref 50)))    ; SH loads small constants like this
    /// (set (reg:SI 4) (and:SI (reg:SI 4) (reg:SI 1)))
    /// ```
    fn fills_register(&self, src: Expr<'a>) -> bool {
        let machine = self.frame.machine;
        let is_extending_load = src.code() == Code::Mem
            && machine.arithmetic.word_register_operations
            && machine.load_extension(src.mode()).is_some();
        self.frame.func.stage() != Stage::Unallocated
            && (is_extending_load
                || (self.frame.family.fills_word)(src)
                || self.whole_word_shift(src).is_some())
    }

    /// The register and the count of a narrow shift that moves the whole word.
    ///
    /// ```text
    /// (set (reg:HI 1) (ashift:HI (reg:HI 1) (const_int 8)))    ; SH shifts by 6 like this
    /// (set (reg:SI 1) (lshiftrt:SI (reg:SI 1) (const_int 2)))
    /// ```
    pub(super) fn whole_word_shift(&self, src: Expr<'a>) -> Option<(RegNo, u32)> {
        if !self.frame.family.shifts_whole_words || src.code() != Code::Ashift {
            return None;
        }
        let count = u32::try_from(src.operand(1).as_int()?).ok()?;
        (count < self.frame.word).then_some((src.operand(0).as_reg()?, count))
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
            View::Set(dest, src) if self.frame.family.has_zero_ties && is_tie(dest, src) => {}
            View::Set(dest, src) if dest.mode() == Mode::BLK => {
                self.set_block(dest, src, pattern)?
            }
            View::Set(dest, src) if dest.code() == Code::Scratch => _ = self.eval_wide(src, 64)?,
            View::Set(dest, src) => {
                let may_be_masked = dest.mode().class() == ModeClass::Vector
                    || src.mode().class() == ModeClass::Vector;
                if may_be_masked && dest.code() == Code::Mem && self.masked_store(dest, src)? {
                    return Ok(());
                }
                if is_wide_dest(dest) {
                    return self.set_wide(dest, src);
                }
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
    pub(super) fn valueless(&mut self, operation: Expr<'a>) -> Result<(), H::Stop> {
        if let Some(Meaning::NewWindow) = self.frame.family.meaning(operation) {
            self.new_window(operation)?;
        } else if !self.is_barrier(operation) {
            self.opaque(operation)?;
        } else if operation.is_volatile() {
            self.host.on_volatile(operation)?;
        }
        Ok(())
    }

    fn new_window(&mut self, unspec: Expr<'a>) -> Result<(), H::Stop> {
        let machine = self.frame.machine;
        let (mode, width) = (machine.pointer_mode, self.frame.address_width);
        let (Some(stack), Some(frame), Some(growth)) =
            (machine.stack_pointer, machine.hard_frame_pointer, unspec.operands().next())
        else {
            return Err(unsupported(unspec).into());
        };
        let old = self.frame.read(stack, mode, width);
        let new = Value { bits: old.bits.wrapping_add(self.eval(growth, width)?.bits), ..old };
        self.writes.push(Write::register(frame, mode, width, old));
        self.writes.push(Write::register(stack, mode, width, new));
        Ok(())
    }

    fn clobber(&mut self, dest: Expr<'a>) -> Result<(), H::Stop> {
        let junk = Value::junk(H::JUNK);
        match dest.code() {
            // First, so that a `set` of the same register wins.
            Code::Reg => {
                for reg in self.frame.covered(dest) {
                    self.writes.insert(0, Write::contents(reg, junk));
                }
            }
            Code::Subreg | Code::Mem if is_wide_dest(dest) => {
                let earlier = self.writes.len();
                self.write_wide(dest, Wide::extending(junk, junk))?;
                self.writes.rotate_left(earlier);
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
                let size = self.access_size(mode)?;
                let target = Target::Mem(Access::new(dest, address, size));
                Place::whole(target, width_of(mode)?.min(size * 8))
            }
            View::Subreg(inner, _) => {
                let start = self.subreg_start(dest)?;
                let width = width_of(mode)?;
                // The rest of each word that is written is lost.
                let word = self.frame.machine.natural_size(inner.mode()) * 8;
                let lost =
                    mask((start + width).next_multiple_of(word)) & !mask(start / word * word);
                let lost = if inner.code() == Code::Mem { 0 } else { lost };
                Place { start, width, lost, ..self.place(inner)? }
            }
            View::Unary(Code::StrictLowPart, part) => {
                let place = self.place(part)?;
                self.keeping_the_rest(place)
            }
            View::Ternary(Code::ZeroExtract | Code::SignExtract, whole, size, start) => {
                let (size, start) = (self.eval(size, 64)?, self.bit_position(whole, start)?);
                let (size, start) = (self.decisive(size)?, self.decisive(start)?);
                let field = self.bit_field(whole, size, start)?;
                if !field.fits {
                    self.host.uses_undefined(self.frame.uid())?;
                }
                let mut outer = self.place(whole)?;
                if whole.code() == Code::Mem {
                    outer.target_width = field.whole_width;
                }
                let start = outer.start + field.start;
                self.keeping_the_rest(Place { start, width: field.width, ..outer })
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
            Target::Contents(reg) => {
                self.frame.set(reg, merge(self.frame.get(reg)));
                Ok(())
            }
            Target::Chunk(reg, chunk) => {
                self.frame.set_chunk(reg, chunk, merge(self.frame.chunk(reg, chunk)));
                Ok(())
            }
            Target::Mem(access) => {
                let access = Access { size: target_width.div_ceil(8), ..access };
                let value = if is_whole { value } else { merge(self.load(access)?) };
                self.store(access, value.truncate(target_width))
            }
        }
    }

    /// The same place, to be written with no harm to the rest of its register.
    fn keeping_the_rest(&self, place: Place<'a>) -> Place<'a> {
        match place.target {
            // A narrow mode names only the low part of a hard register.
            Target::Reg(reg, mode) if self.frame.count(reg, mode, place.target_width) == 1 => {
                Place { target: Target::Contents(reg), target_width: MAX_WIDTH, lost: 0, ..place }
            }
            _ => Place { lost: 0, ..place },
        }
    }
}

/// Whether a `set` is `(set (mem:BLK ...) (const_int 0))`.
fn is_tie(dest: Expr<'_>, src: Expr<'_>) -> bool {
    dest.mode() == Mode::BLK && src.as_int() == Some(0)
}
