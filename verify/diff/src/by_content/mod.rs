//! Matching the insns of two compilations, between which any number may have shifted.
//!
//! A first alignment knows each pseudo only by how it is used. That tells which pseudo is which,
//! and with that knowledge the insns are aligned again.

pub(crate) mod align;
mod signature;

use self::align::align;
use self::signature::{hash, hashes_by_use, signatures};
use crate::listing::{Listing, Pairing, pairs};
use crate::partners::Partners;
use crate::sides::Both;
use crate::tokens::{self, Name, Token};

pub(crate) fn pair<'a>(listings: &Both<Listing<'a>>) -> (Pairing, Partners<Name<'a>>) {
    let by_use = listings.as_ref().map(|listing| {
        let hashes = hashes_by_use(listing);
        signatures(listing, |name| hashes.get(&name).copied())
    });
    let names = pair_names(listings, &align(listings, by_use));

    let by_name = Both::from_fn(|side| {
        signatures(&listings[side], |name| Some(hash(names.pair_of(side, name)?.old)))
    });
    let pairing = align(listings, by_name);
    let names = pair_names(listings, &pairing);
    (pairing, names)
}

/// Names are partners if they mostly stand in the same places of insns that are otherwise equal.
fn pair_names<'a>(listings: &Both<Listing<'a>>, pairing: &Pairing) -> Partners<Name<'a>> {
    let mut in_code = Vec::new();
    let mut elsewhere = Vec::new();
    for pair in pairs(listings, pairing) {
        let entries = listings.entries(pair);
        let Some(insns) = entries.map(|entry| entry.insn).zip() else { continue };
        let votes = if entries.old.is_nondebug() { &mut in_code } else { &mut elsewhere };
        add_votes(&entries.old.pattern, &entries.new.pattern, votes);
        for tokens in [insns.map(tokens::usage), insns.map(tokens::notes)] {
            add_votes(&tokens.old, &tokens.new, &mut elsewhere);
        }
    }
    // What does not affect the code decides only about the names that are left.
    let mut names = Partners::new();
    names.join_commonest(in_code);
    names.join_commonest(elsewhere);
    names
}

/// Adds the names that stand in the same places, if the two lists differ in nothing else.
fn add_votes<'a>(old: &[Token<'a>], new: &[Token<'a>], votes: &mut Vec<Both<Name<'a>>>) {
    if !old.iter().map(|token| token.shape()).eq(new.iter().map(|token| token.shape())) {
        return;
    }
    for (old, new) in old.iter().zip(new) {
        if let (Some(old), Some(new)) = (old.name(), new.name()) {
            votes.push(Both { old, new });
        }
    }
}
