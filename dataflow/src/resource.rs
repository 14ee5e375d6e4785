//! The things that insns read and write.

use std::fmt;
use std::ops::{Index, IndexMut};

use rtlssa_rtl::{Machine, RegMap, RegNo};

/// One register, or all of memory. Resources sort by register number, with memory last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Resource(u32);

impl Resource {
    /// All of memory: GCC's `MEM_REGNO`.
    pub const MEMORY: Self = Self(u32::MAX);

    /// The register, unless this is memory.
    #[inline]
    pub fn as_reg(self) -> Option<RegNo> {
        if self.is_memory() { None } else { Some(RegNo(self.0)) }
    }

    /// Whether this is memory.
    #[inline]
    pub fn is_memory(self) -> bool {
        self == Self::MEMORY
    }

    /// What text for people calls it on `machine`: `sp`, `r90` or `mem`.
    pub fn name(self, machine: &Machine) -> String {
        match self.as_reg() {
            Some(reg) => machine.display_reg(reg).to_string(),
            None => self.to_string(),
        }
    }
}

impl From<RegNo> for Resource {
    #[inline]
    fn from(reg: RegNo) -> Self {
        Self(reg.0)
    }
}

/// Prints `r90` or `mem`.
impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_reg() {
            Some(reg) => reg.fmt(f),
            None => f.write_str("mem"),
        }
    }
}

impl fmt::Debug for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A value for every resource, at first the default.
#[derive(Clone, Debug)]
pub struct ResourceMap<T> {
    regs: RegMap<T>,
    memory: T,
}

impl<T: Clone + Default> ResourceMap<T> {
    /// The entries that may have been written, in order of resource.
    pub fn iter(&self) -> impl Iterator<Item = (Resource, &T)> {
        let regs = self.regs.iter().map(|(reg, value)| (reg.into(), value));
        regs.chain([(Resource::MEMORY, &self.memory)])
    }
}

impl<T: Clone + Default> Default for ResourceMap<T> {
    fn default() -> Self {
        Self { regs: RegMap::new(), memory: T::default() }
    }
}

impl<T> Index<Resource> for ResourceMap<T> {
    type Output = T;

    #[inline]
    fn index(&self, resource: Resource) -> &T {
        match resource.as_reg() {
            Some(reg) => &self.regs[reg],
            None => &self.memory,
        }
    }
}

impl<T: Clone + Default> IndexMut<Resource> for ResourceMap<T> {
    #[inline]
    fn index_mut(&mut self, resource: Resource) -> &mut T {
        match resource.as_reg() {
            Some(reg) => &mut self.regs[reg],
            None => &mut self.memory,
        }
    }
}
