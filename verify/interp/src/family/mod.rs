//! What RTL does not say, and GCC cannot be asked: the meaning of each family's unspecs and block
//! operations. A machine's `port` selects its module. Any other port runs what plain RTL describes.

mod aarch64;
mod arm;
mod m68k;
mod mips;
mod neon;
mod riscv;
mod rs6000;
mod s390;
mod sh;
mod sparc;
mod vectors;
mod x86;
mod x86_vectors;
mod xtensa;

use rtlssa_rtl::{Code, Expr, Function, Machine, Mode, Stage, View};

pub(crate) use self::vectors::{LaneFunction, Vector, Vectors};
use crate::ops::Scalar;
use crate::ops::lanes::Lanes;
use crate::value::Value;

pub(crate) struct Family {
    /// What an unspec does. It gets the name without `UNSPEC_` or the like.
    unspec: fn(&str, Expr<'_>) -> Option<Meaning>,
    /// The extent of the operation on a block of memory that a pattern makes.
    pub(crate) block: for<'a> fn(Expr<'a>) -> Option<Block<'a>>,
    /// What a comparison of vectors or in a float mode gives if it holds: 1 or -1.
    pub(crate) vector_truth: Option<i8>,
    /// What a shift of a vector's lanes does with a count that is out of range, if that is known.
    pub(crate) lane_shifts: Option<LaneShifts>,
    /// What an operation on vectors does with the first operand of each of its operands, if its two
    /// levels of RTL do not mean what they say.
    pub(crate) nested: fn(Expr<'_>) -> Option<LaneFunction>,
    /// Whether the pattern of a call calls nothing, and only destroys what some registers have above
    /// their low 128 bits.
    pub(crate) is_vzeroupper: fn(Expr<'_>) -> bool,
    /// Whether a division by zero, or one that overflows, traps.
    pub(crate) division_traps: bool,
    /// The stage from which shift counts wrap although the machine file does not say so. Splitting
    /// drops the masks that the hardware applies anyway.
    pub(crate) shifts_wrap_from: Option<Stage>,
    /// Whether `XF` is the x87's format, and `TF` is IEEE's.
    pub(crate) has_known_long_double: bool,
    /// Whether floats may be computed with more precision than their mode has.
    pub(crate) has_excess_precision: fn(&Machine) -> bool,
    /// Whether a floating-point or vector register keeps a narrower value in its low bits.
    pub(crate) keeps_scalars_low: bool,
    /// If not, what such a register gives in the second mode, after this value was put there in the first.
    /// The same for condition codes that are read as an integer.
    pub(crate) reinterpret: fn(Value, Mode, Mode) -> Option<Value>,
    /// Whether the first operand of a `lo_sum` may have the low bits already, and they do not count.
    pub(crate) has_whole_high_parts: bool,
    /// Whether insns that are split after allocation count on this narrow value to be extended to the
    /// whole register, with zeros or with its sign as the machine's loads have it.
    pub(crate) fills_word: fn(Expr<'_>) -> bool,
    /// Whether they count on a narrow shift to the left to move the whole word.
    pub(crate) shifts_whole_words: bool,
    /// For a comparison whose RTL only stands for a test of whether two words have an equal byte in
    /// the same place, the exclusive or of those words.
    pub(crate) byte_test: for<'a> fn(Expr<'a>) -> Option<Expr<'a>>,
    /// Whether a store of zero to a block only orders the accesses around it.
    pub(crate) has_zero_ties: bool,
    /// Whether the first pseudo holds the address of the global offset table if no insn sets it.
    pub(crate) has_pic_pseudo: fn(&Machine) -> bool,
    /// Which of the machine's registers for floats an argument takes.
    pub(crate) float_passing: fn(&Machine) -> FloatPassing,
    /// Where a caller leaves room for the registers of arguments, if `va_start` finds it through a register of its own.
    pub(crate) save_area: Option<SaveArea>,
    /// Whether it is the prologue that saves the registers of a variadic function's arguments.
    pub(crate) prologue_saves_varargs: bool,
    /// How many bytes below the stack pointer are safe from signal handlers, if that is known.
    pub(crate) red_zone: fn(&Machine) -> Option<u64>,
    /// Whether a return may take its address straight from the stack, and not from the link register.
    pub(crate) may_return_without_link: bool,
    /// How many bits a callee keeps of a register that the usual convention saves only in part.
    pub(crate) partly_saved_bits: Option<u32>,
    /// The class of the registers that a late pass turns into a stack.
    pub(crate) register_stack_class: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LaneShifts {
    /// All bits are shifted out.
    Empty,
    /// The count is taken modulo the width of a lane.
    Wrap,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FloatPassing {
    Unknown,
    /// The first that is free, whatever integers there are.
    Apart,
    /// The same, and the next place for an integer stays empty.
    SkippingAWord,
    /// The one with the argument's own index, and the place for an integer stays empty.
    ByPosition,
}

/// The offsets from the caller's stack pointer at which a prologue saves the registers of arguments.
#[derive(Clone, Copy)]
pub(crate) struct SaveArea {
    /// The register that points into it until allocation.
    pub(crate) pointer: &'static str,
    pub(crate) pointer_offset: u64,
    pub(crate) int_offset: u64,
    pub(crate) float_offset: u64,
}

const GENERIC: Family = Family {
    unspec: |_, _| None,
    block: |_| None,
    vector_truth: None,
    lane_shifts: None,
    nested: |_| None,
    is_vzeroupper: |_| false,
    division_traps: false,
    shifts_wrap_from: None,
    has_known_long_double: false,
    has_excess_precision: |_| false,
    keeps_scalars_low: false,
    reinterpret: |_, _, _| None,
    has_whole_high_parts: false,
    fills_word: |_| false,
    shifts_whole_words: false,
    byte_test: |_| None,
    has_zero_ties: false,
    has_pic_pseudo: |_| false,
    float_passing: |_| FloatPassing::Unknown,
    save_area: None,
    prologue_saves_varargs: false,
    red_zone: |_| Some(0),
    may_return_without_link: false,
    partly_saved_bits: None,
    register_stack_class: None,
};

/// Without a module, it is not known how variadic arguments are saved.
const UNKNOWN: Family = Family { prologue_saves_varargs: true, red_zone: |_| None, ..GENERIC };

impl Family {
    pub(crate) fn of(machine: &Machine) -> &'static Self {
        match machine.port.as_str() {
            "aarch64" => &aarch64::FAMILY,
            "arm" => &arm::FAMILY,
            "i386" => &x86::FAMILY,
            "m68k" => &m68k::FAMILY,
            "mips" => &mips::FAMILY,
            "riscv" => &riscv::FAMILY,
            "rs6000" => &rs6000::FAMILY,
            "s390" => &s390::FAMILY,
            "sh" => &sh::FAMILY,
            "sparc" => &sparc::FAMILY,
            "xtensa" => &xtensa::FAMILY,
            _ => &UNKNOWN,
        }
    }

    /// The bits of its count that a shift of `width` bits looks at, if GCC may count on that.
    pub(crate) fn shift_mask(&self, func: &Function, width: u32) -> Option<u64> {
        if width > func.machine().word_size() * 8 {
            return None;
        }
        if self.shifts_wrap_from.is_some_and(|stage| func.stage() >= stage) {
            return Some(u64::from(width.max(32)) - 1);
        }
        func.machine().shift_mask(Mode::int(width)?)
    }

    /// Whether `pattern` is no instruction, but a part of a literal pool among the insns.
    pub(crate) fn is_pool_data(pattern: Expr<'_>) -> bool {
        let is_pool = |name: &str| name.starts_with("POOL") || name.starts_with("ALIGN");
        pattern.code() == Code::UnspecVolatile && unspec_name(pattern).is_some_and(is_pool)
    }

    /// What `expr` does, if it is an unspec that is known.
    pub(crate) fn meaning(&self, expr: Expr<'_>) -> Option<Meaning> {
        let name = unspec_name(expr)?;
        if let Some(meaning) = (self.unspec)(name, expr) {
            return Some(meaning);
        }
        // Ports agree on these names.
        match name {
            "BLOCKAGE" | "MEMORY_BLOCKAGE" | "FRAME_BLOCKAGE" | "MB" | "MEMORY_BARRIER" | "TIE"
            | "PRLG_STK" | "PROLOGUE_USE" => Some(Meaning::Barrier),
            "SP_SET" | "SSP_SET" => Some(Meaning::Constant(STACK_GUARD)),
            "SP_TEST" | "SSP_TEST" => Some(Meaning::TestGuard),
            _ => None,
        }
    }
}

/// The name of an unspec without its prefix, or its number if the dump gives no name.
fn unspec_name(expr: Expr<'_>) -> Option<&str> {
    let View::Unspec(name, _) = expr.view() else { return None };
    let mut prefixes = ["UNSPEC_", "UNSPECV_", "VUNSPEC_"].into_iter();
    Some(prefixes.find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name))
}

/// The real guard is the C library's secret, and any value serves.
pub(crate) const STACK_GUARD: u64 = 0x5eed_c0de_5afe_ba00;

/// What an unspec does with its operands.
///
/// Position-independent code runs as if the global offset table, and each point that it counts
/// offsets from, were at address zero.
#[derive(Clone, Copy)]
pub(crate) enum Meaning {
    /// It only keeps the compiler or the processor from reordering code.
    Barrier,
    /// The distance to the entry of a literal pool at the label that is its first operand.
    PoolOffset,
    /// Where the address space with this number starts in the usual one.
    AddressSpace(u32),
    /// It gives the operand with this index, and the others do not count.
    Operand(usize),
    /// It gives the address of the first symbol or label in it, plus what is added to that.
    Symbol,
    /// It gives this value whatever its operands are.
    Constant(u64),
    /// It gives a value that is only ever saved and restored.
    Junk,
    /// It gives the slot of its first operand in the global offset table.
    GotSlot,
    /// The same for a plain symbol. Any other operand is an offset, which it gives as it is.
    OffsetOrGotSlot,
    /// It compares its first operand with the stack protector's guard.
    TestGuard,
    /// It gives a remainder above its quotient, or the high half of a product above the low one.
    TwoResults,
    /// It loads so many bytes from the block that is its first operand, into its top bits.
    LoadBlock(u32),
    /// It stores its first operand at the start of the block that it sets.
    StoreBlock,
    /// It stores its operand and the registers that its pattern uses, in order, at the start of
    /// the block that it sets.
    PushRegisters,
    /// It makes the stack pointer the frame pointer, and adds its operand to the stack pointer.
    NewWindow,
    /// It gives the address of the first byte in the block that is its second operand which equals
    /// its third.
    FindByte,
    /// It gives the address in the block that is its first operand at which the copy of the string in
    /// its second ends. The third is the byte that ends a string.
    CopiedUntil,
    /// It is no instruction, but so many bytes of a literal pool.
    PoolEntry(u32),
    /// It maps each float.
    Round(fn(f64) -> f64),
    /// It combines each pair of floats.
    FloatPair(fn(f64, f64) -> f64),
    /// It picks from the lanes of two vectors, given a lane and their number.
    Permute(fn(u32, u32) -> u32),
    /// It applies this operation of RTL to each lane.
    Unary(Code),
    /// Each lane of it is this function of its operands, which may be of any width.
    Lane(LaneFunction),
    /// It is an integer with one bit for each lane of its first operand, which this function gives.
    Mask(LaneFunction),
    /// It loads or stores the lanes of its second operand in which its first is negative.
    MaskedMove,
    /// It stores the lanes of its first operand for which its third has a one.
    MaskedStore,
    /// It loads the lanes that a mask selects, and takes the others from its first operand.
    Gather,
    /// It stores the lanes of its second operand that its first selects.
    Scatter,
    /// It is an address for each lane: a base, plus a vector of indices times a scale.
    LaneAddresses,
    /// It is a function of its operands' values, which gives `None` if they do not suit it.
    Compute(fn(Operands<'_>) -> Option<Value>),
}

/// The evaluated operands of an unspec.
#[derive(Clone, Copy)]
pub(crate) struct Operands<'v> {
    /// The mode of the unspec itself.
    pub(crate) mode: Mode,
    /// The lanes of the first operand that has a mode. Lane 0 is the least significant.
    pub(crate) lanes: Option<Lanes>,
    pub(crate) values: &'v [Value],
    pub(crate) is_big_endian: bool,
}

impl Operands<'_> {
    pub(crate) fn get(self, index: usize) -> Option<Value> {
        self.values.get(index).copied()
    }

    fn scalar(self) -> Option<Scalar> {
        Some(self.lanes?.scalar)
    }

    /// A result of which any bit may depend on any bit of the operands.
    fn result(self, value: Value) -> Option<Value> {
        Some(value.undefined_if(self.values.iter().any(|operand| !operand.is_defined())))
    }
}

/// The number of ones in each byte of the first operand.
fn ones_in_bytes(operands: Operands<'_>) -> Option<Value> {
    let bytes = operands.get(0)?.bits.to_le_bytes().map(|byte| byte.count_ones() as u8);
    operands.result(Value::new(u128::from_le_bytes(bytes)))
}

/// An operation on a block of memory.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub(crate) length: Length<'a>,
    /// What it stores again and again, if it does not read memory.
    pub(crate) filler: Option<Expr<'a>>,
    /// How many bytes it reads before it writes them, which shows if the blocks overlap.
    pub(crate) step: u32,
}

/// How many bytes a [`Block`] has.
#[derive(Clone, Copy)]
pub(crate) enum Length<'a> {
    /// As many as lie before this address.
    Until(Expr<'a>),
    /// The low word of this value.
    Bytes(Expr<'a>),
    /// As many as the source has up to and with the first that is this byte.
    String(Expr<'a>),
    /// One more than the low byte of this value.
    OneMoreThanByte(Expr<'a>),
}

/// The operands of the `use`s in `pattern`.
pub(crate) fn used(pattern: Expr<'_>) -> impl Iterator<Item = Expr<'_>> {
    pattern.effects().filter(|effect| effect.code() == Code::Use).map(|effect| effect.operand(0))
}
