//! What expressions carry besides their operands.

use std::fmt;
use std::num::NonZeroU64;

use rtlssa_cfg::define_id;

use crate::{Mode, RegNo};

define_id! {
    /// A string in an [`ExprPool`](crate::ExprPool).
    pub struct Text = "text"
}

bitflags::bitflags! {
    /// The one-letter marks on an expression or an insn. What each means depends on the code.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct RtxFlags: u8 {
        /// `/s`: a promoted subreg, or a label that must be kept.
        const IN_STRUCT = 1 << 0;
        /// `/v`: a volatile memory reference or asm, a user's variable, or an unsigned promotion.
        const VOLATILE = 1 << 1;
        /// `/u`: read-only memory, a const call, or a symbol in the constant pool.
        const UNCHANGING = 1 << 2;
        /// `/f`: a pointer, or an insn that sets up the frame.
        const FRAME_RELATED = 1 << 3;
        /// `/j`: a sibling call, or a jump between the hot and the cold section.
        const JUMP = 1 << 4;
        /// `/c`: memory that cannot trap, or a const or pure call that may not end.
        const CALL = 1 << 5;
        /// `/i`: the function's result register, a pure call, or a weak symbol.
        const RETURN_VAL = 1 << 6;
    }
}

impl RtxFlags {
    /// In the order of the bits, which is the order in which GCC prints them.
    const LETTERS: &[u8] = b"svufjci";

    pub(crate) fn from_letter(letter: u8) -> Option<Self> {
        let bit = Self::LETTERS.iter().position(|&other| other == letter)?;
        Self::from_bits(1 << bit)
    }
}

/// Prints as in a dump: `/v/f`.
impl fmt::Display for RtxFlags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for flag in self.iter() {
            let letter = Self::LETTERS[flag.bits().trailing_zeros() as usize];
            write!(f, "/{}", char::from(letter))?;
        }
        Ok(())
    }
}

/// A size or an offset that may depend on the vector length: `constant + scaled * x` for an `x`
/// that is known only at run time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct PolyInt {
    /// The value on the shortest vectors.
    pub constant: i64,
    /// What each further step of vector length adds.
    pub scaled: i64,
}

impl PolyInt {
    /// The value, if it is the same for every vector length.
    #[inline]
    pub fn to_constant(self) -> Option<i64> {
        if self.scaled == 0 { Some(self.constant) } else { None }
    }
}

impl From<i64> for PolyInt {
    fn from(constant: i64) -> Self {
        Self { constant, scaled: 0 }
    }
}

impl fmt::Display for PolyInt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_constant() {
            Some(constant) => constant.fmt(f),
            None => write!(f, "[{}, {}]", self.constant, self.scaled),
        }
    }
}

/// What a register stands for in the source. It never affects what the code does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RegAttrs {
    /// The pseudo that this register replaced.
    pub original: Option<RegNo>,
    /// The variable or source expression.
    pub source: Option<Text>,
    /// Where in that object the register's value starts.
    pub offset: PolyInt,
}

/// What is known about the object behind a memory reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemAttrs {
    /// The type-based alias set; 0 may alias anything.
    pub alias_set: i32,
    /// The variable or source expression.
    pub source: Option<Text>,
    /// Where in that object the access starts.
    pub offset: Option<PolyInt>,
    /// The size of the access in bytes.
    pub size: Option<PolyInt>,
    /// The alignment in bits.
    pub align: u32,
    /// The address space; 0 is the ordinary one.
    pub address_space: u32,
}

impl MemAttrs {
    /// Nothing is known.
    pub const UNKNOWN: Self =
        Self { alias_set: 0, source: None, offset: None, size: None, align: 1, address_space: 0 };

    /// Only what the mode implies is known.
    pub fn for_mode(mode: Mode) -> Self {
        let size = if mode.is_scalable() { None } else { mode.size() };
        let size = size.map(|size| i64::from(size).into());
        Self { size, align: 8, ..Self::UNKNOWN }
    }
}

bitflags::bitflags! {
    /// What GCC knows about a symbol. Targets use further bits.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct SymbolFlags: u32 {
        /// It names a function.
        const FUNCTION = 1 << 0;
        /// It binds within this module.
        const LOCAL = 1 << 1;
        /// It is in the small-data section.
        const SMALL = 1 << 2;
        /// The bits that hold the model of a thread-local symbol.
        const TLS_MODEL = 7 << 3;
        /// It is not defined in this file.
        const EXTERNAL = 1 << 6;
        /// It belongs to a block of objects that share an anchor.
        const HAS_BLOCK_INFO = 1 << 7;
        /// It is a section anchor.
        const ANCHOR = 1 << 8;
        const _ = !0;
    }
}

/// The contents of a `symbol_ref`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol<'a> {
    /// The assembler name. A leading `*` means that it takes no prefix.
    pub name: &'a str,
    /// How it binds.
    pub flags: SymbolFlags,
    /// Its declaration, with `#` for the address that GCC printed: `function_decl # puts`.
    pub decl: Option<&'a str>,
}

impl<'a> Symbol<'a> {
    /// A symbol with no declaration.
    pub fn new(name: &'a str, flags: SymbolFlags) -> Self {
        Self { name, flags, decl: None }
    }
}

/// How the printed elements of a `const_vector` give all its lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VectorEncoding {
    /// Every lane is listed.
    Full,
    /// The elements repeat for ever.
    Repeated,
    /// After the first `patterns` elements, the rest repeat for ever.
    RepeatedTail {
        /// How many series are interleaved.
        patterns: u16,
    },
    /// After the first `patterns` elements, each series goes on by its last step.
    Stepped {
        /// How many series are interleaved.
        patterns: u16,
    },
}

/// A value by which a host compiler finds its own object again. The library never looks into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HostHandle(pub NonZeroU64);
