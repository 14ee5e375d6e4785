//! Faults that are known to be wrong must get `differs`, and must never be proved.
//!
//!     cargo test --release -p rtlssa-validate mutants -- --ignored --nocapture
//!
//! A mutant of `subjects.c` is known to be wrong by a call in the interpreter. One of Lua is known to
//! be wrong by a far longer search with another seed.

mod faults;
mod witnesses;

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;
use std::sync::LazyLock;

use fastrand::Rng;
use rtlssa_interp::{Data, Equivalence, Unit};
use rtlssa_oracle::{Compiler, Source, parallel_map};
use rtlssa_rtl::{Arch, Function, Insn, Reader};
use rtlssa_smt::Solver;
use rtlssa_validate::{Validator, VerdictKind, prove};

use self::faults::Kind;
use self::witnesses::{Circumstance, Program, Witness};

/// One pass before register allocation, and one after.
const PASSES: [&str; 2] = ["split1", "peephole2"];
/// The kinds of mutants, in their proportions.
const MIX: [Kind; 10] = {
    use Kind::*;
    [Plain, OneValue, Plain, Late, Plain, Overlap, Plain, OneValue, Plain, Plain]
};
/// How many times as long the search is that judges a mutant of Lua.
const JUDGE_EFFORT: u32 = 20;
/// How many tries there are for a new wrong mutant of one kind.
const MAX_FAILURES: u32 = 400;
/// The prover recurses.
const STACK_SIZE: usize = 64 << 20;

static SOLVER: LazyLock<Solver> = LazyLock::new(|| Solver::z3().unwrap());

/// A source as it is after one pass.
struct Compiled {
    name: String,
    functions: Vec<Function>,
    unit: Unit,
}

impl Compiled {
    fn new(compiler: Compiler, source: &Source, pass: &str) -> Self {
        let flags = ["-O2", "-fno-ipa-ra", "-fno-tree-vectorize"];
        let arch = Arch::from_name(compiler.architecture()).unwrap();
        let data = Data::from_assembly(&compiler.with(flags).assembly(source).0, arch).unwrap();
        let mut unit = Unit::new().with_data(data);
        let preprocessed =
            compiler.command().arg("-E").args(source.flags()).arg(source.path()).output();
        unit.add_typedefs(&String::from_utf8_lossy(&preprocessed.unwrap().stdout));

        let gcc = compiler.with(flags.into_iter().chain(["-fdump-tree-optimized"]));
        let mut functions = Vec::<Function>::new();
        for dump in gcc.dumps(source, &format!("{pass}-blocks")) {
            if dump.extension().is_some_and(|it| it == "optimized") {
                unit.add_trees(&std::fs::read_to_string(dump).unwrap());
            } else {
                let reader = Reader::new(File::open(dump).unwrap()).with_confirmed_arch(arch);
                functions.extend(reader.map(|text| text.unwrap().parse().unwrap()));
            }
        }
        let name = format!("{} {} {pass}", compiler.architecture(), source.name());
        Self { name, functions, unit }
    }
}

/// What validation says of a mutant that is wrong.
struct Trial {
    kind: Kind,
    differs: bool,
    /// What the prover says on its own.
    is_proved: bool,
    description: String,
}

fn judge(compiled: &Compiled, insn: Insn<'_>, mutant: &Function, kind: Kind) -> Trial {
    let (original, unit) = (insn.function(), &compiled.unit);
    let verdict = Validator::new().with_unit(unit).validate(original, mutant).verdict;
    let is_proved = prove(original, mutant, &[], unit, Some(&SOLVER)).is_ok();
    let after = mutant.find_insn(insn.uid()).map(|insn| insn.pattern().to_string());
    let description = format!(
        "{} {}, insn {}, {kind:?}: {verdict}; {} became {}",
        compiled.name,
        original.name().assembler,
        insn.uid(),
        insn.pattern(),
        after.as_deref().unwrap_or("deleted")
    );
    let description = description.split_whitespace().collect::<Vec<_>>().join(" ");
    if is_proved {
        let name = format!("{} {}", compiled.name, original.name().assembler).replace(' ', "-");
        for (version, func) in [("original", original), ("mutant", mutant)] {
            let file = format!("{name}-{}.{version}.rtl", insn.uid());
            std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(file), func.to_string())
                .unwrap();
        }
    }
    Trial { kind, differs: verdict.kind() == VerdictKind::Differs, is_proved, description }
}

fn random_insn<'f>(func: &'f Function, rng: &mut Rng) -> Option<Insn<'f>> {
    rng.choice(func.chain().filter(|insn| insn.kind().is_nondebug()).collect::<Vec<_>>())
}

/// `count` different mutants of `subjects.c`, each of which some call shows to be wrong.
fn witnessed(compiled: &Compiled, count: usize, rng: &mut Rng) -> Vec<Trial> {
    let Compiled { functions, unit, .. } = compiled;
    let data = unit.data().unwrap();
    let witnesses = Witness::all(rng);
    let mut subjects = Vec::new();
    for (index, func) in functions.iter().enumerate() {
        let caller = format!("call_{}", func.name().assembler);
        if functions.iter().any(|other| other.name().assembler == caller) {
            let program = Program { functions, data, caller: &caller };
            let right: Vec<_> =
                witnesses.iter().map(|it| program.call(it, |_| {}).unwrap()).collect();
            // Where the interpreter cannot tell the right result, it can tell no wrong one.
            if right.iter().all(|outcome| outcome.undefined_bits() == 0) {
                subjects.push((index, caller, right));
            }
        }
    }
    assert!(subjects.len() > 10, "{}", compiled.name);
    let mut mutated = functions.clone();
    let mut trials = Vec::<Trial>::new();
    let mut seen = HashSet::new();
    let mut failures = 0;
    while trials.len() < count {
        // There are only so many faults of the rarer kinds.
        let kind =
            if failures < MAX_FAILURES { MIX[trials.len() % MIX.len()] } else { Kind::Plain };
        failures += 1;
        let (index, caller, right) = rng.choice(&subjects).unwrap();
        let insn = random_insn(&functions[*index], rng).unwrap();
        let witness = &witnesses[rng.usize(..witnesses.len() / 2)];
        let program = Program { functions, data, caller };
        let value_of = |reg, bits| program.rare_value(witness, insn, reg, bits);
        let Some(mutant) = faults::plant(insn, kind, rng, value_of) else { continue };

        let patterns = mutant.chain().filter(|it| it.kind().is_nondebug()).map(Insn::pattern);
        if !seen.insert(
            BuildHasherDefault::<DefaultHasher>::default().hash_one(Vec::from_iter(patterns)),
        ) {
            continue;
        }

        let original = std::mem::replace(&mut mutated[*index], mutant);
        let program = Program { functions: &mutated, data, caller };
        let is_of_use = |witness: &Witness| {
            witness.circumstance != Circumstance::LongLoop
                || kind == Kind::Late && right.last().is_some_and(|long| long.steps() > 1000)
        };
        let mut calls = witnesses.iter().zip(right).filter(|(witness, _)| is_of_use(witness));
        let first = calls.find(|(it, right)| witnesses::is_wrong(right, &program.call(it, |_| {})));
        let mutant = std::mem::replace(&mut mutated[*index], original);
        // Such a mutant must be right on the other calls.
        let needed = match kind {
            Kind::Late => Some(Circumstance::LongLoop),
            Kind::Overlap => Some(Circumstance::Overlap),
            Kind::Plain | Kind::OneValue => None,
        };
        if first.is_some_and(|(witness, _)| needed.is_none_or(|it| it == witness.circumstance)) {
            trials.push(judge(compiled, insn, &mutant, kind));
            failures = 0;
        }
    }
    trials
}

/// One mutant of each function, if a long search shows it to be wrong.
fn searched(compiled: &Compiled, rng: &mut Rng) -> Vec<Trial> {
    let test = Equivalence::new().with_unit(&compiled.unit).with_false_notes_listed();
    let test = test.with_seed(rng.u64(..)).with_effort(JUDGE_EFFORT);
    let mut trials = Vec::new();
    for func in &compiled.functions {
        let kind = if rng.usize(..5) == 0 { Kind::OneValue } else { Kind::Plain };
        for _ in 0..20 {
            let Some(insn) = random_insn(func, rng) else { break };
            let value = rng.i32(..).into();
            let Some(mutant) = faults::plant(insn, kind, rng, |_, _| Some(value)) else { continue };
            if test.test(func, &mutant).differs() {
                trials.push(judge(compiled, insn, &mutant, kind));
            }
            break;
        }
    }
    trials
}

/// Returns how many mutants are wrong, of which `percent` must get `differs`.
fn check(
    percent: usize,
    compilers: &[Compiler],
    sources: &[Source],
    trials_of: impl Fn(&Compiled, &mut Rng) -> Vec<Trial> + Sync,
) -> usize {
    let mut jobs = Vec::new();
    for &compiler in compilers {
        for source in sources {
            jobs.extend(PASSES.map(|pass| (compiler, source, pass)));
        }
    }
    let trials = parallel_map(&jobs, |&(compiler, source, pass)| {
        let work = || {
            let compiled = Compiled::new(compiler, source, pass);
            let seed =
                compiled.name.bytes().fold(0u64, |sum, it| sum.rotate_left(5) ^ u64::from(it));
            trials_of(&compiled, &mut Rng::with_seed(seed))
        };
        let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
        std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap())
    });
    let trials: Vec<_> = trials.into_iter().flatten().collect();

    let mut by_kind = BTreeMap::<_, Vec<_>>::new();
    for trial in &trials {
        by_kind.entry(trial.kind).or_default().push(trial);
        if trial.is_proved || !trial.differs {
            println!(
                "{}: {}",
                if trial.is_proved { "PROVED" } else { "missed" },
                trial.description
            );
        }
    }
    for (kind, trials) in by_kind {
        let differ = trials.iter().filter(|trial| trial.differs).count();
        let proved = trials.iter().filter(|trial| trial.is_proved).count();
        println!("{kind:?}: {} wrong, {differ} differ, {proved} proved", trials.len());
    }
    let place = env!("CARGO_TARGET_TMPDIR");
    assert!(trials.iter().all(|trial| !trial.is_proved), "the proved mutants are in {place}");
    assert!(100 * trials.iter().filter(|trial| trial.differs).count() >= percent * trials.len());
    trials.len()
}

fn subjects() -> Source {
    Source::text("subjects.c", include_str!("subjects.c"))
}

#[test]
#[ignore = "needs GCC and Z3"]
fn a_sample_of_mutants_is_found() {
    check(95, &Compiler::TARGETS, &[subjects()], |compiled, rng| witnessed(compiled, 20, rng));
}

#[test]
#[ignore = "needs GCC and Z3"]
fn long_mutants_with_witnesses_are_found() {
    check(98, &Compiler::TARGETS, &[subjects()], |compiled, rng| witnessed(compiled, 340, rng));
}

#[test]
#[ignore = "needs GCC and Z3"]
fn long_mutants_of_lua_are_found() {
    assert!(check(98, &Compiler::TARGETS, &Source::lua(), searched) >= 2000);
}
