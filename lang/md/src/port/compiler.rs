//! Asking a compiler what its options turn on.

use std::collections::BTreeMap;

use super::{Port, Value};

/// An empty C source.
const NOTHING: [&str; 3] = ["-x", "c", "/dev/null"];

/// What a compiler has printed about itself.
#[derive(Debug, Default)]
pub(crate) struct Answers {
    /// What `-Q --help` says of each option: `-mavx2` is `[enabled]`, and `-mtune=` is `generic`.
    options: BTreeMap<String, String>,
    macros: BTreeMap<String, String>,
    /// All that it prints while it compiles an empty source, the assembly included.
    pub(crate) compilation: String,
}

impl Answers {
    fn parse(help: &str, macros: &str, compilation: String) -> Self {
        let mut answers = Self { compilation, ..Self::default() };
        for line in help.lines() {
            let mut words = line.split_whitespace();
            let Some(option) = words.next().filter(|word| word.starts_with('-')) else { continue };
            // The name of the argument may follow, as in `-mtune=PROCESSOR`.
            let option = option.split_inclusive('=').next().unwrap_or(option);
            let state = words.next_back().unwrap_or_default();
            answers.options.insert(option.into(), state.into());
        }
        for definition in macros.lines().filter_map(|line| line.strip_prefix("#define ")) {
            let (name, value) = definition.split_once(' ').unwrap_or((definition, ""));
            answers.macros.insert(name.into(), value.into());
        }
        answers
    }

    /// Whether an option such as `-mavx2` is on, if the compiler has it.
    pub(crate) fn is_on(&self, option: &str) -> Option<bool> {
        match self.value(option) {
            "[enabled]" => Some(true),
            "[disabled]" => Some(false),
            _ => None,
        }
    }

    /// The value of an option such as `-mtune=`. It is empty if there is none.
    pub(crate) fn value(&self, option: &str) -> &str {
        self.options.get(option).map_or("", String::as_str)
    }

    pub(crate) fn defines(&self, name: &str) -> bool {
        self.macros.contains_key(name)
    }

    /// The value of a macro that is a plain number.
    pub(crate) fn number(&self, name: &str) -> Option<i64> {
        self.macros.get(name)?.parse().ok()
    }
}

impl Port {
    /// Sets the flags as a compiler has them, with all that its `-march`, `-mcpu` and `-mtune` imply.
    ///
    /// `run` runs the compiler with its usual options and the given ones, in the C locale. It
    /// returns all that the compiler prints, or `None` if that fails. The result is false, and
    /// nothing changes, if the compiler does not answer or is one for another port.
    pub fn follow_compiler(&mut self, mut run: impl FnMut(&[&str]) -> Option<String>) -> bool {
        let options = self.options.clone();
        let mut ask = || {
            let help = run(&["-Q", "--help=target", "--help=optimizers"])?;
            let macros = run(&[&["-E", "-dM"][..], &NOTHING].concat())?;
            let compilation = run(&[&["-S", "-o", "-"], options.questions(), &NOTHING].concat())?;
            Some(Answers::parse(&help, &macros, compilation))
        };
        let Some(answers) = ask() else { return false };
        if !answers.defines("__GNUC__") || !options.recognizes(&answers) {
            return false;
        }
        // The compiler has already worked out which options imply which.
        for feature in self.features.clone() {
            let state = |prefix| answers.is_on(&format!("{prefix}{}", feature.name));
            if let Some(is_on) = state("-m").or_else(|| state("-f")) {
                self.set(&feature.flag, is_on);
            }
        }
        self.switch("Os", answers.defines("__OPTIMIZE_SIZE__"));
        if !answers.defines("__OPTIMIZE__") {
            self.set("optimize", Value::Int(0));
        }
        let is_pie = answers.defines("__PIE__");
        self.switch("pic", false);
        self.switch("pie", is_pie);
        if answers.defines("__PIC__") && !is_pie {
            self.switch("pic", true);
        }
        options.follow(self, &answers);
        true
    }
}
