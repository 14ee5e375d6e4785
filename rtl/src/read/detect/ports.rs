//! The hand-written part of detection: `rtl/machines/detection/ports.toml`.

use std::ops::Range;
use std::sync::LazyLock;

use serde::Deserialize;

use crate::read::scan::{Cursor, raw};
use crate::{Arch, Machine};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    stack_pointer_names: Vec<String>,
    ports: Vec<Port>,
}

/// What tells the machines of one of GCC's ports apart.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Port {
    /// GCC's folder for it.
    name: String,
    /// The machine that a text is taken for, if it shows nothing to the contrary.
    usual: String,
    /// Whether our printer leaves the name of that machine out.
    is_implied: bool,
    /// What the variant with pointers narrower than its registers is called, if there is one.
    pub(crate) narrow_pointers: Option<String>,
    /// Whether a compiler that may not use the float registers keeps the convention otherwise.
    pub(super) has_no_soft_float: bool,
    /// The convention that only calls with a scalable vector follow.
    pub(crate) scalable_call_abi: Option<usize>,
    /// Whether a summary of the usual machine's convention rules out the port's other machines,
    /// but for one that differs only in its byte order.
    pub(super) is_told_by_summary: bool,
    pub(super) signs: Vec<Sign>,
}

/// Options, and texts in a dump, that mean something about the machine.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Sign {
    /// A `*` at the end stands for any text.
    options: Vec<String>,
    /// A space stands for any white space, or for none.
    texts: Vec<String>,
    pub(super) machine: Option<String>,
    pub(super) big_endian: Option<bool>,
    pub(super) pointer_bits: Option<u32>,
    pub(super) other_convention: Option<bool>,
}

static FILE: LazyLock<File> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../machines/detection/ports.toml"))
        .unwrap_or_else(|error| panic!("the bundled detection/ports.toml is wrong: {error}"))
});

fn all() -> &'static [Port] {
    &FILE.ports
}

pub(super) fn stack_pointer_names() -> &'static [String] {
    &FILE.stack_pointer_names
}

/// The bundled machines, starting with the usual one of each port.
pub(super) fn in_order_of_likelihood() -> &'static [Arch] {
    static ORDER: LazyLock<Vec<Arch>> = LazyLock::new(|| {
        let rank = |arch: &Arch| all().iter().position(|port| port.usual == arch.name());
        let mut archs = Arch::ALL.to_vec();
        archs.sort_by_key(|arch| rank(arch).unwrap_or(usize::MAX));
        archs
    });
    &ORDER
}

/// The signs that `text` has outside its raw `strings`, of the ports whose usual machines it `may_be_for`.
pub(super) fn signs_in(
    text: &str,
    strings: &[Range<usize>],
    may_be_for: impl Fn(Arch) -> bool,
) -> Vec<&'static Sign> {
    let has_texts = |port: &&Port| port.signs.iter().any(|sign| !sign.texts.is_empty());
    let ports = all().iter().filter(has_texts);
    let ports = ports.filter(|port| Arch::from_name(&port.usual).is_none_or(&may_be_for));
    let signs = ports.flat_map(|port| &port.signs);
    signs.filter(|sign| sign.texts.iter().any(|wanted| contains(text, strings, wanted))).collect()
}

fn contains(text: &str, strings: &[Range<usize>], wanted: &str) -> bool {
    // The longest word is the rarest. A piece of that text is enough to look for the whole.
    const REACH: usize = 256;
    let longest = wanted.split(' ').max_by_key(|word| word.len()).unwrap_or_default();
    raw::find_between(text, longest, strings.iter().cloned()).any(|at| {
        let starts = (at.saturating_sub(REACH)..=at).rev().filter(|&at| text.is_char_boundary(at));
        starts.map(|start| Cursor::new(text, start)).any(|mut cursor| {
            cursor.next_byte().is_some_and(|byte| byte > b' ')
                && wanted.split(' ').all(|word| cursor.eat_str(word))
        })
    })
}

impl Port {
    pub(crate) fn of(machine: &Machine) -> &'static Self {
        static PLAIN: LazyLock<Port> = LazyLock::new(Port::default);
        all().iter().find(|port| port.name == machine.port).unwrap_or(&PLAIN)
    }

    /// Whether printed RTL for `arch` needs no `target=`.
    pub(crate) fn implies(&self, arch: Arch) -> bool {
        self.is_implied && self.is_usual(arch)
    }

    pub(super) fn is_usual(&self, arch: Arch) -> bool {
        self.usual == arch.name()
    }

    /// Whether an option chooses this byte order.
    pub(super) fn has_order(&self, big_endian: bool) -> bool {
        self.signs.iter().any(|sign| sign.big_endian == Some(big_endian))
    }

    /// The `fact` of the last of `options` that says anything about it.
    pub(super) fn stated<'a, T>(
        &'a self,
        options: &[String],
        fact: impl Fn(&'a Sign) -> Option<T>,
    ) -> Option<T> {
        options.iter().rev().find_map(|option| {
            self.signs.iter().rev().filter(|sign| sign.has_option(option)).find_map(&fact)
        })
    }
}

impl Sign {
    fn has_option(&self, option: &str) -> bool {
        self.options.iter().any(|own| match own.strip_suffix('*') {
            Some(prefix) => option.starts_with(prefix),
            None => option == own,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_is_that_of_a_bundled_machine_of_its_port() {
        for port in all() {
            let named = port.signs.iter().filter_map(|sign| sign.machine.as_ref());
            for name in named.chain([&port.usual]) {
                assert_eq!(Arch::from_name(name).expect(name).machine().port, port.name);
            }
        }
    }
}
