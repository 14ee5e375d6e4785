//! Asking the target whether the new patterns are instructions.

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::{
    AddedClobber, Code, CodeClass, Expr, ExprId, Machine, Recog, RecogContext, Recognized, View,
};
use smallvec::SmallVec;

use super::group::Member;
use crate::{Editor, PhiInfo, Refusal, Resource, UseKind};

fn is_register_clobber(effect: Expr<'_>) -> bool {
    effect.code() == Code::Clobber && matches!(effect.operand(0).code(), Code::Reg | Code::Scratch)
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
    let pairs = asm_inputs(old).zip(asm_inputs(new).map(|input| input.0));
    for ((old, constraint), new) in pairs.filter(|(old, new)| old.0 != *new) {
        // The text may count on a register that the programmer chose.
        if let Some(reg) = old.as_reg().filter(|&reg| machine.is_hard(reg)) {
            return Err(Refusal::Irreplaceable(reg.into()));
        }
        let View::Text(_, text) = constraint.view() else { continue };
        let is_tied = text.contains(|it: char| it.is_ascii_digit());
        if is_tied && !matches!(new.code(), Code::Reg | Code::Subreg) {
            return Err(Refusal::TiedOperand);
        }
    }
    Ok(())
}

impl Editor<'_> {
    pub(super) fn old_pattern(&self, member: &Member) -> Option<Expr<'_>> {
        Some(self.func.insn(self.insn(member.insn?).rtl()?).pattern())
    }

    /// The context of a member at its new place.
    pub(super) fn context(&self, member: &Member) -> RecogContext {
        let mut context = RecogContext::in_block(self.func, self.insn(member.anchor).bb().id());
        context.is_sibcall = member.properties.contains(InsnProperties::SIBCALL);
        context
    }

    pub(super) fn recog(&mut self) -> Result<(), Refusal> {
        let mut has_new_accesses = false;
        for index in 0..self.group.members.len() {
            let member = &self.group.members[index];
            let old = self.old_pattern(member);
            let Some(pattern) = member.pattern.filter(|&it| old.is_none_or(|old| old.id() != it))
            else {
                continue;
            };
            if let Some(old) = old.filter(|_| member.properties.contains(InsnProperties::ASM)) {
                check_asm_inputs(self.func.machine(), old, self.func.expr(pattern))?;
            }
            let complete = self.recognize(index, pattern)?;
            has_new_accesses |= complete != pattern;
            self.group.members[index].pattern = Some(complete);
        }
        self.group.members.iter().try_for_each(|member| self.check_tests(member))?;
        if has_new_accesses { self.place() } else { Ok(()) }
    }

    /// Asks whether each comparison that `member` now makes serves all the tests of its flags.
    fn check_tests(&self, member: &Member) -> Result<(), Refusal> {
        let is_new = |&it: &ExprId| self.old_pattern(member).is_none_or(|old| old.id() != it);
        let effects = member.pattern.filter(is_new).into_iter();
        let sets = effects.flat_map(|it| self.func.expr(it).effects()).filter_map(Expr::as_set);
        for (dest, compare) in sets.filter(|(_, src)| src.code() == Code::Compare) {
            let Some(flags) = dest.as_reg() else { continue };
            let is_test = |part: &Expr<'_>| {
                part.code().class() == CodeClass::Comparison
                    && part.operand(0).as_reg() == Some(flags)
            };
            let readers = self.possible_readers(flags.into());
            let mut tests = readers.into_iter().flat_map(Expr::walk).filter(is_test);
            if !tests.all(|test| self.target.allows_test(compare, test.code())) {
                return Err(Refusal::NoMatch);
            }
        }
        Ok(())
    }

    /// The group's patterns, and those of the other insns that read what it sets in `resource`.
    fn possible_readers(&self, resource: Resource) -> SmallVec<[Expr<'_>; 4]> {
        let members = self.group.members.iter();
        let mut readers: SmallVec<_> =
            members.clone().filter_map(|it| Some(self.func.expr(it.pattern?))).collect();
        let mut defs: SmallVec<[_; 4]> =
            members.filter_map(|it| it.old_def(self.ssa, resource)).collect();
        let mut next = 0;
        while let Some(&def) = defs.get(next) {
            next += 1;
            for use_ in def.all_uses().filter(|it| !self.group.places.contains_key(&it.insn().id()))
            {
                match use_.phi().map(PhiInfo::def) {
                    Some(phi) if !defs.contains(&phi) => defs.push(phi),
                    None if use_.kind() == UseKind::Real => {
                        readers.extend(use_.insn().rtl().map(|it| self.func.insn(it).pattern()));
                    }
                    _ => {}
                }
            }
        }
        readers
    }

    /// `pattern`, with just the clobbers that its instruction has.
    fn recognize(&mut self, index: usize, pattern: ExprId) -> Result<ExprId, Refusal> {
        let member = &self.group.members[index];
        // The clobbers of a call or an asm say what other code does.
        let is_exact = member.properties.intersects(InsnProperties::CALL | InsnProperties::ASM);
        let effects = || self.func.expr(pattern).effects();
        let kept: SmallVec<[_; 4]> =
            effects().filter(|&it| is_exact || !is_register_clobber(it)).map(Expr::id).collect();
        let has_clobbers = !kept.is_empty() && kept.len() < effects().count();
        let is_idle = self.func.expr(pattern).does_nothing();
        let first = if is_idle { Err(Refusal::NoMatch) } else { self.ask(index, pattern) };
        let (pattern, found) = match (first, &kept[..]) {
            (Err(Refusal::NoMatch), _) if has_clobbers || is_idle => {
                let bare = if let [only] = kept[..] {
                    only
                } else {
                    self.func.exprs_mut().parallel(&kept)
                };
                (bare, if is_idle { Recognized::default() } else { self.ask(index, bare)? })
            }
            (first, _) => (pattern, first?),
        };
        let is_set_too = |clobber: &AddedClobber| match *clobber {
            AddedClobber::Reg(_, reg) => {
                self.group.members[index].write_of(reg.into()).is_some_and(|write| write.is_set())
            }
            AddedClobber::Scratch(_) => false,
        };
        if found.clobbers.iter().any(is_set_too) {
            return Err(Refusal::NoMatch);
        }
        Ok(found.complete(self.func.exprs_mut(), pattern))
    }

    fn ask(&self, index: usize, pattern: ExprId) -> Result<Recognized, Refusal> {
        let (pattern, exact) = (self.func.expr(pattern), self.context(&self.group.members[index]));
        let mut loose = exact;
        loose.may_add_clobbers = true;
        match self.target.recog(pattern, &loose) {
            Recog::Yes(found) if found.clobbers.is_empty() => Ok(found),
            // A later instruction may do without them.
            Recog::Yes(found) => match self.target.recog(pattern, &exact) {
                Recog::Yes(plain) => Ok(plain),
                _ => Ok(found),
            },
            Recog::No => Err(Refusal::NoMatch),
            Recog::Unknown(lack) => Err(Refusal::Unknown(lack)),
        }
    }
}
