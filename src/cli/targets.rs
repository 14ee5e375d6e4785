//! The machine description and the port for each instruction set that the input turns out to use.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, Result, anyhow, bail};

use crate::cli::args::Args;
use crate::cli::compiler_facts::last_value;
use crate::md::{Description, MdTarget, Port};
use crate::rtl::{Arch, Function};

/// Each is loaded when a function first needs it.
pub(crate) struct Targets<'a> {
    args: &'a Args,
    loaded: Vec<(Arch, OnceLock<Result<MdTarget, String>>)>,
}

impl<'a> Targets<'a> {
    pub(crate) fn new(args: &'a Args) -> Result<Self> {
        if let Some(path) = &args.md {
            path.metadata().with_context(|| format!("cannot read {}", path.display()))?;
        }
        Ok(Self { args, loaded: Arch::ALL.iter().map(|&arch| (arch, OnceLock::new())).collect() })
    }

    pub(crate) fn of(&self, func: &Function) -> Result<&MdTarget> {
        let name = &func.machine().name;
        let entry = self.loaded.iter().find(|(arch, _)| Some(*arch) == func.machine().arch);
        let (arch, target) = entry.with_context(|| format!("there is no port for {name}"))?;
        let target = target.get_or_init(|| self.load(*arch).map_err(|error| format!("{error:#}")));
        target.as_ref().map_err(|error| anyhow!("{error}"))
    }

    /// The files that `--md` names, and those that the descriptions loaded so far include.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let Some(path) = &self.args.md else { return Vec::new() };
        let mut files = Vec::new();
        for (arch, target) in &self.loaded {
            files.extend(main_file(path, port_name(*arch)));
            if let Some(Ok(target)) = target.get() {
                files.extend_from_slice(target.description().files());
            }
        }
        files
    }

    fn load(&self, arch: Arch) -> Result<MdTarget> {
        let description = match &self.args.md {
            Some(path) => Description::read(file_for(path, arch)?)?,
            None => Description::bundled(arch).context("no description is bundled: give --md")?,
        };
        Ok(MdTarget::new(description, port(self.args, arch)?))
    }
}

pub(crate) fn may_concern_a_port(compiler_option: &str) -> bool {
    ["-m", "-f", "-Os"].iter().any(|start| compiler_option.starts_with(start))
}

fn port(args: &Args, arch: Arch) -> Result<Port> {
    let mut port =
        Port::of(arch).with_context(|| format!("there is no port for {}", arch.name()))?;
    // Most of a compiler's options mean nothing to a port.
    let options = args.compiler.options.iter().filter_map(|option| option.to_str());
    for option in options.filter(|option| may_concern_a_port(option)) {
        _ = port.apply_flags(option);
    }
    // The code model decides which addresses are valid, so it cannot be passed over.
    let options = args.compiler.options.join(" ".as_ref());
    let options = options.to_string_lossy();
    let model = last_value(&options, "-mcmodel=");
    let is_default = matches!(model, "" | "small" | "medlow" | "32");
    if !is_default && port.apply_flags(&format!("cmodel={model}")).is_err() {
        bail!("the port for {} does not model the addresses of -mcmodel={model}", arch.name());
    }
    for flags in &args.target_flags {
        port.apply_flags(flags).with_context(|| format!("for {}", arch.name()))?;
    }
    Ok(port)
}

/// Fails if the target flags suit no instruction set that the input could turn out to use.
pub(crate) fn check_flags(args: &Args) -> Result<()> {
    let archs = args.target.as_ref().map_or(Arch::ALL, |target| target.machine.arch.as_slice());
    if args.target_flags.is_empty()
        || archs.is_empty()
        || archs.iter().any(|&arch| port(args, arch).is_ok())
    {
        return Ok(());
    }
    // The error of the first stands for all.
    port(args, archs[0]).map(drop)
}

/// What GCC calls the port of `arch`.
fn port_name(arch: Arch) -> &'static str {
    match arch {
        Arch::X86_64 | Arch::I386 => "i386",
        Arch::Riscv64 => "riscv",
        other => other.name(),
    }
}

/// The [`main_file`], unless its name shows that it is for another instruction set.
fn file_for(path: &Path, arch: Arch) -> Result<PathBuf> {
    let file = main_file(path, port_name(arch))?;
    let is_for = |arch| file.file_stem().is_some_and(|stem| stem == port_name(arch));
    if !is_for(arch) && Arch::ALL.iter().copied().any(is_for) {
        bail!("{} is no description of {}, which the input is for", file.display(), arch.name());
    }
    Ok(file)
}

/// `path` itself, or the description of `arch` in the source tree or the port's folder at `path`.
pub(crate) fn main_file(path: &Path, port: &str) -> Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.into());
    }
    let folders = [format!("gcc/config/{port}"), format!("config/{port}"), String::new()];
    let mut files = folders.iter().map(|folder| path.join(folder).join(format!("{port}.md")));
    files.find(|file| file.is_file()).with_context(|| {
        format!(
            "{} has no gcc/config/{port}/{port}.md (--target names another port)",
            path.display()
        )
    })
}
