//! Learning what a dump does not show: which names are aliases, and whether pointers wrap.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::cli::args::Args;
use crate::cli::compiler_facts::{ASSEMBLY, TREE_DUMP};
use crate::rtl::Unit;

/// The unit that was compiled into `folder`. What the compiler has not written stays unknown.
pub(crate) fn of_compilation(folder: &Path) -> Arc<Unit> {
    let unit = read(&folder.join(ASSEMBLY)).map(|text| Unit::from_assembly(&text));
    let trees = read(&folder.join(TREE_DUMP)).unwrap_or_default();
    Arc::new(unit.unwrap_or_default().with_attributes(&trees))
}

/// The unit of the inputs that are dumps, from `--data` and the options after `--`. `names`
/// are the units that the names of their files speak of.
pub(crate) fn of_dumps(args: &Args, names: &BTreeSet<&str>) -> Result<Arc<Unit>> {
    let mut unit = Unit::default();
    if let Some(path) = &args.data {
        ensure!(names.len() <= 1, "--data is for one compilation, and the dumps are of several");
        let text = read(path)?;
        let has_directive = text.lines().any(|line| line.trim_start().starts_with('.'));
        ensure!(has_directive, "{}: this is not an assembly file", path.display());
        unit = Unit::from_assembly(&text);
    }
    let options = args.compiler.options.join(" ".as_ref());
    Ok(Arc::new(unit.with_options(&options.to_string_lossy())))
}

fn read(path: &Path) -> Result<String> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
