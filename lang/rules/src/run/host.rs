//! What the names and the operators of a rule's C mean.

use std::cell::RefCell;

use rtlssa_ceval::{Host, Lack, Operator as COperator, Truth};
use rtlssa_smt::Term;

use super::semantics::compare;
use super::value::{Int, Object, Value, as_int, as_tree_id, as_wide_int, int};
use super::{Run, Tree, TreeId};
use crate::Type;
use crate::operator::{Name, Operator, Order};
use crate::shape::Frame;

/// How often the loops of one run may go round. That is twice for each bit of the widest value.
const MAX_ROUNDS: u32 = 256;

const WORDS: [&str; 17] = [
    "INTEGER_CST",
    "SSA_NAME",
    "REAL_CST",
    "VECTOR_CST",
    "ERROR_MARK",
    "INTEGER_TYPE",
    "BOOLEAN_TYPE",
    "ENUMERAL_TYPE",
    "COMPLEX_TYPE",
    "VECTOR_TYPE",
    "REAL_TYPE",
    "POINTER_TYPE",
    "REFERENCE_TYPE",
    "MODE_INT",
    "OEP_ONLY_CONST",
    "WARN_STRICT_OVERFLOW_CONDITIONAL",
    "WARN_STRICT_OVERFLOW_COMPARISON",
];

/// One form of a run: the rule, or a `match` case in it.
pub(super) struct Context<'c, 'r, 't> {
    pub(super) run: &'c Run<'r, 't>,
    pub(super) frame: &'c Frame,
    /// What the result has captured of itself.
    pub(super) made: RefCell<Vec<(Name, TreeId)>>,
}

impl<'c, 'r, 't> Context<'c, 'r, 't> {
    pub(super) fn new(run: &'c Run<'r, 't>, frame: &'c Frame) -> Self {
        Self { run, frame, made: RefCell::default() }
    }

    pub(super) fn capture(&self, name: &str) -> Option<TreeId> {
        if let Some(slot) = self.frame.capture(name) {
            return Some(slot.into());
        }
        self.made.borrow().iter().find(|(own, _)| &**own == name).map(|&(_, id)| id)
    }
}

impl<'t> Run<'_, 't> {
    /// Fails unless `test` holds. That is how a helper says that its model ends.
    pub(super) fn require(&self, test: Term<'t>) -> Option<()> {
        if self.decide(test)? { Some(()) } else { None }
    }

    pub(super) fn as_tree(&self, value: &Value<'t>) -> Option<Tree<'t>> {
        as_tree_id(value).map(|id| self.tree(id))
    }

    /// A type, or that of a tree.
    pub(super) fn as_type(&self, value: &Value<'t>) -> Option<Type> {
        if let Value::Object(Object::Type(ty)) = value {
            Some(*ty)
        } else {
            Some(self.as_tree(value)?.ty)
        }
    }

    /// A truth value, for C.
    pub(super) fn truth(&self, test: Term<'t>) -> Option<Value<'t>> {
        self.decide(test).map(Value::from)
    }

    /// C's arithmetic, with the rules that the evaluator has for constants.
    fn on_ints(&self, operator: COperator, a: Int<'t>, b: Int<'t>) -> Option<Value<'t>> {
        let is_shift = matches!(operator, COperator::Shl | COperator::Shr);
        if is_shift {
            self.require(b.value.less(b.value.like(64), false))?;
        } else if matches!(operator, COperator::Div | COperator::Rem) {
            self.require(!b.value.is(0))?;
        }
        self.on_terms(operator, [a.value, b.value], a.is_signed && (b.is_signed || is_shift))
    }

    /// The operators of `wide_int` stand for functions of `wi::`.
    fn on_wides(&self, operator: COperator, [a, b]: [&Value<'t>; 2]) -> Option<Value<'t>> {
        use COperator::*;
        let name = match operator {
            Add => "add",
            Sub => "sub",
            Mul => "mul",
            Shl => "lshift",
            Shr => "arshift",
            BitAnd => "bit_and",
            BitOr => "bit_or",
            BitXor => "bit_xor",
            Equal => "eq_p",
            NotEqual => "ne_p",
            Less => "lts_p",
            LessOrEqual => "les_p",
            Greater => "gts_p",
            GreaterOrEqual => "ges_p",
            Div | Rem | And | Or | Comma => return None,
        };
        self.wide_function(name, &[a.clone(), b.clone()])
    }

    fn on_terms(
        &self,
        operator: COperator,
        [a, b]: [Term<'t>; 2],
        is_signed: bool,
    ) -> Option<Value<'t>> {
        use COperator::*;
        let value = match operator {
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Div => a.quotient(b, is_signed),
            Rem => a.remainder(b, is_signed),
            Shl => a << b,
            Shr => a.shift_right(b, is_signed),
            BitAnd => a & b,
            BitOr => a | b,
            BitXor => a ^ b,
            Equal => return self.truth(a.equals(b)),
            NotEqual => return self.truth(!a.equals(b)),
            Less => return self.truth(compare(a, Order::Less, b, is_signed)),
            LessOrEqual => return self.truth(compare(a, Order::AtMost, b, is_signed)),
            Greater => return self.truth(compare(a, Order::Greater, b, is_signed)),
            GreaterOrEqual => return self.truth(compare(a, Order::AtLeast, b, is_signed)),
            And | Or | Comma => return None,
        };
        Some(int(value, is_signed))
    }

    fn named_constant(&self, name: &str) -> Option<Value<'t>> {
        let ty = |bits, is_signed| Value::Object(Object::Type(Type::new(bits, is_signed)));
        let integer = |value| self.constant(Type::new(32, true), Term::constant(32, value));
        Some(match name {
            "GENERIC" | "NULL_TREE" | "SIGNED" | "wi::OVF_NONE" => Value::Int(0),
            "GIMPLE" | "UNSIGNED" => Value::Int(1),
            "BITS_PER_UNIT" | "CHAR_TYPE_SIZE" => Value::Int(8),
            "HOST_BITS_PER_WIDE_INT" => Value::Int(64),
            "HOST_WIDE_INT_1" => Value::Int(1),
            "HOST_WIDE_INT_M1" => Value::Int(-1),
            "HOST_WIDE_INT_MAX" => Value::Int(i64::MAX),
            "HOST_WIDE_INT_MIN" => Value::Int(i64::MIN),
            "HOST_WIDE_INT_1U" => Value::Unsigned(1),
            "HOST_WIDE_INT_M1U" => Value::Unsigned(u64::MAX),
            "boolean_type_node" => ty(1, false),
            "signed_char_type_node" => ty(8, true),
            "unsigned_char_type_node" => ty(8, false),
            "short_integer_type_node" => ty(16, true),
            "short_unsigned_type_node" | "uint16_type_node" => ty(16, false),
            "integer_type_node" => ty(32, true),
            "unsigned_type_node" | "uint32_type_node" => ty(32, false),
            "uint64_type_node" | "size_type_node" => ty(64, false),
            "long_integer_type_node" | "long_long_integer_type_node" | "ssizetype" => ty(64, true),
            "long_unsigned_type_node" | "long_long_unsigned_type_node" | "sizetype" => {
                ty(64, false)
            }
            "integer_zero_node" => integer(0),
            "integer_one_node" => integer(1),
            "integer_minus_one_node" => integer(-1),
            "boolean_false_node" | "boolean_true_node" => {
                self.constant(Type::BOOL, (name == "boolean_true_node").into())
            }
            "flag_wrapv" => self.wraps().into(),
            "flag_trapv" => self.traps()?.into(),
            _ if name == "optimize" || name.starts_with("flag_") => {
                int(self.world.option(name, 32), true)
            }
            _ => match WORDS.into_iter().find(|&word| word == name) {
                Some(word) => Value::Object(Object::Word(word)),
                None if name.contains(char::is_lowercase) => return None,
                None => Value::Object(Object::Operator(Operator::named(name)?)),
            },
        })
    }
}

impl<'t> Host for Context<'_, '_, 't> {
    type Object = Object<'t>;

    const HAS_NARROW_INT: bool = true;

    fn narrow_sign(&self, name: &str) -> Option<bool> {
        match name.strip_prefix("wi::").unwrap_or(name) {
            "element_precision"
            | "tree_int_cst_min_precision"
            | "min_precision"
            | "tree_ctz"
            | "get_precision"
            | ".get_precision" => Some(false),
            "TYPE_PRECISION"
            | "GET_MODE_PRECISION"
            | "GET_MODE_BITSIZE"
            | "GET_MODE_SIZE"
            | "BITS_PER_UNIT"
            | "CHAR_TYPE_SIZE"
            | "HOST_BITS_PER_WIDE_INT"
            | "TYPE_UNSIGNED"
            | "clz"
            | "ctz"
            | "clrsb"
            | "ffs"
            | "popcount"
            | "parity"
            | "cmp"
            | "cmps"
            | "cmpu"
            | "clz_hwi"
            | "ctz_hwi"
            | "ffs_hwi"
            | "popcount_hwi"
            | "tree_int_cst_sgn"
            | "tree_int_cst_sign_bit"
            | "tree_int_cst_compare"
            | "compare_tree_int" => Some(true),
            _ if name.ends_with("_log2") || name.ends_with("_p") => Some(true),
            _ => None,
        }
    }

    fn may_repeat(&self) -> bool {
        let rounds = self.run.rounds.get();
        self.run.rounds.set(rounds + 1);
        rounds < MAX_ROUNDS
    }

    fn variable(&self, name: &str) -> Option<Value<'t>> {
        let subject = TreeId::from(self.frame.subject);
        Some(Value::Object(match name {
            _ if name.starts_with('@') => Object::Tree(self.capture(name)?),
            "type" => Object::Type(self.run.tree(subject).ty),
            "t" if self.frame.form.predicate.is_some() => Object::Tree(subject),
            _ => match self.frame.bindings.get(name) {
                Some(operator) => Object::Operator(operator.clone()),
                None => return self.run.named_constant(name),
            },
        }))
    }

    fn call(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let run = self.run;
        match name.strip_prefix("wi::").or(name.strip_prefix("wide_int::")) {
            Some(name) => run.wide_function(name, args),
            None if name.starts_with('.') => {
                run.wide_method(name, args).or_else(|| run.value_query(name, args))
            }
            None => run
                .type_query(name, args)
                .or_else(|| run.value_query(name, args))
                .or_else(|| run.constant_function(name, args)),
        }
    }

    fn output(&self, name: &str, args: &[Value<'t>], _: usize) -> Option<Value<'t>> {
        self.run.wide_output(name.strip_prefix("wi::")?, args)
    }

    fn are_equal(&self, a: &Object<'t>, b: &Object<'t>) -> Truth {
        let (&Object::Tree(a), &Object::Tree(b)) = (a, b) else { return (a == b).into() };
        let is_alike = self.run.tree(a).ty == self.run.tree(b).ty;
        decided(self.run.decide(self.run.are_equal(a, b) & is_alike.into()))
    }

    fn truth(&self, object: &Object<'t>) -> Truth {
        match *object {
            Object::Int(Int { value, .. }) => decided(self.run.decide(!value.is(0))),
            Object::Word(word) => (word != "ERROR_MARK").into(),
            Object::Wide(_) | Object::WideOfTree(_) => Truth::unknown("the truth of a wide_int"),
            _ => Truth::True,
        }
    }

    fn operate(&self, operator: COperator, operands: [&Value<'t>; 2]) -> Option<Value<'t>> {
        let result = if operands.into_iter().any(|operand| as_wide_int(operand).is_some()) {
            self.run.on_wides(operator, operands)
        } else {
            self.run.on_ints(operator, as_int(operands[0])?, as_int(operands[1])?)
        };
        Some(result.unwrap_or_else(|| Value::Unknown(Lack::from("C whose result is undefined"))))
    }

    fn convert(&self, object: &Object<'t>, bits: u32, is_signed: bool) -> Option<Value<'t>> {
        let &Object::Int(Int { value, .. }) = object else { return None };
        Some(int(value.resize(bits, false).resize(64, is_signed), is_signed || bits < 32))
    }
}

fn decided(answer: Option<bool>) -> Truth {
    answer.map_or_else(|| Truth::unknown("the value of an operand"), Truth::from)
}
