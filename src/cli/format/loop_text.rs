//! The lines under each loop in the text view.

use crate::loops::{Dependence, DependenceKind, LoopId};
use crate::rtl::RegNo;

use super::loop_facts::{Counts, Evolution, Exit, LoopFacts, Reference, directions_text};
use super::words::{counted, joined};

/// How many distance vectors of one dependence are written out.
const SHOWN_VECTORS: usize = 6;

/// `dependences` are those whose innermost common loop is `id`.
pub(super) fn lines(
    facts: &LoopFacts<'_>,
    id: LoopId,
    dependences: &[&Dependence],
    reg_name: impl Fn(RegNo) -> String,
) -> Vec<String> {
    let (own, mut lines) = (&facts.loops[id], Vec::new());
    if let Some(counts) = &own.counts {
        lines.push(latch(counts));
        lines.extend(counts.exits.iter().map(exit));
    }
    for Evolution { regno, source, chrec, .. } in own.evolutions.iter().flatten() {
        let place = source.replace("insn:", "").replace(':', "");
        let chrec = chrec.as_deref().unwrap_or("unknown");
        lines.push(format!("{}@{place} = {chrec}", reg_name(RegNo(*regno))));
    }
    lines.extend(own.references.iter().flatten().filter_map(reference));
    if let Some(reason) = &own.dependences_unknown {
        lines.push(format!("dependences unknown, in subloops too: {reason}"));
    }

    // Those with no vectors are many, so each insn gets one line for each kind.
    let (mut vague, known): (Vec<&Dependence>, Vec<_>) =
        dependences.iter().partition(|it| !it.has_directions());
    let start = |it: &Dependence| format!("{} {} ->", it.kind(), facts.uid(it.from()));
    lines.extend(
        known.iter().map(|it| format!("{} {}: {}", start(it), facts.uid(it.to()), vectors(it))),
    );
    vague.sort_by_key(|it| (it.from(), it.kind()));
    for run in vague.chunk_by(|a, b| (a.from(), a.kind()) == (b.from(), b.kind())) {
        let later = joined(run.iter().map(|it| facts.uid(it.to())), " ");
        let end = if run[0].kind() == DependenceKind::Unknown { "" } else { ": distance unknown" };
        lines.push(format!("{} {later}{end}", start(run[0])));
    }
    lines
}

fn latch(counts: &Counts) -> String {
    let count = counts.latch_count_expr.as_deref().unwrap_or("unknown");
    match counts.max_latch_count.as_ref().filter(|_| counts.latch_count.is_none()) {
        Some(most) => format!("latch count: {count}, at most {most}"),
        None => format!("latch count: {count}"),
    }
}

fn exit(exit: &Exit) -> String {
    let parts = [
        ("count ", &exit.count),
        ("unknown, as ", &exit.reason),
        ("0 if ", &exit.noloop),
        ("never taken if ", &exit.infinite),
        ("assuming ", &exit.assumptions),
    ];
    let parts = parts.iter().filter_map(|(label, it)| Some(format!("{label}{}", it.as_ref()?)));
    format!("exit bb{} -> bb{}: {}", exit.src, exit.dest, joined(parts, "; "))
}

fn reference(it: &Reference) -> Option<String> {
    let verb = if it.write { "writes" } else { "reads" };
    let size = it.size.map_or("some bytes".into(), |size| counted(size as usize, "byte"));
    Some(format!("insn {} {verb} {size} at {}", it.uid, it.address.as_ref()?))
}

pub(super) fn vectors(dependence: &Dependence) -> String {
    let directions = || joined(dependence.directions().iter().map(|it| directions_text(it)), " ");
    let list = |all: &[Vec<i64>]| {
        joined(all.iter().map(|vector| format!("({})", joined(vector.iter(), ", "))), " ")
    };
    match dependence.distances() {
        None => format!("direction {}", directions()),
        Some(all) if all.len() <= SHOWN_VECTORS => format!("distance {}", list(all)),
        Some(all) => {
            let (count, first, last) = (all.len(), list(&all[..2]), list(&all[all.len() - 1..]));
            format!("{count} distances {first} ... {last}, direction {}", directions())
        }
    }
}
