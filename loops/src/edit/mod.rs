//! Editing loops, with the tree, the dominators, the profile and the SSA form kept usable.
//!
//! An edit checks first, then changes the function, and ends with `follow_graph` or `rebuild`.

mod duplicate;
mod emit;
mod guard;
mod holders;
mod iv;
mod latches;
mod lower;
mod paths;
mod shapes;
mod through_editor;
mod to_rtx;
mod unroll;
mod verify;
mod version;

use std::cell::OnceCell;

use rtlssa_cfg::DomTree;
use rtlssa_dataflow::update_death_notes;
use rtlssa_rtl::{Aliasing, EditError, ExprPool, Function, RegNo, Revision, Stage, Target};
use rtlssa_ssa::{Editor, Refusal, Ssa};

pub use self::duplicate::{Duplication, Placement};
pub use self::guard::Guard;
pub use self::iv::{IvOperand, NewIv};
pub use self::shapes::Shapes;
pub use self::through_editor::EditLoops;
pub use self::unroll::Unrolled;
pub use self::verify::LoopFault;
pub use self::version::Versions;
use crate::{Exits, Irreducible, Loop, LoopId, LoopTree, NoCount, Scev};

/// Why a loop edit is impossible. Nothing has changed when one is returned.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LoopEditError {
    /// The id is the root's, or that of a loop which has been deleted.
    #[error("there is no loop {0}")]
    NoSuchLoop(LoopId),
    /// The edit needs [`Shapes::PREHEADERS`], or at least a single way in.
    #[error("loop {0} has no preheader")]
    NoPreheader(LoopId),
    /// The edit needs [`Shapes::SINGLE_LATCHES`].
    #[error("loop {0} has several latches")]
    SeveralLatches(LoopId),
    /// The edge does not leave the loop.
    #[error("the edge is not an exit")]
    NotAnExit,
    /// The block may be skipped or repeated within an iteration.
    #[error("the block does not run once in each iteration of loop {0}")]
    NotEachIteration(LoopId),
    /// The number names neither the original body nor a copy.
    #[error("there is no copy {0}")]
    NoSuchCopy(usize),
    /// The factor is below 2, or is no power of two where the count is not a constant.
    #[error("the loop cannot be unrolled by {0}")]
    BadFactor(usize),
    /// The exit has no count.
    #[error(transparent)]
    Count(#[from] NoCount),
    /// The count holds only under assumptions.
    #[error("the count rests on assumptions")]
    Assumptions,
    /// A count or a condition changes in the loop, is wider than a word, or needs a value that no
    /// register holds before the loop.
    #[error("the value cannot be worked out before the loop")]
    NotComputable,
    /// The graph cannot be changed in that way.
    #[error(transparent)]
    Graph(#[from] EditError),
    /// An insn that the edit needs cannot be made.
    #[error(transparent)]
    Insn(#[from] Refusal),
}

/// A function with its loops, dominators and loop-closed SSA form, which change together.
///
/// A pass that has an [`Editor`] reaches these edits through [`EditLoops`].
///
/// A loop keeps its id through all edits, and the id of a deleted loop is never used again. Each
/// edit takes time about linear in the size of the function. End with [`finish`](Self::finish):
/// until then death notes are stale.
pub struct LoopEditor<'f> {
    pub(crate) func: &'f mut Function,
    pub(crate) target: &'f dyn Target,
    pub(crate) loops: LoopTree,
    pub(crate) dom: DomTree,
    pub(crate) ssa: Ssa,
    exits: OnceCell<Exits>,
    irreducible: OnceCell<Irreducible>,
    wanted: Shapes,
    aliasing: Aliasing,
    generation: u32,
    first_revision: Revision,
}

impl<'f> LoopEditor<'f> {
    /// Analyses `func`, and changes nothing yet.
    #[doc(alias = "loop_optimizer_init")]
    pub fn new(func: &'f mut Function, target: &'f dyn Target) -> Self {
        let dom = DomTree::dominators(func.cfg());
        let loops = LoopTree::new(func.cfg(), &dom);
        let ssa = loops.closed_ssa(func, &dom);
        Self::from_parts(func, target, loops, dom, ssa)
    }

    fn from_parts(
        func: &'f mut Function,
        target: &'f dyn Target,
        loops: LoopTree,
        dom: DomTree,
        ssa: Ssa,
    ) -> Self {
        Self {
            ssa,
            first_revision: func.revision(),
            func,
            target,
            loops,
            dom,
            exits: OnceCell::new(),
            irreducible: OnceCell::new(),
            wanted: Shapes::empty(),
            aliasing: Aliasing::default(),
            generation: 0,
        }
    }

    /// Replaces the rules by which [`change`](Self::change) lets an access pass a store.
    #[must_use]
    pub fn with_aliasing(self, aliasing: Aliasing) -> Self {
        Self { aliasing, ..self }
    }

    /// The function as it is now.
    pub fn func(&self) -> &Function {
        self.func
    }

    /// The target that checks new insns.
    pub fn target(&self) -> &'f dyn Target {
        self.target
    }

    /// The loops. [`LoopTree::cursor`] visits them while they are edited.
    pub fn loops(&self) -> &LoopTree {
        &self.loops
    }

    /// The dominators.
    pub fn dom(&self) -> &DomTree {
        &self.dom
    }

    /// The loop-closed SSA form.
    pub fn ssa(&self) -> &Ssa {
        &self.ssa
    }

    /// The exits of all loops.
    pub fn exits(&self) -> &Exits {
        self.exits.get_or_init(|| Exits::new(self.func.cfg(), &self.loops))
    }

    /// The cycles that are not loops.
    pub fn irreducible(&self) -> &Irreducible {
        self.irreducible.get_or_init(|| Irreducible::new(self.func.cfg(), &self.dom, &self.loops))
    }

    /// A new analysis of scalar evolutions. It must be dropped before the next edit.
    pub fn scev(&self) -> Scev<'_> {
        Scev::of_current_loops(self.func, &self.ssa, &self.loops)
    }

    /// How often the SSA form has been built again. Ids into it last while this stays the same.
    /// To use one afterwards is a panic.
    pub fn generation(&self) -> u32 {
        self.generation
    }

    /// The function's expressions, to make those of a [`Guard`].
    pub fn exprs_mut(&mut self) -> &mut ExprPool {
        self.func.exprs_mut()
    }

    /// A register that nothing uses yet, for a [`Guard`] to compute in.
    pub fn new_pseudo(&mut self) -> Result<RegNo, Refusal> {
        if self.func.stage() != Stage::Unallocated {
            return Err(Refusal::NoPseudos);
        }
        Ok(self.func.new_pseudo())
    }

    /// Lends `work` the change API, with the loops and the dominators as they are at its start.
    ///
    /// Afterwards the pending updates are performed, and the loops follow any change to the graph.
    /// Opening the editor takes a pass over the function, so make many changes in one call.
    pub fn change<T>(&mut self, work: impl FnOnce(&mut Editor<'_>, &LoopTree, &DomTree) -> T) -> T {
        let mut editor =
            Editor::new(self.func, &mut self.ssa, self.target).with_aliasing(self.aliasing);
        let result = work(&mut editor, &self.loops, &self.dom);
        editor.perform_pending_updates();
        self.generation += editor.generation();
        if !self.loops.is_current(self.func.cfg()) {
            self.follow_graph();
            self.restore_shapes();
        }
        result
    }

    /// Renews the `REG_DEAD` and `REG_UNUSED` notes. Tells whether the function has changed.
    #[doc(alias = "loop_optimizer_finalize")]
    pub fn finish(self) -> bool {
        let has_changed = self.func.revision() != self.first_revision;
        if has_changed {
            update_death_notes(self.func);
        }
        has_changed
    }

    /// The loop `id`, unless that is the root or deleted.
    pub(crate) fn real_loop(&self, id: LoopId) -> Result<&Loop, LoopEditError> {
        if id == LoopId::ROOT || !self.loops.exists(id) {
            return Err(LoopEditError::NoSuchLoop(id));
        }
        Ok(&self.loops[id])
    }

    /// Catches up with any edits of `func`: loops keep their ids by their headers, the form is
    /// built again, and the shapes are restored. Counts are the caller's to keep.
    pub(crate) fn rebuild(&mut self) {
        self.find_loops_again();
        self.ssa = self.loops.closed_ssa(self.func, &self.dom);
        self.generation += 1;
        self.restore_shapes();
    }

    /// Catches up, in place, with the edits that [`Ssa::follow_graph`] allows.
    pub(crate) fn follow_graph(&mut self) {
        self.find_loops_again();
        let is_in_place =
            self.ssa.follow_graph(self.func, &self.dom, self.loops.regions(self.func));
        if !is_in_place {
            self.generation += 1;
        }
    }

    fn find_loops_again(&mut self) {
        self.dom = DomTree::dominators(self.func.cfg());
        self.loops.update(self.func.cfg(), &self.dom);
        self.exits = OnceCell::new();
        self.irreducible = OnceCell::new();
        self.renew_marks();
    }
}

impl std::fmt::Debug for LoopEditor<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LoopEditor").field("function", self.func.name()).finish_non_exhaustive()
    }
}
