//! Chains of recurrences, and the expressions around them.
//!
//! All arithmetic wraps at the width of the value, as RTL's does. Expressions are interned in a
//! normal form, so equal ids mean equal values; different ids may still have equal values.

mod arithmetic;
mod evaluate;
mod iterate;
mod operation;
mod width;

use std::ops::Index;
use std::sync::Arc;

use rtlssa_cfg::{IdMap, define_id};
use rtlssa_rtl::Code;
use rtlssa_ssa::DefId;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

pub use self::evaluate::Environment;
pub use self::width::Width;
use crate::{LoopId, LoopTree};

define_id! {
    /// An expression in a [`Chrecs`].
    pub struct Chrec = "chrec"
}

/// A loop with its depth. Scopes that meet in one expression are nested, and sort outermost first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Scope {
    depth: u32,
    id: LoopId,
}

impl Scope {
    /// Outside all loops.
    pub const ROOT: Self = Self { depth: 0, id: LoopId::ROOT };

    /// The scope of the loop `id`.
    pub fn of(loops: &LoopTree, id: LoopId) -> Self {
        Self { depth: loops[id].depth() as u32, id }
    }

    /// The loop.
    pub fn id(self) -> LoopId {
        self.id
    }
}

/// How a value is widened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extension {
    /// With zeros.
    Zero,
    /// With copies of its top bit.
    Sign,
    /// With bits that nothing may depend on: a paradoxical `subreg`.
    Undefined,
}

/// The outermost part of an expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Node {
    /// A number, with zeros above its width.
    Const(u128),
    /// The low bits of the value that a definition gave last. It changes in the scope: its own
    /// loop, or one around that if it is seen from outside.
    Value(DefId, Scope),
    /// The value of a header's phi when its loop was entered. The scope is the loop around that.
    Initial(DefId, Scope),
    /// The address of a symbol.
    Symbol(Arc<str>),
    /// What is in memory at an address, in one state of it. Constant memory has no state.
    Load(Option<(DefId, Scope)>, Chrec),
    /// A constant plus multiples of expressions that are not sums.
    Sum(u128, Arc<[(Chrec, u128)]>),
    /// A product of expressions, none of them constant.
    Product(Arc<[Chrec]>),
    /// `{base, +, step}`: the base in the first iteration, and the step more after each. The base
    /// does not change in the loop; the step does not, or is such a recurrence too.
    Rec {
        /// The loop.
        scope: Scope,
        /// The value in its first iteration.
        base: Chrec,
        /// What each iteration adds.
        step: Chrec,
    },
    /// A value that follows an expression only from the second iteration on.
    Peeled {
        /// The loop.
        scope: Scope,
        /// The value in its first iteration.
        first: Chrec,
        /// The value in the others.
        later: Chrec,
    },
    /// A narrower value, widened.
    Extend(Extension, Chrec),
    /// The low bits of a wider value.
    Truncate(Chrec),
    /// Any other operation of RTL. A comparison gives 0 or 1.
    Op(Code, Arc<[Chrec]>),
}

impl Node {
    /// The expressions directly inside.
    pub fn parts(&self) -> impl Iterator<Item = Chrec> + use<> {
        let parts: SmallVec<[Chrec; 4]> = match self {
            Self::Const(_) | Self::Value(..) | Self::Initial(..) | Self::Symbol(_) => smallvec![],
            Self::Load(_, part) | Self::Extend(_, part) | Self::Truncate(part) => smallvec![*part],
            Self::Sum(_, terms) => terms.iter().map(|&(term, _)| term).collect(),
            Self::Product(parts) | Self::Op(_, parts) => SmallVec::from_slice(parts),
            Self::Rec { base: a, step: b, .. } | Self::Peeled { first: a, later: b, .. } => {
                smallvec![*a, *b]
            }
        };
        parts.into_iter()
    }

    fn own_scope(&self) -> Scope {
        match *self {
            Self::Value(_, scope)
            | Self::Initial(_, scope)
            | Self::Load(Some((_, scope)), _)
            | Self::Rec { scope, .. }
            | Self::Peeled { scope, .. } => scope,
            _ => Scope::ROOT,
        }
    }
}

#[derive(Clone, Debug)]
struct Data {
    node: Node,
    width: Width,
    scope: Scope,
    size: u32,
}

/// A pool of expressions. Indexing it with a [`Chrec`] gives the [`Node`].
///
/// The operands of an operation must have one width, unless it says otherwise; it panics if they
/// do not.
///
/// ```
/// use rtlssa_loops::{Chrecs, Width};
///
/// let mut pool = Chrecs::default();
/// let (x, big) = (pool.symbol(Width::BYTE, "x"), pool.constant(Width::BYTE, 200));
/// let sum = pool.add(x, big);
/// let twice = pool.add(sum, sum);
/// let doubled = pool.scale(x, 2);
/// let rest = pool.sub(twice, doubled);
/// assert_eq!(pool.as_const(rest), Some(400 % 256));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Chrecs {
    data: IdMap<Chrec, Data>,
    ids: FxHashMap<(Node, Width), Chrec>,
}

impl Chrecs {
    fn intern(&mut self, width: Width, node: Node) -> Chrec {
        let data = &mut self.data;
        *self.ids.entry((node, width)).or_insert_with_key(|(node, _)| {
            let scope =
                node.parts().map(|part| data[part].scope).fold(node.own_scope(), Scope::max);
            let size = node.parts().map(|part| data[part].size).fold(1, u32::saturating_add);
            data.push(Data { node: node.clone(), width, scope, size })
        })
    }

    /// How many bits it has.
    pub fn width(&self, chrec: Chrec) -> Width {
        self.data[chrec].width
    }

    /// The innermost loop in which it changes.
    pub fn scope(&self, chrec: Chrec) -> Scope {
        self.data[chrec].scope
    }

    /// How many parts it has when it is written out.
    pub fn size(&self, chrec: Chrec) -> u32 {
        self.data[chrec].size
    }

    /// Whether it is the same in all iterations of `scope`, which is around the place it is used.
    pub fn is_invariant(&self, chrec: Chrec, scope: Scope) -> bool {
        self.scope(chrec).depth < scope.depth
    }

    /// It and each distinct expression inside it.
    pub fn walk(&self, chrec: Chrec) -> impl Iterator<Item = Chrec> {
        let mut todo = vec![chrec];
        let mut seen = FxHashSet::default();
        std::iter::from_fn(move || {
            let next = todo.pop()?;
            for part in self[next].parts() {
                if seen.insert(part) {
                    todo.push(part);
                }
            }
            Some(next)
        })
    }

    /// The low bits of `value`.
    pub fn constant(&mut self, width: Width, value: i128) -> Chrec {
        self.intern(width, Node::Const(width.cut(value as u128)))
    }

    /// Its value as an unsigned number, if it is a constant.
    pub fn as_const(&self, chrec: Chrec) -> Option<u128> {
        if let Node::Const(value) = self[chrec] { Some(value) } else { None }
    }

    /// The same as a signed number.
    pub fn as_signed(&self, chrec: Chrec) -> Option<i128> {
        Some(self.width(chrec).signed(self.as_const(chrec)?))
    }

    /// A [`Node::Symbol`].
    pub fn symbol(&mut self, width: Width, name: &str) -> Chrec {
        self.intern(width, Node::Symbol(name.into()))
    }

    /// A [`Node::Value`].
    pub fn value(&mut self, width: Width, def: DefId, scope: Scope) -> Chrec {
        self.intern(width, Node::Value(def, scope))
    }

    pub(crate) fn initial(&mut self, width: Width, phi: DefId, scope: Scope) -> Chrec {
        self.intern(width, Node::Initial(phi, scope))
    }

    /// A [`Node::Load`].
    pub fn load(&mut self, width: Width, state: Option<(DefId, Scope)>, address: Chrec) -> Chrec {
        self.intern(width, Node::Load(state, address))
    }

    /// `chrec` with `replace`'s answer in place of each part that it has one for, in normal form
    /// again. It does not look inside what is replaced.
    pub fn rewrite(
        &mut self,
        chrec: Chrec,
        replace: &mut impl FnMut(&mut Self, Chrec) -> Option<Chrec>,
    ) -> Chrec {
        if let Some(new) = replace(self, chrec) {
            return new;
        }
        let parts: SmallVec<[_; 4]> =
            self[chrec].parts().map(|part| self.rewrite(part, replace)).collect();
        self.with_parts(chrec, &parts)
    }

    /// `chrec` with other [parts](Node::parts) of the same widths.
    pub fn with_parts(&mut self, chrec: Chrec, parts: &[Chrec]) -> Chrec {
        if self[chrec].parts().eq(parts.iter().copied()) {
            return chrec;
        }
        let width = self.width(chrec);
        match self[chrec].clone() {
            Node::Const(_) | Node::Value(..) | Node::Initial(..) | Node::Symbol(_) => chrec,
            Node::Load(state, _) => self.load(width, state, parts[0]),
            Node::Sum(constant, terms) => {
                let factors = terms.iter().map(|&(_, factor)| factor);
                self.sum(width, constant, parts.iter().copied().zip(factors))
            }
            Node::Product(_) => {
                parts[1..].iter().fold(parts[0], |product, &factor| self.mul(product, factor))
            }
            Node::Rec { scope, .. } => self.rec(scope, parts[0], parts[1]),
            Node::Peeled { scope, .. } => self.peeled(scope, parts[0], parts[1]),
            Node::Extend(extension, _) => self.extend(extension, parts[0], width),
            Node::Truncate(_) => self.truncate(parts[0], width),
            Node::Op(code, _) => self.op(code, width, parts),
        }
    }
}

impl Index<Chrec> for Chrecs {
    type Output = Node;

    fn index(&self, chrec: Chrec) -> &Node {
        &self.data[chrec].node
    }
}
