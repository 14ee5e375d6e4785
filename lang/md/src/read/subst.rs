//! `define_subst`: making a pattern from another by a template.

use std::collections::{BTreeMap, BTreeSet};
use std::slice;
use std::sync::Arc;

use super::iterators::Copy;
use super::{Budget, compact, limits};
use crate::error::invalid;
use crate::form::nodes_in;
use crate::{Definition, Form, MdCause, MdError, Node, PatternKind};

/// The `define_subst`s of one name. Iterators in one make several.
struct Subst {
    /// Where the first stands among the forms.
    position: usize,
    variants: Vec<Definition>,
}

/// Applies to each copy the substitutions that it asks for, in the order of their definitions. A
/// copy that one of them does not match is dropped.
pub(super) fn apply_all(
    copies: Vec<Copy>,
    budget: &mut Budget,
) -> Result<Vec<Definition>, MdError> {
    let mut substs = BTreeMap::<String, Subst>::new();
    for (position, Copy { definition, .. }) in copies.iter().enumerate() {
        if definition.node.code() != "define_subst" {
            continue;
        }
        check_input(&definition.node).map_err(|cause| cause.at(&definition.place))?;
        let name = definition.node.str_at(0).into();
        let subst = substs.entry(name).or_insert(Subst { position, variants: Vec::new() });
        subst.variants.push(definition.clone());
    }

    let mut definitions = Vec::with_capacity(copies.len());
    for Copy { definition, substs: mut wanted } in copies {
        let place = definition.place.clone();
        wanted.sort_by_key(|name| substs.get(&**name).map(|subst| subst.position));
        let result = apply(definition, &wanted, &substs, budget);
        definitions.extend(result.map_err(|cause| cause.at(&place))?);
    }
    Ok(definitions)
}

/// `None` if one of the `wanted` substitutions does not match.
fn apply(
    mut definition: Definition,
    wanted: &[Arc<str>],
    substs: &BTreeMap<String, Subst>,
    budget: &mut Budget,
) -> Result<Option<Definition>, MdCause> {
    if let Some(node) = compact::rewrite(&definition.node, budget)? {
        definition.node = node;
    }
    for name in wanted {
        let Some(Subst { variants, .. }) = substs.get(&**name) else {
            return Err(invalid!("there is no define_subst `{name}`"));
        };
        let Some(kind) = PatternKind::of(&definition.node) else {
            return Err(invalid!("a `{}` cannot use a define_subst", definition.node.code()));
        };
        budget.spend(64 * variants.len())?;
        let matching = variants
            .iter()
            .find_map(|subst| Some((subst, captures(&subst.node, &definition.node)?)));
        let Some((subst, captured)) = matching else { return Ok(None) };
        definition.node = transform(&definition.node, kind, &subst.node, &captured, budget)?;
        definition.added_conditions.extend(subst.node.text_at(2).cloned());
        definition.added_conditions.extend_from_slice(&subst.added_conditions);
    }
    Ok(Some(definition))
}

fn check_input(subst: &Node) -> Result<(), MdCause> {
    for code in nodes_in(subst.vector_at(1)).map(Node::code) {
        if matches!(code, "match_par_dup" | "match_scratch" | "match_parallel") {
            return Err(invalid!("`{code}` cannot be in the input of a define_subst"));
        }
    }
    Ok(())
}

/// What each operand of a substitution's input template matched, by its number.
type Captures = BTreeMap<String, Form>;

fn captures(subst: &Node, pattern: &Node) -> Option<Captures> {
    let mut captured = Captures::new();
    if !all_match(subst.vector_at(1), pattern.vector_at(1), &mut captured) {
        return None;
    }
    Some(captured)
}

fn all_match(wanted: &[Form], found: &[Form], captured: &mut Captures) -> bool {
    wanted.len() == found.len()
        && wanted.iter().zip(found).all(|(wanted, found)| matches(wanted, found, captured))
}

/// What an operator is applied to.
fn arguments(node: &Node) -> &[Form] {
    match node.code() {
        "match_operator" => node.vector_at(2),
        "unspec" | "unspec_volatile" => node.vector_at(0),
        _ => node.operands(),
    }
}

fn matches(wanted: &Form, found: &Form, captured: &mut Captures) -> bool {
    let (want, have) = match (wanted, found) {
        (Form::Node(want), Form::Node(have)) => (want, have),
        (Form::Vector(wanted), Form::Vector(found)) => return all_match(wanted, found, captured),
        _ => return wanted == found,
    };
    let has_mode = want.mode().is_none() || want.mode == have.mode;
    let has_predicate = have.code != want.code || ["", have.str_at(1)].contains(&want.str_at(1));
    let is_match = match want.code() {
        "match_operand" => {
            has_predicate && (has_mode || matches!(have.code(), "match_dup" | "match_op_dup"))
        }
        "match_operator" => {
            has_mode && has_predicate && all_match(arguments(want), arguments(have), captured)
        }
        // It stands for the same expression again, which the pattern can only write as a dup.
        "match_dup" => {
            return have.code() == "match_dup" || captured.get(want.str_at(0)) == Some(found);
        }
        code => {
            return code == have.code()
                && want.mode == have.mode
                && all_match(want.operands(), have.operands(), captured);
        }
    };
    captured.insert(want.str_at(0).into(), found.clone());
    is_match
}

fn alternatives_in(forms: &[Form]) -> usize {
    let constraints =
        nodes_in(forms).filter_map(|node| Some(node.str_at(node.constraint_index()?)));
    constraints.map(|constraint| constraint.split(',').count()).max().unwrap_or(1)
}

/// How the alternatives of an original and of an output template combine: the first vary fastest.
#[derive(Clone, Copy)]
enum Spread {
    /// `a,b` becomes `a,b,a,b`.
    Cycle(usize),
    /// `a,b` becomes `a,a,b,b`.
    Stretch(usize),
}

impl Spread {
    fn apply<T: Clone>(self, items: &[T]) -> Vec<T> {
        match self {
            Self::Cycle(times) => std::iter::repeat_n(items, times).flatten().cloned().collect(),
            Self::Stretch(times) => {
                items.iter().flat_map(|item| std::iter::repeat_n(item.clone(), times)).collect()
            }
        }
    }

    /// Spreads the constraint of `node`, if it has one. Its modifiers stay at the start.
    fn constraint(self, node: &Node) -> Node {
        let Some(index) = node.constraint_index() else { return node.clone() };
        let text = node.str_at(index);
        if text.is_empty() {
            return node.clone();
        }
        let letters = text.trim_start_matches(['=', '+', '%', ' ']);
        let modifiers = &text[..text.len() - letters.len()];
        node.with_operand(index, Form::string(&format!("{modifiers}{}", self.list(letters))))
    }

    /// Spreads a list with commas.
    fn list(self, list: &str) -> String {
        self.apply(&list.split(',').collect::<Vec<_>>()).join(",")
    }
}

fn transform(
    pattern: &Node,
    kind: PatternKind,
    subst: &Node,
    captured: &Captures,
    budget: &mut Budget,
) -> Result<Node, MdCause> {
    let old = alternatives_in(pattern.vector_at(1));
    let new = alternatives_in(subst.vector_at(3));
    limits::check("the number of alternatives", old.saturating_mul(new), limits::ALTERNATIVES)?;
    // Each dup in the output template may stand for all of the original.
    let dups = nodes_in(subst.vector_at(3)).filter(|node| node.code().ends_with("dup")).count();
    budget.spend(size(pattern.vector_at(1)).saturating_mul(dups))?;
    budget.spend(size(pattern.operands()).saturating_mul(new))?;
    budget.spend(size(subst.vector_at(3)).saturating_mul(old))?;

    let mut builder = Builder::new(subst, captured, Spread::Cycle(new), Spread::Stretch(old));
    let template = subst.vector_at(3).iter().map(|form| builder.output(form)).collect();
    let template = Form::Vector(template);
    limits::check("the nesting of forms", depth(&template), limits::NESTING)?;
    let mut result = pattern.with_operand(1, template);
    if kind != PatternKind::Expand && new > 1 {
        if let Some(lines) = result.str_at(3).strip_prefix('@') {
            let lines: Vec<_> =
                lines.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
            result = result.with_operand(
                3,
                Form::string(&format!("@\n{}", Spread::Cycle(new).apply(&lines).join("\n"))),
            );
        }
        let settings = result
            .vector_at(kind.attributes_index())
            .iter()
            .map(|setting| spread_setting(setting, Spread::Cycle(new)));
        result = result.with_operand(kind.attributes_index(), Form::Vector(settings.collect()));
    }
    Ok(result)
}

/// About how many bytes `forms` take.
fn size(forms: &[Form]) -> usize {
    let own = |form: &Form| form.as_str().map_or(0, str::len) + size(form.children());
    size_of_val(forms) + forms.iter().map(own).sum::<usize>()
}

fn depth(form: &Form) -> usize {
    1 + form.children().iter().map(depth).max().unwrap_or(0)
}

fn spread_setting(setting: &Form, spread: Spread) -> Form {
    let spread = match setting.as_node() {
        Some(node) if node.code() == "set_attr" && node.str_at(1).contains(',') => {
            node.with_operand(1, Form::string(&spread.list(node.str_at(1))))
        }
        Some(node) if node.code() == "set_attr_alternative" => {
            node.with_operand(1, Form::Vector(spread.apply(node.vector_at(1)).into()))
        }
        _ => return setting.clone(),
    };
    Form::Node(spread)
}

/// Fills in an output template.
struct Builder<'a> {
    captured: &'a Captures,
    for_original: Spread,
    for_new: Spread,
    /// The numbers that the output template's own operands get.
    renumbered: BTreeMap<&'a str, usize>,
    /// The original's operands that have been written, so that they become dups from now on.
    written: BTreeSet<String>,
}

impl<'a> Builder<'a> {
    fn new(subst: &'a Node, captured: &'a Captures, for_original: Spread, for_new: Spread) -> Self {
        // The template's own operands get the numbers that the parts copied from the original leave free.
        let mut own = Vec::new();
        let mut taken = BTreeSet::new();
        for node in nodes_in(subst.vector_at(3)) {
            if node.defines_operand() {
                own.push(node.str_at(0));
            } else if node.code().ends_with("dup")
                && let Some(original) = captured.get(node.str_at(0))
            {
                for part in nodes_in(slice::from_ref(original)) {
                    if part.code().starts_with("match_")
                        && let Ok(number) = part.str_at(0).parse::<usize>()
                    {
                        taken.insert(number);
                    }
                }
            }
        }
        let renumbered =
            own.into_iter().zip((0..).filter(|number| !taken.contains(number))).collect();
        Self { captured, for_original, for_new, renumbered, written: BTreeSet::new() }
    }

    fn output(&mut self, form: &Form) -> Form {
        let Some(node) = form.as_node().filter(|node| node.code().starts_with("match_")) else {
            return form.map_children(|child| self.output(child));
        };
        match (node.code(), self.captured.get(node.str_at(0))) {
            ("match_dup", Some(original)) => self.original(original),
            ("match_op_dup", Some(Form::Node(operator))) => {
                let arguments =
                    node.vector_at(1).iter().map(|argument| self.output(argument)).collect();
                Form::Node(match operator.code() {
                    "match_operator" => operator.with_operand(2, Form::Vector(arguments)),
                    "unspec" | "unspec_volatile" => {
                        operator.with_operand(0, Form::Vector(arguments))
                    }
                    _ => operator.with_operands(arguments),
                })
            }
            _ => {
                let mut node = self.for_new.constraint(node);
                if let Some(number) = self.renumbered.get(node.str_at(0)) {
                    node = node.with_operand(0, Form::Atom(number.to_string().into()));
                }
                Form::Node(node).map_children(|child| self.output(child))
            }
        }
    }

    fn original(&mut self, form: &Form) -> Form {
        let mut form = form.clone();
        if let Some(node) = form.as_node()
            && node.defines_operand()
        {
            let number = Form::Atom(node.str_at(0).into());
            let is_first = self.written.insert(node.str_at(0).into());
            form = Form::Node(if is_first {
                self.for_original.constraint(node)
            } else if node.code() == "match_operator" {
                Node::new("match_op_dup", [number, Form::Vector(node.vector_at(2).into())])
            } else {
                Node::new("match_dup", [number])
            });
        }
        form.map_children(|child| self.original(child))
    }
}
