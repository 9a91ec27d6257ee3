//! Which terms an implementation is asked about, and what in its answers is of no account.

use super::oracle::{Oracle, Question};
use counterlemma_rules::grammar::{CONS, ConId, Grammar, Key, NIL};
use counterlemma_rules::{Term, deep};

#[derive(Debug, Clone, Default)]
pub(super) struct Scope {
    /// The productions that it lacks, and those that only arise at run time.
    pub lacking: Vec<ConId>,
    pub unsent: Vec<ConId>,
    pub most_size: Option<u32>,
    pub well_typed: bool,
    /// If a well-typed term must finish: the operation that shows it to.
    pub finishing: Option<usize>,
}

impl Scope {
    pub fn admits(&self, oracle: &mut Oracle, question: &Question) -> bool {
        let has_any = |term: &Term, forms: &[ConId]| {
            !forms.is_empty() && term.subterms().filter_map(Term::constructor).any(|con| forms.contains(&con))
        };
        let finishes = |operation: usize| {
            operation == question.operation || oracle.ask(&question.term, operation).is_some()
        };
        self.most_size.is_none_or(|most| question.size <= most)
            && ![&self.lacking, &self.unsent].into_iter().any(|forms| has_any(&question.term, forms))
            && !question.of_type.as_ref().is_some_and(|own| has_any(own, &self.lacking))
            && if question.ill_typed {
                !self.well_typed
            } else {
                !question.has_strays && self.finishing.is_none_or(finishes)
            }
    }
}

/// An answer with its fields in the order of their labels.
pub(super) fn with_sorted_fields(grammar: &Grammar, term: &Term) -> Term {
    let Term::Node(con, children) = term else { return term.clone() };
    let sorted = |(slot, child): (usize, &Term)| {
        let child = deep(|| with_sorted_fields(grammar, child));
        let list = (![NIL, CONS].contains(con))
            .then(|| grammar.sorts[grammar.constructors[*con].slots[slot].sort].as_list());
        let Some(Key::Slot(key)) = list.flatten().and_then(|list| list.distinct) else { return child };
        let mut fields: Vec<Term> = child.elements().cloned().collect();
        fields.sort_by_cached_key(|field| format!("{:?}", field.children().get(key)));
        Term::list(fields)
    };
    Term::node(*con, children.iter().enumerate().map(sorted))
}

/// An answer with its locations numbered in the order in which they first stand.
pub(crate) fn with_numbered_locations(forms: &[ConId], term: &Term) -> Term {
    let mut seen: Vec<Term> = Vec::new();
    term.rewrite(&mut |part| {
        let (con, [location @ Term::Name(sort, _)]) =
            (part.constructor().filter(|own| forms.contains(own))?, part.children())
        else {
            return None;
        };
        seen.extend((!seen.contains(location)).then(|| location.clone()));
        let number = seen.iter().position(|own| own == location)?;
        Some(Term::node(con, [Term::Name(*sort, format!("#{number}").into())]))
    })
}
