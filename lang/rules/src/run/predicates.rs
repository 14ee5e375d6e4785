//! The predicates on values, and what analyses know of those that are not constants.

use rtlssa_smt::Term;

use super::value::{Object, Value, as_tree_id, int, wide};
use super::{Fact, Origin, Run, Tree, TreeId};
use crate::predicate::{Demand, demand, is_never_of_integers};

impl<'t> Run<'_, 't> {
    pub(super) fn predicate(&self, name: &str, id: TreeId) -> Option<Term<'t>> {
        let tree @ Tree { value, is_constant, .. } = self.tree(id);
        Some(match (name, demand(name)) {
            (_, Some(Demand::Constant(constant))) => is_constant & value.is(constant.into()),
            ("integer_nonzerop", _) => is_constant & !value.is(0),
            (_, Some(Demand::PowerOfTwo)) => is_constant & value.is_power_of_two(),
            ("initializer_each_zero_or_onep", _) => is_constant & (value.is(0) | value.is(1)),
            (_, Some(Demand::AnyConstant)) => is_constant,
            ("SSA_NAME", _) => !is_constant,
            ("single_use", _) => self.known(tree, Fact::HasSingleUse, Term::TRUE),
            ("tree_expr_nonnegative_p", _) if !tree.ty.is_signed => Term::TRUE,
            ("tree_expr_nonnegative_p", _) => {
                self.known(tree, Fact::IsNonnegative, !value.is_negative())
            }
            ("tree_expr_nonzero_p", _) => self.known(tree, Fact::DiffersFrom(0), !value.is(0)),
            ("ssa_name_has_boolean_range", _) => {
                self.known(tree, Fact::IsBoolean, value.is(0) | value.is(1))
            }
            _ if is_never_of_integers(name) => Term::FALSE,
            _ => return None,
        })
    }

    /// Of a constant, all that is true is known.
    fn known(&self, tree: Tree<'t>, fact: Fact, truth: Term<'t>) -> Term<'t> {
        match tree.origin {
            Origin::Slot(slot) if tree.is_constant != Term::TRUE => {
                tree.is_constant.choose(truth, self.world.knows(slot, fact, truth))
            }
            _ => tree.is_constant & truth,
        }
    }

    fn possible_bits(&self, tree: Tree<'t>) -> Term<'t> {
        let otherwise = match tree.origin {
            Origin::Slot(slot) if tree.is_constant != Term::TRUE => {
                self.world.possible_bits(slot, tree.value)
            }
            _ => tree.value.like(-1),
        };
        tree.is_constant.choose(tree.value, otherwise)
    }

    /// Whether they are one expression, or constants with one value.
    pub(super) fn are_equal(&self, a: TreeId, b: TreeId) -> Term<'t> {
        if a == b {
            return Term::TRUE;
        }
        let (a, b) = (self.tree(a), self.tree(b));
        let are_same = match (a.origin, b.origin) {
            (Origin::Slot(own), Origin::Slot(other)) if a.ty == b.ty => {
                self.world.knows(own, Fact::IsSameAs(other), a.has_value_of(&b))
            }
            _ => Term::FALSE,
        };
        a.is_constant & b.is_constant & a.has_value_of(&b)
            | !a.is_constant & !b.is_constant & are_same
    }

    pub(super) fn value_query(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let id = |index| as_tree_id(args.get(index)?);
        let tree = |index| id(index).map(|id| self.tree(id));
        self.truth(match name {
            "get_nonzero_bits" | "tree_nonzero_bits" => {
                return Some(wide(self.possible_bits(tree(0)?)));
            }
            "tree_ctz" => return Some(int(self.possible_bits(tree(0)?).trailing_zeros(), false)),
            "uniform_integer_cst_p" => {
                return Some(if self.decide(tree(0)?.is_constant)? {
                    args[0].clone()
                } else {
                    Value::Int(0)
                });
            }
            "operand_equal_p" => {
                let has_no_flags = match args.get(2) {
                    None | Some(Value::Int(0)) => true,
                    Some(Value::Object(Object::Word("OEP_ONLY_CONST"))) => false,
                    Some(_) => return None,
                };
                self.are_equal(id(0)?, id(1)?) & (tree(0)?.is_constant | has_no_flags.into())
            }
            "expr_not_equal_to" => {
                let [value, other] = self.wide_pair(args.first()?, args.get(1)?)?;
                self.known(tree(0)?, Fact::DiffersFrom(other.as_constant()?), !value.equals(other))
            }
            "sign_extended_from_p" => {
                let tree = tree(0)?;
                let bits = self.usual_width(args.get(1)?)?;
                let truth =
                    tree.value.resize(bits, true).resize(tree.ty.bits, true).equals(tree.value);
                self.known(tree, Fact::IsExtendedFrom(bits), truth)
            }
            "canonicalize_math_p"
            | "canonicalize_math_after_vectorization_p"
            | "optimize_vectors_before_lowering_p"
            | ".have_canonicalize_funcptr_for_compare" => self.world.option(name, 1),
            "optimize_successive_divisions_p" | "target_supports_op_p" => {
                self.world.option(&format!("{name} {args:?}"), 1)
            }
            _ if args.len() == 1 => self.predicate(name, id(0)?)?,
            _ => return None,
        })
    }
}
