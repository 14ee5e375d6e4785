//! Pointers to the same memory: making two accesses meet, and whether a program may let them.

use std::rc::Rc;

use rtlssa_rtl::{Code, Expr, Function, ModeClass, View};

use super::inverse::is_heap_address;
use super::log::{Log, LoggedAccess, Operand, Source};
use super::probes::{Aim, Probe};
use super::solver::Goal;
use super::{Run, Search};
use crate::Unit;
use crate::address::Space;
use crate::cpu::Operation;
use crate::equivalence::alias_sets::alias_set;
use crate::equivalence::history::Side;
use crate::equivalence::inputs::{Input, InputPlace, Plan};
use crate::equivalence::stack::source;
use crate::value::{mask, mix, mix_wide};

/// How far apart in a run two accesses may be for the search to make them meet.
const MAX_DISTANCE: usize = 24;
/// How many accesses of a run are looked at.
const MAX_ACCESSES: usize = 300;

/// Whether the input of a run has made accesses overlap that need not.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::equivalence) enum Overlap {
    None,
    /// As C allows, unless a pointer is `restrict`.
    Allowed,
    /// In a way that GCC may have ruled out.
    Forbidden,
}

/// What the source code of an access says of the object around it.
#[derive(PartialEq, Eq)]
enum Context {
    /// Nothing, as in `*p`.
    None,
    /// A variable's name or the path to a member, without the pointer and any indices.
    Named(String),
}

fn context(mem: Expr<'_>) -> Context {
    let Some(source) = source(mem) else { return Context::None };
    // `MEM[(struct s *)p_1 + 8B].n` and `MEM <int> [(int *)p_1]`
    let path = if source.starts_with("MEM")
        && let Some((_, rest)) = source.split_once("[(")
    {
        let (pointee, rest) = rest.split_once(')').unwrap_or((rest, ""));
        let (place, members) = rest.split_once(']').unwrap_or((rest, ""));
        let is_aggregate = ["struct ", "union ", "["].iter().any(|word| pointee.contains(word));
        if is_aggregate || place.contains('&') {
            return Context::Named(format!("{pointee}{}{members}", without_names(place)));
        }
        members
    } else if let Some((_, members)) = source.split_once("->") {
        members
    } else if source.starts_with('*') && !source.contains(['.', '[']) {
        ""
    } else {
        source
    };
    if path.is_empty() { Context::None } else { Context::Named(without_names(path)) }
}

/// `text` without its SSA names, such as `i_3` and `_12`, which differ from access to access.
fn without_names(text: &str) -> String {
    let is_ssa_name = |word: &&str| {
        word.rsplit_once('_').is_some_and(|(_, version)| version.parse::<u32>().is_ok())
    };
    let words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.filter(|word| !is_ssa_name(word)).collect::<Vec<_>>().join(" ")
}

/// The name of the pointer in an access such as `p_3(D)->n`, without its version.
fn pointer_name(mem: Expr<'_>) -> Option<&str> {
    let (pointer, _) = source(mem)?.split_once("->")?;
    let pointer = pointer.trim_end_matches("(D)").trim_end_matches("(ab)");
    match pointer.rsplit_once('_')? {
        ("", _) => Some(pointer),
        (variable, _) => Some(variable),
    }
}

/// Where in its structure the member of an access such as `p->n` seems to be.
fn member_offset(mem: Expr<'_>) -> Option<i64> {
    pointer_name(mem)?;
    let offset = match mem.operand(0).view() {
        View::Reg(_) => 0,
        View::Binary(Code::Plus, base, offset) if base.code() == Code::Reg => offset.as_int()?,
        _ => return None,
    };
    offset.checked_sub(mem.mem_attrs()?.offset?.to_constant()?)
}

/// Whether `p->n` and `q->n` may be members of two structures that only use the same name.
fn may_be_namesakes(func: &Function, pair: [Expr<'_>; 2], unit: Option<&Unit>) -> bool {
    if let [Some(a), Some(b)] = pair.map(member_offset)
        && a != b
    {
        return true;
    }
    match (pair.map(pointer_name), unit) {
        ([Some(a), Some(b)], Some(unit)) => unit.may_have_different_types(func, a, b),
        _ => false,
    }
}

/// Whether `mem` is in the structure that the function returns. A pointer leads there, but no other.
fn is_result_slot(mem: Expr<'_>) -> bool {
    source(mem).is_some_and(|source| source.contains("<retval>"))
}

/// In bytes.
fn alignment(mem: Expr<'_>) -> i64 {
    mem.mem_attrs().map_or(1, |attrs| i64::from(attrs.align / 8).max(1))
}

/// Whether the accesses to `a` and to `b` may overlap, with `b` starting `offset` bytes after `a`.
fn may_overlap(a: Expr<'_>, b: Expr<'_>, offset: i64) -> bool {
    let [a_set, b_set] = [a, b].map(alias_set);
    if a_set != b_set && a_set != 0 && b_set != 0 {
        return false;
    }
    if offset % alignment(a).min(alignment(b)) != 0 {
        return false;
    }
    // GCC may have narrowed an access to a part of its object. A vector holds several objects.
    let start =
        |mem: Expr<'_>| mem.mem_attrs().and_then(|it| it.offset?.to_constant()).unwrap_or(0);
    let is_vector = |mem: Expr<'_>| mem.mode().class() == ModeClass::Vector;
    let is_same_object = offset == start(b) - start(a) || is_vector(a) || is_vector(b);
    match (context(a), context(b)) {
        // Characters may be any part of any object.
        (Context::None, _) if a_set == 0 => true,
        (_, Context::None) if b_set == 0 => true,
        (Context::Named(a), Context::Named(b)) => a == b && is_same_object,
        _ => a_set == b_set && is_same_object,
    }
}

/// For each term, a hash that is the same for two values whose difference is a constant.
struct Forms(Vec<u64>);

impl Forms {
    fn new(log: &Log) -> Self {
        let mut forms = Self(Vec::with_capacity(log.terms.len()));
        for term in &log.terms {
            let [a, b] = &term.operands;
            let (x, y) = (forms.of(a), forms.of(b));
            forms.0.push(match term.operation {
                Operation::Binary(Code::Plus, _) => x.wrapping_add(y),
                Operation::Binary(Code::Minus, _) => x.wrapping_sub(y),
                Operation::Binary(Code::Mult, _) if y == 0 => x.wrapping_mul(b.bits as u64),
                Operation::Binary(Code::Ashift, _) if y == 0 => x.wrapping_shl(b.bits as u32),
                Operation::Select => y,
                _ => mix_wide(mix_wide(mix(x, y), a.bits), b.bits),
            });
        }
        forms
    }

    fn of(&self, operand: &Operand) -> u64 {
        match operand.source() {
            Source::Constant => 0,
            Source::Input(index) => mix(index as u64, operand.origin.shift() as u64),
            Source::Term(index) => self.0.get(index).copied().unwrap_or(0),
        }
    }
}

/// The input that `address` is an offset from, if its base is no symbol or local.
pub(super) fn base_of(log: &Log, address: &Operand, space: &Space) -> Option<usize> {
    let is_object = |operand: &Operand| {
        let bits = operand.bits as u64;
        space.heap.contains(&bits) || space.is_static(bits) || space.stack.contains(&bits)
    };
    let mut operand = address;
    loop {
        let term = match operand.source() {
            Source::Input(index) if operand.origin.shift() == 0 => return Some(index),
            Source::Term(index) => log.terms.get(index)?,
            _ => return None,
        };
        let [a, b] = &term.operands;
        let is_scaled = |operand| {
            let operation = log.term_of(operand).map(|term| term.operation);
            operation.is_some_and(|it| !matches!(it, Operation::Binary(Code::Plus, _)))
        };
        operand = match term.operation {
            Operation::Binary(Code::Plus, _) if is_object(a) => a,
            Operation::Binary(Code::Plus, _) if is_object(b) || a.inputs == 0 => b,
            Operation::Binary(Code::Plus, _) if b.inputs != 0 && is_scaled(a) => b,
            Operation::Binary(Code::Plus | Code::Minus, _) => a,
            Operation::Select => b,
            _ => return None,
        };
    }
}

/// Whether a program could make `a` and `b` meet through their pointers. GCC may know that the
/// result of a call is new memory, or that a variable's address is never taken.
fn have_free_bases(log: &Log, pair: [&LoggedAccess; 2], inputs: &[Input], space: &Space) -> bool {
    let [a, b] = pair.map(|access| base_of(log, &access.address, space));
    let is_free = |base: Option<usize>| {
        base.and_then(|index| inputs.get(index)).is_some_and(|it| it.place != InputPlace::Result)
    };
    a == b || is_free(a) && is_free(b)
}

impl Log {
    /// How many accesses were to no object, as through a null pointer.
    pub(in crate::equivalence) fn stray_accesses(&self, space: &Space) -> usize {
        let addresses = self.accesses.iter().map(|access| access.address.bits as u64);
        addresses.filter(|&it| !space.heap.contains(&it) && !space.is_static(it)).count()
    }

    /// Whether an access was at the very end of the address space. No object is there, so GCC takes
    /// it that pointers do not wrap round.
    pub(in crate::equivalence) fn has_wrapped(&self, space: &Space) -> bool {
        self.accesses.iter().any(|access| !access.address.bits & mask(space.width) < 1 << 16)
    }

    /// Whether the input has put a vector at an address that lacks its stated alignment.
    pub(in crate::equivalence) fn has_misaligned_vector(&self, func: &Function) -> bool {
        self.accesses.iter().any(|access| {
            let mem = func.expr(access.mem);
            let is_misaligned = !access.address.bits.is_multiple_of(alignment(mem) as u128);
            mem.mode().class() == ModeClass::Vector && access.address.inputs != 0 && is_misaligned
        })
    }

    /// The worst overlap between a store and another access that the input has caused.
    pub(in crate::equivalence) fn overlap(
        &self,
        func: &Function,
        inputs: &[Input],
        unit: Option<&Unit>,
    ) -> Overlap {
        let space = Space::of(func.machine());
        let forms = Forms::new(self);
        let mut accesses: Vec<_> = self.accesses.iter().collect();
        let key = |it: &&LoggedAccess| (it.calls, it.address.bits, it.insn, it.is_store);
        accesses.sort_by_key(key);
        accesses.dedup_by_key(|access| (key(&&**access), forms.of(&access.address)));
        let mut worst = Overlap::None;
        for (index, &a) in accesses.iter().enumerate() {
            for &b in &accesses[index + 1..] {
                let offset = b.address.bits.wrapping_sub(a.address.bits);
                if a.calls != b.calls || offset >= a.size.into() {
                    break;
                }
                if !a.is_store && !b.is_store || forms.of(&a.address) == forms.of(&b.address) {
                    continue;
                }
                let [x, y] = [a, b].map(|access| func.expr(access.mem));
                if !may_overlap(x, y, offset as i64)
                    || may_be_namesakes(func, [x, y], unit)
                    || is_result_slot(x) != is_result_slot(y)
                    || !have_free_bases(self, [a, b], inputs, space)
                {
                    return Overlap::Forbidden;
                }
                worst = Overlap::Allowed;
            }
        }
        worst
    }
}

/// For each of the accesses `own`, the position of the same access among `others`.
fn positions(own: &[LoggedAccess], others: &[LoggedAccess]) -> Vec<Option<usize>> {
    let key = |it: &LoggedAccess| (it.calls, it.address.bits, it.is_store);
    let mut is_taken = vec![false; others.len()];
    let mut found = Vec::with_capacity(own.len());
    for access in own {
        let first = others.partition_point(|other| other.calls < access.calls);
        let period = (first..others.len()).take_while(|&index| others[index].calls == access.calls);
        let mut free = period.filter(|&index| !is_taken[index]);
        let position = free.find(|&index| key(&others[index]) == key(access));
        if let Some(index) = position {
            is_taken[index] = true;
        }
        found.push(position);
    }
    found
}

impl Search<'_, '_> {
    /// Plans to make two accesses meet, where the other version swaps them or lacks one.
    pub(super) fn plan_overlaps(&mut self, run: &Rc<Run>) {
        let lists = Side::BOTH.map(|side| {
            let accesses = &run.log(side).accesses;
            &accesses[..accesses.len().min(MAX_ACCESSES)]
        });
        let key = |it: &LoggedAccess| (it.address.bits, it.is_store);
        let is_thorough = self.are_changes_few();
        if !is_thorough && lists[0].iter().map(key).eq(lists[1].iter().map(key)) {
            return;
        }
        for side in Side::BOTH {
            let own = lists[side as usize];
            let positions = positions(own, lists[1 - side as usize]);
            for (second, b) in own.iter().enumerate() {
                for first in second.saturating_sub(MAX_DISTANCE)..second {
                    let a = &own[first];
                    let is_reordered = match (positions[first], positions[second]) {
                        (Some(early), Some(late)) => early > late && side == Side::Original,
                        (None, _) if a.is_store => true,
                        (_, None) => a.is_store,
                        _ => false,
                    };
                    // GCC loads a value again only if a store may have changed it.
                    let is_reloaded = || {
                        let mut earlier = own[..first].iter().rev().take(MAX_DISTANCE);
                        earlier.any(|it| it.calls == b.calls && it.address.bits == b.address.bits)
                    };
                    let is_suspect = is_reordered
                        || is_thorough && side == Side::Original && !b.is_store && is_reloaded();
                    let is_pair = a.calls == b.calls && (a.is_store || b.is_store);
                    if is_suspect && is_pair && self.paired.insert((side, a.insn, b.insn)) {
                        for goal in self.meetings(run, side, a, b) {
                            let (end, aim) = (b.choices as usize, Aim::Goal(goal));
                            // The store may happen to write what was there already.
                            for _ in 0..if is_reordered && is_thorough { 6 } else { 0 } {
                                let aim = Aim::VariedGoal(goal);
                                self.probes.push_back(Probe { run: run.clone(), side, end, aim });
                            }
                            let probe = Probe { run: run.clone(), side, end, aim };
                            if is_reordered {
                                self.probes.push_front(probe)
                            } else {
                                self.special.push_back(probe)
                            }
                        }
                    }
                }
            }
        }
    }

    /// A plan that makes a random store of `run` meet another access.
    pub(super) fn overlap_at_random(&mut self, side: Side, run: &Run) -> Option<Plan> {
        let accesses = &run.log(side).accesses;
        for _ in 0..8 {
            let first = self.random.below(accesses.len());
            let (a, b) = (accesses.get(first)?, accesses.get(first + 1 + self.random.below(6)));
            if let Some(b) = b
                && a.calls == b.calls
                && (a.is_store || b.is_store)
            {
                let goals = self.meetings(run, side, a, b);
                if let Some(&goal) = self.random.pick(&goals) {
                    return self.solve(run, side, b.choices as usize, goal);
                }
            }
        }
        None
    }

    /// The ways in which `a` and `b` may overlap: at their starts, and at each one's end.
    fn meetings(&self, run: &Run, side: Side, a: &LoggedAccess, b: &LoggedAccess) -> Vec<Goal> {
        let func = self.charts[side as usize].func;
        let space = Space::of(func.machine());
        let [x, y] = [a, b].map(|access| func.expr(access.mem));
        let is_input = |it: &LoggedAccess| is_heap_address(it.address.bits, space.width);
        let are_comparable = is_input(a) == is_input(b) && a.address.inputs | b.address.inputs != 0;
        if !are_comparable || !have_free_bases(run.log(side), [a, b], &run.inputs, space) {
            return Vec::new();
        }
        let unit = alignment(x).min(alignment(y));
        let mut offsets =
            vec![(unit - i64::from(b.size)).min(0), 0, (i64::from(a.size) - unit).max(0)];
        offsets.dedup();
        offsets.retain(|&offset| may_overlap(x, y, offset));
        let goal =
            |offset| Goal { a: b.address, b: a.address, gap: offset as u128, width: space.width };
        offsets.into_iter().map(goal).collect()
    }
}
