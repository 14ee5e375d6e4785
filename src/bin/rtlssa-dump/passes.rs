//! The passes that `--passes` names.

use clap::ValueEnum;
use rtlssa::rtl::Function;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Pass {
    /// Guess branch probabilities and counts, unless the profile is a measured one
    Predict,
}

impl Pass {
    pub(crate) fn run(self, func: &mut Function) {
        match self {
            Self::Predict => _ = rtlssa::passes::predict(func),
        }
    }
}
