//! `rtlssa-dump validate` on what GCC makes of sources.
//!
//!     cargo test --release --test cli validate_gcc::long_ -- --ignored --nocapture --test-threads 1

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use rtlssa_oracle::{Compiler, Source, parallel_map, torture_tests};
use serde_json::Value;

use crate::{Folder, Run, command, data, finish};

const VERDICTS: [&str; 4] = ["proved", "tested", "unknown", "differs"];

fn validate(source: &Path, compiler: Compiler, options: &[&str], flags: &[&str]) -> Run {
    let mut command = command(&["validate", "--format=json"]);
    command.arg(source).arg("--cc").arg(compiler.driver()).args(options);
    finish(command.arg("--").args(compiler.options()).args(flags))
}

/// The function and the pass of each step that differs.
fn faults(run: &Run) -> Vec<[String; 2]> {
    let records = run.records().into_iter().filter(|record| record["verdict"] == "differs");
    records
        .map(|fault| ["function", "pass"].map(|key| fault[key].as_str().unwrap().into()))
        .collect()
}

#[test]
#[ignore = "needs GCC 12.2 for x86-64 and AArch64"]
fn the_guilty_pass_of_each_known_bug_is_named() {
    let cases = ["106590", "108117", "108599", "113255", "117186", "117239", "118623", "119291"];
    parallel_map(&cases, |number| {
        let path = format!("gcc-bugs/pr{number}.c");
        let text = data(&path);
        let header = text.lines().next().unwrap().trim_matches(['/', '*', ' ']);
        let fields: BTreeMap<_, _> =
            header.split(" | ").filter_map(|field| field.split_once(": ")).collect();
        let mut command =
            command(&["validate", &path, "--format=json", "--cc", fields["cc"], "--"]);
        let run = finish(command.args(fields["flags"].split(' ')));
        assert_eq!((run.status, run.err.as_str()), (Some(1), ""), "{path}");
        assert_eq!(faults(&run), [[fields["function"], fields["pass"]]], "{path}");

        let fault =
            run.records().into_iter().find(|record| record["verdict"] == "differs").unwrap();
        assert!(fault["compiler"].as_str().unwrap().contains("12.2"), "{fault}");
        assert!(fault["command"].as_str().unwrap().contains(fields["flags"]), "{fault}");
        assert!(!fault["counterexample"]["causes"].as_array().unwrap().is_empty(), "{fault}");
    });
    let right = validate("gcc-bugs/right-stack-argument.c".as_ref(), Compiler::X86_64, &[], &[]);
    assert!(right.records().len() > 5 && right.status == Some(0), "{}", right.out);
}

#[test]
#[ignore = "needs GCC 12 for ARM"]
fn a_return_of_arm_may_pop_what_its_pattern_does_not_show() {
    let source = Source::text("a.c", "int g (int); int f (int x) { return g (x) + x; }");
    let run = validate(source.path(), Compiler::ARM, &[], &[]);
    let records = run.records();
    let step = records.iter().find(|record| record["pass"] == "pro_and_epilogue").unwrap();
    assert_eq!((run.status, &step["verdict"]), (Some(0), &"tested".into()), "{}", run.out);
}

#[test]
#[ignore = "needs GCC"]
fn a_source_without_functions_passes_unless_an_option_hides_them() {
    let run = |text, flags: &[&str]| {
        validate(Source::text("a.c", text).path(), Compiler::X86_64, &[], flags)
    };
    assert_eq!(run("int x = 1;", &[]).success(), "");
    run("int f (void) { return 1; }", &["-flto"]).assert_failure(&["-flto may put that off"]);
}

/// The source is large enough for its dumps to be taken away while GCC writes them.
#[test]
#[ignore = "needs GCC"]
fn a_source_gives_the_steps_that_its_folder_of_dumps_does() {
    let source = Source::lua().into_iter().find(|source| source.name() == "ltable.c").unwrap();
    let folder = Folder::with(&[]);
    let flags = ["-O2", "-fdump-rtl-all-blocks-details"];
    Compiler::X86_64.with(flags).dump_into(&source, folder.0.path());
    let temporary = Folder::with(&[]);
    let steps = |input: &Path| {
        let mut command = command(&["validate", "--format=json", "-f", "luaH_get*", "--cc"]);
        command.arg(Compiler::X86_64.driver()).arg(input).env("TMPDIR", temporary.0.path());
        let run = finish(&mut command);
        assert_eq!((run.status, run.err.as_str()), (Some(0), ""));
        ["function", "pass", "since"].map(|key| run.strings(key))
    };
    let of_source = steps(source.path());
    assert!(of_source[0].len() > 30 && of_source == steps(folder.0.path()));
    assert_eq!(temporary.count_files(), 0);
}

/// The verdicts on many sources.
#[derive(Default)]
struct Survey {
    /// In the order in which the passes were first met.
    passes: Vec<(String, [usize; 4])>,
    faults: Vec<String>,
    not_compiled: usize,
    /// How many steps are `tested` only thanks to a forced branch.
    forced: usize,
}

impl Survey {
    fn new(sources: &[Source], compiler: Compiler, options: &[&str], flags: &[&str]) -> Self {
        let jobs = if sources.len() > 1 { &["-j1"][..] } else { &[] };
        let options = [options, jobs].concat();
        let mut survey = Self::default();
        for run in
            parallel_map(sources, |source| validate(source.path(), compiler, &options, flags))
        {
            survey.add(&run);
        }
        survey
    }

    fn add(&mut self, run: &Run) {
        if run.err.contains("failed (exit status") || run.err.contains("RTL of no function") {
            self.not_compiled += 1;
            return;
        }
        assert!(!run.err.contains("error: ") && !run.err.contains("panicked"), "{}", run.err);
        for record in run.records() {
            self.count(&record);
        }
    }

    fn count(&mut self, record: &Value) {
        let pass = record["pass"].as_str().unwrap();
        let index = self.passes.iter().position(|(name, _)| name == pass).unwrap_or_else(|| {
            self.passes.push((pass.into(), [0; 4]));
            self.passes.len() - 1
        });
        let verdict = VERDICTS.iter().position(|verdict| record["verdict"] == *verdict).unwrap();
        self.passes[index].1[verdict] += 1;
        self.forced +=
            usize::from(record["verdict"] == "tested" && record["coverage"]["forced"] != 0);
        if record["verdict"] == "differs" {
            let Value::String(what) = &record["counterexample"]["description"] else { panic!() };
            self.faults.push(format!("{}, {}, {pass}: {what}", record["unit"], record["function"]));
        }
    }

    fn sum(&self) -> [usize; 4] {
        std::array::from_fn(|verdict| self.passes.iter().map(|(_, counts)| counts[verdict]).sum())
    }

    fn print(&self, title: &str) {
        println!("\n{title}; {} sources gave no RTL", self.not_compiled);
        println!(
            "{:24}{:>8}{}",
            "pass",
            "steps",
            VERDICTS.map(|name| format!("{name:>9}")).concat()
        );
        for (pass, counts) in self.passes.iter().chain([&("all".into(), self.sum())]) {
            let shares = percentages(*counts).map(|share| format!("{share:8.1}%"));
            println!("{pass:24}{:8}{}", counts.iter().sum::<usize>(), shares.concat());
        }
        println!(
            "in all {:?}, and {} of the tested needed a forced branch",
            self.sum(),
            self.forced
        );
        for fault in &self.faults {
            println!("differs: {fault}");
        }
    }
}

fn percentages(counts: [usize; 4]) -> [f64; 4] {
    counts.map(|count| 100.0 * count as f64 / counts.iter().sum::<usize>() as f64)
}

/// Prints each survey, and fails at the end if a step differs or too few are tested.
fn check_tested(
    name: &str,
    sources: &[Source],
    compilers: &[Compiler],
    levels: &[&str],
    least: f64,
) {
    let mut failed = Vec::new();
    for &compiler in compilers {
        for level in levels {
            let title = format!("{name}, {compiler} {level}");
            let survey =
                Survey::new(sources, compiler, &[], &["-w", "-std=gnu17", "-fpermissive", level]);
            survey.print(&title);
            let [_, tested, ..] = percentages(survey.sum());
            if !survey.faults.is_empty() || tested < least || tested.is_nan() {
                failed.push(title);
            }
        }
    }
    assert!(failed.is_empty(), "{failed:?}");
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_lua_is_tested() {
    check_tested("Lua", &Source::lua(), &Compiler::TARGETS, &["-O2", "-O1", "-Os", "-O3"], 95.0);
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_sqlite_is_tested() {
    check_tested("SQLite", &[Source::sqlite()], &Compiler::TARGETS, &["-O2"], 95.0);
}

#[test]
#[ignore = "needs GCC 12 for ARM and s390x"]
fn long_lua_is_tested_on_more_targets() {
    check_tested("Lua", &Source::lua(), &[Compiler::ARM, Compiler::S390X], &["-O2"], 0.0);
}

#[test]
#[ignore = "needs GCC 12 for ARM and s390x"]
fn long_sqlite_is_tested_on_more_targets() {
    check_tested("SQLite", &[Source::sqlite()], &[Compiler::ARM, Compiler::S390X], &["-O2"], 0.0);
}

#[test]
#[ignore = "needs GCC 12 for three targets, and Z3"]
fn long_lua_is_proved() {
    let surveys = Compiler::TARGETS.map(|compiler| {
        let survey = Survey::new(&Source::lua(), compiler, &["--prove"], &[]);
        survey.print(&format!("Lua, {compiler} -O2"));
        survey
    });
    for survey in surveys {
        let [proved, ..] = percentages(survey.sum());
        assert!(survey.faults.is_empty() && proved >= 70.0);
    }
}

#[test]
#[ignore = "needs GCC 16, and GCC's source"]
fn long_torture_tests_do_not_differ() {
    let sources: Vec<_> = torture_tests("execute").iter().map(Source::file).collect();
    check_tested("The torture tests", &sources, &[Compiler::GCC_16], &["-O2"], 0.0);
}

#[test]
#[ignore = "needs GCC 16 and Csmith"]
fn long_generated_programs_do_not_differ() {
    let sources = parallel_map(&Vec::from_iter(1..=2000), |&seed| Source::small_csmith(seed));
    let survey = Survey::new(&sources, Compiler::GCC_16, &[], &["-w"]);
    survey.print("Csmith's programs");
    assert!(survey.faults.is_empty() && survey.sum().iter().sum::<usize>() > sources.len());
}

/// One source after the other, on one thread. Run it alone, under `taskset -c 0`.
#[test]
#[ignore = "needs GCC 12 and Z3"]
fn long_lua_takes_a_small_multiple_of_its_compile_time() {
    let time = |work: &dyn Fn(&Path)| -> Duration {
        let sources = Source::lua();
        let start = Instant::now();
        sources.iter().for_each(|source| work(source.path()));
        start.elapsed()
    };
    let compiling = time(&|source| {
        finish(Compiler::X86_64.command().args(["-O2", "-S", "-o", "-"]).arg(source)).success();
    });
    let ratios = [&["-j1"][..], &["-j1", "--prove"]].map(|options| {
        let validating = time(&|source| {
            Survey::default().add(&validate(source, Compiler::X86_64, options, &[]))
        });
        let ratio = validating.as_secs_f64() / compiling.as_secs_f64();
        println!("validate {options:?}: {validating:.1?}, {ratio:.1} times GCC's {compiling:.1?}");
        ratio
    });
    assert!(ratios[0] <= 20.0 && ratios[1] <= 200.0);
}
