//! Sets of RTL codes.

use std::ops::{BitAnd, BitOr};

use rtlssa_rtl::{Code, CodeClass};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CodeSet([u64; 3]);

const _: () = assert!(Code::ALL.len() <= 3 * 64);

impl CodeSet {
    pub(crate) const ALL: Self = Self([u64::MAX; 3]);

    pub(crate) fn of(codes: impl IntoIterator<Item = Code>) -> Self {
        let mut words = [0; 3];
        for code in codes {
            words[code as usize / 64] |= 1 << (code as usize % 64);
        }
        Self(words)
    }

    pub(crate) fn of_class(class: CodeClass) -> Self {
        Self::of(Code::ALL.iter().copied().filter(|code| code.class() == class))
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Code> {
        let mut words = self.0;
        std::iter::from_fn(move || {
            let word = words.iter().position(|&word| word != 0)?;
            let bit = words[word].trailing_zeros() as usize;
            words[word] &= !(1 << bit);
            Code::ALL.get(64 * word + bit).copied()
        })
    }

    #[inline]
    pub(crate) fn contains(self, code: Code) -> bool {
        self.0[code as usize / 64] >> (code as usize % 64) & 1 != 0
    }
}

impl BitOr for CodeSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] | other.0[index]))
    }
}

impl BitAnd for CodeSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] & other.0[index]))
    }
}
