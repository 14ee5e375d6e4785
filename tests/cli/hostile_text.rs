//! Names, asm text and sources stay text in every format, whatever they hold.

use std::process::Command;

use serde_json::json;

use crate::browser::Browser;
use crate::dot::graphviz;
use crate::page::records;
use crate::{Folder, Run, finish, run};

const TEXT: &str =
    "</script><!--<script><img src=x onerror=alert`1`>{'|}&lt;\\N\x1b[2J\u{9b}2J\x7f";
/// The same with its control characters spelt out.
const SHOWN: &str =
    r"</script><!--<script><img src=x onerror=alert`1`>{'|}&lt;\N\u{1b}[2J\u{9b}2J\u{7f}";
/// The reader keeps control characters out of assembler names and locations.
const SYMBOL: &str = "g</script><!--{'|}&lt;\\N";

/// A dump with the text in its own name, a function's, a symbol's, a source's, and in an asm.
struct Case {
    _folder: Folder,
    path: String,
}

impl Case {
    fn new() -> Self {
        let file = TEXT.replace('/', "");
        let source = SYMBOL.replace('/', "") + ".c";
        let dump = format!(
            r#";; Function f"{TEXT} ({SYMBOL}, funcdef_no=0)

(note 1 0 2 2 [bb 2] NOTE_INSN_BASIC_BLOCK)
(code_label 2 1 3 3 1 (nil) [1 uses])
(note 3 2 4 3 [bb 3] NOTE_INSN_BASIC_BLOCK)
(insn 4 3 5 3 (set (mem:DI (symbol_ref:DI ("s{TEXT}")) [0  S8 A64]) (reg:DI 5 di)) "{source}":1:1 -1
     (nil))
(insn 5 4 6 3 (asm_input/v ("a"{TEXT}") x.c:1) -1
     (nil))
(jump_insn 6 5 7 3 (set (pc) (label_ref 2)) -1
     (nil)
 -> 2)
(barrier 7 6 0)
"#
        );
        let name = format!("\"{file}");
        let folder = Folder::with(&[(&name, &dump), (&source, &format!("c{TEXT}"))]);
        Self { path: folder.path(&name), _folder: folder }
    }

    /// The dump is given twice, so that its name is shown.
    fn args<'a>(&'a self, more: &[&'a str]) -> Vec<&'a str> {
        [&[&*self.path, &self.path, "--show=cfg,ssa,live,loops,scev,counts,deps,recog"], more]
            .concat()
    }

    fn run(&self, more: &[&str]) -> Run {
        let run = run(&self.args(more));
        assert_harmless(&run.out);
        assert_harmless(&run.err);
        run
    }
}

#[track_caller]
fn assert_harmless(text: &str) {
    assert!(!text.chars().any(|char| char.is_control() && !"\n\t".contains(char)), "{text:?}");
}

#[test]
fn text_and_messages_spell_it_out() {
    let case = Case::new();
    let text = case.run(&["--passes=fwprop,dce", "--explain", "--check"]).success();
    for place in ["function f\"", "[s"] {
        assert!(text.contains(&format!("{place}{SHOWN}")), "no {place} in {text}");
    }
    assert!(text.contains("writes 8 bytes at &s</script>"), "{text}");
    let refused = crate::run_on(&format!(";; Function f (g{TEXT}, funcdef_no=0)\n(use (pc))"), &[]);
    refused.assert_failure(&[r"\u{1b}[2J\u{9b}2J"]);
    assert_harmless(&refused.err);
    case.run(&["-f", "script"]).assert_failure(&[SHOWN]);
    case.run(&["--target=riscv64", TEXT]).assert_failure(&[SHOWN]);
}

#[test]
fn a_diff_spells_it_out() {
    let case = Case::new();
    for format in ["--format=text", "--format=json"] {
        let said = run(&["diff", &case.path, "small.c.details", format]).success();
        assert_harmless(&said);
        assert!(said.contains("</script>"), "{said}");
    }
}

#[test]
fn json_keeps_it_whole() {
    let case = Case::new();
    let record = case.run(&["--format=json"]).records().remove(0);
    assert_eq!(record["name"], format!("f\"{TEXT}"));
    assert_eq!((&record["function"], &record["file"]), (&json!(SYMBOL), &json!(case.path)));
}

#[test]
fn the_page_holds_it_only_as_data() {
    let page = Case::new().run(&["--format=html"]).success();
    assert!(!page.contains("<!--") && !page.contains("<img"));
    // Two for each function, the import map, and the one that starts the page.
    assert_eq!((page.matches("<script").count(), page.matches("</script").count()), (6, 6));
    assert_eq!(records(&page, "summary")[1]["name"], format!("f\"{SHOWN}"));
    assert_eq!(records(&page, "function")[1]["lines"][0][2], format!("c{SHOWN}"));
}

#[test]
#[ignore = "needs Chromium"]
fn the_browser_shows_it() {
    let mut browser = Browser::start();
    browser.open(&Case::new().run(&["--format=html"]).success(), "");
    browser.press("] g 4 Enter");
    assert_eq!(browser.text("#title"), format!("f\"{SHOWN}"));
    assert!(browser.text("#subtitle").ends_with(&SHOWN.replace('/', "")));
    assert_eq!(browser.text("#inspector .subject"), format!("[s{SHOWN}]:DI = di"));
    assert_eq!(browser.text("#inspector .quote"), format!("c{SHOWN}"));
    assert!(browser.text("#rows").contains(r#"asm "a\"</script><!--<script><img"#));
    assert_eq!(browser.eval("[document.images.length, document.scripts.length]"), json!([0, 6]));
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_it() {
    let layout = graphviz(&Case::new().run(&["--format=dot"]).success(), "json");
    let layout: serde_json::Value = serde_json::from_str(&layout).unwrap();
    let objects = layout["objects"].as_array().unwrap();
    let strokes = objects.iter().filter_map(|object| object["_ldraw_"].as_array()).flatten();
    // Long lines are wrapped.
    let drawn: String =
        strokes.filter_map(|stroke| stroke["text"].as_str()).map(str::trim_start).collect();
    for place in ["f\"", "[s"] {
        assert!(drawn.contains(&format!("{place}{SHOWN}")), "no {place} in {drawn}");
    }
}

#[test]
#[ignore = "needs `script`, from util-linux"]
fn rtl_is_exact_in_a_pipe_and_spelt_out_on_a_terminal() {
    let case = Case::new();
    for format in ["--format=rtl", "--format=compact"] {
        assert!(run(&[&case.path, format]).success().contains(&format!("s{TEXT}")));
        let mut terminal = Command::new("script");
        terminal.args(["-qec", r#""$TOOL" "$DUMP" "$FORMAT" 2>/dev/null"#, "/dev/null"]);
        let tool = env!("CARGO_BIN_EXE_rtlssa-dump");
        terminal.envs([
            ("SHELL", "/bin/sh"),
            ("TOOL", tool),
            ("DUMP", &case.path),
            ("FORMAT", format),
        ]);
        let shown = finish(&mut terminal).success().replace("\r\n", "\n");
        assert_harmless(&shown);
        assert!(shown.contains(&format!("s{SHOWN}")), "{shown}");
    }
}
