//! The section "Compact Syntax".

use rtlssa_md::OutputError;

use super::wren::{Wren, fault};

fn load(constraints: [&str; 2], output: &str, attributes: &str) -> String {
    let [to, from] = constraints;
    format!(
        r#"(define_attr "unit" "alu,io" (const_string "alu")) (define_attr "size" "" (const_int 4))
           (define_insn_and_split "load" [(set (match_operand:DI 0 "register_operand" {to})
                                               (match_operand:DI 1 "general_operand" {from}))]
             "" {output} "&& 1" [(pc)] {{ DONE; }} [{attributes}])"#
    )
}

fn compact(block: &str, attributes: &str) -> String {
    load(["", ""], &format!("{{@ {block}\n}}"), attributes)
}

#[test]
fn both_syntaxes_describe_the_same_instruction() {
    let long = load(
        [r#""=w,b,r,r,r""#, r#""  w,w,J,n,m""#],
        "\"@\n cp\\\\t%0,%1\n cp\\\\t%0,%1\n tiny %0,%1\n #\n * return far (operands[1]);\"",
        r#"(set_attr "unit" "*,*,*,*,io") (set_attr "size" "2,2,*, 8,6")"#,
    );
    let short = compact(
        r"[cons: =0, 1; attrs: unit, size]
          [w , w ; *  , 2] cp\t%0,%1
          [b , w ; *  , 2] ^
          /* Numbers, which
             may be long. */
          [r , J ; *  , *] tiny %0,%1
          [r , n ; *  , 8] #
          // Memory.
          [r , m ; io , 6] << far (operands[1]);",
        "",
    );
    for wren in [Wren::new(&long), Wren::new(&short)] {
        for (insn, text, attributes) in [
            ("(set $16 $17)", Ok("cp\ta6,a7"), ["alu", "2"]),
            ("(set $10 $17)", Ok("cp\ta0,a7"), ["alu", "2"]),
            ("(set $10 #2)", Ok("tiny a0,2"), ["alu", "4"]),
            ("(set $10 #200)", Err(OutputError::MustSplit), ["alu", "8"]),
            ("(set $10 (mem:DI $11))", Err(OutputError::NeedsC), ["io", "6"]),
        ] {
            assert_eq!(wren.print(insn), text.map(Into::into));
            let alternative = wren.alternative(insn).unwrap();
            let values = wren.ask(insn, |found| {
                ["unit", "size"].map(|name| found.attribute(name, alternative).unwrap())
            });
            assert_eq!(values, attributes);
        }
    }
}

#[test]
fn an_attribute_is_set_in_the_block_or_after_it_but_not_both() {
    let block = "[cons: =0, 1; attrs: size]\n [r, r; 2] cp";
    let wren = Wren::new(&compact(block, r#"(set_attr "unit" "io")"#));
    let values = wren
        .ask("(set $9 $8)", |found| ["unit", "size"].map(|name| found.attribute(name, 0).unwrap()));
    assert_eq!(values, ["io", "2"]);
    assert_eq!(
        fault(&compact(block, r#"(set_attr "size" "9")"#)),
        "the attribute `size` is set twice"
    );
}

#[test]
fn sections_and_constraints_may_be_left_out_and_angles_escaped() {
    for block in ["[cons: 0, 1]\n [,] x", "[attrs: unit, size]\n [*, *] x"] {
        assert_eq!(Wren::new(&compact(block, "")).print("(set $40 #99)").unwrap(), "x");
    }
    let wren = Wren::new(&compact("[cons: =0]\n [r] cp\\<wide\\> %0", ""));
    assert_eq!(wren.print("(set $10 $8)").unwrap(), "cp<wide> a0");
}

#[test]
fn a_block_that_breaks_a_rule_is_refused() {
    for (block, expected) in [
        ("[attrs: size; cons: 0]\n [2; r] x", "starts with `[cons:"),
        ("[cons: 0, 1]\n [] x", "columns"),
        ("[attrs: unit, size]\n [,] x", "`unit` is empty"),
        ("[cons: 0]\n [r] cp<wide>", "no iterator"),
        ("[cons: 0]\n [r] ^", "no line before"),
        ("[cons: 0]\n [r]\n [f] x", "has no template"),
        ("[cons: 2]\n [r] x", "operand `2`"),
        ("[cons: 0]\n /* why */ [r] x\n [f] y", "share its line"),
        ("[cons: 0]\n [r] x\n /* why\n [f] y", "has no end"),
    ] {
        let fault = fault(&compact(block, ""));
        assert!(fault.contains(expected), "{block}: {fault}");
    }
}
