//! Many tiny functions of extensions, masks, shifts and tests, each run on many values.
//!
//! They are what the combiner joins, and a whole program seldom has the value that shows a fault.

use std::fmt::Write as _;
use std::ops::Range;

use fastrand::Rng;
use rtlssa_oracle::{Choices, Compiler, Source, parallel_map};

use crate::programs::demanding;
use crate::toolchain::{Build, COMPILERS, MORE_COMPILERS};

const FUNCTIONS: usize = 500;
const TYPES: [&str; 8] =
    ["int8_t", "uint8_t", "int16_t", "uint16_t", "int32_t", "uint32_t", "int64_t", "uint64_t"];
const CONSTANTS: [&str; 18] = [
    "0",
    "0",
    "1",
    "-1",
    "2",
    "7",
    "-8",
    "127",
    "128",
    "255",
    "0xff00",
    "0x7fff",
    "0x8000",
    "65535",
    "4096",
    "0x80000000u",
    "0xffffffffu",
    "(1ll << 40)",
];

/// Prints a digest of each function's results.
const MAIN: &str = r#"
int main(void) {
  static const uint64_t edges[] = {0, 1, -1, 2, 127, 128, 255, -128, 0x7fff, 0x8000, 0xffff, -32768,
    0x7fffffff, 0x80000000, 0xffffffff, -0x80000000ll, 1ull << 32, 1ull << 63, -1ull >> 1};
  for (unsigned f = 0; f < sizeof all / sizeof *all; f++) {
    uint64_t digest = 0, state = 1, in[4];
    for (int run = 0; run < 400; run++) {
      for (int i = 0; i < 4; i++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        in[i] = state >> 62 ? edges[(state >> 32) % 19] : state * state >> (state >> 40 & 31);
      }
      uint64_t result = all[f](in[0], in[1], in[2], in + 3);
      digest = (digest ^ digest >> 29 ^ result) * 1000003 + in[3];
    }
    printf("f%u %llx\n", f, (unsigned long long) digest);
  }
}"#;

/// A seeded source of C that has no undefined behaviour under `-fwrapv`.
struct Writer {
    rng: Rng,
}

impl Writer {
    fn operand(&mut self, depth: usize) -> String {
        if self.rng.bool() { self.rng.one_of(&CONSTANTS).into() } else { self.value(depth) }
    }

    fn test(&mut self, depth: usize) -> String {
        let test = self.rng.one_of(&["==", "!=", "<", ">=", ">", "<="]);
        let right = if self.rng.bool() { "0".into() } else { self.operand(depth) };
        format!("({} {test} {right})", self.value(depth))
    }

    fn value(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return self.rng.one_of(&["a", "a", "b", "c", "*p"]).into();
        };
        let (ty, inner) =
            (self.rng.one_of(&TYPES), self.rng.usize(..=depth).max(self.rng.usize(..=depth)));
        let (left, sign) = (self.value(inner), self.rng.one_of(&["<<", ">>", ">>"]));
        match self.rng.usize(..12) {
            0 | 1 => format!("({ty}) {left}"),
            2..=5 => {
                let operator = self.rng.one_of(&["+", "-", "&", "&", "|", "^", "*"]);
                format!("({left} {operator} {})", self.operand(inner))
            }
            6 | 7 => format!("(({ty}) {left} {sign} {})", self.rng.usize(..32)),
            8 => format!("(({ty}) {left} {sign} (b & 31))"),
            9 => format!("({}{left})", self.rng.one_of(&["-", "~", "!"])),
            10 => self.test(depth),
            _ => format!("({} ? {left} : {})", self.test(depth), self.operand(0)),
        }
    }

    fn function(&mut self, number: usize) -> String {
        let [a, b, c, p] = [(); 4].map(|()| self.rng.one_of(&TYPES));
        let (value, test) = (self.value(2), self.test(2));
        let body = match self.rng.usize(..6) {
            0 => format!("return {};", self.value(3)),
            1 => format!("return {test} ? b : c;"),
            2 => format!("if ({test}) *p = {value}; return 0;"),
            3 => format!("*p = {value}; return {test};"),
            4 => format!("a = {value}; if ({test}) *p = 1; return a;"),
            _ => format!("return {test} && {} ? {value} : c;", self.test(1)),
        };
        format!(
            "__attribute__((noipa)) uint64_t g{number}({a} a, {b} b, {c} c, {p} *p) {{ {body} }}\n\
             uint64_t f{number}(ARGUMENTS) {{ return g{number}(a, b, c, p); }}\n"
        )
    }

    fn program(&mut self) -> String {
        let mut text = "#include <stdint.h>\n#include <stdio.h>\n\
            #define ARGUMENTS uint64_t a, uint64_t b, uint64_t c, void *p\n"
            .to_owned();
        text.extend((0..FUNCTIONS).map(|number| self.function(number)));
        text += "uint64_t (*all[])(ARGUMENTS) = {";
        for number in 0..FUNCTIONS {
            write!(text, "f{number},").unwrap();
        }
        text + "};" + MAIN
    }
}

/// Each instruction set has patterns of its own.
fn options(compiler: Compiler, seed: u64) -> String {
    let extended = match compiler.architecture() {
        "x86_64" => "-mbmi -mbmi2",
        "riscv64" => "-march=rv64gc_zba_zbb_zbs",
        "aarch64" => "-march=armv8.4-a",
        "arm" | "thumb" => "-march=armv8-a+simd",
        "powerpc64le" => "-mcpu=power9",
        "s390x" => "-march=z13",
        _ => "-mimadd -mbranch-likely",
    };
    format!("-w -fwrapv {}", ["", extended, "-Os", "-O1"][seed as usize % 4])
}

fn compare(compilers: &[Compiler], seeds: Range<u64>) {
    let with_each = |seed| compilers.iter().map(move |&compiler| (compiler, seed));
    let cases: Vec<_> = seeds.flat_map(with_each).collect();
    let faults = parallel_map(&cases, |&(compiler, seed)| {
        let program = Writer { rng: Rng::with_seed(seed) }.program();
        let sources = [Source::text("idioms.c", &program).path().into()];
        let build = Build::stock(compiler).with(&options(compiler, seed));
        let [expected, found] = [build.clone(), demanding(build)]
            .map(|build| build.output(&sources, None, 60).expect("it ends"));
        assert_eq!([&expected, &found].map(|output| output.lines().count()), [FUNCTIONS; 2]);
        let functions = program.lines().filter(|line| line.starts_with("__attribute__"));
        let results = expected.lines().zip(found.lines()).zip(functions);
        let wrong = results.filter(|((expected, found), _)| expected != found);
        wrong.map(|(_, code)| format!("{compiler}, seed {seed}: {code}\n")).collect::<String>()
    });
    assert!(faults.iter().all(String::is_empty), "{}", faults.concat());
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, and qemu-user"]
fn some_idioms() {
    compare(&COMPILERS, 0..1);
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, and qemu-user"]
fn long_idioms() {
    compare(&COMPILERS, 1..21);
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, and qemu-user"]
fn some_idioms_on_more_targets() {
    compare(&MORE_COMPILERS, 0..1);
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, and qemu-user"]
fn long_idioms_on_more_targets() {
    compare(&MORE_COMPILERS, 1..5);
}
