//! GCC's functions that make integer constants, and that read them.

use rtlssa_smt::Term;

use super::numbers::{exact_log2, floor_log2, low_bits, min_precision, sign_of_order};
use super::type_queries::least;
use super::value::{Object, Value, as_int, as_operator, as_unsigned, int};
use super::{Origin, Run, Tree};
use crate::operator::{Conversion, Op, Rounding};
use crate::{Semantics, Type};

impl<'t> Run<'_, 't> {
    pub(super) fn constant(&self, ty: Type, value: Term<'t>) -> Value<'t> {
        self.object(Tree::leaf(ty, value, Term::TRUE, Origin::Constant))
    }

    fn object(&self, tree: Tree<'t>) -> Value<'t> {
        Value::Object(Object::Tree(self.add(tree)))
    }

    pub(super) fn constant_function(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        self.make_constant(name, args)
            .or_else(|| self.read_constant(name, args))
            .or_else(|| self.number_function(name, args))
    }

    fn make_constant(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let ty = |index| self.as_type(args.get(index)?);
        let tree = |index| self.as_tree(args.get(index)?);
        let small = |value| Some(self.constant(ty(0)?, Term::constant(ty(0)?.bits, value)));
        let is_tree = |value: &Value<'t>| *value != Value::Int(0);
        let op = || as_operator(args.first()?)?.op();
        match name {
            "build_zero_cst" => small(0),
            "build_one_cst" | "build_each_one_cst" => small(1),
            "build_minus_one_cst" | "build_all_ones_cst" => small(-1),
            "build_int_cst" | "build_int_cstu" | "build_int_cst_type" | "wide_int_to_tree" => {
                let given = as_int(args.get(1)?);
                let value = match given {
                    Some(int) => int.value,
                    None => self.as_wide(&args[1])?,
                };
                if name == "wide_int_to_tree" && given.is_some() && ty(0)?.bits > 32 {
                    // An `int` is extended by the sign of the tree's type, and a `long` is not.
                    let is_signed = ty(0)?.is_signed;
                    let extended = |is_signed| value.resize(32, false).resize(64, is_signed);
                    self.require(
                        extended(is_signed).equals(value) | !extended(!is_signed).equals(value),
                    )?;
                }
                Some(self.constant(ty(0)?, value.resize(ty(0)?.bits, ty(0)?.is_signed)))
            }
            "force_fit_type" => {
                let ty = ty(0)?;
                let exact = self.as_wide(args.get(1)?)?;
                let value = exact.resize(ty.bits, ty.is_signed);
                let is_cut = !value.resize(exact.bits(), ty.is_signed).equals(exact);
                // A cut counts as an overflow always (-1), never (0) or in a signed type (1).
                let overflowable = args.get(2)?.as_int()?;
                let cut_counts = overflowable < 0 || overflowable > 0 && ty.is_signed;
                let overflowed = !as_int(args.get(3)?)?.value.is(0) | is_cut & cut_counts.into();
                Some(self.object(Tree {
                    overflowed,
                    ..Tree::leaf(ty, value, Term::TRUE, Origin::Constant)
                }))
            }
            "constant_boolean_node" => Some(
                self.constant(ty(1)?, (!as_int(&args[0])?.value.is(0)).resize(ty(1)?.bits, false)),
            ),
            "build_low_bits_mask" => {
                Some(self.constant(ty(0)?, low_bits(ty(0)?.bits, as_unsigned(args.get(1)?)?)))
            }
            "build_uniform_cst" if ty(0)? == tree(1)?.ty => Some(args[1].clone()),
            "lower_bound_in_type" | "upper_bound_in_type" => {
                let (outer, inner) = (ty(0)?, ty(1)?);
                if outer.bits <= inner.bits || !outer.is_signed && inner.is_signed {
                    return None;
                }
                let bound = if name.starts_with("lower") { least(inner) } else { !least(inner) };
                Some(self.constant(outer, bound.resize(outer.bits, inner.is_signed)))
            }
            "drop_tree_overflow" => Some(self.object(Tree { overflowed: Term::FALSE, ..tree(0)? })),
            // These make an expression where they cannot make a constant.
            "fold_convert" => {
                self.fold(Op::Convert(Conversion::Any), ty(0)?, &[&tree(1)?]).filter(is_tree)
            }
            "fold_build1" | "fold_unary" => self.fold(op()?, ty(1)?, &[&tree(2)?]).filter(is_tree),
            "fold_build2" | "fold_binary" if op()?.is_comparison() || ty(1)? == ty(2)? => {
                self.fold(op()?, ty(1)?, &[&tree(2)?, &tree(3)?]).filter(is_tree)
            }
            "const_unop" => self.fold(op()?, ty(1)?, &[&tree(2)?]),
            "const_binop" | "int_const_binop"
                if matches!(op()?, Op::Truth(_) | Op::ShortCircuit(_)) =>
            {
                Some(Value::Int(0))
            }
            // Arithmetic is done in the type of the first operand, whichever type is asked for.
            "const_binop" => {
                let ty = if op()?.is_comparison() { ty(1)? } else { ty(2)? };
                self.fold(op()?, ty, &[&tree(2)?, &tree(3)?])
            }
            "int_const_binop" if op()?.is_comparison() => Some(Value::Int(0)),
            "int_const_binop" if args.len() == 3 => {
                self.fold(op()?, ty(1)?, &[&tree(1)?, &tree(2)?])
            }
            _ => None,
        }
    }

    /// The constant that an operation on constants gives, or else the null pointer. It may overflow.
    fn fold(&self, op: Op, ty: Type, operands: &[&Tree<'t>]) -> Option<Value<'t>> {
        let fitted = operands.get(1).and_then(|second| fitted_constant(op, operands[0], second));
        let operands = match &fitted {
            Some(second) => &[operands[0], second][..],
            None => operands,
        };
        let last = operands.last()?;
        let bits = operands[0].ty.bits;
        let result_fits = op.is_comparison() || matches!(op, Op::Convert(_)) || bits == ty.bits;
        let operands_fit = op.is_shift() || bits == last.ty.bits;
        if op.arity() != operands.len() || !result_fits || !operands_fit {
            return None;
        }
        // More is folded than is defined: a shift by any count that is not negative in the precision
        // of what is shifted, and an `exact_div` that leaves a remainder.
        let (tree, is_folded) = match op {
            Op::ShiftLeft | Op::ShiftRight(_) => {
                let value = last.value.resize(bits, last.ty.is_signed);
                let count = Tree { ty: operands[0].ty, value, ..**last };
                (self.apply(op, ty, &[operands[0], &count]), !value.is_negative())
            }
            Op::Div(Rounding::Exact, sign) => {
                (self.apply(Op::Div(Rounding::ToZero, sign), ty, operands), !last.value.is(0))
            }
            Op::Div(..) | Op::Mod(..) | Op::LeadingZeros | Op::TrailingZeros => {
                (self.apply(op, ty, operands), !last.value.is(0))
            }
            _ => (self.apply(op, ty, operands), Term::TRUE),
        };
        let overflowed = match op {
            Op::Convert(Conversion::View) => Term::FALSE,
            Op::Convert(_) if ty.is_signed => tree.overflowed | !tree.has_value_of(operands[0]),
            _ if op.is_comparison() => Term::FALSE,
            _ => tree.overflowed,
        };
        let folded =
            Tree { overflowed, ..Tree::leaf(ty, tree.value, Term::TRUE, Origin::Constant) };
        Some(if self.decide(tree.is_constant & is_folded)? {
            self.object(folded)
        } else {
            Value::Int(0)
        })
    }

    fn read_constant(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let tree @ Tree { ty, value, is_constant, .. } = self.as_tree(args.first()?)?;
        let other = || self.as_tree(args.get(1)?);
        let less = |a: Tree<'t>, b: Tree<'t>| {
            if a.ty == b.ty {
                a.value.less(b.value, a.ty.is_signed)
            } else {
                a.widest().less(b.widest(), true)
            }
        };
        let sign = |is_below, is_equal| Some(sign_of_order(is_below, is_equal));
        let fits = |to: Type| {
            let converted = Tree { ty: to, value: value.resize(to.bits, ty.is_signed), ..tree };
            is_constant & converted.has_value_of(&tree)
        };
        // GCC aborts if the value does not fit.
        if self.semantics == Semantics::Tree && matches!(name, "tree_to_uhwi" | "tree_to_shwi") {
            self.require(fits(Type::new(64, name == "tree_to_shwi")))?;
        }
        self.truth(match name {
            "TREE_INT_CST_LOW" | "tree_to_uhwi" => {
                return Some(int(value.resize(64, ty.is_signed), false));
            }
            "tree_to_shwi" => return Some(int(value.resize(64, ty.is_signed), true)),
            "INTVAL" | "int_cst_value" => return Some(int(value.resize(64, true), true)),
            "UINTVAL" => return Some(int(value.resize(64, true), false)),
            "tree_floor_log2" => return Some(int(floor_log2(value), true)),
            "tree_int_cst_min_precision" => {
                // The sign is that of the type that is to hold it, and zero takes one bit.
                let is_negative = value.is_negative() & ty.is_signed.into();
                let magnitude = min_precision(is_negative.choose(!value, value), false);
                let bits = magnitude + magnitude.like((args.get(1)?.as_int()? == 0).into());
                return Some(int(magnitude.is(0).choose(bits.like(1), bits), false));
            }
            "compare_tree_int" => {
                let other = as_int(args.get(1)?)?.value.resize(128, false);
                return sign(tree.widest().less(other, true), tree.widest().equals(other));
            }
            "tree_log2" => return Some(int(exact_log2(value), true)),
            "tree_int_cst_sgn" => {
                return sign(value.is_negative() & ty.is_signed.into(), value.is(0));
            }
            "tree_int_cst_compare" => {
                return sign(less(tree, other()?), tree.has_value_of(&other()?));
            }
            "TREE_OVERFLOW" | "TREE_OVERFLOW_P" => tree.overflowed,
            "tree_fits_uhwi_p" => is_constant & !(value.is_negative() & ty.is_signed.into()),
            "tree_fits_shwi_p" => fits(Type::new(64, true)),
            "int_fits_type_p" => fits(self.as_type(args.get(1)?)?),
            "tree_int_cst_equal" => {
                is_constant & other()?.is_constant & tree.has_value_of(&other()?)
            }
            "tree_int_cst_lt" => less(tree, other()?),
            "tree_int_cst_le" => !less(other()?, tree),
            "tree_int_cst_sign_bit" => value.is_negative(),
            "may_negate_without_overflow_p" => {
                !value.equals(value.least(true)) & ty.is_signed.into()
            }
            "sign_bit_p" => {
                let other = other()?;
                if other.ty.bits != ty.bits {
                    return None;
                }
                other.is_constant & !other.overflowed & other.value.equals(value.least(true))
            }
            _ => return None,
        })
    }
}

/// GCC folds arithmetic on two constants of different widths, such as the counts of two shifts, in the
/// type of the first. This is the second in that type, if that is the case.
pub(super) fn fitted_constant<'t>(op: Op, first: &Tree<'t>, second: &Tree<'t>) -> Option<Tree<'t>> {
    let is_arithmetic = op.arity() == 2 && !op.is_shift() && !op.is_comparison();
    let are_constants = first.is_constant & second.is_constant == Term::TRUE;
    if !is_arithmetic || !are_constants || first.ty.bits == second.ty.bits {
        return None;
    }
    Some(Tree {
        ty: first.ty,
        value: second.value.resize(first.ty.bits, second.ty.is_signed),
        origin: Origin::Constant,
        ..*second
    })
}
