//! Putting the spellings of one insn to the machine.

use rtlssa_rtl::{
    Code, CodeClass, CompareMode, Cost, Expr, ExprId, ExprPool, Mode, ModeClass, RecogContext,
    RegNoteKind,
};
use rtlssa_ssa::{Attempt, InsnChange, Pattern, SsaInsnId};

use super::join::{Join, all_users, pattern_of};
use super::known::Facts;
use super::spelling::{Test, multiplied_out, spellings};
use crate::Log;

/// How large a pattern may be. No instruction comes near, and spellings multiply with the size.
const MAX_PARTS: usize = 64;

/// How many spellings of a pattern are cut in two.
const MAX_SPLIT_SPELLINGS: usize = 2;

/// The cost, and then the size of the pattern. Lower is better.
type Rank = (u32, usize);

/// An instruction that can take the place of a user.
pub(super) struct Choice<'a> {
    pub(super) pattern: Pattern<'a>,
    /// A new insn that must come before it.
    pub(super) first: Option<Pattern<'a>>,
    /// The insns that test its condition codes, if those change.
    pub(super) readers: Vec<(SsaInsnId, Pattern<'a>)>,
    pub(super) rank: Rank,
}

impl<'a> Choice<'a> {
    fn new(pattern: Pattern<'a>, rank: Rank) -> Self {
        Self { pattern, first: None, readers: Vec::new(), rank }
    }
}

/// Finds the choices for one user of a join.
pub(super) struct Chooser<'c, 'a, 'f, 'l> {
    attempt: &'c mut Attempt<'a, 'f>,
    log: &'c mut Log<'l>,
    join: &'c Join,
    user: SsaInsnId,
}

impl<'c, 'a, 'f, 'l> Chooser<'c, 'a, 'f, 'l> {
    pub(super) fn new(
        attempt: &'c mut Attempt<'a, 'f>,
        log: &'c mut Log<'l>,
        join: &'c Join,
        user: SsaInsnId,
    ) -> Self {
        Self { attempt, log, join, user }
    }

    /// The single instructions that do what `pattern` does.
    pub(super) fn whole(&mut self, pattern: &Pattern<'a>) -> Vec<Choice<'a>> {
        let mut choices = Vec::new();
        for spelling in self.spell(pattern) {
            let rank = self.rank(self.user, &spelling);
            choices.extend(rank.map(|rank| Choice::new(spelling, rank)));
        }
        choices.extend(self.with_other_flags(pattern).unwrap_or_default());
        choices
    }

    /// The pairs of instructions that do it, with a part worked out first in a new register.
    pub(super) fn split(&mut self, pattern: &Pattern<'a>) -> Vec<Choice<'a>> {
        let mut choices = Vec::new();
        let Ok(temporary) = self.attempt.new_pseudo(Mode::SI) else { return choices };
        let reg = self.attempt.expr(&temporary).as_reg().expect("a pseudo is a register");
        for spelling in self.spell(pattern).iter().take(MAX_SPLIT_SPELLINGS) {
            for (part, mode) in separable_parts(self.attempt.expr(spelling)) {
                let first = self.attempt.rewrite(spelling, |pool, _| {
                    let dest = pool.reg(mode, reg);
                    pool.set(dest, part)
                });
                let rest = self.attempt.rewrite(spelling, |pool, whole| {
                    pool.rewrite(whole, &mut |pool, it| (it == part).then(|| pool.reg(mode, reg)))
                });
                let Some((pattern, rank)) = self.best(&rest) else { continue };
                let Some((first, more)) = self.best(&first) else { continue };
                let rank = (rank.0 + more.0, rank.1 + more.1);
                choices.push(Choice { first: Some(first), ..Choice::new(pattern, rank) });
            }
        }
        choices
    }

    fn best(&mut self, pattern: &Pattern<'a>) -> Option<(Pattern<'a>, Rank)> {
        let spellings = self.spell(pattern).into_iter();
        let ranked = spellings.filter_map(|it| self.rank(self.user, &it).map(|rank| (it, rank)));
        ranked.min_by_key(|it| it.1)
    }

    fn spell(&mut self, pattern: &Pattern<'a>) -> Vec<Pattern<'a>> {
        if self.attempt.expr(pattern).walk().nth(MAX_PARTS).is_some() {
            return Vec::new();
        }
        let facts = Facts::about(self.attempt, pattern);
        let simple = self.attempt.simplify(pattern.clone());
        let mut all = self.attempt.rewrite_many(&simple, |pool, it| spellings(pool, &facts, it));
        let spread = self.attempt.rewrite(&simple, multiplied_out);
        let spread = self.attempt.simplify(spread);
        if self.attempt.expr(&spread) != self.attempt.expr(&simple) {
            all.insert(1, spread);
        }
        all
    }

    /// What `pattern` would cost in the place of `insn`, if the machine has it.
    fn rank(&mut self, insn: SsaInsnId, pattern: &Pattern<'a>) -> Option<Rank> {
        let bare = self.attempt.rewrite(pattern, without_clobbers);
        if self.attempt.expr(&bare).as_set().is_some_and(|(dest, src)| dest == src) {
            return Some((0, 0));
        }
        let rtl = self.attempt.ssa().insn(insn).rtl()?;
        let mut context = RecogContext::of(self.attempt.func().insn(rtl));
        if let Err(why) = self.attempt.recog_pattern(pattern, &context) {
            let change = InsnChange::new(insn, pattern.clone());
            self.log.refuse(self.attempt.clear().change(change), &why);
            return None;
        }
        // The cost is that of the pattern as it is, which may lack its clobbers.
        context.may_add_clobbers = true;
        let cost = self.attempt.editor().target().cost(self.attempt.expr(pattern), &context);
        Some((cost.unwrap_or(Cost::insns(1)).0, self.attempt.expr(&bare).walk().count()))
    }

    /// For a pattern that sets the condition codes: the instructions that compare other operands,
    /// or in another mode, with the readers' tests changed to suit.
    fn with_other_flags(&mut self, pattern: &Pattern<'a>) -> Option<Vec<Choice<'a>>> {
        let pattern = &self.attempt.simplify(pattern.clone());
        let (flags, compare) = self
            .attempt
            .expr(pattern)
            .effects()
            .find_map(|effect| effect.as_set().filter(|set| set.1.code() == Code::Compare))?;
        let (readers, code) = self.readers(flags)?;
        // One mode may serve floats too, whose tests have no other spellings.
        if compare.operands().all(|it| it.mode().class() != ModeClass::Int) {
            return None;
        }
        let machine = self.attempt.func().machine();
        let mut modes = machine.compare_modes.clone();
        // A pseudo has one mode in the whole function.
        if !machine.is_hard(flags.as_reg()?) {
            modes.retain(|it| it.mode() == flags.mode());
        }
        let old = Test::new(code, compare.operand(0).id(), compare.operand(1).id());
        let is_valid = |mode: &CompareMode, pool: &ExprPool, test: Test| {
            mode.supports(test.code, pool.get(test.right).as_int() == Some(0))
        };
        let pool = self.attempt.func().exprs();
        modes.iter().find(|it| it.mode() == flags.mode() && is_valid(it, pool, old))?;
        let (reg, old_mode, compare) = (flags.as_reg()?, flags.mode(), compare.id());

        let facts = Facts::about(self.attempt, pattern);
        let mut forms = Vec::new();
        let setters = self.attempt.rewrite_many(pattern, |pool, whole| {
            let mut setters = Vec::new();
            for test in old.spellings(pool, &facts) {
                let valid: Vec<_> = modes.iter().filter(|it| is_valid(it, pool, test)).collect();
                for mode in valid.into_iter().map(|it| it.mode()) {
                    if mode == old_mode && test.is_same(pool, old) {
                        continue;
                    }
                    let dest = pool.reg(mode, reg);
                    let src = pool.binary(Code::Compare, mode, test.left, test.right);
                    setters.push(pool.rewrite(whole, &mut |pool, it| {
                        let is_setter = pool.get(it).as_set()?.1.id() == compare;
                        is_setter.then(|| pool.set(dest, src))
                    }));
                    forms.push((test.code, dest));
                }
            }
            setters
        });
        let mut choices = Vec::new();
        for (setter, (code, flags)) in setters.into_iter().zip(forms) {
            let Some(rank) = self.rank(self.user, &setter) else { continue };
            let readers = readers.iter().map(|&it| Some((it, self.retest(it, code, flags)?)));
            let Some(readers) = readers.collect() else { continue };
            choices.push(Choice { readers, ..Choice::new(setter, rank) });
        }
        Some(choices)
    }

    /// All the insns that read the condition codes of the user, and the test that they make. There
    /// must be just one, and they must do nothing else with `flags`.
    fn readers(&self, flags: Expr<'_>) -> Option<(Vec<SsaInsnId>, Code)> {
        let (editor, reg) = (self.attempt.editor(), flags.as_reg()?);
        let user = editor.insn(self.user);
        let has_note = editor.func().insn(user.rtl()?).find_note(RegNoteKind::Equal).is_some();
        let readers = all_users(editor, user.find_def(reg)?)?;
        let mut codes = Vec::new();
        for &reader in &readers {
            let pattern = pattern_of(editor, reader).filter(|_| !self.join.involves(reader))?;
            let tests =
                pattern.walk().filter(|&it| is_test_of(it, flags) && it.operand(0) == flags);
            let mentions = pattern.walk().filter(|it| it.as_reg() == Some(reg)).count();
            let before = codes.len();
            codes.extend(tests.map(Expr::code));
            if mentions == 0 || codes.len() - before != mentions {
                return None;
            }
        }
        codes.dedup();
        let is_simple = codes.len() == 1 && !has_note;
        is_simple.then(|| (readers.iter().map(|it| it.id()).collect(), codes[0]))
    }

    /// The pattern of `reader` with `code` of `flags` for its test, if the machine has that.
    fn retest(&mut self, reader: SsaInsnId, code: Code, flags: ExprId) -> Option<Pattern<'a>> {
        let pattern = self.attempt.rewrite(&self.attempt.pattern_of(reader), |pool, whole| {
            pool.rewrite(whole, &mut |pool, it| {
                let test = Some(pool.get(it)).filter(|&it| is_test_of(it, pool.get(flags)))?;
                Some(pool.binary(code, test.mode(), flags, test.operand(1).id()))
            })
        });
        self.rank(reader, &pattern).map(|_| pattern)
    }
}

fn is_test_of(test: Expr<'_>, flags: Expr<'_>) -> bool {
    test.code().class() == CodeClass::Comparison
        && test.operand(0).as_reg() == flags.as_reg()
        && test.operand(1).as_int() == Some(0)
}

/// One pattern with all of `effects`.
pub(super) fn together(pool: &mut ExprPool, effects: &[ExprId]) -> ExprId {
    if let [only] = *effects { only } else { pool.parallel(effects) }
}

fn without_clobbers(pool: &mut ExprPool, pattern: ExprId) -> ExprId {
    let effects = pool.get(pattern).effects();
    let is_kept = |it: &Expr<'_>| it.code() != Code::Clobber || it.operand(0).code() == Code::Mem;
    let kept: Vec<_> = effects.clone().filter(is_kept).map(Expr::id).collect();
    if kept.len() == effects.count() { pattern } else { together(pool, &kept) }
}

/// The integer operations inside the one set of `pattern` that are always worked out.
fn separable_parts(pattern: Expr<'_>) -> Vec<(ExprId, Mode)> {
    let mut sets = pattern.effects().filter_map(Expr::as_set);
    let (Some((dest, src)), None) = (sets.next(), sets.next()) else { return Vec::new() };
    if pattern.has_side_effects() || src.code() == Code::IfThenElse && src.may_trap() {
        return Vec::new();
    }
    let address = (dest.code() == Code::Mem).then(|| dest.operand(0));
    let parts = src.walk().skip(1).chain(address.into_iter().flat_map(Expr::walk));
    let is_operation = |part: &Expr<'_>| {
        use CodeClass::{Binary, BitField, Commutative, Unary};
        matches!(part.code().class(), Unary | Binary | Commutative | BitField)
            && part.mode().int_bits().is_some()
    };
    parts.filter(is_operation).map(|part| (part.id(), part.mode())).collect()
}
