//! What the passes tried in one function, kept for the page.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;

use crate::passes::Trial;
use serde::Serialize;

use crate::cli::format::Escaped;

/// A refusal is kept if one of its insns has had fewer from that pass. The combiner tries dozens of
/// groups for each insn, which would be nine tenths of a page.
const KEPT_REFUSALS: usize = 10;

/// An index into [`Trials::texts`].
#[derive(Clone, Copy, Serialize)]
struct Text(usize);

/// An insn's number and pattern, unless it is new, and the pattern proposed, unless it is to go.
type Change = (Option<u32>, Option<Text>, Option<Text>);

/// The pass, the changes, what was to be done to a loop, and why it was refused.
#[derive(Serialize)]
struct Record(Text, Vec<Change>, Option<Text>, Option<Text>);

#[derive(Default, Serialize)]
pub(crate) struct Trials {
    records: Vec<Record>,
    texts: Vec<String>,
    /// By the insn's number, how many of its refusals were not kept.
    dropped: BTreeMap<u32, usize>,
    #[serde(skip)]
    indexes: HashMap<String, Text>,
    #[serde(skip)]
    refusals: HashMap<(&'static str, u32), usize>,
}

impl Trials {
    fn text(&mut self, text: impl Display) -> Text {
        *self.indexes.entry(text.to_string()).or_insert_with_key(|text| {
            self.texts.push(Escaped(text).to_string());
            Text(self.texts.len() - 1)
        })
    }

    fn admits_refusal(&mut self, trial: &Trial<'_>) -> bool {
        let uids: Vec<_> = trial.changes.iter().filter_map(|it| Some(it.0?.uid().0)).collect();
        let mut is_kept = uids.is_empty();
        for &uid in &uids {
            let count = self.refusals.entry((trial.pass, uid)).or_default();
            is_kept |= *count < KEPT_REFUSALS;
            *count += 1;
        }
        uids.into_iter()
            .filter(|_| !is_kept)
            .for_each(|uid| *self.dropped.entry(uid).or_default() += 1);
        is_kept
    }

    pub(crate) fn add(&mut self, trial: &Trial<'_>) {
        if trial.refusal.is_some() && !self.admits_refusal(trial) {
            return;
        }
        let changes = trial.changes.iter().map(|&(insn, pattern)| {
            let before = insn.map(|insn| self.text(insn.pattern().slim()));
            (insn.map(|insn| insn.uid().0), before, pattern.map(|it| self.text(it.slim())))
        });
        let (changes, (edit, error)) =
            (changes.collect(), trial.loop_edit.map(|it| (it.what, it.error)).unzip());
        let error = error.flatten().map(|error| self.text(error));
        let refusal = trial.refusal.map(|refusal| self.text(refusal)).or(error);
        let record = Record(self.text(trial.pass), changes, edit.map(|it| self.text(it)), refusal);
        self.records.push(record);
    }
}
