//! GCC's own `recog` and `insn_cost` as a [`Target`].

use rtlssa_rtl::{
    AddedClobber, Code, Cost, Expr, Goal, Insn, InsnKind, Mode, Recog, RecogContext, Recognized,
    RegNo, Stage, Target,
};

use crate::convert::Converter;
use crate::expansion::Expansion;
use crate::gcc::{self, Clobbered, Question, RtxCode};
use crate::hosts::Hosts;

pub(crate) struct GccTarget<'h> {
    pub(crate) converter: Converter<'h>,
    /// The codes of a plain insn, a jump and a call.
    insn_codes: [Option<RtxCode>; 3],
}

impl<'h> GccTarget<'h> {
    pub(crate) fn new(hosts: &'h Hosts) -> Self {
        let kinds = [InsnKind::Plain, InsnKind::Jump, InsnKind::Call];
        let insn_codes = kinds.map(|kind| RtxCode::named(kind.name()));
        Self { converter: Converter::new(hosts), insn_codes }
    }

    /// Whether GCC can take the pattern of `insn` with no more clobbers and no expansion.
    pub(crate) fn is_instruction(&self, insn: Insn<'_>) -> bool {
        let mut context = RecogContext::of(insn);
        context.may_add_clobbers = false;
        matches!(self.recog_as_it_is(insn.pattern(), &context), Recog::Yes(_))
    }

    fn recog_as_it_is(&self, pattern: Expr<'_>, context: &RecogContext) -> Recog {
        if matches!(pattern.code(), Code::Use | Code::Clobber | Code::AsmInput) {
            return self
                .ask(pattern, context, |_| Recog::Yes(Recognized::default()))
                .unwrap_or(Recog::No);
        }
        // r9 = high(unspec)
        // r3 = lo_sum(r9, unspec)        ; must not become the unspec: its splitter needs a pseudo
        if context.stage != Stage::Unallocated && self.converter.hosts.has_rejoined_address(pattern)
        {
            return Recog::No;
        }
        self.ask(pattern, context, recog).unwrap_or(Recog::No)
    }

    /// Nothing if GCC has no such pattern.
    fn ask<T>(
        &self,
        pattern: Expr<'_>,
        context: &RecogContext,
        answer: impl FnOnce(Question) -> T,
    ) -> Option<T> {
        let [plain, jump, call] = self.insn_codes;
        let insn_code = match kind_of_insn(pattern) {
            InsnKind::Call => call?,
            InsnKind::Jump => jump?,
            _ => plain?,
        };
        self.converter.lend(pattern, |pattern| {
            answer(Question {
                pattern,
                insn_code,
                is_sibcall: context.is_sibcall,
                is_for_speed: context.goal == Goal::Speed,
                may_add_clobbers: context.may_add_clobbers,
                allows_volatile: context.allows_volatile,
            })
        })
    }
}

fn recog(question: Question) -> Recog {
    let answer = gcc::recog(question);
    if !answer.is_instruction {
        return Recog::No;
    }
    let added = (1..=answer.added_clobbers).rev();
    let clobbers = added.map(|from_end| clobber(gcc::clobbered(answer.completed, from_end)));
    let Some(clobbers) = clobbers.collect() else { return Recog::No };
    let name = answer.name.read();
    // An asm has no name.
    if name.is_empty() {
        return Recog::Yes(Recognized::default());
    }
    Recog::Yes(Recognized::new(name.into(), clobbers))
}

impl Target for GccTarget<'_> {
    fn recog(&self, pattern: Expr<'_>, context: &RecogContext) -> Recog {
        if context.stage == Stage::Unallocated
            && Expansion::of(pattern).is_some()
            && self.converter.lend(pattern, drop).is_some()
        {
            return Recog::Yes(Recognized::default());
        }
        self.recog_as_it_is(pattern, context)
    }

    fn cost(&self, pattern: Expr<'_>, context: &RecogContext) -> Option<Cost> {
        let cost = self.ask(pattern, context, |question| gcc::cost(question))?;
        if cost > 0 { Some(Cost(cost.unsigned_abs())) } else { None }
    }

    fn allows_test(&self, compare: Expr<'_>, test: Code) -> bool {
        let Some(test) = self.converter.hosts.names.code(test) else { return false };
        self.converter.lend(compare, |compare| gcc::allows_test(compare, test)) == Some(true)
    }

    fn can_hold(&self, reg: RegNo, mode: Mode) -> bool {
        self.converter.hosts.names.mode(mode).is_some_and(|mode| gcc::can_hold(reg.0, mode))
    }

    fn can_change_mode(&self, reg: RegNo, from: Mode, to: Mode) -> bool {
        let names = &self.converter.hosts.names;
        let (Some(from), Some(to)) = (names.mode(from), names.mode(to)) else { return false };
        gcc::can_change_mode(reg.0, from, to)
    }

    fn can_copy(&self, insn: Insn<'_>) -> bool {
        self.ask(insn.pattern(), &RecogContext::of(insn), |question| gcc::can_copy(question))
            == Some(true)
    }
}

/// The kind of insn that can have `pattern`.
fn kind_of_insn(pattern: Expr<'_>) -> InsnKind {
    if pattern.code() == Code::CondExec {
        return kind_of_insn(pattern.operand(1));
    }
    for effect in pattern.effects() {
        let (dest, value) = effect.as_set().unwrap_or((effect, effect));
        if value.code() == Code::Call {
            return InsnKind::Call;
        }
        if matches!(dest.code(), Code::Pc | Code::Return | Code::SimpleReturn) {
            return InsnKind::Jump;
        }
    }
    InsnKind::Plain
}

fn clobber(Clobbered { mode, reg }: Clobbered) -> Option<AddedClobber> {
    let mode = Mode::from_name(&mode.read())?;
    Some(match reg.try_into() {
        Ok(reg) => AddedClobber::Reg(mode, RegNo(reg)),
        Err(_) => AddedClobber::Scratch(mode),
    })
}
