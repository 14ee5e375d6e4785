//! Working out how GCC is to get each insn, or why it cannot.

use rtlssa_cfg::id::Id;
use rtlssa_rtl::{
    Code, Expr, Function, Insn, InsnId, InsnKind, InsnUid, JumpTarget, Mode, NoteKind, RegNote,
    RegNoteKind, Stage, Symbol, SymbolFlags, View,
};

use super::entry::{Changes, Entry, JumpLabel, Note, Source};
use crate::expansion::Expansion;
use crate::gcc::{self, Rtx, RtxCode, RtxInsn, parts};
use crate::obstacle::Obstacle;
use crate::target::GccTarget;

pub(super) struct Planner<'a> {
    before: &'a Function,
    after: &'a Function,
    target: &'a GccTarget<'a>,
    /// GCC's insns that give way to an expansion.
    pub(super) replaced: Vec<RtxInsn>,
    pub(super) has_new_label_refs: bool,
    /// Whether a pass copied an instruction, even if the copy is gone.
    has_copies: bool,
}

fn is_same_note(left: RegNote<'_>, right: RegNote<'_>) -> bool {
    left.kind == right.kind && left.value.id() == right.value.id()
}

/// GCC makes these afresh, so they are no reason to rewrite an insn.
fn is_death_note(note: RegNote<'_>) -> bool {
    matches!(note.kind, RegNoteKind::Dead | RegNoteKind::Unused)
}

fn is_death_link(link: Rtx) -> bool {
    matches!(&*parts::link_name(link).read(), "REG_DEAD" | "REG_UNUSED")
}

fn has_same_notes(old: Insn<'_>, new: Insn<'_>) -> bool {
    let mut new_notes = new.notes().filter(|&note| !is_death_note(note));
    for old in old.notes().filter(|&note| !is_death_note(note)) {
        if !new_notes.next().is_some_and(|new| is_same_note(old, new)) {
            return false;
        }
    }
    new_notes.next().is_none()
}

fn has_same_usage(old: Insn<'_>, new: Insn<'_>) -> bool {
    old.usage().map(Expr::id).eq(new.usage().map(Expr::id))
}

pub(super) fn is_unchanged(old: Insn<'_>, new: Insn<'_>) -> bool {
    old.id() == new.id()
        && old.kind() == new.kind()
        && old.pattern().id() == new.pattern().id()
        && has_same_usage(old, new)
        && has_same_notes(old, new)
}

/// Whether `new` is the pattern of the jump `old` with other labels.
fn is_redirected(old: Expr<'_>, new: Expr<'_>) -> bool {
    if old.id() == new.id() || (old.code(), new.code()) == (Code::LabelRef, Code::LabelRef) {
        return true;
    }
    let count = old.operands().len();
    let is_derived = old.host() == new.host() && count > 0 && count == new.operands().len();
    is_derived && old.operands().zip(new.operands()).all(|(old, new)| is_redirected(old, new))
}

/// The function that `call` names in its pattern.
fn direct_callee(call: Insn<'_>) -> Option<Symbol<'_>> {
    let call = call.pattern().walk().find(|part| part.code() == Code::Call)?;
    call.operand(0).operands().next()?.as_symbol()
}

fn table_entries(table: Insn<'_>) -> Vec<Option<InsnUid>> {
    let View::Table(_, entries) = table.pattern().view() else { return Vec::new() };
    entries.map(Expr::as_label).collect()
}

impl<'a> Planner<'a> {
    pub(super) fn new(
        before: &'a Function,
        after: &'a Function,
        target: &'a GccTarget<'a>,
    ) -> Self {
        let mut new_insns =
            (before.insn_bound()..after.insn_bound()).map(|id| after.insn(InsnId::from_index(id)));
        let has_copies = new_insns.any(|insn| insn.kind().is_nondebug() && insn.host().is_some());
        Self { before, after, target, replaced: Vec::new(), has_new_label_refs: false, has_copies }
    }

    /// GCC's insn that `insn` is, or is a copy of.
    pub(super) fn host(&self, insn: Insn<'_>) -> Result<RtxInsn, Obstacle> {
        self.target.converter.hosts.insn(insn).ok_or(Obstacle::Misread(insn.uid()))
    }

    fn is_old(&self, insn: Insn<'_>) -> bool {
        insn.id().index() < self.before.insn_bound()
    }

    /// `insn` as it was before the passes, or the insn that it is a copy of.
    fn original(&self, insn: Insn<'_>) -> Option<Insn<'a>> {
        Some(self.before.insn(self.target.converter.hosts.original(insn)?))
    }

    /// Nothing for a new insn that makes no difference to the code and that GCC cannot be given.
    pub(super) fn entry(&mut self, insn: Insn<'a>) -> Result<Option<Entry>, Obstacle> {
        if insn.kind().is_real() {
            let mut entry = match self.real_entry(insn) {
                Err(_) if insn.kind() == InsnKind::Debug && !self.is_old(insn) => return Ok(None),
                entry => entry?,
            };
            entry.changes.loses_restrict = self.may_have_copied_access(insn);
            return Ok(Some(entry));
        }
        let mut changes = Changes::default();
        let source = match insn.kind() {
            InsnKind::JumpTable if self.is_old(insn) => {
                changes.table_entries = self.changed_entries(insn)?;
                Source::Old(self.host(insn)?)
            }
            _ if self.is_old(insn) => Source::Old(self.host(insn)?),
            InsnKind::Label => Source::NewLabel(self.target.converter.label(insn.uid())),
            InsnKind::Barrier => Source::Barrier,
            InsnKind::Note if insn.is_note(NoteKind::EpilogueBeg) => Source::EpilogueNote,
            InsnKind::Note => return Ok(None),
            kind => return Err(Obstacle::NewInsn(kind.name())),
        };
        Ok(Some(Entry { source, changes }))
    }

    /// What `restrict` promised in an inlined function holds for one run of it, and a copy is
    /// another run. A later pass may have moved the copy's access into any insn:
    ///
    /// ```text
    /// r1 = r1 ^ [from]                  ; an old insn, with the load of the copy before it
    /// [to + 8] = r2                     ; GCC must not take this for another object
    /// ```
    fn may_have_copied_access(&self, insn: Insn<'_>) -> bool {
        if !self.has_copies || !insn.kind().is_nondebug() {
            return false;
        }
        !self.is_old(insn) || self.before.insn(insn.id()).pattern().id() != insn.pattern().id()
    }

    fn changed_entries(&mut self, table: Insn<'_>) -> Result<Vec<(u32, RtxInsn)>, Obstacle> {
        let old = table_entries(self.before.insn(table.id()));
        let new = table_entries(table);
        let inexpressible = || Obstacle::Inexpressible("a jump table of another form".into());
        if old.len() != new.len() {
            return Err(inexpressible());
        }
        let mut changed = Vec::new();
        for (index, (old, new)) in (0..).zip(old.into_iter().zip(new)) {
            if old != new {
                changed.push((index, self.label(new.ok_or_else(inexpressible)?)?));
            }
        }
        Ok(changed)
    }

    /// A label that an insn did not name before.
    fn label(&mut self, uid: InsnUid) -> Result<RtxInsn, Obstacle> {
        if self.after.label(uid).is_none() {
            return Err(Obstacle::Inexpressible(format!("a use of the missing label {uid}")));
        }
        self.has_new_label_refs = true;
        Ok(self.target.converter.label(uid))
    }

    fn real_entry(&mut self, insn: Insn<'a>) -> Result<Entry, Obstacle> {
        let Some(original) = self.original(insn) else { return self.new_entry(insn) };
        let host = self.host(insn)?;
        if is_unchanged(original, insn) {
            return Ok(Entry { source: Source::Old(host), changes: Changes::default() });
        }
        let mut new_pattern = None;
        if original.pattern().id() != insn.pattern().id() {
            if let Some(Expansion::Address { .. }) = self.expansion(insn) {
                if self.is_old(insn) {
                    self.replaced.push(host);
                }
                return self.new_entry(insn);
            }
            new_pattern = Some(self.pattern(insn)?);
        }

        let mut changes = Changes { notes: Some(self.notes(insn)?), ..Changes::default() };
        if insn.kind() == InsnKind::Call {
            // A pass can only add to the end of the list.
            changes.added_usage = self.convert_all(insn.usage().skip(original.usage().len()))?;
            changes.has_other_callee = self.has_other_callee(original, insn)?;
        }
        if insn.kind() == InsnKind::Jump
            && (!self.is_old(insn) || original.jump_target() != insn.jump_target())
        {
            changes.jump_label = Some(self.jump_label(insn)?);
        }
        if self.is_old(insn) {
            changes.pattern = new_pattern;
            return Ok(Entry { source: Source::Old(host), changes });
        }
        if !gcc::can_copy_insn(host) {
            return Err(Obstacle::Uncopyable(original.uid()));
        }
        Ok(Entry { source: Source::Copy { original: host, new_pattern }, changes })
    }

    /// For a callee that it has compiled, GCC keeps values in the registers that the callee leaves
    /// alone, and aligns the stack no more than the callee needs.
    fn has_other_callee(&self, original: Insn<'_>, call: Insn<'_>) -> Result<bool, Obstacle> {
        let noted = original.find_note(RegNoteKind::CallDecl).and_then(Expr::as_symbol);
        let Some(old) = direct_callee(original).or(noted) else { return Ok(false) };
        let is_other = match direct_callee(call) {
            Some(new) => new.name != old.name,
            None => direct_callee(original).is_some(),
        };
        let is_known = !old.flags.contains(SymbolFlags::EXTERNAL);
        if is_other && is_known && self.after.stage() != Stage::Unallocated {
            return Err(Obstacle::KnownCallee(old.name.into()));
        }
        Ok(is_other)
    }

    fn new_entry(&mut self, insn: Insn<'a>) -> Result<Entry, Obstacle> {
        let located_like = self.located_like(insn);
        let mut changes = Changes { notes: Some(self.notes(insn)?), ..Changes::default() };
        let source = match self.expansion(insn) {
            Some(Expansion::Address { dest, symbol }) => {
                Source::Move { dest: self.convert(dest)?, src: self.convert(symbol)?, located_like }
            }
            _ if insn.kind() == InsnKind::Call => {
                changes.added_usage = self.convert_all(insn.usage())?;
                self.new_call(insn, located_like)?
            }
            _ => {
                let name = insn.kind().name();
                let code = RtxCode::named(name).ok_or(Obstacle::NewInsn(name))?;
                Source::New { code, pattern: self.pattern(insn)?, located_like }
            }
        };
        if insn.kind() == InsnKind::Jump {
            changes.jump_label = Some(self.jump_label(insn)?);
        }
        Ok(Entry { source, changes })
    }

    fn new_call(&self, call: Insn<'_>, located_like: Option<RtxInsn>) -> Result<Source, Obstacle> {
        let inexpressible = || Obstacle::Inexpressible(call.pattern().slim().to_string());
        let Some(Expansion::Call { result, callee }) = self.expansion(call) else {
            return Err(inexpressible());
        };
        // GCC makes it an ordinary call that does not throw.
        if call.is_sibcall() || call.find_note(RegNoteKind::EhRegion).is_some() {
            return Err(inexpressible());
        }
        Ok(Source::Call {
            callee: self.convert(callee)?,
            result: result.map(|result| self.convert(result)).transpose()?,
            located_like,
        })
    }

    fn expansion<'i>(&self, insn: Insn<'i>) -> Option<Expansion<'i>> {
        if self.after.stage() != Stage::Unallocated {
            return None;
        }
        Expansion::of(insn.pattern())
    }

    fn jump_label(&mut self, jump: Insn<'_>) -> Result<JumpLabel, Obstacle> {
        let code = match jump.jump_target() {
            Some(JumpTarget::Label(uid)) => return Ok(JumpLabel(Some(self.label(uid)?.into()))),
            Some(JumpTarget::Return) => Code::Return,
            Some(JumpTarget::SimpleReturn) => Code::SimpleReturn,
            _ => return Ok(JumpLabel(None)),
        };
        let names = &self.target.converter.hosts.names;
        let parts = names.code(code).zip(names.mode(Mode::VOID));
        Ok(JumpLabel(parts.and_then(|(code, mode)| gcc::operation(code, mode, [][..].into()))))
    }

    fn pattern(&mut self, insn: Insn<'_>) -> Result<Rtx, Obstacle> {
        let pattern = insn.pattern();
        let rtx = self.convert(pattern)?;
        if !insn.kind().is_nondebug() {
            return Ok(rtx);
        }
        // A pass may have gone round the change API. But a jump may keep a form that no pass is
        // allowed to make, as PowerPC's loop branches do.
        let old_pattern = self.original(insn).map(Insn::pattern);
        let is_same_jump = insn.kind() == InsnKind::Jump
            && old_pattern.is_some_and(|old| is_redirected(old, pattern));
        if !is_same_jump && !self.target.is_instruction(insn) {
            return Err(Obstacle::Unrecognized(pattern.slim().to_string()));
        }
        for part in pattern.walk() {
            let Some(uid) = part.as_label() else { continue };
            self.has_new_label_refs = true;
            if part.host().is_none() {
                self.label(uid)?;
            }
        }
        Ok(rtx)
    }

    fn convert(&self, expr: Expr<'_>) -> Result<Rtx, Obstacle> {
        let rtx = self.target.converter.convert(expr);
        rtx.ok_or_else(|| Obstacle::Inexpressible(expr.slim().to_string()))
    }

    fn convert_all<'e>(&self, exprs: impl Iterator<Item = Expr<'e>>) -> Result<Vec<Rtx>, Obstacle> {
        exprs.map(|expr| self.convert(expr)).collect()
    }

    fn notes(&mut self, insn: Insn<'_>) -> Result<Vec<Note>, Obstacle> {
        let mut old_notes = Vec::new();
        if let Some(original) = self.original(insn) {
            // The copy has GCC's notes in GCC's order, but it may lack the death notes.
            let ours = original.notes().filter(|&note| !is_death_note(note));
            let links = gcc::notes(self.host(insn)?).filter(|&link| !is_death_link(link));
            old_notes.extend(ours.zip(links));
        }
        let mut notes = Vec::new();
        for note in insn.notes().filter(|&note| !is_death_note(note)) {
            match old_notes.iter().find(|&&(old, _)| is_same_note(old, note)) {
                Some(&(_, link)) => notes.push(Note::Like(link)),
                None => notes.extend(self.new_note(note)?),
            }
        }
        // A copy uses its labels once more.
        self.has_new_label_refs |= insn.find_note(RegNoteKind::LabelOperand).is_some();
        Ok(notes)
    }

    /// `None` for a note that may be left out.
    fn new_note(&self, note: RegNote<'_>) -> Result<Option<Note>, Obstacle> {
        let name = note.kind.name(self.after.exprs());
        let value = match note.kind {
            // These follow from the pattern and the edges.
            RegNoteKind::LabelOperand | RegNoteKind::LabelTarget | RegNoteKind::BrProb => None,
            RegNoteKind::Equal | RegNoteKind::Equiv => self.convert(note.value).ok(),
            _ => Some(self.convert(note.value)?),
        };
        let inexpressible = || Obstacle::Inexpressible(format!("a {name} note"));
        let kind = gcc::NoteKind::named(name).ok_or_else(inexpressible)?;
        Ok(value.map(|value| Note::New(kind, value)))
    }

    /// The nearest instruction of the block that came from GCC, by preference after `insn`. GCC's
    /// locations name a scope too, so they cannot be made from ours.
    fn located_like(&self, insn: Insn<'_>) -> Option<RtxInsn> {
        let later = std::iter::successors(Some(insn), |insn| insn.next());
        let earlier = std::iter::successors(Some(insn), |insn| insn.prev());
        let mut near = later.chain(earlier).filter(|other| other.kind().is_nondebug());
        near.find_map(|other| self.host(other).ok())
    }
}

#[cfg(test)]
mod tests {
    use rtlssa_rtl::{RegNoteKind, read_str};

    use super::is_unchanged;

    #[test]
    fn only_death_notes_may_go_without_a_change() {
        let text = "(insn 2 0 0 2 (set (reg:SI 90) (reg:SI 91)) -1
            (expr_list:REG_DEAD (reg:SI 91) (expr_list:REG_EQUAL (const_int 1) (nil))))";
        let before = read_str(text).unwrap().remove(0);
        let old = before.chain().find(|insn| insn.kind().is_nondebug()).unwrap();
        for (kind, expected) in [(RegNoteKind::Dead, true), (RegNoteKind::Equal, false)] {
            let mut after = before.clone();
            after.insn_mut(old.id()).retain_notes(|note| note.kind != kind);
            let new = after.insn(old.id());
            assert_eq!(is_unchanged(old, new), expected);
            assert_eq!(is_unchanged(new, old), expected);
        }
    }
}
