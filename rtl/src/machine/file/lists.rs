//! The lists that a machine file keeps in strings, with white space between the items.

use serde::{Deserialize, Serialize};

use crate::{Code, CompareMode, Mode, RegNo, limits};

/// What a list can be of.
pub(super) trait Item: Clone {
    /// Adds what `word` stands for.
    fn read(word: &str, items: &mut Vec<Self>) -> Result<(), String>;
    fn words(items: &[Self]) -> Vec<String>;
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String", bound = "T: Item")]
pub(super) struct List<T>(pub(super) Vec<T>);

impl<T: Item> TryFrom<String> for List<T> {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let mut items = Vec::new();
        for word in text.split_whitespace() {
            T::read(word, &mut items)?;
        }
        Ok(Self(items))
    }
}

impl<T: Item> From<List<T>> for String {
    fn from(list: List<T>) -> Self {
        T::words(&list.0).join(" ")
    }
}

/// As in `0-3 12`.
impl Item for RegNo {
    fn read(word: &str, regs: &mut Vec<Self>) -> Result<(), String> {
        let (first, last) = word.split_once('-').unwrap_or((word, word));
        let (Ok(first), Ok(last)) = (first.parse::<u32>(), last.parse::<u32>()) else {
            return Err(format!("`{word}` is no register's number, nor a range such as `0-3`"));
        };
        if first > last {
            return Err(format!("the range `{word}` is empty"));
        }
        if last > limits::HARD_REGISTER || regs.len() > limits::HARD_REGISTER as usize {
            return Err(format!("the limit is {} hard registers", limits::HARD_REGISTER));
        }
        regs.extend((first..=last).map(RegNo));
        Ok(())
    }

    fn words(regs: &[Self]) -> Vec<String> {
        let word = |run: &[Self]| match run {
            [first, .., last] => format!("{}-{}", first.0, last.0),
            _ => run[0].0.to_string(),
        };
        regs.chunk_by(|a, b| a.0 + 1 == b.0).map(word).collect()
    }
}

pub(super) fn mode_named(name: &str) -> Result<Mode, String> {
    Mode::from_name(name).ok_or_else(|| format!("`{name}` is no mode's name, such as `SI`"))
}

impl Item for Mode {
    fn read(word: &str, modes: &mut Vec<Self>) -> Result<(), String> {
        modes.push(mode_named(word)?);
        Ok(())
    }

    fn words(modes: &[Self]) -> Vec<String> {
        modes.iter().map(Mode::to_string).collect()
    }
}

/// A mode and how many registers it takes, as in `DC:2`.
impl Item for (Mode, u32) {
    fn read(word: &str, counts: &mut Vec<Self>) -> Result<(), String> {
        let (name, count) = word.split_once(':').unwrap_or((word, ""));
        let Ok(count @ 1..) = count.parse() else {
            return Err(format!("`{word}` is no mode with its count, such as `DC:2`"));
        };
        counts.push((mode_named(name)?, count));
        Ok(())
    }

    fn words(counts: &[Self]) -> Vec<String> {
        counts.iter().map(|(mode, count)| format!("{mode}:{count}")).collect()
    }
}

/// A comparison of integers.
impl Item for Code {
    fn read(word: &str, tests: &mut Vec<Self>) -> Result<(), String> {
        let test = CompareMode::TESTS.into_iter().find(|test| test.name() == word);
        tests.push(test.ok_or_else(|| format!("`{word}` is no comparison of integers"))?);
        Ok(())
    }

    fn words(tests: &[Self]) -> Vec<String> {
        tests.iter().map(|test| test.name().to_owned()).collect()
    }
}
