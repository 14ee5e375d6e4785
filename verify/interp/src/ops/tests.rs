//! Undefined bits are tracked by rules of thumb. Here they meet plain enumeration.

use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{Code, CodeClass};

use super::{Scalar, binary, compare, unary};
use crate::value::Value;

const BYTE: Scalar = Scalar::Int(8);

/// Checks that no choice of the undefined bits changes a bit of the result that is called defined.
fn check_operation(
    name: Code,
    a: Value,
    b: Value,
    operation: impl Fn(Value, Value) -> Option<Value>,
) {
    let Some(claimed) = operation(a, b) else { return };
    let choices =
        |value: Value| (0..256).filter(move |bits| (bits ^ value.bits) & !value.undefined == 0);
    for (x, y) in choices(a).flat_map(|x| choices(b).map(move |y| (x, y))) {
        let actual = operation(Value::new(x), Value::new(y)).unwrap();
        let wrong = (actual.bits ^ claimed.bits | actual.undefined) & !claimed.undefined;
        assert_eq!(wrong, 0, "{name} of {x:#x} and {y:#x}");
    }
}

#[test]
fn defined_bits_do_not_depend_on_undefined_ones() {
    check(400, |&(x, y, p, q, sparse): &(u8, u8, u8, u8, u8)| {
        let value = |bits: u8, undefined: u8| Value {
            undefined: undefined.into(),
            ..Value::new(bits.into())
        };
        // Shift counts must often be in range.
        let (a, b) = (value(x, p & sparse), value(y >> (x % 8), q & p & !sparse));
        for &code in Code::ALL.iter().filter(|code| code.class() != CodeClass::Extra) {
            check_operation(code, a, b, |a, b| Some(binary(code, BYTE, a, b)?.truncate(8)));
            check_operation(code, a, b, |a, _| Some(unary(code, BYTE, BYTE, a)?.truncate(8)));
        }
        check_operation(Code::Compare, a, b, |a, b| Some(compare(BYTE, a, b)));
    });
}
