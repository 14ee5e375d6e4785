//! The passes that can be named on a command line.

use std::fmt;

use rtlssa_rtl::Function;

use crate::{Context, Totals};

/// What a pass is: it edits a function, and says what it did.
pub type PassFn = fn(&mut Function, &Context<'_>) -> Totals;

bitflags::bitflags! {
    /// What a driver must prepare for a pass. By default a pass needs it all.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Needs: u8 {
        /// It changes insns, so their values must be modelled and there is something to check.
        const INSNS = 1 << 0;
        /// It asks the target about instructions or costs.
        const TARGET = 1 << 1;
        /// It simplifies by the rules.
        const RULES = 1 << 2;
    }
}

/// A pass with its name.
#[derive(Clone, Copy)]
pub struct Pass {
    name: &'static str,
    about: &'static str,
    needs: Needs,
    run: PassFn,
}

impl Pass {
    /// The pass `run`, which `--passes` and the plugin's `passes=` call `name`.
    pub const fn new(name: &'static str, run: PassFn) -> Self {
        Self { name, about: "", needs: Needs::all(), run }
    }

    /// Gives it a line for `--help`.
    #[must_use]
    pub const fn with_about(self, about: &'static str) -> Self {
        Self { about, ..self }
    }

    /// Says that it needs no more than `needs`.
    #[must_use]
    pub const fn with_needs(self, needs: Needs) -> Self {
        Self { needs, ..self }
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its line for `--help`, which may be empty.
    pub fn about(&self) -> &'static str {
        self.about
    }

    /// What it needs.
    pub fn needs(&self) -> Needs {
        self.needs
    }

    pub(crate) fn run(&self, func: &mut Function, context: &Context<'_>) -> Totals {
        (self.run)(func, context)
    }
}

impl fmt::Debug for Pass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pass").field(&self.name).finish()
    }
}

const BUNDLED: [Pass; 11] = [
    Pass::new("fwprop", crate::fwprop)
        .with_about("Propagate copies, constants, addresses and values that are used once"),
    Pass::new("combine", crate::combine).with_about(
        "Fold definitions into their uses, where the machine has an instruction for both",
    ),
    Pass::new("simplify", crate::simplify).with_about(
        "Apply the rules to each insn, looking through the definitions of its registers",
    ),
    Pass::new("dce", crate::dce)
        .with_about("Delete the insns that nothing needs")
        .with_needs(Needs::INSNS),
    Pass::new("ext", crate::ext)
        .with_about("Remove needless sign and zero extensions")
        .with_needs(Needs::INSNS.union(Needs::TARGET)),
    Pass::new("dse", crate::dse).with_about("Forward stores to loads, and delete dead stores"),
    Pass::new("ifcvt", crate::ifcvt)
        .with_about("Replace short branches with conditional moves or arithmetic")
        .with_needs(Needs::INSNS.union(Needs::TARGET)),
    Pass::new("licm", crate::licm)
        .with_about("Hoist what does not change out of loops")
        .with_needs(Needs::INSNS.union(Needs::TARGET)),
    Pass::new("unroll", crate::unroll)
        .with_about("Unroll counted loops, and peel short ones completely")
        .with_needs(Needs::INSNS.union(Needs::TARGET)),
    Pass::new("pair", crate::pair)
        .with_about("Join neighbouring loads, or stores, into one instruction")
        .with_needs(Needs::INSNS.union(Needs::TARGET)),
    Pass::new("predict", predict)
        .with_about("Guess branch probabilities and counts, unless the profile is a measured one")
        .with_needs(Needs::empty()),
];

fn predict(func: &mut Function, _: &Context<'_>) -> Totals {
    crate::predict(func);
    Totals::default()
}

/// The bundled passes and your own, by name. The tool and the plugin both take one.
///
/// ```
/// use rtlssa_passes::{Context, Pass, Registry, Totals};
/// use rtlssa_rtl::Function;
///
/// fn mine(func: &mut Function, context: &Context<'_>) -> Totals {
///     context.run("mine", func, |_editor, _log| {})
/// }
///
/// let registry = Registry::new().with(Pass::new("mine", mine));
/// assert_eq!(registry.find_all("mine,dce")?.len(), 2);
/// # Ok::<(), rtlssa_passes::UnknownPass>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Registry {
    added: Vec<Pass>,
}

impl Registry {
    /// Just the bundled passes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `pass`, in place of any other of its name.
    #[must_use]
    pub fn with(mut self, pass: Pass) -> Self {
        self.added.retain(|other| other.name != pass.name);
        self.added.push(pass);
        self
    }

    /// The passes that were added, in order.
    pub fn added(&self) -> &[Pass] {
        &self.added
    }

    /// The passes that were added, and then the bundled ones.
    pub fn iter(&self) -> impl Iterator<Item = Pass> {
        let is_replaced = |pass: &Pass| self.added.iter().any(|added| added.name == pass.name);
        let bundled = BUNDLED.into_iter().filter(move |pass| !is_replaced(pass));
        self.added.iter().copied().chain(bundled)
    }

    /// The pass called `name`.
    pub fn find(&self, name: &str) -> Result<Pass, UnknownPass> {
        self.iter().find(|pass| pass.name == name).ok_or_else(|| UnknownPass {
            name: name.into(),
            known: self.iter().map(|pass| pass.name).collect(),
        })
    }

    /// The passes of a list such as `fwprop,combine,dce`.
    pub fn find_all(&self, names: &str) -> Result<Vec<Pass>, UnknownPass> {
        names.split(',').map(|name| self.find(name)).collect()
    }
}

/// A name that a [`Registry`] does not have.
#[derive(Clone, Debug, thiserror::Error)]
#[error("there is no pass `{name}`; there are {}", known.join(", "))]
pub struct UnknownPass {
    name: String,
    known: Vec<&'static str>,
}
