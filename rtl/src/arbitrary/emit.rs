//! The insns that the steps of a recipe stand for.

use std::sync::Arc;

use rtlssa_cfg::{BlockId, EdgeFlags, Probability, Quality};

use super::{BUFFER, BUFFER_SIZE, Operation, Step};
use crate::{
    Code, ExprId, FunctionBuilder, InsnId, Machine, Mode, RegKind, RegNo, RegNoteKind, RtxFlags,
    Symbol, SymbolFlags,
};

pub(super) struct Emitter {
    pub(super) b: FunctionBuilder,
    allow_undefined: bool,
    machine: Arc<Machine>,
    word: Mode,
    /// Four pseudos, two hard registers that calls keep, and one that they destroy.
    variables: [ExprId; 7],
    /// A pseudo that is set once, to the first argument.
    invariant: ExprId,
    /// A pseudo that is set once, to one more.
    invariant_plus_one: ExprId,
    /// A pseudo of two words.
    wide: ExprId,
    /// The two registers that calls keep, as one value.
    saved_pair: ExprId,
    buffer: ExprId,
    landing_pads: i64,
}

impl Emitter {
    pub(super) fn new(machine: Arc<Machine>, allow_undefined: bool) -> Self {
        let mut b = FunctionBuilder::new("random", machine.clone());
        let word = machine.word_mode;
        let two_words = Mode::int(16 * machine.word_size()).expect("a word has at most 64 bits");
        let [p0, p1, p2, p3, invariant, invariant_plus_one, buffer] =
            [(); 7].map(|()| b.pseudo(word));
        let pair = saved_pair(&machine, two_words);
        let hard_regs = [pair, RegNo(pair.0 + 1), spare_argument(&machine)];
        let [saved, also_saved, lost] = hard_regs.map(|reg| b.reg(word, reg));
        let [first, second] = [0, 1].map(|index| b.reg(word, machine.int_args[index]));
        let (wide, saved_pair) = (b.pseudo(two_words), b.reg(two_words, pair));
        let variables = [p0, p1, p2, p3, saved, also_saved, lost];
        let address = b.symbol(word, Symbol::new(BUFFER, SymbolFlags::EXTERNAL));
        for (dest, src) in [(invariant, first), (p0, first), (p1, second), (buffer, address)] {
            b.assign(dest, src);
        }
        if !allow_undefined {
            for (value, &dest) in (1..).zip(variables[2..].iter().chain([&wide])) {
                let value = b.int(value);
                b.assign(dest, value);
            }
        }
        let one = b.int(1);
        let mut emitter = Self {
            b,
            allow_undefined,
            machine,
            word,
            variables,
            invariant,
            invariant_plus_one,
            wide,
            saved_pair,
            buffer,
            landing_pads: 0,
        };
        emitter.arithmetic(invariant_plus_one, Code::Plus, invariant, one);
        emitter
    }

    fn operand(&self, choice: u8) -> ExprId {
        let index = usize::from(choice) % (self.variables.len() + 1);
        self.variables.get(index).copied().unwrap_or(self.invariant)
    }

    pub(super) fn step(&mut self, &Step { operation, dest, operands: [x, y], .. }: &Step) {
        let dest = pick(&self.variables, dest);
        let (left, right) = (self.operand(x), self.operand(y));
        let constant = self.b.int(i64::from(y as i8));
        let code =
            pick(&[Code::Plus, Code::Minus, Code::Xor, Code::And, Code::Ior, Code::Mult], x / 8);
        match operation {
            Operation::Constant => _ = self.b.assign(dest, constant),
            Operation::Copy => _ = self.b.assign(dest, left),
            Operation::Arithmetic => _ = self.arithmetic(dest, code, left, right),
            Operation::Temporary => {
                let temporary = self.b.pseudo(self.word);
                self.arithmetic(temporary, Code::Plus, left, constant);
                self.arithmetic(dest, code, temporary, right);
            }
            Operation::Load => {
                let slot = self.slot(right, y);
                self.b.assign(dest, slot);
            }
            Operation::Store => {
                let slot = self.slot(right, y);
                self.b.assign(slot, left);
            }
            Operation::LowPart => {
                let byte = self.low_byte(dest);
                let part = self.b.unary(Code::StrictLowPart, Mode::VOID, byte);
                self.b.assign(part, constant);
            }
            Operation::BitField => {
                let eight = self.b.int(8);
                let field = self.b.operation(Code::ZeroExtract, self.word, &[dest, eight, eight]);
                self.b.assign(field, left);
            }
            Operation::Word => {
                let offsets = [0, self.machine.word_size()];
                let words = offsets.map(|byte| self.b.subreg(self.word, self.wide, byte));
                self.b.assign(pick(&words, y), left);
                self.b.assign(dest, pick(&words, y / 2));
            }
            Operation::Pair => {
                let ends = [self.saved_pair, self.wide];
                self.b.assign(pick(&ends, y), pick(&ends, y ^ 1));
            }
            Operation::Conditional => {
                let condition = self.compare(left, right, x);
                let copy = self.b.set(dest, left);
                let pattern = self.b.binary(Code::CondExec, Mode::VOID, condition, copy);
                self.b.emit(pattern);
            }
            Operation::PushPop => {
                let sp = self.b.reg(self.word, self.machine.stack_pointer.expect("it has a stack"));
                let [pushed, popped] = [Code::PreDec, Code::PostInc].map(|code| {
                    let address = self.b.unary(code, self.word, sp);
                    self.b.mem(self.word, address)
                });
                self.b.assign(pushed, left);
                self.b.assign(dest, popped);
            }
            Operation::Call => {
                let kinds = [
                    ("ordinary", RtxFlags::empty()),
                    ("pure", RtxFlags::RETURN_VAL),
                    ("const", RtxFlags::UNCHANGING),
                ];
                let (callee, flags) = pick(&kinds, y);
                let call = self.call(callee, left);
                self.b.function().insn_mut(call).set_flags(flags);
                self.take_result(dest, self.machine.int_results[0]);
            }
            Operation::ThrowingCall => self.throwing_call(dest, left, pick(&self.variables, y)),
            Operation::Debug => _ = self.b.debug_bind("x", left),
            Operation::Equal => self.add_with_note(dest, left, i64::from(y as i8)),
            Operation::Clobber => {
                let pattern = self.b.clobber(dest);
                self.b.emit(pattern);
                self.restore(dest);
            }
        }
    }

    /// Gives a value to a variable that has lost its own, unless it may stay undefined.
    fn restore(&mut self, variable: ExprId) {
        if !self.allow_undefined {
            self.b.assign(variable, self.invariant);
        }
    }

    fn arithmetic(&mut self, dest: ExprId, code: Code, left: ExprId, right: ExprId) -> InsnId {
        let value = self.b.binary(code, self.word, left, right);
        let Some(flags) = self.machine.flags_reg else { return self.b.assign(dest, value) };
        let flags = self.b.reg(Mode::CC, flags);
        let effects = [self.b.set(dest, value), self.b.clobber(flags)];
        let pattern = self.b.parallel(&effects);
        self.b.emit(pattern)
    }

    /// A new pseudo that holds `value & mask`.
    fn masked(&mut self, value: ExprId, mask: usize) -> ExprId {
        let result = self.b.pseudo(self.word);
        let mask = self.b.int(mask as i64);
        self.arithmetic(result, Code::And, value, mask);
        result
    }

    fn low_byte(&mut self, variable: ExprId) -> ExprId {
        match self.b.get(variable).as_reg() {
            Some(reg) if self.machine.is_hard(reg) => self.b.reg(Mode::QI, reg),
            _ => self.b.lowpart_subreg(Mode::QI, variable).expect("the byte order is known"),
        }
    }

    /// A word of the buffer, at a fixed place or at one that `index` decides.
    fn slot(&mut self, index: ExprId, choice: u8) -> ExprId {
        let offset = match usize::from(choice) & (2 * BUFFER_SIZE - 8) {
            0 => return self.b.mem(self.word, self.buffer),
            fixed if fixed < BUFFER_SIZE => self.b.int(fixed as i64),
            _ => self.masked(index, BUFFER_SIZE - 8),
        };
        let address = self.b.binary(Code::Plus, self.word, self.buffer, offset);
        self.b.mem(self.word, address)
    }

    /// Returns a test of the operands, through condition codes if the machine has them.
    fn compare(&mut self, left: ExprId, right: ExprId, choice: u8) -> ExprId {
        let code =
            pick(&[Code::Lt, Code::Ne, Code::Geu, Code::Eq, Code::Gt, Code::Ltu], choice / 8);
        let mut modes = self.machine.compare_modes.iter();
        let Some(mode) = modes.rfind(|mode| mode.supports(code, false)).map(|mode| mode.mode())
        else {
            return self.b.binary(code, Mode::VOID, left, right);
        };
        let flags = match self.machine.flags_reg {
            Some(flags) => self.b.reg(mode, flags),
            None => self.b.pseudo(mode),
        };
        let zero = self.b.int(0);
        let difference = self.b.binary(Code::Compare, mode, left, right);
        self.b.assign(flags, difference);
        self.b.binary(code, Mode::VOID, flags, zero)
    }

    fn add_with_note(&mut self, dest: ExprId, left: ExprId, amount: i64) {
        // A note may not name the register that its insn sets.
        let (source, named, excess) = if left == dest || left == self.invariant {
            (self.invariant_plus_one, self.invariant, 1)
        } else {
            let copy = self.b.pseudo(self.word);
            self.b.assign(copy, left);
            (copy, left, 0)
        };
        let step = self.b.int(amount);
        let total = self.b.int(amount + excess);
        let insn = self.arithmetic(dest, Code::Plus, source, step);
        let value = self.b.binary(Code::Plus, self.word, named, total);
        self.b.function().insn_mut(insn).add_note(RegNoteKind::Equal, value);
    }

    fn call(&mut self, callee: &str, argument: ExprId) -> InsnId {
        let regs = [self.machine.int_args[0], self.machine.int_results[0]];
        let [first, result] = regs.map(|reg| self.b.reg(self.word, reg));
        self.b.assign(first, argument);
        self.b.call(callee, &[first], Some(result))
    }

    /// Takes what a call returned or threw in `reg`.
    fn take_result(&mut self, dest: ExprId, reg: RegNo) {
        let [.., lost] = self.variables;
        let result = self.b.reg(self.word, reg);
        self.restore(lost);
        self.b.assign(dest, result);
    }

    fn throwing_call(&mut self, result: ExprId, argument: ExprId, exception: ExprId) {
        let call = self.call("throwing", argument);
        let caller = self.b.current_block();
        let [returned, pad, join] = [(); 3].map(|()| self.b.add_block());
        self.b.goto(returned);
        self.landing_pads += 1;
        let region = self.b.int(self.landing_pads);
        let func = self.b.function();
        func.insn_mut(call).add_note(RegNoteKind::EhRegion, region);
        func.ensure_label(pad);
        let flags = EdgeFlags::EH | EdgeFlags::ABNORMAL | EdgeFlags::ABNORMAL_CALL;
        let edge = func.add_edge(caller, pad, flags);
        func.edge_mut(edge).probability = Some(Probability::NEVER);
        let (value, thrown) = (self.machine.int_results[0], self.machine.eh_data[0]);
        for (block, dest, reg) in [(returned, result, value), (pad, exception, thrown)] {
            self.b.switch_to(block);
            self.take_result(dest, reg);
            self.b.goto(join);
        }
        self.b.switch_to(join);
    }

    pub(super) fn finish_block(&mut self, succs: &[BlockId], [x, y]: [u8; 2]) {
        let (left, right) = (pick(&self.variables, x), self.operand(y));
        match *succs {
            [] => _ = self.b.trap(),
            [only] => self.b.goto(only),
            [taken, not_taken] => {
                let condition = self.compare(left, right, y);
                let odds =
                    Probability::new(Probability::BASE / 4 * pick(&[1, 2, 3], x), Quality::Guessed);
                self.b.branch(condition, odds, taken, not_taken);
            }
            _ => {
                let size = succs.len().next_power_of_two();
                let table: Vec<_> = succs.iter().copied().cycle().take(size).collect();
                let index = self.masked(left, size - 1);
                self.b.switch(index, &table);
            }
        }
    }

    /// Returns a sum of some variables. The others are dead at the end.
    pub(super) fn finish_function(&mut self) {
        let [first, second, third, ..] = self.variables;
        let result = self.b.reg(self.word, self.machine.int_results[0]);
        self.arithmetic(first, Code::Plus, first, second);
        self.arithmetic(result, Code::Plus, first, third);
        self.b.ret(&[result]);
    }
}

/// The first of two general registers that calls keep, and that hold a value of `mode` together.
fn saved_pair(machine: &Machine, mode: Mode) -> RegNo {
    let is_free = |reg: RegNo| {
        machine.callee_saved.contains(reg)
            && machine.hard_reg(reg).is_some_and(|hard| hard.kind == RegKind::General)
            && !machine.fixed_regs.contains(reg)
            && !machine.int_args.contains(&reg)
            && machine.hard_frame_pointer != Some(reg)
    };
    let mut regs = machine.callee_saved.iter();
    regs.find(|&reg| reg.range(2).all(is_free) && machine.can_hold(reg, mode))
        .expect("calls keep a pair of registers")
}

/// A register that calls destroy, and that has no other role in the function.
fn spare_argument(machine: &Machine) -> RegNo {
    let mut regs = machine.int_args.iter().copied().take(5).skip(2);
    regs.rfind(|&reg| machine.call_abis[0].clobbered.contains(reg))
        .expect("calls clobber three registers of arguments")
}

fn pick<T: Copy>(choices: &[T], choice: u8) -> T {
    choices[usize::from(choice) % choices.len()]
}
