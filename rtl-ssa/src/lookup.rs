//! Finding the accesses nearest to an insn, in time logarithmic in the length of their list.

use rtlssa_dataflow::Resource;

use crate::{BbInfo, DefInfo, InsnInfo, Ssa, UseInfo};

/// The members of a list on either side of some place in it.
struct Neighbours<T> {
    before: Option<T>,
    after: Option<T>,
}

/// Finds the place where `is_early` stops holding. It holds for some first part of the list.
fn search<K: Copy, T: Copy>(
    first: Option<T>,
    index: Option<&Vec<K>>,
    view: impl Fn(K) -> T,
    next: impl Fn(T) -> Option<T>,
    is_early: impl Fn(T) -> bool,
) -> Neighbours<T> {
    let mut before = None;
    let mut after = first;
    if let Some(index) = index {
        let passed = index.partition_point(|&entry| is_early(view(entry)));
        if passed > 0 {
            after = Some(view(index[passed - 1]));
        }
    }
    while let Some(member) = after
        && is_early(member)
    {
        before = Some(member);
        after = next(member);
    }
    Neighbours { before, after }
}

impl Ssa {
    fn search_defs<'a>(
        &'a self,
        resource: Resource,
        is_early: impl Fn(InsnInfo<'a>) -> bool,
    ) -> Neighbours<DefInfo<'a>> {
        let first = self.defs(resource).next();
        let index = self.def_indexes.get(&resource);
        search(first, index, |key| self.def_at(key), DefInfo::next_def, |def| is_early(def.insn()))
    }

    /// The last definition of `resource` that is made by `insn` or comes before it in the order.
    pub(crate) fn last_def_up_to<'a>(
        &'a self,
        resource: Resource,
        insn: InsnInfo<'a>,
    ) -> Option<DefInfo<'a>> {
        self.search_defs(resource, |other| other <= insn).before
    }
}

impl<'a> BbInfo<'a> {
    /// The block's last definition of `resource`, unless that is a phi.
    pub(crate) fn last_write(self, resource: Resource) -> Option<DefInfo<'a>> {
        let last = self.ssa.last_def_up_to(resource, self.end_insn())?;
        if last.bb() == self && last.as_phi().is_none() { Some(last) } else { None }
    }
}

impl<'a> InsnInfo<'a> {
    /// The last definition of `resource` that comes before this insn in the order, in logarithmic
    /// time. It need not reach the insn: see [`Ssa::available_value`].
    pub fn def_before(self, resource: impl Into<Resource>) -> Option<DefInfo<'a>> {
        self.ssa.search_defs(resource.into(), |insn| insn < self).before
    }

    /// The first definition of `resource` that comes after this insn, in logarithmic time.
    pub fn def_after(self, resource: impl Into<Resource>) -> Option<DefInfo<'a>> {
        self.ssa.search_defs(resource.into(), |insn| insn <= self).after
    }
}

impl<'a> DefInfo<'a> {
    fn search_uses(self, is_early: impl Fn(InsnInfo<'a>) -> bool) -> Neighbours<UseInfo<'a>> {
        let first = self.first_real_use();
        let index = self.ssa.use_indexes.get(&self.key);
        search(
            first,
            index,
            |key| self.ssa.use_at(key),
            UseInfo::next,
            |use_| is_early(use_.insn()),
        )
    }

    /// The last real use of this set that comes before `insn`, in logarithmic time.
    pub fn use_before(self, insn: InsnInfo<'a>) -> Option<UseInfo<'a>> {
        self.search_uses(|user| user < insn).before
    }

    /// The first real use of this set that comes after `insn`, in logarithmic time.
    pub fn use_after(self, insn: InsnInfo<'a>) -> Option<UseInfo<'a>> {
        self.search_uses(|user| user <= insn).after
    }
}
