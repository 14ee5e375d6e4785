//! How the stack frame of one version of a function lies in that of a later one.
//!
//! GCC changes the registers that point into the frame three times: `vregs` replaces the virtual
//! ones, allocation eliminates the soft frame and argument pointers, and the prologue sets up the
//! rest. No dump states the offsets reliably, so they are inferred from the insns that both
//! versions have. Each pointer gets the offset that most of those agree on. An insn that disagrees
//! then reaches the wrong memory in a run or a proof.

mod offsets;

use std::collections::BTreeMap;
use std::ops::Range;

use rtlssa_rtl::{Expr, Function, RegKind, RegNo, RegSet, Stage};
use rustc_hash::FxHashMap;

pub(crate) use self::offsets::SPILL_SLOT;
use self::offsets::{Landmark, Sighting, sightings};
use crate::Fault;
use crate::cpu::{Virtual, uses_hard_frame_pointer};

/// The relation between the frames of two versions of a function.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FrameMap {
    pointers: Vec<(RegNo, RegNo, i64)>,
    is_partial: bool,
    locals: Range<i64>,
}

/// How many insns speak for an offset. Those whose addresses are known exactly come first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Votes {
    exact: u32,
    inexact: u32,
}

impl FrameMap {
    /// Infers the relation. It fails if parts of the original's frame would overlap.
    pub fn between(original: &Function, revised: &Function) -> Result<Self, Fault> {
        let machine = original.machine();
        let gets_prologue =
            original.stage() != Stage::WithPrologue && revised.stage() == Stage::WithPrologue;
        let mut replaced = replaced_pointers(original, revised);
        if replaced.is_empty() && !gets_prologue {
            return Ok(Self::default());
        }
        let Some(stack_pointer) = machine.stack_pointer else { return Ok(Self::default()) };
        let mut map = Self::default();
        let mut new_bases: RegSet = [stack_pointer].into_iter().collect();
        if gets_prologue {
            replaced.insert(stack_pointer);
            replaced.union_with(&may_be_set_by_prologue(original));
        } else {
            new_bases.union_with(&frame_pointers(revised));
            map.pointers.push((stack_pointer, stack_pointer, 0));
        }
        let outgoing = Virtual::OutgoingArgs.reg(machine);
        let has_outgoing = replaced.remove(outgoing);

        let mut old_bases = replaced.clone();
        old_bases.insert(stack_pointer);
        let old = sightings(original, &old_bases);
        let new = sightings(revised, &new_bases);
        let votes = count_votes(&old, &new, Virtual::StackDynamic.reg(machine), stack_pointer);
        for reg in replaced.iter() {
            let own = votes.iter().filter(|&(&(from, ..), _)| from == reg);
            match own.max_by_key(|&(_, &votes)| votes) {
                Some((&pointer, _)) => map.pointers.push(pointer),
                None => {
                    map.is_partial |=
                        is_pointer(reg, revised, &new) && old.iter().any(|seen| seen.base == reg)
                }
            }
        }
        if has_outgoing && !gets_prologue {
            map.pointers.push((outgoing, stack_pointer, machine.stack.pointer_offset.into()));
        }
        // The frame pointer itself is at one end of the locals.
        for seen in old.iter().filter(|seen| Some(seen.base) == machine.frame_pointer) {
            let is_passed = matches!(seen.landmark, Landmark::Register(_, reg) if reg != seen.base);
            if seen.is_exact && (seen.size > 0 || is_passed) {
                map.locals = map.locals.start.min(seen.bytes)..map.locals.end.max(seen.bytes);
            }
        }
        map.check_overlap(original, &old)?;
        Ok(map)
    }

    /// Each `(old, new, offset)` says that the original's register `old` is the revised function's
    /// `new` plus `offset`, when each function is entered. There is none if the two lay out their
    /// frames alike.
    ///
    /// `virtual-stack-dynamic` and `virtual-outgoing-args` keep their offsets as the stack pointer
    /// moves. If the prologue realigns the stack, the offsets hold only where the caller's
    /// arguments have that alignment too.
    pub fn pointers(&self) -> &[(RegNo, RegNo, i64)] {
        &self.pointers
    }

    /// Whether the original uses a pointer whose place no insn of the revised function shows.
    pub fn is_partial(&self) -> bool {
        self.is_partial
    }

    /// Offsets from the original's soft frame pointer that are certainly among its locals.
    pub(crate) fn locals(&self) -> Range<i64> {
        self.locals.clone()
    }

    /// Locals that share memory with arguments would be wrong in both versions alike.
    fn check_overlap(&self, original: &Function, old: &[Sighting]) -> Result<(), Fault> {
        let machine = original.machine();
        let mut areas: Vec<(RegNo, RegNo, Range<i64>)> = Vec::new();
        for &(reg, base, offset) in &self.pointers {
            // Before allocation these two only reach the saved frame pointer and return address,
            // which the argument pointer may do too.
            let is_link = original.stage() == Stage::Unallocated
                && (Some(reg) == machine.hard_frame_pointer || reg == Virtual::Cfa.reg(machine));
            if is_link {
                continue;
            }
            for seen in old.iter().filter(|it| it.base == reg && it.is_exact && it.size > 0) {
                let start = seen.bytes.wrapping_add(offset);
                areas.push((base, reg, start..start.saturating_add(seen.size.into())));
            }
        }
        areas.sort_by_key(|(base, _, bytes)| (*base, bytes.start));
        for pair in areas.windows(2) {
            let [(base, reg, bytes), (next_base, next_reg, next_bytes)] = pair else { continue };
            if base == next_base && reg != next_reg && next_bytes.start < bytes.end {
                let [a, b] = [reg, next_reg].map(|&reg| machine.reg_name(reg).unwrap_or_default());
                let what = format!("a frame in which the areas at `{a}` and `{b}` overlap");
                return Err(Fault::Unsupported(what));
            }
        }
        Ok(())
    }
}

fn mentioned_regs(func: &Function) -> RegSet {
    let insns = func.chain().filter(|insn| insn.kind().is_nondebug());
    let regs = insns.flat_map(|insn| insn.pattern().walk()).filter_map(Expr::as_reg);
    regs.filter(|&reg| reg < func.machine().first_ordinary_pseudo()).collect()
}

/// The virtual and soft registers that `original` has, and that have been replaced in `revised`.
fn replaced_pointers(original: &Function, revised: &Function) -> RegSet {
    let machine = original.machine();
    if original.stage() != Stage::Unallocated {
        return RegSet::new();
    }
    let mut pointers: RegSet = Virtual::POINTERS.iter().map(|which| which.reg(machine)).collect();
    if revised.stage() != Stage::Unallocated {
        let soft = [machine.frame_pointer, machine.arg_pointer];
        pointers.extend(soft.into_iter().chain([machine.hard_frame_pointer]).flatten());
        // A port may eliminate more, as s390 does with a pointer to the saved registers.
        let kept = mentioned_regs(revised);
        let is_general = |reg| machine.hard_reg(reg).is_some_and(|it| it.kind == RegKind::General);
        let gone = machine.fixed_regs.iter().filter(|&reg| is_general(reg) && !kept.contains(reg));
        pointers.extend(gone.filter(|&reg| Some(reg) != machine.stack_pointer));
    }
    pointers.intersect_with(&mentioned_regs(original));
    if revised.stage() == Stage::Unallocated && pointers.intersects(&mentioned_regs(revised)) {
        return RegSet::new();
    }
    pointers
}

/// The registers besides the stack pointer that point into the frame of `func` from its entry on.
fn frame_pointers(func: &Function) -> RegSet {
    let machine = func.machine();
    let mut regs = RegSet::new();
    if uses_hard_frame_pointer(func) {
        regs.extend(machine.hard_frame_pointer);
    }
    if func.stage() == Stage::Unallocated {
        regs.extend([machine.frame_pointer, machine.arg_pointer].into_iter().flatten());
        regs.extend(crate::cpu::realigned_argument_pointer(func));
    }
    regs
}

/// Besides the hard frame pointer, x86 sets a register to the arguments if it realigns the stack.
fn may_be_set_by_prologue(func: &Function) -> RegSet {
    let machine = func.machine();
    let mut regs = machine.callee_saved.clone();
    regs.extend([machine.hard_frame_pointer, machine.static_chain].into_iter().flatten());
    let is_general = |reg| machine.hard_reg(reg).is_some_and(|it| it.kind == RegKind::General);
    regs.iter().filter(|&reg| is_general(reg)).collect()
}

/// Whether `reg` points into the frame at the entry of the original, judging by the `revised` one.
fn is_pointer(reg: RegNo, revised: &Function, seen: &[Sighting]) -> bool {
    let machine = revised.machine();
    let is_read =
        |seen: &Sighting| matches!(seen.landmark, Landmark::Register(_, own) if own == reg);
    !machine.is_hard(reg)
        || machine.fixed_regs.contains(reg) && Some(reg) != machine.hard_frame_pointer
        || Some(reg) == machine.hard_frame_pointer && seen.iter().any(is_read)
}

/// The landmarks that stand for one address.
fn by_landmark(sightings: &[Sighting]) -> FxHashMap<Landmark, Option<Sighting>> {
    let mut found = FxHashMap::default();
    for &sighting in sightings {
        let known = found.entry(sighting.landmark).or_insert(Some(sighting));
        if known.is_some_and(|it| (it.base, it.bytes) != (sighting.base, sighting.bytes)) {
            *known = None;
        }
    }
    found
}

fn count_votes(
    old: &[Sighting],
    new: &[Sighting],
    dynamic: RegNo,
    stack_pointer: RegNo,
) -> BTreeMap<(RegNo, RegNo, i64), Votes> {
    let revised = by_landmark(new);
    let mut votes = BTreeMap::<_, Votes>::new();
    for (landmark, old) in by_landmark(old) {
        let (Some(old), Some(&Some(new))) = (old, revised.get(&landmark)) else { continue };
        let mut pointer = (old.base, new.base, new.bytes.wrapping_sub(old.bytes));
        let mut is_exact = old.is_exact && new.is_exact;
        if old.base == dynamic {
            if new.stack_pointer.base != Some(new.base) {
                continue;
            }
            pointer = (dynamic, stack_pointer, pointer.2.wrapping_sub(new.stack_pointer.bytes));
            // Later uses of the address may come after the stack pointer has moved again.
            is_exact = old.bytes == 0 && matches!(landmark, Landmark::Source(_));
        } else if old.is_exact != new.is_exact {
            continue;
        }
        let count = votes.entry(pointer).or_default();
        if is_exact {
            count.exact += 1;
        } else {
            count.inexact += 1;
        }
    }
    votes
}
