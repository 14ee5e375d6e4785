//! The values that a rule's C works with.

use rtlssa_smt::Term;

use super::TreeId;
use crate::Type;
use crate::operator::Operator;

/// The values of C that are not plain numbers.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Object<'t> {
    Tree(TreeId),
    Type(Type),
    /// An integer mode of so many bits.
    Mode(u32),
    Operator(Operator),
    /// Any other member of an enum.
    Word(&'static str),
    /// A `wide_int`. A `widest_int` has 128 bits.
    Wide(Term<'t>),
    /// What `wi::to_wide` gives: a `wide_int` that still lies in its tree.
    WideOfTree(Term<'t>),
    /// An integer of C that is not a constant.
    Int(Int<'t>),
}

pub(super) type Value<'t> = rtlssa_ceval::Value<Object<'t>>;

/// An integer of C, in 64 bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Int<'t> {
    pub(super) value: Term<'t>,
    pub(super) is_signed: bool,
}

/// `value` as an integer of C.
pub(super) fn int(value: Term<'_>, is_signed: bool) -> Value<'_> {
    let value = value.resize(64, is_signed);
    match value.as_constant() {
        Some(bits) if is_signed => Value::Int(bits as i64),
        Some(bits) => Value::Unsigned(bits as u64),
        None => Value::Object(Object::Int(Int { value, is_signed })),
    }
}

pub(super) fn as_int<'t>(value: &Value<'t>) -> Option<Int<'t>> {
    if let Value::Object(Object::Int(int)) = *value {
        return Some(int);
    }
    let is_signed = matches!(value, Value::Int(_));
    Some(Int { value: Term::constant(64, value.as_int()?.into()), is_signed })
}

/// An argument for a parameter of the type `unsigned int`.
pub(super) fn as_unsigned<'t>(value: &Value<'t>) -> Option<Term<'t>> {
    Some(as_int(value)?.value.resize(32, false))
}

pub(super) fn wide(value: Term<'_>) -> Value<'_> {
    Value::Object(Object::Wide(value))
}

pub(super) fn as_wide_int<'t>(value: &Value<'t>) -> Option<Term<'t>> {
    match *value {
        Value::Object(Object::Wide(term) | Object::WideOfTree(term)) => Some(term),
        _ => None,
    }
}

pub(super) fn as_tree_id(value: &Value<'_>) -> Option<TreeId> {
    if let Value::Object(Object::Tree(id)) = value { Some(*id) } else { None }
}

pub(super) fn as_operator<'v>(value: &'v Value<'_>) -> Option<&'v Operator> {
    if let Value::Object(Object::Operator(operator)) = value { Some(operator) } else { None }
}
