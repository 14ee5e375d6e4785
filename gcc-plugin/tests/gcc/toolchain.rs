//! Building the plugin for a compiler, and programs with and without it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::{env, fmt};

use rtlssa_oracle::{Compiler, Runner, Source, parallel_map, run};

pub(crate) const COMPILERS: [Compiler; 4] =
    [Compiler::X86_64, Compiler::AARCH64, Compiler::RISCV64, Compiler::GCC_16];

pub(crate) fn own_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The plugin of the crate in `folder`, built once in each run of the tests.
///
/// `RTLSSA_PLUGINS` may name a folder of plugins to test in place of the stock one, each at a path
/// such as `gcc12-aarch64/rtlssa.so`.
pub(crate) fn plugin(compiler: Compiler, folder: &str) -> PathBuf {
    plugin_for(&compiler.to_string(), &compiler.command(), folder)
}

/// The same for any `driver`, which `compiler` names.
pub(crate) fn plugin_for(compiler: &str, driver: &Command, folder: &str) -> PathBuf {
    if let (Some(prebuilt), "stock") = (env::var_os("RTLSSA_PLUGINS"), folder) {
        return Path::new(&prebuilt).join(compiler).join("rtlssa.so");
    }
    static BUILT: LazyLock<Mutex<HashMap<String, PathBuf>>> = LazyLock::new(Mutex::default);
    let mut built = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
    let entry = built.entry(format!("{compiler}/{folder}")).or_insert_with_key(|name| {
        let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join("plugins").join(name);
        let mut build = Command::new(own_file("build"));
        build.arg(driver.get_program()).arg(&out).arg(own_file(folder));
        let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
        run(build.env("RTLSSA_PROFILE", profile), "");
        out.join("rtlssa.so")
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
        self.command().args(["-S", "-o", "-"]).arg(source).output().expect("GCC is installed")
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
        complaint(self.command().arg(source).arg("-o").arg(&program).arg("-lm").output().unwrap())?;
        complaint(self.runner(&program, 20).output())
    }

    /// What the program prints, or nothing if it takes more than `seconds`.
    pub(crate) fn output(
        &self,
        sources: &[PathBuf],
        input: Option<&Path>,
        seconds: u32,
    ) -> Option<String> {
        let folder = tempfile::tempdir().unwrap();
        let objects = parallel_map(sources, |source| {
            let object = folder.path().join(source.file_name().unwrap()).with_extension("o");
            let said = run(self.command().arg("-c").arg(source).arg("-o").arg(&object), "").stderr;
            let said = String::from_utf8_lossy(&said);
            assert!(!stood_aside(&said), "{said}");
            object
        });
        let program = folder.path().join("program");
        let mut link = self.compiler.command();
        link.args(objects).arg("-o").arg(&program);
        link.args(["-Wl,-Bstatic", "-lstdc++", "-Wl,-Bdynamic"]);
        run(link.args(["-static-libgcc", "-lm", "-lpthread", "-ldl"]), "");

        let printed = self.runner(&program, seconds).with_args(input).printed()?;
        Some(String::from_utf8_lossy(&printed).into())
    }
}
