//! From the text of one file to its forms.

use std::sync::Arc;

use super::limits;
use crate::form::Quoting;
use crate::place::File;
use crate::{Form, MdCause, MdError, Node, Place, Text};

type Parsed<T> = Result<T, MdError>;

pub(super) struct TopLevel {
    pub(super) node: Node,
    pub(super) place: Place,
    /// About how many bytes it takes in memory.
    pub(super) size: usize,
}

pub(super) struct Parser<'t> {
    text: &'t str,
    offset: usize,
    file: Arc<File>,
    /// Where the present top-level form starts, and its line. Later lines are counted from there.
    start: usize,
    start_line: u32,
    /// How many forms are in it so far.
    parts: usize,
}

impl<'t> Parser<'t> {
    pub(super) fn new(text: &'t str, file: Arc<File>) -> Self {
        Self {
            text: text.trim_start_matches('\u{feff}'),
            offset: 0,
            file,
            start: 0,
            start_line: 1,
            parts: 0,
        }
    }

    pub(super) fn next_form(&mut self) -> Parsed<Option<TopLevel>> {
        let Some(first) = self.peek()? else { return Ok(None) };
        let place = self.place(self.offset);
        self.start = self.offset;
        self.start_line = place.line;
        self.parts = 0;
        if first == b'('
            && let Form::Node(node) = self.form(0)?
        {
            let size = self.offset - self.start + self.parts * size_of::<Form>();
            return Ok(Some(TopLevel { node, place, size }));
        }
        Err(self.expected_at(self.start, "a form such as `(define_insn ...)`"))
    }

    fn rest(&self) -> &'t str {
        &self.text[self.offset..]
    }

    fn place(&self, offset: usize) -> Place {
        let lines = memchr::memchr_iter(b'\n', &self.text.as_bytes()[self.start..offset]).count();
        Place { file: self.file.clone(), line: self.start_line + lines as u32 }
    }

    fn expected_at(&self, offset: usize, expected: &'static str) -> MdError {
        let found =
            self.text[offset..].lines().next().unwrap_or_default().chars().take(24).collect();
        MdCause::Expected { expected, found }.at(&self.place(offset))
    }

    fn truncated(&self, start: usize, what: &'static str) -> MdError {
        MdCause::Truncated(what).at(&self.place(start))
    }

    fn check(&self, what: &'static str, value: usize, limit: usize) -> Parsed<()> {
        limits::check(what, value, limit).map_err(|cause| cause.at(&self.place(self.offset)))
    }

    /// Skips white space and comments, and shows the byte after them.
    fn peek(&mut self) -> Parsed<Option<u8>> {
        loop {
            let rest = self.rest();
            self.offset += match rest.as_bytes() {
                [b';', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => {
                    let inside = rest[2..].find("*/");
                    "/**/".len() + inside.ok_or_else(|| self.truncated(self.offset, "comment"))?
                }
                // Not every control character: a file that a crash has cut may end in zeros.
                [b' ' | b'\t'..=b'\r', ..] => 1,
                bytes => return Ok(bytes.first().copied()),
            };
        }
    }

    fn form(&mut self, depth: usize) -> Parsed<Form> {
        self.parts += 1;
        self.check("the nesting of forms", depth, limits::NESTING)?;
        self.check("the number of parts in one form", self.parts, limits::PARTS)?;
        match self.peek()? {
            Some(b'(') => self.node(depth),
            Some(b'[') => {
                self.offset += 1;
                Ok(Form::Vector(self.forms_until(b']', depth)?.into()))
            }
            Some(b'"') => self.text(Quoting::Quotes),
            Some(b'{') => self.text(Quoting::Braces),
            _ => Ok(Form::Atom(self.word(|_| false)?.into())),
        }
    }

    fn forms_until(&mut self, close: u8, depth: usize) -> Parsed<Vec<Form>> {
        let mut forms = Vec::new();
        while self.peek()? != Some(close) {
            forms.push(self.form(depth + 1)?);
        }
        self.offset += 1;
        Ok(forms)
    }

    fn node(&mut self, depth: usize) -> Parsed<Form> {
        self.offset += 1;
        // A string may stand in brackets of its own.
        if matches!(self.peek()?, Some(b'"' | b'{')) {
            let start = self.offset;
            let mut forms = self.forms_until(b')', depth)?;
            if forms.len() != 1 {
                return Err(self.expected_at(start, "a code"));
            }
            return Ok(forms.remove(0));
        }
        let code = self.word(|byte| byte == b':')?.into();
        let mut mode = None;
        if self.peek()? == Some(b':') {
            self.offset += 1;
            self.peek()?;
            mode = Some(self.word(|_| false)?.into());
        }
        Ok(Form::Node(Node { code, mode, operands: self.forms_until(b')', depth)?.into() }))
    }

    /// A name or a number. `also_ends` does not apply inside `<ITERATOR:attribute>`.
    fn word(&mut self, also_ends: impl Fn(u8) -> bool) -> Parsed<&'t str> {
        let mut is_in_attribute = false;
        let mut len = 0;
        for byte in self.rest().bytes() {
            match byte {
                b'<' => is_in_attribute = true,
                b'>' => is_in_attribute = false,
                _ => {}
            }
            if byte <= b' ' || b"()[]{}\";".contains(&byte) || !is_in_attribute && also_ends(byte) {
                break;
            }
            len += 1;
        }
        match len {
            0 if self.rest().is_empty() => Err(self.truncated(self.start, "form")),
            0 => Err(self.expected_at(self.offset, "a name, a number or the matching bracket")),
            len => {
                self.offset += len;
                Ok(&self.text[self.offset - len..self.offset])
            }
        }
    }

    fn text(&mut self, quoting: Quoting) -> Parsed<Form> {
        let rest = self.rest();
        let mut text = String::new();
        // A block keeps its braces, and a string loses its quotes.
        let (mut copied, what) =
            if quoting == Quoting::Quotes { (1, "string") } else { (0, "block") };
        let mut at = 1;
        let mut open = 1;
        loop {
            let bytes = &rest.as_bytes()[at..];
            let special = match quoting {
                Quoting::Quotes => memchr::memchr2(b'\\', b'"', bytes),
                Quoting::Braces => memchr::memchr3(b'\\', b'{', b'}', bytes),
            };
            at += special.ok_or_else(|| self.truncated(self.offset, what))?;
            let (replacement, len) = match rest.as_bytes()[at..] {
                [b'\\', b'\r', b'\n', ..] => ("", 3),
                [b'\\', b'\n', ..] => ("", 2),
                [b'\\', b';', ..] => ("\\n\\t", 2),
                [b'\\', b'\\' | b'"' | b'\'', ..] => (&rest[at + 1..at + 2], 2),
                [b'"', ..] => ("", 1),
                _ => (&rest[at..=at], 1),
            };
            text.push_str(&rest[copied..at]);
            text.push_str(replacement);
            match rest.as_bytes()[at] {
                b'{' => open += 1,
                b'}' | b'"' => open -= 1,
                _ => {}
            }
            at += len;
            copied = at;
            if open == 0 {
                self.check("the nesting of brackets in C", nesting(&text), limits::NESTING)?;
                self.offset += at;
                return Ok(Form::Text(Text::new(&text, quoting)));
            }
        }
    }
}

fn nesting(text: &str) -> usize {
    let mut depth = 0_usize;
    let mut deepest = 0;
    for byte in text.bytes() {
        match byte {
            b'(' | b'{' => depth += 1,
            b')' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
