//! Copying GCC's chain of insns.

use rtlssa_cfg::BlockNumber;
use rtlssa_rtl::{
    CallAbi, CallAbiId, ChainElement, Code, InsnId, InsnKind, InsnUid, JumpTarget, Label, Mode,
    Note, NoteKind, RegNoteKind, RtxFlags,
};

use super::Copier;
use super::exprs::{Tie, unmodelled_code};
use super::graph::CopiedBlock;
use crate::gcc::{self, Rtx, RtxInsn, parts};
use crate::obstacle::Obstacle;

impl Copier {
    /// Copies each insn, and makes the blocks in the order of the chain.
    pub(super) fn chain(&mut self) -> Result<Vec<CopiedBlock>, Obstacle> {
        let mut blocks = Vec::new();
        for insn in gcc::insns() {
            let theirs = parts::insn_parts(insn);
            if let Some(host) = theirs.starts {
                let parts = parts::block_parts(host);
                let id = self.importer.start_block(BlockNumber(parts.number));
                blocks.push(CopiedBlock { id, host, parts });
            }
            self.insn(insn, InsnUid(theirs.uid), theirs.pattern)?;
            if theirs.ends_block {
                self.importer.end_block();
            }
        }
        Ok(blocks)
    }

    fn insn(&mut self, insn: RtxInsn, uid: InsnUid, pattern: Option<Rtx>) -> Result<(), Obstacle> {
        let shape = parts::shape(insn.into());
        let Some(kind) = self.hosts.names.our_kind(shape.code) else {
            return Err(unmodelled_code(shape.code));
        };
        let pattern = self.expr(pattern, if kind.is_real() { Tie::Tied } else { Tie::Loose })?;
        let element = match kind {
            InsnKind::Label => ChainElement::Label(self.label(insn, uid)),
            InsnKind::Note => ChainElement::Note(self.note(insn, uid), pattern),
            _ => ChainElement::Insn(kind, pattern),
        };
        let flags = RtxFlags::from_bits_retain(shape.flags);
        let id = self.importer.push(uid, flags, self.mode(shape.mode)?, element);
        self.hosts.tie_insn(self.importer.func_mut(), id, insn);
        if kind == InsnKind::Call {
            let abi = self.call_abi(insn);
            self.importer.func_mut().insn_mut(id).set_call_abi(abi);
        }
        if kind.is_real() { self.complete(insn, id, flags) } else { Ok(()) }
    }

    fn label(&mut self, insn: RtxInsn, uid: InsnUid) -> Label {
        self.hosts.tie_label(uid, insn);
        let theirs = parts::label_parts(insn);
        let mut label = Label::default();
        label.number = theirs.number.unsigned_abs();
        label.unseen_uses = theirs.uses;
        label.name = theirs.name.map(|name| self.string(name));
        label.entry = theirs.entry.map(|entry| self.string(entry));
        label
    }

    fn note(&mut self, insn: RtxInsn, uid: InsnUid) -> Note {
        let pool = self.importer.func_mut().exprs_mut();
        let mut note = Note::from(NoteKind::from_name(&parts::note_name(insn).read(), pool));
        if matches!(note.kind, NoteKind::DeletedLabel | NoteKind::DeletedDebugLabel) {
            self.hosts.tie_label(uid, insn);
            let theirs = parts::label_parts(insn);
            note.label_number = theirs.number.try_into().ok();
            note.text = Some(match theirs.name {
                Some(name) => self.text(&format!("(\"{}\")", name.read())),
                None => self.text("\"\""),
            });
        }
        note
    }

    /// Adds all that an instruction or a debug insn has beside its pattern.
    fn complete(&mut self, insn: RtxInsn, id: InsnId, mut flags: RtxFlags) -> Result<(), Obstacle> {
        let theirs = parts::real_insn_parts(insn);
        // A port keeps these in order by ties that name their base registers, and may rewrite them
        // later. The editor neither changes nor copies an insn that is frame-related.
        if theirs.is_in_prologue_or_epilogue {
            flags |= RtxFlags::FRAME_RELATED;
        }
        let location = self.location(theirs.place);
        let target = theirs.jump_label.map(|label| self.jump_target(label));
        let mut ours = self.importer.func_mut().insn_mut(id);
        ours.set_flags(flags).set_location(location).set_jump_target(target);
        if let Ok(number) = theirs.code.try_into() {
            let name = theirs.code_name.map(|name| self.string(name));
            self.importer.set_code(id, number, name);
        }
        for link in gcc::notes(insn) {
            self.reg_note(id, link)?;
        }
        for link in std::iter::successors(theirs.usage, |&link| parts::next_link(link)) {
            let mode = self.mode(parts::shape(link).mode)?;
            let value = self.expr(parts::link_value(link), Tie::Loose)?;
            self.importer.func_mut().insn_mut(id).add_usage(mode, value);
        }
        Ok(())
    }

    fn jump_target(&self, label: Rtx) -> JumpTarget {
        match self.hosts.names.our_code(parts::shape(label).code) {
            Some(Code::Return) => JumpTarget::Return,
            Some(Code::SimpleReturn) => JumpTarget::SimpleReturn,
            _ => JumpTarget::Label(InsnUid(parts::label_uid(label))),
        }
    }

    fn reg_note(&mut self, insn: InsnId, link: Rtx) -> Result<(), Obstacle> {
        let code = parts::shape(link).code;
        let Some(list) = self.hosts.names.our_code(code) else { return Err(unmodelled_code(code)) };
        let pool = self.importer.func_mut().exprs_mut();
        let kind = RegNoteKind::from_name(&parts::link_name(link).read(), pool);
        let value = match (list, kind) {
            (Code::IntList, _) => pool.int(parts::link_number(link).into()),
            (Code::InsnList, _) => {
                pool.label_ref(Mode::VOID, InsnUid(parts::link_number(link).unsigned_abs()))
            }
            (_, RegNoteKind::Dead | RegNoteKind::Unused) if !self.is_complete => {
                return Ok(());
            }
            // GCC makes these afresh, and their modes mean nothing.
            (_, RegNoteKind::Dead | RegNoteKind::Unused) => {
                self.expr(parts::link_value(link), Tie::Loose)?
            }
            _ => self.expr(parts::link_value(link), Tie::Tied)?,
        };
        self.importer.push_note(insn, kind, list, value);
        Ok(())
    }

    /// The registers that `call` clobbers, as GCC knows them.
    fn call_abi(&mut self, call: RtxInsn) -> CallAbiId {
        *self.call_abis.entry(parts::call_key(call)).or_insert_with(|| {
            let clobbers = parts::call_clobbers(call);
            let mut abi = CallAbi::default();
            abi.clobbered = clobbers.whole;
            abi.maybe_clobbered = clobbers.in_part;
            self.importer.func_mut().add_call_abi(abi)
        })
    }
}
