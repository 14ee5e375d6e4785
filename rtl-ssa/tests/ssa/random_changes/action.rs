//! The changes that are tried. Their numbers are taken modulo however many choices there are.

use quickcheck::{Arbitrary, Gen};
use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Code, InsnId, Mode};
use rtlssa_ssa::{
    Attempt, DefId, DefInfo, Editor, InsnChange, InsnInfo, MoveRange, Refusal, SsaInsnId, UseKind,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// Substitutes a definition into one use.
    Propagate,
    /// The same into all its uses, and deletes it.
    Fold,
    /// Deletes one insn, or two.
    Delete,
    /// Moves an insn to a place nearby.
    Move,
    /// Moves two insns at once.
    MoveTwo,
    /// Moves an insn to any block.
    Hoist,
    /// Computes the source of a set in a new register first.
    Split,
    /// Adds an unused insn that needs a clobber of the flags.
    Xor,
    /// Makes one insn of two, which takes over the other's definitions.
    Fuse,
    /// Adds a register with several definitions and a use.
    Variable,
    SplitEdge,
    /// Adds a copy of an insn anywhere.
    Copy,
    /// Deletes an insn, even a store.
    Discard,
}

impl Kind {
    pub(crate) const ALL: [Self; 13] = {
        use Kind::*;
        [
            Propagate, Fold, Delete, Move, MoveTwo, Hoist, Split, Xor, Fuse, Variable, SplitEdge,
            Copy, Discard,
        ]
    };

    pub(crate) fn keeps_behaviour(self) -> bool {
        self < Self::Copy
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Action {
    pub(crate) kind: Kind,
    numbers: [u16; 4],
}

impl Arbitrary for Action {
    fn arbitrary(g: &mut Gen) -> Self {
        let numbers = [(); 4].map(|()| u16::arbitrary(g) % 1009);
        Self { kind: *g.choose(&Kind::ALL).unwrap(), numbers }
    }
}

fn pick<T>(items: impl Iterator<Item = T>, number: u16) -> Result<T, Refusal> {
    let mut items: Vec<_> = items.collect();
    let at = usize::from(number).checked_rem(items.len()).ok_or(Refusal::Unchangeable)?;
    Ok(items.swap_remove(at))
}

/// The insns of the function that it changed.
fn commit(attempt: Attempt<'_, '_>) -> Result<Vec<InsnId>, Refusal> {
    let insns = attempt.changes().filter_map(|(insn, _)| attempt.ssa().insn(insn?).rtl()).collect();
    attempt.restrict_movement()?.recog()?.commit();
    Ok(insns)
}

/// The insns that read `def`, directly or through a degenerate phi.
fn users(def: DefInfo<'_>) -> Vec<SsaInsnId> {
    let phis = def.uses(UseKind::Phi).filter_map(|it| it.phi()).filter(|phi| phi.is_degenerate());
    let mut users: Vec<_> = phis
        .map(|phi| phi.def())
        .chain([def])
        .flat_map(|def| def.uses(UseKind::Real))
        .map(|it| it.insn())
        .collect();
    users.sort();
    users.into_iter().map(InsnInfo::id).collect()
}

impl Action {
    pub(crate) fn varied(self, round: u16) -> Self {
        Self { numbers: self.numbers.map(|it| (it * (2 * round + 1) + round) % 1009), ..self }
    }

    pub(crate) fn apply(self, editor: &mut Editor<'_>) -> Result<Vec<InsnId>, Refusal> {
        let [a, b, c, d] = self.numbers;
        if self.kind == Kind::SplitEdge {
            let edge = pick(editor.func().cfg().edges(), a)?;
            return editor.split_edge(edge).map(|_| Vec::new()).map_err(|_| Refusal::Unchangeable);
        }
        let info = pick(editor.nondebug_insns(), a)?;
        let ebb_insns = || info.ebb().all_insns().filter(|it| !it.is_debug());
        let near = |number| pick(ebb_insns(), number).map(MoveRange::after);
        let far =
            |number| pick(editor.bbs().filter(|bb| !bb.id().is_fixed()), number).map(MoveRange::bb);
        let (insn, ebb, before) = (info.id(), MoveRange::ebb(info.ebb()), MoveRange::before(info));
        let other = pick(ebb_insns().filter(|it| !it.is_artificial()), b)?;
        let (other_defs, other): (Vec<_>, _) =
            (other.defs().filter(|def| def.is_set()).map(DefInfo::id).collect(), other.id());
        let (nearby, anywhere) = ([near(c)?, near(d)?], [far(b)?, far(c)?, far(d)?]);
        let real_uses = info.uses().filter(|it| it.kind() == UseKind::Real);
        let def =
            pick(real_uses.filter_map(|it| it.def()), b).map(DefInfo::look_through_degenerate_phi);
        let source = def.map(|def| (def.id(), def.insn().id(), users(def)));
        let start =
            editor.bb(BlockId::ENTRY).next().map(|bb| MoveRange::after(bb.head_insn())).unwrap();

        let mut attempt = editor.attempt();
        match self.kind {
            Kind::Propagate | Kind::Fold => {
                let (def, from, users) = source?;
                for user in users.into_iter().filter(|&it| it == insn || self.kind == Kind::Fold) {
                    propagate(&mut attempt, def, user)?;
                }
                if self.kind == Kind::Fold {
                    attempt.delete(from);
                }
            }
            Kind::Delete if c % 2 == 0 => _ = attempt.delete(insn),
            Kind::Delete => _ = attempt.delete(insn).delete(source?.1),
            Kind::Discard => _ = attempt.change(InsnChange::delete(insn).store_is_dead()),
            Kind::Move => _ = attempt.change(InsnChange::keep(insn).move_range(nearby[0])),
            Kind::MoveTwo => {
                attempt.change(InsnChange::keep(insn).move_range(nearby[0]));
                attempt.change(InsnChange::keep(other).move_range(nearby[1]));
            }
            // Random functions touch only memory that is there.
            Kind::Hoist => {
                _ = attempt.change(InsnChange::keep(insn).move_range(anywhere[0]).cannot_trap())
            }
            Kind::Split => split(&mut attempt, insn, before, ebb)?,
            Kind::Xor => {
                let (reg, one) = (attempt.new_pseudo(Mode::DI)?, attempt.int(1));
                let value = attempt.binary(Code::Xor, Mode::DI, &one, &one)?;
                let set = attempt.set(&reg, &value)?;
                attempt.change(InsnChange::insert(set, if d % 2 == 0 { nearby[0] } else { ebb }));
            }
            Kind::Fuse => {
                fuse(&mut attempt, [insn, other], other_defs, ebb)?;
            }
            Kind::Variable => {
                let (reg, copy, one) =
                    (attempt.new_pseudo(Mode::DI)?, attempt.new_pseudo(Mode::DI)?, attempt.int(1));
                let next = attempt.binary(Code::Plus, Mode::DI, &reg, &one)?;
                let first = if a % 4 == 0 { nearby[0] } else { start };
                let sets = [
                    (&reg, &one, first),
                    (&reg, &next, anywhere[0]),
                    (&reg, &one, anywhere[1]),
                    (&copy, &reg, anywhere[2]),
                ];
                for (dest, src, range) in sets {
                    let set = attempt.set(dest, src)?;
                    attempt.change(InsnChange::insert(set, range));
                }
            }
            Kind::Copy | Kind::SplitEdge => {
                let pattern = attempt.pattern_of(insn);
                attempt.change(InsnChange::insert(
                    pattern,
                    if d % 2 == 0 { nearby[0] } else { anywhere[0] },
                ));
            }
        }
        commit(attempt)
    }
}

fn propagate(attempt: &mut Attempt<'_, '_>, def: DefId, user: SsaInsnId) -> Result<(), Refusal> {
    let pattern = attempt.substitute_in(&attempt.pattern_of(user), def)?;
    let pattern = attempt.simplify(pattern);
    let range = MoveRange::ebb(attempt.ssa().insn(user).ebb());
    attempt.change(InsnChange::new(user, pattern).move_range(range));
    Ok(())
}

fn split(
    attempt: &mut Attempt<'_, '_>,
    insn: SsaInsnId,
    before: MoveRange,
    ebb: MoveRange,
) -> Result<(), Refusal> {
    let whole = attempt.pattern_of(insn);
    let set = attempt.expr(&whole).effects().find_map(|it| it.as_set());
    let set = set.filter(|(dest, src)| dest.mode() == src.mode() && !src.has_side_effects());
    let (mode, src) =
        set.map(|(dest, src)| (dest.mode(), src.id())).ok_or(Refusal::NotSingleSet)?;
    let (reg, value) = (attempt.new_pseudo(mode)?, attempt.rewrite(&whole, |_, _| src));
    let first = attempt.set(&reg, &value)?;
    let second = attempt.build([&whole, &reg], |pool, [whole, reg]| {
        let effects: Vec<_> = pool.get(whole).effects().map(|it| it.id()).collect();
        let at = effects.iter().position(|&it| pool.get(it).as_set().is_some()).unwrap();
        let set = pool.set(pool.get(effects[at]).operand(0).id(), reg);
        pool.rewrite(whole, &mut |_, part| (part == effects[at]).then_some(set))
    })?;
    attempt
        .change(InsnChange::insert(first, before))
        .change(InsnChange::new(insn, second).move_range(ebb));
    Ok(())
}

fn fuse(
    attempt: &mut Attempt<'_, '_>,
    insns: [SsaInsnId; 2],
    defs: Vec<DefId>,
    ebb: MoveRange,
) -> Result<(), Refusal> {
    let [kept, gone] = insns.map(|insn| attempt.ssa().insn(insn));
    let touches = |a: InsnInfo<'_>, b: InsnInfo<'_>| {
        let is_read = |resource| b.find_use(resource).is_some_and(|it| it.kind() == UseKind::Real);
        a.defs().any(|def| b.find_def(def.resource()).is_some() || is_read(def.resource()))
    };
    let is_plain = |insn: InsnInfo<'_>| insn.properties().is_empty() && insn.defs().len() > 0;
    if touches(kept, gone) || touches(gone, kept) || !is_plain(kept) || !is_plain(gone) {
        return Err(Refusal::SideEffects);
    }
    let patterns = insns.map(|insn| attempt.pattern_of(insn));
    let both = attempt.build([&patterns[0], &patterns[1]], |pool, parts| {
        let effects = parts.iter().flat_map(|&part| pool.get(part).effects());
        pool.parallel(&effects.map(|effect| effect.id()).collect::<Vec<_>>())
    })?;
    attempt.change(InsnChange::new(insns[0], both).new_defs(defs).move_range(ebb)).delete(insns[1]);
    Ok(())
}
