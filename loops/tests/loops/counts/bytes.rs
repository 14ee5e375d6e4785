//! Every loop over a byte whose base and bound, and perhaps its step, are known only at run time.

use fastrand::Rng;
use rtlssa_oracle::Choices;

use super::analyze;
use super::program::{CODES, argument, counted, int};
use super::watch::{Claim, arguments, only_loop};

fn holds(code: usize, a: u8, b: u8) -> bool {
    let (x, y) = (a as i8, b as i8);
    [a == b, a != b, a < b, a <= b, a > b, a >= b, x < y, x <= y, x > y, x >= y][code]
}

/// Returns how many cases there were, and how many of them met their assumptions.
fn check(step: u8, is_step_known: bool, operands: &[(u8, u8)]) -> [u64; 2] {
    let by = if is_step_known { int((step as i8).into()) } else { argument("QI", 2) };
    let mut answered = 0;
    for (code, name) in CODES.into_iter().enumerate() {
        analyze(&counted("QI", &argument("QI", 0), &by, name, &argument("QI", 1)), |scev| {
            let (id, exits) = only_loop(scev);
            let count = scev.exit_count(id, exits[0]).unwrap();
            let mut inputs = arguments(scev, &[0, 0, step.into()]);
            for &(base, bound) in operands {
                (inputs.at_entry[0].1, inputs.at_entry[1].1) = (base.into(), bound.into());
                let claim = Claim::of(&count, scev.chrecs(), &inputs);
                if claim == Claim::Nothing {
                    continue;
                }
                let mut value = base;
                let ran = (0..256).find(|_| {
                    value = value.wrapping_add(step);
                    !holds(code, value, bound)
                });
                let is_bounded = count.max.is_none_or(|max| ran.is_some_and(|ran| ran <= max));
                let is_right = claim == ran.map_or(Claim::Never, Claim::After) && is_bounded;
                assert!(is_right, "{base} by {step} while {name} {bound}: {claim:?}, not {ran:?}");
                answered += 1;
            }
        });
    }
    [(operands.len() * CODES.len()) as u64, answered]
}

fn check_all_steps(mut operands: impl FnMut() -> Vec<(u8, u8)>) {
    for is_step_known in [true, false] {
        let results = (0..=255).map(|step| check(step, is_step_known, &operands()));
        let [cases, answered] = results.fold([0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
        println!("step known: {is_step_known}; {answered} of {cases} meet their assumptions");
        assert!(answered * 2 > cases);
    }
}

#[test]
fn some_symbolic_counts_of_bytes() {
    let mut rng = Rng::with_seed(1);
    let mut byte = move || {
        let any = rng.u8(..);
        rng.one_of(&[0, 127, 128, 255, any, any, any, any])
    };
    check_all_steps(|| (0..100).map(|_| (byte(), byte())).collect());
}

#[test]
#[ignore = "takes minutes"]
fn long_all_symbolic_counts_of_bytes() {
    check_all_steps(|| (0..=u16::MAX).map(|pair| pair.to_le_bytes().into()).collect());
}
