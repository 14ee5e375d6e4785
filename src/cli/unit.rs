//! Learning what a dump does not show: which names are aliases, and whether pointers wrap.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::cli::args::Args;
use crate::cli::compiler_facts::{ASSEMBLY, TREE_DUMP};
use crate::rtl::Unit;

/// The options that a [`Unit`] heeds, as the `optimize` attribute spells them.
const OPTIONS: [&str; 2] = ["wrapv-pointer", "no-strict-overflow"];

/// The unit that was compiled into `folder`. What the compiler has not written stays unknown.
pub(crate) fn of_compilation(folder: &Path) -> Arc<Unit> {
    let unit = read(&folder.join(ASSEMBLY)).map(|text| Unit::from_assembly(&text));
    let mut unit = unit.unwrap_or_default();
    // An option for one function is taken for all, which errs on the safe side.
    let trees = read(&folder.join(TREE_DUMP)).unwrap_or_default();
    for attributes in trees.lines().filter(|line| line.starts_with("__attribute__")) {
        for option in OPTIONS.iter().filter(|&option| attributes.contains(option)) {
            unit = unit.with_options(&format!("-f{option}"));
        }
    }
    Arc::new(unit)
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
