//! Dealing with what a dump leaves open about its machine.

use anyhow::{Result, bail};

use crate::rtl::{Function, MachineFact, OpenQuestion, Purposes};

/// The assumptions that `purposes` rest on, which must be told to the user. It fails if they need a
/// fact that may not be assumed.
pub(crate) fn settle(func: &Function, purposes: Purposes) -> Result<Vec<OpenQuestion>> {
    // The code can always be shown, if with a warning.
    let strict = purposes - Purposes::DATAFLOW;
    let mut open = func.open_questions(strict);
    let may_assume = |question: &OpenQuestion| match question.fact {
        MachineFact::ByteOrder => true,
        // RTL that has only pseudos is a way to try a pass, and any machine does for that.
        MachineFact::InstructionSet => {
            question.others.is_empty() && purposes.contains(Purposes::CHANGES)
        }
        _ => false,
    };
    if let Some(question) = open.find(|question| !may_assume(question)) {
        bail!("`{}`: {question}", func.name().assembler);
    }
    Ok(func.open_questions(purposes).cloned().collect())
}
