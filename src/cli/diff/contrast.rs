//! Two compilations side by side, pass by pass.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use super::pair;
use super::print::Printer;
use super::session::Session;
use crate::cli::compilation::Compilation;
use crate::diff::{Both, History, HistoryKind, Matching, Side};

pub(super) fn run(
    session: &Session<'_>,
    units: Both<Vec<Compilation>>,
    printer: &mut Printer<'_>,
) -> Result<()> {
    // Two versions of one source often have two names.
    let are_alone = units.old.len() == 1 && units.new.len() == 1;
    let partner = |side: Side, unit: &Compilation| {
        units[side.other()].iter().find(|other| are_alone || other.name == unit.name)
    };
    let warn_of_lone = |side: Side, unit: &Compilation| {
        if session.may_concern(unit) {
            let warning = format!("only the {} folder has dumps of {}", side.name(), unit.name);
            session.diagnostics.warning(warning);
        }
    };

    for old in &units.old {
        if partner(Side::Old, old).is_none() {
            warn_of_lone(Side::Old, old);
        }
    }
    let mut has_common_pass = false;
    for new in &units.new {
        let Some(old) = partner(Side::New, new) else {
            warn_of_lone(Side::New, new);
            continue;
        };
        has_common_pass |= new.dumps.iter().any(|dump| old.dump(&dump.pass.name).is_some());
        if session.may_concern(old) || session.may_concern(new) {
            contrast(session, Both { old, new }, printer)?;
        }
    }
    ensure!(has_common_pass, "the folders have no dumps of the same source and pass");
    Ok(())
}

fn contrast(
    session: &Session<'_>,
    units: Both<&Compilation>,
    printer: &mut Printer<'_>,
) -> Result<()> {
    let matching = session.matching().unwrap_or(Matching::Content);
    let mut histories = Vec::new();
    let mut indexes = HashMap::new();
    let mut one_sided = Vec::new();
    let mut is_first_pass = true;
    for dump in &units.new.dumps {
        let Some(old) = units.old.dump(&dump.pass.name) else { continue };
        let dumps = pair::read(session, Both { old, new: &dump.input })?;
        for versions in pair::functions(&dumps) {
            let diff = session.compare_versions(versions, matching);
            if let Some(Both { new, .. }) = versions.zip() {
                let index = *indexes.entry(new.name().assembler.clone()).or_insert_with(|| {
                    let kind = HistoryKind::TwoCompilations;
                    histories.push(History::new(kind, &units.new.name, &new.func));
                    histories.len() - 1
                });
                histories[index].push(dump.pass.clone(), Some(diff), false);
            } else if is_first_pass {
                // Later on, one compilation may only have skipped the pass for this function.
                one_sided.push(diff);
            }
        }
        is_first_pass = false;
    }
    let count = histories.len() + one_sided.len();
    if count == 0 {
        return Ok(());
    }

    note_lone_passes(session, units);
    histories.retain(|history| !history.steps.is_empty());
    for history in &histories {
        printer.history(history)?;
    }
    for diff in &one_sided {
        printer.diff(diff)?;
    }
    let differing = histories.len() + one_sided.len();
    let unit = &units.new.name;
    session
        .diagnostics
        .note(format_args!("functions that differ in {unit}: {differing} of {count}"));
    Ok(())
}

fn note_lone_passes(session: &Session<'_>, units: Both<&Compilation>) {
    for side in Side::BOTH {
        let passes = units[side].dumps.iter().map(|dump| dump.pass.name.as_str());
        let lone: Vec<_> = passes.filter(|pass| units[side.other()].dump(pass).is_none()).collect();
        if !lone.is_empty() {
            session.diagnostics.note(format_args!(
                "only the {} {} has dumps of {}",
                side.name(),
                units[side].name,
                lone.join(", ")
            ));
        }
    }
}
