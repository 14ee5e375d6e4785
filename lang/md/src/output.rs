//! Output templates: from a matched insn to its assembly.

use rtlssa_rtl::{Expr, RegNo};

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
        let printer = &env.port.printer;
        let mut rest = self.output_template(alternative)?;
        let mut out = String::new();
        // Between braces, the dialect whose text this is.
        let mut dialect = None;
        while let Some(char) = rest.chars().next() {
            let (piece, after) = rest.split_at(piece_len(rest));
            rest = after;
            match (char, dialect) {
                ('{', _) if printer.has_dialects() => dialect = Some(0),
                ('|', Some(number)) => dialect = Some(number + 1),
                ('}', Some(_)) => dialect = None,
                (_, Some(number)) if number != printer.dialect() => {}
                ('\\', _) => out.push_str(match piece {
                    "\\t" => "\t",
                    "\\n" => "\n",
                    escape => &escape[1..],
                }),
                ('%', _) if piece == "%=" => out.push_str(&unique.to_string()),
                ('%', _) => {
                    let text = substitute(&env, &piece[1..]);
                    out.push_str(&text.ok_or_else(|| why_unprintable(&env, piece))?);
                }
                _ => out.push(char),
            }
        }
        Ok(out)
    }
}

fn why_unprintable(env: &Env<'_>, code: &str) -> OutputError {
    if let Ok(number) = code.trim_start_matches(|char: char| !char.is_ascii_digit()).parse()
        && let Some(op) = env.operand(number)
        && let Some(pseudo) =
            op.walk().filter_map(Expr::as_reg).find(|&reg| !env.machine().is_hard(reg))
    {
        return OutputError::Pseudo(pseudo);
    }
    OutputError::Unprintable(code.into())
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
    let printer = &env.port.printer;
    let first = code.chars().next()?;
    let (letter, number) = match first {
        '%' | '{' | '|' | '}' => return Some(first.into()),
        _ if !first.is_ascii_alphanumeric() => return printer.punctuation(env, first),
        '0'..='9' => (None, code),
        _ if code.len() == 1 => return printer.opcode_prefix(env, first),
        _ => (Some(first), &code[1..]),
    };
    let op = env.operand(number.parse().ok()?)?;
    match letter {
        Some('a') => printer.address(env, op),
        Some('c' | 'l') => env.constant_text(op).or_else(|| printer.operand(env, op, letter)),
        Some('n') => Some(op.as_int()?.wrapping_neg().to_string()),
        _ => printer.operand(env, op, letter),
    }
}
