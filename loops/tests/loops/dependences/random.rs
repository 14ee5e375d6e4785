//! Random nests: an outer loop around two inner ones.

use std::cell::Cell;

use quickcheck::{Arbitrary, Gen};
use rtlssa_cfg::arbitrary::check;
use rtlssa_loops::DependenceOptions;

use super::snippet::{Snippet, int, plus, reg, scaled};

const SMALL: [i64; 16] = [0, 0, 0, 1, -1, 2, 3, 4, 4, -4, 8, -8, 12, 20, -24, 100];
const HUGE: [i64; 8] = [
    i64::MIN,
    i64::MAX,
    i64::MIN + 4,
    1 << 62,
    -(1 << 62),
    1 << 32,
    0x5555_5555_5555_5556,
    1 << 61,
];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Unconditional, with small constants and one base.
    Affine,
    Any,
}

#[derive(Clone, Debug)]
struct Access([u8; 12]);

impl Arbitrary for Access {
    fn arbitrary(g: &mut Gen) -> Self {
        Self([(); 12].map(|()| u8::arbitrary(g)))
    }
}

fn pick<T: Copy>(all: &[T], choice: u8) -> T {
    all[usize::from(choice) % all.len()]
}

impl Access {
    fn emit(&self, s: &mut Snippet, kind: Kind, inner: &str) {
        let [_, how, start, by_i, by_j, shape, number, guard, base, scale, limit, _] = self.0;
        let factor = |choice: u8| match kind {
            Kind::Any if choice >= 224 => pick(&HUGE, choice),
            _ => pick(&SMALL, choice),
        };
        let index = reg(20);
        let sum = scaled(&scaled(&int(factor(start)), factor(by_i), &reg(10)), factor(by_j), inner);
        s.set(&index, &sum);
        let (low, number) = (|mode| format!("(subreg:{mode} {index} 0)"), i64::from(number % 9));
        let index = match if kind == Kind::Any { shape % 24 } else { u8::MAX } {
            0 | 1 => format!("(zero_extend:DI {})", low("QI")),
            2 | 3 => format!("(sign_extend:DI {})", low("QI")),
            4 => format!("(zero_extend:DI {})", low("SI")),
            5 => format!("(sign_extend:DI {})", low("SI")),
            6 => format!("(mult:DI {index} {inner})"),
            18 => format!("(if_then_else:DI (lt {index} {inner}) {index} {})", int(number)),
            19 => {
                format!("({}:DI {index} {inner})", pick(&["smin", "smax", "umin", "umax"], limit))
            }
            20 => {
                format!("(and:DI (mult:DI (subreg:DI {} 0) {}) {})", low("QI"), int(4), int(1020))
            }
            7 => plus(&index, "(reg:DI a2)"),
            8 => scaled(&index, 8, "(reg:DI a2)"),
            shape @ 9..18 => {
                let codes =
                    ["ashiftrt", "lshiftrt", "div", "udiv", "mod", "umod", "and", "ior", "xor"];
                let number = if limit % 2 == 0 && shape >= 15 { !number } else { number + 1 };
                format!("({}:DI {index} {})", pick(&codes, shape), int(number))
            }
            _ => index.clone(),
        };
        let base = if kind == Kind::Any && base < 24 { "(reg:DI a1)" } else { "(reg:DI a0)" };
        let (address, mode) = (scaled(base, pick(&[1, 1, 4, -2], scale), &index), how / 2);
        let access = |s: &mut Snippet| {
            let emit = if how % 2 == 0 { Snippet::load } else { Snippet::store };
            emit(s, pick(&["QI", "HI", "SI", "DI"], mode), &address);
        };
        if kind == Kind::Affine || guard < 170 {
            return access(s);
        }
        let code = pick(&["eq", "ne", "lt", "le", "gt", "ge", "ltu", "leu", "gtu", "geu"], guard);
        let (left, right) = (pick(&[inner, &reg(20)], limit).to_owned(), int(number - 2));
        s.unless(&format!("({code} {left} {})", pick(&[&right, &reg(10)], limit / 2)), access);
    }
}

type Recipe = (Vec<Access>, (u8, u8, u8, u8));

fn build((accesses, (outer, first, second, shapes)): &Recipe, kind: Kind) -> Snippet {
    let (mut s, [i, j]) = (Snippet::default(), [10, 11].map(reg));
    let emit = |s: &mut Snippet, place: u8, inner: &str| {
        let here = accesses.iter().take(8).filter(|access| access.0[0] % 6 == place);
        for access in here {
            access.emit(s, kind, inner);
        }
    };
    let last = |count: u8, shape: u8| {
        let (count, slope) = (i64::from(count % 7), pick(&[0, 0, 1, -1, 2], shape));
        // Where the bound is negative, the loop still runs once.
        let start = if slope < 0 && kind == Kind::Affine { 6 } else { count };
        scaled(&int(start), slope, &i)
    };
    s.repeat(&i, &int((outer % 7).into()), |s| {
        emit(s, 0, &i);
        s.repeat(&j, &last(*first, *shapes), |s| [1, 2].map(|place| emit(s, place, &j)));
        emit(s, 3, &j);
        let last = last(*second, shapes / 5);
        s.repeat_with_break(&j, &last, |s| emit(s, 4, &j), |s| emit(s, 5, &j));
    });
    s
}

/// Checks that no dependence is missed, and counts the nests with exact answers and the vectors.
fn run(cases: u64, kind: Kind, options: DependenceOptions) -> (u64, usize) {
    let (inexact, vectors) = (Cell::new(0), Cell::new(0));
    check(cases, |recipe: &Recipe| {
        let arguments = [0x10000, 0x10000 + u64::from(recipe.1.0 / 16), (recipe.1.1 / 64).into()];
        let nest = build(recipe, kind);
        let verdict = nest.check(&arguments.map(Into::into), options);
        assert!(
            verdict.is_exact || kind != Kind::Affine,
            "the answer is not exact for\n{}",
            nest.function()
        );
        inexact.set(inexact.get() + u64::from(!verdict.is_exact));
        vectors.set(vectors.get() + verdict.vectors);
    });
    println!("{} nests are not exact; {} vectors occur", inexact.get(), vectors.get());
    (inexact.get(), vectors.get())
}

#[test]
fn affine_nests_are_exact() {
    assert!(run(500, Kind::Affine, DependenceOptions::default()).1 > 10_000);
}

#[test]
fn no_dependence_is_missed() {
    assert!(run(1000, Kind::Any, DependenceOptions::default()).1 > 10_000);
}

#[test]
fn none_is_missed_past_a_budget() {
    let options = DependenceOptions::default();
    let (inexact, _) = run(200, Kind::Any, options);
    for options in [options.with_vector_limit(2), options.with_step_limit(60)] {
        assert!(run(200, Kind::Any, options).0 > inexact);
    }
}
