//! `--format dot`.

use std::collections::BTreeSet;
use std::process::Command;

use insta::assert_snapshot;
use serde_json::Value;

use crate::{Folder, finish, run, run_json};

/// What Graphviz makes of `graph`, which must give it no cause to complain.
pub(crate) fn graphviz(graph: &str, format: &str) -> String {
    let folder = Folder::with(&[("graph.dot", graph)]);
    let found = Command::new("dot").arg("-V").output();
    found.expect("this test needs: apt-get install graphviz");
    let run = finish(Command::new("dot").args(["-T", format, &folder.path("graph.dot")]));
    assert_eq!(run.err, "");
    run.success()
}

#[test]
fn graph_of_loops_and_jumps() {
    let args = ["small.c.details", "flow.c.details", "-f", "count", "-f", "computed"];
    assert_snapshot!(run(&[&args[..], &["--format=dot", "--show=cfg,ssa"]].concat()).success());
}

/// Graphviz must find each loop and each extended block of the JSON, less what lies outside loops.
#[test]
#[ignore = "needs GCC and Graphviz"]
fn graphviz_finds_the_loops_and_extended_blocks_of_real_code() {
    let lua = rtlssa_oracle::Source::lua();
    let sources = lua.iter().filter(|source| ["ltable.c", "lstring.c"].contains(&source.name()));
    let mut inputs = vec!["flow.c.details", "flow.c.plain", "../oracle/sources/except.cc"];
    inputs.extend(sources.map(|source| source.path().to_str().unwrap()));
    let graph = run(&[&["--format=dot"], &inputs[..]].concat()).success();
    let layout: Value = serde_json::from_str(&graphviz(&graph, "dot_json")).unwrap();

    let array = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let objects = array(&layout["objects"]);
    let number = |node: &Value| {
        let name = objects[node.as_u64().unwrap() as usize]["name"].as_str().unwrap();
        name.rsplit_once("_bb").unwrap().1.parse::<u64>().unwrap()
    };
    // The label and the blocks of each cluster of one kind.
    let clusters = |title: &str| {
        let mut found = Vec::new();
        for object in &objects {
            let label = object["label"].as_str().unwrap();
            if label.starts_with(title) {
                let blocks: BTreeSet<_> = array(&object["nodes"]).iter().map(number).collect();
                found.push((label, blocks));
            }
        }
        found
    };
    let records = run_json(&inputs).records();
    let expected = |key: &str| {
        let mut all = Vec::new();
        for region in records.iter().flat_map(|record| array(&record[key])) {
            let blocks = array(&region["blocks"]).into_iter().map(|block| block.as_u64().unwrap());
            let real_blocks: BTreeSet<_> = blocks.filter(|&block| block > 1).collect();
            if !real_blocks.is_empty() {
                all.push(real_blocks);
            }
        }
        all.sort();
        all
    };
    let mut loops: Vec<_> = clusters("loop ").into_iter().map(|(_, blocks)| blocks).collect();
    loops.sort();
    assert_eq!(loops, expected("loops"));

    let pieces = clusters("EBB ");
    let ebbs = expected("ebbs");
    let is_cut = pieces.iter().any(|(label, _)| label.ends_with("cont."));
    assert!(is_cut, "no extended block runs out of a loop");
    assert!(pieces.iter().all(|(_, blocks)| ebbs.iter().any(|ebb| blocks.is_subset(ebb))));
    let size: usize = ebbs.iter().map(BTreeSet::len).sum();
    assert_eq!(pieces.iter().map(|(_, blocks)| blocks.len()).sum::<usize>(), size);

    let edges = array(&layout["edges"]);
    assert_eq!(
        edges.len(),
        records.iter().map(|record| array(&record["edges"]).len()).sum::<usize>()
    );
    for (word, style) in [(" eh", "dashed"), (" guessed", "dotted")] {
        let is_one =
            |edge: &&Value| edge["label"].as_str().is_some_and(|label| label.contains(word));
        assert_eq!(edges.iter().find(is_one).unwrap()["style"], style);
    }
    assert!(graphviz(&graph, "svg").contains("luaH_getn"));
}
