//! Runs that need an assembly file, a built function or another reader.

use rtlssa_interp::{Argument, Data, Fault, Interpreter};
use rtlssa_rtl::{Arch, FunctionBuilder, Machine, Mode, Reader, Unmodelled};

use crate::snippet;

#[test]
fn data_comes_from_the_assembly() {
    let assembly = r#"
        .section .rodata
    .LC0:
        .string "a#\"\101"  # a comment
        .align 8
        .set .LANCHOR0,. + 0
        .value -2, 0x10
        .zero 4
        .data
    pointer: .quad .LANCHOR0+2
        .comm blank,8,8"#;
    let load = |mode: &str, address: &str| {
        let value = format!("(zero_extend:DI (mem:{mode} {address} [0  A8]))");
        let functions = [snippet(&format!("(insn 1 (set (reg:DI ax) {value}))"))];
        let data = Data::from_assembly(assembly, Arch::X86_64).unwrap();
        let outcome = Interpreter::new(&functions).with_data(data).run(&functions[0], &[]);
        outcome.unwrap().result().unwrap()
    };
    let symbol = |name: &str| format!("(symbol_ref:DI (\"{name}\"))");
    assert_eq!(load("SI", &symbol("*.LC0")), u32::from_le_bytes(*b"a#\"A").into());
    assert_eq!(load("SI", &symbol("*.LANCHOR0")), 0x10_fffe);
    assert_eq!(load("HI", &format!("(mem:DI {} [0  A8])", symbol("pointer"))), 0x10);
    assert_eq!(load("SI", &symbol("blank")), 0);
}

#[test]
fn a_difference_of_labels_may_have_parentheses() {
    let assembly = ".section .rodata\nfirst: .long 0\nsecond: .long second-(first)+1\n";
    let functions = [snippet(
        "(insn 1 (set (reg:DI ax) (zero_extend:DI (mem:SI (symbol_ref:DI (\"second\")) [0  A8]))))",
    )];
    let data = Data::from_assembly(assembly, Arch::X86_64).unwrap();
    let outcome = Interpreter::new(&functions).with_data(data).run(&functions[0], &[]);
    assert_eq!(outcome.unwrap().result(), Some(5));
}

#[test]
fn bad_assembly_is_refused_with_its_line() {
    for bad in [".long 1 2", ".long", ".string \"x", ".float 1.5", ".zero 99999999999999", "nop"] {
        let error = Data::from_assembly(&format!(".data\r\nx:\r{bad}"), Arch::X86_64).unwrap_err();
        assert_eq!(error.line(), 3, "{bad}: {error}");
    }
}

#[test]
fn a_built_function_jumps_through_its_table() {
    let mut b = FunctionBuilder::new("pick", Arch::X86_64.machine());
    let [di, ax] = ["di", "ax"].map(|name| b.named_reg(Mode::DI, name));
    let cases = [(); 3].map(|()| b.add_block());
    b.switch(di, &cases);
    for (value, case) in (10..).zip(cases) {
        b.switch_to(case);
        let value = b.int(value);
        b.assign(ax, value);
        b.ret(&[ax]);
    }
    let func = b.finish();
    let run = |index: i32| Interpreter::new(&[]).run(&func, &[index.into()]);
    assert_eq!([0, 1, 2].map(|index| run(index).unwrap().result().unwrap()), [10, 11, 12]);
    assert!(matches!(run(3).unwrap_err().fault(), Fault::BadJump(_)));
}

#[test]
fn a_machine_that_is_not_modelled_does_not_run() {
    let text = "(set (reg:DI 0 ax) (reg:DI 5 di))";
    let mut reader = Reader::new(text.as_bytes()).with_unmodelled(Unmodelled::Convention);
    let functions = [reader.next().unwrap().unwrap().parse().unwrap()];
    let error = Interpreter::new(&functions).run(&functions[0], &[]).unwrap_err();
    assert_eq!(error.fault(), &Fault::Unsupported(Unmodelled::Convention.to_string()));
}

/// Runs `text`, which is a snippet for `machine`.
fn run_on(
    machine: Machine,
    text: &str,
    assembly: &str,
    arguments: &[Argument],
) -> Result<u128, Fault> {
    let data = Data::for_machine(assembly, &machine).unwrap();
    let mut reader = Reader::new(text.as_bytes()).with_machine(machine.into());
    let functions = [reader.next().unwrap().unwrap().parse().unwrap()];
    match Interpreter::new(&functions).with_data(data).run(&functions[0], arguments) {
        Ok(outcome) => Ok(outcome.result().unwrap()),
        Err(error) => Err(error.fault().clone()),
    }
}

fn bundled(name: &str) -> Machine {
    Machine::clone(&Arch::from_name(name).unwrap().machine())
}

#[test]
fn a_private_port_runs_plain_rtl_and_stops_at_an_unspec() {
    let file = bundled("mips").to_toml().replace("port = \"mips\"", "port = \"mine\"");
    let run = |value: &str| {
        let text = format!(
            "(insn 1 0 2 2 (set (reg:SI 2) {value}) -1 (nil))
             (insn 2 1 0 2 (use (reg/i:SI 2)) -1 (nil))"
        );
        let arguments = [1.into(), 0x5_0000_0007_u64.into(), 9.into()];
        run_on(Machine::from_toml(&file).unwrap(), &text, ".rdata\nx: .half 1, 2", &arguments)
    };
    // The pair skips a register, and the next word is above the room for the registers.
    assert_eq!(run("(minus:SI (reg:SI 7) (reg:SI 6))"), Ok(2));
    assert_eq!(run("(mem:SI (plus:SI (reg:SI 77) (const_int 16)) [0 e+0 S4 A32])"), Ok(9));
    assert_eq!(run("(mem:SI (symbol_ref:SI (\"x\")) [0  A32])"), Ok(0x1_0002));
    let unknown = Fault::Unsupported("unspec:SI UNSPEC_WSBH".into());
    assert_eq!(run("(unspec:SI [(reg:SI 4)] UNSPEC_WSBH)"), Err(unknown));
}

#[test]
fn an_annulled_delay_slot_runs_only_if_its_branch_is_taken() {
    let text = "(insn 1 0 9 (set (reg:SI 2) (const_int 10)) -1 (nil))
        (insn 9 1 4 (sequence [
            (jump_insn/u 2 1 3 (set (pc)
                (if_then_else (ne (reg:SI 4) (const_int 0)) (label_ref 5) (pc))) -1 (nil) -> 5)
            (insn/s 3 2 4 (set (reg:SI 2) (plus:SI (reg:SI 2) (reg:SI 4))) -1 (nil))]) -1 (nil))
        (insn 4 9 5 (set (reg:SI 2) (plus:SI (reg:SI 2) (const_int 100))) -1 (nil))
        (code_label 5 4 6 2 (nil) [1 uses])
        (insn 6 5 0 (use (reg/i:SI 2)) -1 (nil))";
    let annulling = |argument: i32| run_on(bundled("mips"), text, ".text", &[argument.into()]);
    assert_eq!([annulling(0), annulling(3)], [Ok(110), Ok(13)]);
}

#[test]
fn a_machine_with_narrow_words_does_not_run() {
    let fault =
        run_on(bundled("avr"), "(set (reg:QI 24) (const_int 1))", ".text", &[]).unwrap_err();
    assert!(fault.to_string().contains("neither 32 nor 64 bits"), "{fault}");
}

#[test]
fn a_run_does_not_guess_where_the_last_block_falls_to() {
    let text = "(insn 1 0 2 2 (set (reg:SI 200) (const_int 7)) -1 (nil))
        (jump_insn 2 1 3 2 (set (pc)
            (if_then_else (ne (reg:SI 4) (const_int 0)) (label_ref 5) (pc))) -1 (nil) -> 5)
        (insn 3 2 4 3 (set (reg/i:SI 2) (reg:SI 200)) -1 (nil))
        (insn 4 3 5 3 (use (reg/i:SI 2)) -1 (nil))
      ; pc falls through to BB 1
        (code_label 5 4 6 4 2 (nil) [1 uses])
        (insn 6 5 0 4 (set (reg:SI 200) (const_int 8)) -1 (nil))";
    let run = |argument: i32| run_on(bundled("mips"), text, ".text", &[argument.into()]);
    assert_eq!([run(0), run(1)], [Ok(7), Err(Fault::UnprintedEdge)]);
}

#[test]
fn s390_shifts_the_result_of_a_comparison_out_of_a_copy_of_its_flags() {
    let text = "(insn 1 0 2 (set (reg:CCU 33) (compare:CCU (reg:DI 2) (reg:DI 3))) -1 (nil))
        (insn 2 1 3 (set (reg:CC 2) (reg:CC 33)) -1 (nil))
        (insn 3 2 4 (set (reg:SI 2) (ashift:SI (reg:SI 2) (const_int 2))) -1 (nil))
        (insn 4 3 5 (set (reg:SI 2) (ashiftrt:SI (reg:SI 2) (const_int 30))) -1 (nil))
        (insn 5 4 0 (use (reg/i:SI 2)) -1 (nil))";
    let with_five = |a: i32| run_on(bundled("s390x"), text, ".text", &[a.into(), 5.into()]);
    assert_eq!([4, 5, 6].map(with_five), [Ok(1), Ok(0), Ok(0xffff_fffe)]);
}

#[test]
fn a_literal_pool_of_arm_may_have_a_vector() {
    let text = "(insn 1 0 2 (set (reg:SI 0)
            (mem:SI (const:SI (plus:SI (label_ref 5) (const_int 16))) [0 S4 A32])) -1 (nil))
        (insn 2 1 3 (use (reg/i:SI 0)) -1 (nil))
        (jump_insn 3 2 4 (return) -1 (nil) -> return)
        (barrier 4 3 5)
        (code_label 5 4 6 2 (nil) [1 uses])
        (insn 6 5 7 (unspec_volatile [
            (const_vector:V2DI [(const_int 1) (const_int 2)])] VUNSPEC_POOL_16) -1 (nil))
        (insn 7 6 0 (unspec_volatile [(const_int 77)] VUNSPEC_POOL_4) -1 (nil))";
    assert_eq!(run_on(bundled("arm"), text, ".text", &[]), Ok(77));
}

#[test]
fn sh_shifts_a_whole_word_in_a_narrow_mode() {
    let text = "(insn 1 0 2 (set (reg:HI 0) (reg:HI 4)) -1 (nil))
        (insn 2 1 3 (set (reg:HI 0) (ashift:HI (reg:HI 0) (const_int 8))) -1 (nil))
        (insn 3 2 4 (set (reg:SI 0) (lshiftrt:SI (reg:SI 0) (const_int 2))) -1 (nil))
        (insn 4 3 5 (set (reg:SI 0) (zero_extend:SI (reg:HI 0))) -1 (nil))
        (insn 5 4 0 (use (reg/i:SI 0)) -1 (nil))";
    assert_eq!(run_on(bundled("sh4"), text, ".text", &[0x3ff.into()]), Ok(0xffc0));
}
