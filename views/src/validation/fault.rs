//! What there is to say of a step that differs, whatever the format.

use rtlssa_diff::{Both, Side};
use rtlssa_interp::{Change, Difference, InputValue};
use rtlssa_rtl::{Function, Insn, InsnUid};
use rtlssa_validate::Verdict;

use super::StepView;

pub(super) struct Fault<'a> {
    /// Such as "combine changes what `f` does".
    pub(super) headline: String,
    pub(super) difference: &'a Difference,
    pub(super) versions: Both<&'a Function>,
    /// In the order of their source lines.
    pub(super) causes: Vec<Cause>,
}

/// A change that the difference depends on.
pub(super) struct Cause {
    pub(super) change: Change,
    pub(super) uid: Option<InsnUid>,
    /// The insn in brief, on each side that has it.
    pub(super) texts: Both<Option<String>>,
    pub(super) source: Option<SourceLine>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SourceLine {
    pub(super) file: String,
    pub(super) line: u32,
    /// If the file could be read.
    pub(super) text: Option<String>,
}

impl<'a> Fault<'a> {
    pub(super) fn new(view: &StepView<'a>) -> Option<Self> {
        let step = view.step;
        let Verdict::Differs(difference) = &step.outcome.verdict else { return None };
        let versions = step.versions.as_ref()?.as_ref().map(|func| &**func);
        let causes = difference.causes.iter().map(|&change| Cause::new(change, versions, view));
        let mut causes: Vec<_> = causes.collect();
        causes.sort_by(|a, b| a.source.cmp(&b.source));

        let mut culprit = step.pass.name.clone();
        if !step.suspects.is_empty() {
            let others: Vec<_> = step.suspects.iter().map(|pass| pass.name.as_str()).collect();
            culprit = format!("one of {} and {culprit}", others.join(", "));
        }
        let headline = format!("{culprit} changes what `{}` does", step.function.source);
        Some(Self { headline, difference, versions, causes })
    }

    /// The values that are worth showing. The rest are zeros that could be anything.
    pub(super) fn input(&self) -> impl Iterator<Item = &'a InputValue> + use<'a> {
        self.difference.input.iter().filter(|value| value.is_notable())
    }

    /// Each such value in words, with the insn that gets it.
    pub(super) fn input_lines(&self) -> Vec<String> {
        let line = |value: &InputValue| match value.insn {
            Some(uid) => format!("{value}  (insn {uid})"),
            None => value.to_string(),
        };
        let mut lines: Vec<_> = self.input().map(line).collect();
        if lines.is_empty() {
            lines.push("no particular value is needed".into());
        }
        lines
    }

    /// What the reader must know of the source, before taking this for a fault.
    pub(super) fn caveat(&self) -> Option<&'static str> {
        if !self.difference.needs_overlap {
            return None;
        }
        Some("the input makes pointers overlap, which is no fault if they are `restrict`")
    }

    /// What a version does, and where.
    pub(super) fn result(&self, side: Side) -> String {
        let Difference { mismatch, original, revised, .. } = self.difference;
        let (value, site) = match side {
            Side::Old => (&mismatch.original, original),
            Side::New => (&mismatch.revised, revised),
        };
        match site.insn {
            Some(uid) => format!("{value}  (insn {uid})"),
            None => value.clone(),
        }
    }

    /// Where undefined bits in the new result come from.
    pub(super) fn explanation(&self) -> Option<&'a str> {
        let (_, explanation) = self.difference.description.split_once(", because ")?;
        Some(explanation)
    }

    /// The insns that a version ran on the input.
    pub(super) fn path(&self, side: Side) -> &'a [InsnUid] {
        match side {
            Side::Old => &self.difference.original_path,
            Side::New => &self.difference.revised_path,
        }
    }
}

impl Cause {
    fn new(change: Change, versions: Both<&Function>, view: &StepView<'_>) -> Self {
        let uid = match change {
            Change::Deleted(uid)
            | Change::Inserted(uid)
            | Change::Rewritten(uid)
            | Change::Moved(uid) => Some(uid),
            _ => None,
        };
        // A deleted insn may have left a note with its uid.
        let insns = versions.map(|func| func.find_insn(uid?).filter(|insn| insn.kind().is_real()));
        let mut texts = insns.map(|insn| Some(insn?.slim().to_string()));
        if matches!(change, Change::Rewritten(_)) && !texts.differ() {
            texts = insns.map(|insn| Some(in_full(insn?)));
        }
        let mut located = [insns.new, insns.old].into_iter().flatten();
        let source = located.find_map(|insn| SourceLine::of(insn, view));
        Self { change, uid, texts, source }
    }

    pub(super) fn verb(&self) -> &'static str {
        match self.change {
            Change::Deleted(_) => "removed",
            Change::Inserted(_) => "added",
            Change::Moved(_) => "moved",
            _ => "changed",
        }
    }
}

fn in_full(insn: Insn<'_>) -> String {
    let pattern = insn.pattern().to_string();
    pattern.lines().map(str::trim_start).collect::<Vec<_>>().join(" ")
}

impl SourceLine {
    fn of(insn: Insn<'_>, view: &StepView<'_>) -> Option<Self> {
        let location = insn.location()?;
        let file = insn.function().exprs().text(location.file);
        let source = view.sources.and_then(|sources| sources.find(file, view.source_folder));
        let text = source.and_then(|source| source.line(location.line));
        Some(Self { file: file.into(), line: location.line, text })
    }
}

impl std::fmt::Display for SourceLine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.file, self.line)?;
        match &self.text {
            Some(text) => write!(f, ": {text}"),
            None => Ok(()),
        }
    }
}
