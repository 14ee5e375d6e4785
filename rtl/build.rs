//! Lists the files of `machines/`, so that a new target needs no Rust.

use std::path::Path;
use std::{env, fs, io};

/// The release that rtlssa is most tested against. The files of older ones come last.
const USUAL_RELEASE: u32 = 12;

fn names_in(folder: &str) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        names.push(entry?.file_name().to_string_lossy().into_owned());
    }
    names.retain(|name| !name.starts_with('.') && !name.ends_with('~'));
    names.sort();
    Ok(names)
}

fn contents(path: &str) -> String {
    format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{path}\"))")
}

/// A constant with the name and the text of each file in `folder`.
fn table(constant: &str, folder: &str) -> io::Result<String> {
    let mut code = format!("pub(super) const {constant}: &[(&str, &str)] = &[\n");
    for name in names_in(folder)? {
        code += &format!("({name:?}, {}),\n", contents(&format!("{folder}/{name}")));
    }
    Ok(code + "];\n")
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=machines");
    let mut machines = Vec::new();
    for file in names_in("machines")? {
        let Some(stem) = file.strip_suffix(".toml") else { continue };
        let parts = stem.split_once('.');
        let parts = parts.and_then(|(name, release)| Some((name, release.parse::<u32>().ok()?)));
        let Some((name, release)) = parts else {
            return Err(io::Error::other(format!("machines/{file} is not NAME.RELEASE.toml")));
        };
        machines.push((name.to_owned(), release, contents(&format!("machines/{file}"))));
    }
    machines.sort_by_key(|(name, release, _)| (name.clone(), *release < USUAL_RELEASE, *release));

    let mut code = "pub(super) const MACHINES: &[(Arch, u32, &str)] = &[\n".to_owned();
    for (name, release, text) in &machines {
        code += &format!("(Arch({name:?}), {release}, {text}),\n");
    }
    code += "];\npub(super) const ARCHS: &[Arch] = &[\n";
    machines.dedup_by(|a, b| a.0 == b.0);
    for (name, ..) in &machines {
        code += &format!("Arch({name:?}),\n");
    }
    code += "];\n";
    code += &table("PORTS", "machines/ports")?;
    code += &table("EXPORTER", "machines/export")?;
    let out = env::var_os("OUT_DIR").expect("Cargo sets it");
    fs::write(Path::new(&out).join("bundled.rs"), code)
}
