//! `recog` never refuses an insn that GCC has emitted, on any target and with any `-march`.

use std::collections::HashMap;
use std::env;
use std::fs::File;

use rtlssa_md::{MdTarget, Port};
use rtlssa_oracle::{Compiler, Source};
use rtlssa_rtl::{Arch, Cause, Insn, InsnKind, Reader, Recog, RecogContext, Target};

use super::setting::description;
use super::tally::{Tally, shape};

/// Before allocation, after it, and with delay slots filled and insns made conditional.
const PASSES: [&str; 3] = ["combine", "peephole2", "final"];

struct Case {
    compiler: Compiler,
    options: &'static str,
    /// The share of the insns that must get "yes".
    percent: f64,
}

const fn case(compiler: Compiler, options: &'static str, percent: f64) -> Case {
    Case { compiler, options, percent }
}

const MAIN: [Case; 5] = [
    case(Compiler::THUMB, "", 0.0),
    case(Compiler::MIPS, "", 0.0),
    case(Compiler::RISCV32, "", 99.0),
    case(Compiler::X86_64, "-march=haswell", 99.0),
    case(Compiler::RISCV64, "-march=rv64gc_zba_zbb", 99.0),
];

/// AVR is left out: its compiler is GCC 5, whose description differs from GCC 12's.
const OTHERS: [Case; 14] = [
    case(Compiler::I386, "", 99.0),
    case(Compiler::WINDOWS, "", 99.0),
    case(Compiler::X86_64, "-mtune=k8 -ffast-math", 99.0),
    case(Compiler::AARCH64, "-mcpu=neoverse-n1", 99.0),
    case(Compiler::AARCH64_BE, "", 99.0),
    case(Compiler::RISCV32, "-march=rv32gc_zba_zbb -mtune=sifive-7-series -fno-pie", 99.0),
    case(Compiler::ARM, "", 0.0),
    case(Compiler::POWERPC64LE, "", 0.0),
    case(Compiler::S390X, "", 0.0),
    case(Compiler::MIPSEL, "-Os", 0.0),
    case(Compiler::SPARC64, "", 0.0),
    case(Compiler::M68K, "", 0.0),
    case(Compiler::SH4, "", 0.0),
    case(Compiler::XTENSA, "", 0.0),
];

#[derive(Default)]
struct Tallies {
    answers: Tally,
    /// Whether the pattern that GCC names is ours, or one of our candidates.
    names: Tally,
}

impl Tallies {
    fn add(&mut self, target: &MdTarget, insn: Insn<'_>) {
        let pattern = insn.pattern();
        let context = RecogContext::of(insn);
        let name = insn.printed_code().and_then(|code| code.name);
        let name = name.map(|name| insn.function().exprs().text(name));
        match target.recog(pattern, &context) {
            Recog::Yes(_) => self.answers.right += 1,
            Recog::No => {
                let nearest = target.explain(pattern, &context, 1);
                let why = nearest.first().map(ToString::to_string).unwrap_or_default();
                let kind = name.map_or_else(|| shape(pattern, 2), String::from);
                self.answers.add_wrong(kind, format!("{pattern} {why}"));
                return;
            }
            Recog::Unknown(lack) => self.answers.add_unknown(lack, pattern),
        }
        // GCC calls a pattern with no name after its file and line.
        let is_named = |name: &&str| !name.contains(".md:") && *name != "*p ";
        let Some(name) = name.filter(is_named) else { return };
        let candidates = target.candidates(pattern, &context);
        if candidates.iter().any(|candidate| candidate.name() == name) {
            self.names.right += 1;
        } else {
            self.names.add_wrong(name, pattern);
        }
    }
}

impl Case {
    fn options(&self) -> Vec<String> {
        let options = format!("-O2 {} {}", self.options, variable("RTLSSA_CFLAGS"));
        options.split_whitespace().map(String::from).collect()
    }

    fn port(&self, arch: Arch, source: &Source) -> Port {
        let mut port = Port::of(arch).unwrap();
        let has_answered = port.follow_compiler(|questions| {
            let mut command = self.compiler.command();
            command.args(self.options()).args(source.flags()).args(questions).env("LC_ALL", "C");
            let output = rtlssa_oracle::run(&mut command, "the compiler has just run");
            Some(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
        });
        assert!(has_answered, "{}", self.compiler);
        port
    }

    fn check(&self, sources: &[Source]) -> Vec<String> {
        let arch = Arch::from_name(self.compiler.architecture()).unwrap();
        let mut options = self.options();
        options.extend(PASSES[1..].iter().map(|pass| format!("-fdump-rtl-{pass}")));
        let gcc = self.compiler.with(options.iter().map(String::as_str));
        let mut targets = HashMap::new();
        let mut tallies = PASSES.map(|_| Tallies::default());
        for source in sources {
            let dumps = gcc.dumps(source, PASSES[0]);
            let target = targets.entry(source.flags()).or_insert_with(|| {
                MdTarget::new(description(self.compiler), self.port(arch, source))
            });
            for dump in &dumps {
                let pass = PASSES.iter().position(|pass| dump.extension().unwrap() == *pass);
                for text in Reader::new(File::open(dump).unwrap()).with_arch(arch) {
                    // A source may hold only data.
                    if text.as_ref().is_err_and(|error| matches!(error.cause(), Cause::Empty)) {
                        continue;
                    }
                    let func = text.unwrap().parse().unwrap();
                    let is_judged = |insn: &Insn<'_>| {
                        matches!(insn.kind(), InsnKind::Plain | InsnKind::Jump | InsnKind::Call)
                    };
                    for insn in func.chain().filter(is_judged) {
                        tallies[pass.unwrap()].add(target, insn);
                    }
                }
            }
        }

        let mut complaints = Vec::new();
        for (pass, Tallies { answers, names }) in PASSES.iter().zip(tallies) {
            let what = format!("{} after {pass}", self.options);
            complaints.extend(answers.report(arch, &format!("{what}, yes"), self.percent));
            complaints.extend(names.report(arch, &format!("{what}, GCC's name"), 99.5));
            if answers.wrong > 0 {
                complaints.push(format!("{}: {what}: {} refused", arch.name(), answers.wrong));
            }
        }
        complaints
    }
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

fn check(cases: &[Case], sources: impl Fn(Compiler) -> Vec<Source>) {
    let only = variable("RTLSSA_ARCH");
    let files = variable("RTLSSA_SOURCES");
    let mut has_run = false;
    let mut complaints = Vec::new();
    for case in cases {
        let compiler = case.compiler;
        if !only.is_empty() && only != compiler.architecture() {
            continue;
        }
        has_run = true;
        let sources = match files.as_str() {
            "" => sources(compiler),
            files => files.split_whitespace().map(Source::file).collect(),
        };
        complaints.extend(case.check(&sources));
    }
    assert!(has_run, "RTLSSA_ARCH names no target");
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

fn lua_files(names: &[&str]) -> Vec<Source> {
    Source::lua().into_iter().filter(|source| names.contains(&source.name())).collect()
}

/// As much of Lua as the target has headers for, and the samples of awkward RTL.
fn programs(compiler: Compiler) -> Vec<Source> {
    let mut sources = Source::samples(compiler);
    if compiler == Compiler::I386 {
        // The other files may need the kernel's headers, which `-m32` does not find.
        sources.extend(lua_files(&["lcode.c", "lgc.c", "lparser.c", "ltable.c", "lvm.c"]));
    } else if compiler != Compiler::XTENSA {
        sources.extend(Source::lua());
    }
    sources
}

#[test]
#[ignore = "needs GCC 12 for five targets, and its source"]
fn two_files_of_lua() {
    check(&MAIN, |_| lua_files(&["ltable.c", "lmathlib.c"]));
}

#[test]
#[ignore = "needs GCC 12 for five targets, and its source"]
fn long_main_targets() {
    check(&MAIN, programs);
}

#[test]
#[ignore = "needs GCC 12 for every target, and its source"]
fn long_other_targets() {
    check(&OTHERS, programs);
}
