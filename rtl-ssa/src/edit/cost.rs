//! What a group costs, before and after.

use std::cmp::Ordering;

use rtlssa_rtl::cfg::{EdgeId, Probability};
use rtlssa_rtl::{Code, Cost, Expr, Goal, InsnKind, RecogContext};

use super::flow::FlowChange;
use crate::{BbInfo, Branch, Editor, InsnInfo, Refusal, UseKind};

/// What it costs when the processor guesses a branch wrongly.
const MISPREDICTION: Cost = Cost::insns(10);

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Total {
    /// Of the insns that are optimised for speed, each times its block's count. It decides.
    weighted: u128,
    plain: u32,
}

#[derive(Default)]
pub(super) struct Costs {
    old: Total,
    new: Total,
}

impl Costs {
    pub(super) fn compare(&self) -> Ordering {
        self.new.cmp(&self.old)
    }

    pub(super) fn require(&self, is_enough: fn(Ordering) -> bool) -> Result<(), Refusal> {
        if is_enough(self.compare()) {
            return Ok(());
        }
        Err(Refusal::TooCostly { old: Cost(self.old.plain), new: Cost(self.new.plain) })
    }
}

impl Editor<'_> {
    pub(super) fn costs(&self) -> Costs {
        let mut costs = Costs::default();
        for member in &self.group.members {
            let context = self.context(member);
            if let Some((insn, pattern)) = member.insn.zip(self.old_pattern(member)) {
                self.add_cost(&mut costs.old, pattern, self.insn(insn).bb(), context);
            }
            if let Some(pattern) = member.pattern.map(|pattern| self.func.expr(pattern)) {
                self.add_cost(&mut costs.new, pattern, self.insn(member.position).bb(), context);
            }
        }
        for if_block in &self.flow.flattened {
            costs.old.weighted += self.cost_of_mispredictions(if_block.branch);
        }
        for change in &self.flow.changes {
            if let FlowChange::Thread(thread) = change {
                self.add_cost_of_thread(&mut costs, &thread.path);
            }
        }
        costs
    }

    /// The processor is taken to guess the likelier way, and so to be wrong as often as the other runs.
    fn cost_of_mispredictions(&self, branch: Branch) -> u128 {
        let cfg = self.func.cfg();
        let block = &cfg[branch.block];
        if Goal::from(block.hotness) != Goal::Speed {
            return 0;
        }
        let chance = cfg[branch.if_true].probability.unwrap_or(Probability::EVEN);
        let wrong = chance.value().min(chance.invert().value());
        let count = block.count.map_or(1, |count| count.value());
        u128::from(MISPREDICTION.0) * u128::from(count) * u128::from(wrong)
            / u128::from(Probability::BASE)
    }

    /// A thread saves its tests each time that it runs, and adds the insns that it copies.
    fn add_cost_of_thread(&self, costs: &mut Costs, path: &[EdgeId]) {
        let cfg = self.func.cfg();
        let count = cfg.edge_count(path[0]).map_or(1, |count| count.value());
        let is_hot = Goal::from(cfg[cfg[path[0]].src()].hotness) == Goal::Speed;
        let mut is_copied = false;
        for &exit in &path[1..] {
            let bb = self.bb(cfg[exit].src());
            let context = RecogContext::in_block(self.func, bb.id());
            is_copied |= cfg.preds(bb.id()).len() > 1;
            for insn in bb.nondebug_insns() {
                let Some(rtl) = self.rtl_of(insn) else { continue };
                let Cost(cost) =
                    self.target.cost(rtl.pattern(), &context).unwrap_or(Cost::insns(1));
                if rtl.kind() == InsnKind::Jump {
                    if is_hot {
                        costs.old.weighted += u128::from(cost) * u128::from(count);
                    }
                } else if is_copied && !self.only_feeds_jump(insn) {
                    costs.new.plain = costs.new.plain.saturating_add(cost);
                }
            }
        }
    }

    /// Whether `insn` is dead once its block has lost its jump.
    fn only_feeds_jump(&self, insn: InsnInfo<'_>) -> bool {
        let last = insn.bb().nondebug_insns().next_back();
        self.is_removable(insn.id())
            && insn.defs().all(|def| {
                def.use_count(UseKind::Phi) == 0
                    && def.uses(UseKind::Real).all(|use_| Some(use_.insn()) == last)
            })
    }

    fn add_cost(
        &self,
        total: &mut Total,
        pattern: Expr<'_>,
        bb: BbInfo<'_>,
        mut context: RecogContext,
    ) {
        if matches!(pattern.code(), Code::Use | Code::Clobber) || pattern.does_nothing() {
            return;
        }
        let block = &self.func.cfg()[bb.id()];
        context.goal = block.hotness.into();
        let Cost(cost) = self.target.cost(pattern, &context).unwrap_or(Cost::insns(1));
        total.plain = total.plain.saturating_add(cost);
        if context.goal == Goal::Speed {
            let count = block.count.map_or(1, |count| count.value());
            total.weighted += u128::from(cost) * u128::from(count);
        }
    }
}
