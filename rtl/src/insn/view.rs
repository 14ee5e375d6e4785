//! Looking into an insn.

use std::fmt;

use rtlssa_cfg::{BlockId, Probability, Quality};

use super::{Extra, InsnData, InsnDetail, Link, Links, Part};
use crate::{
    CallAbiId, Code, Expr, Function, HostHandle, InsnId, InsnKind, InsnUid, JumpTarget, Label,
    Location, Note, NoteKind, PrintedCode, RegNote, RegNoteKind, RtxFlags,
};

/// An insn, ready to be looked into.
#[derive(Clone, Copy)]
pub struct Insn<'a> {
    pub(crate) func: &'a Function,
    pub(crate) data: &'a InsnData,
    pub(crate) id: InsnId,
}

impl<'a> Insn<'a> {
    /// The id, which borrows nothing.
    #[inline]
    pub fn id(self) -> InsnId {
        self.id
    }

    /// The function that holds the insn.
    #[inline]
    pub fn function(self) -> &'a Function {
        self.func
    }

    /// The number that dumps and JSON use.
    #[inline]
    pub fn uid(self) -> InsnUid {
        self.data.uid
    }

    /// What the insn is.
    #[inline]
    pub fn kind(self) -> InsnKind {
        self.data.kind
    }

    /// Its one-letter marks.
    #[inline]
    pub fn flags(self) -> RtxFlags {
        self.data.flags
    }

    /// What it does. Labels, barriers and most notes have `(nil)`.
    #[inline]
    pub fn pattern(self) -> Expr<'a> {
        self.func.expr(self.data.pattern)
    }

    /// The block that it is in; `None` if it stands between blocks or has been removed.
    #[inline]
    pub fn block(self) -> Option<BlockId> {
        if self.data.part == Part::Body { self.data.block } else { None }
    }

    /// The one before it in its block, or in its block's trailer.
    #[inline]
    pub fn prev(self) -> Option<Self> {
        self.data.prev.map(|id| self.func.insn(id))
    }

    /// The one after it in its block, or in its block's trailer.
    #[inline]
    pub fn next(self) -> Option<Self> {
        self.data.next.map(|id| self.func.insn(id))
    }

    pub(crate) fn detail(self) -> &'a InsnDetail {
        &self.func.details[self.id]
    }

    /// Where it comes from in the source.
    pub fn location(self) -> Option<Location> {
        self.detail().location
    }

    /// The machine's pattern that the dump named. No analysis relies on it.
    pub fn printed_code(self) -> Option<PrintedCode> {
        self.detail().code
    }

    /// The host compiler's own insn.
    pub fn host(self) -> Option<HostHandle> {
        self.detail().host
    }

    /// Where a jump goes, if it names the place.
    pub fn jump_target(self) -> Option<JumpTarget> {
        if let Extra::Jump(target) = self.detail().extra { Some(target) } else { None }
    }

    /// The details of a label.
    pub fn as_label(self) -> Option<Label> {
        if let Extra::Label(label) = self.detail().extra { Some(label) } else { None }
    }

    /// The details of a note.
    pub fn as_note(self) -> Option<Note> {
        if let Extra::Note(note) = self.detail().extra { Some(note) } else { None }
    }

    /// Whether this is a note of the given kind.
    #[inline]
    pub fn is_note(self, kind: NoteKind) -> bool {
        self.kind() == InsnKind::Note && self.as_note().is_some_and(|note| note.kind == kind)
    }

    #[inline]
    pub(crate) fn note_links(self) -> &'a [Link] {
        let Links { start, notes, .. } = self.data.links;
        &self.func.links[start as usize..][..notes as usize]
    }

    #[inline]
    pub(crate) fn usage_links(self) -> &'a [Link] {
        let Links { start, notes, usage } = self.data.links;
        &self.func.links[(start + notes) as usize..][..usage as usize]
    }

    /// The remarks on the insn.
    #[inline]
    pub fn notes(self) -> impl ExactSizeIterator<Item = RegNote<'a>> + Clone {
        let note =
            move |link: &Link| RegNote { kind: link.kind, value: self.func.expr(link.value) };
        self.note_links().iter().map(note)
    }

    /// The value of the first remark of the given kind.
    #[inline]
    pub fn find_note(self, kind: RegNoteKind) -> Option<Expr<'a>> {
        let link = self.note_links().iter().find(|link| link.kind == kind)?;
        Some(self.func.expr(link.value))
    }

    /// What a call uses and clobbers beyond its pattern: GCC's `CALL_INSN_FUNCTION_USAGE`.
    #[inline]
    pub fn usage(self) -> impl DoubleEndedIterator<Item = Expr<'a>> + ExactSizeIterator + Clone {
        self.usage_links().iter().map(move |link| self.func.expr(link.value))
    }

    /// The convention that a call follows.
    #[inline]
    pub fn call_abi(self) -> Option<CallAbiId> {
        if self.kind() == InsnKind::Call { Some(self.data.abi) } else { None }
    }

    #[inline]
    fn is_call_with(self, flag: RtxFlags) -> bool {
        self.kind() == InsnKind::Call && self.flags().contains(flag)
    }

    /// Whether this is a tail call.
    #[inline]
    pub fn is_sibcall(self) -> bool {
        self.is_call_with(RtxFlags::JUMP)
    }

    /// Whether this calls a function that neither reads nor writes memory.
    #[inline]
    pub fn is_const_call(self) -> bool {
        self.is_call_with(RtxFlags::UNCHANGING)
    }

    /// Whether this calls a function that reads memory but does not write it.
    #[inline]
    pub fn is_pure_call(self) -> bool {
        self.is_call_with(RtxFlags::RETURN_VAL)
    }

    /// The destination and source of the insn's only `set`, if the rest are uses and clobbers.
    pub fn single_set(self) -> Option<(Expr<'a>, Expr<'a>)> {
        let is_use_or_clobber =
            |effect: &Expr<'_>| matches!(effect.code(), Code::Use | Code::Clobber);
        let mut effects = self.pattern().effects().filter(|effect| !is_use_or_clobber(effect));
        let set = effects.next()?.as_set()?;
        if effects.next().is_some() {
            return None;
        }
        Some(set)
    }

    /// The chance that a conditional jump is taken, from its `REG_BR_PROB` note.
    pub fn branch_probability(self) -> Option<Probability> {
        let note = u32::try_from(self.find_note(RegNoteKind::BrProb)?.as_int()?).ok()?;
        // The low three bits are the quality. GCC 16 counts from 1 where older ones count from 4.
        let quality = match note % 8 {
            7 => Quality::Precise,
            6 | 3 => Quality::Adjusted,
            5 | 2 => Quality::AutoFdo,
            _ => Quality::Guessed,
        };
        if note / 8 <= Probability::BASE { Some(Probability::new(note / 8, quality)) } else { None }
    }
}

/// The value of a `REG_BR_PROB` note.
pub(crate) fn branch_probability_note(probability: Probability) -> i64 {
    let quality = match probability.quality() {
        Quality::Precise => 7,
        Quality::Adjusted => 6,
        Quality::AutoFdo => 5,
        _ => 4,
    };
    i64::from(probability.value()) * 8 + quality
}

impl fmt::Debug for Insn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
