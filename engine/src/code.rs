//! A calculus compiled once, and shared by every machine that runs it.

use crate::escapes::{Escape, escapes};
use crate::forward::{self, Routine};
use crate::logic::{SharedCache, Templates};
use crate::store::{Id, Layout, Store};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{CONS, ConId, Grammar, NIL, SortId};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Debug)]
pub struct Code {
    pub calculus: Calculus,
    /// The terms that the rules mention. Each machine starts from a copy.
    pub(crate) constants: Store,
    /// By procedure.
    pub(crate) routines: Vec<Routine>,
    pub templates: Templates,
    /// By relation.
    pub(crate) escapes: Vec<Escape>,
    /// By sort: one of its smallest terms.
    pub least: Vec<Id>,
    pub(crate) derived: SharedCache,
    loops: BTreeSet<ConId>,
}

impl Code {
    pub fn new(calculus: Calculus) -> Arc<Code> {
        let mut constants = Store::new(Layout::new(&calculus.grammar));
        let escapes = escapes(&calculus);
        let routines = forward::compile(&calculus, &escapes, &mut constants);
        let templates = Templates::new(&calculus, &mut constants);
        let least = least_terms(&calculus.grammar, &mut constants);
        let loops = routines.iter().flat_map(Routine::looping_constructors).collect();
        Arc::new(Code {
            calculus,
            constants,
            routines,
            templates,
            escapes,
            least,
            derived: SharedCache::default(),
            loops,
        })
    }

    /// Whether some rule unfolds a recursive definition, by substituting a copy of its redex.
    pub fn has_recursion(&self) -> bool {
        !self.unfolded_constructors().is_empty()
    }

    /// The productions whose rules make a copy of them to run again, in the result or in a premise.
    pub fn looping_constructors(&self) -> &BTreeSet<ConId> {
        &self.loops
    }

    /// The productions that the rules of recursion copy.
    pub fn unfolded_constructors(&self) -> BTreeSet<ConId> {
        self.routines.iter().flat_map(Routine::unfolded_constructors).collect()
    }
}

fn least_terms(grammar: &Grammar, store: &mut Store) -> Vec<Id> {
    let mut least = vec![Id::NONE; grammar.sorts.len()];
    let mut build = |least: &[Id], id: SortId| {
        let sort = &grammar.sorts[id];
        let known = |sort: SortId| Some(least[sort]).filter(|&term| term != Id::NONE);
        match sort.as_list() {
            Some(list) if list.nonempty => {
                let (element, end) = (known(list.element.sort)?, store.node(NIL, &[]));
                Some(store.node(CONS, &[element, end]))
            }
            Some(_) => Some(store.node(NIL, &[])),
            None if sort.is_number() => Some(store.number(0)),
            None if sort.is_name() => Some(Id::name(id, 0)),
            None => {
                let smallest =
                    sort.constructors.iter().filter(|&&con| grammar.least_size(con) == sort.least_size);
                let children = |&con: &usize| {
                    Some((
                        con,
                        grammar.constructors[con]
                            .slots
                            .iter()
                            .map(|slot| known(slot.sort))
                            .collect::<Option<Vec<Id>>>()?,
                    ))
                };
                let terms: Vec<Id> =
                    smallest.filter_map(children).map(|(con, children)| store.node(con, &children)).collect();
                terms.into_iter().min_by_key(|&term| store.free(term) != 0)
            }
        }
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        // Names first, so that a sort can prefer a constant to a variable.
        for id in (0..least.len()).filter(|&id| !grammar.sorts[id].is_syntax()).chain(0..least.len()) {
            if least[id] == Id::NONE
                && let Some(term) = build(&least, id)
            {
                (least[id], changed) = (term, true);
            }
        }
    }
    least
}
