//! Unrolling a counted loop, with the remainder run before it.

use rtlssa_cfg::{EdgeId, Probability, Quality};
use rtlssa_rtl::CopyMap;
use rtlssa_ssa::rtx;

use super::emit::Entry;
use super::guard::CheckedGuard;
use super::holders::Holders;
use super::lower::Lowering;
use crate::{Duplication, ExitCount, LoopEditError, LoopEditor, LoopId, Placement};

/// What [`LoopEditor::unroll`] made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unrolled {
    /// The copies before the loop, which run the remainder.
    pub peeled: Vec<CopyMap>,
    /// The copies in the loop, after the original body.
    pub copies: Vec<CopyMap>,
}

/// How the iterations that do not fill a trip are run.
struct Remainder {
    /// How many copies are peeled.
    peeled: usize,
    /// Whether the exit may be taken in the last of them.
    may_end: bool,
    /// Each test with the number of iterations to run if it holds. If none does, all are run.
    tests: Vec<(CheckedGuard, usize)>,
}

impl LoopEditor<'_> {
    /// Makes each trip of the loop run `factor` iterations, and test `exit` only in the last. The
    /// iterations that are left over run first, in peeled copies. Other exits stay in every copy.
    ///
    /// The exit needs a [count](crate::Scev::exit_count) without assumptions. Unless that is a
    /// constant it is worked out before the loop, which takes pseudos and a factor that is a power
    /// of two. The SSA form is built again.
    #[doc(alias = "tree_unroll_loop", alias = "unroll_loop_runtime_iterations")]
    pub fn unroll(
        &mut self,
        id: LoopId,
        exit: EdgeId,
        factor: usize,
    ) -> Result<Unrolled, LoopEditError> {
        if factor < 2 {
            return Err(LoopEditError::BadFactor(factor));
        }
        let unrolling =
            Duplication::new(Placement::Latch, factor - 1).without_exit(exit, 0..factor - 1);
        let (body, latch) = self.check_duplication(id, &unrolling)?;
        let entry = self.movable_entry(id)?;
        let header = self.loops[id].header();
        let remainder = self.tentatively(|this| this.remainder(id, entry, exit, factor))?;

        for (test, _) in &remainder.tests {
            self.place_copies(test);
        }
        let untaken = 1..=remainder.peeled - usize::from(remainder.may_end);
        let peeling =
            Duplication::new(Placement::Entry, remainder.peeled).without_exit(exit, untaken);
        let mut peeled = self.repeat_body(entry, &body, &peeling)?;
        let start = |left: usize| match left {
            0 => header,
            _ => peeled[peeled.len() - left].block(header).expect("the header is in the body"),
        };
        // Each goes on the entry edge, and so before those that are there already.
        let mut otherwise = start(peeled.len());
        for (test, left) in remainder.tests.iter().rev() {
            otherwise = self.insert_guard(entry, test, [start(*left), otherwise])?;
        }
        let mut copies = self.repeat_body(latch, &body, &unrolling)?;
        self.end_duplication(peeled.iter_mut().chain(&mut copies));
        Ok(Unrolled { peeled, copies })
    }

    fn remainder(
        &mut self,
        id: LoopId,
        entry: EdgeId,
        exit: EdgeId,
        factor: usize,
    ) -> Result<Remainder, LoopEditError> {
        let mut scev = self.scev();
        // An exit that is never taken may be removed wherever the count would have it.
        let ExitCount { count, noloop, assumptions: None, .. } = scev.exit_count(id, exit)? else {
            return Err(LoopEditError::Assumptions);
        };
        if noloop.is_none()
            && let Some(count) = scev.chrecs().as_const(count)
        {
            let peeled = ((count % factor as u128) as usize + 1) % factor;
            return Ok(Remainder { peeled, may_end: count < peeled as u128, tests: Vec::new() });
        } else if !factor.is_power_of_two() || factor.ilog2() > scev.chrecs().width(count).bits() {
            return Err(LoopEditError::BadFactor(factor));
        }

        let wanted: Vec<_> = [count].into_iter().chain(noloop).collect();
        let holders = Holders::new(&scev, id, entry, &wanted);
        let header = self.loops[id].header();
        let mut lowering = Lowering::new(Entry::new(self, id, holders))?;
        let mut conditions = Vec::new();
        let mut outcomes = Vec::new();
        if let Some(noloop) = noloop {
            conditions.push(lowering.condition(noloop)?);
            outcomes.push((one_in(16), 1));
        }
        let count = lowering.value(count)?;
        let low = rtx!((and:{lowering.word} count (const_int {factor as i64 - 1})));
        // The body runs once more than the latch.
        for left in 0..factor - 1 {
            let latches = (left + factor - 1) % factor;
            conditions.push(rtx!((eq low (const_int {latches as i64}))));
            outcomes.push((one_in(factor - left), left));
        }
        let guards = lowering.place.guards(&conditions)?;
        let mut tests = Vec::new();
        for (guard, (probability, left)) in guards.into_iter().zip(outcomes) {
            tests.push((self.check_guard(&guard.with_probability(probability), header)?, left));
        }
        Ok(Remainder { peeled: factor - 1, may_end: true, tests })
    }
}

fn one_in(cases: usize) -> Probability {
    Probability::from_f64(1.0 / cases as f64, Quality::Guessed)
}
