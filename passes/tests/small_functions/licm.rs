use rtlssa_passes::{Context, licm};
use rtlssa_rtl::cfg::{Count, Quality};

use crate::{apply, assert_becomes, assert_stays, function, riscv};

const SKIP: &str = "(cjump_insn (set (pc) (if_then_else (lt %2 %1) (label_ref 20) (pc))))";

/// A loop that `%2` counts, with `%1` invariant and a sum in `%a0`'s place, `%3`.
fn around(before: &str, body: &str) -> String {
    let lines = [
        "(set %1 %a0)\n(set %2 %a1)\n(set %3 #0)",
        before,
        "(clabel 10)",
        body,
        "(set %2 (plus:DI %2 #-1))
         (cjump_insn (set (pc) (if_then_else (ne %2 #0) (label_ref 10) (pc))))
         (set %a0 %3)",
    ];
    lines.into_iter().filter(|it| !it.is_empty()).collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn assert_hoists(invariant: &str, rest: &str) {
    assert_becomes(&[licm], &around("", &format!("{invariant}\n{rest}")), &around(invariant, rest));
}

#[test]
fn a_chain_goes_and_what_varies_stays() {
    assert_hoists(
        "(set %4 (ashift:DI %1 #3))\n(set %5 (plus:DI %4 %1))",
        "(set %3 (plus:DI %3 %5))",
    );
}

#[test]
fn a_load_passes_only_the_stores_that_cannot_touch_it() {
    let rest =
        |offset| format!("(set %3 (plus:DI %3 %4))\n(set (mem:DI (plus:DI %1 #{offset} )) %3)");
    assert_hoists("(set %4 (mem:DI %1))", &rest(8));
    assert_stays(&[licm], &around("", &format!("(set %4 (mem:DI %1))\n{}", rest(4))));
    assert_stays(&[licm], &around("", "(set %4 (mem/v:DI %1))\n(set %3 (plus:DI %3 %4))"));
}

#[test]
fn a_trap_is_not_speculated() {
    for src in ["(mem:DI %1)", "(udiv:DI %1 %1)"] {
        let work = format!("(set %4 {src})\n(set %3 (plus:DI %3 %4))");
        let mut func = function(&around("", &format!("{SKIP}\n{work}\n(clabel 20)")));
        let blocks: Vec<_> = func.blocks().collect();
        for block in blocks {
            func.block_mut(block).count = Some(Count::new(1, Quality::Guessed));
        }
        assert_eq!(apply(&mut func, Context::new(&riscv()), &[licm]).committed, 0);
    }
    let after_call = "(ccall_insn/u (call (mem:SI (symbol_ref:DI (\"g\"))) #0))
                      (set %4 (udiv:DI %1 %1))
                      (set %3 (plus:DI %3 %4))";
    assert_stays(&[licm], &around("", after_call));
}

#[test]
fn a_block_must_run_as_often_as_the_preheader() {
    let body = format!("{SKIP}\n(set %4 (ashift:DI %1 #3))\n(set %3 (plus:DI %3 %4))\n(clabel 20)");
    assert_stays(&[licm], &around("", &body));
    for (count, hoisted) in [(9, 0), (10, 1)] {
        let mut func = function(&around("", &body));
        let blocks: Vec<_> = func.real_blocks().collect();
        for (block, count) in blocks.into_iter().zip([10, 100, count, 100, 10]) {
            func.block_mut(block).count = Some(Count::new(count, Quality::Guessed));
        }
        assert_eq!(apply(&mut func, Context::new(&riscv()), &[licm]).committed, hoisted);
    }
}

#[test]
fn a_register_with_several_definitions_gets_a_copy() {
    let rest = "(set %4 (xor:DI %4 %2))\n(set %3 (plus:DI %3 %4))";
    assert_becomes(
        &[licm],
        &around("", &format!("(set %4 (ashift:DI %1 #3))\n{rest}")),
        &around("(set %5 (ashift:DI %1 #3))", &format!("(set %4 %5)\n{rest}")),
    );
}

#[test]
fn hoisting_stops_when_the_registers_are_taken() {
    let step = |reg| format!("(set %{reg} (plus:DI %1 #{reg} ))\n(set %3 (xor:DI %3 %{reg} ))");
    let mut func = function(&around("", &(4..44).map(step).collect::<Vec<_>>().join("\n")));
    // Of twenty registers, the loop had three.
    assert_eq!(apply(&mut func, Context::new(&riscv()), &[licm]).committed, 17);
}

#[test]
fn after_allocation_only_a_register_of_its_own_is_hoisted() {
    let allocated = |before, body| {
        let names = [("%1", "%a2"), ("%2", "%a3"), ("%3", "%a4")];
        names.iter().fold(around(before, body), |text, (pseudo, hard)| text.replace(pseudo, hard))
    };
    let (set, add) = ("(set %t1 (ashift:DI %1 #3))", "(set %3 (plus:DI %3 %t1))");
    let (once, twice) = (format!("{set}\n{add}"), format!("{set}\n{add}\n(set %t1 %2)\n{add}"));
    assert_becomes(&[licm], &allocated("", &once), &allocated(set, add));
    assert_stays(&[licm], &allocated("", &twice));
}
