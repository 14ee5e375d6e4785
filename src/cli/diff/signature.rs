//! Hashes by which an insn of one compilation finds its like in another.

use std::hash::{BuildHasher, Hash, Hasher};

use crate::rtl::Expr;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};

use super::listing::{Entry, Listing};
use super::tokens::{self, Name, Token};

#[derive(Clone, Copy)]
pub(super) struct Signature {
    /// Of the pattern, with a colour for each name.
    pub(super) exact: u64,
    /// Without the names.
    pub(super) shape: u64,
    /// Without hard registers and numbers too.
    pub(super) outline: u64,
    /// Of the destination and the source of the first `set`.
    set: Option<[u64; 2]>,
}

impl Signature {
    /// How much speaks for the two being one insn; 0 if nothing does.
    pub(super) fn likeness(&self, other: &Self) -> u32 {
        let same_part =
            |part: usize| self.set.zip(other.set).is_some_and(|(a, b)| a[part] == b[part]);
        let signs = [self.shape == other.shape, self.outline == other.outline];
        let signs = signs.into_iter().chain([0, 1].map(same_part));
        if self.exact == other.exact { 8 } else { signs.map(u32::from).sum() }
    }
}

pub(super) fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

fn hash_all<T: Hash>(items: impl Iterator<Item = T>) -> u64 {
    let mut hasher = FxHasher::default();
    items.for_each(|item| item.hash(&mut hasher));
    hasher.finish()
}

fn shape(entry: &Entry<'_>) -> u64 {
    hash_all(entry.pattern.iter().map(|token| token.shape()))
}

/// For each pseudo, a colour that depends only on the shapes of the insns that mention it.
pub(super) fn colors_by_use<'a>(listing: &Listing<'a>) -> FxHashMap<Name<'a>, u64> {
    let mut colors = FxHashMap::<_, u64>::default();
    for entry in listing.entries.iter().filter(|entry| entry.is_nondebug()) {
        let (shape, names) = (shape(entry), entry.pattern.iter().filter_map(|token| token.name()));
        for (place, name) in names.enumerate().filter(|it| matches!(it.1, Name::Pseudo(_))) {
            let color = colors.entry(name).or_default();
            *color = color.wrapping_add(hash((place, shape)));
        }
    }
    colors
}

/// One for each entry. Names that have no colour are all alike.
pub(super) fn signatures<'a>(
    listing: &Listing<'a>,
    color: impl Fn(Name<'a>) -> Option<u64>,
) -> Vec<Signature> {
    let exact = |tokens: &[Token<'a>]| {
        hash_all(tokens.iter().map(|token| (token.shape(), token.name().and_then(&color))))
    };
    let of_part = |expr| {
        let mut tokens = Vec::new();
        tokens::push_expr(listing.func, expr, &mut tokens);
        exact(&tokens)
    };
    let is_outline =
        |token: &&Token<'_>| matches!(token, Token::Kind(..) | Token::Node { .. } | Token::Text(_));
    let sign = |entry: &Entry<'a>| {
        let set = entry.insn.and_then(|insn| insn.pattern().effects().find_map(Expr::as_set));
        Signature {
            exact: exact(&entry.pattern),
            shape: shape(entry),
            outline: hash_all(entry.pattern.iter().filter(is_outline)),
            set: set.map(|(dest, src)| [dest, src].map(of_part)),
        }
    };
    let mut signatures: Vec<_> = listing.entries.iter().map(sign).collect();
    // A head is known by the insn that follows it.
    for (index, pair) in listing.entries.windows(2).enumerate() {
        if pair[0].insn.is_none() && pair[1].insn.is_some() {
            signatures[index].exact = hash((signatures[index + 1].exact, "head"));
        }
    }
    signatures
}
