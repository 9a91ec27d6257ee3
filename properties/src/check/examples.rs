//! Confirms a calculus's `example` lines.

use super::{ExampleReport, Verdict};
use crate::{Loaded, describe};
use counterlemma_engine::{Fuel, Machine, Truth};
use counterlemma_rules::expr::Expr;

/// Those whose text `is_wanted`.
pub(super) fn check(loaded: &Loaded, is_wanted: impl Fn(&str) -> bool) -> Vec<ExampleReport> {
    let calculus = loaded.calculus();
    let mut machine = Machine::new(&loaded.code, Fuel::RUN);
    let check = |(example, &procedure): (&Expr, &usize)| {
        machine.reset();
        let verdict = match machine.holds(procedure, &[]) {
            Truth::Yes => Verdict::Passed,
            Truth::No => Verdict::Refuted,
            Truth::Unknown => Verdict::Inconclusive,
        };
        let failure = (verdict == Verdict::Refuted)
            .then(|| machine.explain(calculus.program.procedures[procedure].relation, &[]));
        let failures = failure.map_or_else(Vec::new, |failure| describe::failures(calculus, &failure));
        ExampleReport { text: example.span.one_line(), location: (&example.span).into(), verdict, failures }
    };
    let examples = calculus.examples.iter().zip(&calculus.program.examples);
    examples.filter(|(example, _)| is_wanted(&example.span.one_line())).map(check).collect()
}
