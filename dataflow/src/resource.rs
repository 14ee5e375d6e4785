//! The things that insns read and write.

use std::fmt;
use std::ops::{Index, IndexMut};

use rtlssa_rtl::{Function, Machine, RegMap, RegNo};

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
    /// By [`key`].
    values: RegMap<T>,
}

/// Memory comes first and each register one place later, so a lookup need not tell them apart.
#[inline]
fn key(resource: Resource) -> RegNo {
    RegNo(resource.0.wrapping_add(1))
}

impl<T: Clone + Default> ResourceMap<T> {
    /// A table of default values that is fastest for the resources that `func` has now.
    pub fn for_function(func: &Function) -> Self {
        Self { values: RegMap::for_function(func) }
    }

    /// The entries that may have been written, in order of resource.
    pub fn iter(&self) -> impl Iterator<Item = (Resource, &T)> {
        let regs = self.values.iter().skip(1).map(|(key, value)| (Resource(key.0 - 1), value));
        regs.chain([(Resource::MEMORY, &self[Resource::MEMORY])])
    }
}

impl<T: Clone + Default> Default for ResourceMap<T> {
    fn default() -> Self {
        Self { values: RegMap::new() }
    }
}

impl<T> Index<Resource> for ResourceMap<T> {
    type Output = T;

    #[inline]
    fn index(&self, resource: Resource) -> &T {
        &self.values[key(resource)]
    }
}

impl<T: Clone + Default> IndexMut<Resource> for ResourceMap<T> {
    #[inline]
    fn index_mut(&mut self, resource: Resource) -> &mut T {
        &mut self.values[key(resource)]
    }
}
