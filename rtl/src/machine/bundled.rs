//! The machines that come with the library: the files of `rtl/machines`.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::Machine;

include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// The name of a bundled machine. Those that have no constant come from [`Arch::from_name`].
///
/// ```
/// use rtlssa_rtl::Arch;
///
/// let s390x = Arch::from_name("s390x").unwrap().machine();
/// assert!(s390x.order.bytes_big_endian);
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Arch(&'static str);

#[expect(non_upper_case_globals, reason = "they are spelled as the variants of an enum would be")]
impl Arch {
    /// x86-64 with the System V ABI.
    pub const X86_64: Self = Self("x86_64");
    /// 32-bit x86.
    pub const I386: Self = Self("i386");
    /// Little-endian AArch64.
    pub const Aarch64: Self = Self("aarch64");
    /// RV64GC with the `lp64d` ABI.
    pub const Riscv64: Self = Self("riscv64");
}

impl Arch {
    /// Every bundled machine, by name.
    pub const ALL: &[Self] = ARCHS;

    /// The name that `--target` takes.
    pub fn name(self) -> &'static str {
        self.0
    }

    /// The bundled machine called `name`.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|arch| arch.name() == name)
    }

    /// The machine as GCC 12 has it, or else as another release does.
    pub fn machine(self) -> Arc<Machine> {
        load(self.files().next().expect("each has a file"))
    }

    /// The machine in each of the ways in which releases of GCC number it. GCC 12 and later
    /// come first, in order.
    pub fn releases(self) -> &'static [Arc<Machine>] {
        static RELEASES: [OnceLock<Vec<Arc<Machine>>>; ARCHS.len()] =
            [const { OnceLock::new() }; ARCHS.len()];
        let index = ARCHS.iter().position(|&arch| arch == self).expect("each has a file");
        RELEASES[index].get_or_init(|| self.files().map(load).collect())
    }

    /// The names of its hard registers in each of its [`releases`](Self::releases). Finding them
    /// costs far less than parsing the files.
    pub(crate) fn reg_names(self) -> impl Iterator<Item = &'static [&'static str]> {
        static NAMES: [OnceLock<Vec<&str>>; MACHINES.len()] =
            [const { OnceLock::new() }; MACHINES.len()];
        self.files().map(|file| NAMES[file].get_or_init(|| names_in(MACHINES[file].2)).as_slice())
    }

    /// Its places in `MACHINES`, which is sorted by name.
    fn files(self) -> impl Iterator<Item = usize> {
        let first = MACHINES.partition_point(|(arch, ..)| arch.name() < self.name());
        (first..MACHINES.len()).take_while(move |&file| MACHINES[file].0 == self)
    }
}

impl fmt::Debug for Arch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

/// The exporter writes that list with no comments and no escapes.
fn names_in(text: &str) -> Vec<&str> {
    let start = memchr::memmem::find(text.as_bytes(), b"\nnames = [").unwrap_or(text.len());
    let (list, _) = text[start..].split_once(']').unwrap_or_default();
    let mut quotes = (0..list.len()).filter(|&at| list.as_bytes()[at] == b'"');
    std::iter::from_fn(|| Some(&list[quotes.next()? + 1..quotes.next()?])).collect()
}

fn load(file: usize) -> Arc<Machine> {
    static LOADED: [OnceLock<Arc<Machine>>; MACHINES.len()] =
        [const { OnceLock::new() }; MACHINES.len()];
    let machine = LOADED[file].get_or_init(|| {
        let (arch, release, text) = MACHINES[file];
        match Machine::from_toml(text) {
            Ok(machine) => Arc::new(Machine { arch: Some(arch), ..machine }),
            Err(error) => panic!("the bundled {}.{release}.toml is wrong: {error}", arch.name()),
        }
    });
    machine.clone()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_that_are_found_without_parsing_are_right() {
        for &arch in Arch::ALL {
            for (names, machine) in arch.reg_names().zip(arch.releases()) {
                assert!(names.iter().eq(machine.regs.iter().map(|reg| &reg.name)), "{arch:?}");
            }
        }
    }
}
