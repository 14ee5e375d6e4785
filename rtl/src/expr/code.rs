//! Expression codes.

use std::fmt;

/// The families that GCC sorts codes into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CodeClass {
    /// A register, a memory reference or the like.
    Object,
    /// A value that is known before the program runs.
    Constant,
    /// Arithmetic on one operand.
    Unary,
    /// Arithmetic on two operands whose order matters.
    Binary,
    /// Arithmetic on two operands whose order does not.
    Commutative,
    /// A test of two operands.
    Comparison,
    /// Arithmetic on three operands.
    Ternary,
    /// The extraction of a bit-field.
    BitField,
    /// An address that changes its register.
    AutoInc,
    /// Anything else, effects included.
    Extra,
}

/// What an expression holds, and so how it is stored, read and printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Fixed0,
    Fixed1,
    Fixed2,
    Fixed3,
    List,
    Link,
    Int,
    WideInt,
    PolyInt,
    Vector,
    Reg,
    Subreg,
    Mem,
    Label,
    Symbol,
    String,
    Unspec,
    AsmInput,
    AsmOperands,
    DiffTable,
    VarLocation,
    /// Text that is kept as it was printed.
    Verbatim,
}

impl Format {
    #[inline]
    pub(crate) const fn has_list(self) -> bool {
        matches!(
            self,
            Self::List | Self::Vector | Self::Unspec | Self::AsmOperands | Self::DiffTable
        )
    }

    /// How many of a node's slots are operands, unless the operands are in a list.
    const fn inline_operands(self) -> Option<u8> {
        match self {
            Self::Fixed1 | Self::Subreg | Self::Mem | Self::VarLocation => Some(1),
            Self::Fixed2 | Self::Link => Some(2),
            Self::Fixed3 => Some(3),
            _ if self.has_list() => None,
            _ => Some(0),
        }
    }
}

macro_rules! codes {
    ($($code:ident $name:literal $format:ident $class:ident $doc:literal,)*) => {
        /// What an expression is or does.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $(#[doc = $doc] $code,)*
        }

        impl Code {
            /// Every code.
            pub const ALL: &[Self] = &[$(Self::$code),*];

            /// The name that dumps use.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$code => $name,)*
                }
            }

            /// The code that dumps call `name`.
            #[inline]
            pub fn from_name(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$code),)*
                    _ => None,
                }
            }

            /// The code's family.
            #[inline]
            pub const fn class(self) -> CodeClass {
                // A table, as a `match` of this size is not inlined.
                const CLASSES: &[CodeClass] = &[$(CodeClass::$class),*];
                CLASSES[self as usize]
            }

            #[inline]
            pub(crate) const fn format(self) -> Format {
                const FORMATS: &[Format] = &[$(Format::$format),*];
                FORMATS[self as usize]
            }

            /// How many of a node's slots are operands, unless the operands are in a list.
            #[inline]
            pub(crate) const fn inline_operands(self) -> Option<u8> {
                const COUNTS: &[Option<u8>] = &[$(Format::$format.inline_operands()),*];
                COUNTS[self as usize]
            }
        }
    };
}

codes! {
    Nil "nil" Fixed0 Extra "The absence of an expression, printed as `(nil)`.",
    Unknown "UnKnown" Fixed0 Extra "A placeholder for a value that GCC has lost track of.",
    Value "value" Verbatim Object "A value number, seen in pass chatter.",
    DebugExpr "debug_expr" Verbatim Object "A debug temporary.",
    ExprList "expr_list" Link Extra "A link of a list of expressions.",
    InsnList "insn_list" Link Extra "A link of a list of insns.",
    IntList "int_list" Link Extra "A link of a list of integers.",
    Sequence "sequence" List Extra "Patterns that run one after another.",
    CondExec "cond_exec" Fixed2 Extra "A condition, and a pattern that runs only if it holds.",
    Parallel "parallel" List Extra "Effects that happen at once: all reads come before any write.",
    AsmInput "asm_input" AsmInput Extra "A basic asm, or the constraint of an asm's input.",
    AsmOperands "asm_operands" AsmOperands Extra "One output of an extended asm.",
    Unspec "unspec" Unspec Extra "An operation that only the target understands.",
    UnspecVolatile "unspec_volatile" Unspec Extra "The same, with side effects.",
    AddrVec "addr_vec" List Extra "A jump table of addresses.",
    AddrDiffVec "addr_diff_vec" DiffTable Extra "A jump table of offsets. The operands are the base, the entries, the least and the greatest.",
    Prefetch "prefetch" Fixed3 Extra "A hint that an address will be read or written.",
    Set "set" Fixed2 Extra "An assignment of the second operand to the first.",
    Use "use" Fixed1 Extra "A read with no other effect.",
    Clobber "clobber" Fixed1 Extra "A write of a value that nothing may rely on.",
    Call "call" Fixed2 Extra "A call of the function in a memory reference.",
    Return "return" Fixed0 Extra "A return that includes the epilogue.",
    SimpleReturn "simple_return" Fixed0 Extra "A bare return.",
    EhReturn "eh_return" Fixed0 Extra "A return to an exception handler.",
    TrapIf "trap_if" Fixed2 Extra "A trap, if the condition holds.",
    ConstInt "const_int" Int Constant "An integer, sign-extended from the mode that its context gives it.",
    ConstWideInt "const_wide_int" WideInt Constant "An integer that needs more than 64 bits.",
    ConstPolyInt "const_poly_int" PolyInt Constant "An integer that depends on the vector length.",
    ConstFixed "const_fixed" Verbatim Constant "A fixed-point number.",
    ConstDouble "const_double" Verbatim Constant "A floating-point number.",
    ConstVector "const_vector" Vector Constant "A vector of constants.",
    ConstString "const_string" String Object "A string, in debug information.",
    Const "const" Fixed1 Constant "Arithmetic that the linker or the assembler will do.",
    Pc "pc" Fixed0 Object "The program counter.",
    Cc0 "cc0" Fixed0 Object "The condition codes of some ports before GCC 12. They are no register, and only the next insn reads them.",
    Reg "reg" Reg Object "A hard, virtual or pseudo register.",
    Scratch "scratch" Fixed0 Object "A register still to be chosen, used by one insn.",
    Subreg "subreg" Subreg Extra "A part of a value, or the value in a wider mode.",
    StrictLowPart "strict_low_part" Fixed1 Extra "A destination that leaves the rest of its register alone.",
    Concat "concat" Fixed2 Object "A value held in two parts.",
    Concatn "concatn" List Object "A value held in many parts.",
    Mem "mem" Mem Object "The memory at an address.",
    LabelRef "label_ref" Label Constant "The address of a label.",
    SymbolRef "symbol_ref" Symbol Constant "The address of a symbol.",
    IfThenElse "if_then_else" Fixed3 Ternary "The second operand if the first holds, else the third.",
    Compare "compare" Fixed2 Binary "The condition codes that subtracting would give.",
    Plus "plus" Fixed2 Commutative "Addition.",
    Minus "minus" Fixed2 Binary "Subtraction.",
    Neg "neg" Fixed1 Unary "Negation.",
    Mult "mult" Fixed2 Commutative "Multiplication.",
    SsMult "ss_mult" Fixed2 Commutative "Multiplication with signed saturation.",
    UsMult "us_mult" Fixed2 Commutative "Multiplication with unsigned saturation.",
    SmulHighpart "smul_highpart" Fixed2 Commutative "The high half of a signed product.",
    UmulHighpart "umul_highpart" Fixed2 Commutative "The high half of an unsigned product.",
    Div "div" Fixed2 Binary "Signed or floating-point division.",
    SsDiv "ss_div" Fixed2 Binary "Division with signed saturation.",
    UsDiv "us_div" Fixed2 Binary "Division with unsigned saturation.",
    Mod "mod" Fixed2 Binary "The signed remainder.",
    Udiv "udiv" Fixed2 Binary "Unsigned division.",
    Umod "umod" Fixed2 Binary "The unsigned remainder.",
    And "and" Fixed2 Commutative "Bitwise and.",
    Ior "ior" Fixed2 Commutative "Bitwise or.",
    Xor "xor" Fixed2 Commutative "Bitwise exclusive or.",
    Not "not" Fixed1 Unary "Bitwise complement.",
    Ashift "ashift" Fixed2 Binary "A shift to the left.",
    Rotate "rotate" Fixed2 Binary "A rotation to the left.",
    Ashiftrt "ashiftrt" Fixed2 Binary "A shift to the right that copies the sign.",
    Lshiftrt "lshiftrt" Fixed2 Binary "A shift to the right that brings in zeros.",
    Rotatert "rotatert" Fixed2 Binary "A rotation to the right.",
    Smin "smin" Fixed2 Commutative "The signed minimum.",
    Smax "smax" Fixed2 Commutative "The signed maximum.",
    Umin "umin" Fixed2 Commutative "The unsigned minimum.",
    Umax "umax" Fixed2 Commutative "The unsigned maximum.",
    PreDec "pre_dec" Fixed1 AutoInc "An address register, lowered by the access's size first.",
    PreInc "pre_inc" Fixed1 AutoInc "An address register, raised by the access's size first.",
    PostDec "post_dec" Fixed1 AutoInc "An address register, lowered by the access's size afterwards.",
    PostInc "post_inc" Fixed1 AutoInc "An address register, raised by the access's size afterwards.",
    PreModify "pre_modify" Fixed2 AutoInc "An address register, set to the second operand first.",
    PostModify "post_modify" Fixed2 AutoInc "An address register, set to the second operand afterwards.",
    Ne "ne" Fixed2 Comparison "Not equal.",
    Eq "eq" Fixed2 Comparison "Equal.",
    Ge "ge" Fixed2 Comparison "Greater or equal, signed.",
    Gt "gt" Fixed2 Comparison "Greater, signed.",
    Le "le" Fixed2 Comparison "Less or equal, signed.",
    Lt "lt" Fixed2 Comparison "Less, signed.",
    Ltgt "ltgt" Fixed2 Comparison "Less or greater.",
    Geu "geu" Fixed2 Comparison "Greater or equal, unsigned.",
    Gtu "gtu" Fixed2 Comparison "Greater, unsigned.",
    Leu "leu" Fixed2 Comparison "Less or equal, unsigned.",
    Ltu "ltu" Fixed2 Comparison "Less, unsigned.",
    Unordered "unordered" Fixed2 Comparison "One operand is a NaN.",
    Ordered "ordered" Fixed2 Comparison "Neither operand is a NaN.",
    Uneq "uneq" Fixed2 Comparison "Unordered or equal.",
    Unge "unge" Fixed2 Comparison "Unordered, greater or equal.",
    Ungt "ungt" Fixed2 Comparison "Unordered or greater.",
    Unle "unle" Fixed2 Comparison "Unordered, less or equal.",
    Unlt "unlt" Fixed2 Comparison "Unordered or less.",
    SignExtend "sign_extend" Fixed1 Unary "Widening that copies the sign.",
    ZeroExtend "zero_extend" Fixed1 Unary "Widening with zeros.",
    Truncate "truncate" Fixed1 Unary "Narrowing of an integer.",
    FloatExtend "float_extend" Fixed1 Unary "Widening of a float.",
    FloatTruncate "float_truncate" Fixed1 Unary "Narrowing of a float.",
    Float "float" Fixed1 Unary "A signed integer as a float.",
    Fix "fix" Fixed1 Unary "A float as a signed integer.",
    UnsignedFloat "unsigned_float" Fixed1 Unary "An unsigned integer as a float.",
    UnsignedFix "unsigned_fix" Fixed1 Unary "A float as an unsigned integer.",
    FractConvert "fract_convert" Fixed1 Unary "Conversion to or from fixed point.",
    UnsignedFractConvert "unsigned_fract_convert" Fixed1 Unary "Conversion between fixed point and an unsigned integer.",
    SatFract "sat_fract" Fixed1 Unary "Saturating conversion to fixed point.",
    UnsignedSatFract "unsigned_sat_fract" Fixed1 Unary "Saturating conversion of an unsigned integer to fixed point.",
    Abs "abs" Fixed1 Unary "The absolute value.",
    Sqrt "sqrt" Fixed1 Unary "The square root.",
    Bswap "bswap" Fixed1 Unary "The bytes in reverse order.",
    Bitreverse "bitreverse" Fixed1 Unary "The bits in reverse order.",
    Ffs "ffs" Fixed1 Unary "One more than the position of the lowest set bit, or zero.",
    Clrsb "clrsb" Fixed1 Unary "How many bits after the sign repeat it.",
    Clz "clz" Fixed1 Unary "The number of leading zeros.",
    Ctz "ctz" Fixed1 Unary "The number of trailing zeros.",
    Popcount "popcount" Fixed1 Unary "The number of set bits.",
    Parity "parity" Fixed1 Unary "The number of set bits, modulo 2.",
    SignExtract "sign_extract" Fixed3 BitField "A signed bit-field: the value, the width and the position.",
    ZeroExtract "zero_extract" Fixed3 BitField "An unsigned bit-field: the value, the width and the position.",
    High "high" Fixed1 Constant "The high bits of an address.",
    LoSum "lo_sum" Fixed2 Object "The first operand plus the low bits of an address.",
    VecMerge "vec_merge" Fixed3 Ternary "Lanes of the first or the second operand, chosen by a mask.",
    VecSelect "vec_select" Fixed2 Binary "The lanes that a parallel lists.",
    VecConcat "vec_concat" Fixed2 Binary "Two vectors or scalars side by side.",
    VecDuplicate "vec_duplicate" Fixed1 Unary "One value in every lane.",
    VecSeries "vec_series" Fixed2 Binary "A base in the first lane, and a step from each to the next.",
    SsPlus "ss_plus" Fixed2 Commutative "Addition with signed saturation.",
    UsPlus "us_plus" Fixed2 Commutative "Addition with unsigned saturation.",
    SsMinus "ss_minus" Fixed2 Binary "Subtraction with signed saturation.",
    UsMinus "us_minus" Fixed2 Binary "Subtraction with unsigned saturation.",
    SsNeg "ss_neg" Fixed1 Unary "Negation with signed saturation.",
    UsNeg "us_neg" Fixed1 Unary "Negation with unsigned saturation.",
    SsAbs "ss_abs" Fixed1 Unary "The absolute value with signed saturation.",
    SsAshift "ss_ashift" Fixed2 Binary "A shift to the left with signed saturation.",
    UsAshift "us_ashift" Fixed2 Binary "A shift to the left with unsigned saturation.",
    SsTruncate "ss_truncate" Fixed1 Unary "Narrowing with signed saturation.",
    UsTruncate "us_truncate" Fixed1 Unary "Narrowing with unsigned saturation.",
    Fma "fma" Fixed3 Ternary "A product plus the third operand, rounded once.",
    Copysign "copysign" Fixed2 Binary "The first operand with the sign of the second.",
    VarLocation "var_location" VarLocation Extra "Where a source variable's value is.",
    DebugImplicitPtr "debug_implicit_ptr" Verbatim Object "The address of a variable that has none.",
    EntryValue "entry_value" Fixed1 Object "The value that the operand had when the function was entered.",
    DebugParameterRef "debug_parameter_ref" Verbatim Object "The value of a parameter that was optimised away.",
    DebugMarker "debug_marker" Fixed0 Extra "The start of a statement or of an inlined call.",
}

impl Code {
    /// The number of operands, for a code that has nothing but a fixed number of them.
    pub const fn arity(self) -> Option<usize> {
        match self.format() {
            Format::Fixed0 => Some(0),
            Format::Fixed1 => Some(1),
            Format::Fixed2 => Some(2),
            Format::Fixed3 => Some(3),
            _ => None,
        }
    }

    /// Whether this is `return`, `simple_return` or `eh_return`.
    pub const fn is_return(self) -> bool {
        matches!(self, Self::Return | Self::SimpleReturn | Self::EhReturn)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
