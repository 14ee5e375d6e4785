//! The outer forms: definitions, `for`, `if`, `simplify` and `match`.

use std::sync::Arc;

use rtlssa_ceval::Program;
use rustc_hash::FxHashMap;

use super::cursor::Cursor;
use super::lex::{Kind, Token};
use super::limits::{MAX_INSTANCES, MAX_LIST_LEN, MAX_PATTERN_SIZE, MAX_TOTAL_INSTANCES};
use crate::operator::{Meaning, Name, Operator};
use crate::run::is_predicate;
use crate::syntax::{Body, Head, Loop};
use crate::{Form, Place, ReadError};

pub(super) type Parsed<T> = Result<T, ReadError>;

pub(super) struct Parser<'t> {
    pub(super) cursor: Cursor<'t>,
    lists: FxHashMap<Name, Arc<[Operator]>>,
    /// Each with its number of operands.
    predicates: FxHashMap<Name, usize>,
    loops: Vec<Arc<Loop>>,
    guards: Vec<(Arc<Program>, &'t [Token])>,
    /// The captures and the operator lists that the present form has named.
    pub(super) captures: Vec<Name>,
    implicit: Vec<(Name, Arc<[Operator]>)>,
    forms: Vec<Arc<Form>>,
    instances: usize,
}

pub(super) fn parse(cursor: Cursor<'_>) -> Parsed<Vec<Arc<Form>>> {
    let (lists, predicates, loops, guards, captures, implicit, forms) = Default::default();
    let mut parser = Parser {
        cursor,
        lists,
        predicates,
        loops,
        guards,
        captures,
        implicit,
        forms,
        instances: 0,
    };
    while parser.cursor.peek().is_some() {
        parser.form()?;
    }
    Ok(parser.forms)
}

impl<'t> Parser<'t> {
    fn form(&mut self) -> Parsed<()> {
        const FORMS: &str =
            "`simplify`, `match`, `for`, `if`, `define_predicates` or `define_operator_list`";
        let place = &self.cursor.open("`(`")?.place;
        let keyword = self.cursor.word(FORMS)?;
        match &*keyword.text {
            "simplify" => self.rule(place, None),
            "match" => self.predicate_case(place),
            "for" => {
                let variables = self.variables(place)?;
                self.loops.push(variables);
                self.inner_forms().map(|()| _ = self.loops.pop())
            }
            "if" => {
                let tokens = self.cursor.c("(", "a condition in brackets")?;
                self.guards.push((Arc::new(Program::parse(&super::lex::joined(tokens))), tokens));
                self.inner_forms().map(|()| _ = self.guards.pop())
            }
            "define_predicates" => {
                while !self.cursor.closes() {
                    let name = self.cursor.word("the name of a predicate")?;
                    self.define_predicate(name, 0)?;
                }
                Ok(())
            }
            "define_operator_list" => {
                let name = self.cursor.word("the name of the list")?;
                let list = self.operators(name)?;
                let again =
                    || name.place.error(format!("there is a list called `{}` already", name.text));
                self.lists.insert(name.text.clone(), list).map_or(Ok(()), |_| Err(again()))
            }
            other => Err(keyword.place.error(format!("expected {FORMS}, found `{other}`"))),
        }
    }

    fn inner_forms(&mut self) -> Parsed<()> {
        self.form()?;
        while !self.cursor.closes() {
            self.form()?;
        }
        Ok(())
    }

    /// The operators up to a closing bracket, with lists spelt out.
    fn operators(&mut self, owner: &Token) -> Parsed<Arc<[Operator]>> {
        let mut all = Vec::new();
        while !self.cursor.closes() {
            let word = self.cursor.word("an operator")?;
            match (self.lists.get(&word.text), Operator::named(&word.text)) {
                (Some(list), _) => all.extend_from_slice(list),
                (None, Some(operator)) => all.push(operator),
                (None, None) => {
                    return Err(word
                        .place
                        .error(format!("`{}` is no operator or operator list", word.text)));
                }
            }
            if all.len() > MAX_LIST_LEN {
                return Err(word
                    .place
                    .error(format!("`{}` has more than {MAX_LIST_LEN} operators", owner.text)));
            }
        }
        (!all.is_empty())
            .then(|| all.into())
            .ok_or_else(|| owner.place.error(format!("`{}` has no operators", owner.text)))
    }

    fn variables(&mut self, place: &Place) -> Parsed<Arc<Loop>> {
        let mut variables = Vec::new();
        while variables.is_empty() || !self.cursor.is_at("(") {
            let name = self.cursor.word("a variable")?;
            if self.variable(&name.text).is_some()
                || variables.iter().any(|it: &(Name, _)| it.0 == name.text)
            {
                return Err(name.place.error(format!("`{}` is a variable already", name.text)));
            } else if variables.len() == MAX_PATTERN_SIZE {
                return Err(name
                    .place
                    .error(format!("a `for` has more than {MAX_PATTERN_SIZE} variables")));
            }
            self.cursor.open("a list of operators")?;
            variables.push((name.text.clone(), self.operators(name)?));
        }
        together(variables, place)
    }

    fn variable(&self, name: &str) -> Option<&Arc<[Operator]>> {
        let mut variables = self.loops.iter().flat_map(|it| &it.variables);
        variables.find(|it| &*it.0 == name).map(|it| &it.1)
    }

    /// The operators of a variable or a list. A list joins the form's own `for`.
    pub(super) fn choices(&mut self, name: &Name) -> Option<Arc<[Operator]>> {
        self.variable(name).cloned().or_else(|| {
            let list = self.lists.get(name)?.clone();
            if self.implicit.iter().all(|it| it.0 != *name) {
                self.implicit.push((name.clone(), list.clone()));
            }
            Some(list)
        })
    }

    /// What `name` stands for, with the operators that it may be.
    pub(super) fn head(&mut self, name: &Name, place: &Place) -> Parsed<(Head, Arc<[Operator]>)> {
        if let Some(choices) = self.choices(name) {
            Ok((Head::Variable(name.clone()), choices))
        } else if self.predicates.contains_key(name) || is_predicate(name) {
            Ok((Head::Predicate(name.clone()), [].into()))
        } else if let Some(operator) = Operator::named(name) {
            Ok((Head::Operator(operator.clone()), [operator].into()))
        } else {
            Err(place
                .error(format!("`{name}` is no operator, operator list, variable or predicate")))
        }
    }

    pub(super) fn check_arity(
        &self,
        head: &Head,
        choices: &[Operator],
        count: usize,
        place: &Place,
    ) -> Parsed<()> {
        let of_predicate = matches!(head, Head::Predicate(_))
            .then(|| (head.name(), self.predicates.get(head.name()).copied().unwrap_or(0)));
        let of_operators = choices
            .iter()
            .filter_map(|it| Some((&it.name, it.op().map(|op| op.arity()).or(it.arity)?)));
        match of_operators.chain(of_predicate).find(|it| it.1 != count) {
            Some((name, 1)) => Err(place.error(format!("`{name}` takes 1 operand, not {count}"))),
            Some((name, arity)) => {
                Err(place.error(format!("`{name}` takes {arity} operands, not {count}")))
            }
            None => Ok(()),
        }
    }

    fn define_predicate(&mut self, name: &Token, arity: usize) -> Parsed<()> {
        if Operator::named(&name.text).is_some_and(|it| it.meaning != Meaning::Unknown) {
            return Err(name.place.error(format!("`{}` is an operator", name.text)));
        }
        match *self.predicates.entry(name.text.clone()).or_insert(arity) {
            known if known == arity => Ok(()),
            known => Err(name.place.error(format!("`{}` had {known} operands before", name.text))),
        }
    }

    fn predicate_case(&mut self, place: &Place) -> Parsed<()> {
        let has_operands = self.cursor.is_at("(") && self.cursor.open("`(`").map(|_| true)?;
        let (name, mut operands) = (self.cursor.word("the name of a predicate")?, Vec::new());
        while has_operands && !self.cursor.closes() {
            let capture = self.cursor.take_if(|token| token.kind == Kind::Capture);
            operands.push(capture.ok_or_else(|| self.cursor.expected("a capture"))?);
        }
        self.define_predicate(name, operands.len())?;
        self.rule(place, Some((name, operands)))
    }

    fn rule(&mut self, place: &Place, predicate: Option<(&Token, Vec<&Token>)>) -> Parsed<()> {
        let (start, pattern) = (self.cursor.peek(), self.pattern(&mut 0)?);
        if let Some(start) = start.filter(|_| {
            predicate.is_none()
                && pattern.operands.is_empty()
                && !matches!(pattern.head, Some(Head::Operator(_) | Head::Variable(_)))
        }) {
            return Err(start.place.error("the pattern of a `simplify` must be an operation"));
        }
        for (_, tokens) in self.guards.clone() {
            self.check_c(tokens)?;
        }
        predicate
            .iter()
            .flat_map(|it| &it.1)
            .try_for_each(|operand| self.captured(operand).map(drop))?;
        let body: Body = self.body(predicate.is_some())?;
        self.cursor.close()?;

        let (mut loops, implicit) = (self.loops.clone(), std::mem::take(&mut self.implicit));
        if !implicit.is_empty() {
            loops.push(together(implicit, place)?);
        }
        let predicate = predicate
            .map(|(name, all)| (name.text.clone(), all.iter().map(|it| it.text.clone()).collect()));
        let guards = self.guards.iter().map(|guard| guard.0.clone()).collect();
        self.captures.clear();
        self.add(Form { place: place.clone(), predicate, loops, guards, pattern, body })
    }

    fn add(&mut self, form: Form) -> Parsed<()> {
        self.instances = self.instances.saturating_add(form.instance_count());
        if form.instance_count() > MAX_INSTANCES {
            return Err(form
                .place
                .error(format!("the form expands to more than {MAX_INSTANCES} patterns")));
        } else if self.instances > MAX_TOTAL_INSTANCES {
            return Err(form
                .place
                .error(format!("the file expands to more than {MAX_TOTAL_INSTANCES} patterns")));
        }
        self.forms.push(Arc::new(form));
        Ok(())
    }
}

/// A loop in which `variables` advance together.
fn together(variables: Vec<(Name, Arc<[Operator]>)>, place: &Place) -> Parsed<Arc<Loop>> {
    let rounds = variables.iter().map(|it| it.1.len()).max().unwrap_or(1);
    match variables.iter().find(|it| rounds % it.1.len() != 0) {
        Some((name, list)) => Err(place.error(format!(
            "`{name}` has {} operators, which does not divide the {rounds} of the longest list",
            list.len()
        ))),
        None => Ok(Arc::new(Loop { variables, rounds })),
    }
}
