//! Choosing at run time between two copies of a loop.

use rtlssa_cfg::{BlockId, Probability};
use rtlssa_rtl::CopyMap;

use super::emit::Entry;
use super::holders::Holders;
use super::lower::Lowering;
use crate::{Chrec, Guard, LoopEditError, LoopEditor, LoopId, Scev};

/// What [`LoopEditor::version`] made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Versions {
    /// The block that makes the test.
    pub test: BlockId,
    /// The new loop, which runs if the condition is false.
    pub fallback: LoopId,
    /// Its blocks, edges and insns, by the original's.
    pub copies: CopyMap,
}

impl LoopEditor<'_> {
    /// Copies a loop, and runs the original only if `guard` holds. The SSA form is built again.
    #[doc(alias = "loop_version")]
    pub fn version(&mut self, id: LoopId, guard: &Guard) -> Result<Versions, LoopEditError> {
        let body = self.copyable_body(id)?;
        let entry = self.movable_entry(id)?;
        let header = self.loops[id].header();
        let guard = self.tentatively(|this| Ok(this.check_guard(guard, header)?))?;

        self.place_copies(&guard);
        let mut copies = self.func.copy_blocks(&body)?;
        let twin = copies.block(header).expect("the header is in the body");
        let test = self.insert_guard(entry, &guard, [header, twin])?;
        self.end_duplication([&mut copies]);
        // Telling its latches apart may have left the old header to a subloop.
        let fallback =
            self.loops.outermost_without(self.loops.innermost(twin), self.loops.innermost(test));
        Ok(Versions { test, fallback: fallback.expect("the copy is a loop"), copies })
    }

    /// The same with a guard made from a condition of the analysis, such as the `assumptions` of a
    /// count. `condition` gives a bit that does not change in the loop, and the chance that it is
    /// set.
    pub fn version_on(
        &mut self,
        id: LoopId,
        condition: impl FnOnce(&mut Scev<'_>) -> Option<(Chrec, Probability)>,
    ) -> Result<Versions, LoopEditError> {
        self.can_duplicate(id)?;
        let entry = self.movable_entry(id)?;
        let mut scev = self.scev();
        let (test, probability) = condition(&mut scev).ok_or(LoopEditError::NotComputable)?;
        let holders = Holders::new(&scev, id, entry, &[test]);
        self.tentatively(|this| {
            let mut lowering = Lowering::new(Entry::new(this, id, holders))?;
            let test = lowering.condition(test)?;
            let guard = lowering.place.guards(&[test])?.remove(0);
            this.version(id, &guard.with_probability(probability))
        })
    }

    /// Forgets the expressions and pseudos that `work` makes, if it fails.
    pub(super) fn tentatively<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, LoopEditError>,
    ) -> Result<T, LoopEditError> {
        let checkpoint = self.func.checkpoint();
        let result = work(self);
        if result.is_err() {
            self.func.discard_since(&checkpoint);
        }
        result
    }
}
