//! Telling, without parsing it, that a dump lists a function just as an earlier dump did.

use std::hash::{DefaultHasher, Hasher};

use memchr::{memchr_iter, memmem, memrchr};

const SUMMARY: &[u8] = b"\nDataflow summary:";

/// The lines that hold only GCC's own analyses, which the reader passes over too.
const IGNORED: [&[u8]; 7] = [
    b";; lr ",
    b";; live ",
    b";; bb ",
    b";;  prev block",
    b";;  regs ever live",
    b";;  ref usage",
    b";;    total ref usage",
];

/// A hash of a function's last listing, and of the dataflow summary before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fingerprint(u64);

impl Fingerprint {
    /// `None` if only the parser can tell which part of `text` counts.
    pub(crate) fn of(text: &[u8]) -> Option<Self> {
        // The text of an asm may look like any line of a dump.
        if memmem::find(text, b"(asm_").is_some() {
            return None;
        }
        let (before, listing) = text.split_at(start_of_listing(text)?);
        let mut hasher = DefaultHasher::new();
        if let Some(start) = memmem::rfind(before, SUMMARY) {
            let summary = lines(&before[start + 1..]).skip(1);
            add_lines(&mut hasher, summary.take_while(|line| line.starts_with(b";;  ")));
        }
        add_lines(&mut hasher, lines(listing));
        Some(Self(hasher.finish()))
    }
}

fn add_lines<'t>(hasher: &mut DefaultHasher, lines: impl Iterator<Item = &'t [u8]>) {
    for line in lines {
        let is_ignored = line[0] == b';' && IGNORED.iter().any(|start| line.starts_with(start));
        if !is_ignored {
            hasher.write(line);
        }
    }
}

/// Each line with its end. The last has none if the text is cut short.
fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends = memchr_iter(b'\n', text).map(|newline| newline + 1).chain([text.len()]);
    let mut start = 0;
    ends.map(move |end| &text[std::mem::replace(&mut start, end)..end])
        .filter(|line| !line.is_empty())
}

/// Where the last insn that has none before it starts, or the comments that lead up to that.
fn start_of_listing(text: &[u8]) -> Option<usize> {
    let mut end = text.len();
    let mut start = None;
    while let Some(newline) = memrchr(b'\n', &text[..end]) {
        let line = &text[newline + 1..end];
        end = newline;
        if start.is_none() {
            if is_first_insn(line) {
                start = Some(newline + 1);
            }
        } else if line.starts_with(b";; basic block") {
            return Some(newline + 1);
        } else if !line.starts_with(b";;") && !line.is_empty() {
            break;
        }
    }
    start
}

/// Whether `line` starts as `(note 1 0 ` does.
fn is_first_insn(line: &[u8]) -> bool {
    const KINDS: [&[u8]; 6] =
        [b"(note", b"(insn", b"(code_label", b"(debug_insn", b"(call_insn", b"(jump_insn"];
    line.first() == Some(&b'(')
        && line.split(|&byte| byte == b' ').nth(2) == Some(b"0")
        && KINDS.iter().any(|kind| line.starts_with(kind))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = ";; Function f (f, funcdef_no=0)
a log
(note 1 0 0 NOTE_INSN_DELETED)

Dataflow summary:
;;  exit block uses \t 0 [ax]
;;  ref usage \tr0={1d}
;; basic block 2, loop depth 0
;;  pred:       ENTRY
;; lr  in  \t 5 [di]
(note 3 0 4 2 [bb 2] NOTE_INSN_BASIC_BLOCK)
(insn 4 3 0 2 (set (reg:SI 0 ax) (const_int 1)) -1 (nil))
;;  succ:       EXIT
";

    fn is_noticed(old: &str, new: &str) -> bool {
        assert!(TEXT.contains(old));
        let revised = Fingerprint::of(TEXT.replace(old, new).as_bytes());
        revised != Some(Fingerprint::of(TEXT.as_bytes()).unwrap())
    }

    #[test]
    fn logs_and_liveness_do_not_count() {
        assert!(!is_noticed("a log", "another\nlog"));
        assert!(!is_noticed("(note 1 0 0", "(note 2 0 0"));
        assert!(!is_noticed("5 [di]", "4 [si]"));
        assert!(!is_noticed("{1d}", "{2d}"));
    }

    #[test]
    fn all_that_the_reader_uses_counts() {
        assert!(is_noticed("const_int 1", "const_int 2"));
        assert!(is_noticed("0 [ax]", "1 [dx]"));
        assert!(is_noticed("ENTRY", "3"));
        assert!(is_noticed("EXIT\n", "EXIT"));
        assert!(is_noticed("a log", "(asm_input"));
    }
}
