//! Going from insn to insn and from block to block.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags};
use rtlssa_rtl::{Code, DelaySlot, Destination, Expr, Flow, Insn, InsnKind, InsnUid, View};

use super::{Cpu, Host, Pause, unsupported};
use crate::Fault;
use crate::value::Value;

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// Runs until the function calls or returns.
    pub(crate) fn run(&mut self) -> Result<Pause<'a>, H::Stop> {
        loop {
            while let Some(insn) = self.frame.next {
                self.frame.next = insn.next();
                // A jump has run its own delay slots.
                let is_done = insn.delay_slot().is_some_and(DelaySlot::follows_jump);
                if is_done || !insn.kind().is_nondebug() {
                    continue;
                }
                self.begin(insn)?;
                let top = self.frame.top_register.map(|reg| (reg, self.frame.register_stack(reg)));
                match insn.kind() {
                    InsnKind::Jump => self.jump(insn)?,
                    InsnKind::Call if (self.frame.family.is_vzeroupper)(insn.pattern()) => {
                        let abi = self.frame.func.call_abi(insn.call_abi().unwrap_or_default());
                        for reg in abi.maybe_clobbered.iter().chain(abi.clobbered.iter()) {
                            self.frame.clobber_upper(reg);
                        }
                    }
                    InsnKind::Call => {
                        if let Some(call) = self.begin_call(insn)? {
                            return Ok(Pause::Call(call));
                        }
                    }
                    _ if H::CHECKS_NOTES || self.frame.watch.is_some() => {
                        self.perform_with_note(insn)?
                    }
                    _ => self.perform(insn.pattern())?,
                }
                if let Some((reg, old)) = top {
                    self.frame.move_register_stack(insn, reg, &old);
                }
            }
            if self.frame.block == BlockId::EXIT {
                return Ok(Pause::Return);
            }
            let next = self.fall_through()?;
            // A loop may have no insns at all.
            self.host.tick()?;
            self.enter(next);
        }
    }

    /// The block that the current one falls to. If the dump does not say, it has an edge to each.
    fn fall_through(&mut self) -> Result<BlockId, H::Stop> {
        let cfg = self.frame.func.cfg();
        let edges = cfg.succs(self.frame.block).iter().map(|&edge| &cfg[edge]);
        let mut falls = edges.filter(|edge| edge.flags.contains(EdgeFlags::FALLTHRU));
        let first = falls.next().ok_or(Fault::Unreachable)?;
        if falls.next().is_some() {
            self.host.allow_guess(|| Fault::UnprintedEdge)?;
        }
        Ok(first.dest())
    }

    #[inline]
    fn begin(&mut self, insn: Insn<'a>) -> Result<(), H::Stop> {
        self.frame.insn = Some(insn);
        if self.frame.watch.is_some() {
            self.watch_insn(insn);
        }
        self.host.on_insn(insn, &self.frame.regs);
        self.host.tick()
    }

    pub(crate) fn enter(&mut self, block: BlockId) {
        self.frame.block = block;
        self.frame.next = self.frame.func.insns(block).next();
        self.host.on_block(block);
    }

    fn jump(&mut self, insn: Insn<'a>) -> Result<(), H::Stop> {
        let dest = match insn.flow() {
            Flow::Goto(dest) => Some(self.destination(dest)?),
            Flow::Branch { condition, jumps_if, dest } => {
                if self.holds(condition)? == jumps_if {
                    Some(self.destination(dest)?)
                } else {
                    None
                }
            }
            Flow::Indirect(label) => Some(self.destination(Destination::Label(label))?),
            Flow::Table { label, default } => Some(self.through_table(insn, label, default)?),
            Flow::Computed => Some(self.computed(insn)?),
            // The asm itself runs below; it is taken to fall through.
            Flow::AsmGoto(_) => None,
            Flow::NonLocalGoto => return Err(Fault::Unsupported("a nonlocal goto".into()).into()),
            _ => return Err(Fault::Unsupported("a jump of an unknown form".into()).into()),
        };
        self.perform(insn.pattern())?;
        let annulled = if dest.is_some() { DelaySlot::IfNotTaken } else { DelaySlot::IfTaken };
        for slot in insn.delay_slots().filter(|slot| slot.delay_slot() != Some(annulled)) {
            self.begin(slot)?;
            self.perform(slot.pattern())?;
        }
        if let Some(block) = dest {
            self.enter(block);
        }
        Ok(())
    }

    fn block_of(&self, label: InsnUid) -> Option<BlockId> {
        self.frame.func.label(label)?.block()
    }

    fn destination(&self, dest: Destination) -> Result<BlockId, Fault> {
        let Destination::Label(label) = dest else { return Ok(BlockId::EXIT) };
        if let Some(block) = self.block_of(label) {
            return Ok(block);
        }
        // A snippet ends where it jumps to a label that it lacks.
        if self.successors().any(|block| block == BlockId::EXIT) {
            return Ok(BlockId::EXIT);
        }
        Err(Fault::BadJump(self.frame.space.label(self.frame.number, label)))
    }

    /// Where a jump at the end of the current block can go.
    fn successors(&self) -> impl Iterator<Item = BlockId> + Clone + use<'a, H> {
        let cfg = self.frame.func.cfg();
        let edges = cfg.succs(self.frame.block).iter().map(|&edge| &cfg[edge]);
        edges
            .filter(|edge| !edge.flags.intersects(EdgeFlags::EH | EdgeFlags::FAKE))
            .map(|edge| edge.dest())
    }

    /// What the jump `insn` sets the program counter to, as a value and as an address.
    fn target(&mut self, insn: Insn<'a>) -> Result<(Value, u64), H::Stop> {
        let mut sets = insn.pattern().effects().filter_map(Expr::as_set);
        let set = sets.find(|(dest, _)| dest.code() == Code::Pc);
        let (_, mut src) = set.ok_or_else(|| unsupported(insn.pattern()))?;
        // An entry of a table holds its own index here, so it needs no base to count from.
        if let (Flow::Table { .. }, View::Binary(Code::Plus, a, b)) = (insn.flow(), src.view()) {
            let is_base = |part: Expr<'_>| matches!(part.code(), Code::Pc | Code::LabelRef);
            if is_base(a) || is_base(b) {
                src = if is_base(a) { b } else { a };
            }
        }
        let target = self.eval(src, self.frame.address_width)?;
        Ok((target, self.decisive(target)?))
    }

    fn block_at(&self, address: u64) -> Option<BlockId> {
        self.block_of(self.frame.space.as_label(self.frame.number, address)?)
    }

    fn through_table(
        &mut self,
        insn: Insn<'a>,
        table: InsnUid,
        default: Option<InsnUid>,
    ) -> Result<BlockId, H::Stop> {
        let (target, address) = self.target(insn)?;
        if let Some(block) = self.block_at(address)
            && default.is_some()
        {
            return Ok(block);
        }
        let index = self.frame.space.table_index(address).ok_or(Fault::BadJump(address))?;
        let key = Value::from(index).with_origin(target.origin);
        let func = self.frame.func;
        let Some(mut entries) = func.jump_table_entries(table) else {
            if let Some(block) = self.host.known_table_entry(table, index) {
                return Ok(block);
            }
            self.host.allow_guess(|| Fault::UnprintedTable(table))?;
            if let Some(block) = self.host.table_entry(table, key)? {
                return Ok(block);
            }
            // Several entries may lead to one block, so there are more indices than successors.
            return self.pick(key, &self.successors().collect::<Vec<_>>());
        };
        let count = func.jump_table(table).map_or(0, |table| table.pattern().operands().len());
        self.host.on_switch(key, count);
        let block = entries.nth(index as usize).and_then(|label| self.block_of(label));
        Ok(block.ok_or(Fault::BadJump(address))?)
    }

    fn computed(&mut self, insn: Insn<'a>) -> Result<BlockId, H::Stop> {
        let (target, address) = self.target(insn)?;
        if let Some(block) = self.block_at(address) {
            return Ok(block);
        }
        self.host.allow_guess(|| Fault::BadJump(address))?;
        // Both versions must list the blocks in one order. Their labels keep their uids, whereas
        // factoring the jump makes new edges.
        let mut blocks: Vec<_> = self.successors().collect();
        blocks.sort_by_cached_key(|&block| self.frame.func.block_label(block).map(Insn::uid));
        let way = self.host.way_to(target);
        self.pick(way, &blocks)
    }

    /// Guesses that a jump goes to the one of `blocks` that `key` counts to.
    fn pick(&mut self, key: Value, blocks: &[BlockId]) -> Result<BlockId, H::Stop> {
        self.host.on_switch(key, blocks.len());
        let index = key.bits.checked_rem(blocks.len() as u128).ok_or(Fault::Unreachable)?;
        Ok(blocks[index as usize])
    }
}
