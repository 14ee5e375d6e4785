//! The calls to make, and what the compiled code returns for them.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use fastrand::Rng;
use rtlssa::interp::Argument;
use rtlssa_oracle::{Compiler, Runner, run};

use super::in_oracle;

const CALLS_PER_FUNCTION: usize = 24;

/// One of the types of `prelude.h`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Type {
    pub(crate) bits: u32,
    pub(crate) is_signed: bool,
}

impl Type {
    fn parse(name: &str) -> Self {
        Self { bits: name[1..].parse().expect(name), is_signed: name.starts_with('i') }
    }

    pub(crate) fn truncate(self, value: u128) -> u128 {
        value & (u128::MAX >> (128 - self.bits))
    }

    /// `value` converted to this type, and then to 128 bits.
    fn convert(self, value: u128) -> u128 {
        let spare = 128 - self.bits;
        if self.is_signed {
            ((value << spare) as i128 >> spare) as u128
        } else {
            self.truncate(value)
        }
    }
}

/// A `TEST` function, and the arguments of each call to it.
#[derive(Debug)]
pub(crate) struct Test {
    pub(crate) name: String,
    pub(crate) result: Type,
    pub(crate) parameters: Vec<Type>,
    pub(crate) calls: Vec<Vec<u128>>,
    prototype: String,
}

impl Test {
    /// The arguments of the call with `values`, for the interpreter.
    pub(crate) fn arguments(&self, values: &[u128]) -> Vec<Argument> {
        let argument = |(&value, ty): (&u128, &Type)| match ty.bits {
            128 => Argument::Wide(value),
            64 => Argument::Long(value as u64),
            32 if !ty.is_signed => Argument::Unsigned(value as u32),
            _ => Argument::Word(value as u64),
        };
        values.iter().zip(&self.parameters).map(argument).collect()
    }
}

/// An argument that is often at an edge of its type's range, or near the `previous` one.
fn random_argument(rng: &mut Rng, ty: Type, previous: u128) -> u128 {
    let any = rng.u128(..);
    let near_zero = rng.i128(-1..=1) as u128;
    let bit = rng.u32(..ty.bits);
    ty.convert(match rng.u32(..10) {
        0 => near_zero,
        1 => any % 20,
        2 => near_zero.wrapping_add(1 << (ty.bits - 1)),
        3 => near_zero.wrapping_add(1 << bit),
        4 => near_zero.wrapping_add(previous),
        5 => ty.truncate(any) >> bit,
        6 => !(ty.truncate(any) >> bit),
        _ => any,
    })
}

fn random_call(rng: &mut Rng, parameters: &[Type]) -> Vec<u128> {
    let mut arguments = Vec::new();
    for &ty in parameters {
        let previous = arguments.last().copied().unwrap_or(0);
        arguments.push(random_argument(rng, ty, previous));
    }
    arguments
}

/// The `TEST` functions of a C source.
pub(crate) fn tests_in(source: &str) -> Vec<Test> {
    let mut rng = Rng::with_seed(0);
    let mut tests = Vec::new();
    for line in source.lines().filter_map(|line| line.strip_prefix("TEST ")) {
        let prototype = &line[..=line.find(')').unwrap()];
        let words: Vec<_> =
            prototype.split([' ', '(', ',', ')']).filter(|word| !word.is_empty()).collect();
        let parameters: Vec<_> =
            words[2..].chunks_exact(2).map(|declaration| Type::parse(declaration[0])).collect();
        let count = if parameters.is_empty() { 1 } else { CALLS_PER_FUNCTION };
        let calls = (0..count).map(|_| random_call(&mut rng, &parameters)).collect();
        tests.push(Test {
            name: words[1].into(),
            result: Type::parse(words[0]),
            parameters,
            calls,
            prototype: prototype.into(),
        });
    }
    tests
}

/// A function that makes each call in turn, and writes each result as 16 bytes, the low one first.
fn driver(tests: &[Test]) -> String {
    let mut text = include_str!("../../../oracle/integer/prelude.h").to_owned();
    text += "#ifdef __SIZEOF_INT128__\n\
             typedef u128 widest;\n\
             #define W(high, low) (u128)high << 64 | low\n\
             #else\n\
             typedef u64 widest;\n\
             #define W(high, low) low\n\
             #endif\n\
             void write(int, const void *, __SIZE_TYPE__);\n\
             static u8 output[1 << 20], *next = output;\n\
             static void put(widest result) {\n\
             for (int byte = 0; byte < 16; byte++, result >>= 8) *next++ = result;\n\
             }\n\
             static const widest arguments[] = {\n";
    for value in tests.iter().flat_map(|test| test.calls.iter().flatten()) {
        writeln!(text, "W({}ull, {}ull),", value >> 64, *value as u64).unwrap();
    }
    text += "0};\n";
    for test in tests {
        writeln!(text, "{};", test.prototype).unwrap();
    }
    text += "int run_tests(void) {\nconst widest *a = arguments;\nint i;\n";
    for Test { name, parameters, calls, .. } in tests {
        let (count, calls) = (parameters.len(), calls.len());
        let arguments = (0..count).map(|i| format!("a[{i}]")).collect::<Vec<_>>().join(", ");
        writeln!(text, "for (i = 0; i < {calls}; i++, a += {count}) put({name}({arguments}));")
            .unwrap();
    }
    text + "write(1, output, next - output);\nreturn 0;\n}\n"
}

/// The result of every call of `tests` in order, from running `assembly`, which is in `folder`.
pub(crate) fn compiled_results(
    compiler: Compiler,
    tests: &[Test],
    folder: &Path,
    assembly: &Path,
) -> Vec<u128> {
    fs::write(folder.join("driver.c"), driver(tests)).unwrap();
    let program = folder.join("driver.exe");
    let mut link = compiler.command();
    link.current_dir(folder).args(["-w", "driver.c", "-o"]).arg(&program).arg(assembly);
    if compiler == Compiler::SH4 {
        // Its C library hangs before `main`.
        link.args(["-static", "-nostdlib", "-ffreestanding"]).arg(in_oracle("integer/bare.c"));
        link.arg("-lgcc");
    } else if !compiler.has_c_library() {
        link.args(["-static", "-nostdlib", "-ffreestanding"]).arg(in_oracle("integer/bare.c"));
    } else if compiler.architecture() == "x86_64" {
        link.args(["-Drun_tests=main", "-no-pie"]);
    } else {
        link.args(["-Drun_tests=main", "-static", "-latomic"]);
    }
    let runner = if compiler == Compiler::WINDOWS {
        // The code runs as it is, with its own libgcc. It asks nothing of Windows.
        link.args(["-lgcc", "-Wl,-e,start"]);
        let loader = folder.join("load-image");
        let mut build = Compiler::X86_64.command();
        run(build.arg(in_oracle("integer/load-image.c")).arg("-o").arg(&loader), "");
        Runner::new(Compiler::X86_64, &loader, 60).with_args([&program])
    } else {
        Runner::new(compiler, &program, 60)
    };
    run(&mut link, "");
    let output = runner.printed().expect("the calls end");
    output.as_chunks().0.iter().copied().map(u128::from_le_bytes).collect()
}
