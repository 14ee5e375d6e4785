//! Text that GCC prints with no escapes, or in forms of its own.

use rtlssa_rtl::{
    Code, Function, InsnKind, InsnUid, NoteKind, PolyInt, RegNo, RegNoteKind, RtxFlags,
    VectorEncoding, View,
};

use super::{dump, first_insn, first_pattern, read, with_pattern};

const ASM_TEXTS: [&str; 7] = [
    r#"# a "quoted" ) word ] \ end"#,
    r#"a ") b ") ("c"#,
    r#"# basic ")) ("#,
    "x\n(insn 1 0 0 2 (use (reg:SI 0 r0)) -1\n     (nil))\n",
    "x\n\n;; Function fake (fake, funcdef_no=1)\n;; basic block 9\n;; lr  in  \n",
    "x\n> quoted\n(function \"g\"\n",
    "",
];

fn text(func: &Function, text: Option<rtlssa_rtl::Text>) -> Option<&str> {
    text.map(|text| func.exprs().text(text))
}

#[test]
fn asm_text_stays_one_string() {
    for template in ASM_TEXTS {
        let func = with_pattern(&format!(
            r#"(asm_operands/v ("{template}") ("") 0 [(reg:SI 90)] [(asm_input:SI ("r") a.c:2)] [] a.c:2)"#
        ));
        let View::Asm(asm) = first_pattern(&func).view() else { panic!("not an asm") };
        assert_eq!((asm.template, asm.inputs.len(), asm.location), (template, 1, Some("a.c:2")));

        let func = with_pattern(&format!(r#"(asm_input/v ("{template}") a.c:2)"#));
        assert!(matches!(first_pattern(&func).view(), View::Text(_, text) if text == template));
    }
}

#[test]
fn an_asm_with_no_location_ends_before_the_next() {
    let func = with_pattern(r#"(parallel [(asm_input (".ascii "a"")) (asm_input ("nop") a.c:2)])"#);
    assert_eq!(first_pattern(&func).slim().to_string(), r#"asm ".ascii \"a\""; asm "nop""#);
}

#[test]
fn file_names_are_raw() {
    for file in [r#"odd dir/we"ird:1:2 (x).c"#, r"C:\src\win.c", "é.c"] {
        let func = read(&dump(&[
            format!(r#"insn 2 (asm_input:SI ("0") {file}:7) "{file}":7:18 discrim 3 -1 (nil)"#),
            format!("note 2 {file}:8 NOTE_INSN_BEGIN_STMT"),
        ]));
        let at = first_insn(&func).location().unwrap();
        assert_eq!(text(&func, Some(at.file)), Some(file));
        assert_eq!((at.line, at.column, at.discriminator), (7, 18, 3));
        assert_eq!(first_pattern(&func).to_string(), format!(r#"(asm_input:SI ("0") {file}:7)"#));
        let note = func.chain().nth(1).unwrap().as_note().unwrap();
        assert_eq!(text(&func, note.text), Some(format!("{file}:8").as_str()));
    }
}

#[test]
fn memory_attributes_are_read_from_the_right() {
    let string = r#""a]b[\"c) (d\n\\ S1 A8]"[i_2(D)]"#;
    let spaced = "MEM[(<address-space-2> int *)p_1(D) + 8B]";
    let poly = PolyInt { constant: 16, scaled: 16 };
    for (attrs, expected) in [
        (format!("0 {string}+0 S1 A8"), (0, Some(string), Some(0.into()), Some(1.into()), 8, 0)),
        (
            format!("1 {spaced}+-4 S4 A32 AS2"),
            (1, Some(spaced), Some((-4).into()), Some(4.into()), 32, 2),
        ),
        ("0  S8 A8".into(), (0, None, None, Some(8.into()), 8, 0)),
        ("0  A8".into(), (0, None, None, None, 8, 0)),
        ("2 A1 S4 A32".into(), (2, Some("A1"), None, Some(4.into()), 32, 0)),
        ("3 v+[16, 16] S[16, 16] A128".into(), (3, Some("v"), Some(poly), Some(poly), 128, 0)),
    ] {
        let written = format!("(mem:SI (reg:DI 90) [{attrs}])");
        let func = with_pattern(&written);
        let it = first_pattern(&func).mem_attrs().unwrap();
        let source = text(&func, it.source);
        assert_eq!(
            (it.alias_set, source, it.offset, it.size, it.align, it.address_space),
            expected
        );
        assert_eq!(first_pattern(&func).to_string(), written);
    }
}

#[test]
fn registers_keep_their_attributes() {
    let string = r#"MEM <char[1:9]> [(void *)"[string \""]"#;
    for (written, reg, original, source, offset) in [
        ("(reg/v:XF 9 st(1) [orig:84 b ] [84])".into(), 9, Some(84), Some("b"), 0),
        ("(reg:DI 1 dx [ <retval>+8 ])".into(), 1, None, Some("<retval>"), 8),
        ("(reg:SI 0 ax [91])".into(), 0, Some(91), None, 0),
        (format!("(reg:DI 144 [ {string} ])"), 144, None, Some(string), 0),
    ] {
        let func = with_pattern(&written);
        let (expr, attrs) = (first_pattern(&func), first_pattern(&func).reg_attrs().unwrap());
        assert_eq!((expr.as_reg(), attrs.original), (Some(RegNo(reg)), original.map(RegNo)));
        assert_eq!((text(&func, attrs.source), attrs.offset), (source, offset.into()));
        assert_eq!(expr.to_string(), written);
    }
}

#[test]
fn a_declaration_may_hold_angle_brackets_and_loses_its_address() {
    for name in ["*.LC0", "a$b", "größe"] {
        let func = with_pattern(&format!(
            r#"(symbol_ref:DI ("{name}") [flags 0x3]  <function_decl 0x7f12 operator>>=.isra>)"#
        ));
        let symbol = first_pattern(&func).as_symbol().unwrap();
        assert_eq!((symbol.name, symbol.flags.bits()), (name, 3));
        assert_eq!(symbol.decl, Some("function_decl # operator>>=.isra"));
    }
}

#[test]
fn a_header_is_read_from_the_right() {
    for (source, assembler) in [
        ("Tag<'('>::get.isra", "_ZN3TagILc40EE3getEv.isra.0"),
        ("h.constprop", "h.constprop.0"),
        ("operator\"\"_x", "*a$é"),
        ("quoted", r#"*"a\b""#),
    ] {
        let func = read(&format!(
            ";; Function {source} ({assembler}, funcdef_no=3, decl_uid=9) (hot)\n\
             (note 1 0 0 NOTE_INSN_DELETED)\n"
        ));
        assert_eq!((&*func.name().source, &*func.name().assembler), (source, assembler));
    }
}

#[test]
fn insns_have_flags_and_modes_and_lists_have_tags() {
    let func = read(&dump(&[
        "insn/f:TI 2 (const_int 0) 7 {*nop{1}} (expr_list:REG_DEAD (reg:SI 5 di) (insn_list 2 (nil)))",
        "call_insn 2 (call (mem:QI (reg:DI 0 ax)) (const_int 0)) -1 (nil) (expr_list:SI (use (reg:SI 5 di)) (nil))",
        "jump_insn/j 2 (simple_return) -1 (nil)\n -> simple_return",
    ]));
    let [first, call, jump] = func.chain().collect::<Vec<_>>()[..] else { panic!("not 3 insns") };
    assert_eq!(first.flags(), RtxFlags::FRAME_RELATED);
    assert!(first.to_string().starts_with("(insn/f:TI 1 0 2 2 "));
    assert_eq!(text(&func, first.printed_code().unwrap().name), Some("*nop{1}"));
    let kinds: Vec<_> = first.notes().map(|note| note.kind.name(func.exprs())).collect();
    assert_eq!(kinds, ["REG_DEAD", "REG_DEP_TRUE"]);
    assert_eq!(first.find_note(RegNoteKind::Dead).unwrap().as_reg(), Some(RegNo(5)));
    assert!(call.to_string().contains("(expr_list:SI (use (reg:SI 5 di))"));
    assert!(!jump.is_sibcall());
}

#[test]
fn vectors_give_their_elements_and_encoding() {
    use VectorEncoding::*;
    let [a, b, c] = [1, 2, 3].map(|value| format!("(const_int {value} [{value:#x}])"));
    for (written, values, encoding) in [
        (format!("[{a} {c} repeated x3]"), vec![1, 3, 3, 3], Full),
        (format!("repeat [{a} {b}]"), vec![1, 2], Repeated),
        (format!("[{a} repeat [{b}]]"), vec![1, 2], RepeatedTail { patterns: 1 }),
        (format!("[{a} stepped [{b} {c}]]"), vec![1, 2, 3], Stepped { patterns: 1 }),
        (
            format!("[{a} {a} stepped (interleave 2) [{b} {b} {c} {c}]]"),
            vec![1, 1, 2, 2, 3, 3],
            Stepped { patterns: 2 },
        ),
    ] {
        let func = with_pattern(&format!("(const_vector:VNx4SI {written})"));
        let View::Vector(elements, found) = first_pattern(&func).view() else { panic!() };
        assert_eq!((elements.filter_map(|it| it.as_int()).collect(), found), (values, encoding));
    }
}

#[test]
fn poly_ints_and_wide_ints() {
    let func = with_pattern("(subreg:VNx4SI (const_poly_int:SI [4, -4]) [16, 32])");
    let View::Subreg(inner, offset) = first_pattern(&func).view() else { panic!() };
    assert!(matches!(inner.view(), View::PolyInt(PolyInt { constant: 4, scaled: -4 })));
    assert_eq!(offset, PolyInt { constant: 16, scaled: 32 });

    let func = with_pattern("(const_wide_int 0x0ffffffffffffffff)");
    assert_eq!(first_pattern(&func).as_wide_int(), Some(u64::MAX.into()));
    assert_eq!(first_pattern(&func).to_string(), "(const_wide_int 0x0ffffffffffffffff)");
}

#[test]
fn a_labels_only_number_is_not_its_block() {
    let func = read(&dump(&["code_label 21 (nil) [0 uses]", "insn (label_ref:DI [5 deleted])"]));
    assert_eq!(first_insn(&func).as_label().unwrap().number, 21);
    assert_eq!(super::edges(&func), "0-2 2-1");
    let reference = func.chain().nth(1).unwrap().pattern();
    assert_eq!(reference.as_label(), Some(InsnUid(5)));
    assert_eq!(reference.to_string(), "(label_ref:DI [5 deleted])");
}

#[test]
fn debug_insns_and_notes() {
    let bind = "(var_location:SI D#5 (debug_parameter_ref:SI unused) [uninit])";
    let func = read(&dump(&[
        format!("debug_insn 2 {bind} -1 (nil)"),
        "note 2\n\t.cfi_def_cfa_offset 16\n\t NOTE_INSN_CFI".into(),
        "note 2 (var_location x (reg:SI 5 di)) NOTE_INSN_VAR_LOCATION".into(),
        "note 2 1 NOTE_INSN_EH_REGION_BEG".into(),
        "note 1 NOTE_INSN_EH_REGION_END".into(),
        "note 2 (\"out\") NOTE_INSN_DELETED_LABEL 4".into(),
    ]));
    let insns: Vec<_> = func.chain().collect();
    assert_eq!((insns[0].kind(), insns[0].pattern().to_string()), (InsnKind::Debug, bind.into()));
    assert!(insns[1].is_note(NoteKind::Cfi));
    assert_eq!(insns[2].pattern().code(), Code::VarLocation);
    let data: Vec<_> =
        insns[1..].iter().map(|it| text(&func, it.as_note().unwrap().text)).collect();
    let expected = [Some(".cfi_def_cfa_offset 16"), None, Some("1"), Some("1"), Some("(\"out\")")];
    assert_eq!(data, expected);
    assert_eq!(insns[5].as_note().unwrap().label_number, Some(4));
}
