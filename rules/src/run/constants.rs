//! GCC's functions that make integer constants, and that read them.

use super::host::{Object, Value, as_int, int};
use super::type_queries::least;
use super::wide::{exact_log2, low_bits};
use super::{Origin, Run, Tree};
use crate::Type;
use crate::operator::{Conversion, Meaning, Op, Operator};
use crate::term::Term;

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
            .or_else(|| on_numbers(name, args))
    }

    fn make_constant(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let ty = |index| self.as_type(args.get(index)?);
        let tree = |index| self.as_tree(args.get(index)?);
        let small = |value| Some(self.constant(ty(0)?, Term::constant(ty(0)?.bits, value)));
        let op = || operator(args.first()?)?.op();
        match name {
            "build_zero_cst" => small(0),
            "build_one_cst" | "build_each_one_cst" => small(1),
            "build_minus_one_cst" | "build_all_ones_cst" => small(-1),
            "build_int_cst" | "build_int_cstu" | "build_int_cst_type" | "wide_int_to_tree"
            | "force_fit_type" => {
                let value =
                    as_int(args.get(1)?).map(|it| it.0).or_else(|| self.as_wide(&args[1]))?;
                Some(self.constant(ty(0)?, value.resize(ty(0)?.bits, ty(0)?.is_signed)))
            }
            "constant_boolean_node" => {
                Some(self.constant(ty(1)?, (!as_int(&args[0])?.0.is(0)).resize(ty(1)?.bits, false)))
            }
            "build_low_bits_mask" => {
                Some(self.constant(ty(0)?, low_bits(ty(0)?.bits, as_int(args.get(1)?)?.0)))
            }
            "build_uniform_cst" => (ty(0)? == tree(1)?.ty).then(|| args[1].clone()),
            "lower_bound_in_type" | "upper_bound_in_type" => {
                let (outer, inner) = Some((ty(0)?, ty(1)?)).filter(|(outer, inner)| {
                    outer.bits > inner.bits && (outer.is_signed || !inner.is_signed)
                })?;
                let bound = if name.starts_with("lower") { least(inner) } else { !least(inner) };
                Some(self.constant(outer, bound.resize(outer.bits, inner.is_signed)))
            }
            "drop_tree_overflow" => Some(self.object(Tree { overflowed: Term::FALSE, ..tree(0)? })),
            "fold_convert" => {
                let converted = self.fold(Op::Convert(Conversion::Any), ty(0)?, &[&tree(1)?]);
                converted.filter(|it| *it != Value::Int(0))
            }
            "const_unop" => self.fold(op()?, ty(1)?, &[&tree(2)?]),
            "const_binop" => self.fold(op()?, ty(1)?, &[&tree(2)?, &tree(3)?]),
            "int_const_binop" => self.fold(op()?, ty(1)?, &[&tree(1)?, &tree(2)?]),
            _ => None,
        }
    }

    /// The constant that an operation on constants gives, or else the null pointer. It may overflow.
    fn fold(&self, op: Op, ty: Type, operands: &[&Tree<'t>]) -> Option<Value<'t>> {
        let (first, last) = (operands[0].ty.bits, operands.last()?.ty.bits);
        let keeps_width = op.is_comparison() || matches!(op, Op::Convert(_)) || first == ty.bits;
        (op.arity() == operands.len() && keeps_width && (op.is_shift() || first == last))
            .then_some(())?;
        let (tree, is_valid) = self.semantics.apply(op, ty, operands);
        let changes_value =
            !tree.has_value_of(operands[0]) & (matches!(op, Op::Convert(_)) && ty.is_signed).into();
        let folded = Tree {
            overflowed: tree.overflowed | changes_value,
            ..Tree::leaf(ty, tree.value, Term::TRUE, Origin::Constant)
        };
        Some(if self.decide(tree.is_constant & is_valid)? {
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
        let sign = |is_below: Term<'t>, is_equal: Term<'t>| {
            Some(Value::Int(if self.decide(is_below)? {
                -1
            } else {
                (!self.decide(is_equal)?).into()
            }))
        };
        let fits = |to: Type| {
            let converted = Tree { ty: to, value: value.resize(to.bits, ty.is_signed), ..tree };
            is_constant & converted.has_value_of(&tree)
        };
        self.truth(match name {
            "TREE_INT_CST_LOW" | "tree_to_uhwi" => {
                return Some(int(value.resize(64, ty.is_signed), false));
            }
            "tree_to_shwi" => return Some(int(value.resize(64, ty.is_signed), true)),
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
            "sign_bit_p" => other()
                .filter(|it| it.ty.bits == ty.bits)
                .map(|it| it.is_constant & it.value.equals(value.least(true)))?,
            _ => return None,
        })
    }
}

fn operator<'v>(value: &'v Value<'_>) -> Option<&'v Operator> {
    if let Value::Object(Object::Operator(operator)) = value { Some(operator) } else { None }
}

/// The functions that take no tree.
fn on_numbers<'t>(name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
    let changed = |change: fn(Op) -> Option<Op>| {
        let old = operator(args.first()?)?;
        let meaning = Meaning::Integer(old.op().filter(|op| op.is_comparison()).and_then(change)?);
        Some(Value::Object(Object::Operator(Operator { meaning, ..old.clone() })))
    };
    match name {
        "invert_tree_comparison" => changed(Op::reversed),
        "swap_tree_comparison" => changed(Op::swapped),
        "exact_log2" => Some(int(exact_log2(as_int(args.first()?)?.0), true)),
        "ceil_log2" => Some(Value::Int(
            (args.first()?.as_int()? as u64).checked_next_power_of_two()?.ilog2().into(),
        )),
        "fold_overflow_warning" => Some(Value::Int(0)),
        _ => None,
    }
}
