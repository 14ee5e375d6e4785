//! Narrowing all the patterns down to the few that an insn could match.
//!
//! The first choice is by the insn's main operation. The patterns that remain are bits of a mask.
//! Each place in an insn has tables of the patterns that allow each code and mode there, so one walk
//! over the insn, with no backtracking, leaves the mask of the candidates.

use std::sync::OnceLock;

use rtlssa_rtl::{Code, Expr, Mode};

use super::Entry;
use crate::Description;
use crate::code_set::CodeSet;
use crate::predicate::ModeRule;
use crate::template::{Template, Templates};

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
        // Where the code fixes the number of operands, testing the code is enough.
        let arity = if code.arity().is_none() { Some(operands.len()) } else { None };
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

/// Which patterns allow each value of one property, such as the mode.
#[derive(Debug)]
struct Table<K> {
    /// The patterns that do not allow every value.
    restricted: Mask,
    /// For each value, those of them that allow it.
    cases: Vec<(K, Mask)>,
}

impl<K> Default for Table<K> {
    fn default() -> Self {
        Self { restricted: 0, cases: Vec::new() }
    }
}

impl<K: PartialEq> Table<K> {
    fn allow(&mut self, key: K, bit: Mask) {
        self.restricted |= bit;
        match self.cases.iter_mut().find(|(own, _)| *own == key) {
            Some((_, allowing)) => *allowing |= bit,
            None => self.cases.push((key, bit)),
        }
    }

    #[inline]
    fn filter(&self, mask: Mask, key: impl FnOnce() -> K) -> Mask {
        if mask & self.restricted == 0 {
            return mask;
        }
        let key = key();
        let case = self.cases.iter().find(|(own, _)| *own == key);
        let allowing = case.map_or(0, |&(_, allowing)| allowing);
        mask & (allowing | !self.restricted)
    }
}

/// One place in an insn: the whole, or an operand of a place.
#[derive(Debug, Default)]
struct Place {
    /// The patterns that reach this far.
    present: Mask,
    /// Those among them that refuse some code.
    restricted: Mask,
    /// By code, the restricted patterns that allow it. It ends after the last code that one allows.
    by_code: Vec<Mask>,
    modes: Table<Mode>,
    arities: Table<usize>,
    operands: Vec<Place>,
}

impl Place {
    fn add(&mut self, demand: &Demand<'_>, templates: &Templates, bit: Mask, depth: usize) {
        self.present |= bit;
        if demand.codes != CodeSet::ALL {
            self.restricted |= bit;
            for index in demand.codes.iter().map(|code| code as usize) {
                self.by_code.resize(self.by_code.len().max(index + 1), 0);
                self.by_code[index] |= bit;
            }
        }
        if demand.mode != Mode::VOID {
            self.modes.allow(demand.mode, bit);
            if demand.allows_modeless {
                self.modes.allow(Mode::VOID, bit);
            }
        }
        if let Some(arity) = demand.arity {
            self.arities.allow(arity, bit);
        }
        // Long lists differ in their first few elements, if at all.
        for (index, operand) in demand.operands.iter().take(MAX_DEPTH - depth).enumerate() {
            if index == self.operands.len() {
                self.operands.push(Self::default());
            }
            self.operands[index].add(&Demand::of(operand, templates), templates, bit, depth + 1);
        }
    }

    fn filter(&self, mask: Mask, expr: Expr<'_>) -> Mask {
        let allowing = self.by_code.get(expr.code() as usize).copied().unwrap_or(0);
        let mask = self.modes.filter(mask & (allowing | !self.restricted), || expr.mode());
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
        let relevant = self.entries.iter().filter(|(_, operations)| operations.contains(operation));
        let entries: Vec<_> = relevant.map(|&(entry, _)| entry).collect();
        let batch = |entries: &[Entry]| {
            let mut whole = Place::default();
            for (index, &entry) in entries.iter().enumerate() {
                if let Some(templates) = &description.patterns()[entry.pattern as usize].templates {
                    whole.add(&Demand::of_whole(entry, templates), templates, 1 << index, 0);
                }
            }
            Batch { entries: entries.into(), whole }
        };
        entries.chunks(Mask::BITS as usize).map(batch).collect()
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
