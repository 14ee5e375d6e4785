//! The plain tables of a machine file, each under the name that it has there.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Whether the most significant part of a value comes first. The default is little-endian.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Order {
    /// Among the bytes of a word: `BYTES_BIG_ENDIAN`.
    pub bytes_big_endian: bool,
    /// Among the words of a value in memory or in a `subreg`: `WORDS_BIG_ENDIAN`.
    pub words_big_endian: bool,
    /// Among the hard registers of a value: `REG_WORDS_BIG_ENDIAN`.
    pub reg_words_big_endian: bool,
    /// Among the words of a float in memory: `FLOAT_WORDS_BIG_ENDIAN`.
    pub float_words_big_endian: bool,
    /// In the positions of `zero_extract` and `sign_extract`: `BITS_BIG_ENDIAN`.
    pub bits_big_endian: bool,
}

/// What RTL's arithmetic leaves to the machine, whatever the mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Arithmetic {
    /// The integer that a true comparison gives: `STORE_FLAG_VALUE`.
    pub store_flag_value: i64,
    /// Whether a shift takes its count modulo the width: `SHIFT_COUNT_TRUNCATED`.
    pub shift_count_truncated: bool,
    /// Whether narrow operations work on whole registers: `WORD_REGISTER_OPERATIONS`.
    pub word_register_operations: bool,
    /// Whether the low part of a register is always a right narrower integer, so that truncation
    /// takes no instruction: `TARGET_TRULY_NOOP_TRUNCATION`. On 64-bit MIPS it is not.
    pub free_truncation: bool,
    /// Whether `SF` and `DF` have the formats of IEEE 754.
    pub ieee_floats: bool,
}

impl Default for Arithmetic {
    fn default() -> Self {
        Self {
            store_flag_value: 1,
            shift_count_truncated: false,
            word_register_operations: false,
            free_truncation: true,
            ieee_floats: true,
        }
    }
}

/// C's types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Types {
    /// Whether a plain `char` has a sign.
    pub char_is_signed: bool,
    /// The width of an `int`.
    pub int_bits: u32,
    /// The width of a `long`.
    pub long_bits: u32,
    /// The width of a pointer in memory. An address may be wider.
    pub pointer_bits: u32,
}

impl Types {
    /// What is usual with words of `bits`.
    pub(super) fn usual(bits: u32) -> Self {
        let (int_bits, long_bits) = (bits.clamp(16, 32), bits.max(32));
        Self { char_is_signed: true, int_bits, long_bits, pointer_bits: bits }
    }
}

/// The layout of the stack, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Stack {
    /// Whether a push lowers the stack pointer: `STACK_GROWS_DOWNWARD`.
    pub grows_down: bool,
    /// Whether the locals lie below the frame pointer: `FRAME_GROWS_DOWNWARD`.
    pub frame_grows_down: bool,
    /// Whether later arguments lie lower: `ARGS_GROW_DOWNWARD`.
    pub args_grow_down: bool,
    /// The alignment at a call: `PREFERRED_STACK_BOUNDARY`.
    pub boundary: u32,
    /// From the stack pointer to the outgoing arguments: `STACK_POINTER_OFFSET`.
    pub pointer_offset: i32,
    /// From the argument pointer to the incoming arguments: `FIRST_PARM_OFFSET`.
    pub first_argument_offset: i32,
    /// What a call pushes. It is zero if the return address goes in a register.
    pub return_address_size: u32,
}

impl Default for Stack {
    fn default() -> Self {
        Self {
            grows_down: true,
            frame_grows_down: true,
            args_grow_down: false,
            boundary: 16,
            pointer_offset: 0,
            first_argument_offset: 0,
            return_address_size: 0,
        }
    }
}

/// How the compiler spells data for its assembler.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Assembler {
    /// Whether `.align` takes a number of bytes, and not its logarithm.
    pub aligns_in_bytes: bool,
    /// What starts a comment.
    pub comment: String,
    /// What comes before the number of a label of code, such as `.L`.
    pub label_prefix: String,
    /// What comes before the name of a variable or a function.
    pub symbol_prefix: String,
    /// The size of the integer that each directive, such as `.word`, stands for.
    pub integers: BTreeMap<String, u32>,
}

/// The compiler that a machine was taken from. All is empty for one that was made by hand.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CompilerInfo {
    /// The first part of its version.
    pub release: u32,
    /// The name of its driver.
    pub command: String,
    /// The options that it was given.
    pub options: Vec<String>,
    /// What `-dumpmachine` prints.
    pub triple: String,
}
