//! How a port writes operands in assembly.

use rtlssa_rtl::{Code, Expr, View};

use super::Env;

/// A port's assembly syntax. The defaults print bare names and numbers.
pub trait OperandPrinter: Send + Sync {
    /// `%N`, or `%xN` for a letter other than the standard `a`, `c`, `l` and `n`.
    fn operand(&self, env: &Env<'_>, op: Expr<'_>, letter: Option<char>) -> Option<String> {
        match op.view() {
            _ if letter.is_some() => None,
            View::Reg(reg) => env.machine().reg_name(reg).map(Into::into),
            View::Mem(address) => self.address(env, address),
            _ => env.constant_text(op),
        }
    }

    /// `%aN`, and the inside of a memory operand.
    fn address(&self, env: &Env<'_>, address: Expr<'_>) -> Option<String> {
        match address.view() {
            View::Reg(_) => Some(format!("({})", self.operand(env, address, None)?)),
            View::Binary(Code::Plus, base, offset) => {
                Some(env.constant_text(offset)? + &self.address(env, base)?)
            }
            _ => env.constant_text(address),
        }
    }

    /// `%` and a punctuation mark that the port gives a meaning.
    fn punctuation(&self, env: &Env<'_>, mark: char) -> Option<String> {
        _ = (env, mark);
        None
    }

    /// `%` and a letter with no operand, such as x86's `%v` before an opcode.
    fn opcode_prefix(&self, env: &Env<'_>, letter: char) -> Option<String> {
        _ = (env, letter);
        None
    }

    /// Whether `{a|b}` in a template gives the text for several dialects.
    fn has_dialects(&self) -> bool {
        false
    }

    /// Which of those is written, counted from 0. A choice that lacks it gives no text.
    #[doc(alias = "ASSEMBLER_DIALECT")]
    fn dialect(&self) -> usize {
        0
    }
}

impl Env<'_> {
    /// A constant as an assembler writes it. A label is `.L` and its uid.
    pub fn constant_text(&self, constant: Expr<'_>) -> Option<String> {
        Some(match constant.view() {
            View::Int(value) => value.to_string(),
            View::Symbol(symbol) => symbol.name.trim_start_matches('*').into(),
            View::Label(label) => format!(".L{label}"),
            View::Unary(Code::Const, inner) => self.constant_text(inner)?,
            View::Binary(code @ (Code::Plus | Code::Minus), left, right) => {
                let (left, right) = (self.constant_text(left)?, self.constant_text(right)?);
                let sign = if code == Code::Minus {
                    "-"
                } else if right.starts_with('-') {
                    ""
                } else {
                    "+"
                };
                format!("{left}{sign}{right}")
            }
            _ => return None,
        })
    }
}
