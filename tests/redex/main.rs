//! The models of the Redex benchmark: that they are sound, and that their bugs are bugs.

// The benchmark uses more of these modules than the tests do.
#[allow(dead_code)]
#[path = "../../benches/redex/results.rs"]
mod results;
#[allow(dead_code)]
#[path = "../../benches/redex/suite.rs"]
mod suite;
#[allow(dead_code)]
#[path = "../../benches/redex/summary.rs"]
mod summary;

mod figures;
mod models;
