//! The small steps by which a form is changed in place. They check nothing: `edit::check` has
//! decided that the change is right, and `edit::commit` puts the steps in order.
//!
//! | Module | What it keeps right |
//! | --- | --- |
//! | `order` | The list of insns, and the numbers by which two are compared |
//! | `links` | The lists of definitions and of uses, and the groups of clobbers |
//! | `values` | Which definition each use sees |
//! | `phis`, `regions` | The phis where values meet, and where they leave a closed region |
//! | `liveness` | The registers that are live into and out of each block |
//! | `split` | All of these, when one edge is split |
//! | `graph`, `layout` | All of these, when many blocks and edges have come or gone |

mod graph;
mod layout;
mod links;
mod liveness;
mod order;
mod phis;
mod regions;
mod split;
mod values;
