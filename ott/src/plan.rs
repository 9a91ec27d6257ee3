//! What goes into the translation: the rules, the sorts that they need, and the modes.

use super::Companion;
use super::aside::Missing;
use super::elements::Element;
use super::language::{FORMULA, Language, ProductionId};
use super::meaning::{Meaning, signature};
use super::modes::{self, Modes, Outputs};
use super::precedence::Precedences;
use super::read::Definition;
use super::rule::{Reader, Rule};
use super::tree::Tree;
use counterlemma_rules::diagnostic::Diagnostic;
use counterlemma_rules::source::Span;
use counterlemma_rules::token::tokenise;

/// A judgment or function.
pub(crate) struct Relation {
    pub id: ProductionId,
    pub rules: Vec<Rule>,
}

#[derive(Default)]
pub(crate) struct Plan {
    pub relations: Vec<Relation>,
    /// The productions of subrules and contexts. `None` is a bare hole.
    pub patterns: Vec<(ProductionId, Option<Tree>)>,
    /// By sort, whether it is needed.
    pub sorts: Vec<bool>,
    pub modes: Modes,
    /// The rules that the companion file restates or removes, of which only the name matters.
    pub replaced: Vec<String>,
    pub missing: Vec<Missing>,
    /// The conclusion is the question; the premises are what it takes and what it gives.
    pub operations: Vec<Rule>,
    pub lemmas: Vec<Rule>,
}

impl Plan {
    pub fn new(
        language: &mut Language,
        precedences: &Precedences,
        definition: &Definition,
        companion: &Companion,
        notes: &mut Vec<Diagnostic>,
    ) -> Plan {
        let (mut plan, mut reader) = (Plan::default(), Reader::new(language, precedences));
        for (text, id) in definition.relations.iter().zip(&language.relations) {
            let &Some(id) = id else { continue };
            let mut rules = Vec::new();
            for text in &text.rules {
                plan.replaced.extend(companion.mentions.get(&text.name).cloned());
                match reader.rule(id, text) {
                    Ok(rule) => rules.push(rule),
                    Err(why) => plan.missing.push(Missing::new(id, &text.name, text.premises.clone(), why)),
                }
            }
            plan.relations.extend((!language.holds_formula(id)).then_some(Relation { id, rules }));
        }
        plan.add_open_relations(language, companion);
        plan.choose_sorts(language);
        let mut unread = Vec::new();
        for (id, production) in
            language.productions.iter().enumerate().filter(|(_, each)| plan.sorts[each.sort])
        {
            let is_pattern = match &production.meaning {
                Meaning::Restates(_) | Meaning::Frame => true,
                Meaning::Expands(_) => {
                    language.top(production.sort) != production.sort && !production.text.meta
                }
                _ => false,
            };
            if is_pattern {
                plan.patterns
                    .extend(reader.pattern(id).map(|own| (id, own)).map_err(|why| unread.push((id, why))));
            }
        }
        for (production, _) in language.productions.iter().zip(&reader.written).filter(|each| *each.1) {
            let form = production.text.span.one_line();
            let said = production.assumption.as_ref().map(|words| format!("`{form}` is taken as {words}"));
            notes.extend(said.map(|message| Diagnostic::at(&production.text.span, message)));
        }
        notes.append(&mut reader.notes);
        unread.into_iter().for_each(|(id, why)| plan.set_production_aside(language, id, &why, notes));
        language.add_base_cases(&plan.sorts, notes);
        plan.require_two(language);
        plan.add_spellings(language, companion);
        let added = plan.keep_keys_apart(language, notes);
        plan.infer_modes(language, companion);
        plan.keep_new_binders_new(language, added);
        plan.tell_forms_apart(language, notes);
        plan.tell_rules_apart();
        plan
    }

    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.relations.iter().flat_map(|relation| &relation.rules)
    }

    /// A `defn` goes by its own name, and anything else by the full name of its production.
    pub fn name(&self, language: &Language, id: ProductionId) -> String {
        let text = &language.productions[id].text;
        let namesakes = language
            .relations
            .iter()
            .flatten()
            .filter(|&&other| language.productions[other].text.name == text.name);
        if language.relations.contains(&Some(id)) && namesakes.count() == 1 {
            text.name.clone()
        } else {
            text.full_name()
        }
    }

    /// Declares the productions with no known meaning that a rule or a companion uses, or that mark values.
    fn add_open_relations(&mut self, language: &Language, companion: &Companion) {
        let used: Vec<ProductionId> =
            self.rules().flat_map(Rule::trees).flat_map(Tree::productions).collect();
        let open =
            (0..language.productions.len()).filter(|&id| language.productions[id].meaning == Meaning::Open);
        let is_wanted = |&id: &ProductionId| {
            let own = &language.productions[id];
            let marks_values =
                own.sort == FORMULA && ["value _", "_ value"].contains(&signature(own).as_str());
            used.contains(&id) || marks_values || companion.forms.contains_key(&own.text.full_name())
        };
        self.relations.extend(open.filter(is_wanted).map(|id| Relation { id, rules: Vec::new() }));
    }

    /// A sort that is only there to be typeset may have no terms, so what no rule needs is left out.
    fn choose_sorts(&mut self, language: &Language) {
        let forms = self.relations.iter().map(|relation| &language.productions[relation.id]);
        let mut wanted: Vec<usize> =
            forms.flat_map(|form| form.vars().map(|var| var.sort).chain([form.sort])).collect();
        for rule in self.rules() {
            wanted.extend(rule.trees().flat_map(Tree::vars).map(|var| var.sort));
            wanted.extend(rule.trees().flat_map(Tree::productions).map(|id| language.productions[id].sort));
        }
        let sorts = 0..language.sorts.len();
        wanted
            .extend(sorts.clone().filter(|&sort| self.relations.is_empty() || language.kind(sort).is_name()));
        wanted.retain(|&sort| sort != FORMULA);
        let reached = language.reach(wanted.iter().copied());
        let above =
            |sort: usize| language.sorts[sort].context.map_or(language.top(sort), |context| context.0);
        wanted.extend(sorts.filter(|&sort| reached[above(sort)]));
        self.sorts = language.reach(wanted);
        self.sorts[FORMULA] = false;
    }

    fn infer_modes(&mut self, language: &Language, companion: &Companion) {
        let ids = self.relations.iter().map(|relation| relation.id);
        let judgments: Vec<ProductionId> =
            ids.filter(|&id| language.productions[id].sort == FORMULA).collect();
        let given = |&id: &ProductionId| {
            Some((id, given_outputs(language, companion.forms.get(&self.name(language, id))?)))
        };
        let given = judgments.iter().filter_map(given).collect();
        self.modes = modes::infer(language, &judgments, &self.rules().collect::<Vec<_>>(), &given);
    }

    /// The rule language knows a judgment only by its form, so some need their name put in front.
    fn tell_forms_apart(&self, language: &mut Language, notes: &mut Vec<Diagnostic>) {
        for (at, relation) in self.relations.iter().enumerate() {
            let production = &language.productions[relation.id];
            let same = |other: &Relation| {
                let other = &language.productions[other.id];
                language.top(other.sort) == language.top(production.sort)
                    && language.same_shape(&other.elements, &production.elements)
            };
            if production.terminals().next().is_none() || self.relations[..at].iter().any(same) {
                let (name, form) = (self.name(language, relation.id), production.text.span.one_line());
                let message =
                    format!("`{form}` is written with `{name}` in front, to tell it from other forms");
                notes.push(Diagnostic::at(&production.text.span, message));
                language.productions[relation.id].elements.insert(0, Element::word(&name));
            }
        }
    }

    /// Ott lets two rules have one name.
    fn tell_rules_apart(&mut self) {
        let mut counts = rustc_hash::FxHashMap::default();
        for rule in self.relations.iter_mut().flat_map(|relation| &mut relation.rules) {
            let count: &mut usize = counts.entry(rule.name.clone()).or_default();
            *count += 1;
            if *count > 1 {
                rule.name = format!("{}-{count}", rule.name);
            }
        }
    }
}

/// The outputs of a judgment as a `.rules` file declares it: `G |- t : T   gives T`.
fn given_outputs(language: &Language, header: &Span) -> Outputs {
    let Some((form, outputs)) = header.split_at_word("gives") else { return 0 };
    let tokens = tokenise(&form);
    let is_slot = |word: &&str| language.var(word).is_some();
    let slots = tokens.iter().map(|token| &*token.text).filter(is_slot).take(Outputs::BITS as usize);
    let given = slots.enumerate().filter(|(_, slot)| outputs.words().iter().any(|word| word.code() == *slot));
    given.fold(0, |outputs, (at, _)| outputs | 1 << at)
}
