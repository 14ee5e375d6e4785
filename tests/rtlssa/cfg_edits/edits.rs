//! Random CFG edits that must not change what a function does.

use quickcheck::{Arbitrary, Gen};
use rtlssa::cfg::{BlockId, EdgeId};
use rtlssa::rtl::{Code, EdgeInsertions, EditError, Function, InsnKind, Layout, Mode};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    SplitEdge,
    SplitBlock,
    Merge,
    Duplicate,
    /// Sends an edge through a new block, or past a forwarder.
    Redirect,
    ForceJump,
    Insert,
    Create,
    Delete,
    Move,
    Purge,
    RemoveUnreachable,
    RemoveForwarders,
    Factor,
    Unfactor,
    SwitchLayout,
}

impl Kind {
    pub(crate) const ALL: [Self; 16] = [
        Self::SplitEdge,
        Self::SplitBlock,
        Self::Merge,
        Self::Duplicate,
        Self::Redirect,
        Self::ForceJump,
        Self::Insert,
        Self::Create,
        Self::Delete,
        Self::Move,
        Self::Purge,
        Self::RemoveUnreachable,
        Self::RemoveForwarders,
        Self::Factor,
        Self::Unfactor,
        Self::SwitchLayout,
    ];
}

/// An edit of any function: its choices are taken modulo what there is to choose from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edit {
    pub(crate) kind: Kind,
    choice: u16,
}

impl Arbitrary for Edit {
    fn arbitrary(g: &mut Gen) -> Self {
        Self { kind: *g.choose(&Kind::ALL).unwrap(), choice: u16::arbitrary(g) }
    }
}

impl Edit {
    fn pick<T>(self, items: impl Iterator<Item = T>) -> Result<T, EditError> {
        let items: Vec<_> = items.collect();
        let index = usize::from(self.choice) % items.len().max(1);
        items.into_iter().nth(index).ok_or(EditError::NotInFunction)
    }

    pub(crate) fn apply(self, func: &mut Function) -> Result<(), EditError> {
        let cfg = func.cfg();
        let (edge, block) = (self.pick(cfg.edges())?, self.pick(func.blocks())?);
        match self.kind {
            Kind::SplitEdge => func.split_edge(edge).map(drop),
            Kind::SplitBlock => func.split_block(self.pick(func.chain())?.id()).map(drop),
            Kind::Merge => {
                let edge =
                    self.pick(cfg.edges().filter(|&edge| cfg.preds(cfg[edge].dest()).len() == 1))?;
                func.merge_blocks(cfg[edge].src(), cfg[edge].dest())
            }
            Kind::Duplicate => func.duplicate_block(edge).map(drop),
            Kind::Redirect => {
                let (edge, dest) = self.pick(harmless_redirections(func))?;
                func.redirect_edge(edge, dest).map(drop)
            }
            Kind::ForceJump => func.force_nonfallthru(edge).map(drop),
            Kind::Insert => {
                let zero = func.exprs_mut().int(0);
                let pattern = func.exprs_mut().unary(Code::Use, Mode::VOID, zero);
                let mut insertions = EdgeInsertions::new();
                for edge in func
                    .cfg()
                    .edges()
                    .skip_while(|&other| other != edge)
                    .take(3)
                    .collect::<Vec<_>>()
                {
                    insertions.add(edge, func.create_insn(InsnKind::Plain, pattern));
                }
                insertions.commit(func)
            }
            Kind::Create => {
                let place = if self.choice.is_multiple_of(5) { None } else { Some(block) };
                func.create_block(place).map(drop)
            }
            Kind::Delete => func.delete_block(
                self.pick(func.real_blocks().filter(|&block| cfg.preds(block).is_empty()))?,
            ),
            Kind::Move => func.move_block_before(block, cfg[edge].dest()),
            Kind::Purge => {
                assert!(
                    !func.purge_dead_edges(func.blocks().collect::<Vec<_>>()),
                    "no edge is dead"
                );
                Ok(())
            }
            Kind::RemoveUnreachable => Ok(_ = func.remove_unreachable_blocks()),
            Kind::RemoveForwarders => Ok(_ = func.remove_forwarders()),
            Kind::Factor => func.factor_computed_jumps().map(drop),
            Kind::Unfactor => Ok(_ = func.unfactor_computed_jumps(8)),
            Kind::SwitchLayout => func.convert_layout(if func.layout() == Layout::Free {
                Layout::Linear
            } else {
                Layout::Free
            }),
        }
    }
}

/// Each edge into a forwarder with the block behind it, and each edge with a forwarder that leads
/// to the same place.
fn harmless_redirections(func: &Function) -> impl Iterator<Item = (EdgeId, BlockId)> {
    let cfg = func.cfg();
    func.real_blocks().filter(|&block| func.is_forwarder(block)).flat_map(move |forwarder| {
        let dest = cfg[cfg.succs(forwarder)[0]].dest();
        let past = cfg.preds(forwarder).iter().map(move |&edge| (edge, dest));
        let others = cfg.preds(dest).iter().filter(move |&&edge| cfg[edge].src() != forwarder);
        past.chain(others.map(move |&edge| (edge, forwarder)))
    })
}
