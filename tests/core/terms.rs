//! Random terms straight from a grammar, and a nameless form of them. Neither uses the engine or
//! the generators, so both can judge them.

use counterlemma_rules::Term;
use counterlemma_rules::grammar::{CONS, Grammar, Key, List, SortId, SortKind};
use fastrand::Rng;

pub struct Terms<'g> {
    pub grammar: &'g Grammar,
    pub rng: Rng,
    /// How many names of each sort to draw from.
    pub names: usize,
}

impl<'g> Terms<'g> {
    pub fn new(grammar: &'g Grammar, seed: u64) -> Self {
        Terms { grammar, rng: Rng::with_seed(seed), names: 3 }
    }

    /// A term of about `size` nodes.
    pub fn of_sort(&mut self, sort: SortId, size: u32) -> Term {
        let grammar = self.grammar;
        let declared = &grammar.sorts[sort];
        match &declared.kind {
            SortKind::Variable | SortKind::Label => {
                Term::Name(sort, declared.spell(self.rng.usize(..self.names)).into())
            }
            SortKind::Integer if self.rng.u8(..8) == 0 => {
                Term::Int((self.rng.i128(..) >> self.rng.u8(..128)).into())
            }
            SortKind::Integer => Term::Int(self.rng.i32(-2..4).into()),
            SortKind::Natural => Term::Int(self.rng.u32(..4).into()),
            SortKind::List(list) => self.sequence(list, size),
            _ => {
                let fits = |&con: &usize| grammar.least_size(con) <= size.max(declared.least_size);
                let fitting: Vec<usize> = declared.constructors.iter().copied().filter(fits).collect();
                let draws = [(); 2].map(|()| fitting[self.rng.usize(..fitting.len())]);
                let con = draws.into_iter().max_by_key(|&con| grammar.least_size(con)).unwrap();
                let slots = &grammar.constructors[con].slots;
                let compound = slots.iter().filter(|slot| !grammar.sorts[slot.sort].is_name()).count();
                let share = size.saturating_sub(1) / compound.max(1) as u32;
                let children: Vec<Term> = slots.iter().map(|slot| self.of_sort(slot.sort, share)).collect();
                Term::node(con, children)
            }
        }
    }

    fn sequence(&mut self, list: &List, size: u32) -> Term {
        let length = self.rng.u32(..=size.min(3)).max(list.nonempty.into());
        let mut elements = Vec::new();
        for _ in 0..length {
            elements.push(self.of_sort(list.element.sort, size / length));
            if !are_distinct(list, &elements) {
                elements.pop();
            }
        }
        Term::list(elements)
    }

    /// The path to one part of the term, and that part's sort.
    pub fn site(&mut self, sort: SortId, term: &Term) -> (Vec<usize>, SortId) {
        let mut sites = vec![(Vec::new(), sort)];
        let mut next = 0;
        while let Some((path, sort)) = sites.get(next).cloned() {
            next += 1;
            if let Term::Node(con, children) = term.at(&path) {
                for at in 0..children.len() {
                    sites.push(([&path[..], &[at]].concat(), self.grammar.sort_of_child(sort, *con, at)));
                }
            }
        }
        sites.swap_remove(self.rng.usize(..sites.len()))
    }

    /// The term with one part replaced at random.
    pub fn damage(&mut self, sort: SortId, term: &Term) -> Term {
        let (path, sort) = self.site(sort, term);
        let size = self.rng.u32(1..6);
        term.replace(&path, self.of_sort(sort, size))
    }
}

pub fn are_distinct(list: &List, elements: &[Term]) -> bool {
    let Some(key) = list.distinct else { return true };
    let keys: Vec<&Term> = elements
        .iter()
        .map(|each| if let Key::Slot(at) = key { &each.children()[at] } else { each })
        .collect();
    (0..keys.len()).all(|at| !keys[..at].contains(&keys[at]))
}

/// The sort that a metavariable ranges over.
pub fn sort_named(grammar: &Grammar, metavariable: &str) -> SortId {
    grammar.roots[metavariable].0
}

/// The term with de Bruijn indices for its bound variables. Free ones keep their names.
pub fn nameless(grammar: &Grammar, term: &Term) -> Term {
    nameless_under(grammar, term, &[])
}

fn nameless_under(grammar: &Grammar, term: &Term, bound: &[Term]) -> Term {
    let Term::Node(con, children) = term else {
        let index = bound.iter().rev().position(|name| name == term);
        return index.map_or_else(|| term.clone(), |index| Term::text(&format!("#{index}")));
    };
    let shape = &grammar.constructors[*con];
    let child = |slot: usize| {
        if shape.binders >> slot & 1 == 1 {
            let names = variables(grammar, &children[slot]);
            return children[slot].rewrite(&mut |part| names.contains(part).then(|| Term::text("_")));
        }
        let scope = shape.scopes.get(slot).copied().unwrap_or(0);
        let binders = (0..children.len()).filter(|binder| scope >> binder & 1 == 1);
        let declared = binders.flat_map(|binder| variables(grammar, &children[binder]));
        nameless_under(grammar, &children[slot], &bound.iter().cloned().chain(declared).collect::<Vec<_>>())
    };
    if *con == CONS {
        return Term::node(CONS, children.iter().map(|each| nameless_under(grammar, each, bound)));
    }
    Term::node(*con, (0..children.len()).map(child))
}

/// Each occurrence of a variable's name, left to right.
pub fn variables(grammar: &Grammar, term: &Term) -> Vec<Term> {
    let is_variable =
        |part: &&Term| matches!(part, Term::Name(sort, _) if grammar.sorts[*sort].is_variable());
    term.subterms().filter(is_variable).cloned().collect()
}
