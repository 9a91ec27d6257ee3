//! Writes the translation as rule-language text, each line tied to its place in the Ott files.

mod names;
mod print;
mod syntax;

use super::directions::is_checked;
use super::language::{FORMULA, Language, ProductionId, SortId};
use super::meaning::Meaning;
use super::modes::guesses;
use super::plan::Plan;
use super::precedence::Precedences;
use super::rule::{Line, Rule};
use super::tree::{Tree, Var};
use counterlemma_rules::calculus::Calculus;
use counterlemma_rules::diagnostic::{Diagnostic, Diagnostics};
use counterlemma_rules::grammar::Grammar;
use counterlemma_rules::parse::Parser;
use counterlemma_rules::sheet::Sheet;
use counterlemma_rules::source::{Source, Span};
use counterlemma_rules::token::tokenise_text;
use names::Names;
use print::{Printer, Style, identifier, selected};
use rustc_hash::FxHashSet;

/// Some blocks of a rule file.
#[derive(Default)]
struct Text(Vec<(String, Span)>);

impl Text {
    fn line(&mut self, text: String, origin: &Span) {
        self.0.push((text + "\n", origin.clone()));
    }

    fn finish(&self) -> Span {
        Span::whole(&Source::translation(&self.0))
    }
}

pub(super) struct Writer<'a> {
    language: &'a Language,
    precedences: &'a Precedences,
    plan: &'a Plan,
    keywords: FxHashSet<String>,
    /// The rule language's own reading of the grammar, which each line is checked against.
    checker: Option<(Grammar, Parser)>,
    pub notes: Vec<Diagnostic>,
}

impl<'a> Writer<'a> {
    pub fn new(
        language: &'a Language,
        precedences: &'a Precedences,
        plan: &'a Plan,
    ) -> Result<Self, Diagnostics> {
        let terminals = language.productions.iter().flat_map(|each| each.terminals());
        let words = terminals.flat_map(tokenise_text).map(|token| token.text.into_owned());
        let keywords = words.chain(["in".to_owned()]).collect();
        let mut writer = Writer { language, precedences, plan, keywords, checker: None, notes: Vec::new() };
        let mut texts = writer.syntax(false);
        texts.extend(plan.relations.iter().map(|relation| writer.header(relation.id)));
        // A companion file may yet mend a grammar that fails here; if not, loading says why.
        let skeleton = Sheet::of_texts(&texts.iter().map(Text::finish).collect::<Vec<_>>())?;
        if let Ok(calculus) = counterlemma_rules::read::read(skeleton) {
            let parser = Parser::for_rules(&calculus.grammar, &calculus.judgments);
            writer.checker = Some((calculus.grammar, parser));
        }
        Ok(writer)
    }

    pub fn texts(&mut self) -> Result<Vec<Span>, Diagnostics> {
        let (mut texts, mut errors) = (self.syntax(true), Diagnostics::default());
        for relation in &self.plan.relations {
            let mut header = self.header(relation.id);
            let mut rules = Vec::new();
            for rule in &relation.rules {
                let mut text = Text::default();
                if rule.result.is_none() {
                    text.line(format!("judgment {}\n", self.name(relation.id)), &rule.span);
                }
                errors.keep(self.inference(
                    rule,
                    &identifier(&rule.name),
                    if rule.result.is_none() { &mut text } else { &mut header },
                ));
                rules.extend(Some(text).filter(|_| rule.result.is_none()));
            }
            texts.extend([header].into_iter().chain(rules));
        }
        for operation in &self.plan.operations {
            let (mut text, names) = (Text::default(), self.names(operation.trees()).unwrap_or_default());
            let printer = self.printer(&names, Style::Written, false);
            let call = self.formula(&names, &operation.conclusion.tree);
            let [takes, gives] = [0, 1].map(|at| printer.tree(&operation.premises[at].tree));
            text.line(
                format!("operation {}:  {call}   takes {takes} gives {gives}", operation.name),
                &operation.span,
            );
            texts.push(text);
        }
        for lemma in &self.plan.lemmas {
            let mut text = Text::default();
            text.line(format!("lemma {}", lemma.name), &lemma.span);
            errors.keep(self.inference(lemma, "", &mut text));
            texts.push(text);
        }
        errors.finish()?;
        Ok(texts.iter().map(Text::finish).collect())
    }

    /// Loads the translation as it stands.
    pub fn try_out(&mut self) -> Result<(), Diagnostics> {
        Calculus::from_sheet(Sheet::of_texts(&self.texts()?)?).map(drop)
    }

    /// The name of a judgment or function.
    pub fn name(&self, id: ProductionId) -> String {
        identifier(&self.plan.name(self.language, id))
    }

    fn names<'t>(&self, trees: impl Iterator<Item = &'t Tree> + Clone) -> Option<Names> {
        Names::new(self.language, &self.keywords, trees)
    }

    fn printer<'p>(&'p self, names: &'p Names, style: Style, declares: bool) -> Printer<'p> {
        Printer { language: self.language, names, style, declares, index: 'i' }
    }

    /// The line that declares a judgment or function.
    pub fn declaration(&self, id: ProductionId) -> String {
        let (production, pattern) = (&self.language.productions[id], self.language.pattern(id));
        let names = self.names([&pattern].into_iter()).unwrap_or_default();
        let (name, form) = (self.name(id), self.printer(&names, Style::Written, true).tree(&pattern));
        if production.sort != FORMULA {
            return format!(
                "function {name}:  {form}   gives {}",
                self.language.var_of(production.sort, Vec::new())
            );
        }
        let outputs = self.plan.modes.get(&id).copied().unwrap_or(0);
        let slots = production.slots().into_iter().enumerate().filter(|(at, _)| outputs >> at & 1 == 1);
        let outputs: Vec<String> =
            slots.filter_map(|(_, slot)| Some(names.var(slot.vars().first()?, '1'))).collect();
        let gives =
            if outputs.is_empty() { String::new() } else { format!("   gives {}", outputs.join(", ")) };
        format!("judgment {name}:  {form}{gives}")
    }

    /// The lines that a `.rules` file needs to define an open production.
    pub fn stub(&self, id: ProductionId) -> String {
        let pattern = self.language.pattern(id);
        let names = self.names([&pattern].into_iter()).unwrap_or_default();
        let (header, form) =
            (self.declaration(id), self.printer(&names, Style::Written, false).tree(&pattern));
        match self.language.productions[id].sort {
            FORMULA => format!(
                "{header}\n  PREMISES\n  {} {}-1\n  {form}",
                "-".repeat(form.len().max(8)),
                self.name(id)
            ),
            _ => format!("{header}\n  {form} = RESULT"),
        }
    }

    fn header(&self, id: ProductionId) -> Text {
        let (mut text, production) = (Text::default(), &self.language.productions[id]);
        let warning =
            if production.meaning == Meaning::Open { "# The Ott source does not define this.\n" } else { "" };
        text.line(format!("{warning}{}", self.declaration(id)), &production.text.span);
        text
    }

    /// The plainest spelling that the rule language reads as it reads the explicit one.
    fn plainest(&self, sort: Option<SortId>, spell: impl Fn(Style) -> String) -> String {
        let Some((grammar, parser)) = &self.checker else { return spell(Style::Bracketed) };
        let read = |text: &str| {
            let span = Span::whole(&Source::file("", text));
            match sort.and_then(|sort| grammar.meta(&self.language.sorts[sort].roots[0])) {
                Some(meta) => parser.expression(grammar, meta.sort, &span).ok(),
                None => parser.formula(grammar, &span).ok(),
            }
        };
        let [written, bracketed, explicit] = [Style::Written, Style::Bracketed, Style::Explicit].map(spell);
        let Some(meant) = read(&explicit) else { return bracketed };
        [written, bracketed]
            .into_iter()
            .find(|text| read(text).is_some_and(|found| found == meant))
            .unwrap_or(explicit)
    }

    fn formula(&self, names: &Names, tree: &Tree) -> String {
        self.plainest(None, |style| self.printer(names, style, false).tree(tree))
    }

    fn inference(&mut self, rule: &Rule, label: &str, text: &mut Text) -> Result<(), Diagnostic> {
        let (language, mut elements) = (self.language, Vec::new());
        let indexes = |line: &&Line| {
            line.tree.productions().any(|id| language.productions[id].meaning == Meaning::Indexes)
        };
        for line in rule.premises.iter().filter(indexes) {
            let unsupported =
                || Diagnostic::at(&line.span, "indexing anything but one whole list form is not supported");
            elements.push((
                line.tree.as_node().and_then(|(_, children)| selected(children)).ok_or_else(unsupported)?,
                &line.span,
            ));
        }
        let Some(names) = self.names(rule.trees().chain(elements.iter().map(|each| &each.0))) else {
            return Err(Diagnostic::at(
                &rule.span,
                "a rule with more than five list bounds and indices is not supported",
            ));
        };
        let mut conclusion = self.formula(&names, &rule.conclusion.tree);
        if let Some(result) = &rule.result {
            conclusion = self.plainest(None, |style| {
                let printer = self.printer(&names, style, false);
                format!("{} = {}", printer.tree(&rule.conclusion.tree), printer.tree(result))
            });
        }
        let mut lines: Vec<(String, &Span)> = Vec::new();
        for line in rule.premises.iter().filter(|line| !indexes(line)) {
            lines.push((self.formula(&names, &line.tree), &line.span));
            self.note_choice(line, &lines[lines.len() - 1].0);
        }
        self.note_choice(&rule.conclusion, &conclusion);
        // Naming an element says that its index is in range; most rules name one anyway.
        for (element, span) in
            elements.iter().filter(|each| !rule.trees().flat_map(Tree::walk).any(|tree| *tree == each.0))
        {
            let element = self.printer(&names, Style::Written, false).tree(element);
            lines.push((format!("{element} = {element}"), span));
        }
        let guessed = if label.is_empty() { Vec::new() } else { guesses(language, &self.plan.modes, rule) };
        if !guessed.is_empty() {
            let all: Vec<String> = guessed.iter().map(|var| names.whole(var)).collect();
            let message = format!("nothing in rule `{label}` fixes `{}`, so any will do", all.join("`, `"));
            let is_checked = |var: &&Var| is_checked(language, rule, var);
            if !self.plan.replaced.contains(&rule.name) && !guessed.iter().all(is_checked) {
                self.notes.push(Diagnostic::at(&rule.span, message));
            }
            lines.extend(all.iter().map(|name| (format!("guess {name}"), &rule.span)));
        }
        if rule.result.is_some() {
            text.line(format!("  {conclusion}"), &rule.span);
            return Ok(());
        }
        let width =
            lines.iter().map(|line| &line.0).chain([&conclusion]).map(|line| line.chars().count()).max();
        lines.iter().for_each(|(line, span)| text.line(format!("  {line}"), span));
        text.line(format!("  {} {label}", "-".repeat(width.unwrap_or(0).clamp(3, 100))), &rule.span);
        text.line(format!("  {conclusion}"), &rule.conclusion.span);
        Ok(())
    }

    fn note_choice(&mut self, line: &Line, written: &str) {
        if line.ambiguous {
            let names = self.names([&line.tree].into_iter()).unwrap_or_default();
            let bracketed = self.printer(&names, Style::Bracketed, false).tree(&line.tree);
            let shown = if written.contains('@') { written } else { &bracketed };
            self.notes.push(Diagnostic::at(
                &line.span,
                format!("this has several readings, and is read as `{shown}`"),
            ));
        }
    }
}
