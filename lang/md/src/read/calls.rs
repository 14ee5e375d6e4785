//! Refusing predicates that call each other without end.

use rustc_hash::FxHashMap;

use super::limits;
use crate::error::invalid;
use crate::form::nodes_in;
use crate::{Definition, MdError};

/// The predicates that `predicate` names in a `match_operand`.
fn callees(predicate: &Definition) -> Vec<&str> {
    let calls = nodes_in(predicate.node.operands()).filter(|node| node.code() == "match_operand");
    calls.map(|call| call.str_at(1)).collect()
}

/// Such a call passes the same operand on, so a circle of them has no way out.
pub(crate) fn check_calls(predicates: &[&Definition]) -> Result<(), MdError> {
    // Each round takes away those that call none of the rest.
    let mut rest: FxHashMap<_, _> =
        predicates.iter().map(|predicate| (predicate.node.str_at(0), callees(predicate))).collect();
    for _ in 0..limits::PREDICATE_NESTING {
        let callers =
            rest.iter().filter(|(_, callees)| callees.iter().any(|name| rest.contains_key(name)));
        rest = callers.map(|(name, callees)| (*name, callees.clone())).collect();
    }
    let Some(first) =
        predicates.iter().find(|predicate| rest.contains_key(predicate.node.str_at(0)))
    else {
        return Ok(());
    };
    let name = first.node.str_at(0);
    let limit = limits::PREDICATE_NESTING;
    Err(invalid!(
        "the calls from the predicate `{name}` go round in a circle, or more than {limit} deep"
    )
    .at(&first.place))
}
