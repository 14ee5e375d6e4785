//! A formula in SMT-LIB's theory of bit-vectors.

use std::fmt::Write as _;

use super::formula::Formula;
use crate::term::{Arithmetic, Atom, Function, Node};

/// The commands that assert `formula`. Its node at place `n` is called `tn`.
pub(super) fn script(formula: &Formula) -> String {
    let mut text = String::from("(set-logic QF_BV)\n");
    let has_products = formula.nodes.iter().any(|node| {
        matches!(node, Node::Apply { function: Function::Wrapping(Arithmetic::Mul), .. })
    });
    for (place, node) in formula.nodes.iter().enumerate() {
        _ = match node {
            Node::Variable { bits, .. } => {
                writeln!(text, "(declare-const t{place} (_ BitVec {bits}))")
            }
            Node::Apply { function, bits, operands } => {
                writeln!(
                    text,
                    "(define-fun t{place} () (_ BitVec {bits}) {})",
                    application(*function, *bits, operands, has_products)
                )
            }
        };
    }
    text + &format!("(assert (= t{} #b1))\n", formula.nodes.len() - 1)
}

fn application(
    function: Function,
    bits: u32,
    operands: &[(Atom, u32)],
    has_products: bool,
) -> String {
    let name = |index: usize| match operands[index] {
        (Atom::Node(place), _) => format!("t{place}"),
        (Atom::Constant(value), bits) => format!("(_ bv{value} {bits})"),
    };
    let (from, all) = (operands[0].1, (0..operands.len()).map(name).collect::<Vec<_>>().join(" "));
    let plain = |operator: &str| format!("({operator} {all})");
    let bit = |test: String| format!("(ite {test} #b1 #b0)");
    let extended = |value: String, by: u32, is_signed| {
        format!("((_ {}_extend {by}) {value})", if is_signed { "sign" } else { "zero" })
    };
    let operator = |of: Arithmetic| ["bvadd", "bvsub", "bvmul"][of as usize];
    match function {
        Function::Wrapping(of) => plain(operator(of)),
        Function::Overflows { of, is_signed } => {
            let wide =
                |value| extended(value, if of == Arithmetic::Mul { from } else { 1 }, is_signed);
            bit(format!(
                "(distinct ({} {} {}) {})",
                operator(of),
                wide(name(0)),
                wide(name(1)),
                wide(plain(operator(of)))
            ))
        }
        Function::Div { is_signed } => plain(if is_signed { "bvsdiv" } else { "bvudiv" }),
        Function::Rem { is_signed } => plain(if is_signed { "bvsrem" } else { "bvurem" }),
        Function::And => plain("bvand"),
        Function::Or => plain("bvor"),
        Function::Xor => plain("bvxor"),
        // The solver knows that factors can be regrouped, and not that a shift is a product.
        Function::ShiftLeft if has_products => {
            format!("(bvmul {} (bvshl (_ bv1 {bits}) {}))", name(0), name(1))
        }
        Function::ShiftLeft => plain("bvshl"),
        Function::ShiftRight { is_signed } => plain(if is_signed { "bvashr" } else { "bvlshr" }),
        Function::Equal => bit(plain("=")),
        Function::Less { is_signed } => bit(plain(if is_signed { "bvslt" } else { "bvult" })),
        Function::Choose => format!("(ite (= {} #b1) {} {})", name(0), name(1), name(2)),
        Function::Resize { is_signed } if bits > from => extended(all, bits - from, is_signed),
        Function::Resize { .. } => format!("((_ extract {} 0) {all})", bits - 1),
    }
}
