//! Carries out the directives of a case, and writes the text of its snapshot.

mod case;
mod edit;
mod expression;
pub(crate) mod faults;
mod flow;
mod function;
mod interpret;
mod listing;
mod options;
#[path = "../../../rtl-ssa/tests/ssa/toy.rs"]
mod toy;
mod words;

use anyhow::{Context, Result, ensure};
use rtlssa::passes::Registry;

use self::case::Case;
use self::listing::Transcript;
use self::options::Options;

/// Runs the case `text`, and returns its snapshot.
pub(crate) fn run(text: &str, registry: &Registry) -> Result<String> {
    let case = Case::parse(text)?;
    let mut transcript = Transcript::default();
    for subject in &case.subjects {
        for (index, round) in case.rounds(subject).into_iter().enumerate() {
            let (options, steps) = Options::take_from(round)?;
            ensure!(
                !steps.is_empty() || case.is_an_original(subject),
                "line {}: no step tests this",
                subject.line
            );
            if let Some(name) = subject.name() {
                let func = options.read_function(subject)?;
                if index == 0 {
                    transcript.start(format_args!("function {name}"));
                    transcript.add_function(&func);
                } else {
                    transcript.add_line("reset");
                }
                function::run_round(func, &steps, &options, &case, registry, &mut transcript)
            } else {
                expression::run_round(&subject.text, &steps, options.arch, &mut transcript)
            }
            .with_context(|| format!("for the RTL at line {}", subject.line))?;
        }
    }
    Ok(transcript.into_text())
}
