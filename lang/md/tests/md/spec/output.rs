//! Output templates.

use rtlssa_md::{Env, OperandPrinter, OutputError};
use rtlssa_rtl::Expr;

use super::wren::Wren;

/// An assembler that marks its immediates, and has two dialects.
struct Syntax {
    dot: &'static str,
}

impl OperandPrinter for Syntax {
    fn operand(&self, env: &Env<'_>, op: Expr<'_>, letter: Option<char>) -> Option<String> {
        match (op.as_reg(), letter) {
            (Some(reg), None) => Some(format!("r{}", reg.0)),
            (Some(reg), Some('h')) => Some(format!("r{}", reg.0 + 1)),
            (None, None) => Some(format!("${}", env.constant_text(op)?)),
            _ => None,
        }
    }

    fn punctuation(&self, _: &Env<'_>, mark: char) -> Option<String> {
        (mark == '.').then(|| self.dot.into())
    }

    fn has_dialects(&self) -> bool {
        true
    }
}

fn print(template: &str, op: &str, dot: &'static str) -> Result<String, OutputError> {
    let text =
        format!(r#"(define_insn "" [(set (match_operand 0) (match_operand 1))] "" "{template}")"#);
    Wren::with(&text, |port| port.set_printer(Syntax { dot })).print(&format!("(set $9 {op})"))
}

/// "Output Templates and Operand Substitution"
#[test]
fn each_percent_code_has_its_text() {
    for (template, op, expected) in [
        ("put %0,%1", "#7", "put r9,$7"),
        ("%c1 %n1", "#7", "7 -7"),
        ("%c1", r#"(const:DI (plus:DI (symbol_ref:DI ("nest")) #-4))"#, "nest-4"),
        ("where %h0,%a1", "(plus:DI $8 #12)", "where r10,12(r8)"),
        ("go %l1", "(label_ref 3)", "go .L3"),
        (r"spin%=:\;go spin%= 100%%", "#0", "spin77:\n\tgo spin77 100%"),
        ("put {%0,%1|%1,%0|other}", "#7", "put r9,$7"),
    ] {
        assert_eq!(print(template, op, "").unwrap(), expected);
    }
    assert_eq!(print("%z0", "#0", ""), Err(OutputError::Unprintable("%z0".into())));
    assert_eq!(print("%z1", "$90", ""), Err(OutputError::Pseudo(rtlssa_rtl::RegNo(90))));
    assert_eq!(print("%2", "#0", ""), Err(OutputError::Unprintable("%2".into())));
    assert_eq!(print("#", "#0", ""), Err(OutputError::MustSplit));
}

/// "Output Templates and Operand Substitution"
#[test]
fn punctuation_lets_one_template_serve_two_assemblers() {
    assert_eq!([".", ""].map(|dot| print("put%.q", "#0", dot).unwrap()), ["put.q", "putq"]);
    assert_eq!(print("put%!", "#0", ""), Err(OutputError::Unprintable("%!".into())));
}

/// "C Statements for Assembler Output"
#[test]
fn each_alternative_has_a_line() {
    let wren = Wren::new(
        r#"(define_insn "take" [(set (match_operand:DI 0 "general_operand" "=r,m")
             (minus:DI (match_operand:DI 1 "general_operand" "0,0") (match_operand:DI 2 "general_operand" "g,r")))]
             "" "@

                 take.r %0,%2
             	 take.m %0,%2")"#,
    );
    assert_eq!(wren.print("(set $10 (minus:DI $10 (mem:DI $11)))").unwrap(), "take.r a0,(a1)");
    assert_eq!(
        wren.print("(set (mem:DI $10) (minus:DI (mem:DI $10) $11))").unwrap(),
        "take.m (a0),a1"
    );
}

/// "C Statements for Assembler Output"
#[test]
fn only_the_alternatives_that_use_c_have_no_text() {
    let needs_c = || Err(OutputError::NeedsC);
    let text = |text: &str| Ok(text.to_owned());
    for (output, expected) in [
        (
            r#"{ return which_alternative ? "ones.m %0" : "ones.r %0"; }"#,
            [needs_c(), needs_c(), needs_c()],
        ),
        (
            "\"@\n ones.r %0\n ones.s\n ones.m %0\"",
            [text("ones.r a0"), text("ones.s"), text("ones.m (a0)")],
        ),
        (
            "\"@\n ones.r %0\n * return is_stack (operands[0]) ? \\\"a\\\" : \\\"b\\\";\n ones.m %0\"",
            [text("ones.r a0"), needs_c(), text("ones.m (a0)")],
        ),
    ] {
        let wren = Wren::new(&format!(
            r#"(define_insn "" [(set (match_operand:DI 0 "general_operand" "=r,<,m") (const_int -1))] "" {output})"#
        ));
        let places = ["$10", "(mem:DI (pre_dec:DI $2))", "(mem:DI $10)"];
        assert_eq!(places.map(|place| wren.print(&format!("(set {place} #-1)"))), expected);
    }
}

/// "Output Templates and Operand Substitution"
#[test]
fn a_port_chooses_its_dialect() {
    struct Dialect(usize);

    impl OperandPrinter for Dialect {
        fn has_dialects(&self) -> bool {
            true
        }

        fn dialect(&self) -> usize {
            self.0
        }
    }

    let text = r#"(define_insn "" [(set (match_operand 0) (match_operand 1))] "" "put{q} {%0,%1|%1,%0|%|}")"#;
    let print =
        |dialect| Wren::with(text, |port| port.set_printer(Dialect(dialect))).print("(set $10 #7)");
    assert_eq!(
        [0, 1, 2].map(|dialect| print(dialect).unwrap()),
        ["putq a0,7", "put 7,a0", "put |"]
    );
}
