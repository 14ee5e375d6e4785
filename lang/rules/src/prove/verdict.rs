//! What the prover says of a rule.

use std::fmt;

use rtlssa_smt::signed;

use crate::Type;

/// The prover's answer for one `simplify` form. It displays as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every instance on integers is right, at every width at which it can apply.
    Proved(Proof),
    /// For some values, the original is defined and the result differs or is undefined.
    Refuted(Counterexample),
    /// Neither was shown, for the reason given.
    Unknown(String),
    /// The rule is not on integers, never applies, or uses what the prover has no model of.
    Unsupported(String),
}

impl Verdict {
    /// `proved`, `refuted`, `unknown` or `unsupported`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Proved(_) => "proved",
            Self::Refuted(_) => "refuted",
            Self::Unknown(_) => "unknown",
            Self::Unsupported(_) => "unsupported",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Proved(Proof { widths, left_out }) => {
                let widths: Vec<_> = widths.iter().map(u32::to_string).collect();
                write!(f, "proved at {} bits", widths.join(", "))?;
                if let Some(name) = left_out {
                    write!(f, ", less the instances that are not on integers, as with `{name}`")?;
                }
                Ok(())
            }
            Self::Refuted(example) => write!(f, "refuted: {example}"),
            Self::Unknown(why) | Self::Unsupported(why) => write!(f, "{}: {why}", self.name()),
        }
    }
}

/// What a proof covers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// The widths at which the rule can apply: those of its result, or of what that compares.
    pub widths: Vec<u32>,
    /// An operator in some of its instances that works only on floats, pointers or vectors.
    pub left_out: Option<String>,
}

/// A value with its type. It displays as `-128 (int8)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Number {
    /// The value, as its type reads it.
    pub value: i128,
    /// The type.
    pub ty: Type,
}

impl Number {
    pub(super) fn new(ty: Type, bits: u128) -> Self {
        Self { value: if ty.is_signed { signed(bits, ty.bits) } else { bits as i128 }, ty }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.value, self.ty)
    }
}

/// Values for which a rule goes wrong. They have been checked by running it on them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counterexample {
    /// What it takes besides the values, such as `-fwrapv`.
    pub setting: Option<&'static str>,
    /// Each variable of a `for`, with the operator that it stands for.
    pub operators: Vec<(String, String)>,
    /// Each capture, with its value.
    pub captures: Vec<(String, Number)>,
    /// The value of the matched expression.
    pub original: Number,
    /// That of the result, unless it is undefined.
    pub result: Option<Number>,
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, operator) in &self.operators {
            write!(f, "{name} = {operator}, ")?;
        }
        for (name, value) in &self.captures {
            write!(f, "{name} = {value}, ")?;
        }
        write!(f, "the original is {} but the result is ", self.original)?;
        match self.result {
            Some(result) => result.fmt(f)?,
            None => f.write_str("undefined")?,
        }
        if let Some(setting) = self.setting {
            write!(f, ", with {setting}")?;
        }
        Ok(())
    }
}
