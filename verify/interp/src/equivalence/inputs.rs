//! The input of one test run. It is made up as it is asked for, and both versions share it.

use std::rc::Rc;

use rtlssa_rtl::{Mode, RegNo};
use rustc_hash::FxHashMap;

use crate::address::HEAP;
use crate::memory::Memory;
use crate::ops::extended::Extended;
use crate::ops::float::Format;
use crate::value::{Origin, Value, mask, mix};

/// Where an input value appears.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputPlace {
    /// In a register, on entry.
    Register(RegNo),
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
            None if is_pointer && mode == Mode::DI => Self::Pointer,
            None => Extended::of(mode).map_or(Self::Integer, Self::Extended),
        }
    }
}

/// One input value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub(super) place: InputPlace,
    pub(super) kind: Kind,
    pub(super) width: u32,
    pub(super) bits: u128,
}

/// How to make an input: the first values of an earlier one, with at most one changed.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    pub(super) parent: Rc<[Cell]>,
    pub(super) kept: usize,
    pub(super) change: Option<(usize, u128)>,
}

/// A stream of random numbers.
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
    pub(super) fn pointer(&mut self) -> u128 {
        ((HEAP.start + self.next() % (HEAP.end - HEAP.start)) & !63).into()
    }

    /// Mostly small values, so that loops end and shift counts are in range.
    pub(super) fn value(&mut self, kind: Kind, width: u32) -> u128 {
        let (roll, bits) = (self.below(32), u128::from(self.next()));
        let value = match (kind, roll) {
            (Kind::Rare, _) => (roll < 4).into(),
            (Kind::Pointer, _) if roll < 3 => 0,
            (Kind::Pointer, _) => self.pointer(),
            (Kind::Extended(format), _) => {
                let double = self.value(Kind::Float(Format::Double), 64);
                format.encode(Format::Double.decode(double))
            }
            (Kind::Float(format), 0..4) => {
                format.encode([0.0, -0.0, f64::NAN, f64::INFINITY][roll])
            }
            (Kind::Float(format), 4..16) => format.encode(f64::from(bits as i8 / 8)),
            (Kind::Float(format), 16..30) => format.encode(f64::from(bits as i16) / 64.0),
            (Kind::Float(format), _) => format.encode(bits as i64 as f64),
            _ if width > 64 => bits << 64 | u128::from(self.next()),
            _ if roll < 5 => 0,
            (_, 5..8) => 1,
            (_, 8..18) => bits % 10,
            (_, 18..22) => bits % 256,
            (_, 22..25) => !(bits % 4),
            (_, 25) => (1u128 << (bits % u128::from(width.max(1)))) - (bits >> 63),
            (_, 26..28) => bits as i32 as u128,
            _ => bits,
        };
        value & mask(width)
    }
}

pub(super) struct Inputs {
    plan: Plan,
    seed: u64,
    /// In the order in which they were asked for.
    pub(super) cells: Vec<Cell>,
    /// The memory of each period between calls, at an offset of its own.
    memory: Memory,
    results: FxHashMap<u64, Value>,
}

impl Inputs {
    pub(super) fn new(plan: Plan, seed: u64) -> Self {
        let cells = Vec::with_capacity(plan.kept + 16);
        Self { plan, seed, cells, memory: Memory::default(), results: FxHashMap::default() }
    }

    pub(super) fn draw(&mut self, place: InputPlace, kind: Kind, width: u32) -> Value {
        let index = self.cells.len();
        let planned = self.plan.parent[..self.plan.kept].get(index).filter(|it| it.width == width);
        let bits = match (self.plan.change, planned) {
            (Some((changed, bits)), _) if changed == index => bits & mask(width),
            (_, Some(cell)) => cell.bits,
            _ => self.fresh(kind, width),
        };
        self.cells.push(Cell { place, kind, width, bits });
        Value::new(bits).with_origin(Origin::new(index))
    }

    fn fresh(&self, kind: Kind, width: u32) -> u128 {
        let mut random = Random(mix(self.seed, self.cells.len() as u64));
        // Now and then two pointers are the same, to catch a load that is moved past a store.
        let earlier = self.cells.get(random.below(4 * self.cells.len()));
        match earlier.filter(|cell| kind == Kind::Pointer && cell.kind == kind) {
            Some(cell) => cell.bits,
            None => random.value(kind, width),
        }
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

    fn shelf(address: u64, calls: u32) -> u64 {
        address.wrapping_add(mix(calls.into(), 0) << 3)
    }

    /// What is in memory after so many calls. The first read of a byte settles it.
    pub(super) fn load(&mut self, address: u64, calls: u32, size: u32, kind: Kind) -> Value {
        let shelf = Self::shelf(address, calls);
        let (known, missing) = self.memory.read(shelf, size);
        if missing == 0 {
            return known;
        }
        let drawn = self.draw(InputPlace::Memory { address, calls }, kind, size * 8);
        let value = known.blend(missing, drawn);
        self.memory.write(shelf, size, value);
        value
    }

    /// The same, for the `wanted` bytes of a word that the functions only overwrite.
    pub(super) fn overwritten(&mut self, word: u64, calls: u32, wanted: u128) -> Value {
        let shelf = Self::shelf(word, calls);
        let (known, missing) = self.memory.read(shelf, 8);
        let value = known.blend(missing, mix(self.seed, shelf).into());
        for byte in (0..8).filter(|byte| (missing & wanted) >> (byte * 8) & 1 != 0) {
            self.memory.write(shelf + u64::from(byte), 1, value.field(byte * 8, 8));
        }
        value
    }
}
