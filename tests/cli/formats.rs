use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::{Folder, command, data, finish, run, run_json, run_on};

fn keys(object: &Value) -> String {
    let mut keys: Vec<_> = object.as_object().unwrap().keys().map(String::as_str).collect();
    keys.sort_unstable();
    keys.join(" ")
}

#[test]
fn text_of_a_loop() {
    assert_snapshot!(run(&["small.c.details", "-f", "count", "--check"]).success());
}

#[test]
fn text_of_jumps_of_every_kind() {
    assert_snapshot!(run(&["flow.c.details", "--show", "cfg,loops", "--check"]).success());
}

#[test]
fn text_of_liveness_and_dominators() {
    assert_snapshot!(run(&["small.c.aarch64", "-f", "count", "--show", "live,dom"]).success());
}

#[test]
fn compact_form() {
    assert_snapshot!(run(&["small.c.details", "-f", "check", "--format", "compact"]).success());
}

#[test]
fn colour_only_adds_escapes() {
    let plain = run(&["small.c.details"]).success();
    let coloured = run(&["small.c.details", "--color", "always"]).success();
    assert!(!plain.contains('\x1b') && coloured.contains('\x1b'));
    let pieces = coloured.split('\x1b').skip(1).map(|piece| piece.split_once('m').unwrap().1);
    assert_eq!(pieces.collect::<String>(), plain);
}

#[test]
fn the_environment_can_ask_for_colour_in_a_pipe_but_not_in_a_file() {
    let forced = |no_color: &str, args: &[&str]| {
        let mut tool = command(&["small.c.details"]);
        finish(tool.args(args).env("CLICOLOR_FORCE", "1").env("NO_COLOR", no_color)).success()
    };
    assert!(forced("", &[]).contains('\x1b'));
    assert!(!forced("1", &[]).contains('\x1b'));
    assert!(!forced("", &["--color=never"]).contains('\x1b'));
    let folder = Folder::with(&[]);
    forced("", &["-o", &folder.path("out")]);
    assert_eq!(folder.read("out"), forced("1", &[]));
}

#[test]
fn the_library_shows_what_the_tool_does() {
    let funcs = rtlssa::rtl::read_str(&data("small.c.details")).unwrap();
    let tool = |format| run(&["small.c.details", "-f", "count", "--format", format]).success();
    assert_eq!(rtlssa::views::text(&funcs[0]), tool("text"));
    assert_eq!(rtlssa::views::json(&funcs[0]), tool("json"));
    assert_eq!(rtlssa::views::dot(&funcs[0]), tool("dot"));

    let later = rtlssa::rtl::read_str(&data("small.c.final")).unwrap();
    let diff = run(&["diff", "small.c.details", "small.c.final", "-f", "count"]).success();
    assert_eq!(rtlssa::views::diff_text(&funcs[0], &later[0]), diff);
    assert_eq!(rtlssa::views::diff_text(&later[0], &later[0]), "function count: no difference\n\n");
}

#[test]
fn the_input_cannot_drive_a_terminal() {
    let shown = run_on("(set (reg:SI 0 ax) (symbol_ref (\"\x1b[2J\")))", &[]).success();
    assert!(shown.contains(r"ax:SI = \u{1b}[2J"), "{shown}");
    run_on("(use (\x1b\u{9b}2J))", &[]).assert_failure(&[r"\u{9b}2J"]);
}

#[test]
fn json_has_its_keys() {
    let record = run_json(&["small.c.details"]).records().remove(0);
    let expected = "blocks ebbs edges first_pseudo function insns irreducible loops name post_ra \
                    ssa target warnings";
    assert_eq!(keys(&record), expected);
    let expected = "artificial_defs artificial_uses count idom index ipdom live_in live_out lr_in \
                    lr_out speed";
    assert_eq!(keys(&record["blocks"][0]), expected);
    assert_eq!(keys(&record["edges"][0]), "dest dest_idx flags origin probability src");
    assert_eq!(keys(&record["ebbs"][0]), "blocks first phis");
    assert_eq!(record["loops"], json!([{"header": 4, "depth": 1, "latch": 4, "blocks": [4]}]));
    assert_eq!(record["insns"][0], json!({"uid": 2, "bb": 2}));
    let step = record["ssa"].as_array().unwrap().iter().find(|insn| insn["uid"] == 14);
    let expected =
        json!({"uid": 14, "uses": [[82, "phi:4"]], "defs": [[17, "clobber"], [82, "set"]]});
    assert_eq!(step, Some(&expected));
}

#[test]
fn printed_rtl_gives_the_same_answers() {
    for name in ["small.c.final", "flow.c.details", "odd.c.expand"] {
        let printed = run(&[name, "--format", "rtl"]).success();
        assert_eq!(run_on(&printed, &["--format=json"]).success(), run_json(&[name]).success());
    }
}

#[test]
fn the_dumps_own_liveness_is_not_used() {
    let text = data("small.c.details");
    let bare: Vec<_> = text.lines().filter(|line| !line.starts_with(";; l")).collect();
    assert!(bare.len() < text.lines().count());
    assert_eq!(run_on(&bare.join("\n"), &[]).success(), run_on(&text, &[]).success());
}

#[test]
fn guessed_edges_get_one_warning() {
    let run = run(&["flow.c.plain", "flow.c.plain", "--format", "none", "--check"]);
    let [warning] = run.err.lines().collect::<Vec<_>>()[..] else { panic!("{}", run.err) };
    assert!(warning.contains("-blocks-details") && warning.contains("2 functions: computed"));
    assert_eq!(run.success(), "");
}

#[test]
fn time_is_one_json_line_on_stderr() {
    let run = run(&["small.c.details", "--format", "none", "--time"]);
    let time: Value = serde_json::from_str(&run.err).unwrap();
    let expected = "bytes dataflow_ns dom_ns functions insns loops_ns passes_ns read_ns ssa_ns";
    assert_eq!(keys(&time), expected);
    assert_eq!((&time["functions"], &time["insns"]), (&json!(2), &json!(17)));
    assert_eq!(time["bytes"], data("small.c.details").trim_start().len());
}

/// Every analysis ends, and passes its verifier.
#[test]
fn awkward_graphs_are_analysed() {
    let run = run_json(&["flow.c.details", "--check"]);
    let facts =
        |record: &Value| json!([record["loops"].as_array().unwrap().len(), record["irreducible"]]);
    let facts: Vec<_> = run.records().iter().map(facts).collect();
    assert_eq!(json!(facts), json!([[0, []], [0, []], [0, []], [0, []], [1, []], [0, [3, 4]]]));
    run.success();
}

#[test]
fn the_deepest_expression_fits_the_stack() {
    let levels = rtlssa::rtl::limits::NESTING as usize - 1;
    let text = format!("{}(reg:SI 90){}", "(neg:SI ".repeat(levels), ")".repeat(levels));
    for (jobs, format, mark) in [("-j1", "text", "--"), ("-j2", "rtl", "(neg")] {
        let out = run_on(&text, &[jobs, "--check", "--format", format]).success();
        assert!(out.matches(mark).count() >= levels / 2);
    }
}
