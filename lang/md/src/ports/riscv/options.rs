//! The options: the extensions that `-march` names, position independence and tuning.

use crate::port::{Answers, Options};
use crate::{Port, Value};

/// The extensions that GCC 12's description asks about, each with its flag and what it needs.
const EXTENSIONS: [(&str, &str, &[&str]); 10] = [
    ("m", "TARGET_MUL", &[]),
    ("a", "TARGET_ATOMIC", &[]),
    ("f", "TARGET_HARD_FLOAT", &[]),
    ("d", "TARGET_DOUBLE_FLOAT", &["f"]),
    ("c", "TARGET_RVC", &[]),
    ("zifencei", "TARGET_ZIFENCEI", &[]),
    ("zba", "TARGET_ZBA", &[]),
    ("zbb", "TARGET_ZBB", &[]),
    ("zbc", "TARGET_ZBC", &[]),
    ("zbs", "TARGET_ZBS", &[]),
];

/// The processors that fuse a short branch with the instruction after it.
const SERIES_7: [&str; 4] = ["sifive-7-series", "sifive-e76", "sifive-s76", "sifive-u74"];

pub(super) fn install(port: &mut Port) {
    for (name, flag, needs) in EXTENSIONS {
        port.feature(name, flag, needs);
    }
    for (name, flag) in [
        ("div", "flag_div"),
        ("fdiv", "flag_fdiv"),
        ("plt", "TARGET_PLT"),
        ("strict-align", "TARGET_STRICT_ALIGN"),
        ("shorten-memrefs", "riscv_mshorten_memrefs"),
        ("explicit-relocs", "option_explicit_relocs"),
        ("cmodel=medany", "flag_medany"),
        ("tune=size", "flag_tune_size"),
        ("tune=sifive-7-series", "TARGET_SFB_ALU"),
        // They differ in which symbols are local, and each symbol says that itself.
        ("pic", "flag_pic"),
        ("pie", "flag_pic"),
    ] {
        port.feature(name, flag, &[]);
    }
    port.apply_flags("m a d c zifencei div fdiv plt strict-align shorten-memrefs pie")
        .expect("they are declared above");
    port.set("TARGET_64BIT", port.machine.word_size() == 8);
    port.define("TARGET_DIV", "TARGET_MUL && flag_div");
    port.define("TARGET_FDIV", "TARGET_HARD_FLOAT && flag_fdiv");
    port.define("uses_absolute_addresses", "!flag_pic && !flag_medany");
    // It is negative while the option is neither given nor denied.
    port.set("option_explicit_relocs", Value::Int(-1));
    port.define(
        "TARGET_EXPLICIT_RELOCS",
        "option_explicit_relocs < 0 ? uses_absolute_addresses : option_explicit_relocs",
    );
    port.set_options(IsaStrings);
}

struct IsaStrings;

impl Options for IsaStrings {
    fn apply(&self, port: &mut Port, word: &str) -> Result<bool, String> {
        let Some(isa) = word.strip_prefix("arch=").unwrap_or(word).strip_prefix("rv") else {
            return Ok(false);
        };
        let machine = &port.machine;
        let bits = 8 * machine.word_size();
        let Some(rest) = isa.strip_prefix(&bits.to_string()) else {
            return Err(format!("does not start with `rv{bits}`, as it must for {}", machine.name));
        };
        let named = extensions(rest)?;
        for (name, ..) in EXTENSIONS {
            port.switch(name, false);
        }
        // No pattern of GCC 12 depends on the others.
        for name in named {
            if EXTENSIONS.iter().any(|(known, ..)| *known == name) {
                port.switch(name, true);
            }
        }
        Ok(true)
    }

    fn example(&self) -> Option<&'static str> {
        Some("a value of -march such as rv64gc_zba")
    }

    fn recognizes(&self, answers: &Answers) -> bool {
        answers.defines("__riscv")
    }

    fn follow(&self, port: &mut Port, answers: &Answers) {
        let float_bits = answers.number("__riscv_flen").unwrap_or(0);
        for (name, flag, _) in EXTENSIONS {
            // Releases before GCC 11 have only these older macros.
            let is_on = match name {
                "m" => answers.defines("__riscv_mul"),
                "a" => answers.defines("__riscv_atomic"),
                "f" => float_bits >= 32,
                "d" => float_bits >= 64,
                "c" => answers.defines("__riscv_compressed"),
                _ => answers.defines(&format!("__riscv_{name}")),
            };
            port.set(flag, is_on);
        }
        port.switch("cmodel=medany", answers.defines("__riscv_cmodel_medany"));
        let tune = match answers.value("-mtune=") {
            "" => answers.value("-mcpu="),
            tune => tune,
        };
        port.switch("tune=size", tune == "size");
        port.switch("tune=sifive-7-series", SERIES_7.contains(&tune));
    }
}

/// The extensions in what follows `rv32` or `rv64`, as in `imafd2p2c_zba_zbb1p0`.
fn extensions(text: &str) -> Result<Vec<&str>, String> {
    if !text.starts_with(['i', 'e', 'g']) {
        return Err("needs `i`, `e` or `g` after its width".into());
    }
    let is_proper = |char: char| char.is_ascii_lowercase() || char.is_ascii_digit() || char == '_';
    if let Some(char) = text.chars().find(|&char| !is_proper(char)) {
        return Err(format!("has `{char}`, which is no part of an extension's name"));
    }
    let mut names = Vec::new();
    for mut rest in text.split('_') {
        while !rest.is_empty() {
            // A longer name lasts until its version, or the next `_`.
            if rest.starts_with(['z', 's', 'x']) {
                names.push(without_version(rest));
                break;
            }
            let (letter, after) = rest.split_at(1);
            match letter {
                "g" => names.extend(["m", "a", "d", "zifencei"]),
                "b" => names.extend(["zba", "zbb", "zbs"]),
                "q" | "v" => names.push("d"),
                "i" | "e" | "m" | "a" | "f" | "d" | "c" | "h" | "k" | "p" => names.push(letter),
                _ => return Err(format!("has the unknown extension `{letter}`")),
            }
            rest = after_version(after);
        }
    }
    Ok(names)
}

fn is_digit(char: char) -> bool {
    char.is_ascii_digit()
}

/// `text` less a version at its start, such as `2` or `2p1`.
fn after_version(text: &str) -> &str {
    let rest = text.trim_start_matches(is_digit);
    match rest.strip_prefix('p') {
        Some(minor) if rest != text && minor.starts_with(is_digit) => {
            minor.trim_start_matches(is_digit)
        }
        _ => rest,
    }
}

/// `text` less a version at its end.
fn without_version(text: &str) -> &str {
    let rest = text.trim_end_matches(is_digit);
    match rest.strip_suffix('p') {
        Some(major) if rest != text && major.ends_with(is_digit) => {
            major.trim_end_matches(is_digit)
        }
        _ => rest,
    }
}
