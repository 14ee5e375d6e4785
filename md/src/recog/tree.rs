//! A decision tree that narrows all the patterns down to the few that an insn could match.
//!
//! It is a trie over the parts of templates in preorder. An edge either names a code and goes on
//! into its operands, or stands for an operand and skips what is inside.

use rtlssa_rtl::{Code, Expr, Mode};
use smallvec::{SmallVec, smallvec};

use super::Entry;
use crate::template::{Template, Templates};
use crate::test::{CodeSet, ModeRule};

/// How many parts of a template the tree looks at.
const MAX_DEPTH: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Shape {
    code: Code,
    mode: Mode,
    arity: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Wildcard {
    codes: CodeSet,
    mode: Mode,
    allows_modeless: bool,
}

enum Key {
    Shape(Shape),
    Wildcard(Wildcard),
}

#[derive(Debug, Default)]
struct Node {
    /// Sorted by code.
    shapes: Vec<(Shape, usize)>,
    wildcards: Vec<(Wildcard, usize)>,
    entries: Vec<Entry>,
}

#[derive(Debug, Default)]
pub(super) struct Tree {
    nodes: Vec<Node>,
}

fn add_keys(template: &Template, templates: &Templates, keys: &mut Vec<Key>) {
    let wildcard =
        |codes, mode, allows_modeless| Key::Wildcard(Wildcard { codes, mode, allows_modeless });
    match template {
        Template::Node(code, mode, _, operands) => {
            keys.push(Key::Shape(Shape { code: *code, mode: *mode, arity: operands.len() }));
            operands.iter().for_each(|operand| add_keys(operand, templates, keys));
        }
        Template::Label(mode, _) => {
            keys.push(wildcard(CodeSet::of([Code::LabelRef]), *mode, false))
        }
        Template::Operand(number)
        | Template::Operator(number, _)
        | Template::Parallel(number, _) => {
            keys.extend(templates.operands[*number].iter().map(|operand| {
                let predicate = &operand.predicate;
                let mode = if predicate.mode_rule == ModeRule::Special {
                    Mode::VOID
                } else {
                    operand.mode
                };
                wildcard(predicate.codes, mode, predicate.allows_modeless())
            }));
        }
        Template::Dup(_) | Template::OperatorDup(..) => {
            keys.push(wildcard(CodeSet::ALL, Mode::VOID, true))
        }
    }
}

impl Tree {
    pub(super) fn new<'a>(entries: impl Iterator<Item = (Entry, &'a Templates)>) -> Self {
        let mut tree = Self { nodes: vec![Node::default()] };
        for (entry, templates) in entries {
            let (effects, mut keys) = (templates.effects_for(entry), Vec::new());
            if effects.len() > 1 {
                keys.push(Key::Shape(Shape {
                    code: Code::Parallel,
                    mode: Mode::VOID,
                    arity: effects.len(),
                }));
            }
            effects.iter().for_each(|effect| add_keys(effect, templates, &mut keys));
            let end = keys.into_iter().take(MAX_DEPTH).fold(0, |node, key| tree.child(node, key));
            tree.nodes[end].entries.push(entry);
        }
        tree.nodes.iter_mut().for_each(|node| node.shapes.sort_by_key(|(shape, _)| shape.code));
        tree
    }

    fn child(&mut self, node: usize, key: Key) -> usize {
        fn follow<K: PartialEq>(edges: &mut Vec<(K, usize)>, key: K, new: usize) -> usize {
            edges.iter().find(|edge| edge.0 == key).map(|edge| edge.1).unwrap_or_else(|| {
                edges.push((key, new));
                new
            })
        }
        let new = self.nodes.len();
        let child = match key {
            Key::Shape(shape) => follow(&mut self.nodes[node].shapes, shape, new),
            Key::Wildcard(wildcard) => follow(&mut self.nodes[node].wildcards, wildcard, new),
        };
        if child == new {
            self.nodes.push(Node::default());
        }
        child
    }

    /// The entries that `insn` could match, in order.
    pub(super) fn candidates(&self, insn: Expr<'_>) -> SmallVec<[Entry; 16]> {
        let mut found = SmallVec::new();
        self.walk(0, &mut smallvec![insn], &mut found);
        found.sort_unstable();
        found
    }

    /// `pending` holds the parts still to be seen, the next one last. It is left as it was.
    fn walk<'a>(
        &self,
        node: usize,
        pending: &mut SmallVec<[Expr<'a>; 16]>,
        found: &mut SmallVec<[Entry; 16]>,
    ) {
        let node = &self.nodes[node];
        found.extend_from_slice(&node.entries);
        let Some(expr) = pending.pop() else { return };
        let (code, mode, rest) = (expr.code(), expr.mode(), pending.len());
        for (wildcard, child) in
            node.wildcards.iter().filter(|(wildcard, _)| wildcard.codes.contains(code))
        {
            if wildcard.mode == mode
                || wildcard.mode == Mode::VOID
                || mode == Mode::VOID && wildcard.allows_modeless
            {
                self.walk(*child, pending, found);
            }
        }
        let first = node.shapes.partition_point(|(shape, _)| shape.code < code);
        for (shape, child) in
            node.shapes[first..].iter().take_while(|(shape, _)| shape.code == code)
        {
            if (shape.mode == mode || shape.mode == Mode::VOID)
                && shape.arity == expr.operands().len()
            {
                pending.extend(expr.operands().rev());
                self.walk(*child, pending, found);
                pending.truncate(rest);
            }
        }
        pending.push(expr);
    }
}
