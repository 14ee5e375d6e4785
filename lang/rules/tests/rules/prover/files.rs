//! The bundled rules, and GCC's.

use rtlssa_oracle::{parallel_map, rule_file};
use rtlssa_rules::{Prover, Rules, Semantics, Solver, Verdict};

use super::with_z3;

/// Each rule's line and verdict.
fn judge_all(prover: &Prover, rules: &Rules) -> Vec<(u32, Verdict)> {
    let forms: Vec<_> = rules.simplifications().collect();
    parallel_map(&forms, |form| (form.place().line(), prover.prove(rules, form)))
}

#[test]
#[ignore = "needs z3"]
fn every_bundled_rule_is_proved_for_rtl() {
    let verdicts = judge_all(&with_z3(Semantics::Rtl), &Rules::bundled());
    let is_whole =
        |verdict: &Verdict| matches!(verdict, Verdict::Proved(proof) if proof.left_out.is_none());
    assert_eq!(
        verdicts.iter().filter(|(_, verdict)| !is_whole(verdict)).collect::<Vec<_>>(),
        Vec::<&(_, _)>::new()
    );
    assert!(verdicts.len() >= 100);
}

#[test]
#[ignore = "needs z3 and the source of GCC 12"]
fn long_much_of_match_pd_is_proved_and_each_refutation_is_documented() {
    let prover = Prover::new(Semantics::Tree).with_solver(Solver::z3().unwrap());
    let verdicts = judge_all(&prover, &Rules::read(rule_file()).unwrap());
    let findings = include_str!("../../../../../docs/reference/rules.md");
    for (line, verdict) in verdicts.iter().filter(|(_, verdict)| verdict.name() == "refuted") {
        assert!(findings.contains(&format!("| {line} |")), "line {line} is {verdict}");
    }
    assert!(verdicts.iter().filter(|(_, verdict)| verdict.name() == "proved").count() >= 200);
}
