//! The inside of a rule: its pattern, and its result with the conditions around that.

use rtlssa_ceval::Program;

use super::{Parsed, Parser};
use crate::operator::{Name, Operator};
use crate::read::lex::{Kind, Token, joined};
use crate::read::limits::MAX_PATTERN_SIZE;
use crate::syntax::{Body, Head, Operand, Operation, Pattern};

impl<'t> Parser<'t> {
    /// `size` counts the parts of the whole pattern.
    pub(super) fn pattern(&mut self, size: &mut usize) -> Parsed<Pattern> {
        *size += 1;
        if *size > MAX_PATTERN_SIZE
            && let Some(token) = self.cursor.peek()
        {
            return Err(token
                .place
                .error(format!("the pattern has more than {MAX_PATTERN_SIZE} parts")));
        }
        let mut pattern = Pattern::default();
        if let Some(capture) = self.cursor.take_if(|token| token.kind == Kind::Capture) {
            self.add_capture(&mut pattern, capture);
            return Ok(pattern);
        }
        let has_operands = self.cursor.opens()?;
        let word = self.cursor.word(if has_operands { "an operator" } else { "a pattern" })?;
        let mut name = word.text;
        if has_operands && self.cursor.take_suffix("?").is_some() {
            // `convert2?` is in group 2, and `convert?` in group 0.
            pattern.optional = Some(0);
            if let Some(digit @ b'1'..=b'9') = name.bytes().last() {
                pattern.optional = Some(digit - b'0');
                name = &name[..name.len() - 1];
            }
        }
        let (head, choices) = self.head(name, &word.place)?;
        if has_operands && self.cursor.take_suffix(":").is_some() {
            let flags = self.cursor.word("the flags `c`, `C` or `s`")?;
            set_flags(&mut pattern, flags, &head, &choices)?;
        }
        if let Some(capture) = self.capture_suffix() {
            self.add_capture(&mut pattern, capture);
        }
        while has_operands && !self.cursor.closes() {
            pattern.operands.push(self.pattern(size)?);
        }

        let count = pattern.operands.len();
        if has_operands {
            self.check_arity(&head, &choices, count, &word.place)?;
        }
        if pattern.optional.is_some() && count != 1 {
            return Err(word.place.error("only an operation with one operand can be optional"));
        }
        if pattern.commutes && count < 2 {
            return Err(word
                .place
                .error("only an operation with two operands or more can commute"));
        }
        Ok(Pattern { head: Some(head), ..pattern })
    }

    /// Takes a capture that follows with no space, as in `(plus@sum ...)`.
    fn capture_suffix(&mut self) -> Option<&'t Token<'t>> {
        self.cursor.take_if(|token| token.kind == Kind::Capture && !token.follows_space)
    }

    fn add_capture(&mut self, pattern: &mut Pattern, capture: &Token<'t>) {
        pattern.is_by_value = capture.text.starts_with("@@");
        let name = if pattern.is_by_value { &capture.text[1..] } else { capture.text };
        pattern.capture = Some(name.into());
        self.captures.push(name);
    }

    pub(super) fn captured(&self, token: &Token<'t>) -> Parsed<Name> {
        if !self.captures.contains(&token.text) {
            return Err(token
                .place
                .error(format!("the pattern does not capture `{}`", token.text)));
        }
        Ok(token.text.into())
    }

    /// Checks the captures in some C, and adds the operator lists in it to the form's own `for`.
    pub(super) fn check_c(&mut self, tokens: &[Token<'t>]) -> Parsed<()> {
        for token in tokens {
            if token.kind == Kind::Capture {
                self.captured(token)?;
            } else {
                self.choices(token.text);
            }
        }
        Ok(())
    }

    fn c(&mut self, open: &str, wanted: &str) -> Parsed<Program> {
        let tokens = self.cursor.c(open, wanted)?;
        self.check_c(tokens)?;
        Ok(Program::parse(&joined(tokens)))
    }

    /// A `match` has conditions, but no result.
    pub(super) fn body(&mut self, is_match: bool) -> Parsed<Body> {
        let Some(keyword) =
            ["if", "switch", "with"].into_iter().find(|keyword| self.cursor.is_at_form(keyword))
        else {
            return if is_match { Ok(Body::Holds) } else { self.result().map(Body::Result) };
        };
        self.cursor.open("`(`")?;
        self.cursor.word(keyword)?;
        let body = match keyword {
            "with" => Body::With(self.c("{", "C in braces")?, self.body(is_match)?.into()),
            "if" => Body::Cases(
                vec![(self.c("(", "a condition in brackets")?, self.body(is_match)?)],
                self.otherwise(is_match)?,
            ),
            _ => self.switch(is_match)?,
        };
        self.cursor.close()?;
        Ok(body)
    }

    fn otherwise(&mut self, is_match: bool) -> Parsed<Option<Box<Body>>> {
        if self.cursor.is_at(")") {
            return Ok(None);
        }
        Ok(Some(Box::new(self.body(is_match)?)))
    }

    fn switch(&mut self, is_match: bool) -> Parsed<Body> {
        let mut all = Vec::new();
        while self.cursor.is_at_form("if") {
            if let Body::Cases(cases, otherwise) = self.body(is_match)? {
                all.extend(cases);
                // An `if` with an else is the default, and must come last.
                if otherwise.is_some() {
                    return Ok(Body::Cases(all, otherwise));
                }
            }
        }
        if all.is_empty() {
            return Err(self.cursor.expected("an `if`"));
        }
        Ok(Body::Cases(all, self.otherwise(is_match)?))
    }

    fn result(&mut self) -> Parsed<Operand> {
        if let Some(capture) = self.cursor.take_if(|token| token.kind == Kind::Capture) {
            return self.captured(capture).map(Operand::Capture);
        }
        if self.cursor.is_at("{") {
            return self.c("{", "C in braces").map(Operand::C);
        }
        self.cursor.open("a result: a capture, an operation or C in braces")?;
        let word = self.cursor.word("an operator")?;
        let (head, choices) = self.head(word.text, &word.place)?;
        if matches!(head, Head::Predicate(_)) {
            return Err(word
                .place
                .error(format!("`{}` is a predicate, which a result cannot have", word.text)));
        }
        let must_simplify = self.cursor.take_suffix("!").is_some();
        let mut ty = None;
        if self.cursor.take_suffix(":").is_some() {
            ty = Some(Program::parse(self.cursor.word("the name of a type")?.text));
        }
        let capture = self.capture_suffix().map(|token| token.text);
        let mut operands = Vec::new();
        while !self.cursor.closes() {
            operands.push(self.result()?);
        }
        self.check_arity(&head, &choices, operands.len(), &word.place)?;
        self.captures.extend(capture);
        let capture = capture.map(Name::from);
        Ok(Operand::Operation(Operation { head, operands, ty, must_simplify, capture }.into()))
    }
}

/// Something that `head` may stand for, and whose operands cannot change places.
fn not_commutative<'h>(head: &'h Head, choices: &'h [Operator]) -> Option<&'h Name> {
    if let Head::Predicate(name) = head {
        return Some(name);
    }
    let is_ordered = |operator: &&Operator| operator.op().is_some_and(|op| op.swapped().is_none());
    choices.iter().find(is_ordered).map(|operator| &operator.name)
}

fn set_flags(
    pattern: &mut Pattern,
    flags: &Token,
    head: &Head,
    choices: &[Operator],
) -> Parsed<()> {
    if let Some(other) = flags.text.chars().find(|flag| !"cCs".contains(*flag)) {
        return Err(flags
            .place
            .error(format!("`{other}` is not one of the flags `c`, `C` and `s`")));
    }
    if flags.text.contains('c')
        && let Some(name) = not_commutative(head, choices)
    {
        return Err(flags
            .place
            .error(format!("`{name}` is not commutative; `:C` matches both orders all the same")));
    }
    pattern.commutes = flags.text.contains(['c', 'C']);
    pattern.wants_single_use = flags.text.contains('s');
    Ok(())
}
