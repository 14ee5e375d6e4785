//! Texts that once read, but printed as something that did not read back the same.

use rtlssa_rtl::RegNo;

use super::{dump, first_insn, first_pattern, read, refuse, with_pattern};

#[test]
fn a_registers_name_holds_no_bracket_or_quote() {
    for name in ["]", "xc]", "=r\"", "\"cc", "a'", "st("] {
        assert_eq!(refuse(&format!("(use (reg:SI 95 {name}))")).line(), 1);
    }
}

#[test]
fn a_registers_name_may_start_with_a_digit() {
    assert_eq!(first_pattern(&read("(reg:CC 17 0c)")).as_reg(), Some(RegNo(17)));
}

#[test]
fn attributes_that_end_like_a_later_field() {
    for attrs in ["0 x+00  S04 A1 ", "0 x S4 A1 AS0"] {
        let func = with_pattern(&format!("(mem:DI (pc) [{attrs}])"));
        assert_eq!(first_pattern(&func).mem_attrs().unwrap().size, Some(4.into()));
    }
    for attrs in ["0S4", "0 x A1 A1", "0 x AS0 AS0"] {
        assert_eq!(refuse(&format!("(mem:DI (pc) [{attrs}])")).line(), 1);
    }
    let func = read("(reg:SI 90 [ x+0+0 ])");
    assert_eq!(first_pattern(&func).to_string(), "(reg:SI 90 [ x ])");
}

#[test]
fn a_notes_data_is_not_taken_for_its_block() {
    for note in
        ["2 6 NOTE_INSN_DELETED", "NOTE_INSN_EH_REGION_BEG", "2 5 6 NOTE_INSN_EH_REGION_END"]
    {
        assert!(refuse(&dump(&[format!("note {note}")])).to_string().contains("kind of note"));
    }
}

#[test]
fn a_repeated_label_counts_each_time() {
    let func = read(&dump(&[
        "code_label 1 (nil) [4 uses]",
        "insn (parallel [(label_ref 1) repeated x3 (insn_list 1 (nil))])",
    ]));
    assert_eq!(first_insn(&func).as_label().unwrap().unseen_uses, 0);
}

#[test]
fn a_note_may_be_called_like_no_mode() {
    assert!(read("(insn 1 0 0 (pc) (expr_list:VOID (pc)))").to_string().contains(":VOID"));
}

#[test]
fn a_function_needs_a_name() {
    for name in ["", " a", "a\t"] {
        let error = refuse(&format!("\n(function \"{name}\" (insn-chain))"));
        assert!(error.to_string().contains("expected a function's name"), "{error}");
    }
}

#[test]
fn free_text_starts_no_function() {
    for text in [r#"void __RTL g () { (function "g")"#, r#"(function "g")"#, ";; Function g (g)"] {
        let func = read(&dump(&[
            format!("insn 2 (reg:SI 90 [ {text} ])"),
            format!("note 2 {text} NOTE_INSN_CFI"),
        ]));
        assert_eq!(func.compact().to_string().matches(text).count(), 2);
    }
}
