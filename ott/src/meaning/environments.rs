//! Typing contexts and stores. However they are written, they become `empty | G, entry`, which
//! is the form that the rule language can look into.

use super::{Builtin, Flow, Meaning};
use crate::elements::{Element, patterns};
use crate::language::{Kind, Language, ProductionId, SortId};

use crate::tree::{Mark, Tree, Var};

enum Role {
    Empty,
    /// Adds an entry to the given environment, or to an empty one.
    Adds(Option<Var>, Vec<Element>),
    /// `G, x1:T1, .., xn:Tn`, with the elements of one entry.
    AddsMany(Vec<Element>),
    Joins,
}

impl Language {
    fn role(&self, id: ProductionId) -> Option<Role> {
        use Element::{List, Slot, Terminal};
        let production = &self.productions[id];
        let own = |var: &Var| var.sort == production.sort;
        let bracketed = |a: &str, b: &str| [("[", "]"), ("{", "}"), ("(", ")")].contains(&(a, b));
        let (rest, entry) = match &production.elements[..] {
            _ if production.vars().next().is_none() => return Some(Role::Empty),
            [Slot(a), Slot(b)] if own(a) && own(b) => return Some(Role::Joins),
            [Slot(a), Terminal(joint), Slot(b)] if own(a) && own(b) => {
                return [",", "++", "@", ";"].contains(&joint.as_str()).then_some(Role::Joins);
            }
            [List(list)] if matches!(&list.elements[..], [Slot(only)] if own(only)) => {
                return Some(Role::Joins);
            }
            [Slot(a), Terminal(_), List(list)] if own(a) => {
                return Some(Role::AddsMany(list.elements.clone()));
            }
            [Slot(a), Terminal(open), entry @ .., Terminal(close)] if own(a) && bracketed(open, close) => {
                (Some(a), entry)
            }
            [Slot(a), Terminal(_), entry @ ..] | [entry @ .., Terminal(_), Slot(a)] if own(a) => {
                (Some(a), entry)
            }
            entry => (None, entry),
        };
        let entry = match entry {
            [Terminal(open), inner @ .., Terminal(close)] if bracketed(open, close) => inner,
            _ => entry,
        };
        let plain = entry.iter().all(|element| element.list().is_none() && !element.slot().is_some_and(own));
        (plain && entry.iter().any(|element| element.slot().is_some()))
            .then(|| Role::Adds(rest.cloned(), entry.to_vec()))
    }

    pub(super) fn find_environments(&mut self, defined: &[bool]) {
        for sort in 1..self.sorts.len() {
            let typed = self.constructors(sort).next().is_none();
            let candidates = self.sorts[sort].productions.iter().copied().filter(|&id| {
                let meaning = &self.productions[id].meaning;
                *meaning == Meaning::Constructor
                    || (*meaning == Meaning::Open && defined.get(id) == Some(&false))
            });
            let mut roles = Vec::new();
            let mut fits = self.kind(sort) == Kind::Grammar && self.top(sort) == sort;
            for id in candidates {
                let production = &self.productions[id];
                let makes = production.meaning == Meaning::Constructor;
                let appends = production.elements.get(1).and_then(Element::terminal) == Some(",");
                match self.role(id) {
                    // Any other meta production updates or removes.
                    Some(Role::Adds(Some(_), _)) if !makes && !appends && !typed => {}
                    Some(Role::Adds(None, entry))
                        if !makes
                            && !entry
                                .iter()
                                .filter_map(Element::slot)
                                .any(|var| self.kind(var.sort).is_name()) => {}
                    Some(Role::Empty) if !makes && !typed => {}
                    Some(role) => roles.push((id, role)),
                    None => fits &= !makes,
                }
            }
            let keyed = |(_, role): &(ProductionId, Role)| match role {
                Role::Adds(_, entry) | Role::AddsMany(entry) => {
                    entry.len() > 1
                        && entry
                            .iter()
                            .find_map(Element::slot)
                            .is_some_and(|key| self.kind(key.sort).is_name())
                }
                _ => false,
            };
            let grows = |(_, role): &(ProductionId, Role)| !matches!(role, Role::Empty | Role::Adds(None, _));
            let empties: Vec<usize> =
                roles.iter().filter(|each| matches!(each.1, Role::Empty)).map(|each| each.0).collect();
            let is_term = self.productions.iter().any(|each| each.sort == sort && !each.binds.is_empty())
                || roles.iter().any(|each| matches!(&each.1, Role::Adds(None, entry) if entry.len() == 1));
            if let ([empty], true) =
                (&empties[..], fits && !is_term && roles.iter().any(keyed) && roles.iter().any(grows))
            {
                self.productions[*empty].meaning = Meaning::Constructor;
                self.normalise(sort, *empty, roles);
            }
        }
    }

    fn normalise(&mut self, sort: SortId, empty: ProductionId, mut roles: Vec<(ProductionId, Role)>) {
        let canonical = |language: &Language, id: ProductionId| {
            let elements = &language.productions[id].elements;
            elements.len() > 2
                && elements[0].slot().is_some_and(|var| var.sort == sort)
                && elements[1].terminal() == Some(",")
        };
        roles.sort_by_key(|(id, role)| match role {
            Role::Adds(..) => u8::from(!canonical(self, *id)),
            _ => 2 + u8::from(matches!(role, Role::Joins)),
        });
        let mut entries: Vec<ProductionId> = Vec::new();
        for (id, role) in roles {
            let entry = match &role {
                Role::Empty => continue,
                Role::Joins => {
                    self.productions[id].meaning = Meaning::Joins(self.concatenation(id, sort));
                    self.productions[id].assumption = Some("one environment after another".into());
                    continue;
                }
                Role::Adds(_, entry) | Role::AddsMany(entry) => entry,
            };
            let known = entries
                .iter()
                .copied()
                .find(|&known| self.same_shape(&self.productions[known].elements[2..], entry));
            if known.is_none() && matches!(role, Role::Adds(..)) && canonical(self, id) {
                self.productions[id].meaning = Meaning::Constructor;
                entries.push(id);
                continue;
            }
            let target = known.unwrap_or_else(|| self.add_entry(id, entry));
            entries.extend(known.is_none().then_some(target));
            self.productions[id].meaning = match role {
                Role::Adds(rest, entry) => {
                    self.productions[id].assumption =
                        Some("adding the newest entry, and is written with `,`".into());
                    let rest = rest.map_or(Tree::Node(empty, Vec::new()), Tree::Var);
                    Meaning::Expands(Tree::Node(target, [vec![rest], patterns(&entry)].concat()))
                }
                _ => self.extension(target),
            };
        }
    }

    fn add_entry(&mut self, like: ProductionId, entry: &[Element]) -> ProductionId {
        let sort = self.productions[like].sort;
        let mut elements =
            [&[Element::Slot(self.var_of(sort, Vec::new())), Element::word(",")], entry].concat();
        for element in &mut elements {
            if let Element::Slot(var) = element {
                var.suffix.retain(|mark| *mark != Mark::Each);
            }
        }
        let id = self.synthesise(like, sort, elements, Meaning::Constructor);
        self.sorts[sort].productions.push(id);
        id
    }

    /// `G, x1:T1, ..., xn:Tn`
    fn extension(&self, entry: ProductionId) -> Meaning {
        let item = self.entry_template(entry, 0..);
        Meaning::Builtin(Builtin { template: "$0, $1".to_owned(), item, flow: Flow::Matches })
    }

    /// An entry as it is written after its comma, with these children for its slots.
    pub(super) fn entry_template(
        &self,
        entry: ProductionId,
        children: impl IntoIterator<Item = usize>,
    ) -> String {
        let mut children = children.into_iter();
        let word = |element: &Element| match element.terminal() {
            Some(text) => text.to_owned(),
            None => format!("${}", children.next().unwrap_or(0)),
        };
        self.productions[entry].elements[2..]
            .iter()
            .map(word)
            .collect::<Vec<_>>()
            .join(" ")
            .replace(" : ", ":")
    }

    /// `left` and then `right`, with entries added one by one where `right` is written out.
    pub(super) fn joined(&self, join: ProductionId, left: Tree, right: &Tree) -> Tree {
        let opens = |id: ProductionId| id == join || self.productions[id].meaning == Meaning::Constructor;
        match right.as_node().filter(|(id, _)| opens(*id)) {
            Some((_, [])) => left,
            Some((id, [rest, entry @ ..])) => {
                Tree::Node(id, [&[self.joined(join, left, rest)], entry].concat())
            }
            None => Tree::Node(join, vec![left, right.bare().clone()]),
        }
    }

    /// `G1, G2`
    pub(super) fn concatenation(&mut self, like: ProductionId, sort: SortId) -> ProductionId {
        self.synthesise(like, sort, Vec::new(), Meaning::builtin("$0, $1", Flow::Matches))
    }

    /// The only term of a sort that has no parts.
    pub fn empty(&self, sort: SortId) -> Option<Tree> {
        let constants = self.constructors(sort).filter(|&id| self.productions[id].vars().next().is_none());
        if let [only] = constants.collect::<Vec<_>>()[..] { Some(Tree::Node(only, Vec::new())) } else { None }
    }

    /// The productions `G, entry`, if the sort has just those and an empty one.
    pub fn entries(&self, sort: SortId) -> Vec<ProductionId> {
        let entries = self.constructors(sort).filter(|&id| self.productions[id].vars().next().is_some());
        let adds = |id: ProductionId| {
            let production = &self.productions[id];
            let own = production.vars().filter(|var| var.sort == production.sort).count();
            let opens = production.elements[0].slot().is_some_and(|var| var.sort == production.sort);
            let comma = production.elements.get(1).and_then(Element::terminal) == Some(",");
            opens && comma && own == 1 && production.vars().count() > 1
        };
        if self.empty(sort).is_some() && entries.clone().all(adds) { entries.collect() } else { Vec::new() }
    }

    /// The kind of entry whose key and values have the sorts of `parts`.
    pub(super) fn entry_for(&self, sort: SortId, parts: &[&Var]) -> Option<ProductionId> {
        let tops = |vars: &[&Var]| vars.iter().map(|var| self.top(var.sort)).collect::<Vec<_>>();
        let fits = |&entry: &ProductionId| {
            tops(&self.productions[entry].vars().skip(1).collect::<Vec<_>>()) == tops(parts)
        };
        self.entries(sort).into_iter().find(fits)
    }

    pub fn has_key(&self, sort: SortId, key: SortId) -> bool {
        self.entries(sort)
            .into_iter()
            .any(|entry| self.productions[entry].vars().nth(1).is_some_and(|var| var.sort == key))
    }
}
