//! A formula in SMT-LIB's theory of integers, where products and quotients are far easier.
//!
//! Each node is read as a signed or an unsigned number, as its user asks. Wrapping is written as
//! a choice between the exact result and a reduced one, which the solver drops if it is told that
//! nothing overflows. Bitwise operations become unknown numbers, so only "unsatisfiable" is a proof.

use std::fmt::Write as _;

use rustc_hash::FxHashSet;

use crate::formula::Formula;
use crate::function::{Arithmetic, Function, mask, signed};
use crate::node::{Atom, Node, Operand};

/// It bounds the recursion of the writer.
pub(super) const MAX_DEPTH: usize = 256;

/// The text of a node's value, and whether that reads the node as signed.
struct Number {
    text: String,
    is_signed: bool,
}

struct Writer<'f> {
    formula: &'f Formula,
    /// How variables and other unknown numbers are declared.
    is_signed: bool,
    text: String,
    defined: FxHashSet<String>,
}

/// Whether the formula multiplies or divides, or else loses nothing in this encoding.
pub(super) fn is_worthwhile(formula: &Formula) -> bool {
    use Function::*;
    let on_numbers = formula.nodes.iter().filter(|node| node.bits() > 1);
    let mut has_products = false;
    let mut has_bitwise = false;
    for function in on_numbers.filter_map(Node::function) {
        has_products |= matches!(function, Div { .. } | Rem { .. } | Wrapping(Arithmetic::Mul));
        has_bitwise |= matches!(function, And | Or | Xor);
    }
    (has_products || !has_bitwise) && formula.depth() <= MAX_DEPTH
}

/// The commands that assert `formula`. Its variable at index `n` is called `tn`.
pub(super) fn script(formula: &Formula) -> String {
    use Function::*;
    let is_signed =
        formula.nodes.iter().filter_map(Node::function).any(|function| match function {
            Overflows { is_signed, .. } | Div { is_signed } | Rem { is_signed } => is_signed,
            _ => false,
        });
    let mut writer =
        Writer { formula, is_signed, text: String::new(), defined: FxHashSet::default() };
    for variable in formula.variables() {
        writer.declare(variable.index, variable.bits);
    }
    // Going in order keeps the recursion shallow.
    for (index, node) in formula.nodes.iter().enumerate() {
        match node.bits() {
            1 => writer.truth(Operand::node(index, 1)),
            bits => writer.number(Operand::node(index, bits), is_signed),
        };
    }
    let whole = writer.truth(Operand::node(formula.nodes.len() - 1, 1));
    writer.text + &format!("(assert {whole})\n")
}

fn literal(value: i128) -> String {
    if value < 0 { format!("(- {})", value.unsigned_abs()) } else { value.to_string() }
}

fn power(bits: u32) -> String {
    if bits < 128 { (1_u128 << bits).to_string() } else { format!("(* 2 {})", power(127)) }
}

fn least(bits: u32, is_signed: bool) -> String {
    if is_signed { format!("(- {})", power(bits - 1)) } else { "0".into() }
}

fn fits(value: &str, bits: u32, is_signed: bool) -> String {
    let limit = power(if is_signed { bits - 1 } else { bits });
    format!("(and (<= {} {value}) (< {value} {limit}))", least(bits, is_signed))
}

/// `value` brought into range. If `is_near`, it is off by at most one modulus.
fn wrapped(value: &str, bits: u32, is_signed: bool, is_near: bool) -> String {
    let modulus = power(bits);
    let least = least(bits, is_signed);
    let reduced = if is_near {
        format!("(ite (< {value} {least}) (+ {value} {modulus}) (- {value} {modulus}))")
    } else {
        format!("(+ {least} (mod (- {value} {least}) {modulus}))")
    };
    format!("(ite {} {value} {reduced})", fits(value, bits, is_signed))
}

impl Writer<'_> {
    fn declare(&mut self, index: usize, bits: u32) {
        let name = format!("t{index}");
        if !self.defined.insert(name.clone()) {
            return;
        }
        if bits == 1 {
            _ = writeln!(self.text, "(declare-const {name} Bool)");
        } else {
            _ = writeln!(self.text, "(declare-const {name} Int)");
            _ = writeln!(self.text, "(assert {})", fits(&name, bits, self.is_signed));
        }
    }

    fn define(
        &mut self,
        name: String,
        sort: &str,
        body: impl FnOnce(&mut Self) -> String,
    ) -> String {
        if self.defined.insert(name.clone()) {
            let body = body(self);
            _ = writeln!(self.text, "(define-fun {name} () {sort} {body})");
        }
        name
    }

    /// A term of one bit.
    fn truth(&mut self, operand: Operand) -> String {
        let index = match operand.atom {
            Atom::Node(index) => index,
            Atom::Constant(value) => return (value == 1).to_string(),
        };
        let Node::Apply { function, operands, .. } = &self.formula.nodes[index] else {
            return format!("t{index}");
        };
        self.define(format!("b{index}"), "Bool", |this| match *function {
            Function::And | Function::Wrapping(Arithmetic::Mul) => this.on_truths("and", operands),
            Function::Or => this.on_truths("or", operands),
            Function::Xor | Function::Wrapping(_) => this.on_truths("xor", operands),
            Function::Choose => this.on_truths("ite", operands),
            Function::Equal => this.on_numbers("=", operands, this.is_signed),
            Function::Less { is_signed } => this.on_numbers("<", operands, is_signed),
            Function::Overflows { of, is_signed } => {
                let exact = this.exact(of, operands, is_signed);
                format!("(not {})", fits(&exact, operands[0].bits, is_signed))
            }
            Function::Resize { .. } => {
                format!("(= 1 (mod {} 2))", this.number(operands[0], this.is_signed))
            }
            _ => {
                this.declare(index, 1);
                format!("t{index}")
            }
        })
    }

    fn on_truths(&mut self, operator: &str, operands: &[Operand]) -> String {
        let truths: Vec<_> = operands.iter().map(|&operand| self.truth(operand)).collect();
        format!("({operator} {})", truths.join(" "))
    }

    fn on_numbers(&mut self, operator: &str, operands: &[Operand], is_signed: bool) -> String {
        let left = self.number(operands[0], is_signed);
        let right = self.number(operands[1], is_signed);
        format!("({operator} {left} {right})")
    }

    fn exact(&mut self, of: Arithmetic, operands: &[Operand], is_signed: bool) -> String {
        let operator = match of {
            Arithmetic::Add => "+",
            Arithmetic::Sub => "-",
            Arithmetic::Mul => "*",
        };
        self.on_numbers(operator, operands, is_signed)
    }

    fn number(&mut self, operand: Operand, is_signed: bool) -> String {
        let bits = operand.bits;
        let index = match operand.atom {
            Atom::Constant(value) if is_signed => return literal(signed(value, bits)),
            Atom::Constant(value) => return value.to_string(),
            Atom::Node(index) => index,
        };
        if bits == 1 {
            let one = if is_signed { "(- 1)" } else { "1" };
            return format!("(ite {} {one} 0)", self.truth(operand));
        }
        let name = format!("{}{index}", if is_signed { 's' } else { 'u' });
        self.define(name, "Int", |this| {
            let number = match this.computed(index, bits, is_signed) {
                Some(number) => number,
                None => {
                    this.declare(index, bits);
                    Number { text: format!("t{index}"), is_signed: this.is_signed }
                }
            };
            if number.is_signed == is_signed {
                number.text
            } else {
                wrapped(&number.text, bits, is_signed, true)
            }
        })
    }

    /// The node's value, if this theory can say it. It has the sign that is wanted where that is as easy.
    fn computed(&mut self, index: usize, bits: u32, wants_signed: bool) -> Option<Number> {
        let Node::Apply { function, operands, .. } = &self.formula.nodes[index] else {
            return None;
        };
        let constant = operands[operands.len() - 1].as_constant();
        let as_wanted = |text| Number { text, is_signed: wants_signed };
        Some(match *function {
            Function::Wrapping(of) => {
                let exact = self.exact(of, operands, wants_signed);
                as_wanted(wrapped(&exact, bits, wants_signed, of != Arithmetic::Mul))
            }
            Function::Div { is_signed } => {
                Number { text: self.division(true, operands, is_signed), is_signed }
            }
            Function::Rem { is_signed } => {
                Number { text: self.division(false, operands, is_signed), is_signed }
            }
            Function::Choose => {
                let test = self.truth(operands[0]);
                as_wanted(self.on_numbers(&format!("ite {test}"), &operands[1..], wants_signed))
            }
            // A zero extension reads the same with a sign and without.
            Function::Resize { is_signed } if bits > operands[0].bits => Number {
                text: self.number(operands[0], is_signed),
                is_signed: is_signed || wants_signed,
            },
            Function::Resize { .. } => {
                let whole = self.number(operands[0], wants_signed);
                as_wanted(wrapped(&whole, bits, wants_signed, false))
            }
            // `~x` is `-1 - x`.
            Function::Xor if constant == Some(mask(bits)) => {
                let text = format!("(- (- 1) {})", self.number(operands[0], true));
                Number { text, is_signed: true }
            }
            // `x & 7` is `x mod 8`.
            Function::And => {
                let modulus = constant?.checked_add(1)?;
                if !modulus.is_power_of_two() {
                    return None;
                }
                as_wanted(format!("(mod {} {modulus})", self.number(operands[0], self.is_signed)))
            }
            Function::ShiftLeft => {
                let value = self.number(operands[0], wants_signed);
                let product = format!("(* {value} {})", self.power_of(operands[1]));
                as_wanted(wrapped(&product, bits, wants_signed, false))
            }
            Function::ShiftRight { is_signed } => {
                let value = self.number(operands[0], is_signed);
                Number { text: format!("(div {value} {})", self.power_of(operands[1])), is_signed }
            }
            _ => return None,
        })
    }

    /// Two to the power of a shift's count, or of its width if that is less.
    fn power_of(&mut self, count: Operand) -> String {
        let bits = count.bits;
        match count.atom {
            Atom::Constant(count) => power(count.min(bits.into()) as u32),
            Atom::Node(index) => self.define(format!("p{index}"), "Int", |this| {
                let count = this.number(count, false);
                let mut choice = power(bits);
                for value in 0..bits {
                    choice = format!("(ite (= {count} {value}) {} {choice})", power(value));
                }
                choice
            }),
        }
    }

    fn division(&mut self, is_quotient: bool, operands: &[Operand], is_signed: bool) -> String {
        let bits = operands[0].bits;
        let a = self.number(operands[0], is_signed);
        let b = self.number(operands[1], is_signed);
        let (operator, by_zero) = match (is_quotient, is_signed) {
            (true, true) => ("div", format!("(ite (< {a} 0) 1 (- 1))")),
            (true, false) => ("div", mask(bits).to_string()),
            (false, _) => ("mod", a.clone()),
        };
        // SMT-LIB's remainder is never negative, and C's has the sign of the dividend.
        let mut value = if is_signed {
            format!("(ite (< {a} 0) (- ({operator} (- {a}) {b})) ({operator} {a} {b}))")
        } else {
            format!("({operator} {a} {b})")
        };
        if is_signed && is_quotient {
            let least = least(bits, true);
            value = format!("(ite (and (= {a} {least}) (= {b} (- 1))) {least} {value})");
        }
        format!("(ite (= {b} 0) {by_zero} {value})")
    }
}
