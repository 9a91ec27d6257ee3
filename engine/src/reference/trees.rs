//! Binding on plain trees, done the obvious way: rename first, then ignore scope.

use counterlemma_rules::grammar::{CONS, ConId, Grammar, HOLE, Role, SortId};
use counterlemma_rules::program::positions;
use counterlemma_rules::{Term, deep};

pub(super) struct Trees<'a> {
    pub grammar: &'a Grammar,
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

    /// Makes the next new name the first that these terms lack, so that equal goals open alike.
    pub fn continue_after<'t>(&mut self, terms: impl Iterator<Item = &'t Term>) {
        let number = |part: &Term| match part {
            Term::Name(_, name) => name.strip_prefix('#')?.parse().ok(),
            _ => None,
        };
        self.names_made = terms.flat_map(Term::subterms).filter_map(number).max().unwrap_or(0);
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

    fn exports(&self, constructor: ConId) -> u32 {
        if constructor == CONS { 0b11 } else { self.grammar.constructors[constructor].exports }
    }

    fn declared_by(&self, slots: u32, children: &[Term]) -> Vec<Term> {
        positions(slots.into()).flat_map(|slot| self.declared(&children[slot])).collect()
    }

    pub fn declared(&self, binder: &Term) -> Vec<Term> {
        match binder {
            Term::Name(..) => vec![binder.clone()],
            Term::Node(constructor, children) => self.declared_by(self.exports(*constructor), children),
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

    /// The slots of a context that hold its hole.
    fn towards_hole(&self, term: &Term) -> Vec<usize> {
        let slots = term
            .constructor()
            .map_or(0, |con| if con == CONS { 0b11 } else { self.grammar.constructors[con].holes });
        let holds = |&slot: &usize| {
            let child = &term.children()[slot];
            child.constructor() == Some(HOLE) || !self.towards_hole(child).is_empty()
        };
        positions(slots.into()).filter(holds).collect()
    }

    /// The binder slots that the hole is under or inside, and whose names therefore stay.
    fn capturing(&self, term: &Term) -> u32 {
        let con = term.constructor().map(|con| &self.grammar.constructors[con]);
        let Some(con) = con.filter(|con| con.captures != 0) else { return 0 };
        self.towards_hole(term).into_iter().fold(0, |mask, slot| mask | con.scopes[slot] | 1 << slot)
            & con.captures
    }

    /// The labels and keys of a term, and the variables that are free in it, exported or over its hole.
    pub fn names_at_hand(&self, term: &Term) -> Vec<Term> {
        let is_label =
            |part: &&Term| matches!(part, Term::Name(sort, _) if !self.grammar.sorts[*sort].is_variable());
        let mut names = [self.free(term), self.declared(term), self.keys(term)].concat();
        names.extend(term.subterms().filter(is_label).cloned());
        let mut frames = vec![term];
        while let Some(frame) = frames.pop() {
            names.extend(self.declared_by(self.capturing(frame), frame.children()));
            frames.extend(self.towards_hole(frame).into_iter().map(|slot| &frame.children()[slot]));
        }
        names
    }

    fn keys(&self, term: &Term) -> Vec<Term> {
        if term.constructor().is_some_and(|con| self.grammar.constructors[con].closure) {
            return Vec::new();
        }
        let own = self.is_entry(term).then(|| term.children()[1].clone());
        term.children().iter().flat_map(|child| self.keys(child)).chain(own).collect()
    }

    /// Gives new names to what these slots declare. A name that one binder repeats stays repeated,
    /// so that `distinct x1, ..., xn` can refuse it. `renamed` has that binder's names so far.
    fn redeclare(&mut self, term: &Term, slots: u32, renamed: &mut Vec<(Term, Term)>) -> Term {
        let Term::Node(constructor, old) = term else {
            let earlier = renamed.iter().find(|pair| pair.0 == *term).map(|pair| pair.1.clone());
            let new = earlier.unwrap_or_else(|| self.new_name(term));
            renamed.push((term.clone(), new.clone()));
            return new;
        };
        let (con, mut new) = (&self.grammar.constructors[*constructor], old.to_vec());
        for slot in positions(slots.into()) {
            let exports = old[slot].constructor().map_or(0, |inner| self.exports(inner));
            let own = &mut Vec::new();
            new[slot] =
                self.redeclare(&old[slot], exports, if con.binders >> slot & 1 == 1 { own } else { renamed });
        }
        for (slot, &scope) in con.scopes.iter().enumerate().filter(|each| each.1 & slots != 0) {
            let pairs: Vec<_> =
                self.declared_by(scope, old).into_iter().zip(self.declared_by(scope, &new)).collect();
            let mut rename = |name: &Term| {
                pairs.iter().rev().find(|pair| pair.0 == *name).map_or(name, |pair| &pair.1).clone()
            };
            new[slot] = self.map_free(&new[slot], &[], !con.uses_name(slot), &mut rename);
        }
        Term::node(*constructor, new)
    }

    /// Gives a node's own binders new names.
    pub fn open(&mut self, term: &Term) -> Term {
        let own = term.constructor().map_or(0, |con| self.grammar.constructors[con].own_binders());
        if own == 0 {
            term.clone()
        } else {
            self.redeclare(term, own & !self.capturing(term), &mut Vec::new())
        }
    }

    /// Puts the second name of each pair for the first, which `open` made, unless that gives another term.
    pub fn pin(&mut self, term: &Term, pairs: &[(Term, Term)]) -> Option<Term> {
        let mut wanted = |part: &Term| pairs.iter().find(|pair| pair.0 == *part).map(|pair| pair.1.clone());
        let pinned = self.open_inside(term).rewrite(&mut wanted);
        self.equivalent(&pinned, term).then_some(pinned)
    }

    fn open_inside(&mut self, term: &Term) -> Term {
        let Term::Node(constructor, children) = term else { return term.clone() };
        Term::node(*constructor, children.iter().map(|child| self.open_all(child)))
    }

    fn open_all(&mut self, term: &Term) -> Term {
        let opened = self.open(term);
        self.open_inside(&opened)
    }

    pub fn equivalent(&mut self, a: &Term, b: &Term) -> bool {
        if a == b {
            return true;
        }
        let Some(con) = a.constructor().filter(|&own| b.constructor() == Some(own)) else { return a == b };
        if self.grammar.constructors[con].is_unordered() {
            return self.have_same_members(con, a, b);
        }
        // Both sides draw the same new names.
        let first = self.names_made;
        let [a, b] = [a, b].map(|term| {
            self.names_made = first;
            self.open(term)
        });
        let is_alike = a.children().iter().zip(b.children()).all(|(a, b)| deep(|| self.equivalent(a, b)));
        self.names_made = first;
        is_alike
    }

    /// With no `variable`, each pair is two names.
    pub fn substitute(&mut self, variable: Option<ConId>, pairs: &[(&Term, &Term)], body: &Term) -> Term {
        let opened = self.open_all(body);
        self.replace(variable, pairs, &opened)
    }

    fn replace(&self, variable: Option<ConId>, pairs: &[(&Term, &Term)], term: &Term) -> Term {
        let image = |name: &Term| pairs.iter().rev().find(|pair| pair.0 == name).map(|pair| pair.1);
        match term {
            Term::Node(con, only) if Some(*con) == variable => image(&only[0]).unwrap_or(term).clone(),
            Term::Node(con, children) if !self.grammar.constructors[*con].closure => {
                let is_key = |slot: usize| self.is_entry(term) && slot == 1;
                let part = |(slot, child): (usize, &Term)| {
                    if is_key(slot) { child.clone() } else { deep(|| self.replace(variable, pairs, child)) }
                };
                Term::node(*con, children.iter().enumerate().map(part))
            }
            _ => match image(term).filter(|image| image.constructor() == variable) {
                Some(image) => image.children().first().unwrap_or(image).clone(),
                None => term.clone(),
            },
        }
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
        let clashes = is_label && term.subterms().any(|part| part == name);
        !clashes && !self.free(term).contains(name) && !self.keys(term).contains(name)
    }
}
