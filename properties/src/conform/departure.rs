//! Where a wrong type first differs from the right one. One bug gives the same difference, however deep
//! in a type it lies: `{a:Unit}` for `{a:Top}`, and `Bool -> {a:Unit}` for `Bool -> {a:Top}`.

use super::scope::with_sorted_fields;
use super::trial::Finding;
use counterlemma_rules::grammar::{ConId, Grammar, SortId};
use counterlemma_rules::{Calculus, Term};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Departure {
    expected: ConId,
    actual: ConId,
    /// The innermost compound type at or around the place.
    within: ConId,
}

pub(super) fn has_sort(grammar: &Grammar, sort: SortId, term: &Term) -> bool {
    term.constructor().is_some_and(|con| grammar.constructors[con].sort == sort)
}

/// Whether a type of this sort is made of other types.
pub(super) fn is_compound(grammar: &Grammar, sort: SortId, term: &Term) -> bool {
    let is_type = |part: &Term| has_sort(grammar, sort, part);
    is_type(term) && term.subterms().skip(1).any(is_type)
}

impl Departure {
    pub fn of(calculus: &Calculus, Finding { question, difference }: &Finding) -> Option<Departure> {
        let (grammar, sort) =
            (&calculus.grammar, calculus.program.operations[question.operation].output_sort);
        let actual = calculus.parse_answer(sort, "the answer", &difference.actual).ok()?;
        let [expected, actual] =
            [question.answers.first()?, &actual].map(|own| with_sorted_fields(grammar, own));
        Departure::between(grammar, sort, &expected, &actual)
    }

    /// `None` if the types differ only in a name, or are both base types, which says too little.
    fn between(grammar: &Grammar, sort: SortId, expected: &Term, actual: &Term) -> Option<Departure> {
        let (mut pair, mut within) = ([expected, actual], None);
        loop {
            let compound = pair.into_iter().find(|own| is_compound(grammar, sort, own));
            within = compound.and_then(Term::constructor).or(within);
            let (expected, actual) = (pair[0].constructor()?, pair[1].constructor()?);
            if expected != actual {
                return Some(Departure { expected, actual, within: within? });
            }
            pair = pair[0].children().iter().zip(pair[1].children()).find(|(a, b)| a != b)?.into();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use counterlemma_rules::Library;

    const TYPES: &str = "calculus types\n\nsyntax\n  T ::= Top | Unit | T -> T | Ref T\n  t ::= unit\n\n\
        judgment typing: t : T gives T\n\n  ---------- T-Unit\n  unit : Unit\n\noperation type: t : T\n";

    fn departure(expected: &str, actual: &str) -> Option<Departure> {
        let calculus = Calculus::from_text(Library::default(), "types", TYPES).unwrap();
        let sort = calculus.program.operations[0].output_sort;
        let [expected, actual] = [expected, actual].map(|text| calculus.parse(sort, "a type", text).unwrap());
        Departure::between(&calculus.grammar, sort, &expected, &actual)
    }

    #[test]
    fn depth_does_not_matter_but_the_innermost_form_does() {
        let shallow = departure("Ref Top", "Ref Unit");
        assert!(shallow.is_some());
        assert_eq!(departure("Unit -> (Ref Top)", "Unit -> (Ref Unit)"), shallow);
        assert_ne!(departure("Ref (Unit -> Top)", "Ref (Unit -> Unit)"), shallow);
        assert_ne!(departure("Ref Unit", "Ref Top"), shallow);
    }

    #[test]
    fn base_types_and_equal_types_have_none() {
        assert_eq!(departure("Top", "Unit"), None);
        assert_eq!(departure("Ref Top", "Ref Top"), None);
    }
}
