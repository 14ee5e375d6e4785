//! Forms whose meaning depends on the machine, with the results that the hardware gives.

use rtlssa_interp::Interpreter;
use rtlssa_rtl::{Arch, Mode, Reader, RegNo};

/// Runs `sets` with `a` and `b` in the registers 200 and 201, and gives the defined low word of 202.
fn run(arch: Arch, sets: &[&str], a: u128, b: u128) -> u64 {
    let insn = |(index, set): (usize, &&str)| {
        let next = if index + 1 == sets.len() { 0 } else { index + 2 };
        format!("(insn {} {index} {next} 2 (set {set}) -1 (nil))\n", index + 1)
    };
    let text: String = sets.iter().enumerate().map(insn).collect();
    let mut reader = Reader::new(text.as_bytes()).with_machine(arch.machine());
    let functions = [reader.next().unwrap().unwrap().parse().unwrap()];
    let interpreter =
        Interpreter::new(&functions).with_register(RegNo(200), a).with_register(RegNo(201), b);
    let outcome = interpreter.run(&functions[0], &[]).unwrap();
    outcome.register(RegNo(202), Mode::DI).expect("the result is defined") as u64
}

#[test]
fn aarch64_has_one_carry_flag_in_every_mode() {
    let add = "(reg:CC_C 66 cc) (compare:CC_C (plus:DI (reg:DI 200) (reg:DI 201)) (reg:DI 200))";
    for carry in ["ltu:DI (reg:CC_C 66 cc)", "geu:DI (reg:CC_ADC 66 cc)"] {
        let read = format!("(reg:DI 202) ({carry} (const_int 0))");
        assert_eq!([1, 2].map(|b| run(Arch::Aarch64, &[add, &read], u128::MAX - 1, b)), [0, 1]);
    }
}

#[test]
fn tzcnt_sets_the_carry_for_zero() {
    let sets = [
        "(reg:CCC 17 flags) (compare:CCC (reg:SI 200) (const_int 0))",
        "(reg:DI 202) (eq:DI (reg:CCC 17 flags) (const_int 0))",
    ];
    assert_eq!([0, 8].map(|a| run(Arch::X86_64, &sets, a, 0)), [1, 0]);
}

#[test]
fn neg_sets_the_carry_for_all_but_zero() {
    let sets = [
        "(reg:CCC 17 flags) (ne:CCC (reg:SI 200) (const_int 0))",
        "(reg:DI 202) (ltu:DI (reg:CCC 17 flags) (const_int 0))",
    ];
    assert_eq!([0, 8].map(|a| run(Arch::X86_64, &sets, a, 0)), [0, 1]);
}

#[test]
fn x86_parity_is_unordered_when_even() {
    let sets = [
        "(reg:CC 17 flags) (unspec:CC [(reg:HI 200)] UNSPEC_PARITY)",
        "(reg:DI 202) (ordered:DI (reg:CC 17 flags) (const_int 0))",
    ];
    assert_eq!([0x101, 0x301].map(|a| run(Arch::X86_64, &sets, a, 0)), [0, 1]);
}

#[test]
fn a_128_bit_sum_overflows_in_a_wider_mode() {
    let overflows = "(reg:DI 202) (ne:DI \
        (plus:POI (sign_extend:POI (reg:TI 200)) (sign_extend:POI (reg:TI 201))) \
        (sign_extend:POI (plus:TI (reg:TI 200) (reg:TI 201))))";
    let cases = [(i128::MAX, 1), (i128::MAX, -1), (i128::MIN, -1), (-1, -1)];
    let found = cases.map(|(a, b)| run(Arch::X86_64, &[overflows], a as u128, b as u128));
    assert_eq!(found, [1, 0, 1, 0]);
}

#[test]
fn a_shuffle_selects_from_a_vector_wider_than_any_register() {
    let shuffle = "(reg:V4SI 202) (vec_select:V4SI (vec_concat:V8SI (reg:V4SI 200) (reg:V4SI 201)) \
        (parallel [(const_int 3) (const_int 6) (const_int 0) (const_int 0)]))";
    assert_eq!(run(Arch::X86_64, &[shuffle], 7 << 96, 9 << 64), 9 << 32 | 7);
}

#[test]
fn a_mask_drops_the_undefined_bits_of_a_scaled_index() {
    let scale = "(reg:DI 202) \
        (and:DI (mult:DI (subreg:DI (reg:SI 200) 0) (const_int 4)) (const_int 17179869180))";
    assert_eq!(run(Arch::Aarch64, &[scale], 5, 0), 20);
}

#[test]
fn riscv_wraps_a_shift_count() {
    let shift = "(reg:DI 202) (ashift:DI (reg:DI 200) (reg:QI 201))";
    assert_eq!(run(Arch::Riscv64, &[shift], 3, 65), 6);
}
