//! C's operators and statements, and how far "unknown" spreads.

use rtlssa_ceval::{Host, Program, Truth, Value};

/// Knows `ten`, the objects `A` and `B`, and `twice (x)`.
struct Few;

impl Host for Few {
    type Object = char;

    fn variable(&self, name: &str) -> Option<Value<char>> {
        match name {
            "ten" => Some(10.into()),
            "A" | "B" => name.chars().next().map(Value::Object),
            _ => None,
        }
    }

    fn call(&self, name: &str, args: &[Value<char>]) -> Option<Value<char>> {
        match name {
            "twice" | ".twice" => Some((2 * args.first()?.as_int()?).into()),
            _ => None,
        }
    }
}

fn run(text: &str) -> Value<char> {
    Program::parse(text).run(&Few, &[("x", 3.into())])
}

#[test]
fn expressions_have_the_values_that_c_gives() {
    for (text, expected) in [
        ("", 1),
        ("1 + 2 * 3 - 4 / 2 % 3", 5),
        ("1 << 4 | 1 & 3 ^ 2", 19),
        ("-7 / 2 + (-8 >> 1)", -7),
        ("!0 + !ten + ~0", 0),
        ("x < ten == 1 && x >= 3", 1),
        ("x ? ten ? 1 : 2 : 3", 1),
        ("0x10 + 010 + 'a' /* no */ + 1ULL // nor this", 122),
        ("(x * ten) + (x)", 33),
        ("-1 < 1u", 0),
        ("(unsigned HOST_WIDE_INT) -1 >> 63", 1),
        ("(int) 0x1ffffffff + (unsigned char) 0x1ff", 254),
        ("twice (x) + x.twice ()", 12),
        ("A == A && A != B && A != NULL && A", 1),
        ("x++ + 0, x += 2, x", 6),
    ] {
        assert_eq!(run(text).as_int(), Some(expected), "{text}");
    }
}

#[test]
fn statements_run_as_in_c() {
    for (text, expected) in [
        (
            "{ int s = 0, i; for (i = 0; i < ten; i++) { if (i == 2) continue; if (i > 4) break; s += i; } return s; }",
            8,
        ),
        ("{ unsigned char c = 255; ++c; while (x) x--; return c + x; }", 0),
        ("{ { int x = 9; } if (x != 3) return 1; else return 2; }", 2),
        (
            "{ switch (B) { case A: return 1; case lost: case B: x++; default: x++; break; case 0: x++; } return x; }",
            5,
        ),
        ("{ for (int i = 0; i < 3; i++) int x = 9; if (x) int x = 8; return x; }", 3),
        ("{ int x = 5; { fresh = 1; } return x + fresh; }", 6),
        ("{ switch (x) { case 1: return 1; } return 7; }", 7),
        ("{ if (x) return 4; what ? is this; }", 4),
    ] {
        assert_eq!(run(text).as_int(), Some(expected), "{text}");
    }
}

#[test]
fn unknown_spreads_only_where_it_matters_and_names_its_cause() {
    for (text, expected) in [
        ("lost && 0", Truth::False),
        ("lost || ten", Truth::True),
        ("lost ? 1 : 1", Truth::True),
        ("lost ? 1 : 0", Truth::unknown("lost")),
        ("!(ten && gone (1))", Truth::unknown("gone")),
        ("twice (lost + 1)", Truth::unknown("lost")),
        ("{ int unused = lost; return 1; }", Truth::True),
        ("{ if (lost) return 1; return 0; }", Truth::unknown("lost")),
        ("{ lost && (x = 0); return x; }", Truth::unknown("lost")),
        ("{ int ok = fill (&x); return x; }", Truth::unknown("a pointer")),
        ("{ abort (); return 1; }", Truth::unknown("abort")),
        ("{ switch (x) { case lost: return 1; } return 0; }", Truth::unknown("lost")),
        ("1 / 0", Truth::unknown("a defined result")),
        ("1 << 64", Truth::unknown("a defined result")),
        ("{ for (;;); }", Truth::unknown("an end to a loop")),
        ("1 +", Truth::unknown("C that cannot be parsed")),
    ] {
        assert_eq!(run(text).truth(), expected, "{text}");
    }
}

#[test]
fn deep_text_is_unknown_rather_than_a_stack_overflow() {
    for piece in ["(", "!", "1 + ", "1, ", "x = ", "f (", "{", "x.a"] {
        assert_eq!(run(&(piece.repeat(100_000) + "1")).truth().known(), None, "{piece}");
    }
}

/// Objects that are numbers, but for C's eyes.
struct Boxed;

impl Host for Boxed {
    type Object = i64;

    fn variable(&self, name: &str) -> Option<Value<i64>> {
        name.strip_prefix('@')?.parse().ok().map(Value::Object)
    }

    fn truth(&self, object: &i64) -> Truth {
        (*object != 0).into()
    }

    fn operate(
        &self,
        operator: rtlssa_ceval::Operator,
        operands: [&Value<i64>; 2],
    ) -> Option<Value<i64>> {
        let (rtlssa_ceval::Operator::Add, [Value::Object(a), Value::Int(b)]) = (operator, operands)
        else {
            return None;
        };
        Some(Value::Object(a + b))
    }

    fn convert(&self, object: &i64, bits: u32, _: bool) -> Option<Value<i64>> {
        Some(Value::Int(object % (1 << bits)))
    }
}

#[test]
fn a_host_has_its_own_operators_and_a_scope_outlives_a_block() {
    let texts = [
        "{ tree sum = @255 + 2; unsigned char low = sum; }",
        "{ low++; sum + 1; }",
        "@0 ? 9 : low",
        "sum * 2",
    ];
    let (programs, mut scope) = (texts.map(Program::parse), rtlssa_ceval::Scope::default());
    let values = programs.each_ref().map(|program| program.run_in(&Boxed, &mut scope));
    assert_eq!(
        values,
        [
            Value::Int(0),
            Value::Object(258),
            Value::Int(2),
            Value::Unknown("a defined result".into())
        ]
    );
}
