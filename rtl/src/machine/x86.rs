//! x86-64 and 32-bit x86, which share one numbering.

use super::{joined, numbered};
use crate::{Arch, CallAbi, CompareMode, Machine, Mode, RegNo, RegWidth};

const REGS_WITHOUT_APX: usize = 76;

pub(super) fn machine(arch: Arch) -> Machine {
    let word_mode = if arch == Arch::I386 { Mode::SI } else { Mode::DI };
    let mut m = Machine { arch: Some(arch), ..Machine::new(arch.name(), word_mode) };
    let word = RegWidth::Bytes(m.word_size());
    let whole = RegWidth::Whole;

    m.add_regs(["ax", "dx", "cx", "bx", "si", "di", "bp", "sp"], word);
    let [ax, dx, cx, bx, si, di, bp, sp] = std::array::from_fn(|number| RegNo(number as u32));
    let x87_name = |depth| if depth == 0 { "st".to_owned() } else { format!("st({depth})") };
    let st = m.add_regs((0..8).map(x87_name), whole);
    let argp = m.add_regs(["argp"], word)[0];
    let status = m.add_regs(["flags", "fpsr"], whole);
    let frame = m.add_regs(["frame"], word)[0];
    let xmm = m.add_regs(numbered("xmm", 0..8), whole);
    let mm = m.add_regs(numbered("mm", 0..8), whole);
    let rex = m.add_regs(numbered("r", 8..16), word);
    let high_xmm = m.add_regs(numbered("xmm", 8..32), whole);
    let masks = m.add_regs(numbered("k", 0..8), whole);

    m.stack_pointer = Some(sp);
    m.frame_pointer = Some(frame);
    m.hard_frame_pointer = Some(bp);
    m.arg_pointer = Some(argp);
    m.flags_reg = Some(status[0]);
    m.compare_modes = vec![
        CompareMode::named("CCZ", CompareMode::EQUALITY, CompareMode::EQUALITY),
        CompareMode::named("CCGOC", &[], CompareMode::SIGN),
        CompareMode::named("CCNO", &[], CompareMode::SIGNED),
        CompareMode::named("CCGC", CompareMode::SIGNED, CompareMode::SIGNED),
        CompareMode::named("CC", CompareMode::ALL, CompareMode::ALL),
    ];
    m.int_results = vec![ax, dx];
    m.float_results = joined(&[&xmm[..2], &st[..2]]);
    m.eh_data = vec![ax, dx];
    // `vzeroupper` is written as a call that destroys only the upper halves of these registers.
    let wide_halves = joined(&[&xmm, if arch == Arch::I386 { &[] } else { &high_xmm[..8] }]);
    m.call_abi_unspec = Some("UNSPEC_CALLEE_ABI".to_owned());
    m.call_abis.push(CallAbi { maybe_clobbered: wide_halves, ..CallAbi::default() });
    let clobbered = &mut m.call_abis[0].clobbered;
    *clobbered = joined(&[&[ax, dx, cx], &st, &status, &xmm, &mm, &rex[..4], &high_xmm, &masks]);
    if arch == Arch::I386 {
        clobbered.extend(rex);
        m.other_args = vec![ax, dx, cx];
        m.untyped_results = joined(&[&[ax, dx], &st[..2]]);
        m.callee_saved = joined(&[&[bx, si, di, bp]]);
    } else {
        clobbered.extend([si, di]);
        m.int_args = vec![di, si, dx, cx, rex[0], rex[1]];
        m.untyped_results = joined(&[&[ax, dx, si, di], &m.float_results]);
        m.float_args = xmm;
        m.other_args = vec![ax, rex[2]];
        m.callee_saved = joined(&[&[bx, bp], &rex[4..]]);
    }
    m
}

pub(super) fn add_apx_regs(m: &mut Machine) {
    if matches!(m.arch, Some(Arch::X86_64 | Arch::I386)) && m.regs.len() == REGS_WITHOUT_APX {
        let regs = m.add_regs(numbered("r", 16..32), RegWidth::Bytes(m.word_size()));
        m.call_abis[0].clobbered.extend(regs);
    }
}
