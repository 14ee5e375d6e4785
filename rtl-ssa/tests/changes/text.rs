//! The compact form of RTL, shortened.
//!
//! A line is `UID PATTERN`, with any notes after `;`, or `LUID:` for a label. `r90`, `di` and the
//! like are DImode registers, `flags` is the flags, `#4` a constant, `L9` a label and `@f` a symbol.

use rtlssa_rtl::{Arch, Function, Reader};

pub(crate) fn function(text: &str) -> Function {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let chain: Vec<_> = lines.map(insn).collect();
    parse(&format!("(function \"f\" (insn-chain\n{}\n) (crtl))", chain.join("\n")))
}

/// A function whose only insn has the pattern `text`.
pub(crate) fn snippet(text: &str) -> Function {
    parse(&format!("(insn 1 0 0 2 (use {}) -1 (nil))", expand(text)))
}

fn parse(text: &str) -> Function {
    let mut reader = Reader::new(text.as_bytes()).with_arch(Arch::X86_64);
    reader.next().unwrap().unwrap().parse().unwrap_or_else(|error| panic!("{error}:\n{text}"))
}

fn insn(line: &str) -> String {
    if let Some(label) = line.strip_prefix('L') {
        return format!("(clabel {})", label.replace(':', ""));
    }
    let (uid, rest) = line.split_once(' ').unwrap();
    let mut parts = rest.split("; ");
    let pattern = parts.next().unwrap();
    let kinds = [("(set pc", "cjump_"), ("(call ", "ccall_"), ("(var_location", "cdebug_")];
    let kind = kinds.iter().find(|it| pattern.contains(it.0)).map_or("c", |it| it.1);
    let notes = parts.fold(String::new(), |rest, note| match note.split_once(' ').unwrap() {
        ("REG_BR_PROB", value) => format!("(int_list:REG_BR_PROB {value} {rest})"),
        (kind, value) => format!("(expr_list:{kind} {} {rest})", expand(value)),
    });
    format!("({kind}insn {uid} {} {notes})", expand(pattern))
}

fn expand(text: &str) -> String {
    let expand_word = |word: &str| {
        let (word, closers) = word.split_at(word.trim_end_matches([')', ']']).len());
        let (opener, word) = word.split_at(usize::from(word.starts_with('[')));
        let number = word.get(1..).and_then(|rest| rest.parse::<i64>().ok());
        let expanded = match (word.chars().next(), number) {
            (Some('r'), Some(reg)) => format!("(reg:DI {reg})"),
            (Some('#'), Some(value)) => format!("(const_int {value})"),
            (Some('L'), Some(label)) => format!("(label_ref {label})"),
            (Some('@'), _) => format!("(symbol_ref:DI (\"{}\"))", &word[1..]),
            _ => match word {
                "pc" => "(pc)".to_owned(),
                "flags" => "(reg:CC 17 flags)".to_owned(),
                _ => match HARD_REGS.iter().position(|&name| name == word) {
                    Some(reg) => format!("(reg:DI {reg} {word})"),
                    None => word.to_owned(),
                },
            },
        };
        format!("{opener}{expanded}{closers}")
    };
    text.split(' ').map(expand_word).collect::<Vec<_>>().join(" ")
}

const HARD_REGS: [&str; 8] = ["ax", "dx", "cx", "bx", "si", "di", "bp", "sp"];
