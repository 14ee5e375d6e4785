//! `--target NAME|FILE`.

use std::ffi::OsStr;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;

use crate::rtl::{Arch, Machine, decode_text};
use crate::views::escape::Escaped;

/// A hundred times the largest that is bundled.
const MAX_FILE_BYTES: usize = 4 << 20;

/// The machine that the user has named.
#[derive(Clone, Debug)]
pub(crate) struct ChosenTarget {
    /// A bundled one stands for all its releases, and has its `arch`.
    pub(crate) machine: Arc<Machine>,
    pub(crate) file: Option<PathBuf>,
}

#[derive(Clone)]
pub(crate) struct TargetParser;

impl TypedValueParser for TargetParser {
    type Value = ChosenTarget;

    /// A file that is wrong gives an error of the kind `Io`, as that is no wrong usage.
    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<ChosenTarget, clap::Error> {
        if let Some(arch) = value.to_str().and_then(Arch::from_name) {
            return Ok(ChosenTarget { machine: arch.machine(), file: None });
        }
        let path = Path::new(value);
        let is_bare_word = path.extension().is_none() && path.components().count() <= 1;
        if is_bare_word && !path.exists() {
            // This fails, and suggests the nearest name.
            names().parse_ref(command, arg, value)?;
        }
        match read(path) {
            Ok(machine) => Ok(ChosenTarget { machine: Arc::new(machine), file: Some(path.into()) }),
            Err(error) => {
                let message = format!("{}\n", Escaped(format_args!("{error:#}")));
                Err(clap::Error::raw(ErrorKind::Io, message))
            }
        }
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Arch::ALL.iter().map(|arch| PossibleValue::new(arch.name()))))
    }
}

fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(Arch::ALL.iter().map(|arch| arch.name()))
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    let text = File::open(path).and_then(|file| decode_text(file, MAX_FILE_BYTES));
    let text = text.with_context(|| format!("cannot read {}", path.display()))?;
    let limit = MAX_FILE_BYTES >> 20;
    ensure!(
        text.len() <= MAX_FILE_BYTES,
        "{}: a machine file's limit is {limit} MiB",
        path.display()
    );
    Ok(text)
}

fn read(path: &Path) -> Result<Machine> {
    Machine::from_toml(&read_text(path)?)
        .map_err(|error| anyhow!("{}:{}: {}", path.display(), error.line, error.message))
}
