//! AArch64, with SVE.

use super::{joined, numbered};
use crate::{Arch, CallAbi, CompareMode, Machine, Mode, RegWidth};

/// The machine as the GCC with the major version `release` has it.
pub(super) fn machine(release: u32) -> Machine {
    let arch = Arch::Aarch64;
    let mut m = Machine { arch: Some(arch), ..Machine::new(arch.name(), Mode::DI) };
    let word = RegWidth::Bytes(8);

    let x = m.add_regs(numbered("x", 0..31), word);
    m.stack_pointer = Some(m.add_regs(["sp"], word)[0]);
    let v = m.add_regs(numbered("v", 0..32), RegWidth::Bytes(16));
    m.frame_pointer = Some(m.add_regs(["sfp"], word)[0]);
    m.arg_pointer = Some(m.add_regs(["ap"], word)[0]);
    let status = m.add_regs(["cc", "vg"], word);
    let p = m.add_regs(numbered("p", 0..16), RegWidth::Whole);
    let fpmr = if release >= 15 { m.add_regs(["fpmr"], word) } else { Vec::new() };
    let ffr = m.add_regs(["ffr", "ffrt"], RegWidth::Whole);
    if release >= 14 {
        let sme = ["lowering", "tpidr2_block", "sme_state", "tpidr2_setup", "za_free", "za_saved"];
        m.add_regs(sme.into_iter().chain(["za", "zt0"]), RegWidth::Whole);
    }

    m.hard_frame_pointer = Some(x[29]);
    m.link_reg = Some(x[30]);
    m.flags_reg = Some(status[0]);
    m.compare_modes = vec![
        CompareMode::named("CC", CompareMode::ALL, CompareMode::ALL),
        CompareMode::named("CC_NZ", &[], CompareMode::SIGN),
        CompareMode::named("CC_SWP", CompareMode::ALL, CompareMode::ALL),
        CompareMode::named("CC_Z", CompareMode::EQUALITY, CompareMode::EQUALITY),
    ];
    m.int_args = x[..8].to_vec();
    m.float_args = v[..8].to_vec();
    m.other_args = joined(&[&[x[8], x[18]], &p[..4]]);
    m.int_results = x[..2].to_vec();
    m.float_results = joined(&[&v[..8], &p[..4]]);
    m.untyped_results = joined(&[&x[..2], &v[..4]]);
    m.eh_data = x[..4].to_vec();
    m.callee_saved = joined(&[&x[19..30], &v[8..16]]);

    // With SME, calls keep the vector length.
    let lost_status = if release >= 14 { &status[..1] } else { &status };
    let always: Vec<_> = joined(&[&x[..19], &x[30..], &v[..8], &v[24..], lost_status, &fpmr, &ffr]);
    let abi = |clobbered: &[&[_]], partly: &[_]| CallAbi {
        clobbered: joined(clobbered),
        maybe_clobbered: joined(&[partly]),
    };
    m.call_abi_unspec = Some("UNSPEC_CALLEE_ABI".to_owned());
    // Below the index, GCC 14 puts three bits of SME's modes, and GCC 15 a flag as well.
    m.call_abi_shifts = vec![match release {
        ..14 => 0,
        14 => 3,
        _ => 4,
    }];
    m.call_abis = vec![
        // The base convention keeps only the low 64 bits of v8 to v15.
        abi(&[&always, &v[16..24], &p], &v[8..16]),
        // The one for Advanced SIMD keeps the low 128 bits of v8 to v23.
        abi(&[&always, &p], &v[8..24]),
        // The one for SVE keeps them whole, and most predicates.
        abi(&[&always, &p[..4]], &[]),
        // A TLS descriptor's resolver keeps all but the bits that only SVE has.
        abi(&[&[x[0], status[0]], &p], &v),
    ];
    m
}
