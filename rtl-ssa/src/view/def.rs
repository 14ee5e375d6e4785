//! Sets, clobbers and phis.

use std::ops::Deref;

use rtlssa_dataflow::{AccessFlags, Resource, Role, access_mode};
use rtlssa_rtl::cfg::Edge;
use rtlssa_rtl::cfg::id::Id;
use rtlssa_rtl::{Function, Mode};
use rustc_hash::FxHashSet;

use crate::data::{DefData, DefDetail, List, PhiData, PhiKind};
use crate::lists::walk;
use crate::{BbInfo, DefId, DefKind, EbbInfo, InsnInfo, Ssa, UseId, UseInfo, UseKind};

define_view! {
    /// A set, a clobber or a phi: GCC's `def_info`. A clobber never has uses.
    DefInfo(DefId): DefData = |ssa, id| &ssa.defs[id]
}

impl<'a> DefInfo<'a> {
    /// What is defined.
    #[inline]
    pub fn resource(self) -> Resource {
        self.data.resource
    }

    /// Whether this is a set, a clobber or a phi.
    #[inline]
    pub fn kind(self) -> DefKind {
        match self.data.detail {
            DefDetail::Set => DefKind::Set,
            DefDetail::Clobber(_) => DefKind::Clobber,
            DefDetail::Phi(_) => DefKind::Phi,
        }
    }

    /// Whether this gives a value that may be used. As in GCC, a phi does.
    #[inline]
    pub fn is_set(self) -> bool {
        self.kind() != DefKind::Clobber
    }

    /// The phi that this is.
    #[inline]
    pub fn as_phi(self) -> Option<PhiInfo<'a>> {
        let DefDetail::Phi(phi) = self.data.detail else { return None };
        Some(PhiInfo { def: self, data: &self.ssa.phis[phi] })
    }

    /// Whether this is a degenerate phi.
    #[inline]
    pub fn is_degenerate_phi(self) -> bool {
        self.as_phi().is_some_and(PhiInfo::is_degenerate)
    }

    /// The input of a degenerate phi; any other definition itself.
    #[inline]
    pub fn look_through_degenerate_phi(self) -> Self {
        let phi = self.as_phi().filter(|phi| phi.is_degenerate());
        phi.and_then(|phi| phi.inputs().next()?.def()).unwrap_or(self)
    }

    /// How the insn writes the resource.
    #[inline]
    pub fn flags(self) -> AccessFlags {
        self.data.flags
    }

    /// The widest mode that is written, unless no pattern says. This walks the insn; for a phi, it
    /// walks the insns of all its [`sources`](Self::sources).
    pub fn mode(self, func: &Function) -> Option<Mode> {
        self.ssa.assert_describes(func);
        let modes = self.sources().into_iter().filter_map(|source| {
            access_mode(func.insn(source.insn().rtl()?), self.resource(), Role::Write)
        });
        let widest = modes.max_by_key(|mode| mode.size());
        widest.or(self.resource().is_memory().then_some(Mode::BLK))
    }

    /// The definitions found by looking through every phi, in order. Takes time linear in the phis
    /// and inputs that are passed.
    pub fn sources(self) -> Vec<Self> {
        let mut seen = FxHashSet::from_iter([self.id]);
        let (mut todo, mut sources) = (vec![self], Vec::new());
        while let Some(def) = todo.pop() {
            let Some(phi) = def.as_phi() else {
                sources.push(def);
                continue;
            };
            todo.extend(
                phi.inputs().filter_map(UseInfo::def).filter(|input| seen.insert(input.id)),
            );
        }
        sources.sort_unstable_by_key(|source| source.insn());
        sources
    }

    /// The insn that makes the definition.
    #[inline]
    pub fn insn(self) -> InsnInfo<'a> {
        self.ssa.insn(self.data.insn)
    }

    /// That insn's block.
    #[inline]
    pub fn bb(self) -> BbInfo<'a> {
        self.insn().bb()
    }

    /// That insn's EBB.
    #[inline]
    pub fn ebb(self) -> EbbInfo<'a> {
        self.insn().ebb()
    }

    /// The resource's previous definition in the order.
    #[inline]
    pub fn prev_def(self) -> Option<Self> {
        self.data.prev.map(|id| self.ssa.def(id))
    }

    /// The resource's next definition in the order.
    #[inline]
    pub fn next_def(self) -> Option<Self> {
        self.data.next.map(|id| self.ssa.def(id))
    }

    /// The first and the last of the run of clobbers that this clobber is in.
    #[inline]
    pub fn clobber_group(self) -> Option<(Self, Self)> {
        let DefDetail::Clobber(group) = self.data.detail else { return None };
        let group = &self.ssa.groups[group];
        Some((self.ssa.def(group.first), self.ssa.def(group.last)))
    }

    /// The resource's previous set or phi, however many clobbers lie between.
    pub fn prev_set(self) -> Option<Self> {
        let prev = self.prev_def()?;
        prev.clobber_group().map_or(Some(prev), |(first, _)| first.prev_def())
    }

    /// The resource's next set or phi, however many clobbers lie between.
    pub fn next_set(self) -> Option<Self> {
        let next = self.next_def()?;
        next.clobber_group().map_or(Some(next), |(_, last)| last.next_def())
    }

    /// Its uses of one kind: in order, but for those by phis.
    #[inline]
    pub fn uses(self, kind: UseKind) -> impl DoubleEndedIterator<Item = UseInfo<'a>> + Clone {
        let List { first, last, .. } = self.data.uses[kind as usize];
        let view = |id| self.ssa.use_(id);
        walk(first.map(view), last.map(view), UseInfo::next, UseInfo::prev)
    }

    /// How many uses of one kind it has.
    #[inline]
    pub fn use_count(self, kind: UseKind) -> usize {
        self.data.uses[kind as usize].len as usize
    }

    /// Its real uses, then its debug uses, then its uses by phis.
    pub fn all_uses(self) -> impl DoubleEndedIterator<Item = UseInfo<'a>> + Clone {
        UseKind::ALL.into_iter().flat_map(move |kind| self.uses(kind))
    }

    /// Its first real use.
    #[inline]
    pub fn first_real_use(self) -> Option<UseInfo<'a>> {
        self.uses(UseKind::Real).next()
    }

    /// Its last real use.
    #[inline]
    pub fn last_real_use(self) -> Option<UseInfo<'a>> {
        self.uses(UseKind::Real).next_back()
    }

    /// Whether an instruction, the end of a block or a phi uses the value.
    #[inline]
    pub fn has_nondebug_uses(self) -> bool {
        self.use_count(UseKind::Real) + self.use_count(UseKind::Phi) != 0
    }

    /// Its real use, if it has just one and feeds no phi.
    #[inline]
    pub fn single_nondebug_use(self) -> Option<UseInfo<'a>> {
        let is_single = self.use_count(UseKind::Real) == 1 && self.use_count(UseKind::Phi) == 0;
        self.first_real_use().filter(|_| is_single)
    }
}

/// A phi. It dereferences to the definition that it is.
#[derive(Clone, Copy)]
pub struct PhiInfo<'a> {
    def: DefInfo<'a>,
    data: &'a PhiData,
}

impl<'a> PhiInfo<'a> {
    /// The definition that it is.
    #[inline]
    pub fn def(self) -> DefInfo<'a> {
        self.def
    }

    /// Whether it only gives its EBB a definition of one value from outside. It then has one input,
    /// however many edges enter the EBB.
    #[inline]
    pub fn is_degenerate(self) -> bool {
        self.data.kind == PhiKind::Degenerate
    }

    /// Whether it was [asked for](crate::BuildOptions::pin_phi). Nothing looks through such a phi,
    /// even if it has one input.
    #[inline]
    pub fn is_pinned(self) -> bool {
        self.data.kind == PhiKind::Pinned
    }

    /// Its inputs, in the order of the edges into its block.
    #[inline]
    pub fn inputs(
        self,
    ) -> impl DoubleEndedIterator<Item = UseInfo<'a>> + ExactSizeIterator + Clone {
        self.data.inputs.ids().map(move |id| self.def.ssa.use_(id))
    }

    /// The value that arrives along `edge`, which must enter the phi's block.
    pub fn input_value(self, edge: &Edge) -> Option<DefInfo<'a>> {
        let index = if self.is_degenerate() { 0 } else { edge.dest_index() };
        self.def.ssa.use_(UseId::from_index(self.data.inputs.range().nth(index)?)).def()
    }
}

impl<'a> Deref for PhiInfo<'a> {
    type Target = DefInfo<'a>;

    fn deref(&self) -> &DefInfo<'a> {
        &self.def
    }
}

impl PartialEq for PhiInfo<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.def == other.def
    }
}

impl Eq for PhiInfo<'_> {}
