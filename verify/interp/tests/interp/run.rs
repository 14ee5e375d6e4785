//! Runs that need an assembly file, a built function or another reader.

use rtlssa_interp::{Data, Fault, Interpreter};
use rtlssa_rtl::{Arch, FunctionBuilder, Mode, Reader, Unmodelled};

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
