//! Operands in AT&T syntax.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass, RegNo, SymbolFlags, View};

use super::address::Address;
use super::constants::{Reference, Relocation};
use super::registers::{BP, Bank, R13, underlying};
use super::{is_64_bit, is_on};
use crate::{Env, OperandPrinter};

pub(super) struct AttSyntax;

impl OperandPrinter for AttSyntax {
    fn operand(&self, env: &Env<'_>, op: Expr<'_>, letter: Option<char>) -> Option<String> {
        let size = match letter {
            Some('b' | 'h') => Some(1),
            Some('w') => Some(2),
            Some('k') => Some(4),
            Some('q') => Some(8),
            Some('x') => Some(16),
            Some('t') => Some(32),
            Some('g') => Some(64),
            Some('z') => return size_suffix(op.mode()).map(Into::into),
            Some('C') => return Some(condition(op)?.holds.into()),
            Some('c') => return Some(condition(op)?.fails.into()),
            Some('Z') => return x87_suffix(op).map(Into::into),
            Some('D') => return vector_condition(op.code()).map(Into::into),
            Some('F') => return x87_condition(condition(op)?.holds).map(Into::into),
            Some('f') => return x87_condition(condition(op)?.fails).map(Into::into),
            Some('H') => return self.upper_half(env, op),
            // The count of a double shift, which goes unsaid when it is in `cl`.
            Some('s') if op.as_int().is_none() => return Some(String::new()),
            Some('s') => return Some(format!("{}, ", self.operand(env, op, None)?)),
            // A memory order has a prefix only if it asks for lock elision.
            Some('K') if op.as_int()? >> 16 == 0 => return Some(String::new()),
            // What a mask leaves in the other lanes: zeros, or what was there.
            Some('N') => {
                return Some(if op.code() == Code::ConstVector { "{z}" } else { "" }.into());
            }
            Some('E') => return self.address(env, op),
            Some('A') => return Some(format!("*{}", self.operand(env, op, None)?)),
            Some('P') => return callee(env, op),
            Some('p') => return constant(env, op),
            // The suffix of a conditional move, which only Sun's assembler wants.
            Some('O') => return Some(String::new()),
            Some('d') if is_on(env, "TARGET_AVX") => {
                return self.operand(env, op, None).map(|text| format!("{text}, {text}"));
            }
            None | Some('d') => op.mode().size(),
            Some(_) => return None,
        };
        match op.view() {
            View::Reg(reg) if letter == Some('h') => {
                let name = env.machine().reg_name(reg)?.strip_suffix('x')?;
                Some(format!("%{name}h"))
            }
            View::Reg(reg) => register(env, reg, size?),
            View::Unary(Code::VecDuplicate, element) if element.code() == Code::Mem => {
                Some(format!("{}{{1to{}}}", self.operand(env, element, None)?, op.mode().lanes()))
            }
            View::Mem(address) => {
                let segment = *["", "%fs:", "%gs:"].get(op.mem_attrs()?.address_space as usize)?;
                Some(format!("{segment}{}", self.address(env, address)?))
            }
            _ => Some(format!("${}", constant(env, op)?)),
        }
    }

    fn address(&self, env: &Env<'_>, address: Expr<'_>) -> Option<String> {
        let parts = Address::of(env, address)?;
        // The low half of a sum is the same from whole registers, which need no prefix.
        let name = |op| register(env, underlying(op)?, env.port.machine.word_size());
        let mut text = String::new();
        if parts.is_thread_relative {
            text += if is_64_bit(env) { "%fs:" } else { "%gs:" };
        }
        match parts.displacement {
            Some(displacement) => text += &constant(env, displacement)?,
            // No encoding leaves out the displacement from these, or from no base at all.
            None if parts
                .base
                .and_then(underlying)
                .is_none_or(|base| base == BP || base == R13) =>
            {
                text += "0";
            }
            None => {}
        }
        if parts.has_registers() {
            let base = parts.base.map_or(Some(String::new()), name)?;
            text += &match parts.index {
                None => format!("({base})"),
                Some((index, 1)) => format!("({base},{})", name(index)?),
                Some((index, scale)) => format!("({base},{},{scale})", name(index)?),
            };
        } else if is_64_bit(env)
            && parts.displacement.and_then(Reference::of).is_some_and(|reference| {
                !matches!(reference.relocation, Relocation::FromThread | Relocation::FromModule)
            })
        {
            text += "(%rip)";
        }
        Some(text)
    }

    fn punctuation(&self, env: &Env<'_>, mark: char) -> Option<String> {
        match mark {
            // Branch hints and prefixes that are off by default.
            '+' | '!' | ';' | '^' => Some(String::new()),
            '~' if is_on(env, "TARGET_AVX2") => Some("i".into()),
            '~' => Some("f".into()),
            _ => None,
        }
    }

    fn opcode_prefix(&self, env: &Env<'_>, letter: char) -> Option<String> {
        match letter {
            'v' if is_on(env, "TARGET_AVX") => Some("v".into()),
            'v' => Some(String::new()),
            _ => None,
        }
    }

    fn has_dialects(&self) -> bool {
        true
    }
}

impl AttSyntax {
    /// The second eight bytes of the memory reference `mem`.
    fn upper_half(&self, env: &Env<'_>, mem: Expr<'_>) -> Option<String> {
        if mem.code() != Code::Mem {
            return None;
        }
        let text = self.operand(env, mem, None)?;
        let (displacement, registers) = text.split_at(text.find('(').unwrap_or(text.len()));
        Some(match displacement.parse::<i64>() {
            Ok(-8) => registers.into(),
            Ok(offset) => format!("{}{registers}", offset.checked_add(8)?),
            Err(_) if displacement.is_empty() => format!("8{registers}"),
            Err(_) => format!("{displacement}+8{registers}"),
        })
    }
}

fn register(env: &Env<'_>, reg: RegNo, size: u32) -> Option<String> {
    let name = env.machine().reg_name(reg)?;
    let size =
        size.min(if Bank::of(reg) == Bank::General { env.machine().word_size() } else { 64 });
    Some(match (Bank::of(reg), name.starts_with('r'), size) {
        (Bank::General, true, 1) => format!("%{name}b"),
        (Bank::General, true, 2) => format!("%{name}w"),
        (Bank::General, true, 4) => format!("%{name}d"),
        (Bank::General, false, 1) => format!("%{}l", name.trim_end_matches('x')),
        (Bank::General, false, 4) => format!("%e{name}"),
        (Bank::General, false, 8) => format!("%r{name}"),
        (Bank::Sse, _, 32) => format!("%y{}", &name[1..]),
        (Bank::Sse, _, 64) => format!("%z{}", &name[1..]),
        (Bank::Eliminable | Bank::Status | Bank::Other, ..) => return None,
        _ => format!("%{name}"),
    })
}

fn constant(env: &Env<'_>, op: Expr<'_>) -> Option<String> {
    let Some(reference) = Reference::of(op) else { return env.constant_text(op) };
    let unspec = op.walk().find_map(|part| match part.view() {
        View::Unspec(name, _) => name.strip_prefix("UNSPEC_"),
        _ => None,
    });
    let suffix = match (unspec, is_64_bit(env)) {
        (None, _) => return env.constant_text(op),
        (Some("NTPOFF"), true) => "tpoff".into(),
        (Some("GOTNTPOFF"), true) => "gottpoff".into(),
        (Some(name @ ("GOT" | "GOTOFF" | "GOTPCREL")), _) => name.into(),
        (Some(name), _) => name.to_lowercase(),
    };
    let offset =
        if reference.offset == 0 { String::new() } else { format!("{:+}", reference.offset) };
    Some(format!("{}@{suffix}{offset}", env.constant_text(reference.target)?))
}

fn callee(env: &Env<'_>, op: Expr<'_>) -> Option<String> {
    let is_imported =
        op.as_symbol().is_some_and(|symbol| !symbol.flags.contains(SymbolFlags::LOCAL));
    Some(constant(env, op)? + if is_imported && is_on(env, "flag_pic") { "@PLT" } else { "" })
}

fn size_suffix(mode: Mode) -> Option<&'static str> {
    if mode.class() != ModeClass::Int {
        return None;
    }
    Some(match mode.size()? {
        1 => "b",
        2 => "w",
        4 => "l",
        8 => "q",
        _ => return None,
    })
}

fn x87_suffix(op: Expr<'_>) -> Option<&'static str> {
    Some(match op.mode() {
        _ if op.code() == Code::Reg => "",
        Mode::HI | Mode::SF => "s",
        Mode::SI | Mode::DF => "l",
        Mode::DI => "q",
        Mode::XF => "t",
        _ => return None,
    })
}

/// How `fcmov` spells an integer condition.
fn x87_condition(suffix: &'static str) -> Option<&'static str> {
    Some(match suffix {
        "a" => "nbe",
        "c" => "b",
        "nc" => "nb",
        "p" => "u",
        "np" => "nu",
        "b" | "nb" | "be" | "e" | "ne" => suffix,
        _ => return None,
    })
}

/// The predicate of a `cmpps` or its kin.
fn vector_condition(code: Code) -> Option<&'static str> {
    Some(match code {
        Code::Eq | Code::Lt | Code::Le | Code::Gt | Code::Ge => code.name(),
        Code::Ne => "neq",
        Code::Unge => "nlt",
        Code::Ungt => "nle",
        Code::Unle => "ngt",
        Code::Unlt => "nge",
        Code::Uneq => "eq_us",
        Code::Ltgt => "neq_oq",
        Code::Ordered => "ord",
        Code::Unordered => "unord",
        _ => return None,
    })
}

/// The suffixes that test for a comparison of the flags, and for its opposite.
struct Suffixes {
    holds: &'static str,
    fails: &'static str,
}

fn condition(comparison: Expr<'_>) -> Option<Suffixes> {
    use Code::*;
    let flags = comparison.operands().next()?.mode();
    let (holds, fails) = match (comparison.code(), flags.name()) {
        (Eq | Ne, "CCA") => ("a", "na"),
        (Eq | Ne | Ltu | Geu, "CCC") => ("c", "nc"),
        (Eq | Ne, "CCO") => ("o", "no"),
        (Eq | Ne, "CCP") | (Unordered | Ordered, _) => ("p", "np"),
        (Eq | Ne, "CCS") | (Lt | Ge, "CCNO" | "CCGOC") => ("s", "ns"),
        (Eq | Ne | Uneq | Ltgt, _) => ("e", "ne"),
        (Ltu | Geu, _) | (Unlt | Ge, "CCFP") => ("b", "nb"),
        (Leu | Gtu, _) | (Unle | Gt, "CCFP") => ("be", "a"),
        (Lt | Ge, _) => ("l", "ge"),
        (Le | Gt, _) => ("le", "g"),
        _ => return None,
    };
    let is_opposite = matches!(comparison.code(), Ne | Ltgt | Ordered | Ge | Geu | Gt | Gtu);
    Some(if is_opposite {
        Suffixes { holds: fails, fails: holds }
    } else {
        Suffixes { holds, fails }
    })
}
