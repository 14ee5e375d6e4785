//! `define_subst`: making a pattern from another by a template.

use std::collections::{BTreeMap, BTreeSet};

use super::iterators::Copy;
use super::{Budget, compact, limits};
use crate::error::invalid;
use crate::{Definition, Form, MdCause, MdError, Node, PatternKind};

/// Applies to each copy the substitutions that it asks for, in the order of their definitions. A
/// copy that one of them does not match is dropped.
pub(super) fn apply_all(
    copies: Vec<Copy>,
    budget: &mut Budget,
) -> Result<Vec<Definition>, MdError> {
    // Iterators in a `define_subst` make several of one name.
    let mut substs = BTreeMap::<String, (usize, Vec<Definition>)>::new();
    for (order, copy) in
        copies.iter().enumerate().filter(|(_, it)| it.definition.node.code() == "define_subst")
    {
        check_input(&copy.definition.node).map_err(|cause| cause.at(&copy.definition.place))?;
        let variants =
            substs.entry(copy.definition.node.str_at(0).into()).or_insert((order, Vec::new()));
        variants.1.push(copy.definition.clone());
    }

    let mut definitions = Vec::with_capacity(copies.len());
    for Copy { definition, substs: mut wanted } in copies {
        let place = definition.place.clone();
        wanted.sort_by_key(|name| substs.get(&**name).map(|variants| variants.0));
        let mut apply_wanted = |mut definition: Definition| {
            definition.node =
                compact::rewrite(&definition.node, budget)?.unwrap_or(definition.node);
            for name in &wanted {
                let variants = &substs
                    .get(&**name)
                    .ok_or_else(|| invalid!("there is no define_subst `{name}`"))?
                    .1;
                let kind = PatternKind::of(&definition.node);
                let kind = kind.ok_or_else(|| {
                    invalid!("a `{}` cannot use a define_subst", definition.node.code())
                })?;
                budget.spend(64 * variants.len())?;
                let matching = variants
                    .iter()
                    .find_map(|it| Some((it, captures(&it.node, &definition.node)?)));
                let Some((subst, captured)) = matching else { return Ok(None) };
                definition.node =
                    transform(&definition.node, kind, &subst.node, &captured, budget)?;
                definition.added_conditions.extend(
                    subst.node.text_at(2).into_iter().chain(&subst.added_conditions).cloned(),
                );
            }
            Ok(Some(definition))
        };
        definitions.extend(apply_wanted(definition).map_err(|cause: MdCause| cause.at(&place))?);
    }
    Ok(definitions)
}

fn check_input(subst: &Node) -> Result<(), MdCause> {
    let mut found = None;
    Form::Vector(subst.vector_at(1).into()).for_each(&mut |form| {
        let mut refused = ["match_par_dup", "match_scratch", "match_parallel"].into_iter();
        found = found.or(refused.find(|code| form.as_node().is_some_and(|it| it.code() == *code)));
    });
    found.map_or(Ok(()), |code| Err(invalid!("`{code}` cannot be in the input of a define_subst")))
}

/// What each operand of a substitution's input template matched, by its number.
type Captures = BTreeMap<String, Form>;

fn captures(subst: &Node, pattern: &Node) -> Option<Captures> {
    let mut captured = Captures::new();
    all_match(subst.vector_at(1), pattern.vector_at(1), &mut captured).then_some(captured)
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
    let mut count = 1;
    let mut look = |form: &Form| {
        let constraint =
            form.as_node().and_then(|node| Some(node.str_at(node.constraint_index()?)));
        count = count.max(constraint.map_or(1, |constraint| constraint.split(',').count()));
    };
    forms.iter().for_each(|form| form.for_each(&mut look));
    count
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
        let Some(index) = node.constraint_index().filter(|&index| !node.str_at(index).is_empty())
        else {
            return node.clone();
        };
        let (text, letters) =
            (node.str_at(index), node.str_at(index).trim_start_matches(['=', '+', '%', ' ']));
        let spread = self.apply(&letters.split(',').collect::<Vec<_>>()).join(",");
        node.with_operand(
            index,
            Form::string(&format!("{}{spread}", &text[..text.len() - letters.len()])),
        )
    }
}

fn transform(
    pattern: &Node,
    kind: PatternKind,
    subst: &Node,
    captured: &Captures,
    budget: &mut Budget,
) -> Result<Node, MdCause> {
    let (old, new) = (alternatives_in(pattern.vector_at(1)), alternatives_in(subst.vector_at(3)));
    limits::check("the number of alternatives", old.saturating_mul(new), limits::ALTERNATIVES)?;
    // Each dup in the output template may stand for all of the original.
    let mut dups = 0;
    subst.vector_at(3).iter().for_each(|form| {
        form.for_each(&mut |it| {
            dups += usize::from(it.as_node().is_some_and(|it| it.code().ends_with("dup")))
        })
    });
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
            .map(|it| spread_setting(it, Spread::Cycle(new)));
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
        Some(node) if node.code() == "set_attr" && node.str_at(1).contains(',') => node
            .with_operand(
                1,
                Form::string(
                    &spread.apply(&node.str_at(1).split(',').collect::<Vec<_>>()).join(","),
                ),
            ),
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
        let (mut taken, mut own) = (BTreeSet::new(), Vec::new());
        let mut take = |form: &Form| {
            let node = form.as_node().filter(|node| node.code().starts_with("match_"));
            taken.extend(node.and_then(|node| node.str_at(0).parse::<usize>().ok()));
        };
        let mut look = |form: &'a Form| match form.as_node() {
            Some(node) if node.defines_operand() => own.push(node.str_at(0)),
            Some(node) if node.code().ends_with("dup") => {
                captured.get(node.str_at(0)).into_iter().for_each(|it| it.for_each(&mut take))
            }
            _ => {}
        };
        subst.vector_at(3).iter().for_each(|form| form.for_each(&mut look));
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
                let arguments = node.vector_at(1).iter().map(|it| self.output(it)).collect();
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
        if let Some(node) = form.as_node().filter(|node| node.defines_operand()) {
            let number = Form::Atom(node.str_at(0).into());
            form = Form::Node(match (self.written.insert(node.str_at(0).into()), node.code()) {
                (true, _) => self.for_original.constraint(node),
                (false, "match_operator") => {
                    Node::new("match_op_dup", [number, Form::Vector(node.vector_at(2).into())])
                }
                (false, _) => Node::new("match_dup", [number]),
            });
        }
        form.map_children(|child| self.original(child))
    }
}
