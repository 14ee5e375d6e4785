//! The stack in a test run, and which parts of it a callee can see.

use rtlssa_rtl::Expr;
use rustc_hash::FxHashMap;

use super::trace::Slot;
use crate::memory::Memory;
use crate::value::{Value, mask, mix_text};

#[derive(Default)]
pub(super) struct Stack {
    pub(super) memory: Memory,
    /// The size of the last store at each address, and a hash of the name of its variable.
    owners: FxHashMap<u64, (u32, u64)>,
    /// Whether an address in the frame has been handed out.
    pub(super) has_escaped: bool,
    /// Whether a callee has since had the chance to fill the frame.
    pub(super) is_filled: bool,
}

/// The variable that a memory reference is to: `b` in both `b.n` and `MEM[(int *)&b + 8B]`.
fn variable(mem: Expr<'_>) -> Option<&str> {
    let text = mem.pool().text(mem.mem_attrs()?.source?);
    let text = match text.split_once('&') {
        Some((_, addressed)) => addressed,
        None if text.starts_with("MEM") => return None,
        None => text,
    };
    // A temporary is called `D.123`.
    let is_end = |&(at, letter): &(usize, char)| match letter {
        '.' => !text[at + 1..].starts_with(|next: char| next.is_ascii_digit()),
        _ => !letter.is_alphanumeric() && letter != '_',
    };
    let end = text.char_indices().find(is_end).map_or(text.len(), |(at, _)| at);
    Some(&text[..end]).filter(|name| !name.is_empty())
}

impl Stack {
    pub(super) fn note_owner(&mut self, address: u64, size: u32, mem: Expr<'_>) {
        match variable(mem) {
            Some(name) => _ = self.owners.insert(address, (size, mix_text(0, name))),
            None => _ = self.owners.remove(&address),
        }
    }

    /// Bytes that have not been written are undefined.
    pub(super) fn read(&self, address: u64, size: u32, junk: u128) -> Value {
        let (value, missing) = self.memory.read(address, size);
        value.blend(missing & mask(size * 8), Value::junk(junk))
    }

    /// What has been stored in the variable that `pointer` points to. Stores to other variables
    /// may be dead, for all that the dump tells.
    pub(super) fn variable_at(&self, pointer: u64) -> impl Iterator<Item = Slot> {
        let owner = self.owners.get(&pointer).map(|&(_, owner)| owner);
        let stores = owner.map(|owner| self.owners.iter().filter(move |(_, it)| it.1 == owner));
        stores.into_iter().flatten().map(|(&address, &(size, _))| Slot::Stack(address, size))
    }
}
