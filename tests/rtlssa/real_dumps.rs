//! The reader and the printer, on the dumps in `tests/data`.

use std::collections::BTreeSet;

use rtlssa::cfg::{BlockId, EdgeFlags, EdgeOrigin};
use rtlssa::rtl::{Arch, Function, ReadError, Reader, View};

const READABLE: [&str; 11] = [
    "small.c.plain",
    "small.c.blocks",
    "small.c.details",
    "small.c.twice",
    "small.c.final",
    "small.c.i386",
    "small.c.aarch64",
    "small.c.riscv64",
    "flow.c.plain",
    "flow.c.details",
    "odd.c.expand",
];

fn text(name: &str) -> String {
    std::fs::read_to_string(format!("tests/data/{name}")).unwrap()
}

fn try_read(bytes: impl AsRef<[u8]>) -> Result<Vec<Function>, ReadError> {
    Reader::new(bytes.as_ref()).map(|text| text?.parse()).collect()
}

fn read(name: &str) -> Vec<Function> {
    try_read(text(name)).unwrap()
}

fn printed(bytes: impl AsRef<[u8]>) -> Vec<String> {
    try_read(bytes).unwrap().iter().map(Function::to_string).collect()
}

/// Each edge's ends and kind.
fn edges(func: &Function) -> BTreeSet<(u32, u32, String)> {
    let kinds = EdgeFlags::FALLTHRU | EdgeFlags::ABNORMAL | EdgeFlags::EH | EdgeFlags::SIBCALL;
    let cfg = func.cfg();
    let edges = func.blocks().flat_map(|block| cfg.succs(block)).map(|&edge| &cfg[edge]);
    let number = |block: BlockId| cfg[block].number().0;
    edges
        .map(|it| (number(it.src()), number(it.dest()), format!("{:?}", it.flags & kinds)))
        .collect()
}

#[test]
fn print_read_print_is_a_fixed_point_in_both_syntaxes() {
    for func in READABLE.into_iter().flat_map(read) {
        let (full, compact) = (func.to_string(), func.compact().to_string());
        assert_eq!(printed(&full), [full]);
        let mut texts = Reader::new(compact.as_bytes()).with_machine(func.machine().clone());
        assert_eq!(texts.next().unwrap().unwrap().parse().unwrap().compact().to_string(), compact);
    }
}

#[test]
fn insns_are_printed_as_gcc_printed_them() {
    let squeeze = |text: &str| {
        let words = text.split_whitespace().map(|it| if it.starts_with("0x7f") { "#" } else { it });
        words.collect::<String>()
    };
    for name in READABLE {
        let original = squeeze(&text(name));
        for func in read(name) {
            // Those of a label or a note may differ in the block that they name.
            for insn in func.chain().filter(|insn| insn.kind().is_real()) {
                assert!(original.contains(&squeeze(&insn.to_string())), "{name}: {insn}");
            }
        }
    }
}

#[test]
fn the_target_is_detected() {
    for (name, arch) in [
        ("small.c.plain", Arch::X86_64),
        ("small.c.final", Arch::X86_64),
        ("small.c.i386", Arch::I386),
        ("small.c.aarch64", Arch::Aarch64),
        ("small.c.riscv64", Arch::Riscv64),
    ] {
        let arches: Vec<_> = read(name).iter().map(|func| func.machine().arch).collect();
        assert_eq!(arches, [Some(arch); 2], "{name}");
    }
}

#[test]
fn edges_that_are_worked_out_are_those_that_gcc_lists() {
    let mut compared = 0;
    for (partial, full) in [
        ("small.c.plain", "small.c.details"),
        ("small.c.blocks", "small.c.details"),
        ("flow.c.plain", "flow.c.details"),
    ] {
        for (func, listed) in read(partial).iter().zip(read(full)) {
            // A last block that falls to itself looks like one that returns.
            if func.name().source != "endless" {
                assert_eq!(edges(func), edges(&listed), "{partial}: {}", func.name().source);
                compared += 1;
            }
            let mut ids = func.blocks().flat_map(|block| func.cfg().succs(block));
            let is_guessed = ids.any(|&edge| func.cfg()[edge].origin == EdgeOrigin::Guessed);
            assert_eq!(is_guessed, func.name().source == "computed");
            assert_eq!(is_guessed, !func.assumptions().is_empty());
        }
    }
    assert_eq!(compared, 9);
}

#[test]
fn a_function_that_is_listed_twice_is_read_from_its_last_listing() {
    let text = text("small.c.twice");
    assert_eq!(text.matches("(note 6 0 2 2 [bb 2]").count(), 2);
    let early_change = text.replacen("(const_int 1 [0x1])", "(const_int 77 [0x4d])", 1);
    assert_eq!(printed(early_change), printed(text));
}

#[test]
fn a_text_without_its_logs_reads_as_the_same_function() {
    for name in ["small.c.twice", "small.c.blocks", "flow.c.details", "odd.c.expand"] {
        let whole = text(name);
        let texts = rtlssa::rtl::Reader::new(whole.as_bytes());
        let cut: Vec<u8> = texts.flat_map(|text| text.unwrap().without_logs().to_vec()).collect();
        assert!(cut.len() < whole.len(), "{name}");
        assert_eq!(printed(cut), printed(whole), "{name}");
    }
}

#[test]
fn asm_text_and_string_constants_survive() {
    let functions = read("odd.c.expand");
    let names: Vec<_> = functions.iter().map(|func| func.name().assembler.as_str()).collect();
    assert_eq!(names, ["helper.constprop.0", "text", "constant", "caller"]);
    let parts = functions[1].chain().flat_map(|insn| insn.pattern().walk());
    let texts: Vec<_> = parts
        .filter_map(|part| match part.view() {
            View::Asm(asm) => Some(asm.template),
            View::Text(_, text) => Some(text),
            View::Symbol(symbol) => Some(symbol.name),
            _ => None,
        })
        .collect();
    let template = "# \"quoted\" ) ] \\ \")\n;; Function fake (fake, funcdef_no=9)\n\
                    (insn 99 0 0 2 (use (const_int 0)) -1 (nil))";
    assert_eq!(texts, [template, "r", "# basic \")) (", "café"]);
    assert!(functions[2].to_string().contains(r#"[0 "a]b[\"c) (d\n\\ S1 A8]"[i_2(D)]+0 S1 A8]"#));
}

#[test]
fn the_addresses_of_declarations_do_not_show() {
    let text = text("small.c.plain");
    assert!(text.contains("_decl 0x7f"));
    assert_eq!(printed(text.replace("_decl 0x7f", "_decl 0x15")), printed(text));
}

#[test]
fn what_editors_and_shells_do_changes_nothing() {
    for name in ["small.c.plain", "small.c.blocks", "small.c.details", "odd.c.expand"] {
        let text = text(name);
        let marked = format!("\u{feff}{text}");
        let variants: [(_, Vec<u8>); 9] = [
            ("no-break spaces", text.replace("  ", " \u{a0}").into()),
            ("CRLF", text.replace('\n', "\r\n").into()),
            ("CR", text.replace('\n', "\r").into()),
            ("a mark", marked.clone().into()),
            ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
            ("expanded tabs", text.replace('\t', "        ").into()),
            (
                "trimmed lines",
                text.lines().flat_map(|it| [it.trim(), "\n"]).collect::<String>().into(),
            ),
            ("trimmed ends", text.trim().into()),
        ];
        for (change, bytes) in variants {
            assert_eq!(printed(bytes), printed(&text), "{name} with {change}");
        }
    }
}

#[test]
fn invalid_utf8_in_a_string_is_replaced() {
    let text = text("odd.c.expand");
    let latin1: Vec<_> = text.chars().map(|char| u8::try_from(char).unwrap()).collect();
    let expected: Vec<_> = printed(&text).iter().map(|it| it.replace('é', "\u{fffd}")).collect();
    assert!(expected.concat().contains('\u{fffd}'));
    assert_eq!(printed(latin1), expected);
}

/// Only the loss of whole functions can go unnoticed.
#[test]
fn a_cut_at_any_byte_is_refused_or_changes_no_function() {
    for name in ["small.c.plain", "small.c.blocks", "small.c.details", "small.c.final"] {
        let (text, whole) = (text(name), printed(text(name)));
        let second = text.rfind(";; Function").unwrap();
        for cut in 0..text.len() {
            let Ok(functions) = try_read(&text[..cut]) else { continue };
            let functions: Vec<_> = functions.iter().map(Function::to_string).collect();
            let expected = if cut <= second { &whole[..1] } else { &whole };
            assert_eq!(functions, expected, "{name}, cut at byte {cut}");
        }
    }
}
