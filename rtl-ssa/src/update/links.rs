//! Putting definitions and uses into the middle of their lists, and taking them out.

use std::hash::Hash;
use std::iter::successors;

use rtlssa_rtl::cfg::IdMap;
use rtlssa_rtl::cfg::id::Id;
use rustc_hash::FxHashMap;

use crate::data::{ClobberGroup, DefData, DefDetail, GroupId, InsnData, List, UseData};
use crate::lists::SIGNPOST_GAP;
use crate::{DefId, DefInfo, InsnInfo, Ssa, SsaInsnId, UseId, UseInfo, UseKind};

/// A member of a doubly linked list that is in order of insn.
trait Linked<I> {
    fn insn(&self) -> SsaInsnId;
    fn links(&self) -> [Option<I>; 2];
    fn links_mut(&mut self) -> [&mut Option<I>; 2];
}

macro_rules! impl_linked {
    ($($data:ty: $id:ty),*) => {$(
        impl Linked<$id> for $data {
            fn insn(&self) -> SsaInsnId {
                self.insn
            }

            fn links(&self) -> [Option<$id>; 2] {
                [self.prev, self.next]
            }

            fn links_mut(&mut self) -> [&mut Option<$id>; 2] {
                [&mut self.prev, &mut self.next]
            }
        }
    )*};
}

impl_linked!(DefData: DefId, UseData: UseId);

/// One list, with all that it takes to change it.
struct ListMut<'a, I, T, K> {
    ends: &'a mut List<I>,
    records: &'a mut IdMap<I, T>,
    insns: &'a IdMap<SsaInsnId, InsnData>,
    /// The signposts of all such lists and this one's key, if it is searched.
    signposts: Option<(&'a mut FxHashMap<K, Vec<I>>, K)>,
}

impl<I: Id + PartialEq, T: Linked<I>, K: Hash + Eq> ListMut<'_, I, T, K> {
    fn join(&mut self, prev: Option<I>, next: Option<I>) {
        match prev {
            Some(prev) => *self.records[prev].links_mut()[1] = next,
            None => self.ends.first = next,
        }
        match next {
            Some(next) => *self.records[next].links_mut()[0] = prev,
            None => self.ends.last = prev,
        }
    }

    fn insert(mut self, id: I, prev: Option<I>) {
        let next = prev.map_or(self.ends.first, |prev| self.records[prev].links()[1]);
        self.join(prev, Some(id));
        self.join(Some(id), next);
        self.ends.len += 1;

        let (records, gap) = (&*self.records, SIGNPOST_GAP as usize);
        let Some((signposts, key)) = self.signposts.filter(|_| self.ends.len > SIGNPOST_GAP) else {
            return;
        };
        let order = |id: I| self.insns[records[id].insn()].order;
        let posts = signposts.entry(key).or_default();
        let at = posts.partition_point(|&post| order(post) < order(id));
        let start = at.checked_sub(1).map_or(self.ends.first, |it| records[posts[it]].links()[1]);
        let stop = posts.get(at).copied();
        let mut stretch = successors(start, |&it| records[it].links()[1])
            .take_while(|&it| Some(it) != stop)
            .skip(gap - 1);
        if let (Some(middle), Some(_)) = (stretch.next(), stretch.nth(gap / 2)) {
            posts.insert(at, middle);
        }
    }

    fn remove(mut self, id: I) {
        let [prev, next] = self.records[id].links_mut().map(Option::take);
        self.join(prev, next);
        self.ends.len -= 1;

        let Some(posts) = self.signposts.and_then(|(all, key)| all.get_mut(&key)) else { return };
        let order = |id: I| self.insns[self.records[id].insn()].order;
        let Ok(at) = posts.binary_search_by_key(&order(id), |&post| order(post)) else { return };
        match prev.filter(|prev| posts[..at].last() != Some(prev)) {
            Some(prev) => posts[at] = prev,
            None => _ = posts.remove(at),
        }
    }
}

/// The last debug use of `set` before `insn`. Such lists have no signposts, so this goes back from
/// the list's end and from `insn` in step. Where the list is long, a neighbour is near.
fn debug_use_before<'a>(set: DefInfo<'a>, mut insn: InsnInfo<'a>) -> Option<UseInfo<'a>> {
    let (place, is_listed) =
        (insn, |it: &UseInfo<'_>| it.kind() == UseKind::Debug && it.def() == Some(set));
    for listed in set.uses(UseKind::Debug).rev() {
        if listed.insn() < place {
            return Some(listed);
        }
        insn = insn.prev()?;
        if let Some(neighbour) = insn.find_use(set.resource()).filter(is_listed) {
            return Some(neighbour);
        }
    }
    None
}

impl Ssa {
    fn def_list(&mut self, def: DefId) -> ListMut<'_, DefId, DefData, crate::Resource> {
        let resource = self.defs[def].resource;
        ListMut {
            ends: &mut self.def_lists[resource],
            records: &mut self.defs,
            insns: &self.insns,
            signposts: Some((&mut self.def_signposts, resource)),
        }
    }

    fn use_list(&mut self, set: DefId, kind: UseKind) -> ListMut<'_, UseId, UseData, DefId> {
        ListMut {
            ends: &mut self.defs[set].uses[kind as usize],
            records: &mut self.uses,
            insns: &self.insns,
            signposts: (kind == UseKind::Real).then_some((&mut self.use_signposts, set)),
        }
    }

    /// Gives an undefined use the value of `set`.
    pub(crate) fn link_use(&mut self, use_: UseId, set: DefId) {
        let (insn, kind) = (self.use_(use_).insn(), self.use_(use_).kind());
        let prev = match kind {
            UseKind::Real => self.def(set).use_before(insn),
            UseKind::Debug => debug_use_before(self.def(set), insn),
            UseKind::Phi => self.def(set).uses(kind).next_back(),
        };
        let prev = prev.map(UseInfo::id);
        self.uses[use_].def = Some(set);
        self.use_list(set, kind).insert(use_, prev);
    }

    /// Makes a use undefined, and returns the set that it had.
    pub(crate) fn unlink_use(&mut self, use_: UseId) -> Option<DefId> {
        let set = self.uses[use_].def.take()?;
        self.use_list(set, self.uses[use_].kind).remove(use_);
        Some(set)
    }

    /// Puts a set or a phi among the other definitions of its resource.
    pub(crate) fn link_set(&mut self, def: DefId) {
        if let [Some((before, group)), Some((after, _))] = self.link_def(def) {
            self.split_group(group, before, after);
        }
    }

    /// The same for a definition that is to be a clobber.
    pub(crate) fn link_clobber(&mut self, def: DefId) {
        let [before, after] = self.link_def(def);
        let group = before.or(after).map(|neighbour| neighbour.1);
        let group =
            group.unwrap_or_else(|| self.groups.push(ClobberGroup { first: def, last: def }));
        let ends = &mut self.groups[group];
        ends.first = if before.is_none() { def } else { ends.first };
        ends.last = if after.is_none() { def } else { ends.last };
        self.defs[def].detail = DefDetail::Clobber(group);
    }

    /// Returns the clobbers on either side.
    fn link_def(&mut self, def: DefId) -> [Option<(DefId, GroupId)>; 2] {
        let prev = self.def(def).insn().def_before(self.defs[def].resource).map(DefInfo::id);
        self.def_list(def).insert(def, prev);
        self.neighbouring_clobbers(def)
    }

    fn neighbouring_clobbers(&self, def: DefId) -> [Option<(DefId, GroupId)>; 2] {
        self.defs[def].links().map(|neighbour| match self.defs[neighbour?].detail {
            DefDetail::Clobber(group) => Some((neighbour?, group)),
            _ => None,
        })
    }

    /// Takes a definition out of its list. A clobber becomes a set, as it is in no group then.
    pub(crate) fn unlink_def(&mut self, def: DefId) {
        let neighbours = self.neighbouring_clobbers(def);
        self.def_list(def).remove(def);
        if let DefDetail::Clobber(_) = self.defs[def].detail {
            self.defs[def].detail = DefDetail::Set;
        }
        match neighbours {
            [Some((before, group)), None] => self.groups[group].last = before,
            [None, Some((after, group))] => self.groups[group].first = after,
            [Some((_, left)), Some((_, right))] if left != right => self.merge_groups(left, right),
            _ => {}
        }
    }

    fn members(&self, run: &ClobberGroup) -> impl Iterator<Item = DefId> {
        successors(Some(run.first), |&it| self.defs[it].next.filter(|_| it != run.last))
    }

    /// Compares lengths in time linear in the shorter.
    fn is_shorter(&self, a: &ClobberGroup, b: &ClobberGroup) -> bool {
        let mut others = self.members(b);
        self.members(a).all(|_| others.next().is_some())
    }

    fn label(&mut self, run: &ClobberGroup, group: GroupId) {
        for member in self.members(run).collect::<Vec<_>>() {
            self.defs[member].detail = DefDetail::Clobber(group);
        }
    }

    fn split_group(&mut self, group: GroupId, before: DefId, after: DefId) {
        let ClobberGroup { first, last } = self.groups[group];
        let (left, right) =
            (ClobberGroup { first, last: before }, ClobberGroup { first: after, last });
        let (short, long) =
            if self.is_shorter(&left, &right) { (left, right) } else { (right, left) };
        self.groups[group] = long;
        let new = self.groups.push(short.clone());
        self.label(&short, new);
    }

    fn merge_groups(&mut self, left: GroupId, right: GroupId) {
        let (a, b) = (self.groups[left].clone(), self.groups[right].clone());
        let (short, kept) = if self.is_shorter(&a, &b) { (&a, right) } else { (&b, left) };
        self.label(short, kept);
        self.groups[kept] = ClobberGroup { first: a.first, last: b.last };
    }
}
