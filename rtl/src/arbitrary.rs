//! Random functions for property tests.
