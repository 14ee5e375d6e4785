//! Turning a question about terms into a formula of bit-vectors.
//!
//! Loads and unknown functions become variables, and so does whatever lies past a budget. That only
//! adds solutions, so a formula that has none still proves the claim.

use std::collections::BTreeMap;

use rtlssa_smt::{Arena, Assignment, Formula, Term as Vector};
use rustc_hash::{FxHashMap, FxHashSet};

use super::term::{Claim, FactId, Flag, Op, Shift, Term, Terms};

/// How many operations that only one side has are spelt out, at most.
const MAX_OWN_OPERATIONS: usize = 1000;
/// How many of the path's last conditions are looked at, and how many of those are always given.
const MAX_CONDITIONS: usize = 48;
const SURE_CONDITIONS: usize = 3;
const MAX_CONDITION_OPERATIONS: usize = 32;

/// Values for the terms that a formula leaves open.
pub(super) type Model = Vec<(Term, u128)>;

/// Can two terms differ on the current path?
pub(super) struct Question {
    pub(super) formula: Formula,
    /// The term behind each variable, by its number.
    variables: Vec<Term>,
}

impl Question {
    /// It spells out at most `shared` of the operations that both `a` and `b` have.
    pub(super) fn new(terms: &mut Terms, a: Term, b: Term, shared: usize) -> Self {
        let mut selection = Selection::of_pair(terms, a, b, shared);
        let conditions = selection.add_conditions(terms);
        let loads = selection.seen.iter().copied().filter(|&term| terms.op(term) == Op::Load);
        let mut loads: Vec<_> = loads.collect();
        loads.sort_unstable_by_key(|&load| (std::cmp::Reverse(terms.width(load)), load));

        let arena = Arena::default();
        let mut lowering = Lowering {
            terms,
            arena: &arena,
            opened: selection.opened,
            loads,
            done: FxHashMap::default(),
            variables: Vec::new(),
        };
        let mut differ = !lowering.lower(a).equals(lowering.lower(b));
        for condition in conditions {
            differ = differ & lowering.lower(condition);
        }
        Self { formula: Formula::new(differ), variables: lowering.variables }
    }

    pub(super) fn model(&self, assignment: &Assignment) -> Model {
        let value_of = |number: usize| assignment.get(&variable_name(number)).copied();
        let numbered = self.variables.iter().enumerate();
        numbered.filter_map(|(number, &term)| Some((term, value_of(number)?))).collect()
    }
}

fn variable_name(number: usize) -> String {
    format!("v{number}")
}

/// Whether the solver is told what `op` does.
pub(super) fn is_interpreted(op: Op) -> bool {
    !matches!(
        op,
        Op::Variable(_)
            | Op::Forgotten
            | Op::Outside
            | Op::Entry(_)
            | Op::Stack(_)
            | Op::Symbol(_)
            | Op::Abbreviation(_)
            | Op::Junk
            | Op::Apply(_)
            | Op::Load
            | Op::Store
    )
}

/// The terms of a question.
#[derive(Default)]
pub(super) struct Selection {
    seen: FxHashSet<Term>,
    /// Those that are spelt out.
    opened: FxHashSet<Term>,
    /// The loads, variables and the like that only the first term has, and only the second.
    pub(super) own_leaves: [Vec<Term>; 2],
}

impl Selection {
    pub(super) fn of_pair(terms: &Terms, a: Term, b: Term, mut shared: usize) -> Self {
        let mut this = Self::default();
        // A term comes after its operands, so each is met after all that use it.
        let mut users = BTreeMap::from([(a, [true, false])]);
        users.entry(b).or_default()[1] = true;
        while let Some((term, is_in)) = users.pop_last() {
            if terms.as_constant(term).is_some() {
                continue;
            }
            this.seen.insert(term);
            let is_shared = is_in == [true, true];
            if !is_interpreted(terms.op(term)) {
                if !is_shared {
                    this.own_leaves[usize::from(is_in[1])].push(term);
                }
                continue;
            }
            if is_shared && shared == 0 || this.opened.len() > MAX_OWN_OPERATIONS {
                continue;
            }
            shared -= usize::from(is_shared);
            this.opened.insert(term);
            for operand in terms.operands(term) {
                let own = users.entry(operand).or_default();
                *own = [own[0] | is_in[0], own[1] | is_in[1]];
            }
        }
        this
    }

    /// Adds the conditions of the path that speak of the same terms, and returns them.
    fn add_conditions(&mut self, terms: &Terms) -> Vec<Term> {
        let mut conditions = Vec::new();
        let all = terms.facts.beyond(FactId::NONE).filter_map(|claim| match claim {
            Claim::Holds(test) => Some(test),
            _ => None,
        });
        for (index, test) in all.take(MAX_CONDITIONS).enumerate() {
            let mut is_related = index < SURE_CONDITIONS;
            let (mut seen, mut opened) = (vec![test], Vec::new());
            let mut next = 0;
            while let Some(&term) = seen.get(next) {
                next += 1;
                if self.seen.contains(&term) {
                    is_related = true;
                } else if is_interpreted(terms.op(term)) && opened.len() < MAX_CONDITION_OPERATIONS
                {
                    opened.push(term);
                    let operands = terms.operands(term).into_iter();
                    seen.extend(operands.filter(|&operand| terms.as_constant(operand).is_none()));
                }
            }
            if is_related {
                conditions.push(test);
                self.seen.extend(seen);
                self.opened.extend(opened);
            }
        }
        conditions
    }
}

struct Lowering<'t, 'a> {
    terms: &'t mut Terms,
    arena: &'a Arena,
    opened: FxHashSet<Term>,
    /// From the widest down.
    loads: Vec<Term>,
    done: FxHashMap<Term, Vector<'a>>,
    variables: Vec<Term>,
}

impl<'a> Lowering<'_, 'a> {
    fn lower(&mut self, term: Term) -> Vector<'a> {
        let width = self.terms.width(term);
        if let Some(value) = self.terms.as_constant(term) {
            return Vector::constant(width, value as i128);
        }
        if let Some(&vector) = self.done.get(&term) {
            return vector;
        }
        let vector = if self.opened.contains(&term) {
            let operands = self.terms.operands(term);
            let operands: Vec<_> = operands.iter().map(|&operand| self.lower(operand)).collect();
            operation(self.terms.op(term), width, &operands)
        } else if let Some(part) = self.part_of_wider_load(term) {
            part
        } else {
            self.variables.push(term);
            self.arena.variable(&variable_name(self.variables.len() - 1), width)
        };
        self.done.insert(term, vector);
        vector
    }

    fn part_of_wider_load(&mut self, load: Term) -> Option<Vector<'a>> {
        if self.terms.op(load) != Op::Load {
            return None;
        }
        let span = self.terms.accessed_by(load);
        for wide in self.loads.clone() {
            let whole = self.terms.accessed_by(wide);
            if whole.size <= span.size || !whole.contains(span) {
                continue;
            }
            let skipped = (span.offset - whole.offset) as u32;
            if self.terms.bytes(wide, skipped, span.size) == load {
                let is_turned = self.terms.is_big_endian();
                let start = if is_turned { whole.size - skipped - span.size } else { skipped };
                return Some(slice(self.lower(wide), start * 8, span.size * 8));
            }
        }
        None
    }
}

fn slice(whole: Vector<'_>, start: u32, width: u32) -> Vector<'_> {
    whole.shift_right(whole.like(start.into()), false).resize(width, false)
}

fn side_by_side<'a>(parts: &[Vector<'a>], width: u32) -> Vector<'a> {
    let mut whole = Vector::constant(width, 0);
    let mut position = 0;
    for part in parts {
        whole = whole | part.resize(width, false) << whole.like(position.into());
        position += part.bits();
    }
    whole
}

/// What `op` gives, which must be [interpreted](is_interpreted).
pub(super) fn operation<'a>(op: Op, width: u32, operands: &[Vector<'a>]) -> Vector<'a> {
    let first = operands[0];
    let rest = operands[1..].iter().copied();
    match op {
        Op::Concat => side_by_side(operands, width),
        Op::Extract(start) => slice(first, start, width),
        Op::Fill => first.resize(width, true),
        Op::Not => !first,
        Op::And => rest.fold(first, |a, b| a & b),
        Op::Xor => rest.fold(first, |a, b| a ^ b),
        Op::Sum => {
            let pairs = operands[1..].chunks(2);
            pairs.fold(first, |sum, pair| add_multiple(sum, pair[0], pair[1].resize(width, false)))
        }
        Op::Multiply => first * operands[1],
        Op::Divide { is_signed } => first.quotient(operands[1], is_signed),
        Op::Remainder { is_signed } => first.remainder(operands[1], is_signed),
        Op::Shift(Shift::Left) => first << operands[1],
        Op::Shift(kind) => first.shift_right(operands[1], kind == Shift::RightSigned),
        Op::Equal => first.equals(operands[1]),
        Op::Less { is_signed } => first.less(operands[1], is_signed),
        Op::Choose => first.choose(operands[1], operands[2]),
        Op::Compare => side_by_side(&Flag::ALL.map(|own| flag(own, first, operands[1])), width),
        _ => unreachable!("{op:?} is a variable to the solver"),
    }
}

/// A negative factor has many ones, and would make a large multiplier.
fn add_multiple<'a>(sum: Vector<'a>, factor: Vector<'a>, value: Vector<'a>) -> Vector<'a> {
    if factor.is_negative() == Vector::TRUE { sum - value * -factor } else { sum + value * factor }
}

fn flag<'a>(flag: Flag, a: Vector<'a>, b: Vector<'a>) -> Vector<'a> {
    match flag {
        Flag::Equal => a.equals(b),
        Flag::Less => a.less(b, true),
        Flag::Greater => b.less(a, true),
        Flag::Below => a.less(b, false),
        Flag::Above => b.less(a, false),
        Flag::Unordered => Vector::FALSE,
    }
}
