//! Differences for people. Blocks and pseudos go by their new numbers throughout.

use std::fmt::{Display, Write as _};

use crate::cfg::BlockNumber;
use crate::rtl::{FunctionName, InsnUid};
use anstyle::{AnsiColor, Style};

use super::changes::{BlockChange, Diff, EdgeState, InsnChange, InsnState, Section};
use super::history::{History, Step};
use super::pair::FunctionDiff;
use super::sides::{Both, Side};
use super::{DiffArgs, Report};
use crate::cli::format::{Escaped, counted};

const TITLE: Style = Style::new().bold();
const BLOCK: Style = AnsiColor::Yellow.on_default().bold();
const OLD: Style = AnsiColor::Red.on_default();
const NEW: Style = AnsiColor::Green.on_default();
const MOVED: Style = AnsiColor::Cyan.on_default();

pub(super) fn report(report: &Report, args: &DiffArgs, has_color: bool) -> String {
    let mut page = Page { has_color, out: String::new() };
    match report {
        Report::Diff(function) => page.function(function),
        Report::History(history) => page.history(history, args),
    }
    page.out + "\n"
}

struct Page {
    has_color: bool,
    out: String,
}

fn title(name: &FunctionName) -> String {
    match name.source == name.assembler {
        true => format!("{}", Escaped(&name.source)),
        false => format!("{} ({})", Escaped(&name.source), Escaped(&name.assembler)),
    }
}

/// Such as `1 added, 2 changed; edges: 1 removed`.
fn summary(diff: &Diff) -> String {
    let insns = |is: fn(&InsnChange) -> bool| diff.insns().filter(|it| is(it)).count();
    let edges =
        |sides| diff.edges().filter(move |it| (it.old.is_some(), it.new.is_some()) == sides);
    let edges = |sides| edges(sides).count();
    let blocks = ["added", "removed", "merged", "split", "moved"].map(|word| {
        let changes = diff.sections.iter().flat_map(|section| &section.blocks);
        (changes.filter(|change| change.name() == word).count(), word)
    });
    let insns = [
        (insns(InsnChange::is_added), "added"),
        (insns(InsnChange::is_removed), "removed"),
        (insns(InsnChange::is_changed), "changed"),
        (insns(|it| it.is_moved), "moved"),
    ];
    let edges = [
        (edges((false, true)), "added"),
        (edges((true, false)), "removed"),
        (edges((true, true)), "changed"),
    ];
    let groups = [("", &insns[..]), ("edges: ", &edges), ("blocks: ", &blocks)];
    let groups = groups.into_iter().filter_map(|(title, counts)| {
        let counts = counts.iter().filter(|it| it.0 > 0).map(|(n, word)| format!("{n} {word}"));
        let counts = counts.collect::<Vec<_>>().join(", ");
        (!counts.is_empty()).then(|| format!("{title}{counts}"))
    });
    groups.collect::<Vec<_>>().join("; ")
}

fn block_name(diff: &Diff, side: Side, number: BlockNumber) -> String {
    match if side == Side::Old { diff.new_number(number) } else { Some(number) } {
        Some(BlockNumber(0)) => "entry".into(),
        Some(BlockNumber(1)) => "exit".into(),
        Some(number) => format!("bb{number}"),
        None => format!("old bb{number}"),
    }
}

fn edge_kind(edge: &EdgeState) -> String {
    let chance = edge.probability.map(|it| format!("{:.1}%", it.to_f64() * 100.0));
    let flags = edge.flags.iter_names().map(|(name, _)| name.to_lowercase());
    let jump = edge.flags.is_empty().then(|| "jump".to_owned());
    flags.chain(jump).chain(chance).collect::<Vec<_>>().join(" ")
}

impl Page {
    fn line(&mut self, style: Style, text: impl Display) {
        let style = if self.has_color { style } else { Style::new() };
        _ = writeln!(self.out, "{style}{text}{style:#}");
    }

    fn change(&mut self, style: Style, verb: &str, subject: impl Display, text: impl Display) {
        let line = format!("    {verb:>7} {subject:>5}  {text}");
        self.line(style, line.trim_end());
    }

    fn function(&mut self, function: &FunctionDiff) {
        let what = match function.function.as_ref().map(Option::as_ref) {
            Both { old: Some(old), new: Some(new) } if old.0 != new.0 => {
                format!(", was {}: {}", title(&old.0), summary(&function.diff))
            }
            Both { old: Some((_, insns)), new: None } => {
                format!(": only in the old dump, with {}", counted(*insns, "insn"))
            }
            Both { old: None, new: Some((_, insns)) } => {
                format!(": only in the new dump, with {}", counted(*insns, "insn"))
            }
            _ => format!(": {}", summary(&function.diff)),
        };
        self.line(TITLE, format_args!("function {}{what}", title(&function.name())));
        self.diff(&function.diff);
    }

    fn history(&mut self, history: &History, args: &DiffArgs) {
        let (name, unit) = (title(&history.name), Escaped(&history.unit));
        let (steps, passes) = (history.steps.len(), history.passes.len());
        let what = match args.insn {
            Some(uid) => format!("insn {uid}"),
            None if history.is_contrast => format!("it differs after {steps} of {passes} passes"),
            None => format!("changed by {steps} of the {} later passes", passes - 1),
        };
        self.line(TITLE, format_args!("function {name} in {unit}: {what}"));

        let has_details = args.details || args.insn.is_some();
        let style = if has_details { TITLE } else { Style::new() };
        let row = |pass: &dyn Display, insns: usize, what: &str| {
            let insns = format!("{insns:>5} insn{}", if insns == 1 { " " } else { "s" });
            format!("{:<25}{insns}  {what}", pass.to_string()).trim_end().to_owned()
        };
        if !history.is_contrast && args.insn.is_none() {
            self.line(style, row(&history.passes[0], history.first_insns, ""));
        }
        // A difference between two compilations mostly lasts for many passes.
        let goes_on = |before: &Step, step: &Step| {
            let mut later = history.passes.iter().skip_while(|pass| **pass != before.pass);
            history.is_contrast
                && later.nth(1) == Some(&step.pass)
                && summary(&before.diff) == summary(&step.diff)
        };
        for run in history.steps.chunk_by(goes_on) {
            let step = &run[0];
            let gap = match step.since.as_ref().filter(|_| step.follows_gap) {
                Some(since) => format!(" (or a pass since {since} whose dump could not be used)"),
                None => String::new(),
            };
            let heading = match args.followed() {
                None => row(&step.pass, step.insns, &summary(&step.diff)),
                Some(_) if step.since.is_none() && step.pass.name != "expand" => {
                    format!("{} is the first dump, and has it already", step.pass)
                }
                Some(uid) => format!("{} {} it", step.pass, deed(&step.diff, uid)),
            };
            self.line(style, heading + &gap);
            if has_details {
                self.diff(&step.diff);
            }
            if let [_, .., last] = run {
                self.line(Style::new(), format_args!("  and as many up to {}", last.pass));
            }
        }
        if let (Some(uid), Some(step), Some(last)) =
            (args.followed(), history.steps.last(), history.passes.last())
            && step.diff.insns().any(|it| it.insn.new.as_ref().is_some_and(|it| it.uid == uid))
        {
            self.line(style, format_args!("{last} is the last dump, and still has it"));
        }
    }

    fn diff(&mut self, diff: &Diff) {
        for section in &diff.sections {
            self.heading(diff, section);
            section.insns.iter().for_each(|change| self.insn(diff, change));
            section.edges.iter().for_each(|edge| self.edge(diff, edge));
        }
    }

    fn heading(&mut self, diff: &Diff, section: &Section) {
        let Both { old, new } = section.number;
        let name = new.map(|new| block_name(diff, Side::New, new));
        let old_name = old.map(|old| block_name(diff, Side::Old, old));
        let is_split = section.blocks.contains(&BlockChange::Split);
        let was = old.filter(|_| new.is_some() && old != new && !is_split);
        let facts = section.blocks.iter().map(|change| match change {
            BlockChange::Merged(part) => format!("merged with old bb{part}"),
            BlockChange::Split => format!("split from {}", old_name.as_deref().unwrap_or_default()),
            change => change.name().into(),
        });
        let facts: Vec<_> =
            was.map(|old| format!("was bb{old}")).into_iter().chain(facts).collect();
        let name = name.or(old_name).unwrap_or_default();
        self.line(BLOCK, format!("  {name}: {}", facts.join(", ")).trim_end());
    }

    fn insn(&mut self, diff: &Diff, change: &InsnChange) {
        match change.insn.as_ref().map(Option::as_ref) {
            Both { old: Some(old), new: Some(new) } => {
                let mut text = new.text.clone();
                if change.is_moved {
                    _ = write!(text, "  ({})", journey(diff, Both { old, new }));
                }
                if change.is_changed() {
                    self.change(OLD, "changed", old.uid, &old.new_text);
                    let uid = if old.uid == new.uid { String::new() } else { new.uid.to_string() };
                    self.change(NEW, "to", uid, text);
                } else {
                    self.change(MOVED, "moved", new.uid, text);
                }
            }
            Both { old: Some(old), .. } => self.change(OLD, "removed", old.uid, &old.new_text),
            Both { new: Some(new), .. } => self.change(NEW, "added", new.uid, &new.text),
            _ => {}
        }
    }

    fn edge(&mut self, diff: &Diff, edge: &Both<Option<EdgeState>>) {
        let text = |side, edge: &EdgeState| {
            let [src, dest] = [edge.src, edge.dest].map(|it| block_name(diff, side, it));
            format!("{src} -> {dest} {}", edge_kind(edge))
        };
        match edge {
            Both { old: Some(old), new: Some(new) } => {
                let text = format!("{}, was {}", text(Side::New, new), edge_kind(old));
                self.change(MOVED, "changed", "edge", text)
            }
            Both { old: Some(old), .. } => {
                self.change(OLD, "removed", "edge", text(Side::Old, old))
            }
            Both { new: Some(new), .. } => self.change(NEW, "added", "edge", text(Side::New, new)),
            _ => {}
        }
    }
}

/// Where a moved insn came from and where it stands.
fn journey(diff: &Diff, insn: Both<&InsnState>) -> String {
    let place = insn.map(|it| it.after.map_or("the start".into(), |uid| format!("after {uid}")));
    let from = match diff.new_number(insn.old.block) == Some(insn.new.block) {
        true => place.old,
        false => block_name(diff, Side::Old, insn.old.block),
    };
    format!("from {from} to {}", place.new)
}

/// What a pass did to the insn `uid`, as a verb.
fn deed(diff: &Diff, uid: InsnUid) -> String {
    diff.change_of(uid).map(|it| it.events().join(" and ")).unwrap_or_default()
}
