//! Learning what a dump does not show: which names are aliases, and whether pointers wrap.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::cli::args::Args;
use crate::cli::compiler_facts::Products;
use crate::rtl::Unit;

/// The unit of a source that was compiled. What the compiler has not written stays unknown.
pub(crate) fn of_compilation(products: &Products) -> Arc<Unit> {
    let mut unit = Unit::default();
    if !products.assembly.is_empty() {
        unit = Unit::from_assembly(&products.assembly);
    }
    Arc::new(unit.with_attributes(&products.trees))
}

/// The unit of the inputs that are dumps, from `--data` and the options after `--`. `names`
/// are the units that the names of their files speak of.
pub(crate) fn of_dumps(args: &Args, names: &BTreeSet<&str>) -> Result<Arc<Unit>> {
    let mut unit = Unit::default();
    if let Some(path) = &args.data {
        ensure!(names.len() <= 1, "--data is for one compilation, and the dumps are of several");
        unit = Unit::from_assembly(&read_assembly(path)?);
    }
    let options = args.compiler.options.join(" ".as_ref());
    Ok(Arc::new(unit.with_options(&options.to_string_lossy())))
}

/// The text of the file that `--data` names.
pub(crate) fn read_assembly(path: &Path) -> Result<String> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    let has_directive = text.lines().any(|line| line.trim_start().starts_with('.'));
    ensure!(has_directive, "{}: this is not an assembly file", path.display());
    Ok(text)
}
