//! Asking the target whether the new patterns are instructions.

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::{Code, Expr, ExprId, Machine, RecogContext, View};

use super::clobbers::recog_with_clobbers;
use super::group::Member;
use crate::{Editor, Refusal};

impl Editor<'_> {
    /// The context of a member at its new place.
    pub(super) fn context(&self, member: &Member) -> RecogContext {
        let mut context = RecogContext::in_block(self.func, self.insn(member.position).bb().id());
        context.is_sibcall = member.properties.contains(InsnProperties::SIBCALL);
        context
    }

    pub(super) fn recog(&mut self) -> Result<(), Refusal> {
        let mut has_other_clobbers = false;
        for index in 0..self.group.members.len() {
            let member = &self.group.members[index];
            let Some(new) = self.changed_pattern(member) else { continue };
            if member.properties.contains(InsnProperties::ASM)
                && let Some(old) = self.old_pattern(member)
            {
                check_asm_inputs(self.func.machine(), old, new)?;
            }
            let proposed = new.id();
            let context = self.context(member);
            let complete =
                recog_with_clobbers(self.target, self.func.exprs_mut(), proposed, &context)
                    .map_err(|why| self.blame_description(why, proposed))?;
            has_other_clobbers |= complete != proposed;
            self.group.members[index].pattern = Some(complete);
            if !self.func.expr(complete).does_nothing() {
                self.check_operands(&self.group.members[index], self.func.expr(complete))?;
            }
        }
        for member in &self.group.members {
            self.check_new_comparisons(member)?;
            self.check_new_tests(member)?;
            self.check_upper_bits(member)?;
        }
        // An added clobber is a new write, which may not be harmless at the present position.
        if has_other_clobbers { self.place() } else { Ok(()) }
    }

    /// Tells a gap in the description from a gap in the machine.
    fn blame_description(&self, why: Refusal, pattern: ExprId) -> Refusal {
        if why == Refusal::NoMatch
            && let Some(part) = self.target.undescribed_part(self.func.expr(pattern))
        {
            return Refusal::NotDescribed(part);
        }
        why
    }
}

/// The inputs of an asm, each with its constraint.
fn asm_inputs(pattern: Expr<'_>) -> impl Iterator<Item = (Expr<'_>, Expr<'_>)> {
    let asm = pattern.walk().find_map(|part| match part.view() {
        View::Asm(asm) => Some(asm),
        _ => None,
    });
    asm.into_iter().flat_map(|asm| asm.inputs.zip(asm.input_constraints))
}

/// Checks what an asm needs beyond its constraints.
fn check_asm_inputs(machine: &Machine, old: Expr<'_>, new: Expr<'_>) -> Result<(), Refusal> {
    for ((old, constraint), (new, _)) in asm_inputs(old).zip(asm_inputs(new)) {
        if old == new {
            continue;
        }
        // ax = r90
        // asm "syscall" ("r" ax)         ; must not become r90: the text counts on ax
        if let Some(reg) = old.as_reg()
            && machine.is_hard(reg)
        {
            return Err(Refusal::Irreplaceable(reg.into()));
        }
        // r90 = 1
        // r91 = asm "inc %0" ("0" r90)   ; must not become 1: the input shares the output's place
        let View::Text(_, text) = constraint.view() else { continue };
        let is_tied = text.contains(|letter: char| letter.is_ascii_digit());
        if is_tied && !matches!(new.code(), Code::Reg | Code::Subreg) {
            return Err(Refusal::TiedOperand);
        }
    }
    Ok(())
}
