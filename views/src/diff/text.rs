//! Differences for people.

use std::fmt::Write as _;

use anstyle::{AnsiColor, Style};
use rtlssa_cfg::BlockNumber;
use rtlssa_diff::{
    BlockChange, Both, Diff, EdgeState, GccPass, History, HistoryKind, InsnChange, InsnState,
    Section, Side, Step,
};
use rtlssa_rtl::{FunctionName, InsnUid};

use super::events;
use crate::escape::Escaped;
use crate::lines::{Lines, MOVED, NEW, OLD, PLAIN, TITLE};
use crate::words::counted;

const BLOCK: Style = AnsiColor::Yellow.on_default().bold();

impl Lines {
    pub(super) fn function(&mut self, diff: &Diff) {
        let what = match (&diff.function.old, &diff.function.new) {
            (Some(old), Some(new)) if old.name != new.name => {
                format!(", was {}: {}", title(&old.name), summary(diff))
            }
            (Some(old), None) => {
                format!(": only in the old dump, with {}", counted(old.insns, "insn"))
            }
            (None, Some(new)) => {
                format!(": only in the new dump, with {}", counted(new.insns, "insn"))
            }
            _ => format!(": {}", summary(diff)),
        };
        self.line(TITLE, format_args!("function {}{what}", title(diff.name())));
        self.sections(diff);
    }

    pub(super) fn history(&mut self, history: &History, has_details: bool) {
        let steps = history.steps.len();
        let passes = history.passes.len();
        let what = match history.kind {
            HistoryKind::Insn(uid) => format!("insn {uid}"),
            HistoryKind::TwoCompilations => format!("it differs after {steps} of {passes} passes"),
            HistoryKind::Passes => {
                format!("changed by {steps} of the {} later passes", passes.saturating_sub(1))
            }
        };
        let name = title(&history.first.name);
        self.line(TITLE, format_args!("function {name} in {}: {what}", history.unit));
        match history.kind {
            HistoryKind::Insn(uid) => self.steps_of_insn(history, uid),
            HistoryKind::Passes | HistoryKind::TwoCompilations => self.steps(history, has_details),
        }
    }

    fn steps(&mut self, history: &History, has_details: bool) {
        let style = if has_details { TITLE } else { PLAIN };
        if history.kind == HistoryKind::Passes
            && let Some(first) = history.passes.first()
        {
            self.line(style, row(first, history.first.insns, ""));
        }
        for run in history.steps.chunk_by(|before, step| repeats(history, before, step)) {
            let step = &run[0];
            self.line(
                style,
                row(&step.pass, step.insn_count(), &summary(&step.diff)) + &doubt(step),
            );
            if has_details {
                self.sections(&step.diff);
            }
            if let [_, .., last] = run {
                self.line(PLAIN, format_args!("  and as many up to {}", last.pass));
            }
        }
    }

    fn steps_of_insn(&mut self, history: &History, uid: InsnUid) {
        for step in &history.steps {
            let heading = if step.since.is_none() && step.pass.name != "expand" {
                format!("{} is the first dump, and has it already", step.pass)
            } else {
                let verbs = step.diff.change_of(uid).map(events).unwrap_or_default();
                format!("{} {} it", step.pass, verbs.join(" and "))
            };
            self.line(TITLE, heading + &doubt(step));
            self.sections(&step.diff);
        }
        let keeps_it =
            |change: &InsnChange| change.insn.new.as_ref().is_some_and(|new| new.uid == uid);
        if let (Some(step), Some(last)) = (history.steps.last(), history.passes.last())
            && step.diff.insns().any(keeps_it)
        {
            self.line(TITLE, format_args!("{last} is the last dump, and still has it"));
        }
    }

    fn sections(&mut self, diff: &Diff) {
        for section in &diff.sections {
            self.heading(diff, section);
            for change in &section.insns {
                self.insn(diff, change);
            }
            for edge in &section.edges {
                self.edge(diff, edge);
            }
        }
    }

    fn heading(&mut self, diff: &Diff, section: &Section) {
        let names = Both::from_fn(|side| Some(block_name(diff, side, section.number[side]?)));
        let mut facts = Vec::new();
        if let Some(number) = section.number.zip()
            && number.differ()
            && !section.blocks.contains(&BlockChange::Split)
        {
            facts.push(format!("was bb{}", number.old));
        }
        for change in &section.blocks {
            facts.push(match change {
                BlockChange::Merged(part) => format!("merged with old bb{part}"),
                BlockChange::Split => {
                    format!("split from {}", names.old.as_deref().unwrap_or_default())
                }
                _ => change.name().into(),
            });
        }
        let name = names.new.or(names.old).unwrap_or_default();
        self.line(BLOCK, format!("  {name}: {}", facts.join(", ")).trim_end());
    }

    fn insn(&mut self, diff: &Diff, change: &InsnChange) {
        match (&change.insn.old, &change.insn.new) {
            (Some(old), Some(new)) => {
                let mut text = new.text.clone();
                if change.is_moved {
                    _ = write!(text, "  ({})", movement(diff, Both { old, new }));
                }
                if change.is_changed() {
                    self.change(OLD, "changed", old.uid, &old.new_text);
                    let uid = if old.uid == new.uid { String::new() } else { new.uid.to_string() };
                    self.change(NEW, "to", uid, text);
                } else {
                    self.change(MOVED, "moved", new.uid, text);
                }
            }
            (Some(old), None) => self.change(OLD, "removed", old.uid, &old.new_text),
            (None, Some(new)) => self.change(NEW, "added", new.uid, &new.text),
            (None, None) => {}
        }
    }

    fn edge(&mut self, diff: &Diff, pair: &Both<Option<EdgeState>>) {
        let text = |side, edge: &EdgeState| {
            let [src, dest] = [edge.src, edge.dest].map(|end| block_name(diff, side, end));
            format!("{src} -> {dest} {}", edge_kind(edge))
        };
        match (&pair.old, &pair.new) {
            (Some(old), Some(new)) => {
                let text = format!("{}, was {}", text(Side::New, new), edge_kind(old));
                self.change(MOVED, "changed", "edge", text)
            }
            (Some(old), None) => self.change(OLD, "removed", "edge", text(Side::Old, old)),
            (None, Some(new)) => self.change(NEW, "added", "edge", text(Side::New, new)),
            (None, None) => {}
        }
    }
}

fn title(name: &FunctionName) -> String {
    if name.source == name.assembler {
        name.source.clone()
    } else {
        format!("{} ({})", name.source, name.assembler)
    }
}

/// A line of a history.
fn row(pass: &GccPass, insns: usize, what: &str) -> String {
    let noun = if insns == 1 { "insn " } else { "insns" };
    format!("{:<25}{insns:>5} {noun}  {what}", Escaped(pass).to_string()).trim_end().into()
}

/// A remark, if another pass may be the cause of `step`.
fn doubt(step: &Step) -> String {
    match &step.since {
        Some(since) if step.follows_gap => {
            format!(" (or a pass since {since} whose dump could not be used)")
        }
        _ => String::new(),
    }
}

/// Whether `step` only goes on with the difference of the pass before it. One between two
/// compilations mostly lasts for many passes.
fn repeats(history: &History, before: &Step, step: &Step) -> bool {
    let mut from_before = history.passes.iter().skip_while(|pass| **pass != before.pass);
    history.kind == HistoryKind::TwoCompilations
        && from_before.nth(1) == Some(&step.pass)
        && summary(&before.diff) == summary(&step.diff)
}

/// Such as `1 added, 2 changed; edges: 1 removed`.
fn summary(diff: &Diff) -> String {
    let insns =
        |holds: fn(&InsnChange) -> bool| diff.insns().filter(|change| holds(change)).count();
    let insns = [
        (insns(InsnChange::is_added), "added"),
        (insns(InsnChange::is_removed), "removed"),
        (insns(InsnChange::is_changed), "changed"),
        (insns(|change| change.is_moved), "moved"),
    ];
    let edges = [
        (diff.edges().filter(|pair| pair.old.is_none()).count(), "added"),
        (diff.edges().filter(|pair| pair.new.is_none()).count(), "removed"),
        (diff.edges().filter(|pair| pair.zip().is_some()).count(), "changed"),
    ];
    let blocks = ["added", "removed", "merged", "split", "moved"].map(|word| {
        let changes = diff.sections.iter().flat_map(|section| &section.blocks);
        (changes.filter(|change| change.name() == word).count(), word)
    });

    let mut groups = Vec::new();
    for (title, counts) in [("", &insns[..]), ("edges: ", &edges), ("blocks: ", &blocks)] {
        let mut parts = Vec::new();
        for &(count, word) in counts {
            if count > 0 {
                parts.push(format!("{count} {word}"));
            }
        }
        if !parts.is_empty() {
            groups.push(format!("{title}{}", parts.join(", ")));
        }
    }
    if groups.is_empty() { "no difference".into() } else { groups.join("; ") }
}

fn block_name(diff: &Diff, side: Side, number: BlockNumber) -> String {
    let new_number = match side {
        Side::Old => diff.new_number(number),
        Side::New => Some(number),
    };
    match new_number {
        Some(BlockNumber(0)) => "entry".into(),
        Some(BlockNumber(1)) => "exit".into(),
        Some(number) => format!("bb{number}"),
        None => format!("old bb{number}"),
    }
}

fn edge_kind(edge: &EdgeState) -> String {
    let mut words: Vec<_> = edge.flags.iter_names().map(|(name, _)| name.to_lowercase()).collect();
    if edge.flags.is_empty() {
        words.push("jump".into());
    }
    if let Some(probability) = edge.probability {
        words.push(format!("{:.1}%", probability.to_f64() * 100.0));
    }
    words.join(" ")
}

/// Where a moved insn came from and where it stands.
fn movement(diff: &Diff, insn: Both<&InsnState>) -> String {
    let place = insn.map(|insn| match insn.after {
        Some(uid) => format!("after {uid}"),
        None => "the start".into(),
    });
    let is_in_same_block = diff.new_number(insn.old.block) == Some(insn.new.block);
    let from =
        if is_in_same_block { place.old } else { block_name(diff, Side::Old, insn.old.block) };
    format!("from {from} to {}", place.new)
}
