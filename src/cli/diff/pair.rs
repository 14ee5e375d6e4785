//! Comparing two dumps, function by function.

use std::sync::Arc;

use crate::rtl::FunctionName;
use anyhow::Result;

use super::changes::Diff;
use super::dumps::{Dump, Session, Version, could_be_one_compilation};
use super::sides::{Both, Partners, Side};
use super::{Matching, Report};
use crate::cli::input::Input;

pub(super) struct FunctionDiff {
    /// The name and the number of insns on each side that has the function.
    pub(super) function: Both<Option<(FunctionName, usize)>>,
    pub(super) matching: Matching,
    /// Empty unless both have it.
    pub(super) diff: Diff,
}

impl FunctionDiff {
    pub(super) fn new(
        session: &Session<'_>,
        versions: Both<Option<&Version>>,
        matching: Matching,
    ) -> Self {
        let diff = versions.zip().map(|both| session.compare(both.map(|it| &it.func), matching));
        let function = versions.map(|it| it.map(|it| (it.name().clone(), it.count_insns())));
        Self { function, matching, diff: diff.unwrap_or_default() }
    }

    /// The newer name.
    pub(super) fn name(&self) -> FunctionName {
        let function = self.function.new.as_ref().or(self.function.old.as_ref());
        function.map(|it| it.0.clone()).unwrap_or_default()
    }

    pub(super) fn is_on_both_sides(&self) -> bool {
        self.function.old.is_some() && self.function.new.is_some()
    }
}

pub(super) fn run(
    session: &Session<'_>,
    inputs: Both<Arc<Input>>,
    print: &mut dyn FnMut(Report) -> Result<()>,
) -> Result<()> {
    let dumps = read(session, inputs.as_ref())?;
    let pairs = functions(&dumps);
    let passes = inputs.as_ref().map(|input| input.dump_name().map(|name| name.pass));
    let matching = session.args.matching.unwrap_or_else(|| {
        // No compilation has two sources, or dumps one pass twice.
        let are_two = passes.zip().is_some_and(|passes| !passes.differ())
            || inputs.old.needs_compiling() && inputs.new.needs_compiling()
            || !pairs.iter().filter_map(|pair| pair.zip()).all(could_be_one_compilation);
        if are_two { Matching::Content } else { Matching::Uid }
    });

    let mut differing = 0;
    for &versions in &pairs {
        let diff = FunctionDiff::new(session, versions, matching);
        if !diff.is_on_both_sides() || !diff.diff.is_empty() {
            differing += 1;
            print(Report::Diff(diff))?;
        }
    }
    if !pairs.is_empty() && !session.diagnostics.has_failed() {
        sum_up(session, differing, pairs.len(), matching);
    }
    Ok(())
}

fn sum_up(session: &Session<'_>, differing: usize, functions: usize, matching: Matching) {
    let (which, rest) = match session.args.insn {
        Some(uid) => (format!("in which insn {uid} differs"), ""),
        None if differing == 0 && session.args.also.is_empty() => {
            ("that differ".into(), "; --also compares more than patterns and edges")
        }
        None => ("that differ".into(), ""),
    };
    session.diagnostics.note(format_args!(
        "functions {which}: {differing} of {functions}, with insns matched by {}{rest}",
        matching.name()
    ));
}

pub(super) fn read(session: &Session<'_>, inputs: Both<&Arc<Input>>) -> Result<Both<Dump>> {
    let mut dumps = Both::<Dump>::default();
    session.read_each(&[inputs.old, inputs.new], |index, dump| dumps[Side::BOTH[index]] = dump)?;
    Ok(dumps)
}

/// The functions of the new dump with their old selves, and then those that only the old one has.
/// One that the other dump may have in a part that could not be read is left out.
pub(super) fn functions(dumps: &Both<Dump>) -> Vec<Both<Option<&Version>>> {
    // A C++ function's symbol changes with its parameters, and a clone's with the other clones.
    let keys: [fn(&FunctionName) -> &str; 3] = [
        |name| &name.assembler,
        |name| &name.source,
        |name| name.assembler.split('.').next().unwrap_or_default(),
    ];
    let is_hidden = |side: Side, version: &Version| dumps[side.other()].may_hide(version.name());
    let mut partners = Partners::new();
    for (round, key) in keys.into_iter().enumerate() {
        partners.join_unique(Both::from_fn(|side| {
            // Dumps that were joined together may have a symbol twice.
            let mut counts = rustc_hash::FxHashMap::default();
            let versions = dumps[side].versions.iter().enumerate();
            let keyed = versions.filter(|it| round == 0 || !is_hidden(side, it.1)).map(|it| {
                let count = counts.entry(&it.1.name().assembler).or_insert(0_usize);
                *count += 1;
                ((key(it.1.name()), *count), it.0)
            });
            keyed.collect()
        }));
    }
    let mut pairs = Vec::new();
    for side in [Side::New, Side::Old] {
        for (index, version) in dumps[side].versions.iter().enumerate() {
            match partners.of(side, index) {
                Some(old) if side == Side::New => {
                    pairs.push(Both { old: Some(&dumps.old.versions[old]), new: Some(version) })
                }
                None if !is_hidden(side, version) => pairs.push(Both::only(side, version)),
                _ => {}
            }
        }
    }
    pairs
}
