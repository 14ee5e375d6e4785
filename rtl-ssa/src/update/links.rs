//! Putting definitions and uses into the middle of their lists, and taking them out.

use std::hash::Hash;
use std::iter::successors;

use rtlssa_rtl::cfg::IdMap;
use rtlssa_rtl::cfg::id::Id;
use rustc_hash::FxHashMap;

use crate::data::{ClobberGroup, DefData, DefDetail, InsnData, List, UseData};
use crate::ids::{DefKey, GroupKey, InsnKey, UseKey};
use crate::lists::INDEX_GAP;
use crate::{DefInfo, InsnInfo, Resource, Ssa, UseInfo, UseKind};

/// A member of a doubly linked list that is in order of insn.
trait Linked<K> {
    fn insn(&self) -> InsnKey;
    fn next(&self) -> Option<K>;
    fn prev_mut(&mut self) -> &mut Option<K>;
    fn next_mut(&mut self) -> &mut Option<K>;
}

macro_rules! impl_linked {
    ($data:ty, $key:ty) => {
        impl Linked<$key> for $data {
            fn insn(&self) -> InsnKey {
                self.insn
            }

            fn next(&self) -> Option<$key> {
                self.next
            }

            fn prev_mut(&mut self) -> &mut Option<$key> {
                &mut self.prev
            }

            fn next_mut(&mut self) -> &mut Option<$key> {
                &mut self.next
            }
        }
    };
}

impl_linked!(DefData, DefKey);
impl_linked!(UseData, UseKey);

/// One list, with all that it takes to change it.
struct ListMut<'a, K, T, Owner> {
    /// The resource whose definitions these are, or the set whose uses.
    owner: Owner,
    ends: &'a mut List<K>,
    records: &'a mut IdMap<K, T>,
    insns: &'a IdMap<InsnKey, InsnData>,
    /// The indexes of all such lists, if they are searched.
    indexes: Option<&'a mut FxHashMap<Owner, Vec<K>>>,
}

impl<K: Id, T: Linked<K>, Owner: Hash + Eq> ListMut<'_, K, T, Owner> {
    /// Makes `prev` and `next` neighbours. `None` is an end of the list.
    fn join(&mut self, prev: Option<K>, next: Option<K>) {
        match prev {
            Some(prev) => *self.records[prev].next_mut() = next,
            None => self.ends.first = next,
        }
        match next {
            Some(next) => *self.records[next].prev_mut() = prev,
            None => self.ends.last = prev,
        }
    }

    fn insert_after(mut self, prev: Option<K>, new: K) {
        let next = match prev {
            Some(prev) => self.records[prev].next(),
            None => self.ends.first,
        };
        self.join(prev, Some(new));
        self.join(Some(new), next);
        self.ends.len += 1;
        if self.ends.len > INDEX_GAP {
            self.index_around(new);
        }
    }

    /// Adds an entry to the index if those on either side of `new` have come too far apart.
    fn index_around(self, new: K) {
        let Some(indexes) = self.indexes else { return };
        let index = indexes.entry(self.owner).or_default();
        let records = &*self.records;
        let order = |member: K| self.insns[records[member].insn()].order;
        let at = index.partition_point(|&entry| order(entry) < order(new));

        let start = if at == 0 { self.ends.first } else { records[index[at - 1]].next() };
        let stop = index.get(at).copied();
        let mut between = successors(start, |&member| records[member].next())
            .take_while(|&member| Some(member) != stop);
        let gap = INDEX_GAP as usize;
        if let Some(entry) = between.nth(gap - 1)
            && between.nth(gap / 2).is_some()
        {
            index.insert(at, entry);
        }
    }

    fn remove(mut self, old: K) {
        let prev = self.records[old].prev_mut().take();
        let next = self.records[old].next_mut().take();
        self.join(prev, next);
        self.ends.len -= 1;

        // If it is in the index, the member before it takes its place there.
        let Some(indexes) = self.indexes else { return };
        let Some(index) = indexes.get_mut(&self.owner) else { return };
        let order = |member: K| self.insns[self.records[member].insn()].order;
        let Ok(at) = index.binary_search_by_key(&order(old), |&entry| order(entry)) else { return };
        if let Some(prev) = prev
            && index[..at].last() != Some(&prev)
        {
            index[at] = prev;
        } else {
            index.remove(at);
        }
    }
}

/// The last debug use of `set` before `insn`. Such lists have no index, so this goes back from the
/// list's end and from `insn` in step. Where the list is long, a neighbour is near.
fn debug_use_before<'a>(set: DefInfo<'a>, insn: InsnInfo<'a>) -> Option<UseInfo<'a>> {
    let mut earlier = insn;
    for listed in set.uses(UseKind::Debug).rev() {
        if listed.insn() < insn {
            return Some(listed);
        }
        earlier = earlier.prev()?;
        if let Some(use_) = earlier.find_use(set.resource())
            && use_.kind() == UseKind::Debug
            && use_.def() == Some(set)
        {
            return Some(use_);
        }
    }
    None
}

/// A clobber, with the group that it is in.
#[derive(Clone, Copy)]
struct Clobber {
    def: DefKey,
    group: GroupKey,
}

impl Ssa {
    fn def_list(&mut self, def: DefKey) -> ListMut<'_, DefKey, DefData, Resource> {
        let resource = self.defs[def].resource;
        ListMut {
            owner: resource,
            ends: &mut self.def_lists[resource],
            records: &mut self.defs,
            insns: &self.insns,
            indexes: Some(&mut self.def_indexes),
        }
    }

    fn use_list(&mut self, set: DefKey, kind: UseKind) -> ListMut<'_, UseKey, UseData, DefKey> {
        ListMut {
            owner: set,
            ends: &mut self.defs[set].uses[kind as usize],
            records: &mut self.uses,
            insns: &self.insns,
            indexes: if kind == UseKind::Real { Some(&mut self.use_indexes) } else { None },
        }
    }

    /// Gives an undefined use the value of `set`.
    pub(crate) fn link_use(&mut self, use_: UseKey, set: DefKey) {
        let insn = self.use_at(use_).insn();
        let kind = self.uses[use_].kind;
        let prev = match kind {
            UseKind::Real => self.def_at(set).use_before(insn),
            UseKind::Debug => debug_use_before(self.def_at(set), insn),
            UseKind::Phi => self.def_at(set).uses(kind).next_back(),
        };
        let prev = prev.map(|prev| prev.key);
        self.uses[use_].def = Some(set);
        self.use_list(set, kind).insert_after(prev, use_);
    }

    /// Makes a use undefined, and returns the set that it had.
    pub(crate) fn unlink_use(&mut self, use_: UseKey) -> Option<DefKey> {
        let set = self.uses[use_].def.take()?;
        self.use_list(set, self.uses[use_].kind).remove(use_);
        Some(set)
    }

    /// Puts a set or a phi among the other definitions of its resource.
    pub(crate) fn link_set(&mut self, def: DefKey) {
        self.link_def(def);
        if let [Some(before), Some(after)] = self.neighbouring_clobbers(def) {
            self.split_group(before.group, before.def, after.def);
        }
    }

    /// The same for a definition that is to be a clobber.
    pub(crate) fn link_clobber(&mut self, def: DefKey) {
        self.link_def(def);
        let group = match self.neighbouring_clobbers(def) {
            [Some(before), Some(_)] => before.group,
            [Some(before), None] => {
                self.groups[before.group].last = def;
                before.group
            }
            [None, Some(after)] => {
                self.groups[after.group].first = def;
                after.group
            }
            [None, None] => self.groups.push(ClobberGroup { first: def, last: def }),
        };
        self.defs[def].detail = DefDetail::Clobber(group);
    }

    fn link_def(&mut self, def: DefKey) {
        let new = self.def_at(def);
        let prev = new.insn().def_before(new.resource()).map(|prev| prev.key);
        self.def_list(def).insert_after(prev, def);
    }

    /// The definitions just before and just after `def`, where those are clobbers.
    fn neighbouring_clobbers(&self, def: DefKey) -> [Option<Clobber>; 2] {
        [self.defs[def].prev, self.defs[def].next].map(|neighbour| {
            let def = neighbour?;
            let DefDetail::Clobber(group) = self.defs[def].detail else { return None };
            Some(Clobber { def, group })
        })
    }

    /// Takes a definition out of its list. A clobber becomes a set, as it is in no group then.
    pub(crate) fn unlink_def(&mut self, def: DefKey) {
        let neighbours = self.neighbouring_clobbers(def);
        self.def_list(def).remove(def);
        if let DefDetail::Clobber(_) = self.defs[def].detail {
            self.defs[def].detail = DefDetail::Set;
        }
        match neighbours {
            [Some(before), None] => self.groups[before.group].last = before.def,
            [None, Some(after)] => self.groups[after.group].first = after.def,
            [Some(before), Some(after)] if before.group != after.group => {
                self.merge_groups(before.group, after.group);
            }
            _ => {}
        }
    }

    fn clobbers_in(&self, run: &ClobberGroup) -> impl Iterator<Item = DefKey> {
        successors(Some(run.first), |&def| if def == run.last { None } else { self.defs[def].next })
    }

    /// Compares lengths in time linear in the shorter.
    fn is_no_longer(&self, a: &ClobberGroup, b: &ClobberGroup) -> bool {
        let mut others = self.clobbers_in(b);
        for _ in self.clobbers_in(a) {
            if others.next().is_none() {
                return false;
            }
        }
        true
    }

    fn move_to_group(&mut self, run: &ClobberGroup, group: GroupKey) {
        let clobbers: Vec<_> = self.clobbers_in(run).collect();
        for clobber in clobbers {
            self.defs[clobber].detail = DefDetail::Clobber(group);
        }
    }

    /// Cuts `group` between `before` and `after`. The longer part keeps it, so that few must move.
    fn split_group(&mut self, group: GroupKey, before: DefKey, after: DefKey) {
        let ClobberGroup { first, last } = self.groups[group];
        let left = ClobberGroup { first, last: before };
        let right = ClobberGroup { first: after, last };
        let (short, long) =
            if self.is_no_longer(&left, &right) { (left, right) } else { (right, left) };
        self.groups[group] = long;
        let new = self.groups.push(short.clone());
        self.move_to_group(&short, new);
    }

    fn merge_groups(&mut self, left: GroupKey, right: GroupKey) {
        let a = self.groups[left].clone();
        let b = self.groups[right].clone();
        let (short, kept) = if self.is_no_longer(&a, &b) { (&a, right) } else { (&b, left) };
        self.move_to_group(short, kept);
        self.groups[kept] = ClobberGroup { first: a.first, last: b.last };
    }
}
