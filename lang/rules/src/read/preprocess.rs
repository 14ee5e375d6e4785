//! The preprocessor's lines: conditions and includes. `GIMPLE` is 1 and `GENERIC` is 0.

use std::path::{Path, PathBuf};

use rtlssa_ceval::{Host, Program, Value};
use typed_arena::Arena;

use super::lex::{self, Kind, Token};
use super::limits::MAX_INCLUDES;
use super::load;
use super::macros::Macros;
use crate::{Place, ReadError, builtins};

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

/// In the condition of an `#if`, each name that is no macro is zero.
struct Zeros;

impl Host for Zeros {
    type Object = ();

    fn variable(&self, _: &str) -> Option<Value<()>> {
        Some(Value::Int(0))
    }
}

pub(super) struct Preprocessor<'t> {
    /// Gets the texts of included files.
    texts: &'t Arena<String>,
    macros: Macros<'t>,
    includes: usize,
    pub(super) output: Vec<Token<'t>>,
    pub(super) included: Vec<PathBuf>,
}

impl<'t> Preprocessor<'t> {
    pub(super) fn new(texts: &'t Arena<String>) -> Result<Self, ReadError> {
        let mut this = Self {
            texts,
            macros: Macros::new(texts),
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
        text: &'t str,
        folder: Option<&Path>,
    ) -> Result<Place, ReadError> {
        let (tokens, end) = lex::tokens(name.into(), text)?;
        let mut conditions = Vec::<Condition>::new();
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            let (piece, after) = rest.split_at(piece_len(rest));
            rest = after;
            let is_active = conditions.last().is_none_or(|innermost| innermost.is_active);
            if !starts_directive(&piece[0]) {
                if is_active {
                    self.macros.expand(piece, &mut self.output)?;
                }
            } else if let [_, name, line @ ..] = piece {
                let is_condition = self.condition(name, line, &mut conditions)?;
                if !is_condition && is_active {
                    self.directive(name, line, folder)?;
                }
            }
        }
        match conditions.pop() {
            Some(open) => Err(open.place.error("this `#if` has no `#endif`")),
            None => Ok(end),
        }
    }

    /// Follows the directive if it is a part of a condition, and tells whether it is.
    fn condition(
        &mut self,
        name: &Token<'t>,
        line: &[Token<'t>],
        open: &mut Vec<Condition>,
    ) -> Result<bool, ReadError> {
        if matches!(name.text, "if" | "ifdef" | "ifndef") {
            let is_settled = open.last().is_some_and(|outer| !outer.is_active);
            open.push(Condition {
                place: name.place.clone(),
                is_active: false,
                is_settled,
                has_else: false,
            });
        } else if !matches!(name.text, "elif" | "else" | "endif") {
            return Ok(false);
        }
        let stray = || name.place.error(format!("this `#{}` belongs to no `#if`", name.text));
        if name.is("endif") {
            open.pop().ok_or_else(stray)?;
            return Ok(true);
        }
        let innermost = open.last_mut().ok_or_else(stray)?;
        if innermost.has_else {
            return Err(stray());
        }
        innermost.is_active = match (name.text, line) {
            _ if innermost.is_settled => false,
            ("else", _) => true,
            ("if" | "elif", [_, ..]) => self.holds(name, line)?,
            (_, [word]) => self.macros.has(word.text) == name.is("ifdef"),
            _ => return Err(name.place.error(format!("`#{}` lacks its condition", name.text))),
        };
        innermost.is_settled |= innermost.is_active;
        innermost.has_else = name.is("else");
        Ok(true)
    }

    fn holds(&mut self, name: &Token<'t>, mut line: &[Token<'t>]) -> Result<bool, ReadError> {
        // `defined X` and `defined (X)` are answered before macros are expanded.
        let mut plain = Vec::new();
        while let Some(first) = line.split_off_first() {
            let (word, rest) = match line {
                [open, word, close, rest @ ..]
                    if first.is("defined") && open.is("(") && close.is(")") =>
                {
                    (word, rest)
                }
                [word, rest @ ..] if first.is("defined") => (word, rest),
                _ => {
                    plain.push(first.clone());
                    continue;
                }
            };
            let text = if self.macros.has(word.text) { "1" } else { "0" };
            plain.push(Token { text, ..first.clone() });
            line = rest;
        }
        let mut expanded = Vec::new();
        self.macros.expand(&plain, &mut expanded)?;
        let truth = Program::parse(&lex::joined(&expanded)).run(&Zeros, &[]).truth();
        truth.known().ok_or_else(|| name.place.error("the condition is not a constant expression"))
    }

    fn directive(
        &mut self,
        name: &Token<'t>,
        line: &[Token<'t>],
        folder: Option<&Path>,
    ) -> Result<(), ReadError> {
        match (name.text, line) {
            ("define", [word, rest @ ..]) if word.kind == Kind::Word => {
                self.macros.define(word, rest)
            }
            ("undef", [word]) => {
                self.macros.remove(word.text);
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
        let path = folder.map(|folder| folder.join(name));
        if name == FUNCTION_LISTS && !path.as_ref().is_some_and(|path| path.exists()) {
            let text = self.texts.alloc(builtins::operator_lists());
            self.file(name, text, None)?;
            return Ok(());
        }
        let Some(path) = path else {
            return Err(file
                .place
                .error("only rules that are read from a file can include another"));
        };
        let text = load(&path)
            .map_err(|why| file.place.error(format!("cannot read {}: {why}", path.display())))?;
        let text = self.texts.alloc(text);
        self.included.push(path.clone());
        self.file(&path.to_string_lossy(), text, path.parent())?;
        Ok(())
    }
}

fn starts_directive(token: &Token<'_>) -> bool {
    token.starts_line && token.is("#")
}

/// The length of the directive that starts `tokens`, or else of all that comes before the next one.
fn piece_len(tokens: &[Token<'_>]) -> usize {
    let rest = tokens[1..].iter();
    if starts_directive(&tokens[0]) {
        1 + rest.take_while(|token| !token.starts_line).count()
    } else {
        1 + rest.take_while(|token| !starts_directive(token)).count()
    }
}
