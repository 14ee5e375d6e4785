//! A short syntax for expressions. The tests of the rules use it too.

use rtlssa_rtl::{Arch, ExprId, ExprPool, Function, Reader};

/// Spells out a word of the short syntax. A number is a `const_int`, `a:SI` to `d:SI` are pseudos,
/// `ax:SI` and the like are hard registers, `@x` is a symbol, and `A8` is a `mem`'s attributes.
fn expand(word: &str) -> String {
    let hard =
        [("ax", 0), ("dx", 1), ("bp", 6), ("sp", 7), ("st", 8), ("flags", 17), ("frame", 19)];
    let (name, mode) = word.split_once(':').unwrap_or((word, ""));
    match (name.as_bytes(), hard.iter().find(|it| it.0 == name)) {
        (_, Some((_, number))) => format!("(reg:{mode} {number} {name})"),
        ([letter @ b'a'..=b'd'], _) => format!("(reg:{mode} {})", 100 + letter - b'a'),
        ([b'@', ..], _) => format!("(symbol_ref:DI (\"{}\"))", &name[1..]),
        // What follows a `#` stands for itself.
        ([b'#', ..], _) => name[1..].to_owned(),
        (b"A8", _) => "[0  A8]".to_owned(),
        _ if word.parse::<i64>().is_ok() => format!("(const_int {word})"),
        _ => word.to_owned(),
    }
}

/// Some x86-64 expressions in the short syntax, in one pool.
pub(crate) fn read<const N: usize>(texts: [&str; N]) -> (Function, [ExprId; N]) {
    let words = texts.join(" ");
    let words = words.split_inclusive([' ', '(', ')', ']']).map(|piece| {
        let word = piece.trim_end_matches([' ', '(', ')', ']']);
        expand(word) + &piece[word.len()..]
    });
    let text = format!("(insn 1 0 0 2 (parallel [{}]) -1 (nil))", words.collect::<String>());
    let mut reader = Reader::new(text.as_bytes()).with_machine(Arch::X86_64.machine());
    let func = reader.next().unwrap().unwrap().parse().unwrap_or_else(|it| panic!("{it}\n{text}"));
    let insn = func.chain().find(|insn| insn.pattern().operands().len() > 0).unwrap();
    let ids: Vec<_> = insn.pattern().operands().map(|it| it.id()).collect();
    (func, ids.try_into().unwrap())
}

/// Each line is `before => after`, or one expression that must come back with the same id.
pub(crate) fn assert_rewrites(lines: &str, rewrite: impl Fn(&mut ExprPool, ExprId) -> ExprId) {
    for line in lines.trim().lines() {
        let (before, after) = line.split_once("=>").unwrap_or((line, line));
        let (mut func, [before, after]) = read([before, after]);
        let pool = func.exprs_mut();
        let result = rewrite(pool, before);
        assert_eq!(pool.get(result), pool.get(after), "{line}");
        assert_eq!(result == before, !line.contains("=>"), "{line}");
        assert_eq!(rewrite(pool, result), result, "{line}");
    }
}
