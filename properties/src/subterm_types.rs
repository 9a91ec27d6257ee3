//! The type of each part of a program, read off its typing derivation.

use crate::Loaded;
use counterlemma_engine::explain::Derivation;
use counterlemma_engine::{Fuel, Machine};
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::notation::SubtermTypes;
use counterlemma_rules::program::has;
use counterlemma_rules::{Calculus, Term, deep};

/// `None` if the program has no type, or the derivation is too large.
pub fn subterm_types(loaded: &Loaded, program: &Term) -> Option<SubtermTypes> {
    let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
    let typing = &calculus.program.operations[calculus.operation("type").ok()?];
    let subject = machine.import(program);
    let answers = machine.solve(typing.procedure, &[subject]);
    let derivations =
        machine.derive(calculus.program.procedures[typing.procedure].relation, answers.rows().next()?)?;
    let mut walk = Walk {
        calculus,
        sorts: [typing.input_sort, typing.output_sort],
        types: SubtermTypes::new(typing.output_sort),
    };
    derivations.iter().for_each(|derivation| walk.visit(program, derivation));
    Some(walk.types)
}

struct Walk<'c> {
    calculus: &'c Calculus,
    /// Of programs, and of types.
    sorts: [SortId; 2],
    types: SubtermTypes,
}

impl Walk<'_> {
    /// The derivation is about a part of `around`, though it may have renamed variables.
    fn visit(&mut self, around: &Term, derivation: &Derivation) {
        let (judgment, arguments) =
            (&self.calculus.judgments[derivation.statement.judgment], &derivation.statement.arguments);
        let place = |sort: SortId| (0..arguments.len()).rfind(|&at| judgment.slots[at].sort == sort);
        let given = (0..arguments.len())
            .find(|&at| judgment.slots[at].sort == self.sorts[1] && !has(judgment.inputs, at));
        let Some((subject, of_type)) = place(self.sorts[0]).zip(given.or(place(self.sorts[1]))) else {
            return;
        };
        // A rule such as subsumption keeps its subject. Otherwise it is the first that has no type yet.
        let is_subject = |part: &&Term| {
            (std::ptr::eq(*part, around) || !self.types.has(part)) && are_alike(part, &arguments[subject])
        };
        let Some(part) = around.subterms().find(is_subject) else { return };
        self.types.insert(part, &arguments[of_type]);
        derivation.premises.iter().for_each(|premise| deep(|| self.visit(part, premise)));
    }
}

fn are_alike(a: &Term, b: &Term) -> bool {
    a.subterms().zip(b.subterms()).all(|pair| match pair {
        (Term::Node(a, _), Term::Node(b, _)) => a == b,
        (Term::Name(..), Term::Name(..)) => true,
        (a, b) => a == b,
    })
}
