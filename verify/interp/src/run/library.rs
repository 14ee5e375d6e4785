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
    let word = |index: usize| {
        let reg = frame.machine.int_args.get(index);
        reg.map_or(Value::junk(0), |&reg| frame.get(reg).truncate(64))
    };
    let pair = |index| word(index).with_field(64, 64, word(index + 1));
    let count = |code, width| {
        let (scalar, a) = (Scalar::Int(width), if width == 128 { pair(0) } else { word(0) });
        let result = ops::unary(code, scalar, scalar, a.truncate(width), None);
        result.map(|it| it.sign_extend(width.min(64))).ok_or_else(missing)
    };
    let wide = |code, b: Value| {
        if integer::is_division(code) && b.bits == 0 {
            return Err(Fault::Division);
        }
        ops::binary(code, Scalar::Int(128), pair(0), b, None).ok_or_else(missing)
    };
    let width = match name.get(name.len().saturating_sub(3)..) {
        Some("si2") => 32,
        Some("di2") => 64,
        _ => 128,
    };
    let stem = name.strip_prefix("__").and_then(|name| name.strip_suffix("i2"));
    let result = match (name, stem.and_then(|stem| stem.strip_suffix(['s', 'd', 't']))) {
        (_, Some("clz")) => count(Code::Clz, width)?,
        (_, Some("ctz")) => count(Code::Ctz, width)?,
        (_, Some("clrsb")) => count(Code::Clrsb, width)?,
        (_, Some("ffs")) => count(Code::Ffs, width)?,
        (_, Some("popcount")) => count(Code::Popcount, width)?,
        (_, Some("parity")) => count(Code::Parity, width)?,
        (_, Some("bswap")) => count(Code::Bswap, width)?,
        ("ffs", _) => count(Code::Ffs, 32)?,
        ("ffsl" | "ffsll", _) => count(Code::Ffs, 64)?,
        ("__multi3", _) => wide(Code::Mult, pair(2))?,
        ("__divti3", _) => wide(Code::Div, pair(2))?,
        ("__modti3", _) => wide(Code::Mod, pair(2))?,
        ("__udivti3", _) => wide(Code::Udiv, pair(2))?,
        ("__umodti3", _) => wide(Code::Umod, pair(2))?,
        ("__ashlti3", _) => wide(Code::Ashift, word(2).truncate(32))?,
        ("__ashrti3", _) => wide(Code::Ashiftrt, word(2).truncate(32))?,
        ("__lshrti3", _) => wide(Code::Lshiftrt, word(2).truncate(32))?,
        ("__divmodti4" | "__udivmodti4", _) => {
            let is_signed = name == "__divmodti4";
            let codes = if is_signed { [Code::Div, Code::Mod] } else { [Code::Udiv, Code::Umod] };
            if word(4).bits != 0 {
                process.write(word(4).bits as u64, 16, wide(codes[1], pair(2))?)?;
            }
            wide(codes[0], pair(2))?
        }
        ("abort", _) => return Err(Fault::Trap.into()),
        _ => {
            let used = if name == "strlen" { 1 } else { 3 };
            let is_defined = |index| {
                word(index)
                    .truncate(if name == "memset" && index == 1 { 8 } else { 64 })
                    .is_defined()
            };
            if !(0..used).all(is_defined) {
                process.uses_undefined(Some(call.insn.uid()))?;
            }
            bytes(name, [0, 1, 2].map(|index| word(index).bits as u64), process)?
        }
    };
    Ok(result)
}

fn bytes(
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
                let offset = if a > b { length - 1 - step } else { step };
                let value = byte(process, b, offset)?;
                process.write(a.wrapping_add(offset), 1, value)?;
            }
            Ok(a.into())
        }
        "memcmp" => {
            let mut is_open = false;
            for offset in 0..length {
                let (x, y) = (byte(process, a, offset)?, byte(process, b, offset)?);
                is_open |= !x.is_defined() || !y.is_defined();
                if x.bits != y.bits {
                    return Ok(Value::new(x.bits.wrapping_sub(y.bits)).undefined_if(is_open));
                }
            }
            Ok(Value::new(0).undefined_if(is_open))
        }
        "strlen" => {
            let (mut length, mut is_open) = (0, false);
            loop {
                let letter = byte(process, a, length)?;
                is_open |= !letter.is_defined();
                if letter.bits == 0 {
                    return Ok(Value::from(length).undefined_if(is_open));
                }
                length += 1;
            }
        }
        _ => Err(Fault::MissingFunction(name.to_owned()).into()),
    }
}
