//! The statements that branch.

use rtlssa_cfg::{BlockId, Probability};
use rtlssa_rtl::{Code, ExprId, InsnUid, Mode};

use super::recipe::Statement;
use super::writer::{FIRST_COUNTER, VARIABLES, WIDE_VARIABLES, Writer};

#[derive(Clone, Copy)]
struct Condition {
    code: Code,
    /// A register.
    left: ExprId,
    right: ExprId,
}

impl Writer<'_> {
    pub(super) fn triangle(&mut self, arm: &[Statement]) {
        let condition = self.any_condition();
        self.unless(condition, arm);
    }

    pub(super) fn diamond(&mut self, first: &[Statement], second: &[Statement]) {
        let condition = self.any_condition();
        let outer = self.favourite.replace(self.rng.usize(..VARIABLES));
        self.either(condition, |w| w.statements(first), |w| w.statements(second));
        self.favourite = outer;
    }

    /// Makes the same test twice, or sets a flag in the arms of one branch and tests it in another.
    pub(super) fn retest(&mut self, first: &[Statement], second: &[Statement]) {
        let condition = self.any_condition();
        if self.rng.bool() {
            self.unless(condition, first);
            self.unless(condition, second);
            return;
        }
        let index = self.rng.usize(..WIDE_VARIABLES);
        let flag = self.long_lived(index);
        let zero = self.b.int(0);
        let one = self.b.int(1);
        let set_flag = |writer: &mut Self| {
            writer.statements(first);
            writer.assign(flag, one);
        };
        self.either(condition, set_flag, |writer| writer.assign(flag, zero));
        let code = self.pick(&[Code::Eq, Code::Ne]);
        self.unless(Condition { code, left: flag, right: zero }, second);
    }

    pub(super) fn counted_loop(&mut self, body: &[Statement]) {
        let mode = self.pick(&[self.wide, self.int]);
        let counter = self.register(mode, FIRST_COUNTER + self.counters.len());
        let zero = self.b.int(0);
        let one = self.b.int(1);
        let mut limit = self.b.int(self.rng.i64(2..=8));
        // After allocation, no register is left for a limit.
        if self.one_in(3) && !self.is_allocated() {
            let variable = self.variable(mode);
            let mask = self.b.int(7);
            let low_bits = self.compute(Code::And, variable, mask);
            limit = self.compute(Code::Plus, low_bits, one);
        }
        self.assign(counter, zero);
        let header = self.b.add_block();
        self.b.goto(header);
        self.b.switch_to(header);

        self.counters.push(counter);
        self.statements(body);
        self.counters.pop();

        let next = self.b.binary(Code::Plus, mode, counter, one);
        self.assign(counter, next);
        let code = self.pick(&[Code::Ne, Code::Lt, Code::Ltu]);
        let exit = self.b.add_block();
        self.branch(Condition { code, left: counter, right: limit }, header, exit);
        self.b.switch_to(exit);
    }

    fn any_condition(&mut self) -> Condition {
        use Code::{Eq, Ge, Geu, Gt, Gtu, Le, Leu, Lt, Ltu, Ne};
        let left = self.any_variable();
        let other = self.source(self.mode_of(left));
        if other != left && self.rng.bool() {
            let code = self.pick(&[Eq, Ne, Lt, Ge, Gt, Le, Ltu, Geu, Gtu, Leu]);
            return Condition { code, left, right: other };
        }
        let code = self.pick(&[Eq, Ne, Eq, Ne, Lt, Ge, Gt, Le]);
        Condition { code, left, right: self.small_constant() }
    }

    /// Runs `arm` if `condition` is false.
    fn unless(&mut self, condition: Condition, arm: &[Statement]) {
        let test = self.b.current_block();
        let arm_start = self.b.add_block();
        self.b.switch_to(arm_start);
        self.statements(arm);
        let join = self.b.add_block();
        self.b.goto(join);

        self.b.switch_to(test);
        self.branch(condition, join, arm_start);
        self.b.switch_to(join);
    }

    /// The blocks are added in the order in which GCC would lay them out.
    fn either(
        &mut self,
        condition: Condition,
        if_false: impl FnOnce(&mut Self),
        if_true: impl FnOnce(&mut Self),
    ) {
        let test = self.b.current_block();
        let (false_start, false_end) = self.arm(if_false);
        let (true_start, true_end) = self.arm(if_true);
        let join = self.b.add_block();
        for end in [false_end, true_end] {
            self.b.switch_to(end);
            self.b.goto(join);
        }
        self.b.switch_to(test);
        self.branch(condition, true_start, false_start);
        self.b.switch_to(join);
    }

    /// Returns the first and the last block of the arm.
    fn arm(&mut self, write: impl FnOnce(&mut Self)) -> (BlockId, BlockId) {
        let start = self.b.add_block();
        self.b.switch_to(start);
        write(self);
        (start, self.b.current_block())
    }

    fn branch(&mut self, condition: Condition, taken: BlockId, not_taken: BlockId) {
        let label = self.b.function().ensure_label(taken);
        let test = match self.test_of_flags(condition, label) {
            Some(test) => test,
            None => self.test_of_registers(condition, label),
        };
        self.b.branch(test, Probability::EVEN, taken, not_taken);
    }

    /// Compares the operands into condition codes, if the machine has some.
    fn test_of_flags(&mut self, condition: Condition, label: InsnUid) -> Option<ExprId> {
        let Condition { code, left, right } = condition;
        // Other modes than the plain one may be only for special operands.
        let modes = self.machine.compare_modes.iter().filter(|mode| mode.supports(code, false));
        let mode = modes.map(|mode| mode.mode()).max_by_key(|&mode| mode == Mode::CC)?;
        let zero = self.b.int(0);
        // The machine may have a branch on zero as well, as AArch64 has.
        if self.b.get(right).as_int() == Some(0) && self.one_in(3) {
            let direct = self.b.binary(code, Mode::VOID, left, zero);
            if self.can_branch_on(direct, label) {
                return Some(direct);
            }
        }
        let flags = match self.machine.flags_reg {
            Some(reg) => self.b.reg(mode, reg),
            None if self.is_allocated() => return None,
            None => self.b.pseudo(mode),
        };
        let compare = self.b.binary(Code::Compare, mode, left, right);
        if !self.try_assign(flags, compare) {
            let compare = self.with_register_operands(compare);
            self.b.assign(flags, compare);
        }
        Some(self.b.binary(code, Mode::VOID, flags, zero))
    }

    fn test_of_registers(&mut self, condition: Condition, label: InsnUid) -> ExprId {
        let Condition { code, left, right } = condition;
        let test = self.b.binary(code, Mode::VOID, left, right);
        if self.can_branch_on(test, label) {
            return test;
        }
        let left = self.widened(left);
        let right = self.widened(right);
        self.b.binary(code, Mode::VOID, left, right)
    }

    /// A wide register with the value of `operand`. An extension of the sign keeps both orders.
    fn widened(&mut self, mut operand: ExprId) -> ExprId {
        if ![Mode::VOID, self.wide].contains(&self.mode_of(operand)) {
            operand = self.b.unary(Code::SignExtend, self.wide, operand);
        }
        self.force_reg(self.wide, operand)
    }

    fn can_branch_on(&mut self, test: ExprId, label: InsnUid) -> bool {
        let pc = self.b.nullary(Code::Pc, Mode::VOID);
        let target = self.b.label_ref(Mode::VOID, label);
        let choice = self.b.operation(Code::IfThenElse, Mode::VOID, &[test, target, pc]);
        let jump = self.b.set(pc, choice);
        self.recognize(jump) == Some(jump)
    }
}
