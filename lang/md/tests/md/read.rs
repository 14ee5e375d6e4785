//! Reading and expanding descriptions.

use rtlssa_md::{Description, Form, MdCause, Pattern, PatternKind};

fn read(text: &str) -> Description {
    Description::parse(text).unwrap()
}

fn names(description: &Description) -> Vec<&str> {
    description.patterns().iter().map(Pattern::name).collect()
}

fn template(pattern: &Pattern) -> String {
    pattern.template().iter().map(Form::to_string).collect::<Vec<_>>().join(" ")
}

fn error(text: &str) -> String {
    Description::parse(text).unwrap_err().to_string()
}

#[test]
fn iterators_multiply_and_their_attributes_nest() {
    let description = read(
        r#"(define_constants [(FLAGS 17)]) /* between forms */ ; and to the end of the line
           (define_c_enum "unspec" [UNSPEC_A]) (define_c_enum "unspec" [UNSPEC_B])
           (define_mode_iterator NARROW [QI]) (define_mode_iterator M [NARROW (SI "WIDE")])
           (define_mode_attr bits [(QI "8") (SI "32")]) (define_mode_attr tag [(QI "<bits>b") (SI "w")])
           (define_mode_attr DOUBLE [(QI "HI") (SI "DI")])
           (define_code_iterator OP [plus minus]) (define_code_attr op [(plus "add") (minus "sub")])
           (define_int_iterator OP [UNSPEC_B]) (define_int_attr kind [(UNSPEC_B "b")])
           (define_insn "@<op><mode>_<M:tag><kind>"
             [(set (reg:<DOUBLE> FLAGS) (OP: M (unspec [(const_int <bits>)] OP) (pc)))]
             "1 < <bits> && x<y>z")"#,
    );
    assert_eq!(names(&description), ["addqi_8bb", "addsi_wb", "subqi_8bb", "subsi_wb"]);
    let last = description.find("subsi_wb").unwrap();
    assert_eq!(
        template(last),
        "(set (reg:DI FLAGS) (minus:SI (unspec [(const_int 32)] UNSPEC_B) (pc)))"
    );
    assert_eq!(last.conditions().collect::<Vec<_>>(), ["1 < 32 && x<y>z", "WIDE"]);
    assert_eq!(
        (description.constant("UNSPEC_B"), description.constant("FLAGS")),
        (Some(1), Some(17))
    );
}

#[test]
fn other_forms_are_kept_as_data() {
    let description = read(
        r##"(define_expand "e" [(match_dup 9)]) (define_split [(pc)] "" [(pc)] { if (x) { DONE; } })
           (define_insn_and_split "s" [(pc)] "" "#" "&& 1" [(pc)]) (define_cpu_unit "alu")"##,
    );
    let kinds: Vec<_> = description.patterns().iter().map(Pattern::kind).collect();
    assert_eq!(kinds, [PatternKind::Expand, PatternKind::InsnAndSplit]);
    let others: Vec<_> =
        description.definitions().iter().map(|definition| definition.node().to_string()).collect();
    assert_eq!(
        others,
        [r#"(define_split [(pc)] "" [(pc)] { if (x) { DONE; } })"#, r#"(define_cpu_unit "alu")"#]
    );
}

const MOVE: &str =
    r#"(set (match_operand:SI 0 "register_operand" "=r,m") (match_operand:SI 1 "" "a,b"))"#;

#[test]
fn a_subst_transforms_a_copy_and_drops_one_that_it_does_not_match() {
    let description = read(&format!(
        r#"(define_subst "flags" [(set (match_operand:SI 0 "" "") (match_operand:SI 1 "" ""))] "HAS_FLAGS"
             [(set (match_dup 0) (match_dup 1)) (clobber (reg:CC 17))])
           (define_subst_attr "end" "flags" "_plain" "_flags")
           (define_insn "si<end>" [{MOVE}] "OWN") (define_insn "di<end>" [{}])"#,
        MOVE.replace("SI", "DI")
    ));
    assert_eq!(names(&description), ["si_plain", "si_flags", "di_plain"]);
    let made = description.find("si_flags").unwrap();
    assert_eq!(template(made), format!("{MOVE} (clobber (reg:CC 17))"));
    assert_eq!(made.conditions().collect::<Vec<_>>(), ["OWN", "HAS_FLAGS"]);
}

#[test]
fn a_subst_renumbers_its_operands_and_multiplies_the_alternatives() {
    let description = read(&format!(
        r#"(define_subst "merge" [(set (match_operand 0) (match_operand 1))] ""
             [(set (match_dup 0) (vec_merge (match_dup 1) (match_dup 0) (match_operand:QI 1000 "" "x,y,z")))])
           (define_subst_attr "m" "merge" "" "_merge")
           (define_insn "mov<m>" [{MOVE}] "" "@
              one
              two" [(set_attr "type" "p,q")])"#
    ));
    let made = description.find("mov_merge").unwrap();
    assert_eq!(
        made.constraints().collect::<Vec<_>>(),
        ["=r,m,r,m,r,m", "a,b,a,b,a,b", "x,x,y,y,z,z"]
    );
    assert!(template(made).contains("(match_dup 0) (match_operand:QI 2"));
    let node = made.definition().node();
    assert_eq!(node.str_at(3), "@\none\ntwo\none\ntwo\none\ntwo");
    assert_eq!(node.vector_at(4)[0].to_string(), r#"(set_attr "type" "p,q,p,q,p,q")"#);
}

fn compact(block: &str, attributes: &str) -> String {
    format!(
        r#"(define_insn "m" [(set (match_operand:SI 0 "") (match_operand:SI 1 ""))] "" {{@ {block} }} [{attributes}])"#
    )
}

#[test]
fn the_compact_syntax_becomes_the_older_one() {
    let block = "[cons: =0, 1; attrs: type]\n [r, r; move] mov %0, %1\n // why\n [k, r; *] ^\n [r, n; imm] << output (1);\n";
    let description = read(&compact(block, r#"(set_attr "length" "4")"#));
    let (pattern, node) =
        (&description.patterns()[0], description.patterns()[0].definition().node());
    assert_eq!(pattern.constraints().collect::<Vec<_>>(), ["=r,k,r", "r,r,n"]);
    assert_eq!(node.str_at(3), "@\nmov %0, %1\nmov %0, %1\n* return output (1);");
    assert_eq!(node.vector_at(4)[1].to_string(), r#"(set_attr "type" "move,*,imm")"#);

    assert!(error(&compact(block, r#"(set_attr "type" "x")"#)).contains("`type` is set twice"));
    assert!(error(&compact("[cons: 0, 1]\n [r] a\n", "")).contains("columns"));
    assert!(error(&compact("[cons: 0]\n [r] op<size>\n", "")).contains("no iterator"));
}

#[test]
fn faults_are_named_with_their_line() {
    for (text, expected) in [
        ("\n(define_insn \"a\"\n [(pc)", "<text>:2: the file ends inside the form"),
        ("(define_insn\n \"a", "<text>:2: the file ends inside the string"),
        ("(define_insn \"a\" [(pc)) ]", "expected a name, a number or the matching bracket"),
        ("(define_insn \"a\" [(frob (pc))])", "`frob` is not an RTL code"),
        ("(define_insn \"a\" [(neg (pc) (pc))])", "`neg` takes 1 operands, not 2"),
        ("(define_insn \"a\" [(use (match_dup 3))])", "operand 3"),
        ("(define_insn \"a\" [(use (reg:<M> 1))])", "`<M>` is not a mode"),
        ("(define_constants [(A 1) (A 2)])", "`A` is 1 already"),
        ("(include \"x.md\")", "read from a file"),
    ] {
        assert!(error(text).contains(expected), "{text}: {}", error(text));
    }
}

#[test]
fn an_attribute_that_holds_itself_meets_a_limit() {
    let text = r#"(define_mode_iterator M [SI]) (define_mode_attr a [(SI "<a><a>")]) (define_insn "<a>" [(pc:M)])"#;
    assert!(matches!(Description::parse(text).unwrap_err().cause(), MdCause::Limit { .. }));
}

#[test]
fn an_int_iterator_is_its_own_attribute_and_lines_may_end_in_any_way() {
    let text = "\u{feff}; one\r(define_int_iterator N [2 4]) ; two\r\n(define_insn \"by<N>\" [(const_int N)])";
    assert_eq!(names(&read(text)), ["by2", "by4"]);
}

#[test]
fn an_error_in_an_included_file_gives_the_chain() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("main.md", "\r\n(include \"a.md\")\r\n");
    write("a.md", "(include \"b.md\")");
    write("b.md", "\n\n(include \"a.md\")");
    let error = Description::read(folder.path().join("main.md")).unwrap_err();
    let text = error.to_string().replace(&format!("{}/", folder.path().display()), "");
    assert_eq!(text, "b.md:3: a.md includes itself; included from a.md:1; included from main.md:2");
}

#[test]
fn the_upper_case_attribute_keeps_a_mode_s_own_spelling() {
    let text =
        r#"(define_mode_iterator V [VNx4SI]) (define_insn "<MODE>_<mode>" [(reg:V 0)] "" "")"#;
    assert_eq!(Description::parse(text).unwrap().patterns()[0].name(), "VNx4SI_vnx4si");
}

#[test]
fn the_files_that_a_makefile_fragment_joins_are_read() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("wren.md", r#"(define_insn "nop" [(const_int 0)])"#),
        ("jumps.md", r#"(define_insn "return" [(return)])"#),
        ("t-wren", "MD_FILES = wren jumps\n"),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let description = Description::read(folder.path().join("wren.md")).unwrap();
    assert!(description.find("nop").is_some() && description.find("return").is_some());
}
