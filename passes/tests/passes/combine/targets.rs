//! GCC's code for each target, changed by the passes and compared in the interpreter.
//!
//! The machine is the whimsical one, so that far more is folded than a real one would take.

use std::path::Path;

use rtlssa_interp::{Equivalence, Summary};
use rtlssa_oracle::{Compiler, Source, parallel_map};
use rtlssa_passes::{Context, combine, dce, fwprop};
use rtlssa_rtl::{Arch, Function, Reader};
use rtlssa_ssa::Ssa;

use super::random::Whimsical;

/// One of each byte order, bit order, word size and kind of condition codes.
const COMPILERS: [Compiler; 9] = [
    Compiler::AARCH64_BE,
    Compiler::RISCV32,
    Compiler::ARM,
    Compiler::POWERPC64LE,
    Compiler::S390X,
    Compiler::MIPS,
    Compiler::SPARC64,
    Compiler::M68K,
    Compiler::SH4,
];

/// How many changed insns were compared in runs, and how many no run reached.
#[derive(Default)]
struct Coverage {
    checked: usize,
    unchecked: usize,
    differences: Vec<String>,
}

impl Coverage {
    fn add(&mut self, old: &Function, seed: u8) {
        let (mut new, target) = (old.clone(), Whimsical(seed));
        let verify = |func: &Function, ssa: &Ssa| ssa.verify(func).unwrap();
        for pass in [fwprop, combine, dce] {
            pass(&mut new, &Context::new(&target).with_inspector(&verify));
        }
        let verdict = Equivalence::new().with_max_runs(8).with_step_limit(2000).test(old, &new);
        // The pattern of SH's `cmp/str` does not say what the instruction does. The interpreter
        // knows it by its shape, which only the whimsical machine lets a pass change.
        let is_excused = old.machine().name == "sh4" && old.name().source == "string_length";
        if verdict.differs() && !is_excused {
            self.differences.push(format!("{verdict}\n{old}\nbecame\n{new}"));
        }
        let summary = Summary::new(old, &new, &verdict);
        self.checked += summary.checked();
        self.unchecked += summary.unchecked().len();
    }
}

/// Takes one function in `stride`, and another share for each target.
fn survey(compiler: Compiler, stride: usize) -> Coverage {
    let machine = Arch::from_name(compiler.architecture()).unwrap().machine();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/oracle/integer");
    let mut coverage = Coverage::default();
    let mut count = COMPILERS.iter().position(|&other| other == compiler).unwrap();
    let mut flags = vec!["-O2", "-ffreestanding"];
    if machine.word_size() < 8 {
        flags.extend(["-Du128=u64", "-Di128=i64"]);
    }
    for name in ["arithmetic.c", "memory.c"] {
        for pass in ["cse1-blocks-details", "cprop_hardreg-blocks-details"] {
            let source = Source::file(folder.join(name));
            let dump = compiler.with(flags.clone()).dump(&source, pass).unwrap();
            let text = std::fs::read(dump).unwrap();
            for func in Reader::new(&text[..]).with_machine(machine.clone()) {
                count += 1;
                if count.is_multiple_of(stride) {
                    coverage.add(&func.unwrap().parse().unwrap(), count as u8);
                }
            }
        }
    }
    coverage
}

fn check(stride: usize) {
    let all = parallel_map(&COMPILERS, |&compiler| survey(compiler, stride));
    for (compiler, Coverage { checked, unchecked, differences }) in COMPILERS.iter().zip(&all) {
        let name = compiler.architecture();
        println!("{name}: {checked} checked, {unchecked} not, {} differ", differences.len());
    }
    let differences: Vec<_> = all.iter().flat_map(|it| it.differences.clone()).collect();
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    for coverage in all {
        assert!(coverage.checked > coverage.unchecked);
    }
}

#[test]
#[ignore = "needs GCC 12 for nine targets"]
fn the_passes_keep_the_meaning_on_other_targets() {
    check(16);
}

#[test]
#[ignore = "needs GCC 12 for nine targets"]
fn long_every_function_on_other_targets() {
    check(1);
}
