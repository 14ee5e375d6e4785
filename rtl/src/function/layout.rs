//! The order of the blocks, and of the insns in each.

use rtlssa_cfg::{BlockId, BlockNumber, Cfg, IdMap};

use crate::insn::Part;
use crate::{Function, Insn, InsnId, InsnKind};

#[derive(Clone, Copy, Debug, Default)]
struct InsnList {
    first: Option<InsnId>,
    last: Option<InsnId>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BlockLayout {
    /// By [`Part`].
    lists: [InsnList; 2],
    prev: Option<BlockId>,
    next: Option<BlockId>,
}

impl BlockLayout {
    pub(super) fn entry_and_exit() -> IdMap<BlockId, Self> {
        let entry = Self { next: Some(BlockId::EXIT), ..Self::default() };
        vec![entry, Self { prev: Some(BlockId::ENTRY), ..Self::default() }].into()
    }
}

/// Where to put an insn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Position {
    /// Just before an insn.
    Before(InsnId),
    /// Just after an insn.
    After(InsnId),
    /// In a block, before everything else there, even its label.
    Start(BlockId),
    /// In a block, after everything else there, even a jump.
    End(BlockId),
    /// Outside any block, at the end of a block's trailer.
    Trailer(BlockId),
}

/// The insns of a block or of its trailer.
#[derive(Clone, Debug)]
pub struct Insns<'a> {
    func: &'a Function,
    rest: InsnList,
}

impl<'a> Iterator for Insns<'a> {
    type Item = Insn<'a>;

    #[inline]
    fn next(&mut self) -> Option<Insn<'a>> {
        let insn = self.func.insn(self.rest.first?);
        if self.rest.first == self.rest.last {
            self.rest = InsnList::default();
        } else {
            self.rest.first = insn.data.next;
        }
        Some(insn)
    }
}

impl DoubleEndedIterator for Insns<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        let insn = self.func.insn(self.rest.last?);
        if self.rest.first == self.rest.last {
            self.rest = InsnList::default();
        } else {
            self.rest.last = insn.data.prev;
        }
        Some(insn)
    }
}

impl Function {
    /// The blocks in the order in which they are printed: the entry first and the exit last.
    pub fn blocks(&self) -> impl Iterator<Item = BlockId> + Clone {
        std::iter::successors(Some(BlockId::ENTRY), |&block| self.next_block(block))
    }

    /// The same without the entry and the exit.
    pub fn real_blocks(&self) -> impl Iterator<Item = BlockId> + Clone {
        self.blocks().filter(|block| !block.is_fixed())
    }

    /// The block that is printed after `block`.
    #[inline]
    pub fn next_block(&self, block: BlockId) -> Option<BlockId> {
        self.blocks[block].next
    }

    /// The block that is printed before `block`.
    #[inline]
    pub fn prev_block(&self, block: BlockId) -> Option<BlockId> {
        self.blocks[block].prev
    }

    /// Everything in `block`, its label and notes included.
    #[inline]
    pub fn insns(&self, block: BlockId) -> Insns<'_> {
        Insns { func: self, rest: self.blocks[block].lists[Part::Body as usize] }
    }

    /// The instructions and debug insns of `block`.
    #[inline]
    pub fn real_insns(&self, block: BlockId) -> impl DoubleEndedIterator<Item = Insn<'_>> + Clone {
        self.insns(block).filter(|insn| insn.kind().is_real())
    }

    /// The instructions of `block`.
    #[inline]
    pub fn nondebug_insns(
        &self,
        block: BlockId,
    ) -> impl DoubleEndedIterator<Item = Insn<'_>> + Clone {
        self.insns(block).filter(|insn| insn.kind().is_nondebug())
    }

    /// What stands between `block` and the next.
    pub fn trailer(&self, block: BlockId) -> Insns<'_> {
        Insns { func: self, rest: self.blocks[block].lists[Part::Trailer as usize] }
    }

    /// Everything in the function, in the order in which it is printed.
    pub fn chain(&self) -> impl Iterator<Item = Insn<'_>> + Clone {
        self.blocks().flat_map(|block| self.insns(block).chain(self.trailer(block)))
    }

    /// The label that `block` starts with.
    pub fn block_label(&self, block: BlockId) -> Option<Insn<'_>> {
        self.insns(block).next().filter(|insn| insn.kind() == InsnKind::Label)
    }

    /// Adds an empty block with no edges, to be printed before `next`.
    ///
    /// # Panics
    /// If `next` is the entry.
    pub fn add_block_before(&mut self, next: BlockId) -> BlockId {
        let block = self.cfg.add_block();
        self.blocks.push(BlockLayout::default());
        self.link_block(block, next);
        block
    }

    /// Makes room for so many real blocks, in a function that has none yet.
    pub(crate) fn reserve_blocks(&mut self, count: usize) {
        debug_assert_eq!(self.cfg.block_bound(), 2);
        self.cfg = Cfg::with_capacity(count + 2, 2 * count);
        self.blocks.reserve(count);
    }

    /// Adds an empty block at the end. The caller keeps the numbers distinct.
    pub fn add_numbered_block(&mut self, number: BlockNumber) -> BlockId {
        let block = self.cfg.add_numbered_block(number);
        self.blocks.push(BlockLayout::default());
        self.link_block(block, BlockId::EXIT);
        block
    }

    /// Takes `block` and its edges out of the function. It must hold no insns.
    pub(crate) fn remove_empty_block(&mut self, block: BlockId) {
        self.unlink_block(block);
        self.cfg.remove_block(block);
    }

    /// Changes only where `block` is printed.
    pub(crate) fn reorder_block(&mut self, block: BlockId, next: BlockId) {
        self.unlink_block(block);
        self.link_block(block, next);
    }

    fn unlink_block(&mut self, block: BlockId) {
        let prev = self.blocks[block].prev.take();
        let next = self.blocks[block].next.take();
        if let (Some(prev), Some(next)) = (prev, next) {
            self.blocks[prev].next = Some(next);
            self.blocks[next].prev = Some(prev);
        }
        self.touch();
    }

    fn link_block(&mut self, block: BlockId, next: BlockId) {
        let prev = self.prev_block(next).expect("no block comes before the entry");
        self.blocks[prev].next = Some(block);
        self.blocks[next].prev = Some(block);
        self.blocks[block].prev = Some(prev);
        self.blocks[block].next = Some(next);
        self.touch();
    }

    /// Puts `insn` at `position`, taking it from where it was.
    ///
    /// # Panics
    /// If `position` names `insn` itself or an insn that is not in the function.
    pub fn place_insn(&mut self, insn: InsnId, position: Position) {
        self.remove_insn(insn);
        let list = |block, part: Part| self.blocks[block].lists[part as usize];
        let home = |other: InsnId| {
            let other = &self.insns[other];
            (other.block.expect("the position is in the function"), other.part)
        };
        let ((block, part), prev, next) = match position {
            Position::Before(next) => (home(next), self.insns[next].prev, Some(next)),
            Position::After(prev) => (home(prev), Some(prev), self.insns[prev].next),
            Position::Start(block) => ((block, Part::Body), None, list(block, Part::Body).first),
            Position::End(block) => ((block, Part::Body), list(block, Part::Body).last, None),
            Position::Trailer(block) => {
                ((block, Part::Trailer), list(block, Part::Trailer).last, None)
            }
        };
        self.insns[insn].block = Some(block);
        self.insns[insn].part = part;
        self.join(block, part, prev, Some(insn));
        self.join(block, part, Some(insn), next);
        self.touch();
    }

    /// Puts `insns`, which have never been placed, into `block`, which is empty.
    pub(crate) fn fill_block(&mut self, block: BlockId, insns: impl Iterator<Item = InsnId>) {
        let mut insns = insns.peekable();
        let mut list = InsnList { first: insns.peek().copied(), last: None };
        while let Some(insn) = insns.next() {
            let data = &mut self.insns[insn];
            debug_assert!(data.block.is_none() && data.next.is_none());
            data.block = Some(block);
            data.part = Part::Body;
            data.prev = list.last;
            data.next = insns.peek().copied();
            list.last = Some(insn);
        }
        self.blocks[block].lists[Part::Body as usize] = list;
        self.touch();
    }

    /// Takes `insn` out of the function. Its id stays valid, and it can be placed again.
    pub fn remove_insn(&mut self, insn: InsnId) {
        let data = &mut self.insns[insn];
        if let Some(block) = data.block.take() {
            let part = data.part;
            let prev = data.prev.take();
            let next = data.next.take();
            self.join(block, part, prev, next);
            self.touch();
        }
    }

    /// Makes `prev` and `next` neighbours. `None` stands for an end of the list.
    #[inline]
    fn join(&mut self, block: BlockId, part: Part, prev: Option<InsnId>, next: Option<InsnId>) {
        let list = &mut self.blocks[block].lists[part as usize];
        match prev {
            Some(prev) => self.insns[prev].next = next,
            None => list.first = next,
        }
        match next {
            Some(next) => self.insns[next].prev = prev,
            None => list.last = prev,
        }
    }
}
