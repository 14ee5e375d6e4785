//! The words of a dump that the reader and the printer must agree on.

use rtlssa_cfg::EdgeOrigin;

use crate::{ImplicitRegs, Layout, RegSet, Stage, Unmodelled};

pub(crate) const HEADER: &str = ";; Function ";
pub(crate) const SUMMARY: &str = "Dataflow summary:";

type Field = fn(&mut ImplicitRegs) -> &mut RegSet;

pub(crate) const SUMMARY_SETS: [(&str, Field); 6] = [
    ("fully invalidated by EH", |regs| &mut regs.eh_clobbers),
    ("hardware regs used", |regs| &mut regs.always_live),
    ("regular block artificial uses", |regs| &mut regs.block_uses),
    ("eh block artificial uses", |regs| &mut regs.eh_block_uses),
    ("entry block defs", |regs| &mut regs.entry_defs),
    ("exit block uses", |regs| &mut regs.exit_uses),
];

/// Starts the line on which we state what the reader must infer from GCC's own dumps.
pub(crate) const OUR_FACTS: &str = "rtlssa:";

pub(crate) const STAGES: [(Stage, &str); 3] = [
    (Stage::Unallocated, "unallocated"),
    (Stage::Allocated, "allocated"),
    (Stage::WithPrologue, "with-prologue"),
];

pub(crate) const LAYOUTS: [(Layout, &str); 2] =
    [(Layout::Free, "free"), (Layout::Linear, "linear")];

/// One function's text may not show what the rest of its file did, so we state it after this.
pub(crate) const UNMODELLED_KEY: &str = "unmodelled=";

/// Likewise, for the name of a bundled machine.
pub(crate) const TARGET_KEY: &str = "target=";

/// Likewise, for a function compiled with `-fnon-call-exceptions`.
pub(crate) const NON_CALL_EXCEPTIONS: &str = "exceptions=non-call";

pub(crate) const UNMODELLED: [(Unmodelled, &str); 6] = [
    (Unmodelled::UnknownTarget, "target"),
    (Unmodelled::BigEndian, "endianness"),
    (Unmodelled::WordSize, "width"),
    (Unmodelled::Convention, "convention"),
    (Unmodelled::Cc0, "cc0"),
    (Unmodelled::Rewritten, "rewritten"),
];

pub(crate) const ORIGINS: [(EdgeOrigin, &str); 2] =
    [(EdgeOrigin::Derived, "derived"), (EdgeOrigin::Guessed, "guessed")];

pub(crate) fn name_of<T: PartialEq>(table: &[(T, &'static str)], value: T) -> &'static str {
    table.iter().find(|(known, _)| *known == value).map_or("", |&(_, name)| name)
}

pub(crate) fn value_of<T: Copy>(table: &[(T, &str)], name: &str) -> Option<T> {
    table.iter().find(|&&(_, known)| known == name).map(|&(value, _)| value)
}
