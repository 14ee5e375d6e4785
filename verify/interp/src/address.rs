//! The address space of a run. There is one for 64-bit addresses and one for 32-bit addresses.

use std::ops::Range;

use rtlssa_rtl::{InsnUid, Machine};
use rustc_hash::FxHashMap;

use crate::Fault;
use crate::value::mix_text;

/// Labels are this far apart, so that the low bits of their addresses are free for marks.
const LABEL_SIZE: u64 = 4;

/// Where each kind of thing is.
#[derive(Debug)]
pub(crate) struct Space {
    /// How many bits an address has.
    pub(crate) width: u32,
    pub(crate) stack: Range<u64>,
    /// The address of the first call's arguments.
    pub(crate) stack_top: u64,
    /// The most room for one function's locals, until GCC has laid out its frame.
    pub(crate) frame_size: u64,
    /// The objects that input pointers point to.
    pub(crate) heap: Range<u64>,
    /// The sections of an assembly file.
    pub(crate) sections: Range<u64>,
    /// The symbols that no assembly file places, and the room for each.
    symbols: Range<u64>,
    pub(crate) symbol_size: u64,
    tables: Range<u64>,
    table_size: u64,
    labels: Range<u64>,
    /// The room for the labels of one function.
    code_size: u64,
    /// Added to any of the last four kinds, this gives its slot in the global offset table.
    got: u64,
}

static WIDE: Space = Space {
    width: 64,
    stack: 0x4000_0000_0000..0x8000_0000_0000,
    stack_top: 0x7fff_0000_0000,
    frame_size: 1 << 26,
    heap: 1 << 58..1 << 59,
    sections: 1 << 59..1 << 60,
    symbols: 1 << 60..1 << 61,
    symbol_size: 1 << 28,
    tables: 1 << 61..3 << 60,
    table_size: 1 << 24,
    labels: 3 << 60..1 << 62,
    code_size: 1 << 34,
    got: 1 << 62,
};

/// All that a real run uses is below 2 GB, so it does not matter how a pointer is extended.
static NARROW: Space = Space {
    width: 32,
    stack: 0x4000_0000..0x8000_0000,
    stack_top: 0x7e00_0000,
    frame_size: 1 << 24,
    heap: 0x8000_0000..0xf000_0000,
    sections: 0x0100_0000..0x0b00_0000,
    symbols: 0x0b00_0000..0x1b00_0000,
    symbol_size: 1 << 16,
    tables: 0x1b00_0000..0x1c00_0000,
    table_size: 1 << 16,
    labels: 0x1c00_0000..0x2000_0000,
    code_size: 1 << 22,
    got: 0x2000_0000,
};

/// The place of the item numbered `index`, where items of `size` bytes go round `range`.
fn place_in(range: &Range<u64>, size: u64, index: u64) -> u64 {
    range.start + index % ((range.end - range.start) / size) * size
}

impl Space {
    pub(crate) fn of(machine: &Machine) -> &'static Self {
        Self::of_width(machine.types.pointer_bits.min(machine.pointer_mode.int_bits().unwrap_or(0)))
    }

    pub(crate) fn of_width(bits: u32) -> &'static Self {
        if bits < 64 { &NARROW } else { &WIDE }
    }

    /// Whether `address` is among those that the linker gives out to data.
    pub(crate) fn is_static(&self, address: u64) -> bool {
        (self.sections.start..self.tables.end).contains(&address) || self.is_in_got(address)
    }

    fn is_in_got(&self, address: u64) -> bool {
        (self.sections.start..self.labels.end).contains(&address.wrapping_sub(self.got))
    }

    /// The global offset table itself is at address zero, so this is also an offset into it.
    pub(crate) fn got_slot(&self, symbol: u64) -> u64 {
        symbol.wrapping_add(self.got)
    }

    /// The address of a label in the code of the function numbered `function`.
    pub(crate) fn label(&self, function: usize, label: InsnUid) -> u64 {
        place_in(&self.labels, self.code_size, function as u64) + u64::from(label.0) * LABEL_SIZE
    }

    pub(crate) fn as_label(&self, function: usize, address: u64) -> Option<InsnUid> {
        let offset = address.checked_sub(self.label(function, InsnUid(0)))?;
        u32::try_from(offset / LABEL_SIZE).ok().map(InsnUid)
    }

    /// Two tables may share an address, as all hold the same.
    pub(crate) fn table(&self, label: InsnUid) -> u64 {
        place_in(&self.tables, self.table_size, label.0.into())
    }

    /// What the linker would put at `address`: a symbol's address, or an entry of a jump table.
    ///
    /// Each entry holds its own index, so a table need not be printed for its jump to be followed.
    pub(crate) fn linked_contents(&self, address: u64, size: u32) -> Option<u64> {
        if self.tables.contains(&address) {
            return Some(address % self.table_size / u64::from(size));
        }
        if self.is_in_got(address) {
            return Some(address - self.got);
        }
        None
    }

    /// The index of the entry that led to `target`, which is that entry alone or added to its table.
    pub(crate) fn table_index(&self, target: u64) -> Option<u64> {
        let is_entry = target < self.table_size || self.tables.contains(&target);
        if is_entry { Some(target % self.table_size) } else { None }
    }
}

/// A name as the assembler sees it.
pub(crate) fn plain_name(name: &str) -> &str {
    name.strip_prefix('*').unwrap_or(name)
}

/// The places of the symbols that no assembly file defines.
#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    names: FxHashMap<u64, Box<str>>,
}

impl Symbols {
    /// The address depends only on the name, unless another symbol has taken that place.
    pub(crate) fn place(&mut self, space: &Space, name: &str) -> Result<u64, Fault> {
        let name = plain_name(name);
        if name == "_GLOBAL_OFFSET_TABLE_" {
            return Ok(0);
        }
        let first = mix_text(0, name) >> 32;
        for index in first..=first + self.names.len() as u64 {
            let address = place_in(&space.symbols, space.symbol_size, index);
            if **self.names.entry(address).or_insert_with(|| name.into()) == *name {
                return Ok(address);
            }
        }
        Err(Fault::OutOf("addresses"))
    }

    /// The symbol that `address` is in or near.
    pub(crate) fn name_near(&self, space: &Space, address: u64) -> Option<&str> {
        let nearest = address.wrapping_add(space.symbol_size / 2) & !(space.symbol_size - 1);
        self.names.get(&nearest).map(|name| &**name)
    }
}
