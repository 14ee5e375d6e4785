//! Random expressions, and a function to run them in.

use rtlssa_interp::{Argument, Fault, Interpreter};
use rtlssa_rtl::Code::{self, *};
use rtlssa_rtl::{Arch, ExprId, FunctionBuilder, Mode};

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

/// An x86-64 function under construction, with two registers in each mode and some memory.
pub(crate) struct Sandbox {
    pub(crate) b: FunctionBuilder,
    pub(crate) regs: Vec<ExprId>,
    random: fastrand::Rng,
    /// Reusing these gives the identities equal operands to find.
    made: Vec<ExprId>,
}

impl Sandbox {
    pub(crate) fn new(seed: u64) -> Self {
        let b = FunctionBuilder::new("f", Arch::X86_64.machine());
        let mut this =
            Self { b, regs: Vec::new(), random: fastrand::Rng::with_seed(seed), made: Vec::new() };
        for (offset, name) in [(-32, "r8"), (-16, "dx")] {
            let (argument, slot) = (this.b.named_reg(Mode::TI, name), this.in_frame(offset));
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
        let (frame, offset) = (self.b.named_reg(Mode::DI, "frame"), self.b.int(offset));
        self.b.binary(Plus, Mode::DI, frame, offset)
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
        if self.below(4) != 0 {
            return self.b.binary(code, mode, left, right);
        }
        let name = if matches!(code, Eq | Ne) { "CCZ" } else { "CC" };
        let flags = self.b.binary(Compare, Mode::from_name(name).unwrap(), left, right);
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
        let mut address = self.expr(Mode::DI, depth);
        for (code, value) in [(And, 3), (Plus, 1), (Ashift, 1)] {
            let value = self.b.int(value);
            address = self.b.binary(code, Mode::DI, address, value);
        }
        let base = self.in_frame(-34);
        let address = self.b.binary(Plus, Mode::DI, base, address);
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
                let part = if choice == 1 { self.below(parts.into()) as u32 } else { 0 };
                return self.b.subreg(mode, inner, part * bits(mode) / 8);
            }
        };
        self.b.unary(code, mode, inner)
    }

    /// Checks that wherever `old` has defined bits, `new` has the same. The interpreter may not
    /// see that those of `new` are defined, but junk in their place would show.
    pub(crate) fn assert_refines(mut self, mode: Mode, old: ExprId, new: ExprId) {
        let inputs = [(); 8].map(|()| {
            let [a, b] = [(); 2].map(|()| {
                let mode = self.pick(&MODES);
                Argument::Wide(self.number(mode) as u128)
            });
            // They arrive in `dx` and `r8`, the arguments whose halves have adjacent numbers.
            [0.into(), 0.into(), a, b]
        });
        let result = self.b.named_reg(mode, "ax");
        let insn = self.b.assign(result, old);
        let pattern = self.b.set(result, new);
        self.b.ret(&[result]);
        let before = self.b.finish();
        let mut after = before.clone();
        after.insn_mut(insn).set_pattern(pattern);
        let interpreter = Interpreter::new(&[]);
        for input in &inputs {
            let case = || format!("{}\n{}\n{input:x?}", before.expr(old), before.expr(new));
            let expected = match interpreter.run(&before, input) {
                Ok(outcome) if outcome.undefined_use().is_none() => outcome,
                Err(error) if error.fault() != &Fault::Division => {
                    panic!("{error}\n{}", case())
                }
                _ => continue,
            };
            let found =
                interpreter.run(&after, input).unwrap_or_else(|it| panic!("{it}\n{}", case()));
            let wrong = expected.result().unwrap() ^ found.result().unwrap();
            assert_eq!(wrong & !expected.undefined_bits(), 0, "{}", case());
        }
    }
}
