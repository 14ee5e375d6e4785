//! Asking the compiler what it compiles for, and what may throw.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::File;
use std::path::Path;

use crate::rtl::{Arch, Exceptions, Reader, Unmodelled};

// What the compiler's files are called in its folder.
pub(crate) const MACROS: &str = "macros";
pub(crate) const ASSEMBLY: &str = "out.s";
pub(crate) const TREE_DUMP: &str = "trees";
const SUMMARIES: &str = "summaries";

/// The passes whose dumps have no dataflow summary, and so do not show a function's convention.
const WITHOUT_SUMMARY: [&str; 6] =
    ["expand", "vregs", "into_cfglayout", "jump", "subreg1", "dfinish"];

type Macros<'a> = BTreeMap<&'a str, &'a str>;

/// The options that make the compiler leave the evidence in `folder`. Asking it, and not our own
/// command line, covers wrappers, `@FILE` and `#pragma GCC optimize`.
pub(crate) fn compiler_options(folder: &Path, pass: &str) -> Vec<OsString> {
    let dump = |option: &str, name| {
        let mut option = OsString::from(option);
        option.push(folder.join(name));
        option
    };
    let mut options = vec!["-fverbose-asm".into(), dump("-fdump-tree-optimized=", TREE_DUMP)];
    if WITHOUT_SUMMARY.contains(&pass) {
        options.push(dump("-fdump-rtl-reginfo=", SUMMARIES));
    }
    options
}

/// The functions that have a convention of their own, where the dump that was asked for hides it.
pub(crate) fn other_conventions(folder: &Path) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    let Ok(file) = File::open(folder.join(SUMMARIES)) else { return names };
    for func in Reader::new(file).filter_map(|text| text.ok()?.parse().ok()) {
        if func.machine().unmodelled == Some(Unmodelled::Convention) {
            names.insert(func.name().assembler.clone());
        }
    }
    names
}

/// The default knows nothing, and leaves it all to the dump.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct CompilerFacts {
    pub(crate) arch: Option<Arch>,
    pub(crate) unmodelled: Option<Unmodelled>,
    pub(crate) exceptions: Exceptions,
}

impl CompilerFacts {
    /// Reads what the compiler has left in `folder`.
    pub(crate) fn read(folder: &Path) -> Self {
        let text = |name| {
            let bytes = std::fs::read(folder.join(name)).unwrap_or_default();
            String::from_utf8_lossy(&bytes).into_owned()
        };
        Self::parse(&text(MACROS), &text(ASSEMBLY), &text(TREE_DUMP))
    }

    /// What the user says about a dump, by repeating its options after `--`.
    pub(crate) fn of_options(options: &[OsString]) -> Self {
        let options = options.join(" ".as_ref());
        let options = options.to_string_lossy();
        let is_on = |on, off| last_of(&options, on, off) == Some(true);
        let abi = last_value(&options, "-mabi=");
        let isa = last_value(&options, "-march=");
        let unmodelled = if is_on("-mbig-endian", "-mlittle-endian") {
            Some(Unmodelled::BigEndian)
        } else if is_on("-mx32", "-m64") || abi.starts_with("ilp32") || isa.starts_with("rv32") {
            Some(Unmodelled::WordSize)
        } else if matches!(abi, "ms" | "lp64e" | "lp64f") || abi == "lp64" && isa.starts_with("rv")
        {
            // On AArch64, `lp64` is the usual convention.
            Some(Unmodelled::Convention)
        } else {
            None
        };
        let mut exceptions = Exceptions::empty();
        if is_on("-fnon-call-exceptions", "-fno-non-call-exceptions") {
            exceptions.insert(Exceptions::NON_CALL);
        }
        Self { arch: None, unmodelled, exceptions }
    }

    fn parse(macros: &str, assembly: &str, trees: &str) -> Self {
        let definitions = macros.lines().filter_map(|line| line.strip_prefix("#define "));
        let macros: Macros<'_> = definitions.filter_map(|rest| rest.split_once(' ')).collect();
        let Some(release) = macros.get("__GNUC__").and_then(|major| major.parse().ok()) else {
            return Self::default();
        };
        let options = assembly.lines().find_map(|line| line.split_once("options passed:"));
        let options = options.map_or("", |(_, options)| options);
        let arch = arch(&macros);
        let unmodelled = match arch {
            Some(arch) => variant(arch, &macros, options),
            None => Some(Unmodelled::UnknownTarget),
        };
        let mut exceptions = exceptions(release, &macros, options);
        // What `optimize` allows in one function is allowed for in all.
        for attributes in trees.lines().filter(|line| line.starts_with("__attribute__")) {
            if attributes.contains("exceptions") {
                exceptions.remove(Exceptions::DELETABLE);
            }
            if attributes.contains("non-call-exceptions") {
                exceptions.insert(Exceptions::NON_CALL);
            }
        }
        Self { arch, unmodelled, exceptions }
    }
}

/// The instruction set whose registers the target has.
fn arch(macros: &Macros<'_>) -> Option<Arch> {
    let names = [
        ("__x86_64__", Arch::X86_64),
        ("__i386__", Arch::I386),
        ("__aarch64__", Arch::Aarch64),
        ("__riscv", Arch::Riscv64),
    ];
    names.into_iter().find(|(name, _)| macros.contains_key(name)).map(|(_, arch)| arch)
}

fn variant(arch: Arch, macros: &Macros<'_>, options: &str) -> Option<Unmodelled> {
    let pointer_size = if arch == Arch::I386 { "4" } else { "8" };
    if macros.get("__SIZEOF_POINTER__") != Some(&pointer_size) {
        return Some(Unmodelled::WordSize);
    }
    if macros.get("__BYTE_ORDER__") != Some(&"__ORDER_LITTLE_ENDIAN__") {
        return Some(Unmodelled::BigEndian);
    }
    let has_usual_arguments = match arch {
        Arch::X86_64 => last_of(options, "-mabi=sysv", "-mabi=ms").unwrap_or(true),
        Arch::Riscv64 => macros.contains_key("__riscv_float_abi_double"),
        _ => true,
    };
    // Windows and macOS have conventions of their own.
    if !has_usual_arguments || !macros.contains_key("__ELF__") {
        return Some(Unmodelled::Convention);
    }
    None
}

fn exceptions(release: u32, macros: &Macros<'_>, options: &str) -> Exceptions {
    if !macros.contains_key("__EXCEPTIONS") {
        return Exceptions::DELETABLE;
    }
    let is_on = |name| last_of(options, &format!("-f{name}"), &format!("-fno-{name}"));
    let mut exceptions = Exceptions::empty();
    exceptions.set(Exceptions::NON_CALL, is_on("non-call-exceptions").unwrap_or(false));
    exceptions.set(Exceptions::DELETABLE, is_on("delete-dead-exceptions").unwrap_or(release >= 12));
    exceptions
}

/// Whether `on` comes later than `off` in `options`, if either is there.
fn last_of(options: &str, on: &str, off: &str) -> Option<bool> {
    let last = options.split_whitespace().rfind(|&option| option == on || option == off)?;
    Some(last == on)
}

/// What follows `prefix` in the last of `options` that has it. It is empty if none has.
pub(crate) fn last_value<'a>(options: &'a str, prefix: &str) -> &'a str {
    options.split_whitespace().rev().find_map(|option| option.strip_prefix(prefix)).unwrap_or("")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each of `names` is defined, after those of a usual 64-bit GCC 12.
    fn facts(names: &str, options: &str, trees: &str) -> CompilerFacts {
        let usual = "__GNUC__=12 __SIZEOF_POINTER__=8 __BYTE_ORDER__=__ORDER_LITTLE_ENDIAN__";
        let define = |name: &str| format!("#define {}\n", name.replace('=', " "));
        let macros: String = usual.split(' ').chain(names.split(' ')).map(define).collect();
        CompilerFacts::parse(&macros, &format!("# options passed: {options}"), trees)
    }

    #[test]
    fn the_macros_name_the_target() {
        for (names, expected) in [
            ("__ELF__=1 __x86_64__=1", None),
            ("_WIN64=1 __x86_64__=1", Some(Unmodelled::Convention)),
            ("__APPLE__=1 __aarch64__=1", Some(Unmodelled::Convention)),
            ("__ELF__=1 __powerpc64__=1", Some(Unmodelled::UnknownTarget)),
        ] {
            assert_eq!(facts(names, "", "").unmodelled, expected, "{names}");
        }
        assert_eq!(CompilerFacts::parse("", "", ""), CompilerFacts::default());
    }

    #[test]
    fn the_release_the_options_and_the_attributes_say_what_may_throw() {
        let attribute = "__attribute__((optimize (\"non-call-exceptions\")))";
        for (names, options, trees, expected) in [
            ("__GNUC__=11", "-fnon-call-exceptions", "", Exceptions::DELETABLE),
            ("__GNUC__=11 __EXCEPTIONS=1", "", "", Exceptions::empty()),
            ("__EXCEPTIONS=1", "-fnon-call-exceptions", "", Exceptions::all()),
            ("__EXCEPTIONS=1", "-fno-delete-dead-exceptions", "", Exceptions::empty()),
            ("__ELF__=1", "", attribute, Exceptions::NON_CALL),
        ] {
            assert_eq!(facts(names, options, trees).exceptions, expected, "{names} {options}");
        }
    }
}
