use std::sync::Arc;

use rtlssa_rtl::{
    Arch, Assumption, Cause, Function, Machine, Mode, Purposes, Reader, RegNo, RegWidth,
    Unmodelled, read_str,
};

use super::{assert_fixed_point, dump, first_pattern, read, slim, with_pattern};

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

/// The machine's name, and why it is not modelled.
fn described(func: &Function) -> String {
    match func.machine().unmodelled {
        Some(why) => format!("{}: {why:?}", func.machine().name),
        None => func.machine().name.clone(),
    }
}

fn first_of(mut reader: Reader<&[u8]>) -> Function {
    reader.next().unwrap().unwrap().parse().unwrap()
}

#[test]
fn one_function_shows_what_the_whole_file_is_for() {
    let ms_call = "call_insn 2 (call (mem:QI (reg:DI 0 ax)) (const_int 32)) -1 (nil) \
                   (expr_list (use (reg:SI 2 cx)) (nil))";
    for (reg, telling, expected) in [
        ("0 x0", "(subreg:SI (reg:DI 100) 0)", "aarch64"),
        ("0 x0", "(subreg:DI (reg:TI 100) 8)", "aarch64"),
        ("0 x0", "(subreg:SI (reg:DI 100 [ MEM[(int *)p] ]) 4)", "aarch64_be"),
        ("0 x0", "(reg:SI 0 x0 [orig:98+4 ] [98])", "aarch64"),
        ("0 x0", "(set (reg:DI 0 x0 [98]) (reg:SI 0 x0 [orig:98+4 ] [98]))", "aarch64_be"),
        ("0 x0", "(reg:SI 0 x0 [orig:98 pair+4 ] [98])", "aarch64"),
        ("0 x0", "(mem/f:SI (reg:DI 100) [1 *p+0 S4 A32])", "aarch64_ilp32: WordSize"),
        ("0 x0", "(mem/f:SI (reg:DI 100) [1 *p+0 S4 A64])", "aarch64"),
        ("0 x0", "(mem/f:SI (reg:DI 100) [1 *p+4 S4 A32])", "aarch64"),
        ("10 a0", "(set (reg:DI 80) (sign_extend:DI (reg:SI 10 a0)))", "riscv64"),
        ("10 a0", "(set (reg/f:DI 80) (subreg:SI (reg:DI 81) 4))", "riscv64_be: BigEndian"),
        ("10 a0", "(subreg:SI (reg:DI 81) 4)", "riscv32"),
        ("10 a0", "(symbol_ref:SI (\"x\"))", "riscv32"),
        ("10 a0", "(reg/f:SI 80)", "riscv32"),
        ("10 a0", "(const_int 0) 7 {*movdi_32bit}", "riscv32"),
        ("36 r8", "(mem:QI (subreg:SI (reg/f:DI 100) 0) [0 S1 A8])", "x32: WordSize"),
        ("36 r8", "(symbol_ref:SI (\"x\"))", "x32: WordSize"),
        ("36 r8", ms_call, "x86_64_windows"),
        ("4 $4", "(subreg:QI (reg:SI 200) 0)", "mipsel"),
        ("4 $4", "(subreg:SI (reg:DI 200) 0)", "mips"),
        ("4 $4", "(reg:SI 64 lo)", "mipsel"),
        ("0 r0", "(reg:SI 113) 7 {*thumb2_movsi_vfp}", "thumb"),
        ("0 r0", "(reg:SI 162)", "sh4"),
        ("0 r0", "(reg:HI 42)", "avr"),
        ("0 r0", "(reg:SI 152)", "the unknown target: UnknownTarget"),
        ("200", "(reg:SI 0 acc)", "the unknown target: UnknownTarget"),
        ("3 3", "(symbol_ref:SI (\"x\"))", "the unknown target: UnknownTarget"),
    ] {
        let silent = dump(&[format!("insn 2 (use (reg:DI {reg}))")]);
        let insn = if telling == ms_call { telling.into() } else { format!("insn 2 {telling}") };
        // More than a reader's buffer holds.
        let padding = ";\n".repeat(1 << 18);
        let text = [silent.as_str(), &padding, &silent, &dump(&[insn]), &silent].concat();
        let functions = read_str(&text).unwrap();
        assert_eq!(functions.len(), 4);
        for func in &functions {
            assert_eq!(described(func), expected, "{telling}");
        }
        for printed in [functions[0].to_string(), functions[0].compact().to_string()] {
            let reread = read(&printed);
            assert_eq!(reread.machine().unmodelled, functions[0].machine().unmodelled, "{printed}");
            assert_eq!(reread.machine().arch, functions[0].machine().arch, "{printed}");
        }
    }
}

#[test]
fn windows_shows_without_a_summary() {
    let copy_at = |uid| {
        let text = format!(
            "(note 9 0 {uid} 2 [bb 2] NOTE_INSN_BASIC_BLOCK)
             (insn {uid} 9 8 2 (set (reg/v:DI 84 [ b ]) (reg:DI 1 dx [ b ])) -1 (nil))
             (note 8 {uid} 0 2 NOTE_INSN_FUNCTION_BEG)"
        );
        described(&read(&text))
    };
    assert_eq!([copy_at(3), copy_at(4)], ["x86_64_windows", "x86_64"]);
    let prologue = "insn 2 (unspec_volatile [(reg/f:DI 7 sp)] UNSPECV_PROLOGUE_USE)";
    assert_eq!(described(&read(&dump(&[prologue]))), "x86_64_windows");
    assert_eq!(described(&read(&dump(&[prologue.replace("7 sp", "3 bx")]))), "x86_64");
}

#[test]
fn a_named_target_settles_a_doubt_but_not_a_contradiction() {
    let named =
        |text: &'static str| first_of(Reader::new(text.as_bytes()).with_arch(Arch::Riscv64));
    assert_eq!(described(&read("(use (reg:SI 10 a0))")), "riscv32");
    assert_eq!(described(&named("(use (reg:SI 10 a0))")), "riscv64");
    let narrow = named("(use (reg/f:SI 2 sp))");
    assert_eq!(described(&narrow), "riscv32");
    assert_eq!(narrow.assumptions()[0].to_string(), "the text is for riscv32 and not for riscv64");
}

#[test]
fn the_compilers_word_outweighs_the_text() {
    let reader = || Reader::new(&b"(set (reg:SI 0 x0) (subreg:SI (reg:DI 100) 4))"[..]);
    assert_eq!(described(&first_of(reader().with_arch(Arch::Aarch64))), "aarch64_be");
    let confirmed = || reader().with_confirmed_arch(Arch::Aarch64);
    assert_eq!(described(&first_of(confirmed())), "aarch64");
    let narrow = confirmed().with_unmodelled(Unmodelled::WordSize);
    assert_eq!(described(&first_of(narrow)), "aarch64_ilp32: WordSize");
}

#[test]
fn the_last_option_that_has_a_say_decides() {
    for (reg, options, expected) in [
        ("DI 0 x0", "-mbig-endian", "aarch64_be"),
        ("DI 0 x0", "-mbig-endian -mlittle-endian -mabi=lp64", "aarch64"),
        ("DI 0 x0", "-mabi=ilp32", "aarch64_ilp32: WordSize"),
        ("DI 10 a0", "-march=rv32gc -mabi=ilp32d", "riscv32"),
        ("DI 10 a0", "-march=rv64gc -mabi=lp64", "riscv64: Convention"),
        ("SI 0 ax", "-m64 -m32", "i386"),
        ("SI 0 ax", "-m32 -m64", "x86_64"),
        ("SI 0 ax", "-mx32", "x32: WordSize"),
        ("SI 0 ax", "-mabi=ms", "x86_64_windows"),
        ("SI 4 $4", "-EL", "mipsel"),
        ("SI 14 lr", "-mthumb", "thumb"),
        ("SI 14 lr", "-marm -mfloat-abi=softfp", "arm: Convention"),
    ] {
        let text = format!("(use (reg:{reg}))");
        let func = first_of(Reader::new(text.as_bytes()).with_options(options.split(' ')));
        assert_eq!(described(&func), expected, "{options}");
    }
}

#[test]
fn a_doubt_is_kept_only_for_what_depends_on_it() {
    let first_question = |func: Function, purposes| {
        func.open_questions(purposes).next().map_or(String::new(), ToString::to_string)
    };
    let copy = |reg| format!("(set (reg:SI <0>) (reg:SI {reg}))");
    for (text, purposes, expected) in [
        (copy("<1>"), Purposes::RECOG, "the instruction set, as it names no hard register"),
        (copy("<1>"), Purposes::DATAFLOW, ""),
        (copy("$4"), Purposes::RUN, "big-endian is assumed; give --target mips or --target mipsel"),
        (copy("$4"), Purposes::DATAFLOW | Purposes::RECOG, ""),
        (copy("ip"), Purposes::RECOG, "the instruction set; give --target arm or --target thumb"),
        (copy("ip"), Purposes::RUN, "little-endian is assumed; --target arm confirms that"),
        (copy("cx"), Purposes::RUN, "convention; give --target x86_64 or --target i386 or"),
        (copy("cx"), Purposes::CHANGES, ""),
        // Only System V passes an argument there.
        (copy("di"), Purposes::all(), ""),
        (copy("%r2"), Purposes::all(), ""),
    ] {
        let question = first_question(read(&text), purposes);
        assert!(
            question.contains(expected) && question.is_empty() == expected.is_empty(),
            "{text}: {question}"
        );
        let arch = read(&text).machine().arch.unwrap();
        let named = first_of(Reader::new(text.as_bytes()).with_arch(arch));
        assert_eq!(first_question(named, Purposes::all()), "", "{text}");
    }
}

#[test]
fn each_release_of_each_bundled_machine_is_known_by_its_summary() {
    for &arch in Arch::ALL {
        for machine in arch.releases() {
            let order = if machine.order.bytes_big_endian { 3 } else { 0 };
            let sp = machine.stack_pointer.unwrap().0;
            let (mode, name) = (machine.pointer_mode, machine.reg_name(RegNo(sp)).unwrap());
            let text = format!(
                "(set (subreg:QI (reg:SI <0>) {order}) (mem:QI (reg/f:{mode} {sp} {name})))"
            );
            let func = first_of(Reader::new(text.as_bytes()).with_machine(machine.clone()));
            let printed = func.to_string().replace("target=", "");
            let found = read_str(&printed).unwrap()[0].machine().clone();
            assert!(found == *machine, "{arch:?} is taken for {}: {printed}", found.name);
        }
    }
}

#[test]
fn a_later_release_may_have_more_registers() {
    let func =
        with_pattern("(set (reg:DI 90 new) (plus (reg:DI 0 x0) (reg:DI 96 virtual-stack-vars)))");
    assert_eq!(func.machine().arch, Some(Arch::Aarch64));
    assert_eq!(func.machine().first_pseudo(), RegNo(95));
    assert_eq!(func.assumptions(), [Assumption::UnknownRegisters]);
}

#[test]
fn an_unknown_target_is_described_by_its_summary() {
    let insn = dump(&["insn 2 (set (reg:SI 0 acc) (reg/f:SI 13 sp))"]);
    let summary = "\nDataflow summary:\n\
        ;;  fully invalidated by EH \t 0 [acc] 1 [r1]\n\
        ;;  hardware regs used \t 13 [sp] 102 [sfp]\n\
        ;;  regular block artificial uses \t 13 [sp] 102 [sfp]\n\
        ;;  eh block artificial uses \t 13 [sp] 102 [sfp]\n\
        ;;  entry block defs \t 0 [acc] 13 [sp] 102 [sfp]\n\
        ;;  exit block uses \t 0 [acc] 13 [sp] 102 [sfp]\n";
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

#[test]
fn a_leaf_that_final_has_renamed_takes_its_arguments_where_the_caller_put_them() {
    let first_argument = |reg: &str| {
        let func = read(&dump(&[
            "note 2 NOTE_INSN_PROLOGUE_END".to_owned(),
            format!("insn 2 (use (reg/i:DI {reg}))"),
        ]));
        let first = func.machine().int_args[0];
        let implicit = func.implicit_regs();
        assert!(implicit.entry_defs.contains(first) && implicit.exit_uses.contains(first));
        assert_eq!(read(&func.to_string()).machine().unmodelled, None);
        func.machine().display_reg(first).to_string()
    };
    assert_eq!([first_argument("24 %i0"), first_argument("8 %o0")], ["%i0", "%o0"]);
}

#[test]
fn a_call_of_an_ms_abi_function_does_not_make_its_caller_one() {
    let with_prologue = |first: &str| {
        described(&read(&dump(&[
            &format!("{first} (set (mem:DI (reg/f:DI 7 sp)) (reg:DI 5 di))"),
            "note NOTE_INSN_PROLOGUE_END",
            "call_insn (call (mem:QI (reg:DI 0 ax)) (const_int 32)) -1 (nil) \
             (expr_list (use (reg:SI 2 cx)) (nil))",
        ])))
    };
    assert_eq!([with_prologue("insn"), with_prologue("insn/f")], ["x86_64", "x86_64_windows"]);
}

#[test]
fn a_port_that_has_the_names_of_a_bundled_one_is_not_taken_for_it() {
    let with_argument = |pseudo: &str, hard: &str| {
        described(&read(&dump(&[
            &format!("insn (set (reg/v:{pseudo} [ a ]) (reg:{hard} [ a ]))"),
            "note NOTE_INSN_FUNCTION_BEG",
        ])))
    };
    let (bpf, or1k) = (with_argument("DI 20", "DI 2 %r2"), with_argument("SI 43", "SI 3 r3"));
    assert_eq!([bpf, or1k], ["the unknown target: UnknownTarget"; 2]);
    assert_eq!(with_argument("DI 61", "DI 2 %r2"), "s390x");
    assert_eq!(with_argument("SI 43", "SI 22 r22"), "avr");
}

#[test]
fn a_result_in_a_pair_of_registers_does_not_make_rv32_look_like_rv64() {
    let with_arguments = |mode: &str| {
        described(&read(&dump(&[
            &format!("insn (set (reg:{mode} 73) (reg:{mode} 10 a0 [ a ]))"),
            &format!("insn (set (reg:{mode} 74) (reg:{mode} 11 a1 [ b ]))"),
            "note NOTE_INSN_FUNCTION_BEG",
            "insn (use (reg/i:DI 10 a0))",
        ])))
    };
    assert_eq!([with_arguments("SI"), with_arguments("DI")], ["riscv32", "riscv64"]);

    let allocated = read(&dump(&[
        "insn (set (reg:SI 11 a1) (ashiftrt:SI (reg:SI 10 a0) (const_int 31)))",
        "insn (use (reg/i:DI 10 a0))",
    ]));
    let mut questions = allocated.open_questions(Purposes::RUN);
    assert!(questions.any(|question| question.fact == rtlssa_rtl::MachineFact::WordSize));
}
