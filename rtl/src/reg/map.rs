//! Tables indexed by register.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use crate::{Function, RegNo};

/// A value for every register, at first the default.
///
/// The lower registers are in a vector and the others in a tree, so one large register number does
/// not cost a large table.
#[derive(Clone, Debug)]
pub struct RegMap<T> {
    low: Vec<T>,
    high: BTreeMap<RegNo, T>,
    default: T,
}

impl<T: Clone + Default> RegMap<T> {
    /// A table of default values that is fastest for the hard registers.
    pub fn new() -> Self {
        Self::with_low_regs(128)
    }

    /// A table of default values that is fastest for the registers that `func` has now.
    pub fn for_function(func: &Function) -> Self {
        // One to spare, for a table that also has a place for memory.
        let regs = func.reg_bound().0 as usize + 1;
        Self::with_low_regs(regs.min(1024 + 16 * func.insn_bound()))
    }

    fn with_low_regs(count: usize) -> Self {
        Self { low: vec![T::default(); count], high: BTreeMap::new(), default: T::default() }
    }

    /// The entries that may have been written, in order of register.
    pub fn iter(&self) -> impl Iterator<Item = (RegNo, &T)> {
        let low = RegNo(0).range(self.low.len() as u32).zip(&self.low);
        low.chain(self.high.iter().map(|(&reg, value)| (reg, value)))
    }

    #[cold]
    fn high_mut(&mut self, reg: RegNo) -> &mut T {
        self.high.entry(reg).or_default()
    }
}

impl<T> RegMap<T> {
    #[cold]
    fn high(&self, reg: RegNo) -> &T {
        self.high.get(&reg).unwrap_or(&self.default)
    }
}

impl<T: Clone + Default> Default for RegMap<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Index<RegNo> for RegMap<T> {
    type Output = T;

    #[inline]
    fn index(&self, reg: RegNo) -> &T {
        self.low.get(reg.0 as usize).unwrap_or_else(|| self.high(reg))
    }
}

impl<T: Clone + Default> IndexMut<RegNo> for RegMap<T> {
    #[inline]
    fn index_mut(&mut self, reg: RegNo) -> &mut T {
        let index = reg.0 as usize;
        if index < self.low.len() { &mut self.low[index] } else { self.high_mut(reg) }
    }
}
