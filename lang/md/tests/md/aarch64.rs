//! The AArch64 port with its bundled description.

use rtlssa_md::{Description, MdTarget, Port, Verdict};
use rtlssa_rtl::{Arch, Code, Expr, Goal, Mode, Reader, Recog, RecogContext, RegNo, Stage, Target};

fn target(flags: &str) -> MdTarget {
    let mut port = Port::of(Arch::Aarch64).unwrap();
    port.apply_flags(flags).unwrap();
    MdTarget::new(Description::bundled(Arch::Aarch64).unwrap(), port)
}

fn with_pattern<T>(text: &str, stage: Stage, ask: impl Fn(Expr<'_>, RecogContext) -> T) -> T {
    let mut texts = Reader::new(text.as_bytes()).with_arch(Arch::Aarch64);
    let func = texts.next().unwrap().unwrap().parse().unwrap();
    let mut context = RecogContext::default();
    context.stage = stage;
    ask(func.chain().next().unwrap().pattern(), context)
}

/// The assembly for an insn after allocation, or else `no` or `unknown`.
fn assembly(target: &MdTarget, text: &str) -> String {
    with_pattern(text, Stage::WithPrologue, |pattern, context| {
        match (target.recog(pattern, &context), target.find(pattern, &context)) {
            (Recog::Yes(_), Verdict::Yes(found)) => {
                found.assembly(found.alternative().unwrap().unwrap(), 0).unwrap().replace('\t', " ")
            }
            (Recog::No, _) => "no".into(),
            _ => "unknown".into(),
        }
    })
}

/// Each line is a pattern, an arrow and what `assembly` should say of it.
fn check(flags: &str, cases: &str) {
    let target = target(flags);
    for case in cases.trim().lines() {
        let (text, wanted) = case.split_once(" => ").unwrap();
        assert_eq!(assembly(&target, text.trim()).replace("\n ", "; "), wanted, "{text}");
    }
}

#[test]
fn immediates_have_their_limits() {
    check(
        "",
        "(set (reg:DI 0) (plus:DI (reg:DI 31) (const_int 4095))) => add x0, sp, 4095
         (set (reg:SI 0) (plus:SI (reg:SI 1) (const_int -8192))) => sub w0, w1, 8192
         (set (reg:DI 0) (plus:DI (reg:DI 1) (const_int 4097))) => no
         (set (reg:DI 0) (zero_extend:DI (plus:SI (reg:SI 1) (const_int 1)))) => add w0, w1, 1
         (set (reg:SI 0) (and:SI (reg:SI 1) (const_int -16711936))) => and w0, w1, -16711936
         (set (reg:DI 0) (and:DI (reg:DI 1) (const_int -16711936))) => no
         (set (reg:SI 0) (and:SI (ashift:SI (reg:SI 1) (const_int 3)) (const_int 4088))) => ubfiz w0, w1, 3, 9
         (set (reg:SI 0) (and:SI (ashift:SI (reg:SI 1) (const_int 2)) (const_int 4088))) => no
         (set (reg:SI 0) (ashift:SI (reg:SI 1) (const_int 31))) => lsl w0, w1, 31
         (set (reg:SI 0) (ashift:SI (reg:SI 1) (const_int 32))) => no
         (set (reg:DF 32) (const_double:DF 2.5e+0 [0x0.ap+2])) => fmov d0, 2.5e+0
         (set (reg:DF 32) (const_double:DF 3.2e+1 [0x0.8p+6])) => no
         (set (mem:SI (reg:DI 0)) (const_int 0)) => str wzr, [x0]
         (set (mem:SI (reg:DI 0)) (const_int 1)) => no",
    );
}

#[test]
fn pairs_may_mix_modes_and_prefetches_take_any_plain_address() {
    check(
        "",
        "(parallel [(set (reg:DF 0) (mem:DF (reg:DI 2))) (set (reg:DI 1) (mem:DI (plus:DI (reg:DI 2) (const_int 8))))]) => ldp x0, x1, [x2]
         (parallel [(set (reg:DF 32) (mem:DF (reg:DI 2))) (set (reg:DI 1) (mem:DI (plus:DI (reg:DI 2) (const_int 8))))]) => no
         (parallel [(set (reg:SI 0) (mem:SI (reg:DI 2))) (set (reg:DI 1) (mem:DI (plus:DI (reg:DI 2) (const_int 4))))]) => no
         (parallel [(set (mem:SF (reg:DI 2)) (reg:SF 32)) (set (mem:SI (plus:DI (reg:DI 2) (const_int 4))) (reg:SI 33))]) => stp s0, s1, [x2]
         (prefetch (plus:DI (reg:DI 1) (const_int 256)) (const_int 0) (const_int 3)) => prfm pldl1keep, [x1, 256]
         (prefetch (reg:DI 1) (const_int 1) (const_int 0)) => prfm pstl1strm, [x1]
         (prefetch (plus:DI (reg:DI 1) (const_int 257)) (const_int 0) (const_int 3)) => no
         (prefetch (post_inc:DI (reg:DI 1)) (const_int 0) (const_int 3)) => no",
    );
}

#[test]
fn the_bundled_description_says_what_it_leaves_out() {
    let target = target("");
    for (text, wanted) in [
        ("(set (reg:V4SI 32) (plus:V4SI (reg:V4SI 33) (reg:V4SI 34)))", Some("plus:V4SI")),
        ("(set (reg:HF 32) (mem:HF (reg:DI 0)))", Some("reg:HF")),
        ("(set (reg:DI 0) (unspec:DI [(const_int 0)] UNSPEC_TLS))", Some("UNSPEC_TLS")),
        ("(set (reg:DI 0) (plus:DI (reg:DI 1) (const_int 4097)))", None),
        ("(set (mem:SI (pre_inc:DI (reg:DI 0))) (const_int 1))", None),
    ] {
        let part = with_pattern(text, Stage::Unallocated, |it, _| target.undescribed_part(it));
        assert_eq!(part.as_deref(), wanted, "{text}");
    }
}

#[test]
fn addresses_depend_on_the_size_of_the_access() {
    check(
        "",
        "(set (reg:DI 0) (mem:DI (plus:DI (reg:DI 1) (const_int 32760)))) => ldr x0, [x1, 32760]
         (set (reg:SI 0) (mem:SI (plus:DI (reg:DI 1) (const_int 32760)))) => no
         (set (reg:DI 0) (mem:DI (plus:DI (reg:DI 1) (const_int -256)))) => ldr x0, [x1, -256]
         (set (reg:DI 0) (mem:DI (plus:DI (reg:DI 1) (const_int 257)))) => no
         (set (reg:HI 0) (mem:HI (plus:DI (mult:DI (sign_extend:DI (reg:SI 2)) (const_int 2)) (reg:DI 1)))) => ldrh w0, [x1, w2, sxtw 1]
         (set (reg:HI 0) (mem:HI (plus:DI (mult:DI (reg:DI 2) (const_int 4)) (reg:DI 1)))) => no
         (set (reg:QI 0) (mem:QI (plus:DI (reg:DI 1) (reg:DI 31)))) => ldrb w0, [sp, x1]
         (set (reg:DF 33) (mem:DF (pre_dec:DI (reg:DI 1)))) => ldr d1, [x1, -8]!
         (set (reg:DI 0) (mem:DI (reg:DI 32))) => no
         (parallel [(set (reg:DI 0) (mem:DI (reg:DI 2))) (set (reg:DI 1) (mem:DI (plus:DI (reg:DI 2) (const_int 8))))]) => ldp x0, x1, [x2]
         (parallel [(set (reg:DI 0) (mem:DI (reg:DI 2))) (set (reg:DI 1) (mem:DI (plus:DI (reg:DI 2) (const_int 16))))]) => no",
    );
}

#[test]
fn an_offset_from_the_soft_frame_pointer_is_mended_later() {
    let target = target("");
    let is_insn = |base| {
        let text = format!("(set (reg:DI 99) (mem:DI (plus:DI (reg:DI {base}) (const_int -999))))");
        with_pattern(&text, Stage::Unallocated, |pattern, context| {
            target.recog(pattern, &context) != Recog::No
        })
    };
    assert_eq!([64, 31, 100].map(is_insn), [true, false, false]);
}

#[test]
fn the_mode_of_the_flags_decides_the_condition() {
    check(
        "",
        "(set (reg:SI 0) (lt:SI (reg:CC 66) (const_int 0))) => cset w0, lt
         (set (reg:SI 0) (lt:SI (reg:CC_SWP 66) (const_int 0))) => cset w0, gt
         (set (reg:SI 0) (lt:SI (reg:CCFPE 66) (const_int 0))) => cset w0, mi
         (set (reg:CC 66) (if_then_else:CC (ne (reg:CC 66) (const_int 0)) (compare:CC (reg:SI 0) (const_int -2)) (unspec:CC [(const_int 1)] UNSPEC_NZCV))) => ccmn w0, 2, 4, ne
         (set (reg:DI 32) (fix:DI (reg:DF 33))) => fcvtzs d0, d1
         (set (reg:DI 32) (fix:DI (reg:SF 33))) => no
         (set (reg:SI 0) (gt:SI (reg:CC_NZ 66) (const_int 0))) => no
         (set (reg:SI 0) (uneq:SI (reg:CCFP 66) (const_int 0))) => no
         (set (reg:SI 0) (if_then_else:SI (gtu (reg:CC 66) (const_int 0)) (const_int 1) (reg:SI 1))) => csinc w0, w1, wzr, ls",
    );
}

#[test]
fn symbols_follow_the_options() {
    let page = r#"(set (reg:DI 0) (high:DI (symbol_ref:DI ("x") [flags 0x40])))"#;
    let whole = r#"(set (reg:DI 0) (symbol_ref:DI ("x") [flags 0x40]))"#;
    check("", &format!("{page} => no\n{whole} => adrp x0, :got:x; ldr x0, [x0, :got_lo12:x]"));
    check("-fno-pie", &format!("{page} => adrp x0, x\n{whole} => no"));
    check("no-fp", "(set (reg:DF 32) (neg:DF (reg:DF 33))) => no");
}

#[test]
fn a_low_part_needs_an_aligned_symbol() {
    let load = |align| {
        let address = r#"(lo_sum:DI (reg:DI 1) (symbol_ref:DI ("x") [flags 0x2]))"#;
        assembly(&target(""), &format!("(set (reg:SI 0) (mem:SI {address} [1 x+0 S4 A{align}]))"))
    };
    assert_eq!([32, 8].map(load), ["ldr w0, [x1, #:lo12:x]", "unknown"]);
}

#[test]
fn latency_counts_only_for_speed() {
    let target = target("");
    for (source, speed, size) in [
        ("(plus:DI (reg:DI 1) (reg:DI 2))", 4, 4),
        ("(plus:DI (ashift:DI (reg:DI 1) (const_int 3)) (reg:DI 2))", 8, 4),
        ("(mem:DI (reg:DI 1))", 16, 4),
        ("(mult:DI (reg:DI 1) (reg:DI 2))", 20, 4),
        ("(const_int 305419896)", 8, 8),
    ] {
        let cost = |goal| {
            with_pattern(
                &format!("(set (reg:DI 0) {source})"),
                Stage::Unallocated,
                |pattern, mut context| {
                    context.goal = goal;
                    target.cost(pattern, &context).unwrap().0
                },
            )
        };
        assert_eq!([Goal::Speed, Goal::Size].map(cost), [speed, size], "{source}");
    }
}

#[test]
fn registers_hold_only_their_own_modes() {
    for (flags, reg, held, others) in [
        ("", 0, "QI DI TI V4SI", "CC OI VNx4SI"),
        ("", 1, "DI DF", "TI"),
        ("", 31, "DI", "SI"),
        ("", 32, "QI TI V2x4SI VNx4SI", "CC VNx16BI"),
        ("", 63, "V4SI", "V2x4SI"),
        ("", 66, "CC_NZ", "DI"),
        ("", 68, "VNx16BI", "DI"),
    ] {
        let target = target(flags);
        for (modes, expected) in [(held, true), (others, false)] {
            for name in modes.split_whitespace() {
                let mode = Mode::from_name(name).unwrap();
                assert_eq!(target.can_hold(RegNo(reg), mode), expected, "{flags} {reg} {name}");
            }
        }
    }
}

#[test]
fn only_a_whole_register_has_its_sign_in_the_flags() {
    for (value, has_sign) in [
        ("(reg:QI 0)", false),
        ("(subreg:HI (reg:SI 100) 0)", false),
        ("(zero_extract:SI (reg:SI 0) (const_int 4) (const_int 28))", false),
        ("(and:SI (reg:SI 0) (reg:SI 1))", true),
        ("(minus:DI (reg:DI 0) (reg:DI 1))", true),
    ] {
        let text = format!("(set (reg:CC_NZ 66) (compare:CC_NZ {value} (const_int 0)))");
        let allowed = with_pattern(&text, Stage::Unallocated, |set, _| {
            [Code::Ne, Code::Ge, Code::Gt].map(|test| target("").allows_test(set.operand(1), test))
        });
        assert_eq!(allowed, [true, has_sign, false], "{value}");
    }
}
