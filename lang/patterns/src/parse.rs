//! From Rust's tokens to the tree of a pattern.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::quote;

use crate::names::{Code, Shape, check_mode};
use crate::tree::{Atom, Body, Codes, Form, List, Tree};
use crate::{Result, mistake};

pub(crate) fn is_punct(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

pub(crate) fn is_group(token: &TokenTree, delimiter: Delimiter) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == delimiter)
}

/// Parses `tokens` as one expression.
pub(crate) fn whole(tokens: &[TokenTree]) -> Result<Tree> {
    let mut parser = Parser { rest: tokens, span: Span::call_site() };
    let tree = parser.tree()?;
    if let Some(extra) = parser.rest.first() {
        return mistake(
            extra.span(),
            "a pattern is one expression in parentheses, such as `(plus a b)`",
        );
    }
    Ok(tree)
}

struct Parser<'t> {
    rest: &'t [TokenTree],
    /// What to blame if the tokens end too early.
    span: Span,
}

impl<'t> Parser<'t> {
    fn inside<T>(group: &Group, parse: impl FnOnce(&mut Parser<'_>) -> Result<T>) -> Result<T> {
        let tokens: Vec<_> = group.stream().into_iter().collect();
        parse(&mut Parser { rest: &tokens, span: group.span() })
    }

    fn next(&mut self) -> Option<&'t TokenTree> {
        self.rest.split_off_first()
    }

    fn eat(&mut self, symbol: char) -> bool {
        let is_there = self.rest.first().is_some_and(|token| is_punct(token, symbol));
        if is_there {
            self.next();
        }
        is_there
    }

    /// Where the next token stands.
    fn here(&self) -> Span {
        self.rest.first().map_or(self.span, TokenTree::span)
    }

    /// Ends a form, whose right syntax `usage` shows.
    fn end(&self, usage: &str) -> Result<()> {
        if self.rest.is_empty() {
            return Ok(());
        }
        mistake(self.here(), format!("this is too much; write `{usage}`"))
    }

    /// `_`, a name or `{rust}`, if one comes next.
    fn atom(&mut self) -> Option<Atom> {
        let atom = match self.rest.first()? {
            TokenTree::Ident(name) if name == "_" => Atom::Any(name.span()),
            TokenTree::Ident(name) => Atom::Name(name.clone()),
            TokenTree::Group(group)
                if matches!(group.delimiter(), Delimiter::Brace | Delimiter::None) =>
            {
                Atom::Rust(group.stream())
            }
            _ => return None,
        };
        self.next();
        Some(atom)
    }

    /// The name in `name @`, if that comes next.
    fn binding(&mut self) -> Option<Ident> {
        let [TokenTree::Ident(name), at, rest @ ..] = self.rest else { return None };
        if !is_punct(at, '@') {
            return None;
        }
        self.rest = rest;
        Some(name.clone())
    }

    fn tree(&mut self) -> Result<Tree> {
        if let Some(name) = self.binding() {
            return Ok(Tree::Named(name, Box::new(self.tree()?)));
        }
        if let Some(atom) = self.atom() {
            return Ok(Tree::Leaf(atom, self.mode()?));
        }
        let span = self.here();
        if let Some(number) = self.number() {
            let number = number.to_string().replace(' ', "");
            return mistake(span, format!("a number is no operand; write `(const_int {number})`"));
        }
        match self.next() {
            Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Parenthesis => {
                Self::inside(group, |parser| parser.form())
            }
            Some(token) if is_punct(token, ',') => {
                mistake(span, "operands are separated by spaces, not by commas")
            }
            Some(token) if is_punct(token, '.') || is_punct(token, '&') => {
                mistake(span, "a Rust expression goes in braces, such as `{load.dest}`")
            }
            _ => mistake(span, "expected an operand: `(code ...)`, a name, `_` or `{rust}`"),
        }
    }

    fn trees(&mut self) -> Result<Vec<Tree>> {
        let mut trees = Vec::new();
        while !self.rest.is_empty() {
            trees.push(self.tree()?);
        }
        Ok(trees)
    }

    /// So many operands of `what`, which stands at `span`.
    fn operands(&mut self, span: Span, what: &str, count: usize) -> Result<Vec<Tree>> {
        let operands = self.trees()?;
        if operands.len() != count {
            let wanted = ["no operands", "1 operand", "2 operands", "3 operands"][count];
            return mistake(span, format!("`{what}` takes {wanted}, but has {}", operands.len()));
        }
        Ok(operands)
    }

    fn only_operand(&mut self, word: &Ident) -> Result<Box<Tree>> {
        Ok(Box::new(self.operands(word.span(), &word.to_string(), 1)?.remove(0)))
    }

    /// `:mode`, if that comes next.
    fn mode(&mut self) -> Result<Option<Atom>> {
        if !self.eat(':') {
            return Ok(None);
        }
        let span = self.here();
        match self.atom() {
            Some(Atom::Name(name)) if name.to_string().starts_with(char::is_uppercase) => {
                check_mode(&name)?;
                Ok(Some(Atom::Mode(name)))
            }
            // This would capture any mode, though it looks like one.
            Some(Atom::Name(name))
                if ["qi", "hi", "si", "di", "ti", "sf", "df"].iter().any(|mode| name == mode) =>
            {
                let upper = name.to_string().to_uppercase();
                mistake(span, format!("modes are in capitals; write `{upper}`"))
            }
            Some(atom) => Ok(Some(atom)),
            None => mistake(span, "expected a mode after `:`, such as `SI`"),
        }
    }

    /// A literal with its sign, if one comes next.
    fn number(&mut self) -> Option<TokenStream> {
        let (number, rest) = match self.rest {
            [TokenTree::Literal(digits), rest @ ..] => (quote!(#digits), rest),
            [sign, TokenTree::Literal(digits), rest @ ..] if is_punct(sign, '-') => {
                (quote!(#sign #digits), rest)
            }
            _ => return None,
        };
        self.rest = rest;
        Some(number)
    }

    /// The number or the string that ends a form. If it is left out, any will do.
    fn last_atom(&mut self, usage: &str) -> Result<Atom> {
        let span = self.here();
        let atom = match self.number() {
            Some(literal) => Atom::Rust(literal),
            None => self.atom().unwrap_or(Atom::Any(span)),
        };
        self.end(usage)?;
        Ok(atom)
    }

    /// What stands inside parentheses.
    fn form(&mut self) -> Result<Tree> {
        match self.rest.first() {
            Some(TokenTree::Ident(word)) if word == "def" => {
                self.next();
                let is_optional = self.eat('?');
                return Ok(Tree::Def {
                    span: word.span(),
                    is_optional,
                    source: self.only_operand(word)?,
                });
            }
            Some(TokenTree::Ident(word)) if word == "lowpart" => {
                self.next();
                let mode = self.mode()?;
                return Ok(Tree::Lowpart {
                    span: word.span(),
                    mode,
                    whole: self.only_operand(word)?,
                });
            }
            _ => {}
        }
        let code_capture = self.binding();
        let span = self.here();
        let written = self.rest.first().map(TokenTree::to_string).unwrap_or_default();
        let codes = self.codes()?;
        if self.rest.first().is_some_and(|token| is_punct(token, '/')) {
            return mistake(self.here(), "a pattern has no flags; test `.flags()` in Rust");
        }
        let mode = self.mode()?;
        let body = match &codes {
            Codes::Named(codes) if mode.is_some() && codes[0].never_has_mode() => {
                return mistake(span, format!("`{written}` has no mode"));
            }
            Codes::Named(codes) => self.body(span, &written, codes[0].shape)?,
            Codes::Rust(_) => Body::Operands(self.trees()?),
        };
        Ok(Tree::Form(Form { span, code_capture, codes, mode, body }))
    }

    fn codes(&mut self) -> Result<Codes> {
        let mut codes: Vec<Code> = Vec::new();
        loop {
            let span = self.here();
            match self.atom() {
                Some(Atom::Rust(code)) if codes.is_empty() => return Ok(Codes::Rust(code)),
                Some(Atom::Name(word)) if word == "comparison" => {
                    codes.extend(Code::all().filter(|code| code.is_comparison()));
                }
                Some(Atom::Name(word)) => codes.push(Code::named(&word)?),
                _ => return mistake(span, "expected a code, such as `plus`"),
            }
            let (first, last) = (codes[0], codes[codes.len() - 1]);
            if first.shape != last.shape {
                let names = format!("`{}` and `{}`", first.name, last.name);
                return mistake(span, format!("{names} do not take the same operands"));
            }
            if !self.eat('|') {
                return Ok(Codes::Named(codes));
            }
        }
    }

    fn body(&mut self, span: Span, name: &str, shape: Shape) -> Result<Body> {
        Ok(match shape {
            Shape::Fixed(count) => Body::Operands(self.operands(span, name, count)?),
            Shape::Int => Body::Int(self.last_atom("(const_int 1)` or `(const_int {n + 1})")?),
            Shape::Reg => Body::Reg(self.last_atom("(reg:SI number)")?),
            Shape::Label => Body::Label(self.last_atom("(label_ref uid)")?),
            Shape::Symbol => Body::Symbol(self.last_atom("(symbol_ref \"name\")")?),
            Shape::Subreg => {
                let inner = Box::new(self.tree()?);
                if self.rest.is_empty() {
                    return mistake(
                        span,
                        "`subreg` needs a byte offset; `(lowpart x)` is right in either byte order",
                    );
                }
                Body::Subreg(inner, self.last_atom("(subreg:SI x 0)")?)
            }
            Shape::List => {
                let usage = format!("({name} [a b])");
                let list = self.list(&usage)?;
                self.end(&usage)?;
                Body::List(list)
            }
            Shape::Unspec => {
                let usage = format!("({name} [a b] UNSPEC_NAME)");
                let list = self.list(&usage)?;
                let unspec = match self.atom() {
                    Some(Atom::Name(unspec)) => Some(unspec.to_string()),
                    Some(Atom::Any(_)) => None,
                    _ => return mistake(span, format!("`{name}` needs a name: `{usage}`")),
                };
                self.end(&usage)?;
                Body::Unspec(list, unspec)
            }
            Shape::Opaque => {
                self.end(&format!("x @ ({name})"))?;
                Body::Opaque
            }
        })
    }

    fn list(&mut self, usage: &str) -> Result<List> {
        let span = self.here();
        match self.next() {
            Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Bracket => {
                Self::inside(group, |parser| parser.elements())
            }
            _ => mistake(span, format!("the elements go in square brackets: `{usage}`")),
        }
    }

    fn elements(&mut self) -> Result<List> {
        let mut rest = None;
        if let [elements @ .., first, second] = self.rest
            && is_punct(first, '.')
            && is_punct(second, '.')
        {
            self.rest = elements;
            rest = Some(first.span());
        }
        Ok(List { elements: self.trees()?, rest })
    }
}
