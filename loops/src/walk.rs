//! Walks over the loop tree.

use std::iter::successors;

use crate::{LoopId, LoopTree};

/// Which loops a walk visits, and in what order. Siblings come as in [`LoopTree::children`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Each loop before its subloops.
    #[default]
    OutermostFirst,
    /// Each loop after its subloops.
    InnermostFirst,
    /// Only the loops that have no subloop.
    OnlyInnermost,
}

/// A walk over loops that borrows nothing, and so survives edits. It visits once each loop that
/// there was at its start, unless that has been deleted by then, and no new loop.
#[derive(Clone, Debug)]
pub struct LoopCursor {
    rest: std::vec::IntoIter<LoopId>,
}

impl LoopCursor {
    /// The next loop that `loops` still has.
    pub fn next(&mut self, loops: &LoopTree) -> Option<LoopId> {
        self.rest.find(|&id| loops.exists(id))
    }
}

impl LoopTree {
    /// The loops of [`iter`](Self::iter), for a pass that edits them on the way.
    #[doc(alias = "loops_list")]
    pub fn cursor(&self, order: Order) -> LoopCursor {
        LoopCursor { rest: self.iter(order).collect::<Vec<_>>().into_iter() }
    }

    /// Every loop but the root.
    pub fn iter(&self, order: Order) -> impl Iterator<Item = LoopId> {
        self.nest(LoopId::ROOT, order).filter(|&id| id != LoopId::ROOT)
    }

    /// `top` and its subloops. From [`LoopId::ROOT`], that is every loop and the root.
    pub fn nest(&self, top: LoopId, order: Order) -> impl Iterator<Item = LoopId> {
        let upwards = order == Order::InnermostFirst;
        let first = if upwards { self.first_leaf(top) } else { top };
        let next = move |&id: &LoopId| {
            if upwards { self.next_in_postorder(top, id) } else { self.next_in_preorder(top, id) }
        };
        successors(Some(first), next)
            .filter(move |&id| order != Order::OnlyInnermost || self[id].is_innermost())
    }

    fn first_leaf(&self, id: LoopId) -> LoopId {
        successors(Some(id), |&id| self[id].first_child).last().unwrap_or(id)
    }

    fn next_in_preorder(&self, top: LoopId, id: LoopId) -> Option<LoopId> {
        self[id].first_child.or_else(|| {
            let finished = successors(Some(id), |&id| self[id].parent);
            finished.take_while(|&id| id != top).find_map(|id| self[id].next_sibling)
        })
    }

    fn next_in_postorder(&self, top: LoopId, id: LoopId) -> Option<LoopId> {
        if id == top {
            return None;
        }
        self[id].next_sibling.map(|sibling| self.first_leaf(sibling)).or(self[id].parent)
    }
}
