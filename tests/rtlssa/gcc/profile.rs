//! Frequencies against GCC's counts, and static prediction against real profiles.
//!
//!     cargo test --release --test rtlssa gcc::profile -- --ignored --nocapture

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use rtlssa::cfg::{BlockId, Cfg, Count, EdgeId, Frequencies, Quality, Tolerance};
use rtlssa::passes::{Prediction, has_measured_profile, predict};
use rtlssa::rtl::{Code, Flow, Function, Reader, read_str};
use rtlssa_oracle::{Application, Compiler, Runner, Source, parallel_map, run};

/// Whether the frequencies, times the entry's count, give every printed count to 1%, or to the
/// few units that a small count loses by rounding.
fn agrees(cfg: &Cfg, frequencies: &Frequencies) -> bool {
    let printed = |block: BlockId| cfg[block].count.map_or(f64::NAN, |count| count.value() as f64);
    cfg.blocks().filter(|block| !block.is_fixed()).all(|block| {
        let ours = frequencies[block] * printed(BlockId::ENTRY);
        (ours - printed(block)).abs() <= (0.01 * printed(block)).max(2.0)
    })
}

#[test]
#[ignore = "needs GCC for three targets"]
fn frequencies_give_gccs_counts() {
    for compiler in Compiler::TARGETS {
        let gcc = compiler.with(["-O2"]);
        // For each function: is it consistent in our report and in GCC's; do exact and limited
        // frequencies agree?
        let mut verdicts = Vec::new();
        for record in parallel_map(&Source::lua(), |source| gcc.record(source, "fwprop1")) {
            let dump = fs::read(record.dump()).unwrap();
            for text in Reader::new(&dump[..]).take(record.function_count()).map(Result::unwrap) {
                let for_gcc = !String::from_utf8_lossy(text.as_bytes()).contains("Invalid sum");
                let mut func = text.parse().unwrap();
                let cfg = func.cfg();
                let limit = Frequencies::GCC_ITERATION_LIMIT;
                let adds_up = cfg.profile_inconsistencies(Tolerance::relative(0.001)).is_empty();
                let exact = agrees(cfg, &Frequencies::new(cfg));
                let limited = agrees(cfg, &Frequencies::with_iteration_limit(cfg, limit));

                verdicts.push(([adds_up, for_gcc], [exact, limited]));
                assert!(predict(&mut func), "{} has no measured profile", func.name().assembler);
            }
        }
        for (index, judge) in ["our report", "GCC"].into_iter().enumerate() {
            let consistent = || verdicts.iter().filter(|(is_consistent, _)| is_consistent[index]);
            let [exact, limited] =
                [0, 1].map(|way| consistent().filter(|(_, agrees)| agrees[way]).count());
            let (all, total) = (verdicts.len(), consistent().count());
            println!(
                "{compiler}: {total} of {all} functions are consistent for {judge}; \
                 {exact} agree, or {limited} with GCC's limit on iterations"
            );
            assert!(total > all / 2 && exact * 100 >= total * 99);
        }
    }
}

/// A conditional jump, with the edges on which a chosen one of its condition and the inverse holds
/// and fails.
type Branch = [EdgeId; 2];

/// A line and a column.
type Place = (u32, u32);

/// The branches of `func` in order, by their place in the source and what they test.
fn branches(func: &Function) -> BTreeMap<(Option<Place>, Code), Vec<Branch>> {
    const INVERSES: [(Code, Code); 5] = [
        (Code::Eq, Code::Ne),
        (Code::Lt, Code::Ge),
        (Code::Le, Code::Gt),
        (Code::Ltu, Code::Geu),
        (Code::Leu, Code::Gtu),
    ];
    let mut found = BTreeMap::<_, Vec<_>>::new();
    for block in func.real_blocks() {
        let Some(jump) = func.nondebug_insns(block).next_back() else { continue };
        let Flow::Branch { condition, jumps_if, .. } = jump.flow() else { continue };
        let Ok(mut edges) = Branch::try_from(func.cfg().succs(block)) else { continue };
        let inverse = INVERSES
            .iter()
            .find(|&&(_, inverse)| inverse == condition.code())
            .map(|&(code, _)| code);
        let holds_if_taken = jumps_if == inverse.is_none();
        if holds_if_taken == (func.cfg().fallthru_edge(block) == Some(edges[0])) {
            edges.reverse();
        }
        let place = jump.location().map(|location| (location.line, location.column));
        found.entry((place, inverse.unwrap_or(condition.code()))).or_default().push(edges);
    }
    found
}

/// How often a predictor is right. A guess of one half is right half of the time.
#[derive(Clone, Copy, Default)]
struct Score {
    branches: f64,
    runs: f64,
    hits: f64,
    sum_of_rates: f64,
}

impl Score {
    fn add(&mut self, real: [u64; 2], guess: [u64; 2]) {
        let runs = (real[0] + real[1]) as f64;
        let is_even = guess[0].abs_diff(guess[1]) <= (guess[0] + guess[1]) / 10_000;
        let hits = if is_even { runs / 2.0 } else { real[usize::from(guess[1] > guess[0])] as f64 };
        if runs > 0.0 {
            self.branches += 1.0;
            self.runs += runs;
            self.hits += hits;
            self.sum_of_rates += hits / runs;
        }
    }

    /// Prints and returns the percentage over all runs, and the mean of the branches' percentages.
    fn report(self, name: &str) -> [f64; 2] {
        let rates =
            [self.hits / self.runs, self.sum_of_rates / self.branches].map(|rate| rate * 100.0);
        let Self { branches, runs, .. } = self;
        println!(
            "{name}: {:.1}% of {runs} runs, {:.1}% over {branches} branches",
            rates[0], rates[1]
        );
        rates
    }
}

/// Each source after fwprop1: with GCC's guess, and with the profile of the typical script.
fn guessed_and_measured(application: &Application) -> Vec<[String; 2]> {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let gcc = |input: &Path, flags: &[&str], output: &Path| {
        let mut gcc = Compiler::X86_64.command();
        gcc.current_dir(folder).arg("-O2").arg(application.include_option());
        run(gcc.arg(input).args(flags).arg("-o").arg(output), "needs: apt-get install gcc-12");
    };
    // With macros expanded, each condition has a line and column of its own.
    let expanded = parallel_map(&application.library, |source| {
        let file = PathBuf::from(source.name()).with_extension("i");
        gcc(source.path(), &["-E", "-P", "-Dluai_makeseed(L)=0"], &file);
        gcc(&file, &["-c", "-fprofile-generate"], &file.with_extension("o"));
        file
    });
    let objects: Vec<_> = expanded.iter().map(|file| file.with_extension("o")).collect();
    let objects = objects.iter().map(|object| object.to_str().unwrap());
    let link: Vec<_> = objects.chain(["-DSILENT", "-lgcov", "-lm"]).collect();
    let program = folder.join("program");
    gcc(&application.main, &link, &program);
    let runner = Runner::new(Compiler::X86_64, &program, 600);
    runner.with_args([&application.typical_script]).printed().expect("the script ends");

    parallel_map(&expanded, |file| {
        ["-fno-profile-use", "-fprofile-use"].map(|profile| {
            let dump = file.with_extension(profile);
            let request = format!("-fdump-rtl-fwprop1-blocks-details={}", dump.display());
            // Copies of a branch could not be paired between the two builds.
            let no_copies = ["-fno-tracer", "-fno-unswitch-loops", "-fno-peel-loops"];
            let flags = [&["-S", profile, &request][..], &no_copies].concat();
            gcc(file, &flags, &file.with_extension("s"));
            fs::read_to_string(folder.join(dump)).unwrap_or_default()
        })
    })
}

#[test]
#[ignore = "needs GCC"]
fn long_prediction_against_a_profile_of_lua() {
    score_predictors(&guessed_and_measured(&Application::lua()));
}

#[test]
#[ignore = "needs GCC"]
fn long_prediction_against_a_profile_of_sqlite() {
    score_predictors(&guessed_and_measured(&Application::sqlite()));
}

fn score_predictors(files: &[[String; 2]]) {
    let [mut ours, mut gccs, mut best, mut ours_on_all] = [Score::default(); 4];
    let mut heuristics = BTreeMap::<_, Score>::new();
    for dumps in files.iter().filter(|[guessed, _]| !guessed.is_empty()) {
        let [guessed, measured] = dumps.each_ref().map(|dump| read_str(dump).unwrap());
        for measured in measured.iter().filter(|func| has_measured_profile(func)) {
            let counts = |branch: &Branch| {
                // A function that never ran keeps GCC's estimates, which are not counts of runs.
                let is_real = |count: &Count| count.quality() >= Quality::Adjusted;
                let real = |edge| measured.cfg().edge_count(edge).filter(is_real);
                let [holds, fails] = branch.map(real);
                holds.zip(fails).map_or([0; 2], |(holds, fails)| [holds.value(), fails.value()])
            };
            let guess_by = |prediction: &Prediction, branch: &Branch| {
                branch.map(|edge| prediction.probability(edge).value().into())
            };
            let (real, prediction) = (branches(measured), Prediction::new(measured));
            for branch in real.values().flatten() {
                ours_on_all.add(counts(branch), guess_by(&prediction, branch));
            }

            let Some(twin) = guessed.iter().find(|func| func.name() == measured.name()) else {
                continue;
            };
            let prediction = Prediction::new(twin);
            for (key, copies) in branches(twin).iter().filter(|(key, _)| key.0.is_some()) {
                let real = real.get(key).filter(|real| real.len() == copies.len());
                for (real, branch) in real.into_iter().flatten().map(counts).zip(copies) {
                    let printed = |edge: EdgeId| twin.cfg()[edge].probability.unwrap().value();
                    gccs.add(real, branch.map(printed).map(u64::from));
                    ours.add(real, guess_by(&prediction, branch));
                    best.add(real, real);
                    for (&edge, vote) in branch.iter().zip([[1, 0], [0, 1]]) {
                        for &reason in prediction.reasons(edge) {
                            heuristics.entry(reason).or_default().add(real, vote);
                        }
                    }
                }
            }
        }
    }
    assert!(ours.branches > 1000.0, "only {} branches were paired", ours.branches);
    for (heuristic, score) in heuristics {
        score.report(&format!("{heuristic:?}"));
    }
    best.report("the best fixed choice");
    ours_on_all.report("rtlssa, on every branch of the -fprofile-use build");
    let (ours, gccs) = (ours.report("rtlssa"), gccs.report("GCC"));
    assert!(gccs.iter().all(|&rate| rate > 60.0), "the branches are paired wrongly");
    assert!(ours.iter().all(|&rate| rate > 55.0), "little better than tossing a coin");
}
