//! Changing insns, with the form kept right.
//!
//! An [`Editor`] opens an [`Attempt`], which collects [`InsnChange`]s into a `Group`. `place`
//! searches for positions that pass the `check`s, `recog` asks the target, and `commit` applies the
//! group with the steps in `update`.

mod attempt;
mod change;
mod check;
mod commit;
mod cost;
mod cursor;
mod debug;
mod group;
mod pattern;
mod place;
mod recog;
mod refusal;

use std::ops::Deref;

use rtlssa_dataflow::{Scanner, update_death_notes};
use rtlssa_rtl::cfg::{BlockId, EdgeId};
use rtlssa_rtl::{
    Aliasing, Checkpoint, EditError, Function, Identities, InsnKind, RegSet, Simplifier, Target,
};
use rustc_hash::FxHashMap;

pub use self::attempt::{Attempt, Checked, Draft, Placed, Refused};
pub use self::change::{InsnChange, MoveRange};
pub use self::cursor::{InsnCursor, UseCursor};
use self::group::Group;
pub use self::pattern::{Pattern, Value};
pub use self::refusal::Refusal;
use crate::{DefInfo, Resource, Ssa, SsaInsnId, UseInfo, UseKind};

/// A function and its SSA form, borrowed together so that they change together. It dereferences to
/// the form.
///
/// ```
/// use rtlssa_rtl::{Cost, Expr, Recog, RecogContext, Target, read_str};
/// use rtlssa_ssa::{Editor, InsnChange, Refusal, Ssa};
///
/// /// A machine that has every instruction.
/// struct Anything;
///
/// impl Target for Anything {
///     fn recog(&self, _: Expr<'_>, _: &RecogContext) -> Recog {
///         Recog::Yes(Default::default())
///     }
///
///     fn cost(&self, _: Expr<'_>, _: &RecogContext) -> Option<Cost> {
///         Some(Cost::insns(1))
///     }
/// }
///
/// let mut func = read_str(
///     "(insn 1 0 2 2 (set (reg:DI 90) (plus:DI (reg:DI 5 di) (const_int 8))) -1 (nil))
///      (insn 2 1 0 2 (set (mem:DI (reg:DI 90)) (const_int 0)) -1 (nil))",
/// )?.remove(0);
/// let mut form = Ssa::build(&func);
/// let mut editor = Editor::new(&mut func, &mut form, &Anything);
/// let store = editor.nondebug_insns().next_back().unwrap();
/// let address = store.uses().next().unwrap();
/// let (store, add, address) = (store.id(), address.def().unwrap().insn().id(), address.id());
///
/// let mut attempt = editor.attempt();
/// let pattern = attempt.substitute(address, add)?;
/// attempt.change(InsnChange::new(store, pattern)).delete(add);
/// attempt.restrict_movement().map_err(Refusal::from)?
///     .recog().map_err(Refusal::from)?
///     .commit();
/// editor.finish();
///
/// form.verify(&func)?;
/// assert_eq!(form.nondebug_insns().count(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Editor<'f> {
    func: &'f mut Function,
    ssa: &'f mut Ssa,
    target: &'f dyn Target,
    simplifier: &'f dyn Simplifier,
    aliasing: Aliasing,
    scanner: Scanner,
    group: Group,
    /// Where the open attempt began.
    checkpoint: Checkpoint,
    /// The registers that some instruction may read while they have no value.
    read_undefined: RegSet,
    /// The debug insns and notes that mention a resource without knowing its value.
    unsure_readers: FxHashMap<Resource, Vec<SsaInsnId>>,
    /// The insns that may have come to do nothing, or to take fewer edges.
    pending: Vec<SsaInsnId>,
    has_changed: bool,
}

impl<'f> Editor<'f> {
    /// Starts editing, in time linear in the function's size.
    ///
    /// # Panics
    /// If `ssa` is not the form of `func` as it is now.
    pub fn new(func: &'f mut Function, ssa: &'f mut Ssa, target: &'f dyn Target) -> Self {
        ssa.assert_describes(func);
        let mut editor = Self {
            scanner: Scanner::new(func),
            checkpoint: func.checkpoint(),
            func,
            ssa,
            target,
            simplifier: &Identities,
            aliasing: Aliasing::default(),
            group: Group::default(),
            read_undefined: RegSet::new(),
            unsure_readers: FxHashMap::default(),
            pending: Vec::new(),
            has_changed: false,
        };
        editor.find_undefined_uses();
        editor
    }

    /// Replaces the identities that [`Attempt::simplify`] applies.
    pub fn with_simplifier(self, simplifier: &'f dyn Simplifier) -> Self {
        Self { simplifier, ..self }
    }

    /// Replaces the rules by which a load or a store may pass a store.
    pub fn with_aliasing(self, aliasing: Aliasing) -> Self {
        Self { aliasing, ..self }
    }

    fn find_undefined_uses(&mut self) {
        self.read_undefined.clear();
        self.unsure_readers.clear();
        let (ssa, cfg) = (&*self.ssa, self.func.cfg());
        for insn in ssa.all_insns().filter(|insn| insn.bb().is_reachable()) {
            let inputs = insn.defs().filter_map(DefInfo::as_phi).flat_map(|phi| {
                let inputs = phi.inputs().zip(cfg.pred_blocks(insn.bb().id()));
                inputs.filter(|&(_, pred)| ssa.bb(pred).is_reachable()).map(|(input, _)| input)
            });
            for use_ in insn.uses().chain(inputs).filter(|use_: &UseInfo<'_>| use_.def().is_none())
            {
                match use_.kind() {
                    UseKind::Debug => {
                        self.unsure_readers.entry(use_.resource()).or_default().push(insn.id())
                    }
                    _ => self.read_undefined.extend(use_.resource().as_reg()),
                }
            }
        }
    }

    /// The function as it is now.
    pub fn func(&self) -> &Function {
        self.func
    }

    /// The target that `recog` and the costs come from.
    pub fn target(&self) -> &'f dyn Target {
        self.target
    }

    /// Whether `resource` is a register that counts as used in every block, such as the stack
    /// pointer. Its definitions can be neither added, moved, dropped nor substituted.
    pub fn is_reserved(&self, resource: Resource) -> bool {
        let implicit = self.func.implicit_regs();
        let sets = [&implicit.always_live, &implicit.block_uses, &implicit.eh_block_uses];
        resource.as_reg().is_some_and(|reg| sets.iter().any(|set| set.contains(reg)))
    }

    /// Whether `insn` is an instruction that only writes registers, none of them reserved, and so
    /// could be deleted if nothing needed those. A const or pure call that is sure to end is one.
    pub fn is_removable(&self, insn: SsaInsnId) -> bool {
        let insn = self.insn(insn);
        let Some(rtl) = insn.rtl().map(|rtl| self.func.insn(rtl)) else { return false };
        let is_plain = |it: Resource| !it.is_memory() && !self.is_reserved(it);
        (insn.defs().len() > 0 || rtl.kind() == InsnKind::Call)
            && insn.defs().all(|def| is_plain(def.resource()))
            && insn.bb().is_reachable()
            && !pattern::is_frame_related(rtl)
            && group::is_removable(rtl)
    }

    /// Puts an empty block on `edge`, as [`Function::split_edge`] does.
    ///
    /// Ids stay valid, unless the edge cannot be reached or the linear layout needs a further jump.
    /// The form is then built again.
    pub fn split_edge(&mut self, edge: EdgeId) -> Result<BlockId, EditError> {
        let cfg = self.func.cfg();
        let ends = cfg.contains_edge(edge).then(|| [cfg[edge].src(), cfg[edge].dest()]);
        let [src, dest] = ends.ok_or(EditError::NotInFunction)?;
        // Those whose jumps the edit may add or remove.
        let neighbours = [Some(src), self.func.prev_block(dest)];
        let bound = cfg.block_bound();
        let block = self.func.split_edge(edge)?;

        let keeps_insns = |block: BlockId| {
            let listed = self.ssa.bb(block).nondebug_insns().next_back().and_then(|it| it.rtl());
            listed == self.func.nondebug_insns(block).next_back().map(|insn| insn.id())
        };
        let is_plain = self.func.cfg().block_bound() == bound + 1
            && self.ssa.bb(src).is_reachable()
            && neighbours.into_iter().flatten().all(keeps_insns);
        self.has_changed = true;
        if is_plain {
            self.ssa.add_block_between(self.func, [src, block, dest]);
            self.ssa.revision = self.func.revision();
        } else {
            self.rebuild();
        }
        Ok(block)
    }

    fn rebuild(&mut self) {
        let pending: Vec<_> =
            self.pending.iter().filter_map(|&it| self.ssa.insn(it).rtl()).collect();
        *self.ssa = self.ssa.rebuilt(self.func);
        self.pending =
            pending.iter().filter_map(|&rtl| Some(self.ssa.rtl_insn(rtl)?.id())).collect();
        self.find_undefined_uses();
    }

    /// Deletes the insns that have come to do nothing, the edges that can no longer be taken, and
    /// the blocks that only those led to. If there were any, the form is built again, all ids into
    /// it lapse, and the result is true.
    pub fn perform_pending_updates(&mut self) -> bool {
        let mut blocks = Vec::new();
        for insn in std::mem::take(&mut self.pending) {
            let rtl = self.ssa.insn(insn).rtl().map(|rtl| self.func.insn(rtl));
            let Some((rtl, block)) = rtl.and_then(|rtl| Some((rtl, rtl.block()?))) else {
                continue;
            };
            blocks.push(block);
            if rtl.pattern().does_nothing() {
                self.func.remove_insn(rtl.id());
            }
        }
        if blocks.is_empty() {
            return false;
        }
        if self.func.purge_dead_edges(blocks) {
            self.func.remove_unreachable_blocks();
        }
        self.rebuild();
        true
    }

    /// [Performs the pending updates](Self::perform_pending_updates) and renews the `REG_DEAD` and
    /// `REG_UNUSED` notes. Tells whether the editor changed anything.
    pub fn finish(mut self) -> bool {
        self.perform_pending_updates();
        if self.has_changed {
            update_death_notes(self.func);
            self.ssa.revision = self.func.revision();
        }
        self.has_changed
    }
}

impl Deref for Editor<'_> {
    type Target = Ssa;

    fn deref(&self) -> &Ssa {
        self.ssa
    }
}

impl std::fmt::Debug for Editor<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Editor").field("function", self.func.name()).finish_non_exhaustive()
    }
}
