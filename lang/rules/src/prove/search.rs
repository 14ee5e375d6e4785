//! Looking for values that satisfy a formula, by trying them.

use super::formula::Formula;
use super::instance::Assignment;
use crate::term::{Atom, Node, mask};

impl Formula {
    /// `fill` gives the variables their values for each try in turn.
    fn search(
        &self,
        tries: u64,
        mut fill: impl FnMut(u64, &[(usize, u32)], &mut [u128]),
    ) -> Option<Assignment> {
        let variables: Vec<_> = self.variables().map(|it| (it.0, it.2)).collect();
        let mut values = vec![0; self.nodes.len()];
        (0..tries).find(|&number| {
            fill(number, &variables, &mut values);
            self.holds(&mut values)
        })?;
        Some(self.variables().map(|(place, name, _)| (name.to_owned(), values[place])).collect())
    }

    /// Tries all values. There must be fewer than 64 bits of them.
    pub(super) fn exhaust(&self) -> Option<Assignment> {
        self.search(1 << self.input_bits(), |number, variables, values| {
            let mut rest = u128::from(number);
            for &(place, bits) in variables {
                (values[place], rest) = (rest & mask(bits), rest >> bits);
            }
        })
    }

    /// Tries the same seeded values each time: mostly those at which arithmetic has its edges.
    pub(super) fn sample(&self, tries: u64) -> Option<Assignment> {
        let constants = self.nodes.iter().flat_map(|node| match node {
            Node::Apply { operands, .. } => &operands[..],
            Node::Variable { .. } => &[],
        });
        let constants: Vec<_> = constants
            .filter_map(|it| if let Atom::Constant(value) = it.0 { Some(value) } else { None })
            .collect();
        let mut state = 0_u64;
        let mut random = move || {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            (state ^ state >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
        };
        self.search(tries, |_, variables, values| {
            for &(place, bits) in variables {
                let (choice, number) = (random(), random());
                let (power, pick) =
                    (1_u128 << (number % u64::from(bits)), |len: usize| number as usize % len);
                let value = match choice % 12 {
                    _ if bits == 1 => u128::from(choice % 4 != 0),
                    0 | 1 => u128::from(number % 4),
                    2 => u128::from(number % u64::from(bits)),
                    3 => power,
                    4 => power - 1,
                    5 => 1 << (bits - 1),
                    6 | 7 => values[variables[pick(variables.len())].0],
                    8 if !constants.is_empty() => constants[pick(constants.len())],
                    9 => u128::from(number) & (power - 1),
                    _ => u128::from(number),
                };
                values[place] = mask(bits)
                    & match choice >> 8 & 15 {
                        0..=2 if bits > 1 => !value,
                        3 | 4 => value.wrapping_neg(),
                        _ => value,
                    };
            }
        })
    }
}
