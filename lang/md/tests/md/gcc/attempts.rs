//! The patterns that GCC's combiner put to `recog`: we must accept and refuse the same ones.

use std::collections::HashMap;

use rtlssa_md::{MdTarget, Verdict};
use rtlssa_oracle::{CombineLog, Compiler, Source};
use rtlssa_rtl::{Expr, Function, Insn, Reader, RecogContext};

use super::setting::{Program, Setting};
use super::tally::{Tally, check_definite, shape};

/// A function's log, with the insns that it speaks of.
pub(crate) struct Replay<'a> {
    pub(crate) log: &'a CombineLog,
    /// As they were before the combiner ran, by uid.
    pub(crate) insns: HashMap<u32, Insn<'a>>,
    /// That of each attempt, in order.
    pub(crate) patterns: Vec<Expr<'a>>,
}

impl Replay<'_> {
    pub(crate) fn each(setting: &Setting, source: &Source, mut visit: impl FnMut(&Replay<'_>)) {
        let before = setting.functions_by_name(setting.gcc.record(source, "init-regs").dump());
        for log in setting.gcc.combine_log(source).iter().filter(|log| log.attempts().count() > 0) {
            let snippet = log.snippet();
            let mut texts = Reader::new(snippet.as_bytes()).with_arch(setting.arch);
            let attempts: Function = texts.next().unwrap().unwrap().parse().unwrap();
            let patterns: Vec<_> =
                attempts.chain().filter(|insn| insn.kind().is_real()).map(Insn::pattern).collect();
            assert_eq!(patterns.len(), log.attempts().count());
            let insns = before[&log.function].chain().map(|insn| (insn.uid().0, insn)).collect();
            visit(&Replay { log, insns, patterns });
        }
    }

    /// What the combiner tells `recog` when it rewrites the insn `uid`.
    pub(crate) fn context(&self, uid: u32) -> RecogContext {
        let mut context = RecogContext::of(self.insns[&uid]);
        (context.may_add_clobbers, context.allows_volatile) = (true, false);
        context
    }
}

#[derive(Default)]
struct Tallies {
    successes: Tally,
    failures: Tally,
}

impl Tallies {
    fn add(&mut self, target: &MdTarget, pattern: Expr<'_>, context: &RecogContext, gcc: bool) {
        let tally = if gcc { &mut self.successes } else { &mut self.failures };
        match (target.find(pattern, context), gcc) {
            (Verdict::Yes(_), true) | (Verdict::No, false) => tally.right += 1,
            (Verdict::Yes(found), _) => tally.add_wrong(found.pattern().name(), pattern),
            (Verdict::No, _) => tally.add_wrong(shape(pattern, 3), pattern),
            (Verdict::Unknown(other, lack), _) => {
                tally.add_unknown(lack, format!("in {}: {pattern}", other.name()));
            }
        }
    }
}

/// The tallies with GCC's description, and with the bundled one.
fn replay(setting: &Setting) -> (Tallies, Tallies) {
    let (mut real, mut bundled) = (Tallies::default(), Tallies::default());
    for source in &setting.sources {
        Replay::each(setting, source, |replay| {
            for ((combination, attempt), &pattern) in replay.log.attempts().zip(&replay.patterns) {
                let context = replay.context(*combination.insns.last().unwrap());
                real.add(&setting.real, pattern, &context, attempt.is_match);
                bundled.add(&setting.bundled, pattern, &context, attempt.is_match);
            }
        });
    }
    (real, bundled)
}

fn check(setting: &Setting) -> Vec<String> {
    let (real, bundled) = replay(setting);
    let arch = setting.arch;
    let complaints = [
        real.successes.report(arch, "successes", 99.0),
        real.failures.report(arch, "failures", 98.0),
        check_definite(arch, &[&real.successes, &real.failures]),
        bundled.successes.report(arch, "successes, by the bundled description", 80.0),
        bundled.failures.report(arch, "failures, by the bundled description", 99.5),
    ];
    complaints.into_iter().flatten().collect()
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn a_part_of_lua() {
    Setting::check_each(Program::PartOfLua, check);
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn long_lua() {
    Setting::check_each(Program::Lua, check);
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn long_sqlite() {
    Setting::check_each(Program::Sqlite, check);
}

#[test]
#[ignore = "needs GCC 12 for RISC-V with its source and plugin headers"]
fn long_rv32() {
    Setting::check_these(&[Compiler::RISCV32], Program::Lua, check);
}

#[test]
#[ignore = "needs GCC 12 for five targets, with its source and plugin headers"]
fn long_a_generic_port_gives_no_wrong_answer() {
    let compilers =
        [Compiler::THUMB, Compiler::MIPS, Compiler::POWERPC64LE, Compiler::S390X, Compiler::M68K];
    Setting::check_these(&compilers, Program::Lua, |setting| {
        let (real, _) = replay(setting);
        real.successes.report(setting.arch, "successes", 0.0);
        real.failures.report(setting.arch, "failures", 0.0);
        match real.successes.wrong + real.failures.wrong {
            0 => Vec::new(),
            wrong => vec![format!("{}: {wrong} answers are wrong", setting.arch.name())],
        }
    });
}
