//! Whether two symbols can be names of one object.

use super::Aliasing;
use super::address::assembler_name;
use crate::unit::{Meaning, is_name};
use crate::{Expr, RtxFlags, SymbolFlags};

/// What a symbol names.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// An object of another file. As in GCC, two such names are two objects.
    Imported,
    /// An object that no other name in the source can stand for: a function's static variable.
    Private,
    /// An object that is defined under this name. An alias may stand for it too.
    Original,
    /// Any object of this file, as after `extern int b __attribute__ ((alias ("a")))`.
    PossibleAlias,
    /// The objects that lie around a section anchor.
    Anchor,
}

struct Object<'a> {
    name: &'a str,
    kind: Kind,
    may_be_anchored: bool,
}

impl Aliasing {
    /// Whether the `symbol_ref`s `a` and `b` are sure to name different objects.
    #[doc(alias = "compare_base_symbol_refs")]
    pub fn are_distinct_symbols(self, a: Expr<'_>, b: Expr<'_>) -> bool {
        use Kind::*;
        let (Some(a), Some(b)) = (self.object(a), self.object(b)) else { return false };
        match (a.kind, b.kind) {
            _ if a.name == b.name => false,
            (Imported, _) | (_, Imported) => true,
            (Anchor, _) | (_, Anchor) => !(a.may_be_anchored && b.may_be_anchored),
            (Private, _) | (_, Private) | (Original, Original) => true,
            (PossibleAlias, _) | (_, PossibleAlias) => false,
        }
    }

    /// `None` if it can be anything.
    fn object(self, reference: Expr<'_>) -> Option<Object<'_>> {
        let symbol = reference.as_symbol()?;
        let name = assembler_name(symbol).trim_end_matches(".localalias");
        if symbol.flags.contains(SymbolFlags::ANCHOR) {
            return Some(Object { name, kind: Kind::Anchor, may_be_anchored: true });
        }
        // The linker can bind a weak name to any object, and an asm label can be an expression.
        if reference.flags().contains(RtxFlags::RETURN_VAL) || !is_name(name) {
            return None;
        }
        let is_external = symbol.flags.contains(SymbolFlags::EXTERNAL);
        let is_in_block = symbol.flags.contains(SymbolFlags::HAS_BLOCK_INFO);
        let meaning = reference.pool().unit().meaning_of(name);
        let kind = match meaning {
            Some(Meaning::Computed) => return None,
            Some(Meaning::Defined(original)) => {
                // The flags of another name do not tell where the object is.
                let may_be_anchored = is_in_block || is_external || original != name;
                return Some(Object { name: original, kind: Kind::Original, may_be_anchored });
            }
            Some(Meaning::Undefined(original)) if is_external || original != name => {
                return Some(Object {
                    name: original,
                    kind: Kind::Imported,
                    may_be_anchored: false,
                });
            }
            // `extern int b asm ("a")` is external even if this file defines `a`.
            _ if is_external && symbol.name.starts_with('*') => Kind::PossibleAlias,
            _ if is_external => Kind::Imported,
            _ if is_numbered(symbol.name) => Kind::Private,
            // GCC puts no alias in a block.
            _ if is_in_block || self.trusts_names => Kind::Original,
            _ => Kind::PossibleAlias,
        };
        Some(Object { name, kind, may_be_anchored: is_in_block || kind == Kind::PossibleAlias })
    }
}

/// Whether it is a name such as `count.0`, which GCC makes up for a function's static variable.
fn is_numbered(name: &str) -> bool {
    let Some((stem, number)) = name.split_once('.') else { return false };
    !stem.starts_with('*') && number.parse::<u32>().is_ok()
}
