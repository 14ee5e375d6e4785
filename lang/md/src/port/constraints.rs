//! Whether one operand satisfies one constraint.

use rtlssa_ceval::Truth;
use rtlssa_rtl::{Code, CodeClass, Expr, ExprPool, Mode, ModeClass, RegNo, View};

use super::env::base_and_offset;
use super::{Env, Object, Strictness, Value};
use crate::description::Constraint;

impl Env<'_> {
    pub(crate) fn strictness(&self) -> Strictness {
        if self.is_allocated() == Some(true) { Strictness::Strict } else { Strictness::Loose }
    }

    /// The registers that a `reg`, or a `subreg` of one, takes up.
    pub(crate) fn regs_of(&self, op: Expr<'_>) -> Option<std::ops::Range<u32>> {
        let machine = self.machine();
        let first = match op.view() {
            View::Subreg(inner, offset) => {
                let reg = inner.as_reg()?;
                let byte = offset.constant.try_into().unwrap_or(0);
                machine.subreg_reg(op.mode(), inner.mode(), reg, byte).unwrap_or(reg)
            }
            _ => op.as_reg()?,
        };
        Some(first.0..first.0.saturating_add(machine.reg_count(first, op.mode())))
    }

    /// Whether `whole` mentions a register of `part`; or, if that is memory, any memory.
    pub(crate) fn overlaps(&self, part: Expr<'_>, whole: Expr<'_>) -> bool {
        let Some(regs) = self.regs_of(part) else {
            return part.code() == Code::Mem && whole.walk().any(|inner| inner.code() == Code::Mem);
        };
        whole
            .walk()
            .filter_map(|inner| self.regs_of(inner))
            .any(|other| other.start < regs.end && regs.start < other.end)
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
            // A port may give this letter a narrower meaning.
            ("m", None) => is_valid_mem(),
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
                // The filter is only about hard registers.
                let passes_filter = || match (filter, self.regs_of(op)) {
                    (Some(filter), Some(regs)) if self.machine().is_hard(RegNo(regs.start)) => {
                        self.run(filter, &[("regno", i64::from(regs.start).into())]).truth()
                    }
                    _ => Truth::True,
                };
                self.is_in_class(op, self.run(class, &[])).and(passes_filter)
            }
            (_, Some(Constraint::Memory(test)))
                if op.code() == Code::Mem && !self.port.relaxed_constraints.contains(&name) =>
            {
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
            _ if name == "r" => Some(self.value("GENERAL_REGS")),
            _ => None,
        }
    }

    fn is_in_class(&self, op: Expr<'_>, class: Value) -> Truth {
        let is_unallocated = self.is_allocated() != Some(true);
        match (self.regs_of(op), class) {
            (None, _) if op.code() != Code::Scratch || !is_unallocated => Truth::False,
            (Some(mut regs), Value::Object(Object::Class(class)))
                if self.machine().is_hard(RegNo(regs.start)) =>
            {
                Truth::from(self.port.hooks.can_hold(self, RegNo(regs.start), op.mode()))
                    .and(|| regs.all(|reg| class.contains(RegNo(reg))))
            }
            (_, Value::Object(Object::Class(class))) => {
                (is_unallocated && !class.is_empty()).into()
            }
            (_, Value::Unknown(lack)) => Truth::Unknown(lack),
            _ => Truth::unknown("a register class"),
        }
    }

    /// Whether the last byte of the memory reference `mem` has a valid address too.
    fn is_offsettable(&self, mem: Expr<'_>) -> Truth {
        let address = mem.operand(0);
        if address.code().class() == CodeClass::AutoInc {
            return Truth::False;
        }
        if address.code().class() == CodeClass::Constant || address.code() == Code::LoSum {
            return Truth::True;
        }
        let (base, offset) = base_and_offset(address);
        let last = i64::from(mem.mode().size().unwrap_or(1)) - 1;
        let mut pool = ExprPool::new();
        let base = pool.import(base);
        let offset = pool.int(offset.wrapping_add(last));
        let sum = pool.binary(Code::Plus, address.mode(), base, offset);
        let env = Env { pool: &pool, pattern: None, operands: &[], ..*self };
        env.is_address(Mode::QI, pool.get(sum), self.strictness())
    }
}
