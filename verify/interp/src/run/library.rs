//! The functions that GCC calls of its own accord: libgcc's arithmetic, and block operations.

use rtlssa_rtl::Code;

use super::process::{Process, Stop};
use crate::Fault;
use crate::cpu::{Call, Frame, Host};
use crate::ops::{self, Scalar, integer};
use crate::value::Value;

/// Calls the function `name`, whose arguments are in the registers of `frame`.
pub(super) fn call<'a>(
    name: &str,
    call: &Call<'a>,
    frame: &Frame<'a>,
    process: &mut Process<'_, 'a>,
) -> Result<Value, Stop> {
    let missing = || Fault::MissingFunction(name.to_owned());
    let word = |index: usize| match frame.machine.int_args.get(index) {
        Some(&reg) => frame.get(reg).truncate(64),
        None => Value::junk(0),
    };
    let pair = |index| word(index).with_field(64, 64, word(index + 1));
    if let Some((code, width)) = bit_operation(name) {
        let scalar = Scalar::Int(width);
        let operand = if width == 128 { pair(0) } else { word(0) };
        let result = ops::unary(code, scalar, scalar, operand.truncate(width), None);
        return Ok(result.ok_or_else(missing)?.sign_extend(width.min(64)));
    }
    // An operation on the first argument, which has 128 bits.
    let wide = |code, right: Value| {
        if integer::is_division(code) && right.bits == 0 {
            return Err(Fault::Division);
        }
        ops::binary(code, Scalar::Int(128), pair(0), right, None).ok_or_else(missing)
    };
    let result = match name {
        "__multi3" => wide(Code::Mult, pair(2))?,
        "__divti3" => wide(Code::Div, pair(2))?,
        "__modti3" => wide(Code::Mod, pair(2))?,
        "__udivti3" => wide(Code::Udiv, pair(2))?,
        "__umodti3" => wide(Code::Umod, pair(2))?,
        "__ashlti3" => wide(Code::Ashift, word(2).truncate(32))?,
        "__ashrti3" => wide(Code::Ashiftrt, word(2).truncate(32))?,
        "__lshrti3" => wide(Code::Lshiftrt, word(2).truncate(32))?,
        "__divmodti4" | "__udivmodti4" => {
            let (quotient, remainder) = match name {
                "__divmodti4" => (Code::Div, Code::Mod),
                _ => (Code::Udiv, Code::Umod),
            };
            let remainder_address = word(4).bits as u64;
            if remainder_address != 0 {
                process.write(remainder_address, 16, wide(remainder, pair(2))?)?;
            }
            wide(quotient, pair(2))?
        }
        "abort" => return Err(Fault::Trap.into()),
        _ => {
            let used: &[Value] = match name {
                "strlen" => &[word(0)],
                "memset" => &[word(0), word(1).truncate(8), word(2)],
                _ => &[word(0), word(1), word(2)],
            };
            if used.iter().any(|argument| !argument.is_defined()) {
                process.uses_undefined(Some(call.insn.uid()))?;
            }
            string_function(name, [0, 1, 2].map(|index| word(index).bits as u64), process)?
        }
    };
    Ok(result)
}

/// The operation of a function such as `__clzdi2`, and the width of its operand.
fn bit_operation(name: &str) -> Option<(Code, u32)> {
    match name {
        "ffs" => return Some((Code::Ffs, 32)),
        "ffsl" | "ffsll" => return Some((Code::Ffs, 64)),
        _ => {}
    }
    let name = name.strip_prefix("__")?;
    let (operation, suffix) = name.split_at_checked(name.len().checked_sub(3)?)?;
    let width = match suffix {
        "si2" => 32,
        "di2" => 64,
        "ti2" => 128,
        _ => return None,
    };
    let code = match operation {
        "clz" => Code::Clz,
        "ctz" => Code::Ctz,
        "clrsb" => Code::Clrsb,
        "ffs" => Code::Ffs,
        "popcount" => Code::Popcount,
        "parity" => Code::Parity,
        "bswap" => Code::Bswap,
        _ => return None,
    };
    Some((code, width))
}

/// One of the functions of `<string.h>`.
fn string_function(
    name: &str,
    [a, b, length]: [u64; 3],
    process: &mut Process<'_, '_>,
) -> Result<Value, Stop> {
    let byte = |process: &mut Process<'_, '_>, base: u64, offset: u64| -> Result<Value, Stop> {
        process.tick()?;
        Ok(process.read(base.wrapping_add(offset), 1, None)?.truncate(8))
    };
    match name {
        "memset" => {
            for offset in 0..length {
                process.tick()?;
                process.write(a.wrapping_add(offset), 1, b.into())?;
            }
            Ok(a.into())
        }
        "memcpy" | "memmove" => {
            for step in 0..length {
                // The two blocks may overlap.
                let offset = if a > b { length - 1 - step } else { step };
                let value = byte(process, b, offset)?;
                process.write(a.wrapping_add(offset), 1, value)?;
            }
            Ok(a.into())
        }
        "memcmp" => {
            let mut is_undefined = false;
            for offset in 0..length {
                let (x, y) = (byte(process, a, offset)?, byte(process, b, offset)?);
                is_undefined |= !x.is_defined() || !y.is_defined();
                if x.bits != y.bits {
                    return Ok(Value::new(x.bits.wrapping_sub(y.bits)).undefined_if(is_undefined));
                }
            }
            Ok(Value::new(0).undefined_if(is_undefined))
        }
        "strlen" => {
            let mut length = 0;
            let mut is_undefined = false;
            loop {
                let letter = byte(process, a, length)?;
                is_undefined |= !letter.is_defined();
                if letter.bits == 0 {
                    return Ok(Value::from(length).undefined_if(is_undefined));
                }
                length += 1;
            }
        }
        _ => Err(Fault::MissingFunction(name.to_owned()).into()),
    }
}
