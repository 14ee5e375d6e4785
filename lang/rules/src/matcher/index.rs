//! The decision tree: which shapes an expression may match, by its codes alone.

use rtlssa_rtl::{Definitions, Expr};
use smallvec::SmallVec;

use super::bind::look_through;
use crate::operator::Op;
use crate::predicate::{Demand, narrowest_demand};
use crate::shape::Shape;

/// How many parts of a shape the tree tests. Binding the shape tests them all again.
const MAX_DEPTH: usize = 12;

/// A test of the next part of an expression, in preorder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Test {
    Anything,
    Constant(Demand),
    Operation(Op),
}

#[derive(Clone, Debug)]
struct Child {
    test: Test,
    /// The operations of RTL that pass a test for an operation.
    operations: SmallVec<[Op; 3]>,
    node: usize,
}

#[derive(Clone, Debug, Default)]
struct Node {
    children: Vec<Child>,
    /// The shapes that have no more tests.
    cases: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Index {
    nodes: Vec<Node>,
}

pub(super) type Candidates = SmallVec<[usize; 16]>;

impl Index {
    pub(super) fn new() -> Self {
        Self { nodes: vec![Node::default()] }
    }

    pub(super) fn insert(&mut self, case: usize, shape: &Shape) {
        let mut todo = vec![shape.root()];
        let mut node = 0;
        for _ in 0..MAX_DEPTH {
            let Some(slot) = todo.pop() else { break };
            let slot = &shape[slot];
            todo.extend(slot.operands.iter().rev());
            let test = match (slot.op, narrowest_demand(&slot.tests)) {
                (Some(op), _) => Test::Operation(op),
                (None, Some(demand)) => Test::Constant(demand),
                (None, None) => Test::Anything,
            };
            node = self.child(node, test);
        }
        self.nodes[node].cases.push(case);
    }

    fn child(&mut self, parent: usize, test: Test) -> usize {
        if let Some(known) = self.nodes[parent].children.iter().find(|child| child.test == test) {
            return known.node;
        }
        let node = self.nodes.len();
        self.nodes.push(Node::default());
        let operations = match test {
            Test::Operation(op) => op.matches().collect(),
            _ => SmallVec::new(),
        };
        self.nodes[parent].children.push(Child { test, operations, node });
        node
    }

    /// In the order in which they were inserted.
    pub(super) fn candidates(&self, expr: Expr<'_>, definitions: &Definitions) -> Candidates {
        let mut found = Candidates::new();
        if Op::of(expr).is_some() {
            self.search(0, &mut SmallVec::from_elem(expr, 1), definitions, &mut found);
            found.sort_unstable();
        }
        found
    }

    /// `pending` has the parts that are still to be tested, the next last. It is left as it was.
    fn search<'e>(
        &self,
        node: usize,
        pending: &mut SmallVec<[Expr<'e>; 8]>,
        definitions: &Definitions,
        found: &mut Candidates,
    ) {
        found.extend_from_slice(&self.nodes[node].cases);
        let Some(next) = pending.pop() else { return };
        let (seen, _) = look_through(next, definitions);
        let op = Op::of(seen);
        let value = seen.as_int();
        let rest = pending.len();
        for &Child { test, ref operations, node: child } in &self.nodes[node].children {
            let passes = match test {
                Test::Anything => true,
                Test::Constant(Demand::AnyConstant | Demand::PowerOfTwo) => value.is_some(),
                Test::Constant(Demand::Constant(wanted)) => value == Some(wanted.into()),
                Test::Operation(_) => op.is_some_and(|op| operations.contains(&op)),
            };
            if passes {
                if matches!(test, Test::Operation(_)) {
                    pending.extend(seen.operands().rev());
                }
                self.search(child, pending, definitions, found);
                pending.truncate(rest);
            }
        }
        pending.push(next);
    }
}
