//! GCC's macros and functions on types and modes.

use rtlssa_smt::Term;

use super::Run;
use super::value::{Object, Value, as_int};
use crate::Type;
use crate::predicate::is_never_of_integers;
use crate::types::WIDTHS;

/// The name by which a world is asked for `-ftrapv`.
pub(crate) const TRAPV: &str = "flag_trapv";

impl<'t> Run<'_, 't> {
    pub(super) fn type_query(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let ty = |index| self.as_type(args.get(index)?);
        let of_type = |ty| Value::Object(Object::Type(ty));
        let word = |word| Value::Object(Object::Word(word));
        let bits = || {
            if let Value::Object(Object::Mode(bits)) = args.first()? { Some(*bits) } else { None }
        };
        let wraps = || Some(!ty(0)?.is_signed || self.wraps());
        Some(match name {
            "TREE_TYPE" => of_type(self.as_tree(args.first()?)?.ty),
            "TYPE_PRECISION" | "element_precision" => Value::Int(ty(0)?.bits.into()),
            "TYPE_UNSIGNED" | "TYPE_SIGN" => (!ty(0)?.is_signed).into(),
            "INTEGRAL_TYPE_P" | "ANY_INTEGRAL_TYPE_P" if ty(0).is_some() => true.into(),
            "TYPE_OVERFLOW_WRAPS" => wraps()?.into(),
            "TYPE_OVERFLOW_UNDEFINED" => (!wraps()? && !self.traps()?).into(),
            "TYPE_OVERFLOW_TRAPS" => (!wraps()? && self.traps()?).into(),
            "TYPE_OVERFLOW_SANITIZED" => {
                (!wraps()? && self.decide(self.world.option(name, 1))?).into()
            }
            "TYPE_MAIN_VARIANT" => of_type(ty(0)?),
            "TYPE_MODE" | "SCALAR_TYPE_MODE" | "SCALAR_INT_TYPE_MODE" | "element_mode" => {
                Value::Object(Object::Mode(ty(0)?.bits.max(8)))
            }
            "TYPE_SIZE" => {
                self.constant(Type::new(64, false), Term::constant(64, ty(0)?.bits.max(8).into()))
            }
            "TYPE_MIN_VALUE" => self.constant(ty(0)?, least(ty(0)?)),
            "TYPE_MAX_VALUE" => self.constant(ty(0)?, !least(ty(0)?)),
            "GET_MODE_PRECISION" | "GET_MODE_BITSIZE" => Value::Int(bits()?.into()),
            "GET_MODE_SIZE" => Value::Int((bits()? / 8).into()),
            "GET_MODE_MASK" => Value::Unsigned(u64::MAX >> (64 - bits()?)),
            "GET_MODE_CLASS" if bits().is_some() => word("MODE_INT"),
            "TREE_CODE" => match self.as_tree(args.first()?) {
                Some(tree) => {
                    word(if self.decide(tree.is_constant)? { "INTEGER_CST" } else { "SSA_NAME" })
                }
                None => word(if ty(0)? == Type::BOOL { "BOOLEAN_TYPE" } else { "INTEGER_TYPE" }),
            },
            "types_match" | "useless_type_conversion_p" | "types_compatible_p" => {
                (ty(0)? == ty(1)?).into()
            }
            "tree_nop_conversion_p" => (ty(0)?.bits == ty(1)?.bits).into(),
            "type_has_mode_precision_p" => (ty(0)?.bits > 1).into(),
            "truth_type_for" if ty(0).is_some() => of_type(Type::BOOL),
            "unsigned_type_for" => of_type(Type::new(ty(0)?.bits, false)),
            "signed_type_for" => of_type(Type::new(ty(0)?.bits, true)),
            "signed_or_unsigned_type_for" => {
                of_type(Type::new(ty(1)?.bits, args[0].as_int()? == 0))
            }
            "build_nonstandard_integer_type" => {
                of_type(Type::new(self.usual_width(args.first()?)?, args.get(1)?.as_int()? == 0))
            }
            _ if is_never_of_integers(name) && (ty(0).is_some() || bits().is_some()) => {
                false.into()
            }
            _ => return None,
        })
    }

    /// Whether `-ftrapv` is on. A rule may drop such a trap, as GCC's do, but may not add one.
    pub(super) fn traps(&self) -> Option<bool> {
        Some(!self.wraps() && self.decide(self.world.option(TRAPV, 1))?)
    }

    /// Which of the widths that are proved `value` is.
    pub(super) fn usual_width(&self, value: &Value<'t>) -> Option<u32> {
        let value = as_int(value)?.value;
        WIDTHS.into_iter().find(|&bits| self.decide(value.is(bits.into())) == Some(true))
    }
}

pub(super) fn least<'t>(ty: Type) -> Term<'t> {
    Term::constant(ty.bits, 0).least(ty.is_signed)
}
