//! Telling, without parsing it, that a dump lists a function just as an earlier dump did.

use std::hash::{DefaultHasher, Hasher};

use memchr::{memchr, memmem};
use rtlssa_rtl::FunctionText;

/// The line with a block's flags, which passes set for their own ends.
const BLOCK_FLAGS: &[u8] = b"\n;;  prev block ";

/// A hash of the text that a function's meaning depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fingerprint(u64);

impl Fingerprint {
    pub(crate) fn of(text: &FunctionText) -> Self {
        let text = text.without_logs();
        let mut hasher = DefaultHasher::new();
        let mut start = 0;
        for newline in memmem::find_iter(&text, BLOCK_FLAGS) {
            hasher.write(&text[start..newline]);
            let line = &text[newline + 1..];
            start = newline + 1 + memchr(b'\n', line).unwrap_or(line.len());
        }
        hasher.write(&text[start..]);
        Self(hasher.finish())
    }
}

#[cfg(test)]
mod tests {
    use rtlssa_rtl::Reader;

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
        let of =
            |text: &str| Fingerprint::of(&Reader::new(text.as_bytes()).next().unwrap().unwrap());
        of(TEXT) != of(&TEXT.replace(old, new))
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
    }
}
