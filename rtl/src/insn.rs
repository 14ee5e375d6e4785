//! Insns, and the labels, notes and barriers that stand between them.

use std::fmt;

use rtlssa_cfg::{BlockId, Probability, Quality, define_id};

use crate::expr::pool::ModeIndex;
use crate::{
    CallAbiId, Code, Expr, ExprId, Function, HostHandle, NoteKind, RegNoteKind, RtxFlags, Text,
};

define_id! {
    /// An insn of a [`Function`]. Ids are dense and never reused; [`Insn::uid`] is GCC's number.
    pub struct InsnId = "insn"
}

/// An insn's number in a dump. A `label_ref` names its label by this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InsnUid(pub u32);

impl fmt::Display for InsnUid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What an element of the insn chain is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InsnKind {
    /// An instruction that neither jumps nor calls.
    Plain,
    /// An instruction that may jump.
    Jump,
    /// An instruction that calls a function.
    Call,
    /// Debug information. It must never change what code is made.
    Debug,
    /// The table of a table jump.
    JumpTable,
    /// A place to jump to.
    Label,
    /// A marker that takes no space.
    Note,
    /// A place that control cannot fall through.
    Barrier,
}

impl InsnKind {
    const NAMES: [(Self, &str); 8] = [
        (Self::Plain, "insn"),
        (Self::Jump, "jump_insn"),
        (Self::Call, "call_insn"),
        (Self::Debug, "debug_insn"),
        (Self::JumpTable, "jump_table_data"),
        (Self::Label, "code_label"),
        (Self::Note, "note"),
        (Self::Barrier, "barrier"),
    ];

    /// The code that dumps print.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    /// The kind that dumps call `name`.
    #[inline]
    pub fn from_name(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|entry| entry.1 == name).map(|entry| entry.0)
    }

    /// Whether this is an instruction or a debug insn: GCC's `INSN_P`.
    #[inline]
    pub fn is_real(self) -> bool {
        self.is_nondebug() || self == Self::Debug
    }

    /// Whether this is an instruction: GCC's `NONDEBUG_INSN_P`.
    #[inline]
    pub fn is_nondebug(self) -> bool {
        matches!(self, Self::Plain | Self::Jump | Self::Call)
    }
}

/// A place in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's name.
    pub file: Text,
    /// The line, from 1.
    pub line: u32,
    /// The column, from 1; 0 if unknown.
    pub column: u32,
    /// Tells apart the blocks of one line; 0 if there is no need.
    pub discriminator: u32,
}

impl Location {
    /// A place with no discriminator.
    pub fn new(file: Text, line: u32, column: u32) -> Self {
        Self { file, line, column, discriminator: 0 }
    }
}

/// A remark on an insn. A label is given as a `label_ref` and a number as a `const_int`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RegNote<'a> {
    /// What the note says.
    pub kind: RegNoteKind,
    /// What it says that about.
    pub value: Expr<'a>,
}

/// What follows `->` in a jump: GCC's `JUMP_LABEL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JumpTarget {
    /// The label jumped to, or the label of the jump's table.
    Label(InsnUid),
    /// The jump is a `return`.
    Return,
    /// The jump is a `simple_return`.
    SimpleReturn,
}

/// A pattern of the machine description that GCC had matched an insn with when it made the dump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PrintedCode {
    /// The pattern's number, which changes with every release.
    pub number: u32,
    /// The pattern's name.
    pub name: Option<Text>,
}

/// A note, or an entry of a call's usage list.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub(crate) kind: RegNoteKind,
    pub(crate) value: ExprId,
    /// `expr_list`, `insn_list` or `int_list`.
    pub(crate) list: Code,
    /// For a usage entry, the argument's mode.
    pub(crate) mode: ModeIndex,
}

/// A run of `Function::links`: the notes, then a call's usage list.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Links {
    pub(crate) start: u32,
    pub(crate) notes: u32,
    pub(crate) usage: u32,
}

/// Which of a block's two lists an insn is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Body,
    Trailer,
}

/// What every analysis reads. The rest is in [`InsnDetail`], to keep this small.
#[derive(Clone, Debug)]
pub(crate) struct InsnData {
    pub(crate) kind: InsnKind,
    pub(crate) flags: RtxFlags,
    pub(crate) part: Part,
    pub(crate) abi: CallAbiId,
    pub(crate) uid: InsnUid,
    pub(crate) pattern: ExprId,
    pub(crate) links: Links,
    pub(crate) block: Option<BlockId>,
    pub(crate) prev: Option<InsnId>,
    pub(crate) next: Option<InsnId>,
}

const _: () = assert!(size_of::<InsnData>() <= 40);

#[derive(Clone, Debug)]
pub(crate) struct InsnDetail {
    /// The scheduler marks the start of a cycle with `TI`.
    pub(crate) mode: ModeIndex,
    pub(crate) location: Option<Location>,
    pub(crate) code: Option<PrintedCode>,
    pub(crate) host: Option<HostHandle>,
    pub(crate) extra: Extra,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Extra {
    None,
    Jump(JumpTarget),
    Label(Label),
    Note(Note),
}

/// What a label has besides its uid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// The `5` of `.L5`.
    pub number: u32,
    /// Its name in the source.
    pub name: Option<Text>,
    /// The uses that GCC counted but that no pattern shows, such as those in an unprinted table.
    pub unseen_uses: i32,
    /// For another entry to the function, its kind: `global entry`, say.
    pub entry: Option<Text>,
}

/// A marker between insns. That of a variable's location has a `var_location` as its pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What it marks.
    pub kind: NoteKind,
    /// What is printed before the kind: a location, a name, a region's number or a directive.
    pub text: Option<Text>,
    /// The number that a deleted label had.
    pub label_number: Option<u32>,
}

impl From<NoteKind> for Note {
    fn from(kind: NoteKind) -> Self {
        Self { kind, text: None, label_number: None }
    }
}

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
        self.data.block.filter(|_| self.data.part == Part::Body)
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
        (self.kind() == InsnKind::Call).then_some(self.data.abi)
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
        let is_aside = |effect: &Expr<'_>| matches!(effect.code(), Code::Use | Code::Clobber);
        let mut effects = self.pattern().effects().filter(|effect| !is_aside(effect));
        effects.next()?.as_set().filter(|_| effects.next().is_none())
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
        (note / 8 <= Probability::BASE).then(|| Probability::new(note / 8, quality))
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
