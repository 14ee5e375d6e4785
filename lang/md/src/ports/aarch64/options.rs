//! The values of `-march`, such as `armv8.2-a+sve+nocrc`.

use super::{EXTENSIONS, RELEASES};
use crate::Port;
use crate::port::{Answers, Options};

pub(super) struct ArchStrings;

impl Options for ArchStrings {
    fn apply(&self, port: &mut Port, word: &str) -> Result<bool, String> {
        // A release by itself is a feature, which adds to the others.
        let value = match word.strip_prefix("arch=") {
            Some(value) => value,
            None if word.contains('+') || word == "armv8-a" => word,
            None => return Ok(false),
        };
        let mut parts = value.split('+');
        let release = parts.next().unwrap_or_default();
        if release != "armv8-a" && RELEASES.iter().all(|(name, ..)| *name != release) {
            return Err(format!("has the unknown architecture `{release}`"));
        }
        for (name, ..) in EXTENSIONS.iter().chain(RELEASES) {
            port.switch(name, false);
        }
        port.switch("simd", true);
        port.switch(release, true);
        // No pattern of GCC 12 depends on the extensions that are not listed.
        for part in parts {
            let (name, is_on) = part.strip_prefix("no").map_or((part, true), |name| (name, false));
            let Some((_, flag, _)) = EXTENSIONS.iter().find(|(known, ..)| *known == name) else {
                continue;
            };
            let is_in_releases =
                matches!(name, "crc" | "lse" | "rdma" | "pauth" | "dotprod" | "sb");
            if is_in_releases && !is_on {
                // The release stays what it is without them.
                port.set(flag, false);
            } else {
                port.switch(name, is_on);
            }
        }
        Ok(true)
    }

    fn example(&self) -> Option<&'static str> {
        Some("a value of -march such as armv8.2-a+sve")
    }

    fn recognizes(&self, answers: &Answers) -> bool {
        answers.defines("__aarch64__")
    }

    /// The assembly starts with the `-march` that stands for a `-mcpu`.
    fn follow(&self, port: &mut Port, answers: &Answers) {
        let mut lines = answers.compilation.lines();
        if let Some(value) = lines.find_map(|line| line.trim().strip_prefix(".arch ")) {
            _ = self.apply(port, &format!("arch={value}"));
        }
        if answers.is_on("-mgeneral-regs-only") == Some(true) {
            port.switch("fp", false);
        }
        port.switch("cmodel=tiny", answers.defines("__AARCH64_CMODEL_TINY__"));
        port.switch("cmodel=large", answers.defines("__AARCH64_CMODEL_LARGE__"));
    }
}
