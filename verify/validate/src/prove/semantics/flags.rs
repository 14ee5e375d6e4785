//! Comparisons, and the condition codes that carry them from insn to insn.
//!
//! A value in a CC mode has one bit for each [`Flag`]. The bits above those name the mode that set it,
//! if the machine file does not say what that mode means in another.

use std::hash::{Hash, Hasher};

use rtlssa_rtl::{Code, CodeClass, Expr, FlagsMeaning, Mode, ModeClass, View};
use rustc_hash::FxHasher;

use super::{Executor, Result, unmodelled};
use crate::prove::term::{Flag, MAX_WIDTH, Term, Terms};

const FLAGS_WIDTH: u32 = 32;
const TAG_WIDTH: u32 = FLAGS_WIDTH - Flag::COUNT;
/// Marks a mode in which `lt` and `ge` test the sign alone, and leave out the overflow.
const SIGN_ONLY_TAG: u64 = 2;

fn is_flags(expr: Expr<'_>) -> bool {
    expr.mode().class() == ModeClass::Cc || expr.code() == Code::Compare
}

/// The flags in which "below" is `truth`, and the others go along with it.
fn of_carry(terms: &mut Terms, truth: Term) -> Term {
    let (opposite, never) = (terms.not(truth), terms.truth(false));
    terms.concat(&[never, truth, opposite, truth, opposite, never])
}

/// The flags for two floats. Whatever the unknown functions give, just one of the four orders holds.
fn of_floats(terms: &mut Terms, mode: Mode, a: Term, b: Term) -> Term {
    let name = format!("less:{mode}");
    let (before, after) = (terms.apply(&name, 1, &[a, b]), terms.apply(&name, 1, &[b, a]));
    let alike = terms.apply_commutative(&format!("equal:{mode}"), 1, a, b);
    let (not_before, not_after) = (terms.not(before), terms.not(after));
    let (less, greater) = (terms.and(before, not_after), terms.and(after, not_before));
    let neither = terms.and(not_before, not_after);
    let equal = terms.and(neither, alike);
    let differs = terms.xor(before, after);
    let ordered = terms.or(differs, equal);
    let unordered = terms.not(ordered);
    // The unsigned codes test x86's carry flag.
    let below = terms.or(less, unordered);
    terms.concat(&[equal, less, greater, below, greater, unordered])
}

/// Whether `code` holds in `flags`. Integers are never unordered.
pub(super) fn test(terms: &mut Terms, code: Code, flags: Term, may_be_unordered: bool) -> Term {
    let (flag, counts_unordered, is_negated) = match code {
        Code::Eq | Code::Ne => (Flag::Equal, false, code == Code::Ne),
        Code::Lt | Code::Unge => (Flag::Less, false, code == Code::Unge),
        Code::Gt | Code::Unle => (Flag::Greater, false, code == Code::Unle),
        Code::Ltu | Code::Geu => (Flag::Below, false, code == Code::Geu),
        Code::Gtu | Code::Leu => (Flag::Above, false, code == Code::Leu),
        Code::Uneq | Code::Ltgt => (Flag::Equal, true, code == Code::Ltgt),
        Code::Unlt | Code::Ge => (Flag::Less, true, code == Code::Ge),
        Code::Ungt | Code::Le => (Flag::Greater, true, code == Code::Le),
        _ => (Flag::Unordered, false, code == Code::Ordered),
    };
    let mut truth = terms.extract(flags, flag as u32, 1);
    if counts_unordered && may_be_unordered {
        let unordered = terms.extract(flags, Flag::Unordered as u32, 1);
        truth = terms.or(truth, unordered);
    }
    if is_negated { terms.not(truth) } else { truth }
}

/// The flags for two scalars of `mode`.
pub(super) fn of_scalars(terms: &mut Terms, mode: Mode, a: Term, b: Term) -> Term {
    match mode.class() {
        ModeClass::Int | ModeClass::Void => terms.compare(a, b),
        _ => of_floats(terms, mode, a, b),
    }
}

impl<'a> Executor<'_, 'a> {
    /// The truth value of the condition `expr`.
    pub(in crate::prove) fn holds(&mut self, expr: Expr<'a>) -> Result<Term> {
        let View::Binary(code, a, b) = expr.view() else { return self.is_nonzero(expr) };
        if code.class() != CodeClass::Comparison {
            return self.is_nonzero(expr);
        }
        if !is_flags(a) {
            let flags = self.order(a, b)?;
            return Ok(test(self.terms(), code, flags, true));
        }
        let value = self.eval_as(a, FLAGS_WIDTH)?;
        // s390 tests a mask of raw condition codes in this way.
        if b.as_int() != Some(0) {
            let mask = self.eval(b, 64)?;
            let is_equal = self.terms().apply("flags in a mask", 1, &[value, mask]);
            return match code {
                Code::Eq => Ok(is_equal),
                Code::Ne => Ok(self.terms().not(is_equal)),
                _ => Err(unmodelled("a comparison of condition codes with a value")),
            };
        }

        let (machine, mode) = (self.version.machine, a.mode());
        let code = match (machine.flags_meaning(mode), code) {
            (Some(FlagsMeaning::Carry), Code::Eq) => Code::Ltu,
            (Some(FlagsMeaning::Carry), Code::Ne) => Code::Geu,
            (Some(FlagsMeaning::InvertedCarry), Code::Ltu) => Code::Geu,
            (Some(FlagsMeaning::InvertedCarry), Code::Geu) => Code::Ltu,
            _ => code,
        };
        let expected = self.tag(mode);
        let terms = self.terms();
        let tag = terms.extract(value, Flag::COUNT, TAG_WIDTH);
        let mut is_understood = terms.equal(tag, expected);
        if !matches!(code, Code::Lt | Code::Ge) && machine.flags_meaning(mode).is_some() {
            let sign_only = terms.constant(TAG_WIDTH, SIGN_ONLY_TAG.into());
            let other_kind = terms.xor(expected, sign_only);
            let is_other_kind = terms.equal(tag, other_kind);
            is_understood = terms.or(is_understood, is_other_kind);
        }
        let mut flags = terms.low(value, Flag::COUNT);
        if terms.as_constant(is_understood) != Some(1) {
            let guessed = terms.apply(&format!("flags read as {mode}"), Flag::COUNT, &[value]);
            flags = terms.choose(is_understood, flags, guessed);
        }
        let is_for_integers = machine.compare_modes.iter().any(|own| own.mode() == mode)
            && !machine.float_compare_modes.contains(&mode);
        Ok(test(terms, code, flags, !is_for_integers))
    }

    fn is_nonzero(&mut self, expr: Expr<'a>) -> Result<Term> {
        let value = self.eval(expr, 64)?;
        let is_zero = self.terms().is_zero(value);
        Ok(self.terms().not(is_zero))
    }

    /// The value of the comparison `expr`, which has `width` bits.
    pub(super) fn comparison(&mut self, expr: Expr<'a>, width: u32) -> Result<Term> {
        let truth = self.holds(expr)?;
        let (machine, mode) = (self.version.machine, expr.mode());
        let stored = match mode.class() {
            ModeClass::Void => 1,
            ModeClass::Int => machine.arithmetic.store_flag_value,
            ModeClass::Cc => {
                let terms = self.terms();
                let flags = if machine.flags_meaning(mode) == Some(FlagsMeaning::Carry) {
                    of_carry(terms, truth)
                } else {
                    let (value, zero) = (terms.resize(truth, 2, false), terms.constant(2, 0));
                    terms.compare(value, zero)
                };
                return Ok(self.as_set_in(mode, flags));
            }
            _ => {
                let stored = self.version.port.vector_truth();
                stored.ok_or_else(|| unmodelled("a comparison in a float mode"))?.into()
            }
        };
        let truth = self.terms().resize(truth, width, false);
        Ok(self.terms().scale(truth, stored as u128))
    }

    /// The value of `expr`, which is `(compare a b)`.
    pub(super) fn compare(&mut self, expr: Expr<'a>, a: Expr<'a>, b: Expr<'a>) -> Result<Term> {
        if is_flags(a) {
            return self.eval_as(a, FLAGS_WIDTH);
        }
        let mode = if expr.mode() == Mode::VOID { self.destination_mode } else { expr.mode() };
        let machine = self.version.machine;
        let mut flags = self.order(a, b)?;
        let is_against_zero = b.as_int() == Some(0);
        let is_bit_test = a.code() == Code::ZeroExtract;
        let terms = self.terms();
        // x86's `bt` puts the bit in the carry flag, and `tzcnt` sets it if its operand is zero.
        if machine.flags_meaning(mode) == Some(FlagsMeaning::Carry)
            && (is_bit_test || is_against_zero)
        {
            let code = if is_bit_test && is_against_zero { Code::Ne } else { Code::Eq };
            let carry = test(terms, code, flags, false);
            flags = of_carry(terms, carry);
        }

        // An insn that sets the flags in a weak mode, as `and` may, leaves the others as it likes.
        if let Some(own) = machine.compare_modes.iter().find(|own| own.mode() == mode)
            && !machine.float_compare_modes.contains(&mode)
        {
            let tests = [(Flag::Less, Code::Lt), (Flag::Greater, Code::Gt)];
            let unsigned_tests = [(Flag::Below, Code::Ltu), (Flag::Above, Code::Gtu)];
            let is_lost = |code| !own.supports(code, is_against_zero) && !own.supports(code, false);
            if tests.iter().chain(&unsigned_tests).any(|&(_, code)| is_lost(code)) {
                let lost = terms.apply(&format!("flags that {mode} lacks"), Flag::COUNT, &[flags]);
                for (flag, code) in tests.into_iter().chain(unsigned_tests) {
                    if is_lost(code) {
                        let bit = terms.extract(lost, flag as u32, 1);
                        flags = terms.insert(flags, flag as u32, bit);
                    }
                }
            }
        }
        Ok(self.as_set_in(mode, flags))
    }

    fn as_set_in(&mut self, mode: Mode, mut flags: Term) -> Term {
        let tag = self.tag(mode);
        let is_inverted =
            self.version.machine.flags_meaning(mode) == Some(FlagsMeaning::InvertedCarry);
        let terms = self.terms();
        if is_inverted {
            let carry = terms.constant(Flag::COUNT, 1 << Flag::Below as u32);
            flags = terms.xor(flags, carry);
        }
        terms.concat(&[flags, tag])
    }

    fn tag(&mut self, mode: Mode) -> Term {
        let machine = self.version.machine;
        let mut bits = 0;
        if machine.compares_integers(mode, Code::Lt, true)
            && !machine.compares_integers(mode, Code::Gt, true)
        {
            bits = SIGN_ONLY_TAG;
        } else if machine.flags_meaning(mode).is_none() && ![Mode::VOID, Mode::CC].contains(&mode) {
            let mut hasher = FxHasher::default();
            mode.name().hash(&mut hasher);
            bits = hasher.finish() | 1;
        }
        self.terms().constant(TAG_WIDTH, bits.into())
    }

    /// The flags for `a` and `b`, which are not condition codes.
    fn order(&mut self, a: Expr<'a>, b: Expr<'a>) -> Result<Term> {
        let mode = if a.mode() == Mode::VOID { b.mode() } else { a.mode() };
        let width = if mode == Mode::VOID { MAX_WIDTH } else { self.version.width(mode)? };
        let (a, b) = (self.eval_as(a, width)?, self.eval_as(b, width)?);
        Ok(of_scalars(self.terms(), mode, a, b))
    }
}
