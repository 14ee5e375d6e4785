//! How an arena and a formula store terms: as a list of nodes, each after its operands.

use crate::function::Function;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Atom {
    /// The node at this index of the list.
    Node(usize),
    Constant(u128),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Operand {
    pub(crate) atom: Atom,
    pub(crate) bits: u32,
}

impl Operand {
    pub(crate) fn node(index: usize, bits: u32) -> Self {
        Self { atom: Atom::Node(index), bits }
    }

    pub(crate) fn as_node(&self) -> Option<usize> {
        if let Atom::Node(index) = self.atom { Some(index) } else { None }
    }

    pub(crate) fn as_constant(&self) -> Option<u128> {
        if let Atom::Constant(value) = self.atom { Some(value) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Variable { name: String, bits: u32 },
    Apply { function: Function, bits: u32, operands: Vec<Operand> },
}

impl Node {
    pub(crate) fn bits(&self) -> u32 {
        let (Self::Variable { bits, .. } | Self::Apply { bits, .. }) = *self;
        bits
    }

    pub(crate) fn function(&self) -> Option<Function> {
        if let Self::Apply { function, .. } = self { Some(*function) } else { None }
    }

    pub(crate) fn operands(&self) -> &[Operand] {
        if let Self::Apply { operands, .. } = self { operands } else { &[] }
    }
}
