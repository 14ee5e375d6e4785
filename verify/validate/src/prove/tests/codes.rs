//! The meaning of each code, against the interpreter.
//!
//! A function computes one expression of `a` and `b`, and traps unless those have given values. It must
//! be proved to return what the interpreter gets, and must not be proved to return anything else.

use fastrand::Rng;
use rtlssa_interp::{Interpreter, Unit};
use rtlssa_rtl::{Arch, Function, Reader};

use crate::prove::prove;

const SAMPLES: u32 = 3;
const UNARY: &str = "neg not abs bswap bitreverse";
const BINARY: &str = "plus minus mult and ior xor smin smax umin umax div udiv mod umod \
                      ashift ashiftrt lshiftrt rotate rotatert smul_highpart umul_highpart";
const COMPARISONS: &str = "eq ne lt le gt ge ltu leu gtu geu";

struct Bench {
    arch: Arch,
    rng: Rng,
    /// How many results have been compared.
    compared: usize,
}

impl Bench {
    fn new(arch: &str) -> Self {
        Self { arch: Arch::from_name(arch).unwrap(), rng: Rng::with_seed(0), compared: 0 }
    }

    /// The registers 1001 and 1002 hold `values`, and `body` leaves its result in 1000.
    fn function(&self, values: [i64; 2], body: &[String]) -> Function {
        let machine = self.arch.machine();
        let mut patterns = Vec::new();
        for (index, value) in values.into_iter().enumerate() {
            let argument = format!("(reg:DI {})", machine.int_args[index].0);
            patterns.push(format!("(trap_if (ne {argument} (const_int {value})) (const_int 0))"));
            patterns.push(format!("(set (reg:DI {}) {argument})", 1001 + index));
        }
        patterns.extend_from_slice(body);
        let result = format!("(reg/i:DI {})", machine.int_results[0].0);
        patterns.extend([format!("(set {result} (reg:DI 1000))"), format!("(use {result})")]);
        let mut text = String::new();
        for (pattern, uid) in patterns.iter().zip(1..) {
            let next = if uid == patterns.len() { 0 } else { uid + 1 };
            text += &format!("(insn {uid} {} {next} 2 {pattern} -1 (nil))\n", uid - 1);
        }
        let mut reader = Reader::new(text.as_bytes()).with_machine(machine);
        reader.next().unwrap().unwrap().parse().unwrap()
    }

    fn value(&mut self) -> i64 {
        let rng = &mut self.rng;
        match rng.u8(..5) {
            0 | 1 => rng.i64(-2..9),
            2 => (-1 << [7, 15, 31, 63][rng.usize(..4)]) ^ rng.i64(-1..=0),
            _ => rng.i64(..),
        }
    }

    fn check(&mut self, body: &[String]) {
        for _ in 0..SAMPLES {
            let values = [self.value(), self.value()];
            let original = [self.function(values, body)];
            let run = Interpreter::new(&original).run(&original[0], &values.map(Into::into));
            let Ok(outcome) = run else { continue };
            if outcome.undefined_bits() != 0 {
                continue;
            }
            let result = outcome.result().unwrap() as i64;
            let is_proved_to_give = |result: i64| {
                let revised =
                    self.function(values, &[format!("(set (reg:DI 1000) (const_int {result}))")]);
                prove(&original[0], &revised, &[], &Unit::new(), None).is_ok()
            };
            let case = format!("{:?}: {body:?} of {values:?} is {result}", self.arch);
            assert!(is_proved_to_give(result), "{case}");
            assert!(!is_proved_to_give(result ^ 1), "{case}");
            self.compared += 1;
        }
    }

    /// Checks `expr`, which has `mode`.
    fn check_value(&mut self, mode: &str, expr: &str) {
        let value = if mode == "DI" { expr.to_owned() } else { format!("(zero_extend:DI {expr})") };
        self.check(&[format!("(set (reg:DI 1000) {value})")]);
    }

    /// The low part of one of the two values.
    fn operand(&self, mode: &str, reg: u32) -> String {
        let size = size_of(mode);
        let byte = if self.arch.machine().order.bytes_big_endian { 8 - size } else { 0 };
        if mode == "DI" {
            format!("(reg:DI {reg})")
        } else {
            format!("(subreg:{mode} (reg:DI {reg}) {byte})")
        }
    }
}

fn size_of(mode: &str) -> u32 {
    rtlssa_rtl::Mode::from_name(mode).unwrap().size().unwrap()
}

const MACHINES: [&str; 4] = ["x86_64", "aarch64", "riscv64", "s390x"];

#[test]
fn arithmetic_and_comparisons() {
    for arch in MACHINES {
        let mut bench = Bench::new(arch);
        for mode in ["QI", "HI", "SI", "DI"] {
            let (a, b) = (bench.operand(mode, 1001), bench.operand(mode, 1002));
            for code in UNARY.split(' ') {
                bench.check_value(mode, &format!("({code}:{mode} {a})"));
            }
            for code in BINARY.split_whitespace().chain(COMPARISONS.split(' ')) {
                bench.check_value(mode, &format!("({code}:{mode} {a} {b})"));
                bench.check_value(mode, &format!("({code}:{mode} {a} (const_int 5))"));
            }
            bench.check_value(
                mode,
                &format!("(if_then_else:{mode} (lt {a} {b}) {a} (const_int -3))"),
            );
            if mode != "DI" {
                bench.check_value("DI", &format!("(sign_extend:DI {a})"));
                bench.check_value(mode, &format!("(truncate:{mode} (reg:DI 1001))"));
            }
        }
        assert!(bench.compared > 700, "{arch}: {}", bench.compared);
    }
}

#[test]
fn condition_codes() {
    for arch in ["x86_64", "aarch64", "s390x"] {
        let mut bench = Bench::new(arch);
        let machine = bench.arch.machine();
        for own in &machine.compare_modes {
            let flags = format!("(reg:{} {})", own.mode(), machine.flags_reg.unwrap().0);
            for (b, is_zero) in [("(reg:DI 1002)", false), ("(const_int 0)", true)] {
                let codes =
                    COMPARISONS.split(' ').map(|name| rtlssa_rtl::Code::from_name(name).unwrap());
                for code in codes.filter(|&code| own.supports(code, is_zero)) {
                    bench.check(&[
                        format!("(set {flags} (compare:{} (reg:DI 1001) {b}))", own.mode()),
                        format!("(set (reg:DI 1000) ({code}:DI {flags} (const_int 0)))"),
                    ]);
                }
            }
        }
        // The carry of a sum.
        for mode in &machine.carry_modes {
            let flags = format!("(reg:{mode} {})", machine.flags_reg.unwrap().0);
            let sum = "(plus:DI (reg:DI 1001) (reg:DI 1002))";
            bench.check(&[
                format!("(set {flags} (compare:{mode} {sum} (reg:DI 1001)))"),
                format!("(set (reg:DI 1000) (ltu:DI {flags} (const_int 0)))"),
            ]);
        }
        assert!(bench.compared > 60, "{arch}: {}", bench.compared);
    }
}

#[test]
fn parts_of_registers_and_of_memory() {
    for arch in MACHINES {
        let mut bench = Bench::new(arch);
        let copy = || "(set (reg:DI 1000) (reg:DI 1001))".to_owned();
        for field in ["(const_int 5) (const_int 0)", "(const_int 13) (const_int 27)"] {
            bench.check_value("DI", &format!("(zero_extract:DI (reg:DI 1001) {field})"));
            bench.check_value("DI", &format!("(sign_extract:DI (reg:DI 1001) {field})"));
            bench.check(&[
                copy(),
                format!("(set (zero_extract:DI (reg:DI 1000) {field}) (reg:DI 1002))"),
            ]);
        }
        let (dest, src) = (bench.operand("HI", 1000), bench.operand("HI", 1002));
        bench.check(&[copy(), format!("(set (strict_low_part {dest}) {src})")]);
        bench.check_value("SI", "(subreg:SI (reg:DI 1001) 4)");
        for byte in [0, 8] {
            let product = "(mult:TI (sign_extend:TI (reg:DI 1001)) (zero_extend:TI (reg:DI 1002)))";
            bench.check(&[
                format!("(set (reg:TI 1003) {product})"),
                "(set (subreg:DI (reg:TI 1003) 8) (reg:DI 1001))".to_owned(),
                format!("(set (reg:DI 1000) (subreg:DI (reg:TI 1003) {byte}))"),
            ]);
        }
        let frame = bench.arch.machine().frame_pointer.unwrap().0;
        let local = |mode: &str, offset| {
            format!("(mem:{mode} (plus:DI (reg:DI {frame}) (const_int {offset})))")
        };
        for offset in [-15, -12, -9] {
            bench.check(&[
                format!("(set {} (reg:DI 1001))", local("DI", -16)),
                format!("(set {} (reg:DI 1001))", local("DI", -8)),
                format!("(set {} {})", local("HI", -12), bench.operand("HI", 1002)),
                format!("(set (reg:DI 1000) (sign_extend:DI {}))", local("SI", offset)),
            ]);
        }
        assert!(bench.compared > 30, "{arch}: {}", bench.compared);
    }
}

#[test]
fn vectors_and_the_signs_of_floats() {
    for arch in ["x86_64", "aarch64", "s390x"] {
        let mut bench = Bench::new(arch);
        let [a, b] = [1001, 1002].map(|reg| format!("(subreg:V4HI (reg:DI {reg}) 0)"));
        let lanes = "(parallel [(const_int 5) (const_int 0) (const_int 3) (const_int 6)])";
        let mut vectors = vec![
            format!("(vec_merge:V4HI {a} {b} (const_int 3))"),
            format!("(vec_select:V4HI (vec_concat:V8HI {a} {b}) {lanes})"),
            format!("(vec_duplicate:V4HI {})", bench.operand("HI", 1001)),
            format!("(ashiftrt:V4HI {a} (const_int 3))"),
            format!("(truncate:V4HI (mult:V4SI (sign_extend:V4SI {a}) (zero_extend:V4SI {b})))"),
            "(const_vector:V4HI [(const_int 1) (const_int -2) (const_int 3) (const_int 4)])".into(),
        ];
        vectors.extend(["plus", "smax", "xor", "gt"].map(|code| format!("({code}:V4HI {a} {b})")));
        for vector in vectors {
            bench.check(&[
                format!("(set (reg:V4HI 1003) {vector})"),
                "(set (reg:DI 1000) (subreg:DI (reg:V4HI 1003) 0))".to_owned(),
            ]);
        }
        let [a, b] = [1001, 1002].map(|reg| format!("(subreg:DF (reg:DI {reg}) 0)"));
        for float in
            [format!("(neg:DF {a})"), format!("(abs:DF {a})"), format!("(copysign:DF {a} {b})")]
        {
            bench.check(&[
                format!("(set (reg:DF 1003) {float})"),
                "(set (reg:DI 1000) (subreg:DI (reg:DF 1003) 0))".to_owned(),
            ]);
        }
        assert!(bench.compared > 30, "{arch}: {}", bench.compared);
    }
}
