//! Reading rule files: `lex`, `preprocess`, and then the parser in `forms`.
//!
//! Tokens borrow their text. Texts that arise on the way, from `#include` and `##`, are kept in an arena
//! until the forms have been parsed.

mod cursor;
mod forms;
mod lex;
mod limits;
mod macros;
mod preprocess;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use typed_arena::Arena;

use self::cursor::Cursor;
use self::limits::MAX_BYTES;
use self::preprocess::Preprocessor;
use crate::operator::Name;
use crate::{Form, Place, ReadError};

/// The forms of one rule file, in order.
#[derive(Clone, Debug)]
pub struct Rules {
    forms: Arc<[Arc<Form>]>,
    /// The `match` forms of each predicate.
    cases: Arc<FxHashMap<Name, Vec<Arc<Form>>>>,
    included: Arc<[PathBuf]>,
}

impl Rules {
    /// Reads a file, and those that it includes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let path = path.as_ref();
        let name = path.to_string_lossy();
        let start = Place { file: name.as_ref().into(), line: 1, column: 1 };
        let text = load(path).map_err(|why| start.error(format!("cannot read the file: {why}")))?;
        Self::from_text(&name, &text, path.parent())
    }

    /// Reads `text`, which messages call `name`. It can include only `cfn-operators.pd`.
    pub fn parse(name: &str, text: &str) -> Result<Self, ReadError> {
        Self::from_text(name, text, None)
    }

    /// The rules that the passes use. They are all proved under RTL's semantics.
    pub fn bundled() -> Self {
        Self::parse("<bundled>", include_str!("../../bundled.pd"))
            .expect("the bundled rules are well formed")
    }

    /// The files that `#include` brought in.
    pub fn included_files(&self) -> &[PathBuf] {
        &self.included
    }

    fn from_text(name: &str, text: &str, folder: Option<&Path>) -> Result<Self, ReadError> {
        let texts = Arena::new();
        let mut preprocessor = Preprocessor::new(&texts)?;
        let end = preprocessor.file(name, text, folder)?;
        let forms = forms::parse(Cursor::new(&preprocessor.output, end))?;
        let mut cases = FxHashMap::<_, Vec<_>>::default();
        for form in &forms {
            if let Some(signature) = &form.predicate {
                cases.entry(signature.name.clone()).or_default().push(form.clone());
            }
        }
        Ok(Self {
            forms: forms.into(),
            cases: cases.into(),
            included: preprocessor.included.into(),
        })
    }

    /// The `simplify` and `match` forms.
    pub fn forms(&self) -> impl Iterator<Item = &Form> {
        self.forms.iter().map(Arc::as_ref)
    }

    /// The `simplify` forms.
    pub fn simplifications(&self) -> impl Iterator<Item = &Form> {
        self.forms().filter(|form| form.predicate.is_none())
    }

    pub(crate) fn cases_of(&self, predicate: &str) -> Option<&[Arc<Form>]> {
        self.cases.get(predicate).map(Vec::as_slice)
    }

    pub(crate) fn shared_forms(&self) -> &[Arc<Form>] {
        &self.forms
    }
}

fn load(path: &Path) -> io::Result<String> {
    let text = rtlssa_rtl::decode_text(File::open(path)?, MAX_BYTES)?;
    if text.len() > MAX_BYTES {
        return Err(io::Error::other(format!("it is longer than {} MiB", MAX_BYTES >> 20)));
    }
    Ok(text)
}
