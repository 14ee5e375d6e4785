//! Random loops of two counters and up to three exits, at each width, against the interpreter.

use fastrand::Rng;
use rtlssa_interp::Data;
use rtlssa_loops::Width;
use rtlssa_oracle::Choices;
use rtlssa_rtl::Function;

use super::analyze;
use super::program::{CODES, Program, argument, int, reg};
use super::watch::check_run;

const ARGUMENTS: usize = 4;

struct Maker {
    rng: Rng,
    mode: &'static str,
    width: Width,
    /// How the counters are kept in wide registers, if they are.
    extension: Option<&'static str>,
    /// Numbers cluster around this, so that wide loops end soon.
    anchor: i128,
    /// Of four operands, how many are constants.
    constants: i128,
}

impl Maker {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (mode, bits) = rng.one_of(&[("QI", 8), ("QI", 8), ("HI", 16), ("SI", 32), ("DI", 64)]);
        let extension = rng.one_of(&[None, Some("sign_extend"), Some("zero_extend")]);
        let any = rng.u64(..).into();
        let (anchor, constants) = (rng.one_of(&[0, 0, 1 << (bits - 1), any]), rng.i128(0..5));
        let width = Width::new(bits).unwrap();
        let extension = if bits < 64 { extension } else { None };
        Self { rng, mode, width, extension, anchor, constants }
    }

    fn number(&mut self) -> i128 {
        let (any, near) = (self.rng.u64(..).into(), self.rng.i128(0..9) - 4);
        let around = self.anchor + self.rng.i128(0..200) - 100;
        let number = self.rng.one_of(&[any, near, self.anchor + near, around, around]);
        self.width.signed(number as u128)
    }

    fn operand(&mut self, mode: &str, constant: i128) -> String {
        match self.rng.i128(0..4) < self.constants {
            true => int(constant),
            false => argument(mode, self.rng.usize(..ARGUMENTS)),
        }
    }

    fn low(&self, counter: u32) -> String {
        match self.extension {
            Some(_) => format!("(subreg:{} {} 0)", self.mode, reg("DI", counter)),
            None => reg(self.mode, counter),
        }
    }

    fn assign(&self, program: &mut Program, counter: u32, value: &str) {
        let narrow = reg(self.mode, counter + 10);
        program.set(&narrow, value);
        match self.extension {
            Some(code) => program.set(&reg("DI", counter), &format!("({code}:DI {narrow})")),
            None => program.set(&reg(self.mode, counter), &narrow),
        };
    }

    fn step(&mut self, program: &mut Program, counter: u32) {
        let (mode, own, any) = (self.mode, self.low(counter), self.number());
        let (small, step) = (
            int(1 + self.rng.i128(0..3)),
            self.rng.one_of(&[1, 1, -1, -1, 2, -2, 3, -4, 6, -7, any]),
        );
        let value = match self.rng.i128(0..16) {
            0 => format!("({}:{mode} {own} {small})", self.rng.one_of(&["lshiftrt", "ashiftrt"])),
            1 => format!("({}:{mode} {own} {small})", self.rng.one_of(&["ashift", "mult", "udiv"])),
            2 => format!("(plus:{mode} {own} {})", self.low(3 - counter)),
            3 => self.low(3 - counter),
            4 | 5 => format!("(plus:{mode} {own} {})", self.operand(mode, step)),
            _ => format!("(plus:{mode} {own} {})", int(step)),
        };
        self.assign(program, counter, &value);
    }

    fn test(&mut self, program: &mut Program, label: u32) {
        let is_wide = self.extension.is_some() && self.rng.i128(0..3) > 0;
        let mode = if is_wide { "DI" } else { self.mode };
        let [own, other] = self.rng.one_of(&[[1, 2], [1, 2], [2, 1]]);
        let [mut own, other] = [own, other]
            .map(|counter| if is_wide { reg(mode, counter) } else { self.low(counter) });
        if self.rng.one_in(5) {
            let code = self.rng.one_of(&["plus", "plus", "mult", "and", "lshiftrt"]);
            own = format!("({code}:{mode} {own} {})", int(self.rng.one_of(&[1, 2, 3, 4, 7])));
            if self.rng.one_in(2) {
                own = format!("(and:{mode} {own} {})", int(self.rng.one_of(&[-4, -2, 6, 28, 126])));
            }
        }
        let number = self.number() + if is_wide { self.rng.one_of(&[0, 0, 256]) } else { 0 };
        let bound = if self.rng.one_in(5) { other } else { self.operand(mode, number) };
        program.jump_if(self.rng.one_of(&CODES), &own, &bound, label);
    }

    fn build(&mut self) -> Function {
        let (program, [head, done]) = (&mut Program::default(), [1, 2]);
        for counter in [1, 2] {
            let number = self.number();
            let first = self.operand(self.mode, number);
            self.assign(program, counter, &first);
        }
        for _ in 0..self.rng.usize(..3) {
            self.test(program, done);
        }
        program.label(head);
        for counter in [1, 2] {
            match self.rng.i128(0..8) {
                0 | 1 => self.test(program, done),
                2 => {
                    self.test(program, done + counter);
                    self.test(program, done);
                    program.label(done + counter);
                }
                _ => {}
            }
            self.step(program, counter);
        }
        self.test(program, head);
        program.label(done).finish()
    }
}

fn check_loops(count: u64) {
    let (data, mut confirmed) = (Data::default(), 0);
    for mut maker in (0..count).map(Maker::new) {
        analyze(&maker.build(), |scev| {
            for _ in 0..6 {
                let values = [(); ARGUMENTS].map(|()| maker.number() as u64);
                confirmed += check_run(scev, &data, &values, 2500).len() as u64;
            }
        });
    }
    println!("{confirmed} runs of {count} loops ended as a count said");
    assert!(confirmed > count);
}

#[test]
fn random_loops() {
    check_loops(4000);
}

#[test]
#[ignore = "takes a minute"]
fn long_random_loops() {
    check_loops(100_000);
}
