//! Tests and proves that a pass kept the meaning of a function.
