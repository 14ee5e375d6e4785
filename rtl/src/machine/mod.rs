//! Facts about a machine's registers and calling convention, as data.

mod aarch64;
mod compare;
mod riscv;
mod unmodelled;
mod x86;

use std::sync::Arc;

pub use self::compare::CompareMode;
pub use self::unmodelled::Unmodelled;
use crate::{Mode, ModeClass, RegNo, RegSet};

/// The registers that stand between the hard ones and the pseudos until GCC lays out the frame.
pub(crate) const VIRTUAL_REGS: [&str; 6] = [
    "virtual-incoming-args",
    "virtual-stack-vars",
    "virtual-stack-dynamic",
    "virtual-outgoing-args",
    "virtual-cfa",
    "virtual-preferred-stack-boundary",
];

/// An instruction set that the library has facts for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Arch {
    /// x86-64 with the System V ABI.
    X86_64,
    /// 32-bit x86.
    I386,
    /// Little-endian AArch64.
    Aarch64,
    /// RV64GC with the `lp64d` ABI.
    Riscv64,
}

impl Arch {
    /// Every instruction set.
    pub const ALL: &[Self] = &[Self::X86_64, Self::I386, Self::Aarch64, Self::Riscv64];

    /// The name that `--target` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::X86_64 => "x86_64",
            Self::I386 => "i386",
            Self::Aarch64 => "aarch64",
            Self::Riscv64 => "riscv64",
        }
    }

    /// The instruction set called `name`.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|arch| arch.name() == name)
    }

    /// The machine, with its registers numbered as in GCC 11 to 13.
    pub fn machine(self) -> Arc<Machine> {
        Arc::new(match self {
            Self::X86_64 | Self::I386 => x86::machine(self),
            Self::Aarch64 => aarch64::machine(11),
            Self::Riscv64 => riscv::machine(),
        })
    }

    /// The machine in each of the ways in which releases of GCC number it, oldest first.
    pub(crate) fn releases(self) -> Vec<Machine> {
        match self {
            Self::X86_64 | Self::I386 => {
                vec![x86::machine(self), x86::machine(self).with_apx_regs()]
            }
            Self::Aarch64 => [11, 14, 15].map(aarch64::machine).into(),
            Self::Riscv64 => vec![riscv::machine()],
        }
    }
}

/// How much of a value one hard register holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RegWidth {
    /// So many bytes; a wider value goes on into the next registers.
    Bytes(u32),
    /// Any scalar or vector. Each part of a complex number or of a tuple takes a register.
    Whole,
}

/// One hard register.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HardReg {
    /// The name that dumps print; empty if the number is not in use.
    pub name: String,
    /// How much it holds.
    pub width: RegWidth,
}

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

/// A machine's registers and calling convention.
///
/// [`Arch::machine`] gives the known ones. To describe your own, add its registers and then fill
/// in their roles:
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
    /// The instruction set, if it is a known one.
    pub arch: Option<Arch>,
    /// What keeps its functions from being run or changed, if anything does.
    pub unmodelled: Option<Unmodelled>,
    /// The mode of a general register.
    pub word_mode: Mode,
    /// The mode of an address.
    pub pointer_mode: Mode,
    /// The hard registers, by number.
    pub regs: Vec<HardReg>,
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
    /// The condition-code register.
    pub flags_reg: Option<RegNo>,
    /// Its modes in which a test of `(compare a b)` means that test of the integers `a` and `b`.
    /// In any other, the machine may give the codes a meaning of its own.
    pub compare_modes: Vec<CompareMode>,
    /// The registers of the first integer arguments, in order.
    pub int_args: Vec<RegNo>,
    /// The registers of the first floating-point arguments, in order.
    pub float_args: Vec<RegNo>,
    /// Other registers that a caller may pass a value in, such as the static chain.
    pub other_args: Vec<RegNo>,
    /// The registers of an integer result, lowest part first.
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
    /// A machine with no registers, whose words and addresses have the mode `word_mode`.
    pub fn new(name: impl Into<String>, word_mode: Mode) -> Self {
        Self {
            name: name.into(),
            arch: None,
            unmodelled: None,
            word_mode,
            pointer_mode: word_mode,
            regs: Vec::new(),
            stack_pointer: None,
            frame_pointer: None,
            hard_frame_pointer: None,
            arg_pointer: None,
            link_reg: None,
            flags_reg: None,
            compare_modes: Vec::new(),
            int_args: Vec::new(),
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

    /// Adds hard registers with the next free numbers, and returns those.
    pub fn add_regs(
        &mut self,
        names: impl IntoIterator<Item = impl Into<String>>,
        width: RegWidth,
    ) -> Vec<RegNo> {
        let first = self.first_pseudo();
        self.regs.extend(names.into_iter().map(|name| HardReg { name: name.into(), width }));
        first.range(self.first_pseudo().0 - first.0).collect()
    }

    /// The machine of GCC 14 and later, if this is x86: they number sixteen more registers.
    #[must_use]
    pub fn with_apx_regs(mut self) -> Self {
        x86::add_apx_regs(&mut self);
        self
    }

    /// What is safe to say of a convention that is not known: it may change any register that is
    /// not the stack pointer or a stand-in for it, and ends the life of none.
    pub(crate) fn unknown_call_abi(&self) -> CallAbi {
        let pointers = [self.stack_pointer, self.frame_pointer, self.arg_pointer];
        let regs = RegNo(0).range(self.first_pseudo().0);
        let maybe_clobbered = regs.filter(|&reg| !pointers.contains(&Some(reg))).collect();
        CallAbi { clobbered: RegSet::new(), maybe_clobbered }
    }

    /// One more than the highest hard register: GCC's `FIRST_PSEUDO_REGISTER`.
    #[inline]
    pub fn first_pseudo(&self) -> RegNo {
        RegNo(self.regs.len() as u32)
    }

    /// The first pseudo after the virtual registers.
    #[inline]
    pub fn first_ordinary_pseudo(&self) -> RegNo {
        RegNo((self.regs.len() + VIRTUAL_REGS.len()) as u32)
    }

    /// Whether `reg` is a hard register.
    #[inline]
    pub fn is_hard(&self, reg: RegNo) -> bool {
        reg < self.first_pseudo()
    }

    /// The name of a hard or virtual register.
    #[inline]
    pub fn reg_name(&self, reg: RegNo) -> Option<&str> {
        match self.regs.get(reg.0 as usize) {
            Some(hard) if hard.name.is_empty() => None,
            Some(hard) => Some(&hard.name),
            None => VIRTUAL_REGS.get(reg.0 as usize - self.regs.len()).copied(),
        }
    }

    /// The hard or virtual register called `name`.
    pub fn find_reg(&self, name: &str) -> Option<RegNo> {
        RegNo(0).range(self.first_ordinary_pseudo().0).find(|&reg| self.reg_name(reg) == Some(name))
    }

    /// The size of a word in bytes.
    #[inline]
    pub fn word_size(&self) -> u32 {
        self.word_mode.size().unwrap_or(1)
    }

    /// The size of `mode` in bytes on this machine.
    #[inline]
    pub fn size_of(&self, mode: Mode) -> Option<u32> {
        let is_short_x87 = self.arch == Some(Arch::I386) && mode.element() == Mode::XF;
        mode.size().map(|size| if is_short_x87 { size / 16 * 12 } else { size })
    }

    /// How many registers a value of `mode` takes if it starts in `reg`. A pseudo holds anything.
    #[inline]
    pub fn reg_count(&self, reg: RegNo, mode: Mode) -> u32 {
        match self.regs.get(reg.0 as usize).map(|hard| hard.width) {
            None => 1,
            // Most values fit one register, and that takes no division to see.
            Some(RegWidth::Bytes(width))
                if mode.vectors() <= 1 && mode.size().is_some_and(|size| size <= width) =>
            {
                1
            }
            Some(width) => self.hard_reg_count(reg, width, mode),
        }
    }

    fn hard_reg_count(&self, reg: RegNo, width: RegWidth, mode: Mode) -> u32 {
        let count = match (width, mode.class()) {
            (_, ModeClass::Cc) => 1,
            (_, ModeClass::Vector) if mode.vectors() > 1 => mode.vectors(),
            (RegWidth::Bytes(width), _) => self.size_of(mode).unwrap_or(1).div_ceil(width.max(1)),
            (RegWidth::Whole, ModeClass::Complex) => 2,
            (RegWidth::Whole, _) if is_mask_pair(mode) => 2,
            // The widest single vector on x86 has 64 bytes; wider modes are groups of those.
            (RegWidth::Whole, ModeClass::Vector) => mode.size().unwrap_or(1).div_ceil(64),
            (RegWidth::Whole, _) => 1,
        };
        count.min(self.first_pseudo().0 - reg.0)
    }

    /// A mode that fills the hard register `reg` and no other; a word's if no integer mode does.
    pub fn raw_mode(&self, reg: RegNo) -> Mode {
        match self.regs.get(reg.0 as usize).map(|hard| hard.width) {
            Some(RegWidth::Bytes(width)) => {
                Mode::int(width.saturating_mul(8)).unwrap_or(self.word_mode)
            }
            _ => self.word_mode,
        }
    }

    /// The size of the pieces of a `mode` register that can be written without touching the rest.
    pub fn natural_size(&self, mode: Mode) -> u32 {
        match mode.size() {
            Some(_) if mode.is_scalable() && mode.element() == Mode::BI => 2,
            Some(_) if mode.is_scalable() => 16,
            Some(size) if is_mask_pair(mode) => size / 2,
            _ => self.word_size(),
        }
    }

    /// Whether writing the `outer` subreg of an `inner` register keeps some of its old value.
    pub fn is_partial_write(&self, outer: Mode, inner: Mode) -> bool {
        let (Some(outer_size), Some(inner_size)) = (self.size_of(outer), self.size_of(inner))
        else {
            // With a size unknown, saying that the old value stays live is the safe answer.
            return outer != inner;
        };
        // A scalable vector may be larger than its least size, and so than a fixed part of it.
        let may_grow = inner.is_scalable() && !outer.is_scalable();
        (inner_size > outer_size || may_grow) && inner_size > self.natural_size(inner)
    }
}

fn is_mask_pair(mode: Mode) -> bool {
    mode.class() == ModeClass::PartialInt && mode.name().starts_with("P2")
}

/// `prefix` followed by each of `numbers`.
fn numbered(prefix: &str, numbers: std::ops::Range<u32>) -> impl Iterator<Item = String> {
    numbers.map(move |number| format!("{prefix}{number}"))
}

/// The registers of `groups`, in one collection.
fn joined<T: FromIterator<RegNo>>(groups: &[&[RegNo]]) -> T {
    groups.iter().flat_map(|group| group.iter().copied()).collect()
}
