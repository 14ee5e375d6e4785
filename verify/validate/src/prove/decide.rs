//! Showing that two terms agree on the current path. A `false` only means that it was not shown.

use rtlssa_smt::Answer;
use rustc_hash::FxHashMap;

use super::lower::{Model, Question, Selection, is_interpreted};
use super::oracle::Oracle;
use super::term::{Claim, FactId, JoinId, Op, Term, Terms};

/// How many of the operations that both sides share the solver sees at first, and at most.
const FEW_SHARED: usize = 4;
const MANY_SHARED: usize = 80;
/// How many claims made since a join are carried into each of its cases.
const MAX_CARRIED_CLAIMS: usize = 32;
/// How deep the steps of one decision may nest.
const MAX_NESTING: u32 = 40;
const MAX_MODELS: usize = 4;

/// What the revised function's value must be to the original's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Relation {
    Equal,
    /// Equal, but for the bits that the original leaves undefined.
    Refines,
}

/// How many steps a decision may take.
#[derive(Clone, Copy)]
pub(super) struct Fuel(u32);

impl Fuel {
    /// For a hint, which is often wrong.
    pub(super) const HINT: Self = Self(24);
    /// For what the proof cannot do without.
    pub(super) const GOAL: Self = Self(1500);
}

/// A cut point outside any loop head, at which several paths meet.
pub(super) struct Join {
    pub(super) phis: Vec<Term>,
    /// What all the paths have in common.
    pub(super) facts: FactId,
    pub(super) cases: Vec<Case>,
}

/// One of the paths into a [`Join`].
pub(super) struct Case {
    pub(super) facts: FactId,
    /// What it gives each phi.
    pub(super) values: Vec<Term>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Goal {
    original: Term,
    revised: Term,
    relation: Relation,
    facts: FactId,
}

pub(super) struct Logic<'s> {
    pub(super) terms: Terms,
    pub(super) joins: Vec<Join>,
    /// Values on which the terms of the last decision may differ.
    pub(super) models: Vec<Model>,
    pub(super) oracle: Oracle<'s>,
    /// The goals that are shown, and those that the current decision has tried or is trying.
    outcomes: FxHashMap<Goal, bool>,
    tried: Vec<Goal>,
    fuel: u32,
    nesting: u32,
}

impl<'s> Logic<'s> {
    pub(super) fn new(terms: Terms, oracle: Oracle<'s>) -> Self {
        Self {
            terms,
            joins: Vec::new(),
            models: Vec::new(),
            oracle,
            outcomes: FxHashMap::default(),
            tried: Vec::new(),
            fuel: 0,
            nesting: 0,
        }
    }

    pub(super) fn decide(
        &mut self,
        original: Term,
        revised: Term,
        relation: Relation,
        fuel: Fuel,
    ) -> bool {
        self.fuel = fuel.0;
        self.models.clear();
        let is_shown = self.agree(original, revised, relation);
        // Another decision may have the fuel that these lacked.
        for goal in self.tried.drain(..) {
            if !self.outcomes[&goal] {
                self.outcomes.remove(&goal);
            }
        }
        is_shown
    }

    /// Whether the two are easily shown to be equal.
    pub(super) fn are_equal(&mut self, a: Term, b: Term) -> bool {
        a == b
            || self.terms.width(a) == self.terms.width(b)
                && self.decide(a, b, Relation::Equal, Fuel::HINT)
    }

    fn agree(&mut self, original: Term, revised: Term, relation: Relation) -> bool {
        if self.plainly_agree(original, revised, relation) {
            return true;
        }
        let goal = Goal { original, revised, relation, facts: self.terms.facts.current() };
        if let Some(&is_shown) = self.outcomes.get(&goal) {
            return is_shown;
        }
        if self.fuel == 0 || self.oracle.work_left == 0 || self.nesting == MAX_NESTING {
            return false;
        }
        self.fuel -= 1;
        self.oracle.work_left -= 1;
        self.outcomes.insert(goal, false);
        self.tried.push(goal);

        let mut done = FxHashMap::default();
        let original = self.terms.rewrite(original, &mut done);
        let revised = self.terms.rewrite(revised, &mut done);
        self.nesting += 1;
        let is_shown = self.plainly_agree(original, revised, relation)
            || self.by_parts(original, revised, relation)
            || self.by_arithmetic(original, revised, relation)
            || self.by_cases(original, revised, relation);
        self.nesting -= 1;
        self.outcomes.insert(goal, is_shown);
        is_shown
    }

    fn plainly_agree(&self, original: Term, revised: Term, relation: Relation) -> bool {
        original == revised || relation == Relation::Refines && self.terms.is_junk(original)
    }

    fn by_parts(&mut self, original: Term, revised: Term, relation: Relation) -> bool {
        let read_only = self.terms.read_only_memory();
        let terms = &self.terms;
        let (op, other_op) = (terms.op(original), terms.op(revised));
        if op == Op::Store || other_op == Op::Store {
            return self.by_stores(original, revised, relation);
        }
        let (ours, theirs) = (terms.operands(original), terms.operands(revised));
        if relation == Relation::Refines
            && op == Op::Concat
            && ours.iter().any(|&piece| terms.is_junk(piece))
        {
            let mut position = 0;
            return ours.iter().all(|&piece| {
                let width = self.terms.width(piece);
                let other = self.terms.extract(revised, position, width);
                position += width;
                self.agree(piece, other, relation)
            });
        }

        // What the original finds to be read-only is the same in every state of memory.
        if op == Op::Load && other_op == Op::Load && ours[0] == read_only {
            return self.agree(ours[1], theirs[1], Relation::Equal);
        }

        // Equal operands give equal results.
        let pairs = || ours.iter().copied().zip(theirs.iter().copied());
        let has_same_shape = op == other_op
            && !ours.is_empty()
            && ours.len() == theirs.len()
            && pairs().all(|(a, b)| terms.width(a) == terms.width(b));
        let is_worthwhile =
            !is_interpreted(op) || op == Op::Choose || pairs().filter(|(a, b)| a != b).count() == 1;
        has_same_shape && is_worthwhile && pairs().all(|(a, b)| self.agree(a, b, relation))
    }

    /// Compares two states of memory, of which at least one ends with a store.
    fn by_stores(&mut self, original: Term, revised: Term, relation: Relation) -> bool {
        let terms = &mut self.terms;
        let (mut ours, mut theirs) = (terms.stores(original), terms.stores(revised));
        if let (Some(&a), Some(&b)) = (ours.first(), theirs.first())
            && terms.accessed_by(a) == terms.accessed_by(b)
        {
            let (a, b) = (terms.operands(a), terms.operands(b));
            if self.agree(a[2], b[2], relation) && self.agree(a[0], b[0], relation) {
                return true;
            }
        }

        // They agree if they did before these stores, and wherever one of the stores has written.
        let terms = &mut self.terms;
        let all_ours = ours.clone();
        ours.retain(|store| !theirs.contains(store));
        theirs.retain(|store| !all_ours.contains(store));
        let start =
            |stores: &[Term], memory| stores.last().map_or(memory, |&it| terms.operand(it, 0));
        let (our_start, their_start) = (start(&ours, original), start(&theirs, revised));
        self.agree(our_start, their_start, relation)
            && ours.iter().chain(&theirs).all(|&store| {
                let span = self.terms.accessed_by(store);
                let (a, b) = (self.terms.load(original, span), self.terms.load(revised, span));
                self.agree(a, b, relation)
            })
    }

    fn by_arithmetic(&mut self, original: Term, revised: Term, relation: Relation) -> bool {
        if self.terms.width(original) == 0 {
            return false;
        }
        if let Some(revised) = self.with_same_leaves(original, revised) {
            return self.agree(original, revised, relation);
        }
        let whole = Question::new(&mut self.terms, original, revised, MANY_SHARED);
        let mut answer = self.oracle.try_values(&whole.formula);
        if answer == Answer::Unknown {
            // A small question is answered sooner, and has often been asked before.
            let small = Question::new(&mut self.terms, original, revised, FEW_SHARED).formula;
            let is_worthwhile = small.size() < whole.formula.size()
                && self.oracle.try_values(&small) == Answer::Unknown;
            if is_worthwhile && self.oracle.solve(&small) == Answer::Unsatisfiable {
                return true;
            }
            answer = self.oracle.solve(&whole.formula);
        }
        if let Answer::Satisfiable(assignment) = &answer {
            // The last ones come from the goal itself, and not from its parts.
            if self.models.len() == MAX_MODELS {
                self.models.remove(0);
            }
            self.models.push(whole.model(assignment));
        }
        answer == Answer::Unsatisfiable
    }

    /// `revised` with the loads and unknown functions of `original` in place of its own, where they
    /// are equal. The solver would take them for unrelated. It is `None` if there are none.
    fn with_same_leaves(&mut self, original: Term, revised: Term) -> Option<Term> {
        let [ours, theirs] = Selection::of_pair(&self.terms, original, revised, 0).own_leaves;
        let mut replacements = FxHashMap::default();
        for leaf in theirs {
            for &other in &ours {
                let terms = &self.terms;
                if terms.op(leaf) == terms.op(other)
                    && terms.width(leaf) == terms.width(other)
                    && (other, leaf) != (original, revised)
                    && self.by_parts(other, leaf, Relation::Equal)
                {
                    replacements.insert(leaf, other);
                    break;
                }
            }
        }
        if replacements.is_empty() {
            return None;
        }
        Some(self.terms.rewrite(revised, &mut replacements))
    }

    /// Takes each path into the last join by itself.
    fn by_cases(&mut self, original: Term, revised: Term, relation: Relation) -> bool {
        let Some(JoinId(number)) = self.join_to_split(original, revised) else { return false };
        let number = number as usize;
        let here = self.terms.facts.current();
        let claims = self.terms.facts.beyond(self.joins[number].facts);
        let is_useful = |claim: &Claim| {
            matches!(claim, Claim::Holds(_) | Claim::Apart { .. } | Claim::ReadOnly(_))
        };
        let claims: Vec<_> = claims.filter(is_useful).take(MAX_CARRIED_CLAIMS).collect();

        let is_shown = (0..self.joins[number].cases.len()).all(|index| {
            let join = &self.joins[number];
            let case = &join.cases[index];
            self.terms.facts.switch_to(case.facts);
            let values = join.phis.iter().copied().zip(case.values.iter().copied());
            let substitution: FxHashMap<_, _> = values.collect();
            if !self.carry(&claims, substitution.clone()) {
                return true;
            }
            let mut done = substitution;
            let original = self.terms.rewrite(original, &mut done);
            let revised = self.terms.rewrite(revised, &mut done);
            self.agree(original, revised, relation)
        });
        self.terms.facts.switch_to(here);
        is_shown
    }

    /// A join whose phis only one of the two has is the likeliest to explain their difference.
    fn join_to_split(&self, original: Term, revised: Term) -> Option<JoinId> {
        let terms = &self.terms;
        let leaves = Selection::of_pair(terms, original, revised, 0).own_leaves;
        let own = leaves.iter().flatten().filter_map(|&leaf| terms.last_join(leaf)).max();
        own.or(terms.last_join(original).max(terms.last_join(revised)))
    }

    /// Adds `claims` to the current path, with `substitution` made. Tells whether they can all hold.
    fn carry(&mut self, claims: &[Claim], mut substitution: FxHashMap<Term, Term>) -> bool {
        let terms = &mut self.terms;
        for &claim in claims.iter().rev() {
            match claim {
                Claim::Holds(test) => {
                    let test = terms.rewrite(test, &mut substitution);
                    if terms.as_constant(test) == Some(0) {
                        return false;
                    }
                    terms.assume(test);
                }
                Claim::Apart { load, store } => {
                    let load = terms.rewrite_span(load, &mut substitution);
                    let store = terms.rewrite_span(store, &mut substitution);
                    terms.facts.add(Claim::Apart { load, store });
                }
                Claim::ReadOnly(span) => {
                    let span = terms.rewrite_span(span, &mut substitution);
                    terms.facts.add(Claim::ReadOnly(span));
                }
                _ => {}
            }
        }
        true
    }
}
