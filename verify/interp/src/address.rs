//! The address space. An address depends only on the name or the uid of what is there.

use std::ops::Range;

use rtlssa_rtl::InsnUid;

use crate::value::mix_text;

pub(crate) const STACK: Range<u64> = 0x4000_0000_0000..0x8000_0000_0000;
/// The stack pointer just before the first call.
pub(crate) const STACK_TOP: u64 = 0x7fff_0000_0000;
/// The objects that input pointers point to.
pub(crate) const HEAP: Range<u64> = 1 << 58..1 << 59;

const SECTIONS: u64 = 1 << 59;
/// The room for each section of an assembly file.
pub(crate) const SECTION_SIZE: u64 = 1 << 36;
const SYMBOLS: u64 = 1 << 60;
/// The room for each symbol that no assembly file places.
pub(crate) const SYMBOL_SIZE: u64 = 1 << 28;
/// Added to a symbol's address, this gives its slot in the global offset table.
const GOT: u64 = 1 << 61;
const TABLES: u64 = 1 << 62;
const TABLE_SIZE: u64 = 1 << 24;
const LABELS: u64 = 3 << 61;

pub(crate) fn section(index: usize) -> u64 {
    SECTIONS + index as u64 * SECTION_SIZE
}

/// The index of the section that `address` would be in, and the offset there.
pub(crate) fn in_section(address: u64) -> Option<(usize, u64)> {
    let offset = address.checked_sub(SECTIONS)?;
    Some(((offset / SECTION_SIZE) as usize, offset % SECTION_SIZE))
}

/// Whether `address` is among those that the linker gives out.
pub(crate) fn is_static(address: u64) -> bool {
    (SECTIONS..LABELS).contains(&address)
}

/// A name as the assembler sees it.
pub(crate) fn plain_name(name: &str) -> &str {
    name.strip_prefix('*').unwrap_or(name)
}

pub(crate) fn symbol(name: &str) -> u64 {
    SYMBOLS + (mix_text(0, plain_name(name)) >> 32) * SYMBOL_SIZE
}

pub(crate) fn got_slot(symbol: u64) -> u64 {
    symbol | GOT
}

/// The address of a label in the code of the function numbered `function`.
pub(crate) fn label(function: usize, label: InsnUid) -> u64 {
    LABELS + ((function as u64) << 32) + u64::from(label.0)
}

pub(crate) fn as_label(function: usize, address: u64) -> Option<InsnUid> {
    u32::try_from(address.wrapping_sub(label(function, InsnUid(0)))).ok().map(InsnUid)
}

pub(crate) fn table(label: InsnUid) -> u64 {
    TABLES + u64::from(label.0) * TABLE_SIZE
}

fn is_in_table(address: u64) -> bool {
    (TABLES..table(InsnUid(u32::MAX))).contains(&address)
}

/// What the linker would put at `address`: a symbol's address, or an entry of a jump table.
///
/// Each entry holds its own index, so a table need not be printed for its jump to be followed.
pub(crate) fn linked_contents(address: u64, size: u32) -> Option<u64> {
    if is_in_table(address) {
        return Some(address % TABLE_SIZE / u64::from(size));
    }
    if (GOT + SECTIONS..TABLES).contains(&address) {
        return Some(address - GOT);
    }
    None
}

/// The index of the entry that led to `target`, which is that entry alone or added to its table.
pub(crate) fn table_index(target: u64) -> Option<u64> {
    if target < TABLE_SIZE || is_in_table(target) { Some(target % TABLE_SIZE) } else { None }
}
