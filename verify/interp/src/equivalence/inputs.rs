//! The input of one test run. It is made up as it is asked for, and both versions share it.

use std::rc::Rc;

use rtlssa_rtl::{Expr, InsnUid, Mode, RegNo, RtxFlags};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::random::{Constants, Random, Style};
use crate::memory::Memory;
use crate::ops::extended::Extended;
use crate::ops::float::Format;
use crate::value::{Origin, Value, mask, mix, signed};

/// Stands for the number of calls, for memory that no call changes.
pub(super) const UNCHANGING: u32 = u32::MAX;
/// How many values of a guide may be passed over, where a run takes another path.
const MAX_SKIPPED: usize = 200;

/// Where an input value appears.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputPlace {
    /// In a register, on entry.
    Register(RegNo),
    /// In a register of more than 128 bits, on entry.
    UpperBits {
        /// Which register.
        reg: RegNo,
        /// The first of the bits.
        start: u32,
    },
    /// In memory.
    Memory {
        /// Where.
        address: u64,
        /// How many calls have been made; each may change all memory.
        calls: u32,
    },
    /// As the result of a call, a volatile read or an operation that is not modelled.
    Result,
    /// As whether a call throws: 0 for no.
    Throws,
    /// As whether a call comes back at an earlier `setjmp`, or goes to a nonlocal label: 0 for no.
    ComesBack,
    /// As whether a branch is forced to go the other way. No counterexample has this.
    Forces,
}

/// Some values of an input that may show a difference. The test makes up the rest, and keeps these
/// while it looks for a way to the changes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Suggestion {
    /// The values of registers at the entry.
    pub registers: Vec<(RegNo, u128)>,
    /// What an insn of the original gets from its load or its call. If an insn is listed more than
    /// once, it gets those values in turn.
    pub results: Vec<(InsnUid, u128)>,
}

/// What kind of values suit an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Integer,
    Pointer,
    Float(Format),
    Extended(Extended),
    /// Zero, more often than not.
    Rare,
}

impl Kind {
    pub(super) fn of(mode: Mode, is_pointer: bool) -> Self {
        match Format::of(mode) {
            Some(format) => Self::Float(format),
            None if is_pointer => Self::Pointer,
            None => Extended::of(mode).map_or(Self::Integer, Self::Extended),
        }
    }
}

/// Whether GCC has marked a register or memory as holding a pointer, with `/f`.
#[inline]
pub(super) fn is_pointer(expr: Expr<'_>) -> bool {
    expr.flags().contains(RtxFlags::FRAME_RELATED)
}

/// What reads an input first. By this, an input is known again in a run that takes another path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Reader {
    Entry(RegNo),
    Insn(InsnUid),
}

/// A promise that a value is an extension of its low bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Extension {
    bits: u32,
    is_signed: bool,
}

impl Extension {
    /// The widest one that makes `old` into `new`.
    pub(super) fn between(old: u128, new: u128, width: u32) -> Option<Self> {
        let both_ways = |bits| [true, false].map(|is_signed| Self { bits, is_signed });
        let mut all = [32, 31, 16, 15, 8, 7].into_iter().flat_map(both_ways);
        all.find(|extension| (extension.apply(old) ^ new) & mask(width) == 0)
    }

    fn apply(self, value: u128) -> u128 {
        if self.is_signed { signed(value, self.bits) as u128 } else { value & mask(self.bits) }
    }
}

/// What runs have shown of the values that one reader wants.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Usage {
    /// They are the bases of addresses.
    pub(super) is_pointer: bool,
    /// They say how long a loop runs.
    pub(super) is_count: bool,
    /// A zero among them ends a loop, as in a list or a string.
    pub(super) is_terminator: bool,
    pub(super) extension: Option<Extension>,
}

/// What guides the values that are made up.
#[derive(Clone, Default)]
pub(super) struct Hints {
    pub(super) usages: FxHashMap<Reader, Usage>,
    pub(super) constants: Constants,
    /// The values that a suggestion fixes.
    pub(super) pinned: Vec<(Reader, u128)>,
    /// The branches that a run may force.
    pub(super) forcible: FxHashSet<InsnUid>,
}

impl Hints {
    /// A new value for `input`.
    pub(super) fn make_up(&self, input: &Input, style: Style, random: &mut Random) -> u128 {
        let usage = self.usages.get(&input.reader).copied().unwrap_or_default();
        if input.place == InputPlace::Forces || usage.is_terminator && random.one_in(3) {
            0
        } else if usage.is_pointer {
            random.pointer(input.width)
        } else if usage.is_count {
            random.small()
        } else {
            random.value(input.kind, input.width, style, &self.constants)
        }
    }
}

/// One input value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Input {
    pub(super) place: InputPlace,
    pub(super) reader: Reader,
    pub(super) kind: Kind,
    pub(super) width: u32,
    pub(super) bits: u128,
    pub(super) extension: Option<Extension>,
    pub(super) is_pinned: bool,
}

impl Input {
    /// Whether a counter that steps up to this bound may overflow instead, signed or not. An `int`
    /// may have been extended to a word.
    pub(super) fn is_near_its_largest(&self) -> bool {
        const LARGEST_STEP: u128 = 256;
        self.width >= 32 && !self.bits & mask(31) < LARGEST_STEP
    }

    /// Takes as much of `bits` as fits.
    pub(super) fn set(&mut self, bits: u128) {
        self.bits = self.extension.map_or(bits, |it| it.apply(bits)) & mask(self.width);
    }
}

/// How to make an input.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    /// Each reader gets its next value among these. If there is none, it gets a new one.
    pub(super) guide: Rc<[Input]>,
    pub(super) style: Style,
    /// How many steps the run may take, if not the usual number.
    pub(super) step_limit: Option<u64>,
    /// Whether the run is meant to be far longer than others.
    pub(super) is_long: bool,
    /// The bits that the revised function has for what is undefined, if not the usual ones.
    pub(super) junk: Option<u128>,
}

/// Other bits for the input value at `index`.
#[derive(Clone, Copy, Debug)]
pub(super) struct NewValue {
    pub(super) index: usize,
    pub(super) bits: u128,
}

pub(super) struct Inputs {
    plan: Plan,
    hints: Rc<Hints>,
    seed: u64,
    /// How much of the plan's guide is used up.
    guided: usize,
    /// The insn that is running.
    pub(super) insn: InsnUid,
    /// In the order in which they were asked for.
    pub(super) values: Vec<Input>,
    /// The memory of each period between calls, at an offset of its own.
    memory: Memory,
    results: FxHashMap<u64, Value>,
}

impl Inputs {
    pub(super) fn new(plan: Plan, hints: Rc<Hints>, seed: u64, is_big_endian: bool) -> Self {
        Self {
            values: Vec::with_capacity(plan.guide.len() + 16),
            plan,
            hints,
            seed,
            guided: 0,
            insn: InsnUid(0),
            memory: Memory::new(is_big_endian),
            results: FxHashMap::with_capacity_and_hasher(28, FxBuildHasher),
        }
    }

    pub(super) fn junk(&self) -> Option<u128> {
        self.plan.junk
    }

    pub(super) fn may_force(&self, branch: InsnUid) -> bool {
        self.hints.forcible.contains(&branch)
    }

    /// The next value: what the plan says, or else a random one.
    fn draw(&mut self, place: InputPlace, kind: Kind, width: u32) -> Value {
        let index = self.values.len();
        let reader = match place {
            InputPlace::Register(reg) => Reader::Entry(reg),
            _ => Reader::Insn(self.insn),
        };
        let usage = self.hints.usages.get(&reader).copied().unwrap_or_default();
        let mut input = Input {
            place,
            reader,
            kind: if usage.is_pointer { Kind::Pointer } else { kind },
            width,
            bits: 0,
            extension: usage.extension,
            is_pinned: false,
        };
        let bits = self.next_in_guide(reader, width).unwrap_or_else(|| {
            let mut random = Random(mix(self.seed, index as u64));
            self.hints.make_up(&input, self.plan.style, &mut random)
        });
        input.set(bits);
        if let Some(bits) = self.pinned(&input) {
            input.set(bits);
            input.is_pinned = true;
        }
        self.values.push(input);
        Value::new(input.bits).with_origin(Origin::new(index))
    }

    fn next_in_guide(&mut self, reader: Reader, width: u32) -> Option<u128> {
        let mut ahead = self.plan.guide[self.guided..].iter().take(MAX_SKIPPED);
        let skipped = ahead.position(|input| input.reader == reader && input.width == width)?;
        self.guided += skipped + 1;
        Some(self.plan.guide[self.guided - 1].bits)
    }

    /// The suggested value for `input`, which comes next.
    fn pinned(&self, input: &Input) -> Option<u128> {
        let mut own = self.hints.pinned.iter().filter(|(reader, _)| *reader == input.reader);
        // Whether a call throws is not its result.
        if own.clone().next().is_none() || input.kind == Kind::Rare {
            return None;
        }
        let earlier = self.values.iter().filter(|old| old.is_pinned && old.reader == input.reader);
        own.nth(earlier.count()).map(|&(_, bits)| bits)
    }

    /// The value that goes with `key`.
    pub(super) fn keyed(&mut self, key: u64, place: InputPlace, kind: Kind, width: u32) -> Value {
        if let Some(&value) = self.results.get(&key) {
            return value.truncate(width);
        }
        let value = self.draw(place, kind, width);
        self.results.insert(key, value);
        value
    }

    /// Where `memory` keeps what is at `address` after so many calls.
    fn location(address: u64, calls: u32) -> u64 {
        address.wrapping_add(mix(calls.into(), 0) << 3)
    }

    /// What is in memory after so many calls. The first read of a byte settles it.
    pub(super) fn load(&mut self, address: u64, calls: u32, size: u32, kind: Kind) -> Value {
        let location = Self::location(address, calls);
        let (known, missing) = self.memory.read(location, size);
        if missing == 0 {
            return known;
        }
        let drawn = self.draw(InputPlace::Memory { address, calls }, kind, size * 8);
        let value = known.blend(missing, drawn);
        if let Some(input) = self.values.last_mut() {
            input.bits = value.bits;
        }
        self.memory.write(location, size, value);
        value
    }

    /// The same, for the `wanted` bytes of a word that the functions only overwrite.
    pub(super) fn overwritten(&mut self, word: u64, calls: u32, wanted: u128) -> Value {
        let location = Self::location(word, calls);
        let (known, missing) = self.memory.read(location, 8);
        let value = known.blend(missing, mix(self.seed, location).into());
        for byte in 0..8 {
            if (missing & wanted) >> (byte * 8) & 1 != 0 {
                let address = self.memory.address_of_byte(location, 8, byte);
                self.memory.write(address, 1, value.field(byte * 8, 8));
            }
        }
        value
    }
}
