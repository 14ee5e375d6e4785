//! What a text leaves open about its machine.

use std::fmt;

use crate::{Arch, Function};

/// A fact about a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MachineFact {
    /// Which instructions there are, as with ARM and Thumb.
    InstructionSet,
    /// The size of a word.
    WordSize,
    /// Which byte of a value comes first.
    ByteOrder,
    /// Where arguments are passed, and what calls keep.
    Convention,
}

bitflags::bitflags! {
    /// What one may want of a function.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Purposes: u8 {
        /// Its liveness and its SSA form.
        const DATAFLOW = 1;
        /// What its insns compute, as for the evolutions and the counts of its loops.
        const VALUES = 1 << 1;
        /// To match its insns with the machine's patterns.
        const RECOG = 1 << 2;
        /// To change its insns.
        const CHANGES = 1 << 3;
        /// To call it with some arguments.
        const RUN = 1 << 4;
    }
}

/// A fact about the machine that a function's text does not show, and that matters to it. The
/// reader has taken the likeliest machine. Naming one settles the question.
///
/// ```
/// use rtlssa_rtl::{MachineFact, Purposes};
///
/// // `dx` holds the third argument in System V, and the second on Windows.
/// let func = rtlssa_rtl::read_str("(set (reg:DI 0 ax) (reg:DI 1 dx))")?.remove(0);
/// let question = func.open_questions(Purposes::RUN).next().unwrap();
/// assert_eq!(question.fact, MachineFact::Convention);
/// assert_eq!(question.others[0].name(), "x86_64_windows");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct OpenQuestion {
    /// What is not known.
    pub fact: MachineFact,
    /// What depends on it.
    pub matters_to: Purposes,
    /// The machine that was taken.
    pub taken: Arch,
    /// The bundled machines that fit as well. There are none if any does, or if the other answer is
    /// one that no bundled machine has.
    pub others: Vec<Arch>,
}

impl Function {
    /// What the text left open about the machine, as far as it matters to any of `purposes`.
    pub fn open_questions(&self, purposes: Purposes) -> impl Iterator<Item = &OpenQuestion> {
        self.questions.iter().filter(move |question| question.matters_to.intersects(purposes))
    }
}

impl fmt::Display for MachineFact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InstructionSet => "the instruction set",
            Self::WordSize => "the word size",
            Self::ByteOrder => "the byte order",
            Self::Convention => "the calling convention",
        })
    }
}

/// Names the fact, and the option of `rtlssa-dump` that settles it.
impl fmt::Display for OpenQuestion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the text does not show {}", self.fact)?;
        let taken = self.taken.name();
        if self.fact == MachineFact::ByteOrder {
            let is_big = self.taken.machine().order.bytes_big_endian;
            write!(f, ", so {}-endian is assumed", if is_big { "big" } else { "little" })?;
            if self.others.is_empty() {
                return write!(f, "; --target {taken} confirms that");
            }
        } else if self.others.is_empty() {
            return f.write_str(", as it names no hard register; give --target");
        }
        write!(f, "; give --target {taken}")?;
        for other in &self.others {
            write!(f, " or --target {}", other.name())?;
        }
        Ok(())
    }
}
