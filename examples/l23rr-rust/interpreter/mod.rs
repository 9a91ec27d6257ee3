//! An implementation of `l23rr`.

mod bugs;
mod checker;
mod evaluator;
mod syntax;

pub use bugs::Bug;

use counterlemma::{Implementation, Reply, Term};

pub struct Interpreter {
    pub bug: Option<Bug>,
}

impl Implementation for Interpreter {
    fn answer(&self, operation: &str, term: &Term) -> Reply {
        let program: syntax::Expr = term.deserialize().expect("`Expr` has a variant for each production");
        match operation {
            "type" => checker::Checker(self.bug).type_of(&program, &[]).into(),
            "eval" => evaluator::evaluate(&program, self.bug).into(),
            _ => Reply::Skip("it has no small steps".to_owned()),
        }
    }

    fn integer_bits(&self) -> Option<u32> {
        Some(64)
    }
}
