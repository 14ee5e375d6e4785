//! Checks the lists of definitions and of uses.

use rtlssa_dataflow::{Resource, ResourceMap};
use rtlssa_rtl::cfg::IdMap;

use super::{Verdict, Verifier, VerifyError, require};
use crate::data::List;
use crate::ids::UseKey;
use crate::lists::INDEX_GAP;
use crate::{DefInfo, InsnInfo, UseInfo, UseKind};

/// The members of `list`, if its links agree with each other and with its length.
fn members<I: Copy + PartialEq>(
    list: List<I>,
    links: impl Fn(I) -> (Option<I>, Option<I>),
) -> Option<Vec<I>> {
    let mut members = Vec::new();
    let mut current = list.first;
    // In a cycle, some member would have two different predecessors.
    while let Some(member) = current {
        let (prev, next) = links(member);
        if prev != members.last().copied() {
            return None;
        }
        members.push(member);
        current = next;
    }
    if members.last().copied() != list.last || members.len() != list.len as usize {
        return None;
    }
    Some(members)
}

/// Whether the entries of `index` are members, in order, and close enough to keep searches short.
fn is_index_of<I: PartialEq>(index: Option<&Vec<I>>, members: &[I]) -> bool {
    let max_gap = 2 * INDEX_GAP as usize;
    let mut rest = members.iter();
    for entry in index.into_iter().flatten() {
        let gap = rest.position(|member| member == entry);
        if gap.is_none_or(|gap| gap >= max_gap) {
            return false;
        }
    }
    rest.len() < max_gap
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
            for def in insn.defs() {
                expected_defs[def.resource()].push(def.key);
            }
            for use_ in all_reads(insn) {
                is_unlisted[use_.key] = use_.def().is_some();
            }
        }
        let mut resources: Vec<_> = ssa.resources().collect();
        for (resource, defs) in expected_defs.iter() {
            if !defs.is_empty() && ssa.def_lists[resource].len == 0 {
                resources.push(resource);
            }
        }
        for resource in resources {
            let expected = &expected_defs[resource];
            let listed =
                members(ssa.def_lists[resource], |key| (ssa.defs[key].prev, ssa.defs[key].next));
            let index = ssa.def_indexes.get(&resource);
            let conditions = [
                (listed.as_ref() == Some(expected), "the list of definitions is not the insns'"),
                (is_index_of(index, expected), "the index of definitions is wrong"),
            ];
            require(conditions, list_error(resource))?;

            let defs: Vec<_> = ssa.defs(resource).collect();
            for run in defs.chunk_by(|a, b| !a.is_set() && !b.is_set()) {
                let ends = if run[0].is_set() { None } else { Some((run[0], run[run.len() - 1])) };
                let is_grouped = run.iter().all(|def| def.clobber_group() == ends);
                require([(is_grouped, "a group of clobbers is wrong")], list_error(resource))?;
            }
            for def in defs {
                self.check_use_lists(def, &mut is_unlisted)?;
            }
        }
        match is_unlisted.iter().find(|(_, is_unlisted)| **is_unlisted) {
            Some((key, _)) => {
                Err(list_error(ssa.uses[key].resource)("a use is not in its set's list"))
            }
            None => Ok(()),
        }
    }

    fn check_use_lists(&self, def: DefInfo<'_>, is_unlisted: &mut IdMap<UseKey, bool>) -> Verdict {
        let ssa = self.ssa;
        let error = list_error(def.resource());
        for kind in UseKind::ALL {
            let listed = members(def.data.uses[kind as usize], |key| {
                (ssa.uses[key].prev, ssa.uses[key].next)
            });
            let listed = listed.ok_or(error("a list of uses is broken"))?;
            let belongs = |use_: UseInfo<'_>| {
                std::mem::take(&mut is_unlisted[use_.key])
                    && (use_.def(), use_.kind(), use_.resource())
                        == (Some(def), kind, def.resource())
            };
            let is_sorted = def.uses(kind).is_sorted_by(|a, b| a.insn() < b.insn());
            let is_indexed = || is_index_of(ssa.use_indexes.get(&def.key), &listed);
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
