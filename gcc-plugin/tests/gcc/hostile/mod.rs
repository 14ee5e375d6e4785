//! Generated programs that are full of what a pass may forget act as their stock builds do.

mod hazards;
mod writer;

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use rtlssa_oracle::{Compiler, parallel_map, run};
use tempfile::TempDir;

use self::hazards::Program;
use self::writer::Language;
use crate::toolchain::{Build, MORE_COMPILERS, complaint, own_file};

/// How many programs share a file, and so its language and options.
const BATCH: u64 = 50;
const LEVELS: [&str; 7] = ["-O2", "-O2 -fPIC", "-Os", "-O2", "-O1", "-O3", "-O2 -g"];
/// A frame pointer could not be clobbered, and a fused product would round differently. There is no
/// `-w`, as that would silence the assembler too.
const OPTIONS: &str = "-frounding-math -ffp-contract=off -fno-math-errno -fomit-frame-pointer";

/// Adds the plugin to a stock build.
type Variant = fn(Build) -> Build;

const DEFAULT_PASSES: [Variant; 2] =
    [|stock| stock.with_plugin(""), |stock| stock.with_plugin("after=peephole2")];

struct Batch<'a> {
    programs: Vec<Program>,
    stock: Build,
    /// The object that calls the programs.
    runtime: &'a Path,
    source: PathBuf,
    folder: TempDir,
}

impl<'a> Batch<'a> {
    fn new(compiler: Compiler, number: u64, runtime: &'a Path) -> Self {
        let (language, name, options) = match number % 4 {
            3 => (Language::Cxx, "batch.cc", "-fno-delete-dead-exceptions"),
            _ => (Language::C, "batch.c", ""),
        };
        let seeds = number * BATCH..(number + 1) * BATCH;
        let programs: Vec<_> = seeds.map(|seed| hazards::program(seed, language)).collect();
        let mut text = format!("#include {:?}\n", own_file("tests/programs/hostile.h"));
        text.extend(programs.iter().map(|program| program.text.as_str()));
        text += "const struct program programs[] = {\n";
        for Program { seed, returns_real, .. } in &programs {
            text += &format!("  {{{seed}, {}p{seed}}},\n", if *returns_real { "0, " } else { "" });
        }
        text += "  {0}};\n";
        let folder = tempfile::tempdir().unwrap();
        let source = folder.path().join(name);
        fs::write(&source, text).unwrap();
        let level = LEVELS[number as usize % LEVELS.len()];
        // The switches in the debug information would tell the builds apart.
        let stock = Build::stock(compiler).with(OPTIONS).with("-gno-record-gcc-switches");
        Self { programs, stock: stock.with(level).with(options), runtime, source, folder }
    }

    /// A line for each program, as far as they ran, and what the assembler said.
    fn run(&self, assembly: &str) -> (Vec<String>, String) {
        let [file, executable] = ["batch.s", "batch"].map(|name| self.folder.path().join(name));
        fs::write(&file, assembly).unwrap();
        let mut link = self.stock.command();
        link.arg(file).arg(self.runtime).args(["-lstdc++", "-lm", "-o"]).arg(&executable);
        let said = String::from_utf8_lossy(&run(&mut link, "").stderr).into();
        let printed = self.stock.runner(&executable, 600).output().stdout;
        (String::from_utf8_lossy(&printed).lines().map(String::from).collect(), said)
    }

    fn results_of(&self, assembly: &str) -> Vec<String> {
        let (results, said) = self.run(assembly);
        let ended = results.iter().take_while(|line| line.starts_with("digest")).count();
        if let Some(program) = self.programs.get(ended) {
            panic!("{}: this fails without the plugin:\n{}", self.stock, program.text);
        }
        assert_eq!(said, "", "{}", self.stock);
        results
    }

    /// The program in which lies the line that a message of the assembler names.
    fn program_blamed(&self, message: &str, assembly: &str) -> Option<&Program> {
        let line = message.split(':').nth(1)?.parse().ok()?;
        let before: Vec<_> = assembly.lines().take(line).collect();
        let label = before
            .into_iter()
            .rev()
            .find(|line| line.ends_with(", %function") || line.ends_with(", @function"))?;
        // C++ puts the length of the name before it, and the parameters after.
        let digits = label.split_once("\t.type")?.1.split_once('p')?.1;
        let seed: u64 = digits.split(|char: char| !char.is_ascii_digit()).next()?.parse().ok()?;
        self.programs.iter().find(|program| program.seed == seed)
    }

    /// GCC itself moves float operations past a change of the rounding mode, above all when it
    /// schedules. So a program that changes the mode may also give the result of `-O0`, or be right
    /// only when nothing is scheduled. Returns the indices of those that do, or are.
    fn misrounded_by_gcc(&self, ours: &Build, found: &[String]) -> Vec<usize> {
        const UNSCHEDULED: &str = "-fno-schedule-insns -fno-schedule-insns2";
        let results = |build: &Build, options| {
            self.run(&build.clone().with(options).assembly(&self.source)).0
        };
        let literal = results(&self.stock, "-O0");
        let (theirs, ours) = (results(&self.stock, UNSCHEDULED), results(ours, UNSCHEDULED));
        let is_excused = |&index: &usize| {
            self.programs[index].text.contains("ROUND_BY")
                && (found.get(index) == literal.get(index) || ours.get(index) == theirs.get(index))
        };
        (0..self.programs.len()).filter(is_excused).collect()
    }

    fn faults(&self, variants: &[Variant]) -> Vec<String> {
        let stock_assembly = self.stock.assembly(&self.source);
        let expected = self.results_of(&stock_assembly);
        let mut faults = Vec::new();
        for variant in variants {
            let build = variant(self.stock.clone());
            let mut blame = |program: &Program, what: &str| {
                faults.push(format!("seed {}: {what}\n{build}\n{}", program.seed, program.text));
            };
            let compiled = build.try_compile(&self.source);
            let assembly = String::from_utf8_lossy(&compiled.stdout).into_owned();
            // GCC names the function, and so the seed.
            if let Err(why) = complaint(compiled) {
                faults.push(format!("{build}: {why}"));
                continue;
            }
            if assembly == stock_assembly {
                continue;
            }
            let (found, said) = self.run(&assembly);
            for message in said.lines().filter(|line| !line.ends_with("Assembler messages:")) {
                blame(self.program_blamed(message, &assembly).expect(message), message);
            }
            if found == expected {
                continue;
            }
            let excused = self.misrounded_by_gcc(&build, &found);
            for (index, program) in self.programs.iter().enumerate() {
                let Some(result) = found.get(index) else {
                    blame(program, "the run ended here");
                    break;
                };
                if *result != expected[index] && !excused.contains(&index) {
                    blame(program, &format!("{result}, for {}", expected[index]));
                }
            }
        }
        faults
    }
}

pub(crate) fn compare(compilers: &[Compiler], seeds: Range<u64>, variants: &[Variant]) {
    let folder = tempfile::tempdir().unwrap();
    let mut faults = Vec::new();
    for &compiler in compilers {
        let (runtime, mut compile) =
            (folder.path().join("main.o"), Build::stock(compiler).command());
        compile.arg("-c").arg(own_file("tests/programs/hostile-main.cc"));
        run(compile.arg("-o").arg(&runtime), "");
        let batches = Vec::from_iter(seeds.start / BATCH..seeds.end / BATCH);
        let found = parallel_map(&batches, |&number| {
            Batch::new(compiler, number, &runtime).faults(variants)
        });
        let found = found.concat();
        println!("{compiler}: {} faults in {} programs", found.len(), seeds.end - seeds.start);
        faults.extend(found);
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[ignore = "needs GCC 12 for three targets, with plugin headers, and qemu-user"]
fn some_programs() {
    compare(&Compiler::TARGETS, 0..200, &DEFAULT_PASSES);
}

#[test]
#[ignore = "needs GCC 12 for three targets, with plugin headers, and qemu-user"]
fn long_programs() {
    compare(&Compiler::TARGETS, 0..2000, &DEFAULT_PASSES);
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, and qemu-user"]
fn some_programs_on_more_targets() {
    compare(&MORE_COMPILERS, 0..50, &DEFAULT_PASSES);
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, and qemu-user"]
fn long_programs_on_more_targets() {
    compare(&MORE_COMPILERS, 0..300, &DEFAULT_PASSES);
}
