//! Finding the accesses nearest to an insn, in time logarithmic in the length of their list.

use rtlssa_dataflow::Resource;

use crate::{DefInfo, InsnInfo, Ssa, UseInfo};

/// The last member of a list for which `is_early` holds, and the member after it. `is_early` holds
/// for some first part of the list.
fn split<I: Copy, T: Copy>(
    first: Option<T>,
    signposts: Option<&Vec<I>>,
    view: impl Fn(I) -> T,
    next: impl Fn(T) -> Option<T>,
    is_early: impl Fn(T) -> bool,
) -> (Option<T>, Option<T>) {
    let signposts = signposts.map_or(&[][..], Vec::as_slice);
    let passed = &signposts[..signposts.partition_point(|&post| is_early(view(post)))];
    let (mut early, mut late) = (None, passed.last().map(|&post| view(post)).or(first));
    while let Some(member) = late.filter(|&member| is_early(member)) {
        (early, late) = (Some(member), next(member));
    }
    (early, late)
}

impl Ssa {
    /// The definitions of `resource` on either side of the place where `is_early` stops holding.
    pub(crate) fn split_defs<'a>(
        &'a self,
        resource: Resource,
        is_early: impl Fn(InsnInfo<'a>) -> bool,
    ) -> (Option<DefInfo<'a>>, Option<DefInfo<'a>>) {
        let (first, signposts) = (self.defs(resource).next(), self.def_signposts.get(&resource));
        split(first, signposts, |id| self.def(id), DefInfo::next_def, |def| is_early(def.insn()))
    }
}

impl<'a> InsnInfo<'a> {
    /// The last definition of `resource` that comes before this insn in the order, in logarithmic
    /// time. It need not reach the insn: see [`Ssa::available_value`].
    pub fn def_before(self, resource: impl Into<Resource>) -> Option<DefInfo<'a>> {
        self.ssa.split_defs(resource.into(), |insn| insn < self).0
    }

    /// The first definition of `resource` that comes after this insn, in logarithmic time.
    pub fn def_after(self, resource: impl Into<Resource>) -> Option<DefInfo<'a>> {
        self.ssa.split_defs(resource.into(), |insn| insn <= self).1
    }
}

impl<'a> DefInfo<'a> {
    fn split_uses(
        self,
        is_early: impl Fn(InsnInfo<'a>) -> bool,
    ) -> (Option<UseInfo<'a>>, Option<UseInfo<'a>>) {
        let (first, signposts) = (self.first_real_use(), self.ssa.use_signposts.get(&self.id()));
        split(first, signposts, |id| self.ssa.use_(id), UseInfo::next, |it| is_early(it.insn()))
    }

    /// The last real use of this set that comes before `insn`, in logarithmic time.
    pub fn use_before(self, insn: InsnInfo<'a>) -> Option<UseInfo<'a>> {
        self.split_uses(|user| user < insn).0
    }

    /// The first real use of this set that comes after `insn`, in logarithmic time.
    pub fn use_after(self, insn: InsnInfo<'a>) -> Option<UseInfo<'a>> {
        self.split_uses(|user| user <= insn).1
    }
}
