//! Checks the lists of definitions and of uses.

use rtlssa_dataflow::{Resource, ResourceMap};
use rtlssa_rtl::cfg::IdMap;

use super::{Verdict, Verifier, VerifyError, require};
use crate::data::List;
use crate::lists::SIGNPOST_GAP;
use crate::{DefInfo, InsnInfo, UseId, UseInfo, UseKind};

/// The members of `list`, if its links agree with each other and with its length.
fn members<I: Copy + PartialEq>(
    list: List<I>,
    links: impl Fn(I) -> (Option<I>, Option<I>),
) -> Option<Vec<I>> {
    let (mut members, mut next) = (Vec::new(), list.first);
    // In a cycle, some member would have two different predecessors.
    while let Some(member) = next {
        let prev;
        (prev, next) = links(member);
        if prev != members.last().copied() {
            return None;
        }
        members.push(member);
    }
    (members.last().copied() == list.last && members.len() == list.len as usize).then_some(members)
}

/// Whether the signposts are members, in order, and close enough to keep searches short.
fn are_signposts_of<I: PartialEq>(signposts: Option<&Vec<I>>, members: &[I]) -> bool {
    let reach = 2 * SIGNPOST_GAP as usize;
    let mut rest = members.iter();
    let mut signposts = signposts.into_iter().flatten();
    signposts.all(|post| rest.position(|member| member == post).is_some_and(|gap| gap < reach))
        && rest.len() < reach
}

fn list_error(resource: Resource) -> impl Fn(&'static str) -> VerifyError + Copy {
    move |fault| VerifyError::AccessList { resource, fault }
}

/// Everything that `insn` reads, the inputs of its phis included.
fn all_reads(insn: InsnInfo<'_>) -> impl Iterator<Item = UseInfo<'_>> {
    insn.uses().chain(insn.defs().filter_map(DefInfo::as_phi).flat_map(|phi| phi.inputs()))
}

impl Verifier<'_> {
    pub(super) fn check_access_lists(&self) -> Verdict {
        let ssa = self.ssa;
        let mut expected_defs = ResourceMap::<Vec<_>>::default();
        let mut is_unlisted = IdMap::filled(ssa.uses.len(), false);
        for insn in ssa.all_insns() {
            insn.defs().for_each(|def| expected_defs[def.resource()].push(def.id()));
            all_reads(insn).for_each(|use_| is_unlisted[use_.id()] = use_.def().is_some());
        }
        let made = expected_defs.iter().filter(|(_, defs)| !defs.is_empty()).map(|entry| entry.0);
        for resource in ssa.resources().chain(made.filter(|&it| ssa.def_lists[it].len == 0)) {
            let expected = &expected_defs[resource];
            let listed =
                members(ssa.def_lists[resource], |id| (ssa.defs[id].prev, ssa.defs[id].next));
            let signposts = ssa.def_signposts.get(&resource);
            let conditions = [
                (listed.as_ref() == Some(expected), "the list of definitions is not the insns'"),
                (are_signposts_of(signposts, expected), "the index of definitions is wrong"),
            ];
            require(conditions, list_error(resource))?;

            let defs: Vec<_> = ssa.defs(resource).collect();
            for run in defs.chunk_by(|a, b| !a.is_set() && !b.is_set()) {
                let ends = (!run[0].is_set()).then(|| (run[0], run[run.len() - 1]));
                let is_grouped = run.iter().all(|def| def.clobber_group() == ends);
                require([(is_grouped, "a group of clobbers is wrong")], list_error(resource))?;
            }
            defs.into_iter().try_for_each(|def| self.check_use_lists(def, &mut is_unlisted))?;
        }
        match is_unlisted.iter().find(|(_, is_unlisted)| **is_unlisted) {
            Some((id, _)) => {
                Err(list_error(ssa.uses[id].resource)("a use is not in its set's list"))
            }
            None => Ok(()),
        }
    }

    fn check_use_lists(&self, def: DefInfo<'_>, is_unlisted: &mut IdMap<UseId, bool>) -> Verdict {
        let (ssa, error) = (self.ssa, list_error(def.resource()));
        for kind in UseKind::ALL {
            let listed =
                members(def.data.uses[kind as usize], |id| (ssa.uses[id].prev, ssa.uses[id].next));
            let listed = listed.ok_or(error("a list of uses is broken"))?;
            let belongs = |use_: UseInfo<'_>| {
                std::mem::take(&mut is_unlisted[use_.id()])
                    && (use_.def(), use_.kind(), use_.resource())
                        == (Some(def), kind, def.resource())
            };
            let is_sorted = def.uses(kind).is_sorted_by(|a, b| a.insn() < b.insn());
            let is_indexed = || are_signposts_of(ssa.use_signposts.get(&def.id()), &listed);
            let conditions = [
                (def.uses(kind).all(belongs), "a listed use is not one of the set's"),
                (def.is_set() || listed.is_empty(), "a clobber has a use"),
                (kind == UseKind::Phi || is_sorted, "a list of uses is out of order"),
                (kind != UseKind::Real || is_indexed(), "an index of uses is wrong"),
            ];
            require(conditions, error)?;
        }
        let ends = def.last_real_use().zip(def.next_def());
        let is_linear = ends.is_none_or(|(last, next)| last.insn() <= next.insn());
        require([(is_linear, "a real use comes after the next definition")], error)
    }
}
