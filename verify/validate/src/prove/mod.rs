//! Proving that a revised function does what the original does, for every input.
//!
//! `product` runs both versions side by side on symbolic values, which `semantics` computes as the
//! terms of `term`. That leaves some pairs of terms that must agree, and `decide` shows that they do.
//! docs/reference/proofs.md lists what a proof assumes.

mod decide;
mod lower;
mod oracle;
mod product;
mod semantics;
mod term;
#[cfg(test)]
mod tests;

use std::fmt;

use rtlssa_interp::{Suggestion, Unit};
use rtlssa_rtl::{Function, Mode, RegNo, Stage};
use rtlssa_smt::{Solver, SolverError};

use self::decide::{Fuel, Logic};
use self::lower::Model;
use self::oracle::Oracle;
use self::product::{Guesses, Pair, Sweep};
use self::semantics::{Obstacle, Pool, Side, StackUse, World};
use self::term::{Op, Terms};

/// How often the guesses about loops and the stack may be weakened.
const MAX_SWEEPS: usize = 48;

/// That two versions of a function agree on every input for which the original is defined.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// What it rests on, beyond what every proof assumes.
    pub assumptions: Vec<Assumption>,
}

/// Something that only some proofs take for granted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Assumption {
    /// A load does not see an earlier store of another type or to another member.
    AliasSets,
    /// No pointer leads to a spill slot, a saved register or an outgoing argument, although the
    /// address of some local has been taken.
    PrivateSlots,
    /// The original has its frame where the revised function seems to have it.
    FrameLayout,
    /// A jump table that the dump does not print leads to the same blocks in both versions.
    UnprintedTable,
    /// A pooled constant that the assembly lacks is what the original's `REG_EQUAL` note says.
    PoolNotes,
}

impl Assumption {
    /// One word for it, such as `alias_sets`.
    pub fn name(self) -> &'static str {
        match self {
            Self::AliasSets => "alias_sets",
            Self::PrivateSlots => "private_slots",
            Self::FrameLayout => "frame_layout",
            Self::UnprintedTable => "unprinted_table",
            Self::PoolNotes => "pool_notes",
        }
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Why there is no proof. It does not follow that the versions differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unproved {
    /// What could not be shown, or is not modelled.
    pub reason: String,
    /// Inputs on which the versions may differ. Only the interpreter can tell whether they do.
    pub suggestions: Vec<Suggestion>,
    /// How the solver has failed, if it has.
    pub solver_error: Option<SolverError>,
    /// Whether there was no solver, and a question for one.
    pub needs_solver: bool,
}

impl fmt::Display for Unproved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl From<Obstacle> for Unproved {
    fn from(Obstacle(reason): Obstacle) -> Self {
        Self { reason, suggestions: Vec::new(), solver_error: None, needs_solver: false }
    }
}

/// Tries to prove that `revised` does what `original` does. Without a solver, it proves less.
///
/// `outputs` are more registers to compare at the return, such as a pseudo that a snippet computes.
pub fn prove(
    original: &Function,
    revised: &Function,
    outputs: &[(RegNo, Mode)],
    unit: &Unit,
    solver: Option<&Solver>,
) -> Result<Proof, Unproved> {
    let pair = Pair::new(original, revised, outputs)?;
    product::refuse_aliases([original, revised], unit)?;
    let pool = Pool::of(original);
    let mut oracle = Oracle::new(solver, original.insn_bound() + revised.insn_bound());
    let mut first = attempt(&pair, unit, &pool, &mut oracle, false);
    // Alias sets are only believed where a proof needs them.
    if first.result.is_err() && first.has_alias_sets {
        first = attempt(&pair, unit, &pool, &mut oracle, true);
    }
    first.result.map_err(|unproved| Unproved {
        needs_solver: oracle.has_missed_solver,
        solver_error: oracle.error,
        ..unproved
    })
}

struct Attempt {
    result: Result<Proof, Unproved>,
    /// Whether alias sets would keep some load and store apart.
    has_alias_sets: bool,
}

/// Sweeps until the guesses about loops and the stack are all borne out.
fn attempt<'a>(
    pair: &Pair<'a>,
    unit: &'a Unit,
    pool: &'a Pool<'a>,
    oracle: &mut Oracle<'a>,
    trusts_alias_sets: bool,
) -> Attempt {
    let funcs = Side::BOTH.map(|side| pair.version(side).func);
    let mut guesses = Guesses::default();
    let mut stack = StackUse::default();
    for _ in 0..MAX_SWEEPS {
        stack.is_stale = false;
        let terms = Terms::new(funcs[0].machine().order.bytes_big_endian);
        let logic = Logic::new(terms, std::mem::take(oracle));
        let mut world = World::new(logic, unit, pool, funcs, stack);
        world.trusts_alias_sets = trusts_alias_sets;
        let result = match Sweep::run(&mut world, pair, &mut guesses) {
            Ok(findings) if findings.is_stale => None,
            Ok(findings) => Some(conclude(&mut world, pair, findings)),
            Err(obstacle) => Some(Err(obstacle.into())),
        };
        (*oracle, stack) = (world.logic.oracle, world.stack);
        if let Some(result) = result {
            return Attempt { result, has_alias_sets: world.has_alias_sets };
        }
    }
    let why = Obstacle("no relation between the versions was found for a loop".to_owned());
    Attempt { result: Err(why.into()), has_alias_sets: false }
}

/// Decides the goals of a sweep whose guesses were all right.
fn conclude(
    world: &mut World<'_>,
    pair: &Pair<'_>,
    findings: product::Findings,
) -> Result<Proof, Unproved> {
    for goal in std::mem::take(&mut world.goals) {
        world.logic.terms.facts.switch_to(goal.facts);
        if !world.logic.decide(goal.original, goal.revised, goal.relation, Fuel::GOAL) {
            let models = world.logic.models.iter().rev();
            let suggestions = models.map(|model| suggestion(world, model)).collect();
            let unproved = Obstacle(format!("it could not be shown that {}", goal.doubt)).into();
            return Err(Unproved { suggestions, ..unproved });
        }
    }
    if let Some(failure) = findings.failure {
        return Err(failure.into());
    }
    if world
        .stack
        .harms_caller(world.revised.machine(), world.revised.stage() == Stage::WithPrologue)
    {
        return Err(
            Obstacle("the revised function may write to its caller's frame".to_owned()).into()
        );
    }
    let assumptions = [
        (Assumption::AliasSets, world.trusts_alias_sets),
        (Assumption::PrivateSlots, world.stack.has_escaped()),
        (Assumption::FrameLayout, pair.has_moved_frame()),
        (Assumption::UnprintedTable, findings.uses_unprinted_table),
        (Assumption::PoolNotes, world.uses_pool_notes),
    ];
    let made = assumptions.into_iter().filter(|&(_, is_made)| is_made);
    Ok(Proof { assumptions: made.map(|(assumption, _)| assumption).collect() })
}

/// The values of `model` that are inputs of the original.
fn suggestion(world: &World<'_>, model: &Model) -> Suggestion {
    let mut suggestion = Suggestion::default();
    for &(term, value) in model {
        if let Op::Entry(reg) = world.logic.terms.op(term) {
            suggestion.registers.push((reg, value));
        } else if let Some(&uid) = world.origins.get(&term) {
            suggestion.results.push((uid, value));
        }
    }
    suggestion
}
