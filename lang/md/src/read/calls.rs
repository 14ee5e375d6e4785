//! Refusing predicates that call each other without end.

use rustc_hash::FxHashMap;

use super::limits;
use crate::error::invalid;
use crate::{Definition, MdError};

/// The predicates that `predicate` names in a `match_operand`.
fn callees(predicate: &Definition) -> Vec<&str> {
    let mut names = Vec::new();
    for test in predicate.node.operands() {
        test.for_each(&mut |form| {
            let call = form.as_node().filter(|node| node.code() == "match_operand");
            names.extend(call.map(|call| call.str_at(1)));
        });
    }
    names
}

/// Such a call passes the same operand on, so a circle of them has no way out.
pub(crate) fn check_calls(predicates: &[&Definition]) -> Result<(), MdError> {
    // Each round takes away those that call none of the rest.
    let mut rest: FxHashMap<_, _> =
        predicates.iter().map(|it| (it.node.str_at(0), callees(it))).collect();
    for _ in 0..limits::PREDICATE_NESTING {
        let callers = rest.iter().filter(|it| it.1.iter().any(|name| rest.contains_key(name)));
        rest = callers.map(|(name, callees)| (*name, callees.clone())).collect();
    }
    let Some(first) = predicates.iter().find(|it| rest.contains_key(it.node.str_at(0))) else {
        return Ok(());
    };
    let (name, limit) = (first.node.str_at(0), limits::PREDICATE_NESTING);
    Err(invalid!(
        "the calls from the predicate `{name}` go round in a circle, or more than {limit} deep"
    )
    .at(&first.place))
}
