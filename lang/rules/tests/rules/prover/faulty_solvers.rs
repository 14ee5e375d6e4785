//! Scripts that stand in for a solver that is missing, crashes, hangs or complains.

#![cfg(unix)]

use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use rtlssa_rules::{Prover, Semantics, Solver, SolverError};

use super::{assert_verdicts, judge};

const RULE: &str = "(simplify (minus (bit_ior @x @y) @y) (bit_and @x (bit_not @y)))";

/// A solver that answers the two easy questions if `passes_test`, and else runs `fault`.
fn solver(
    folder: &tempfile::TempDir,
    passes_test: bool,
    fault: &str,
) -> Result<Solver, SolverError> {
    let script = format!(
        r#"#!/bin/sh
while read -r line; do
  case $line in
    *'x #x03'*) {passes_test} && answer=sat ;;
    *'x #x02'*) answer=unsat ;;
    '(reset)') answer= ;;
    '(check-sat)') if [ -n "$answer" ]; then echo "$answer"; else {fault}; fi ;;
    '(get-value'*) echo '((x #x07))' ;;
    '(echo'*) echo 'end of answer' ;;
  esac
done"#
    );
    let path =
        tempfile::Builder::new().tempfile_in(folder).unwrap().into_temp_path().keep().unwrap();
    std::fs::write(&path, script).unwrap();
    std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o755)).unwrap();
    // While another thread's new process still has the script open, it cannot be run.
    let is_busy = |result: &Result<_, _>| matches!(result, Err(SolverError::Missing { cause, .. }) if cause.contains("busy"));
    std::iter::repeat_with(|| Solver::new(&path)).find(|result| !is_busy(result)).unwrap()
}

#[test]
fn a_solver_that_fails_from_the_start_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(Solver::new(folder.path().join("z3")), Err(SolverError::Missing { .. })));
    assert_eq!(solver(&folder, false, "exit 3").unwrap_err(), SolverError::Crashed);
    assert_eq!(solver(&folder, false, "exec sleep 60").unwrap_err(), SolverError::Hung);
    assert!(matches!(solver(&folder, false, "echo unsat"), Err(SolverError::Nonsense(_))));
}

#[test]
fn a_solver_that_fails_later_proves_nothing_and_is_given_up() {
    let folder = tempfile::tempdir().unwrap();
    for (fault, words) in [
        ("kill -SEGV $$", "the solver crashed"),
        ("exec sleep 60", "the solver hangs"),
        ("echo '(error \"no\")'; echo unsat", "the solver said `(error"),
    ] {
        let prover = Prover::new(Semantics::Rtl).with_solver(solver(&folder, true, fault).unwrap());
        let prover = prover.with_time_limit(Duration::from_millis(100)).with_samples(10);
        let verdict = judge(&prover, RULE);
        assert!(verdict.name() == "unknown" && verdict.to_string().contains(words), "{verdict}");
        for _ in 0..3 {
            assert_verdicts(&prover, &[(RULE, "unknown")]);
        }
        assert!(prover.breakdown().is_some_and(|why| why.to_string().contains(words)));
        assert_verdicts(&prover, &[("(simplify (plus @x @y) @x)", "refuted")]);
    }
}
