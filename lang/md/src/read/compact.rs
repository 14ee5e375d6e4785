//! The `{@ [cons: =0, 1; attrs: type] [r, r; move] ... }` syntax, turned into the older one.

use super::{Budget, limits};
use crate::error::invalid;
use crate::form::Quoting;
use crate::{Form, MdCause, Node, PatternKind};

/// What is given in brackets: first for operands, then for attributes.
type Sections<'a> = Vec<Vec<&'a str>>;

/// Splits `[a, b; c] rest`.
fn bracketed(line: &str) -> Result<(Sections<'_>, &str), MdCause> {
    let parts = line.strip_prefix('[').and_then(|line| line.split_once(']'));
    let (inside, rest) =
        parts.ok_or_else(|| invalid!("expected `[...]` in a `{{@` block, found {line:?}"))?;
    let sections = inside.split(';').map(|section| section.split(',').map(str::trim).collect());
    Ok((sections.collect(), rest.trim()))
}

/// The lines that are neither blank nor comments.
fn lines(block: &str) -> Result<Vec<&str>, MdCause> {
    let mut lines = Vec::new();
    let mut rest = block.trim_start();
    while !rest.is_empty() {
        let comment = rest.strip_prefix("/*");
        if let Some(comment) = comment {
            let Some((_, after)) = comment.split_once("*/") else {
                return Err(invalid!("a comment in a `{{@` block has no end"));
            };
            rest = after;
        }
        let (line, after) = rest.split_once('\n').unwrap_or((rest, ""));
        match line.trim() {
            "" => {}
            line if comment.is_some() => {
                return Err(invalid!("{line:?} cannot share its line with a comment"));
            }
            line if line.starts_with("//") => {}
            line => lines.push(line),
        }
        rest = after.trim_start();
    }
    Ok(lines)
}

/// What stands between `{@` and `}`, if the output template of `node` is such a block.
fn compact_block(node: &Node) -> Option<&str> {
    let text = node.text_at(3)?;
    if text.quoting() != Quoting::Braces {
        return None;
    }
    text.as_str().strip_prefix("{@")?.strip_suffix('}')
}

/// `node` in the older syntax, if it is a pattern in the compact one.
pub(super) fn rewrite(node: &Node, budget: &mut Budget) -> Result<Option<Node>, MdCause> {
    let kind = match PatternKind::of(node) {
        None | Some(PatternKind::Expand) => return Ok(None),
        Some(kind) => kind,
    };
    let Some(block) = compact_block(node) else { return Ok(None) };

    let mut lines = lines(block)?.into_iter();
    let (mut heading, _) = bracketed(lines.next().unwrap_or_default())?;
    let mut titles = Vec::new();
    for section in &mut heading {
        let (title, first) = section[0].split_once(':').unwrap_or_default();
        section[0] = first.trim();
        titles.push(title.trim());
    }
    if !matches!(titles[..], ["cons"] | ["attrs"] | ["cons", "attrs"]) {
        return Err(invalid!("a `{{@` block starts with `[cons: ...; attrs: ...]`"));
    }
    let columns = heading.iter().map(Vec::len).sum();
    limits::check("the number of columns", columns, limits::OPERAND)?;
    let (rows, output) = alternatives(lines, &heading, budget)?;

    let mut node = node.with_operand(3, Form::string(&output));
    for (section, (&title, names)) in titles.iter().zip(&heading).enumerate() {
        for (column, name) in names.iter().enumerate() {
            let values: Vec<_> =
                rows.iter().map(|row| row[section][column].replace([' ', '\t'], "")).collect();
            node = match title {
                "cons" => set_constraint(&node, name, &values.join(","))?,
                _ => set_attribute(&node, kind, name, &values)?,
            };
        }
    }
    Ok(Some(node))
}

/// Each alternative's brackets, and all their templates as one `@` string.
fn alternatives<'a>(
    lines: impl Iterator<Item = &'a str>,
    heading: &Sections<'_>,
    budget: &mut Budget,
) -> Result<(Vec<Sections<'a>>, String), MdCause> {
    let mut rows = Vec::new();
    let mut output = "@".to_owned();
    let mut last = None;
    for line in lines {
        let (row, template) = bracketed(line)?;
        if !row.iter().map(Vec::len).eq(heading.iter().map(Vec::len)) {
            return Err(invalid!(
                "the alternative {line:?} does not have the columns of its heading"
            ));
        }
        let template = match (template, template.strip_prefix("<<")) {
            ("", _) => return Err(invalid!("the alternative {line:?} has no template")),
            ("^", _) => {
                last.take().ok_or_else(|| invalid!("`^` has no line before it to repeat"))?
            }
            (_, Some(code)) => format!("* return {}", code.trim()),
            _ if template.starts_with('*') => template.to_owned(),
            _ if template.replace("\\<", "").replace("\\>", "").replace("%<", "").contains('<') => {
                return Err(invalid!(
                    "{template:?} has an attribute that no iterator fills in; write `\\<` for `<`"
                ));
            }
            _ => template.replace("\\<", "<").replace("\\>", ">"),
        };
        limits::check("the number of alternatives", rows.len() + 1, limits::ALTERNATIVES)?;
        budget.spend(template.len())?;
        output = output + "\n" + &template;
        last = Some(template);
        rows.push(row);
    }
    Ok((rows, output))
}

/// `column` is an operand's number after any modifiers, such as `=0`.
fn set_constraint(node: &Node, column: &str, constraint: &str) -> Result<Node, MdCause> {
    /// `found` gets the constraints that are replaced.
    fn fill(form: &Form, number: &str, constraint: &Form, found: &mut Vec<String>) -> Form {
        if let Some(operand) = form.as_node()
            && operand.str_at(0) == number
            && let Some(index) = operand.constraint_index()
        {
            found.push(operand.str_at(index).into());
            return Form::Node(operand.with_operand(index, constraint.clone()));
        }
        form.map_children(|child| fill(child, number, constraint, found))
    }
    let number = column.trim_start_matches(|char: char| !char.is_ascii_digit());
    let constraint =
        Form::string(&format!("{}{constraint}", column[..column.len() - number.len()].trim()));
    let mut found = Vec::new();
    let template = fill(&node.operands[1], number, &constraint, &mut found);
    match found.as_slice() {
        [] => Err(invalid!("`cons:` names operand `{column}`, which the pattern does not have")),
        [old] if old.is_empty() => Ok(node.with_operand(1, template)),
        _ => Err(invalid!("operand {number} is given a constraint twice")),
    }
}

fn set_attribute(
    node: &Node,
    kind: PatternKind,
    name: &str,
    values: &[String],
) -> Result<Node, MdCause> {
    let settings = node.vector_at(kind.attributes_index());
    if values.iter().any(String::is_empty) {
        return Err(invalid!(
            "the attribute `{name}` is empty in an alternative; `*` is the default"
        ));
    }
    if settings.iter().filter_map(Form::as_node).any(|setting| setting.str_at(0) == name) {
        return Err(invalid!("the attribute `{name}` is set twice"));
    }
    let setting =
        Form::Node(Node::new("set_attr", [Form::string(name), Form::string(&values.join(","))]));
    Ok(node.with_operand(
        kind.attributes_index(),
        Form::Vector(settings.iter().cloned().chain([setting]).collect()),
    ))
}
