//! The variable convention, where Ott files count on more of it than the rule language gives: that a
//! bound name is never a key already.

use super::elements::Element;
use super::language::{Language, ProductionId, SortId};
use super::meaning::{Flow, Meaning};
use super::plan::Plan;
use super::rule::{Line, Rule};
use super::tree::{Tree, Var};
use counterlemma_rules::diagnostic::Diagnostic;

/// A binder that was given a premise: the positions of the relation and its rule, and the name.
pub(crate) type Added = (usize, usize, Var);

impl Plan {
    /// Rules that look past the newest entry, as `G, x:T, D` and `uniq G` do, need it of the binders
    /// that they add to a context. A locally nameless binder has no name until one is chosen fresh.
    pub(super) fn keep_keys_apart(
        &mut self,
        language: &mut Language,
        notes: &mut Vec<Diagnostic>,
    ) -> Vec<Added> {
        let is_join = |(id, children): (ProductionId, &[Tree])| {
            let listed = matches!(children.last(), Some(Tree::List(_)));
            !listed
                && matches!(&language.productions[id].meaning, Meaning::Builtin(b) if b.template == "$0, $1")
        };
        let joins =
            self.rules().flat_map(Rule::trees).flat_map(Tree::walk).filter_map(Tree::as_node).any(is_join);
        let mut added = Vec::new();
        for (at, relation) in self.relations.iter_mut().enumerate() {
            for (nth, rule) in relation.rules.iter_mut().enumerate().filter(|(_, rule)| rule.result.is_none())
            {
                let pairs = bound_keys(language, rule, joins);
                if !pairs.is_empty() {
                    let message =
                        format!("rule `{}` is taken to rename its binder apart from the context", rule.name);
                    notes.push(Diagnostic::at(&rule.span, message));
                }
                for (name, context) in pairs {
                    let parts = vec![Tree::Var(name.clone()), context];
                    let tree = language.formula(relation.id, "$0 not in dom($1)", Flow::Chooses(0), parts);
                    if !rule.premises.iter().any(|line| says_the_same(language, &line.tree, &tree)) {
                        rule.premises.push(Line { tree, span: rule.span.clone(), ambiguous: false });
                    }
                    added.extend(Some((at, nth, name)).filter(|new| !added.contains(new)));
                }
            }
        }
        added
    }

    /// A binder that no input has is wholly new. The premise that it was given must not weaken that.
    pub(super) fn keep_new_binders_new(&mut self, language: &mut Language, added: Vec<Added>) {
        for (at, nth, name) in added {
            let id = self.relations[at].id;
            let (rule, outputs) =
                (&mut self.relations[at].rules[nth], self.modes.get(&id).copied().unwrap_or(0));
            let inputs = rule.arguments().iter().enumerate().filter(|(at, _)| outputs >> at & 1 == 0);
            if inputs.flat_map(|(_, input)| input.vars()).all(|var| *var != name) {
                let tree = language.formula(id, "$0 fresh", Flow::Chooses(0), vec![Tree::Var(name)]);
                rule.premises.push(Line { tree, span: rule.span.clone(), ambiguous: false });
            }
        }
    }
}

fn says_the_same(language: &Language, a: &Tree, b: &Tree) -> bool {
    let parts = |tree: &Tree| {
        let (id, children) = tree.as_node()?;
        Some((
            &language.productions[id].meaning,
            children.iter().map(|child| child.bare().clone()).collect::<Vec<_>>(),
        ))
    };
    parts(a) == parts(b)
}

fn is_nameless(language: &Language, sort: SortId) -> bool {
    language.sorts[sort].homs.iter().any(|hom| hom.name == "repr-locally-nameless")
}

/// The metavariables that stand as binders in a tree.
fn binders<'t>(language: &Language, tree: &'t Tree) -> Vec<&'t Var> {
    let mut found = Vec::new();
    for (id, children) in tree.walk().filter_map(Tree::as_node) {
        let production = &language.productions[id];
        let binds = |slot: &Element| production.binds.iter().any(|bind| Some(&bind.0) == slot.slot());
        let slots = production.slots().into_iter().zip(children);
        found.extend(slots.filter(|(slot, _)| binds(slot)).filter_map(|(_, child)| child.as_var()));
    }
    found.retain(|var| !var.is_family());
    found
}

/// Each binder of the conclusion that must not be a key, with the context.
fn bound_keys(language: &Language, rule: &Rule, joins: bool) -> Vec<(Var, Tree)> {
    let binders = binders(language, &rule.conclusion.tree);
    let premises = || rule.premises.iter().map(|line| &line.tree);
    let mut found = Vec::new();
    for (id, children) in premises().flat_map(Tree::walk).filter_map(Tree::as_node) {
        if let [context, key, ..] = children
            && let Some(name) = key.as_var().filter(|name| binders.contains(name))
            && (joins || is_nameless(language, name.sort))
            && language.entries(language.productions[id].sort).contains(&id)
        {
            found.extend(Some((name.clone(), context.clone())).filter(|pair| !found.contains(pair)));
        }
    }
    // A premise that looks under the binder has its name free, even if no entry is added for it.
    let bodies = rule.conclusion.tree.walk().filter_map(Tree::as_node).flat_map(|(id, children)| {
        let production = &language.productions[id];
        let child = move |var: &Var| {
            Some(&children[production.slots().iter().position(|slot| slot.slot() == Some(var))?])
        };
        production.binds.iter().filter_map(move |bind| Some((child(&bind.0)?.as_var()?, child(&bind.1)?)))
    });
    for (name, body) in bodies.filter(|(name, _)| binders.contains(name) && is_nameless(language, name.sort))
    {
        let is_opened = premises().any(|premise| {
            self::binders(language, premise).iter().all(|own| *own != name)
                && premise.vars().any(|var| body.vars().any(|own| own == var))
        });
        let contexts = rule.arguments().iter().filter(|argument| {
            argument.as_var().is_some_and(|var| is_opened && language.has_key(var.sort, name.sort))
        });
        for context in contexts {
            let is_covered =
                |pair: &(Var, Tree)| pair.0 == *name && pair.1.walk().any(|part| part == context);
            if !found.iter().any(is_covered) {
                found.push((name.clone(), context.clone()));
            }
        }
    }
    found
}
