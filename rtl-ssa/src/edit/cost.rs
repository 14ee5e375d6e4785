//! What a group costs, before and after.

use std::cmp::Ordering;

use rtlssa_rtl::{Code, Cost, Expr, Goal, RecogContext};

use crate::{BbInfo, Editor, Refusal};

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
        costs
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
