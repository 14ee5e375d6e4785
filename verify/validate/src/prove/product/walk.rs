//! Following both versions from one cut point to the next ones.
//!
//! Any way to pair their steps gives a valid proof. So uids and the identities of blocks are only hints.

use rtlssa_rtl::Insn;
use rtlssa_rtl::cfg::BlockId;
use rustc_hash::FxHashMap;

use super::run::{Branch, Position};
use super::{CutPoint, OUT_OF_STEP, Path, Sweep};
use crate::prove::decide::Relation;
use crate::prove::semantics::{Obstacle, Result, Side};
use crate::prove::term::{FactId, Term};

/// How many branches in a row one version may take without the other.
const MAX_LONE_BRANCHES: u32 = 24;

#[derive(Clone)]
pub(super) struct Walker<'a> {
    pub(super) path: Path,
    pub(super) positions: [Position<'a>; 2],
    /// The branches that only one version has taken since the two last met.
    detour: Option<Detour>,
}

#[derive(Clone, Copy)]
struct Detour {
    /// What was known before the first of them.
    start: FactId,
    /// That they all go the way that they did.
    condition: Term,
    length: u32,
}

impl<'a> Walker<'a> {
    pub(super) fn new(path: Path, positions: [Position<'a>; 2]) -> Self {
        Self { path, positions, detour: None }
    }
}

impl<'a> Sweep<'_, 'a> {
    pub(super) fn walk_from(&mut self, point: CutPoint, path: Path) -> Result<()> {
        self.world.forget_hints();
        // If the two blocks are no twins, one version may yet catch up with the other.
        let are_twins = self.pair.twin(Side::Original, point[0]) == Some(point[1]);
        let positions = Side::BOTH.map(|side| match point[side as usize] {
            block if are_twins => self.start_of(side, block),
            block => Position::Entering(block),
        });
        let mut walkers = vec![Walker::new(path, positions)];
        while let Some(mut walker) = walkers.pop() {
            self.world.logic.terms.facts.switch_to(walker.path.facts);
            for side in Side::BOTH {
                self.advance(side, &mut walker.path, &mut walker.positions[side as usize])?;
            }
            walker.path.facts = self.world.logic.terms.facts.current();
            self.take_step()?;
            self.go_on(walker, &mut walkers)?;
        }
        Ok(())
    }

    /// Takes one step with a walker whose versions both wait.
    fn go_on(&mut self, mut walker: Walker<'a>, walkers: &mut Vec<Walker<'a>>) -> Result<()> {
        use Position::*;
        match walker.positions.clone() {
            // The original is undefined from here on.
            [Unreachable, _] => {}
            [Join(ours), Join(theirs)] => match self.pair.twin(Side::Revised, theirs) {
                Some(twin) if twin == ours => self.arrive([ours, theirs], walker.path),
                twin => {
                    let rank = |block| self.pair.rank([block, theirs]);
                    let is_behind = twin.is_none_or(|twin| rank(ours) < rank(twin));
                    let side = if is_behind { Side::Original } else { Side::Revised };
                    walker.positions[side as usize] =
                        self.start_of(side, [ours, theirs][side as usize]);
                    walkers.push(walker);
                }
            },
            // The branch has become a conditional move, say.
            [Branch(branch), Join(_)] if !self.has_twin(Side::Original, branch.insn) => {
                self.branch_alone(Side::Original, &branch, walker, walkers)?;
            }
            [Join(block), _] => {
                walker.positions[0] = self.start_of(Side::Original, block);
                walkers.push(walker);
            }
            [_, Join(block)] => {
                walker.positions[1] = self.start_of(Side::Revised, block);
                walkers.push(walker);
            }
            [Branch(ours), Branch(theirs)] => {
                self.branch_both([&ours, &theirs], walker, walkers)?
            }
            [Branch(branch), _] => self.branch_alone(Side::Original, &branch, walker, walkers)?,
            [_, Branch(branch)] => self.branch_alone(Side::Revised, &branch, walker, walkers)?,
            [Call(ours, original), Call(theirs, revised)] if self.can_pair(&original, &revised) => {
                self.call([ours, theirs], [&original, &revised], walker.path, walkers)?;
            }
            [Switch(original, ours), Switch(revised, theirs)] => {
                self.switch([original, revised], [ours, theirs], walker.path)?;
            }
            [Return, Return] => self.leave(walker.path)?,
            [Trap, Trap] => self.show_memory(&mut walker.path, true, "a trap"),
            [Halt, Halt | Unreachable] => self.settle(&mut walker.path, "the end of a block"),
            _ => self.rule_out(&walker),
        }
        Ok(())
    }

    /// Whether the other version has the insn of `side` too, and as the same kind.
    fn has_twin(&self, side: Side, insn: Insn<'a>) -> bool {
        let other = self.pair.func(Side::BOTH[1 - side as usize]);
        other.find_insn(insn.uid()).is_some_and(|twin| {
            twin.kind() == insn.kind()
                && std::mem::discriminant(&twin.flow()) == std::mem::discriminant(&insn.flow())
        })
    }

    /// The versions do different things here, so no input may lead here.
    fn rule_out(&mut self, walker: &Walker<'a>) {
        let [ours, theirs] = walker.positions.each_ref().map(Position::describe);
        let doubt = || {
            format!(
                "there is no input on which the original {ours} and the revised function {theirs}"
            )
        };
        let terms = &mut self.world.logic.terms;
        let (never, always) = (terms.truth(false), terms.truth(true));
        let mut condition = always;
        if let Some(detour) = walker.detour {
            terms.facts.switch_to(detour.start);
            condition = detour.condition;
        }
        self.world.require(never, condition, Relation::Equal, doubt);
    }

    /// Which way `test` goes on the current path, if that is settled. The solver is only asked if
    /// that `is_likely`.
    fn outcome(&mut self, test: Term, is_likely: bool) -> Option<bool> {
        let logic = &mut self.world.logic;
        let test = logic.terms.rewrite(test, &mut FxHashMap::default());
        if let Some(holds) = logic.terms.known(test) {
            return Some(holds);
        }
        if !is_likely {
            return None;
        }
        [false, true].into_iter().find(|&holds| {
            let value = logic.terms.truth(holds);
            logic.are_equal(value, test)
        })
    }

    /// The truth value that `test` comes out as `holds`.
    fn literal(&mut self, test: Term, holds: bool) -> Term {
        if holds { test } else { self.world.logic.terms.not(test) }
    }

    fn branch_alone(
        &mut self,
        side: Side,
        branch: &Branch<'a>,
        mut walker: Walker<'a>,
        walkers: &mut Vec<Walker<'a>>,
    ) -> Result<()> {
        // A pass may have deleted or bypassed the branch because earlier ones settle it.
        if let Some(holds) = self.outcome(branch.test, true) {
            walker.positions[side as usize] = branch.arms[usize::from(holds)].clone();
            walkers.push(walker);
            return Ok(());
        }
        let start = walker.path.facts;
        let always = self.world.logic.terms.truth(true);
        let before = walker.detour.unwrap_or(Detour { start, condition: always, length: 0 });
        if before.length == MAX_LONE_BRANCHES {
            // There may be millions of other such paths.
            return Err(Obstacle(OUT_OF_STEP.to_owned()));
        }
        for holds in [false, true] {
            let condition = self.literal(branch.test, holds);
            let terms = &mut self.world.logic.terms;
            terms.facts.switch_to(start);
            terms.assume(condition);
            let condition = terms.and(before.condition, condition);
            let mut walker = walker.clone();
            walker.path.facts = terms.facts.current();
            walker.detour = Some(Detour { condition, length: before.length + 1, ..before });
            walker.positions[side as usize] = branch.arms[usize::from(holds)].clone();
            walkers.push(walker);
        }
        Ok(())
    }

    fn branch_both(
        &mut self,
        [ours, theirs]: [&Branch<'a>; 2],
        walker: Walker<'a>,
        walkers: &mut Vec<Walker<'a>>,
    ) -> Result<()> {
        let Some(is_inverted) = self.pair_branches(ours, theirs) else {
            let is_on_detour = walker.detour.is_some();
            let is_theirs_first = self.outcome(ours.test, is_on_detour).is_none()
                && (self.outcome(theirs.test, is_on_detour).is_some()
                    || self.has_twin(Side::Original, ours.insn)
                        && !self.has_twin(Side::Revised, theirs.insn));
            return match is_theirs_first {
                true => self.branch_alone(Side::Revised, theirs, walker, walkers),
                false => self.branch_alone(Side::Original, ours, walker, walkers),
            };
        };
        let revised = self.literal(theirs.test, !is_inverted);
        let doubt = || format!("the branch at insn {} goes the same way", theirs.insn.uid());
        self.world.require(ours.test, revised, Relation::Refines, doubt);

        let start = walker.path.facts;
        let known = self.world.logic.terms.known(ours.test);
        for holds in [false, true] {
            if known == Some(!holds) {
                continue;
            }
            let condition = self.literal(ours.test, holds);
            let terms = &mut self.world.logic.terms;
            terms.facts.switch_to(start);
            terms.assume(condition);
            let mut path = walker.path.clone();
            path.facts = terms.facts.current();
            let arms = [
                ours.arms[usize::from(holds)].clone(),
                theirs.arms[usize::from(holds != is_inverted)].clone(),
            ];
            match arms {
                [Position::Entering(a), Position::Entering(b)]
                    if ![a, b].contains(&BlockId::EXIT) =>
                {
                    self.arrive([a, b], path);
                }
                _ => walkers.push(Walker::new(path, arms)),
            }
        }
        Ok(())
    }

    /// Whether one branch is taken just when the other is not. It is `None` if they seem unrelated.
    fn pair_branches(&mut self, ours: &Branch<'a>, theirs: &Branch<'a>) -> Option<bool> {
        let is_same_insn = ours.insn.uid() == theirs.insn.uid();
        let inverse = self.literal(theirs.test, false);
        if is_same_insn || self.world.logic.terms.as_constant(ours.test).is_none() {
            if ours.test == theirs.test || ours.test == inverse {
                return Some(ours.test == inverse);
            }
        } else {
            return None;
        }
        let look_alike =
            |our_arm: usize, their_arm: usize| match (&ours.arms[our_arm], &theirs.arms[their_arm])
            {
                (&Position::Entering(a), &Position::Entering(b)) => self.pair.look_alike([a, b]),
                _ => false,
            };
        let is_straight = look_alike(0, 0) || look_alike(1, 1);
        let is_crossed = look_alike(0, 1) || look_alike(1, 0);
        if is_same_insn && is_straight != is_crossed {
            return Some(is_crossed);
        }
        if self.world.logic.are_equal(ours.test, theirs.test) {
            return Some(false);
        }
        if self.world.logic.are_equal(ours.test, inverse) {
            return Some(true);
        }
        if is_same_insn { Some(false) } else { None }
    }
}
