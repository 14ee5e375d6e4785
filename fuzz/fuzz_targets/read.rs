//! Any bytes are either refused, or give functions that can be analysed, printed and read back.

#![no_main]

use std::hint::black_box;

use rtlssa::cfg::DomTree;
use rtlssa::dataflow::Dataflow;
use rtlssa::loops::{Irreducible, LoopTree};
use rtlssa::rtl::{Function, Reader};
use rtlssa::ssa::{BuildOptions, Ssa};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for text in Reader::new(bytes) {
        match text.and_then(|text| text.parse()) {
            Ok(func) => {
                analyse(&func);
                func.chain().for_each(|insn| drop(black_box(insn.slim().to_string())));
                assert_fixed_point(&func, Function::to_string);
                assert_fixed_point(&func, |func| func.compact().to_string());
            }
            Err(error) => drop(black_box(error.to_string())),
        }
    }
});

fn analyse(func: &Function) {
    let cfg = func.cfg();
    let dom = DomTree::dominators(cfg);
    black_box(DomTree::post_dominators(cfg));
    let loops = LoopTree::new(cfg, &dom);
    loops.verify(cfg).expect("the loop tree is right");
    black_box(Irreducible::new(cfg, &dom, &loops));
    let dataflow = Dataflow::with_search(func, dom.dfs());
    func.real_blocks().for_each(|block| drop(black_box(dataflow.death_notes(func, block))));
    let ssa = Ssa::from_analyses(func, &dom, &dataflow, &BuildOptions::default());
    ssa.verify(func).expect("the SSA form is right");
}

fn assert_fixed_point(func: &Function, print: fn(&Function) -> String) {
    let printed = print(func);
    let reread: Result<Vec<_>, _> = Reader::new(printed.as_bytes())
        .with_machine(func.machine().clone())
        .map(|text| text?.parse())
        .collect();
    let reread = reread.unwrap_or_else(|error| panic!("{error}, in:\n{printed}"));
    let reprinted: String = reread.iter().map(print).collect();
    assert!(printed == reprinted, "this:\n{printed}\nreads back as:\n{reprinted}");
}
