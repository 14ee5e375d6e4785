//! One shape at one set of types: all its runs as formulas, or one run on given values.

use std::cell::{Cell, RefCell};

use rtlssa_ceval::Lack;
use rtlssa_smt::{Arena, Assignment, Term};

use super::verdict::{Counterexample, Number};
use crate::operator::Op;
use crate::predicate::{Demand, narrowest_demand};
use crate::run::{Fact, Leaf, Run, TRAPV, Tree, World};
use crate::shape::{Shape, SlotId};
use crate::types::{Classes, Dialect};
use crate::{Semantics, Type};

/// How many ways through its conditions an instance may have.
const MAX_PATHS: usize = 512;
/// How many conditions may lie on one way.
const MAX_DECISIONS: usize = 128;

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
    pub(super) gaps: Vec<Gap<'t>>,
    /// Whether they may be others in another dialect.
    pub(super) depend_on_dialect: bool,
}

/// Where `condition` holds, the rule gets to something that has no model.
pub(super) struct Gap<'t> {
    pub(super) condition: Term<'t>,
    pub(super) lack: Lack,
}

/// The way that a run took at a condition that is not a constant.
#[derive(Clone, Copy)]
struct Decision<'t> {
    test: Term<'t>,
    holds: bool,
}

enum Inputs<'t> {
    Free(&'t Arena),
    Given(&'t Assignment),
}

/// A world in which an analysis may or may not know each true fact. Its runs take each way through
/// the rule's conditions in turn.
struct Exploration<'t> {
    inputs: Inputs<'t>,
    dialect: Option<Dialect>,
    has_told_dialect: Cell<bool>,
    /// The decisions that the present run is to start with.
    planned: Vec<bool>,
    made: RefCell<Vec<Decision<'t>>>,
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
            Inputs::Free(arena) => arena.variable(&name, bits),
            Inputs::Given(values) => {
                Term::constant(bits, values.get(&name).map_or(0, |&value| value as i128))
            }
        }
    }

    /// The condition under which a run takes the way of the one that has just ended.
    fn path_condition(&self) -> Term<'t> {
        let mut condition = Term::TRUE;
        for &Decision { test, holds } in self.made.borrow().iter() {
            condition = condition & if holds { test } else { !test };
        }
        condition
    }

    /// Plans the next run, and tells whether there is one. Each decision is "true" first, so the next
    /// run turns the last "true" into "false".
    fn plan_next_run(&mut self) -> bool {
        let made = self.made.take();
        let Some(last_true) = made.iter().rposition(|decision| decision.holds) else {
            return false;
        };
        self.planned = made[..last_true].iter().map(|decision| decision.holds).collect();
        self.planned.push(false);
        true
    }
}

impl<'t> World<'t> for Exploration<'t> {
    fn decide(&self, test: Term<'t>) -> Option<bool> {
        let mut made = self.made.borrow_mut();
        let opposite = !test;
        for earlier in made.iter() {
            if earlier.test == test {
                return Some(earlier.holds);
            }
            if earlier.test == opposite || !earlier.test == test {
                return Some(!earlier.holds);
            }
        }
        if made.len() >= MAX_DECISIONS {
            return None;
        }
        let holds = self.planned.get(made.len()).copied().unwrap_or(true);
        made.push(Decision { test, holds });
        Some(holds)
    }

    fn knows(&self, slot: SlotId, fact: Fact, truth: Term<'t>) -> Term<'t> {
        truth & self.variable(format_args!("{fact:?} {}", slot.0), 1)
    }

    fn possible_bits(&self, slot: SlotId, value: Term<'t>) -> Term<'t> {
        value | self.variable(format_args!("bits {}", slot.0), value.bits())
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
        let mut slot = self.shape.root();
        while self.type_of(slot).bits == 1 {
            let Some(&first) = self.shape[slot].operands.first() else { break };
            slot = first;
        }
        self.type_of(slot).bits
    }

    /// How many low bits of a leaf can be set while the original is defined. That is few for the count
    /// of a shift, which so gives the same formulas whatever its type.
    fn bits_that_vary(&self, leaf: SlotId) -> u32 {
        let mut bits = self.type_of(leaf).bits;
        let may_skip_operands = self
            .shape
            .slots
            .iter()
            .any(|slot| matches!(slot.op, Some(Op::Choose | Op::ShortCircuit(_))));
        if may_skip_operands || self.dialect == Some(Dialect::TruncatedCounts) {
            return bits;
        }
        for slot in &self.shape.slots {
            let limits_count = match slot.op {
                Some(Op::RotateLeft | Op::RotateRight) => self.semantics == Semantics::Rtl,
                op => op.is_some_and(Op::is_shift),
            };
            if limits_count && slot.operands[1] == leaf {
                bits = bits.min(self.type_of(slot.operands[0]).bits.ilog2().max(1));
            }
        }
        bits
    }

    fn start<'r, 't>(&'r self, world: &'r Exploration<'t>) -> Run<'r, 't> {
        let type_of = |slot| self.type_of(slot);
        Run::new(world, self.shape, self.semantics, type_of, |slot| self.leaf(world, slot))
    }

    /// The leaf whose variables `leaf` uses. Under `@@`, two leaves of one type match only if they are
    /// equal, so they can share them.
    fn representative(&self, leaf: SlotId) -> SlotId {
        for &[first, second] in &self.shape.equal_values {
            if second == leaf
                && self.shape[first].op.is_none()
                && self.type_of(first) == self.type_of(leaf)
            {
                return first;
            }
        }
        leaf
    }

    fn leaf<'t>(&self, world: &Exploration<'t>, slot: SlotId) -> Leaf<'t> {
        let slot = self.representative(slot);
        let bits = self.type_of(slot).bits;
        let demand = narrowest_demand(&self.shape[slot].tests);
        let value = match demand {
            Some(Demand::Constant(value)) => Term::constant(bits, value.into()),
            Some(Demand::PowerOfTwo) if bits > 1 => {
                let exponent = world.variable(format_args!("exponent {}", slot.0), bits.ilog2());
                Term::constant(bits, 1) << exponent.resize(bits, false)
            }
            _ => {
                let low =
                    world.variable(format_args!("value {}", slot.0), self.bits_that_vary(slot));
                low.resize(bits, false)
            }
        };
        let is_constant = match demand {
            Some(_) => Term::TRUE,
            None => world.variable(format_args!("is constant {}", slot.0), 1),
        };
        Leaf { value, is_constant }
    }

    /// Whether `result` differs from `original`, is undefined, or adds a trap.
    fn is_wrong<'t>(&self, original: &Tree<'t>, result: &Tree<'t>) -> Term<'t> {
        let is_equal = if self.semantics.lets_stand_for(result, original.ty) {
            original.value.equals(result.value)
        } else {
            original.widest().equals(result.widest())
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
            gaps: Vec::new(),
            depend_on_dialect: false,
        };
        for _ in 0..MAX_PATHS {
            let run = self.start(&world);
            let original = run.tree(self.shape.root());
            let outcome = run.result().map(|result| result.map(|id| run.tree(id)));
            drop(run);
            all.depend_on_dialect = world.has_told_dialect.get();
            let path = world.path_condition() & original.is_defined;
            match outcome {
                Ok(None) => {}
                Ok(Some(result)) => {
                    all.fires = all.fires | path;
                    all.is_wrong = all.is_wrong | path & self.is_wrong(&original, &result);
                    if !self.semantics.lets_stand_for(&result, original.ty) {
                        let lack = "a result of another type than the original's".into();
                        all.gaps.push(Gap { condition: path, lack });
                    }
                }
                Err(lack) => all.gaps.push(Gap { condition: path, lack }),
            }
            if !world.plan_next_run() {
                return all;
            }
            if !may_go_on() {
                break;
            }
        }
        let lack = "too many ways through its conditions".into();
        all.gaps.push(Gap { condition: Term::TRUE, lack });
        all
    }

    /// Runs the rule on plain values. `None` if nothing goes wrong.
    pub(super) fn replay(&self, values: &Assignment) -> Option<Counterexample> {
        let world = Exploration::new(Inputs::Given(values), self.dialect);
        let run = self.start(&world);
        let Ok(Some(result)) = run.result() else { return None };
        let result = run.tree(result);
        let original = run.tree(self.shape.root());
        if original.is_defined & self.is_wrong(&original, &result) != Term::TRUE {
            return None;
        }

        let rule = &self.shape.frames[0];
        let number = |tree: Tree<'_>| Some(Number::new(tree.ty, tree.value.as_constant()?));
        let mut captures = Vec::new();
        for (name, slot) in &rule.captures {
            captures.push((name.to_string(), number(run.tree(*slot))?));
        }
        captures.sort_by(|(a, _), (b, _)| a.cmp(b));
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
                .iter()
                .map(|(name, operator)| (name.to_string(), operator.name.to_string()))
                .collect(),
            captures,
            original: number(original)?,
            result: if is_defined { number(result) } else { None },
        })
    }
}
