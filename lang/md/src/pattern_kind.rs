//! The forms that define a pattern.

use crate::Node;

/// Which form a pattern was written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PatternKind {
    /// `define_insn`.
    Insn,
    /// `define_insn_and_split`.
    InsnAndSplit,
    /// `define_insn_and_rewrite`.
    InsnAndRewrite,
    /// `define_expand`, which makes insns and matches none.
    Expand,
}

impl PatternKind {
    /// The name of the form.
    pub fn name(self) -> &'static str {
        match self {
            Self::Insn => "define_insn",
            Self::InsnAndSplit => "define_insn_and_split",
            Self::InsnAndRewrite => "define_insn_and_rewrite",
            Self::Expand => "define_expand",
        }
    }

    pub(crate) fn of(node: &Node) -> Option<Self> {
        [Self::Insn, Self::InsnAndSplit, Self::InsnAndRewrite, Self::Expand]
            .into_iter()
            .find(|kind| kind.name() == node.code())
    }

    /// Which operand of the form is its vector of attributes.
    pub(crate) fn attributes_index(self) -> usize {
        match self {
            Self::Insn | Self::Expand => 4,
            Self::InsnAndRewrite => 6,
            Self::InsnAndSplit => 7,
        }
    }
}
