//! Linking records into their lists, and walking those.

use std::hash::Hash;

use rtlssa_dataflow::{AccessFlags, Resource};
use rustc_hash::FxHashMap;

use crate::data::{ClobberGroup, DefData, DefDetail, List, UseData};
use crate::{DefId, Ssa, SsaInsnId, UseId, UseKind};

/// How far apart a list's signposts are when it is built. A shorter list has none.
pub(crate) const SIGNPOST_GAP: u32 = 16;

/// The step from one order number to the next. It leaves room for 32 insertions at one place.
pub(crate) const ORDER_GAP: u64 = 1 << 32;

impl<I: Copy> List<I> {
    /// Makes `id` the last member, and returns the one that was last.
    #[inline]
    fn push(&mut self, id: I) -> Option<I> {
        self.first = self.first.or(Some(id));
        self.len += 1;
        self.last.replace(id)
    }

    #[inline]
    fn ends_at_signpost(&self) -> bool {
        self.len.is_multiple_of(SIGNPOST_GAP)
    }
}

#[cold]
fn add_signpost<K: Eq + Hash, I>(signposts: &mut FxHashMap<K, Vec<I>>, list: K, member: I) {
    signposts.entry(list).or_default().push(member);
}

impl Ssa {
    /// Puts `insn` after all others.
    #[inline]
    pub(crate) fn append_insn(&mut self, insn: SsaInsnId) {
        let prev = self.insn_list.push(insn);
        if let Some(prev) = prev {
            self.insns[prev].next = Some(insn);
        }
        let data = &mut self.insns[insn];
        (data.prev, data.order) = (prev, u64::from(self.insn_list.len) * ORDER_GAP);
    }

    /// Makes a definition that is in no list yet.
    #[inline]
    pub(crate) fn create_def(
        &mut self,
        resource: Resource,
        insn: SsaInsnId,
        flags: AccessFlags,
        detail: DefDetail,
    ) -> DefId {
        let uses = Default::default();
        self.defs.push(DefData { resource, insn, prev: None, next: None, uses, detail, flags })
    }

    /// Puts `def` after the other definitions of its resource.
    #[inline(always)]
    pub(crate) fn append_def(&mut self, def: DefId) {
        let resource = self.defs[def].resource;
        let list = &mut self.def_lists[resource];
        if let Some(prev) = list.push(def) {
            self.defs[prev].next = Some(def);
            self.defs[def].prev = Some(prev);
        }
        if list.ends_at_signpost() {
            add_signpost(&mut self.def_signposts, resource, def);
        }
    }

    /// Turns `def`, which is the last definition of its resource, into a clobber.
    #[inline]
    pub(crate) fn make_last_def_clobber(&mut self, def: DefId) {
        let group = match self.defs[def].prev.map(|prev| self.defs[prev].detail) {
            Some(DefDetail::Clobber(group)) => group,
            _ => self.groups.push(ClobberGroup { first: def, last: def }),
        };
        self.groups[group].last = def;
        self.defs[def].detail = DefDetail::Clobber(group);
    }

    /// Makes a use that is undefined so far.
    #[inline]
    pub(crate) fn create_use(
        &mut self,
        resource: Resource,
        insn: SsaInsnId,
        flags: AccessFlags,
        kind: UseKind,
    ) -> UseId {
        self.uses.push(UseData { resource, insn, def: None, prev: None, next: None, flags, kind })
    }

    /// Gives an undefined use the value of `set`, and puts it after that set's uses of its kind.
    #[inline(always)]
    pub(crate) fn append_use(&mut self, use_: UseId, set: DefId) {
        let data = &mut self.uses[use_];
        let list = &mut self.defs[set].uses[data.kind as usize];
        (data.def, data.prev) = (Some(set), list.push(use_));
        if data.kind == UseKind::Real && list.ends_at_signpost() {
            add_signpost(&mut self.use_signposts, set, use_);
        }
        if let Some(prev) = data.prev {
            self.uses[prev].next = Some(use_);
        }
    }
}

/// The members of a doubly linked list from `first` to `last`, which can be taken from either end.
#[inline]
pub(crate) fn walk<T: Copy + PartialEq>(
    first: Option<T>,
    last: Option<T>,
    next: impl Fn(T) -> Option<T> + Clone,
    prev: impl Fn(T) -> Option<T> + Clone,
) -> impl DoubleEndedIterator<Item = T> + Clone {
    Walk { ends: first.zip(last), next, prev }
}

#[derive(Clone)]
struct Walk<T, N, P> {
    ends: Option<(T, T)>,
    next: N,
    prev: P,
}

impl<T: Copy + PartialEq, N: Fn(T) -> Option<T>, P> Iterator for Walk<T, N, P> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        let (first, last) = self.ends.take()?;
        if first != last {
            self.ends = (self.next)(first).zip(Some(last));
        }
        Some(first)
    }
}

impl<T, N, P> DoubleEndedIterator for Walk<T, N, P>
where
    T: Copy + PartialEq,
    N: Fn(T) -> Option<T>,
    P: Fn(T) -> Option<T>,
{
    #[inline]
    fn next_back(&mut self) -> Option<T> {
        let (first, last) = self.ends.take()?;
        if first != last {
            self.ends = Some(first).zip((self.prev)(last));
        }
        Some(last)
    }
}
