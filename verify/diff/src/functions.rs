//! Which function of one list is which of another.

use rtlssa_rtl::FunctionName;
use rustc_hash::FxHashMap;

use crate::partners::Partners;
use crate::sides::{Both, Side};

/// What two names must share. A C++ function's symbol changes with its parameters, and a clone's
/// with the other clones.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Key {
    Symbol,
    SourceName,
    /// The `f` of `f.isra.0`.
    StemOfSymbol,
}

impl Key {
    fn of(self, name: &FunctionName) -> &str {
        match self {
            Self::Symbol => &name.assembler,
            Self::SourceName => &name.source,
            Self::StemOfSymbol => name.assembler.split('.').next().unwrap_or_default(),
        }
    }
}

/// Pairs functions by their names, and gives their indexes in `names`. The new functions come
/// first, in order, and then those that only the old side has.
///
/// `may_be_missing` says whether a side may have a function that is not in its list, as after a
/// failure to read it. The other side's function is then left out, unless its symbol is found.
///
/// ```
/// use rtlssa_diff::{Both, pair_functions};
/// use rtlssa_rtl::FunctionName;
///
/// let old = [FunctionName::new("g", "g"), FunctionName::new("f.isra", "f.isra.0")];
/// let new = [FunctionName::new("f", "f")];
/// let names = Both { old: old.iter().collect(), new: new.iter().collect() };
/// assert_eq!(
///     pair_functions(&names, |_side, _name| false),
///     [Both { old: Some(1), new: Some(0) }, Both { old: Some(0), new: None }]
/// );
/// ```
pub fn pair_functions(
    names: &Both<Vec<&FunctionName>>,
    may_be_missing: impl Fn(Side, &FunctionName) -> bool,
) -> Vec<Both<Option<usize>>> {
    let mut partners = Partners::new();
    for key in [Key::Symbol, Key::SourceName, Key::StemOfSymbol] {
        partners.join_unique(Both::from_fn(|side| {
            // Dumps that were joined together may have a symbol twice.
            let mut counts = FxHashMap::default();
            let mut keyed = Vec::new();
            for (index, &name) in names[side].iter().enumerate() {
                if key == Key::Symbol || !may_be_missing(side.other(), name) {
                    let count = counts.entry(&name.assembler).or_insert(0_usize);
                    *count += 1;
                    keyed.push(((key.of(name), *count), index));
                }
            }
            keyed
        }));
    }

    let mut pairs = Vec::new();
    for (index, name) in names.new.iter().enumerate() {
        let old = partners.of(Side::New, index);
        if old.is_some() || !may_be_missing(Side::Old, name) {
            pairs.push(Both { old, new: Some(index) });
        }
    }
    for (index, name) in names.old.iter().enumerate() {
        if partners.is_free(Side::Old, index) && !may_be_missing(Side::New, name) {
            pairs.push(Both::only(Side::Old, index));
        }
    }
    pairs
}
