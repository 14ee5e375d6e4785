//! The inside of a rule: its pattern, and its result with the conditions around that.

use rtlssa_ceval::Program;

use super::forms::{Parsed, Parser};
use super::lex::{Kind, Token, joined};
use super::limits::MAX_PATTERN_SIZE;
use crate::operator::{Name, Operator};
use crate::syntax::{Body, Head, Operand, Operation, Pattern};

impl Parser<'_> {
    /// `size` counts the parts of the whole pattern.
    pub(super) fn pattern(&mut self, size: &mut usize) -> Parsed<Pattern> {
        *size += 1;
        if let Some(token) = self.cursor.peek().filter(|_| *size > MAX_PATTERN_SIZE) {
            return Err(token
                .place
                .error(format!("the pattern has more than {MAX_PATTERN_SIZE} parts")));
        } else if let Some(capture) = self.cursor.take_if(|token| token.kind == Kind::Capture) {
            return Ok(self.capturing(Pattern::default(), Some(capture)));
        }
        let has_operands = self.cursor.is_at("(") && self.cursor.open("`(`").map(|_| true)?;
        let word = self.cursor.word(if has_operands { "an operator" } else { "a pattern" })?;
        let (mut name, mut pattern) = (word.text.clone(), Pattern::default());
        if has_operands && self.cursor.take_suffix("?").is_some() {
            let digit = name.chars().last().and_then(|last| last.to_digit(10)).filter(|&it| it > 0);
            pattern.optional = Some(digit.unwrap_or(0) as u8);
            name = name[..name.len() - usize::from(digit.is_some())].into();
        }
        let (head, choices) = self.head(&name, &word.place)?;
        if has_operands && self.cursor.take_suffix(":").is_some() {
            let flags = self.cursor.word("the flags `c`, `C` or `s`")?;
            set_flags(&mut pattern, flags, &head, &choices)?;
        }
        let capture =
            self.cursor.take_if(|token| token.kind == Kind::Capture && !token.follows_space);
        pattern = self.capturing(pattern, capture);
        while has_operands && !self.cursor.closes() {
            pattern.operands.push(self.pattern(size)?);
        }

        let count = pattern.operands.len();
        if has_operands {
            self.check_arity(&head, &choices, count, &word.place)?;
        }
        if pattern.optional.is_some() && count != 1 {
            return Err(word.place.error("only an operation with one operand can be optional"));
        } else if pattern.commutes && count < 2 {
            return Err(word
                .place
                .error("only an operation with two operands or more can commute"));
        }
        Ok(Pattern { head: Some(head), ..pattern })
    }

    fn capturing(&mut self, pattern: Pattern, capture: Option<&Token>) -> Pattern {
        let Some(Token { text, .. }) = capture else { return pattern };
        let is_by_value = text.starts_with("@@");
        let name: Name = text[usize::from(is_by_value)..].into();
        self.captures.push(name.clone());
        Pattern { capture: Some(name), is_by_value, ..pattern }
    }

    pub(super) fn captured(&self, token: &Token) -> Parsed<Name> {
        let unknown =
            || token.place.error(format!("the pattern does not capture `{}`", token.text));
        self.captures.iter().find(|&name| *name == token.text).cloned().ok_or_else(unknown)
    }

    pub(super) fn check_c(&mut self, tokens: &[Token]) -> Parsed<()> {
        tokens.iter().try_for_each(|token| match token.kind {
            Kind::Capture => self.captured(token).map(drop),
            _ => Ok(_ = self.choices(&token.text)),
        })
    }

    fn c(&mut self, open: &str, wanted: &str) -> Parsed<Program> {
        let tokens = self.cursor.c(open, wanted)?;
        self.check_c(tokens)?;
        Ok(Program::parse(&joined(tokens)))
    }

    /// A `match` has conditions, but no result.
    pub(super) fn body(&mut self, is_match: bool) -> Parsed<Body> {
        let Some(keyword) =
            ["if", "switch", "with"].into_iter().find(|it| self.cursor.is_at_form(it))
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
        self.cursor.close().map(|()| body)
    }

    fn otherwise(&mut self, is_match: bool) -> Parsed<Option<Box<Body>>> {
        (!self.cursor.is_at(")")).then(|| self.body(is_match).map(Box::new)).transpose()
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
        match all.is_empty() {
            true => Err(self.cursor.expected("an `if`")),
            false => Ok(Body::Cases(all, self.otherwise(is_match)?)),
        }
    }

    fn result(&mut self) -> Parsed<Operand> {
        if let Some(capture) = self.cursor.take_if(|token| token.kind == Kind::Capture) {
            return self.captured(capture).map(Operand::Capture);
        } else if self.cursor.is_at("{") {
            return self.c("{", "C in braces").map(Operand::C);
        }
        self.cursor.open("a result: a capture, an operation or C in braces")?;
        let word = self.cursor.word("an operator")?;
        let (head, choices) = self.head(&word.text, &word.place)?;
        if matches!(head, Head::Predicate(_)) {
            return Err(word
                .place
                .error(format!("`{}` is a predicate, which a result cannot have", word.text)));
        }
        let must_simplify = self.cursor.take_suffix("!").is_some();
        let ty = self
            .cursor
            .take_suffix(":")
            .map(|_| self.cursor.word("the name of a type"))
            .transpose()?;
        let capture =
            self.cursor.take_if(|token| token.kind == Kind::Capture && !token.follows_space);
        let mut operands = Vec::new();
        while !self.cursor.closes() {
            operands.push(self.result()?);
        }
        self.check_arity(&head, &choices, operands.len(), &word.place)?;
        let (ty, capture) =
            (ty.map(|ty| Program::parse(&ty.text)), capture.map(|it| it.text.clone()));
        self.captures.extend(capture.clone());
        Ok(Operand::Operation(Operation { head, operands, ty, must_simplify, capture }.into()))
    }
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
    let fixed = choices
        .iter()
        .find(|it| it.op().is_some_and(|op| op.swapped().is_none()))
        .map(|it| &it.name);
    let fixed = fixed.or(matches!(head, Head::Predicate(_)).then(|| head.name()));
    if let Some(name) = fixed.filter(|_| flags.text.contains('c')) {
        return Err(flags
            .place
            .error(format!("`{name}` is not commutative; `:C` matches both orders all the same")));
    }
    (pattern.commutes, pattern.wants_single_use) =
        (flags.text.contains(['c', 'C']), flags.text.contains('s'));
    Ok(())
}
