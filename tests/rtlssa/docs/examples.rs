//! The programs in examples/.

#![expect(dead_code, reason = "their `main` is not run")]

#[path = "../../../examples/own_machine.rs"]
mod own_machine;
#[path = "../../../examples/pressure.rs"]
mod pressure;
#[path = "../../../examples/reuse.rs"]
mod reuse;

use rtlssa::md::MdTarget;
use rtlssa::passes::Context;
use rtlssa::rtl::{Arch, read_str};

#[test]
fn the_pressure_of_a_loop() {
    let func = read_str(include_str!("../../../examples/sum.c.fwprop1")).unwrap().remove(0);
    assert_eq!(pressure::report(&func), ["sum_positive: 4 pseudos in the loop at bb4"]);
}

#[test]
fn a_value_is_reused_unless_its_inputs_changed() {
    let mut func = read_str(
        "(function \"f\" (insn-chain
           (cinsn (set (reg:DI <0>) (mem:DI (reg:DI a0))))
           (cinsn (set (reg:DI <1>) (mem:DI (reg:DI a0))))
           (cinsn (set (mem:DI (reg:DI a1)) (reg:DI <1>)))
           (cinsn (set (reg:DI <2>) (mem:DI (reg:DI a0))))
           (cinsn (set (reg/i:DI a0) (plus:DI (reg:DI <0>) (reg:DI <2>)))))
         (crtl (return_rtx (reg/i:DI a0))))",
    )
    .unwrap()
    .remove(0);
    reuse::reuse(&mut func, &Context::new(&MdTarget::bundled(Arch::Riscv64).unwrap()));
    let sources = func.chain().filter_map(|insn| Some(insn.single_set()?.1.slim().to_string()));
    assert_eq!(
        sources.collect::<Vec<_>>(),
        ["[a0]:DI", "r72:DI", "r73:DI", "[a0]:DI", "r72:DI + r74"]
    );
}

#[test]
fn the_passes_use_what_a_machine_has() {
    for (has_mac, expected) in [(false, &["muldi3", "adddi3"][..]), (true, &["madddi4"])] {
        let (listing, result) = own_machine::run(has_mac).unwrap();
        let names = listing.iter().filter_map(|line| line.split(' ').next());
        let operations = names.filter(|&name| name != "movdi");
        assert_eq!((&operations.collect::<Vec<_>>()[..], result), (expected, Some(47)));
    }
}
