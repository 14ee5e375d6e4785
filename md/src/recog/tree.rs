//! A decision tree that narrows all the patterns down to the few that an insn could match.
//!
//! It is a trie over the parts of templates in preorder. An edge either names a code and goes on
//! into its operands, or skips an operand. The codes and modes of the skipped operands are tested
//! last, so that patterns of one shape share one path however their predicates differ.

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

type Parts<'a> = SmallVec<[Expr<'a>; 8]>;
type Entries = SmallVec<[Entry; 16]>;

impl Wildcard {
    fn admits(&self, code: Code, mode: Mode) -> bool {
        self.codes.contains(code)
            && (self.mode == mode
                || self.mode == Mode::VOID
                || mode == Mode::VOID && self.allows_modeless)
    }
}

#[derive(Debug, Default)]
struct Node {
    /// Sorted by code.
    shapes: Vec<(Shape, usize)>,
    /// Where an operand of any kind leads.
    skip: Option<usize>,
    /// Tests of the first skipped operand that has not had one.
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
            keys.truncate(MAX_DEPTH);
            let shaped = keys.iter().fold(0, |node, key| tree.shape_child(node, key));
            let end = keys.into_iter().fold(shaped, |node, key| match key {
                Key::Wildcard(wildcard) => tree.child(node, |it| &mut it.wildcards, wildcard),
                Key::Shape(_) => node,
            });
            tree.nodes[end].entries.push(entry);
        }
        tree.nodes.iter_mut().for_each(|node| node.shapes.sort_by_key(|(shape, _)| shape.code));
        tree
    }

    fn add_node(&mut self) -> usize {
        self.nodes.push(Node::default());
        self.nodes.len() - 1
    }

    fn shape_child(&mut self, node: usize, key: &Key) -> usize {
        if let Key::Shape(shape) = key {
            return self.child(node, |it| &mut it.shapes, *shape);
        }
        let child = self.nodes[node].skip.unwrap_or_else(|| self.add_node());
        *self.nodes[node].skip.insert(child)
    }

    fn child<K: PartialEq>(
        &mut self,
        node: usize,
        edges: fn(&mut Node) -> &mut Vec<(K, usize)>,
        key: K,
    ) -> usize {
        if let Some(edge) = edges(&mut self.nodes[node]).iter().find(|edge| edge.0 == key) {
            return edge.1;
        }
        let child = self.add_node();
        edges(&mut self.nodes[node]).push((key, child));
        child
    }

    /// The entries that `insn` could match, in order.
    pub(super) fn candidates(&self, insn: Expr<'_>) -> Entries {
        let mut found = SmallVec::new();
        self.walk(0, &mut smallvec![insn], &mut Parts::new(), &mut found);
        found.sort_unstable();
        found
    }

    /// `pending` holds the parts still to be seen, the next one last. Both lists are left as they
    /// were.
    fn walk<'a>(
        &self,
        index: usize,
        pending: &mut Parts<'a>,
        skipped: &mut Parts<'a>,
        found: &mut Entries,
    ) {
        let node = &self.nodes[index];
        if !node.entries.is_empty() || !node.wildcards.is_empty() {
            self.test_operands(node, skipped, found);
        }
        let Some(expr) = pending.pop() else { return };
        if let Some(child) = node.skip {
            skipped.push(expr);
            self.walk(child, pending, skipped, found);
            skipped.pop();
        }
        let (code, rest) = (expr.code(), pending.len());
        let first = node.shapes.partition_point(|(shape, _)| shape.code < code);
        for (shape, child) in node.shapes[first..].iter().take_while(|it| it.0.code == code) {
            if (shape.mode == Mode::VOID || shape.mode == expr.mode())
                && shape.arity == expr.operands().len()
            {
                expr.operands().rev().for_each(|operand| pending.push(operand));
                self.walk(*child, pending, skipped, found);
                pending.truncate(rest);
            }
        }
        pending.push(expr);
    }

    fn test_operands(&self, node: &Node, operands: &[Expr<'_>], found: &mut Entries) {
        node.entries.iter().for_each(|&entry| found.push(entry));
        let Some((first, rest)) = operands.split_first() else { return };
        let (code, mode) = (first.code(), first.mode());
        for (_, child) in node.wildcards.iter().filter(|edge| edge.0.admits(code, mode)) {
            self.test_operands(&self.nodes[*child], rest, found);
        }
    }
}
