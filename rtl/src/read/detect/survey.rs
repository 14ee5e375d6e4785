//! Deciding once what machine a file is for, from the evidence of all its functions.

use std::sync::Arc;

use super::choose::{self, Choice, Hints, Wanted};
use super::evidence::Evidence;
use super::numbering;
use crate::Unmodelled;
use crate::read::input;
use crate::read::parse::Form;
use crate::read::scan::raw;

/// How much text is held back at most, while it leaves a doubt.
const MAX_BYTES: usize = 16 << 20;

/// The evidence of the functions so far.
#[derive(Clone, Default)]
pub(crate) struct Survey {
    pub(crate) hints: Hints,
    evidence: Evidence,
    bytes: usize,
    /// How many bytes there were when the evidence was last weighed.
    weighed_bytes: usize,
    /// The choice that was made then.
    latest: Option<Choice>,
}

/// The machine of a file.
pub(crate) struct Verdict {
    survey: Survey,
    /// The choice for the file's functions, unless each needs one of its own.
    pub(crate) likely: Option<Choice>,
}

impl Survey {
    /// Whether more text would make no difference, or is not waited for.
    pub(crate) fn is_over(&self) -> bool {
        matches!(self.hints.wanted, Wanted::Machine(_))
            || self.bytes >= MAX_BYTES
            || self.latest.as_ref().is_some_and(|choice| choice.is_conclusive)
    }

    pub(crate) fn add_function(&mut self, text: &[u8], form: Form) {
        // The start of a long function is nearly always enough.
        if text.len() > raw::LOOKAHEAD {
            self.add(&text[..raw::LOOKAHEAD], form);
        }
        self.add(&text[..text.len().min(MAX_BYTES)], form);
    }

    fn add(&mut self, text: &[u8], form: Form) {
        if self.is_over() {
            return;
        }
        self.bytes += text.len();
        let found = Evidence::gather(&input::with_plain_spaces(&input::lossy(text)), form);
        if may_be_one_machine(&self.evidence, &found) {
            self.evidence.absorb(&found);
        }
        // Weighing takes time too, so a long survey does it less and less often.
        if self.bytes >= self.weighed_bytes + self.weighed_bytes / 4 {
            self.weighed_bytes = self.bytes;
            self.latest = Some(choose::choose(&self.evidence, &self.hints));
        }
    }

    pub(crate) fn conclude(&self) -> Arc<Verdict> {
        let choice = match &self.latest {
            Some(choice) if self.weighed_bytes == self.bytes => choice.clone(),
            _ => choose::choose(&self.evidence, &self.hints),
        };
        // An unknown target is described by each function's own summary and registers.
        let is_unknown = choice.machine.unmodelled == Some(Unmodelled::UnknownTarget);
        let likely = if is_unknown { None } else { Some(choice) };
        Arc::new(Verdict { survey: self.clone(), likely })
    }
}

impl Verdict {
    /// The choice for a function that the likely machine does not fit. It may have registers that
    /// the others lack, or come from another compiler's dump that was joined to this one.
    pub(crate) fn reconsider(&self, text: &str, form: Form) -> Choice {
        let Survey { hints, evidence: file, .. } = &self.survey;
        let mut own = Evidence::gather(text, form);
        let has_other_width =
            own.pointer_size().is_some() && own.pointer_size() != file.pointer_size();
        if may_be_one_machine(file, &own) && !has_other_width {
            let has_summary = !own.summaries.is_empty();
            own.absorb(file);
            // Another function's summary would say what this one's result is in.
            own.summaries.truncate(has_summary.into());
        }
        choose::choose(&own, hints)
    }
}

/// Whether two functions may come from one compiler.
fn may_be_one_machine(a: &Evidence, b: &Evidence) -> bool {
    if a.is_blank() || b.is_blank() {
        return true;
    }
    if a.named().any(|(reg, name)| b.numbered.get(&reg).is_some_and(|other| other != name)) {
        return false;
    }
    let [of_a, of_b] = [a, b].map(numbering::fitting);
    of_a.is_empty() || of_b.is_empty() || of_a.iter().any(|arch| of_b.contains(arch))
}
