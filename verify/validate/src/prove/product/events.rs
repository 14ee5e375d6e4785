//! What the two versions must agree on at a call, at a jump to a computed address and at the return.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags};
use rtlssa_rtl::{Flow, Insn, InsnUid, Mode, RegNo, Stage};

use super::run::Position;
use super::walk::Walker;
use super::{CutPoint, Path, Sweep};
use crate::prove::decide::Relation;
use crate::prove::semantics::{Call, Obstacle, Result, Side, unmodelled};
use crate::prove::term::{Claim, Term};

impl<'a> Sweep<'_, 'a> {
    /// Others can see memory now, and that the function has come so far without a trap.
    pub(super) fn show_memory(&mut self, path: &mut Path, is_frame_alive: bool, place: &str) {
        let [mut ours, mut theirs] = path.states.each_ref().map(|state| state.memory);
        if !is_frame_alive {
            [ours, theirs] = [ours, theirs].map(|memory| self.world.logic.terms.outside(memory));
        }
        let doubt = || format!("at {place}, memory is the same");
        self.world.require(ours, theirs, Relation::Refines, doubt);
        self.settle(path, place);
    }

    /// Both versions must have made the same volatile operations by now, and run the same risks.
    pub(super) fn settle(&mut self, path: &mut Path, place: &str) {
        let [ours, theirs] = path.states.each_ref().map(|state| state.trace);
        let doubt = || format!("at {place}, the volatile operations so far are the same");
        self.world.require(ours, theirs, Relation::Refines, doubt);
        for debt in std::mem::take(&mut path.debts) {
            let is_moot = self.is_stale || self.failure.is_some();
            if !is_moot && !self.world.is_paid(debt) && !self.world.is_paid_otherwise(debt) {
                let insn = debt.insn.map(|uid| format!("insn {uid}")).unwrap_or_default();
                self.fail(|| {
                    format!("{insn} may trap, and the original may not do the same by {place}")
                });
            }
        }
    }

    fn require_same_register(
        &mut self,
        path: &mut Path,
        reg: RegNo,
        mode: Mode,
        place: &str,
    ) -> Result<()> {
        let ours = self.executor(Side::Original, path, None).read(reg, mode)?;
        let theirs = self.executor(Side::Revised, path, None).read(reg, mode)?;
        let name = self.name_of(reg);
        self.world
            .require(ours, theirs, Relation::Refines, || format!("at {place}, {name} is the same"));
        Ok(())
    }

    fn name_of(&self, reg: RegNo) -> String {
        let name = self.world.original.machine().reg_name(reg);
        name.map_or_else(|| reg.to_string(), str::to_owned)
    }

    pub(super) fn leave(&mut self, mut path: Path) -> Result<()> {
        let place = "the return";
        let version = self.pair.version(Side::Original);
        let machine = version.machine;
        for (reg, mode) in version.port.results() {
            self.require_same_register(&mut path, reg, mode, place)?;
        }
        for reg in version.global_regs.iter() {
            self.require_same_register(&mut path, reg, machine.raw_mode(reg), place)?;
        }
        for &(reg, mode) in &self.pair.outputs {
            self.require_same_register(&mut path, reg, mode, place)?;
        }
        self.show_memory(&mut path, false, place);
        self.require_restored(&mut path, place)
    }

    /// A callee counts on the alignment of the stack.
    fn require_aligned(&mut self, path: &mut Path, place: &str) -> Result<()> {
        let bits = self.world.original.machine().stack.boundary.next_power_of_two().ilog2().max(1);
        let ours = self.executor(Side::Original, path, None).stack_pointer()?;
        let theirs = self.executor(Side::Revised, path, None).stack_pointer()?;
        let [ours, theirs] = [ours, theirs].map(|whole| self.world.logic.terms.low(whole, bits));
        let doubt = || format!("at {place}, the stack is as well aligned");
        self.world.require(ours, theirs, Relation::Equal, doubt);
        Ok(())
    }

    /// The caller must get its registers back.
    fn require_restored(&mut self, path: &mut Path, place: &str) -> Result<()> {
        let version = self.pair.version(Side::Revised);
        // The epilogue will count on the stack pointer being where the original has it.
        if let Some(reg) = version.machine.stack_pointer
            && version.func.stage() != Stage::WithPrologue
        {
            self.require_same_register(path, reg, version.machine.pointer_mode, place)?;
        }
        for reg in self.pair.restored.iter() {
            let first = self.first_value(Side::Revised, reg)?;
            let mut width = self.world.logic.terms.width(first);
            if version.machine.call_abis[0].maybe_clobbered.contains(reg) {
                width = version.word();
            }
            let first = self.world.logic.terms.low(first, width);
            let last = self.executor(Side::Revised, path, None).contents(reg, width);
            let name = self.name_of(reg);
            self.world.require(first, last, Relation::Equal, || {
                format!("at {place}, {name} is restored")
            });
        }
        Ok(())
    }

    pub(super) fn can_pair(&self, original: &Call<'a>, revised: &Call<'a>) -> bool {
        let is_tail_call = original.insn.is_sibcall();
        is_tail_call == revised.insn.is_sibcall()
            // Its result is that of the function.
            && (!is_tail_call || original.results.iter().all(|reg| revised.results.contains(reg)))
            && original.landing_pad().is_some() == revised.landing_pad().is_some()
            && original.must_not_throw() == revised.must_not_throw()
            && (revised.insn.may_throw() || !original.insn.may_throw())
    }

    pub(super) fn call(
        &mut self,
        blocks: CutPoint,
        calls: [&Call<'a>; 2],
        mut path: Path,
        walkers: &mut Vec<Walker<'a>>,
    ) -> Result<()> {
        let [original, revised] = calls;
        let place = &format!("the call at insn {}", revised.insn.uid());
        let doubt = || format!("{place} has the same callee");
        self.world.require(original.callee, revised.callee, Relation::Equal, doubt);
        let mut executor = self.executor(Side::Original, &mut path, Some(original.insn));
        let arguments = executor.arguments(original)?;
        let returned = executor.returned_argument(original)?;
        let mut taint = self.world.logic.terms.taint(path.states[0].memory);
        for &argument in &arguments {
            let ours = self.executor(Side::Original, &mut path, None).pass(argument)?;
            taint = taint.max(self.world.logic.terms.taint(ours));
            let theirs = self.executor(Side::Revised, &mut path, None).pass(argument)?;
            let machine = self.world.original.machine();
            let doubt = || format!("at {place}, {} is the same", argument.describe(machine));
            self.world.require(ours, theirs, Relation::Refines, doubt);
        }
        let is_tail_call = original.insn.is_sibcall();
        self.show_memory(&mut path, !is_tail_call, place);
        if is_tail_call {
            // An argument that the original has left where it came in.
            for argument in self.executor(Side::Revised, &mut path, None).arguments(revised)? {
                let ours = self.executor(Side::Original, &mut path, None).pass(argument)?;
                let theirs = self.executor(Side::Revised, &mut path, None).pass(argument)?;
                let doubt = || format!("at {place}, the arguments are the same");
                self.world.require(ours, theirs, Relation::Refines, doubt);
            }
            return self.require_restored(&mut path, place);
        }

        self.require_aligned(&mut path, place)?;

        let terms = &mut self.world.logic.terms;
        terms.facts.add(Claim::Call);
        path.facts = terms.facts.current();
        let outcome = terms.outcome(taint);
        for (side, call) in Side::BOTH.into_iter().zip(calls) {
            let mut executor = self.executor(side, &mut path, Some(call.insn));
            executor.end_call(call, &arguments, outcome)?;
            executor.take_effects(outcome)?;
        }
        if let (Some(ours), Some(theirs)) = (original.landing_pad(), revised.landing_pad()) {
            self.throw([ours, theirs], path.clone(), outcome)?;
        }
        for (side, call) in Side::BOTH.into_iter().zip(calls) {
            let mut executor = self.executor(side, &mut path, Some(call.insn));
            executor.set_results(call, original, outcome)?;
            if let Some((result, value)) = returned {
                executor.assign(result, value)?;
            }
        }
        let positions = [0, 1].map(|index| match calls[index].insn.flow() {
            Flow::Stop => Position::Unreachable,
            _ => Position::Within(blocks[index], calls[index].insn.next()),
        });
        walkers.push(Walker::new(path, positions));
        Ok(())
    }

    fn throw(&mut self, pads: CutPoint, mut path: Path, outcome: Term) -> Result<()> {
        let machine = self.pair.version(Side::Original).machine;
        let exception = self.world.logic.terms.apply("an exception", 64, &[outcome]);
        for side in Side::BOTH {
            let clobbered = &self.pair.func(side).implicit_regs().eh_clobbers;
            let mut executor = self.executor(side, &mut path, None);
            // The unwinder gives back only what the convention says, whatever the callee does.
            for reg in clobbered.iter() {
                executor.destroy(reg);
            }
            for &reg in &machine.eh_data {
                executor.set_by_callee(reg, machine.word_mode, exception)?;
            }
        }
        self.arrive(pads, path);
        Ok(())
    }

    pub(super) fn switch(
        &mut self,
        jumps: [Insn<'a>; 2],
        targets: [Term; 2],
        path: Path,
    ) -> Result<()> {
        let doubt = || format!("the jump at insn {} has the same target", jumps[1].uid());
        self.world.require(targets[0], targets[1], Relation::Equal, doubt);
        let mut points = match jumps.map(Insn::flow) {
            [Flow::Computed, Flow::Computed] => self.same_labels(jumps[0])?,
            [
                Flow::Table { label, default },
                Flow::Table { label: other, default: other_default },
            ] => match self.same_entries([label, other], [default, other_default])? {
                Some(points) => points,
                None => self.same_successors(jumps)?,
            },
            _ => return Err(unmodelled("a jump that changes its kind")),
        };
        points.sort_unstable();
        points.dedup();
        for point in points {
            self.world.logic.terms.facts.switch_to(path.facts);
            self.arrive(point, path.clone());
        }
        Ok(())
    }

    /// The blocks that start with `labels`.
    fn labelled(&self, labels: [InsnUid; 2]) -> Result<CutPoint> {
        let block = |side: Side| self.pair.func(side).label(labels[side as usize])?.block();
        match Side::BOTH.map(block) {
            [Some(ours), Some(theirs)] => Ok([ours, theirs]),
            _ => Err(unmodelled("a jump to a label that the function lacks")),
        }
    }

    /// Both versions jump to the label whose address they have.
    fn same_labels(&self, jump: Insn<'a>) -> Result<Vec<CutPoint>> {
        let mut points = Vec::new();
        for block in successors(jump) {
            let label = jump.function().block_label(block);
            let label =
                label.ok_or_else(|| unmodelled("a computed jump to a block without a label"))?;
            points.push(self.labelled([label.uid(); 2])?);
        }
        Ok(points)
    }

    /// The blocks at each index of two tables, if both are printed.
    fn same_entries(
        &self,
        tables: [InsnUid; 2],
        defaults: [Option<InsnUid>; 2],
    ) -> Result<Option<Vec<CutPoint>>> {
        let entries = Side::BOTH.map(|side| {
            let entries = self.pair.func(side).jump_table_entries(tables[side as usize])?;
            Some(entries.chain(defaults[side as usize]).collect::<Vec<_>>())
        });
        let [Some(ours), Some(theirs)] = entries else { return Ok(None) };
        if ours.len() != theirs.len() {
            return Err(Obstacle("a jump table has changed its length".to_owned()));
        }
        let points = ours.into_iter().zip(theirs).map(|(our, their)| self.labelled([our, their]));
        points.collect::<Result<_>>().map(Some)
    }

    /// Without its table, a jump is taken to go to the same block in both versions.
    fn same_successors(&mut self, jumps: [Insn<'a>; 2]) -> Result<Vec<CutPoint>> {
        self.uses_unprinted_table = true;
        let [mut ours, mut theirs] = jumps.map(successors);
        let mut points = Vec::new();
        for &our in &ours {
            let twin = self.pair.twin(Side::Original, our).filter(|twin| theirs.contains(twin));
            let alike = || theirs.iter().copied().find(|&their| self.pair.look_alike([our, their]));
            points.extend(twin.or_else(alike).map(|their| [our, their]));
        }
        ours.retain(|&our| points.iter().all(|point| point[0] != our));
        theirs.retain(|&their| points.iter().all(|point| point[1] != their));
        match (&ours[..], &theirs[..]) {
            ([], []) => {}
            (&[our], &[their]) => points.push([our, their]),
            _ => {
                let uid = jumps[1].uid();
                let why = format!(
                    "the jump at insn {uid} has other targets, and its table is not printed"
                );
                return Err(Obstacle(why));
            }
        }
        Ok(points)
    }
}

fn successors(jump: Insn<'_>) -> Vec<BlockId> {
    let cfg = jump.function().cfg();
    let edges = jump.block().into_iter().flat_map(|block| cfg.succs(block)).map(|&edge| &cfg[edge]);
    let taken = edges.filter(|edge| !edge.flags.intersects(EdgeFlags::EH | EdgeFlags::FAKE));
    taken.map(|edge| edge.dest()).collect()
}
