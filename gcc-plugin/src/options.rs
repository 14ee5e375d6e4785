//! The plugin's arguments.

use rtlssa_passes as passes;

use crate::Pass;

pub(crate) type NamedPass = (&'static str, Pass);

const OWN_PASSES: [NamedPass; 6] = [
    ("fwprop", passes::fwprop),
    ("combine", passes::combine),
    ("simplify", passes::simplify),
    ("dce", passes::dce),
    ("licm", passes::licm),
    ("unroll", passes::unroll),
];
const DEFAULT_PASSES: &str = "fwprop,combine,dce";
const DEFAULT_PLACE: &str = "combine";

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) passes: Vec<NamedPass>,
    /// The passes of GCC after each of which ours run.
    pub(crate) after: Vec<String>,
    pub(crate) stats: bool,
    pub(crate) check: bool,
    /// How many groups of changes may be made in the whole compilation.
    pub(crate) limit: Option<u64>,
}

impl Options {
    /// The passes in `added` hide those of ours with the same name, and are the default if any.
    pub(crate) fn parse(
        arguments: impl IntoIterator<Item = (String, String)>,
        added: &[NamedPass],
    ) -> Result<Self, String> {
        let mut options = Self::default();
        for (key, value) in arguments {
            match (key.as_str(), value.as_str()) {
                ("passes" | "after" | "limit", "") => return Err(format!("`{key}` needs a value")),
                ("passes", names) => options.passes.extend(find_passes(names, added)?),
                ("after", names) => options.after.extend(names.split(',').map(Into::into)),
                ("limit", number) => {
                    let complaint = |_| format!("`limit` takes a number, not `{number}`");
                    options.limit = Some(number.parse().map_err(complaint)?);
                }
                ("stats", "") => options.stats = true,
                ("check", "") => options.check = true,
                ("stats" | "check", _) => return Err(format!("`{key}` takes no value")),
                _ => {
                    return Err(format!(
                        "there is no argument `{key}`; there are passes, after, stats, check and limit"
                    ));
                }
            }
        }
        if options.passes.is_empty() {
            options.passes =
                if added.is_empty() { find_passes(DEFAULT_PASSES, &[])? } else { added.to_vec() };
        }
        if options.after.is_empty() {
            options.after.push(DEFAULT_PLACE.into());
        }
        Ok(options)
    }
}

fn find_passes(names: &str, added: &[NamedPass]) -> Result<Vec<NamedPass>, String> {
    let all = || added.iter().chain(&OWN_PASSES);
    let find = |name| {
        all().find(|pass| pass.0 == name).copied().ok_or_else(|| {
            let known: Vec<_> = all().map(|pass| pass.0).collect();
            format!("there is no pass `{name}`; there are {}", known.join(", "))
        })
    };
    names.split(',').map(find).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MINE: &[NamedPass] = &[("mine", passes::dce)];

    fn parse(words: &str, added: &[NamedPass]) -> Result<Options, String> {
        let pairs = words.split_whitespace().map(|it| it.split_once('=').unwrap_or((it, "")));
        Options::parse(pairs.map(|(key, value)| (key.into(), value.into())), added)
    }

    fn names(words: &str, added: &[NamedPass]) -> Vec<&'static str> {
        parse(words, added).unwrap().passes.iter().map(|pass| pass.0).collect()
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
            ("after", "`after` needs a value"),
            ("limit=-1", "`limit` takes a number, not `-1`"),
            ("stats=yes", "`stats` takes no value"),
            ("pass=dce", "there is no argument `pass`"),
        ] {
            assert!(parse(words, MINE).err().unwrap().starts_with(complaint), "{words}");
        }
    }
}
