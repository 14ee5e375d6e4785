//! Fixed-point probabilities and counts, each with how far it can be trusted.

use std::fmt;
use std::iter::Sum;
use std::num::NonZeroU64;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

/// Where a probability or count came from, least trustworthy first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Quality {
    /// A guess that can be compared only within its function.
    GuessedLocal,
    /// A local guess in a function that sampling never saw run.
    GuessedGlobalZeroAutoFdo,
    /// A local guess in a function that the profile says never ran.
    GuessedGlobalZero,
    /// The same, after a transformation has made the zero less sure.
    GuessedGlobalZeroAdjusted,
    /// A guess from heuristics.
    Guessed,
    /// Sampled from a run.
    AutoFdo,
    /// Measured, then changed by a transformation.
    Adjusted,
    /// Measured, or certain.
    Precise,
}

impl Quality {
    const NAMES: [(Self, &'static str); 8] = [
        (Self::GuessedLocal, "estimated locally"),
        (Self::GuessedGlobalZeroAutoFdo, "estimated locally, globally 0 auto FDO"),
        (Self::GuessedGlobalZero, "estimated locally, globally 0"),
        (Self::GuessedGlobalZeroAdjusted, "estimated locally, globally 0 adjusted"),
        (Self::Guessed, "guessed"),
        (Self::AutoFdo, "auto FDO"),
        (Self::Adjusted, "adjusted"),
        (Self::Precise, "precise"),
    ];

    /// The words that GCC prints for this quality.
    pub fn name(self) -> &'static str {
        let (_, name) = Self::NAMES[self as usize];
        name
    }

    /// The quality that GCC prints as `name`.
    pub fn from_name(name: &str) -> Option<Self> {
        let (quality, _) = Self::NAMES.into_iter().find(|&(_, known)| known == name)?;
        Some(quality)
    }
}

/// `value * numerator / denominator`, to the nearest integer.
fn scale(value: u64, numerator: u64, denominator: u64) -> u128 {
    let denominator = u128::from(denominator);
    (u128::from(value) * u128::from(numerator) + denominator / 2) / denominator
}

/// The same, stopping at `limit`, with the new quality: a scaled value is not a measured one.
fn rescale(
    (value, quality): (u64, Quality),
    numerator: u64,
    denominator: NonZeroU64,
    limit: u64,
) -> (u64, Quality) {
    let unchanged = value == 0 || numerator == denominator.get();
    let scaled = scale(value, numerator, denominator.get()).min(limit.into()) as u64;
    (scaled, if unchanged { quality } else { quality.min(Quality::Adjusted) })
}

/// The chance that an edge is taken, in units of 2<sup>-27</sup> as in GCC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Probability {
    value: u32,
    quality: Quality,
}

impl Probability {
    /// The fixed-point value of certainty.
    pub const BASE: u32 = 1 << 27;
    /// The edge is never taken.
    pub const NEVER: Self = Self { value: 0, quality: Quality::Precise };
    /// The edge is always taken.
    pub const ALWAYS: Self = Self { value: Self::BASE, quality: Quality::Precise };
    /// A guess of one half.
    pub const EVEN: Self = Self { value: Self::BASE / 2, quality: Quality::Guessed };

    /// `value / BASE`, at most certainty.
    pub fn new(value: u32, quality: Quality) -> Self {
        Self { value: value.min(Self::BASE), quality }
    }

    /// `part / whole`, at most certainty; `None` if `whole` is zero.
    pub fn from_ratio(part: u64, whole: u64, quality: Quality) -> Option<Self> {
        if whole == 0 {
            return None;
        }
        Some(Self::new(scale(Self::BASE.into(), part.min(whole), whole) as u32, quality))
    }

    /// The fixed-point value, from 0 to [`BASE`](Self::BASE).
    pub fn value(self) -> u32 {
        self.value
    }

    /// How far the value can be trusted.
    pub fn quality(self) -> Quality {
        self.quality
    }

    /// The same value with another quality.
    #[must_use]
    pub fn with_quality(self, quality: Quality) -> Self {
        Self { quality, ..self }
    }

    /// The chance that the edge is not taken.
    pub fn invert(self) -> Self {
        Self { value: Self::BASE - self.value, ..self }
    }

    /// This times `numerator / denominator`, at most certainty. A precise value becomes adjusted.
    pub fn scale(self, numerator: u64, denominator: NonZeroU64) -> Self {
        let this = (self.value.into(), self.quality);
        let (value, quality) = rescale(this, numerator, denominator, Self::BASE.into());
        Self::new(value as u32, quality)
    }

    /// `self / other`, at most certainty: the chance of this edge once `other`, which includes it,
    /// is known to have happened. `None` if `other` is zero.
    pub fn given(self, other: Self) -> Option<Self> {
        Self::from_ratio(self.value.into(), other.value.into(), self.quality.min(other.quality))
    }

    /// The nearest probability to `chance`, which is cut to the range 0 to 1. NaN gives zero.
    pub fn from_f64(chance: f64, quality: Quality) -> Self {
        Self::new((chance * f64::from(Self::BASE)).round() as u32, quality)
    }

    /// The value as a number from 0 to 1.
    pub fn to_f64(self) -> f64 {
        f64::from(self.value) / f64::from(Self::BASE)
    }
}

/// Stops at certainty. Like all arithmetic here, the result has the lower of the two qualities.
impl Add for Probability {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.quality.min(other.quality))
    }
}

/// Stops at zero.
impl Sub for Probability {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.value.saturating_sub(other.value), self.quality.min(other.quality))
    }
}

impl Mul for Probability {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let value = scale(self.value.into(), other.value.into(), Self::BASE.into());
        Self::new(value as u32, self.quality.min(other.quality))
    }
}

/// Prints as GCC does: `never`, `always` or `33.0%`, then any quality short of precise.
impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.value {
            0 => f.write_str("never")?,
            Self::BASE => f.write_str("always")?,
            _ => write!(f, "{:.1}%", self.to_f64() * 100.0)?,
        }
        match self.quality {
            Quality::Precise => Ok(()),
            quality => write!(f, " ({})", quality.name()),
        }
    }
}

/// How often a block or an edge runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Count {
    value: u64,
    quality: Quality,
}

impl Count {
    /// The largest value; arithmetic stops here.
    pub const MAX: u64 = (1 << 61) - 2;
    /// Known never to run.
    pub const ZERO: Self = Self { value: 0, quality: Quality::Precise };

    /// A count of `value`, at most [`MAX`](Self::MAX).
    pub fn new(value: u64, quality: Quality) -> Self {
        Self { value: value.min(Self::MAX), quality }
    }

    /// The number of runs. Guessed counts mean something only in ratio to each other.
    pub fn value(self) -> u64 {
        self.value
    }

    /// How far the value can be trusted.
    pub fn quality(self) -> Quality {
        self.quality
    }

    /// The share of this count that takes an edge with the given probability.
    pub fn apply(self, probability: Probability) -> Self {
        if self == Self::ZERO || probability == Probability::NEVER {
            return Self::ZERO;
        }
        let value = scale(self.value, probability.value.into(), Probability::BASE.into());
        Self::new(value as u64, self.quality.min(probability.quality))
    }

    /// This times `numerator / denominator`, at most [`MAX`](Self::MAX). A precise count becomes
    /// adjusted.
    pub fn scale(self, numerator: u64, denominator: NonZeroU64) -> Self {
        let (value, quality) =
            rescale((self.value, self.quality), numerator, denominator, Self::MAX);
        Self::new(value, quality)
    }

    /// The share of `whole` that this count is, at most certainty; `None` if `whole` is zero.
    pub fn probability_in(self, whole: Self) -> Option<Probability> {
        // A ratio of two local counts is as good as any guess.
        let quality = self.quality.min(whole.quality).max(Quality::Guessed);
        Probability::from_ratio(self.value, whole.value, quality)
    }
}

/// Stops at [`Count::MAX`].
impl Add for Count {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.quality.min(other.quality))
    }
}

/// Stops at zero.
impl Sub for Count {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.value.saturating_sub(other.value), self.quality.min(other.quality))
    }
}

/// Prints as GCC does: `1073741824 (estimated locally)`.
impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.value, self.quality.name())
    }
}

macro_rules! derive_from_add_and_sub {
    ($type:ty, $zero:expr) => {
        impl AddAssign for $type {
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl SubAssign for $type {
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }

        impl Sum for $type {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold($zero, Add::add)
            }
        }
    };
}

derive_from_add_and_sub!(Probability, Self::NEVER);
derive_from_add_and_sub!(Count, Self::ZERO);
