//! Finding where a plugin's pass ran. GCC numbers its dump after those of all its own passes.

use std::hash::BuildHasher;

use memchr::memmem;
use rtlssa_rtl::{Function, FunctionText};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::fingerprint::Fingerprint;

/// GCC's dataflow code logs this in the dump of a pass that changes or deletes an insn.
const LOG_OF_EDIT: &[u8] = b" insn with uid = ";

/// A hash of each insn's pattern, and one of its place.
type Features = FxHashSet<u64>;

struct Tracked {
    /// The function in the dump that is to be placed.
    wanted: Features,
    latest: Option<(Fingerprint, Features)>,
}

/// How many of `others`, which are in order, come before `dump`. It is at least one.
///
/// That is the place at which `dump` is the smallest detour on the way from one version to the next.
pub fn place_of_dump(
    dump: impl Iterator<Item = FunctionText>,
    others: impl Iterator<Item = impl Iterator<Item = FunctionText>>,
) -> usize {
    let mut functions = FxHashMap::default();
    let mut has_edits = false;
    for text in dump {
        has_edits |= memmem::find(text.as_bytes(), LOG_OF_EDIT).is_some();
        if let Ok(func) = text.parse() {
            let tracked = Tracked { wanted: features(&func), latest: None };
            functions.insert(text.name().assembler.clone(), tracked);
        }
    }

    // The detours before each of the others, and after the last.
    let mut detours = Vec::new();
    let mut from_previous = 0;
    for texts in others {
        let direct: usize = texts.map(|text| advance(&mut functions, &text)).sum();
        let to_next: usize = functions.values().map(Tracked::distance).sum();
        detours.push((from_previous + to_next).saturating_sub(direct));
        from_previous = to_next;
    }
    detours.push(2 * from_previous);

    // If a dump of GCC's has the same insns, the one that comes first has made the changes.
    let places = 1..detours.len();
    let detour = |&place: &usize| detours[place];
    let best = if has_edits { places.min_by_key(detour) } else { places.rev().min_by_key(detour) };
    best.unwrap_or(0)
}

impl Tracked {
    fn distance(&self) -> usize {
        match &self.latest {
            Some((_, latest)) => latest.symmetric_difference(&self.wanted).count(),
            None => self.wanted.len(),
        }
    }
}

/// Takes the next version of a function, and says how far it is from the one before.
fn advance(functions: &mut FxHashMap<String, Tracked>, text: &FunctionText) -> usize {
    let Some(tracked) = functions.get_mut(&text.name().assembler) else { return 0 };
    let fingerprint = Fingerprint::of(text);
    if tracked.latest.as_ref().is_some_and(|(latest, _)| *latest == fingerprint) {
        return 0;
    }
    let Ok(func) = text.parse() else { return 0 };
    let new = features(&func);
    let old = tracked.latest.take().map(|(_, old)| old).unwrap_or_default();
    let distance = old.symmetric_difference(&new).count();
    tracked.latest = Some((fingerprint, new));
    distance
}

fn features(func: &Function) -> Features {
    let mut features = Features::default();
    let mut previous = None;
    for insn in func.chain().filter(|insn| insn.kind().is_nondebug()) {
        features.insert(FxBuildHasher.hash_one((insn.uid(), insn.pattern())));
        features.insert(FxBuildHasher.hash_one((insn.uid(), previous)));
        previous = Some(insn.uid());
    }
    features
}
