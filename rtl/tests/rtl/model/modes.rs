use rtlssa_rtl::{Arch, Mode, ModeClass};

fn mode(name: &str) -> Mode {
    Mode::from_name(name).unwrap()
}

#[test]
fn a_name_gives_the_class_size_and_elements() {
    use ModeClass::*;
    for (name, class, size, lanes, element) in [
        ("VOID", Void, None, 1, "VOID"),
        ("BLK", Block, None, 1, "BLK"),
        ("CCZ", Cc, Some(4), 1, "CCZ"),
        ("CC_NZ", Cc, Some(4), 1, "CC_NZ"),
        ("QI", Int, Some(1), 1, "QI"),
        ("OI", Int, Some(32), 1, "OI"),
        ("P2HI", PartialInt, Some(4), 1, "P2HI"),
        ("BF", Float, Some(2), 1, "BF"),
        ("TD", DecimalFloat, Some(16), 1, "TD"),
        ("DC", Complex, Some(16), 2, "DF"),
        ("CSI", Complex, Some(8), 2, "SI"),
        ("V64QI", Vector, Some(64), 64, "QI"),
        ("V3x2DF", Vector, Some(48), 6, "DF"),
        ("VNx4SI", Vector, Some(16), 4, "SI"),
        ("VNx2BI", Vector, Some(2), 2, "BI"),
        ("V99999DF", Vector, None, 99999, "DF"),
        ("RVVM1SI", Unknown, None, 1, "RVVM1SI"),
    ] {
        let it = mode(name);
        let facts = (it.name(), it.class(), it.size(), it.lanes(), it.element());
        assert_eq!(facts, (name, class, size, lanes, mode(element)));
        assert_eq!(it.is_scalable(), name.starts_with("VNx"), "{name}");
    }
}

#[test]
fn some_names_are_no_mode() {
    for name in ["", "si", "4SI", "S I", "Sé", "V123456789SI"] {
        assert_eq!(Mode::from_name(name), None, "{name}");
    }
}

#[test]
fn integer_modes_and_widths_agree() {
    for bits in [1, 8, 16, 32, 64, 128] {
        assert_eq!(Mode::int(bits).and_then(Mode::int_bits), Some(bits));
    }
    assert_eq!((Mode::int(24), Mode::SF.int_bits()), (None, None));
}

#[test]
fn a_wide_value_takes_several_hard_registers() {
    for (arch, reg, name, count) in [
        (Arch::X86_64, "ax", "TI", 2),
        (Arch::X86_64, "xmm0", "V8DF", 1),
        (Arch::X86_64, "st", "XC", 2),
        (Arch::I386, "ax", "DI", 2),
        (Arch::I386, "ax", "XF", 3),
        (Arch::Aarch64, "v0", "V4x2DF", 4),
        (Arch::Riscv64, "a0", "TF", 2),
    ] {
        let machine = arch.machine();
        let found = machine.reg_count(machine.find_reg(reg).unwrap(), mode(name));
        assert_eq!(found, count, "{name} in {reg}");
    }
}
