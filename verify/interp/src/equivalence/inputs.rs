//! The input of one test run. It is made up as it is asked for, and both versions share it.

use std::rc::Rc;

use rtlssa_rtl::{Expr, InsnUid, Mode, RegNo, RtxFlags};
use rustc_hash::FxHashMap;

use crate::address::Space;
use crate::memory::Memory;
use crate::ops::extended::Extended;
use crate::ops::float::Format;
use crate::value::{Origin, Value, mask, mix};

/// Stands for the number of calls, for memory that no call changes.
pub(super) const UNCHANGING: u32 = u32::MAX;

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

/// One input value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Input {
    pub(super) place: InputPlace,
    pub(super) kind: Kind,
    pub(super) width: u32,
    pub(super) bits: u128,
}

/// How to make an input: the first values of an earlier one, with at most one changed.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    pub(super) parent: Rc<[Input]>,
    pub(super) kept: usize,
    pub(super) change: Option<NewValue>,
}

impl Plan {
    /// A plan that keeps all of `values`, but for `change`.
    pub(super) fn repeating(values: Rc<[Input]>, change: Option<NewValue>) -> Self {
        Self { kept: values.len(), parent: values, change }
    }
}

/// Other bits for the input value at `index`.
#[derive(Clone, Copy, Debug)]
pub(super) struct NewValue {
    pub(super) index: usize,
    pub(super) bits: u128,
}

/// The hashes of a counter, as random numbers. Verdicts depend on them, so they do not come from a
/// crate, whose next release might give others.
#[derive(Clone, Debug)]
pub(super) struct Random(pub(super) u64);

impl Random {
    pub(super) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(1);
        mix(self.0, 0)
    }

    pub(super) fn below(&mut self, bound: usize) -> usize {
        (self.next() % bound.max(1) as u64) as usize
    }

    /// An aligned pointer to an object of its own.
    pub(super) fn pointer(&mut self, width: u32) -> u128 {
        let heap = &Space::of_width(width).heap;
        ((heap.start + self.next() % (heap.end - heap.start)) & !63).into()
    }

    /// Mostly small values, so that loops end and shift counts are in range.
    pub(super) fn value(&mut self, kind: Kind, width: u32) -> u128 {
        let roll = self.below(32);
        let bits = u128::from(self.next());
        let value = match kind {
            Kind::Rare => (roll < 4).into(),
            Kind::Pointer if roll < 3 => 0,
            Kind::Pointer => self.pointer(width),
            Kind::Extended(format) => {
                let double = self.value(Kind::Float(Format::Double), 64);
                format.encode(Format::Double.decode(double))
            }
            Kind::Float(format) => format.encode(match roll {
                0..4 => [0.0, -0.0, f64::NAN, f64::INFINITY][roll],
                4..16 => f64::from(bits as i8 / 8),
                16..30 => f64::from(bits as i16) / 64.0,
                _ => bits as i64 as f64,
            }),
            Kind::Integer if width > 64 => bits << 64 | u128::from(self.next()),
            Kind::Integer => match roll {
                0..5 => 0,
                5..8 => 1,
                8..18 => bits % 10,
                18..22 => bits % 256,
                22..25 => !(bits % 4),
                // A power of two, or one less.
                25 => (1u128 << (bits % u128::from(width.max(1)))) - (bits >> 63),
                26..28 => bits as i32 as u128,
                _ => bits,
            },
        };
        value & mask(width)
    }
}

pub(super) struct Inputs {
    plan: Plan,
    seed: u64,
    /// In the order in which they were asked for.
    pub(super) values: Vec<Input>,
    /// The memory of each period between calls, at an offset of its own.
    memory: Memory,
    results: FxHashMap<u64, Value>,
}

impl Inputs {
    pub(super) fn new(plan: Plan, seed: u64, is_big_endian: bool) -> Self {
        let values = Vec::with_capacity(plan.kept + 16);
        Self {
            plan,
            seed,
            values,
            memory: Memory::new(is_big_endian),
            results: FxHashMap::default(),
        }
    }

    /// The next value: what the plan says, or else a random one.
    fn draw(&mut self, place: InputPlace, kind: Kind, width: u32) -> Value {
        let index = self.values.len();
        let bits = match (self.plan.change, self.plan.parent[..self.plan.kept].get(index)) {
            (Some(change), _) if change.index == index => change.bits & mask(width),
            (_, Some(kept)) if kept.width == width => kept.bits,
            _ => self.fresh(kind, width),
        };
        self.values.push(Input { place, kind, width, bits });
        Value::new(bits).with_origin(Origin::new(index))
    }

    fn fresh(&self, kind: Kind, width: u32) -> u128 {
        let mut random = Random(mix(self.seed, self.values.len() as u64));
        // Now and then two pointers are the same, to catch a load that is moved past a store.
        if let Some(earlier) = self.values.get(random.below(4 * self.values.len()))
            && kind == Kind::Pointer
            && earlier.kind == Kind::Pointer
        {
            return earlier.bits;
        }
        random.value(kind, width)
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
