//! Looking for values that satisfy a formula, by trying them.

use fastrand::Rng;

use super::{Assignment, Formula};
use crate::function::{Function, mask};
use crate::node::{Node, Operand};

const SEED: u64 = 0;

impl Formula {
    /// Tries all values, and gives the first that satisfy it. `None` shows that there are none.
    ///
    /// # Panics
    /// If it has 64 [input bits](Self::input_bits) or more.
    pub fn exhaust(&self) -> Option<Assignment> {
        assert!(self.input_bits() < 64, "the formula has too many values to try");
        let variables: Vec<_> = self.variables().collect();
        let mut values = vec![0; self.nodes.len()];
        for number in 0..1_u64 << self.input_bits() {
            let mut rest = u128::from(number);
            for variable in &variables {
                values[variable.index] = rest & mask(variable.bits);
                rest >>= variable.bits;
            }
            if self.evaluate(&mut values) {
                return Some(self.assignment(&values));
            }
        }
        None
    }

    /// Tries so many random values, and gives the first that satisfy it. `None` shows nothing.
    ///
    /// The values are the same in each call. Most are those at which arithmetic tends to go wrong:
    /// small numbers, powers of two, the limits, and the formula's own constants.
    ///
    /// ```
    /// use rtlssa_smt::{Arena, Formula};
    ///
    /// let arena = Arena::default();
    /// let x = arena.variable("x", 64);
    /// let found = Formula::new(x.equals(-x) & !x.is(0)).sample(1000).unwrap();
    /// assert_eq!(found["x"], 1 << 63);
    /// ```
    pub fn sample(&self, tries: u64) -> Option<Assignment> {
        let variables: Vec<_> = self.variables().collect();
        let operands = self.nodes.iter().flat_map(Node::operands);
        let constants: Vec<_> = operands.filter_map(Operand::as_constant).collect();
        let mut rng = Rng::with_seed(SEED);
        let mut values = vec![0; self.nodes.len()];
        for _ in 0..tries {
            for variable in &variables {
                let other = values[variables[rng.usize(..variables.len())].index];
                values[variable.index] = random_value(&mut rng, variable.bits, other, &constants);
            }
            if self.evaluate(&mut values) {
                return Some(self.assignment(&values));
            }
        }
        None
    }

    /// The same for a conjunction, which random values seldom satisfy as a whole. It changes one value
    /// at a time, and keeps the change unless fewer of the parts then hold.
    ///
    /// ```
    /// use rtlssa_smt::{Arena, Formula, Term};
    ///
    /// let arena = Arena::default();
    /// let tests = (10..20).map(|number| arena.variable(&format!("x{number}"), 64).is(number));
    /// let formula = Formula::new(tests.fold(Term::TRUE, |all, test| all & test));
    /// assert_eq!(formula.sample(20_000), None);
    /// assert_eq!(formula.climb(20_000).unwrap()["x17"], 17);
    /// ```
    pub fn climb(&self, tries: u64) -> Option<Assignment> {
        let variables: Vec<_> = self.variables().collect();
        if variables.is_empty() {
            return self.exhaust();
        }
        let operands = self.nodes.iter().flat_map(Node::operands);
        let constants: Vec<_> = operands.filter_map(Operand::as_constant).collect();
        let parts = self.conjuncts();
        let mut rng = Rng::with_seed(SEED);
        let mut values = vec![0; self.nodes.len()];
        let mut best = 0;
        for _ in 0..tries {
            let variable = variables[rng.usize(..variables.len())];
            // The value of any operation may be what the variable must equal.
            let other = values[rng.usize(..values.len())];
            let new = random_value(&mut rng, variable.bits, other, &constants);
            let old = std::mem::replace(&mut values[variable.index], new);
            if self.evaluate(&mut values) {
                return Some(self.assignment(&values));
            }
            let holding = parts.iter().filter(|&&part| values[part] == 1).count();
            if holding < best {
                values[variable.index] = old;
            }
            best = best.max(holding);
        }
        None
    }

    /// The nodes whose conjunction the formula is.
    fn conjuncts(&self) -> Vec<usize> {
        let mut is_needed = vec![false; self.nodes.len()];
        is_needed[self.nodes.len() - 1] = true;
        let mut parts = Vec::new();
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if !is_needed[index] {
                continue;
            }
            if node.function() != Some(Function::And) {
                parts.push(index);
                continue;
            }
            for operand in node.operands().iter().filter_map(Operand::as_node) {
                is_needed[operand] = true;
            }
        }
        parts
    }

    fn assignment(&self, values: &[u128]) -> Assignment {
        self.variables().map(|variable| (variable.name.into(), values[variable.index])).collect()
    }
}

/// `other` is the value of some variable, so that two are often equal.
fn random_value(rng: &mut Rng, bits: u32, other: u128, constants: &[u128]) -> u128 {
    if bits == 1 {
        // Truth values are mostly preconditions, so three in four are true.
        return (rng.u8(..4) != 0).into();
    }
    let value = match rng.u8(..12) {
        0 | 1 => rng.u8(..4).into(),
        2 => rng.u32(..bits).into(),
        3 => 1 << rng.u32(..bits),
        4 => (1 << rng.u32(..bits)) - 1,
        5 => 1 << (bits - 1),
        6 | 7 => other,
        8 if !constants.is_empty() => constants[rng.usize(..constants.len())],
        9 => rng.u128(..) & ((1 << rng.u32(..bits)) - 1),
        _ => rng.u128(..),
    };
    let value = match rng.u8(..16) {
        0..=2 => !value,
        3 | 4 => value.wrapping_neg(),
        _ => value,
    };
    value & mask(bits)
}
