//! Compiling a source for its dumps, for the probe's record or for GCC's times.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use crate::{CombineLog, Compiler, Source, Times, cache, has_extension, list, own_file, read, run};

/// A compiler with its options. A source's own options come after these, and so win.
#[derive(Clone, Debug, Hash)]
pub struct Compilation {
    compiler: Compiler,
    flags: Vec<String>,
}

impl Compilation {
    pub(crate) fn new(compiler: Compiler, flags: Vec<String>) -> Self {
        Self { compiler, flags }
    }

    /// The files that `-fdump-rtl-{what}` writes, in the order of the passes.
    ///
    /// `what` is a pass or `all`, with any options: `all-blocks-details`, for one.
    pub fn dumps(&self, source: &Source, what: &str) -> Vec<PathBuf> {
        let flag = format!("-fdump-rtl-{what}").into();
        list(&self.cached(source, &[flag], |folder| dump_place(source, folder)))
    }

    /// Writes the dumps that the options ask for into `folder`, for those too many to cache.
    pub fn dump_into(&self, source: &Source, folder: &Path) -> Vec<PathBuf> {
        self.compile(source, dump_place(source, folder).into_iter());
        list(folder)
    }

    /// The one file that `-fdump-rtl-{what}` writes, or none if the pass ran on no function.
    pub fn dump(&self, source: &Source, what: &str) -> Option<PathBuf> {
        let mut dumps = self.dumps(source, what);
        assert!(dumps.len() <= 1, "-fdump-rtl-{what} wrote {} files", dumps.len());
        dumps.pop()
    }

    /// The assembly with `-dp`'s remarks, and the dump of the insns that it was written from.
    pub fn assembly(&self, source: &Source) -> (String, PathBuf) {
        let flags = ["-dp".into(), "-fdump-rtl-final-blocks-details".into()];
        let folder = self.cached(source, &flags, |folder| {
            [dump_place(source, folder), vec!["-o".into(), folder.join("assembly").into()]].concat()
        });
        let text = String::from_utf8_lossy(&read(&folder.join("assembly"))).into_owned();
        let dump = list(&folder).into_iter().find(|path| has_extension(path, "final"));
        (text, dump.unwrap_or_else(|| "/dev/null".into()))
    }

    /// What the combiner tried, function by function.
    pub fn combine_log(&self, source: &Source) -> Vec<CombineLog> {
        self.dump(source, "combine-details").map_or_else(Vec::new, |dump| CombineLog::read(&dump))
    }

    /// Every function as it is after `pass`, with GCC's own answers about it.
    pub fn record(&self, source: &Source, pass: &str) -> Record {
        let folder = self.cached(source, &self.probe_flags(pass), |folder| {
            vec![joined("-fplugin-arg-probe-out=", &folder.join("record"))]
        });
        Record { dump: folder.join("record.rtl"), answers: folder.join("record.jsonl") }
    }

    /// How long `pass` takes, and GCC's own analyses after it. Each call measures afresh.
    pub fn time(&self, source: &Source, pass: &str) -> Times {
        let flags = self.probe_flags(pass).into_iter().chain(["-fplugin-arg-probe-time".into()]);
        Times::from_json(&String::from_utf8_lossy(&self.compile(source, flags).stdout))
    }

    fn probe_flags(&self, pass: &str) -> [OsString; 2] {
        let plugin = joined("-fplugin=", &self.compiler.probe());
        [plugin, format!("-fplugin-arg-probe-after={pass}").into()]
    }

    /// The folder of what `flags` make GCC write. `write_to` gives the flags that send it there.
    fn cached(
        &self,
        source: &Source,
        flags: &[OsString],
        write_to: impl FnOnce(&Path) -> Vec<OsString>,
    ) -> PathBuf {
        let inputs = (self, self.compiler.version(), source.path(), read(source.path()), flags);
        cache::folder(&format!("{}-{}", self.compiler, source.name()), inputs, |folder| {
            self.compile(source, flags.iter().cloned().chain(write_to(folder)));
        })
    }

    fn compile(&self, source: &Source, flags: impl Iterator<Item = OsString>) -> Output {
        let mut gcc = self.compiler.command();
        // From the source's own folder, so that dumps hold bare file names.
        gcc.current_dir(source.path().with_file_name(""));
        let flags: Vec<_> = flags.collect();
        if !flags.contains(&"-o".into()) {
            gcc.args(["-o", "/dev/null"]);
        }
        gcc.arg("-S").args(&self.flags).args(source.flags()).args(flags);
        run(gcc.arg(source.name()), &self.compiler.advice())
    }
}

fn dump_place(source: &Source, folder: &Path) -> Vec<OsString> {
    vec!["-dumpdir".into(), folder.join("").into(), "-dumpbase".into(), source.name().into()]
}

fn joined(flag: &str, path: &Path) -> OsString {
    [flag.as_ref(), path.as_os_str()].into_iter().collect()
}

/// What the probe wrote for one source. Both files are empty if it has no function.
#[derive(Clone, Debug)]
pub struct Record {
    dump: PathBuf,
    answers: PathBuf,
}

impl Record {
    /// The functions, in the form of `-fdump-rtl-PASS-blocks-details`.
    pub fn dump(&self) -> &Path {
        &self.dump
    }

    /// GCC's answers, one line of JSON for each function.
    pub fn answers(&self) -> &Path {
        &self.answers
    }

    /// The number of functions.
    pub fn function_count(&self) -> usize {
        read(&self.answers).iter().filter(|&&byte| byte == b'\n').count()
    }

    /// Runs `compare` on the answers and on `ours`, a file from `rtlssa-dump --format json`.
    ///
    /// Returns its report, as an error if the two differ.
    pub fn compare(&self, ours: &Path) -> Result<String, String> {
        let mut compare = Command::new(own_file("compare"));
        let output = compare.arg("-v").arg(&self.answers).arg(ours).output();
        let output = output.expect("compare needs: apt-get install python3");
        let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        if output.status.success() { Ok(report) } else { Err(report) }
    }
}
