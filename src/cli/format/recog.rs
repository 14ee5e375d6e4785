//! What `--show recog` says of one insn.

use std::fmt;
use std::sync::Arc;

use crate::md::{MdTarget, Verdict};
use crate::rtl::{Insn, Recog, RecogContext, Stage, Target};
use serde::Serialize;

/// How many patterns explain a "no".
const NEAREST: usize = 3;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Answer {
    Yes,
    No,
    Unknown,
}

/// It displays as one line, which leaves out the nearest patterns.
#[derive(Serialize)]
pub(super) struct Recognition {
    recog: Answer,
    code: Option<String>,
    cost: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    alternative: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lacks: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) nearest: Vec<String>,
}

impl Recognition {
    pub(super) fn of(insn: Insn<'_>, target: &MdTarget) -> Self {
        let (pattern, context) = (insn.pattern(), &RecogContext::of(insn));
        let cost = target.cost(pattern, context).map(|cost| cost.0);
        let (code, alternative, lacks, nearest) = Default::default();
        let yes = Self { recog: Answer::Yes, code, cost, alternative, lacks, nearest };
        match target.recog(pattern, context) {
            Recog::Yes(found) => {
                let allocated = (context.stage != Stage::Unallocated && found.name.is_some())
                    .then(|| target.find(pattern, context));
                let alternative = match allocated {
                    Some(Verdict::Yes(found)) => found.alternative().ok().flatten(),
                    _ => None,
                };
                Self { code: found.name.as_ref().map(Arc::to_string), alternative, ..yes }
            }
            Recog::No => {
                let nearest = target.explain(pattern, context, NEAREST);
                let nearest = nearest.iter().map(ToString::to_string).collect();
                Self { recog: Answer::No, nearest, ..yes }
            }
            Recog::Unknown(lack) => Self { recog: Answer::Unknown, lacks: Some(lack), ..yes },
        }
    }
}

impl fmt::Display for Recognition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.recog, &self.code, &self.lacks) {
            (Answer::No, ..) => f.write_str("no such instruction")?,
            (_, _, Some(lack)) => write!(f, "unknown without {lack}")?,
            (_, Some(code), _) => f.write_str(code)?,
            (_, None, _) => f.write_str("valid")?,
        }
        self.alternative.map_or(Ok(()), |number| write!(f, "/{number}"))?;
        self.cost.map_or(Ok(()), |cost| write!(f, ", cost {cost}"))
    }
}
