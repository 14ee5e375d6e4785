//! The GCC plugin that writes machine files, for a program that builds and runs it.

use crate::Machine;

/// The name and the text of each source. `plugin.cc` includes the other C++ files, and `probe.c` is
/// what to compile with it.
pub const SOURCES: &[(&str, &str)] = super::bundled::EXPORTER;

/// The port of the compiler whose plugin headers have `tm_h`; empty if that does not show it.
pub fn port_of(tm_h: &str) -> &str {
    // It includes the port's own header, `config/PORT/PORT.h`, among others.
    let paths = tm_h.split('"').filter_map(|quoted| quoted.strip_prefix("config/"));
    let mut headers = paths.filter_map(|path| path.strip_suffix(".h")?.split_once('/'));
    headers.find(|(folder, stem)| folder == stem).map_or("", |(port, _)| port)
}

/// The machine file `new` with the hand-written part of `old`, comments and all, or why it cannot
/// take that part.
pub fn with_manual_of(new: &str, old: &str) -> Result<String, String> {
    let mut manual = String::new();
    let mut is_manual = false;
    for line in old.lines() {
        if line.trim_start().starts_with("manual") {
            return Err(format!(
                "write `{line}` under a header `[manual]`, so that it can be kept"
            ));
        }
        if line.trim_start().starts_with('[') {
            is_manual = line.trim_start_matches(['[', ' ', '\t']).starts_with("manual");
        }
        if is_manual {
            manual += line;
            manual.push('\n');
        }
    }
    if manual.is_empty() {
        return Ok(new.into());
    }
    let text =
        new.replacen("\n[compiler]\n", &format!("\n{}\n\n[compiler]\n", manual.trim_end()), 1);
    match Machine::from_toml(&text) {
        Ok(_) => Ok(text),
        Err(error) => Err(format!("its table `manual` no longer fits: {}", error.message)),
    }
}
