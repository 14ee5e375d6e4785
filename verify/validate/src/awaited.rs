//! Stands in for the tester's corpus until it lands.
#![allow(missing_docs)]

#[derive(Debug, Default)]
pub struct Corpus;
