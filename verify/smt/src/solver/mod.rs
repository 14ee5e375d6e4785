//! Putting formulas to a solver, in SMT-LIB.

mod integers;
mod process;
mod vectors;

use std::ffi::{OsStr, OsString};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use self::process::Process;
use crate::formula::{Assignment, Formula};
use crate::function::mask;

/// How long past its own time limit a solver may take.
const GRACE: Duration = Duration::from_secs(1);

/// Why a solver cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolverError {
    /// The program is missing, or cannot be run.
    #[error("cannot run `{program}`: {cause}")]
    Missing {
        /// Its name.
        program: String,
        /// What the system says.
        cause: String,
    },
    /// It ended before it had answered.
    #[error("the solver crashed")]
    Crashed,
    /// It did not keep to its time limit, and was ended.
    #[error("the solver hangs")]
    Hung,
    /// It printed an error, or something that is no right answer.
    #[error("the solver said `{0}`")]
    Nonsense(String),
}

/// What a solver says of a formula.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// These values satisfy it. That has been checked by evaluation.
    Satisfiable(Assignment),
    /// No values do.
    Unsatisfiable,
    /// The solver gave up, or its values do not satisfy the formula.
    Unknown,
}

/// How a formula is written for the solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theory {
    /// As bit-vectors, which is exact.
    BitVectors,
    /// As integers, in which products and quotients are far easier. Most bitwise operations are left
    /// out, so more answers are unknown.
    Integers,
}

impl Theory {
    /// Whether it is worth asking about `formula` in this theory.
    pub fn suits(self, formula: &Formula) -> bool {
        match self {
            Self::BitVectors => true,
            Self::Integers => integers::is_worthwhile(formula),
        }
    }
}

/// The solver's answer as it was given.
enum Reply {
    /// With the values that were asked for.
    Sat(Vec<u128>),
    Unsat,
    Unknown,
}

/// Z3, or a program with its command line. It keeps a process for each thread that is asking.
///
/// ```no_run
/// use std::time::Duration;
///
/// use rtlssa_smt::{Answer, Arena, Formula, Solver, Theory};
///
/// let arena = Arena::default();
/// let [x, y] = ["x", "y"].map(|name| arena.variable(name, 64));
/// let claim = ((x & y) + (x | y)).equals(x + y);
/// let answer = Solver::z3()?.check(&Formula::new(!claim), Theory::BitVectors, Duration::from_secs(2))?;
/// assert_eq!(answer, Answer::Unsatisfiable);
/// # Ok::<(), rtlssa_smt::SolverError>(())
/// ```
#[derive(Debug)]
pub struct Solver {
    program: OsString,
    idle: Mutex<Vec<Process>>,
}

impl Solver {
    /// The `z3` on `PATH`.
    pub fn z3() -> Result<Self, SolverError> {
        Self::new("z3")
    }

    /// Starts `program`, and makes sure that it answers two easy questions rightly.
    pub fn new(program: impl AsRef<OsStr>) -> Result<Self, SolverError> {
        let this = Self { program: program.as_ref().into(), idle: Mutex::default() };
        let ask = |test| {
            let script =
                format!("(declare-const x (_ BitVec 8))\n(assert (= (bvmul x {test}) #x15))\n");
            this.ask(&script, &["x".into()], Duration::from_secs(4))
        };
        match (ask("#x03")?, ask("#x02")?) {
            (Reply::Sat(values), Reply::Unsat) if values == [7] => Ok(this),
            _ => Err(SolverError::Nonsense("a wrong answer to an easy question".into())),
        }
    }

    /// Asks whether any values satisfy `formula`. After an error, the next call starts a new process.
    pub fn check(
        &self,
        formula: &Formula,
        theory: Theory,
        time_limit: Duration,
    ) -> Result<Answer, SolverError> {
        let script = match theory {
            Theory::BitVectors => vectors::script(formula),
            Theory::Integers if formula.depth() > integers::MAX_DEPTH => {
                return Ok(Answer::Unknown);
            }
            Theory::Integers => integers::script(formula),
        };
        let names: Vec<_> =
            formula.variables().map(|variable| format!("t{}", variable.index)).collect();
        let values = match self.ask(&script, &names, time_limit)? {
            Reply::Sat(values) => values,
            Reply::Unsat => return Ok(Answer::Unsatisfiable),
            Reply::Unknown => return Ok(Answer::Unknown),
        };
        let mut assignment = Assignment::new();
        for (variable, value) in formula.variables().zip(values) {
            assignment.insert(variable.name.into(), value & mask(variable.bits));
        }
        if formula.is_satisfied_by(&assignment) {
            Ok(Answer::Satisfiable(assignment))
        } else {
            Ok(Answer::Unknown)
        }
    }

    fn ask(&self, script: &str, names: &[String], limit: Duration) -> Result<Reply, SolverError> {
        let idle = self.idle_processes().pop();
        let mut process = match idle {
            Some(process) => process,
            None => Process::start(&self.program)?,
        };
        let timeout = limit.as_millis().clamp(1, u32::MAX.into());
        let commands = format!("(reset)\n(set-option :timeout {timeout})\n{script}(check-sat)");
        // After an error Z3 goes on and gives a verdict, so nothing may come before that.
        let reply = match process.exchange(&commands, limit.saturating_add(GRACE))?.trim() {
            "unsat" => Reply::Unsat,
            "unknown" | "timeout" => Reply::Unknown,
            "sat" if names.is_empty() => Reply::Sat(Vec::new()),
            "sat" => {
                let model =
                    process.exchange(&format!("(get-value ({}))", names.join(" ")), GRACE)?;
                Reply::Sat(parse_values(&model, names).ok_or_else(|| nonsense(&model))?)
            }
            other => return Err(nonsense(other)),
        };
        self.idle_processes().push(process);
        Ok(reply)
    }

    fn idle_processes(&self) -> MutexGuard<'_, Vec<Process>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn nonsense(text: &str) -> SolverError {
    let line = text.lines().next().unwrap_or_default();
    SolverError::Nonsense(line.chars().take(200).flat_map(char::escape_debug).collect())
}

/// Reads `((x #x07) (y (- 3)) (z true))`.
fn parse_values(model: &str, names: &[String]) -> Option<Vec<u128>> {
    let is_separator = |char: char| char.is_whitespace() || "()".contains(char);
    let mut words = model.split(is_separator).filter(|word| !word.is_empty());
    let mut values = Vec::new();
    for name in names {
        if words.next()? != name {
            return None;
        }
        values.push(match words.next()? {
            "true" => 1,
            "false" => 0,
            "-" => words.next()?.parse::<u128>().ok()?.wrapping_neg(),
            number => parse_number(number)?,
        });
    }
    Some(values)
}

fn parse_number(word: &str) -> Option<u128> {
    match word.split_at_checked(2) {
        Some(("#x", digits)) => u128::from_str_radix(digits, 16).ok(),
        Some(("#b", digits)) => u128::from_str_radix(digits, 2).ok(),
        _ => word.parse().ok(),
    }
}
