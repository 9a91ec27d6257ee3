//! The operations on collections, on ground arguments. A set is a multiset that repeats nothing.

use crate::machine::Exhausted;
use crate::store::{Id, Ids, Store};
use counterlemma_rules::collection::{Collection, Primitive};
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::{Mask, all, has, positions};

/// The most ways in which one collection is split.
const MOST_SPLITS: usize = 1 << 13;

/// The arguments that it computes, given those that are known.
pub(crate) fn outputs(primitive: Primitive, arity: usize, known: Mask) -> Mask {
    let usual = primitive.modes()[0];
    all(arity) & !if known & usual == usual { usual } else { known }
}

/// Pushes the `wanted` arguments of each answer onto `results`, and returns how many answers.
pub(crate) fn run(
    store: &mut Store,
    (primitive, con): (Primitive, ConId),
    arguments: &[Id],
    wanted: Mask,
    results: &mut Vec<Id>,
) -> Result<usize, Exhausted> {
    let mut own = Collections { store, con };
    if wanted & primitive.modes()[0] == 0 {
        let result = own.forwards(primitive, arguments);
        results.extend(result.filter(|_| wanted != 0));
        return Ok(result.is_some().into());
    }
    let mut rows = own.backwards(primitive, arguments, wanted)?;
    let inputs = positions(all(arguments.len() - 1) & !wanted);
    rows.retain(|row| inputs.clone().all(|at| store.equal(row[at], arguments[at])));
    results.extend(rows.iter().flat_map(|row| positions(wanted).map(|at| row[at])));
    Ok(rows.len())
}

struct Collections<'s> {
    store: &'s mut Store,
    con: ConId,
}

impl Collections<'_> {
    fn members(&mut self, whole: Id) -> Ids {
        self.store.spine(self.con, whole).members
    }

    fn whole(&mut self, members: &[Id]) -> Id {
        self.store.assemble(self.con, members, None)
    }

    fn minus(&self, a: &[Id], b: &[Id]) -> Ids {
        let mut left = Ids::from_slice(a);
        for &gone in b {
            left.iter().position(|&own| self.store.equal(own, gone)).map(|at| left.remove(at));
        }
        left
    }

    fn union(&mut self, a: &[Id], b: &[Id]) -> Id {
        self.whole(&[a, &self.minus(b, a)].concat())
    }

    /// `None` if a set would repeat a member, or a map a key.
    fn sum(&mut self, a: &[Id], b: &[Id]) -> Option<Id> {
        let whole = self.whole(&[a, b].concat());
        (self.members(whole).len() == a.len() + b.len()).then_some(whole)
    }

    /// The result, if there is one. That of a test that holds is `Id::NONE`.
    fn forwards(&mut self, primitive: Primitive, arguments: &[Id]) -> Option<Id> {
        let (a, b, holds) = (arguments[0], arguments[1], |holds: bool| holds.then_some(Id::NONE));
        let member_sort = self.store.layout.shapes[self.con].member_sort;
        match primitive {
            Primitive::Gather => Some(self.store.ground_node(self.con, &[a])),
            Primitive::Member(is_wanted) => {
                holds(self.members(b).iter().any(|&own| self.store.equal(own, a)) == is_wanted)
            }
            Primitive::Take | Primitive::Insert => {
                let rest = self.members(b);
                if primitive == Primitive::Take {
                    self.sum(&[a], &rest)
                } else {
                    Some(self.union(&[a], &rest))
                }
            }
            Primitive::Rename => {
                let pairs = Vec::from_iter(self.store.elements(a).zip(self.store.elements(b)));
                Some(self.store.rename_uses(&pairs, arguments[2]))
            }
            Primitive::Remove => Some(self.store.without_key(a, b)),
            Primitive::Size => {
                let count = self.members(a).len();
                Some(self.store.number(count as i64))
            }
            Primitive::Domain | Primitive::FreeVariables => {
                let mut names = Ids::new();
                if primitive == Primitive::Domain {
                    self.store.visible_entries(a, &mut names);
                    let sort = |entry: Id| self.store.shape(entry).map(|shape| shape.key_sort);
                    names = names
                        .into_iter()
                        .filter(|&own| sort(own) == Some(member_sort))
                        .map(|own| self.store.child(own, 1))
                        .collect();
                } else {
                    names = self
                        .store
                        .free_variables(a)
                        .into_iter()
                        .filter(|own| own.name_sort() == member_sort)
                        .collect();
                }
                Some(self.whole(&names))
            }
            Primitive::Precedes { is_strict } => {
                let order = self.store.text(a).cmp(&self.store.text(b));
                holds(if is_strict { order.is_lt() } else { order.is_le() })
            }
            _ => {
                let (a, b) = (self.members(a), self.members(b));
                self.of_two(primitive, &a, &b)
            }
        }
    }

    fn of_two(&mut self, primitive: Primitive, a: &[Id], b: &[Id]) -> Option<Id> {
        let is_map = self.store.collection(self.con) == Some(Collection::Map);
        match primitive {
            Primitive::Union => Some(self.union(a, b)),
            Primitive::Sum => self.sum(a, b),
            Primitive::Intersection => Some(self.whole(&self.minus(a, &self.minus(a, b)))),
            Primitive::Difference => Some(self.whole(&self.minus(a, b))),
            Primitive::Subset => self.minus(a, b).is_empty().then_some(Id::NONE),
            _ if is_map => self.sum(a, b),
            _ => (self.minus(a, b).len() == a.len()).then_some(Id::NONE),
        }
    }

    /// The inputs that give the last argument, though perhaps not with the others that are known.
    fn backwards(
        &mut self,
        primitive: Primitive,
        arguments: &[Id],
        wanted: Mask,
    ) -> Result<Vec<[Id; 2]>, Exhausted> {
        let whole = arguments[arguments.len() - 1];
        let (members, mut rows) = (self.members(whole), Vec::new());
        match primitive {
            Primitive::Gather => rows.push([self.store.child(whole, 0), whole]),
            Primitive::Sum if wanted != 0b011 => {
                let known = usize::from(has(wanted, 0));
                let part = self.members(arguments[known]);
                let other = self.minus(&members, &part);
                let mut row = [self.whole(&other); 2];
                row[known] = arguments[known];
                rows.extend((other.len() + part.len() == members.len()).then_some(row));
            }
            Primitive::Sum | Primitive::Union => return self.splits(&members, primitive),
            _ => {
                for (at, &member) in members.iter().enumerate() {
                    if members[..at].iter().any(|&earlier| self.store.equal(earlier, member)) {
                        continue;
                    }
                    if !matches!(primitive, Primitive::Member(_)) {
                        rows.push([member, self.whole(&[&members[..at], &members[at + 1..]].concat())]);
                    }
                    rows.extend((primitive != Primitive::Take).then_some([member, whole]));
                }
            }
        }
        Ok(rows)
    }

    /// Each member goes to the left, to the right or, in a union, to both.
    fn splits(&mut self, members: &[Id], primitive: Primitive) -> Result<Vec<[Id; 2]>, Exhausted> {
        let ways: usize = if primitive == Primitive::Union { 3 } else { 2 };
        let count = ways.checked_pow(members.len() as u32).filter(|&count| count <= MOST_SPLITS);
        let mut rows = Vec::new();
        for choice in 0..count.ok_or(Exhausted::Answers)? {
            let way = |at: usize| choice / ways.pow(at as u32) % ways;
            // Equal members stand together, and it does not matter which of them goes where.
            if (1..members.len())
                .any(|at| way(at - 1) > way(at) && self.store.equal(members[at - 1], members[at]))
            {
                continue;
            }
            let [a, b] = [1, 0].map(|other| {
                Ids::from_iter((0..members.len()).filter(|&at| way(at) != other).map(|at| members[at]))
            });
            // The union of two multisets has fewer copies of a member than they do together.
            if primitive == Primitive::Sum || self.minus(&b, &a).len() + a.len() == members.len() {
                rows.push([self.whole(&a), self.whole(&b)]);
            }
        }
        Ok(rows)
    }
}
