//! `sweep DIR [--unit lapi[,lvm]] [--pass NAME] [-f FUNCTION] [--prove] [--no-test] [-v]`
#![allow(missing_docs)]

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rtlssa_diff::GccPass;
use rtlssa_interp::{Data, Unit};
use rtlssa_rtl::{Cause, Reader};
use rtlssa_validate::{Event, Findings, Tally, Validator, VerdictKind, Walk};

fn main() {
    std::thread::Builder::new().stack_size(64 << 20).spawn(run).unwrap().join().unwrap();
}

fn text(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
}

fn run() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let flag = |name: &str| args.iter().any(|arg| arg == name);
    let value = |name: &str| args.iter().position(|arg| arg == name).map(|at| &args[at + 1]);
    let dir = Path::new(&args[0]);
    let mut units = BTreeMap::<String, Vec<(GccPass, PathBuf)>>::new();
    for entry in std::fs::read_dir(dir).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap().to_owned();
        let [pass, number, unit] = name.rsplitn(3, '.').collect::<Vec<_>>()[..] else { continue };
        let Some(Ok(number)) = number.strip_suffix('r').map(str::parse) else { continue };
        let stem = unit.split('.').next().unwrap();
        if value("--unit").is_none_or(|wanted| wanted.split(',').any(|one| one == stem)) {
            units
                .entry(unit.into())
                .or_default()
                .push((GccPass { number, name: pass.into() }, path));
        }
    }

    let solver = if flag("--prove") { rtlssa_smt::Solver::z3().ok() } else { None };
    let start = Instant::now();
    let mut tally = Tally::default();
    let mut times = BTreeMap::<GccPass, Duration>::new();
    for (name, mut dumps) in units {
        dumps.sort();
        let stem = name.rsplit_once('.').map_or(&*name, |(stem, _)| stem);
        let assembly = text(&dir.join(format!("{stem}.s")));
        let passed = assembly.lines().find_map(|line| line.split_once("options passed:"));
        let options: Vec<_> = passed.map_or("", |it| it.1).split_whitespace().collect();
        let open =
            |path: &Path| Reader::new(File::open(path).unwrap()).with_options(options.clone());
        let last = dumps.iter().find(|dump| dump.0.name == "final").or(dumps.last()).unwrap();
        let Some(Ok(Ok(first))) = open(&last.1).next().map(|text| text.map(|text| text.parse()))
        else {
            continue;
        };
        let machine = first.machine().clone();
        let data = Data::for_machine(&assembly, &machine).unwrap_or_default();
        let mut unit = Unit::new().with_data(data);
        unit.add_typedefs(&text(&dir.join(format!("{stem}.i"))));
        for number in 200..300 {
            unit.add_options(&options);
            unit.add_trees(&text(&dir.join(format!("{name}.{number}t.optimized"))));
        }
        if last.0.name == "final" {
            for text in open(&last.1).flatten() {
                text.parse().iter().for_each(|func| unit.add_final(func));
            }
        }
        let validator = Validator::new().with_unit(&unit);
        let validator =
            if flag("--prove") { validator.with_proofs(solver.as_ref()) } else { validator };

        if let Some(pass) = value("--pass") {
            let Some(at) = dumps.iter().position(|dump| dump.0.name == *pass) else { continue };
            // A dump that is far smaller than the one after it lacks most functions.
            let size = |at: usize| dumps[at].1.metadata().unwrap().len();
            let from = (0..at).rev().find(|&from| size(from) * 8 > size(at)).unwrap_or(0);
            dumps = dumps[from..=at].to_vec();
        }
        let is_wanted = |symbol: &str| value("-f").is_none_or(|wanted| wanted == symbol);
        let readers = dumps.iter().map(|(pass, path)| {
            let texts = open(path).with_machine(machine.clone()).filter(|text| match text {
                Ok(text) => is_wanted(&text.name().assembler),
                Err(error) => !matches!(error.cause(), Cause::Empty),
            });
            (pass.clone(), texts)
        });
        let mut findings = Findings::new();
        for event in Walk::new(readers) {
            match event {
                Event::Dump(_) => {}
                Event::Error(pass, error) => println!("ERROR {name}.{pass}:{error}"),
                Event::Unseen(step) => findings.add(*step),
                Event::Transition(transition) => {
                    if value("--pass").is_some_and(|pass| *pass != transition.pass.name) {
                        continue;
                    }
                    let start = Instant::now();
                    let Some(step) = validator.step(transition) else { continue };
                    let time = start.elapsed();
                    *times.entry(step.pass.clone()).or_default() += time;
                    if time.as_millis() > 1000 {
                        println!(
                            "SLOW {stem} {} {}: {time:.1?}",
                            step.function.assembler, step.pass.name
                        );
                    }
                    findings.add(step);
                }
            }
        }
        for bridge in findings.take_bridges() {
            if let Some(step) = validator.step(bridge) {
                findings.add_bridge(step);
            }
        }
        let best = if flag("--prove") { VerdictKind::Proved } else { VerdictKind::Tested };
        for step in findings.into_steps() {
            tally.count(&step);
            let verdict = &step.outcome.verdict;
            for note in &step.outcome.false_notes {
                println!("{stem} {} NOTE {note}", step.pass.name);
            }
            if let Some(why) = &step.outcome.unproved {
                println!("{stem} {} {} UNPROVED {why}", step.function.assembler, step.pass.name);
            } else if flag("-v") || verdict.kind() != best {
                let since = step.since.as_ref().map_or("", |since| &since.name);
                println!(
                    "{stem} {} {} (since {since}) {verdict}",
                    step.function.assembler, step.pass.name
                );
            }
        }
    }

    println!("{:24} proved tested unknown differs  seconds", "pass");
    let sum = (String::from("all"), tally.sum(), times.values().sum());
    let time = |pass| times.get(pass).copied().unwrap_or_default();
    for (name, counts, time) in
        tally.passes().map(|(pass, counts)| (pass.name.clone(), counts, time(pass))).chain([sum])
    {
        let [proved, tested, unknown, differs] = VerdictKind::ALL.map(|kind| counts[kind]);
        println!(
            "{name:24} {proved:6} {tested:6} {unknown:7} {differs:7} {:8.2}",
            time.as_secs_f64()
        );
    }
    println!("with reading: {:.2?}", start.elapsed());
}
