//! Which object a reference is in, and which objects are apart.

use std::sync::Arc;

use rtlssa_rtl::{Aliasing, Expr, ExprId, ExprPool, Mode, SymbolFlags};
use rustc_hash::FxHashMap;

use super::footprint::Footprint;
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
    /// The function's frame or its arguments.
    Stack,
    /// Whatever a pointer points to.
    Unknown,
}

/// The first byte of each symbol of a function, as a `mem` that [`Aliasing`] can judge.
#[derive(Default)]
pub(crate) struct Symbols {
    pool: ExprPool,
    first_bytes: FxHashMap<Arc<str>, ExprId>,
}

impl Symbols {
    pub(super) fn of(scev: &Scev<'_>) -> Self {
        let mut symbols = Self::default();
        let insns = scev.ssa().nondebug_insns().filter_map(|insn| insn.rtl());
        for part in insns.flat_map(|insn| scev.func().insn(insn).pattern().walk()) {
            if let Some(new) = part.as_symbol().filter(|it| symbols.first_byte(it.name).is_none()) {
                let address = symbols.pool.import(part);
                symbols.first_bytes.insert(new.name.into(), symbols.pool.mem(Mode::QI, address));
            }
        }
        symbols
    }

    fn first_byte(&self, name: &str) -> Option<Expr<'_>> {
        self.first_bytes.get(name).map(|&mem| self.pool.get(mem))
    }

    pub(super) fn base(&self, scev: &Scev<'_>, mem: Expr<'_>, at: &Footprint) -> Base {
        // Optimisers reach one object from the address of another by adding their difference, so
        // whatever is added must be too narrow for that, or one scaled index.
        let pool = scev.chrecs();
        let is_narrow = |chrec: Chrec| match pool[chrec] {
            Node::Extend(_, part) => pool.width(part).bits() * 2 <= at.width.bits(),
            _ => false,
        };
        let wide = at.address.others.iter().filter(|term| !is_narrow(term.0));
        let (roots, indexes): (Vec<_>, Vec<_>) = wide.partition(|term| term.1 == 1);
        let is_symbol = |chrec: Chrec| matches!(pool[chrec], Node::Symbol(_));
        let root = match (&roots[..], &indexes[..]) {
            ([(root, _)], []) => *root,
            ([(root, _)], [(index, scale)]) if *scale != -1 && !is_symbol(*index) => *root,
            _ => return Base::Unknown,
        };
        match pool[root] {
            Node::Symbol(ref name) => {
                let symbol = self.first_byte(name).and_then(|mem| mem.operand(0).as_symbol());
                if !symbol.is_some_and(|symbol| symbol.flags.contains(SymbolFlags::ANCHOR)) {
                    return Base::Symbol(name.clone());
                }
                let variable = variable_of(mem).map(Arc::from);
                Base::Anchor { anchor: name.clone(), variable }
            }
            Node::Value(def, _) => {
                let machine = scev.func().machine();
                let pointers = [machine.stack_pointer, machine.frame_pointer, machine.arg_pointer];
                let reg = scev.ssa().def(def).resource().as_reg();
                if reg.is_some() && pointers.contains(&reg) { Base::Stack } else { Base::Unknown }
            }
            _ => Base::Unknown,
        }
    }

    pub(super) fn are_apart(&self, a: &Base, b: &Base, trusts_names: bool) -> bool {
        use Base::*;
        match (a, b) {
            (Unknown, _) | (_, Unknown) | (Stack, Stack) => false,
            (Stack, _) | (_, Stack) => true,
            (Anchor { variable: Some(a), .. }, Anchor { variable: Some(b), .. })
                if trusts_names && a != b =>
            {
                true
            }
            (Anchor { anchor: a, .. } | Symbol(a), Anchor { anchor: b, .. } | Symbol(b)) => {
                let rules = Aliasing::default();
                let rules = if trusts_names { rules.with_distinct_definitions() } else { rules };
                let bytes = self.first_byte(a).zip(self.first_byte(b));
                a != b && bytes.is_some_and(|(a, b)| !rules.may_alias(a, b, |_| true))
            }
        }
    }
}

/// The `a` of a `mem` that GCC describes as `a`, `a[i]` or `a.x`.
fn variable_of(mem: Expr<'_>) -> Option<&str> {
    let source = mem.pool().text(mem.mem_attrs()?.source?);
    let name = source.split(['[', '.']).next()?;
    let is_identifier = name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_');
    (is_identifier && !["", "MEM"].contains(&name) && !source.contains("->")).then_some(name)
}
