//! How two versions are compared.

use rtlssa_rtl::Function;

use crate::by_uid;
use crate::sides::Both;

/// How to tell which insn is which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matching {
    /// By their uids, for two passes of one compilation.
    Uid,
    /// By their patterns and neighbours, for two compilations. Pseudos may have other numbers.
    Content,
}

impl Matching {
    /// By uid, if the uids allow that one function came from the other; otherwise by content.
    pub fn detect(old: &Function, new: &Function) -> Self {
        if by_uid::could_be_one_compilation(Both { old, new }) { Self::Uid } else { Self::Content }
    }

    /// `uid` or `content`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Uid => "uid",
            Self::Content => "content",
        }
    }
}

bitflags::bitflags! {
    /// What to compare besides patterns, what calls use, jump tables and edges.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Also: u8 {
        /// Notes such as `REG_EQUAL`, but never `REG_DEAD`, `REG_UNUSED` or `REG_BR_PROB`.
        const NOTES = 1;
        /// Flags such as `/f`, and the attributes of registers and memory.
        const ATTRS = 1 << 1;
        /// Debug insns.
        const DEBUG = 1 << 2;
        /// Each insn's line and column in the source.
        const LOCATIONS = 1 << 3;
        /// The probabilities of edges.
        const PROFILE = 1 << 4;
    }
}
