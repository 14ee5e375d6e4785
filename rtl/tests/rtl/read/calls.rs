use rtlssa_rtl::{Assumption, Exceptions, Function, InsnKind, read_str};

use super::{dump, read};

/// A function that mentions `reg`, and makes a call with `marker` in its pattern.
fn calling(reg: &str, marker: &str, usage: &str) -> Function {
    let call = "(call (mem:QI (const_int 0)) (const_int 0))";
    read(&dump(&[
        format!("insn 2 (use {reg})"),
        format!("call_insn 2 (parallel [{call} {marker}]) -1 (nil) {usage}"),
    ]))
}

fn callee_abi(number: u32) -> String {
    format!("(unspec:DI [(const_int {number})] UNSPEC_CALLEE_ABI)")
}

/// For each of `regs`, whether the call clobbers it (`C`), may do so (`?`) or keeps it (`-`).
fn fates(func: &Function, regs: &str) -> String {
    let call = func.chain().find(|insn| insn.kind() == InsnKind::Call).unwrap();
    let abi = func.call_abi(call.call_abi().unwrap());
    let fate = |name| match func.machine().find_reg(name).unwrap() {
        reg if abi.clobbered.contains(reg) => 'C',
        reg if abi.may_clobber(reg) => '?',
        _ => '-',
    };
    regs.split(' ').map(fate).collect()
}

#[test]
fn vzeroupper_destroys_only_halves_of_vectors() {
    let regs = "ax si flags xmm0 xmm15 xmm16 bx sp";
    let fates_for = |marker: &str| fates(&calling("(reg:DI 0 ax)", marker, "(nil)"), regs);
    assert_eq!(fates_for(""), "CCCCCC--");
    assert_eq!(fates_for(&callee_abi(1)), "---??---");
    assert_eq!(fates_for(&callee_abi(2)), "???????-");
}

const AARCH64_REGS: &str = "x1 x19 v8 v16 p4";

#[test]
fn each_release_numbers_aarch64s_conventions_its_own_way() {
    let [base, simd, sve, tls, unknown] = ["C-?CC", "C-??C", "C----", "--??C", "?????"];
    for (first_pseudo, numbers) in [
        (86, [(0, base), (1, simd), (2, sve), (3, tls), (4, unknown), (10, unknown)]),
        (94, [(2, base), (1, base), (10, simd), (18, sve), (26, tls), (34, unknown)]),
        (95, [(2, base), (10, base), (18, simd), (34, sve), (50, tls), (66, unknown)]),
        (99, [0, 1, 2, 10, 18, 34].map(|number| (number, unknown))),
    ] {
        let reg = format!("(plus (reg:DI 0 x0) (reg:DI {first_pseudo} virtual-incoming-args))");
        for (number, expected) in numbers {
            let func = calling(&reg, &callee_abi(number), "(nil)");
            assert_eq!(fates(&func, AARCH64_REGS), expected, "{first_pseudo}: {number}");
            let is_warned = func.assumptions().contains(&Assumption::UnknownCallAbis);
            assert_eq!(is_warned, expected == unknown);
        }
    }
}

#[test]
fn an_unknown_release_allows_for_each_meaning() {
    let predicate = "(expr_list (use (reg:VNx16BI 68 p0)) (nil))";
    for (number, usage, expected) in [
        (0, "(nil)", "C-?CC"),
        (2, "(nil)", "C-?CC"),
        (2, predicate, "C-???"),
        (1, "(nil)", "C-??C"),
        (18, predicate, "C-???"),
    ] {
        let func = calling("(reg:DI 0 x0)", &callee_abi(number), usage);
        assert_eq!(fates(&func, AARCH64_REGS), expected, "{number}");
        let reread = read_str(&func.to_string()).unwrap().remove(0);
        assert_eq!(fates(&reread, AARCH64_REGS), expected, "{number}");
    }
}

#[test]
fn riscv_names_a_convention_in_the_pattern_or_in_the_usage() {
    for (number, expected) in [(0, "C-"), (1, "C-"), (11, "C-"), (12, "??")] {
        let marker = format!("(use (unspec:SI [(const_int {number})] UNSPEC_CALLEE_CC))");
        let in_usage = format!("(expr_list {marker} (nil))");
        for (marker, usage) in [(marker.as_str(), "(nil)"), ("", &in_usage)] {
            assert_eq!(fates(&calling("(reg:DI 10 a0)", marker, usage), "t0 s1"), expected);
        }
    }
}

#[test]
fn only_a_region_on_an_insn_that_is_no_call_shows_non_call_exceptions() {
    let region = "(expr_list:REG_EH_REGION (const_int -1) (nil))";
    let load = "insn 2 (set (reg:SI 0 ax) (mem:SI (reg:DI 5 di))) -1";
    let call = "call_insn 2 (call (mem:QI (reg:DI 0 ax)) (const_int 0)) -1";
    let exceptions = |insn: String| read(&dump(&[insn])).exceptions();
    assert_eq!(exceptions(format!("{load} {region}")), Exceptions::NON_CALL);
    assert_eq!(exceptions(format!("{call} {region} (nil)")), Exceptions::empty());

    let mut func = read(&dump(&[format!("{load} (nil)")]));
    assert_eq!(func.exceptions(), Exceptions::empty());
    func.set_exceptions(Exceptions::all());
    for printed in [func.to_string(), func.compact().to_string()] {
        assert_eq!(read(&printed).exceptions(), Exceptions::NON_CALL, "{printed}");
    }
}
