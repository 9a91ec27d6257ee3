//! How the patterns of a clause bind names, as far as matching them must know.

use crate::grammar::{CONS, Grammar};
use crate::program::{Clause, Pattern, VarId, has, positions};

impl Pattern {
    /// The variables in those of these slots of a node that are binders.
    pub fn binders(&self, grammar: &Grammar, slots: u32) -> Vec<VarId> {
        let Pattern::Node(con, children) = self else { return Vec::new() };
        positions((grammar.constructors[*con].binders & slots).into())
            .filter_map(|at| children[at].as_variable())
            .collect()
    }

    /// The variables that neither stand as this binder nor are under it.
    pub fn outside_scope(&self, grammar: &Grammar, name: VarId) -> Vec<VarId> {
        let Pattern::Node(con, children) = self else { return self.variables().collect() };
        let scopes = &grammar.constructors[*con].scopes;
        let is_outside = |&at: &usize| {
            let own = 1u32.checked_shl(at as u32).unwrap_or(0);
            !self.binders(grammar, scopes.get(at).copied().unwrap_or(0) | own).contains(&name)
        };
        (0..children.len())
            .filter(is_outside)
            .flat_map(|at| children[at].outside_scope(grammar, name))
            .collect()
    }

    /// The metavariables and names that stand in this node's own binders, each with its path.
    pub fn declarations(&self, grammar: &Grammar) -> Vec<(Vec<usize>, &Pattern)> {
        let mut found = Vec::new();
        if let Pattern::Node(constructor, _) = self {
            self.declare(grammar, grammar.constructors[*constructor].own_binders(), &[], &mut found);
        }
        found
    }

    fn declare<'p>(
        &'p self,
        grammar: &Grammar,
        slots: u32,
        path: &[usize],
        found: &mut Vec<(Vec<usize>, &'p Pattern)>,
    ) {
        let Pattern::Node(_, children) = self else { return found.push((path.to_vec(), self)) };
        for slot in positions(slots.into()) {
            let exports = match children[slot].constructor() {
                Some(CONS) => 0b11,
                inner => inner.map_or(0, |inner| grammar.constructors[inner].exports),
            };
            children[slot].declare(grammar, exports, &[path, &[slot]].concat(), found);
        }
    }

    /// The metavariables that stand in this node's own binders.
    pub fn declared_variables(&self, grammar: &Grammar) -> Vec<VarId> {
        self.declarations(grammar).into_iter().filter_map(|(_, part)| part.as_variable()).collect()
    }

    /// The metavariables that stand somewhere outside the reach of every binder of theirs.
    fn loose_variables(&self, grammar: &Grammar) -> Vec<VarId> {
        let Pattern::Node(constructor, children) = self else { return self.variables().collect() };
        let (con, declarations) = (&grammar.constructors[*constructor], self.declarations(grammar));
        let mut found = Vec::new();
        for (slot, child) in children.iter().enumerate() {
            let is_bound = |variable: VarId| {
                declarations.iter().any(|(path, part)| {
                    part.as_variable() == Some(variable)
                        && (path[0] == slot || has(con.scopes[slot].into(), path[0]))
                })
            };
            found.extend(child.loose_variables(grammar).into_iter().filter(|&own| !is_bound(own)));
        }
        found
    }

    /// The children that tell a binder of this node its name, as the second `x` of
    /// `let x = x in t` does. They are matched before the node is renamed.
    pub fn naming_children(&self, grammar: &Grammar) -> Vec<usize> {
        let Pattern::Node(constructor, children) = self else { return Vec::new() };
        let (con, declared) = (&grammar.constructors[*constructor], self.declared_variables(grammar));
        let names_binder = |&slot: &usize| {
            !declared.is_empty()
                && !has(con.binders.into(), slot)
                && con.scopes[slot] == 0
                && children[slot].loose_variables(grammar).iter().any(|own| declared.contains(own))
        };
        (0..children.len()).filter(names_binder).collect()
    }
}

/// The order in which to match patterns. A binder can take any name and a free variable cannot, so
/// where one metavariable is both, as in `(\x. t) x`, the free one goes first.
pub fn matching_order(grammar: &Grammar, patterns: &[&Pattern]) -> Vec<usize> {
    let mut left: Vec<usize> = (0..patterns.len()).collect();
    let waits = |at: usize, left: &[usize]| {
        let others = || left.iter().filter(|&&other| other != at);
        let mut bound = patterns[at].walk().flat_map(|part| part.declared_variables(grammar));
        others().next().is_some()
            && bound.any(|own| others().any(|&other| patterns[other].loose_variables(grammar).contains(&own)))
    };
    let next = || {
        let ready = left.iter().position(|&at| !waits(at, &left)).unwrap_or(0);
        (!left.is_empty()).then(|| left.remove(ready))
    };
    std::iter::from_fn(next).collect()
}

impl Clause {
    /// The variables that declare the same names as this one, itself included.
    pub fn namesakes(&self, variable: VarId) -> impl Iterator<Item = VarId> {
        let sequence = self.variables[variable].declares;
        (0..self.variables.len()).filter(move |&other| {
            other == variable || (sequence.is_some() && self.variables[other].declares == sequence)
        })
    }
}
