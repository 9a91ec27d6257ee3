//! Conversion by a confluent reduction. Two terms are convertible just if their normal forms are
//! equal. A root that no redex has is *rigid*: reduction keeps it, and works on its parts alone.

use crate::logic::{CONFIRMED, OPTIONAL, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::declarative::{Confluence, Order};

impl Machine<'_> {
    /// `None` if none is reached within the fuel, which leaves no cut.
    fn normal_form(&mut self, confluence: &Confluence, mut term: Id) -> Option<Id> {
        let outer_cut = self.cut.take();
        let normal = (0..self.fuel.steps).find_map(|_| {
            let (reducts, _) = self.forward_answers(confluence.step, &[term]);
            match reducts.first() {
                _ if self.cut.is_some() || self.store.size(term) > self.fuel.term_size => return Some(None),
                Some(&reduct) => term = reduct,
                None => return Some(Some(term)),
            }
            None
        });
        self.cut = outer_cut;
        normal.flatten()
    }

    /// Decides a ground comparison, if its order is confluent and both sides have a normal form.
    pub(super) fn compare_normal_forms(&mut self, order: &Order, arguments: &[Id]) -> Option<bool> {
        let confluence = order.confluence.as_ref()?;
        let (lower, upper) = (
            self.normal_form(confluence, arguments[order.lower])?,
            self.normal_form(confluence, arguments[order.upper])?,
        );
        let is_convertible = self.store.equal(lower, upper);
        // A transitive order may still be less than all of conversion.
        (!is_convertible || order.is_all_of_conversion()).then_some(is_convertible)
    }

    /// Takes apart a comparison with unknowns, if its order is confluent. `None` if it is not.
    pub(super) fn settle_conversion(&mut self, task: Task, order: &Order, arguments: &[Id]) -> Option<bool> {
        let confluence = order.confluence.as_ref()?;
        let mut sides = [order.lower, order.upper].map(|side| self.store.resolve(arguments[side]));
        let is_rigid = |machine: &Self, term: Id| {
            machine.store.constructor(term).is_some_and(|root| !confluence.redexes.contains(&root))
        };
        let mut is_settled = [false; 2];
        for side in 0..2 {
            is_settled[side] = is_rigid(self, sides[side]);
            if !is_settled[side]
                && self.store.is_ground(sides[side])
                && is_rigid(self, sides[1 - side])
                && let Some(normal) = self.normal_form(confluence, sides[side])
            {
                (sides[side], is_settled[side]) = (normal, true);
            }
        }
        if is_settled != [true; 2] || self.logic.lenient || !order.is_all_of_conversion() {
            self.suspend_on_parts(task, &sides);
            return Some(true);
        }
        let Some(root) =
            self.store.constructor(sides[0]).filter(|&root| self.store.constructor(sides[1]) == Some(root))
        else {
            return Some(false);
        };
        // The other side is matched against this one's binders, with unknowns for its parts.
        let kept = usize::from(self.store.is_ground(sides[0]));
        let (grammar, parts) = (&self.code.calculus.grammar, self.store.children(sides[kept]));
        let sort = grammar.constructors[root].sort;
        let is_term = |slot: usize| grammar.constructors[root].slots[slot].sort == sort;
        let others: Ids = (0..parts.len())
            .map(|slot| if is_term(slot) { self.store.unknown(sort) } else { parts[slot] })
            .collect();
        self.retire(task);
        for slot in (0..parts.len()).filter(|&slot| is_term(slot)) {
            self.post_comparison(
                self.kind(task),
                &[parts[slot], others[slot]],
                OPTIONAL | self.state(task) & CONFIRMED,
                self.depth(task),
            );
        }
        let pattern = self.store.node(root, &others);
        Some(self.unify(pattern, sides[1 - kept]))
    }
}
