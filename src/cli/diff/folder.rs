//! The RTL dumps in a folder, by translation unit and in the order of the passes.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::cli::diagnostics::Diagnostics;
use crate::cli::input::{self, Input};
use crate::diff::GccPass;

/// GCC starts with these at every level of optimisation.
const FIRST_PASSES: [&str; 3] = ["expand", "vregs", "into_cfglayout"];

pub(super) struct DumpFile {
    pub(super) pass: GccPass,
    pub(super) input: Arc<Input>,
}

pub(super) struct Unit {
    /// What the names of its dumps start with, such as `lvm.c`.
    pub(super) name: String,
    /// Never empty.
    pub(super) dumps: Vec<DumpFile>,
}

impl Unit {
    pub(super) fn dump(&self, pass: &str) -> Option<&Arc<Input>> {
        self.dumps.iter().find(|dump| dump.pass.name == pass).map(|dump| &dump.input)
    }

    /// Whether it looks like the work of `-fdump-rtl-all`, rather than of a few single options.
    pub(super) fn has_every_pass(&self) -> bool {
        FIRST_PASSES.into_iter().all(|pass| self.dump(pass).is_some())
    }
}

/// Files that GCC did not name as RTL dumps are passed over.
pub(super) fn units(folder: &Path, diagnostics: &Diagnostics) -> Result<Vec<Unit>> {
    let units = group(input::list(&[folder.into()], diagnostics));
    ensure!(
        !units.is_empty(),
        "{}: the folder holds no RTL dump with a name such as x.c.260r.cse1; GCC writes them with \
         -fdump-rtl-all-blocks-details",
        folder.display()
    );
    Ok(units)
}

/// The same for the temporary `folder` that `source` was compiled into.
pub(super) fn units_of_source(
    source: &Path,
    folder: &Path,
    diagnostics: &Diagnostics,
) -> Result<Vec<Unit>> {
    let name = source.display();
    let files = input::list(&[folder.into()], diagnostics);
    let mut units = group(files.iter().filter_map(|file| file.as_dump_of(source)).collect());
    ensure!(
        units.iter().any(|unit| unit.dump(FIRST_PASSES[0]).is_some()),
        "{name}: the compiler made RTL of no function; the source may have none, or an option \
         such as -flto may put that off"
    );
    for unit in &mut units {
        unit.name = name.to_string();
    }
    Ok(units)
}

fn group(files: Vec<Arc<Input>>) -> Vec<Unit> {
    let mut units = BTreeMap::<String, Vec<_>>::new();
    for file in &files {
        if let Some(name) = file.dump_name()
            && name.is_rtl
        {
            let pass = GccPass { number: name.number, name: name.pass.into() };
            units.entry(name.unit.into()).or_default().push(DumpFile { pass, input: file.clone() });
        }
    }
    for dumps in units.values_mut() {
        dumps.sort_by(|a, b| a.pass.cmp(&b.pass));
    }
    units.into_iter().map(|(name, dumps)| Unit { name, dumps }).collect()
}
