//! A compiler, a program and our two targets for the same machine.

use std::collections::HashMap;
use std::env;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use rtlssa_md::{Description, MdTarget, Port};
use rtlssa_oracle::{Compilation, Compiler, Source};
use rtlssa_rtl::{Arch, Function, Reader};

#[derive(Clone, Copy)]
pub(crate) enum Program {
    Lua,
    Sqlite,
}

pub(crate) struct Setting {
    pub(crate) arch: Arch,
    pub(crate) gcc: Compilation,
    pub(crate) sources: Vec<Source>,
    /// With GCC's own description.
    pub(crate) real: MdTarget,
    pub(crate) bundled: MdTarget,
}

impl Setting {
    /// Runs `check` for each target, and fails at the end with all that it complained of.
    pub(crate) fn check_each(program: Program, check: impl Fn(&Self) -> Vec<String>) {
        let only = env::var("RTLSSA_ARCH").ok();
        let compilers = Compiler::TARGETS.into_iter().enumerate();
        let wanted =
            compilers.filter(|entry| only.as_ref().is_none_or(|a| a == entry.1.architecture()));
        let results: Vec<_> =
            wanted.map(|(index, compiler)| check(&Self::new(index, compiler, program))).collect();
        assert!(!results.is_empty(), "RTLSSA_ARCH names no target");
        assert!(results.iter().all(Vec::is_empty), "{}", results.concat().join("\n"));
    }

    fn new(index: usize, compiler: Compiler, program: Program) -> Self {
        static DESCRIPTIONS: [OnceLock<Arc<Description>>; 3] = [const { OnceLock::new() }; 3];
        let real = DESCRIPTIONS[index]
            .get_or_init(|| Description::read(compiler.description()).unwrap().into());
        let variable = |name| env::var(name).unwrap_or_default();
        let arch = Arch::from_name(compiler.architecture()).unwrap();
        let mut port = Port::of(arch).unwrap();
        port.apply_flags(&variable("RTLSSA_TARGET_FLAGS")).unwrap();
        let sources = match (variable("RTLSSA_SOURCES").as_str(), program) {
            ("", Program::Lua) => Source::lua(),
            ("", Program::Sqlite) => vec![Source::sqlite()],
            ("samples", _) => Source::samples(compiler),
            (files, _) => files.split_whitespace().map(Source::file).collect(),
        };
        let flags = variable("RTLSSA_CFLAGS");
        Self {
            arch,
            gcc: compiler.with(["-O2"].into_iter().chain(flags.split_whitespace())),
            sources,
            real: MdTarget::new(real.clone(), port.clone()),
            bundled: MdTarget::new(Description::bundled(arch).unwrap(), port),
        }
    }

    pub(crate) fn functions(&self, dump: &Path) -> impl Iterator<Item = Function> + use<> {
        let file = File::open(dump).unwrap();
        let is_empty = file.metadata().unwrap().len() == 0;
        let texts = (!is_empty).then(|| Reader::new(file).with_arch(self.arch));
        texts.into_iter().flatten().map(|text| text.unwrap().parse().unwrap())
    }

    pub(crate) fn functions_by_name(&self, dump: &Path) -> HashMap<String, Function> {
        self.functions(dump).map(|func| (func.name().assembler.clone(), func)).collect()
    }
}
