//! Macros, with their parameters and `##`.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use typed_arena::Arena;

use super::lex::{Kind, Token};
use super::limits::{MAX_MACRO_DEPTH, MAX_TOKENS};
use crate::ReadError;

struct Macro<'t> {
    parameters: Option<Vec<&'t str>>,
    body: Vec<Token<'t>>,
}

pub(super) struct Macros<'t> {
    /// Gets the texts that `##` makes.
    texts: &'t Arena<String>,
    defined: FxHashMap<&'t str, Rc<Macro<'t>>>,
    /// Those that are being expanded, which stand for themselves meanwhile.
    active: Vec<&'t str>,
    depth: usize,
    /// How many tokens have been looked at.
    work: usize,
}

impl<'t> Macros<'t> {
    pub(super) fn new(texts: &'t Arena<String>) -> Self {
        Self { texts, defined: FxHashMap::default(), active: Vec::new(), depth: 0, work: 0 }
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.defined.contains_key(name)
    }

    pub(super) fn remove(&mut self, name: &str) {
        self.defined.remove(name);
    }

    pub(super) fn define(
        &mut self,
        name: &Token<'t>,
        mut rest: &[Token<'t>],
    ) -> Result<(), ReadError> {
        let mut parameters = None;
        if rest.first().is_some_and(|open| open.is("(") && !open.follows_space) {
            let mut names = Vec::new();
            for parameter in arguments(name, &mut rest)? {
                let [Token { kind: Kind::Word, text, .. }] = parameter else {
                    return Err(name.place.error("each parameter of a macro must be one name"));
                };
                names.push(*text);
            }
            parameters = Some(names);
        }
        self.defined.insert(name.text, Rc::new(Macro { parameters, body: rest.to_vec() }));
        Ok(())
    }

    pub(super) fn expand(
        &mut self,
        mut rest: &[Token<'t>],
        output: &mut Vec<Token<'t>>,
    ) -> Result<(), ReadError> {
        while let Some(token) = rest.split_off_first() {
            self.spend(token, 1)?;
            let Some(found) = self.called_by(token, rest.first()) else {
                output.push(token.clone());
                continue;
            };
            if self.depth == MAX_MACRO_DEPTH {
                return Err(token
                    .place
                    .error(format!("macros are nested more than {MAX_MACRO_DEPTH} deep")));
            }
            self.depth += 1;
            let body = self.substituted(token, &found, &mut rest)?;
            self.active.push(token.text);
            self.expand(&body, output)?;
            self.active.pop();
            self.depth -= 1;
        }
        Ok(())
    }

    /// The macro that `token` calls, if `next` follows it.
    fn called_by(&self, token: &Token<'t>, next: Option<&Token<'t>>) -> Option<Rc<Macro<'t>>> {
        let found = self.defined.get(token.text)?;
        let lacks_arguments = found.parameters.is_some() && !next.is_some_and(|next| next.is("("));
        if lacks_arguments || self.active.contains(&token.text) {
            return None;
        }
        Some(found.clone())
    }

    fn spend(&mut self, token: &Token<'t>, work: usize) -> Result<(), ReadError> {
        self.work += work;
        if self.work > MAX_TOKENS {
            return Err(token
                .place
                .error(format!("the file expands to more than {MAX_TOKENS} tokens")));
        }
        Ok(())
    }

    /// The body with the arguments in it. Its own tokens get the place of the call.
    fn substituted(
        &mut self,
        call: &Token<'t>,
        called: &Macro<'t>,
        rest: &mut &[Token<'t>],
    ) -> Result<Vec<Token<'t>>, ReadError> {
        let parameters = called.parameters.as_deref().unwrap_or_default();
        let given = if called.parameters.is_some() { arguments(call, rest)? } else { Vec::new() };
        if given.len() != parameters.len() {
            return Err(call.place.error(format!(
                "`{}` takes {} arguments",
                call.text,
                parameters.len()
            )));
        }
        let is_paste = |tokens: &[Token]| matches!(tokens, [a, b, ..] if a.is("#") && b.is("#"));
        let mut result = Vec::<Token<'t>>::new();
        let mut body = &called.body[..];
        let mut is_pasted = false;
        while let Some(token) = body.split_off_first() {
            let mut part = Vec::new();
            match parameters.iter().position(|name| *name == token.text) {
                Some(index) if is_pasted || is_paste(body) => part.extend_from_slice(given[index]),
                Some(index) => self.expand(given[index], &mut part)?,
                None => part.push(Token { place: call.place.clone(), ..token.clone() }),
            }
            if let Some(first) = part.first_mut() {
                first.follows_space = if result.is_empty() { call } else { token }.follows_space;
                if is_pasted && let Some(left) = result.pop() {
                    let text = self.texts.alloc([left.text, first.text].concat());
                    *first = Token { text, ..left };
                }
                // Repeated pasting can make few tokens that are very long.
                self.spend(call, first.text.len() / 8)?;
            }
            self.spend(call, part.len())?;
            result.append(&mut part);
            is_pasted = is_paste(body);
            if is_pasted {
                body = &body[2..];
            }
        }
        Ok(result)
    }
}

/// Takes a list in brackets off `rest`, and splits it at its commas.
fn arguments<'r, 't>(
    name: &Token<'t>,
    rest: &mut &'r [Token<'t>],
) -> Result<Vec<&'r [Token<'t>]>, ReadError> {
    let tokens = *rest;
    let mut found = Vec::new();
    let mut start = 1;
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        match token.text {
            "(" => depth += 1,
            ")" => depth -= 1,
            _ => {}
        }
        if depth == 0 || depth == 1 && token.is(",") {
            // `()` has no arguments, rather than an empty one.
            if index > 1 || depth > 0 {
                found.push(&tokens[start..index]);
            }
            start = index + 1;
        }
        if depth == 0 {
            *rest = &tokens[start..];
            return Ok(found);
        }
    }
    Err(name.place.error(format!("the bracket after `{}` is never closed", name.text)))
}
