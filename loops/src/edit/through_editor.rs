//! The loop edits as methods of the SSA form's editor, so that a pass needs no other.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rtlssa_cfg::{BlockId, DomTree, EdgeId, Probability};
use rtlssa_rtl::{CopyMap, Mode};
use rtlssa_ssa::Editor;

use super::{Duplication, IvOperand, NewIv, Shapes, Unrolled, Versions};
use crate::{Chrec, LoopEditError, LoopEditor, LoopId, LoopTree, Scev};

/// What an editor remembers of loops from one call to the next.
#[derive(Default)]
struct Kept {
    tree: RefCell<Option<Rc<LoopTree>>>,
    wanted: Cell<Shapes>,
}

/// Gives an [`Editor`] the loops of its function, and the edits of a [`LoopEditor`].
///
/// Each edit first [performs the pending updates](Editor::perform_pending_updates), and takes time
/// about linear in the size of the function. It leaves the form loop-closed. Ids into the form last
/// unless [`Editor::generation`] changes.
pub trait EditLoops {
    /// The loops as they are now. A loop keeps its id through all edits, and the tree is only worked
    /// out again if the graph has changed. It does not borrow the editor, so a pass can keep it while
    /// it changes insns.
    fn loops(&self) -> Rc<LoopTree>;

    /// Lends `work` a [`LoopEditor`], for the edits that have no method here.
    fn edit_loops<T>(&mut self, work: impl FnOnce(&mut LoopEditor<'_>) -> T) -> T;

    /// See [`LoopEditor::require`]. Each later edit of loops restores the shapes.
    fn require_loop_shapes(&mut self, shapes: Shapes) -> Shapes {
        self.edit_loops(|loops| loops.require(shapes))
    }

    /// [Makes an induction variable](LoopEditor::create_iv), with its increment at the
    /// [usual place](LoopEditor::increment_position).
    fn create_iv(
        &mut self,
        id: LoopId,
        mode: Mode,
        base_and_step: [IvOperand; 2],
    ) -> Result<NewIv, LoopEditError> {
        self.edit_loops(|loops| {
            let position = loops.increment_position(id)?;
            loops.create_iv(id, mode, base_and_step, position)
        })
    }

    /// See [`LoopEditor::split_exit`].
    fn split_exit(&mut self, exit: EdgeId) -> Result<BlockId, LoopEditError> {
        self.edit_loops(|loops| loops.split_exit(exit))
    }

    /// See [`LoopEditor::duplicate_body`].
    fn duplicate_body(
        &mut self,
        id: LoopId,
        plan: &Duplication,
    ) -> Result<Vec<CopyMap>, LoopEditError> {
        self.edit_loops(|loops| loops.duplicate_body(id, plan))
    }

    /// See [`LoopEditor::unroll`].
    fn unroll(
        &mut self,
        id: LoopId,
        exit: EdgeId,
        factor: usize,
    ) -> Result<Unrolled, LoopEditError> {
        self.edit_loops(|loops| loops.unroll(id, exit, factor))
    }

    /// See [`LoopEditor::version_on`].
    fn version_on(
        &mut self,
        id: LoopId,
        condition: impl FnOnce(&mut Scev<'_>) -> Option<(Chrec, Probability)>,
    ) -> Result<Versions, LoopEditError> {
        self.edit_loops(|loops| loops.version_on(id, condition))
    }
}

impl EditLoops for Editor<'_> {
    fn loops(&self) -> Rc<LoopTree> {
        let cfg = self.func().cfg();
        let kept = self.attachment::<Kept>();
        let mut kept_tree = kept.tree.borrow_mut();
        let tree =
            kept_tree.get_or_insert_with(|| Rc::new(LoopTree::new(cfg, &DomTree::dominators(cfg))));
        // Only a change to the graph can make an edge abnormal, or plain again.
        if tree.revision != cfg.revision() {
            Rc::make_mut(tree).update(cfg, &DomTree::dominators(cfg));
        }
        Rc::clone(tree)
    }

    fn edit_loops<T>(&mut self, work: impl FnOnce(&mut LoopEditor<'_>) -> T) -> T {
        let tree = LoopTree::clone(&self.loops());
        let kept = self.attachment::<Kept>();
        let (target, aliasing) = (self.target(), self.aliasing());
        self.edit_with_form(|func, ssa| {
            let dom = DomTree::dominators(func.cfg());
            let mut editor = LoopEditor::from_parts(func, target, tree, dom, ssa.clone());
            editor.aliasing = aliasing;
            editor.wanted = kept.wanted.get();
            editor.follow_graph();
            editor.restore_shapes();

            let result = work(&mut editor);
            kept.wanted.set(editor.wanted);
            kept.tree.replace(Some(Rc::new(editor.loops)));
            *ssa = editor.ssa;
            result
        })
    }
}
