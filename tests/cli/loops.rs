//! `--show scev,counts,deps`.

use serde_json::{Value, json};

use crate::run_on;

const ALL: &str = "--show=scev,counts,deps";

/// `depth` loops of ten iterations around `body`. The innermost counter is pseudo 1.
fn nest(depth: usize, body: &str) -> String {
    let open = (1..=depth).rev().map(|n| {
        format!("(cinsn {} (set (reg:DI <{n}>) (const_int 0))) (clabel {})\n", 10 * n, 10 * n + 1)
    });
    let close = (1..=depth).map(|n| {
        let (reg, label) = (format!("(reg:DI <{n}>)"), 10 * n + 1);
        format!(
            "(cinsn {} (set {reg} (plus:DI {reg} (const_int 4))))
             (cjump_insn {} (set (pc) (if_then_else (ne {reg} (const_int 40)) (label_ref {label}) (pc))))\n",
            label + 1,
            label + 2
        )
    });
    let (open, close) = (String::from_iter(open), String::from_iter(close));
    let end = "(cinsn 9 (set (reg:DI a0) (const_int 0)))";
    format!("(function \"nest\" (insn-chain {open}{body}{close}{end}))")
}

fn element(offset: usize) -> String {
    format!("(mem:SI (plus:DI (plus:DI (reg:DI a0) (reg:DI <1>)) (const_int {offset})) [0 S4 A32])")
}

fn copy() -> String {
    let (from, to) = (element(0), element(8));
    nest(1, &format!("(cinsn 1 (set (reg:SI t0) {from})) (cinsn 2 (set {to} (reg:SI t0)))"))
}

fn record(text: &str, show: &str) -> Value {
    serde_json::from_str(&run_on(text, &[show, "--format=json"]).success()).unwrap()
}

#[test]
fn text_stands_under_its_loop() {
    let expected = [
        "  loop 1: depth 1, header bb3, latch bb3, blocks bb3",
        "    latch count: 9",
        "    exit bb3 -> bb4: count 9",
        "    r73@phi3 = {0, +, 4}_1",
        "    r73@12 = {4, +, 4}_1",
        "    insn 1 reads 4 bytes at {a0@entry, +, 4}_1",
        "    insn 2 writes 4 bytes at {a0@entry + 8, +, 4}_1",
        "    flow 2 -> 1: distance (2)",
        "",
    ];
    assert_eq!(Vec::from_iter(run_on(&copy(), &[ALL]).success().lines().skip(1)), expected);
}

#[test]
fn json_has_counts_and_dependences_only_on_request() {
    let full = record(&copy(), ALL);
    let only = &full["loops"][0];
    assert_eq!([&only["latch_count"], &only["max_latch_count"]], ["9", "9"]);
    let exit = json!({"src": 3, "dest": 4, "count": "9", "assumptions": null, "noloop": null,
        "infinite": null, "reason": null});
    assert_eq!(only["exits"], json!([exit]));
    assert_eq!(only["evolutions"][0]["chrec"], "{0, +, 4}_1");
    let flow = json!({"from": 2, "to": 1, "kind": "flow", "distances": [[2]], "directions": ["<"],
        "header": 3});
    assert_eq!(full["dependences"], json!([flow]));

    let plain = record(&copy(), "--show=loops");
    assert_eq!((plain.get("dependences"), plain["loops"][0].get("latch_count")), (None, None));
}

#[test]
fn an_exit_with_no_count_says_why() {
    let text = run_on(&crate::data("small.c.details"), &["--show=counts,deps"]).success();
    assert!(text.contains("latch count: unknown\n"), "{text}");
    assert!(text.contains("unknown, as the test is not of an induction variable"), "{text}");
}

#[test]
fn a_nest_past_the_budget_is_unknown() {
    let store = |n: usize| format!("(cinsn {} (set {} (const_int 0)))\n", 100 + n, element(40 * n));
    let text = nest(1, &String::from_iter((0..10_000).map(store)));
    let reason = "10000 memory references are more than the limit of 1000";
    let shown = run_on(&text, &[ALL]).success();
    assert!(shown.contains(&format!("dependences unknown, in subloops too: {reason}")), "{shown}");
    let record = record(&text, ALL);
    let any = json!({"from": null, "to": null, "kind": "unknown", "distances": null,
        "directions": null, "header": 3});
    assert_eq!(record["dependences"], json!([any]));
    assert_eq!(record["loops"][0]["dependences_unknown"], reason);
}

#[test]
fn a_deep_nest_has_counts_but_no_distances() {
    let record = record(&nest(1000, &format!("(cinsn 1 (set {} (const_int 0)))", element(0))), ALL);
    let loops = record["loops"].as_array().unwrap();
    assert_eq!(loops.iter().filter(|it| it["latch_count"] == "9").count(), 1000);
    let found = &record["dependences"][0];
    assert_eq!([&found["kind"], &found["distances"]], [&json!("output"), &Value::Null]);
}
