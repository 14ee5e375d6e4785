//! What a program is run against.

use crate::{Operator, Truth, Value};

/// What gives the names in a program their meaning.
pub trait Host {
    /// The host's own kind of value.
    type Object: Clone + PartialEq;

    /// Whether arithmetic on `int` and `unsigned` has 32 bits, as in C. Otherwise all has 64.
    const HAS_NARROW_INT: bool = false;

    /// If a variable or a function gives an `int` or an `unsigned`: whether that is signed.
    fn narrow_sign(&self, name: &str) -> Option<bool> {
        _ = name;
        None
    }

    /// The value of a name that is not a local variable, or `None` if the host has none.
    fn variable(&self, name: &str) -> Option<Value<Self::Object>>;

    /// The result of a function or a macro, or `None` if the host cannot give it. Arguments may be
    /// unknown. `x.size ()` is a call of `.size`, and `x[i]` one of `[]`, with `x` first.
    fn call(&self, name: &str, args: &[Value<Self::Object>]) -> Option<Value<Self::Object>> {
        _ = (name, args);
        None
    }

    /// What a call leaves in the variable whose address is its argument `index`, or `None` if the
    /// host cannot tell.
    fn output(
        &self,
        name: &str,
        args: &[Value<Self::Object>],
        index: usize,
    ) -> Option<Value<Self::Object>> {
        _ = (name, args, index);
        None
    }

    /// Whether C's `==` holds between two objects.
    fn are_equal(&self, a: &Self::Object, b: &Self::Object) -> Truth {
        (a == b).into()
    }

    /// An object as a condition.
    fn truth(&self, object: &Self::Object) -> Truth {
        _ = object;
        Truth::True
    }

    /// An operator of the host's own, one of whose operands is an object. `None` leaves it to C.
    fn operate(
        &self,
        operator: Operator,
        operands: [&Value<Self::Object>; 2],
    ) -> Option<Value<Self::Object>> {
        _ = (operator, operands);
        None
    }

    /// An object as an integer type. `None` leaves it as it is.
    fn convert(
        &self,
        object: &Self::Object,
        bits: u32,
        is_signed: bool,
    ) -> Option<Value<Self::Object>> {
        _ = (object, bits, is_signed);
        None
    }

    /// Asked before each round of a loop, so that a host can bound programs that call each other.
    fn may_repeat(&self) -> bool {
        true
    }
}
