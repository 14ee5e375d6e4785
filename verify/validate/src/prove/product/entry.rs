//! The state in which both versions start.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{RegNo, RegSet};

use super::{Path, Sweep};
use crate::prove::semantics::{Result, Side, State};
use crate::prove::term::{FactId, MAX_WIDTH, Term};

impl Sweep<'_, '_> {
    pub(super) fn enter(&mut self) -> Result<Path> {
        let states = [self.first_state(Side::Original)?, self.first_state(Side::Revised)?];
        Ok(Path { states, facts: FactId::NONE, debts: Vec::new() })
    }

    fn first_state(&mut self, side: Side) -> Result<State> {
        let version = self.pair.version(side);
        let mut live = RegSet::new();
        for block in version.func.cfg().succ_blocks(BlockId::ENTRY) {
            live.union_with(&self.pair.live_regs(side, block));
        }
        let mut state = State::new(&mut self.world.logic.terms);
        for reg in live.iter() {
            state.regs.insert(reg, self.first_value(side, reg)?);
        }

        // An argument that the caller has extended.
        let terms = &mut self.world.logic.terms;
        for promotion in self.world.unit.promotions(self.world.original) {
            let Some(value) = state.regs.get_mut(&promotion.reg) else { continue };
            let low = terms.low(*value, promotion.bits);
            let extended = terms.resize(low, promotion.to_bits, promotion.is_signed);
            *value = terms.insert(*value, 0, extended);
        }
        Ok(state)
    }

    /// What `reg` holds when the function is entered.
    pub(super) fn first_value(&mut self, side: Side, reg: RegNo) -> Result<Term> {
        let version = self.pair.version(side);
        let address_width = version.address_width()?;
        let terms = &mut self.world.logic.terms;
        // The original may have its frame anywhere, so it has it where the revised function does.
        let placed = self.pair.frames.pointers().iter().find(|pointer| pointer.0 == reg);
        if let (Side::Original, Some(&(_, base, offset))) = (side, placed) {
            let base = terms.stack(base, address_width);
            return Ok(terms.offset(base, offset));
        }
        if version.port.stack_pointers().contains(&reg) {
            return Ok(terms.stack(reg, address_width));
        }
        if version.machine.is_hard(reg) {
            let width = version.width(version.machine.raw_mode(reg)).unwrap_or(MAX_WIDTH);
            return Ok(terms.entry(reg, width.max(version.word())));
        }
        if version.port.is_given_pseudo(reg) {
            return Ok(terms.entry(reg, MAX_WIDTH));
        }
        Ok(terms.undefined(1))
    }
}
