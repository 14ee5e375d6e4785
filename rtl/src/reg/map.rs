//! Tables indexed by register.

use std::ops::{Index, IndexMut};

use crate::RegNo;

const PAGE: usize = 128;

/// A value for every register, at first the default.
///
/// Memory is taken a page at a time, so one large register number does not cost a large table.
#[derive(Clone, Debug)]
pub struct RegMap<T> {
    /// Where each page starts in `values`. Pages that were never written share the first.
    pages: Vec<u32>,
    values: Vec<T>,
}

impl<T: Clone + Default> RegMap<T> {
    /// A table of default values.
    pub fn new() -> Self {
        let mut values = Vec::with_capacity(3 * PAGE);
        values.resize(PAGE, T::default());
        Self { pages: Vec::new(), values }
    }

    #[cold]
    fn add_page(&mut self, page: usize) -> usize {
        if page >= self.pages.len() {
            self.pages.resize(page + 1, 0);
        }
        let start = self.values.len();
        self.pages[page] = start as u32;
        self.values.resize(start + PAGE, T::default());
        start
    }

    /// The entries that may have been written, in order of register.
    pub fn iter(&self) -> impl Iterator<Item = (RegNo, &T)> {
        let pages = self.pages.iter().enumerate().filter(|&(_, &start)| start != 0);
        pages.flat_map(|(page, &start)| {
            RegNo((page * PAGE) as u32).range(PAGE as u32).zip(&self.values[start as usize..])
        })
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
        let start = self.pages.get(reg.0 as usize / PAGE).copied().unwrap_or(0);
        &self.values[start as usize + reg.0 as usize % PAGE]
    }
}

impl<T: Clone + Default> IndexMut<RegNo> for RegMap<T> {
    #[inline]
    fn index_mut(&mut self, reg: RegNo) -> &mut T {
        let page = reg.0 as usize / PAGE;
        let start = match self.pages.get(page) {
            Some(&start) if start != 0 => start as usize,
            _ => self.add_page(page),
        };
        &mut self.values[start + reg.0 as usize % PAGE]
    }
}
