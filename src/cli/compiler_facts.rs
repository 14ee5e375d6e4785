//! Asking the compiler what it compiles for, and what may throw.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::File;
use std::path::Path;
use std::process::Command;
use std::sync::{Arc, OnceLock};

use crate::cli::args::CompilerArgs;
use crate::cli::diagnostics::Diagnostics;
use crate::cli::{interrupt, machine};
use crate::rtl::{Arch, Assumption, Exceptions, Function, Machine, Reader, Unmodelled};

// What the compiler's files are called in its folder.
pub(crate) const MACROS: &str = "macros";
pub(crate) const ASSEMBLY: &str = "out.s";
pub(crate) const TREE_DUMP: &str = "trees";
pub(crate) const SAMPLE_DUMP: &str = "sample-dump";
const SUMMARIES: &str = "summaries";

/// A function in C and C++ whose dump shows the size of a pointer, the byte order and the usual
/// convention. The user's own functions may show none of them.
pub(crate) const SAMPLE: &str = "\
void rtlssa_sample (void **slot, char *bytes, unsigned long a, unsigned long b)
{
  *slot = bytes;
  *bytes = a / b;
}
";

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
    let mut options =
        vec!["-fverbose-asm".into(), "-dp".into(), dump("-fdump-tree-optimized=", TREE_DUMP)];
    if WITHOUT_SUMMARY.contains(&pass) {
        options.push(dump("-fdump-rtl-reginfo=", SUMMARIES));
    }
    options
}

/// The functions that have a convention of their own, where the dump that was asked for hides it.
pub(crate) fn other_conventions(
    folder: &Path,
    reader: impl FnOnce(File) -> Reader<File>,
) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    let Ok(file) = File::open(folder.join(SUMMARIES)) else { return names };
    for func in reader(file).filter_map(|text| text.ok()?.parse().ok()) {
        if func.machine().unmodelled == Some(Unmodelled::Convention) {
            names.insert(func.name().assembler.clone());
        }
    }
    names
}

/// What the compiler makes code for.
#[derive(Debug, Default)]
pub(crate) enum CompilersTarget {
    /// It has not told, so the dump must.
    #[default]
    Unsaid,
    /// This very machine.
    Machine(Arc<Machine>),
    /// A release of this one that has more registers than its files, or a variant of that.
    Newer(Arch, Option<Unmodelled>),
    /// One that no bundled file describes.
    Unknown,
}

/// The default knows nothing, and leaves it all to the dump.
#[derive(Debug, Default)]
pub(crate) struct CompilerFacts {
    pub(crate) target: CompilersTarget,
    pub(crate) options: Vec<String>,
    pub(crate) exceptions: Exceptions,
}

impl CompilerFacts {
    /// Reads what the compiler has left in `folder`.
    pub(crate) fn read(folder: &Path, compiler: &CompilerArgs) -> Self {
        let text = |name| {
            let bytes = std::fs::read(folder.join(name)).unwrap_or_default();
            String::from_utf8_lossy(&bytes).into_owned()
        };
        let macros = text(MACROS);
        let macros = parse_macros(&macros);
        let Some(release) = macros.get("__GNUC__").and_then(|major| major.parse().ok()) else {
            return Self::default();
        };
        let assembly = text(ASSEMBLY);
        let passed = assembly.lines().find_map(|line| line.split_once("options passed:"));
        let passed = passed.map_or("", |(_, options)| options);
        let options: Vec<_> = passed.split_whitespace().map(String::from).collect();

        let dump = text(SAMPLE_DUMP);
        let mut texts = Reader::new(dump.as_bytes()).with_options(&options);
        let target = match texts.next().and_then(|text| text.ok()?.parse().ok()) {
            Some(sample) => target(sample, &macros, || triple(compiler)),
            None => CompilersTarget::Unsaid,
        };
        Self { target, options, exceptions: exceptions(release, &macros, passed, &text(TREE_DUMP)) }
    }

    /// What the user says about a dump, by repeating its options after `--`.
    pub(crate) fn of_options(options: &[OsString]) -> Self {
        let options: Vec<_> = options.iter().map(|word| word.display().to_string()).collect();
        let is_on =
            last_of(&options.join(" "), "-fnon-call-exceptions", "-fno-non-call-exceptions");
        let mut exceptions = Exceptions::empty();
        exceptions.set(Exceptions::NON_CALL, is_on == Some(true));
        Self { target: CompilersTarget::Unsaid, options, exceptions }
    }

    /// If no bundled file describes the compiler, has it write its own. That takes plugin headers.
    pub(crate) fn export_if_unknown(&mut self, compiler: &CompilerArgs, diagnostics: &Diagnostics) {
        // One run has one compiler, and it takes seconds to ask.
        static EXPORTED: OnceLock<Option<Arc<Machine>>> = OnceLock::new();
        if matches!(self.target, CompilersTarget::Unknown)
            && let Some(machine) = EXPORTED.get_or_init(|| export(compiler, diagnostics))
        {
            self.target = CompilersTarget::Machine(machine.clone());
        }
    }
}

fn parse_macros(text: &str) -> Macros<'_> {
    let definitions = text.lines().filter_map(|line| line.strip_prefix("#define "));
    definitions.filter_map(|rest| rest.split_once(' ')).collect()
}

/// The machine that `sample` was read for, as far as the compiler's macros bear that out.
fn target(
    mut sample: Function,
    macros: &Macros<'_>,
    triple: impl FnOnce() -> String,
) -> CompilersTarget {
    if sample.machine().unmodelled == Some(Unmodelled::UnknownTarget) {
        return CompilersTarget::Unknown;
    }
    let arch = sample.machine().arch;
    if let Some(why) = difference(sample.machine(), macros, triple) {
        sample.mark_unmodelled(why);
    }
    match arch {
        Some(arch) if sample.assumptions().contains(&Assumption::UnknownRegisters) => {
            CompilersTarget::Newer(arch, sample.machine().unmodelled)
        }
        _ => CompilersTarget::Machine(sample.machine().clone()),
    }
}

fn difference(
    machine: &Machine,
    macros: &Macros<'_>,
    triple: impl FnOnce() -> String,
) -> Option<Unmodelled> {
    let differs = |name, bits: u32| {
        macros.get(name).is_some_and(|bytes: &&str| bytes.parse() != Ok(bits / 8))
    };
    if differs("__SIZEOF_POINTER__", machine.types.pointer_bits) {
        return Some(Unmodelled::WordSize);
    }
    let is_big_endian = macros.get("__BYTE_ORDER__") == Some(&"__ORDER_BIG_ENDIAN__");
    if is_big_endian != machine.order.bytes_big_endian {
        return Some(Unmodelled::BigEndian);
    }
    // Systems without ELF, such as Windows and macOS, have conventions of their own.
    let system = |triple: &str| triple.rsplit('-').next().map(String::from);
    let is_other_system = || system(&triple()) != system(&machine.compiler.triple);
    if differs("__SIZEOF_INT__", machine.types.int_bits)
        || differs("__SIZEOF_LONG__", machine.types.long_bits)
        || !macros.contains_key("__ELF__") && is_other_system()
    {
        return Some(Unmodelled::Convention);
    }
    None
}

fn triple(compiler: &CompilerArgs) -> String {
    let output = interrupt::output_of(Command::new(&compiler.cc).arg("-dumpmachine"));
    output.map_or_else(
        |_| String::new(),
        |output| String::from_utf8_lossy(&output.stdout).trim().into(),
    )
}

fn export(compiler: &CompilerArgs, diagnostics: &Diagnostics) -> Option<Arc<Machine>> {
    let cc = compiler.cc.display();
    diagnostics.working_on(format_args!("asking {cc} for its machine"));
    let text = machine::export(&compiler.cc, &compiler.options, None);
    let mut machine = match text.and_then(|text| Ok(Machine::from_toml(&text)?)) {
        Ok(machine) => machine,
        Err(error) => {
            diagnostics.note(format_args!("cannot ask `{cc}` for its machine: {error:#}"));
            return None;
        }
    };
    // What is written by hand for a port was written for its bundled machines.
    if Arch::ALL.iter().any(|arch| arch.machine().port == machine.port) {
        machine.unmodelled = Some(Unmodelled::WordSize);
    }
    diagnostics.note(format_args!(
        "no bundled machine fits `{cc}`, so it was asked; to save that time, write a file for \
         --target with `rtlssa-dump machine`"
    ));
    Some(Arc::new(machine))
}

fn exceptions(release: u32, macros: &Macros<'_>, options: &str, trees: &str) -> Exceptions {
    let is_on = |name| last_of(options, &format!("-f{name}"), &format!("-fno-{name}"));
    let mut exceptions = Exceptions::DELETABLE;
    if macros.contains_key("__EXCEPTIONS") {
        let is_deletable = is_on("delete-dead-exceptions").unwrap_or(release >= 12);
        exceptions.set(Exceptions::NON_CALL, is_on("non-call-exceptions").unwrap_or(false));
        exceptions.set(Exceptions::DELETABLE, is_deletable);
    }
    // What `optimize` allows in one function is allowed for in all.
    for attributes in trees.lines().filter(|line| line.starts_with("__attribute__")) {
        if attributes.contains("exceptions") {
            exceptions.remove(Exceptions::DELETABLE);
        }
        if attributes.contains("non-call-exceptions") {
            exceptions.insert(Exceptions::NON_CALL);
        }
    }
    exceptions
}

/// Whether `on` comes later than `off` in `options`, if either is there.
fn last_of(options: &str, on: &str, off: &str) -> Option<bool> {
    let last = options.split_whitespace().rfind(|&option| option == on || option == off)?;
    Some(last == on)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each of `names` is defined, after those of a usual 64-bit GCC.
    fn definitions(names: &str) -> String {
        let usual = "__SIZEOF_POINTER__=8 __BYTE_ORDER__=__ORDER_LITTLE_ENDIAN__";
        let define = |name: &str| format!("#define {}\n", name.replace('=', " "));
        usual.split(' ').chain(names.split(' ')).map(define).collect()
    }

    #[test]
    fn the_macros_and_the_triple_must_bear_the_machine_out() {
        use Unmodelled::{BigEndian, Convention, WordSize};
        for (name, names, triple, expected) in [
            ("x86_64", "__ELF__=1", "x86_64-unknown-freebsd", None),
            ("x86_64", "__ELF__=1 __SIZEOF_POINTER__=4", "", Some(WordSize)),
            ("x86_64_windows", "__SIZEOF_LONG__=4", "x86_64-w64-mingw32", None),
            ("x86_64_windows", "__SIZEOF_LONG__=8", "x86_64-pc-cygwin", Some(Convention)),
            ("aarch64", "__APPLE__=1", "aarch64-apple-darwin23", Some(Convention)),
            ("riscv64", "__ELF__=1 __BYTE_ORDER__=__ORDER_BIG_ENDIAN__", "", Some(BigEndian)),
        ] {
            let machine = Arch::from_name(name).unwrap().machine();
            let found = difference(&machine, &parse_macros(&definitions(names)), || triple.into());
            assert_eq!(found, expected, "{names}");
        }
    }

    #[test]
    fn the_release_the_options_and_the_attributes_say_what_may_throw() {
        let attribute = "__attribute__((optimize (\"non-call-exceptions\")))";
        for (release, names, options, trees, expected) in [
            (11, "__ELF__=1", "-fnon-call-exceptions", "", Exceptions::DELETABLE),
            (11, "__EXCEPTIONS=1", "", "", Exceptions::empty()),
            (12, "__EXCEPTIONS=1", "-fnon-call-exceptions", "", Exceptions::all()),
            (12, "__EXCEPTIONS=1", "-fno-delete-dead-exceptions", "", Exceptions::empty()),
            (12, "__ELF__=1", "", attribute, Exceptions::NON_CALL),
        ] {
            let found = exceptions(release, &parse_macros(&definitions(names)), options, trees);
            assert_eq!(found, expected, "{names} {options}");
        }
    }
}
