//! The plugin's arguments.

use rtlssa_passes::{Needs, Pass, Registry};

const DEFAULT_PASSES: &str = "fwprop,combine,dce";
const DEFAULT_POSITION: &str = "combine";

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) passes: Vec<Pass>,
    /// The passes of GCC after each of which ours run.
    pub(crate) after: Vec<String>,
    pub(crate) stats: bool,
    pub(crate) check: bool,
    /// Whether the check tries to prove each function too.
    pub(crate) prove: bool,
    /// How many groups of changes may be made in the whole compilation.
    pub(crate) limit: Option<u64>,
}

impl Options {
    /// The passes that were added to `registry` are the default, if there are any.
    pub(crate) fn parse(
        arguments: impl IntoIterator<Item = (String, String)>,
        registry: &Registry,
    ) -> Result<Self, String> {
        let mut options = Self::default();
        for (key, value) in arguments {
            match (key.as_str(), value.as_str()) {
                ("passes" | "after" | "limit", "") => return Err(format!("`{key}` needs a value")),
                ("passes", names) => options.passes.extend(find_passes(names, registry)?),
                ("after", names) => options.after.extend(names.split(',').map(Into::into)),
                ("limit", number) => {
                    let complaint = |_| format!("`limit` takes a number, not `{number}`");
                    options.limit = Some(number.parse().map_err(complaint)?);
                }
                ("stats", "") => options.stats = true,
                ("check", "") => options.check = true,
                ("prove", "") => {
                    options.check = true;
                    options.prove = true;
                }
                ("stats" | "check" | "prove", _) => return Err(format!("`{key}` takes no value")),
                _ => {
                    return Err(format!(
                        "there is no argument `{key}`; there are passes, after, stats, check, prove and limit"
                    ));
                }
            }
        }
        if options.passes.is_empty() {
            options.passes = match registry.added() {
                [] => find_passes(DEFAULT_PASSES, registry)?,
                added => added.to_vec(),
            };
        }
        if options.after.is_empty() {
            options.after.push(DEFAULT_POSITION.into());
        }
        Ok(options)
    }
}

fn find_passes(names: &str, registry: &Registry) -> Result<Vec<Pass>, String> {
    let passes = registry.find_all(names).map_err(|unknown| unknown.to_string())?;
    match passes.iter().find(|pass| !pass.needs().contains(Needs::INSNS)) {
        Some(pass) => Err(format!("`{}` changes no insns, so GCC would not see it", pass.name())),
        None => Ok(passes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MINE: &[Pass] = &[Pass::new("mine", rtlssa_passes::dce)];

    fn parse(words: &str, added: &[Pass]) -> Result<Options, String> {
        let pairs = words.split_whitespace().map(|word| word.split_once('=').unwrap_or((word, "")));
        let registry = added.iter().copied().fold(Registry::new(), Registry::with);
        Options::parse(pairs.map(|(key, value)| (key.into(), value.into())), &registry)
    }

    fn names(words: &str, added: &[Pass]) -> Vec<&'static str> {
        parse(words, added).unwrap().passes.iter().map(Pass::name).collect()
    }

    #[test]
    fn a_crates_own_passes_are_its_default() {
        assert_eq!(names("", &[]), ["fwprop", "combine", "dce"]);
        assert_eq!(names("", MINE), ["mine"]);
        assert_eq!(names("passes=dce,mine passes=dce", MINE), ["dce", "mine", "dce"]);
    }

    #[test]
    fn bad_arguments_are_explained() {
        for (words, complaint) in [
            ("passes=fwprop,cse", "there is no pass `cse`; there are mine, fwprop, "),
            ("passes=predict", "`predict` changes no insns"),
            ("after", "`after` needs a value"),
            ("limit=-1", "`limit` takes a number, not `-1`"),
            ("stats=yes", "`stats` takes no value"),
            ("pass=dce", "there is no argument `pass`"),
        ] {
            assert!(parse(words, MINE).err().unwrap().starts_with(complaint), "{words}");
        }
    }
}
