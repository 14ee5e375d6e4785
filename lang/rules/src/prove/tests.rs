//! The shortcuts of terms, the splitting of formulas and the two encodings, against plain evaluation.

use std::time::Duration;

use quickcheck::{Arbitrary, Gen};
use rtlssa_rtl::cfg::arbitrary::check;

use super::formula::Formula;
use super::solver::Answer;
use super::{Solver, integers, vectors};
use crate::term::{Arena, Arithmetic, Function, Term, mask};

/// Operations on the results of earlier ones, and the values of two variables.
#[derive(Clone, Debug)]
struct Recipe(Vec<[u8; 3]>, [u8; 2]);

impl Arbitrary for Recipe {
    fn arbitrary(g: &mut Gen) -> Self {
        let steps = (0..g.size().min(8)).map(|_| [(); 3].map(|()| u8::arbitrary(g))).collect();
        Self(steps, [(); 2].map(|()| u8::arbitrary(g)))
    }
}

impl Recipe {
    /// Whether the last result is what plain evaluation gives, where the variables have their values.
    fn claim<'t>(&self, arena: &'t Arena) -> (Term<'t>, Term<'t>) {
        use {Arithmetic::*, Function::*};
        let variables = ["x", "y"].map(|name| arena.variable(name.into(), 8));
        let mut made: Vec<_> = variables.into_iter().zip(self.1.map(u128::from)).collect();
        let given =
            made.iter().fold(Term::TRUE, |all, &(term, value)| all & term.is(value as i128));
        for &[kind, first, second] in &self.0 {
            let ((a, x), is_signed) =
                (made[made.len() - 1 - usize::from(first) % made.len().min(3)], first & 8 == 0);
            let constant =
                [0, 1, 2, 3, 4, 127, 128, u128::MAX][usize::from(second / 2 % 8)] & mask(a.bits);
            let other = made
                .iter()
                .filter(|it| it.0.bits == a.bits && second % 2 == 0)
                .nth(usize::from(second / 2 % 2));
            let (b, y) = other.copied().unwrap_or((a.like(constant as i128), constant));
            let of = [Add, Sub, Mul][usize::from(kind / 16 % 3)];
            let functions = [
                Wrapping(of),
                Wrapping(of),
                Overflows { of, is_signed },
                Div { is_signed },
                Rem { is_signed },
                And,
                Or,
                Xor,
                ShiftLeft,
                ShiftRight { is_signed },
                Equal,
                Less { is_signed },
                Choose,
            ];
            let (term, value) = match functions.get(usize::from(kind % 16)) {
                Some(Choose) => {
                    (a.is_negative().choose(a, b), if x > mask(a.bits) / 2 { x } else { y })
                }
                Some(&function) => (a.binary(function, b), function.apply(a.bits, [x, y, 0])),
                None => (
                    a.resize([1, 4, 8, 16, 32][usize::from(second % 5)], is_signed),
                    Resize { is_signed }.apply(a.bits, [x, 0, 0]),
                ),
            };
            made.push((term, value & mask(term.bits)));
        }
        (given, made.iter().fold(Term::TRUE, |all, &(term, value)| all & term.is(value as i128)))
    }
}

#[test]
fn shortcuts_and_cases_keep_the_value() {
    check(3000, |recipe: &Recipe| {
        let arena = Arena::default();
        let formula = Formula::new(&arena, recipe.claim(&arena).1);
        let values = [("x", 0), ("y", 1)]
            .into_iter()
            .map(|(name, at)| (name.into(), recipe.1[at].into()))
            .collect();
        assert!(formula.is_satisfied_by(&values));
        if let Some(cases) = formula.split(&arena) {
            assert_eq!(
                cases
                    .into_iter()
                    .filter(|&it| Formula::new(&arena, it).is_satisfied_by(&values))
                    .count(),
                1
            );
        }
    });
}

#[test]
fn bits_are_counted_alike_in_terms_and_in_constants() {
    let arena = Arena::default();
    let x = arena.variable("x".into(), 8);
    for count in [Term::popcount, Term::leading_zeros, Term::trailing_zeros] {
        for value in 0..=255 {
            let claim = Formula::new(&arena, count(x).equals(count(x.like(value))));
            assert!(claim.is_satisfied_by(&[("x".into(), value as u128)].into_iter().collect()));
        }
    }
}

#[test]
#[ignore = "needs z3"]
fn neither_encoding_rules_out_what_happens_and_vectors_rule_out_the_rest() {
    let solver = Solver::z3().unwrap();
    check(300, |recipe: &Recipe| {
        let arena = Arena::default();
        let (given, claim) = recipe.claim(&arena);
        let ask = |script: fn(&Formula) -> String, term| {
            solver.ask(&script(&Formula::new(&arena, term)), &[], Duration::from_secs(20)).unwrap()
        };
        assert!(matches!(ask(vectors::script, given & !claim), Answer::Unsatisfiable));
        assert!(matches!(ask(vectors::script, given & claim), Answer::Satisfiable(_)));
        assert!(!matches!(ask(integers::script, given & claim), Answer::Unsatisfiable));
    });
}
