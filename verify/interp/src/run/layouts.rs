//! Where the arguments on the stack are between register allocation and the prologue.
//!
//! Allocation replaces the argument pointer with the stack pointer or the frame pointer, plus an
//! offset that holds only once the prologue has made the frame. An earlier dump shows that offset.

use rtlssa_rtl::{Function, RegNo, Stage};
use rustc_hash::FxHashMap;

use crate::FrameMap;
use crate::cpu::{Entry, Frame};

/// For functions that have registers and no prologue yet, where their frames have their arguments.
#[derive(Clone, Debug, Default)]
pub struct FrameLayouts {
    by_name: FxHashMap<String, Layout>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    /// The argument pointer would be this register plus `offset`.
    base: RegNo,
    offset: i64,
    pub(super) pretend_size: u64,
}

impl FrameLayouts {
    /// Learns from two versions of a function, if allocation lies between them and the prologue not.
    pub fn learn(&mut self, before: &Function, after: &Function) {
        if before.stage() != Stage::Unallocated || after.stage() != Stage::Allocated {
            return;
        }
        let Ok(map) = FrameMap::between(before, after) else { return };
        let machine = after.machine();
        let mut pointers = map.pointers().iter();
        if let Some(&(_, base, offset)) =
            pointers.find(|&&(old, ..)| Some(old) == machine.arg_pointer)
        {
            let layout = Layout { base, offset, pretend_size: Entry::of(before).pretend_size };
            self.by_name.insert(after.name().assembler.clone(), layout);
        }
    }

    pub(super) fn of(&self, func: &Function) -> Option<Layout> {
        if func.stage() != Stage::Allocated {
            return None;
        }
        self.by_name.get(&func.name().assembler).copied()
    }
}

impl Layout {
    /// Does what the prologue will do for a `frame` that has been entered with `pretend_size`.
    pub(super) fn apply(self, frame: &mut Frame<'_>, pretend_size: u64) {
        let first_offset = frame.machine.stack.first_argument_offset as u64;
        let arg_pointer = frame.arguments.wrapping_sub(pretend_size).wrapping_sub(first_offset);
        frame.set(self.base, arg_pointer.wrapping_sub(self.offset as u64).into());
    }
}
