//! Operands as the GNU assembler reads them.

use rtlssa_rtl::{Code, Expr, Mode, RegNo, SymbolFlags, View};

use super::address::{self, Address};
use super::symbol::{self, Reach};
use super::{GENERAL, STACK_POINTER, VECTOR, condition, immediate, is_on, vector};
use crate::{Env, OperandPrinter};

pub(super) struct Syntax;

impl OperandPrinter for Syntax {
    fn operand(&self, env: &Env<'_>, op: Expr<'_>, letter: Option<char>) -> Option<String> {
        let number = vector::element(op).as_int();
        match (letter, op.view()) {
            (_, View::Reg(reg)) => register(env, reg, op.mode(), letter),
            (None | Some('y' | 'z'), View::Mem(at)) => address(env, at, op.mode()),
            (Some(width @ ('w' | 'x')), _)
                if immediate::bits_of(vector::element(op)) == Some(0) =>
            {
                Some(format!("{width}zr"))
            }
            (Some('H'), View::Int(0)) => Some("xzr".into()),
            (None | Some('w' | 'x'), _) => constant(env, op),
            (Some('m'), _) => Some(condition::NAMES[condition::encoding(op)?].into()),
            (Some('M'), _) => Some(condition::NAMES[condition::encoding(op)? ^ 1].into()),
            (Some('k'), _) => Some(flags_that_satisfy(number? ^ 1)?.to_string()),
            (Some('X'), _) => Some(format!("{:#x}", number? & 0xffff)),
            (Some('p'), _) => Some(number?.checked_ilog2()?.to_string()),
            (Some('P'), _) => Some(number?.count_ones().to_string()),
            (Some('N'), _) => Some(number?.wrapping_neg().to_string()),
            (Some('e'), _) => match number? {
                0xff | 8 => Some("b".into()),
                0xffff | 16 => Some("h".into()),
                0xffff_ffff | 32 => Some("w".into()),
                _ => None,
            },
            (Some(part @ ('A' | 'L' | 'G')), _) => {
                let op = if op.code() == Code::High { op.operand(0) } else { op };
                Some(format!("{}{}", relocation(env, op, part)?, symbol_text(env, op)?))
            }
            _ => None,
        }
    }

    fn address(&self, env: &Env<'_>, at: Expr<'_>) -> Option<String> {
        address(env, at, Mode::VOID)
    }
}

fn symbol_text(env: &Env<'_>, constant: Expr<'_>) -> Option<String> {
    let (base, offset) = symbol::split(constant);
    let name = env.constant_text(base)?;
    Some(if offset == 0 { name } else { format!("{name}{offset:+}") })
}

/// What asks the linker for the page (`A`), the low bits (`L`) or the next 12 bits (`G`).
fn relocation(env: &Env<'_>, constant: Expr<'_>, part: char) -> Option<&'static str> {
    let (base, _) = symbol::split(constant);
    let model = base.as_symbol().map(|symbol| (symbol.flags & SymbolFlags::TLS_MODEL).bits() >> 3);
    let is_tiny = is_on(env, "TARGET_CMODEL_TINY");
    let (initial_exec, local_exec) = (4, 5);
    Some(match (symbol::reach(env, constant)?, part) {
        (Reach::Thread, 'G') if model == Some(local_exec) => ":tprel_hi12:",
        (Reach::Thread, 'L') if model == Some(local_exec) => ":tprel_lo12_nc:",
        (Reach::Pool, _) | (_, 'G') => return None,
        (Reach::Thread, _) if model == Some(initial_exec) && (part == 'A' || is_tiny) => {
            ":gottprel:"
        }
        (Reach::Thread, _) if model == Some(initial_exec) => ":gottprel_lo12:",
        (Reach::Thread, 'A') => ":tlsdesc:",
        (Reach::Thread, _) => ":tlsdesc_lo12:",
        (Reach::Got, 'A') | (Reach::NearGot, _) => ":got:",
        (Reach::Got, _) => ":got_lo12:",
        _ => "",
    })
}

/// The NZCV bits under which a condition holds.
fn flags_that_satisfy(condition: i64) -> Option<u8> {
    let (n, z, c, v) = (8, 4, 2, 1);
    [z, 0, c, 0, n, 0, v, 0, c, 0, 0, v, 0, z].get(usize::try_from(condition).ok()?).copied()
}

fn register(env: &Env<'_>, RegNo(reg): RegNo, mode: Mode, letter: Option<char>) -> Option<String> {
    let number = if VECTOR.contains(&reg) { Some(reg - VECTOR.start) } else { None };
    Some(match letter {
        None if mode.is_scalable() && number.is_some() => {
            let first = number?;
            let count = mode.size()?.div_ceil(16);
            let size = ['b', 'h', 's', 'd'].get(mode.element().size()?.checked_ilog2()? as usize)?;
            match count {
                0 | 1 => format!("z{first}"),
                _ => format!("{{z{first}.{size} - z{}.{size}}}", first + count - 1),
            }
        }
        Some('w') if reg == STACK_POINTER => "wsp".into(),
        Some('w') if GENERAL.contains(&reg) => format!("w{reg}"),
        None | Some('w' | 'x') => env.machine().reg_name(RegNo(reg))?.into(),
        Some('H') => env.machine().reg_name(RegNo(reg + 1))?.into(),
        Some(size @ ('b' | 'h' | 's' | 'd' | 'q')) => format!("{size}{}", number?),
        Some('R') => format!("q{}", number? + 1),
        Some(next @ 'S'..='V') => format!("v{}", number? + (next as u32 - 'S' as u32)),
        Some(_) => return None,
    })
}

fn constant(env: &Env<'_>, op: Expr<'_>) -> Option<String> {
    let op = if op.code() == Code::High { op.operand(0) } else { vector::element(op) };
    match op.as_float() {
        Some(value) if value.to_bits() == 0 => Some("0".into()),
        Some(value) if immediate::is_float(value) => {
            let text = format!("{value:e}");
            let (digits, exponent) = text.split_once('e')?;
            let point = if digits.contains('.') { "" } else { ".0" };
            Some(format!("{digits}{point}e{:+}", exponent.parse::<i32>().ok()?))
        }
        _ => env.constant_text(op),
    }
}

fn address(env: &Env<'_>, at: Expr<'_>, mode: Mode) -> Option<String> {
    let name = |reg: Expr<'_>, width| register(env, reg.as_reg()?, Mode::DI, Some(width));
    Some(match Address::of(at)? {
        Address::Offset(base, offset) if offset.scaled != 0 => {
            let vectors =
                address::per_quadword(offset)?.checked_div(address::size_of(mode).min(16))?;
            format!("[{}, #{vectors}, mul vl]", name(base, 'x')?)
        }
        Address::Offset(base, offset) => match offset.to_constant()? {
            0 => format!("[{}]", name(base, 'x')?),
            offset => format!("[{}, {offset}]", name(base, 'x')?),
        },
        Address::Indexed(base, index) => {
            let (width, operator) = match index.extension {
                Some(Code::SignExtend) => ('w', ", sxtw"),
                Some(_) => ('w', ", uxtw"),
                None => ('x', if index.shift == 0 { "" } else { ", lsl" }),
            };
            let amount = if index.shift == 0 { String::new() } else { format!(" {}", index.shift) };
            format!("[{}, {}{operator}{amount}]", name(base, 'x')?, name(index.reg, width)?)
        }
        Address::Writeback { base, code, step } => {
            let sign = if matches!(code, Code::PreDec | Code::PostDec) { -1 } else { 1 };
            let base = name(base, 'x')?;
            let step = step.unwrap_or(sign * address::size_of(mode));
            match code {
                Code::PreInc | Code::PreDec | Code::PreModify => format!("[{base}, {step}]!"),
                _ => format!("[{base}], {step}"),
            }
        }
        Address::Low(page, symbol) => {
            format!("[{}, #:lo12:{}]", name(page, 'x')?, symbol_text(env, symbol)?)
        }
        Address::Literal(symbol) => env.constant_text(symbol)?,
    })
}
