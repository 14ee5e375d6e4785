//! Slips on the command line.

use crate::run;

#[test]
fn wrong_usage_has_status_2_and_says_what_is_wrong() {
    let cases: [(&[&str], &str); 6] = [
        (&["--format=json", "diff", "small.c.plain", "small.c.final"], "before any option"),
        (&["small.c.plain", "--", "small.c.final"], "no input is a source"),
        (&["-", "-"], "only one input"),
        (&["small.c", "--after", "all"], "name one pass"),
        (&["run", "small.c.plain", "-f", "count", "--", "x"], "Usage: rtlssa-dump run"),
        (&["small.c.plain", "--target-flags", "nope"], "unknown target flag"),
    ];
    for (args, words) in cases {
        let run = run(args);
        assert_eq!((run.status, run.out.as_str()), (Some(2), ""), "{args:?}");
        assert!(run.err.contains(words), "{}", run.err);
    }
}

#[test]
fn a_misspelt_subcommand_is_pointed_out() {
    run(&["dif", "small.c.plain"]).assert_failure(&["did you mean the subcommand `diff`"]);
}

#[test]
fn a_pass_that_cannot_be_chosen_is_warned_of() {
    for args in
        [&["small.c.plain"][..], &["diff", "passes"], &["run", "small.c.plain", "-fcount", "1"]]
    {
        let run = run(&[args, &["--after", "285r.combine"]].concat());
        assert!(run.status == Some(0) && run.err.contains("--after has no effect"), "{}", run.err);
    }
}

#[test]
fn every_subcommand_names_a_missing_file_alike() {
    for args in
        [&["none"][..], &["diff", "none"], &["run", "none"], &["md", "none"], &["rules", "none"]]
    {
        run(args).assert_failure(&["error: none: cannot open it"]);
    }
}
