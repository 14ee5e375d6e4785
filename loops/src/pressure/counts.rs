//! How many hard registers of which kind a set of registers takes.

use std::ops::{Index, IndexMut};

use rtlssa_rtl::{Code, Function, Machine, Mode, ModeClass, RegKind, RegMap, RegNo, RegSet, Stage};
use rustc_hash::{FxHashMap, FxHashSet};

/// A number of hard registers for each [`RegKind`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RegCounts([u32; Self::KINDS.len()]);

impl RegCounts {
    /// The kinds that are counted apart.
    pub const KINDS: [RegKind; 4] =
        [RegKind::General, RegKind::Float, RegKind::Flags, RegKind::Other];

    /// The kinds whose numbers are not zero.
    pub fn iter(self) -> impl Iterator<Item = (RegKind, u32)> {
        Self::KINDS.into_iter().zip(self.0).filter(|&(_, count)| count > 0)
    }

    pub(super) fn index_of(kind: RegKind) -> usize {
        Self::KINDS.iter().position(|&known| known == kind).unwrap_or(Self::KINDS.len() - 1)
    }
}

impl Index<RegKind> for RegCounts {
    type Output = u32;

    fn index(&self, kind: RegKind) -> &u32 {
        &self.0[Self::index_of(kind)]
    }
}

impl IndexMut<RegKind> for RegCounts {
    fn index_mut(&mut self, kind: RegKind) -> &mut u32 {
        &mut self.0[Self::index_of(kind)]
    }
}

/// What one register takes while it is live.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Demand {
    pub(super) kind: RegKind,
    pub(super) count: u32,
}

/// The demand of each register of a function that counts.
pub(super) struct Demands {
    by_reg: RegMap<Option<Demand>>,
    /// The registers with each demand, so that a large set is counted a word at a time.
    groups: Vec<(Demand, RegSet)>,
}

impl Demands {
    pub(super) fn new(func: &Function) -> Self {
        let machine = func.machine();
        let mut demands = Self { by_reg: RegMap::for_function(func), groups: Vec::new() };
        for (reg, hard) in RegNo(0).range(machine.first_pseudo().0).zip(&machine.regs) {
            // A float register that is fixed for the machine's options is free under others, such
            // as `-msse2` on i386.
            let is_fixed = machine.fixed_regs.contains(reg) && hard.kind != RegKind::Float;
            // Until allocation, the hard frame pointer is live everywhere, in case it is needed.
            let is_reserved =
                func.stage() == Stage::Unallocated && func.implicit_regs().block_uses.contains(reg);
            if !is_fixed && !is_reserved {
                demands.add(reg, Demand { kind: hard.kind, count: 1 });
            }
        }

        let soft_modes = soft_float_modes(func);
        let mut by_mode = FxHashMap::default();
        for insn in func.real_blocks().flat_map(|block| func.nondebug_insns(block)) {
            for expr in insn.usage().chain([insn.pattern()]).flat_map(|root| root.walk()) {
                if let Some(reg) = expr.as_reg()
                    && reg >= machine.first_ordinary_pseudo()
                    && demands.of(reg).is_none()
                {
                    let mode = expr.mode();
                    let of_mode = || demand(machine, mode, soft_modes.contains(&mode));
                    demands.add(reg, *by_mode.entry(mode).or_insert_with(of_mode));
                }
            }
        }
        demands
    }

    fn add(&mut self, reg: RegNo, demand: Demand) {
        self.by_reg[reg] = Some(demand);
        match self.groups.iter_mut().find(|(known, _)| *known == demand) {
            Some((_, regs)) => _ = regs.insert(reg),
            None => self.groups.push((demand, RegSet::from_iter([reg]))),
        }
    }

    pub(super) fn of(&self, reg: RegNo) -> Option<Demand> {
        self.by_reg[reg]
    }

    pub(super) fn total(&self, live: &RegSet) -> RegCounts {
        let mut counts = RegCounts::default();
        for (demand, regs) in &self.groups {
            counts[demand.kind] += demand.count * live.common(regs).len() as u32;
        }
        counts
    }
}

/// The float modes that `func` passes in general registers and leaves to a library to compute. The
/// machine does not tell them, as it has its float registers under `-msoft-float` too.
fn soft_float_modes(func: &Function) -> FxHashSet<Mode> {
    use Code::{Call, Clobber, ConstDouble, Mem, Parallel, Reg, Set, Subreg, Use};
    let machine = func.machine();
    let mut in_general_regs = FxHashSet::default();
    let mut in_hardware = FxHashSet::default();
    for insn in func.real_blocks().flat_map(|block| func.nondebug_insns(block)) {
        for expr in insn.pattern().walk() {
            let hard = expr.as_reg().and_then(|reg| machine.regs.get(reg.0 as usize));
            match (hard.map(|hard| hard.kind), expr.code()) {
                (Some(RegKind::General), _) => _ = in_general_regs.insert(expr.mode()),
                (Some(_), _) => _ = in_hardware.insert(expr.mode()),
                (_, Call | Clobber | ConstDouble | Mem | Parallel | Reg | Set | Subreg | Use) => {}
                _ => in_hardware.extend(expr.operands().chain([expr]).map(|part| part.mode())),
            }
        }
    }
    in_general_regs.retain(|mode| mode.class() == ModeClass::Float && !in_hardware.contains(mode));
    in_general_regs
}

/// What a pseudo of `mode` takes in the likeliest kind of register that can hold it.
fn demand(machine: &Machine, mode: Mode, is_soft_float: bool) -> Demand {
    use RegKind::{Flags, Float, General, Other};
    let kinds: &[RegKind] = match (mode.class(), mode.element().class()) {
        _ if is_soft_float => &[General],
        (ModeClass::Cc, _) => &[Flags],
        (ModeClass::Vector, _) if mode.element() == Mode::BI => &[Other, Float],
        (ModeClass::Vector, _) | (_, ModeClass::Float | ModeClass::DecimalFloat) => {
            &[Float, General, Other]
        }
        _ => &[General, Float, Other],
    };
    for &kind in kinds {
        for (reg, hard) in RegNo(0).range(machine.first_pseudo().0).zip(&machine.regs) {
            if hard.kind == kind && !machine.fixed_regs.contains(reg) && machine.can_hold(reg, mode)
            {
                return Demand { kind, count: machine.reg_count(reg, mode) };
            }
        }
    }
    // The mode needs an option that the machine was not taken with, such as `-mavx`.
    let is_wide_integer =
        kinds[0] == General && machine.size_of(mode) > Some(2 * machine.word_size());
    Demand { kind: if is_wide_integer { Float } else { kinds[0] }, count: 1 }
}
