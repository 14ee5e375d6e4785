//! The traits that users count on. A type that loses one stops this file from compiling.

use std::error::Error;
use std::fmt::Debug;

use rtlssa::{cfg, dataflow, interp, loops, md, passes, rtl, rules, ssa};

macro_rules! assert_traits {
    ([$($bounds:tt)+] $($type:ty),+ $(,)?) => {
        const _: () = {
            const fn has<T: $($bounds)+>() {}
            $(has::<$type>();)+
        };
    };
}

// Data and analyses are plain values, which threads may share.
assert_traits! {
    [Clone + Debug + Send + Sync + 'static]
    cfg::Cfg, cfg::DfsOrder, cfg::DomTree, cfg::Frequencies, cfg::Frontiers,
    rtl::ExprPool, rtl::Function, rtl::FunctionText, rtl::Machine,
    dataflow::Dataflow, ssa::Ssa, passes::Prediction, passes::Totals,
    loops::Chrecs, loops::Dependences, loops::Exits, loops::Irreducible, loops::LoopTree,
    md::Description, md::Port, rules::Rules, rules::Verdict,
    interp::Data, interp::Outcome, interp::Verdict,
}

assert_traits! {
    [Debug + Send + Sync]
    md::MdTarget, rules::Matcher, rules::Prover, rtl::Reader<std::fs::File>,
    interp::Interpreter<'_>, interp::Equivalence<'_>,
}

// `?` can turn each error into a `Box<dyn Error + Send + Sync>`.
assert_traits! {
    [Error + Send + Sync + 'static]
    rtl::ReadError, rtl::EditError, rtl::FlowError, ssa::Refusal, ssa::VerifyError,
    loops::LoopEditError, loops::LoopFault, loops::NoCount, loops::OpenUse,
    loops::TooManyReferences, loops::VerifyError,
    md::MdError, md::FlagError, md::OutputError, md::Lack, rules::ReadError, rules::SolverError,
    interp::DataError, interp::RunError,
}

assert_traits!([Error] ssa::Refused<'_, '_>);
