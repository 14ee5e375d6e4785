//! Searching a whole dump for a rare line.

use memchr::memmem::Finder;

/// A text that is looked for by three of its bytes. The loop of a search for so few takes about half
/// the instructions.
pub(crate) struct Landmark {
    text: String,
    /// Where those bytes are in the text.
    offset: usize,
    finder: Finder<'static>,
}

impl Landmark {
    /// `rare` must be a part of `text`.
    pub(crate) fn new(text: &str, rare: &'static str) -> Self {
        let offset = text.find(rare).expect("the text has its rare part");
        Self { text: text.into(), offset, finder: Finder::new(rare) }
    }

    pub(crate) fn len(&self) -> usize {
        self.text.len()
    }

    /// Where the text first starts in `bytes`.
    pub(crate) fn find(&self, bytes: &[u8]) -> Option<usize> {
        let mut start = 0;
        loop {
            start += self.finder.find(bytes.get(start + self.offset..)?)?;
            if bytes[start..].starts_with(self.text.as_bytes()) {
                return Some(start);
            }
            start += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use rtlssa_cfg::arbitrary::check;

    use super::*;

    #[test]
    fn it_agrees_with_a_search_for_the_whole_text() {
        let landmark = Landmark::new("aabab", "aba");
        check(2000, |bits: &Vec<bool>| {
            let text: String = bits.iter().map(|&bit| if bit { 'a' } else { 'b' }).collect();
            assert_eq!(landmark.find(text.as_bytes()), text.find("aabab"));
        });
    }
}
