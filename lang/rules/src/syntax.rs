//! Rules as they are written.

use std::fmt;
use std::sync::Arc;

use rtlssa_ceval::Program;

use crate::Place;
use crate::operator::{Name, Operator};

/// One `simplify` or `match` form, with the `for`s and `if`s around it. It displays as its pattern.
#[derive(Clone, Debug)]
pub struct Form {
    pub(crate) place: Place,
    /// Only a `match` has one.
    pub(crate) predicate: Option<Signature>,
    pub(crate) loops: Vec<Arc<Loop>>,
    pub(crate) guards: Vec<Arc<Program>>,
    pub(crate) pattern: Pattern,
    pub(crate) body: Body,
}

/// The name of the predicate that a `match` adds a case to, and the captures that are its operands.
#[derive(Clone, Debug)]
pub(crate) struct Signature {
    pub(crate) name: Name,
    pub(crate) operands: Vec<Name>,
}

impl Form {
    /// Where its opening bracket is.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// The predicate to which it adds a case, if it is a `match`.
    pub fn predicate(&self) -> Option<&str> {
        self.predicate.as_ref().map(|signature| &*signature.name)
    }

    /// How many patterns it stands for, by its `for`s, operator lists, `?`s and `:c`s.
    pub fn instance_count(&self) -> usize {
        // Each `:c` and each group of `?`s doubles the count.
        let commuted = self.pattern.walk().filter(|part| part.commutes).count() as u32;
        let mut count = 2_usize.saturating_pow(commuted + self.optional_groups().count_ones());
        for each in &self.loops {
            count = count.saturating_mul(each.rounds);
        }
        count
    }

    /// A bit for each group of `?` operations.
    pub(crate) fn optional_groups(&self) -> u16 {
        self.pattern.walk().filter_map(|part| part.optional).fold(0, |all, group| all | 1 << group)
    }

    /// The operators that the variables stand for, in each round of its loops.
    pub(crate) fn rounds(&self) -> impl Iterator<Item = Bindings> {
        let count = self.loops.iter().map(|each| each.rounds).product::<usize>();
        (0..count).map(|mut number| {
            let mut bindings = Vec::new();
            for Loop { variables, rounds } in self.loops.iter().rev().map(Arc::as_ref) {
                let round = number % rounds;
                for Variable { name, operators } in variables {
                    bindings.push((name.clone(), operators[round % operators.len()].clone()));
                }
                number /= rounds;
            }
            Bindings(bindings.into())
        })
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pattern.fmt(f)
    }
}

/// A `for`. Its variables advance together, and a shorter list starts again.
#[derive(Debug)]
pub(crate) struct Loop {
    pub(crate) variables: Vec<Variable>,
    pub(crate) rounds: usize,
}

/// A variable of a `for`, with the operators that it stands for in turn.
#[derive(Debug)]
pub(crate) struct Variable {
    pub(crate) name: Name,
    pub(crate) operators: Arc<[Operator]>,
}

/// What each variable stands for, the innermost first.
#[derive(Clone, Debug)]
pub(crate) struct Bindings(Arc<[(Name, Operator)]>);

impl Bindings {
    pub(crate) fn get(&self, variable: &str) -> Option<&Operator> {
        self.iter().find(|(name, _)| &**name == variable).map(|(_, operator)| operator)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &(Name, Operator)> {
        self.0.iter()
    }

    pub(crate) fn resolve<'a>(&'a self, head: &'a Head) -> Option<&'a Operator> {
        match head {
            Head::Operator(operator) => Some(operator),
            Head::Variable(name) => self.get(name),
            Head::Predicate(_) => None,
        }
    }
}

/// What a name stands for at the head of a pattern or a result.
#[derive(Clone, Debug)]
pub(crate) enum Head {
    Operator(Operator),
    /// A variable of a `for`, or an operator list, which has a `for` of its own.
    Variable(Name),
    /// A function of C, or the cases of some `match` forms.
    Predicate(Name),
}

impl Head {
    pub(crate) fn name(&self) -> &Name {
        match self {
            Self::Operator(Operator { name, .. })
            | Self::Variable(name)
            | Self::Predicate(name) => name,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Pattern {
    /// With none, it matches anything.
    pub(crate) head: Option<Head>,
    /// An operator that is written with none takes any.
    pub(crate) operands: Vec<Pattern>,
    pub(crate) capture: Option<Name>,
    /// `@@`: the other captures of that name need only have the same value.
    pub(crate) is_by_value: bool,
    /// `?`: the operations of one group are all there, or all absent.
    pub(crate) optional: Option<u8>,
    /// `:c` or `:C`.
    pub(crate) commutes: bool,
    /// `:s`.
    pub(crate) wants_single_use: bool,
}

impl Pattern {
    pub(crate) fn walk(&self) -> impl Iterator<Item = &Self> {
        let mut todo = vec![self];
        std::iter::from_fn(move || {
            let next = todo.pop()?;
            todo.extend(next.operands.iter().rev());
            Some(next)
        })
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (open, close) = if self.operands.is_empty() { ("", "") } else { ("(", ")") };
        write!(f, "{open}{}", self.head.as_ref().map_or("", |head| head.name()))?;
        match self.optional {
            Some(0) => f.write_str("?")?,
            Some(group) => write!(f, "{group}?")?,
            None => {}
        }
        f.write_str(match (self.commutes, self.wants_single_use) {
            (false, false) => "",
            (false, true) => ":s",
            (true, false) => ":c",
            (true, true) => ":cs",
        })?;
        if self.is_by_value {
            f.write_str("@")?;
        }
        f.write_str(self.capture.as_deref().unwrap_or(""))?;
        for operand in &self.operands {
            write!(f, " {operand}")?;
        }
        f.write_str(close)
    }
}

/// What happens once the pattern has matched.
#[derive(Clone, Debug)]
pub(crate) enum Body {
    /// A `switch` or an `if`: the first case whose condition holds, or else the default.
    Cases(Vec<(Program, Body)>, Option<Box<Body>>),
    With(Program, Box<Body>),
    Result(Operand),
    /// The predicate of a `match` holds.
    Holds,
}

/// A result, or a part of one.
#[derive(Clone, Debug)]
pub(crate) enum Operand {
    Capture(Name),
    C(Program),
    Operation(Box<Operation>),
}

#[derive(Clone, Debug)]
pub(crate) struct Operation {
    pub(crate) head: Head,
    pub(crate) operands: Vec<Operand>,
    /// `:type`.
    pub(crate) ty: Option<Program>,
    /// `!`.
    pub(crate) must_simplify: bool,
    pub(crate) capture: Option<Name>,
}
