//! Runs that need more than arithmetic, and runs that must stop with a reason.

mod common;

use common::{RETURN, branch, call, snippet};
use rtlssa_interp::{Data, Fault, Interpreter, Outcome};
use rtlssa_rtl::{Arch, FunctionBuilder, InsnUid, Mode, Reader, Unmodelled};

fn run_with(lines: &[&str], arguments: &[i64], assembly: &str) -> Result<Outcome, Fault> {
    let functions = [snippet(&[lines, &[RETURN]].concat())];
    let data = Data::from_assembly(assembly, Arch::X86_64).unwrap();
    let arguments: Vec<_> = arguments.iter().map(|&it| it.into()).collect();
    let interpreter = Interpreter::new(&functions).with_step_limit(100).with_data(data);
    interpreter.run(&functions[0], &arguments).map_err(|error| error.fault().clone())
}

fn run(lines: &[&str], arguments: &[i64]) -> Result<u128, Fault> {
    run_with(lines, arguments, ".text").map(|outcome| outcome.result().unwrap())
}

#[test]
fn a_parallel_reads_before_it_writes() {
    let lines = ["(parallel [(set $di $si) (set $si $di)])", "(set $ax (minus:DI $di $si))"];
    assert_eq!(run(&lines, &[3, 10]), Ok(7));
}

#[test]
fn an_auto_increment_moves_its_register_once() {
    let lines = [
        "(set $t $frame)",
        "(set (mem:SI (pre_dec:DI $t) [0  S4 A32]) (reg:SI 5 di))",
        "(set (mem:SI (pre_dec:DI $t) [0  S4 A32]) (reg:SI 4 si))",
        "(set $u (mem:DI (post_inc:DI $t) [0  S8 A32]))",
        "(set $ax (plus:DI $u (minus:DI $t $frame)))",
    ];
    assert_eq!(run(&lines, &[1, 2]), Ok(1 << 32 | 2));
}

#[test]
fn only_some_partial_writes_keep_the_rest() {
    let undefined_after = |dest: &str| {
        let write = format!("(set {dest} (const_int 0))");
        run_with(&["(set $t $di)", &write, "(set $ax $t)"], &[-1], ".text")
            .unwrap()
            .undefined_bits()
    };
    assert_eq!(undefined_after("(subreg:QI $t 0)"), 0xffff_ffff_ffff_ff00);
    assert_eq!(undefined_after("(strict_low_part (subreg:QI $t 0))"), 0);
    assert_eq!(undefined_after("(zero_extract:DI $t (const_int 3) (const_int 9))"), 0);
}

#[test]
fn a_branch_on_a_missing_argument_is_reported() {
    let lines = [&branch("(eq $si (const_int 0))", 2), "label", "(set $ax $di)"];
    let site = |arguments| run_with(&lines, arguments, ".text").unwrap().undefined_use().cloned();
    assert_eq!(site(&[1]).unwrap().insn, Some(InsnUid(1)));
    assert_eq!(site(&[1, 2]), None);
}

#[test]
fn what_cannot_be_run_is_named() {
    let cases = [
        (
            "(set $ax (unspec:DI [$di] UNSPEC_ODD))",
            Fault::Unsupported("unspec:DI UNSPEC_ODD".into()),
        ),
        ("(set (reg:XF 102) (float:XF $di))", Fault::Unsupported("float:XF".into())),
        ("(set $ax (div:DI $di (const_int 0)))", Fault::Division),
        ("(set $ax (mem:DI $di [0  S8 A64]))", Fault::BadAddress(8)),
        (
            "(set $ax (mem/u:DI (symbol_ref:DI (\"*.LC1\")) [0  S8 A64]))",
            Fault::MissingData(".LC1".into()),
        ),
        (&call("puts", ""), Fault::MissingFunction("puts".into())),
        ("(trap_if (ne $di (const_int 0)) (const_int 6))", Fault::Trap),
    ];
    for (line, fault) in cases {
        assert_eq!(run(&[line], &[8]), Err(fault));
    }
    assert_eq!(run(&["label", &branch("(eq $di $di)", 1)], &[8]), Err(Fault::StepLimit(100)));
}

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
        let line = format!("(set $ax (zero_extend:DI (mem:{mode} {address} [0  A8])))");
        run_with(&[&line], &[], assembly).unwrap().result().unwrap()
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
