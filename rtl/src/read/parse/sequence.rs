//! Parsing an insn with filled delay slots: `(insn 9 ... (sequence [(jump_insn ...) (insn ...)]))`.

use rtlssa_cfg::BlockNumber;

use super::Parser;
use crate::read::error::{Parsed, inconsistent};
use crate::read::listing::ListedInsn;
use crate::read::scan::starts;
use crate::read::{Cause, limits};
use crate::{Code, DelaySlot, Expr, Insn, InsnKind, InsnUid, RtxFlags};

impl Parser<'_> {
    /// Takes the start of a `sequence`, if one of insns comes next.
    #[inline]
    pub(super) fn eat_sequence_start(&mut self) -> bool {
        let mut ahead = self.cursor;
        if ahead.eat_str("(sequence") && ahead.eat(b'[') && starts::starts_with_insn(ahead.rest()) {
            self.cursor = ahead;
            return true;
        }
        false
    }

    /// Parses the rest of the insn `uid`, and lists its members in the order of their effects.
    pub(super) fn sequence(&mut self, uid: InsnUid, block: Option<BlockNumber>) -> Parsed<()> {
        let start = self.cursor.offset;
        if self.is_in_sequence {
            return Err(inconsistent!(start, "a sequence cannot be inside another"));
        }
        let first = self.listing.insns.len();
        self.is_in_sequence = true;
        while self.cursor.peek() == Some(b'(') {
            self.insn()?;
            self.skip_compact_comments()?;
        }
        self.is_in_sequence = false;
        self.cursor.expect(b']', "an insn or `]`")?;
        self.cursor.expect(b')', "`)`")?;
        // The members have locations and notes of their own.
        self.skip_after_pattern()?;
        self.cursor.expect(b')', "`)` to end the insn")?;

        let members = &mut self.listing.insns[first..];
        if members.len() > limits::DELAY_SLOTS as usize + 1 {
            let limit = limits::DELAY_SLOTS.into();
            return Err(Cause::Limit { what: "the number of delay slots", limit }.at(start));
        }
        let ListedInsn { id: owner, offset, block: owners_block, .. } = members[0];
        if !self.func.insn(owner).kind().is_nondebug() {
            return Err(inconsistent!(offset, "only an instruction can have delay slots"));
        }
        for slot in &members[1..] {
            let kind = slot_kind(self.func.insn(owner), self.func.insn(slot.id));
            let kind = kind.map_err(|what| Cause::Unsupported(what).at(slot.offset))?;
            self.func.insns[slot.id].slot = Some(kind);
        }
        // An insn in a slot may still name the block that it was taken from.
        for member in members.iter_mut() {
            member.block = block.or(owners_block);
        }
        if self.func.insn(owner).kind() != InsnKind::Jump {
            members.rotate_left(1);
        }
        self.func.details[owner].sequence = Some(uid);
        self.func.next_uid = self.func.next_uid.max(uid.0 + 1);
        self.func.has_delay_slots = true;
        Ok(())
    }
}

/// When `slot` runs, or else what is not supported.
fn slot_kind(owner: Insn<'_>, slot: Insn<'_>) -> Result<DelaySlot, &'static str> {
    if slot.kind() != InsnKind::Plain {
        return Err("delay slots that hold anything but a plain insn");
    }
    if owner.kind() != InsnKind::Jump {
        if writes_callee_address(owner, slot) {
            return Err("delay slots that change the address of their own call");
        }
        return Ok(DelaySlot::BeforeCall);
    }
    // These flags are GCC's INSN_ANNULLED_BRANCH_P and INSN_FROM_TARGET_P.
    Ok(if !owner.flags().contains(RtxFlags::UNCHANGING) {
        DelaySlot::AfterJump
    } else if slot.flags().contains(RtxFlags::IN_STRUCT) {
        DelaySlot::IfTaken
    } else {
        DelaySlot::IfNotTaken
    })
}

/// A call reads its address before its slot runs, so such a slot could not stand before it:
///
/// ```text
/// (call_insn (call (mem (reg 25)) ...))
/// (insn (set (reg 25) ...))
/// ```
///
/// GCC never fills a slot in that way.
fn writes_callee_address(call: Insn<'_>, slot: Insn<'_>) -> bool {
    let calls = call.pattern().walk().filter(|part| part.code() == Code::Call);
    let mut read = calls.flat_map(|call| call.operand(0).walk()).filter_map(Expr::as_reg);
    let sets = || slot.pattern().effects().filter_map(Expr::as_set);
    read.any(|reg| sets().any(|(dest, _)| dest.as_reg() == Some(reg)))
}
