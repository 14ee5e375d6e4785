//! The variables and constants of an assembly file, which no dump holds.

use rtlssa_rtl::{Arch, Code, Function, Insn, InsnUid, Machine, RtxFlags, Stage};
use rustc_hash::FxHashMap;

use crate::Fault;
use crate::address::{Space, Symbols, plain_name};
use crate::memory::Memory;
use crate::value::{Value, mask};

mod parse;

/// How many aliases are followed for one address. That ends a cycle of them.
const MAX_ALIASES: u32 = 64;

/// In [`Data::contents`], the sections are this far apart.
const SECTION_SIZE: u64 = 1 << 36;

/// The initial contents of a program's data sections.
///
/// ```
/// use rtlssa_interp::Data;
/// use rtlssa_rtl::Arch;
///
/// let data = Data::from_assembly(".section .rodata\n.LC0:\n.long 1, 2\n", Arch::X86_64)?;
/// assert!(data.defines(".LC0"));
/// # Ok::<(), rtlssa_interp::DataError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Data {
    space: &'static Space,
    /// Bytes within a section that are not here are zeros.
    contents: Memory,
    sections: Vec<Section>,
    symbols: FxHashMap<String, Definition>,
    relocations: Vec<Relocation>,
    /// The places of the symbols that the data points to and does not define.
    pub(crate) outside: Symbols,
    /// What comes before the number in the name of a label of code.
    label_prefix: String,
    /// For some functions, how many bytes of argument registers the prologue pushes.
    pretend_sizes: FxHashMap<String, u64>,
    /// With `-dp`, the label of a literal pool that each insn of each function names.
    pool_labels: FxHashMap<(String, InsnUid), String>,
}

impl Default for Data {
    fn default() -> Self {
        Self {
            space: Space::of_width(64),
            contents: Memory::default(),
            sections: Vec::new(),
            symbols: FxHashMap::default(),
            relocations: Vec::new(),
            outside: Symbols::default(),
            label_prefix: String::new(),
            pretend_sizes: FxHashMap::default(),
            pool_labels: FxHashMap::default(),
        }
    }
}

#[derive(Clone, Debug)]
struct Section {
    name: String,
    address: u64,
    size: u64,
    is_read_only: bool,
}

/// A place in a section.
#[derive(Clone, Copy, Debug)]
struct Position {
    section: usize,
    offset: u64,
}

impl Position {
    /// Where [`Data::contents`] keeps it.
    fn key(self) -> u64 {
        self.section as u64 * SECTION_SIZE + self.offset
    }
}

#[derive(Clone, Debug)]
enum Definition {
    At(Position),
    Alias(Sum),
}

/// A number, plus some symbols and minus others.
#[derive(Clone, Debug, Default)]
struct Sum {
    constant: u64,
    terms: Vec<Term>,
}

#[derive(Clone, Debug)]
struct Term {
    base: Base,
    is_subtracted: bool,
}

#[derive(Clone, Debug)]
enum Base {
    Symbol(String),
    At(Position),
}

/// Bytes that depend on the addresses of symbols.
#[derive(Clone, Debug)]
struct Relocation {
    position: Position,
    size: u32,
    value: Sum,
}

/// A line of an assembly file that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct DataError {
    line: usize,
    cause: String,
}

impl DataError {
    /// The line's number, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// What is wrong with it.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

/// What a symbol's address is worked out from.
struct Linker<'l> {
    space: &'static Space,
    outside: &'l mut Symbols,
    /// The addresses of the labels of code, by their numbers.
    labels: &'l FxHashMap<u32, u64>,
    aliases_left: u32,
}

impl Data {
    /// Reads what `gcc -S` wrote for `arch`. Code and debug information are passed over.
    pub fn from_assembly(text: &str, arch: Arch) -> Result<Self, DataError> {
        Self::for_machine(text, &arch.machine())
    }

    /// The same for any machine, such as a function's own.
    pub fn for_machine(text: &str, machine: &Machine) -> Result<Self, DataError> {
        let mut data = parse::parse(text, machine)?;
        let too_large = |cause: &str| DataError { line: text.lines().count(), cause: cause.into() };
        // A gap after each section makes a run stop if it goes far past the end.
        let gap = data.space.symbol_size / 16;
        let mut next = data.space.sections.start;
        for section in &mut data.sections {
            section.address = next;
            next = (next + section.size + gap).next_multiple_of(gap);
            if next > data.space.sections.end {
                return Err(too_large("the sections are too large"));
            }
        }
        data.link(&[]).map_err(|_| too_large("the data points to too many symbols"))?;
        Ok(data)
    }

    /// Whether the file gives `symbol` a place or makes it an alias.
    pub fn defines(&self, symbol: &str) -> bool {
        self.symbols.contains_key(plain_name(symbol))
    }

    /// The address of a symbol, whether or not the file defines it.
    pub fn address(&self, symbol: &str) -> u64 {
        self.place(symbol, self.space, &mut self.outside.clone()).unwrap_or(0)
    }

    /// The same, given the places of the other symbols that a run has met.
    pub(crate) fn place(
        &self,
        symbol: &str,
        space: &'static Space,
        outside: &mut Symbols,
    ) -> Result<u64, Fault> {
        let labels = &FxHashMap::default();
        let mut linker = Linker { space, outside, labels, aliases_left: MAX_ALIASES };
        self.resolve(plain_name(symbol), &mut linker)
    }

    /// The number of the label of code that `symbol` names, if it names one.
    fn label_number(&self, symbol: &str) -> Option<u32> {
        if self.label_prefix.is_empty() {
            return None;
        }
        symbol.strip_prefix(&self.label_prefix)?.parse().ok()
    }

    fn resolve(&self, symbol: &str, linker: &mut Linker<'_>) -> Result<u64, Fault> {
        // A later pass may have changed the entries of a jump table, so those of the assembly do
        // not count.
        if let Some(number) = self.label_number(symbol) {
            let table = linker.space.table(InsnUid(number));
            return Ok(linker.labels.get(&number).copied().unwrap_or(table));
        }
        match self.symbols.get(symbol) {
            Some(&Definition::At(position)) => Ok(self.address_of(position)),
            Some(Definition::Alias(sum)) if linker.aliases_left > 0 => {
                linker.aliases_left -= 1;
                self.total(sum, linker)
            }
            _ => linker.outside.place(linker.space, symbol),
        }
    }

    fn address_of(&self, position: Position) -> u64 {
        self.sections[position.section].address + position.offset
    }

    fn total(&self, sum: &Sum, linker: &mut Linker<'_>) -> Result<u64, Fault> {
        let mut total = sum.constant;
        for term in &sum.terms {
            let address = match &term.base {
                Base::Symbol(symbol) => self.resolve(symbol, linker)?,
                &Base::At(position) => self.address_of(position),
            };
            total = total.wrapping_add(if term.is_subtracted {
                address.wrapping_neg()
            } else {
                address
            });
        }
        Ok(total)
    }

    /// Fills in the addresses of symbols, and of the labels of `functions`.
    pub(crate) fn link(&mut self, functions: &[Function]) -> Result<(), Fault> {
        let space = self.space;
        let mut labels = FxHashMap::default();
        for (number, func) in functions.iter().enumerate() {
            for insn in func.chain() {
                // A deleted label leaves a note with its number.
                let label = match insn.as_label() {
                    Some(_) if func.jump_table(insn.uid()).is_some() => None,
                    Some(label) => Some(label.number),
                    None => insn.as_note().and_then(|note| note.label_number),
                };
                if let Some(label) = label {
                    labels.insert(label, space.label(number, insn.uid()));
                }
            }
        }
        let mut outside = self.outside.clone();
        for Relocation { position, size, value } in &self.relocations {
            let mut linker =
                Linker { space, outside: &mut outside, labels: &labels, aliases_left: MAX_ALIASES };
            let value = self.total(value, &mut linker)?;
            self.contents.write(position.key(), *size, value.into());
        }
        self.outside = outside;
        Ok(())
    }

    /// How many bytes of argument registers the prologue of `function` pushes, if the file says.
    pub(crate) fn pretend_size(&self, function: &str) -> Option<u64> {
        self.pretend_sizes.get(plain_name(function)).copied()
    }

    /// The address of the entry of a literal pool that `insn` reads in the end. s390 moves constants
    /// there after the last pass that knows their names.
    pub(crate) fn pool_entry(&self, insn: Insn<'_>) -> Option<u64> {
        // An earlier pass may still give the insn another constant.
        let func = insn.function();
        let mems = insn.pattern().walk().filter(|part| part.code() == Code::Mem);
        let mut constants = mems.filter(|mem| mem.flags().contains(RtxFlags::UNCHANGING));
        let first = constants.next()?;
        if func.stage() != Stage::WithPrologue || constants.any(|other| other != first) {
            return None;
        }
        let key = (plain_name(&func.name().assembler).to_owned(), insn.uid());
        match self.symbols.get(self.pool_labels.get(&key)?)? {
            &Definition::At(position) => Some(self.address_of(position)),
            Definition::Alias(_) => None,
        }
    }

    fn position_of(&self, address: u64) -> Option<Position> {
        let section = self.sections.partition_point(|it| it.address <= address).checked_sub(1)?;
        let offset = address - self.sections[section].address;
        if offset < self.sections[section].size { Some(Position { section, offset }) } else { None }
    }

    pub(crate) fn is_read_only(&self, address: u64) -> bool {
        self.position_of(address).is_some_and(|at| self.sections[at.section].is_read_only)
    }

    /// Whether any of `size` bytes at `address` depends on the address of a symbol.
    pub(crate) fn has_relocation(&self, address: u64, size: u32) -> bool {
        let Some(start) = self.position_of(address).map(Position::key) else { return false };
        self.relocations.iter().any(|relocation| {
            let at = relocation.position.key();
            at < start + u64::from(size) && start < at + u64::from(relocation.size)
        })
    }

    /// The bytes at `address`, if a section is there. Any past its end are undefined.
    pub(crate) fn read(&self, address: u64, size: u32) -> Option<Value> {
        let position = self.position_of(address)?;
        let end = position.key() + self.sections[position.section].size - position.offset;
        let mut value = self.contents.read_or_zero(position.key(), size);
        for index in 0..size {
            if self.contents.address_of_byte(position.key(), size, index) >= end {
                value.undefined |= mask(8) << (8 * index);
            }
        }
        Some(value)
    }
}
