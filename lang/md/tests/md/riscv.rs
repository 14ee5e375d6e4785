//! The RISC-V port, with the bundled description.

use rtlssa_md::{Description, MdTarget, Port, Verdict};
use rtlssa_rtl::{Arch, Cost, Expr, Goal, Mode, Reader, Recog, RecogContext, RegNo, Stage, Target};

/// The port for RV32 if the flags start with `rv32`, and otherwise that for RV64.
fn port(flags: &str) -> Port {
    let name = if flags.starts_with("rv32") { "riscv32" } else { "riscv64" };
    let mut port = Port::of(Arch::from_name(name).unwrap()).unwrap();
    port.apply_flags(flags).unwrap();
    port
}

fn bundled(flags: &str) -> MdTarget {
    MdTarget::new(Description::bundled(Arch::Riscv64).unwrap(), port(flags))
}

/// Reads a pattern in which `#N` is an integer and the names below stand for operands.
fn with_pattern<R>(text: &str, then: impl FnOnce(Expr<'_>) -> R) -> R {
    let operands = [
        ("A0", "(reg:DI 10)"),
        ("A1", "(reg:DI 11)"),
        ("W0", "(reg:SI 10)"),
        ("W1", "(reg:SI 11)"),
        ("FA0", "(reg:DF 42)"),
        ("NEAR", r#"(symbol_ref:DI ("near") [flags 0x2])"#),
        ("FAR", r#"(symbol_ref:DI ("far") [flags 0x41])"#),
        ("WEAK", r#"(symbol_ref/i:DI ("weak") [flags 0x41])"#),
        ("TLS", r#"(symbol_ref:DI ("tls") [flags 0x2a])"#),
    ];
    let expand = |word: &str| {
        let name = word.trim_end_matches([')', ']']);
        let operand =
            operands.iter().find(|operand| operand.0 == name).map(|operand| operand.1.to_owned());
        let number = name.strip_prefix('#').map(|number| format!("(const_int {number})"));
        operand.or(number).map_or(word.to_owned(), |text| text + &word[name.len()..])
    };
    let text = text.split_whitespace().map(expand).collect::<Vec<_>>().join(" ");
    let mut reader = Reader::new(text.as_bytes()).with_arch(Arch::Riscv64);
    let func = reader.next().unwrap().unwrap().parse().unwrap();
    then(func.chain().next().unwrap().pattern())
}

fn allocated() -> RecogContext {
    let mut context = RecogContext::default();
    context.stage = Stage::Allocated;
    context
}

/// Each case is a pattern and its assembly, which is empty if there is no such instruction.
fn check(flags: &str, cases: &[(&str, &str)]) {
    let target = bundled(flags);
    for (pattern, expected) in cases {
        let assembly = with_pattern(pattern, |insn| match target.find(insn, &allocated()) {
            Verdict::Yes(found) => found
                .alternative()
                .unwrap()
                .map(|alternative| found.assembly(alternative, 0).unwrap()),
            Verdict::No => None,
            Verdict::Unknown(_, lack) => panic!("{pattern} lacks {lack}"),
        });
        assert_eq!(assembly.unwrap_or_default().replace('\t', " "), *expected, "{pattern}");
    }
}

#[test]
fn immediates_have_their_limits() {
    check(
        "",
        &[
            ("(set A0 (plus:DI A1 #-2048))", "addi a0,a1,-2048"),
            ("(set A0 (plus:DI A1 #2048))", ""),
            ("(set A0 (sign_extend:DI (plus:SI W1 #1)))", "addiw a0,a1,1"),
            ("(set A0 (minus:DI #0 A1))", "sub a0,zero,a1"),
            ("(set A0 (mult:DI A1 #3))", ""),
            ("(set A0 #-2147483648)", "li a0,-2147483648"),
            ("(set A0 #2147483648)", ""),
            ("(set A0 #4097)", ""),
            ("(set (reg:QI 10) #255)", ""),
            ("(set A0 (ashift:DI A1 #63))", "slli a0,a1,63"),
            ("(set W0 (ashift:SI W1 #32))", ""),
            ("(set A0 (lshiftrt:DI A1 (subreg:QI (and:DI A0 #63) 0)))", "srl a0,a1,a0"),
            ("(set A0 (lshiftrt:DI A1 (subreg:QI (and:DI A0 #31) 0)))", ""),
            ("(set A0 (zero_extract:DI A1 #24 #8))", "srliw a0,a1,8"),
            ("(set A0 (zero_extract:DI A1 #32 #0))", ""),
            ("(set A0 (le:DI A1 #-1))", "slti a0,a1,-1+1"),
            ("(set A0 (leu:DI A1 #-1))", ""),
            ("(set A0 (le:DI A1 #2047))", ""),
        ],
    );
}

#[test]
fn an_address_is_a_register_and_a_short_offset() {
    check(
        "",
        &[
            ("(set A0 (mem:DI (plus:DI A1 #2047)))", "ld a0,2047(a1)"),
            ("(set A0 (mem:DI (plus:DI A1 #2048)))", ""),
            ("(set A0 (mem:DI (plus:DI A1 A0)))", ""),
            ("(set A0 (mem:DI (reg:DI 42)))", ""),
            ("(set A0 (zero_extend:DI (mem:HI #64)))", "lhu a0,64(zero)"),
            ("(set (mem:SI A0) #0)", "sw zero,0(a0)"),
            ("(set (mem:SI A0) #1)", ""),
            ("(set (mem:DI A0) (mem:DI A1))", ""),
        ],
    );
}

#[test]
fn registers_must_be_of_the_right_file() {
    check(
        "",
        &[
            ("(set FA0 (fma:DF (neg:DF FA0) FA0 FA0))", "fnmsub.d fa0,fa0,fa0,fa0"),
            ("(set FA0 (plus:DF FA0 (reg:DF 10)))", ""),
            ("(set FA0 (reg:DF 10))", "fmv.d.x fa0,a0"),
            ("(set W0 (unsigned_fix:SI FA0))", "fcvt.wu.d a0,fa0,rtz"),
            ("(set (reg:SF 42) (mem:SF A0))", "flw fa0,0(a0)"),
            ("(set (reg:SI 42) (mem:SI A0))", ""),
            ("(set (reg:QI 42) (mem:QI A0))", ""),
            ("(set (pc) A0)", "jr a0"),
            ("(set (pc) (reg:DI 5))", ""),
        ],
    );
}

#[test]
fn the_code_model_decides_how_symbols_are_reached() {
    let call = |callee| format!("(parallel [(call (mem:SI {callee}) #0) (clobber (reg:SI 1))])");
    let local_exec = "(const:DI (unspec:DI [ TLS ] UNSPEC_TLS_LE))";
    check(
        "",
        &[
            ("(set A0 (const:DI (plus:DI NEAR #8)))", "lla a0,near+8"),
            ("(set A0 FAR)", "la a0,far"),
            ("(set A0 (const:DI (plus:DI FAR #8)))", ""),
            ("(set A0 (high:DI NEAR))", ""),
            ("(set A0 (mem:DI NEAR))", "ld a0,near"),
            ("(set A0 (mem:DI FAR))", ""),
            ("(set A0 TLS)", ""),
            (&format!("(set A0 (high:DI {local_exec}))"), "lui a0,%tprel_hi(tls)"),
            (&call("NEAR"), "call near"),
            (&call("FAR"), "call far@plt"),
            (&call("WEAK"), ""),
        ],
    );
    check(
        "-fno-pie",
        &[
            ("(set A0 FAR)", ""),
            ("(set A0 (high:DI FAR))", "lui a0,%hi(far)"),
            ("(set A0 (mem:DI (lo_sum:DI A1 FAR)))", "ld a0,%lo(far)(a1)"),
            ("(set A0 (mem:DI NEAR))", ""),
            (&call("WEAK"), "call weak"),
        ],
    );
    check("-fno-pie -mcmodel=medany", &[("(set A0 (mem:DI FAR))", "ld a0,far")]);
    check("-mno-plt", &[(&call("FAR"), "")]);
}

#[test]
fn extensions_follow_the_flags() {
    for (without, with, pattern, assembly) in [
        ("", "zba", "(set A0 (plus:DI (ashift:DI A1 #3) A0))", "sh3add a0,a1,a0"),
        ("", "zbb", "(set A0 (and:DI (not:DI A1) A0))", "andn a0,a0,a1"),
        ("", "zbb", "(set W0 (rotatert:SI W1 #3))", "roriw a0,a1,3"),
        ("", "zbs", "(set A0 (and:DI A1 #-4097))", "bclri a0,a1,12"),
        ("no-m", "", "(set W0 (umod:SI W0 W1))", "remuw a0,a0,a1"),
        ("no-f", "", "(set FA0 (sqrt:DF FA0))", "fsqrt.d fa0,fa0"),
    ] {
        check(without, &[(pattern, "")]);
        check(with, &[(pattern, assembly)]);
    }
    check(
        "no-d",
        &[("(set (reg:DF 10) (mem:DF A1))", "ld a0,0(a1)"), ("(set FA0 (mem:DF A1))", "")],
    );
}

#[test]
fn an_immediate_takes_at_most_three_instructions() {
    let text = r#"(define_insn "li" [(set (pc) (match_operand:DI 0 "immediate_operand"))] "" "")"#;
    let is_immediate = |flags, value: u64| {
        let target = MdTarget::new(Description::parse(text).unwrap(), port(flags));
        let pattern = format!("(set (pc) #{})", value as i64);
        with_pattern(&pattern, |insn| target.recog(insn, &RecogContext::default())) != Recog::No
    };
    for value in [0x7fff_ffff, 0xffff_ffff, 1 << 63, u64::MAX >> 1, 0x1234_5000_1234_5000] {
        assert!(is_immediate("", value), "{value:#x}");
    }
    assert!(!is_immediate("", 0x1234_5678_9abc));
    assert!(!is_immediate("", 0xff00_ff00_ff00_ff00));
}

#[test]
fn costs_depend_on_the_goal_and_the_tuning() {
    let (plain, small) = (bundled(""), bundled("Os"));
    let cost = |target: &MdTarget, goal, pattern| {
        let mut context = RecogContext::default();
        context.goal = goal;
        with_pattern(pattern, |insn| target.cost(insn, &context))
    };
    for (pattern, expected) in [
        ("(set A0 A1)", [4, 4, 4]),
        ("(set A0 (zero_extend:DI W1))", [8, 8, 8]),
        ("(set A0 (mult:DI A0 A1))", [16, 4, 4]),
        ("(set A0 (mem:DI A1))", [28, 28, 16]),
        ("(set W0 (mem:SI (plus:DI A1 #128)))", [28, 32, 20]),
        ("(set FA0 (div:DF FA0 FA0))", [80, 80, 4]),
    ] {
        let found = [(&plain, Goal::Speed), (&plain, Goal::Size), (&small, Goal::Size)]
            .map(|(target, goal)| cost(target, goal, pattern));
        assert_eq!(found, expected.map(|cost| Some(Cost(cost))), "{pattern}");
    }
    assert_eq!(cost(&plain, Goal::Speed, "(parallel [(set A0 A1) (set A1 A0)])"), None);
}

#[test]
fn registers_hold_only_their_own_modes() {
    for (flags, reg, held, others) in [
        ("", 10, "QI DI TI DF", ""),
        ("", 9, "DI", "TI"),
        ("", 31, "DI", "TI"),
        ("", 42, "SF DF DC", "SI DI TF"),
        ("no-d", 42, "SF", "DF"),
    ] {
        let target = bundled(flags);
        for (modes, expected) in [(held, true), (others, false)] {
            for name in modes.split_whitespace() {
                let mode = Mode::from_name(name).unwrap();
                assert_eq!(target.can_hold(RegNo(reg), mode), expected, "{flags} {reg} {name}");
            }
        }
    }
}

#[test]
fn rv32_has_no_word_instructions_and_moves_pairs() {
    let target = bundled("rv32gc_zba");
    let name = |text: &str| {
        let mut reader = Reader::new(text.as_bytes()).with_machine(target.port().machine().clone());
        let func = reader.next().unwrap().unwrap().parse().unwrap();
        match target.recog(func.chain().next().unwrap().pattern(), &allocated()) {
            Recog::Yes(found) => found.name.unwrap().to_string(),
            Recog::No => String::new(),
            Recog::Unknown(lack) => panic!("{text} lacks {lack}"),
        }
    };
    for (text, expected) in [
        ("(set (reg:SI 10) (plus:SI (reg:SI 11) (const_int 1)))", "add"),
        ("(set (reg:DI 10) (plus:DI (reg:DI 12) (const_int 1)))", ""),
        ("(set (reg:DI 10) (sign_extend:DI (reg:SI 12)))", ""),
        ("(set (reg:SI 10) (ashift:SI (reg:SI 11) (const_int 32)))", ""),
        ("(set (reg:SI 10) (plus:SI (ashift:SI (reg:SI 11) (const_int 2)) (reg:SI 12)))", "shadd"),
        ("(set (reg:DI 10) (mem:DI (plus:SI (reg:SI 12) (const_int 2040))))", "move_pair"),
        // The second word is out of reach.
        ("(set (reg:DI 10) (mem:DI (plus:SI (reg:SI 12) (const_int 2044))))", ""),
        ("(set (reg:SF 42) (reg:SF 10))", "move_sf"),
        ("(set (reg:DF 42) (reg:DF 10))", ""),
    ] {
        assert_eq!(name(text), expected, "{text}");
    }
}

#[test]
fn a_value_of_march_replaces_the_extensions() {
    let flags = ["MUL", "ATOMIC", "HARD_FLOAT", "DOUBLE_FLOAT", "RVC", "ZBA", "ZBB", "ZBS"];
    for (march, expected) in [
        ("rv32i", ""),
        ("rv32emc", "MUL RVC"),
        ("-march=rv64imafc", "MUL ATOMIC HARD_FLOAT RVC"),
        ("zbs,rv64g_zba_zbb", "MUL ATOMIC HARD_FLOAT DOUBLE_FLOAT ZBA ZBB"),
        ("rv64i2p1_m2p0_d2p2_zicsr2p0_zbs1p0_zvl128b_xvendor", "MUL HARD_FLOAT DOUBLE_FLOAT ZBS"),
        ("rv64icb,no-zbb", "RVC ZBA ZBS"),
    ] {
        let (target, context) = (bundled(march), RecogContext::default());
        let found = with_pattern("(use A0)", |pattern| {
            let env = target.env(pattern, &context);
            let is_on = |flag: &&str| env.flag(&format!("TARGET_{flag}")).unwrap();
            flags.into_iter().filter(is_on).collect::<Vec<_>>().join(" ")
        });
        assert_eq!(found, expected, "{march}");
    }
    for (march, expected) in [
        ("rv32gc", "does not start with `rv64`"),
        ("rv64", "needs `i`, `e` or `g`"),
        ("rv64gy", "unknown extension `y`"),
        ("rv64gé", "has `é`"),
    ] {
        let error = port("").apply_flags(march).unwrap_err().to_string();
        assert!(error.contains(march) && error.contains(expected), "{error}");
    }
}
