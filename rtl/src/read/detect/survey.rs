//! Deciding once what machine a file is for, from the evidence of all its functions.

use std::sync::Arc;

use super::choose::{self, Choice, Wanted};
use super::evidence::Evidence;
use crate::Unmodelled;
use crate::read::input;
use crate::read::scan::raw;

/// How much text is held back at most, while it leaves a doubt.
const MAX_BYTES: usize = 16 << 20;

/// The evidence of the functions so far.
#[derive(Clone, Default)]
pub(crate) struct Survey {
    pub(crate) wanted: Wanted,
    /// What the caller knows, and the text may not show.
    pub(crate) stated: Option<Unmodelled>,
    evidence: Evidence,
    bytes: usize,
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
        matches!(self.wanted, Wanted::Machine(_))
            || self.bytes >= MAX_BYTES
            || choose::is_conclusive(&self.evidence)
    }

    pub(crate) fn add_function(&mut self, text: &[u8]) {
        // The start of a long function is nearly always enough.
        if text.len() > raw::LOOKAHEAD {
            self.add(&text[..raw::LOOKAHEAD]);
        }
        self.add(&text[..text.len().min(MAX_BYTES)]);
    }

    fn add(&mut self, text: &[u8]) {
        if self.is_over() {
            return;
        }
        self.bytes += text.len();
        let found = Evidence::gather(&input::with_plain_spaces(&input::lossy(text)));
        if choose::may_be_one_machine(&self.evidence, &found) {
            self.evidence.absorb(&found);
            self.evidence.summary = self.evidence.summary.take().or(found.summary);
        }
    }

    pub(crate) fn conclude(&self) -> Arc<Verdict> {
        let choice = choose::choose(&self.evidence, &self.wanted, self.stated);
        // An unknown target is described by each function's own summary and registers.
        let is_unknown = choice.machine.unmodelled == Some(Unmodelled::UnknownTarget);
        let likely = if is_unknown { None } else { Some(choice) };
        Arc::new(Verdict { survey: self.clone(), likely })
    }
}

impl Verdict {
    /// The choice for a function that the likely machine does not fit. It may have registers that
    /// the others lack, or come from another compiler's dump that was joined to this one.
    pub(crate) fn reconsider(&self, text: &str) -> Choice {
        let Survey { wanted, stated, evidence: file, .. } = &self.survey;
        let mut own = Evidence::gather(text);
        let has_other_width =
            own.pointer_mode().is_some() && own.pointer_mode() != file.pointer_mode();
        if choose::may_be_one_machine(file, &own) && !has_other_width {
            own.absorb(file);
        }
        choose::choose(&own, wanted, *stated)
    }
}
