//! The variables and constants of an assembly file, which no dump holds.

use rtlssa_rtl::{Arch, Function};
use rustc_hash::FxHashMap;

use crate::address;
use crate::memory::Memory;
use crate::value::{Value, mask};

mod parse;

/// How many aliases are followed for one address. That ends a cycle of them.
const MAX_ALIASES: u32 = 64;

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
#[derive(Clone, Debug, Default)]
pub struct Data {
    /// Bytes within a section that are not here are zeros.
    contents: Memory,
    sections: Vec<Section>,
    symbols: FxHashMap<String, Sum>,
    relocations: Vec<Relocation>,
}

#[derive(Clone, Debug)]
struct Section {
    name: String,
    size: u64,
    is_read_only: bool,
}

/// A number, plus some symbols and minus others.
#[derive(Clone, Debug, Default)]
struct Sum {
    constant: u64,
    terms: Vec<Term>,
}

#[derive(Clone, Debug)]
struct Term {
    symbol: String,
    is_subtracted: bool,
}

/// Bytes that depend on the addresses of symbols.
#[derive(Clone, Debug)]
struct Relocation {
    address: u64,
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

impl Data {
    /// Reads what `gcc -S` wrote for `arch`. Code and debug information are passed over.
    pub fn from_assembly(text: &str, arch: Arch) -> Result<Self, DataError> {
        let mut data = parse::parse(text, arch)?;
        data.link(&[]);
        Ok(data)
    }

    /// Whether the file gives `symbol` a place or makes it an alias.
    pub fn defines(&self, symbol: &str) -> bool {
        self.symbols.contains_key(address::plain_name(symbol))
    }

    /// The address of a symbol, whether or not the file defines it.
    pub fn address(&self, symbol: &str) -> u64 {
        let mut aliases_left = MAX_ALIASES;
        self.resolve(address::plain_name(symbol), &FxHashMap::default(), &mut aliases_left)
    }

    fn resolve(
        &self,
        symbol: &str,
        labels: &FxHashMap<String, u64>,
        aliases_left: &mut u32,
    ) -> u64 {
        if let Some(sum) = self.symbols.get(symbol)
            && *aliases_left > 0
        {
            *aliases_left -= 1;
            return self.total(sum, labels, aliases_left);
        }
        labels.get(symbol).copied().unwrap_or_else(|| address::symbol(symbol))
    }

    fn total(&self, sum: &Sum, labels: &FxHashMap<String, u64>, aliases_left: &mut u32) -> u64 {
        let mut total = sum.constant;
        for term in &sum.terms {
            let address = self.resolve(&term.symbol, labels, aliases_left);
            total = if term.is_subtracted {
                total.wrapping_sub(address)
            } else {
                total.wrapping_add(address)
            };
        }
        total
    }

    /// Fills in the addresses of symbols, and of the labels of `functions`.
    pub(crate) fn link(&mut self, functions: &[Function]) {
        let mut labels = FxHashMap::default();
        for (number, func) in functions.iter().enumerate() {
            for insn in func.chain() {
                // A deleted label leaves a note with its number.
                let label = match insn.as_label() {
                    Some(label) => Some(label.number),
                    None => insn.as_note().and_then(|note| note.label_number),
                };
                if let Some(label) = label {
                    labels.insert(format!(".L{label}"), address::label(number, insn.uid()));
                }
            }
        }
        for Relocation { address, size, value } in &self.relocations {
            let mut aliases_left = MAX_ALIASES;
            let value = self.total(value, &labels, &mut aliases_left);
            self.contents.write(*address, *size, value.into());
        }
    }

    /// The symbols that the data points to.
    pub(crate) fn mentioned(&self) -> impl Iterator<Item = &str> {
        let terms = self.relocations.iter().flat_map(|relocation| &relocation.value.terms);
        terms.map(|term| term.symbol.as_str())
    }

    /// The section that `address` is in, and how many of its bytes are left from there.
    fn section_at(&self, address: u64) -> Option<(&Section, u64)> {
        let (index, offset) = address::in_section(address)?;
        let section = self.sections.get(index)?;
        if offset < section.size { Some((section, section.size - offset)) } else { None }
    }

    pub(crate) fn is_read_only(&self, address: u64) -> bool {
        self.section_at(address).is_some_and(|(section, _)| section.is_read_only)
    }

    /// The bytes at `address`, if a section is there. Any past its end are undefined.
    pub(crate) fn read(&self, address: u64, size: u32) -> Option<Value> {
        let (_, left) = self.section_at(address)?;
        let undefined = mask(size * 8) & !mask(left.min(16) as u32 * 8);
        Some(Value { undefined, ..self.contents.read_or_zero(address, size) })
    }
}
