//! Going from insn to insn and from block to block.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags};
use rtlssa_rtl::{Code, Destination, Expr, Flow, Insn, InsnKind, InsnUid};

use super::{Cpu, Host, Pause, unsupported};
use crate::value::Value;
use crate::{Fault, address};

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// Runs until the function calls or returns.
    pub(crate) fn run(&mut self) -> Result<Pause<'a>, H::Stop> {
        loop {
            while let Some(insn) = self.frame.next {
                self.frame.next = insn.next();
                if !insn.kind().is_nondebug() {
                    continue;
                }
                self.frame.insn = Some(insn);
                self.host.on_insn(insn, &self.frame.regs);
                self.host.tick()?;
                match insn.kind() {
                    InsnKind::Jump => self.jump(insn)?,
                    InsnKind::Call => {
                        if let Some(call) = self.begin_call(insn)? {
                            return Ok(Pause::Call(call));
                        }
                    }
                    _ if H::CHECKS_NOTES => self.perform_with_note(insn)?,
                    _ => self.perform(insn.pattern())?,
                }
            }
            if self.frame.block == BlockId::EXIT {
                return Ok(Pause::Return);
            }
            let cfg = self.frame.func.cfg();
            let edge = cfg.fallthru_edge(self.frame.block).ok_or(Fault::Unreachable)?;
            // A loop may have no insns at all.
            self.host.tick()?;
            self.enter(cfg[edge].dest());
        }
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
            Flow::Table { label, .. } => Some(self.through_table(insn, label)?),
            Flow::Computed => Some(self.computed(insn)?),
            // The asm itself runs below; it is taken to fall through.
            Flow::AsmGoto(_) => None,
            Flow::NonLocalGoto => return Err(Fault::Unsupported("a nonlocal goto".into()).into()),
            _ => return Err(Fault::Unsupported("a jump of an unknown form".into()).into()),
        };
        self.perform(insn.pattern())?;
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
        Err(Fault::BadJump(address::label(self.frame.number, label)))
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
        let (_, src) = set.ok_or_else(|| unsupported(insn.pattern()))?;
        let target = self.eval(src, 64)?;
        Ok((target, self.decisive(target)?))
    }

    fn block_at(&self, address: u64) -> Option<BlockId> {
        self.block_of(address::as_label(self.frame.number, address)?)
    }

    fn through_table(&mut self, insn: Insn<'a>, table: InsnUid) -> Result<BlockId, H::Stop> {
        let (target, address) = self.target(insn)?;
        if let Some(default) = self.block_at(address) {
            return Ok(default);
        }
        let index = address::table_index(address).ok_or(Fault::BadJump(address))?;
        let key = Value::from(index).with_origin(target.origin);
        let func = self.frame.func;
        let Some(mut entries) = func.jump_table_entries(table) else {
            self.host.allow_guess(|| Fault::UnprintedTable(table))?;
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
        self.pick(target, &blocks)
    }

    /// Guesses that a jump goes to the one of `blocks` that `key` counts to.
    fn pick(&mut self, key: Value, blocks: &[BlockId]) -> Result<BlockId, H::Stop> {
        self.host.on_switch(key, blocks.len());
        let index = key.bits.checked_rem(blocks.len() as u128).ok_or(Fault::Unreachable)?;
        Ok(blocks[index as usize])
    }
}
