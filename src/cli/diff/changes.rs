//! The result of comparing two versions of a function. It borrows nothing from them.

use crate::cfg::{BlockNumber, EdgeFlags, Probability};
use crate::rtl::{InsnUid, RegNo};

use super::sides::Both;

#[derive(Debug, Default)]
pub(super) struct Diff {
    /// In the order of the new function.
    pub(super) sections: Vec<Section>,
    /// The blocks that are the same under another number, in order of the old one.
    pub(super) renumbered: Vec<Both<BlockNumber>>,
    /// Whether some edges are not known, and so were not compared.
    pub(super) has_guessed_edges: bool,
    /// The old blocks that have no partner, in order.
    pub(super) gone: Vec<BlockNumber>,
}

/// What changed in one block.
#[derive(Debug, Default)]
pub(super) struct Section {
    /// The old number of a block that was split off is that of the block it came from.
    pub(super) number: Both<Option<BlockNumber>>,
    pub(super) blocks: Vec<BlockChange>,
    pub(super) insns: Vec<InsnChange>,
    pub(super) edges: Vec<Both<Option<EdgeState>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BlockChange {
    Added,
    Removed,
    /// It has another place among the blocks.
    Moved,
    /// This old block is now a part of it.
    Merged(BlockNumber),
    Split,
}

#[derive(Debug)]
pub(super) struct InsnChange {
    pub(super) insn: Both<Option<InsnState>>,
    /// What differs, if the insn is on both sides.
    pub(super) aspects: Vec<Aspect>,
    pub(super) is_moved: bool,
    pub(super) is_debug: bool,
    /// Added and removed insns with the same value stand between the same unmoved ones.
    pub(super) gap: usize,
    /// The pseudos in the old pattern, and the one that it sets.
    pub(super) pseudos: Vec<RegNo>,
    pub(super) result: Option<RegNo>,
}

#[derive(Debug)]
pub(super) struct InsnState {
    pub(super) uid: InsnUid,
    pub(super) block: BlockNumber,
    /// The insn before it in its block.
    pub(super) after: Option<InsnUid>,
    /// One line, with this side's numbers.
    pub(super) text: String,
    /// The same with the new side's numbers for blocks and pseudos.
    pub(super) new_text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Aspect {
    Pattern,
    /// What a call uses and clobbers.
    Usage,
    /// The table of a table jump.
    Table,
    Notes,
    Attrs,
    Location,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct EdgeState {
    pub(super) src: BlockNumber,
    pub(super) dest: BlockNumber,
    pub(super) flags: EdgeFlags,
    /// Only if the profile is compared.
    pub(super) probability: Option<Probability>,
}

impl Aspect {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Pattern => "pattern",
            Self::Usage => "usage",
            Self::Table => "table",
            Self::Notes => "notes",
            Self::Attrs => "attrs",
            Self::Location => "location",
        }
    }
}

impl BlockChange {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Added => "added",
            Self::Removed => "removed",
            Self::Moved => "moved",
            Self::Merged(_) => "merged",
            Self::Split => "split",
        }
    }
}

impl InsnChange {
    pub(super) fn is_added(&self) -> bool {
        self.insn.old.is_none()
    }

    pub(super) fn is_removed(&self) -> bool {
        self.insn.new.is_none()
    }

    pub(super) fn is_changed(&self) -> bool {
        !self.aspects.is_empty()
    }

    /// What was done to the insn, as verbs.
    pub(super) fn events(&self) -> Vec<&'static str> {
        let events = [
            (self.is_added(), "created"),
            (self.is_removed(), "deleted"),
            (self.is_changed(), "changed"),
            (self.is_moved, "moved"),
        ];
        events.into_iter().filter_map(|(happened, verb)| happened.then_some(verb)).collect()
    }

    fn concerns(&self, uid: InsnUid) -> bool {
        [&self.insn.old, &self.insn.new].into_iter().flatten().any(|insn| insn.uid == uid)
    }
}

impl Diff {
    pub(super) fn is_empty(&self) -> bool {
        self.sections.is_empty()
    }

    pub(super) fn insns(&self) -> impl Iterator<Item = &InsnChange> + Clone {
        self.sections.iter().flat_map(|section| &section.insns)
    }

    pub(super) fn edges(&self) -> impl Iterator<Item = &Both<Option<EdgeState>>> {
        self.sections.iter().flat_map(|section| &section.edges)
    }

    pub(super) fn change_of(&self, uid: InsnUid) -> Option<&InsnChange> {
        self.insns().find(|change| change.concerns(uid))
    }

    /// The new number of an old block, unless it is gone.
    pub(super) fn new_number(&self, old: BlockNumber) -> Option<BlockNumber> {
        let renumbered = self.renumbered.binary_search_by_key(&old, |pair| pair.old);
        let number = renumbered.map_or(old, |at| self.renumbered[at].new);
        self.gone.binary_search(&old).is_err().then_some(number)
    }

    /// Keeps what happened to the insn `uid`, and the insns that it replaced or gave way to: those
    /// in its place, and the next that changed and had used its result.
    pub(super) fn narrow_to(&mut self, uid: InsnUid) {
        for section in &mut self.sections {
            let own = section.insns.iter().filter(|change| change.concerns(uid));
            let replaced: Vec<_> = own
                .filter(|change| change.is_added() || change.is_removed())
                .map(|change| (change.gap, change.is_removed(), change.is_added()))
                .collect();
            let mut lost = None;
            section.insns.retain(|it| it.concerns(uid) || !it.is_debug);
            section.insns.retain(|it| {
                if it.concerns(uid) && it.is_removed() {
                    lost = it.result;
                }
                let is_heir =
                    it.is_changed() && lost.take_if(|reg| it.pseudos.contains(reg)).is_some();
                it.concerns(uid)
                    || is_heir
                    || replaced.contains(&(it.gap, it.is_added(), it.is_removed()))
            });
            section.blocks.clear();
            section.edges.clear();
        }
        self.sections.retain(|section| !section.insns.is_empty());
    }
}
