use std::sync::Arc;

use rtlssa_rtl::{Arch, Assumption, Cause, Machine, Mode, Reader, RegNo, RegWidth, read_str};

use crate::{assert_fixed_point, dump, first_pattern, read, slim, with_pattern};

#[test]
fn registers_give_the_target_and_its_numbering() {
    for (reg, arch, first_pseudo) in [
        ("(reg/f:DI 7 sp)", Arch::X86_64, 76),
        ("(reg/f:SI 7 sp)", Arch::I386, 76),
        ("(reg/f:DI 77 virtual-stack-vars)", Arch::X86_64, 76),
        ("(reg/f:DI 93 virtual-stack-vars)", Arch::X86_64, 92),
        ("(reg/f:DI 31 sp)", Arch::Aarch64, 86),
        ("(reg/f:DI 87 virtual-stack-vars)", Arch::Aarch64, 86),
        ("(reg/f:DI 2 sp)", Arch::Riscv64, 66),
        ("(reg/f:DI 67 virtual-stack-vars)", Arch::Riscv64, 66),
        ("(reg:DI x0)", Arch::Aarch64, 86),
        ("(reg:DI a0)", Arch::Riscv64, 66),
    ] {
        let func = with_pattern(reg);
        let found = (func.machine().arch, func.machine().first_pseudo(), func.assumptions());
        assert_eq!(found, (Some(arch), RegNo(first_pseudo), [].as_slice()), "{reg}");
    }
}

#[test]
fn each_function_of_a_mixed_file_gets_its_own_target() {
    let regs = ["(reg/f:DI 7 sp)", "(reg/f:SI 7 sp)", "(reg/f:DI 31 sp)", "(reg/f:DI 7 sp)"];
    let text = regs.map(|reg| dump(&[format!("insn {reg}")])).concat();
    let arches: Vec<_> =
        read_str(&text).unwrap().iter().filter_map(|it| it.machine().arch).collect();
    assert_eq!(arches, [Arch::X86_64, Arch::I386, Arch::Aarch64, Arch::X86_64]);
}

#[test]
fn a_later_release_may_have_more_registers() {
    let func =
        with_pattern("(set (reg:DI 90 za) (plus (reg:DI 0 x0) (reg:DI 96 virtual-stack-vars)))");
    assert_eq!(func.machine().arch, Some(Arch::Aarch64));
    assert_eq!(func.machine().first_pseudo(), RegNo(95));
    assert_eq!(func.assumptions(), [Assumption::UnknownRegisters]);
}

#[test]
fn an_unknown_target_is_described_by_its_summary() {
    let insn = dump(&["insn 2 (set (reg:SI 0 r0) (reg/f:SI 13 sp))"]);
    let summary = "\nDataflow summary:\n\
        ;;  fully invalidated by EH \t 0 [r0] 1 [r1]\n\
        ;;  hardware regs used \t 13 [sp] 102 [sfp]\n\
        ;;  regular block artificial uses \t 13 [sp] 102 [sfp]\n\
        ;;  eh block artificial uses \t 13 [sp] 102 [sfp]\n\
        ;;  entry block defs \t 0 [r0] 13 [sp] 102 [sfp]\n\
        ;;  exit block uses \t 0 [r0] 13 [sp] 102 [sfp]\n";
    let func = read(&insn.replacen('\n', summary, 1));
    assert_eq!(func.assumptions(), [Assumption::UnknownTarget { has_summary: true, word_size: 4 }]);
    let machine = func.machine();
    assert_eq!((machine.stack_pointer, machine.frame_pointer), (Some(RegNo(13)), Some(RegNo(102))));
    assert!(func.call_abis()[0].clobbered.iter().eq([RegNo(0), RegNo(1)]));

    let func = read(&insn);
    assert_eq!(
        func.assumptions(),
        [Assumption::UnknownTarget { has_summary: false, word_size: 4 }]
    );
    let abi = &func.call_abis()[0];
    assert!(abi.clobbered.is_empty() && abi.may_clobber(RegNo(0)) && !abi.may_clobber(RegNo(13)));
}

#[test]
fn registers_whose_names_are_numbers_stay_apart_in_the_compact_form() {
    let func = with_pattern("(set (reg:DF 33 1) (mem:DF (reg/f:DI 1 1)))");
    let reread = read(&func.compact().to_string());
    assert_eq!(first_pattern(&reread).operand(0).as_reg(), Some(RegNo(33)));
}

#[test]
fn the_wrong_target_is_refused() {
    let mut texts = Reader::new(&b"(use (reg:DI 0 x0))"[..]).with_arch(Arch::X86_64);
    let error = texts.next().unwrap().unwrap().parse().unwrap_err();
    assert_eq!(error.to_string(), "1:14: x86_64 has no register \"0 x0\"");
}

#[test]
fn a_user_can_bring_a_machine() {
    let mut machine = Machine::new("toy", Mode::HI);
    let regs = machine.add_regs(["a", "b", "c", "sp"], RegWidth::Bytes(2));
    (machine.stack_pointer, machine.int_args) = (Some(regs[3]), vec![regs[1]]);
    machine.callee_saved.insert(regs[2]);
    let machine = Arc::new(machine);
    let parse = |text: &str| {
        Reader::new(text.as_bytes()).with_machine(machine.clone()).next().unwrap()?.parse()
    };

    let func = parse("(set (reg:SI <0>) (reg:SI 1 b))\n(use (reg/i:SI a))").unwrap();
    assert_eq!(slim(&func), ["r10:SI = b", "use a:SI"]);
    assert_eq!(func.assumptions(), []);
    assert!(func.implicit_regs().entry_defs.iter().eq([regs[1], regs[3]]));
    assert!(func.implicit_regs().exit_uses.iter().eq([regs[0], regs[1], regs[3]]));
    assert_fixed_point(&func);
    assert!(matches!(
        parse("(use (reg:SI 0 ax))").unwrap_err().cause(),
        Cause::WrongRegister { .. }
    ));
}
