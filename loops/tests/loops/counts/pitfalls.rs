//! Counts that compilers have got wrong.

use rtlssa_loops::{Constraint, NoCount};
use rtlssa_rtl::Function;

use super::analyze;
use super::program::{Program, argument, counted, int, reg};
use super::watch::Claim::{self, *};
use super::watch::{arguments, only_loop};

/// What the first exit's count says for these arguments.
fn claim(func: &Function, values: &[u128]) -> Claim {
    analyze(func, |scev| {
        let (id, exits) = only_loop(scev);
        let count = scev.exit_count(id, exits[0]);
        count.map_or(Nothing, |count| Claim::of(&count, scev.chrecs(), &arguments(scev, values)))
    })
}

/// The constant count of the loop, and its bound.
fn whole(func: &Function) -> [Option<u128>; 2] {
    analyze(func, |scev| {
        let id = only_loop(scev).0;
        [
            scev.latch_count(id).and_then(|count| scev.chrecs().as_const(count)),
            scev.max_latch_count(id),
        ]
    })
}

fn constant(mode: &str, base: i128, step: i128, code: &str, bound: i128) -> Function {
    counted(mode, &int(base), &int(step), code, &int(bound))
}

#[test]
fn pitfall_39_a_step_that_does_not_divide_the_distance() {
    assert_eq!(whole(&constant("QI", 0, 6, "ne", 4)), [Some(85); 2]);
    assert_eq!(whole(&constant("QI", 0, 6, "ne", 5)), [None; 2]);
    let func = counted("QI", &int(0), &int(6), "ne", &argument("QI", 0));
    assert_eq!([4, 5].map(|bound| claim(&func, &[bound])), [After(85), Never]);
}

#[test]
fn pitfall_40_rounding_up_overflows() {
    assert_eq!(whole(&constant("SI", 0, 0x6000_0000, "ltu", -0x5000_0000))[0], Some(1));
    let func = counted("SI", &int(0), &int(0x4000_0000), "ltu", &argument("SI", 0));
    assert_eq!(claim(&func, &[0xb000_0000]), After(2));
}

#[test]
fn pitfall_41_both_sides_move() {
    let (i, j) = (reg("QI", 1), reg("QI", 2));
    let program = &mut Program::default();
    program.set(&i, &argument("QI", 0)).set(&j, &argument("QI", 1)).label(1);
    let func = program.add(&i, &int(3)).add(&j, &int(1)).jump_if("ltu", &i, &j, 1).finish();
    assert_eq!(claim(&func, &[0, 20]), After(9));
    // The bound wraps after five turns, long before the counter would catch up.
    assert_eq!(claim(&func, &[0, 250]), Nothing);
}

#[test]
fn pitfall_42_the_end_comes_by_wrapping_or_never() {
    let func = counted("QI", &argument("QI", 0), &int(1), "gtu", &argument("QI", 1));
    assert_eq!(claim(&func, &[200, 7]), After(55));
    for (code, greatest) in [("leu", 255), ("le", 127)] {
        let func = counted("QI", &int(0), &int(1), code, &argument("QI", 0));
        assert_eq!(claim(&func, &[greatest - 1]), After(greatest - 1));
        assert_eq!((claim(&func, &[greatest]), whole(&func)), (Never, [None; 2]));
    }
}

#[test]
fn pitfall_43_the_first_test_fails_or_the_step_is_zero() {
    let [base, step, bound] = [0, 1, 2].map(|index| argument("SI", index));
    let func = counted("SI", &base, &step, "lt", &bound);
    let claims =
        [[0, 2, 10], [50, 2, 10], [0, 0, 10], [50, 0, 10]].map(|values| claim(&func, &values));
    assert_eq!(claims, [After(4), After(0), Never, After(0)]);
}

#[test]
fn pitfall_44_skipped_tests_and_several_exits() {
    let i = reg("SI", 1);
    let build = |may_skip: bool, early: &str| {
        let program = &mut Program::default();
        program.set(&i, &int(0)).label(1);
        if may_skip {
            program.jump_if("eq", &argument("SI", 0), &int(0), 2);
        }
        program.jump_if("eq", &i, early, 3).label(2).add(&i, &int(1));
        program.jump_if("lt", &i, &int(100), 1).label(3).finish()
    };
    let skipped = build(true, &int(10));
    analyze(&skipped, |scev| {
        let (id, exits) = only_loop(scev);
        assert_eq!(scev.exit_count(id, exits[0]), Err(NoCount::Skipped));
    });
    assert_eq!(whole(&skipped), [None, Some(99)]);
    assert_eq!(whole(&build(false, &int(10))), [Some(10); 2]);
    assert_eq!(whole(&build(false, &argument("SI", 1))), [None, Some(99)]);
}

#[test]
fn pitfall_45_a_narrow_counter_in_a_wide_register() {
    let (wide, low) = (reg("DI", 1), format!("(subreg:QI {} 0)", reg("DI", 1)));
    let build = |dest: &str, src: &str, bound| {
        let program = &mut Program::default();
        program.set(&wide, &int(0)).label(1).set(dest, src);
        program.jump_if("ne", &wide, &int(bound), 1).finish()
    };
    let sum = format!("(subreg:QI (plus:DI {wide} (const_int 257)) 0)");
    let [signed, unsigned] = ["sign", "zero"].map(|kind| format!("({kind}_extend:DI {sum})"));
    assert_eq!(claim(&build(&wide, &unsigned, 200), &[]), After(199));
    assert_eq!(claim(&build(&wide, &signed, 200), &[]), Never);
    assert_eq!(claim(&build(&wide, &signed, -56), &[]), After(199));
    let partial = build(&format!("(strict_low_part {low})"), &sum, 300);
    assert_eq!(whole(&partial), [None; 2]);
}

#[test]
fn pitfall_46_counts_are_unsigned() {
    assert_eq!(whole(&constant("QI", 0, 1, "ne", 0)), [Some(255); 2]);
    assert_eq!(whole(&constant("DI", 0, 1, "ne", 0)), [Some(u64::MAX.into()); 2]);
}

#[test]
fn constraints_are_taken_on_trust() {
    analyze(&counted("SI", &int(0), &int(4), "ne", &argument("SI", 0)), |scev| {
        let (id, exits) = only_loop(scev);
        assert_eq!(scev.latch_count(id), None);
        scev.constrain(id, Some(Constraint::Finite));
        let count = scev.latch_count(id).unwrap();
        assert_eq!(scev.chrecs().evaluate(count, &arguments(scev, &[40])), Some(9));
        assert_eq!(scev.max_latch_count(id), Some((1 << 30) - 1));
        scev.constrain(id, Some(Constraint::Infinite));
        assert_eq!(scev.exit_count(id, exits[0]), Err(NoCount::Infinite));
        assert_eq!((scev.latch_count(id), scev.max_latch_count(id)), (None, None));
        scev.constrain(id, None);
        assert!(scev.exit_count(id, exits[0]).unwrap().infinite.is_some());
    });
}

#[test]
fn the_count_of_the_header_does_not_wrap() {
    let header = |func: Function| {
        analyze(&func, |scev| {
            let id = only_loop(scev).0;
            scev.header_count(id).and_then(|count| scev.chrecs().as_const(count))
        })
    };
    assert_eq!(header(constant("QI", 0, 6, "ne", 4)), Some(86));
    assert_eq!(header(constant("QI", 0, 1, "ne", 0)), Some(256));
    assert_eq!(header(constant("QI", 0, 6, "ne", 5)), None);
}
