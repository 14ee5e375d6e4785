//! What the views for people call things, so that they agree.

use std::fmt::Display;

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId, EdgeOrigin, Probability};
use rtlssa_rtl::{Function, RegNo, RegSet};
use rtlssa_ssa::{PhiInfo, Resource, UseInfo};

use crate::escape::Escaped;

pub(crate) fn joined(items: impl Iterator<Item = impl Display>, separator: &str) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[derive(Clone, Copy)]
pub(crate) struct Words<'a> {
    func: &'a Function,
}

impl<'a> Words<'a> {
    pub(crate) fn new(func: &'a Function) -> Self {
        Self { func }
    }

    /// The size of the function, in nondebug insns.
    pub(crate) fn insn_count(self) -> usize {
        self.func.real_blocks().flat_map(|block| self.func.nondebug_insns(block)).count()
    }

    pub(crate) fn block(self, block: BlockId) -> String {
        match block {
            BlockId::ENTRY => "entry".into(),
            BlockId::EXIT => "exit".into(),
            _ => format!("bb{}", self.func.cfg()[block].number()),
        }
    }

    pub(crate) fn reg(self, reg: RegNo) -> String {
        Escaped(&self.func.machine().display_reg(reg).to_string()).to_string()
    }

    pub(crate) fn resource(self, resource: Resource) -> String {
        match resource.as_reg() {
            Some(reg) => self.reg(reg),
            None => resource.to_string(),
        }
    }

    /// Where the value that `read` sees comes from: an insn's number, or the like of `phi4`.
    pub(crate) fn source(self, read: UseInfo<'_>) -> String {
        let Some(insn) = read.def().map(|def| def.insn()) else { return "undef".into() };
        let name = insn.name(self.func).to_string();
        if insn.is_artificial() { name.replace(':', "") } else { name.replace("insn:", "") }
    }

    pub(crate) fn phi(self, phi: PhiInfo<'_>) -> String {
        let inputs = joined(phi.inputs().map(|input| self.source(input)), ", ");
        format!("{} = phi({inputs})", self.resource(phi.resource()))
    }

    /// Leaves out the registers that are live everywhere.
    pub(crate) fn notable(self, live: &RegSet) -> RegSet {
        let mut regs = live.clone();
        regs.subtract(&self.func.implicit_regs().block_uses);
        regs
    }

    /// A line such as `live in: r85 r86`, unless it would list nothing.
    pub(crate) fn live(self, title: &str, live: &RegSet) -> Option<String> {
        let regs = joined(self.notable(live).iter().map(|reg| self.reg(reg)), " ");
        if regs.is_empty() { None } else { Some(format!("live {title}: {regs}")) }
    }

    /// How often `block` runs for each call of the function.
    pub(crate) fn frequency(self, block: BlockId) -> Option<f64> {
        let calls = self.func.cfg()[BlockId::ENTRY].count?.value();
        let runs = self.func.cfg()[block].count?.value();
        if calls == 0 { None } else { Some(runs as f64 / calls as f64) }
    }

    /// An edge's probability, unless that is unknown or certainty.
    pub(crate) fn probability(self, edge: EdgeId) -> Option<String> {
        let probability = self.func.cfg()[edge].probability?;
        if probability.value() == Probability::BASE {
            return None;
        }
        Some(format!("{:.1}%", probability.to_f64() * 100.0))
    }

    /// What sets an edge apart from that of a plain jump.
    pub(crate) fn edge_kinds(self, edge: EdgeId) -> Vec<String> {
        let edge = &self.func.cfg()[edge];
        let shown = EdgeFlags::FALLTHRU
            | EdgeFlags::EH
            | EdgeFlags::ABNORMAL
            | EdgeFlags::SIBCALL
            | EdgeFlags::FAKE;
        let names = (edge.flags & shown).iter_names();
        let mut kinds: Vec<_> = names.map(|(name, _)| name.to_lowercase()).collect();
        if edge.origin == EdgeOrigin::Guessed {
            kinds.push("guessed".into());
        }
        kinds
    }
}
