//! One shape at one set of types: all its runs as formulas, or one run on given values.

use std::cell::{Cell, RefCell};

use rtlssa_ceval::Lack;
use rustc_hash::FxHashMap;

use super::verdict::{Counterexample, Number};
use crate::operator::Op;
use crate::run::{Fact, Pin, Run, TRAPV, Tree, World, pin};
use crate::shape::{Shape, SlotId};
use crate::term::{Arena, Term};
use crate::types::{Classes, Dialect};
use crate::{Semantics, Type};

/// How many ways through its conditions an instance may have.
const MAX_PATHS: usize = 512;
/// How many conditions may lie on one way.
const MAX_DECISIONS: usize = 128;

/// A value for each variable, by its name. One that is missing is zero.
pub(super) type Assignment = FxHashMap<String, u128>;

#[derive(Clone)]
pub(super) struct Instance<'i> {
    pub(super) shape: &'i Shape,
    pub(super) classes: &'i Classes,
    pub(super) types: Vec<Type>,
    pub(super) semantics: Semantics,
    pub(super) dialect: Option<Dialect>,
}

/// Truth values over the inputs of an instance. Each implies that the original is defined.
pub(super) struct Formulas<'t> {
    /// The rule applies.
    pub(super) fires: Term<'t>,
    /// It applies, and its result is undefined or differs.
    pub(super) is_wrong: Term<'t>,
    /// It gets to something that has no model.
    pub(super) stuck: Vec<(Lack, Term<'t>)>,
    /// Whether they may be others in another dialect.
    pub(super) depend_on_dialect: bool,
}

enum Inputs<'t> {
    Free(&'t Arena),
    Given(&'t Assignment),
}

/// A world in which analyses know whatever suits the one who looks for a fault.
struct Exploration<'t> {
    inputs: Inputs<'t>,
    dialect: Option<Dialect>,
    has_told_dialect: Cell<bool>,
    /// The decisions that the present run is to start with.
    planned: Vec<bool>,
    made: RefCell<Vec<(Term<'t>, bool)>>,
}

impl<'t> Exploration<'t> {
    fn new(inputs: Inputs<'t>, dialect: Option<Dialect>) -> Self {
        Self {
            inputs,
            dialect,
            has_told_dialect: Cell::new(false),
            planned: Vec::new(),
            made: RefCell::default(),
        }
    }

    fn variable(&self, name: std::fmt::Arguments<'_>, bits: u32) -> Term<'t> {
        let name = format!("{name}:{bits}");
        match self.inputs {
            Inputs::Free(arena) => arena.variable(name, bits),
            Inputs::Given(values) => {
                Term::constant(bits, values.get(&name).map_or(0, |&it| it as i128))
            }
        }
    }

    /// The condition of the run that has ended, and whether there is another. Each decision is
    /// "true" first.
    fn next_run(&mut self) -> (Term<'t>, bool) {
        let made = self.made.take();
        let condition = made
            .iter()
            .fold(Term::TRUE, |all, &(test, holds)| all & if holds { test } else { !test });
        self.planned = made.iter().map(|it| it.1).collect();
        while self.planned.pop_if(|holds| !*holds).is_some() {}
        (condition, self.planned.last_mut().map(|last| *last = false).is_some())
    }
}

impl<'t> World<'t> for Exploration<'t> {
    fn decide(&self, test: Term<'t>) -> Option<bool> {
        let mut made = self.made.borrow_mut();
        let opposite = !test;
        let known = made.iter().find_map(|&(old, holds)| {
            (old == test).then_some(holds).or((old == opposite || !old == test).then_some(!holds))
        });
        known.or_else(|| {
            let holds = self.planned.get(made.len()).copied().unwrap_or(true);
            (made.len() < MAX_DECISIONS).then(|| made.push((test, holds))).map(|()| holds)
        })
    }

    fn knows(&self, slot: SlotId, fact: Fact, truth: Term<'t>) -> Term<'t> {
        truth & self.variable(format_args!("{fact:?} {}", slot.0), 1)
    }

    fn possible_bits(&self, slot: SlotId, value: Term<'t>) -> Term<'t> {
        value | self.variable(format_args!("bits {}", slot.0), value.bits)
    }

    fn option(&self, name: &str, bits: u32) -> Term<'t> {
        self.variable(format_args!("{name}"), bits)
    }

    fn is_in(&self, dialect: Dialect) -> bool {
        self.has_told_dialect.set(true);
        self.dialect == Some(dialect)
    }
}

impl Instance<'_> {
    fn type_of(&self, slot: SlotId) -> Type {
        self.types[self.classes.of(slot)]
    }

    /// The width that it counts for: that of the result, or of what is compared.
    pub(super) fn width(&self) -> u32 {
        let firsts = std::iter::successors(Some(self.shape.root()), |&slot| {
            self.shape[slot].operands.first().copied()
        });
        firsts.map(|slot| self.type_of(slot).bits).find(|&bits| bits > 1).unwrap_or(1)
    }

    /// How many low bits of a leaf can be set while the original is defined. That is few for the count
    /// of a shift, which so gives the same formulas whatever its type.
    fn bits_that_vary(&self, leaf: SlotId) -> u32 {
        if self.dialect == Some(Dialect::TruncatedCounts) {
            return self.type_of(leaf).bits;
        }
        let slots = || self.shape.slots.iter();
        let is_eager =
            slots().all(|slot| !matches!(slot.op, Some(Op::Choose | Op::ShortCircuit(_))));
        let has_range = |op| match op {
            Op::RotateLeft | Op::RotateRight => self.semantics == Semantics::Rtl,
            _ => op.is_shift(),
        };
        let shifts = slots()
            .filter(|slot| is_eager && slot.op.is_some_and(has_range) && slot.operands[1] == leaf);
        shifts
            .map(|shift| self.type_of(shift.operands[0]).bits.ilog2().max(1))
            .fold(self.type_of(leaf).bits, u32::min)
    }

    fn start<'r, 't>(&'r self, world: &'r Exploration<'t>) -> Run<'r, 't> {
        let leaf = |own: SlotId| {
            // Under `@@`, two leaves of one type can match only if they are equal.
            let is_twin = |pair: &&[SlotId; 2]| {
                pair[1] == own
                    && self.shape[pair[0]].op.is_none()
                    && self.type_of(pair[0]) == self.type_of(own)
            };
            let slot = self.shape.equal_values.iter().find(is_twin).map_or(own, |pair| pair[0]);
            let bits = self.type_of(slot).bits;
            let value = || {
                world
                    .variable(format_args!("value {}", slot.0), self.bits_that_vary(slot))
                    .resize(bits, false)
            };
            match self.shape[slot].tests.iter().filter_map(|name| pin(name)).max() {
                Some(Pin::Constant(value)) => [Term::constant(bits, value.into()), Term::TRUE],
                Some(Pin::PowerOfTwo) if bits > 1 => {
                    let exponent =
                        world.variable(format_args!("exponent {}", slot.0), bits.ilog2());
                    [Term::constant(bits, 1) << exponent.resize(bits, false), Term::TRUE]
                }
                Some(Pin::AnyConstant | Pin::PowerOfTwo) => [value(), Term::TRUE],
                None => [value(), world.variable(format_args!("is constant {}", slot.0), 1)],
            }
        };
        Run::new(world, self.shape, self.semantics, |slot| self.type_of(slot), leaf)
    }

    /// Whether `result` is no refinement of `original`.
    fn departs<'t>(&self, original: &Tree<'t>, result: &Tree<'t>) -> Term<'t> {
        let is_equal = match self.semantics.lets_stand_for(result, original.ty) {
            true => original.value.equals(result.value),
            false => original.widest().equals(result.widest()),
        };
        !is_equal | !result.is_defined | result.may_trap & !original.may_trap
    }

    pub(super) fn formulas<'t>(
        &self,
        arena: &'t Arena,
        may_go_on: impl Fn() -> bool,
    ) -> Formulas<'t> {
        let mut world = Exploration::new(Inputs::Free(arena), self.dialect);
        let mut all = Formulas {
            fires: Term::FALSE,
            is_wrong: Term::FALSE,
            stuck: Vec::new(),
            depend_on_dialect: false,
        };
        for _ in 0..MAX_PATHS {
            let run = self.start(&world);
            let (original, outcome) =
                (run.tree(self.shape.root()), run.result().map(|it| it.map(|id| run.tree(id))));
            drop(run);
            all.depend_on_dialect = world.has_told_dialect.get();
            let (path, has_more) = world.next_run();
            let path = path & original.is_defined;
            match outcome {
                Ok(None) => {}
                Ok(Some(result)) => {
                    all.fires = all.fires | path;
                    all.is_wrong = all.is_wrong | path & self.departs(&original, &result);
                    if !self.semantics.lets_stand_for(&result, original.ty) {
                        all.stuck
                            .push(("a result of another type than the original's".into(), path));
                    }
                }
                Err(lack) => all.stuck.push((lack, path)),
            }
            if !has_more {
                return all;
            } else if !may_go_on() {
                break;
            }
        }
        all.stuck.push(("too many ways through its conditions".into(), Term::TRUE));
        all
    }

    /// Runs the rule on plain values. `None` if nothing goes wrong.
    pub(super) fn replay(&self, values: &Assignment) -> Option<Counterexample> {
        let world = Exploration::new(Inputs::Given(values), self.dialect);
        let (run, rule) = (self.start(&world), &self.shape.frames[0]);
        let (original, result) = (run.tree(self.shape.root()), run.tree(run.result().ok()??));
        (original.is_defined & self.departs(&original, &result) == Term::TRUE).then_some(())?;

        let number = |tree: Tree<'_>| Some(Number::new(tree.ty, tree.value.as_constant()?));
        let mut captures = rule
            .captures
            .iter()
            .map(|(name, slot)| Some((name.to_string(), number(run.tree(*slot))?)))
            .collect::<Option<Vec<_>>>()?;
        captures.sort_by(|a, b| a.0.cmp(&b.0));
        let is_defined = result.is_defined & (!result.may_trap | original.may_trap) == Term::TRUE;
        let setting = match self.dialect {
            Some(Dialect::Wrapv) => Some("-fwrapv"),
            Some(Dialect::TruncatedCounts) => Some("a machine that defines all counts"),
            None if world.option(TRAPV, 1) == Term::TRUE => Some("-ftrapv"),
            None => None,
        };
        Some(Counterexample {
            setting,
            operators: rule
                .bindings
                .0
                .iter()
                .map(|(name, operator)| (name.to_string(), operator.name.to_string()))
                .collect(),
            captures,
            original: number(original)?,
            result: number(result).filter(|_| is_defined),
        })
    }
}
