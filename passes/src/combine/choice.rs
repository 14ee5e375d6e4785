//! Putting the spellings of one insn to the machine.

use rtlssa_rtl::{
    Code, CodeClass, CompareMode, Cost, Expr, ExprId, ExprPool, Mode, ModeClass, RecogContext,
    RegNoteKind,
};
use rtlssa_ssa::{Attempt, InsnChange, Pattern, SsaInsnId, rtx, rtx_match};

use super::join::{Join, all_users, pattern_of};
use super::known::Facts;
use super::spelling::{Test, multiplied_out, spellings};
use crate::Log;

/// How large a pattern may be. No instruction comes near, and spellings multiply with the size.
const MAX_PARTS: usize = 64;

/// How many spellings of a pattern are cut in two.
const MAX_SPLIT_SPELLINGS: usize = 2;

/// How many places to cut a pattern may have. One with more seldom fits in two instructions.
const MAX_CUTS: usize = 4;

/// Lower is better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    cost: u32,
    /// How many parts the pattern has.
    size: usize,
}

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

    /// The instructions that do what one of `patterns` does: single ones, or else pairs if `may_split`.
    pub(super) fn choices(&mut self, patterns: &[Pattern<'a>], may_split: bool) -> Vec<Choice<'a>> {
        let mut choices = Vec::new();
        let mut to_split = Vec::new();
        for pattern in patterns {
            let Some(simple) = self.simplified(pattern) else { continue };
            if !self.join.is_respelled {
                choices.extend(self.rank(self.user, &simple).map(|rank| Choice::new(simple, rank)));
                continue;
            }
            for (index, spelling) in self.spell(pattern, &simple).into_iter().enumerate() {
                if let Some(rank) = self.rank(self.user, &spelling) {
                    choices.push(Choice::new(spelling, rank));
                } else if may_split
                    && index < MAX_SPLIT_SPELLINGS
                    // To cut up the three insns as they were would only give their pairs again.
                    && self.attempt.expr(&spelling) != self.attempt.expr(pattern)
                {
                    to_split.push(spelling);
                }
            }
            choices.extend(self.with_other_flags(&simple).unwrap_or_default());
        }
        if choices.is_empty() {
            choices = to_split.iter().flat_map(|pattern| self.split(pattern)).collect();
        }
        choices
    }

    /// The pairs of instructions that do what `pattern` does, with a part worked out first in a new
    /// register.
    fn split(&mut self, pattern: &Pattern<'a>) -> Vec<Choice<'a>> {
        let mut choices = Vec::new();
        let parts = separable_parts(self.attempt.expr(pattern));
        if parts.is_empty() || parts.len() > MAX_CUTS {
            return choices;
        }
        let Ok(temporary) = self.attempt.new_pseudo(Mode::SI) else { return choices };
        let reg = self.attempt.expr(&temporary).as_reg().expect("a pseudo is a register");
        for (part, mode) in parts {
            let first =
                self.attempt.rewrite(pattern, |pool, _| rtx!(pool, (set (reg:mode reg) part)));
            let rest = self.attempt.rewrite(pattern, |pool, whole| {
                let temporary = pool.reg(mode, reg);
                replaced(pool, whole, part, temporary)
            });
            let Some((rest, rank)) = self.best(&rest) else { continue };
            let Some((first, more)) = self.best(&first) else { continue };
            let rank = Rank { cost: rank.cost + more.cost, size: rank.size + more.size };
            choices.push(Choice { first: Some(first), ..Choice::new(rest, rank) });
        }
        choices
    }

    fn best(&mut self, pattern: &Pattern<'a>) -> Option<(Pattern<'a>, Rank)> {
        let mut ranked = Vec::new();
        let simple = self.simplified(pattern)?;
        for spelling in self.spell(pattern, &simple) {
            if let Some(rank) = self.rank(self.user, &spelling) {
                ranked.push((spelling, rank));
            }
        }
        ranked.into_iter().min_by_key(|&(_, rank)| rank)
    }

    /// Nothing if the pattern is too large.
    fn simplified(&mut self, pattern: &Pattern<'a>) -> Option<Pattern<'a>> {
        if self.attempt.expr(pattern).walk().nth(MAX_PARTS).is_some() {
            return None;
        }
        Some(self.attempt.simplify(pattern.clone()))
    }

    /// The spellings of `simple`, which is `pattern` simplified.
    fn spell(&mut self, pattern: &Pattern<'a>, simple: &Pattern<'a>) -> Vec<Pattern<'a>> {
        let facts = Facts::about(self.attempt, pattern);
        let mut all = self.attempt.rewrite_many(simple, |pool, expr| spellings(pool, &facts, expr));
        let spread = self.attempt.rewrite(simple, multiplied_out);
        if self.attempt.expr(&spread).id() != self.attempt.expr(simple).id() {
            let spread = self.attempt.simplify(spread);
            if self.attempt.expr(&spread) != self.attempt.expr(simple) {
                all.insert(1, spread);
            }
        }
        all
    }

    /// What `pattern` would cost in the place of `insn`, if the machine has it.
    fn rank(&mut self, insn: SsaInsnId, pattern: &Pattern<'a>) -> Option<Rank> {
        if self.attempt.expr(pattern).does_nothing() {
            return Some(Rank::default());
        }
        let mut context = RecogContext::of(self.attempt.editor().rtl(insn)?);
        if let Err(why) = self.attempt.recog_pattern(pattern, &context) {
            let change = InsnChange::new(insn, pattern.clone());
            let group = self.join.insns();
            self.log.refuse_group(self.attempt.clear().change(change), group, &why);
            return None;
        }
        // The cost is that of the pattern as it is, which may lack its clobbers.
        context.may_add_clobbers = true;
        let cost = self.attempt.editor().target().cost(self.attempt.expr(pattern), &context);
        let Cost(cost) = cost.unwrap_or(Cost::insns(1));
        let effects = self.attempt.expr(pattern).effects().filter(|&it| !is_spare_clobber(it));
        Some(Rank { cost, size: effects.flat_map(Expr::walk).count() })
    }

    /// For a pattern that sets the condition codes: the instructions that compare other operands,
    /// or in another mode, with the readers' tests changed to suit.
    fn with_other_flags(&mut self, pattern: &Pattern<'a>) -> Option<Vec<Choice<'a>>> {
        let setter = self
            .attempt
            .expr(pattern)
            .effects()
            .find(|&effect| rtx_match!(effect, (set _ (compare _ _))))?;
        let (flags, reg, left, right) = rtx_match!(setter, (set flags @ (reg reg) (compare a b)))?;
        let (readers, code) = self.readers(flags)?;
        // One mode may serve floats too, whose tests have no other spellings.
        if left.mode().class() != ModeClass::Int && right.mode().class() != ModeClass::Int {
            return None;
        }
        let (setter, old_mode) = (setter.id(), flags.mode());
        let machine = self.attempt.func().machine();
        let mut modes = machine.compare_modes.clone();
        // A pseudo has one mode in the whole function.
        if !machine.is_hard(reg) {
            modes.retain(|mode| mode.mode() == old_mode);
        }
        let old = Test::new(code, left.id(), right.id());
        if !modes_for(&modes, self.attempt.func().exprs(), old).contains(&old_mode) {
            return None;
        }

        let facts = Facts::about(self.attempt, pattern);
        let mut forms = Vec::new();
        let setters = self.attempt.rewrite_many(pattern, |pool, whole| {
            let mut setters = Vec::new();
            for test in old.spellings(pool, &facts) {
                for mode in modes_for(&modes, pool, test) {
                    if mode == old_mode && test.is_same(pool, old) {
                        continue;
                    }
                    let flags = pool.reg(mode, reg);
                    let set = rtx!(pool, (set flags (compare:mode {test.left} {test.right})));
                    setters.push(replaced(pool, whole, setter, set));
                    forms.push((test.code, flags));
                }
            }
            setters
        });
        let mut choices = Vec::new();
        for (setter, (code, flags)) in setters.into_iter().zip(forms) {
            let Some(rank) = self.rank(self.user, &setter) else { continue };
            let retest = |&reader| Some((reader, self.retest(reader, code, flags)?));
            let Some(readers) = readers.iter().map(retest).collect() else { continue };
            choices.push(Choice { readers, ..Choice::new(setter, rank) });
        }
        Some(choices)
    }

    /// All the insns that read the condition codes of the user, and the test that they make. There
    /// must be just one, and they must do nothing else with `flags`.
    fn readers(&self, flags: Expr<'_>) -> Option<(Vec<SsaInsnId>, Code)> {
        let (editor, reg) = (self.attempt.editor(), flags.as_reg()?);
        let user = editor.insn(self.user);
        let has_note = editor.rtl(self.user)?.find_note(RegNoteKind::Equal).is_some();
        let readers = all_users(editor, user.find_def(reg)?)?;
        let mut codes = Vec::new();
        for &reader in &readers {
            if self.join.involves(reader) {
                return None;
            }
            let pattern = pattern_of(editor, reader);
            let tests =
                pattern.walk().filter(|&part| rtx_match!(part, (comparison {flags} (const_int 0))));
            let mentions = pattern.walk().filter(|part| part.as_reg() == Some(reg)).count();
            let before = codes.len();
            codes.extend(tests.map(Expr::code));
            if mentions == 0 || codes.len() - before != mentions {
                return None;
            }
        }
        codes.dedup();
        if codes.len() != 1 || has_note {
            return None;
        }
        Some((readers.iter().map(|reader| reader.id()).collect(), codes[0]))
    }

    /// The pattern of `reader` with `code` of `flags` for its test, if the machine has that.
    fn retest(&mut self, reader: SsaInsnId, code: Code, flags: ExprId) -> Option<Pattern<'a>> {
        let pattern = self.attempt.rewrite(&self.attempt.pattern_of(reader), |pool, whole| {
            pool.rewrite(whole, &mut |pool, part| {
                let reg = pool.get(flags).as_reg()?;
                let mode = rtx_match!(pool.get(part), (comparison:mode (reg {reg}) (const_int 0)))?;
                Some(rtx!(pool, ({code}:mode flags (const_int 0))))
            })
        });
        self.rank(reader, &pattern)?;
        Some(pattern)
    }
}

/// Those of `modes` whose condition codes can answer `test`.
fn modes_for(modes: &[CompareMode], pool: &ExprPool, test: Test) -> Vec<Mode> {
    let is_against_zero = pool.get(test.right).as_int() == Some(0);
    let fitting = modes.iter().filter(|mode| mode.supports(test.code, is_against_zero));
    fitting.map(|mode| mode.mode()).collect()
}

/// `whole` with `new` in place of that very part `old`.
fn replaced(pool: &mut ExprPool, whole: ExprId, old: ExprId, new: ExprId) -> ExprId {
    pool.rewrite(whole, &mut |_, part| if part == old { Some(new) } else { None })
}

/// One pattern with all of `effects`.
pub(super) fn together(pool: &mut ExprPool, effects: &[ExprId]) -> ExprId {
    if let [only] = *effects { only } else { pool.parallel(effects) }
}

fn is_spare_clobber(effect: Expr<'_>) -> bool {
    effect.code() == Code::Clobber && !rtx_match!(effect, (clobber (mem _)))
}

/// The integer operations inside the one set of `pattern` that are always worked out.
fn separable_parts(pattern: Expr<'_>) -> Vec<(ExprId, Mode)> {
    let mut sets = pattern.effects().filter_map(Expr::as_set);
    let (Some((dest, src)), None) = (sets.next(), sets.next()) else { return Vec::new() };
    if pattern.has_side_effects() || src.code() == Code::IfThenElse && src.may_trap() {
        return Vec::new();
    }
    let address = rtx_match!(dest, (mem address));
    let parts = src.walk().skip(1).chain(address.into_iter().flat_map(Expr::walk));
    let is_operation = |part: &Expr<'_>| {
        use CodeClass::{Binary, BitField, Commutative, Unary};
        matches!(part.code().class(), Unary | Binary | Commutative | BitField)
            && part.mode().int_bits().is_some()
    };
    parts.filter(is_operation).map(|part| (part.id(), part.mode())).collect()
}
