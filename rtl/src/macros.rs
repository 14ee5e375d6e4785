//! What a compiler's macros and options say that its dumps do not.

use std::collections::BTreeMap;

use crate::{Exceptions, Machine, Unmodelled};

/// The macros that a GCC defines for an empty file.
#[derive(Clone, Debug)]
pub struct Macros<'a> {
    values: BTreeMap<&'a str, &'a str>,
    release: u32,
}

impl<'a> Macros<'a> {
    /// Reads the output of `gcc -E -dM`. It is `None` if that names no release of GCC.
    pub fn parse(text: &'a str) -> Option<Self> {
        let definitions = text.lines().filter_map(|line| line.strip_prefix("#define "));
        let values: BTreeMap<_, _> = definitions.filter_map(|rest| rest.split_once(' ')).collect();
        let release = values.get("__GNUC__")?.parse().ok()?;
        Some(Self { values, release })
    }

    /// How the compiler's target differs from `machine`. `triple` gives its `-dumpmachine`.
    pub fn difference(
        &self,
        machine: &Machine,
        triple: impl FnOnce() -> String,
    ) -> Option<Unmodelled> {
        let differs = |name, bits| self.has_other_size(name, bits);
        if differs("__SIZEOF_POINTER__", machine.types.pointer_bits) {
            return Some(Unmodelled::WordSize);
        }
        let is_big_endian = self.values.get("__BYTE_ORDER__") == Some(&"__ORDER_BIG_ENDIAN__");
        if is_big_endian != machine.order.bytes_big_endian {
            return Some(Unmodelled::BigEndian);
        }
        // Systems without ELF, such as Windows and macOS, have conventions of their own.
        let system = |triple: &str| triple.rsplit('-').next().map(String::from);
        let is_other_system = || system(&triple()) != system(&machine.compiler.triple);
        if differs("__SIZEOF_INT__", machine.types.int_bits)
            || differs("__SIZEOF_LONG__", machine.types.long_bits)
            || !self.values.contains_key("__ELF__") && is_other_system()
        {
            return Some(Unmodelled::Convention);
        }
        None
    }

    /// The name of a fact that the compiler has otherwise than `machine`, whatever its system.
    pub fn contradiction(&self, machine: &Machine) -> Option<&'static str> {
        let other_order = match machine.order.bytes_big_endian {
            true => "__ORDER_LITTLE_ENDIAN__",
            false => "__ORDER_BIG_ENDIAN__",
        };
        if self.values.get("__BYTE_ORDER__") == Some(&other_order) {
            Some("the byte order")
        } else if self.has_other_size("__SIZEOF_POINTER__", machine.types.pointer_bits) {
            Some("the size of a pointer")
        } else if self.has_other_size("__SIZEOF_INT__", machine.types.int_bits) {
            Some("the size of an `int`")
        } else if self.has_other_size("__SIZEOF_LONG__", machine.types.long_bits) {
            Some("the size of a `long`")
        } else {
            None
        }
    }

    /// Whether the compiler's words are wider than those of `machine`. The pointers of MIPS's n32
    /// hide that, but GCC has `__int128` only where words have 64 bits.
    pub fn has_wider_words(&self, machine: &Machine) -> bool {
        self.values.contains_key("__SIZEOF_INT128__") && machine.word_size() < 8
    }

    /// Whether the macro `name` gives a size in bytes that a type of so many `bits` does not have.
    fn has_other_size(&self, name: &str, bits: u32) -> bool {
        // A pointer of 20 bits takes four bytes.
        let sizes = bits.div_ceil(8)..=bits.next_power_of_two() / 8;
        let fits = |bytes: &str| bytes.parse().is_ok_and(|bytes| sizes.contains(&bytes));
        self.values.get(name).is_some_and(|bytes| !fits(bytes))
    }

    /// What may throw, under the `options` that `-fverbose-asm` lists. `trees` is the
    /// compilation's `-fdump-tree-optimized`, which shows the attributes of the functions.
    pub fn exceptions(&self, options: &str, trees: &str) -> Exceptions {
        let is_on = |name| last_of(options, &format!("-f{name}"), &format!("-fno-{name}"));
        let mut exceptions = Exceptions::DELETABLE;
        if self.values.contains_key("__EXCEPTIONS") {
            let is_deletable = is_on("delete-dead-exceptions").unwrap_or(self.release >= 12);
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
}

impl Exceptions {
    /// What is safe to assume from a compiler's `options` alone, which have spaces between them.
    pub fn of_options(options: &str) -> Self {
        match last_of(options, "-fnon-call-exceptions", "-fno-non-call-exceptions") {
            Some(true) => Self::NON_CALL,
            _ => Self::empty(),
        }
    }
}

/// Whether `on` comes later than `off` in `options`, if either is there.
fn last_of(options: &str, on: &str, off: &str) -> Option<bool> {
    let last = options.split_whitespace().rfind(|&option| option == on || option == off)?;
    Some(last == on)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Arch;

    /// Each of `names` is defined, after those of a usual 64-bit GCC.
    fn definitions(names: &str) -> String {
        let usual = "__GNUC__=12 __SIZEOF_POINTER__=8 __BYTE_ORDER__=__ORDER_LITTLE_ENDIAN__";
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
            let found =
                Macros::parse(&definitions(names)).unwrap().difference(&machine, || triple.into());
            assert_eq!(found, expected, "{names}");
        }
    }

    #[test]
    fn narrow_pointers_do_not_hide_wide_words() {
        let n32 = definitions("__SIZEOF_POINTER__=4 __SIZEOF_INT128__=16");
        let o32 = definitions("__SIZEOF_POINTER__=4");
        let mipsel = Arch::from_name("mipsel").unwrap().machine();
        assert!(Macros::parse(&n32).unwrap().has_wider_words(&mipsel));
        assert!(!Macros::parse(&o32).unwrap().has_wider_words(&mipsel));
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
            let text = definitions(&format!("__GNUC__={release} {names}"));
            let found = Macros::parse(&text).unwrap().exceptions(options, trees);
            assert_eq!(found, expected, "{names} {options}");
        }
    }
}
