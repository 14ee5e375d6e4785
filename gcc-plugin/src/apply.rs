//! Carrying the passes' result back to GCC: first a plan, which may fail, then edits, which cannot.

use rtlssa_cfg::id::Id;
use rtlssa_cfg::{BlockId, BlockNumber, EdgeFlags};
use rtlssa_rtl::{
    Code, Expr, Function, Insn, InsnKind, NoteKind, Recog, RecogContext, RegNote, RegNoteKind,
    Target,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::gcc::{self, Rtx, RtxInsn};
use crate::obstacle::Obstacle;
use crate::target::GccTarget;

#[derive(Default)]
pub(crate) struct Plan {
    deletions: Vec<RtxInsn>,
    blocks: Vec<ChangedBlock>,
    settled: Vec<SettledBranch>,
    has_dead_edges: bool,
    has_new_label_refs: bool,
}

struct ChangedBlock {
    /// Its `NOTE_INSN_BASIC_BLOCK`.
    note: RtxInsn,
    /// What is to follow that.
    entries: Vec<Entry>,
}

/// A conditional branch that now always goes one way.
struct SettledBranch {
    jump: RtxInsn,
    is_taken: bool,
}

/// An insn of a changed block.
struct Entry {
    insn: Placed,
    removed_notes: Vec<Rtx>,
    added_notes: Vec<(gcc::NoteKind, Rtx)>,
}

enum Placed {
    Old { insn: RtxInsn, new_pattern: Option<Rtx> },
    New { pattern: Rtx, located_like: Option<RtxInsn> },
}

impl Plan {
    /// `after` must have been made from a clone of `before`, so that they have the same ids.
    pub(crate) fn new(
        before: &Function,
        after: &Function,
        target: &GccTarget<'_>,
    ) -> Result<Self, Obstacle> {
        if before.revision() == after.revision() {
            return Ok(Self::default());
        }
        let old_blocks = before.blocks().map(|block| (number(before, block), block)).collect();
        let mut planner = Planner { before, after, target, old_blocks, plan: Self::default() };
        for block in after.blocks() {
            planner.block(block)?;
        }
        Ok(planner.plan)
    }

    pub(crate) fn carry_out(self) {
        if self.blocks.is_empty() && !self.has_dead_edges {
            return;
        }
        for insn in self.deletions {
            gcc::delete(insn);
        }
        for block in self.blocks {
            let mut previous = block.note;
            for entry in block.entries {
                previous = entry.put_after(previous);
            }
        }
        for branch in self.settled {
            gcc::settle_branch(branch.jump, branch.is_taken);
        }
        gcc::finish_edits(self.has_dead_edges, self.has_new_label_refs);
    }
}

impl Entry {
    fn put_after(self, previous: RtxInsn) -> RtxInsn {
        let insn = match self.insn {
            Placed::New { pattern, located_like } => {
                gcc::insert_after(pattern, previous, located_like)
            }
            Placed::Old { insn, new_pattern } => {
                gcc::place_after(insn, previous);
                if let Some(pattern) = new_pattern {
                    gcc::set_pattern(insn, pattern);
                }
                insn
            }
        };
        for note in self.removed_notes {
            gcc::remove_note(insn, note);
        }
        // GCC puts each before the others.
        for (kind, value) in self.added_notes.into_iter().rev() {
            gcc::add_note(insn, kind, value);
        }
        insn
    }
}

/// What becomes of the jump that ends a block, if there is one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Jump {
    /// It is carried back like any other insn.
    Carried,
    /// It now goes one way, or is not needed. It stays until GCC changes it along with its edges.
    LeftToGcc,
}

struct Planner<'a> {
    before: &'a Function,
    after: &'a Function,
    target: &'a GccTarget<'a>,
    old_blocks: FxHashMap<BlockNumber, BlockId>,
    plan: Plan,
}

fn number(func: &Function, block: BlockId) -> BlockNumber {
    func.cfg()[block].number()
}

/// The insns of `block` after its label and its note.
fn body(func: &Function, block: BlockId) -> impl Iterator<Item = Insn<'_>> + Clone {
    func.insns(block)
        .filter(|insn| insn.kind() != InsnKind::Label && !insn.is_note(NoteKind::BasicBlock))
}

fn is_same_note(left: RegNote<'_>, right: RegNote<'_>) -> bool {
    left.kind == right.kind && left.value.id() == right.value.id()
}

fn has_note(insn: Insn<'_>, note: RegNote<'_>) -> bool {
    insn.notes().any(|other| is_same_note(other, note))
}

fn has_same_usage(old: Insn<'_>, new: Insn<'_>) -> bool {
    old.usage().map(Expr::id).eq(new.usage().map(Expr::id))
}

fn is_unchanged(old: Insn<'_>, new: Insn<'_>) -> bool {
    old.id() == new.id()
        && old.pattern().id() == new.pattern().id()
        && has_same_usage(old, new)
        && old.notes().len() == new.notes().len()
        && old.notes().zip(new.notes()).all(|(old, new)| is_same_note(old, new))
}

impl<'a> Planner<'a> {
    fn host(&self, insn: Insn<'_>) -> Result<RtxInsn, Obstacle> {
        self.target.converter.hosts.insn(insn).ok_or(Obstacle::Misread(insn.uid()))
    }

    /// `insn` as it was before the passes, unless they made it.
    fn original(&self, insn: Insn<'_>) -> Option<Insn<'a>> {
        if insn.id().index() >= self.before.insn_bound() {
            return None;
        }
        Some(self.before.insn(insn.id()))
    }

    fn block(&mut self, block: BlockId) -> Result<(), Obstacle> {
        let (before, after) = (self.before, self.after);
        let reshaped = || Obstacle::Reshaped(number(after, block));
        let old_block = *self.old_blocks.get(&number(after, block)).ok_or_else(reshaped)?;
        let jump = self.edges(old_block, block)?;

        let is_replaced =
            |insn: &Insn<'_>| jump == Jump::LeftToGcc && insn.kind() == InsnKind::Jump;
        let old = body(before, old_block).filter(|insn| !is_replaced(insn));
        let new = body(after, block).filter(|insn| !is_replaced(insn));
        if old.clone().count() == new.clone().count()
            && old.clone().zip(new.clone()).all(|(old, new)| is_unchanged(old, new))
        {
            return Ok(());
        }
        for insn in old.filter(|insn| after.insn(insn.id()).block().is_none()) {
            self.plan.deletions.push(self.host(insn)?);
        }
        let note = before.insns(old_block).find(|insn| insn.is_note(NoteKind::BasicBlock));
        let note = self.host(note.ok_or_else(reshaped)?)?;
        let mut entries = Vec::new();
        for insn in new {
            if let Some(entry) = self.entry(insn)? {
                entries.push(entry);
            }
        }
        self.plan.blocks.push(ChangedBlock { note, entries });
        Ok(())
    }

    /// Checks that the block has only lost successors, and plans what becomes of its branch.
    fn edges(&mut self, old: BlockId, new: BlockId) -> Result<Jump, Obstacle> {
        let (before, after) = (self.before, self.after);
        let reshaped = || Obstacle::Reshaped(number(after, new));
        let old_edges = before.cfg().succs(old).iter().map(|&edge| &before.cfg()[edge]);
        let kept: FxHashSet<_> =
            after.cfg().succ_blocks(new).map(|succ| number(after, succ)).collect();
        let (live, dead): (Vec<_>, Vec<_>) =
            old_edges.partition(|edge| kept.contains(&number(before, edge.dest())));
        if live.len() != kept.len() {
            return Err(reshaped());
        }
        self.plan.has_dead_edges |= !dead.is_empty();
        let last = before.nondebug_insns(old).next_back();
        let jump = last.filter(|insn| insn.kind() == InsnKind::Jump);
        let is_gone = jump.is_some_and(|jump| after.insn(jump.id()).block().is_none());
        // GCC removes an edge for an exception by itself, once its insn is gone or has lost its note.
        let is_exceptional = EdgeFlags::EH | EdgeFlags::ABNORMAL_CALL;
        if !is_gone && dead.iter().all(|edge| edge.flags.intersects(is_exceptional)) {
            return Ok(Jump::Carried);
        }
        let jump = jump.ok_or_else(reshaped)?;
        let is_unconditional =
            jump.single_set().is_some_and(|(_, src)| src.code() == Code::LabelRef);
        let jump = self.host(jump)?;
        let [edge] = live[..] else { return Err(reshaped()) };
        // The blocks that it jumped over are dead.
        if is_unconditional && dead.is_empty() {
            return Ok(Jump::LeftToGcc);
        }
        if !gcc::can_settle(jump) {
            return Err(reshaped());
        }
        let is_taken = !edge.flags.contains(EdgeFlags::FALLTHRU);
        self.plan.settled.push(SettledBranch { jump, is_taken });
        self.plan.has_dead_edges = true;
        Ok(Jump::LeftToGcc)
    }

    /// Nothing for a new insn that makes no difference to the code and that GCC cannot be given.
    fn entry(&mut self, insn: Insn<'a>) -> Result<Option<Entry>, Obstacle> {
        let old = self.original(insn);
        let placed = match (old, insn.kind()) {
            (Some(old), _) if !has_same_usage(old, insn) => {
                return Err(Obstacle::Inexpressible("another usage list for a call".into()));
            }
            (Some(old), _) => {
                let is_changed = old.pattern().id() != insn.pattern().id();
                let new_pattern = if is_changed { Some(self.pattern(insn)?) } else { None };
                Placed::Old { insn: self.host(insn)?, new_pattern }
            }
            (None, InsnKind::Note) => return Ok(None),
            (None, InsnKind::Plain | InsnKind::Debug) => match self.pattern(insn) {
                Ok(pattern) => Placed::New { pattern, located_like: self.located_like(insn) },
                Err(_) if insn.kind() == InsnKind::Debug => return Ok(None),
                Err(obstacle) => return Err(obstacle),
            },
            (None, kind) => return Err(Obstacle::NewInsn(kind.name())),
        };

        let mut entry = Entry { insn: placed, removed_notes: Vec::new(), added_notes: Vec::new() };
        if let Some(old) = old
            && old.kind().is_real()
        {
            for (note, link) in old.notes().zip(gcc::notes(self.host(old)?)) {
                if !has_note(insn, note) {
                    entry.removed_notes.push(link);
                }
            }
        }
        for note in insn.notes() {
            let is_new = old.is_none_or(|old| !has_note(old, note));
            if is_new && let Some(added) = self.note(note)? {
                entry.added_notes.push(added);
            }
        }
        Ok(Some(entry))
    }

    fn pattern(&mut self, insn: Insn<'_>) -> Result<Rtx, Obstacle> {
        let pattern = insn.pattern();
        let mut context = RecogContext::of(insn);
        context.may_add_clobbers = false;
        let rtx = self.convert(pattern)?;
        // A pass may have gone round the change API.
        if insn.kind().is_nondebug()
            && !matches!(self.target.recog(pattern, &context), Recog::Yes(_))
        {
            return Err(Obstacle::Unrecognized(pattern.slim().to_string()));
        }
        if insn.kind() == InsnKind::Plain
            && pattern.walk().any(|part| part.code() == Code::LabelRef)
        {
            self.plan.has_new_label_refs = true;
        }
        Ok(rtx)
    }

    fn convert(&self, expr: Expr<'_>) -> Result<Rtx, Obstacle> {
        let rtx = self.target.converter.convert(expr);
        rtx.ok_or_else(|| Obstacle::Inexpressible(expr.slim().to_string()))
    }

    /// The kind and the value for GCC, or `None` for a note that may be left out.
    fn note(&self, note: RegNote<'_>) -> Result<Option<(gcc::NoteKind, Rtx)>, Obstacle> {
        let name = note.kind.name(self.after.exprs());
        let inexpressible = || Obstacle::Inexpressible(format!("a {name} note"));
        let value = match note.kind {
            // GCC makes these afresh.
            RegNoteKind::Dead | RegNoteKind::Unused | RegNoteKind::LabelOperand => None,
            RegNoteKind::Equal | RegNoteKind::Equiv => self.convert(note.value).ok(),
            RegNoteKind::BrProb | RegNoteKind::LabelTarget => return Err(inexpressible()),
            _ => Some(self.convert(note.value)?),
        };
        let kind = gcc::NoteKind::named(name).ok_or_else(inexpressible)?;
        Ok(value.map(|value| (kind, value)))
    }

    /// The insn that a new one is a copy of, or else the nearest old instruction, by preference
    /// after it. GCC's locations name a scope too, so they cannot be made from ours.
    fn located_like(&self, insn: Insn<'_>) -> Option<RtxInsn> {
        let later = std::iter::successors(Some(insn), |insn| insn.next());
        let earlier = std::iter::successors(Some(insn), |insn| insn.prev());
        let is_near = |other: &Insn<'_>| other.block() == insn.block();
        let near = later.take_while(is_near).chain(earlier.take_while(is_near));
        for other in near {
            if (other.id() == insn.id() || other.kind().is_nondebug())
                && let Ok(host) = self.host(other)
            {
                return Some(host);
            }
        }
        None
    }
}
