//! Canonical names: `x`, `y`, `z` and `a`, `b`, `c` in reading order.

use counterlemma_rules::grammar::{CONS, Grammar};
use counterlemma_rules::program::positions;
use counterlemma_rules::{Term, deep};

/// Renames an instance. With `keep_shadowing`, names that were equal stay equal; without, each
/// binder gets the first name that is neither free nor bound around it.
pub fn canonical_names(grammar: &Grammar, roots: &[Term], keep_shadowing: bool) -> Vec<Term> {
    let mut renamer = Renamer { grammar, free: Vec::new(), bound: Vec::new(), keep_shadowing };
    // The first pass finds the free names, which binders must then avoid.
    roots.iter().for_each(|root| drop(renamer.rename(root)));
    roots.iter().map(|root| renamer.rename(root)).collect()
}

struct Renamer<'a> {
    grammar: &'a Grammar,
    /// Old and new names.
    free: Vec<(Term, Term)>,
    bound: Vec<(Term, Term)>,
    keep_shadowing: bool,
}

impl Renamer<'_> {
    fn unused(&self, sort: usize, taken: &[&[(Term, Term)]]) -> Term {
        let mut names = (0..).map(|index| Term::Name(sort, self.grammar.sorts[sort].spell(index).into()));
        names
            .find(|name| taken.iter().copied().flatten().all(|pair| pair.1 != *name))
            .unwrap_or(Term::text(""))
    }

    fn rename(&mut self, term: &Term) -> Term {
        match term {
            Term::Name(sort, _) => {
                match self.bound.iter().rev().chain(&self.free).find(|pair| pair.0 == *term) {
                    Some(pair) => pair.1.clone(),
                    None => {
                        self.free.push((term.clone(), self.unused(*sort, &[&self.free])));
                        self.rename(term)
                    }
                }
            }
            Term::Node(constructor, children) => deep(|| {
                let con = &self.grammar.constructors[*constructor];
                let binders = if self.keep_shadowing { 0 } else { con.binders };
                let mut declared: Vec<Vec<(Term, Term)>> = vec![Vec::new(); children.len()];
                for slot in positions(binders.into()) {
                    self.declare(&children[slot], slot, &mut declared);
                }
                let child = |(slot, child): (usize, &Term)| {
                    let outer = self.bound.len();
                    let visible = if binders == 0 { 0 } else { con.scopes[slot] | (binders & 1 << slot) };
                    self.bound.extend(positions(visible.into()).flat_map(|binder| declared[binder].clone()));
                    let renamed = self.rename(child);
                    self.bound.truncate(outer);
                    renamed
                };
                Term::node(*constructor, children.iter().enumerate().map(child).collect::<Vec<_>>())
            }),
            _ => term.clone(),
        }
    }

    fn declare(&self, binder: &Term, slot: usize, declared: &mut Vec<Vec<(Term, Term)>>) {
        match binder {
            Term::Name(sort, _) => {
                let new = self.unused(*sort, &[&self.free, &self.bound, &declared.concat()]);
                declared[slot].push((binder.clone(), new));
            }
            Term::Node(constructor, children) => {
                let exports =
                    if *constructor == CONS { 0b11 } else { self.grammar.constructors[*constructor].exports };
                positions(exports.into()).for_each(|at| deep(|| self.declare(&children[at], slot, declared)));
            }
            _ => {}
        }
    }
}
