//! Random expressions, and a function to run them in.

use std::sync::{Arc, LazyLock};

use rtlssa_interp::{Fault, Interpreter};
use rtlssa_rtl::Code::{self, *};
use rtlssa_rtl::{Arch, ExprId, FunctionBuilder, Machine, Mode, RegNo, RegWidth, arbitrary};

pub(crate) const MODES: [Mode; 5] = [Mode::QI, Mode::HI, Mode::SI, Mode::DI, Mode::TI];
pub(crate) const TESTS: [Code; 10] = [Eq, Ne, Lt, Le, Gt, Ge, Ltu, Leu, Gtu, Geu];
pub(crate) const SHIFTS: [Code; 5] = [Ashift, Lshiftrt, Ashiftrt, Rotate, Rotatert];
pub(crate) const COMMON: [Code; 6] = [Plus, Minus, Mult, And, Ior, Xor];
pub(crate) const RARE: [Code; 14] = [
    Smin, Smax, Umin, Umax, Div, Mod, Udiv, Umod, SsPlus, SsMinus, SsMult, UsPlus, UsMinus, UsMult,
];
pub(crate) const UNARY: [Code; 11] =
    [Abs, Bswap, Bitreverse, Clz, Ctz, Ffs, Clrsb, Popcount, Parity, SsNeg, SsAbs];

pub(crate) fn bits(mode: Mode) -> u32 {
    mode.int_bits().unwrap()
}

/// Those for random functions, m68k, and made-up ones with words of 8 and 16 bits.
fn machines() -> &'static [Arc<Machine>] {
    static MACHINES: LazyLock<Vec<Arc<Machine>>> = LazyLock::new(|| {
        let mut machines = arbitrary::machines().to_vec();
        machines.push(Arch::from_name("m68k").unwrap().machine());
        for (word, is_big_endian) in [(Mode::QI, false), (Mode::HI, false), (Mode::HI, true)] {
            let order = if is_big_endian { "big" } else { "little" };
            let mut machine = Machine::new(format!("{order}_{word}"), word);
            machine.pointer_mode = Mode::SI;
            let pointers = machine.add_regs(["sp", "frame", "result"], RegWidth::Bytes(4));
            machine.stack_pointer = Some(pointers[0]);
            machine.frame_pointer = Some(pointers[1]);
            machine.order.bytes_big_endian = is_big_endian;
            machine.order.words_big_endian = is_big_endian;
            machine.order.reg_words_big_endian = is_big_endian;
            machine.order.float_words_big_endian = is_big_endian;
            machines.push(Arc::new(machine));
        }
        machines
    });
    &MACHINES
}

/// A function under construction for one of those machines, with two registers in each mode and
/// some memory.
pub(crate) struct Sandbox {
    pub(crate) b: FunctionBuilder,
    pub(crate) machine: Arc<Machine>,
    inputs: [RegNo; 2],
    pub(crate) regs: Vec<ExprId>,
    random: fastrand::Rng,
    /// Reusing these gives the identities equal operands to find.
    made: Vec<ExprId>,
}

impl Sandbox {
    pub(crate) fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let machine = random.choice(machines()).unwrap().clone();
        let mut b = FunctionBuilder::new("f", machine.clone());
        let inputs = [(); 2].map(|()| b.function().new_pseudo());
        let mut this = Self { b, machine, inputs, regs: Vec::new(), random, made: Vec::new() };
        for (offset, input) in [-32, -16].into_iter().zip(inputs) {
            let (argument, slot) = (this.b.reg(Mode::TI, input), this.in_frame(offset));
            let whole = this.b.mem(Mode::TI, slot);
            this.b.assign(whole, argument);
            for mode in MODES {
                let (reg, part) = (this.b.pseudo(mode), this.b.mem(mode, slot));
                this.b.assign(reg, part);
                this.regs.push(reg);
            }
        }
        this
    }

    fn in_frame(&mut self, offset: i64) -> ExprId {
        let pointer = self.machine.pointer_mode;
        let frame = self.b.reg(pointer, self.machine.frame_pointer.unwrap());
        let offset = self.b.int(offset);
        self.b.binary(Plus, pointer, frame, offset)
    }

    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        self.random.u64(..bound)
    }

    pub(crate) fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.random.usize(..items.len())]
    }

    /// Mostly one with a pattern: small, a power of two, or a run of ones.
    pub(crate) fn number(&mut self, mode: Mode) -> i128 {
        let [low, high] = [(); 2].map(|()| 1u128 << self.below(bits(mode).into()));
        let noise = self.random.u128(..);
        let small = noise % 4;
        let choices =
            [small, small, !small, low, low - 1, !low, high.wrapping_sub(low), 255, noise];
        (self.pick(&choices) as i128) << (128 - bits(mode)) >> (128 - bits(mode))
    }

    pub(crate) fn constant(&mut self, mode: Mode) -> ExprId {
        let value = self.number(mode);
        self.b.wide_int(value)
    }

    fn one_of(&mut self, mut candidates: Vec<ExprId>, mode: Mode) -> Option<ExprId> {
        candidates.retain(|&it| self.b.get(it).mode() == mode);
        self.random.choice(candidates)
    }

    fn operand(&mut self, mode: Mode, depth: u32) -> ExprId {
        if self.below(3) == 0 { self.constant(mode) } else { self.expr(mode, depth) }
    }

    fn test(&mut self, mode: Mode, depth: u32) -> ExprId {
        let (code, of) = (self.pick(&[&TESTS[..], &[Eq, Ne, Eq, Ne]].concat()), self.pick(&MODES));
        let (left, zero) = (self.expr(of, depth), self.b.int(0));
        let right = if self.below(3) == 0 { zero } else { self.operand(of, depth) };
        let modes = self.machine.compare_modes.iter().filter(|it| it.supports(code, false));
        let modes: Vec<_> = modes.map(|it| it.mode()).collect();
        if self.below(4) != 0 || modes.is_empty() {
            return self.b.binary(code, mode, left, right);
        }
        let flags_mode = self.pick(&modes);
        let flags = self.b.binary(Compare, flags_mode, left, right);
        self.b.binary(code, mode, flags, zero)
    }

    /// An expression that has the mode `mode`, and so is no constant.
    pub(crate) fn expr(&mut self, mode: Mode, depth: u32) -> ExprId {
        let known = if self.below(4) == 0 { &self.made } else { &self.regs }.clone();
        if depth == 0 || self.below(8) == 0 {
            return self
                .one_of(known, mode)
                .or_else(|| self.one_of(self.regs.clone(), mode))
                .unwrap();
        }
        let expr = self.operation(mode, depth - 1);
        self.made.push(expr);
        expr
    }

    fn operation(&mut self, mode: Mode, depth: u32) -> ExprId {
        let width = u64::from(bits(mode));
        let (code, operands) = match self.below(24) {
            0..9 => {
                (self.pick(&COMMON), vec![self.operand(mode, depth), self.operand(mode, depth)])
            }
            9 => (self.pick(&RARE), vec![self.operand(mode, depth), self.operand(mode, depth)]),
            10..13 => {
                let counts = [self.below(width), 1, 3, width / 2, width - 8, width - 1];
                let count = self.pick(&counts) as i64;
                let code = self.pick(&[&SHIFTS[..], &SHIFTS[..3]].concat());
                (code, vec![self.operand(mode, depth), self.b.int(count)])
            }
            13..15 => (self.pick(&[Neg, Not]), vec![self.operand(mode, depth)]),
            15 => (self.pick(&UNARY), vec![self.expr(mode, depth)]),
            16 | 17 => return self.test(mode, depth),
            18 => {
                let test = self.test(Mode::VOID, depth);
                (IfThenElse, vec![test, self.operand(mode, depth), self.operand(mode, depth)])
            }
            19 if self.below(2) == 0 => {
                let start = self.below(width);
                let size = 1 + self.below(width - start);
                let [size, start] = [size, start].map(|it| self.b.int(it as i64));
                (self.pick(&[ZeroExtract, SignExtract]), vec![self.expr(mode, depth), size, start])
            }
            19 => return self.load(mode, depth),
            _ => return self.conversion(mode, depth),
        };
        self.b.operation(code, mode, &operands)
    }

    /// From `frame - 34 + ((x & 3) + 1 << 1)`.
    fn load(&mut self, mode: Mode, depth: u32) -> ExprId {
        let pointer = self.machine.pointer_mode;
        let mut address = self.expr(pointer, depth);
        for (code, value) in [(And, 3), (Plus, 1), (Ashift, 1)] {
            let value = self.b.int(value);
            address = self.b.binary(code, pointer, address, value);
        }
        let base = self.in_frame(-34);
        let address = self.b.binary(Plus, pointer, base, address);
        self.b.mem(mode, address)
    }

    fn conversion(&mut self, mode: Mode, depth: u32) -> ExprId {
        let from = self.pick(&MODES);
        let inner = self.expr(from, depth);
        let (parts, is_subreg) = (bits(from) / bits(mode), self.b.get(inner).code() == Subreg);
        let code = match (parts, self.below(6)) {
            (1, _) => return inner,
            (0, 0) if !is_subreg => return self.b.subreg(mode, inner, 0),
            (0, _) => self.pick(&[ZeroExtend, SignExtend]),
            (_, 0) => Truncate,
            (_, choice) => {
                let low = if self.machine.order.bytes_big_endian { parts - 1 } else { 0 };
                let part = if choice == 1 { self.below(parts.into()) as u32 } else { low };
                return self.b.subreg(mode, inner, part * bits(mode) / 8);
            }
        };
        self.b.unary(code, mode, inner)
    }

    /// The interpreter needs words of 32 bits or more. No value here depends on their size, so the
    /// insns so far move to a machine that has such words and is otherwise the same.
    fn widen_words(&mut self, exprs: [ExprId; 2]) -> [ExprId; 2] {
        if bits(self.machine.word_mode) >= 32 {
            return exprs;
        }
        let machine = Arc::make_mut(&mut self.machine);
        machine.word_mode = Mode::SI;
        machine.int_results = Vec::from_iter(machine.find_reg("result"));
        let wider = FunctionBuilder::new("f", self.machine.clone());
        let narrow = std::mem::replace(&mut self.b, wider).finish();
        while self.b.function().reg_bound() < narrow.reg_bound() {
            self.b.function().new_pseudo();
        }
        for insn in narrow.chain().filter(|insn| insn.kind().is_real()) {
            let pattern = self.b.import(insn.pattern());
            self.b.emit(pattern);
        }
        exprs.map(|expr| self.b.import(narrow.expr(expr)))
    }

    /// Checks that wherever `old` has defined bits, `new` has the same. The interpreter may not
    /// see that those of `new` are defined, but junk in their place would show.
    pub(crate) fn assert_refines(mut self, mode: Mode, old: ExprId, new: ExprId) {
        let [old, new] = self.widen_words([old, new]);
        // The function returns a word of the value, from a place that each input picks.
        let word = self.machine.word_mode;
        let (value, place) = (self.b.pseudo(mode), self.b.function().new_pseudo());
        let inputs = [(); 8].map(|()| {
            let [a, b] = self.inputs.map(|reg| {
                let mode = self.pick(&MODES);
                (reg, self.number(mode) as u128)
            });
            let words = bits(mode).div_ceil(bits(word));
            [a, b, (place, u128::from(bits(word)) * u128::from(self.below(words.into())))]
        });
        let insn = self.b.assign(value, old);
        let pattern = self.b.set(value, new);
        let wide = if mode == Mode::TI { value } else { self.b.unary(ZeroExtend, Mode::TI, value) };
        let place = self.b.reg(Mode::SI, place);
        let shifted = self.b.binary(Lshiftrt, Mode::TI, wide, place);
        let picked = self.b.unary(Truncate, word, shifted);
        let result = self.b.reg(word, self.machine.int_results[0]);
        self.b.assign(result, picked);
        self.b.ret(&[result]);
        let before = self.b.finish();
        let mut after = before.clone();
        after.insn_mut(insn).set_pattern(pattern);
        for input in &inputs {
            let (name, old, new) = (&self.machine.name, before.expr(old), before.expr(new));
            let case = || format!("{name}\n{old}\n{new}\n{input:x?}");
            let mut interpreter = Interpreter::new(&[]);
            for &(reg, bits) in input {
                interpreter = interpreter.with_register(reg, bits);
            }
            let expected = match interpreter.run(&before, &[]) {
                Ok(outcome) if outcome.undefined_use().is_none() => outcome,
                Err(error) if error.fault() != &Fault::Division => {
                    panic!("{error}\n{}", case())
                }
                _ => continue,
            };
            let found =
                interpreter.run(&after, &[]).unwrap_or_else(|it| panic!("{it}\n{}", case()));
            let wrong = expected.result().unwrap() ^ found.result().unwrap();
            assert_eq!(wrong & !expected.undefined_bits(), 0, "{}", case());
        }
    }
}
