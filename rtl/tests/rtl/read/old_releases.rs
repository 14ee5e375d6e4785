use rtlssa_cfg::{BlockId, EdgeFlags, Probability};

use super::{dump, edges, first_insn, read};

#[test]
fn a_location_may_have_no_quotes() {
    for name in ["a.c", "src/lib/num.c", "/my files (old)/7 a.c", "1.c", "C:\\a:1.c", "-1.c"] {
        for code in ["-1", "81 {*movqi}"] {
            let func = read(&dump(&[format!("insn 2 (const_int 0) {name}:84 {code}\n (nil)")]));
            let location = first_insn(&func).location().unwrap();
            assert_eq!((func.exprs().text(location.file), location.line), (name, 84));
        }
    }
}

#[test]
fn an_old_probability_is_out_of_ten_thousand() {
    let probability = |location: &str| {
        let func = read(&dump(&[
            "code_label 2 7 \"\" [1 uses]".to_owned(),
            format!(
                "jump_insn 2 (set (pc) (if_then_else (reg:SI 90) (label_ref 1) (pc))) {location} -1
                 (int_list:REG_BR_PROB 2500 (nil))"
            ),
        ]));
        assert_eq!(first_insn(&func).as_label().unwrap().name, None);
        func.chain().nth(1).unwrap().branch_probability().unwrap().value()
    };
    assert_eq!(probability("a.c:3"), Probability::BASE / 4);
    assert_eq!(probability("\"a.c\":3:1"), 2500 / 8);
}

#[test]
fn a_branch_may_be_wrapped_or_be_left_as_the_operands_of_a_peephole() {
    let edges_with = |insn: &str| {
        edges(&read(&dump(&[insn, "insn (const_int 0)", "code_label 7", "insn (const_int 0)"])))
    };
    let test = "(if_then_else (eq (cc0) (const_int 0)) (label_ref 3) (pc))";
    let wrapped = format!("jump_insn (set (pc) (unspec [{test}] UNSPEC_IDENTITY))");
    assert_eq!(edges_with(&wrapped), "0-2 2-3 2-4 3-4 4-1");
    let operands = "insn (parallel [(code_label 3 2 4 7 \"\" [1 uses]) (reg:QI 90)])";
    assert_eq!(edges_with(operands), "0-2 2-1? 2-3 2-4? 3-4 4-1");
}

#[test]
fn a_count_may_have_no_quality() {
    let func = read(
        ";; Function f (f)\n\n\
         ;; basic block 2, loop depth 0, count 0\n\
         ;;  pred:       ENTRY [always]  count:0 (FALLTHRU)\n\
         (note 1 0 0 2 [bb 2] NOTE_INSN_BASIC_BLOCK)\n\
         ;;  succ:       EXIT [always]  count:0 (FALLTHRU)\n",
    );
    let first = func.cfg().succs(BlockId::ENTRY)[0];
    assert_eq!(func.cfg()[first].flags, EdgeFlags::FALLTHRU);
}
