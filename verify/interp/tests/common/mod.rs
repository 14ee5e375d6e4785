//! Short ways to write x86-64 snippets.

use rtlssa_rtl::{Arch, Function, Reader};

/// A function of one insn for each line. A line is a pattern, or a kind and then a pattern with
/// what follows it. A label is written as `label`, and its uid is its line's number, from 1.
pub(crate) fn snippet(lines: &[&str]) -> Function {
    let mut text = String::new();
    for (index, &line) in lines.iter().enumerate() {
        let uid = index + 1;
        let links = format!("{uid} {index} {}", if uid == lines.len() { 0 } else { uid + 1 });
        text += &match line.split_once(' ') {
            None => format!("(code_label {links} {uid} (nil) [1 uses])\n"),
            Some((kind, rest)) if !kind.starts_with('(') => format!("({kind} {links} {rest})\n"),
            _ => format!("(insn {links} {line} -1 (nil))\n"),
        };
    }
    let names = [
        ("$ax", "(reg:DI 0 ax)"),
        ("$di", "(reg:DI 5 di)"),
        ("$si", "(reg:DI 4 si)"),
        ("$frame", "(reg:DI 19 frame)"),
        ("$t", "(reg:DI 100)"),
        ("$u", "(reg:DI 101)"),
    ];
    let text = names.iter().fold(text, |text, (name, reg)| text.replace(name, reg));
    let mut reader = Reader::new(text.as_bytes()).with_machine(Arch::X86_64.machine());
    reader.next().unwrap().unwrap().parse().unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub(crate) const RETURN: &str = "(use (reg/i:DI 0 ax))";

/// A call of `name` with one argument. `flags` is `/u` for a const function and `/i` for a pure one.
pub(crate) fn call(name: &str, flags: &str) -> String {
    format!(
        "call_insn{flags} (set $ax (call (mem:QI (symbol_ref:DI (\"{name}\")) [0  S1 A8]) \
         (const_int 0))) -1 (nil) (expr_list:DI (use $di) (nil))"
    )
}

pub(crate) fn branch(condition: &str, label: u32) -> String {
    format!(
        "jump_insn (set (pc) (if_then_else {condition} (label_ref {label}) (pc))) -1 (nil) -> {label}"
    )
}
