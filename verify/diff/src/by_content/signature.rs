//! Hashes by which an insn of one compilation finds its like in another.

use std::hash::{BuildHasher, Hash, Hasher};

use rtlssa_rtl::Expr;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};

use crate::listing::{Entry, Listing};
use crate::tokens::{self, Name, Token};

/// The likeness of equal insns: twice as much as all the lesser signs together.
const EQUAL: u32 = 8;

#[derive(Clone, Copy)]
pub(super) struct Signature {
    /// Of the pattern, with what is known of each name.
    pub(super) exact: u64,
    /// Without the names.
    pub(super) shape: u64,
    /// Without hard registers and numbers too.
    pub(super) outline: u64,
    first_set: Option<SetHashes>,
}

#[derive(Clone, Copy)]
struct SetHashes {
    dest: u64,
    src: u64,
}

impl Signature {
    /// How much speaks for the two being one insn; 0 if nothing does.
    pub(super) fn likeness(&self, other: &Self) -> u32 {
        if self.exact == other.exact {
            return EQUAL;
        }
        let mut signs =
            u32::from(self.shape == other.shape) + u32::from(self.outline == other.outline);
        if let (Some(ours), Some(theirs)) = (self.first_set, other.first_set) {
            signs += u32::from(ours.dest == theirs.dest) + u32::from(ours.src == theirs.src);
        }
        signs
    }
}

pub(super) fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

fn hash_all<T: Hash>(items: impl Iterator<Item = T>) -> u64 {
    let mut hasher = FxHasher::default();
    for item in items {
        item.hash(&mut hasher);
    }
    hasher.finish()
}

fn shape(entry: &Entry<'_>) -> u64 {
    hash_all(entry.pattern.iter().map(|token| token.shape()))
}

fn outline(entry: &Entry<'_>) -> u64 {
    let is_kept =
        |token: &&Token<'_>| matches!(token, Token::Kind(..) | Token::Node { .. } | Token::Text(_));
    hash_all(entry.pattern.iter().filter(is_kept))
}

/// For each pseudo, a hash that depends only on the shapes of the insns that mention it.
pub(super) fn hashes_by_use<'a>(listing: &Listing<'a>) -> FxHashMap<Name<'a>, u64> {
    let mut hashes = FxHashMap::<_, u64>::default();
    for entry in listing.entries.iter().filter(|entry| entry.is_nondebug()) {
        let shape = shape(entry);
        let names = entry.pattern.iter().filter_map(|token| token.name());
        for (place, name) in names.enumerate() {
            if let Name::Pseudo(_) = name {
                // A sum, so that the order of the insns does not matter.
                let sum = hashes.entry(name).or_default();
                *sum = sum.wrapping_add(hash((place, shape)));
            }
        }
    }
    hashes
}

/// One for each entry. The names for which `hash_of` has no answer are all alike.
pub(super) fn signatures<'a>(
    listing: &Listing<'a>,
    hash_of: impl Fn(Name<'a>) -> Option<u64>,
) -> Vec<Signature> {
    let exact = |tokens: &[Token<'a>]| {
        hash_all(tokens.iter().map(|token| (token.shape(), token.name().and_then(&hash_of))))
    };
    let of_expr = |expr| {
        let mut tokens = Vec::new();
        tokens::push_expr(listing.func, expr, &mut tokens);
        exact(&tokens)
    };
    let mut signatures = Vec::with_capacity(listing.entries.len());
    for entry in &listing.entries {
        let set = entry.insn.and_then(|insn| insn.pattern().effects().find_map(Expr::as_set));
        signatures.push(Signature {
            exact: exact(&entry.pattern),
            shape: shape(entry),
            outline: outline(entry),
            first_set: set.map(|(dest, src)| SetHashes { dest: of_expr(dest), src: of_expr(src) }),
        });
    }
    // A head is known by the insn that follows it.
    for index in 1..signatures.len() {
        if listing.entries[index - 1].is_head() && !listing.entries[index].is_head() {
            signatures[index - 1].exact = hash((signatures[index].exact, "head"));
        }
    }
    signatures
}
