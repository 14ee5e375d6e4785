//! Any text is refused with a line, or is a machine that can be written and read again.

#![no_main]

use libfuzzer_sys::fuzz_target;
use rtlssa::rtl::Machine;

fuzz_target!(|text: &str| {
    match Machine::from_toml(text) {
        Ok(machine) => assert!(Machine::from_toml(&machine.to_toml()) == Ok(machine)),
        Err(error) => assert!(error.line <= text.lines().count().max(1)),
    }
});
