//! GCC's `wi::` functions, on integers of any precision.

use super::Run;
use super::host::{Object, Value, as_int, int};
use super::numbers::{bit_count, count_in, low_bits, min_precision, sign_extended, sign_of_order};
use super::type_queries::least;
use crate::Type;
use crate::operator::Order;
use crate::term::{Arithmetic, Function, Term};

/// GCC does not allow them either.
pub(super) const MIXED_PRECISIONS: &str =
    "`wide_int`s of two precisions, which need `wi::to_widest`";

pub(super) fn wide(value: Term<'_>) -> Value<'_> {
    Value::Object(Object::Wide(value))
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

    pub(super) fn differ_in_precision(&self, a: &Value<'t>, b: &Value<'t>) -> bool {
        self.as_wide(a).zip(self.as_wide(b)).is_some_and(|(a, b)| a.bits != b.bits)
    }

    /// A value, and the count by which it is shifted.
    pub(super) fn with_count(&self, value: &Value<'t>, count: &Value<'t>) -> Option<[Term<'t>; 2]> {
        let (value, count) =
            (self.as_wide(value)?, self.as_wide(count).or_else(|| Some(as_int(count)?.0))?);
        Some([value, count_in(value.bits, count)])
    }

    pub(super) fn wide_function(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let made = self.make_wide(name, args).or_else(|| self.wide_arithmetic(name, args));
        let mixed = || {
            self.differ_in_precision(args.first()?, args.get(1)?)
                .then(|| Value::Unknown(MIXED_PRECISIONS.into()))
        };
        (made.map(wide))
            .or_else(|| self.truth(self.wide_test(name, args)?))
            .or_else(|| self.wide_number(name, args))
            .or_else(mixed)
    }

    /// The functions that give an integer of C.
    fn wide_number(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let first = || self.as_wide(args.first()?);
        match (name, with_sign(name, args)) {
            ("get_precision", _) => Some(Value::Int(first()?.bits.into())),
            ("min_precision", _) => Some(int(min_precision(first()?, is_signed(args, 1)?), false)),
            (_, Some(("cmp", is_signed))) => {
                let [a, b] = self.wide_pair(args.first()?, args.get(1)?)?;
                Some(sign_of_order(a.less(b, is_signed), a.equals(b)))
            }
            // Of a `widest_int` they would count to a precision that a term does not have.
            _ => bit_count(name, first().filter(|it| it.bits < 128 || name == "exact_log2")?),
        }
    }

    pub(super) fn wide_method(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let &[Value::Object(Object::Wide(value))] = args else { return None };
        match name {
            ".to_uhwi" => Some(int(value, false)),
            ".to_shwi" => Some(int(value, true)),
            ".get_precision" => Some(Value::Int(value.bits.into())),
            _ => None,
        }
    }

    /// What a function stores through its pointer.
    pub(super) fn wide_output(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        if name == "neg" {
            return self.as_wide(args.first()?).map(|it| int(it.equals(it.least(true)), false));
        }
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
            "sext" => shifted().map(|[value, count]| sign_extended(value, count)),
            "abs" => first().map(|value| value.is_negative().choose(-value, value)),
            "add" | "sub" | "mul" => {
                let (of, [a, b]) = (arithmetic(name)?, pair()?);
                (of != Arithmetic::Mul || a.bits < 128).then(|| a.binary(Function::Wrapping(of), b))
            }
            _ => {
                let ((name, is_signed), [a, b]) = (with_sign(name, args)?, pair()?);
                match name {
                    "min" => Some(a.less(b, is_signed).choose(a, b)),
                    "max" => Some(a.less(b, is_signed).choose(b, a)),
                    "div_trunc" => Some(a.binary(Function::Div { is_signed }, b)),
                    "mod_trunc" => Some(a.binary(Function::Rem { is_signed }, b)),
                    _ => None,
                }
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
            "fits_to_tree_p" => {
                let (value, ty) = (first()?, self.as_type(args.get(1)?)?);
                Some(
                    value
                        .resize(ty.bits, ty.is_signed)
                        .resize(value.bits, ty.is_signed)
                        .equals(value),
                )
            }
            "fits_shwi_p" | "fits_uhwi_p" => {
                let is_signed = name == "fits_shwi_p";
                first().map(|it| it.resize(64, is_signed).resize(it.bits, is_signed).equals(it))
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
