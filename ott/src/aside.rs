//! What cannot be translated is set aside, and is an error only for a lemma that needs it.

use super::Companion;
use super::language::{Language, Production, ProductionId};
use super::meaning::Meaning;
use super::plan::Plan;
use super::rule::Rule;
use super::tree::Tree;
use counterlemma_rules::diagnostic::Diagnostic;
use counterlemma_rules::source::Span;

pub(crate) fn set_aside(why: Diagnostic, what: &str) -> Diagnostic {
    Diagnostic { message: format!("{what} is set aside: {}", why.message), ..why }
}

/// A rule that is set aside.
pub(crate) struct Missing {
    pub relation: ProductionId,
    pub name: String,
    pub premises: Vec<Span>,
    pub why: Diagnostic,
}

impl Missing {
    pub fn new(relation: ProductionId, rule: &str, premises: Vec<Span>, why: Diagnostic) -> Missing {
        let remedy =
            format!("in a .rules file that extends this one, restate `{rule}`, or write `remove {rule}`");
        let help = why.help.as_ref().map_or(remedy.clone(), |own| format!("{own}\nor {remedy}"));
        Missing {
            relation,
            name: rule.to_owned(),
            premises,
            why: set_aside(why.help(help), &format!("rule `{rule}`")),
        }
    }

    /// Whether a premise seems to be of this form.
    pub fn mentions(&self, form: &Production) -> bool {
        self.premises.iter().any(|line| form.terminals().all(|word| line.text().contains(word)))
    }
}

pub(crate) fn is_within(inner: &Span, outer: &Span) -> bool {
    inner.source.name == outer.source.name && (outer.start..=outer.end).contains(&inner.start)
}

impl Plan {
    /// Sets aside the rules that `is_lost`.
    fn set_rules_aside(&mut self, why: &Diagnostic, is_lost: impl Fn(&Rule) -> bool) -> bool {
        let before = self.missing.len();
        for relation in &mut self.relations {
            for rule in relation.rules.extract_if(.., |rule| is_lost(rule)) {
                let premises = rule.premises.into_iter().map(|line| line.span).collect();
                self.missing.push(Missing::new(relation.id, &rule.name, premises, why.clone()));
            }
        }
        self.missing.len() > before
    }

    pub fn set_production_aside(
        &mut self,
        language: &mut Language,
        id: ProductionId,
        why: &Diagnostic,
        notes: &mut Vec<Diagnostic>,
    ) {
        let Production { sort, ref meaning, .. } = language.productions[id];
        // With a pattern less, a subsort or a context would mean something else.
        let narrowed = Some(sort).filter(|&sort| *meaning == Meaning::Frame || language.top(sort) != sort);
        language.set_aside(id, why.clone(), notes);
        let has_it = |tree: &Tree| tree.productions().any(|own| own == id);
        let is_lost = |tree: &Tree| has_it(tree) || tree.vars().any(|var| Some(var.sort) == narrowed);
        self.set_rules_aside(why, |rule| rule.trees().any(is_lost));
        self.relations.retain(|relation| relation.id != id);
        self.patterns.retain(|(own, pattern)| *own != id && !pattern.as_ref().is_some_and(has_it));
    }

    /// Sets aside what an error in the translation points at. Returns false if that is nothing.
    pub fn avoid(
        &mut self,
        language: &mut Language,
        error: &Diagnostic,
        notes: &mut Vec<Diagnostic>,
    ) -> bool {
        let Some(place) = error.span.as_ref().map(Span::origin) else { return false };
        let is_there = |rule: &Rule| {
            let lines = rule.premises.iter().chain([&rule.conclusion]).map(|line| &line.span);
            lines.chain([&rule.span]).any(|own| is_within(place, own))
        };
        if self.set_rules_aside(error, is_there) {
            return true;
        }
        let is_there = |&id: &ProductionId| {
            let production = &language.productions[id];
            let is_written = production.meaning.is_declared()
                || matches!(production.meaning, Meaning::Constructor | Meaning::Restates(_) | Meaning::Frame);
            is_written && is_within(place, &production.text.span)
        };
        let found = (0..language.productions.len()).find(is_there);
        found.inspect(|&id| self.set_production_aside(language, id, error, notes)).is_some()
    }

    /// A rule that a companion restates or removes must be there, though only its name matters.
    pub fn keep_restated(&mut self, language: &Language, companion: &Companion) {
        for Missing { relation: id, why, name, .. } in
            self.missing.extract_if(.., |own| companion.mentions.contains(&own.name))
        {
            let span = why.span.as_ref().map_or(&language.productions[id].text.span, Span::origin);
            let relation = self.relations.iter_mut().find(|own| own.id == id);
            relation
                .into_iter()
                .for_each(|own| own.rules.push(Rule::new(&name, span, Vec::new(), language.pattern(id))));
        }
    }

    /// Whether any of these trees leans on a rule that is set aside, or on a form with no meaning.
    pub fn is_incomplete<'t>(
        &'t self,
        trees: impl Iterator<Item = &'t Tree>,
        is_open: impl Fn(ProductionId) -> bool,
    ) -> bool {
        let (mut waiting, mut reached) = (Vec::from_iter(trees), Vec::new());
        while let Some(tree) = waiting.pop() {
            for relation in self.relations.iter().filter(|own| tree.productions().any(|id| id == own.id)) {
                if !reached.contains(&relation.id) {
                    reached.push(relation.id);
                    waiting.extend(relation.rules.iter().flat_map(Rule::trees));
                }
            }
        }
        reached.into_iter().any(|id| is_open(id) || self.missing.iter().any(|own| own.relation == id))
    }
}
