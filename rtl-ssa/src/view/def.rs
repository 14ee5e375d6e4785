//! Sets, clobbers and phis.

use std::ops::Deref;

use rtlssa_dataflow::{AccessFlags, Resource, Role, access_mode};
use rtlssa_rtl::cfg::Edge;
use rtlssa_rtl::cfg::id::Id;
use rtlssa_rtl::{Function, Mode};
use rustc_hash::FxHashSet;

use super::{BbInfo, DefInfo, EbbInfo, InsnInfo, PhiInfo, UseInfo};
use crate::data::{DefDetail, List, PhiKind};
use crate::ids::UseKey;
use crate::walk::walk;
use crate::{DefId, DefKind, UseKind};

impl<'a> DefInfo<'a> {
    /// The id, which borrows nothing.
    #[inline]
    pub fn id(self) -> DefId {
        DefId { key: self.key, form: self.ssa.stamp }
    }

    /// Whether it is still in the form. A pass may hold the id of one that a change has removed.
    pub(crate) fn exists(self) -> bool {
        self.insn().find_def(self.resource()) == Some(self)
    }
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
        if let Some(phi) = self.as_phi()
            && phi.is_degenerate()
            && let Some(input) = phi.inputs().next().and_then(UseInfo::def)
        {
            return input;
        }
        self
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
        match modes.max_by_key(|mode| mode.size()) {
            None if self.resource().is_memory() => Some(Mode::BLK),
            widest => widest,
        }
    }

    /// The definitions found by looking through every phi, in order. Takes time linear in the phis
    /// and inputs that are passed.
    pub fn sources(self) -> Vec<Self> {
        let mut seen = FxHashSet::from_iter([self.key]);
        let mut todo = vec![self];
        let mut sources = Vec::new();
        while let Some(def) = todo.pop() {
            let Some(phi) = def.as_phi() else {
                sources.push(def);
                continue;
            };
            for input in phi.inputs().filter_map(UseInfo::def) {
                if seen.insert(input.key) {
                    todo.push(input);
                }
            }
        }
        sources.sort_unstable_by_key(|source| source.insn());
        sources
    }

    /// The insn that makes the definition.
    #[inline]
    pub fn insn(self) -> InsnInfo<'a> {
        self.ssa.insn_at(self.data.insn)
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
        self.data.prev.map(|key| self.ssa.def_at(key))
    }

    /// The resource's next definition in the order.
    #[inline]
    pub fn next_def(self) -> Option<Self> {
        self.data.next.map(|key| self.ssa.def_at(key))
    }

    /// The first and the last of the run of clobbers that this clobber is in.
    #[inline]
    pub fn clobber_group(self) -> Option<(Self, Self)> {
        let DefDetail::Clobber(group) = self.data.detail else { return None };
        let group = &self.ssa.groups[group];
        Some((self.ssa.def_at(group.first), self.ssa.def_at(group.last)))
    }

    /// The resource's previous set or phi, however many clobbers lie between.
    pub fn prev_set(self) -> Option<Self> {
        let prev = self.prev_def()?;
        match prev.clobber_group() {
            Some((first, _)) => first.prev_def(),
            None => Some(prev),
        }
    }

    /// The resource's next set or phi, however many clobbers lie between.
    pub fn next_set(self) -> Option<Self> {
        let next = self.next_def()?;
        match next.clobber_group() {
            Some((_, last)) => last.next_def(),
            None => Some(next),
        }
    }

    /// Its uses of one kind: in order, but for those by phis.
    #[inline]
    pub fn uses(self, kind: UseKind) -> impl DoubleEndedIterator<Item = UseInfo<'a>> + Clone {
        let List { first, last, .. } = self.data.uses[kind as usize];
        let view = |key| self.ssa.use_at(key);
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
        if is_single { self.first_real_use() } else { None }
    }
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
        self.data.inputs.keys().map(move |key| self.def.ssa.use_at(key))
    }

    /// The value that arrives along `edge`, which must enter the phi's block.
    pub fn input_value(self, edge: &Edge) -> Option<DefInfo<'a>> {
        let index = if self.is_degenerate() { 0 } else { edge.dest_index() };
        self.def.ssa.use_at(UseKey::from_index(self.data.inputs.range().nth(index)?)).def()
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
