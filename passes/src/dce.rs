//! Dead-code elimination, by mark and sweep over the SSA form.

use rtlssa_rtl::Function;
use rtlssa_ssa::{DefId, DefInfo, Editor, InsnChange, InsnInfo, Ssa, SsaInsnId, UseInfo, UseKind};
use rustc_hash::FxHashSet;

use crate::{Context, Log, Totals};

/// Deletes the insns on which no side effect and no result depends, cycles of them included, and
/// the moves of a register to itself. It asks nothing of the target, and deletes no store.
pub fn dce(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("dce", func, |editor, log| {
        remove_idle_moves(editor, log);

        let mut needed = Needed::default();
        needed.insns.reserve(editor.func().insn_bound());
        // From the end, so that most insns are marked before their turn comes.
        for insn in editor.all_insns().rev() {
            let is_known = needed.insns.contains(&insn.id()) || insn.is_debug();
            if !is_known && !editor.is_removable(insn.id()) {
                needed.mark(editor, insn.id());
            }
        }
        // From the end, so that outside cycles each insn goes alone, after its users.
        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next_back(editor) {
            if !needed.insns.contains(&insn) && !delete_with_users(editor, log, insn) {
                needed.mark(editor, insn);
            }
        }
    })
}

/// Such a move may have users. Committing it as it is queues it for the pending updates.
fn remove_idle_moves(editor: &mut Editor<'_>, log: &mut Log<'_>) {
    let mut insns = editor.nondebug_insn_cursor();
    while let Some(insn) = insns.next(editor) {
        if editor.expr(editor.pattern(insn)).does_nothing() {
            let mut attempt = editor.attempt();
            attempt.change(InsnChange::keep(insn));
            _ = log.commit(attempt);
        }
    }
    editor.perform_pending_updates();
}

/// The insns and phis that must stay.
#[derive(Default)]
struct Needed {
    insns: FxHashSet<SsaInsnId>,
    phis: FxHashSet<DefId>,
    todo: Vec<DefId>,
}

impl Needed {
    /// Marks `root` and all that it depends on.
    fn mark(&mut self, ssa: &Ssa, root: SsaInsnId) {
        self.mark_alone(ssa.insn(root));
        while let Some(def) = self.todo.pop().map(|def| ssa.def(def)) {
            let Some(phi) = def.as_phi() else {
                self.mark_alone(def.insn());
                continue;
            };
            if self.phis.insert(def.id()) {
                self.queue(phi.inputs());
            }
        }
    }

    fn mark_alone(&mut self, insn: InsnInfo<'_>) {
        if self.insns.insert(insn.id()) {
            self.queue(insn.uses().filter(|use_| use_.kind() == UseKind::Real));
        }
    }

    /// Every store stays, so memory need not be followed.
    fn queue<'a>(&mut self, uses: impl Iterator<Item = UseInfo<'a>>) {
        let registers = uses.filter(|use_| !use_.resource().is_memory());
        self.todo.extend(registers.filter_map(UseInfo::def).map(DefInfo::id));
    }
}

/// Deletes the dead `insn` in one group with the insns that its results flow into.
fn delete_with_users(editor: &mut Editor<'_>, log: &mut Log<'_>, insn: SsaInsnId) -> bool {
    let mut group = vec![insn];
    let mut seen = FxHashSet::default();
    let mut todo: Vec<_> = editor.insn(insn).defs().collect();
    while let Some(def) = todo.pop() {
        if def.has_nondebug_uses() && seen.insert(def.id()) {
            todo.extend(def.uses(UseKind::Phi).filter_map(UseInfo::phi).map(|phi| phi.def()));
            for user in def.uses(UseKind::Real).map(UseInfo::insn) {
                group.push(user.id());
                todo.extend(user.defs());
            }
        }
    }
    let mut attempt = editor.attempt();
    for insn in group {
        attempt.delete(insn);
    }
    log.commit(attempt).is_ok()
}
