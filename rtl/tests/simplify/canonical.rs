use rtlssa_rtl::{Code, CodeClass, ExprPool};

fn assert_canonical(lines: &str) {
    crate::assert_rewrites(lines, ExprPool::canonicalize);
}

#[test]
fn a_constant_is_the_second_operand() {
    assert_canonical(
        "(and:SI 5 a:SI) => (and:SI a:SI 5)
         (plus:DI @x a:DI) => (plus:DI a:DI @x)
         (ltu:QI 5 a:SI) => (gtu:QI a:SI 5)
         (compare:CC 5 a:SI)",
    );
}

#[test]
fn associative_operations_chain_to_the_left() {
    assert_canonical(
        "(ior:SI a:SI (ior:SI b:SI c:SI)) => (ior:SI (ior:SI b:SI c:SI) a:SI)
         (umin:SI (umin:SI a:SI b:SI) (umin:SI c:SI d:SI)) => (umin:SI (umin:SI (umin:SI a:SI b:SI) c:SI) d:SI)
         (smax:SI (smax:SI a:SI 3) 7) => (smax:SI a:SI 7)",
    );
}

#[test]
fn an_operation_comes_before_an_object() {
    assert_canonical(
        "(plus:SI a:SI (mult:SI b:SI c:SI)) => (plus:SI (mult:SI b:SI c:SI) a:SI)
         (and:SI a:SI (not:SI b:SI)) => (and:SI (not:SI b:SI) a:SI)
         (lt:QI a:SI (neg:SI b:SI)) => (gt:QI (neg:SI b:SI) a:SI)
         (plus:DF a:DF (mult:DF b:DF c:DF)) => (plus:DF (mult:DF b:DF c:DF) a:DF)
         (plus:SI b:SI a:SI)",
    );
}

#[test]
fn negation_moves_inwards() {
    assert_canonical(
        "(neg:SI (mult:SI a:SI b:SI)) => (mult:SI (neg:SI a:SI) b:SI)
         (plus:SI (mult:SI (neg:SI a:SI) b:SI) c:SI) => (minus:SI c:SI (mult:SI a:SI b:SI))
         (neg:SI (plus:SI a:SI b:SI)) => (minus:SI (neg:SI a:SI) b:SI)
         (neg:SI (plus:SI a:SI 3)) => (minus:SI -3 a:SI)
         (neg:SI (mult:SI a:SI 3)) => (mult:SI a:SI -3)
         (minus:SI a:SI (neg:SI b:SI)) => (plus:SI a:SI b:SI)",
    );
}

#[test]
fn a_constant_is_added_and_never_subtracted() {
    assert_canonical(
        "(minus:SI a:SI 4) => (plus:SI a:SI -4)
         (minus:QI a:QI -128) => (plus:QI a:QI -128)",
    );
}

#[test]
fn scaling_is_a_product_only_in_an_address() {
    assert_canonical(
        "(mem:SI (plus:DI a:DI (ashift:DI b:DI 2)) A8) => (mem:SI (plus:DI (mult:DI b:DI 4) a:DI) A8)
         (set (mem:SI (ashift:DI b:DI 2) A8) (mult:SI a:SI 8)) => (set (mem:SI (mult:DI b:DI 4) A8) (ashift:SI a:SI 3))
         (mem:SI (plus:DI (ashift:DI (plus:DI b:DI 3) 2) a:DI) A8) => (mem:SI (plus:DI (plus:DI (mult:DI b:DI 4) a:DI) 12) A8)
         (mem:SI (plus:DI (plus:DI (mult:DI b:DI 4) a:DI) 12) A8)",
    );
}

#[test]
fn de_morgans_laws_move_a_complement_inwards() {
    assert_canonical(
        "(not:SI (and:SI a:SI b:SI)) => (ior:SI (not:SI a:SI) (not:SI b:SI))
         (not:SI (ior:SI (not:SI a:SI) b:SI)) => (and:SI (not:SI b:SI) a:SI)",
    );
}

#[test]
fn a_complement_stands_outside_an_exclusive_or() {
    assert_canonical(
        "(xor:SI a:SI (not:SI b:SI)) => (not:SI (xor:SI b:SI a:SI))
         (xor:SI (not:SI a:SI) (not:SI b:SI)) => (xor:SI b:SI a:SI)
         (not:SI (xor:SI a:SI 1)) => (xor:SI a:SI -2)",
    );
}

/// However a sum is ordered and nested, it ends in the one form that a pattern matches.
#[test]
fn the_constant_of_a_sum_comes_last() {
    let sums = [
        "(plus:DI (plus:DI X 8) a:DI)",
        "(plus:DI X (plus:DI a:DI 8))",
        "(plus:DI 8 (plus:DI a:DI X))",
        "(plus:DI (plus:DI 3 a:DI) (plus:DI 5 X))",
        "(plus:DI a:DI (minus:DI X -8))",
    ];
    for sum in sums {
        let line = format!("{sum} => (plus:DI (plus:DI X a:DI) 8)");
        assert_canonical(&line.replace('X', "(ashift:DI b:DI 2)"));
    }
    assert_canonical(
        "(minus:SI a:SI (plus:SI b:SI 1)) => (plus:SI (minus:SI a:SI b:SI) -1)
         (plus:DI (plus:DI a:DI @x) 4) => (plus:DI a:DI (const:DI (plus:DI @x 4)))",
    );
}

#[test]
fn a_test_of_a_group_of_bits_uses_zero_extract() {
    assert_canonical(
        "(eq (and:DI a:DI 8) 0) => (eq (zero_extract:DI a:DI 1 3) 0)
         (ne (and:SI (lshiftrt:SI a:SI 4) 6) 0) => (ne (zero_extract:DI a:SI 2 5) 0)
         (ne (sign_extract:DI a:DI 2 5) 0) => (ne (zero_extract:DI a:DI 2 5) 0)
         (eq (and:DI a:DI 5) 0)",
    );
}

#[test]
fn floats_keep_their_order_of_operations() {
    assert_canonical(
        "(plus:DF a:DF (neg:DF (plus:DF b:DF c:DF))) => (plus:DF (neg:DF (plus:DF b:DF c:DF)) a:DF)
         (plus:DF (plus:DF a:DF b:DF) (plus:DF c:DF d:DF))
         (smin:DF a:DF (neg:DF b:DF))",
    );
}

#[test]
fn swapping_and_reversing_undo_themselves() {
    for &code in Code::ALL {
        assert_eq!(code.swapped().is_some(), code.class() == CodeClass::Comparison);
        for partner in [Code::swapped, Code::reversed, Code::reversed_maybe_unordered] {
            assert!(partner(code).is_none_or(|other| partner(other) == Some(code)), "{code}");
        }
    }
}
