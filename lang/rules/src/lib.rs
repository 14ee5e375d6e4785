//! Simplification rules in the language of GCC's `match.pd`: a reader, a matcher that applies them
//! to RTL, and a prover.
//!
//! ```
//! use rtlssa_rtl::{Code, ExprPool, Mode, RegNo};
//! use rtlssa_rules::{Matcher, Prover, Rules, Semantics, Verdict};
//!
//! let rules = Rules::parse("mine.pd", "(simplify (gt (plus @0 integer_onep) @0) { build_one_cst (type); })")?;
//! let form = rules.forms().next().unwrap();
//! let verdict = Prover::new(Semantics::Rtl).prove(&rules, form);
//! assert!(matches!(verdict, Verdict::Refuted(_)), "the sum may wrap");
//!
//! let mut pool = ExprPool::new();
//! let x = pool.reg(Mode::SI, RegNo(90));
//! let four = pool.int(4);
//! let sum = pool.binary(Code::Plus, Mode::SI, four, x);
//! let difference = pool.binary(Code::Minus, Mode::SI, sum, x);
//! let simple = pool.simplify(difference, &Matcher::bundled());
//! assert_eq!(pool.get(simple).as_int(), Some(4));
//! # Ok::<(), rtlssa_rules::ReadError>(())
//! ```
//!
//! To prove a rule, the prover needs a [`Solver`].

mod builtins;
mod error;
mod matcher;
mod operator;
mod predicate;
mod prove;
mod read;
mod run;
mod shape;
mod syntax;
mod types;

pub use rtlssa_smt::{Solver, SolverError};

pub use self::error::{Place, ReadError};
pub use self::matcher::{Matcher, WrongRules};
pub use self::prove::{Counterexample, Number, Proof, Prover, Verdict};
pub use self::read::Rules;
pub use self::syntax::Form;
pub use self::types::{Semantics, Type};
