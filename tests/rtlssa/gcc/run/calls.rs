//! The calls to make, and what the compiled code returns for them.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use rtlssa_oracle::{Compiler, run};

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

/// Seeded arguments that favour the edges of a type's range.
struct Arguments(u128);

impl Arguments {
    fn random(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(0xda94_2042_e4dd_58b5);
        (self.0 >> 64) as u64
    }

    fn pick(&mut self, ty: Type, previous: u128) -> u128 {
        let any = u128::from(self.random()) << 64 | u128::from(self.random());
        let (near, bit) = ((any % 3).wrapping_sub(1), self.random() % u64::from(ty.bits));
        ty.convert(match self.random() % 10 {
            0 => near,
            1 => any % 20,
            2 => near.wrapping_add(1 << (ty.bits - 1)),
            3 => near.wrapping_add(1 << bit),
            4 => near.wrapping_add(previous),
            5 => ty.truncate(any) >> bit,
            6 => !(ty.truncate(any) >> bit),
            _ => any,
        })
    }
}

/// The `TEST` functions of a C source.
pub(crate) fn tests_in(source: &str) -> Vec<Test> {
    let mut arguments = Arguments(0x1234_5678_9abc_def1);
    let parse = |line: &str| {
        let prototype = &line[..=line.find(')').unwrap()];
        let words: Vec<_> =
            prototype.split([' ', '(', ',', ')']).filter(|it| !it.is_empty()).collect();
        let parameters: Vec<_> = words[2..].chunks_exact(2).map(|it| Type::parse(it[0])).collect();
        let call = |_| {
            let next = |previous: &mut u128, &ty| {
                *previous = arguments.pick(ty, *previous);
                Some(*previous)
            };
            parameters.iter().scan(0, next).collect()
        };
        let count = if parameters.is_empty() { 1 } else { CALLS_PER_FUNCTION };
        let calls = (0..count).map(call).collect();
        let (name, result) = (words[1].into(), Type::parse(words[0]));
        Test { name, result, parameters, calls, prototype: prototype.into() }
    };
    source.lines().filter_map(|line| line.strip_prefix("TEST ")).map(parse).collect()
}

/// A program that reads the arguments of each call in turn, and writes the results.
fn driver(tests: &[Test]) -> String {
    let mut text = include_str!("../../../oracle/integer/prelude.h").to_owned();
    text += "#include <stdio.h>\n";
    tests.iter().for_each(|test| writeln!(text, "{};", test.prototype).unwrap());
    text += "int main(void) {\nu128 a[16], r;\nFILE *in = fopen(\"arguments\", \"rb\");\n";
    for Test { name, parameters, calls, .. } in tests {
        let (count, calls) = (parameters.len(), calls.len());
        let arguments = (0..count).map(|i| format!("a[{i}]")).collect::<Vec<_>>().join(", ");
        writeln!(
            text,
            "for (int i = 0; i < {calls}; i++)\n\
             fread(a, 16, {count}, in), r = {name}({arguments}), fwrite(&r, 16, 1, stdout);"
        )
        .unwrap();
    }
    text + "}\n"
}

/// The result of every call of `tests` in order, from running `assembly`, which is in `folder`.
pub(crate) fn compiled_results(
    compiler: Compiler,
    tests: &[Test],
    folder: &Path,
    assembly: &Path,
) -> Vec<u128> {
    let arguments = tests.iter().flat_map(|test| test.calls.iter().flatten());
    let arguments: Vec<_> = arguments.flat_map(|value| value.to_le_bytes()).collect();
    fs::write(folder.join("arguments"), arguments).unwrap();
    fs::write(folder.join("driver.c"), driver(tests)).unwrap();

    let (mut link, program) = (compiler.command(), folder.join("driver"));
    link.current_dir(folder).args(["-w", "driver.c", "-o"]).arg(&program).arg(assembly);
    let mut command = match compiler.architecture() {
        "x86_64" => {
            link.arg("-no-pie");
            Command::new(&program)
        }
        foreign => {
            link.args(["-static", "-latomic"]);
            let mut qemu = Command::new(format!("qemu-{foreign}"));
            qemu.arg(&program);
            qemu
        }
    };
    run(&mut link, "");
    let output = run(command.current_dir(folder), "needs: apt-get install qemu-user").stdout;
    output.as_chunks().0.iter().copied().map(u128::from_le_bytes).collect()
}
