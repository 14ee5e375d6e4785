//! The simplification of terms, the splitting of formulas and the two theories, against plain evaluation.

use std::time::Duration;

use quickcheck::{Arbitrary, Gen};
use rtlssa_cfg::arbitrary::check;

use crate::function::Function;
use crate::{Answer, Arena, Arithmetic, Assignment, Formula, Solver, Term, Theory, mask};

/// Operations on the results of earlier ones, and the values of two variables.
#[derive(Clone, Debug)]
struct Recipe {
    /// Three random bytes for each, which choose the operation and its operands.
    steps: Vec<[u8; 3]>,
    x: u8,
    y: u8,
}

impl Arbitrary for Recipe {
    fn arbitrary(g: &mut Gen) -> Self {
        let steps = (0..g.size().min(8)).map(|_| [(); 3].map(|()| u8::arbitrary(g))).collect();
        Self { steps, x: u8::arbitrary(g), y: u8::arbitrary(g) }
    }
}

/// A term, and the value that plain evaluation gives it.
#[derive(Clone, Copy)]
struct Evaluated<'t> {
    term: Term<'t>,
    value: u128,
}

impl Recipe {
    fn assignment(&self) -> Assignment {
        Assignment::from([("x".into(), self.x.into()), ("y".into(), self.y.into())])
    }

    /// The two variables, and then the result of each step.
    fn terms<'t>(&self, arena: &'t Arena) -> Vec<Evaluated<'t>> {
        let mut made = vec![
            Evaluated { term: arena.variable("x", 8), value: self.x.into() },
            Evaluated { term: arena.variable("y", 8), value: self.y.into() },
        ];
        for &step in &self.steps {
            made.push(next_term(&made, step));
        }
        made
    }
}

fn next_term<'t>(made: &[Evaluated<'t>], [kind, first, second]: [u8; 3]) -> Evaluated<'t> {
    use {Arithmetic::*, Function::*};
    let a = made[made.len() - 1 - usize::from(first) % made.len().min(3)];
    let bits = a.term.bits();
    let constant = [0, 1, 2, 3, 4, 127, 128, u128::MAX][usize::from(second / 2 % 8)] & mask(bits);
    let mut alike = made.iter().filter(|earlier| earlier.term.bits() == bits);
    let b = match alike.nth(usize::from(second / 2 % 2)) {
        Some(&earlier) if second % 2 == 0 => earlier,
        _ => Evaluated { term: a.term.like(constant as i128), value: constant },
    };
    let is_signed = first & 8 == 0;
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
        Some(Choose) => (
            a.term.is_negative().choose(a.term, b.term),
            if a.value > mask(bits) / 2 { a.value } else { b.value },
        ),
        Some(&function) => {
            (a.term.binary(function, b.term), function.apply(bits, [a.value, b.value, 0]))
        }
        None => (
            a.term.resize([1, 4, 8, 16, 32][usize::from(second % 5)], is_signed),
            Resize { is_signed }.apply(bits, [a.value, 0, 0]),
        ),
    };
    Evaluated { term, value: value & mask(term.bits()) }
}

fn have_their_values<'t>(all: &[Evaluated<'t>]) -> Term<'t> {
    all.iter().fold(Term::TRUE, |rest, one| rest & one.term.is(one.value as i128))
}

#[test]
fn shortcuts_and_cases_keep_the_value() {
    check(3000, |recipe: &Recipe| {
        let arena = Arena::default();
        let formula = Formula::new(have_their_values(&recipe.terms(&arena)));
        let values = recipe.assignment();
        assert!(formula.is_satisfied_by(&values));
        if let Some(cases) = formula.split(&arena) {
            let satisfied =
                cases.iter().filter(|&&case| Formula::new(case).is_satisfied_by(&values));
            assert_eq!(satisfied.count(), 1);
        }
    });
}

#[test]
fn bits_are_counted_alike_in_terms_and_in_constants() {
    let arena = Arena::default();
    let x = arena.variable("x", 8);
    for count in [Term::popcount, Term::leading_zeros, Term::trailing_zeros] {
        for value in 0..=255 {
            let claim = Formula::new(count(x).equals(count(x.like(value))));
            assert!(claim.is_satisfied_by(&Assignment::from([("x".into(), value as u128)])));
        }
    }
}

#[test]
#[should_panic(expected = "different arenas")]
fn terms_of_two_arenas_are_not_mixed() {
    let [first, second] = [Arena::default(), Arena::default()];
    _ = first.variable("x", 8) - second.variable("y", 8);
}

#[test]
#[should_panic(expected = "two widths")]
fn a_name_has_one_width() {
    let arena = Arena::default();
    _ = [8, 16].map(|bits| arena.variable("x", bits));
}

#[test]
#[ignore = "needs z3"]
fn neither_encoding_rules_out_what_happens_and_vectors_rule_out_the_rest() {
    let solver = Solver::z3().unwrap();
    let ask = |theory, term: Term<'_>| {
        solver.check(&Formula::new(term), theory, Duration::from_secs(20)).unwrap()
    };
    check(300, |recipe: &Recipe| {
        let arena = Arena::default();
        let terms = recipe.terms(&arena);
        let given = have_their_values(&terms[..2]);
        let claim = have_their_values(&terms);
        assert_eq!(ask(Theory::BitVectors, given & !claim), Answer::Unsatisfiable);
        assert_eq!(
            ask(Theory::BitVectors, given & claim),
            Answer::Satisfiable(recipe.assignment())
        );
        assert_ne!(ask(Theory::Integers, given & claim), Answer::Unsatisfiable);
    });
}
