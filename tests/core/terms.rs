//! Random terms straight from a grammar, and a nameless form of them. Neither uses the engine or
//! the generators, so both can judge them.

use counterlemma_rules::Term;
use counterlemma_rules::grammar::{CONS, Grammar, HOLE, Key, List, SortId, SortKind};
use counterlemma_rules::program::positions;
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

/// The term with a number for each bound variable, from its binder's place. Free variables, keys,
/// and binders that are exported or over a hole keep their names.
pub fn nameless(grammar: &Grammar, term: &Term) -> Term {
    let scoping = Scoping::of(grammar, term);
    let mut result = term.clone();
    for (path, binder) in &scoping.bound {
        let siblings = scoping.binders.iter().filter(|other| other.owner == binder.owner);
        let nth = siblings.take_while(|other| other.path != binder.path).count();
        let text = format!("#{}.{nth}", path.len() - binder.owner.len());
        result = result.replace(path, Term::text(&text));
    }
    result
}

/// The same term with other names for its bound variables, drawn from so few that many shadow.
pub fn renamed(terms: &mut Terms, term: &Term) -> Term {
    let grammar = terms.grammar;
    let (scoping, form) = (Scoping::of(grammar, term), nameless(grammar, term));
    let mut result = term.clone();
    for _ in 0..3 * scoping.binders.len().min(8) {
        let Some(binder) = terms.rng.choice(&scoping.binders) else { break };
        let &Term::Name(sort, _) = term.at(&binder.path) else { panic!("a binder is a name") };
        let name = terms.of_sort(sort, 1);
        let places = scoping.bound.iter().filter(|each| each.1 == *binder);
        let changed = places.fold(result.clone(), |changed, each| changed.replace(&each.0, name.clone()));
        if nameless(grammar, &changed) == form {
            result = changed;
        }
    }
    result
}

/// Each use of a variable that nothing in the term binds.
pub fn free_variables(grammar: &Grammar, term: &Term) -> Vec<Term> {
    Scoping::of(grammar, term).free.iter().map(|path| term.at(path).clone()).collect()
}

type Path = Vec<usize>;

#[derive(Clone, PartialEq)]
struct Binder {
    /// The node that may rename it.
    owner: Path,
    /// Where its name first stands.
    path: Path,
}

/// What each name in a term refers to, by paths.
#[derive(Default)]
struct Scoping {
    binders: Vec<Binder>,
    /// Each name that changes with a binder, the binder's own included.
    bound: Vec<(Path, Binder)>,
    free: Vec<Path>,
}

impl Scoping {
    fn of(grammar: &Grammar, term: &Term) -> Scoping {
        let mut scoping = Scoping::default();
        scoping.walk(grammar, term, &[], &[], true);
        scoping
    }

    /// `scope` has the declarations in force, innermost last.
    fn walk(&mut self, grammar: &Grammar, root: &Term, path: &[usize], scope: &[Path], is_use: bool) {
        let term = root.at(path);
        let Term::Node(id, children) = term else {
            if is_use && !variables(grammar, term).is_empty() {
                let declaration = scope.iter().rev().find(|declaration| root.at(declaration) == term);
                let binder = self.bound.iter().find(|each| Some(&each.0) == declaration);
                self.bound.extend(binder.map(|each| (path.to_vec(), each.1.clone())));
                self.free.extend(declaration.is_none().then(|| path.to_vec()));
            }
            return;
        };
        let con = &grammar.constructors[*id];
        let under =
            |slot: usize, binder: usize| con.scopes.get(slot).is_some_and(|scope| scope >> binder & 1 == 1);
        let declared =
            |slot: usize| declarations(grammar, root, &[path, &[slot]].concat(), &[path, &[slot]].concat());
        for slot in positions(con.own_binders().into()) {
            let holds_hole = |at: usize| con.holes >> at & 1 == 1 && is_context(grammar, &children[at]);
            if con.captures >> slot & 1 == 1
                && (0..children.len()).any(|at| (at == slot || under(at, slot)) && holds_hole(at))
            {
                continue;
            }
            let all = declared(slot);
            for (own, group) in &all {
                let first = all.iter().find(|other| other.1 == *group && root.at(&other.0) == root.at(own));
                let binder = Binder { owner: path.to_vec(), path: first.unwrap().0.clone() };
                self.binders.extend((binder.path == *own).then(|| binder.clone()));
                self.bound.push((own.clone(), binder));
            }
        }
        for slot in 0..children.len() {
            let own = (0..children.len()).filter(|&binder| under(slot, binder)).flat_map(declared);
            let scope: Vec<Path> = scope.iter().cloned().chain(own.map(|each| each.0)).collect();
            let is_use = if *id == CONS { is_use } else { con.uses_name(slot) };
            self.walk(grammar, root, &[path, &[slot]].concat(), &scope, is_use);
        }
    }
}

/// The names that a binder declares, each with the innermost binder slot that holds it.
fn declarations(grammar: &Grammar, root: &Term, path: &[usize], group: &[usize]) -> Vec<(Path, Path)> {
    let Some(id) = root.at(path).constructor() else { return vec![(path.to_vec(), group.to_vec())] };
    let con = &grammar.constructors[id];
    let inside = |slot: usize| {
        let path = [path, &[slot]].concat();
        declarations(grammar, root, &path, if con.binders >> slot & 1 == 1 { &path } else { group })
    };
    positions(if id == CONS { 0b11 } else { con.exports.into() }).flat_map(inside).collect()
}

fn is_context(grammar: &Grammar, term: &Term) -> bool {
    term.constructor().is_some_and(|id| {
        let slots = if id == CONS { 0b11 } else { grammar.constructors[id].holes.into() };
        id == HOLE || positions(slots).any(|slot| is_context(grammar, &term.children()[slot]))
    })
}

/// Each occurrence of a variable's name, left to right.
pub fn variables(grammar: &Grammar, term: &Term) -> Vec<Term> {
    let is_variable =
        |part: &&Term| matches!(part, Term::Name(sort, _) if grammar.sorts[*sort].is_variable());
    term.subterms().filter(is_variable).cloned().collect()
}
