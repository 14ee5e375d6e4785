//! The RTL dumps of one translation unit, in the order of the passes: from a folder or a source.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::cli::args::{ChosenTarget, CompilerArgs};
use crate::cli::compile;
use crate::cli::compiler_facts::{CompilerFacts, Products};
use crate::cli::diagnostics::Diagnostics;
use crate::cli::input::{self, Input};
use crate::diff::GccPass;

/// GCC starts with these at every level of optimisation.
const FIRST_PASSES: [&str; 3] = ["expand", "vregs", "into_cfglayout"];

pub(crate) struct DumpFile {
    pub(crate) pass: GccPass,
    pub(crate) input: Arc<Input>,
}

pub(crate) struct Compilation {
    /// What the names of its dumps start with, such as `lvm.c`, or the path of its source.
    pub(crate) name: String,
    /// Never empty.
    pub(crate) dumps: Vec<DumpFile>,
    /// What else the compiler wrote, if we ran it.
    pub(crate) products: Option<Arc<Products>>,
}

impl Compilation {
    /// Files that GCC did not name as RTL dumps are passed over.
    pub(crate) fn all_in(folder: &Path, diagnostics: &Diagnostics) -> Result<Vec<Self>> {
        let mut units = BTreeMap::<String, Vec<_>>::new();
        for file in input::list(&[folder.into()], diagnostics) {
            if let Some(name) = file.dump_name()
                && name.is_rtl
            {
                let dump = DumpFile { pass: name.gcc_pass(), input: file.clone() };
                units.entry(name.unit.into()).or_default().push(dump);
            }
        }
        ensure!(
            !units.is_empty(),
            "{}: the folder holds no RTL dump with a name such as x.c.260r.cse1; GCC writes them \
             with -fdump-rtl-all-blocks-details",
            folder.display()
        );
        for dumps in units.values_mut() {
            dumps.sort_by(|a, b| a.pass.cmp(&b.pass));
        }
        Ok(units.into_iter().map(|(name, dumps)| Self { name, dumps, products: None }).collect())
    }

    /// Compiles `source`. Its dumps last as long as any of their inputs.
    pub(crate) fn of_source(
        source: &Path,
        target: Option<&ChosenTarget>,
        compiler: &CompilerArgs,
        diagnostics: &Diagnostics,
    ) -> Result<Self> {
        let name = source.display().to_string();
        let spool = compile::all_dumps(source, compiler, diagnostics).context(name.clone())?;
        ensure!(
            spool.passes().any(|pass| pass.name == FIRST_PASSES[0]),
            "{name}: the compiler made RTL of no function; the source may have none, or an option \
             such as -flto may put that off"
        );
        let products = Products::read(spool.folder());
        let mut facts = CompilerFacts::read(spool.folder(), &products, compiler);
        facts.settle(target, compiler, diagnostics).context(name.clone())?;

        let (spool, facts) = (Arc::new(spool), Arc::new(facts));
        let dump = |pass: &GccPass| DumpFile {
            pass: pass.clone(),
            input: Input::spooled(source, spool.dump(pass), facts.clone()),
        };
        let dumps = spool.passes().map(dump).collect();
        Ok(Self { name, dumps, products: Some(Arc::new(products)) })
    }

    pub(crate) fn dump(&self, pass: &str) -> Option<&Arc<Input>> {
        self.dumps.iter().find(|dump| dump.pass.name == pass).map(|dump| &dump.input)
    }

    /// Whether it looks like the work of `-fdump-rtl-all`, rather than of a few single options.
    pub(crate) fn has_every_pass(&self) -> bool {
        FIRST_PASSES.into_iter().all(|pass| self.dump(pass).is_some())
    }

    pub(crate) fn warn_of_absent_passes(&self, diagnostics: &Diagnostics) {
        if !self.has_every_pass() {
            diagnostics.warning(format_args!(
                "{}: some passes have no dump, and their changes count for the next that has one; \
                 -fdump-rtl-all writes them all",
                self.name
            ));
        }
    }
}
