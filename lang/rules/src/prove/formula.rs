//! One truth value, apart from the arena that it was made in.

use std::collections::BTreeMap;

use super::instance::Assignment;
use crate::term::{Arena, Atom, Function, Node, Term, mask};

/// A formula with just the nodes that it needs, each after its operands. The last is the whole.
pub(super) struct Formula {
    pub(super) nodes: Vec<Node>,
}

impl Formula {
    pub(super) fn new(arena: &Arena, term: Term<'_>) -> Self {
        let root = match term.atom() {
            Some(Atom::Node(root)) => root,
            constant => {
                let operands = vec![(constant.unwrap_or(Atom::Constant(1)), 1); 2];
                return Self {
                    nodes: vec![Node::Apply { function: Function::And, bits: 1, operands }],
                };
            }
        };
        let (mut needed, mut todo) = (BTreeMap::new(), vec![root]);
        while let Some(id) = todo.pop() {
            needed.entry(id).or_insert_with(|| {
                let node = arena.node(id);
                if let Node::Apply { operands, .. } = &node {
                    todo.extend(operands.iter().filter_map(|it| it.0.as_node()));
                }
                node
            });
        }
        let (ids, mut nodes): (Vec<_>, Vec<_>) = needed.into_iter().unzip();
        for node in &mut nodes {
            let Node::Apply { operands, .. } = node else { continue };
            for (atom, _) in operands {
                if let Atom::Node(id) = atom {
                    *id = ids.partition_point(|other| other < id);
                }
            }
        }
        Self { nodes }
    }

    /// The place, the name and the width of each.
    pub(super) fn variables(&self) -> impl Iterator<Item = (usize, &str, u32)> {
        self.nodes.iter().enumerate().filter_map(|(place, node)| match node {
            Node::Variable { name, bits } => Some((place, name.as_str(), *bits)),
            Node::Apply { .. } => None,
        })
    }

    pub(super) fn input_bits(&self) -> u32 {
        self.variables().map(|it| it.2).sum()
    }

    /// The length of its longest chain of operations.
    pub(super) fn depth(&self) -> usize {
        let mut depths = Vec::<usize>::new();
        for node in &self.nodes {
            let operands =
                if let Node::Apply { operands, .. } = node { &operands[..] } else { &[] };
            let below = operands.iter().filter_map(|it| it.0.as_node()).map(|it| depths[it]).max();
            depths.push(below.map_or(0, |it| it + 1));
        }
        depths.last().copied().unwrap_or(0)
    }

    /// Whether it holds, once `values` has those of the variables.
    pub(super) fn holds(&self, values: &mut [u128]) -> bool {
        for (place, node) in self.nodes.iter().enumerate() {
            let Node::Apply { function, bits, operands } = node else { continue };
            let mut arguments = [0; 3];
            for (argument, operand) in arguments.iter_mut().zip(operands) {
                *argument = match operand.0 {
                    Atom::Node(place) => values[place],
                    Atom::Constant(value) => value,
                };
            }
            values[place] = function.apply(operands[0].1, arguments) & mask(*bits);
        }
        values.last() == Some(&1)
    }

    pub(super) fn is_satisfied_by(&self, given: &Assignment) -> bool {
        let mut values = vec![0; self.nodes.len()];
        self.variables()
            .for_each(|(place, name, _)| values[place] = given.get(name).copied().unwrap_or(0));
        self.holds(&mut values)
    }

    /// The same formula in cases: one for each value that some shift's count can sensibly have, and
    /// one for all others. Shifts by constants are far easier. `None` if no count is a variable.
    pub(super) fn split<'t>(&self, arena: &'t Arena) -> Option<Vec<Term<'t>>> {
        let (place, counts) = self.nodes.iter().find_map(|node| match node {
            Node::Apply {
                function: Function::ShiftLeft | Function::ShiftRight { .. },
                bits,
                operands,
            } => Some((self.source(operands[1].0)?, *bits)),
            _ => None,
        })?;
        let (bits, case) = (self.nodes[place].bits(), |value| self.with_value(arena, place, value));
        let mut cases: Vec<_> =
            (0..=mask(bits).min(u128::from(counts) - 1)).map(|it| case(Some(it))).collect();
        cases.extend((mask(bits) >= counts.into()).then(|| case(None)).map(|(variable, whole)| {
            (variable, whole & !variable.less(variable.like(counts.into()), false))
        }));
        Some(cases.into_iter().map(|it| it.1).collect())
    }

    /// The first variable that `atom` depends on.
    fn source(&self, atom: Atom) -> Option<usize> {
        let (mut is_needed, Atom::Node(last)) = (vec![false; self.nodes.len()], atom) else {
            return None;
        };
        is_needed[last] = true;
        for (place, node) in self.nodes.iter().enumerate().take(last + 1).rev() {
            match node {
                Node::Apply { operands, .. } if is_needed[place] => operands
                    .iter()
                    .filter_map(|it| it.0.as_node())
                    .for_each(|it| is_needed[it] = true),
                _ => {}
            }
        }
        self.variables().find(|it| is_needed[it.0] && it.2 > 1).map(|it| it.0)
    }

    /// The variable at `place`, and the formula made again on the condition that it has `value`.
    fn with_value<'t>(
        &self,
        arena: &'t Arena,
        place: usize,
        value: Option<u128>,
    ) -> (Term<'t>, Term<'t>) {
        let (mut terms, mut pivot) = (Vec::<Term<'t>>::new(), (Term::TRUE, Term::TRUE));
        for node in &self.nodes {
            let term = |&(atom, bits): &(Atom, u32)| match atom {
                Atom::Node(place) => terms[place],
                Atom::Constant(value) => Term::constant(bits, value as i128),
            };
            let mut new = match node {
                Node::Variable { name, bits } => arena.variable(name.clone(), *bits),
                Node::Apply { function: Function::Choose, operands, .. } => {
                    term(&operands[0]).choose(term(&operands[1]), term(&operands[2]))
                }
                Node::Apply { function: Function::Resize { is_signed }, bits, operands } => {
                    term(&operands[0]).resize(*bits, *is_signed)
                }
                Node::Apply { function, operands, .. } => {
                    term(&operands[0]).binary(*function, term(&operands[1]))
                }
            };
            if terms.len() == place {
                let fixed = value.map_or(new, |value| new.like(value as i128));
                (pivot, new) = ((new, new.equals(fixed)), fixed);
            }
            terms.push(new);
        }
        (pivot.0, pivot.1 & terms[terms.len() - 1])
    }
}
