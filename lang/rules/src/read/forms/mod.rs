//! The outer forms: definitions, `for`, `if`, `simplify` and `match`.

mod expressions;

use std::sync::Arc;

use rtlssa_ceval::Program;
use rustc_hash::FxHashMap;

use super::cursor::Cursor;
use super::lex::{Kind, Token, joined};
use super::limits::{MAX_INSTANCES, MAX_LIST_LEN, MAX_PATTERN_SIZE, MAX_TOTAL_INSTANCES};
use crate::operator::{Meaning, Operator};
use crate::predicate::is_predicate;
use crate::syntax::{Head, Loop, Signature, Variable};
use crate::{Form, Place, ReadError};

type Parsed<T> = Result<T, ReadError>;

/// An `if` around forms.
struct Guard<'t> {
    condition: Arc<Program>,
    tokens: &'t [Token<'t>],
}

/// What follows `match`.
struct MatchHead<'t> {
    name: &'t Token<'t>,
    operands: Vec<&'t Token<'t>>,
}

struct Parser<'t> {
    cursor: Cursor<'t>,
    lists: FxHashMap<&'t str, Arc<[Operator]>>,
    /// Each with its number of operands.
    predicates: FxHashMap<&'t str, usize>,
    loops: Vec<Arc<Loop>>,
    guards: Vec<Guard<'t>>,
    /// The captures that the present form has named.
    captures: Vec<&'t str>,
    /// The operator lists that it has named, which make a `for` of its own.
    implicit: Vec<Variable>,
    forms: Vec<Arc<Form>>,
    instances: usize,
}

pub(super) fn parse(cursor: Cursor<'_>) -> Parsed<Vec<Arc<Form>>> {
    let mut parser = Parser {
        cursor,
        lists: FxHashMap::default(),
        predicates: FxHashMap::default(),
        loops: Vec::new(),
        guards: Vec::new(),
        captures: Vec::new(),
        implicit: Vec::new(),
        forms: Vec::new(),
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
        match keyword.text {
            "simplify" => self.rule(place, None),
            "match" => self.predicate_case(place),
            "for" => {
                let variables = self.variables(place)?;
                self.loops.push(variables);
                self.inner_forms()?;
                self.loops.pop();
                Ok(())
            }
            "if" => {
                let tokens = self.cursor.c("(", "a condition in brackets")?;
                let condition = Arc::new(Program::parse(&joined(tokens)));
                self.guards.push(Guard { condition, tokens });
                self.inner_forms()?;
                self.guards.pop();
                Ok(())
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
                if self.lists.insert(name.text, list).is_some() {
                    return Err(name
                        .place
                        .error(format!("there is a list called `{}` already", name.text)));
                }
                Ok(())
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
            match (self.lists.get(word.text), Operator::named(word.text)) {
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
        if all.is_empty() {
            return Err(owner.place.error(format!("`{}` has no operators", owner.text)));
        }
        Ok(all.into())
    }

    fn variables(&mut self, place: &Place) -> Parsed<Arc<Loop>> {
        let mut variables = Vec::<Variable>::new();
        while variables.is_empty() || !self.cursor.is_at("(") {
            let name = self.cursor.word("a variable")?;
            if self.variable(name.text).is_some()
                || variables.iter().any(|other| name.is(&other.name))
            {
                return Err(name.place.error(format!("`{}` is a variable already", name.text)));
            }
            if variables.len() == MAX_PATTERN_SIZE {
                return Err(name
                    .place
                    .error(format!("a `for` has more than {MAX_PATTERN_SIZE} variables")));
            }
            self.cursor.open("a list of operators")?;
            variables.push(Variable { name: name.text.into(), operators: self.operators(name)? });
        }
        together(variables, place)
    }

    fn variable(&self, name: &str) -> Option<&Variable> {
        let mut variables = self.loops.iter().flat_map(|each| &each.variables);
        variables.find(|variable| &*variable.name == name)
    }

    /// The operators of a variable or a list. A list joins the form's own `for`.
    fn choices(&mut self, name: &str) -> Option<Arc<[Operator]>> {
        if let Some(variable) = self.variable(name) {
            return Some(variable.operators.clone());
        }
        let list = self.lists.get(name)?.clone();
        if self.implicit.iter().all(|variable| &*variable.name != name) {
            self.implicit.push(Variable { name: name.into(), operators: list.clone() });
        }
        Some(list)
    }

    /// What `name` stands for, with the operators that it may be.
    fn head(&mut self, name: &str, place: &Place) -> Parsed<(Head, Arc<[Operator]>)> {
        if let Some(choices) = self.choices(name) {
            Ok((Head::Variable(name.into()), choices))
        } else if self.predicates.contains_key(name) || is_predicate(name) {
            Ok((Head::Predicate(name.into()), [].into()))
        } else if let Some(operator) = Operator::named(name) {
            Ok((Head::Operator(operator.clone()), [operator].into()))
        } else {
            Err(place
                .error(format!("`{name}` is no operator, operator list, variable or predicate")))
        }
    }

    fn check_arity(
        &self,
        head: &Head,
        choices: &[Operator],
        count: usize,
        place: &Place,
    ) -> Parsed<()> {
        let check = |name: &str, arity: usize| match arity {
            _ if arity == count => Ok(()),
            1 => Err(place.error(format!("`{name}` takes 1 operand, not {count}"))),
            _ => Err(place.error(format!("`{name}` takes {arity} operands, not {count}"))),
        };
        for operator in choices {
            if let Some(arity) = operator.op().map(|op| op.arity()).or(operator.arity) {
                check(&operator.name, arity)?;
            }
        }
        if let Head::Predicate(name) = head {
            check(name, self.predicates.get(&**name).copied().unwrap_or(0))?;
        }
        Ok(())
    }

    fn define_predicate(&mut self, name: &Token<'t>, arity: usize) -> Parsed<()> {
        if Operator::named(name.text).is_some_and(|operator| operator.meaning != Meaning::Unknown) {
            return Err(name.place.error(format!("`{}` is an operator", name.text)));
        }
        match *self.predicates.entry(name.text).or_insert(arity) {
            known if known == arity => Ok(()),
            known => Err(name.place.error(format!("`{}` had {known} operands before", name.text))),
        }
    }

    fn predicate_case(&mut self, place: &Place) -> Parsed<()> {
        let has_operands = self.cursor.opens()?;
        let name = self.cursor.word("the name of a predicate")?;
        let mut operands = Vec::new();
        while has_operands && !self.cursor.closes() {
            let capture = self.cursor.take_if(|token| token.kind == Kind::Capture);
            operands.push(capture.ok_or_else(|| self.cursor.expected("a capture"))?);
        }
        self.define_predicate(name, operands.len())?;
        self.rule(place, Some(MatchHead { name, operands }))
    }

    fn rule(&mut self, place: &Place, head: Option<MatchHead<'t>>) -> Parsed<()> {
        let start = self.cursor.peek();
        let pattern = self.pattern(&mut 0)?;
        let is_operation = !pattern.operands.is_empty()
            || matches!(pattern.head, Some(Head::Operator(_) | Head::Variable(_)));
        if head.is_none()
            && !is_operation
            && let Some(start) = start
        {
            return Err(start.place.error("the pattern of a `simplify` must be an operation"));
        }
        for index in 0..self.guards.len() {
            self.check_c(self.guards[index].tokens)?;
        }
        let mut predicate = None;
        if let Some(MatchHead { name, operands }) = head {
            let operands =
                operands.iter().map(|operand| self.captured(operand)).collect::<Parsed<_>>()?;
            predicate = Some(Signature { name: name.text.into(), operands });
        }
        let body = self.body(predicate.is_some())?;
        self.cursor.close()?;

        let mut loops = self.loops.clone();
        if !self.implicit.is_empty() {
            loops.push(together(std::mem::take(&mut self.implicit), place)?);
        }
        let guards = self.guards.iter().map(|guard| guard.condition.clone()).collect();
        self.captures.clear();
        self.add(Form { place: place.clone(), predicate, loops, guards, pattern, body })
    }

    fn add(&mut self, form: Form) -> Parsed<()> {
        self.instances = self.instances.saturating_add(form.instance_count());
        if form.instance_count() > MAX_INSTANCES {
            return Err(form
                .place
                .error(format!("the form expands to more than {MAX_INSTANCES} patterns")));
        }
        if self.instances > MAX_TOTAL_INSTANCES {
            return Err(form
                .place
                .error(format!("the file expands to more than {MAX_TOTAL_INSTANCES} patterns")));
        }
        self.forms.push(Arc::new(form));
        Ok(())
    }
}

/// A loop in which `variables` advance together.
fn together(variables: Vec<Variable>, place: &Place) -> Parsed<Arc<Loop>> {
    let rounds = variables.iter().map(|variable| variable.operators.len()).max().unwrap_or(1);
    for Variable { name, operators } in &variables {
        if !rounds.is_multiple_of(operators.len()) {
            return Err(place.error(format!(
                "`{name}` has {} operators, which does not divide the {rounds} of the longest list",
                operators.len()
            )));
        }
    }
    Ok(Arc::new(Loop { variables, rounds }))
}
