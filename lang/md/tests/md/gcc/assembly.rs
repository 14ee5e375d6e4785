//! What GCC finally wrote: the alternative that `-dp` names, and the text.

use std::collections::HashMap;

use rtlssa_md::{Match, Verdict};
use rtlssa_rtl::{Insn, RecogContext};

use super::setting::{Program, Setting};
use super::tally::Tally;

/// A line such as `movl %esi, %ebx  # 3 [c=4 l=2] name/0`.
struct Line<'a> {
    text: &'a str,
    uid: u32,
    name: &'a str,
    /// It is printed only if there are several.
    alternative: Option<usize>,
}

impl<'a> Line<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let (before, after) = line.split_once("\t[c=")?;
        let (text, uid) = before.rsplit_once(' ')?;
        let name = after.split_once("] ")?.1.trim();
        let (name, alternative) = name
            .rsplit_once('/')
            .map_or((name, None), |(name, number)| (name, number.parse().ok()));
        Some(Self {
            text: text.trim_end_matches(['#', '/']),
            uid: uid.parse().ok()?,
            name,
            alternative,
        })
    }
}

#[derive(Default)]
struct Tallies {
    alternatives: Tally,
    /// Only the insns whose pattern has several.
    choices: Tally,
    /// Only the insns whose template has no C.
    texts: Tally,
}

impl Tallies {
    fn add(&mut self, setting: &Setting, insn: Insn<'_>, line: &Line<'_>) {
        let verdict = setting.real.find(insn.pattern(), &RecogContext::of(insn));
        let ours = match &verdict {
            Verdict::Yes(found) => found.alternative().map(|number| Some((found, number?))),
            Verdict::No => Ok(None),
            Verdict::Unknown(_, lack) => Err(lack.clone()),
        };
        let wanted = (line.name, line.alternative.unwrap_or(0));
        let choices = line.alternative.map(|_| &mut self.choices);
        for tally in [&mut self.alternatives].into_iter().chain(choices) {
            match ours
                .as_ref()
                .map(|choice| choice.map(|(found, number)| (found.pattern().name(), number)))
            {
                Ok(ours) if ours == Some(wanted) => tally.right += 1,
                Ok(ours) => tally.add_wrong(format!("{ours:?} for {wanted:?}"), insn.pattern()),
                Err(lack) => tally.add_unknown(lack, format!("{wanted:?} {}", insn.pattern())),
            }
        }
        if let Ok(Some((found, alternative))) = ours {
            self.add_text(found, alternative, line);
        }
    }

    fn add_text(&mut self, found: &Match<'_>, alternative: usize, line: &Line<'_>) {
        if found.output_template(alternative).is_err() {
            return;
        }
        // A pattern holds a label's uid, and the assembly its number.
        let words = |text: &str| -> Vec<String> {
            let words = text.split([' ', '\t', ',']).filter(|word| !word.is_empty());
            words.map(|word| if word.contains(".L") { ".L" } else { word }.into()).collect()
        };
        match found.assembly(alternative, 0) {
            Ok(ours) if words(ours.lines().next().unwrap_or_default()) == words(line.text) => {
                self.texts.right += 1;
            }
            Ok(ours) => self.texts.add_wrong(line.name, format!("{ours} for {}", line.text)),
            Err(error) => self.texts.add_unknown(error, format!("{}: {}", line.name, line.text)),
        }
    }
}

fn check(setting: &Setting) -> Vec<String> {
    let mut tallies = Tallies::default();
    for source in &setting.sources {
        let (assembly, dump) = setting.gcc.assembly(source);
        let functions = setting.functions_by_name(&dump);
        let mut insns = HashMap::new();
        for line in assembly.lines() {
            if let Some(func) = line.strip_suffix(':').and_then(|name| functions.get(name)) {
                insns = func.chain().map(|insn| (insn.uid().0, insn)).collect();
            } else if let Some(line) = Line::parse(line) {
                tallies.add(setting, insns[&line.uid], &line);
            }
        }
    }
    let complaints = [
        tallies.alternatives.report(setting.arch, "alternatives", 95.0),
        tallies.choices.report(setting.arch, "alternatives, where there are several", 95.0),
        tallies.texts.report(setting.arch, "text of templates without C", 90.0),
    ];
    complaints.into_iter().flatten().collect()
}

#[test]
#[ignore = "needs GCC 12 with its source"]
fn a_part_of_lua() {
    Setting::check_each(Program::PartOfLua, check);
}

#[test]
#[ignore = "needs GCC 12 with its source"]
fn long_lua() {
    Setting::check_each(Program::Lua, check);
}
