//! GCC's `wi::` functions, on integers of any precision.

use super::Run;
use super::host::{Object, Value, as_int, int};
use super::type_queries::least;
use crate::Type;
use crate::operator::Order;
use crate::term::{Arithmetic, Function, Term};

pub(super) fn wide(value: Term<'_>) -> Value<'_> {
    Value::Object(Object::Wide(value))
}

/// An unsigned count, as a value of `bits`. One that is too large becomes a count that still is.
fn count_in(bits: u32, count: Term<'_>) -> Term<'_> {
    let count = count.resize(count.bits.max(8), false);
    let is_small = count.less(count.like(bits.into()), false);
    is_small.choose(count.resize(bits, false), Term::constant(bits, bits.into()))
}

/// A value of `bits` with its lowest `count` set.
pub(super) fn low_bits(bits: u32, count: Term<'_>) -> Term<'_> {
    !(Term::constant(bits, -1) << count_in(bits, count))
}

/// It is -1 unless `value` is a power of two.
pub(super) fn exact_log2(value: Term<'_>) -> Term<'_> {
    value.is_power_of_two().choose(value.trailing_zeros(), Term::constant(64, -1))
}

fn arithmetic(name: &str) -> Option<Arithmetic> {
    [("add", Arithmetic::Add), ("sub", Arithmetic::Sub), ("mul", Arithmetic::Mul)]
        .into_iter()
        .find(|it| it.0 == name)
        .map(|it| it.1)
}

/// Whether the argument at `index` is `SIGNED`.
fn is_signed(args: &[Value<'_>], index: usize) -> Option<bool> {
    Some(args.get(index)?.as_int()? == 0)
}

fn precision(args: &[Value<'_>], index: usize) -> Option<u32> {
    args.get(index)?.as_int()?.try_into().ok().filter(|bits| (1..128).contains(bits))
}

impl<'t> Run<'_, 't> {
    pub(super) fn as_wide(&self, value: &Value<'t>) -> Option<Term<'t>> {
        if let Value::Object(Object::Wide(term)) = value {
            Some(*term)
        } else {
            Some(self.as_tree(value)?.value)
        }
    }

    /// Two operands of one precision, which an integer of C takes from the other.
    pub(super) fn wide_pair(&self, a: &Value<'t>, b: &Value<'t>) -> Option<[Term<'t>; 2]> {
        let bits = self.as_wide(a).or(self.as_wide(b))?.bits;
        let fitted = |value| {
            self.as_wide(value)
                .or_else(|| as_int(value).map(|(term, is_signed)| term.resize(bits, is_signed)))
        };
        Some([fitted(a)?, fitted(b)?]).filter(|pair| pair[0].bits == pair[1].bits)
    }

    /// A value, and the count by which it is shifted.
    pub(super) fn with_count(&self, value: &Value<'t>, count: &Value<'t>) -> Option<[Term<'t>; 2]> {
        let (value, count) =
            (self.as_wide(value)?, self.as_wide(count).or_else(|| Some(as_int(count)?.0))?);
        Some([value, count_in(value.bits, count)])
    }

    pub(super) fn wide_function(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let made = self.make_wide(name, args).or_else(|| self.wide_arithmetic(name, args));
        made.map(wide).or_else(|| self.truth(self.wide_test(name, args)?)).or_else(|| {
            let value = self.as_wide(args.first()?)?;
            let count = match name {
                "clz" => value.leading_zeros(),
                "ctz" => value.trailing_zeros(),
                "popcount" => value.popcount(),
                "exact_log2" => exact_log2(value),
                "floor_log2" => {
                    Term::constant(64, i128::from(value.bits) - 1) - value.leading_zeros()
                }
                _ => return None,
            };
            Some(int(count, true))
        })
    }

    /// What a function stores through its pointer.
    pub(super) fn wide_output(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let ([a, b], is_signed) =
            (self.wide_pair(args.first()?, args.get(1)?)?, is_signed(args, 2)?);
        match name {
            "multiple_of_p" => Some(wide(a.binary(Function::Div { is_signed }, b))),
            _ => Some(int(
                a.overflows(arithmetic(name).filter(|_| a.bits < 128)?, b, is_signed),
                false,
            )),
        }
    }

    fn make_wide(&self, name: &str, args: &[Value<'t>]) -> Option<Term<'t>> {
        let number = |index| Some(as_int(args.get(index)?)?.0);
        let ty = || {
            self.as_type(args.first()?)
                .or_else(|| Some(Type::new(precision(args, 0)?, is_signed(args, 1)?)))
        };
        let negated_if = |index: usize, mask: Term<'t>| {
            Some(if args[index].as_int()? == 0 { mask } else { !mask })
        };
        Some(match name {
            "to_wide" => self.as_tree(args.first()?).and_then(|tree| match args.len() {
                1 => Some(tree.value),
                _ => Some(tree.value.resize(precision(args, 1)?, tree.ty.is_signed)),
            })?,
            "to_widest" | "to_offset" => self.as_tree(args.first()?)?.widest(),
            "from" => self.as_wide(args.first()?)?.resize(precision(args, 1)?, is_signed(args, 2)?),
            "uhwi" | "shwi" => number(0)?.resize(precision(args, 1)?, name == "shwi"),
            "zero" => Term::constant(precision(args, 0)?, 0),
            "one" => Term::constant(precision(args, 0)?, 1),
            "minus_one" => Term::constant(precision(args, 0)?, -1),
            "min_value" => least(ty()?),
            "max_value" => !least(ty()?),
            "mask" => {
                precision(args, 2).and_then(|bits| negated_if(1, low_bits(bits, number(0)?)))?
            }
            "shifted_mask" => precision(args, 3).and_then(|bits| {
                negated_if(2, low_bits(bits, number(1)?) << count_in(bits, number(0)?))
            })?,
            "set_bit_in_zero" => precision(args, 1)
                .and_then(|bits| Some(Term::constant(bits, 1) << count_in(bits, number(0)?)))?,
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
            "lshift" => shifted().map(|[value, count]| value << count),
            "lrshift" | "arshift" => {
                shifted().map(|[value, count]| value.shift_right(count, name == "arshift"))
            }
            "rshift" => shifted()
                .zip(is_signed(args, 2))
                .map(|([value, count], sign)| value.shift_right(count, sign)),
            "zext" => shifted().map(|[value, count]| value & low_bits(value.bits, count)),
            "sdiv_trunc" | "udiv_trunc" => {
                pair().map(|[a, b]| a.binary(Function::Div { is_signed: name == "sdiv_trunc" }, b))
            }
            _ => {
                let (of, [a, b]) = (arithmetic(name)?, pair()?);
                (of != Arithmetic::Mul || a.bits < 128).then(|| a.binary(Function::Wrapping(of), b))
            }
        }
    }

    fn wide_test(&self, name: &str, args: &[Value<'t>]) -> Option<Term<'t>> {
        let first = || self.as_wide(args.first()?);
        let pair = || self.wide_pair(args.first()?, args.get(1)?);
        match name {
            "eq_p" => pair().map(|[a, b]| a.equals(b)),
            "ne_p" => pair().map(|[a, b]| !a.equals(b)),
            "neg_p" => {
                Some(first()?.is_negative() & (args.len() == 1 || is_signed(args, 1)?).into())
            }
            "only_sign_bit_p" => {
                let low = first()?.resize(
                    if args.len() == 1 { first()?.bits } else { precision(args, 1)? },
                    true,
                );
                Some(low.equals(low.least(true)))
            }
            "multiple_of_p" => pair()
                .zip(is_signed(args, 2))
                .map(|([a, b], is_signed)| a.binary(Function::Rem { is_signed }, b).is(0)),
            _ => {
                let orders = [
                    ("lt", Order::Less),
                    ("le", Order::AtMost),
                    ("gt", Order::Greater),
                    ("ge", Order::AtLeast),
                ];
                let (order, sign) =
                    orders.into_iter().find_map(|it| Some((it.1, name.strip_prefix(it.0)?)))?;
                let is_signed = if sign == "_p" {
                    is_signed(args, 2)?
                } else {
                    ["u_p", "s_p"].iter().position(|it| *it == sign)? == 1
                };
                pair().map(|[a, b]| a.compare(order, b, is_signed))
            }
        }
    }
}
