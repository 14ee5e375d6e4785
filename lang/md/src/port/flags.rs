//! Target flags: the options that switch a port's features.

use super::{Answers, Binding, Port};

/// An option that target flags can turn on or off.
#[derive(Clone, Debug)]
pub(super) struct Feature {
    pub(super) name: String,
    pub(super) flag: String,
    needs: Vec<String>,
}

/// A word among the target flags that the port does not know, or that does not suit its machine.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct FlagError {
    /// The word.
    pub flag: String,
    message: String,
}

/// The options of a port that are more than a feature's name, such as `-march=rv32imac`.
pub(crate) trait Options: Send + Sync {
    /// Applies `word`, which has lost its `-m` or `-f`, and tells whether it is such an option.
    /// An error says what is wrong with it.
    fn apply(&self, port: &mut Port, word: &str) -> Result<bool, String> {
        _ = (port, word);
        Ok(false)
    }

    /// What the message about an unknown flag adds to the names of the features.
    fn example(&self) -> Option<&'static str> {
        None
    }

    /// Options with which the port's compiler tells more of itself.
    fn questions(&self) -> &'static [&'static str] {
        &[]
    }

    /// Whether a compiler that gives `answers` is one of this port.
    fn recognizes(&self, answers: &Answers) -> bool {
        _ = answers;
        true
    }

    /// Takes from `answers` what the features' own names do not find there.
    fn follow(&self, port: &mut Port, answers: &Answers) {
        _ = (port, answers);
    }
}

const FAST_MATH: &str =
    "finite-math-only unsafe-math-optimizations no-trapping-math no-signed-zeros no-math-errno";

impl Port {
    /// Declares an option, at first off. Turning on `name` sets the C `flag` and turns on all that
    /// it `needs`; turning one of those off turns it off.
    pub fn feature(&mut self, name: &str, flag: &str, needs: &[&str]) {
        self.set(flag, false);
        let needs = needs.iter().map(|&need| need.into()).collect();
        self.features.push(Feature { name: name.into(), flag: flag.into(), needs });
    }

    /// Applies target flags, which commas or spaces separate. Each is an option as in `avx2`,
    /// `no-pie`, `-mavx2` and `-fno-pie`, or gives a C name a number as in `TARGET_CMOVE=0`.
    /// RISC-V and AArch64 also take the value of `-march`, as in `rv32imac_zba`.
    pub fn apply_flags(&mut self, flags: &str) -> Result<(), FlagError> {
        for flag in flags.split([',', ' ']).filter(|flag| !flag.is_empty()) {
            self.apply_flag(flag).map_err(|message| FlagError { flag: flag.into(), message })?;
        }
        Ok(())
    }

    fn apply_flag(&mut self, flag: &str) -> Result<(), String> {
        let mut prefixes = ["-m", "-f", "-", "+"].into_iter();
        let word = prefixes.find_map(|prefix| flag.strip_prefix(prefix)).unwrap_or(flag);
        if matches!(word, "fast-math" | "Ofast") {
            return self.apply_flags(FAST_MATH).map_err(|error| error.message);
        }
        let is_own = self.options.clone().apply(self, word);
        if is_own.map_err(|why| format!("the target flag `{flag}` {why}"))? {
            return Ok(());
        }
        let (name, is_on) = word.strip_prefix("no-").map_or((word, true), |name| (name, false));
        if self.switch(name, is_on) {
            return Ok(());
        }
        if let Some((name, value)) = flag.split_once('=')
            && let Ok(number) = value.parse::<i64>()
        {
            self.set(name, number);
            return Ok(());
        }
        let known: Vec<_> = self.features.iter().map(|feature| feature.name.as_str()).collect();
        let example = self.options.example().map(|example| format!("{example}, "));
        Err(format!(
            "unknown target flag `{flag}`; give one of {}, any of those after `no-`, {}or \
             C_NAME=NUMBER",
            known.join(", "),
            example.unwrap_or_default()
        ))
    }

    /// Turns a feature on or off, with those that depend on that. It tells whether there is one.
    pub(crate) fn switch(&mut self, name: &str, is_on: bool) -> bool {
        let is_named = |feature: &&Feature| feature.name.eq_ignore_ascii_case(name);
        let Some(feature) = self.features.iter().find(is_named) else { return false };
        let mut pending = vec![feature.name.clone()];
        let mut done = Vec::new();
        while let Some(name) = pending.pop() {
            for feature in &self.features {
                if feature.name == name {
                    self.names.insert(feature.flag.as_str().into(), Binding::Value(is_on.into()));
                    if is_on {
                        pending.extend_from_slice(&feature.needs);
                    }
                } else if !is_on && feature.needs.contains(&name) {
                    pending.push(feature.name.clone());
                }
            }
            done.push(name);
            pending.retain(|name| !done.contains(name));
        }
        true
    }

    /// Makes the flag of every feature unknown, until it is switched.
    pub(crate) fn forget_features(&mut self) {
        for feature in self.features.clone() {
            self.forget(&feature.flag);
        }
    }
}
