//! All that the library knows of a target, as data. GCC itself writes it: see `rtl/machines`.

mod arguments;
mod bundled;
mod compare;
pub mod exporter;
mod facts;
mod file;
mod modes;
mod registers;
mod subreg;
mod unmodelled;

use std::sync::Arc;

pub use self::arguments::{ArgumentPlace, ArgumentPlaces, LastReg, PairPassing, Passing};
pub use self::bundled::Arch;
pub use self::compare::{CompareMode, FlagsMeaning};
pub use self::facts::{Arithmetic, Assembler, CompilerInfo, Order, Stack, Types};
pub use self::file::MachineError;
use self::modes::ModeTable;
use self::registers::ModeChanges;
pub(crate) use self::registers::VIRTUAL_REGS;
pub use self::registers::{HardReg, RegClass, RegKind, RegWidth};
pub use self::unmodelled::Unmodelled;
use crate::{Mode, RegNo, RegSet};

/// What a call does to the registers that its pattern does not mention.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CallAbi {
    /// Registers whose values are lost.
    pub clobbered: RegSet,
    /// Registers that may survive, in part or whole. A value that the code reads after the call
    /// did survive, but no new use may count on that.
    pub maybe_clobbered: RegSet,
}

impl CallAbi {
    /// Whether the call can change any part of `reg`.
    #[inline]
    pub fn may_clobber(&self, reg: RegNo) -> bool {
        self.clobbered.contains(reg) || self.maybe_clobbered.contains(reg)
    }
}

/// A target: its registers, its byte order, its modes and its conventions.
///
/// [`Arch::machine`] gives the bundled ones, and [`Machine::from_toml`] reads what
/// `rtlssa-dump machine` wrote of any GCC. To make one up, add its registers and then fill in their
/// roles:
///
/// ```
/// use rtlssa_rtl::{Machine, Mode, RegNo, RegWidth};
///
/// let mut machine = Machine::new("toy", Mode::HI);
/// let regs = machine.add_regs(["a", "b", "c", "sp"], RegWidth::Bytes(2));
/// machine.stack_pointer = Some(regs[3]);
/// machine.int_args = vec![regs[0], regs[1]];
/// machine.int_results = vec![regs[0]];
/// machine.call_abis[0].clobbered.extend([regs[0], regs[1]]);
///
/// assert_eq!(machine.reg_count(regs[0], Mode::SI), 2);
/// assert_eq!(machine.first_pseudo(), RegNo(4));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Machine {
    /// What messages call the machine.
    pub name: String,
    /// Which bundled machine it is, if it is one.
    pub arch: Option<Arch>,
    /// GCC's folder for the target under `gcc/config`, such as `rs6000`; empty if there is none.
    pub port: String,
    /// The compiler that the facts come from.
    pub compiler: CompilerInfo,
    /// What keeps its functions from being run or changed, if anything does.
    pub unmodelled: Option<Unmodelled>,
    /// The mode of a general register.
    pub word_mode: Mode,
    /// The mode of an address.
    pub pointer_mode: Mode,
    /// The order of bytes, words and bits.
    pub order: Order,
    /// What comparisons give, and how shifts and narrow operations work.
    pub arithmetic: Arithmetic,
    /// C's types.
    pub types: Types,
    /// The layout of the stack.
    pub stack: Stack,
    /// How its assembly files spell data.
    pub assembler: Assembler,
    modes: Arc<ModeTable>,
    /// The hard registers, by number.
    pub regs: Vec<HardReg>,
    cannot_change: Arc<[ModeChanges]>,
    /// The classes that constraints name, in the order of their names.
    pub reg_classes: Vec<RegClass>,
    /// The registers that the allocator never uses.
    pub fixed_regs: RegSet,
    /// The stack pointer.
    pub stack_pointer: Option<RegNo>,
    /// The stand-in for the base of the locals, which register allocation removes.
    pub frame_pointer: Option<RegNo>,
    /// The real register that points to the frame when one is needed.
    pub hard_frame_pointer: Option<RegNo>,
    /// The stand-in for the base of the stack arguments, which register allocation removes.
    pub arg_pointer: Option<RegNo>,
    /// The register in which a function finds its return address.
    pub link_reg: Option<RegNo>,
    /// The register that points to the global offset table, if one is set aside for that.
    pub pic_reg: Option<RegNo>,
    /// The register in which a nested function finds its parent's frame.
    pub static_chain: Option<RegNo>,
    /// The condition-code register, if there is just one.
    pub flags_reg: Option<RegNo>,
    /// Its modes in which a test of `(compare a b)` means that test of the integers `a` and `b`.
    /// In any other, the machine may give the codes a meaning of its own.
    pub compare_modes: Vec<CompareMode>,
    /// The modes of condition codes in which it compares floats. Some may serve integers too.
    pub float_compare_modes: Vec<Mode>,
    /// Those in which `ltu` of `(compare (plus a b) a)` asks whether the sum carried.
    pub carry_modes: Vec<Mode>,
    /// What some modes of the condition codes mean: see [`Self::flags_meaning`].
    pub flags_meanings: Vec<(Mode, FlagsMeaning)>,
    /// The registers of the first integer arguments, in order.
    pub int_args: Vec<RegNo>,
    /// Where the other integer arguments go, if the convention is of a usual kind.
    pub passing: Option<Passing>,
    /// The registers of the first floating-point arguments, in order.
    pub float_args: Vec<RegNo>,
    /// Other registers that a caller may pass a value in, such as the static chain.
    pub other_args: Vec<RegNo>,
    /// The registers of an integer result, starting with that of a one-word result.
    pub int_results: Vec<RegNo>,
    /// The registers of other results.
    pub float_results: Vec<RegNo>,
    /// The registers that a call through `__builtin_apply` sets, as its result's type is unknown.
    pub untyped_results: Vec<RegNo>,
    /// The registers in which a landing pad finds the exception.
    pub eh_data: Vec<RegNo>,
    /// The registers that a function gives back as it found them.
    pub callee_saved: RegSet,
    /// The calling conventions. The first is the usual one, and is always there.
    pub call_abis: Vec<CallAbi>,
    /// The unspec by which a call names its convention, as an index into `call_abis`.
    pub call_abi_unspec: Option<String>,
    /// How far to the left that index stands in the unspec's operand. Where the release of GCC is
    /// in doubt, there is one for each that it may be.
    pub call_abi_shifts: Vec<u32>,
}

impl Machine {
    /// A little-endian machine with no registers, whose words and addresses have the mode `word_mode`.
    pub fn new(name: impl Into<String>, word_mode: Mode) -> Self {
        Self {
            name: name.into(),
            arch: None,
            port: String::new(),
            compiler: CompilerInfo::default(),
            unmodelled: None,
            word_mode,
            pointer_mode: word_mode,
            order: Order::default(),
            arithmetic: Arithmetic::default(),
            types: Types::usual(word_mode.size().unwrap_or(1) * 8),
            stack: Stack::default(),
            assembler: Assembler::default(),
            modes: Arc::default(),
            regs: Vec::new(),
            cannot_change: Arc::default(),
            reg_classes: Vec::new(),
            fixed_regs: RegSet::new(),
            stack_pointer: None,
            frame_pointer: None,
            hard_frame_pointer: None,
            arg_pointer: None,
            link_reg: None,
            pic_reg: None,
            static_chain: None,
            flags_reg: None,
            compare_modes: Vec::new(),
            float_compare_modes: Vec::new(),
            carry_modes: Vec::new(),
            flags_meanings: Vec::new(),
            int_args: Vec::new(),
            passing: None,
            float_args: Vec::new(),
            other_args: Vec::new(),
            int_results: Vec::new(),
            float_results: Vec::new(),
            untyped_results: Vec::new(),
            eh_data: Vec::new(),
            callee_saved: RegSet::new(),
            call_abis: vec![CallAbi::default()],
            call_abi_unspec: None,
            call_abi_shifts: vec![0],
        }
    }

    /// What is safe to say of a convention that is not known: it may change any register that is
    /// not the stack pointer or a stand-in for it, and ends the life of none.
    pub(crate) fn unknown_call_abi(&self) -> CallAbi {
        let pointers = [self.stack_pointer, self.frame_pointer, self.arg_pointer];
        let regs = RegNo(0).range(self.first_pseudo().0);
        let maybe_clobbered = regs.filter(|&reg| !pointers.contains(&Some(reg))).collect();
        CallAbi { clobbered: RegSet::new(), maybe_clobbered }
    }
}
