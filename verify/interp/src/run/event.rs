//! What an observer of a run is shown.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Insn, RegNo};

use crate::value::{MAX_WIDTH, Value};

/// One step of a run, for [`Interpreter::observe`](crate::Interpreter::observe).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'e> {
    /// The run starts. It starts again if an argument turns out to need extending.
    Start,
    /// Control enters a block of the function that is running.
    Block(BlockId),
    /// An instruction is about to run, with these values in the registers.
    Insn(Insn<'e>, Registers<'e>),
    /// That instruction reads memory. A wide access comes in pieces of 16 bytes.
    Load {
        /// The first byte.
        address: u64,
        /// How many bytes.
        size: u32,
    },
    /// That instruction writes memory.
    Store {
        /// The first byte.
        address: u64,
        /// How many bytes.
        size: u32,
    },
}

/// The registers of the function that is running.
#[derive(Clone, Copy, Debug)]
pub struct Registers<'e>(pub(super) &'e [Value]);

impl Registers<'_> {
    /// The low `bits` of one register, if they are all defined.
    pub fn low_bits(self, reg: RegNo, bits: u32) -> Option<u128> {
        if !(1..=MAX_WIDTH).contains(&bits) {
            return None;
        }
        self.0.get(reg.0 as usize)?.truncate(bits).defined_bits()
    }
}
