//! The functions that GCC calls of its own accord: the integer helpers of libgcc and of the ARM EABI,
//! and block operations. The commonest functions on strings and the heap are here too.

use rtlssa_rtl::{Code, Machine};

use super::arguments::Arguments;
use super::process::{Process, Stop};
use crate::Fault;
use crate::cpu::{Call, Frame, Host};
use crate::ops::{self, Scalar, condition, integer};
use crate::value::{Value, mask, signed};

/// What a helper does with its integers, which all have one width.
#[derive(Clone, Copy)]
enum Helper {
    Unary(Code),
    /// It gives an `int`.
    Count(Code),
    Binary(Code),
    /// Its second argument is an `int`.
    Shift(Code),
    /// It aborts if the signed operation overflows. `Neg` and `Abs` have one argument.
    Checked(Code),
    /// It gives the first number if its first argument is less by this test, the next if the two are
    /// equal, and else the one after that.
    Compare(Code, i8),
    /// It gives the quotient, and stores the remainder where its third argument points.
    DivideAndStore(Code, Code),
    /// It gives the quotient and then the remainder, as if in a structure.
    DivideToPair(Code, Code),
    /// It gives the whole product, once this has extended its arguments.
    Widen(Code),
}

/// The helper called `name`, and the width of its integers.
fn helper(name: &str, machine: &Machine) -> Option<(Helper, u32)> {
    use Code::*;
    use Helper::{Binary, Checked, Count, DivideAndStore, DivideToPair, Shift, Unary, Widen};
    match name {
        "ffs" => return Some((Count(Ffs), 32)),
        "ffsl" => return Some((Count(Ffs), machine.types.long_bits)),
        "ffsll" => return Some((Count(Ffs), 64)),
        "__mulsidi3" => return Some((Widen(SignExtend), 32)),
        "__umulsidi3" => return Some((Widen(ZeroExtend), 32)),
        _ => {}
    }
    if let Some(name) = name.strip_prefix("__aeabi_") {
        return Some(match name {
            "idiv" => (Binary(Div), 32),
            "uidiv" => (Binary(Udiv), 32),
            "idivmod" => (DivideToPair(Div, Mod), 32),
            "uidivmod" => (DivideToPair(Udiv, Umod), 32),
            "ldivmod" => (DivideToPair(Div, Mod), 64),
            "uldivmod" => (DivideToPair(Udiv, Umod), 64),
            "lmul" => (Binary(Mult), 64),
            "llsl" => (Shift(Ashift), 64),
            "llsr" => (Shift(Lshiftrt), 64),
            "lasr" => (Shift(Ashiftrt), 64),
            "lcmp" => (Helper::Compare(Lt, -1), 64),
            "ulcmp" => (Helper::Compare(Ltu, -1), 64),
            _ => return None,
        });
    }
    // As in `__udivdi3`: the operation, the mode, and the number of operands.
    let name = name.strip_prefix("__")?.strip_suffix(['2', '3', '4'])?;
    let (operation, mode) = name.split_at_checked(name.len().checked_sub(2)?)?;
    let width = match mode {
        "si" => 32,
        "di" => 64,
        "ti" => 128,
        _ => return None,
    };
    let helper = match operation {
        "clz" => Count(Clz),
        "ctz" => Count(Ctz),
        "clrsb" => Count(Clrsb),
        "ffs" => Count(Ffs),
        "popcount" => Count(Popcount),
        "parity" => Count(Parity),
        "bswap" => Unary(Bswap),
        "neg" => Unary(Neg),
        "mul" => Binary(Mult),
        "div" => Binary(Div),
        "mod" => Binary(Mod),
        "udiv" => Binary(Udiv),
        "umod" => Binary(Umod),
        "ashl" => Shift(Ashift),
        "ashr" => Shift(Ashiftrt),
        "lshr" => Shift(Lshiftrt),
        "addv" => Checked(Plus),
        "subv" => Checked(Minus),
        "mulv" => Checked(Mult),
        "negv" => Checked(Neg),
        "absv" => Checked(Abs),
        "cmp" => Helper::Compare(Lt, 0),
        "ucmp" => Helper::Compare(Ltu, 0),
        "divmod" => DivideAndStore(Div, Mod),
        "udivmod" => DivideAndStore(Udiv, Umod),
        _ => return None,
    };
    Some((helper, width))
}

/// One call of a function that is built in.
struct Library<'l, 'r, 'a> {
    name: &'l str,
    frame: &'l Frame<'a>,
    process: &'l mut Process<'r, 'a>,
    arguments: Arguments<'a>,
}

/// Calls the function `name` with the arguments that `frame` has set up, and gives its result.
pub(super) fn call<'a>(
    name: &str,
    call: &Call<'a>,
    frame: &Frame<'a>,
    process: &mut Process<'_, 'a>,
) -> Result<Value, Stop> {
    let machine = frame.machine;
    let arguments = Arguments::of_call(call, frame);
    let mut library = Library { name, frame, process, arguments };
    let Some((helper, width)) = helper(name, machine) else {
        return library.string_function(call);
    };
    let pair = machine.pair_passing();
    let is_in_memory = width > frame.word
        && pair.is_some_and(|pair| pair.is_returned_in_memory)
        && !matches!(helper, Helper::Count(_) | Helper::Compare(..));
    if !is_in_memory {
        return Ok(library.integer_function(helper, width)?);
    }
    let address = library.arguments.result_address(frame, library.process)?;
    let result = library.integer_function(helper, width)?;
    library.process.write(address, width / 8, result)?;
    Ok(address.into())
}

impl<'a> Library<'_, '_, 'a> {
    fn take(&mut self, width: u32) -> Result<Value, Fault> {
        self.arguments.take(width, self.frame, self.process)
    }

    fn missing(&self) -> Fault {
        Fault::MissingFunction(self.name.to_owned())
    }

    fn integer_function(&mut self, helper: Helper, width: u32) -> Result<Value, Fault> {
        let scalar = Scalar::Int(width);
        let missing = self.missing();
        let unary = |code, a| ops::unary(code, scalar, scalar, a).ok_or_else(|| missing.clone());
        let binary = |code, a, b: Value| {
            if integer::is_division(code) && b.bits == 0 {
                return Err(Fault::Division);
            }
            ops::binary(code, scalar, a, b).ok_or_else(|| missing.clone())
        };
        let a = self.take(width)?;
        let result = match helper {
            Helper::Count(code @ (Code::Clz | Code::Ctz)) => {
                unary(code, a)?.undefined_if(a.bits == 0)
            }
            Helper::Unary(code) | Helper::Count(code) => unary(code, a)?,
            Helper::Binary(code) => binary(code, a, self.take(width)?)?,
            Helper::Shift(code) => binary(code, a, self.take(32)?)?,
            Helper::Checked(code) => {
                let has_one = matches!(code, Code::Neg | Code::Abs);
                checked(code, width, a, if has_one { a } else { self.take(width)? })?
            }
            Helper::Compare(less, least) => {
                let flags = ops::compare(scalar, a, self.take(width)?);
                let fails = |code| i128::from(condition::test(code, flags).bits == 0);
                let is_greater = fails(less) & fails(Code::Eq);
                let result = i128::from(least) + fails(less) + is_greater;
                Value::new(result as u128).undefined_if(!flags.is_defined())
            }
            Helper::DivideAndStore(quotient, remainder) => {
                let b = self.take(width)?;
                let address = self.take(self.frame.address_width)?.bits as u64;
                if address != 0 {
                    self.process.write(address, width / 8, binary(remainder, a, b)?)?;
                }
                binary(quotient, a, b)?
            }
            Helper::DivideToPair(quotient, remainder) => {
                let b = self.take(width)?;
                let mut parts = [binary(quotient, a, b)?, binary(remainder, a, b)?];
                if self.frame.machine.order.words_big_endian {
                    parts.reverse();
                }
                return Ok(parts[0].with_field(width, width, parts[1]));
            }
            Helper::Widen(extension) => {
                let (a, b) = (unary(extension, a)?, unary(extension, self.take(width)?)?);
                let product = ops::binary(Code::Mult, Scalar::Int(2 * width), a, b);
                return product.ok_or(missing);
            }
        };
        Ok(result.sign_extend(width))
    }

    /// An argument that decides what a function of `<string.h>` touches.
    fn decisive(&mut self, width: u32, call: &Call<'a>) -> Result<u64, Stop> {
        let value = self.take(width)?;
        if !value.is_defined() {
            self.process.uses_undefined(Some(call.insn.uid()))?;
        }
        Ok(value.bits as u64)
    }

    fn byte(&mut self, base: u64, offset: u64) -> Result<Value, Stop> {
        self.process.tick()?;
        Ok(self.process.read(base.wrapping_add(offset), 1, None)?.truncate(8))
    }

    fn decisive_byte(&mut self, base: u64, offset: u64, call: &Call<'a>) -> Result<u64, Stop> {
        let byte = self.byte(base, offset)?;
        if !byte.is_defined() {
            self.process.uses_undefined(Some(call.insn.uid()))?;
        }
        Ok(byte.bits as u64)
    }

    fn string_function(&mut self, call: &Call<'a>) -> Result<Value, Stop> {
        let width = self.frame.machine.types.pointer_bits;
        match self.name {
            "abort" => Err(Fault::Trap.into()),
            "exit" | "_exit" | "_Exit" => Err(Fault::Exit(self.decisive(32, call)? as i32).into()),
            "memset" => {
                let (start, filler) = (self.decisive(width, call)?, self.take(8)?);
                for offset in 0..self.decisive(width, call)? {
                    self.process.tick()?;
                    self.process.write(start.wrapping_add(offset), 1, filler)?;
                }
                Ok(start.into())
            }
            "memcpy" | "memmove" => {
                let (to, from) = (self.decisive(width, call)?, self.decisive(width, call)?);
                let length = self.decisive(width, call)?;
                for step in 0..length {
                    // The two blocks may overlap.
                    let offset = if to > from { length - 1 - step } else { step };
                    let value = self.byte(from, offset)?;
                    self.process.write(to.wrapping_add(offset), 1, value)?;
                }
                Ok(to.into())
            }
            "malloc" => {
                let size = self.decisive(width, call)?;
                Ok(self.process.allocate(size, Value::junk(Process::JUNK))?.into())
            }
            "calloc" => {
                let size = self.decisive(width, call)?.saturating_mul(self.decisive(width, call)?);
                Ok(self.process.allocate(size, Value::new(0))?.into())
            }
            "free" => Ok(Value::new(0)),
            "strcpy" | "stpcpy" => {
                let (to, from) = (self.decisive(width, call)?, self.decisive(width, call)?);
                let mut length = 0;
                loop {
                    let letter = self.decisive_byte(from, length, call)?;
                    self.process.write(to.wrapping_add(length), 1, letter.into())?;
                    if letter == 0 {
                        return Ok(if self.name == "strcpy" {
                            to
                        } else {
                            to.wrapping_add(length)
                        }
                        .into());
                    }
                    length += 1;
                }
            }
            "strchr" | "memchr" => {
                let (start, wanted) = (self.decisive(width, call)?, self.decisive(8, call)?);
                let is_string = self.name == "strchr";
                for offset in 0..if is_string { u64::MAX } else { self.decisive(width, call)? } {
                    match self.decisive_byte(start, offset, call)? {
                        letter if letter == wanted => return Ok(start.wrapping_add(offset).into()),
                        0 if is_string => break,
                        _ => {}
                    }
                }
                Ok(Value::new(0))
            }
            "memcmp" | "strcmp" | "strncmp" => {
                let (a, b) = (self.decisive(width, call)?, self.decisive(width, call)?);
                let mut is_undefined = false;
                let most =
                    if self.name == "strcmp" { u64::MAX } else { self.decisive(width, call)? };
                for offset in 0..most {
                    let (x, y) = (self.byte(a, offset)?, self.byte(b, offset)?);
                    is_undefined |= !x.is_defined() || !y.is_defined();
                    if x.bits != y.bits || x.bits == 0 && self.name != "memcmp" {
                        let difference = Value::new(x.bits.wrapping_sub(y.bits));
                        return Ok(difference.undefined_if(is_undefined));
                    }
                }
                Ok(Value::new(0).undefined_if(is_undefined))
            }
            "strlen" => {
                let start = self.decisive(width, call)?;
                let mut length = 0;
                let mut is_undefined = false;
                loop {
                    let letter = self.byte(start, length)?;
                    is_undefined |= !letter.is_defined();
                    if letter.bits == 0 {
                        return Ok(Value::from(length).undefined_if(is_undefined));
                    }
                    length += 1;
                }
            }
            _ => Err(self.missing().into()),
        }
    }
}

/// The arithmetic of `-ftrapv`.
fn checked(code: Code, width: u32, a: Value, b: Value) -> Result<Value, Fault> {
    let (x, y) = (signed(a.bits, width), signed(b.bits, width));
    let exact = match code {
        Code::Plus => x.checked_add(y),
        Code::Minus => x.checked_sub(y),
        Code::Mult => x.checked_mul(y),
        Code::Neg => x.checked_neg(),
        _ => x.checked_abs(),
    };
    match exact {
        Some(exact) if signed(exact as u128, width) == exact => {
            let result = Value::new(exact as u128 & mask(width));
            Ok(result.undefined_if(!a.is_defined() || !b.is_defined()))
        }
        _ => Err(Fault::Trap),
    }
}
