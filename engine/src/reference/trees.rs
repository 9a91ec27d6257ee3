//! Binding on plain trees, done the obvious way: rename first, then ignore scope.

use counterlemma_rules::Term;
use counterlemma_rules::grammar::{CONS, ConId, Grammar, Role, SortId};
use counterlemma_rules::program::positions;

/// What becomes of a name that one sequence or pattern binds twice. A rule must see it, so that
/// `distinct x1, ..., xn` can refuse it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Repeats {
    Kept,
    Parted,
}

pub(super) struct Trees<'a> {
    grammar: &'a Grammar,
    names_made: usize,
}

impl<'a> Trees<'a> {
    pub fn new(grammar: &'a Grammar) -> Self {
        Trees { grammar, names_made: 0 }
    }

    /// For terms that may hold names which another `Trees` made.
    pub fn after_any(grammar: &'a Grammar) -> Self {
        Trees { grammar, names_made: usize::MAX / 2 }
    }

    /// No parsed or generated name has a `#`.
    fn new_name(&mut self, like: &Term) -> Term {
        self.names_made += 1;
        match like {
            Term::Name(sort, _) => Term::Name(*sort, format!("#{}", self.names_made).into()),
            _ => like.clone(),
        }
    }

    pub fn first_unused<'t>(&self, sort: SortId, terms: impl Iterator<Item = &'t Term> + Clone) -> Term {
        let mut names = (0..).map(|index| Term::Name(sort, self.grammar.sorts[sort].spell(index).into()));
        names
            .find(|name| terms.clone().flat_map(Term::subterms).all(|part| part != name))
            .unwrap_or(Term::text(""))
    }

    fn exports(&self, constructor: ConId) -> impl Iterator<Item = usize> {
        positions(if constructor == CONS {
            0b11
        } else {
            self.grammar.constructors[constructor].exports.into()
        })
    }

    fn declared(&self, binder: &Term) -> Vec<Term> {
        match binder {
            Term::Name(..) => vec![binder.clone()],
            Term::Node(constructor, children) => {
                self.exports(*constructor).flat_map(|slot| self.declared(&children[slot])).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Applies `change` to each free occurrence of a variable.
    fn map_free(
        &self,
        term: &Term,
        bound: &[Term],
        declaring: bool,
        change: &mut dyn FnMut(&Term) -> Term,
    ) -> Term {
        match term {
            Term::Name(sort, _)
                if self.grammar.sorts[*sort].is_variable() && !declaring && !bound.contains(term) =>
            {
                change(term)
            }
            Term::Node(CONS, children) => {
                Term::node(CONS, children.iter().map(|child| self.map_free(child, bound, declaring, change)))
            }
            Term::Node(constructor, children) if !self.grammar.constructors[*constructor].closure => {
                let con = &self.grammar.constructors[*constructor];
                let child = |(slot, child): (usize, &Term)| {
                    let binders = positions(con.scopes[slot].into())
                        .flat_map(|binder| self.declared(&children[binder]));
                    let bound: Vec<Term> = bound.iter().cloned().chain(binders).collect();
                    self.map_free(child, &bound, !con.uses_name(slot), change)
                };
                Term::node(*constructor, children.iter().enumerate().map(child))
            }
            _ => term.clone(),
        }
    }

    pub fn free(&self, term: &Term) -> Vec<Term> {
        let mut names = Vec::new();
        self.map_free(term, &[], false, &mut |name| {
            names.push(name.clone());
            name.clone()
        });
        names
    }

    fn redeclare(
        &mut self,
        binder: &Term,
        wanted: Option<&Term>,
        renamed: &mut Vec<(Term, Term)>,
        repeats: Repeats,
    ) -> Term {
        let Term::Node(constructor, children) = binder else {
            let earlier =
                renamed.iter().find(|pair| repeats == Repeats::Kept && pair.0 == *binder).map(|pair| &pair.1);
            let new = wanted.or(earlier).cloned().unwrap_or_else(|| self.new_name(binder));
            renamed.push((binder.clone(), new.clone()));
            return new;
        };
        let mut children = children.to_vec();
        for slot in self.exports(*constructor).collect::<Vec<_>>() {
            children[slot] = self.redeclare(&children[slot], None, renamed, repeats);
        }
        Term::node(*constructor, children)
    }

    /// Gives a node's own binders new names, or the `wanted` ones if those capture nothing.
    pub fn open(&mut self, term: &Term, wanted: &[Option<Term>]) -> Option<Term> {
        self.rename(term, wanted, Repeats::Kept)
    }

    fn rename(&mut self, term: &Term, wanted: &[Option<Term>], repeats: Repeats) -> Option<Term> {
        let Term::Node(constructor, children) = term else { return Some(term.clone()) };
        let con = &self.grammar.constructors[*constructor];
        if con.binders == 0 {
            return Some(term.clone());
        }
        let (mut children, mut renamings) = (children.to_vec(), vec![Vec::new(); children.len()]);
        for slot in positions(con.binders.into()) {
            let wanted =
                wanted.get(slot).and_then(Option::as_ref).filter(|name| matches!(name, Term::Name(..)));
            if let Some(name) = wanted {
                let captured = |at: usize| {
                    con.scopes[at] >> slot & 1 == 1
                        && *name != children[slot]
                        && self.free(&children[at]).contains(name)
                };
                (!(0..children.len()).any(captured)).then_some(())?;
            }
            children[slot] = self.redeclare(&children[slot], wanted, &mut renamings[slot], repeats);
        }
        for slot in (0..children.len()).filter(|&slot| con.scopes[slot] != 0) {
            let pairs: Vec<&(Term, Term)> =
                positions(con.scopes[slot].into()).flat_map(|binder| &renamings[binder]).collect();
            let inner = if wanted.iter().any(Option::is_some) {
                self.open_all(&children[slot])
            } else {
                children[slot].clone()
            };
            let mut rename = |name: &Term| {
                pairs.iter().rev().find(|pair| pair.0 == *name).map_or(name, |pair| &pair.1).clone()
            };
            children[slot] = self.map_free(&inner, &[], !con.uses_name(slot), &mut rename);
        }
        Some(Term::node(*constructor, children))
    }

    fn open_all(&mut self, term: &Term) -> Term {
        match self.rename(term, &[], Repeats::Parted) {
            Some(Term::Node(constructor, children)) => {
                Term::node(constructor, children.iter().map(|child| self.open_all(child)))
            }
            _ => term.clone(),
        }
    }

    pub fn equivalent(&mut self, a: &Term, b: &Term) -> bool {
        // Both sides draw the same new names in the same order.
        let first = self.names_made;
        let canonical = [a, b].map(|term| {
            self.names_made = first;
            self.open_all(term)
        });
        self.names_made = first;
        canonical[0] == canonical[1]
    }

    pub fn substitute(&mut self, variable: ConId, pairs: &[(&Term, &Term)], body: &Term) -> Term {
        let grammar = self.grammar;
        self.open_all(body).rewrite(&mut |part| match part.constructor()? {
            constructor if constructor == variable => {
                pairs.iter().rev().find(|pair| *pair.0 == part.children()[0]).map(|pair| pair.1.clone())
            }
            constructor => grammar.constructors[constructor].closure.then(|| part.clone()),
        })
    }

    fn is_entry(&self, term: &Term) -> bool {
        term.constructor()
            .is_some_and(|constructor| self.grammar.constructors[constructor].role == Role::Entry)
    }

    /// The entries of a context that no newer one hides.
    pub fn entries(&self, mut context: &Term) -> Vec<Term> {
        let mut entries: Vec<Term> = Vec::new();
        while self.is_entry(context) {
            if entries.iter().all(|newer| newer.children()[1] != context.children()[1]) {
                entries.push(context.clone());
            }
            context = &context.children()[0];
        }
        entries
    }

    pub fn update(&self, constructor: ConId, context: &Term, key: &Term, value: &Term) -> Term {
        match self.entries(context).iter().find(|entry| entry.children()[1] == *key) {
            None => Term::node(constructor, [context, key, value].map(Term::clone)),
            Some(entry) if entry == context => {
                Term::node(constructor, [&context.children()[0], key, value].map(Term::clone))
            }
            Some(_) => context.replace(&[0], self.update(constructor, &context.children()[0], key, value)),
        }
    }

    pub fn is_apart(&self, name: &Term, term: &Term) -> bool {
        let is_label = matches!(name, Term::Name(sort, _) if !self.grammar.sorts[*sort].is_variable());
        let clashes =
            |part: &Term| (is_label && part == name) || (self.is_entry(part) && part.children()[1] == *name);
        !self.free(term).contains(name) && !term.subterms().any(clashes)
    }
}
