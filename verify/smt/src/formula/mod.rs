//! One truth value, copied out of the arena that it was made in.

mod search;
mod split;

use std::collections::BTreeMap;

use crate::function::{Function, mask};
use crate::node::{Atom, Node, Operand};
use crate::term::{Arena, Kind, Term};

/// A value for each variable, by its name. A variable that is missing is zero.
pub type Assignment = BTreeMap<String, u128>;

/// A truth value over some variables. It does not borrow the arena.
///
/// ```
/// use rtlssa_smt::{Arena, Assignment, Formula};
///
/// let arena = Arena::default();
/// let x = arena.variable("x", 16);
/// let formula = Formula::new((x * x).is(49));
/// assert!(formula.is_satisfied_by(&Assignment::from([("x".into(), 7)])));
/// assert!(!formula.is_satisfied_by(&Assignment::from([("x".into(), 8)])));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Formula {
    /// Only those that it needs. The last is the whole.
    pub(crate) nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
pub(crate) struct Variable<'f> {
    /// The index of its node.
    pub(crate) index: usize,
    pub(crate) name: &'f str,
    pub(crate) bits: u32,
}

impl Formula {
    /// The formula that holds where `term` does.
    ///
    /// # Panics
    /// If `term` has more than one bit, or is opaque.
    pub fn new(term: Term<'_>) -> Self {
        assert_eq!(term.bits(), 1, "a formula is a truth value");
        let nodes = match term.kind {
            Kind::Node(arena, root) => needed_nodes(arena, root),
            // The whole must be a node, so a constant `c` becomes `c & c`.
            Kind::Constant(value) => {
                let operands = vec![Operand { atom: Atom::Constant(value), bits: 1 }; 2];
                vec![Node::Apply { function: Function::And, bits: 1, operands }]
            }
            Kind::Opaque => panic!("a formula cannot be opaque"),
        };
        Self { nodes }
    }

    /// How many variables and operations it has. One evaluation takes so many steps.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The sum of the widths of its variables.
    pub fn input_bits(&self) -> u32 {
        self.variables().map(|variable| variable.bits).sum()
    }

    /// Whether it holds for these values, which are cut to the widths of their variables.
    pub fn is_satisfied_by(&self, assignment: &Assignment) -> bool {
        let mut values = vec![0; self.nodes.len()];
        for Variable { index, name, bits } in self.variables() {
            values[index] = assignment.get(name).copied().unwrap_or(0) & mask(bits);
        }
        self.evaluate(&mut values)
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = Variable<'_>> {
        self.nodes.iter().enumerate().filter_map(|(index, node)| match node {
            Node::Variable { name, bits } => Some(Variable { index, name, bits: *bits }),
            Node::Apply { .. } => None,
        })
    }

    /// The length of its longest chain of operations.
    pub(crate) fn depth(&self) -> usize {
        let mut depths = Vec::<usize>::new();
        for node in &self.nodes {
            let operands = node.operands().iter().filter_map(Operand::as_node);
            let depth = operands.map(|operand| depths[operand] + 1).max().unwrap_or(0);
            depths.push(depth);
        }
        depths.last().copied().unwrap_or(0)
    }

    /// Whether it holds. `values` has an entry for each node, and those of the variables are given.
    fn evaluate(&self, values: &mut [u128]) -> bool {
        for (index, node) in self.nodes.iter().enumerate() {
            let Node::Apply { function, bits, operands } = node else { continue };
            let mut arguments = [0; 3];
            for (argument, operand) in arguments.iter_mut().zip(operands) {
                *argument = match operand.atom {
                    Atom::Node(index) => values[index],
                    Atom::Constant(value) => value,
                };
            }
            values[index] = function.apply(operands[0].bits, arguments) & mask(*bits);
        }
        values.last() == Some(&1)
    }
}

/// The nodes that `root` depends on, in the arena's order and numbered from zero.
fn needed_nodes(arena: &Arena, root: usize) -> Vec<Node> {
    let mut needed = BTreeMap::new();
    let mut todo = vec![root];
    while let Some(index) = todo.pop() {
        if needed.contains_key(&index) {
            continue;
        }
        let node = arena.node(index);
        todo.extend(node.operands().iter().filter_map(Operand::as_node));
        needed.insert(index, node);
    }
    let (old_indices, mut nodes): (Vec<_>, Vec<_>) = needed.into_iter().unzip();
    for node in &mut nodes {
        let Node::Apply { operands, .. } = node else { continue };
        for operand in operands {
            if let Atom::Node(index) = &mut operand.atom {
                *index = old_indices.partition_point(|other| other < index);
            }
        }
    }
    nodes
}
