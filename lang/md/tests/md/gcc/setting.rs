//! A compiler, a program and our two targets for the same machine.

use std::collections::{BTreeMap, HashMap};
use std::env;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Mutex};

use rtlssa_md::{Description, MdTarget, Port};
use rtlssa_oracle::{Compilation, Compiler, Source};
use rtlssa_rtl::{Arch, Function, Reader};

#[derive(Clone, Copy)]
pub(crate) enum Program {
    /// Every third file, which is what CI has time for.
    PartOfLua,
    Lua,
    Sqlite,
}

pub(crate) struct Setting {
    pub(crate) arch: Arch,
    pub(crate) gcc: Compilation,
    pub(crate) sources: Vec<Source>,
    /// With GCC's own description.
    pub(crate) real: MdTarget,
    /// It has no pattern if no description is bundled.
    pub(crate) bundled: MdTarget,
}

/// GCC's description for the compiler's port, which is read once.
pub(crate) fn description(compiler: Compiler) -> Arc<Description> {
    static READ: Mutex<BTreeMap<&str, Arc<Description>>> = Mutex::new(BTreeMap::new());
    let read = || Arc::new(Description::read(compiler.description()).unwrap());
    READ.lock().unwrap().entry(compiler.port()).or_insert_with(read).clone()
}

impl Setting {
    /// Runs `check` for each of the usual targets.
    pub(crate) fn check_each(program: Program, check: impl Fn(&Self) -> Vec<String>) {
        Self::check_these(&Compiler::TARGETS, program, check);
    }

    /// Runs `check` for each compiler, and fails at the end with all that it complained of.
    pub(crate) fn check_these(
        compilers: &[Compiler],
        program: Program,
        check: impl Fn(&Self) -> Vec<String>,
    ) {
        let only = env::var("RTLSSA_ARCH").ok();
        let is_wanted =
            |compiler: &&Compiler| only.as_ref().is_none_or(|only| only == compiler.architecture());
        let wanted = compilers.iter().filter(is_wanted);
        let results: Vec<_> =
            wanted.map(|&compiler| check(&Self::new(compiler, program))).collect();
        assert!(!results.is_empty(), "RTLSSA_ARCH names no target");
        assert!(results.iter().all(Vec::is_empty), "{}", results.concat().join("\n"));
    }

    fn new(compiler: Compiler, program: Program) -> Self {
        let variable = |name| env::var(name).unwrap_or_default();
        let arch = Arch::from_name(compiler.architecture()).unwrap();
        let mut port = Port::of(arch).unwrap();
        port.apply_flags(&variable("RTLSSA_TARGET_FLAGS")).unwrap();
        let sources = match (variable("RTLSSA_SOURCES").as_str(), program) {
            ("", Program::PartOfLua) => Source::lua().into_iter().step_by(3).collect(),
            ("", Program::Lua) => Source::lua(),
            ("", Program::Sqlite) => vec![Source::sqlite()],
            ("samples", _) => Source::samples(compiler),
            (files, _) => files.split_whitespace().map(Source::file).collect(),
        };
        let flags = variable("RTLSSA_CFLAGS");
        let bundled = Description::bundled(arch).unwrap_or_else(|| Description::parse("").unwrap());
        Self {
            arch,
            gcc: compiler.with(["-O2"].into_iter().chain(flags.split_whitespace())),
            sources,
            real: MdTarget::new(description(compiler), port.clone()),
            bundled: MdTarget::new(bundled, port),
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
