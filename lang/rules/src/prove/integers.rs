//! A formula in SMT-LIB's theory of integers, where products and quotients are far easier.
//!
//! Each node is read as a signed or an unsigned number, as its user asks. Wrapping is written as
//! a choice between the exact result and a reduced one, which the solver drops if it is told that
//! nothing overflows. Bitwise operations become unknown numbers, so only "unsatisfiable" is a proof.

use std::fmt::Write as _;

use rustc_hash::FxHashSet;

use super::formula::Formula;
use crate::term::{Arithmetic, Atom, Function, Node, mask, signed};

/// It bounds the recursion of the writer.
const MAX_DEPTH: usize = 256;

type Operand = (Atom, u32);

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
    let mut functions = formula.nodes.iter().filter_map(|node| match node {
        Node::Apply { function, bits: 2.., .. } => Some(function),
        _ => None,
    });
    let has_products = functions
        .clone()
        .any(|it| matches!(it, Div { .. } | Rem { .. } | Wrapping(Arithmetic::Mul)));
    (has_products || !functions.any(|it| matches!(it, And | Or | Xor)))
        && formula.depth() <= MAX_DEPTH
}

/// The commands that assert `formula`. Its variable at place `n` is called `tn`.
pub(super) fn script(formula: &Formula) -> String {
    use Function::*;
    let is_signed = formula.nodes.iter().any(|node| {
        matches!(
            node,
            Node::Apply {
                function: Overflows { is_signed: true, .. }
                    | Div { is_signed: true }
                    | Rem { is_signed: true },
                ..
            }
        )
    });
    let mut writer =
        Writer { formula, is_signed, text: String::new(), defined: FxHashSet::default() };
    formula.variables().for_each(|(place, _, bits)| writer.declare(place, bits));
    // Going in order keeps the recursion shallow.
    for (place, node) in formula.nodes.iter().enumerate() {
        match node.bits() {
            1 => writer.truth((Atom::Node(place), 1)),
            bits => writer.number((Atom::Node(place), bits), is_signed),
        };
    }
    let whole = writer.truth((Atom::Node(formula.nodes.len() - 1), 1));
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
    format!(
        "(and (<= {} {value}) (< {value} {}))",
        least(bits, is_signed),
        power(bits - u32::from(is_signed))
    )
}

/// `value` brought into range. If `is_near`, it is off by at most one modulus.
fn wrapped(value: &str, bits: u32, is_signed: bool, is_near: bool) -> String {
    let (modulus, least) = (power(bits), least(bits, is_signed));
    let reduced = match is_near {
        true => format!("(ite (< {value} {least}) (+ {value} {modulus}) (- {value} {modulus}))"),
        false => format!("(+ {least} (mod (- {value} {least}) {modulus}))"),
    };
    format!("(ite {} {value} {reduced})", fits(value, bits, is_signed))
}

impl Writer<'_> {
    fn declare(&mut self, place: usize, bits: u32) {
        let name = format!("t{place}");
        if self.defined.insert(name.clone()) {
            _ = match bits {
                1 => writeln!(self.text, "(declare-const {name} Bool)"),
                _ => writeln!(
                    self.text,
                    "(declare-const {name} Int)\n(assert {})",
                    fits(&name, bits, self.is_signed)
                ),
            };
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
    fn truth(&mut self, (atom, _): Operand) -> String {
        let Atom::Node(place) = atom else { return (atom == Atom::Constant(1)).to_string() };
        let Node::Apply { function, operands, .. } = &self.formula.nodes[place] else {
            return format!("t{place}");
        };
        self.define(format!("b{place}"), "Bool", |this| {
            let mut on_truths = |operator| {
                let all: Vec<_> = operands.iter().map(|&it| this.truth(it)).collect();
                format!("({operator} {})", all.join(" "))
            };
            match *function {
                Function::And | Function::Wrapping(Arithmetic::Mul) => on_truths("and"),
                Function::Or => on_truths("or"),
                Function::Xor | Function::Wrapping(_) => on_truths("xor"),
                Function::Choose => on_truths("ite"),
                Function::Equal => this.on_numbers("=", operands, this.is_signed),
                Function::Less { is_signed } => this.on_numbers("<", operands, is_signed),
                Function::Overflows { of, is_signed } => format!(
                    "(not {})",
                    fits(&this.exact(of, operands, is_signed), operands[0].1, is_signed)
                ),
                Function::Resize { .. } => {
                    format!("(= 1 (mod {} 2))", this.number(operands[0], this.is_signed))
                }
                _ => {
                    this.declare(place, 1);
                    format!("t{place}")
                }
            }
        })
    }

    fn on_numbers(&mut self, operator: &str, operands: &[Operand], is_signed: bool) -> String {
        format!(
            "({operator} {} {})",
            self.number(operands[0], is_signed),
            self.number(operands[1], is_signed)
        )
    }

    fn exact(&mut self, of: Arithmetic, operands: &[Operand], is_signed: bool) -> String {
        self.on_numbers(["+", "-", "*"][of as usize], operands, is_signed)
    }

    fn number(&mut self, operand @ (atom, bits): Operand, is_signed: bool) -> String {
        match atom {
            Atom::Constant(value) if is_signed => literal(signed(value, bits)),
            Atom::Constant(value) => value.to_string(),
            Atom::Node(_) if bits == 1 => {
                format!("(ite {} {} 0)", self.truth(operand), if is_signed { "(- 1)" } else { "1" })
            }
            Atom::Node(place) => self.define(
                format!("{}{place}", if is_signed { 's' } else { 'u' }),
                "Int",
                |this| {
                    let (value, is_own_signed) =
                        this.computed(place, bits, is_signed).unwrap_or_else(|| {
                            this.declare(place, bits);
                            (format!("t{place}"), this.is_signed)
                        });
                    if is_own_signed == is_signed {
                        value
                    } else {
                        wrapped(&value, bits, is_signed, true)
                    }
                },
            ),
        }
    }

    /// The node's value, and whether that is signed, which is as wanted if it is as easy.
    fn computed(&mut self, place: usize, bits: u32, wants_signed: bool) -> Option<(String, bool)> {
        let Node::Apply { function, operands, .. } = &self.formula.nodes[place] else {
            return None;
        };
        let constant = if let Atom::Constant(value) = operands[operands.len() - 1].0 {
            Some(value)
        } else {
            None
        };
        let value = match *function {
            Function::Wrapping(of) => wrapped(
                &self.exact(of, operands, wants_signed),
                bits,
                wants_signed,
                of != Arithmetic::Mul,
            ),
            Function::Div { is_signed } | Function::Rem { is_signed } => {
                return Some((
                    self.division(matches!(function, Function::Div { .. }), operands, is_signed),
                    is_signed,
                ));
            }
            Function::Choose => {
                let test = self.truth(operands[0]);
                self.on_numbers(&format!("ite {test}"), &operands[1..], wants_signed)
            }
            Function::Resize { is_signed } if bits > operands[0].1 => {
                return Some((self.number(operands[0], is_signed), is_signed || wants_signed));
            }
            Function::Resize { .. } => {
                wrapped(&self.number(operands[0], wants_signed), bits, wants_signed, false)
            }
            Function::Xor if constant == Some(mask(bits)) => {
                return Some((format!("(- (- 1) {})", self.number(operands[0], true)), true));
            }
            Function::And => {
                let low = constant?.checked_add(1).filter(|it| it.is_power_of_two())?;
                return Some((
                    format!("(mod {} {low})", self.number(operands[0], self.is_signed)),
                    wants_signed,
                ));
            }
            Function::ShiftLeft => {
                let product = format!(
                    "(* {} {})",
                    self.number(operands[0], wants_signed),
                    self.power_of(operands[1])
                );
                wrapped(&product, bits, wants_signed, false)
            }
            Function::ShiftRight { is_signed } => {
                return Some((
                    format!(
                        "(div {} {})",
                        self.number(operands[0], is_signed),
                        self.power_of(operands[1])
                    ),
                    is_signed,
                ));
            }
            _ => return None,
        };
        Some((value, wants_signed))
    }

    /// Two to the power of a shift's count, or of its width if that is less.
    fn power_of(&mut self, count @ (atom, bits): Operand) -> String {
        match atom {
            Atom::Constant(count) => power(count.min(bits.into()) as u32),
            Atom::Node(place) => self.define(format!("p{place}"), "Int", |this| {
                let count = this.number(count, false);
                (0..bits).fold(power(bits), |rest, it| {
                    format!("(ite (= {count} {it}) {} {rest})", power(it))
                })
            }),
        }
    }

    fn division(&mut self, is_quotient: bool, operands: &[Operand], is_signed: bool) -> String {
        let ([a, b], bits) =
            ([0, 1].map(|index| self.number(operands[index], is_signed)), operands[0].1);
        let (operator, by_zero) = match (is_quotient, is_signed) {
            (true, true) => ("div", format!("(ite (< {a} 0) 1 (- 1))")),
            (true, false) => ("div", mask(bits).to_string()),
            (false, _) => ("mod", a.clone()),
        };
        // SMT-LIB's remainder is never negative, and C's has the sign of the dividend.
        let value = match is_signed {
            true => format!("(ite (< {a} 0) (- ({operator} (- {a}) {b})) ({operator} {a} {b}))"),
            false => format!("({operator} {a} {b})"),
        };
        let least = least(bits, true);
        let value = if is_signed && is_quotient {
            format!("(ite (and (= {a} {least}) (= {b} (- 1))) {least} {value})")
        } else {
            value
        };
        format!("(ite (= {b} 0) {by_zero} {value})")
    }
}
