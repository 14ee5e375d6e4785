//! Printing expressions as GCC prints its chrecs.

use std::fmt::{self, Display, Formatter};

use rtlssa_rtl::Code;
use rtlssa_ssa::DefId;

use super::Scev;
use crate::{Chrec, Extension, Node};

struct Text<'s, 'a> {
    scev: &'s Scev<'a>,
    chrec: Chrec,
    /// Whether an operator stands next to it, so that one of its own needs brackets.
    is_operand: bool,
}

impl Scev<'_> {
    /// `chrec` as text, such as `{r90@7 + 4, +, 8}_1`. `r90@7` is register 90 as insn 7 set it.
    /// Constants are signed, and `(i32)` truncates.
    pub fn display(&self, chrec: Chrec) -> impl Display {
        Text { scev: self, chrec, is_operand: false }
    }
}

impl Text<'_, '_> {
    fn whole(&self, chrec: Chrec) -> Self {
        Self { chrec, is_operand: false, ..*self }
    }

    fn operand(&self, chrec: Chrec) -> Self {
        Self { chrec, is_operand: true, ..*self }
    }

    fn def(&self, def: DefId) -> String {
        let func = self.scev.func;
        let def = self.scev.ssa.def(def);
        let place = def.insn().name(func).to_string().replace("insn:", "").replace(':', "");
        format!("{}@{place}", def.resource().name(func.machine()))
    }

    fn list(&self, f: &mut Formatter<'_>, parts: &[Chrec], between: &str) -> fmt::Result {
        for (index, &part) in parts.iter().enumerate() {
            if index > 0 {
                f.write_str(between)?;
            }
            let part = if between == ", " { self.whole(part) } else { self.operand(part) };
            write!(f, "{part}")?;
        }
        Ok(())
    }

    fn sum(&self, f: &mut Formatter<'_>, constant: u128, terms: &[(Chrec, u128)]) -> fmt::Result {
        let width = self.scev.chrecs.width(self.chrec);
        let mut terms: Vec<_> =
            terms.iter().map(|&(term, factor)| (Some(term), width.signed(factor))).collect();
        terms.sort_by_key(|&(_, factor)| factor < 0);
        if constant != 0 {
            terms.push((None, width.signed(constant)));
        }
        for (index, (term, factor)) in terms.into_iter().enumerate() {
            if index > 0 {
                f.write_str(if factor < 0 { " - " } else { " + " })?;
            } else if factor < 0 {
                f.write_str("-")?;
            }
            match (term, factor.unsigned_abs()) {
                (None, size) => write!(f, "{size}")?,
                (Some(term), 1) => write!(f, "{}", self.operand(term))?,
                (Some(term), size) => write!(f, "{size} * {}", self.operand(term))?,
            }
        }
        Ok(())
    }
}

impl Display for Text<'_, '_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let pool = &self.scev.chrecs;
        let node = &pool[self.chrec];
        let width = pool.width(self.chrec);
        let has_operator = match node {
            Node::Sum(..) | Node::Product(_) => true,
            Node::Op(code, _) => code.infix().is_some() || *code == Code::IfThenElse,
            _ => false,
        };
        if has_operator && self.is_operand {
            return write!(f, "({})", self.whole(self.chrec));
        }
        match *node {
            Node::Const(value) if width.bits() == 1 => write!(f, "{value}"),
            Node::Const(value) => write!(f, "{}", width.signed(value)),
            Node::Value(def, _) => f.write_str(&self.def(def)),
            Node::Initial(phi, _) => write!(f, "first({})", self.def(phi)),
            Node::Symbol(ref name) => write!(f, "&{}", name.escape_debug()),
            Node::Load(_, address) => write!(f, "[{}]", self.whole(address)),
            Node::Sum(constant, ref terms) => self.sum(f, constant, terms),
            Node::Product(ref factors) => self.list(f, factors, " * "),
            Node::Rec { scope, base, step } => {
                write!(f, "{{{}, +, {}}}_{}", self.whole(base), self.whole(step), scope.id())
            }
            Node::Peeled { scope, first, later } => {
                write!(f, "({}, then {})_{}", self.whole(first), self.whole(later), scope.id())
            }
            Node::Extend(extension, narrow) => {
                let name = match extension {
                    Extension::Zero => "zext",
                    Extension::Sign => "sext",
                    Extension::Undefined => "anyext",
                };
                write!(f, "{name}{}({})", pool.width(narrow).bits(), self.whole(narrow))
            }
            Node::Truncate(wide) => write!(f, "(i{}){}", width.bits(), self.operand(wide)),
            Node::Op(code, ref parts) => match (code.infix(), &parts[..]) {
                (Some(operator), _) => self.list(f, parts, &format!(" {operator} ")),
                (_, &[condition, a, b]) if code == Code::IfThenElse => {
                    write!(
                        f,
                        "{} ? {} : {}",
                        self.operand(condition),
                        self.operand(a),
                        self.operand(b)
                    )
                }
                _ => {
                    write!(f, "{}(", code.name())?;
                    self.list(f, parts, ", ")?;
                    f.write_str(")")
                }
            },
        }
    }
}
