//! The small steps by which an editor changes a form in place. They check nothing.

mod graph;
mod layout;
mod links;
mod liveness;
mod order;
mod phis;
mod split;
mod values;
