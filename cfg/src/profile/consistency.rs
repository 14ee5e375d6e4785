//! Where a profile does not add up.

use std::fmt;

use crate::{BlockId, BlockNumber, Cfg, Count, Probability};

/// How far a profile's sums may be off, beyond the rounding of their terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    relative: f64,
    per_probability: f64,
}

impl Tolerance {
    /// Only what fixed-point arithmetic loses.
    pub const ROUNDING: Self = Self::relative(0.0);
    /// Also what a dump loses by printing probabilities to a tenth of a percent.
    pub const PRINTED: Self = Self { relative: 0.0, per_probability: 0.0005 };

    /// Rounding, and this fraction of the expected value: 0.01 allows one percent.
    pub const fn relative(fraction: f64) -> Self {
        Self { relative: fraction, per_probability: 2.0 / Probability::BASE as f64 }
    }
}

/// A block at which the profile does not add up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Inconsistency {
    /// The probabilities of the edges out of a block do not add up to one.
    Probabilities {
        /// The edges' source.
        block: BlockNumber,
        /// What they add up to.
        sum: f64,
    },
    /// The counts of the edges into a block do not add up to the block's.
    Counts {
        /// The edges' destination.
        block: BlockNumber,
        /// What they add up to.
        incoming: Count,
        /// The block's own count.
        count: Count,
    },
}

impl fmt::Display for Inconsistency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Probabilities { block, sum } => {
                write!(f, "the probabilities out of block {block} add up to {:.4}%", sum * 100.0)
            }
            Self::Counts { block, incoming, count } => write!(
                f,
                "block {block} has the count {}, but its incoming edges add up to {}",
                count.value(),
                incoming.value()
            ),
        }
    }
}

impl Cfg {
    /// Every sum in the profile that is off by more than `tolerance`, in order of block.
    ///
    /// A sum with an unknown term, or one that has stopped at [`Count::MAX`], is not judged.
    ///
    /// ```
    /// use rtlssa_cfg::{BlockId, Cfg, Count, EdgeFlags, Probability, Quality, Tolerance};
    ///
    /// let mut cfg = Cfg::new();
    /// let edge = cfg.add_edge(BlockId::ENTRY, BlockId::EXIT, EdgeFlags::FALLTHRU);
    /// cfg[edge].probability = Some(Probability::ALWAYS);
    /// cfg[BlockId::ENTRY].count = Some(Count::new(90, Quality::Precise));
    /// cfg[BlockId::EXIT].count = Some(Count::new(70, Quality::Precise));
    /// assert_eq!(
    ///     cfg.profile_inconsistencies(Tolerance::ROUNDING)[0].to_string(),
    ///     "block 1 has the count 70, but its incoming edges add up to 90",
    /// );
    ///
    /// cfg.recompute_counts();
    /// assert_eq!(cfg.profile_inconsistencies(Tolerance::ROUNDING), []);
    /// ```
    pub fn profile_inconsistencies(&self, tolerance: Tolerance) -> Vec<Inconsistency> {
        let mut found = Vec::new();
        for block in self.blocks() {
            found.extend(self.check_incoming(block, tolerance));
            found.extend(self.check_outgoing(block, tolerance));
        }
        found
    }

    fn check_outgoing(&self, block: BlockId, tolerance: Tolerance) -> Option<Inconsistency> {
        let succs = self.succs(block);
        let terms = succs.iter().map(|&edge| self[edge].probability.map(Probability::to_f64));
        let sum = terms.sum::<Option<f64>>()?;
        let allowed = tolerance.relative + tolerance.per_probability * succs.len() as f64;
        if !succs.is_empty() && (sum - 1.0).abs() > allowed {
            return Some(Inconsistency::Probabilities { block: self[block].number(), sum });
        }
        None
    }

    fn check_incoming(&self, block: BlockId, tolerance: Tolerance) -> Option<Inconsistency> {
        if block == BlockId::ENTRY {
            return None;
        }
        let unsaturated =
            |block: BlockId| self[block].count.filter(|count| count.value() < Count::MAX);
        let count = unsaturated(block)?;
        let mut incoming = Count::ZERO;
        let mut allowed = 1.0 + tolerance.relative * count.value() as f64;
        for &edge in self.preds(block) {
            let src = self[edge].src();
            let runs = unsaturated(src)?.value() as f64;
            let share = self.edge_count(edge)?;
            // The rounding of its siblings' probabilities shifts an edge's share too.
            let siblings = share.value() as f64 * self.succs(src).len() as f64;
            allowed += 1.0 + runs * tolerance.per_probability;
            allowed += siblings / f64::from(Probability::BASE);
            incoming += share;
        }
        if incoming.value().abs_diff(count.value()) as f64 > allowed {
            return Some(Inconsistency::Counts { block: self[block].number(), incoming, count });
        }
        None
    }
}
