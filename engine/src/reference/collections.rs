//! Collections on plain trees, which are kept in no order. Every operation is defined by counting.

use super::trees::Trees;
use super::{Row, Values};
use counterlemma_rules::Term;
use counterlemma_rules::collection::{Collection, Primitive};
use counterlemma_rules::grammar::ConId;

/// Larger collections are not split.
const MOST_MEMBERS: usize = 5;

impl Trees<'_> {
    fn kind(&self, con: ConId) -> Option<Collection> {
        self.grammar.constructors[con].collection
    }

    fn count(&mut self, member: &Term, members: &[Term]) -> usize {
        members.iter().filter(|own| self.equivalent(own, member)).count()
    }

    pub fn members(&mut self, con: ConId, whole: &Term) -> Row {
        if self.kind(con) == Some(Collection::Map) {
            let empty = self.whole(con, &[]);
            return self.entries(whole).iter().map(|entry| entry.replace(&[0], empty.clone())).collect();
        }
        let mut members = Row::new();
        for member in whole.children()[0].elements() {
            if self.kind(con) != Some(Collection::Set) || self.count(member, &members) == 0 {
                members.push(member.clone());
            }
        }
        members
    }

    fn whole(&self, con: ConId, members: &[Term]) -> Term {
        match self.grammar.empty_context(self.grammar.constructors[con].sort) {
            Some(empty) => {
                members.iter().fold(Term::node(empty, []), |rest, entry| entry.replace(&[0], rest))
            }
            None => Term::node(con, [Term::list(members.to_vec())]),
        }
    }

    pub fn have_same_members(&mut self, con: ConId, a: &Term, b: &Term) -> bool {
        let (a, b) = (self.members(con, a), self.members(con, b));
        if self.kind(con) == Some(Collection::Map) {
            let mut is_among = |own: &Term| {
                b.iter().any(|other| {
                    own.children()[1] == other.children()[1]
                        && self.equivalent(&own.children()[2], &other.children()[2])
                })
            };
            return a.len() == b.len() && a.iter().all(&mut is_among);
        }
        let mut left = b.clone();
        let mut take =
            |own: &Term| left.iter().position(|other| self.equivalent(own, other)).map(|at| left.remove(at));
        a.len() == b.len() && a.iter().all(|own| take(own).is_some())
    }

    /// The members that stand as often as `times` says, given how often they do in each.
    fn combine(&mut self, a: &[Term], b: &[Term], times: fn(usize, usize) -> usize) -> Row {
        let mut members = Row::new();
        for member in a.iter().chain(b) {
            if self.count(member, &members) < times(self.count(member, a), self.count(member, b)) {
                members.push(member.clone());
            }
        }
        members
    }

    fn are_disjoint(&mut self, con: ConId, a: &[Term], b: &[Term]) -> bool {
        let is_map = self.kind(con) == Some(Collection::Map);
        let [a, b] = [a, b].map(|all| {
            Row::from_iter(all.iter().map(|own| if is_map { own.children()[1].clone() } else { own.clone() }))
        });
        self.combine(&a, &b, usize::min).is_empty()
    }

    /// The result of an operation on two arguments, if it has one.
    fn apply(&mut self, primitive: Primitive, con: ConId, a: &Term, b: &Term) -> Option<Term> {
        let is_single = matches!(primitive, Primitive::Take | Primitive::Insert);
        let (a, b) = (if is_single { vec![a.clone()] } else { self.members(con, a) }, self.members(con, b));
        let members = match primitive {
            Primitive::Union | Primitive::Insert => self.combine(&a, &b, usize::max),
            Primitive::Intersection => self.combine(&a, &b, usize::min),
            Primitive::Difference => self.combine(&a, &b, usize::saturating_sub),
            _ if self.kind(con) == Some(Collection::Multiset) || self.are_disjoint(con, &a, &b) => {
                [a, b].concat()
            }
            _ => return None,
        };
        Some(self.whole(con, &members))
    }

    /// Tries every pair of parts of the whole. `None` if there are too many.
    fn inverses(&mut self, primitive: Primitive, con: ConId, whole: &Term) -> Option<Vec<Row>> {
        let members = Some(self.members(con, whole)).filter(|all| all.len() <= MOST_MEMBERS)?;
        let chosen = |mask: usize| {
            Row::from_iter((0..members.len()).filter(|at| mask >> at & 1 == 1).map(|at| members[at].clone()))
        };
        let parts: Row = (0..1 << members.len()).map(|mask| self.whole(con, &chosen(mask))).collect();
        let mut rows = Vec::new();
        for a in if matches!(primitive, Primitive::Take | Primitive::Insert) { &members } else { &parts } {
            for b in &parts {
                if self.apply(primitive, con, a, b).is_some_and(|own| self.equivalent(&own, whole)) {
                    rows.push(vec![a.clone(), b.clone(), whole.clone()]);
                }
            }
        }
        Some(rows)
    }

    fn without_key(&mut self, context: &Term, key: &Term) -> Term {
        match context.children() {
            [] => context.clone(),
            [rest, own, ..] if self.equivalent(own, key) => self.without_key(rest, key),
            parts => context.replace(&[0], self.without_key(&parts[0], key)),
        }
    }

    /// Some rows, among which are all that it holds of with these arguments.
    pub fn primitive(&mut self, primitive: Primitive, con: ConId, known: &Values) -> Option<Vec<Row>> {
        let (a, b, grammar) = (known[0].as_ref(), known[1].as_ref(), self.grammar);
        let test = |holds: bool| if holds { vec![Row::new()] } else { Vec::new() };
        Some(match primitive {
            Primitive::Gather => match a {
                Some(list) => vec![vec![list.clone(), Term::node(con, [list.clone()])]],
                None => vec![vec![Term::list(self.members(con, b?))]],
            },
            Primitive::Member(true) => self.members(con, b?).into_iter().map(|member| vec![member]).collect(),
            Primitive::Member(false) => {
                test(self.members(con, b?).iter().all(|own| a.is_some_and(|a| !self.equivalent(own, a))))
            }
            Primitive::Rename => {
                let (pairs, body) = (Vec::from_iter(a?.elements().zip(b?.elements())), known[2].as_ref()?);
                vec![vec![a?.clone(), b?.clone(), body.clone(), self.substitute(None, &pairs, body)]]
            }
            Primitive::Remove => vec![vec![a?.clone(), b?.clone(), self.without_key(a?, b?)]],
            Primitive::Subset | Primitive::Disjoint => {
                let (a, b) = (self.members(con, a?), self.members(con, b?));
                test(match primitive {
                    Primitive::Subset => a.iter().all(|own| self.count(own, &a) <= self.count(own, &b)),
                    _ => self.are_disjoint(con, &a, &b),
                })
            }
            Primitive::Size => vec![vec![a?.clone(), Term::Int(self.members(con, a?).len().into())]],
            Primitive::Domain => {
                let mut entries = self.entries(a?);
                entries.retain(|own| {
                    own.constructor().is_some_and(|own| {
                        self.grammar.constructors[own].slots[1].sort == grammar.member_sort(con)
                    })
                });
                vec![vec![
                    a?.clone(),
                    self.whole(con, &Row::from_iter(entries.iter().map(|own| own.children()[1].clone()))),
                ]]
            }
            Primitive::FreeVariables => {
                let mut names = self.free(a?);
                names.retain(|name| matches!(name, Term::Name(sort, _) if *sort == grammar.member_sort(con)));
                vec![vec![a?.clone(), self.whole(con, &names)]]
            }
            Primitive::Precedes { is_strict } => {
                let (a, b) = (self.grammar.as_string(a?)?, self.grammar.as_string(b?)?);
                test(a < b || (a == b && !is_strict))
            }
            _ => match a.zip(b) {
                Some((a, b)) => Vec::from_iter(
                    self.apply(primitive, con, a, b).map(|whole| vec![a.clone(), b.clone(), whole]),
                ),
                None => self.inverses(primitive, con, known[2].as_ref()?)?,
            },
        })
    }
}
