//! The plan of a random function. Any part of a plan is a plan too, so it shrinks freely.

use super::Construct;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Own(Construct),
    /// The user's pattern with this index.
    Template(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Statement {
    pub(super) kind: Kind,
    /// Decides its operands, so that they stay the same when other statements go.
    pub(super) seed: u64,
    /// The arms of a branch, the body of a loop, or the code between two accesses.
    pub(super) bodies: [Vec<Statement>; 2],
}

#[derive(Clone, Debug)]
pub(super) struct Recipe {
    pub(super) statements: Vec<Statement>,
}

impl Recipe {
    /// The recipes that have one statement less, with or without the statements inside it.
    pub(super) fn smaller(&self) -> impl Iterator<Item = Self> + use<> {
        shorter_lists(&self.statements).into_iter().map(|statements| Self { statements })
    }
}

fn shorter_lists(list: &[Statement]) -> Vec<Vec<Statement>> {
    let mut lists = Vec::new();
    for (index, statement) in list.iter().enumerate() {
        let mut replace_with = |new: &[Statement]| {
            lists.push([&list[..index], new, &list[index + 1..]].concat());
        };
        replace_with(&[]);
        for (arm, body) in statement.bodies.iter().enumerate() {
            if !body.is_empty() {
                replace_with(body);
            }
            for shorter in shorter_lists(body) {
                let mut smaller = statement.clone();
                smaller.bodies[arm] = shorter;
                replace_with(&[smaller]);
            }
        }
    }
    lists
}
