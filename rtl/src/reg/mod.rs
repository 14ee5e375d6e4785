//! Register numbers, and sets and tables of them.

mod map;
mod set;
#[cfg(test)]
mod tests;

use std::fmt;

pub use self::map::RegMap;
pub use self::set::RegSet;

/// A register's number: hard registers first, then a few virtual ones, then pseudos.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RegNo(pub u32);

impl RegNo {
    /// `count` registers in a row, starting with this one.
    #[inline]
    pub fn range(self, count: u32) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (self.0..self.0.saturating_add(count)).map(Self)
    }
}

impl fmt::Display for RegNo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}
