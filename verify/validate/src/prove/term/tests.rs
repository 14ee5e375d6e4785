//! The normal form, against plain evaluation of the operations as they were written.

use fastrand::Rng;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_smt::{Term as Number, mask};
use rustc_hash::FxHashMap;

use super::{Flag, Op, Shift, Term, Terms};
use crate::prove::lower::operation;

const WIDTHS: [u32; 7] = [1, 8, 16, 32, 32, 64, 128];

/// The bytes that have been written. Any other is a function of its address.
type Bytes = FxHashMap<u32, u8>;

fn read(bytes: &Bytes, address: u128, size: u32, is_big_endian: bool) -> u128 {
    let byte = |index: u32| {
        let address = (address as u32).wrapping_add(index);
        bytes.get(&address).copied().unwrap_or((address.wrapping_mul(0x9e37_79b1) >> 24) as u8)
    };
    let place = |index| 8 * if is_big_endian { size - 1 - index } else { index };
    (0..size).map(|index| u128::from(byte(index)) << place(index)).sum()
}

fn write(bytes: &mut Bytes, address: u128, size: u32, value: u128, is_big_endian: bool) {
    for index in 0..size {
        let place = 8 * if is_big_endian { size - 1 - index } else { index };
        bytes.insert((address as u32).wrapping_add(index), (value >> place) as u8);
    }
}

/// A term, and the value that plain evaluation has given it.
#[derive(Clone, Copy)]
struct Evaluated {
    term: Term,
    value: u128,
}

struct Experiment {
    rng: Rng,
    terms: Terms,
    /// The values of the variables, and of the terms that have been evaluated.
    values: FxHashMap<Term, u128>,
    made: Vec<Evaluated>,
}

impl Experiment {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let terms = Terms::new(rng.bool());
        Self { rng, terms, values: FxHashMap::default(), made: Vec::new() }
    }

    fn number(&mut self, width: u32) -> u128 {
        let rng = &mut self.rng;
        let value = match rng.u8(..6) {
            0 | 1 => rng.u128(..5),
            2 => 1 << rng.u32(..width),
            3 => mask(rng.u32(1..=width)) << rng.u32(..width),
            _ => rng.u128(..),
        };
        (if rng.u8(..4) == 0 { value.wrapping_neg() } else { value }) & mask(width)
    }

    fn variable(&mut self, width: u32, value: u128) -> Evaluated {
        let term = self.terms.variable(width);
        self.values.insert(term, value);
        Evaluated { term, value }
    }

    /// Makes `op` both ways.
    fn apply(&mut self, op: Op, width: u32, operands: &[Evaluated]) -> Evaluated {
        let numbers = operands.iter();
        let numbers =
            numbers.map(|it| Number::constant(self.terms.width(it.term), it.value as i128));
        let value = operation(op, width, &numbers.collect::<Vec<_>>()).as_constant().unwrap();
        let terms: Vec<_> = operands.iter().map(|operand| operand.term).collect();
        let term = self.terms.build(op, width, &terms);
        assert_eq!(self.terms.width(term), width, "{op:?}");
        assert_eq!(self.evaluate(term), value, "{op:?}");
        Evaluated { term, value }
    }

    fn constant(&mut self, width: u32, value: u128) -> Evaluated {
        Evaluated { term: self.terms.constant(width, value), value: value & mask(width) }
    }

    /// A constant, a variable, or one of the last results in the given width.
    fn operand(&mut self, width: u32) -> Evaluated {
        let value = self.number(width);
        if self.rng.u8(..4) == 0 {
            return self.constant(width, value);
        }
        if self.made.len() < 2 || self.rng.u8(..12) == 0 {
            let variable = self.variable(width, value);
            self.made.push(variable);
            return variable;
        }
        let earlier = self.made[self.rng.usize(self.made.len().saturating_sub(5)..self.made.len())];
        let own = self.terms.width(earlier.term);
        if own >= width {
            let start = if self.rng.bool() { 0 } else { self.rng.u32(..=own - width) };
            return self.apply(Op::Extract(start), width, &[earlier]);
        }
        let sign = self.apply(Op::Extract(own - 1), 1, &[earlier]);
        let bit = if self.rng.bool() { sign } else { self.constant(1, 0) };
        let top = self.apply(Op::Fill, width - own, &[bit]);
        self.apply(Op::Concat, width, &[earlier, top])
    }

    fn step(&mut self) {
        let width = WIDTHS[self.rng.usize(..WIDTHS.len())];
        let (a, b) = (self.operand(width), self.operand(width));
        let is_signed = self.rng.bool();
        let result = match self.rng.u8(..16) {
            0..=3 => {
                let factors = [1, 1, u128::MAX, self.number(width)];
                let [first, second] = [(); 2].map(|()| factors[self.rng.usize(..factors.len())]);
                let [zero, first, second] = [0, first, second].map(|it| self.constant(width, it));
                self.apply(Op::Sum, width, &[zero, first, a, second, b])
            }
            4 => self.apply(Op::Multiply, width, &[a, b]),
            5 | 6 => self.apply(Op::And, width, &[a, b]),
            7 => self.apply(Op::Xor, width, &[a, b]),
            8 => self.apply(Op::Not, width, &[a]),
            9 | 10 => {
                let kind = [Shift::Left, Shift::Right, Shift::RightSigned][self.rng.usize(..3)];
                let count = self.rng.u32(..=width).into();
                let count = if self.rng.bool() { b } else { self.constant(width, count) };
                self.apply(Op::Shift(kind), width, &[a, count])
            }
            11 | 12 => {
                let flags = self.apply(Op::Compare, Flag::COUNT, &[a, b]);
                let flag = self.rng.u32(..Flag::COUNT);
                self.apply(Op::Extract(flag), 1, &[flags])
            }
            13 => {
                let test = self.operand(1);
                self.apply(Op::Choose, width, &[test, a, b])
            }
            14 if width <= 64 => self.apply(Op::Concat, 2 * width, &[a, b]),
            14 => self.apply(Op::Remainder { is_signed }, width, &[a, b]),
            _ => self.apply(Op::Divide { is_signed }, width, &[a, b]),
        };
        self.made.push(result);
    }

    fn evaluate(&mut self, term: Term) -> u128 {
        if let Some(value) = self.terms.as_constant(term).or(self.values.get(&term).copied()) {
            return value;
        }
        let (op, width, operands) =
            (self.terms.op(term), self.terms.width(term), self.terms.operands(term));
        let value = if op == Op::Load {
            let (bytes, address) = (self.contents(operands[0]), self.evaluate(operands[1]));
            read(&bytes, address, width / 8, self.terms.is_big_endian())
        } else {
            let number = |operand| {
                Number::constant(self.terms.width(operand), self.evaluate(operand) as i128)
            };
            let numbers: Vec<_> = operands.into_iter().map(number).collect();
            operation(op, width, &numbers).as_constant().unwrap()
        };
        self.values.insert(term, value);
        value
    }

    fn contents(&mut self, memory: Term) -> Bytes {
        if self.terms.op(memory) != Op::Store {
            return Bytes::default();
        }
        let operands = self.terms.operands(memory);
        let mut bytes = self.contents(operands[0]);
        let (address, value) = (self.evaluate(operands[1]), self.evaluate(operands[2]));
        write(
            &mut bytes,
            address,
            self.terms.width(operands[2]) / 8,
            value,
            self.terms.is_big_endian(),
        );
        bytes
    }

    /// Assumes each truth value that has been made, and rewrites all terms by that.
    fn check_rewriting(&mut self) {
        for Evaluated { term, value } in self.made.clone() {
            if self.terms.width(term) == 1 && self.rng.bool() {
                let literal = if value == 1 { term } else { self.terms.not(term) };
                self.terms.assume(literal);
            }
        }
        let mut done = FxHashMap::default();
        for Evaluated { term, value } in self.made.clone() {
            let rewritten = self.terms.rewrite(term, &mut done);
            assert_eq!(self.evaluate(rewritten), value);
        }
    }
}

#[test]
fn the_normal_form_keeps_the_value_of_each_operation() {
    check(1500, |&seed: &u64| {
        let mut experiment = Experiment::new(seed);
        for _ in 0..16 {
            experiment.step();
        }
        experiment.check_rewriting();
    });
}

#[test]
fn a_load_sees_the_last_store_to_each_byte_whichever_pointers_overlap() {
    check(600, |&seed: &u64| {
        let mut it = Experiment::new(seed);
        let is_big_endian = it.terms.is_big_endian();
        // Near zero, so that addresses wrap too.
        let pointers = [(); 3].map(|()| {
            let value = it.rng.u32(..24).wrapping_sub(8).into();
            it.variable(32, value)
        });
        let mut memory = it.terms.apply("memory", 0, &[]);
        let mut bytes = Bytes::default();
        for _ in 0..16 {
            let (pointer, offset) = (pointers[it.rng.usize(..3)], it.rng.i64(-4..8));
            let place = pointer.value.wrapping_add(offset as u128);
            let address = it.terms.offset(pointer.term, offset);
            let size = 1 << it.rng.u32(..4);
            if it.rng.bool() {
                let stored = it.operand(size * 8);
                write(&mut bytes, place, size, stored.value, is_big_endian);
                memory = it.terms.store(memory, address, stored.term);
            } else {
                let span = it.terms.span(address, size);
                let (term, value) =
                    (it.terms.load(memory, span), read(&bytes, place, size, is_big_endian));
                assert_eq!(it.evaluate(term), value);
                it.made.push(Evaluated { term, value });
                it.step();
            }
        }
        let contents = it.contents(memory);
        for address in (-16..32).map(|address: i32| address as u32) {
            let [ours, plain] = [&contents, &bytes].map(|all| read(all, address.into(), 1, false));
            assert_eq!(ours, plain, "the byte at {address}");
        }
        it.check_rewriting();
    });
}

#[test]
fn usual_spellings_of_one_value_are_one_term() {
    let mut terms = Terms::new(false);
    let (x, y) = (terms.variable(64), terms.variable(64));
    let [one, four, up, down] = [1, 4, 32, 28].map(|value| terms.constant(64, value));

    let twice = terms.shift(Shift::Left, x, one);
    assert_eq!(terms.add(twice, x), terms.scale(x, 3));

    let sum = terms.add(x, y);
    let (scaled, low_bits) =
        (terms.shift(Shift::Left, sum, four), terms.constant(64, 0xf_ffff_fff0));
    let raised = terms.shift(Shift::Left, sum, up);
    assert_eq!(terms.and(scaled, low_bits), terms.shift(Shift::Right, raised, down));

    let (low, high) = (terms.low(sum, 32), terms.extract(sum, 32, 32));
    assert_eq!(terms.concat(&[low, high]), sum);

    let difference = terms.subtract(y, x);
    assert_eq!(terms.is_zero(difference), terms.equal(x, y));
}
