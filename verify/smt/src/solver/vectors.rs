//! A formula in SMT-LIB's theory of bit-vectors.

use std::fmt::Write as _;

use crate::formula::Formula;
use crate::function::{Arithmetic, Function};
use crate::node::{Atom, Node, Operand};

/// The commands that assert `formula`. Its node at index `n` is called `tn`.
pub(super) fn script(formula: &Formula) -> String {
    let is_product = |node: &Node| node.function() == Some(Function::Wrapping(Arithmetic::Mul));
    let has_products = formula.nodes.iter().any(is_product);
    let mut text = String::from("(set-logic QF_BV)\n");
    for (index, node) in formula.nodes.iter().enumerate() {
        _ = match node {
            Node::Variable { bits, .. } => {
                writeln!(text, "(declare-const t{index} (_ BitVec {bits}))")
            }
            Node::Apply { function, bits, operands } => {
                let value = application(*function, *bits, operands, has_products);
                writeln!(text, "(define-fun t{index} () (_ BitVec {bits}) {value})")
            }
        };
    }
    text + &format!("(assert (= t{} #b1))\n", formula.nodes.len() - 1)
}

fn name(operand: &Operand) -> String {
    match operand.atom {
        Atom::Node(index) => format!("t{index}"),
        Atom::Constant(value) => format!("(_ bv{value} {})", operand.bits),
    }
}

fn operator(of: Arithmetic) -> &'static str {
    match of {
        Arithmetic::Add => "bvadd",
        Arithmetic::Sub => "bvsub",
        Arithmetic::Mul => "bvmul",
    }
}

fn extended(value: &str, by: u32, is_signed: bool) -> String {
    format!("((_ {}_extend {by}) {value})", if is_signed { "sign" } else { "zero" })
}

fn application(function: Function, bits: u32, operands: &[Operand], has_products: bool) -> String {
    let from = operands[0].bits;
    let names: Vec<_> = operands.iter().map(name).collect();
    let plain = |operator: &str| format!("({operator} {})", names.join(" "));
    let bit = |test: String| format!("(ite {test} #b1 #b0)");
    match function {
        Function::Wrapping(of) => plain(operator(of)),
        Function::Overflows { of, is_signed } => {
            let extra_bits = if of == Arithmetic::Mul { from } else { 1 };
            let wide = |value: &str| extended(value, extra_bits, is_signed);
            let exact = format!("({} {} {})", operator(of), wide(&names[0]), wide(&names[1]));
            bit(format!("(distinct {exact} {})", wide(&plain(operator(of)))))
        }
        Function::Div { is_signed } => plain(if is_signed { "bvsdiv" } else { "bvudiv" }),
        Function::Rem { is_signed } => plain(if is_signed { "bvsrem" } else { "bvurem" }),
        Function::And => plain("bvand"),
        Function::Or => plain("bvor"),
        Function::Xor => plain("bvxor"),
        // The solver knows that factors can be regrouped, and not that a shift is a product.
        Function::ShiftLeft if has_products => {
            format!("(bvmul {} (bvshl (_ bv1 {bits}) {}))", names[0], names[1])
        }
        Function::ShiftLeft => plain("bvshl"),
        Function::ShiftRight { is_signed } => plain(if is_signed { "bvashr" } else { "bvlshr" }),
        Function::Equal => bit(plain("=")),
        Function::Less { is_signed } => bit(plain(if is_signed { "bvslt" } else { "bvult" })),
        Function::Choose => format!("(ite (= {} #b1) {} {})", names[0], names[1], names[2]),
        Function::Resize { is_signed } if bits > from => {
            extended(&names[0], bits - from, is_signed)
        }
        Function::Resize { .. } => plain(&format!("(_ extract {} 0)", bits - 1)),
    }
}
