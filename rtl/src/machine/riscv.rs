//! RISC-V.

use super::{joined, numbered};
use crate::{Arch, Machine, Mode, RegWidth};

pub(super) fn machine() -> Machine {
    let arch = Arch::Riscv64;
    let mut m = Machine { arch: Some(arch), ..Machine::new(arch.name(), Mode::DI) };
    let word = RegWidth::Bytes(8);

    let special = m.add_regs(["zero", "ra", "sp", "gp", "tp"], word);
    let mut add = |prefix, numbers| m.add_regs(numbered(prefix, numbers), word);
    let t_low = add("t", 0..3);
    let s_low = add("s", 0..2);
    let a = add("a", 0..8);
    let s_high = add("s", 2..12);
    let t_high = add("t", 3..7);
    let ft_low = add("ft", 0..8);
    let fs_low = add("fs", 0..2);
    let fa = add("fa", 0..8);
    let fs_high = add("fs", 2..12);
    let ft_high = add("ft", 8..12);
    m.arg_pointer = Some(m.add_regs(["arg"], word)[0]);
    m.frame_pointer = Some(m.add_regs(["frame"], word)[0]);

    m.link_reg = Some(special[1]);
    m.stack_pointer = Some(special[2]);
    m.hard_frame_pointer = Some(s_low[0]);
    m.other_args = vec![t_low[2]];
    m.int_results = a[..2].to_vec();
    m.float_results = fa[..2].to_vec();
    m.untyped_results = vec![a[0], fa[0]];
    m.eh_data = a[..4].to_vec();
    m.callee_saved = joined(&[&s_low, &s_high, &fs_low, &fs_high]);
    // A call's pattern clobbers `ra` itself. GCC counts the fixed registers as clobbered.
    m.call_abis[0].clobbered =
        joined(&[&special[..1], &special[3..], &t_low, &t_high, &a, &ft_low, &ft_high, &fa]);
    // From GCC 14 on, calls name their convention. The second keeps some vector registers.
    m.call_abi_unspec = Some("UNSPEC_CALLEE_CC".to_owned());
    m.call_abis.push(m.call_abis[0].clone());
    m.int_args = a;
    m.float_args = fa;
    m
}
