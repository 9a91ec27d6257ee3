//! Which names of a term a parent's `bind` binds: those that `exports` states, or else all.

use super::{ConId, Grammar, Role, SortId};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::source::Span;

/// What the attributes said. It can be followed up only once all of them are read.
#[derive(Default)]
pub(super) struct Exports {
    pub binders: Vec<Mention>,
    pub exported: Vec<Mention>,
    /// The constructors that have an `exports`.
    pub stated: Vec<ConId>,
}

/// A slot that an attribute names.
pub(super) struct Mention {
    pub sort: SortId,
    /// The sort of the production that says so.
    pub owner: SortId,
    /// The sort in which its names are used. A clause `p -> e` has a sort of its own, and this is that of `e`.
    pub body: SortId,
    pub word: Span,
}

impl Exports {
    pub fn complete(&self, grammar: &mut Grammar, errors: &mut Diagnostics) {
        let mut reached = Vec::new();
        for binder in &self.binders {
            let mut open = Vec::new();
            self.infer(grammar, binder.sort, binder.body, true, &mut open);
            reached.append(&mut open);
        }
        for part in self.exported.iter().filter(|part| !reached.contains(&part.owner)) {
            self.infer(grammar, part.sort, part.body, true, &mut Vec::new());
        }
        let unordered = grammar.constructors.iter().filter(|con| con.is_unordered() && con.exports != 0);
        for con in unordered {
            if let Some(mention) = self.binders.iter().find(|own| grammar.contains(own.sort, con.sort)) {
                errors.push(
                    Diagnostic::at(
                        &mention.word,
                        "the names of a binder need an order, which a set or map lacks",
                    )
                    .help("bind a sequence, as in `new x1, ..., xn in P  @New bind xi in P`"),
                );
            }
        }
        for (mentions, verb) in [(&self.binders, "bind"), (&self.exported, "export")] {
            for mention in mentions.iter().filter(|each| !declares(grammar, each.sort, &mut Vec::new())) {
                let message = format!("`{}` holds no variable to {verb}", mention.word.code());
                let help = if grammar.sorts[mention.sort].is_syntax() && mention.sort == mention.owner {
                    "say which names each of its productions gives, as in `def f x = t  @Def exports f`"
                } else {
                    "declare variables as `x : variable`"
                };
                errors.push(Diagnostic::at(&mention.word, message).help(help));
            }
        }
    }

    /// Marks the variables of a pattern sort as declarations. Returns whether it has any. A sort
    /// that an attribute has `named` is a pattern, whatever it holds.
    fn infer(
        &self,
        grammar: &mut Grammar,
        sort: SortId,
        body: SortId,
        named: bool,
        open: &mut Vec<SortId>,
    ) -> bool {
        if grammar.sorts[sort].is_variable() || open.contains(&sort) {
            return true;
        }
        // The `T` of a pattern `x:T` may hold variables too, but not the body's kind.
        let used_in_body = |con: ConId| {
            let con = &grammar.constructors[con];
            con.sort == body && grammar.contains(sort, con.slots[0].sort)
        };
        let is_unordered = grammar.collection(sort).is_some_and(|own| own.1.is_unordered());
        // A sequence is no sort of the user's, so what counts is its elements.
        let is_sequence = grammar.sorts[sort].as_list().is_some()
            || grammar.sorts[sort]
                .constructors
                .iter()
                .any(|&con| grammar.constructors[con].role == Role::Element);
        if sort == body
            || (is_unordered && !named)
            || !(named || is_sequence || grammar.variable_constructors().any(used_in_body))
        {
            return false;
        }
        open.push(sort);
        let element = grammar.sorts[sort].as_list().map(|list| list.element.sort);
        let mut found = element.is_some_and(|element| self.infer(grammar, element, body, named, open));
        // If it does hold the body's kind, as a dependent type does, its own binders stay its own.
        let keeps_binders = !named && stands_unbound(grammar, sort, body);
        for id in grammar.sorts[sort].constructors.clone() {
            let stated = self.stated.contains(&id);
            for at in 0..grammar.constructors[id].slots.len() {
                let con = &grammar.constructors[id];
                let left_out = if stated { !con.exports } else { con.binders * u32::from(keeps_binders) };
                if left_out >> at & 1 == 0 && self.infer(grammar, con.slots[at].sort, body, stated, open) {
                    grammar.constructors[id].exports |= 1 << at;
                    found = true;
                }
            }
        }
        open.retain(|&own| found || own != sort);
        found
    }
}

/// Whether a production of `body` holds the sort other than as a binder.
fn stands_unbound(grammar: &Grammar, sort: SortId, body: SortId) -> bool {
    let mut productions = grammar.sorts[body].constructors.iter().map(|&con| &grammar.constructors[con]);
    productions.any(|con| (0..con.slots.len()).any(|at| con.slots[at].sort == sort && con.uses_name(at)))
}

/// Whether some term of the sort gives a name to a parent's `bind`.
fn declares(grammar: &Grammar, id: SortId, seen: &mut Vec<SortId>) -> bool {
    if seen.contains(&id) {
        return false;
    }
    seen.push(id);
    let sort = &grammar.sorts[id];
    let constructors = sort.constructors.iter().map(|&con| &grammar.constructors[con]);
    let exported = constructors
        .flat_map(|con| con.slots.iter().enumerate().filter(|(at, _)| con.exports >> at & 1 == 1))
        .map(|(_, slot)| slot);
    let mut parts = exported.chain(sort.as_list().map(|list| &list.element));
    sort.is_variable() || parts.any(|slot| declares(grammar, slot.sort, seen))
}
