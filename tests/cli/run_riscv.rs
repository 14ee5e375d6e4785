//! `run` on RISC-V, which sign-extends even an `unsigned int`.

use super::*;

const IS_NEGATIVE: &str = "\
    (insn 1 0 2 2 (set (reg/i:DI 10 a0) (lt:DI (reg:DI 10 a0) (const_int 0 [0]))) -1 (nil))
     (insn 2 1 0 2 (use (reg/i:DI 10 a0)) -1 (nil))";

#[test]
fn an_argument_whose_type_matters_gets_a_warning_unless_it_is_marked() {
    let folder = Folder::with(&[("f.rtl", IS_NEGATIVE)]);
    let call = |argument| run(&["run", &folder.path("f.rtl"), "--target=riscv64", argument]);
    for (argument, result, warns) in
        [("4000000000", "0\n", true), ("4000000000u32", "1\n", false), ("7", "0\n", false)]
    {
        let run = call(argument);
        assert_eq!(run.err.contains("`u32`"), warns, "{}", run.err);
        assert_eq!(run.success(), result);
    }
    assert_eq!(call("5000000000u32").status, Some(2));
}
