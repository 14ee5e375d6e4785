use rtlssa_passes::{Context, licm};

use super::{apply, function, riscv};

#[test]
fn hoisting_stops_when_the_registers_are_taken() {
    let mut body = String::new();
    for reg in 4..44 {
        body += &format!(
            "(cinsn (set (reg:DI <{reg}>) (plus:DI (reg:DI <1>) (const_int {reg}))))
             (cinsn (set (reg:DI <3>) (xor:DI (reg:DI <3>) (reg:DI <{reg}>))))\n"
        );
    }
    let mut func = function(&format!(
        "(cinsn (set (reg:DI <1>) (reg:DI a0)))
         (cinsn (set (reg:DI <2>) (reg:DI a1)))
         (cinsn (set (reg:DI <3>) (const_int 0)))
         (clabel 10)
         {body}
         (cinsn (set (reg:DI <2>) (plus:DI (reg:DI <2>) (const_int -1))))
         (cjump_insn
           (set (pc) (if_then_else (ne (reg:DI <2>) (const_int 0)) (label_ref 10) (pc))))
         (cinsn (set (reg:DI a0) (reg:DI <3>)))"
    ));
    // Of twenty registers, the loop had three.
    assert_eq!(apply(&mut func, Context::new(&riscv()), &[licm]).committed, 17);
}
