//! Passing arguments by the convention that the machine file gives.

use rtlssa_rtl::{ArgumentPlace, ArgumentPlaces, Expr, Function, Machine, Mode, RegNo};

use super::process::Process;
use crate::Fault;
use crate::cpu::{Call, Frame, width_of};
use crate::family::FloatPassing;
use crate::value::{Origin, Value, mask, signed};

/// How far above the arguments the first caller keeps the values that it passes by reference.
const COPIES: u64 = 1 << 20;

/// An argument. The machine file says where one of each size goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Argument {
    /// One that takes a word, with its sign or zeros in the bits above its type. On a 32-bit machine,
    /// a number that does not fit in a word is a `Long`.
    Word(u64),
    /// An unsigned one of 32 bits. Some 64-bit machines pass it sign-extended.
    Unsigned(u32),
    /// One of 64 bits, which takes two words on a 32-bit machine.
    Long(u64),
    /// An `__int128`.
    Wide(u128),
    /// The bits of a `float`.
    Float(u32),
    /// The bits of a `double`.
    Double(u64),
    /// The address of the [buffer](crate::Interpreter::with_buffer) with this index.
    Buffer(usize),
}

impl From<i32> for Argument {
    fn from(value: i32) -> Self {
        Self::Word(i64::from(value) as u64)
    }
}

impl From<u32> for Argument {
    fn from(value: u32) -> Self {
        Self::Unsigned(value)
    }
}

impl From<i64> for Argument {
    fn from(value: i64) -> Self {
        Self::Long(value as u64)
    }
}

impl From<u64> for Argument {
    fn from(value: u64) -> Self {
        Self::Long(value)
    }
}

impl From<u128> for Argument {
    fn from(value: u128) -> Self {
        Self::Wide(value)
    }
}

impl From<f32> for Argument {
    fn from(value: f32) -> Self {
        Self::Float(value.to_bits())
    }
}

impl From<f64> for Argument {
    fn from(value: f64) -> Self {
        Self::Double(value.to_bits())
    }
}

impl Argument {
    /// Its bits and their number, once it fills one or two words of `machine`.
    pub(super) fn as_passed(self, machine: &Machine) -> (u128, u32) {
        let word = machine.word_size() * 8;
        let extends_sign = machine.passing.as_ref().is_some_and(|it| it.sign_extends_unsigned);
        let (bits, width) = match self {
            Self::Word(bits) => {
                let bits = u128::from(bits);
                let fits = bits & mask(word) == bits || signed(bits, word) == signed(bits, 64);
                (bits, if fits { word } else { 64 })
            }
            Self::Unsigned(bits) if extends_sign => (bits as i32 as u128, word),
            Self::Unsigned(bits) => (bits.into(), word),
            Self::Float(bits) => (bits.into(), word),
            // Only the run knows its address.
            Self::Buffer(_) => (0, word),
            Self::Long(bits) | Self::Double(bits) => (bits.into(), 64),
            Self::Wide(bits) => (bits, 128),
        };
        (bits & mask(width), width)
    }
}

/// Goes through the arguments of one call, from the first.
pub(super) struct Arguments<'m> {
    machine: &'m Machine,
    places: ArgumentPlaces<'m>,
    /// The address of those on the stack.
    base: u64,
    /// Whether the registers have the numbers that the caller gives them.
    is_caller: bool,
    /// The registers that floats have taken.
    used_float_regs: Vec<RegNo>,
}

impl<'m> Arguments<'m> {
    fn new(machine: &'m Machine, base: u64, is_caller: bool) -> Self {
        Self {
            machine,
            places: machine.argument_places(),
            base,
            is_caller,
            used_float_regs: Vec::new(),
        }
    }

    /// Those that `frame` has set up for `call`.
    pub(super) fn of_call(call: &Call<'_>, frame: &Frame<'m>) -> Self {
        let is_tail = call.insn.is_sibcall();
        let base = if is_tail { frame.arguments } else { frame.outgoing_arguments() };
        Self::new(frame.machine, base, !is_tail)
    }

    fn word(&self) -> u32 {
        self.machine.word_size() * 8
    }

    fn unknown(&self, width: u32) -> Fault {
        let name = &self.machine.name;
        Fault::Unsupported(format!("an argument of {width} bits there, on {name}"))
    }

    fn is_by_reference(&self, width: u32) -> bool {
        width > self.word() && self.machine.pair_passing().is_some_and(|it| it.is_by_reference)
    }

    /// The places of the next argument's words, the least significant first.
    fn next(&mut self, width: u32) -> Result<Vec<ArgumentPlace>, Fault> {
        let mut places = if width <= self.word() || self.is_by_reference(width) {
            self.places.word().map(|place| vec![place])
        } else if width == 2 * self.word() {
            self.places.pair().map(Vec::from)
        } else {
            None
        };
        if let Some(places) = &mut places
            && self.machine.order.words_big_endian
        {
            places.reverse();
        }
        places.ok_or_else(|| self.unknown(width))
    }

    fn reg(&self, reg: RegNo) -> RegNo {
        if self.is_caller { self.machine.outgoing_reg(reg) } else { reg }
    }

    /// The next argument, which has `width` bits.
    pub(super) fn take(
        &mut self,
        width: u32,
        frame: &Frame<'_>,
        process: &Process<'_, '_>,
    ) -> Result<Value, Fault> {
        let word = self.word();
        let mut value = Value::new(0);
        for (index, place) in (0..).zip(self.next(width)?) {
            let part = match place {
                ArgumentPlace::Reg(reg) => frame.get(self.reg(reg)),
                ArgumentPlace::Stack(offset) => {
                    process.read(self.base.wrapping_add(offset.into()), word / 8, None)?
                }
            };
            value = value.with_field(index * word, word, part);
        }
        if self.is_by_reference(width) {
            value = process.read(value.bits as u64, width / 8, None)?;
        }
        Ok(value.truncate(width))
    }

    /// Passes `value`, which has `width` bits, as the next argument. `copy` is a place for it, should
    /// it go by reference. Returns whether it is split between a register and the stack.
    fn give(
        &mut self,
        (value, width): (Value, u32),
        copy: u64,
        frame: &mut Frame<'_>,
        process: &mut Process<'_, '_>,
    ) -> Result<bool, Fault> {
        let word = self.word();
        let mut value = value;
        if self.is_by_reference(width) {
            process.write(copy, width / 8, value)?;
            value = copy.into();
        }
        let places = self.next(width)?;
        for (index, &place) in (0..).zip(&places) {
            let part = value.field(index * word, word);
            match place {
                ArgumentPlace::Reg(reg) => frame.set(reg, part),
                ArgumentPlace::Stack(offset) => {
                    process.write(self.base.wrapping_add(offset.into()), word / 8, part)?
                }
            }
        }
        let in_regs = places.iter().filter(|place| matches!(place, ArgumentPlace::Reg(_))).count();
        Ok(in_regs > 0 && in_regs < places.len())
    }

    /// Passes a float of `mode`, which is the argument at `index`, in a register of its own.
    fn give_float(
        &mut self,
        bits: u128,
        mode: Mode,
        index: usize,
        frame: &mut Frame<'_>,
    ) -> Result<(), Fault> {
        let machine = self.machine;
        let passing = (frame.family.float_passing)(machine);
        let covered = |reg: RegNo| reg.range(machine.reg_count(reg, mode));
        // The list may go on with the registers for vectors.
        let floats = machine.float_args.chunk_by(|a, b| a.0 + 1 == b.0).next().unwrap_or_default();
        let is_free = |reg: &&RegNo| {
            machine.can_hold(**reg, mode)
                && covered(**reg)
                    .all(|reg| floats.contains(&reg) && !self.used_float_regs.contains(&reg))
        };
        let reg = match passing {
            FloatPassing::Apart | FloatPassing::SkippingAWord => floats.iter().find(is_free),
            FloatPassing::ByPosition => floats.get(index),
            FloatPassing::Unknown => None,
        };
        let &reg = reg.ok_or_else(|| {
            Fault::Unsupported(format!("a float as argument {}, on {}", index + 1, machine.name))
        })?;
        self.used_float_regs.extend(covered(reg));
        if passing != FloatPassing::Apart {
            self.places.word();
        }
        frame.write(reg, mode, width_of(mode)?, Value::new(bits));
        Ok(())
    }

    /// Where the address of a result in memory is passed.
    pub(super) fn result_address(
        &mut self,
        frame: &Frame<'_>,
        process: &Process<'_, '_>,
    ) -> Result<u64, Fault> {
        let address = match self.machine.result_address_reg() {
            Some(reg) => frame.get(self.reg(reg)).truncate(self.word()),
            None => self.take(self.word(), frame, process)?,
        };
        Ok(address.bits as u64)
    }
}

/// What the first caller has to remember of its call.
pub(super) struct Passed {
    /// The address and the size of the result, if it comes in memory.
    pub(super) result: Option<(u64, u32)>,
    /// Whether an argument is split between a register and the stack.
    pub(super) has_split: bool,
}

/// Puts `arguments` in the registers of `frame`, and the rest on the stack at `base`.
pub(super) fn pass(
    arguments: &[Argument],
    base: u64,
    frame: &mut Frame<'_>,
    process: &mut Process<'_, '_>,
) -> Result<Passed, Fault> {
    let machine = frame.machine;
    let mut places = Arguments::new(machine, base, false);
    let mut passed = Passed { result: None, has_split: false };
    if let Some(size) = size_of_result_in_memory(frame.func) {
        let address = base + COPIES - 16;
        match machine.result_address_reg() {
            Some(reg) => frame.set(reg, address.into()),
            None => _ = places.give((address.into(), frame.word), 0, frame, process)?,
        }
        passed.result = Some((address, size));
    }
    for (index, argument) in arguments.iter().enumerate() {
        let (mut bits, width) = argument.as_passed(machine);
        match *argument {
            Argument::Buffer(buffer) => bits = process.buffer_address(buffer).into(),
            // Without registers for floats, they are passed like integers.
            Argument::Float(_) | Argument::Double(_) if !machine.float_args.is_empty() => {
                let mode = if let Argument::Float(_) = argument { Mode::SF } else { Mode::DF };
                places.give_float(bits, mode, index, frame)?;
                continue;
            }
            _ => {}
        }
        let origin = if width == frame.word { Origin::new(index) } else { Origin::NONE };
        let copy = base + COPIES + 16 * index as u64;
        let value = Value::new(bits).with_origin(origin);
        passed.has_split |= places.give((value, width), copy, frame, process)?;
    }
    Ok(passed)
}

/// The size of the result, if `func` stores it at an address that its caller passes.
///
/// ```text
/// (set (mem:TI (reg:DI 67) [11 <retval>+0 S16 A64]) (reg:TI 66))
/// ```
fn size_of_result_in_memory(func: &Function) -> Option<u32> {
    // Only an integer of two words is looked for. A structure may come in registers and still have
    // a home in the frame.
    let machine = func.machine();
    if !machine.pair_passing()?.is_returned_in_memory {
        return None;
    }
    let is_result = |mem: Expr<'_>| {
        let source = mem.mem_attrs().and_then(|attrs| attrs.source);
        source.is_some_and(|source| mem.pool().text(source) == "<retval>")
    };
    let mut parts = func.chain().flat_map(|insn| insn.pattern().walk());
    if parts.any(is_result) { Some(2 * machine.word_size()) } else { None }
}
