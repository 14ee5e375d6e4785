//! Building the plugin for a compiler, and programs with and without it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::{env, fmt};

use rtlssa_oracle::{Compiler, Runner, Source, parallel_map, run};
use tempfile::TempDir;

pub(crate) const COMPILERS: [Compiler; 4] =
    [Compiler::X86_64, Compiler::AARCH64, Compiler::RISCV64, Compiler::GCC_16];

/// More targets with a C library. CI gives them a smaller share of each test.
pub(crate) const MORE_COMPILERS: [Compiler; 5] =
    [Compiler::ARM, Compiler::THUMB, Compiler::POWERPC64LE, Compiler::S390X, Compiler::MIPSEL];

/// The targets whose programs get `tests/programs/bare.c` in place of a C library.
pub(crate) const BARE_COMPILERS: [Compiler; 4] =
    [Compiler::MIPS, Compiler::AARCH64_BE, Compiler::RISCV32, Compiler::I386];

pub(crate) fn own_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The plugin of the crate in `folder`, built once in each run of the tests.
///
/// `RTLSSA_PLUGINS` may name a folder of plugins to test in place of the stock one, each at a path
/// such as `gcc12-aarch64/rtlssa.so`.
pub(crate) fn plugin(compiler: Compiler, folder: &str) -> PathBuf {
    // Targets that share a driver share the plugin.
    let first = Compiler::ALL_TARGETS.into_iter().find(|other| other.driver() == compiler.driver());
    let compiler = first.unwrap_or(compiler);
    if let (Some(prebuilt), "stock") = (env::var_os("RTLSSA_PLUGINS"), folder) {
        return Path::new(&prebuilt).join(compiler.to_string()).join("rtlssa.so");
    }
    static BUILT: LazyLock<Mutex<HashMap<String, PathBuf>>> = LazyLock::new(Mutex::default);
    let mut built = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
    let entry = built.entry(format!("{compiler}/{folder}")).or_insert_with_key(|name| {
        let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join("plugins").join(name);
        let mut build = Command::new(own_file("build"));
        build.arg(compiler.driver()).arg(&out).arg(own_file(folder));
        let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
        run(build.env("RTLSSA_PROFILE", profile), "");
        out.join("rtlssa.so")
    });
    entry.clone()
}

/// The object of `bare.c`, built once in each run of the tests.
fn bare_library(compiler: Compiler) -> PathBuf {
    static BUILT: LazyLock<Mutex<HashMap<Compiler, PathBuf>>> = LazyLock::new(Mutex::default);
    let mut built = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
    let entry = built.entry(compiler).or_insert_with(|| {
        let object = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{compiler}-bare.o"));
        let mut compile = compiler.command();
        compile.args(["-ffreestanding", "-c"]).arg(own_file("tests/programs/bare.c"));
        run(compile.arg("-o").arg(&object), "");
        object
    });
    entry.clone()
}

fn stood_aside(said: &str) -> bool {
    said.contains("rtlssa: the function") || said.contains("rtlssa: the plugin is idle")
}

/// An error if the program failed, or the plugin did not take every function.
pub(crate) fn complaint(Output { status, stderr, .. }: Output) -> Result<(), String> {
    let said = String::from_utf8_lossy(&stderr);
    if !status.success() || stood_aside(&said) {
        return Err(format!("{status}: {said}"));
    }
    Ok(())
}

/// A compiler and its options.
#[derive(Clone)]
pub(crate) struct Build {
    compiler: Compiler,
    options: Vec<String>,
}

impl fmt::Display for Build {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.compiler, self.options.join(" "))
    }
}

impl Build {
    pub(crate) fn stock(compiler: Compiler) -> Self {
        Self { compiler, options: vec!["-O2".into()] }
    }

    pub(crate) fn compiler(&self) -> Compiler {
        self.compiler
    }

    pub(crate) fn with(mut self, options: &str) -> Self {
        self.options.extend(options.split_whitespace().map(Into::into));
        self
    }

    /// `arguments` are like `passes=dce stats`.
    pub(crate) fn with_plugin(self, arguments: &str) -> Self {
        let plugin = plugin(self.compiler, "stock");
        self.with_plugin_at(&plugin, arguments)
    }

    pub(crate) fn with_plugin_at(mut self, plugin: &Path, arguments: &str) -> Self {
        self.options.push(format!("-fplugin={}", plugin.display()));
        let arguments = arguments.split_whitespace();
        self.options.extend(arguments.map(|argument| format!("-fplugin-arg-rtlssa-{argument}")));
        self
    }

    pub(crate) fn without_plugin(mut self) -> Self {
        self.options.retain(|option| !option.starts_with("-fplugin"));
        self
    }

    /// The positions that the plugin names when it refuses another.
    pub(crate) fn positions(&self) -> Vec<String> {
        let refused =
            self.clone().with_plugin("after=final").try_compile(Source::text("a.c", "").path());
        let said = String::from_utf8_lossy(&refused.stderr);
        let list = said.lines().find_map(|line| line.split_once("the positions that work are "));
        list.expect(&said).1.split(", ").map(String::from).collect()
    }

    pub(crate) fn command(&self) -> Command {
        let mut command = self.compiler.command();
        command.args(&self.options).env("LC_ALL", "C");
        command
    }

    /// The assembly is the standard output.
    pub(crate) fn try_compile(&self, source: &Path) -> Output {
        let mut compile = self.command();
        compile.args(["-S", "-o", "-"]).arg(source);
        // The two dumps that it compares would be written to the current folder.
        let folder = tempfile::tempdir().unwrap();
        if self.options.iter().any(|option| option == "-fcompare-debug") {
            compile.current_dir(folder.path());
        }
        compile.output().expect("GCC is installed")
    }

    /// The plugin must take every function.
    pub(crate) fn assembly(&self, source: &Path) -> String {
        let output = self.try_compile(source);
        let assembly = String::from_utf8_lossy(&output.stdout).into();
        complaint(output).unwrap_or_else(|why| panic!("{source:?}: {why}"));
        assembly
    }

    pub(crate) fn runner(&self, program: &Path, seconds: u32) -> Runner {
        Runner::new(self.compiler, program, seconds)
    }

    /// What goes wrong when the program of one file is built and run, if anything does.
    pub(crate) fn try_run(&self, source: &Path) -> Result<(), String> {
        let folder = tempfile::tempdir().unwrap();
        let program = folder.path().join("program");
        let mut build = self.command();
        build.arg(source).arg("-o").arg(&program);
        if self.compiler.has_c_library() {
            build.arg("-lm");
        } else {
            build.args(["-nostdlib", "-static"]).arg(bare_library(self.compiler));
        }
        complaint(build.output().unwrap())?;
        complaint(self.runner(&program, 20).output())
    }

    /// Compiles and links a program. The plugin must take every function.
    pub(crate) fn program(&self, sources: &[PathBuf]) -> Program {
        let folder = tempfile::tempdir().unwrap();
        let objects = parallel_map(sources, |source| {
            let object = folder.path().join(source.file_name().unwrap()).with_extension("o");
            let said = run(self.command().arg("-c").arg(source).arg("-o").arg(&object), "").stderr;
            let said = String::from_utf8_lossy(&said);
            assert!(!stood_aside(&said), "{said}");
            object
        });
        let path = folder.path().join("program");
        let mut link = self.compiler.command();
        link.args(&objects).arg("-o").arg(&path);
        link.args(["-Wl,-Bstatic", "-lstdc++", "-Wl,-Bdynamic"]);
        run(link.args(["-static-libgcc", "-lm", "-lpthread", "-ldl"]), "");
        Program { compiler: self.compiler, path, objects, _folder: folder }
    }

    /// What the program prints, or nothing if it takes more than `seconds`.
    pub(crate) fn output(
        &self,
        sources: &[PathBuf],
        input: Option<&Path>,
        seconds: u32,
    ) -> Option<String> {
        self.program(sources).output(input, seconds)
    }
}

pub(crate) struct Program {
    compiler: Compiler,
    path: PathBuf,
    objects: Vec<PathBuf>,
    _folder: TempDir,
}

impl Program {
    /// What it prints, or nothing if it takes more than `seconds`.
    pub(crate) fn output(&self, input: Option<&Path>, seconds: u32) -> Option<String> {
        let printed = self.runner(input, seconds).printed()?;
        Some(String::from_utf8_lossy(&printed).into())
    }

    pub(crate) fn runner(&self, input: Option<&Path>, seconds: u32) -> Runner {
        Runner::new(self.compiler, &self.path, seconds).with_args(input)
    }

    pub(crate) fn objects(&self) -> &[PathBuf] {
        &self.objects
    }

    /// The bytes of code in its own objects, with the constants that lie among it.
    pub(crate) fn code_size(&self) -> u64 {
        let listing = run(Command::new("size").arg("-A").args(&self.objects), "").stdout;
        let listing = String::from_utf8_lossy(&listing);
        let code = listing.lines().filter(|line| line.starts_with(".text"));
        code.map(|line| line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap()).sum()
    }
}
