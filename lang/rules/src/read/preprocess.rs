//! The preprocessor's lines: conditions and includes. `GIMPLE` is 1 and `GENERIC` is 0.

use std::path::{Path, PathBuf};

use rtlssa_ceval::{Host, Program, Value};

use super::lex::{self, Kind, Token};
use super::limits::MAX_INCLUDES;
use super::macros::Macros;
use super::{functions, load};
use crate::{Place, ReadError};

/// The file of operator lists that GCC's build writes.
const FUNCTION_LISTS: &str = "cfn-operators.pd";

/// An `#if` that has not ended yet.
struct Condition {
    place: Place,
    is_active: bool,
    /// Whether no later branch may be taken.
    is_settled: bool,
    has_else: bool,
}

pub(super) struct Preprocessor {
    macros: Macros,
    includes: usize,
    pub(super) output: Vec<Token>,
    pub(super) included: Vec<PathBuf>,
}

impl Preprocessor {
    pub(super) fn new() -> Result<Self, ReadError> {
        let mut this = Self {
            macros: Macros::default(),
            includes: 0,
            output: Vec::new(),
            included: Vec::new(),
        };
        this.file("<built in>", "#define GIMPLE 1\n#define GENERIC 0", None)?;
        Ok(this)
    }

    /// Adds the tokens of a file, and gives the place where it ends. Includes are sought in `folder`.
    pub(super) fn file(
        &mut self,
        name: &str,
        text: &str,
        folder: Option<&Path>,
    ) -> Result<Place, ReadError> {
        let (tokens, end) = lex::tokens(name.into(), text)?;
        let (mut rest, mut conditions) = (&tokens[..], Vec::<Condition>::new());
        let is_directive = |token: &Token| token.starts_line && token.is("#");
        while let Some(first) = rest.first() {
            let ends = |token: &Token| {
                if is_directive(first) { token.starts_line } else { is_directive(token) }
            };
            let (piece, after) =
                rest.split_at(rest[1..].iter().position(ends).map_or(rest.len(), |at| at + 1));
            let is_active = conditions.last().is_none_or(|it| it.is_active);
            match piece {
                _ if !is_directive(first) && is_active => {
                    self.macros.expand(piece, &mut self.output)?
                }
                [_, name, line @ ..] if is_directive(first) => {
                    let is_condition = self.condition(name, line, &mut conditions)?;
                    if !is_condition && is_active {
                        self.directive(name, line, folder)?;
                    }
                }
                _ => {}
            }
            rest = after;
        }
        conditions.pop().map_or(Ok(end), |open| Err(open.place.error("this `#if` has no `#endif`")))
    }

    /// Follows the directive if it is a part of a condition, and tells whether it is.
    fn condition(
        &mut self,
        name: &Token,
        line: &[Token],
        open: &mut Vec<Condition>,
    ) -> Result<bool, ReadError> {
        if matches!(&*name.text, "if" | "ifdef" | "ifndef") {
            let is_settled = open.last().is_some_and(|outer| !outer.is_active);
            open.push(Condition {
                place: name.place.clone(),
                is_active: false,
                is_settled,
                has_else: false,
            });
        } else if !matches!(&*name.text, "elif" | "else" | "endif") {
            return Ok(false);
        }
        let stray = || name.place.error(format!("this `#{}` belongs to no `#if`", name.text));
        if name.is("endif") {
            return open.pop().map(|_| true).ok_or_else(stray);
        }
        let innermost = open.last_mut().filter(|it| !it.has_else).ok_or_else(stray)?;
        innermost.is_active = match (&*name.text, line) {
            _ if innermost.is_settled => false,
            ("else", _) => true,
            ("if" | "elif", [_, ..]) => self.holds(name, line)?,
            (_, [word]) => self.macros.has(&word.text) == name.is("ifdef"),
            _ => return Err(name.place.error(format!("`#{}` lacks its condition", name.text))),
        };
        innermost.is_settled |= innermost.is_active;
        innermost.has_else = name.is("else");
        Ok(true)
    }

    fn holds(&mut self, name: &Token, mut line: &[Token]) -> Result<bool, ReadError> {
        struct Zeros;
        impl Host for Zeros {
            type Object = ();

            fn variable(&self, _: &str) -> Option<Value<()>> {
                Some(Value::Int(0))
            }
        }

        let (mut plain, mut expanded) = (Vec::new(), Vec::new());
        while let Some(first) = line.split_off_first() {
            let word;
            (word, line) = match line {
                [open, word, close, rest @ ..]
                    if first.is("defined") && open.is("(") && close.is(")") =>
                {
                    (Some(word), rest)
                }
                [word, rest @ ..] if first.is("defined") => (Some(word), rest),
                rest => (None, rest),
            };
            let answer =
                word.map(|word| if self.macros.has(&word.text) { "1" } else { "0" }.into());
            plain.push(Token {
                text: answer.unwrap_or_else(|| first.text.clone()),
                ..first.clone()
            });
        }
        self.macros.expand(&plain, &mut expanded)?;
        let truth = Program::parse(&lex::joined(&expanded)).run(&Zeros, &[]).truth();
        truth.known().ok_or_else(|| name.place.error("the condition is not a constant expression"))
    }

    fn directive(
        &mut self,
        name: &Token,
        line: &[Token],
        folder: Option<&Path>,
    ) -> Result<(), ReadError> {
        match (&*name.text, line) {
            ("define", [word, rest @ ..]) if word.kind == Kind::Word => {
                self.macros.define(word, rest)
            }
            ("undef", [word]) => {
                self.macros.remove(&word.text);
                Ok(())
            }
            ("include", [file]) if file.text.starts_with('"') => self.include(file, folder),
            ("define" | "undef", _) => Err(name.place.error("the name of a macro must follow")),
            ("include", _) => Err(name.place.error("a file's name in double quotes must follow")),
            ("error", _) => Err(name.place.error(format!("#error{}", lex::joined(line)))),
            (other, _) => Err(name.place.error(format!("`#{other}` is not a known directive"))),
        }
    }

    fn include(&mut self, file: &Token, folder: Option<&Path>) -> Result<(), ReadError> {
        self.includes += 1;
        if self.includes > MAX_INCLUDES {
            return Err(file
                .place
                .error(format!("more than {MAX_INCLUDES} includes; does a file include itself?")));
        }
        let name = file.text.trim_matches('"');
        match folder.map(|folder| folder.join(name)) {
            path if name == FUNCTION_LISTS && !path.as_ref().is_some_and(|it| it.exists()) => {
                self.file(name, &functions::lists(), None).map(drop)
            }
            None => {
                Err(file.place.error("only rules that are read from a file can include another"))
            }
            Some(path) => {
                let text = load(&path).map_err(|why| {
                    file.place.error(format!("cannot read {}: {why}", path.display()))
                })?;
                self.included.push(path.clone());
                self.file(&path.to_string_lossy(), &text, path.parent()).map(drop)
            }
        }
    }
}
