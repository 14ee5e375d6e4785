//! The equivalence test on real code: it must pass GCC's own passes, and catch planted faults.
//!
//!     cargo test --release --test rtlssa gcc::equivalence -- --ignored --nocapture

use std::fmt;
use std::time::{Duration, Instant};

use fastrand::Rng;
use rtlssa::interp::{Coverage, Equivalence, Summary, Verdict};
use rtlssa::rtl::{
    Arch, Code, CodeClass, Expr, ExprId, ExprPool, Function, Insn, InsnId, InsnKind, Reader,
    RegNoteKind, read_str,
};
use rtlssa_oracle::{Compiler, Source, parallel_map};

const MUTANTS_PER_FUNCTION: usize = 3;

/// A pass, and the one before it.
type Step = [&'static str; 2];
const FWPROP: Step = ["cse1", "fwprop1"];
const COMBINE: Step = ["ud_dce", "combine"];
const PEEPHOLE: Step = ["jump2", "peephole2"];

#[derive(Default)]
struct Tally {
    functions: usize,
    not_run: Vec<String>,
    alarms: Vec<String>,
    /// The functions in which runs reached every change.
    tested: usize,
    runs: u64,
    changes: Summary,
    mutants: usize,
    caught: usize,
    /// The mutants that were neither caught nor reported as unchecked.
    approved: usize,
    time: Duration,
}

impl Tally {
    fn add(mut self, other: Self) -> Self {
        self.functions += other.functions;
        self.not_run.extend(other.not_run);
        self.alarms.extend(other.alarms);
        self.tested += other.tested;
        self.runs += other.runs;
        self.changes += other.changes;
        self.mutants += other.mutants;
        self.caught += other.caught;
        self.approved += other.approved;
        self.time += other.time;
        self
    }
}

fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole as f64
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { functions, tested, runs, mutants, caught, time, .. } = *self;
        let (ran, alarms) = (functions - self.not_run.len(), self.alarms.len());
        write!(f, "ran {ran} of {functions} functions, {alarms} differ; ")?;
        write!(f, "{runs} runs in {time:.1?} reach every change of {tested}")?;
        if mutants > 0 {
            write!(f, "; caught {caught} of {mutants} mutants ({:.1}%)", percent(caught, mutants))?;
            write!(f, " and approved {}", self.approved)?;
        }
        write!(f, "\n{}", self.changes)?;
        for line in self.not_run.iter().chain(&self.alarms) {
            write!(f, "\n  {line}")?;
        }
        Ok(())
    }
}

/// A one-insn fault.
#[derive(Clone, Copy)]
enum Mutation {
    Delete,
    /// Each of these is of one part of the pattern.
    Increment(ExprId),
    Recode(ExprId, Code),
    SwapOperands(ExprId),
    Replace(ExprId, ExprId),
}

fn other_code(code: Code) -> Option<Code> {
    use Code::*;
    let pairs = [
        (Plus, Minus),
        (And, Ior),
        (Xor, Ior),
        (Mult, Plus),
        (Ashift, Lshiftrt),
        (Ashiftrt, Lshiftrt),
        (Div, Udiv),
        (Mod, Umod),
        (Neg, Not),
        (SignExtend, ZeroExtend),
        (Eq, Ne),
        (Lt, Le),
        (Gt, Ge),
        (Ltu, Leu),
        (Gtu, Geu),
    ];
    let (a, b) = pairs.into_iter().find(|&(a, b)| code == a || code == b)?;
    Some(if code == a { b } else { a })
}

/// Every fault that can be planted in what `insn` computes. Some change nothing, and count as missed.
fn mutations(insn: Insn<'_>) -> Vec<Mutation> {
    let sets: Vec<_> = insn.pattern().effects().filter_map(Expr::as_set).collect();
    if sets.is_empty() || insn.kind() == InsnKind::Call {
        return Vec::new();
    }
    let mut all = Vec::new();
    if insn.kind() == InsnKind::Plain {
        all.push(Mutation::Delete);
    }
    let earlier =
        std::iter::successors(insn.prev(), |insn| insn.prev()).filter_map(Insn::single_set);
    let earlier: Vec<_> =
        earlier.map(|(dest, _)| dest).filter(|dest| dest.code() == Code::Reg).collect();
    let stores = sets.iter().map(|set| set.0).filter(|dest| dest.code() == Code::Mem);
    for part in stores.chain(sets.iter().map(|set| set.1)).flat_map(Expr::walk) {
        // The zero that condition codes are compared with is only notation.
        let tests_flags = |test: Expr<'_>| test.operand(0).mode().name().starts_with("CC");
        let is_test = part.code().class() == CodeClass::Comparison;
        if !(is_test && tests_flags(part)) {
            let constants = part.operands().filter(|operand| operand.as_int().is_some());
            all.extend(constants.map(|constant| Mutation::Increment(constant.id())));
        }
        all.extend(other_code(part.code()).map(|code| Mutation::Recode(part.id(), code)));
        if matches!(part.code(), Code::Minus | Code::Compare) {
            all.push(Mutation::SwapOperands(part.id()));
        }
        let other = earlier.iter().find(|reg| reg.mode() == part.mode() && **reg != part);
        if part.code() == Code::Reg {
            all.extend(other.map(|other| Mutation::Replace(part.id(), other.id())));
        }
    }
    let constants = sets.iter().filter(|set| set.1.as_int().is_some());
    all.extend(constants.map(|set| Mutation::Increment(set.1.id())));
    all
}

fn replace(pool: &mut ExprPool, within: ExprId, old: ExprId, new: ExprId) -> ExprId {
    if within == old {
        return new;
    }
    let before: Vec<_> = pool.get(within).operands().map(Expr::id).collect();
    let after: Vec<_> = before.iter().map(|&operand| replace(pool, operand, old, new)).collect();
    if after == before { within } else { pool.with_operands(within, &after) }
}

fn mutate(func: &mut Function, insn: InsnId, mutation: Mutation) {
    let pattern = func.insn(insn).pattern().id();
    let pool = func.exprs_mut();
    let operands = |pool: &ExprPool, id| pool.get(id).operands().map(Expr::id).collect::<Vec<_>>();
    let (old, new) = match mutation {
        Mutation::Delete => return func.remove_insn(insn),
        Mutation::Increment(id) => (id, pool.int(pool.get(id).as_int().unwrap().wrapping_add(1))),
        Mutation::Recode(id, code) => {
            (id, pool.operation(code, pool.get(id).mode(), &operands(pool, id)))
        }
        Mutation::SwapOperands(id) => {
            let operands = operands(pool, id);
            (id, pool.with_operands(id, &[operands[1], operands[0]]))
        }
        Mutation::Replace(old, new) => (old, new),
    };
    let pattern = replace(pool, pattern, old, new);
    func.insn_mut(insn).set_pattern(pattern);
}

/// Plants faults, one at a time, in blocks that the test has covered.
fn try_mutants(func: &Function, coverage: &Coverage, tally: &mut Tally) {
    let insns = coverage.covered.iter().flat_map(|&block| func.nondebug_insns(block));
    let mut sites: Vec<_> = insns.map(|insn| (insn.id(), mutations(insn))).collect();
    sites.retain(|(_, choices)| !choices.is_empty());
    let mut rng = Rng::with_seed(func.name().assembler.bytes().map(u64::from).sum());
    for _ in 0..MUTANTS_PER_FUNCTION.min(sites.len()) {
        let (insn, choices) = rng.choice(&sites).unwrap();
        let mut mutant = func.clone();
        mutate(&mut mutant, *insn, *rng.choice(choices).unwrap());
        tally.mutants += 1;
        let verdict = Equivalence::new().test(func, &mutant);
        tally.caught += usize::from(verdict.differs());
        tally.approved += usize::from(verdict.is_checked());
    }
}

fn survey(compiler: Compiler, sources: &[Source], step: Step, with_mutants: bool) -> Tally {
    let gcc = compiler.with(["-O2"]);
    let mut test = Equivalence::new();
    if compiler == Compiler::RISCV64 && step == COMBINE {
        test = test.with_int_arguments();
    }
    let tallies = parallel_map(sources, |source| {
        let [before, after] = step.map(|pass| {
            let text = std::fs::read(gcc.record(source, pass).dump()).unwrap();
            let text = String::from_utf8_lossy(&text);
            if text.trim().is_empty() {
                return Vec::new();
            }
            let arch = Arch::from_name(compiler.architecture()).unwrap();
            let reader = Reader::new(text.as_bytes()).with_confirmed_arch(arch);
            reader.map(|text| text.unwrap().parse().unwrap()).collect()
        });
        assert_eq!(before.len(), after.len(), "{}", source.name());
        let mut tally = Tally::default();
        for (original, revised) in before.iter().zip(&after) {
            let start = Instant::now();
            let verdict = test.test(original, revised);
            tally.time += start.elapsed();
            tally.functions += 1;
            tally.changes += Summary::new(original, revised, &verdict);
            tally.tested += usize::from(verdict.is_tested());
            let line = || format!("{}: {verdict}", source.name());
            match &verdict {
                Verdict::CouldNotRun(_) => tally.not_run.push(line()),
                Verdict::Differs(_) => tally.alarms.push(line()),
                Verdict::NoDifference(coverage) => {
                    tally.runs += u64::from(coverage.runs);
                    if with_mutants {
                        try_mutants(original, coverage, &mut tally);
                    }
                }
            }
        }
        tally
    });
    let tally = tallies.into_iter().fold(Tally::default(), Tally::add);
    println!("{compiler}, {} to {}: {tally}", step[0], step[1]);
    tally
}

fn check(sources: &[Source], step: Step, with_mutants: bool) {
    for tally in Compiler::TARGETS.map(|compiler| survey(compiler, sources, step, with_mutants)) {
        assert!(tally.functions > 600);
        assert!(tally.alarms.is_empty(), "{tally}");
        assert!(percent(tally.not_run.len(), tally.functions) <= 5.0, "{tally}");
        assert!(percent(tally.tested, tally.functions) >= 90.0, "{tally}");
        assert!(tally.changes.checked() > 3 * tally.changes.unchecked().len(), "{tally}");
        assert!(!with_mutants || percent(tally.caught, tally.mutants) >= 80.0, "{tally}");
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_lua_is_unchanged_by_fwprop_and_changed_by_mutations() {
    check(&Source::lua(), FWPROP, true);
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_lua_is_unchanged_by_combine() {
    check(&Source::lua(), COMBINE, false);
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_lua_is_unchanged_by_late_passes() {
    check(&Source::lua(), PEEPHOLE, true);
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_sqlite_is_unchanged_by_fwprop() {
    check(&[Source::sqlite()], FWPROP, false);
}

/// Both byte orders and word sizes, arguments on the stack, and register windows.
#[test]
#[ignore = "needs GCC 12 for all targets"]
fn long_further_targets_raise_no_alarm_and_catch_mutations() {
    use Compiler as C;
    let mut sources = Source::lua();
    sources.retain(|source| ["lobject.c", "lstrlib.c", "ltable.c"].contains(&source.name()));
    let compilers =
        [C::THUMB, C::I386, C::AARCH64_BE, C::POWERPC64LE, C::S390X, C::MIPS, C::SPARC64];
    let mut tallies = Vec::new();
    for compiler in compilers {
        tallies.push(survey(compiler, &sources, FWPROP, true));
        // There `peephole2` folds pooled constants that have no note.
        if compiler != C::S390X {
            tallies.push(survey(compiler, &sources, PEEPHOLE, false));
        }
    }
    for tally in tallies {
        assert!(tally.alarms.is_empty() && tally.not_run.len() <= 1, "{tally}");
        assert!(percent(tally.tested, tally.functions) >= 80.0, "{tally}");
        assert!(10 * tally.caught >= 7 * tally.mutants, "{tally}");
    }
}

/// Exceptions, asms, atomics and wide vectors: not all can be run, but none may raise an alarm.
#[test]
#[ignore = "needs GCC 12 for three targets"]
fn awkward_forms_raise_no_alarm() {
    for compiler in Compiler::TARGETS {
        let tally = survey(compiler, &Source::samples(compiler), FWPROP, false);
        assert!(tally.alarms.is_empty() && tally.not_run.len() < tally.functions / 4, "{tally}");
    }
}

/// The scheduler swaps stores to a local's buffer and to its index, which a callee may have written.
#[test]
#[ignore = "needs GCC 12 for AArch64"]
fn an_index_out_of_bounds_raises_no_alarm() {
    let mut sources = Source::lua();
    sources.retain(|source| source.name() == "liolib.c");
    let tally = survey(Compiler::AARCH64, &sources, PEEPHOLE, false);
    assert!(tally.alarms.is_empty() && tally.changes.checked() > 50, "{tally}");
}

fn compiled(name: &str, flags: &[&str], pass: &str) -> Function {
    let source = Source::file(format!("{}/tests/data/check/{name}", env!("CARGO_MANIFEST_DIR")));
    let record = Compiler::X86_64.with(flags.iter().copied()).record(&source, pass);
    read_str(&std::fs::read_to_string(record.dump()).unwrap()).unwrap().remove(0)
}

/// The test of `name` against a version in which the factor 12345 is one more, and its summary.
fn with_wrong_factor(name: &str, flags: &[&str]) -> (Verdict, String) {
    let original = compiled(name, flags, "cse1");
    let mut revised = original.clone();
    for insn in original.chain() {
        if let Some(factor) = insn.pattern().walk().find(|part| part.as_int() == Some(12345)) {
            mutate(&mut revised, insn.id(), Mutation::Increment(factor.id()));
        }
    }
    let verdict = Equivalence::new().test(&original, &revised);
    let summary = Summary::new(&original, &revised, &verdict).to_string();
    (verdict, summary)
}

#[test]
#[ignore = "needs GCC 12"]
fn a_wrong_change_after_a_loop_on_wide_vectors_is_found() {
    let (verdict, _) = with_wrong_factor("unreached-vector.c", &["-O3", "-mavx2"]);
    assert!(verdict.differs(), "{verdict}");
}

#[test]
#[ignore = "needs GCC 12"]
fn a_wrong_change_beyond_what_can_be_run_is_not_checked() {
    let (_, summary) = with_wrong_factor("unreached-loop.c", &["-O1"]);
    assert!(summary.starts_with("changes checked: 0; not checked: 1\n"), "{summary}");
    assert!(summary.contains("no run reached") && summary.contains("no result after"), "{summary}");
}

#[test]
#[ignore = "needs GCC 12"]
fn an_extension_to_an_x87_float_may_be_folded() {
    let original = compiled("x87.c", &["-O2"], "peephole2");
    let mut revised = original.clone();
    for insn in original.chain() {
        let Some((_, src)) = insn.single_set() else { continue };
        if src.code() == Code::FloatExtend {
            let constant = insn.find_note(RegNoteKind::Equal).unwrap();
            mutate(&mut revised, insn.id(), Mutation::Replace(src.id(), constant.id()));
        }
    }
    let verdict = Equivalence::new().test(&original, &revised);
    assert_eq!(Summary::new(&original, &revised, &verdict).checked(), 1, "{verdict}");
}
