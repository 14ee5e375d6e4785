//! Constraints: which alternative an insn's operands satisfy.

use rtlssa_ceval::{Lack, Truth};
use rtlssa_rtl::{AddedClobber, Code, CodeClass, Expr, ExprPool, Mode, ModeClass, RegNo, View};

use super::Match;
use crate::description::Constraint;
use crate::{Env, Object, Strictness, Value};

/// An operand with its constraint in every alternative.
#[derive(Clone, Copy)]
pub(super) struct Constrained<'a> {
    pub(super) expr: Expr<'a>,
    pub(super) constraint: &'a str,
    /// What the template says. For an address, that is the mode of the memory.
    pub(super) mode: Mode,
}

impl Constrained<'_> {
    fn letters(&self, alternative: usize) -> &str {
        let letters = self.constraint.split(',').nth(alternative).unwrap_or_default();
        letters.split('#').next().unwrap_or_default()
    }

    fn is_output(&self) -> bool {
        self.constraint.trim_start().starts_with('=')
    }
}

/// The constraint of a unary operator is about what it is applied to.
fn bare(expr: Expr<'_>) -> Expr<'_> {
    if expr.code().class() == CodeClass::Unary { expr.operand(0) } else { expr }
}

impl Match<'_> {
    /// Whether an alternative is enabled and all the operands satisfy its constraints.
    pub fn fits(&self, alternative: usize) -> Truth {
        let wanted = self
            .pattern()
            .templates
            .iter()
            .flat_map(|templates| templates.operands.iter().enumerate());
        let operands = wanted.map(|(number, wanted)| {
            let wanted = wanted.as_ref().filter(|wanted| !wanted.is_operator)?;
            Some(Constrained {
                expr: self.operand(number)?,
                constraint: &wanted.constraint,
                mode: wanted.mode,
            })
        });
        let operands: Vec<_> = operands.collect();
        self.env(Some(alternative))
            .operands_fit(&operands, alternative)
            .and(|| self.is_enabled(alternative))
    }

    /// The first alternative that [fits](Self::fits): GCC's `which_alternative`.
    pub fn alternative(&self) -> Result<Option<usize>, Lack> {
        for alternative in 0..self.pattern().alternatives() {
            match self.fits(alternative) {
                Truth::True => return Ok(Some(alternative)),
                Truth::False => {}
                Truth::Unknown(lack) => return Err(lack),
            }
        }
        Ok(None)
    }

    /// Once registers are allocated, nobody is left to choose one for a new scratch.
    pub(super) fn fits_an_alternative(&self) -> Truth {
        let needs_scratch =
            self.missing_clobbers().iter().any(|it| matches!(it, AddedClobber::Scratch(_)));
        Truth::from(!needs_scratch)
            .and(|| Truth::any((0..self.pattern().alternatives()).map(|it| self.fits(it))))
    }
}

impl Env<'_> {
    pub(super) fn operands_fit(
        &self,
        operands: &[Option<Constrained<'_>>],
        alternative: usize,
    ) -> Truth {
        let present = || {
            operands.iter().enumerate().filter_map(|(number, operand)| Some((number, (*operand)?)))
        };
        // An early clobber may share a register only with an input that is tied to it.
        let is_spoilt = |(early_number, early): (usize, Constrained<'_>)| {
            let is_tied = |other: &Constrained<'_>| {
                self.names(other.letters(alternative)).any(|it| it.parse() == Ok(early_number))
                    && self.are_tied(early.expr, bare(other.expr))
            };
            let is_read = |other: &Constrained<'_>| {
                other.expr.code() == Code::Mem || !other.is_output() && !other.constraint.is_empty()
            };
            let mut others = present().filter(|(number, other)| {
                *number != early_number && is_read(other) && !is_tied(other)
            });
            early.letters(alternative).contains('&')
                && early.expr.code() == Code::Reg
                && others.any(|(_, other)| self.overlaps(early.expr, other.expr))
        };
        Truth::all(present().map(|(_, operand)| self.operand_fits(operand, operands, alternative)))
            .and(|| !present().any(is_spoilt))
    }

    /// The constraints in one alternative of one operand, without their modifiers.
    pub(super) fn names<'t>(&self, mut letters: &'t str) -> impl Iterator<Item = &'t str> {
        std::iter::from_fn(move || {
            letters = letters.trim_start_matches(|char: char| {
                char.is_whitespace() || "=+&%?!^$*".contains(char)
            });
            let digits = letters.bytes().take_while(u8::is_ascii_digit).count();
            let is_defined = |&len: &usize| {
                letters
                    .get(..len)
                    .is_some_and(|name| self.description.constraints.contains_key(name))
            };
            let len = (1..=self.description.longest_constraint)
                .find(is_defined)
                .unwrap_or(letters.chars().next()?.len_utf8().max(digits));
            let (name, rest) = letters.split_at(len);
            letters = rest;
            Some(name)
        })
    }

    fn operand_fits(
        &self,
        operand: Constrained<'_>,
        operands: &[Option<Constrained<'_>>],
        alternative: usize,
    ) -> Truth {
        let (op, mut names) =
            (bare(operand.expr), self.names(operand.letters(alternative)).peekable());
        Truth::from(names.peek().is_none()).or(|| {
            Truth::any(names.map(|name| {
                match name.parse::<usize>() {
                    // Until allocation, a copy can make any two operands the same.
                    Ok(_) if self.is_allocated() != Some(true) => Truth::True,
                    Ok(number) => operands
                        .get(number)
                        .copied()
                        .flatten()
                        .is_some_and(|it| self.are_tied(bare(it.expr), op))
                        .into(),
                    Err(_) if name == "p" => {
                        self.is_address(operand.mode, operand.expr, self.strictness())
                    }
                    Err(_) => self.satisfies(name, op),
                }
            }))
        })
    }

    fn strictness(&self) -> Strictness {
        if self.is_allocated() == Some(true) { Strictness::Strict } else { Strictness::Loose }
    }

    /// The registers that a `reg`, or a `subreg` of one, takes up.
    fn regs_of(&self, op: Expr<'_>) -> Option<std::ops::Range<u32>> {
        let (reg, offset) = match op.view() {
            View::Subreg(inner, offset) => (inner.as_reg()?, offset.constant as u32),
            _ => (op.as_reg()?, 0),
        };
        let machine = self.machine();
        let first = RegNo(reg.0.saturating_add(if machine.is_hard(reg) {
            offset / machine.word_size()
        } else {
            0
        }));
        Some(first.0..first.0.saturating_add(machine.reg_count(first, op.mode())))
    }

    /// Whether `whole` mentions a register of `part`; or, if that is memory, any memory.
    pub(crate) fn overlaps(&self, part: Expr<'_>, whole: Expr<'_>) -> bool {
        let Some(regs) = self.regs_of(part) else {
            return part.code() == Code::Mem && whole.walk().any(|it| it.code() == Code::Mem);
        };
        whole
            .walk()
            .filter_map(|it| self.regs_of(it))
            .any(|other| other.start < regs.end && regs.start < other.end)
    }

    /// Whether an input is the same place as the output that it is tied to.
    fn are_tied(&self, output: Expr<'_>, input: Expr<'_>) -> bool {
        match (self.regs_of(output), self.regs_of(input), output.view(), input.view()) {
            (Some(a), Some(b), ..) => a.start == b.start,
            // `*x++ = *x` and `*x = *--x` each name one place.
            (.., View::Mem(written), View::Mem(read)) => {
                let is_post =
                    matches!(written.code(), Code::PostInc | Code::PostDec | Code::PostModify);
                let is_pre = matches!(read.code(), Code::PreInc | Code::PreDec | Code::PreModify);
                output == input
                    || is_post && written.operand(0) == read
                    || is_pre && read.operand(0) == written
            }
            _ => output == input,
        }
    }

    /// Whether `op` satisfies the one constraint `name`. A pseudo is in every class that has members.
    pub fn satisfies(&self, name: &str, op: Expr<'_>) -> Truth {
        let is_valid_mem = || {
            Truth::from(op.code() == Code::Mem)
                .and(|| self.is_address(op.mode(), op.operand(0), self.strictness()))
        };
        let steps =
            |codes: [Code; 2]| op.code() == Code::Mem && codes.contains(&op.operand(0).code());
        let is_number = matches!(op.code(), Code::ConstInt | Code::ConstWideInt);
        let is_immediate =
            || Truth::from(is_number).or(|| self.predicate("immediate_operand", op, Mode::VOID));
        match (name, self.description.constraints.get(name)) {
            ("X", _) => Truth::True,
            ("r", _) => self.is_in_class(op, self.value("GENERAL_REGS")),
            ("m", _) => is_valid_mem(),
            ("o", _) => is_valid_mem().and(|| self.is_offsettable(op)),
            ("V", _) => is_valid_mem().and(|| !self.is_offsettable(op)),
            ("<", _) => steps([Code::PreDec, Code::PostDec]).into(),
            (">", _) => steps([Code::PreInc, Code::PostInc]).into(),
            ("p", _) => self.is_address(Mode::VOID, op, self.strictness()),
            ("i", _) => is_immediate(),
            ("n", _) => is_number.into(),
            ("s", _) => is_immediate().and(|| !is_number),
            ("E" | "F", _) => (op.code().class() == CodeClass::Constant
                && op.mode().element().class() == ModeClass::Float)
                .into(),
            ("g", _) => {
                Truth::any(["r", "m", "i"].into_iter().map(|name| self.satisfies(name, op)))
            }
            (_, Some(Constraint::Register(class, filter))) => {
                let first = self
                    .regs_of(op)
                    .map(|regs| regs.start)
                    .filter(|&reg| self.machine().is_hard(RegNo(reg)));
                let passes =
                    |(filter, reg)| self.run(filter, &[("regno", i64::from(reg).into())]).truth();
                self.is_in_class(op, self.run(class, &[]))
                    .and(|| filter.as_ref().zip(first).map_or(Truth::True, passes))
            }
            (_, Some(Constraint::Memory(test))) if op.code() == Code::Mem => {
                self.test(test, op, op.mode()).and(is_valid_mem)
            }
            (
                _,
                Some(
                    Constraint::Memory(test)
                    | Constraint::RelaxedMemory(test)
                    | Constraint::Address(test)
                    | Constraint::Other(test),
                ),
            ) => self.test(test, op, op.mode()),
            (_, None) => Truth::unknown(&format!("the constraint `{name}`")),
        }
    }

    /// The class of the constraint `name`, if it is one for registers.
    pub(crate) fn class_for(&self, name: &str) -> Option<Value> {
        match self.description.constraints.get(name) {
            Some(Constraint::Register(class, _)) => Some(self.run(class, &[])),
            _ => (name == "r").then(|| self.value("GENERAL_REGS")),
        }
    }

    fn is_in_class(&self, op: Expr<'_>, class: Value) -> Truth {
        let is_unchosen = self.is_allocated() != Some(true);
        match (self.regs_of(op), class) {
            (None, _) if op.code() != Code::Scratch || !is_unchosen => Truth::False,
            (Some(mut regs), Value::Object(Object::Class(class)))
                if self.machine().is_hard(RegNo(regs.start)) =>
            {
                Truth::from(self.port.hooks.can_hold(self, RegNo(regs.start), op.mode()))
                    .and(|| regs.all(|reg| class.contains(RegNo(reg))))
            }
            (_, Value::Object(Object::Class(class))) => (is_unchosen && !class.is_empty()).into(),
            (_, Value::Unknown(lack)) => Truth::Unknown(lack),
            _ => Truth::unknown("a register class"),
        }
    }

    /// Whether the last byte of the memory reference `mem` has a valid address too.
    fn is_offsettable(&self, mem: Expr<'_>) -> Truth {
        let address = mem.operand(0);
        let last = i64::from(mem.mode().size().unwrap_or(1)) - 1;
        let (base, offset) = match address.view() {
            _ if address.code().class() == CodeClass::AutoInc => return Truth::False,
            _ if address.code().class() == CodeClass::Constant || address.code() == Code::LoSum => {
                return Truth::True;
            }
            View::Binary(Code::Plus, base, offset) if offset.as_int().is_some() => {
                (base, offset.as_int().unwrap_or(0))
            }
            _ => (address, 0),
        };
        let mut pool = ExprPool::new();
        let (base, offset) = (pool.import(base), pool.int(offset.wrapping_add(last)));
        let sum = pool.binary(Code::Plus, address.mode(), base, offset);
        Env { pool: &pool, pattern: None, operands: &[], ..*self }.is_address(
            Mode::QI,
            pool.get(sum),
            self.strictness(),
        )
    }
}
