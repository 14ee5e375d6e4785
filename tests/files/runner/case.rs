//! Cutting the text of a case into RTL and directives.

use std::fmt;

use anyhow::{Result, ensure};

/// Sets apart the directives that share a line.
const GAP: &str = "   ";

pub(super) struct Case {
    /// The directives before the first RTL, which hold for all of it.
    header: Vec<Directive>,
    pub(super) subjects: Vec<Subject>,
}

/// A function or an expression, with the directives that follow it.
pub(super) struct Subject {
    pub(super) line: usize,
    pub(super) text: String,
    directives: Vec<Directive>,
}

/// `;; name: arguments => expected`, of which only the name is needed.
pub(super) struct Directive {
    pub(super) line: usize,
    pub(super) name: String,
    pub(super) arguments: String,
    pub(super) expected: Option<String>,
}

impl Case {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let mut case = Self { header: Vec::new(), subjects: Vec::new() };
        let mut lines = (1..).zip(text.lines()).peekable();
        while let Some((number, line)) = lines.next() {
            if let Some(start) = line.strip_prefix(";;") {
                let mut text = start.trim().to_owned();
                while let Some((_, more)) = lines.next_if(|(_, next)| next.starts_with(";;  ")) {
                    text = format!("{text}\n{}", more[2..].trim());
                }
                let directives = Directive::parse_all(number, &text);
                match case.subjects.last_mut() {
                    Some(subject) => subject.directives.extend(directives),
                    None => case.header.extend(directives),
                }
            } else if line.starts_with('(') {
                let mut text = line.to_owned();
                while let Some((_, more)) = lines.next_if(|(_, next)| !ends_subject(next)) {
                    text = format!("{text}\n{more}");
                }
                let subject = Subject { line: number, text, directives: Vec::new() };
                if let Some(name) = subject.name() {
                    ensure!(case.find_function(name).is_none(), "line {number}: a second `{name}`");
                }
                case.subjects.push(subject);
            } else {
                ensure!(
                    line.trim().is_empty() || line.starts_with("//"),
                    "line {number}: expected `(`, `;;` or `//` at the start of the line"
                );
            }
        }
        ensure!(!case.subjects.is_empty(), "the case has no RTL");
        Ok(case)
    }

    /// The directives of `subject`, cut at each `reset`. Every round starts with the header's.
    pub(super) fn rounds<'a>(&'a self, subject: &'a Subject) -> Vec<Vec<&'a Directive>> {
        let rounds = subject.directives.split(Directive::is_reset);
        rounds.map(|own| self.header.iter().chain(own).collect()).collect()
    }

    pub(super) fn find_function(&self, name: &str) -> Option<&Subject> {
        self.subjects.iter().find(|subject| subject.name() == Some(name))
    }

    /// Whether another function is compared with `subject`.
    pub(super) fn is_an_original(&self, subject: &Subject) -> bool {
        let mut directives = self.subjects.iter().flat_map(|other| &other.directives);
        directives.any(|step| {
            matches!(&*step.name, "compare" | "prove") && subject.name() == Some(&step.arguments)
        })
    }
}

fn ends_subject(line: &str) -> bool {
    [";;", "//", "(function"].iter().any(|start| line.starts_with(start))
}

impl Subject {
    /// Its name, if it is a function.
    pub(super) fn name(&self) -> Option<&str> {
        self.text.strip_prefix("(function")?.split('"').nth(1)
    }
}

impl Directive {
    /// The directives in `text`. What is expected belongs to the last.
    fn parse_all(line: usize, text: &str) -> Vec<Self> {
        let (commands, expected) = match text.split_once("=>") {
            Some((commands, expected)) => (commands, Some(expected.trim().to_owned())),
            None => (text, None),
        };
        let mut directives = Vec::new();
        for command in commands.split(GAP).map(str::trim).filter(|command| !command.is_empty()) {
            let (name, arguments) = command.split_once(':').unwrap_or((command, ""));
            let arguments = arguments.trim().replace('\n', " ");
            directives.push(Self { line, name: name.into(), arguments, expected: None });
        }
        match directives.last_mut() {
            Some(last) => last.expected = expected,
            // One with no name is refused as any unknown one is.
            None => directives.push(Self { line, name: "".into(), arguments: "".into(), expected }),
        }
        directives
    }

    fn is_reset(&self) -> bool {
        self.name == "reset" && self.arguments.is_empty() && self.expected.is_none()
    }

    /// Checks `answer` against what is expected, in which `...` stands for any text.
    pub(super) fn check(&self, answer: &str) -> Result<()> {
        let Some(expected) = &self.expected else { return Ok(()) };
        let parts: Vec<_> = expected.split("...").map(glob::Pattern::escape).collect();
        let is_met = glob::Pattern::new(&parts.join("*"))?.matches(answer);
        ensure!(is_met, "expected\n{expected}\nbut the answer is\n{answer}");
        Ok(())
    }

    /// For a directive that gives no answer.
    pub(super) fn refuse_expectation(&self) -> Result<()> {
        ensure!(self.expected.is_none(), "`{}` has no answer to expect", self.name);
        Ok(())
    }

    /// Where a message is about.
    pub(super) fn place(&self) -> String {
        format!("line {}, `{self}`", self.line)
    }
}

impl fmt::Display for Directive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        if !self.arguments.is_empty() {
            write!(f, ": {}", self.arguments)?;
        }
        Ok(())
    }
}
