//! Which object a reference is in, and which objects are apart.

use std::sync::Arc;

use rtlssa_cfg::BlockId;
use rtlssa_rtl::{Aliasing, Code, Expr, Function, Machine, RtxFlags, SymbolFlags};
use rtlssa_ssa::DefInfo;

use super::footprint::Footprint;
use crate::scev::{Symbols, VIRTUAL_FRAME};
use crate::{Chrec, Node, Scev};

/// The object that a reference is in.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Base {
    /// A variable, by its assembler name.
    Symbol(Arc<str>),
    /// One of the variables that share a section anchor.
    Anchor {
        /// The name of the anchor.
        anchor: Arc<str>,
        /// The name of the variable in the source, if the `mem` gives it.
        variable: Option<Arc<str>>,
    },
    /// The function's local variables, before registers are allocated.
    Frame,
    /// Any part of the stack: the function's frame or its arguments.
    Stack,
    /// Whatever an argument points to. That was there before the call, so it is not the frame.
    Argument,
    /// Whatever a pointer points to.
    Unknown,
}

impl Symbols {
    pub(super) fn base(&self, scev: &Scev<'_>, mem: Expr<'_>, at: &Footprint) -> Base {
        // Optimisers reach one object from the address of another by adding their difference, so
        // whatever is added must be too narrow for that, or one scaled index.
        let pool = scev.chrecs();
        let is_narrow = |chrec: Chrec| match pool[chrec] {
            Node::Extend(_, part) => pool.width(part).bits() * 2 <= at.width.bits(),
            _ => false,
        };
        let wide = at.address.others.iter().filter(|&&(term, _)| !is_narrow(term));
        let (roots, indexes): (Vec<_>, Vec<_>) = wide.partition(|&&(_, factor)| factor == 1);
        // Shifting right and back is how a pointer is aligned.
        let may_point = |chrec: Chrec| {
            matches!(
                pool[chrec],
                Node::Symbol(_) | Node::Op(Code::Lshiftrt | Code::Ashiftrt | Code::Udiv, _)
            )
        };
        let root = match (&roots[..], &indexes[..]) {
            ([(root, _)], []) => *root,
            ([(root, _)], [(index, scale)]) if *scale != -1 && !may_point(*index) => *root,
            _ => return Base::Unknown,
        };
        match pool[root] {
            Node::Symbol(ref name) if **name == *VIRTUAL_FRAME => Base::Frame,
            Node::Symbol(ref name) => {
                let symbol = self.get(scev.func(), name).and_then(Expr::as_symbol);
                if !symbol.is_some_and(|symbol| symbol.flags.contains(SymbolFlags::ANCHOR)) {
                    return Base::Symbol(name.clone());
                }
                let variable = variable_of(mem).map(Arc::from);
                Base::Anchor { anchor: name.clone(), variable }
            }
            Node::Value(def, _) => base_in(scev.func().machine(), scev.ssa().def(def)),
            _ => Base::Unknown,
        }
    }

    pub(super) fn are_apart(&self, func: &Function, a: &Base, b: &Base, rules: Aliasing) -> bool {
        use Base::*;
        match (a, b) {
            (Frame, Argument) | (Argument, Frame) => true,
            (Unknown | Argument, _) | (_, Unknown | Argument) => false,
            (Frame | Stack, Frame | Stack) => false,
            (Frame | Stack, _) | (_, Frame | Stack) => true,
            // GCC reaches no alias through an anchor.
            (Anchor { variable: Some(a), .. }, Anchor { variable: Some(b), .. }) if a != b => true,
            (Anchor { variable, .. }, Symbol(name)) | (Symbol(name), Anchor { variable, .. })
                if self
                    .get(func, name)
                    .is_some_and(|symbol| is_other_than(symbol, variable.as_deref())) =>
            {
                true
            }
            (Anchor { anchor: a, .. } | Symbol(a), Anchor { anchor: b, .. } | Symbol(b)) => {
                let symbols = self.get(func, a).zip(self.get(func, b));
                symbols.is_some_and(|(a, b)| rules.are_distinct_symbols(a, b))
            }
        }
    }
}

/// Whether the symbol `address` is in a block, and is not the `variable` that an anchor reaches.
fn is_other_than(address: Expr<'_>, variable: Option<&str>) -> bool {
    let Some(symbol) = address.as_symbol() else { return false };
    let is_weak = address.flags().contains(RtxFlags::RETURN_VAL);
    let is_original = symbol.flags.contains(SymbolFlags::HAS_BLOCK_INFO)
        && !symbol.flags.contains(SymbolFlags::EXTERNAL);
    if is_weak || !is_original {
        return false;
    }
    // No anchor reaches what another module may replace.
    if !symbol.flags.contains(SymbolFlags::LOCAL) {
        return true;
    }
    let own = symbol.decl.and_then(|decl| decl.strip_prefix("var_decl # ")?.split('.').next());
    // With `-uid`, a `mem` has `aD.123` for `a`.
    own.zip(variable)
        .is_some_and(|(own, other)| other != own && other.strip_suffix('D') != Some(own))
}

/// What the value of a register points into.
fn base_in(machine: &Machine, def: DefInfo<'_>) -> Base {
    let Some(reg) = def.resource().as_reg() else { return Base::Unknown };
    if machine.frame_pointer == Some(reg) {
        Base::Frame
    } else if [machine.stack_pointer, machine.arg_pointer].contains(&Some(reg)) {
        Base::Stack
    } else if def.bb().id() == BlockId::ENTRY && machine.int_args.contains(&reg) {
        Base::Argument
    } else {
        Base::Unknown
    }
}

/// The `a` of a `mem` that GCC describes as `a`, `a[i]` or `a.x`.
fn variable_of(mem: Expr<'_>) -> Option<&str> {
    let source = mem.pool().text(mem.mem_attrs()?.source?);
    let name = source.split(['[', '.']).next()?;
    let is_identifier = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if !is_identifier || ["", "MEM"].contains(&name) || source.contains("->") {
        return None;
    }
    Some(name)
}
