//! `rtlssa-dump diff`.

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::{Folder, Run, command, data, finish, run};

const CSE: &str = "passes/small.c.266r.cse_local";
const COMBINE: &str = "passes/small.c.285r.combine";

fn diff(args: &[&str]) -> Run {
    finish(command(&["diff"]).args(args))
}

fn diff_json(args: &[&str]) -> Run {
    finish(command(&["diff", "--format=json"]).args(args))
}

fn diff_texts(old: &str, new: &str, args: &[&str]) -> Run {
    let folder = Folder::with(&[("old", old), ("new", new)]);
    finish(command(&["diff", &folder.path("old"), &folder.path("new")]).args(args))
}

fn column(list: &Value, pointer: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item.pointer(pointer).unwrap().clone()).collect()
}

/// A copy of `passes/`, in which `edit` has had each name and text.
fn passes(edit: impl Fn(&str, String) -> Vec<(String, String)>) -> Folder {
    let folder = Folder::with(&[]);
    for entry in std::fs::read_dir("tests/data/passes").unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        for (name, text) in edit(&name, data(&format!("passes/{name}"))) {
            std::fs::write(folder.path(&name), text).unwrap();
        }
    }
    folder
}

#[test]
fn two_passes_of_one_compilation() {
    assert_snapshot!(diff(&["passes/small.c.253r.expand", "small.c.final"]).success());
}

#[test]
fn two_compilations() {
    let run = diff(&["small.c.plain", "edited.c.plain"]);
    assert!(run.err.contains("3 of 3, with insns matched by content"), "{}", run.err);
    assert_snapshot!(run.success());
}

#[test]
fn json_keeps_each_sides_numbers() {
    let records = diff_json(&["small.c.plain", "edited.c.plain"]).records();
    assert_eq!(column(&json!(records), "/status"), json!(["added", "changed", "removed"]));
    assert_eq!(column(&records[1]["added"], "/text"), json!(["di:SI = 7", "ax:SI = call next"]));
    let [old, new] =
        ["/old/uid", "/new/uid"].map(|pointer| column(&records[1]["changed"], pointer));
    assert_eq!((old, new), (json!([14]), json!([16])));

    let record = &diff_json(&["passes/small.c.254r.vregs", CSE, "-f", "count"]).records()[0];
    assert_eq!(record["matched_by"], "uid");
    assert_eq!(record["blocks"], json!([{ "status": "removed", "old": 6, "new": null }]));
    assert_eq!(column(&record["edges"], "/status"), json!(["removed", "added", "removed"]));
    assert_ne!(record["renumbered"], json!([]));
}

#[test]
fn chatter_addresses_codes_and_the_form_of_the_dump_are_no_difference() {
    let noisy = data("small.c.details")
        .replace("0x7f", "0x55")
        .replace("81 {*movsi_internal}", "93 {*movsi}")
        .replace("REG_DEAD", "REG_UNUSED")
        .replace("\"small.c\":", "\"other.c\":1");
    for matching in ["uid", "content"] {
        let args = ["--match", matching, "--also=notes,attrs,debug,profile", "--exit-code"];
        assert_eq!(diff_texts(&data("small.c.plain"), &noisy, &args).success(), "");
    }
}

#[test]
fn what_is_left_out_by_default_can_be_asked_for() {
    let old = data("odd.c.expand");
    let edits = [
        ("notes", "REG_EQUIV", "REG_EQUAL"),
        ("attrs", "(reg/v:", "(reg:"),
        ("debug", "(debug_marker)", "(var_location:SI z (const_int 5))"),
        ("locations", "\"odd.c\":", "\"odd.c\":10"),
    ];
    for (also, from, to) in edits {
        let old = old.replace("(expr_list:REG_EH_REGION", "(expr_list:REG_EQUIV");
        let new = old.replace(from, to);
        assert_eq!(diff_texts(&old, &new, &[]).success(), "", "{also}");
        assert!(diff_texts(&old, &new, &["--also", also]).success().contains("changed"), "{also}");
    }
    let old = data("small.c.details");
    let new = old.replace("REG_BR_PROB 1", "REG_BR_PROB 2");
    assert_eq!(diff_texts(&old, &new, &[]).success(), "");
    assert!(diff_texts(&old, &new, &["--also=profile"]).success().contains("%, was jump 11.0%"));
}

#[test]
fn a_change_that_the_short_form_hides_is_shown_in_full() {
    let insn = |mode| format!("(set (reg:SI 90) (plus:{mode} (reg:SI 91) (const_int 1)))");
    let out = diff_texts(&insn("SI"), &insn("DI"), &[]).success();
    assert!(out.contains("(plus:SI (reg:SI 91)") && out.contains("(plus:DI (reg:SI 91)"), "{out}");
}

#[test]
fn renumbered_pseudos_are_no_difference_but_swapped_operands_are() {
    let code = |[a, b, c]: [u32; 3], [left, right]: [u32; 2]| {
        format!(
            "(set (reg:SI {a}) (reg:SI 5 di))\n(set (reg:SI {b}) (reg:SI 4 si))
             (set (reg:SI {c}) (minus:SI (reg:SI {left}) (reg:SI {right})))"
        )
    };
    let compare =
        |new: String| diff_texts(&code([90, 91, 92], [90, 91]), &new, &["--match=content"]);
    assert_eq!(compare(code([97, 96, 95], [97, 96])).success(), "");
    let out = compare(code([97, 96, 95], [96, 97])).success();
    assert!(out.contains(": 1 changed\n") && out.contains("r95:SI = r97 - r96\n"), "{out}");
}

#[test]
fn edges_that_a_dump_does_not_show_are_not_reported() {
    let run = diff(&["flow.c.plain", "flow.c.details"]);
    assert!(run.err.contains("are not compared") && run.err.contains("computed, endless"));
    assert_eq!(run.success(), "");
}

#[test]
fn a_last_block_is_not_said_to_return_just_because_it_is_last() {
    let blocks = "(note 1 0 2 2 [bb 2] NOTE_INSN_BASIC_BLOCK)
(insn 2 1 NEXT 2 (set (reg:SI 90) (reg:SI 5 di)) -1 (nil))\n";
    let dump = |next, rest| format!(";; Function f (f)\n{}{rest}", blocks.replace("NEXT", next));
    let run = diff_texts(
        &dump("0", ""),
        &dump("3", "(note 3 2 0 3 [bb 3] NOTE_INSN_BASIC_BLOCK)\n"),
        &[],
    );
    assert!(run.err.contains("are not compared"), "{}", run.err);
    assert_eq!(run.success(), "function f: blocks: 1 added\n  bb3: added\n\n");
}

#[test]
fn a_clone_finds_its_old_self_and_names_stay_text() {
    let named = |name: &str| {
        let header = format!("Function {} ({name},", name.trim_end_matches(['.', '0', '1']));
        data("small.c.plain").replace("Function count (count,", &header)
    };
    assert_eq!(diff_texts(&named("f.isra.0"), &named("f.isra.1"), &[]).success(), "");
    let new = named("f").replace("(\"next\")", "(\"\u{1b}[2J\")");
    let out = diff_texts(&named("f.isra.0"), &new, &[]).success();
    assert!(out.starts_with("function f, was f.isra (f.isra.0): 1 changed\n"), "{out}");
    assert!(out.contains("call \\u{1b}[2J") && !out.contains('\u{1b}'), "{out}");
}

#[test]
fn a_function_that_cannot_be_read_is_not_called_removed() {
    let damaged = data("small.c.plain").replace("(plus", "(plos");
    let run = diff_texts(&data("small.c.plain"), &damaged, &[]);
    run.assert_failure(&["new:", "in `count`", "plos"]);
    assert_eq!(run.out, "");
    let run = diff(&["small.c.plain", "small.c.slim"]);
    run.assert_failure(&["slim dump"]);
    assert_eq!(run.out, "");
}

#[test]
fn differences_fail_the_run_only_on_request_and_are_written_all_the_same() {
    let folder = Folder::with(&[("out", "old")]);
    let args = ["small.c.plain", "small.c.final"];
    let run = finish(command(&["diff", "--exit-code", "-o", &folder.path("out")]).args(args));
    assert_eq!((run.status, folder.read("out")), (Some(1), diff(&args).success()));
    diff(&["small.c.plain", "none", "-o", &folder.path("new")]).assert_failure(&["none: cannot"]);
    assert_eq!(folder.count_files(), 1);

    let closed = std::io::pipe().unwrap().1;
    let run = finish(command(&["diff", "passes", "--details"]).stdout(closed));
    assert_eq!((run.status, run.err.as_str()), (Some(0), ""));
    assert!(diff(&[CSE, COMBINE, "--color=always"]).success().contains("\u{1b}[32m"));
}

#[test]
fn wrong_usage() {
    let cases: [&[&str]; 8] = [
        &[],
        &["small.c.plain"],
        &["-", "-"],
        &["passes", "small.c.plain"],
        &["passes", "--insn=2"],
        &["passes", "passes", "-f", "count", "--insn=2"],
        &["passes", "--format=dot"],
        &["passes", "--", "-O3"],
    ];
    for args in cases {
        let run = diff(args);
        assert_eq!((run.status, run.out.as_str()), (Some(2), ""), "{args:?}");
    }
}

#[test]
fn the_passes_that_change_each_function() {
    let run = diff(&["passes"]);
    assert_eq!(run.err, "");
    assert_eq!(diff(&["passes", "-j1"]).out, run.out);
    assert_snapshot!(run.success());
}

#[test]
fn an_insn_is_followed_through_the_passes() {
    let follow = |name, uid| diff(&["passes", "-f", name, "--insn", uid]).success();
    assert_snapshot!(
        follow("count", "13")
            + &follow("count", "38")
            + &follow("check", "2")
            + &follow("check", "17")
    );
    let record = &diff_json(&["passes", "-f", "count", "--insn=13"]).records()[0];
    let events = json!([["created"], ["changed"], ["changed"], ["moved"]]);
    assert_eq!(column(&record["passes"], "/events"), events);
    diff(&["passes", "-f", "count", "--insn=999"]).assert_failure(&["`count` has no insn 999"]);
    diff(&["passes", "-f", "cuont"]).assert_failure(&["did you mean `count`"]);
}

#[test]
fn the_summary_is_of_the_followed_insn() {
    let run = diff(&["small.c.details", "small.c.details", "-f", "count", "--insn=13"]);
    assert!(run.err.contains("functions in which insn 13 differs: 0 of 1"), "{}", run.err);
    assert_eq!(run.success(), "");
}

#[test]
fn a_folder_may_hold_other_units_and_other_files() {
    let folder = passes(|name, text| {
        let other = (name.replace("small", "a.b"), text.replace("count", "other"));
        let strays = ["small.c.006t.gimple", "small.s", "small.c.285r.combine.dot"];
        let strays = strays.map(|name| (name.into(), data("small.c.gimple")));
        let empty = ("small.c.270r.loop2".into(), String::new());
        [(name.into(), text), other, empty].into_iter().chain(strays).collect()
    });
    let run = diff_json(&[&folder.path("")]);
    assert_eq!(run.err, "");
    assert_eq!(run.strings("unit"), ["a.b.c", "a.b.c", "small.c", "small.c"]);
    assert_eq!(run.records()[2..], diff_json(&["passes"]).records());
    // `cse_local` did not run on this one.
    assert_eq!(run.records()[3]["passes"][0]["since"], "into_cfglayout");
    assert_eq!(diff_json(&[&folder.path(""), "-f", "other"]).strings("unit"), ["a.b.c"]);
    diff(&["."]).assert_failure(&["holds no RTL dump", "-fdump-rtl-all"]);
}

#[test]
fn a_pass_is_not_blamed_for_one_whose_dump_is_of_no_use() {
    let with_combine = |edit: fn(String) -> String| {
        let folder = passes(|name, text| {
            vec![(name.into(), if name.ends_with("combine") { edit(text) } else { text })]
        });
        diff(&[&folder.path(""), "-f", "count"])
    };
    let damaged = with_combine(|text| text.replace("(plus", "(plos"));
    damaged.assert_failure(&["285r.combine:", "plos"]);
    let silent = with_combine(|text| text.lines().take(6).collect::<Vec<_>>().join("\n"));
    assert!(silent.err.contains("lists no insns"), "{}", silent.err);
    assert!(damaged.out.contains("(or a pass since 266r.cse_local"), "{}", damaged.out);
    assert_eq!(silent.success(), damaged.out);

    let stale = with_combine(|_| data("edited.c.plain"));
    assert!(stale.err.contains("from different compilations"), "{}", stale.err);
    let few = passes(
        |name, text| if name.ends_with("vregs") { vec![] } else { vec![(name.into(), text)] },
    );
    assert!(diff(&[&few.path("")]).err.contains("some passes have no dump"));
    let slim = diff(&[&passes(|name, _| vec![(name.into(), data("small.c.slim"))]).path("")]);
    slim.assert_failure(&["the same goes for 7 other dumps"]);
}

#[test]
fn two_folders_show_where_two_compilations_part() {
    let other = passes(|name, text| {
        let is_late = name > "small.c.3";
        vec![(name.into(), if is_late { text.replace("(plus:SI", "(minus:SI") } else { text })]
    });
    assert_eq!(diff(&["passes", "passes", "--exit-code"]).success(), "");
    assert_snapshot!(diff(&["passes", &other.path(""), "--details"]).success());
}

#[test]
#[ignore = "needs GCC"]
fn a_source_is_compiled_with_every_dump() {
    let run = run(&["diff", "small.c", "-f", "count", "--format=json", "--cc", "gcc-12"]);
    let passes = column(&run.records()[0]["passes"], "/pass");
    assert!(passes.as_array().unwrap().contains(&json!("peephole2")), "{passes}");
    assert_eq!((run.strings("unit"), run.err.as_str()), (vec!["small.c".into()], ""));
    let sources = diff(&["small.c", "edited.c", "--cc", "gcc-12"]).success();
    assert_eq!(sources, diff(&["small.c.plain", "edited.c.plain"]).success());
}
