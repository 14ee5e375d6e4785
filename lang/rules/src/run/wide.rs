//! GCC's `wi::` functions, on integers of any precision.

use rtlssa_smt::{Arithmetic, Term};

use super::Run;
use super::numbers::{bit_count, count_in, low_bits, min_precision, sign_extended, sign_of_order};
use super::semantics::compare;
use super::type_queries::least;
use super::value::{Int, Object, Value, as_int, as_unsigned, as_wide_int, int, wide};
use crate::Type;
use crate::operator::Order;

/// GCC does not allow them either.
const MIXED_PRECISIONS: &str = "`wide_int`s of two precisions, which need `wi::to_widest`";

/// The width of a term that stands for a `widest_int`. GCC's own is wider, so it must not be felt.
const WIDEST: u32 = 128;
/// How many of those bits a shift may fill. The rest are room for sums.
const WIDEST_SHIFTED: u32 = 100;

/// GCC divides by one where it is asked to divide by zero.
fn quotient<'t>([a, b]: [Term<'t>; 2], is_signed: bool) -> Term<'t> {
    let quotient = a.quotient(b, is_signed);
    b.is(0).choose(a, quotient)
}

fn remainder<'t>([a, b]: [Term<'t>; 2], is_signed: bool) -> Term<'t> {
    let remainder = a.remainder(b, is_signed);
    b.is(0).choose(a.like(0), remainder)
}

fn arithmetic(name: &str) -> Option<Arithmetic> {
    match name {
        "add" => Some(Arithmetic::Add),
        "sub" => Some(Arithmetic::Sub),
        "mul" => Some(Arithmetic::Mul),
        _ => None,
    }
}

/// Whether `value`, read with the sign of `ty`, is a value of that type.
fn fits(value: Term<'_>, ty: Type) -> Term<'_> {
    value.resize(ty.bits, ty.is_signed).resize(value.bits(), ty.is_signed).equals(value)
}

/// Whether the argument at `index` is `SIGNED`.
fn is_signed(args: &[Value<'_>], index: usize) -> Option<bool> {
    Some(args.get(index)?.as_int()? == 0)
}

/// A function on two numbers, and whether it reads them as signed. `smin` and `cmpu` say so in their
/// names, and `min` and `cmp` in a third argument.
fn with_sign<'n>(name: &'n str, args: &[Value<'_>]) -> Option<(&'n str, bool)> {
    match name {
        "cmps" | "cmpu" => Some(("cmp", name == "cmps")),
        _ if name.starts_with(['s', 'u']) => Some((&name[1..], name.starts_with('s'))),
        _ => Some((name, is_signed(args, 2)?)),
    }
}

fn precision(args: &[Value<'_>], index: usize) -> Option<u32> {
    args.get(index)?.as_int()?.try_into().ok().filter(|bits| (1..WIDEST).contains(bits))
}

impl<'t> Run<'_, 't> {
    pub(super) fn as_wide(&self, value: &Value<'t>) -> Option<Term<'t>> {
        as_wide_int(value).or_else(|| Some(self.as_tree(value)?.value))
    }

    /// Two operands of one precision, which an integer of C takes from the other.
    pub(super) fn wide_pair(&self, a: &Value<'t>, b: &Value<'t>) -> Option<[Term<'t>; 2]> {
        let bits = self.as_wide(a).or(self.as_wide(b))?.bits();
        let fitted = |value| match as_int(value) {
            Some(int) => Some(int.value.resize(bits, int.is_signed)),
            None => self.as_wide(value),
        };
        let (a, b) = (fitted(a)?, fitted(b)?);
        if a.bits() == b.bits() { Some([a, b]) } else { None }
    }

    /// The operands of a division. An unsigned one would show the width of a negative `widest_int`.
    fn to_divide(&self, args: &[Value<'t>], is_signed: bool) -> Option<[Term<'t>; 2]> {
        let [a, b] = self.wide_pair(args.first()?, args.get(1)?)?;
        if a.bits() == WIDEST && !is_signed {
            self.require(!a.is_negative() & !b.is_negative())?;
        }
        Some([a, b])
    }

    /// The operands of a comparison. An integer of C is not cut to the precision of the other.
    fn to_compare(&self, args: &[Value<'t>], is_signed: bool) -> Option<[Term<'t>; 2]> {
        let (a, b) = (args.first()?, args.get(1)?);
        let pair = self.wide_pair(a, b)?;
        let bits = pair[0].bits();
        let Some(Int { value: number, .. }) = as_int(a).or(as_int(b)) else { return Some(pair) };
        if bits >= 64 || number.resize(bits, true).resize(64, true) == number {
            return Some(pair);
        }
        if is_signed {
            let whole =
                |value, cut: Term<'t>| as_int(value).map_or(cut.resize(64, true), |int| int.value);
            return Some([whole(a, pair[0]), whole(b, pair[1])]);
        }
        // For a greater one, the answer depends on how GCC itself was optimised.
        self.require(number.less(number.like(1 << bits), true))?;
        Some(pair)
    }

    /// `wi::eq_p`. Only a value that still lies in its tree is compared by its low bits alone.
    fn are_equal_wides(&self, args: &[Value<'t>]) -> Option<Term<'t>> {
        let is_of_tree =
            |value| matches!(value, &Value::Object(Object::WideOfTree(_) | Object::Tree(_)));
        let [a, b] = if args.iter().any(is_of_tree) {
            self.wide_pair(args.first()?, args.get(1)?)?
        } else {
            self.to_compare(args, true)?
        };
        Some(a.equals(b))
    }

    fn differ_in_precision(&self, a: &Value<'t>, b: &Value<'t>) -> bool {
        self.as_wide(a).zip(self.as_wide(b)).is_some_and(|(a, b)| a.bits() != b.bits())
    }

    /// A value, and the count by which it is shifted.
    fn with_count(&self, value: &Value<'t>, count: &Value<'t>) -> Option<[Term<'t>; 2]> {
        let value = self.as_wide(value)?;
        let count = self.as_wide(count).or_else(|| Some(as_int(count)?.value))?;
        Some([value, count_in(value.bits(), count)])
    }

    pub(super) fn wide_function(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        if let ("to_wide", [tree]) = (name, args) {
            return Some(Value::Object(Object::WideOfTree(self.as_tree(tree)?.value)));
        }
        if let Some(made) = self.make_wide(name, args).or_else(|| self.wide_arithmetic(name, args))
        {
            return Some(wide(made));
        }
        if let Some(test) = self.wide_test(name, args)
            && let Some(truth) = self.truth(test)
        {
            return Some(truth);
        }
        if let Some(number) = self.wide_number(name, args) {
            return Some(number);
        }
        if self.differ_in_precision(args.first()?, args.get(1)?) {
            return Some(Value::Unknown(MIXED_PRECISIONS.into()));
        }
        None
    }

    /// The functions that give an integer of C.
    fn wide_number(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let first = || self.as_wide(args.first()?);
        match (name, with_sign(name, args)) {
            ("get_precision", _) if first()?.bits() < WIDEST => {
                Some(Value::Int(first()?.bits().into()))
            }
            ("min_precision", _) => {
                let value = first()?;
                let is_signed = is_signed(args, 1)?;
                if value.bits() == WIDEST && !is_signed {
                    self.require(!value.is_negative())?;
                }
                Some(int(min_precision(value, is_signed), false))
            }
            (_, Some(("cmp", is_signed))) => {
                let [a, b] = self.to_compare(args, is_signed)?;
                Some(sign_of_order(a.less(b, is_signed), a.equals(b)))
            }
            // Of a `widest_int` they would count to a precision that a term does not have.
            _ if first()?.bits() >= WIDEST && name != "exact_log2" => None,
            _ => bit_count(name, first()?),
        }
    }

    pub(super) fn wide_method(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let [value] = args else { return None };
        let value = as_wide_int(value)?;
        match name {
            ".to_uhwi" => Some(int(value, false)),
            ".to_shwi" => Some(int(value, true)),
            ".get_precision" if value.bits() < WIDEST => Some(Value::Int(value.bits().into())),
            _ => None,
        }
    }

    /// What a function stores through its pointer.
    pub(super) fn wide_output(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        if name == "neg" {
            return self
                .as_wide(args.first()?)
                .map(|value| int(value.equals(value.least(true)), false));
        }
        let [a, b] = self.wide_pair(args.first()?, args.get(1)?)?;
        let is_signed = is_signed(args, 2)?;
        if name == "multiple_of_p" {
            // Nothing is stored if the answer is no.
            let operands = self.to_divide(args, is_signed)?;
            self.require(remainder(operands, is_signed).is(0))?;
            return Some(wide(quotient(operands, is_signed)));
        }
        if a.bits() == WIDEST {
            return None;
        }
        // A `wi::overflow_type` is -1 for too low, 1 for too high, and 2 if GCC does not say which.
        let kind = |kind| Term::constant(8, kind);
        let of = arithmetic(name)?;
        let overflow = match of {
            Arithmetic::Mul => kind(2),
            _ if is_signed => a.is_negative().choose(kind(-1), kind(1)),
            Arithmetic::Add => kind(1),
            Arithmetic::Sub => kind(-1),
        };
        Some(int(a.overflows(of, b, is_signed).choose(overflow, kind(0)), true))
    }

    fn make_wide(&self, name: &str, args: &[Value<'t>]) -> Option<Term<'t>> {
        let number = |index| as_unsigned(args.get(index)?);
        let ty = || {
            self.as_type(args.first()?)
                .or_else(|| Some(Type::new(precision(args, 0)?, is_signed(args, 1)?)))
        };
        let negated_if = |index: usize, mask: Term<'t>| {
            Some(if args[index].as_int()? == 0 { mask } else { !mask })
        };
        Some(match name {
            "to_wide" => {
                let tree = self.as_tree(args.first()?)?;
                tree.value.resize(precision(args, 1)?, tree.ty.is_signed)
            }
            "to_widest" | "to_offset" => self.as_tree(args.first()?)?.widest(),
            "from" => self.as_wide(args.first()?)?.resize(precision(args, 1)?, is_signed(args, 2)?),
            "uhwi" | "shwi" => {
                as_int(args.first()?)?.value.resize(precision(args, 1)?, name == "shwi")
            }
            "zero" => Term::constant(precision(args, 0)?, 0),
            "one" => Term::constant(precision(args, 0)?, 1),
            "minus_one" => Term::constant(precision(args, 0)?, -1),
            "min_value" => least(ty()?),
            "max_value" => !least(ty()?),
            "mask" => {
                let bits = precision(args, 2)?;
                negated_if(1, low_bits(bits, number(0)?))?
            }
            "shifted_mask" => {
                let bits = precision(args, 3)?;
                negated_if(2, low_bits(bits, number(1)?) << count_in(bits, number(0)?))?
            }
            "set_bit_in_zero" => {
                let bits = precision(args, 1)?;
                Term::constant(bits, 1) << count_in(bits, number(0)?)
            }
            _ => return None,
        })
    }

    fn wide_arithmetic(&self, name: &str, args: &[Value<'t>]) -> Option<Term<'t>> {
        let first = || self.as_wide(args.first()?);
        let shifted = || self.with_count(args.first()?, args.get(1)?);
        let pair = || self.wide_pair(args.first()?, args.get(1)?);
        match name {
            "neg" => Some(-first()?),
            "bit_not" => Some(!first()?),
            "bit_and" => pair().map(|[a, b]| a & b),
            "bit_or" => pair().map(|[a, b]| a | b),
            "bit_xor" => pair().map(|[a, b]| a ^ b),
            "bit_and_not" => pair().map(|[a, b]| a & !b),
            "bit_or_not" => pair().map(|[a, b]| a | !b),
            "lshift" => {
                let [value, count] = shifted()?;
                let result = value << count;
                if value.bits() == WIDEST {
                    let kept = result.resize(WIDEST_SHIFTED, true).resize(WIDEST, true);
                    self.require(kept.shift_right(count, true).equals(value))?;
                }
                Some(result)
            }
            "lrshift" | "arshift" | "rshift" => {
                let [value, count] = shifted()?;
                let is_signed =
                    if name == "rshift" { is_signed(args, 2)? } else { name == "arshift" };
                if value.bits() == WIDEST && !is_signed {
                    self.require(!value.is_negative())?;
                }
                Some(value.shift_right(count, is_signed))
            }
            "zext" => {
                let value = first()?;
                let count = as_unsigned(args.get(1)?)?;
                if value.bits() == WIDEST {
                    self.require(count.less(count.like(WIDEST_SHIFTED.into()), false))?;
                }
                Some(value & low_bits(value.bits(), count))
            }
            "sext" => Some(sign_extended(first()?, as_unsigned(args.get(1)?)?)),
            "abs" => first().map(|value| value.is_negative().choose(-value, value)),
            "add" | "sub" | "mul" => {
                let of = arithmetic(name)?;
                let [a, b] = pair()?;
                // The product of two `widest_int`s may need more bits than a term has.
                if of == Arithmetic::Mul && a.bits() >= WIDEST {
                    return None;
                }
                Some(a.wrapping(of, b))
            }
            _ => {
                let (name, is_signed) = with_sign(name, args)?;
                let [a, b] = pair()?;
                match name {
                    "min" => Some(a.less(b, is_signed).choose(a, b)),
                    "max" => Some(a.less(b, is_signed).choose(b, a)),
                    "div_trunc" => Some(quotient(self.to_divide(args, is_signed)?, is_signed)),
                    "mod_trunc" => Some(remainder(self.to_divide(args, is_signed)?, is_signed)),
                    _ => None,
                }
            }
        }
    }

    fn wide_test(&self, name: &str, args: &[Value<'t>]) -> Option<Term<'t>> {
        let first = || self.as_wide(args.first()?);
        match name {
            "eq_p" => self.are_equal_wides(args),
            "ne_p" => Some(!self.are_equal_wides(args)?),
            "neg_p" => {
                Some(first()?.is_negative() & (args.len() == 1 || is_signed(args, 1)?).into())
            }
            "fits_to_tree_p" => {
                let value = first()?;
                Some(fits(value, self.as_type(args.get(1)?)?))
            }
            "fits_shwi_p" | "fits_uhwi_p" => {
                Some(fits(first()?, Type::new(64, name == "fits_shwi_p")))
            }
            "only_sign_bit_p" => {
                let value = first()?;
                let bits = if args.len() == 1 { value.bits() } else { precision(args, 1)? };
                if bits > value.bits() {
                    // GCC counts the trailing zeros, of which zero has as many as it has bits.
                    return Some(value.is(0) & (bits == value.bits() + 1).into());
                }
                let low = value.resize(bits, true);
                Some(low.equals(low.least(true)))
            }
            "multiple_of_p" => {
                let is_signed = is_signed(args, 2)?;
                Some(remainder(self.to_divide(args, is_signed)?, is_signed).is(0))
            }
            _ => {
                // `lt_p`, `lts_p`, `ltu_p`, `le_p` and so on.
                let (order, suffix) = name.split_at_checked(2)?;
                let order = match order {
                    "lt" => Order::Less,
                    "le" => Order::AtMost,
                    "gt" => Order::Greater,
                    "ge" => Order::AtLeast,
                    _ => return None,
                };
                let is_signed = match suffix {
                    "_p" => is_signed(args, 2)?,
                    "s_p" => true,
                    "u_p" => false,
                    _ => return None,
                };
                let [a, b] = self.to_compare(args, is_signed)?;
                Some(compare(a, order, b, is_signed))
            }
        }
    }
}
