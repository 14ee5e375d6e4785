//! Finding the groups of insns that might become fewer.

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::{Code, CodeClass, Expr, InsnKind, ModeClass, Stage};
use rtlssa_ssa::{DefId, DefInfo, Editor, InsnInfo, Resource, SsaInsnId, UseKind, rtx_match};
use smallvec::{SmallVec, smallvec};

use super::bits::Bits;

/// How many insns a definition may be folded into.
const MAX_USERS: usize = 16;

/// A way to find the joins around one insn.
pub(super) type Finder = fn(&Editor<'_>, SsaInsnId) -> Vec<Join>;

/// Definitions, and the insns to fold them into.
pub(super) struct Join {
    /// The latest first, so that each can be substituted into what the one before brought in.
    pub(super) donors: SmallVec<[DefId; 2]>,
    /// They all go.
    pub(super) donor_insns: SmallVec<[SsaInsnId; 2]>,
    pub(super) users: SmallVec<[SsaInsnId; 4]>,
    /// Whether the user takes over the sets of the donor's insn that are still needed.
    pub(super) is_parallel: bool,
    /// Whether the result is offered in other spellings too.
    pub(super) is_respelled: bool,
    /// The insns that feed the donors, and may be left with fewer uses.
    feeders: SmallVec<[SsaInsnId; 4]>,
}

impl Join {
    fn new(donors: &[DefInfo<'_>], users: &[InsnInfo<'_>]) -> Self {
        let feeders = donors.iter().flat_map(|donor| inputs(donor.insn()));
        Self {
            donors: donors.iter().map(|donor| donor.id()).collect(),
            donor_insns: donors.iter().map(|donor| donor.insn().id()).collect(),
            users: users.iter().map(|user| user.id()).collect(),
            is_parallel: false,
            is_respelled: true,
            feeders: feeders.map(|def| def.insn().id()).collect(),
        }
    }

    /// All the insns that take part.
    pub(super) fn insns(&self) -> impl Iterator<Item = SsaInsnId> {
        self.donor_insns.iter().chain(&self.users).copied()
    }

    /// What `insn` sets, folded into all its uses.
    pub(super) fn pairs(editor: &Editor<'_>, insn: SsaInsnId) -> Vec<Self> {
        let Some(donor) = donor_of(editor, editor.insn(insn)) else { return Vec::new() };
        let Some(users) = all_users(editor, donor) else { return Vec::new() };
        let is_allocated = editor.func().stage() != Stage::Unallocated;
        if is_allocated && !users.is_empty() && !is_like_a_reload(editor, donor.insn()) {
            return Vec::new();
        }
        if !is_frugal(editor, &[donor], &users) {
            return Vec::new();
        }
        vec![Self::new(&[donor], &users)]
    }

    /// What `insn` sets, and the constant that is all it reads, folded into all its uses. That may decide a branch.
    pub(super) fn with_constants(editor: &Editor<'_>, insn: SsaInsnId) -> Vec<Self> {
        let is_constant = |def: DefInfo<'_>| {
            editor.single_set(def.insn().id()).is_some_and(|(_, src)| src.code() == Code::ConstInt)
        };
        let insn = editor.insn(insn);
        if inputs(insn).next().is_none() || !inputs(insn).all(is_constant) {
            return Vec::new();
        }
        Self::triples(editor, insn)
    }

    /// All else that can be tried with `insn`.
    pub(super) fn larger_groups(editor: &Editor<'_>, insn: SsaInsnId) -> Vec<Self> {
        let insn = editor.insn(insn);
        let mut joins = Self::triples(editor, insn);
        if !can_change(editor, insn) {
            return joins;
        }
        let pattern = pattern_of(editor, insn);
        let sets_flags = sets_condition_codes(pattern);
        for donor in inputs(insn).filter(|&def| can_give(editor, def)) {
            let has_other_sets = donor.insn().defs().filter(|def| def.is_set()).count() > 1;
            if donor.bb() == insn.bb() && (sets_flags || has_other_sets) {
                joins.push(Self { is_parallel: true, ..Self::new(&[donor], &[insn]) });
            }
        }
        // With no donor, known bits may still make a mask or an extension cheaper.
        let set = pattern.effects().find_map(Expr::as_set);
        if set.is_some_and(|(_, src)| Bits::is_field(src)) {
            joins.push(Self { feeders: ids(inputs(insn)), ..Self::new(&[], &[insn]) });
        }
        joins
    }

    /// What `insn` sets and an earlier definition, which feeds either it or its only user.
    fn triples(editor: &Editor<'_>, insn: InsnInfo<'_>) -> Vec<Self> {
        let Some(second) = donor_of(editor, insn) else { return Vec::new() };
        let Some(users) = all_users(editor, second) else { return Vec::new() };
        if users.is_empty() {
            return Vec::new();
        }
        let mut firsts: SmallVec<[_; 4]> = inputs(insn).collect();
        if let [user] = users[..] {
            let siblings = inputs(user).filter(|def| def.insn() < insn);
            firsts.extend(siblings.filter(|&def| inputs(insn).all(|other| other != def)));
        }
        let mut joins = Vec::new();
        for first in firsts {
            let donors = [second, first];
            let is_inside = |user: &InsnInfo<'_>| *user == insn || users.contains(user);
            let goes = donor_of(editor, first.insn()) == Some(first)
                && all_users(editor, first).is_some_and(|all| all.iter().all(is_inside));
            if goes && is_frugal(editor, &donors, &users) {
                joins.push(Self::new(&donors, &users));
            }
        }
        joins
    }

    /// The insns that deserve another look once the join is made, the most promising last.
    pub(super) fn neighbours(&self, editor: &Editor<'_>) -> Vec<SsaInsnId> {
        let feeders = self.users.iter().flat_map(|&user| ids(inputs(editor.insn(user))));
        self.users.iter().chain(&self.feeders).copied().chain(feeders).collect()
    }

    /// Whether the join changes or reads from `insn`.
    pub(super) fn involves(&self, insn: InsnInfo<'_>) -> bool {
        self.users.contains(&insn.id()) || insn.defs().any(|def| self.donors.contains(&def.id()))
    }
}

fn ids<'a>(defs: impl Iterator<Item = DefInfo<'a>>) -> SmallVec<[SsaInsnId; 4]> {
    defs.map(|def| def.insn().id()).collect()
}

/// The definitions of the registers that `insn` reads.
fn inputs(insn: InsnInfo<'_>) -> impl Iterator<Item = DefInfo<'_>> {
    let uses =
        insn.uses().filter(|use_| use_.kind() == UseKind::Real && !use_.resource().is_memory());
    uses.filter_map(|use_| use_.value())
}

pub(super) fn pattern_of<'a>(editor: &'a Editor<'_>, insn: InsnInfo<'_>) -> Expr<'a> {
    editor.expr(editor.pattern(insn.id()))
}

/// Whether the allocator may have made `insn`: it moves, loads or forms an address. What other insns
/// could be folded into, they could be before allocation.
fn is_like_a_reload(editor: &Editor<'_>, insn: InsnInfo<'_>) -> bool {
    editor.single_set(insn.id()).is_some_and(|(_, src)| {
        matches!(src.code(), Code::Reg | Code::Mem | Code::Plus)
            || src.code().class() == CodeClass::Constant
    })
}

fn sets_condition_codes(pattern: Expr<'_>) -> bool {
    let mut sets = pattern.effects().filter_map(Expr::as_set);
    sets.any(|(dest, _)| dest.mode().class() == ModeClass::Cc)
}

/// Whether a longer life for `resource` could make allocation fail. The flags are never allocated,
/// and folding a comparison into its test is much of this pass's work.
fn hinders_allocation(editor: &Editor<'_>, resource: Resource) -> bool {
    editor.is_unallocated_hard_reg(resource)
        && resource.as_reg() != editor.func().machine().flags_reg
}

pub(super) fn has_reg_that_hinders_allocation(editor: &Editor<'_>, insn: InsnInfo<'_>) -> bool {
    insn.defs().chain(inputs(insn)).any(|def| hinders_allocation(editor, def.resource()))
}

fn can_change(editor: &Editor<'_>, insn: InsnInfo<'_>) -> bool {
    let Some(rtl) = editor.rtl(insn.id()) else { return false };
    !insn.properties().intersects(InsnProperties::ASM | InsnProperties::VOLATILE)
        && !rtx_match!(rtl.pattern(), (use|clobber _))
}

/// Whether the source of `def` may be worked out elsewhere.
fn can_give(editor: &Editor<'_>, def: DefInfo<'_>) -> bool {
    let (insn, resource) = (def.insn(), def.resource());
    def.is_set()
        && !resource.is_memory()
        && can_change(editor, insn)
        && editor.rtl(insn.id()).is_some_and(|rtl| rtl.kind() == InsnKind::Plain)
        && !insn.properties().contains(InsnProperties::AUTO_INC)
        && !editor.is_reserved(resource)
        && !hinders_allocation(editor, resource)
        && !inputs(insn).any(|input| hinders_allocation(editor, input.resource()))
}

/// The one definition that `insn` is needed for.
fn donor_of<'a>(editor: &Editor<'_>, insn: InsnInfo<'a>) -> Option<DefInfo<'a>> {
    let sets = insn.defs().filter(|def| def.is_set());
    let mut needed =
        sets.clone().filter(|set| set.has_nondebug_uses() || set.resource().is_memory());
    let donor = needed.next().or(sets.clone().next())?;
    if needed.next().is_some() || !can_give(editor, donor) {
        return None;
    }
    Some(donor)
}

/// The insns that read `def`, in order, if they are few and nothing else needs it.
pub(super) fn all_users<'a>(
    editor: &Editor<'_>,
    def: DefInfo<'a>,
) -> Option<SmallVec<[InsnInfo<'a>; 4]>> {
    let mut users = SmallVec::<[_; 4]>::new();
    // `def`, and the degenerate phis that pass it on.
    let mut values: SmallVec<[_; 4]> = smallvec![def];
    let mut done = 0;
    while let Some(&value) = values.get(done) {
        if users.len() + value.use_count(UseKind::Real) > MAX_USERS
            || values.len() + value.use_count(UseKind::Phi) > 4 * MAX_USERS
        {
            return None;
        }
        users.extend(value.uses(UseKind::Real).map(|use_| use_.insn()));
        for phi in value.uses(UseKind::Phi).filter_map(|input| input.phi()) {
            if phi.is_degenerate() {
                values.push(phi.def());
            } else if phi.has_nondebug_uses() {
                return None;
            }
        }
        done += 1;
    }
    if !users.iter().all(|&user| can_change(editor, user)) {
        return None;
    }
    users.sort();
    Some(users)
}

/// Whether the join keeps no more registers live from block to block than there are now.
fn is_frugal(editor: &Editor<'_>, donors: &[DefInfo<'_>], users: &[InsnInfo<'_>]) -> bool {
    let home = donors[0].bb();
    let is_lengthened = |input: &DefInfo<'_>| {
        let is_live_at = |user: &InsnInfo<'_>| {
            input.resource().as_reg().is_some_and(|reg| user.bb().lr_in().contains(reg))
        };
        !donors.contains(input) && !users.iter().filter(|user| user.bb() != home).all(is_live_at)
    };
    let inputs = donors.iter().flat_map(|donor| inputs(donor.insn()));
    editor.func().stage() != Stage::Unallocated || inputs.filter(is_lengthened).count() <= 1
}
