//! The ways in which an attempt makes patterns.

use rtlssa_rtl::{Code, Expr, ExprId, ExprPool, Mode, RecogContext, RegNoteKind, Stage};
use smallvec::smallvec;

use super::bound::{Assignment, BoundExpr};
use super::clobbers::recog_with_clobbers;
use super::value::{Read, Reads};
use crate::{
    Attempt, DefId, DefInfo, Draft, InsnRole, Pattern, Refusal, SsaInsnId, UseId, UseKind, Value,
};

/// Making patterns.
impl<'a> Attempt<'a, '_, Draft> {
    pub(super) fn pattern(&self, bound: BoundExpr) -> Pattern<'a> {
        Pattern::new(bound, self.editor().stamp)
    }

    #[track_caller]
    pub(super) fn bound<'p>(&self, pattern: &'p Pattern<'a>) -> &'p BoundExpr {
        pattern.bound(self.editor().stamp)
    }

    /// The expression of `pattern`.
    pub fn expr(&self, pattern: &Pattern<'a>) -> Expr<'_> {
        self.func().expr(self.bound(pattern).expr)
    }

    /// The pattern that `insn` has now. An artificial insn's is `(nil)`.
    pub fn pattern_of(&self, insn: SsaInsnId) -> Pattern<'a> {
        let insn = self.ssa().insn(insn);
        let expr = self.editor().rtl_of(insn).map_or(ExprId::NIL, |rtl| rtl.pattern().id());
        self.pattern(BoundExpr { same_as: Some(insn.id()), ..BoundExpr::at(insn, expr) })
    }

    /// The destination and the source of `insn`, if it is a single set.
    pub fn set_of(&self, insn: SsaInsnId) -> Option<(Pattern<'a>, Pattern<'a>)> {
        let insn = self.ssa().insn(insn);
        let (dest, src) = self.editor().rtl_of(insn)?.single_set()?;
        let part = |expr: Expr<'_>| self.pattern(BoundExpr::at(insn, expr.id()));
        Some((part(dest), part(src)))
    }

    /// The value in the `REG_EQUAL` note of `insn`, if that can be trusted. After allocation it
    /// cannot if it names a register: that may stand for a dead pseudo, and hold something else.
    pub fn note_of(&self, insn: SsaInsnId) -> Option<Pattern<'a>> {
        let insn = self.ssa().insn(insn);
        let note = self.editor().rtl_of(insn)?.find_note(RegNoteKind::Equal)?;
        let has_reg = note.walk().any(|part| part.code() == Code::Reg);
        if has_reg && self.func().stage() != Stage::Unallocated {
            return None;
        }
        Some(self.pattern(BoundExpr::at(insn, note.id())))
    }

    /// The pattern of the insn of `use_`, with what the insn `from` computes in place of the
    /// register. Constants are folded where they would lose their mode; no more is simplified.
    pub fn substitute(&mut self, use_: UseId, from: SsaInsnId) -> Result<Pattern<'a>, Refusal> {
        let use_ = self.ssa().use_(use_);
        let from = self.ssa().insn(from);
        let def = match use_.def().map(DefInfo::look_through_degenerate_phi) {
            Some(def) if def.insn() == from => def,
            _ => return Err(Refusal::NotSingleSet),
        };
        if use_.kind() != UseKind::Real || use_.insn().role() != InsnRole::Nondebug {
            return Err(Refusal::Irreplaceable(use_.resource()));
        }
        self.substitute_in(&self.pattern_of(use_.insn().id()), def.id())
    }

    /// `pattern`, with the source of the set `def` in place of each read of that value.
    pub fn substitute_in(
        &mut self,
        pattern: &Pattern<'a>,
        def: DefId,
    ) -> Result<Pattern<'a>, Refusal> {
        let def = self.ssa().def(def).look_through_degenerate_phi();
        if self.editor().is_reserved(def.resource()) {
            return Err(Refusal::ReservedRegister(def.resource()));
        }
        let from = Assignment::of(self.func(), def)?;
        let substituted = self.bound(pattern).substitute(self.func_mut(), &from)?;
        Ok(self.pattern(substituted))
    }

    /// `pattern` folded, in canonical form, and rewritten by the editor's simplifier.
    ///
    /// Loads from different states of memory may look alike and yet differ. A pattern with such
    /// loads is left as it is if simplifying would lose one of them.
    pub fn simplify(&mut self, pattern: Pattern<'a>) -> Pattern<'a> {
        let simplifier = self.editor().simplifier;
        self.simplify_with(pattern, |pool, expr| pool.simplify(expr, simplifier))
    }

    /// The same, but faster, as it looks only at the parts that this attempt has made.
    pub fn simplify_new_parts(&mut self, pattern: Pattern<'a>) -> Pattern<'a> {
        let simplifier = self.editor().simplifier;
        let checkpoint = self.editor().checkpoint;
        self.simplify_with(pattern, |pool, expr| pool.simplify_since(expr, simplifier, &checkpoint))
    }

    fn simplify_with(
        &mut self,
        pattern: Pattern<'a>,
        simplify: impl FnOnce(&mut ExprPool, ExprId) -> ExprId,
    ) -> Pattern<'a> {
        let mut bound = pattern.into_bound(self.editor().stamp);
        let simple = simplify(self.func_mut().exprs_mut(), bound.expr);
        let states = bound.reads.iter().filter(|read| read.resource.is_memory()).count();
        let mems =
            |expr| self.func().expr(expr).walk().filter(|part| part.code() == Code::Mem).count();
        if states < 2 || mems(simple) == mems(bound.expr) {
            bound.expr = simple;
        }
        self.pattern(bound)
    }

    /// Whatever `build` makes of the expression of `pattern`. Each register keeps its value, and
    /// one that `pattern` has no value for is refused later.
    ///
    /// Keep no `ExprId` or number of a new pseudo past this attempt. If it is dropped, the next one
    /// gives them to other things.
    pub fn rewrite(
        &mut self,
        pattern: &Pattern<'a>,
        build: impl FnOnce(&mut ExprPool, ExprId) -> ExprId,
    ) -> Pattern<'a> {
        let bound = self.bound(pattern);
        let expr = build(self.func_mut().exprs_mut(), bound.expr);
        self.pattern(bound.with_expr(expr))
    }

    /// The same for a `build` that makes any number of expressions.
    pub fn rewrite_many(
        &mut self,
        pattern: &Pattern<'a>,
        build: impl FnOnce(&mut ExprPool, ExprId) -> Vec<ExprId>,
    ) -> Vec<Pattern<'a>> {
        let bound = self.bound(pattern);
        let exprs = build(self.func_mut().exprs_mut(), bound.expr);
        exprs.into_iter().map(|expr| self.pattern(bound.with_expr(expr))).collect()
    }

    /// `pattern` as the target has it, with just the clobbers of its instruction. A pass can so
    /// choose among several patterns before it proposes one. See [`recog_with_clobbers`].
    pub fn recog_pattern(
        &mut self,
        pattern: &Pattern<'a>,
        context: &RecogContext,
    ) -> Result<Pattern<'a>, Refusal> {
        let bound = self.bound(pattern);
        let target = self.editor().target;
        let expr = recog_with_clobbers(target, self.func_mut().exprs_mut(), bound.expr, context)?;
        Ok(self.pattern(bound.with_expr(expr)))
    }

    /// Whatever `build` makes of the expressions of several patterns, or of none.
    pub fn build<const N: usize>(
        &mut self,
        parts: [&Pattern<'a>; N],
        build: impl FnOnce(&mut ExprPool, [ExprId; N]) -> ExprId,
    ) -> Result<Pattern<'a>, Refusal> {
        let parts = parts.map(|part| self.bound(part));
        let mut whole = BoundExpr::join(self.func(), &parts)?;
        whole.expr = build(self.func_mut().exprs_mut(), parts.map(|part| part.expr));
        Ok(self.pattern(whole))
    }

    /// `pattern`, which may come to read the values that `other` reads when it is
    /// [rewritten](Self::rewrite). It is refused if a register would have two values.
    pub fn with_reads_of(
        &self,
        pattern: &Pattern<'a>,
        other: &Pattern<'a>,
    ) -> Result<Pattern<'a>, Refusal> {
        let mut whole = self.bound(pattern).clone();
        let mut part = self.bound(other).clone();
        whole.check_loads_differ(self.func(), &part)?;
        part.keep_reads_of(self.func(), part.expr);
        whole.add_part(&part)?;
        Ok(self.pattern(whole))
    }

    /// A `const_int`.
    pub fn int(&mut self, value: i64) -> Pattern<'a> {
        let expr = self.func_mut().exprs_mut().int(value);
        self.pattern(BoundExpr::new(expr, Reads::new()))
    }

    /// The register of the set or phi `def`, as it holds that value.
    pub fn value(&mut self, mode: Mode, def: DefId) -> Result<Pattern<'a>, Refusal> {
        let def = self.ssa().def(def).look_through_degenerate_phi();
        let first = match def.resource().as_reg() {
            Some(reg) if def.is_set() && def.exists() => reg,
            _ => return Err(Refusal::ValueUnavailable(def.resource())),
        };
        let regs = first.range(self.func().machine().reg_count(first, mode));
        let reads = regs.filter_map(|reg| def.insn().find_def(reg)).map(Read::of_def).collect();
        let expr = self.func_mut().exprs_mut().reg(mode, first);
        Ok(self.pattern(BoundExpr::new(expr, reads)))
    }

    /// A register that nothing uses yet. The insns of this attempt may set it any number of times
    /// and anywhere, and it gets the phis that it needs. Every path to a read must set it.
    pub fn new_pseudo(&mut self, mode: Mode) -> Result<Pattern<'a>, Refusal> {
        let func = self.func_mut();
        if func.stage() != Stage::Unallocated {
            return Err(Refusal::NoPseudos);
        }
        let reg = func.new_pseudo();
        let expr = func.exprs_mut().reg(mode, reg);
        let reads = smallvec![Read { resource: reg.into(), value: Value::FromGroup }];
        Ok(self.pattern(BoundExpr::new(expr, reads)))
    }

    /// An operation on two operands.
    pub fn binary(
        &mut self,
        code: Code,
        mode: Mode,
        left: &Pattern<'a>,
        right: &Pattern<'a>,
    ) -> Result<Pattern<'a>, Refusal> {
        self.build([left, right], |pool, [left, right]| pool.binary(code, mode, left, right))
    }

    /// A `set`. If `dest` is a whole register, it does not matter which of its values it names.
    pub fn set(&mut self, dest: &Pattern<'a>, src: &Pattern<'a>) -> Result<Pattern<'a>, Refusal> {
        let mut dest = dest.clone();
        if self.expr(&dest).as_reg().is_some() {
            dest = self.pattern(BoundExpr::new(self.bound(&dest).expr, Reads::new()));
        }
        self.build([&dest, src], |pool, [dest, src]| pool.set(dest, src))
    }
}
