//! Output templates: from a matched insn to its assembly.

use rtlssa_rtl::{Code, Expr, RegNo, View};

use crate::form::Quoting;
use crate::{Env, Match};

/// Why an insn has no assembly here.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OutputError {
    /// C code computes the template.
    #[error("the template is computed by C")]
    NeedsC,
    /// The template is `#`.
    #[error("the insn must be split first")]
    MustSplit,
    /// An `@` template has no line for the alternative.
    #[error("the template has no line for alternative {0}")]
    NoSuchAlternative(usize),
    /// An operand has a pseudo: assembly needs allocated registers.
    #[error("register {0} is a pseudo, which has no name in assembly")]
    Pseudo(RegNo),
    /// The port cannot print a `%` code, or not with its operand.
    #[error("`{0}` cannot be printed")]
    Unprintable(String),
}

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

impl Match<'_> {
    /// The template of one alternative, with its `%` codes still in it.
    pub fn output_template(&self, alternative: usize) -> Result<&str, OutputError> {
        let text = self.pattern().definition().node().text_at(3);
        if text.is_some_and(|text| text.quoting() == Quoting::Braces) {
            return Err(OutputError::NeedsC);
        }
        let mut template = text.map_or("", |text| text.as_str());
        if let Some(lines) = template.strip_prefix('@') {
            let mut lines = lines.lines().map(str::trim).filter(|line| !line.is_empty());
            template = lines.nth(alternative).ok_or(OutputError::NoSuchAlternative(alternative))?;
        }
        match template {
            "#" => Err(OutputError::MustSplit),
            _ if template.starts_with('*') => Err(OutputError::NeedsC),
            _ => Ok(template),
        }
    }

    /// The assembly for one alternative, usually the one that [`alternative`](Self::alternative)
    /// gives. `unique` is what `%=` stands for.
    pub fn assembly(&self, alternative: usize, unique: u32) -> Result<String, OutputError> {
        let env = self.env(Some(alternative));
        let (has_dialects, dialect) = (env.port.printer.has_dialects(), env.port.printer.dialect());
        let (mut rest, mut out) = (self.output_template(alternative)?, String::new());
        // Between braces, the dialect whose text this is.
        let mut option = None;
        while let Some(char) = rest.chars().next() {
            let len = piece_len(rest);
            let piece = &rest[..len];
            rest = &rest[len..];
            match char {
                '{' if has_dialects => option = Some(0),
                '|' if option.is_some() => option = option.map(|it| it + 1),
                '}' if option.is_some() => option = None,
                _ if option.is_some_and(|it| it != dialect) => {}
                '\\' => out.push_str(match piece {
                    "\\t" => "\t",
                    "\\n" => "\n",
                    escape => &escape[1..],
                }),
                '%' if piece == "%=" => out.push_str(&unique.to_string()),
                '%' => out.push_str(
                    &substitute(&env, &piece[1..]).ok_or_else(|| why_unprintable(&env, piece))?,
                ),
                _ => out.push(char),
            }
        }
        Ok(out)
    }
}

fn why_unprintable(env: &Env<'_>, code: &str) -> OutputError {
    let number = code.trim_start_matches(|it: char| !it.is_ascii_digit()).parse().ok();
    let parts = number.and_then(|number| env.operand(number)).into_iter().flat_map(Expr::walk);
    let pseudo = parts.filter_map(Expr::as_reg).find(|&reg| !env.machine().is_hard(reg));
    pseudo.map_or_else(|| OutputError::Unprintable(code.into()), OutputError::Pseudo)
}

/// The length of the character, the escape or the `%` code that starts `text`.
fn piece_len(text: &str) -> usize {
    let chars = |count| text.chars().take(count).map(char::len_utf8).sum::<usize>();
    let digits =
        |from: usize| from + text.bytes().skip(from).take_while(u8::is_ascii_digit).count();
    match text.as_bytes() {
        [b'%', code, ..] if code.is_ascii_alphanumeric() => digits(2),
        [b'%' | b'\\', ..] => chars(2),
        _ => chars(1),
    }
}

/// The text for what follows a `%`.
fn substitute(env: &Env<'_>, code: &str) -> Option<String> {
    let (printer, first) = (&env.port.printer, code.chars().next()?);
    if !first.is_ascii_alphanumeric() {
        return if "%{|}".contains(first) {
            Some(first.into())
        } else {
            printer.punctuation(env, first)
        };
    }
    let letter = Some(first).filter(char::is_ascii_alphabetic);
    if letter.is_some() && code.len() == 1 {
        return printer.opcode_prefix(env, first);
    }
    let op = env.operand(code[usize::from(letter.is_some())..].parse().ok()?)?;
    match letter {
        Some('a') => printer.address(env, op),
        Some('c' | 'l') => env.constant_text(op).or_else(|| printer.operand(env, op, letter)),
        Some('n') => Some(op.as_int()?.wrapping_neg().to_string()),
        _ => printer.operand(env, op, letter),
    }
}
