//! Macros, with their parameters and `##`.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::lex::{Kind, Token};
use super::limits::{MAX_MACRO_DEPTH, MAX_TOKENS};
use crate::ReadError;
use crate::operator::Name;

struct Macro {
    parameters: Option<Vec<Name>>,
    body: Vec<Token>,
}

#[derive(Default)]
pub(super) struct Macros {
    defined: FxHashMap<Name, Rc<Macro>>,
    /// Those that are being expanded, which stand for themselves meanwhile.
    active: Vec<Name>,
    depth: usize,
    /// How many tokens have been looked at.
    work: usize,
}

impl Macros {
    pub(super) fn has(&self, name: &str) -> bool {
        self.defined.contains_key(name)
    }

    pub(super) fn remove(&mut self, name: &str) {
        self.defined.remove(name);
    }

    pub(super) fn define(&mut self, name: &Token, mut rest: &[Token]) -> Result<(), ReadError> {
        let mut parameters = None;
        if rest.first().is_some_and(|open| open.is("(") && !open.follows_space) {
            let word = |tokens: &[Token]| match tokens {
                [word] if word.kind == Kind::Word => Ok(word.text.clone()),
                _ => Err(name.place.error("each parameter of a macro must be one name")),
            };
            parameters =
                Some(arguments(name, &mut rest)?.into_iter().map(word).collect::<Result<_, _>>()?);
        }
        self.defined.insert(name.text.clone(), Rc::new(Macro { parameters, body: rest.to_vec() }));
        Ok(())
    }

    pub(super) fn expand(
        &mut self,
        mut rest: &[Token],
        output: &mut Vec<Token>,
    ) -> Result<(), ReadError> {
        while let Some(token) = rest.split_off_first() {
            self.spend(token, 1)?;
            let is_called = rest.first().is_some_and(|next| next.is("("));
            let found =
                self.defined.get(&token.text).filter(|it| it.parameters.is_none() || is_called);
            let Some(found) = found.filter(|_| !self.active.contains(&token.text)).cloned() else {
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
            self.active.push(token.text.clone());
            self.expand(&body, output)?;
            self.active.pop();
            self.depth -= 1;
        }
        Ok(())
    }

    fn spend(&mut self, token: &Token, work: usize) -> Result<(), ReadError> {
        self.work += work;
        let too_many =
            || token.place.error(format!("the file expands to more than {MAX_TOKENS} tokens"));
        (self.work <= MAX_TOKENS).then_some(()).ok_or_else(too_many)
    }

    /// The body with the arguments in it. Its own tokens get the place of the call.
    fn substituted(
        &mut self,
        call: &Token,
        called: &Macro,
        rest: &mut &[Token],
    ) -> Result<Vec<Token>, ReadError> {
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
        let (mut result, mut body, mut is_pasted) = (Vec::<Token>::new(), &called.body[..], false);
        while let Some(token) = body.split_off_first() {
            let mut part = Vec::new();
            match parameters.iter().position(|name| *name == token.text) {
                Some(index) if is_pasted || is_paste(body) => part.extend_from_slice(given[index]),
                Some(index) => self.expand(given[index], &mut part)?,
                None => part.push(Token { place: call.place.clone(), ..token.clone() }),
            }
            if let Some(first) = part.first_mut() {
                first.follows_space = if result.is_empty() { call } else { token }.follows_space;
                if let Some(left) = result.pop_if(|_| is_pasted) {
                    *first = Token { text: [&*left.text, &first.text].concat().into(), ..left };
                }
                self.spend(call, first.text.len() / 8)?;
            }
            self.spend(call, part.len())?;
            result.append(&mut part);
            is_pasted = is_paste(body);
            body = &body[if is_pasted { 2 } else { 0 }..];
        }
        Ok(result)
    }
}

/// Takes a list in brackets off `rest`, and splits it at its commas.
fn arguments<'t>(name: &Token, rest: &mut &'t [Token]) -> Result<Vec<&'t [Token]>, ReadError> {
    let (tokens, mut found, mut start, mut depth) = (*rest, Vec::new(), 1, 0);
    for (index, token) in tokens.iter().enumerate() {
        depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        if depth == 0 || depth == 1 && token.is(",") {
            found.extend((index > 1 || depth > 0).then(|| &tokens[start..index]));
            start = index + 1;
        }
        if depth == 0 {
            *rest = &tokens[start..];
            return Ok(found);
        }
    }
    Err(name.place.error(format!("the bracket after `{}` is never closed", name.text)))
}
