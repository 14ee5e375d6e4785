//! Insns, and the labels, notes and barriers that stand between them.

mod delay;
mod uid;
mod view;

use rtlssa_cfg::{BlockId, define_id};

pub use self::delay::DelaySlot;
pub use self::uid::InsnUid;
pub use self::view::Insn;
pub(crate) use self::view::branch_probability_note;
use crate::expr::pool::ModeIndex;
use crate::{CallAbiId, Code, Expr, ExprId, HostHandle, NoteKind, RegNoteKind, RtxFlags, Text};

define_id! {
    /// An insn of a [`Function`](crate::Function). Ids are dense and never reused; [`Insn::uid`] is
    /// GCC's number.
    pub struct InsnId = "insn"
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
        let (_, name) = Self::NAMES[self as usize];
        name
    }

    /// The kind that dumps call `name`.
    #[inline]
    pub fn from_name(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|&&(_, known)| known == name).map(|&(kind, _)| kind)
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
    pub(crate) slot: Option<DelaySlot>,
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
    /// If its delay slots are filled, the uid of the insn that GCC wraps around them all.
    pub(crate) sequence: Option<InsnUid>,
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
