//! Machine files: the bundled ones, and what a damaged one gets.

use quickcheck::{Gen, QuickCheck};
use rtlssa_rtl::{Arch, Code, Machine, Mode, RegKind, RegNo, RegWidth};

const ARM: &str = include_str!("../../../machines/arm.12.toml");

fn bundled(name: &str) -> Machine {
    Machine::clone(&Arch::from_name(name).unwrap().machine())
}

fn mode(name: &str) -> Mode {
    Mode::from_name(name).unwrap()
}

#[test]
fn each_bundled_file_loads_and_is_written_without_loss() {
    for &arch in Arch::ALL {
        for machine in arch.releases() {
            assert_eq!(machine.name, arch.name());
            let mut copy = Machine::from_toml(&machine.to_toml()).unwrap();
            copy.arch = Some(arch);
            assert!(copy == **machine, "{arch:?} {}", machine.compiler.release);
        }
    }
}

#[test]
fn a_machine_made_by_hand_is_written_too() {
    let mut machine = Machine::new("toy", Mode::HI);
    let regs = machine.add_regs(["a", "b", "sp"], RegWidth::Bytes(2));
    machine.add_regs(["f"], RegWidth::Whole);
    machine.stack_pointer = Some(regs[2]);
    machine.int_args = vec![regs[1], regs[0]];
    let copy = Machine::from_toml(&machine.to_toml()).unwrap();
    assert_eq!((&copy.regs, &copy.int_args), (&machine.regs, &machine.int_args));
    assert_eq!(copy.reg_count(regs[0], Mode::SI), 2);
    assert!(copy.can_hold(regs[0], Mode::SF));
}

/// The values are those of each target's ABI or architecture manual.
#[test]
fn the_facts_are_those_of_the_targets() {
    let (m68k, avr, i386) = (bundled("m68k"), bundled("avr"), bundled("i386"));
    assert_eq!(m68k.arithmetic.store_flag_value, -1);
    assert!(m68k.order.bytes_big_endian && m68k.order.bits_big_endian);
    assert_eq!((avr.word_mode, avr.pointer_mode, avr.types.int_bits), (Mode::QI, Mode::HI, 16));
    assert_eq!((avr.size_of(mode("PSI")), avr.reg_count(RegNo(22), Mode::SI)), (Some(3), 4));
    assert_eq!((i386.size_of(Mode::XF), i386.stack.return_address_size), (Some(12), 4));
    // The machine was taken without AVX.
    assert_eq!(i386.reg_count(i386.find_reg("xmm0").unwrap(), mode("V8SF")), 1);

    let windows = bundled("x86_64_windows");
    let names: Vec<_> = windows.int_args.iter().filter_map(|&reg| windows.reg_name(reg)).collect();
    assert_eq!((names, windows.types.long_bits), (vec!["cx", "dx", "r8", "r9"], 32));

    let power = bundled("powerpc64le");
    let (f1, cr0) = (RegNo(33), RegNo(100));
    assert_eq!([mode("V2DF"), mode("IF")].map(|mode| power.reg_count(f1, mode)), [1, 2]);
    assert_eq!(power.hard_reg(f1).unwrap().kind, RegKind::Float);
    assert_eq!((power.hard_reg(cr0).unwrap().kind, power.flags_reg), (RegKind::Flags, None));
    assert!(!power.can_change_mode(f1, Mode::DF, Mode::SF));
    assert!(power.can_change_mode(RegNo(3), Mode::DF, Mode::SF));

    let (arm, riscv) = (bundled("arm"), bundled("riscv64"));
    assert!(arm.can_hold(RegNo(2), Mode::DI) && !arm.can_hold(RegNo(1), Mode::DI));
    assert_eq!((arm.shift_mask(Mode::SI), arm.clz_at_zero(Mode::SI)), (Some(255), Some(32)));
    assert_eq!(riscv.load_extension(Mode::SI), Some(Code::SignExtend));
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused_near_the_cut() {
    let text = include_str!("../../../machines/avr.5.toml").trim_end();
    for end in (0..text.len()).step_by(7).chain(text.len() - 40..text.len()) {
        let cut = &text[..end];
        let error = Machine::from_toml(cut).expect_err(cut);
        // The table that lacks a key may be the last one's parent, as `registers` is of its groups.
        let line = cut.lines().nth(error.line - 1).unwrap_or_default();
        let is_near = error.line >= cut.trim_end().lines().count() || line.starts_with('[');
        assert!(is_near, "{error} in\n{cut}");
    }
}

#[test]
fn a_wrong_line_is_named() {
    for (old, new, message) in [
        ("version = 1", "version = 2", "reads version 1 of the format, not 2"),
        ("stack_pointer = 13", "stack_poniter = 13", "unknown field `stack_poniter`"),
        ("bits_big_endian = false", "bits_big_endian = 0", "expected a boolean"),
        ("stack_pointer = 13", "stack_pointer = 107", "no register 107: `names` lists 107"),
        ("link = 14", "link = 13", "register 13 is the stack pointer"),
        ("word_mode = \"SI\"", "word_mode = \"SF\"", "`SF` is no integer mode"),
        ("word_mode = \"SI\"", "word_mode = \"DI\"", "no general register has the `width`"),
        ("pointer_mode = \"SI\"", "pointer_mode = \"PSI\"", "has no mode `PSI`"),
        ("SI = 4", "SI = 2", "`SI` has 4 bytes, not 2"),
        ("store_flag_value = 1", "store_flag_value = 0", "cannot be 0"),
        ("pointer_bits = 32", "pointer_bits = 64", "more than `pointer_mode` holds"),
        ("long_bits = 32", "long_bits = 16", "less than `int_bits`"),
        ("boundary = 8", "boundary = 12", "no power of two"),
        ("width = 4", "width = 0", "cannot be zero"),
        ("regs = \"15\"", "regs = \"14-15\"", "register 14 is in an earlier group"),
        ("int_args = \"0-3\"", "int_args = \"0-3 2\"", "register 2 is listed twice"),
        ("int_args = \"0-3\"", "int_args = \"r0\"", "`r0` is no register's number"),
        ("int_args = \"0-3\"", "int_args = \"0-4000000000\"", "the limit is"),
        ("callee_saved = \"4-11", "callee_saved = \"3-11", "the usual call clobbers it"),
        ("maybe_clobbered = \"\"", "maybe_clobbered = \"0\"", "among the `clobbered` too"),
        ("mode = \"CC\"", "mode = \"DI\"", "no mode of condition codes"),
    ] {
        let index = ARM.lines().position(|line| line.starts_with(old)).expect(old);
        let text = ARM.replacen(&format!("\n{old}"), &format!("\n{new}"), 1);
        let error = Machine::from_toml(&text).expect_err(new);
        assert!(error.line == index + 1 && error.message.contains(message), "{new}: {error}");
    }
}

#[test]
fn a_file_adds_by_hand_what_the_compiler_cannot_tell() {
    let manual = "[manual]\nother_results = [\"s1\"]\n\
                  compare_modes = [{ mode = \"CC_Z\", tests = \"eq\", against_zero = \"eq ne\" }]\n";
    let machine = Machine::from_toml(&format!("{ARM}{manual}")).unwrap();
    assert!(machine.float_results.contains(&machine.find_reg("s1").unwrap()));
    let first = machine.compare_modes[0];
    assert_eq!((first.mode(), first.supports(Code::Ne, false)), (mode("CC_Z"), false));

    let error = Machine::from_toml(&format!("{ARM}{}", manual.replace("s1", "z9"))).unwrap_err();
    assert_eq!(
        (error.line, &*error.message),
        (ARM.lines().count() + 2, "no register is called `z9`")
    );
}

#[test]
fn no_change_to_a_file_makes_it_panic() {
    fn is_handled(place: usize, length: u8, choice: usize) -> bool {
        const PIECES: [&str; 8] = ["", "0", "-1", "4294967295", "\"\"", "\n", "[", "é"];
        let text = include_str!("../../../machines/m68k.12.toml");
        let start = place % text.len();
        let end = text.len().min(start + usize::from(length % 4));
        let text = [&text[..start], PIECES[choice % PIECES.len()], &text[end..]].concat();
        match Machine::from_toml(&text) {
            Ok(machine) => Machine::from_toml(&machine.to_toml()) == Ok(machine),
            Err(error) => (1..=text.lines().count()).contains(&error.line),
        }
    }
    let mut check = QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(300);
    check.quickcheck(is_handled as fn(usize, u8, usize) -> bool);
}
