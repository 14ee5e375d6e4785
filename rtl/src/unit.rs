//! What a function's translation unit shows, and its dump does not.

use rustc_hash::FxHashMap;

/// How many aliases of aliases are followed.
const MAX_ALIAS_CHAIN: usize = 64;

/// Facts about a translation unit. The default one knows none.
///
/// ```
/// use rtlssa_rtl::Unit;
///
/// let unit = Unit::from_assembly("# options passed: -O2 -fno-strict-overflow\na:\n.set b,a\n");
/// assert!(unit.pointers_wrap());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Unit {
    /// What the assembly defines, if it is known.
    names: Option<FxHashMap<Box<str>, Definition>>,
    pointers_wrap: bool,
}

#[derive(Clone, Debug)]
enum Definition {
    Storage,
    /// It stands for this name, or this expression.
    Alias(Box<str>),
}

/// What the assembly says that a name is.
pub(crate) enum Meaning<'a> {
    /// The object that it defines under this name.
    Defined(&'a str),
    /// This name, which it does not define.
    Undefined(&'a str),
    /// An expression, which may be an address in any object.
    Computed,
}

impl Unit {
    pub(crate) const UNKNOWN: &Self = &Self { names: None, pointers_wrap: false };

    /// Reads which names are aliases from GCC's assembly. It reads the options too, if
    /// `-fverbose-asm`, `-frecord-gcc-switches` or `-g` has recorded them.
    pub fn from_assembly(text: &str) -> Self {
        let mut unit = Self::default();
        let mut names = FxHashMap::default();
        for line in text.lines() {
            if line.contains("options passed:") || line.contains("\"GNU C") {
                unit = unit.with_options(line);
            }
            for statement in statements(line) {
                if let Some((name, definition)) = definition_in(statement) {
                    names.insert(name.into(), definition);
                }
            }
        }
        Self { names: Some(names), ..unit }
    }

    /// Declares that some of it is compiled with `options`, such as `-O2 -fwrapv-pointer`.
    #[must_use]
    pub fn with_options(self, options: &str) -> Self {
        Self { pointers_wrap: self.pointers_wrap || makes_pointers_wrap(options), ..self }
    }

    /// Heeds the `optimize` attributes in `trees`, the compilation's `-fdump-tree-optimized`.
    /// An option for one function is taken for all, which errs on the safe side.
    #[must_use]
    pub fn with_attributes(mut self, trees: &str) -> Self {
        for attributes in trees.lines().filter(|line| line.starts_with("__attribute__")) {
            for option in ["wrapv-pointer", "no-strict-overflow"] {
                if attributes.contains(option) {
                    self = self.with_options(&format!("-f{option}"));
                }
            }
        }
        self
    }

    /// Whether arithmetic on pointers is known to wrap, so that two of them which are ordered need
    /// not be in one object.
    pub fn pointers_wrap(&self) -> bool {
        self.pointers_wrap
    }

    /// `None` if the assembly is not known.
    pub(crate) fn meaning_of<'a>(&'a self, mut name: &'a str) -> Option<Meaning<'a>> {
        let names = self.names.as_ref()?;
        for _ in 0..MAX_ALIAS_CHAIN {
            match names.get(name) {
                Some(Definition::Storage) => return Some(Meaning::Defined(name)),
                Some(Definition::Alias(target)) => name = target,
                None if is_name(name) => return Some(Meaning::Undefined(name)),
                None => break,
            }
        }
        Some(Meaning::Computed)
    }
}

/// Whether the last of `options` that has a say turns on `-fwrapv-pointer`.
fn makes_pointers_wrap(options: &str) -> bool {
    for option in options.rsplit([' ', '"']) {
        match option {
            "-fwrapv-pointer" | "-fno-strict-overflow" => return true,
            "-fno-wrapv-pointer" | "-fstrict-overflow" => return false,
            _ => {}
        }
    }
    false
}

/// The statements on a line, up to any comment or string.
fn statements(line: &str) -> impl Iterator<Item = &str> {
    // Some targets start a comment with one of these, and `-fverbose-asm` quotes the source there.
    let line = if line.trim_start().starts_with(['@', '!', '|', ';']) { "" } else { line };
    let end = [line.find(['#', '"']), line.find("//")].into_iter().flatten().min();
    line[..end.unwrap_or(line.len())].split(';').map(str::trim)
}

fn definition_in(statement: &str) -> Option<(&str, Definition)> {
    let alias = |target: &str| Definition::Alias(target.trim().into());
    let (word, rest) = statement.split_at(statement.find(|char| !is_in_name(char))?);
    let rest = rest.trim_start();
    if rest.starts_with(':') {
        return Some((word, Definition::Storage));
    }
    if let Some(target) = rest.strip_prefix('=') {
        return Some((word, alias(target)));
    }
    let (name, second) = rest.split_once(',')?;
    // The assembler takes a directive in either case.
    match word.to_ascii_lowercase().as_str() {
        ".comm" | ".lcomm" | ".largecomm" | ".tls_common" => {
            Some((name.trim(), Definition::Storage))
        }
        ".set" | ".equ" | ".equiv" | ".eqv" | ".weakref" => Some((name.trim(), alias(second))),
        _ => None,
    }
}

fn is_in_name(char: char) -> bool {
    char.is_ascii_alphanumeric() || matches!(char, '_' | '.' | '$' | '@') || !char.is_ascii()
}

/// Whether `text` is one name, and no number or other expression.
pub(crate) fn is_name(text: &str) -> bool {
    let starts_well = text.starts_with(|char: char| !char.is_ascii_digit());
    starts_well && text != "." && text.chars().all(is_in_name)
}
