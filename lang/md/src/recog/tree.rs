//! Narrowing all the patterns down to the few that an insn could match.
//!
//! The first choice is by the insn's main operation. The patterns that remain are bits of a mask.
//! Each place in an insn has tables of the patterns that allow each code and mode there, so one walk
//! over the insn, with no backtracking, leaves the mask of the candidates.

use std::sync::OnceLock;

use rtlssa_rtl::{Code, Expr, Mode};

use super::Entry;
use crate::Description;
use crate::template::{Template, Templates};
use crate::test::{CodeSet, ModeRule};

type Mask = u128;

/// How far into a template the tables look.
const MAX_DEPTH: usize = 8;

/// What one template asks of one part of an insn.
struct Demand<'a> {
    codes: CodeSet,
    /// `VOID` allows any.
    mode: Mode,
    allows_modeless: bool,
    arity: Option<usize>,
    operands: &'a [Template],
}

impl<'a> Demand<'a> {
    const NONE: Self = Self {
        codes: CodeSet::ALL,
        mode: Mode::VOID,
        allows_modeless: true,
        arity: None,
        operands: &[],
    };

    fn node(code: Code, mode: Mode, operands: &'a [Template]) -> Self {
        let arity = code.arity().is_none().then_some(operands.len());
        Self { codes: CodeSet::of([code]), mode, allows_modeless: false, arity, operands }
    }

    fn of(template: &'a Template, templates: &Templates) -> Self {
        let (number, operands) = match template {
            Template::Node(code, mode, _, operands) => return Self::node(*code, *mode, operands),
            Template::Label(mode, _) => return Self::node(Code::LabelRef, *mode, &[]),
            Template::Dup(_) | Template::OperatorDup(..) => return Self::NONE,
            Template::Operand(number) => (number, &[][..]),
            Template::Operator(number, inside) | Template::Parallel(number, inside) => {
                (number, &inside[..])
            }
        };
        let Some(operand) = &templates.operands[*number] else { return Self::NONE };
        let predicate = &operand.predicate;
        let mode = if predicate.mode_rule == ModeRule::Special { Mode::VOID } else { operand.mode };
        Self {
            codes: predicate.codes,
            mode,
            allows_modeless: predicate.allows_modeless(),
            arity: None,
            operands,
        }
    }

    fn of_whole(entry: Entry, templates: &'a Templates) -> Self {
        match templates.effects_for(entry) {
            [effect] => Self::of(effect, templates),
            effects => Self::node(Code::Parallel, Mode::VOID, effects),
        }
    }
}

/// The code that the first choice is made by: that of the first effect, or of its source.
fn operation(insn: Expr<'_>) -> Code {
    let effect = insn.effects().next().unwrap_or(insn);
    effect.as_set().map_or(effect, |(_, src)| src).code()
}

/// The [operations](operation) of the insns that a pattern may match.
fn operations(templates: &Templates) -> CodeSet {
    match templates.effects.first() {
        Some(Template::Node(Code::Set, _, _, operands)) if operands.len() == 2 => {
            Demand::of(&operands[1], templates).codes
        }
        Some(&Template::Node(code, ..)) if !matches!(code, Code::Parallel | Code::Set) => {
            CodeSet::of([code])
        }
        _ => CodeSet::ALL,
    }
}

/// The patterns that ask for each key, and those that ask for one at all.
#[derive(Debug)]
struct Table<K> {
    choosy: Mask,
    cases: Vec<(K, Mask)>,
}

impl<K> Default for Table<K> {
    fn default() -> Self {
        Self { choosy: 0, cases: Vec::new() }
    }
}

impl<K: PartialEq> Table<K> {
    fn allow(&mut self, key: K, bit: Mask) {
        self.choosy |= bit;
        match self.cases.iter_mut().find(|case| case.0 == key) {
            Some(case) => case.1 |= bit,
            None => self.cases.push((key, bit)),
        }
    }

    #[inline]
    fn filter(&self, mask: Mask, key: impl FnOnce() -> K) -> Mask {
        if mask & self.choosy == 0 {
            return mask;
        }
        let key = key();
        mask & (!self.choosy
            | self.cases.iter().find(|case| case.0 == key).map_or(0, |case| case.1))
    }
}

/// One place in an insn: the whole, or an operand of a place.
#[derive(Debug, Default)]
struct Place {
    /// The patterns that reach this far.
    present: Mask,
    /// Those among them that refuse some code.
    choosy: Mask,
    /// By code, the choosy patterns that allow it. It ends after the last code that one allows.
    takers: Vec<Mask>,
    modes: Table<Mode>,
    arities: Table<usize>,
    operands: Vec<Place>,
}

impl Place {
    fn add(&mut self, demand: &Demand<'_>, templates: &Templates, bit: Mask, depth: usize) {
        self.present |= bit;
        if demand.codes != CodeSet::ALL {
            self.choosy |= bit;
            for index in demand.codes.iter().map(|code| code as usize) {
                self.takers.resize(self.takers.len().max(index + 1), 0);
                self.takers[index] |= bit;
            }
        }
        if demand.mode != Mode::VOID {
            self.modes.allow(demand.mode, bit);
            if demand.allows_modeless {
                self.modes.allow(Mode::VOID, bit);
            }
        }
        demand.arity.inspect(|&arity| self.arities.allow(arity, bit));
        // Long lists differ in their first few elements, if at all.
        for (index, operand) in demand.operands.iter().take(MAX_DEPTH - depth).enumerate() {
            if index == self.operands.len() {
                self.operands.push(Self::default());
            }
            self.operands[index].add(&Demand::of(operand, templates), templates, bit, depth + 1);
        }
    }

    fn filter(&self, mask: Mask, expr: Expr<'_>) -> Mask {
        let takers = self.takers.get(expr.code() as usize).copied().unwrap_or(0);
        let mask = self.modes.filter(mask & (takers | !self.choosy), || expr.mode());
        let mut mask = self.arities.filter(mask, || expr.operands().len());
        if self.operands.first().is_some_and(|first| mask & first.present != 0) {
            for (place, operand) in self.operands.iter().zip(expr.operands()) {
                if mask & place.present != 0 {
                    mask = place.filter(mask, operand);
                }
            }
        }
        mask
    }
}

/// As many patterns as a mask has bits.
#[derive(Debug)]
struct Batch {
    entries: Vec<Entry>,
    whole: Place,
}

#[derive(Debug, Default)]
pub(super) struct Tree {
    entries: Vec<(Entry, CodeSet)>,
    /// By operation. Each is made when it is first needed.
    batches: Vec<OnceLock<Vec<Batch>>>,
}

impl Tree {
    pub(super) fn new<'a>(entries: impl Iterator<Item = (Entry, &'a Templates)>) -> Self {
        Self {
            entries: entries.map(|(entry, templates)| (entry, operations(templates))).collect(),
            batches: Code::ALL.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    fn build(&self, description: &Description, operation: Code) -> Vec<Batch> {
        let entries = self.entries.iter().filter(|it| it.1.contains(operation)).map(|it| it.0);
        let batch = |entries: &[Entry]| {
            let mut whole = Place::default();
            for (index, &entry) in entries.iter().enumerate() {
                if let Some(templates) = &description.patterns()[entry.pattern as usize].templates {
                    whole.add(&Demand::of_whole(entry, templates), templates, 1 << index, 0);
                }
            }
            Batch { entries: entries.into(), whole }
        };
        entries.collect::<Vec<_>>().chunks(Mask::BITS as usize).map(batch).collect()
    }

    /// The entries that `insn` could match, in order.
    pub(super) fn candidates(
        &self,
        description: &Description,
        insn: Expr<'_>,
    ) -> impl Iterator<Item = Entry> {
        let operation = operation(insn);
        let batches =
            self.batches[operation as usize].get_or_init(|| self.build(description, operation));
        batches.iter().flat_map(move |batch| {
            let mut mask = batch.whole.filter(batch.whole.present, insn);
            std::iter::from_fn(move || {
                let entry = batch.entries.get(mask.trailing_zeros() as usize)?;
                mask &= mask - 1;
                Some(*entry)
            })
        })
    }
}
