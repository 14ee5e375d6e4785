//! The variables and constants of an assembly file, which no dump holds.

use rtlssa_rtl::{Arch, Function};
use rustc_hash::FxHashMap;

use crate::address;
use crate::memory::Memory;
use crate::value::{Value, mask};

mod parse;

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
    /// Each with whether it is subtracted.
    symbols: Vec<(String, bool)>,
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
        self.resolve(address::plain_name(symbol), &FxHashMap::default(), &mut 64)
    }

    /// `budget` ends a cycle of aliases.
    fn resolve(&self, symbol: &str, labels: &FxHashMap<String, u64>, budget: &mut u32) -> u64 {
        match self.symbols.get(symbol).filter(|_| *budget > 0) {
            Some(sum) => {
                *budget -= 1;
                self.total(sum, labels, budget)
            }
            None => labels.get(symbol).copied().unwrap_or_else(|| address::symbol(symbol)),
        }
    }

    fn total(&self, sum: &Sum, labels: &FxHashMap<String, u64>, budget: &mut u32) -> u64 {
        sum.symbols.iter().fold(sum.constant, |total, (symbol, is_subtracted)| {
            let address = self.resolve(symbol, labels, budget);
            total.wrapping_add(if *is_subtracted { address.wrapping_neg() } else { address })
        })
    }

    /// Fills in the addresses of symbols, and of the labels of `functions`.
    pub(crate) fn link(&mut self, functions: &[Function]) {
        let mut labels = FxHashMap::default();
        for (number, func) in functions.iter().enumerate() {
            for insn in func.chain() {
                let deleted = || insn.as_note()?.label_number;
                if let Some(label) = insn.as_label().map(|label| label.number).or_else(deleted) {
                    labels.insert(format!(".L{label}"), address::label(number, insn.uid()));
                }
            }
        }
        for Relocation { address, size, value } in &self.relocations {
            let value = self.total(value, &labels, &mut 64);
            self.contents.write(*address, *size, value.into());
        }
    }

    /// The symbols that the data points to.
    pub(crate) fn mentioned(&self) -> impl Iterator<Item = &str> {
        self.relocations.iter().flat_map(|it| &it.value.symbols).map(|(name, _)| name.as_str())
    }

    fn section_at(&self, address: u64) -> Option<(&Section, u64)> {
        let (index, offset) = address::in_section(address)?;
        let section = self.sections.get(index)?;
        Some((section, section.size.checked_sub(offset).filter(|&left| left > 0)?))
    }

    pub(crate) fn is_read_only(&self, address: u64) -> bool {
        self.section_at(address).is_some_and(|(section, _)| section.is_read_only)
    }

    /// The bytes at `address`, if a section is there. Any past its end are undefined.
    pub(crate) fn read(&self, address: u64, size: u32) -> Option<Value> {
        let (_, left) = self.section_at(address)?;
        let undefined = mask(size * 8) & !mask(left.min(16) as u32 * 8);
        Some(Value { undefined, ..self.contents.read(address, size).0 })
    }
}
