//! One case for each thing that the combiner does or must not do, with the bundled descriptions.

use std::collections::BTreeSet;

use rtlssa_passes::Context;
use rtlssa_rtl::Arch::{self, Aarch64, Riscv64, X86_64};
use rtlssa_rtl::{Function, Stage};

use crate::{bundled, combined, instructions, snippet};

fn listing(func: &Function) -> Vec<String> {
    instructions(func).map(|insn| insn.pattern().slim().to_string()).collect()
}

/// Insns that give values to the pseudos which `insns` do not set.
fn inputs(insns: &str) -> String {
    let pseudos: BTreeSet<_> = insns.split([' ', ')']).filter(|it| it.starts_with("r20")).collect();
    let unset = pseudos.into_iter().filter(|reg| !insns.contains(&format!("set {reg}")));
    unset.map(|reg| format!("(set {reg} (mem/v:{} #4096))\n", &reg[5..])).collect()
}

#[track_caller]
fn check_at(stage: Stage, arch: Arch, before: &str, after: &str) {
    let inputs = inputs(before);
    let [before, after] = [before, after].map(|it| format!("{inputs}{it}"));
    let mut old = snippet(arch, &before);
    old.set_stage(stage);
    let (new, verdict) = combined(&old, &Context::new(&bundled(arch)));
    assert!(verdict.is_checked(), "{verdict}");
    assert_eq!(listing(&new), listing(&snippet(arch, &after)));
}

#[track_caller]
fn check(arch: Arch, before: &str, after: &str) {
    check_at(Stage::Unallocated, arch, before, after);
}

#[track_caller]
fn check_unchanged(arch: Arch, insns: &str) {
    check(arch, insns, insns);
}

#[test]
fn a_definition_is_folded_into_all_its_uses_across_blocks() {
    check(
        Riscv64,
        "(set r200:DI (plus:DI r201:DI #8))
         (set (mem:DI r200:DI) r202:DI)
         (set (pc) (if_then_else (eq r203:DI #0) (label_ref 99) (pc)))
         (set (mem:DI r200:DI) r203:DI)
         label
         (set (mem:SI (plus:DI r200:DI #16)) #0)",
        "(set (mem:DI (plus:DI r201:DI #8)) r202:DI)
         (set (pc) (if_then_else (eq r203:DI #0) (label_ref 99) (pc)))
         (set (mem:DI (plus:DI r201:DI #8)) r203:DI)
         label
         (set (mem:SI (plus:DI r201:DI #24)) #0)",
    );
}

#[test]
fn one_use_that_cannot_take_it_stops_all() {
    check_unchanged(
        Riscv64,
        "(set r200:DI (plus:DI r201:DI #8))
         (set (mem:DI r200:DI) r202:DI)
         (set (mem:DI r203:DI) r200:DI)",
    );
}

#[test]
fn a_load_does_not_pass_a_store_that_may_overlap() {
    check_unchanged(
        X86_64,
        "(set r200:SI (mem:SI r201:DI))
         (set (mem:SI r202:DI) #0)
         (set r203:SI (mem:SI r204:DI))
         (set (mem:SI r205:DI) #0)
         (parallel [(set r206:SI (minus:SI r203:SI r200:SI)) (clobber r17:CC)])
         (use r206:SI)",
    );
}

#[test]
fn loads_on_either_side_of_a_store_do_not_cancel() {
    check_unchanged(
        Riscv64,
        "(set r200:DI (mem:DI r201:DI))
         (set (mem:DI r202:DI) #0)
         (set r203:DI (mem:DI r201:DI))
         (set r204:DI (minus:DI r203:DI r200:DI))
         (use r204:DI)",
    );
}

#[test]
fn load_operate_and_store_become_one() {
    check(
        X86_64,
        "(set r200:SI (mem:SI r201:DI))
         (parallel [(set r202:SI (xor:SI r200:SI #5)) (clobber r17:CC)])
         (set (mem:SI r201:DI) r202:SI)",
        "(parallel [(set (mem:SI r201:DI) (xor:SI (mem:SI r201:DI) #5)) (clobber r17:CC)])",
    );
}

#[test]
fn three_are_split_into_two() {
    check(
        Riscv64,
        "(set r200:DI (plus:DI r201:DI #1))
         (set r202:DI (plus:DI r200:DI r203:DI))
         (set r204:DI (plus:DI r202:DI #2))
         (use r204:DI)",
        "(set r205:DI (plus:DI r201:DI r203:DI))
         (set r204:DI (plus:DI r205:DI #3))
         (use r204:DI)",
    );
}

#[test]
fn a_scaled_offset_is_multiplied_out() {
    check(
        X86_64,
        "(set r200:DI (plus:DI r201:DI #3))
         (set r202:SI (mem:SI (plus:DI (mult:DI r200:DI #4) r203:DI)))
         (use r202:SI)",
        "(set r202:SI (mem:SI (plus:DI (plus:DI (mult:DI r201:DI #4) r203:DI) #12)))
         (use r202:SI)",
    );
}

#[test]
fn a_shift_and_a_mask_become_an_extraction() {
    check(
        Aarch64,
        "(set r200:SI (lshiftrt:SI r201:SI #7))
         (set r202:SI (and:SI r200:SI #255))
         (use r202:SI)",
        "(set r202:SI (zero_extract:SI r201:SI #8 #7))
         (use r202:SI)",
    );
}

#[test]
fn a_load_is_narrowed_unless_it_is_volatile() {
    let shift = "(set r202:DI (lshiftrt:DI r200:DI #56))\n(use r202:DI)";
    check(
        Riscv64,
        &format!("(set r200:DI (mem:DI r201:DI))\n{shift}"),
        "(set r202:DI (zero_extend:DI (mem:QI (plus:DI r201:DI #7))))\n(use r202:DI)",
    );
    check_unchanged(Riscv64, &format!("(set r200:DI (mem/v:DI r201:DI))\n{shift}"));
}

#[test]
fn known_bits_make_an_extension_needless() {
    check(
        Riscv64,
        "(set r200:DI (zero_extend:DI (mem:QI r201:DI)))
         (set (mem:DI r203:DI) r200:DI)
         (set r202:DI (sign_extend:DI (subreg:SI r200:DI 0)))
         (set (mem:DI r204:DI) r202:DI)",
        "(set r200:DI (zero_extend:DI (mem:QI r201:DI)))
         (set (mem:DI r203:DI) r200:DI)
         (set (mem:DI r204:DI) r200:DI)",
    );
}

#[test]
fn known_bits_pass_through_arithmetic() {
    let load = "(set r200:DI (zero_extend:DI (mem:QI r201:DI)))";
    check(
        Riscv64,
        &format!(
            "{load}
             (set r202:DI (xor:DI r200:DI #24))
             (set r203:DI (zero_extend:DI (subreg:QI r202:DI 0)))
             (use r203:DI)"
        ),
        &format!("{load}\n(set r203:DI (xor:DI r200:DI #24))\n(use r203:DI)"),
    );
}

#[test]
fn a_set_is_kept_beside_a_comparison_whose_mode_changes() {
    let before = |test| {
        format!(
            "(set r200:DI (plus:DI r201:DI r202:DI))
             (set r66:CC (compare:CC r200:DI #0))
             (set r203:SI ({test}:SI r66:CC #0))
             (use r203:SI)
             (use r200:DI)"
        )
    };
    check(
        Aarch64,
        &before("lt"),
        "(parallel [(set r66:CC_NZ (compare:CC_NZ (plus:DI r201:DI r202:DI) #0)) \
                    (set r200:DI (plus:DI r201:DI r202:DI))])
         (set r203:SI (lt:SI r66:CC_NZ #0))
         (use r203:SI)
         (use r200:DI)",
    );
    // That test needs the overflow flag, which the addition would set otherwise.
    check_unchanged(Aarch64, &before("gt"));
}

#[test]
fn a_noted_constant_is_adjusted_to_fit_a_comparison() {
    check(
        Aarch64,
        "(set r204:DI #8192)
         (use r204:DI)
         (set r200:DI (plus:DI r204:DI #1)) = #8193
         (set r66:CC (compare:CC r201:DI r200:DI))
         (set r203:SI (lt:SI r66:CC #0))
         (use r203:SI)",
        "(set r204:DI #8192)
         (use r204:DI)
         (set r66:CC (compare:CC r201:DI #8192))
         (set r203:SI (le:SI r66:CC #0))
         (use r203:SI)",
    );
}

#[test]
fn a_comparison_with_zero_joins_its_branch() {
    check(
        Aarch64,
        "(set r66:CC (compare:CC r200:DI #0))
         (set (pc) (if_then_else (ne r66:CC #0) (label_ref 99) (pc)))
         (set (mem:DI r201:DI) #0)
         label
         (use r201:DI)",
        "(set (pc) (if_then_else (ne r200:DI #0) (label_ref 99) (pc)))
         (set (mem:DI r201:DI) #0)
         label
         (use r201:DI)",
    );
}

#[test]
fn hard_registers_live_longer_only_after_allocation() {
    let insns = "(set r28:DI (plus:DI r11:DI #8))\n(set (mem:DI r28:DI) #0)";
    check_unchanged(Riscv64, insns);
    check_unchanged(Riscv64, &insns.replace("r28", "r200"));
    check_at(Stage::Allocated, Riscv64, insns, "(set (mem:DI (plus:DI r11:DI #8)) #0)");
}
