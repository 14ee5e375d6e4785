//! What is known of a translation unit beyond the dump of one function.

mod callees;
mod types;

use rtlssa_rtl::{Code, Function, Insn, RegNo, RegSet};

use self::callees::Callees;
pub(crate) use self::callees::{known_callee, surely_destroyed};
use self::types::{Parameter, Types};
use crate::Data;

/// Facts about a translation unit, on which GCC's passes rely. The default one knows none.
///
/// ```
/// use rtlssa_interp::{Data, Unit};
/// use rtlssa_rtl::Arch;
///
/// let data = Data::from_assembly(".section .rodata\n.LC0:\n.long 1, 2\n", Arch::X86_64)?;
/// assert_eq!(Unit::new().with_data(data).constant(".LC0", 4, 4), Some(2));
/// # Ok::<(), rtlssa_interp::DataError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Unit {
    data: Option<Data>,
    callees: Callees,
    types: Types,
    has_rounding_math: bool,
    keeps_dead_exceptions: bool,
    /// Whether GCC may take it that no float is a NaN or an infinity.
    pub(crate) has_finite_math: bool,
    /// Whether it may round otherwise, or lose the sign of a zero.
    pub(crate) has_inexact_math: bool,
}

/// A caller has extended the argument in `reg`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Promotion {
    /// The register at the entry.
    pub reg: RegNo,
    /// The width of the argument's type. It is 1 for a `bool`.
    pub bits: u32,
    /// Whether the extension copies the sign.
    pub is_signed: bool,
    /// The width that it is extended to. Nothing is known of the bits above.
    pub to_bits: u32,
}

impl Unit {
    /// A unit of which nothing is known.
    pub fn new() -> Self {
        Self::default()
    }

    /// Supplies the variables and constants of the unit's assembly.
    #[must_use]
    pub fn with_data(self, data: Data) -> Self {
        Self { data: Some(data), ..self }
    }

    /// Learns the types of parameters from the compilation's `-fdump-tree-optimized`.
    pub fn add_trees(&mut self, trees: &str) {
        self.types.add_trees(trees);
    }

    /// Learns what the names of types in the trees stand for, from the output of `gcc -E`.
    pub fn add_typedefs(&mut self, preprocessed: &str) {
        self.types.add_typedefs(preprocessed);
    }

    /// Heeds `-frounding-math`, `-ffast-math` and its parts, and `-fno-delete-dead-exceptions` among the compiler's options.
    pub fn add_options(&mut self, options: impl IntoIterator<Item = impl AsRef<str>>) {
        for option in options {
            match option.as_ref() {
                "-frounding-math" => self.has_rounding_math = true,
                "-fno-rounding-math" => self.has_rounding_math = false,
                "-ffast-math" | "-Ofast" => {
                    self.has_rounding_math = false;
                    self.has_finite_math = true;
                    self.has_inexact_math = true;
                }
                "-fno-fast-math" => {
                    self.has_finite_math = false;
                    self.has_inexact_math = false;
                }
                "-ffinite-math-only" => self.has_finite_math = true,
                "-fno-finite-math-only" => self.has_finite_math = false,
                "-funsafe-math-optimizations"
                | "-fassociative-math"
                | "-freciprocal-math"
                | "-fno-signed-zeros" => self.has_inexact_math = true,
                "-fno-delete-dead-exceptions" => self.keeps_dead_exceptions = true,
                "-fdelete-dead-exceptions" => self.keeps_dead_exceptions = false,
                _ => {}
            }
        }
    }

    /// Whether the program may change the rounding mode.
    pub fn has_rounding_math(&self) -> bool {
        self.has_rounding_math
    }

    /// Whether an insn that may throw has to stay although its result is not needed.
    pub fn keeps_dead_exceptions(&self) -> bool {
        self.keeps_dead_exceptions
    }

    /// Learns which registers `func` destroys, from its last version. The order does not matter.
    pub fn add_final(&mut self, func: &Function) {
        self.callees.add(func);
    }

    /// The variables and constants.
    pub fn data(&self) -> Option<&Data> {
        self.data.as_ref()
    }

    /// The registers that `call` destroys. Under `-fipa-ra` they may be fewer than its convention
    /// says. It is `None` if that depends on a function which has not been added.
    pub fn destroyed_by(&self, call: Insn<'_>) -> Option<RegSet> {
        self.callees.destroyed_by(call)
    }

    /// How callers extend those arguments of `func` whose types are known, or of which the function
    /// [tells](Function::promotion_at_entry).
    pub fn promotions(&self, func: &Function) -> Vec<Promotion> {
        let parameters = self.types.parameters(func).into_iter();
        let promotion = |parameter| match parameter {
            Parameter::Promoted(promotion) => Some(promotion),
            Parameter::Unknown(_) => None,
        };
        let mut promotions: Vec<_> = parameters.filter_map(promotion).collect();
        for &reg in &func.machine().int_args {
            if let Some(promised) = func.promotion_at_entry(reg)
                && let (Some(bits), Some(to_bits)) =
                    (promised.from.int_bits(), promised.to.int_bits())
                && promotions.iter().all(|known| known.reg != reg)
            {
                let is_signed = promised.code == Code::SignExtend;
                promotions.push(Promotion { reg, bits, is_signed, to_bits });
            }
        }
        promotions
    }

    /// Whether `func`, or a function that may have been inlined into it, has a `restrict` pointer.
    pub fn may_have_restrict(&self, func: &Function) -> bool {
        self.types.may_have_restrict(func)
    }

    /// Whether the trees suggest that the pointers named `a` and `b` point to different types.
    pub(crate) fn may_have_different_types(&self, func: &Function, a: &str, b: &str) -> bool {
        self.types.may_differ(func, a, b)
    }

    /// The registers of the arguments that callers may have extended, as their types are not known.
    pub(crate) fn untyped_arguments(&self, func: &Function) -> Vec<RegNo> {
        let parameters = self.types.parameters(func).into_iter();
        let untyped = |parameter| match parameter {
            Parameter::Promoted(_) => None,
            Parameter::Unknown(reg) => Some(reg),
        };
        parameters.filter_map(untyped).collect()
    }

    /// The `size` bytes at `offset` from `symbol`, if they are read-only. There are at most 16.
    pub fn constant(&self, symbol: &str, offset: i64, size: u32) -> Option<u128> {
        let data = self.data.as_ref()?;
        if !data.defines(symbol) || size > 16 {
            return None;
        }
        let address = data.address(symbol).wrapping_add_signed(offset);
        // The addresses that a run gives to symbols mean nothing outside it.
        if !data.is_read_only(address) || data.has_relocation(address, size) {
            return None;
        }
        data.read(address, size)?.defined_bits()
    }
}
