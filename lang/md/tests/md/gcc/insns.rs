//! The insns that GCC recognises: our name and our cost for each.

use std::collections::HashMap;
use std::fs;

use rtlssa_md::Verdict;
use rtlssa_oracle::Compiler;
use rtlssa_rtl::{Insn, Recog, RecogContext, Target};
use serde_json::Value;

use super::setting::{Program, Setting};
use super::tally::{Tally, check_definite, shape};

#[derive(Default)]
struct Tallies {
    names: Tally,
    valid: Tally,
    bundled: Tally,
    costs: Tally,
}

impl Tallies {
    fn add(&mut self, setting: &Setting, insn: Insn<'_>, name: &str, cost: Option<u64>) {
        let (pattern, context) = (insn.pattern(), RecogContext::of(insn));
        match setting.real.find(pattern, &context) {
            Verdict::Yes(found) if found.pattern().name() == name => self.names.right += 1,
            // GCC calls a pattern with no name after its file and line.
            Verdict::Yes(found) if found.pattern().name().is_empty() && name.contains(".md:") => {
                self.names.right += 1;
            }
            Verdict::Yes(found) => {
                self.names.add_wrong(format!("{} for {name}", found.pattern().name()), pattern);
            }
            Verdict::No => self.names.add_wrong(format!("no for {name}"), pattern),
            Verdict::Unknown(other, lack) => {
                self.names.add_unknown(lack, format!("in {}: {pattern}", other.name()));
            }
        }
        for (target, tally) in
            [(&setting.real, &mut self.valid), (&setting.bundled, &mut self.bundled)]
        {
            match target.recog(pattern, &context) {
                Recog::Yes(_) => tally.right += 1,
                Recog::No => tally.add_wrong(name, pattern),
                Recog::Unknown(lack) => tally.add_unknown(lack, pattern),
            }
        }
        // To GCC a cost of 0 is unknown.
        let Some(cost) = cost.filter(|&cost| cost > 0) else { return };
        match setting.real.cost(pattern, &context) {
            Some(ours) if u64::from(ours.0) == cost => self.costs.right += 1,
            Some(ours) => {
                let kind = format!("{} for {cost}, {:?}, {name}", ours.0, context.goal);
                self.costs.add_wrong(kind, pattern);
            }
            None => self.costs.add_unknown(shape(pattern, 2), pattern),
        }
    }
}

fn check(setting: &Setting, pass: &str) -> Vec<String> {
    let mut tallies = Tallies::default();
    for source in &setting.sources {
        let record = setting.gcc.record(source, pass);
        let answers = fs::read_to_string(record.answers()).unwrap();
        for (func, line) in setting.functions(record.dump()).zip(answers.lines()) {
            // The rest of the line is large, and of no interest here.
            let list = &line[line.find(r#""insns":"#).unwrap() + 8..];
            let mut values = serde_json::Deserializer::from_str(list).into_iter::<Vec<Value>>();
            let insns: HashMap<_, _> = func.chain().map(|insn| (insn.uid().0, insn)).collect();
            for answer in values.next().unwrap().unwrap() {
                let insn = insns[&(answer["uid"].as_u64().unwrap() as u32)];
                if let Some(name) = answer["code"].as_str().filter(|&name| name != "NOOP_MOVE") {
                    tallies.add(setting, insn, name, answer["cost"].as_u64());
                }
            }
        }
    }
    let report = |tally: &Tally, what, percent| {
        tally.report(setting.arch, &format!("after {pass}, {what}"), percent)
    };
    let complaints = [
        report(&tallies.names, "names", 99.0),
        check_definite(setting.arch, &[&tallies.names]),
        report(&tallies.valid, "valid", 99.0),
        report(&tallies.bundled, "valid by the bundled description", 90.0),
        report(&tallies.costs, "equal costs", 80.0),
    ];
    complaints.into_iter().flatten().collect()
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn after_combine() {
    Setting::check_each(Program::PartOfLua, |setting| check(setting, "combine"));
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn after_allocation() {
    Setting::check_each(Program::PartOfLua, |setting| check(setting, "peephole2"));
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn long_lua() {
    for pass in ["combine", "peephole2"] {
        Setting::check_each(Program::Lua, |setting| check(setting, pass));
    }
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn long_sqlite() {
    Setting::check_each(Program::Sqlite, |setting| check(setting, "combine"));
}

#[test]
#[ignore = "needs GCC 12 for RISC-V with its source and plugin headers"]
fn long_rv32() {
    for pass in ["combine", "peephole2"] {
        Setting::check_these(&[Compiler::RISCV32], Program::Lua, |setting| check(setting, pass));
    }
}
