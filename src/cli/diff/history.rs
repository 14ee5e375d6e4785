//! A function through all the passes: of one compilation, or of two side by side.

use crate::rtl::{Function, FunctionName};
use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;

use super::changes::Diff;
use super::dumps::{Session, Version, could_be_one_compilation};
use super::folder::{Pass, Unit};
use super::pair::{self, FunctionDiff};
use super::sides::{Both, Side};
use super::{Matching, Report};

pub(super) struct History {
    pub(super) name: FunctionName,
    pub(super) unit: String,
    /// Whether each step sets two compilations side by side, rather than two passes.
    pub(super) is_contrast: bool,
    /// The passes whose dumps have the function. Never empty.
    pub(super) passes: Vec<Pass>,
    /// The number of insns after the first of them.
    pub(super) first_insns: usize,
    /// Those passes after which something differs.
    pub(super) steps: Vec<Step>,
}

pub(super) struct Step {
    pub(super) pass: Pass,
    /// The pass whose dump this one is compared with, within one compilation.
    pub(super) since: Option<Pass>,
    /// Whether a dump between the two could not be read, so that its pass may be the cause.
    pub(super) follows_gap: bool,
    pub(super) insns: usize,
    pub(super) matching: Matching,
    pub(super) diff: Diff,
}

/// The histories of a unit's functions in order of appearance, each with a value of the caller's.
struct Histories<T> {
    list: Vec<(History, T)>,
    places: FxHashMap<String, usize>,
}

impl<T: Default> Histories<T> {
    fn new() -> Self {
        Self { list: Vec::new(), places: FxHashMap::default() }
    }

    fn of(&mut self, version: &Version, unit: &Unit) -> &mut (History, T) {
        let place = *self.places.entry(version.name().assembler.clone()).or_insert(self.list.len());
        if place == self.list.len() {
            let history = History {
                name: version.name().clone(),
                unit: unit.name.clone(),
                is_contrast: false,
                passes: Vec::new(),
                first_insns: version.count_insns(),
                steps: Vec::new(),
            };
            self.list.push((history, T::default()));
        }
        &mut self.list[place]
    }
}

/// Whether the unit is worth reading. Every function is in the dump of `expand`.
fn may_concern(session: &Session<'_>, unit: &Unit) -> bool {
    let ends = unit.dump("expand").zip(unit.dumps.last());
    // The last dump is for functions written in RTL, which start later.
    ends.is_none_or(|(first, (_, last))| session.may_concern(first) || session.may_concern(last))
}

#[derive(Default)]
struct Latest {
    version: Option<Version>,
    follows_gap: bool,
}

/// Compares each pass with the one before.
pub(super) fn follow(
    session: &Session<'_>,
    units: &[Unit],
    print: &mut dyn FnMut(Report) -> Result<()>,
) -> Result<()> {
    let mut has_any = false;
    for unit in units.iter().filter(|unit| may_concern(session, unit)) {
        let mut histories = Histories::<Latest>::new();
        let mut strangers = None;
        let inputs: Vec<_> = unit.dumps.iter().map(|dump| &dump.1).collect();
        session.read_each(&inputs, |index, dump| {
            let pass = &unit.dumps[index].0;
            for (history, latest) in &mut histories.list {
                latest.follows_gap |= dump.may_hide(&history.name);
            }
            for version in dump.versions {
                let (history, latest) = histories.of(&version, unit);
                let step = take_step(session, history, latest, &version, pass);
                if step.matching == Matching::Content && session.args.matching.is_none() {
                    strangers = strangers.take().or(step.since.clone().map(|it| (it, pass)));
                }
                history.passes.push(pass.clone());
                history.steps.extend(Some(step).filter(|step| !step.diff.is_empty()));
                *latest = Latest { version: Some(version), follows_gap: false };
            }
        })?;

        let warn = |what| session.diagnostics.warning(format_args!("{}: {what}", unit.name));
        if let Some((since, pass)) = strangers {
            warn(format!(
                "the dumps {since} and {pass} are from different compilations; one may be left \
                 over from an earlier run"
            ));
        }
        if !histories.list.is_empty() && !unit.has_every_pass() {
            warn(
                "some passes have no dump, and their changes count for the next that has one; \
                 -fdump-rtl-all writes them all"
                    .into(),
            );
        }
        has_any |= !histories.list.is_empty();
        for (history, _) in histories.list {
            if session.args.insn.is_none() || !history.steps.is_empty() {
                print(Report::History(history))?;
            }
        }
    }
    let is_explained = !session.args.functions.is_empty() || session.diagnostics.has_failed();
    ensure!(has_any || is_explained, "{}: no dump has a function", session.args.old.display());
    Ok(())
}

fn take_step(
    session: &Session<'_>,
    history: &History,
    latest: &Latest,
    new: &Version,
    pass: &Pass,
) -> Step {
    let (matching, diff) = match &latest.version {
        Some(old) => {
            let versions = Both { old, new };
            let matching = session.args.matching.unwrap_or_else(|| {
                if could_be_one_compilation(versions) { Matching::Uid } else { Matching::Content }
            });
            (matching, session.compare(versions.map(|it| &it.func), matching))
        }
        // An insn's story starts with the first dump that has it.
        None if session.args.insn.is_some() => {
            let empty = Function::new(new.name().clone(), new.func.machine().clone());
            (Matching::Uid, session.compare(Both { old: &empty, new: &new.func }, Matching::Uid))
        }
        None => (Matching::Uid, Diff::default()),
    };
    let (since, follows_gap) = (history.passes.last().cloned(), latest.follows_gap);
    Step { pass: pass.clone(), since, follows_gap, insns: new.count_insns(), matching, diff }
}

/// Compares each pass of one compilation with the same pass of another.
pub(super) fn contrast(
    session: &Session<'_>,
    units: Both<Vec<Unit>>,
    print: &mut dyn FnMut(Report) -> Result<()>,
) -> Result<()> {
    // Two versions of one source often have two names.
    let are_alone = units.old.len() == 1 && units.new.len() == 1;
    let partner = |side: Side, unit: &Unit| {
        units[side.other()].iter().find(|other| are_alone || other.name == unit.name)
    };
    let mut has_any = false;
    for (side, word) in [(Side::Old, "old"), (Side::New, "new")] {
        for unit in &units[side] {
            match partner(side, unit) {
                None if !may_concern(session, unit) => {}
                None => session
                    .diagnostics
                    .warning(format_args!("only the {word} folder has dumps of {}", unit.name)),
                Some(old) if side == Side::New => {
                    has_any |= unit.dumps.iter().any(|dump| old.dump(&dump.0.name).is_some());
                    if may_concern(session, old) || may_concern(session, unit) {
                        contrast_unit(session, Both { old, new: unit }, print)?;
                    }
                }
                Some(_) => {}
            }
        }
    }
    ensure!(has_any, "the folders have no dumps of the same source and pass");
    Ok(())
}

fn contrast_unit(
    session: &Session<'_>,
    units: Both<&Unit>,
    print: &mut dyn FnMut(Report) -> Result<()>,
) -> Result<()> {
    let matching = session.args.matching.unwrap_or(Matching::Content);
    let mut histories = Histories::<()>::new();
    let mut loners = Vec::new();
    let common = units.new.dumps.iter().filter_map(|it| Some((it, units.old.dump(&it.0.name)?)));
    for (index, ((pass, new), old)) in common.enumerate() {
        let dumps = pair::read(session, Both { old, new })?;
        for versions in pair::functions(&dumps) {
            let compared = FunctionDiff::new(session, versions, matching);
            let Some(Both { new, .. }) = versions.zip() else {
                // Later on, one compilation may only have skipped the pass for this function.
                loners.extend((index == 0).then_some(compared));
                continue;
            };
            let (history, ()) = histories.of(new, units.new);
            history.is_contrast = true;
            history.passes.push(pass.clone());
            if !compared.diff.is_empty() {
                let (pass, insns, diff) = (pass.clone(), new.count_insns(), compared.diff);
                let (since, follows_gap) = (None, false);
                history.steps.push(Step { pass, since, follows_gap, insns, matching, diff });
            }
        }
    }
    let (count, mut differing) = (histories.list.len() + loners.len(), histories.list);
    if count == 0 {
        return Ok(());
    }
    for (side, word) in [(Side::Old, "old"), (Side::New, "new")] {
        let names = units[side].dumps.iter().map(|dump| dump.0.name.as_str());
        let alone: Vec<_> = names.filter(|it| units[side.other()].dump(it).is_none()).collect();
        if !alone.is_empty() {
            let (unit, passes) = (&units[side].name, alone.join(", "));
            session.diagnostics.note(format_args!("only the {word} {unit} has dumps of {passes}"));
        }
    }
    differing.retain(|(history, ())| !history.steps.is_empty());
    let (unit, found) = (&units.new.name, differing.len() + loners.len());
    differing.into_iter().try_for_each(|(history, ())| print(Report::History(history)))?;
    loners.into_iter().try_for_each(|loner| print(Report::Diff(loner)))?;
    session.diagnostics.note(format_args!("functions that differ in {unit}: {found} of {count}"));
    Ok(())
}
