//! What the views for people call things, so that they agree.

use std::fmt::Display;

use crate::cfg::{BlockId, EdgeFlags, EdgeId, EdgeOrigin, Probability};
use crate::rtl::{Function, RegNo, RegSet};
use crate::ssa::{PhiInfo, Resource, UseInfo};

use super::Escaped;

pub(super) fn joined(items: impl Iterator<Item = impl Display>, separator: &str) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[derive(Clone, Copy)]
pub(super) struct Words<'a>(pub(super) &'a Function);

impl Words<'_> {
    pub(super) fn block(self, block: BlockId) -> String {
        match block {
            BlockId::ENTRY => "entry".into(),
            BlockId::EXIT => "exit".into(),
            _ => format!("bb{}", self.0.cfg()[block].number()),
        }
    }

    pub(super) fn reg(self, reg: RegNo) -> String {
        let name = self.0.machine().reg_name(reg);
        name.map_or_else(|| reg.to_string(), |name| Escaped(name).to_string())
    }

    pub(super) fn resource(self, resource: Resource) -> String {
        resource.as_reg().map_or_else(|| resource.to_string(), |reg| self.reg(reg))
    }

    /// Where the value that `read` sees comes from: an insn's number, or the like of `phi4`.
    pub(super) fn source(self, read: UseInfo<'_>) -> String {
        let Some(insn) = read.def().map(|def| def.insn()) else { return "undef".into() };
        let name = insn.name(self.0).to_string();
        if insn.is_artificial() { name.replace(':', "") } else { name.replace("insn:", "") }
    }

    pub(super) fn phi(self, phi: PhiInfo<'_>) -> String {
        let inputs = joined(phi.inputs().map(|input| self.source(input)), ", ");
        format!("{} = phi({inputs})", self.resource(phi.resource()))
    }

    /// Leaves out the registers that are live everywhere.
    pub(super) fn notable(self, live: &RegSet) -> RegSet {
        let mut regs = live.clone();
        regs.subtract(&self.0.implicit_regs().block_uses);
        regs
    }

    /// A line such as `live in: r85 r86`, unless it would list nothing.
    pub(super) fn live(self, title: &str, live: &RegSet) -> Option<String> {
        let regs = joined(self.notable(live).iter().map(|reg| self.reg(reg)), " ");
        (!regs.is_empty()).then(|| format!("live {title}: {regs}"))
    }

    /// How often `block` runs for each call of the function.
    pub(super) fn frequency(self, block: BlockId) -> Option<f64> {
        let count = |block: BlockId| Some(self.0.cfg()[block].count?.value() as f64);
        Some(count(block)? / count(BlockId::ENTRY).filter(|&calls| calls != 0.0)?)
    }

    /// An edge's probability, unless that is unknown or certainty.
    pub(super) fn chance(self, edge: EdgeId) -> Option<String> {
        let chance = self.0.cfg()[edge].probability.filter(|it| it.value() != Probability::BASE)?;
        Some(format!("{:.1}%", chance.to_f64() * 100.0))
    }

    /// What sets an edge apart from that of a plain jump.
    pub(super) fn edge_kinds(self, edge: EdgeId) -> impl Iterator<Item = String> + use<> {
        let edge = &self.0.cfg()[edge];
        let kinds = EdgeFlags::FALLTHRU
            | EdgeFlags::EH
            | EdgeFlags::ABNORMAL
            | EdgeFlags::SIBCALL
            | EdgeFlags::FAKE;
        let kinds = (edge.flags & kinds).iter_names().map(|(name, _)| name.to_lowercase());
        kinds.chain((edge.origin == EdgeOrigin::Guessed).then(|| "guessed".into()))
    }
}
