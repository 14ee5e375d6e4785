//! Printing expressions.

use std::fmt;

use super::{Printer, Syntax};
use crate::expr::code::Format;
use crate::{Code, Expr, MemAttrs, Mode, Operands, RegNo, Symbol, VectorEncoding, View};

impl Printer<'_, '_> {
    /// Goes on beside what came before, or on a new line if that ended in a bracket.
    pub(super) fn separate(&mut self, depth: usize) -> fmt::Result {
        if self.after_bracket { self.new_line(depth) } else { self.out.write_str(" ") }
    }

    /// Prints `expr`, set off from what came before.
    pub(super) fn operand(&mut self, expr: Expr<'_>, depth: usize) -> fmt::Result {
        self.separate(depth)?;
        self.expr(expr, depth)
    }

    pub(super) fn expr(&mut self, expr: Expr<'_>, depth: usize) -> fmt::Result {
        self.after_bracket = false;
        write!(self.out, "({}{}", expr.code(), expr.flags())?;
        if expr.code().format() == Format::Link {
            if let Some(kind) = expr.slot_text(2) {
                write!(self.out, ":{kind}")?;
            }
        } else if expr.mode() != Mode::VOID {
            write!(self.out, ":{}", expr.mode())?;
        }
        self.contents(expr, depth + 1)?;
        self.close(")")
    }

    fn contents(&mut self, expr: Expr<'_>, depth: usize) -> fmt::Result {
        match expr.view() {
            View::Int(value) if self.syntax == Syntax::Compact => self.word(value),
            View::Int(0) => self.word("0 [0]"),
            View::Int(value) => write!(self.out, " {value} [{value:#x}]"),
            View::WideInt(words) => self.word(WideInt(words)),
            View::PolyInt(value) => write!(self.out, " [{}, {}]", value.constant, value.scaled),
            View::Vector(elements, encoding) => self.const_vector(elements, encoding, depth),
            View::Reg(reg) => self.reg(expr, reg),
            View::Subreg(inner, offset) => {
                self.operand(inner, depth)?;
                self.word(offset)
            }
            View::Mem(address) => {
                self.operand(address, depth)?;
                self.mem_attrs(expr, expr.mem_attrs().unwrap_or(&MemAttrs::UNKNOWN))
            }
            View::Symbol(symbol) => self.symbol(symbol),
            View::Label(label) if expr.slot(1) != 0 => write!(self.out, " [{label} deleted]"),
            View::Label(label) => self.word(label),
            View::List(_, elements) | View::Table(None, elements) => self.vector(elements, depth),
            View::Table(Some(base), entries) => {
                let limits = expr.operands().skip(1 + entries.len());
                self.operand(base, depth)?;
                self.vector(entries, depth)?;
                for limit in limits {
                    self.operand(limit, depth)?;
                }
                Ok(())
            }
            View::Unspec(name, operands) => {
                self.vector(operands, depth)?;
                self.word(name)
            }
            View::Asm(asm) => {
                write!(self.out, " (\"{}\") (\"{}\")", asm.template, asm.output_constraint)?;
                self.word(asm.output_number)?;
                for list in [asm.inputs, asm.input_constraints, asm.labels] {
                    self.vector(list, depth)?;
                }
                if let Some(location) = asm.location {
                    self.word(location)?;
                }
                Ok(())
            }
            View::VarLocation(variable, value) => {
                self.word(variable)?;
                self.operand(value, depth - 1)?;
                if expr.slot(2) != 0 { self.word("[uninit]") } else { Ok(()) }
            }
            View::Text(Code::ConstString, text) => write!(self.out, " (\"{text}\")"),
            View::Text(Code::AsmInput, text) => {
                write!(self.out, " (\"{text}\")")?;
                if let Some(location) = expr.slot_text(1) {
                    self.word(location)?;
                }
                Ok(())
            }
            View::Text(_, text) => self.word(text),
            View::Binary(Code::InsnList | Code::IntList, head, tail) => {
                self.list_head(expr.code(), head, depth)?;
                self.operand(tail, depth)
            }
            _ => {
                for operand in expr.operands() {
                    self.operand(operand, depth)?;
                }
                Ok(())
            }
        }
    }

    /// Prints the value in a link of the given kind of list.
    pub(super) fn list_head(&mut self, list: Code, value: Expr<'_>, depth: usize) -> fmt::Result {
        match (list, value.view()) {
            (Code::InsnList, View::Label(label)) => self.word(label),
            (Code::IntList, View::Int(value)) => self.word(value),
            _ => self.operand(value, depth),
        }
    }

    fn reg(&mut self, expr: Expr<'_>, reg: RegNo) -> fmt::Result {
        let machine = expr.pool().machine.as_deref();
        let name = machine.and_then(|machine| machine.reg_name(reg));
        let ordinal =
            machine.and_then(|machine| reg.0.checked_sub(machine.first_ordinary_pseudo().0));
        // PowerPC's names are numbers, and each stands for several registers.
        let is_enough = |name: &str| {
            !name.starts_with(|char: char| char.is_ascii_digit() || char == '<')
                && machine.and_then(|machine| machine.find_reg(name)) == Some(reg)
        };
        match (self.syntax, name, ordinal) {
            (Syntax::Compact, Some(name), _) if is_enough(name) => self.word(name)?,
            (_, Some(name), _) => write!(self.out, " {} {name}", reg.0)?,
            (Syntax::Compact, _, Some(ordinal)) => write!(self.out, " <{ordinal}>")?,
            _ => self.word(reg.0)?,
        }
        let Some(attrs) = expr.reg_attrs() else { return Ok(()) };
        if attrs.source.is_some() || attrs.offset != 0.into() {
            self.out.write_str(" [")?;
            if let Some(original) = attrs.original {
                write!(self.out, "orig:{}", original.0)?;
            }
            if let Some(source) = attrs.source {
                self.word(expr.pool().text(source))?;
            }
            if attrs.offset != 0.into() {
                write!(self.out, "+{}", attrs.offset)?;
            }
            self.word("]")?;
        }
        if let Some(original) = attrs.original {
            write!(self.out, " [{}]", original.0)?;
        }
        Ok(())
    }

    fn mem_attrs(&mut self, mem: Expr<'_>, attrs: &MemAttrs) -> fmt::Result {
        let source = attrs.source.map_or("", |source| mem.pool().text(source));
        write!(self.out, " [{} {source}", attrs.alias_set)?;
        if let Some(offset) = attrs.offset {
            write!(self.out, "+{offset}")?;
        }
        if let Some(size) = attrs.size {
            write!(self.out, " S{size}")?;
        }
        if attrs.align != 1 {
            write!(self.out, " A{}", attrs.align)?;
        }
        if attrs.address_space != 0 {
            write!(self.out, " AS{}", attrs.address_space)?;
        }
        self.out.write_str("]")
    }

    fn symbol(&mut self, symbol: Symbol<'_>) -> fmt::Result {
        write!(self.out, " (\"{}\")", symbol.name)?;
        if !symbol.flags.is_empty() {
            write!(self.out, " [flags {:#x}]", symbol.flags.bits())?;
        }
        if let Some(decl) = symbol.decl {
            write!(self.out, "  <{decl}>")?;
        }
        Ok(())
    }

    fn vector(&mut self, elements: Operands<'_>, depth: usize) -> fmt::Result {
        if self.after_bracket {
            self.new_line(depth)?;
        }
        self.word("[")?;
        self.elements(elements, depth + 1)?;
        self.end_vector(depth)
    }

    fn end_vector(&mut self, depth: usize) -> fmt::Result {
        if self.after_bracket {
            self.new_line(depth)?;
        }
        self.close("]")
    }

    fn elements(&mut self, elements: Operands<'_>, depth: usize) -> fmt::Result {
        let mut elements = elements.peekable();
        while let Some(element) = elements.next() {
            self.new_line(depth)?;
            self.expr(element, depth)?;
            let mut repeats = 1;
            while elements.next_if(|next| next.id() == element.id()).is_some() {
                repeats += 1;
            }
            if repeats > 1 {
                write!(self.out, " repeated x{repeats}")?;
            }
        }
        Ok(())
    }

    fn const_vector(
        &mut self,
        elements: Operands<'_>,
        encoding: VectorEncoding,
        depth: usize,
    ) -> fmt::Result {
        let (patterns, tail) = match encoding {
            VectorEncoding::Full => return self.vector(elements, depth),
            VectorEncoding::Repeated => {
                self.word("repeat")?;
                return self.vector(elements, depth);
            }
            VectorEncoding::RepeatedTail { patterns } => (patterns, "repeat".to_owned()),
            VectorEncoding::Stepped { patterns: 1 } => (1, "stepped".to_owned()),
            VectorEncoding::Stepped { patterns } => {
                (patterns, format!("stepped (interleave {patterns})"))
            }
        };
        let (first, rest) = elements.split_at(patterns.into());
        self.word("[")?;
        self.elements(first, depth + 1)?;
        self.new_line(depth + 1)?;
        write!(self.out, "{tail} [")?;
        self.elements(rest, depth + 2)?;
        self.end_vector(depth + 1)?;
        self.end_vector(depth)
    }
}

/// The words of a wide integer in hex. Those below the top are padded, which keeps their number.
pub(super) struct WideInt<'a>(pub(super) &'a [i64]);

impl fmt::Display for WideInt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = self.0.iter().rev();
        write!(f, "{:#x}", words.next().unwrap_or(&0))?;
        for word in words {
            write!(f, "{word:016x}")?;
        }
        Ok(())
    }
}
