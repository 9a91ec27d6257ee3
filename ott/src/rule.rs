//! Rules, clauses and patterns, read by the Ott grammar.

use super::cursor::unquoted;
use super::language::{FORMULA, Language, ProductionId, SortId};
use super::meaning::{Flow, Meaning};
use super::parse::{Failure, Parser};
use super::precedence::Precedences;
use super::read::RuleText;
use super::tree::{Item, Mark, Tree};
use counterlemma_rules::diagnostic::Diagnostic;
use counterlemma_rules::source::Span;

#[derive(Debug, Clone)]
pub(crate) struct Line {
    pub tree: Tree,
    pub span: Span,
    /// Whether the grammar allowed another reading.
    pub ambiguous: bool,
}

/// A rule, a lemma, or with a result, a clause of a function.
#[derive(Debug, Clone)]
pub(crate) struct Rule {
    pub name: String,
    pub span: Span,
    pub premises: Vec<Line>,
    pub conclusion: Line,
    pub result: Option<Tree>,
}

impl Rule {
    pub fn new(name: &str, span: &Span, premises: Vec<Tree>, conclusion: Tree) -> Rule {
        let line = |tree| Line { tree, span: span.clone(), ambiguous: false };
        let (premises, conclusion) = (premises.into_iter().map(line).collect(), line(conclusion));
        Rule { name: name.to_owned(), span: span.clone(), premises, conclusion, result: None }
    }

    pub fn trees(&self) -> impl Iterator<Item = &Tree> + Clone {
        let premises = self.premises.iter().map(|line| &line.tree);
        [&self.conclusion.tree].into_iter().chain(premises).chain(&self.result)
    }

    /// What the conclusion relates.
    pub fn arguments(&self) -> &[Tree] {
        self.conclusion.tree.as_node().map_or(&[], |(_, arguments)| arguments)
    }
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '\''
}

pub(crate) struct Reader<'a> {
    language: &'a Language,
    precedences: &'a Precedences,
    /// Every production that was written, even one that only stands for another.
    pub written: Vec<bool>,
    pub notes: Vec<Diagnostic>,
}

impl<'a> Reader<'a> {
    pub fn new(language: &'a Language, precedences: &'a Precedences) -> Self {
        Reader { language, precedences, written: vec![false; language.productions.len()], notes: Vec::new() }
    }

    pub fn rule(&mut self, relation: ProductionId, text: &RuleText) -> Result<Rule, Diagnostic> {
        let (name, span, sort) =
            (text.name.clone(), text.span.clone(), self.language.productions[relation].sort);
        let conclusion = text.conclusion.clone()?;
        if sort != FORMULA {
            let Some((call, result)) = conclusion.split_once("===") else {
                return Err(Diagnostic::at(&span, "this clause has no `===`"));
            };
            let (conclusion, result) =
                (self.line(&call, sort, Some(relation))?, self.line(&result, sort, None)?);
            let conclusion = Line {
                span: span.clone(),
                ambiguous: conclusion.ambiguous || result.ambiguous,
                ..conclusion
            };
            return Ok(Rule { name, span, premises: Vec::new(), conclusion, result: Some(result.tree) });
        }
        let mut premises = Vec::new();
        for premise in &text.premises {
            if premise.text().starts_with("{{") {
                return Err(Diagnostic::at(
                    premise,
                    "a premise in prover code (`{{ ... }}`) is not supported",
                ));
            }
            let line = self.line(premise, FORMULA, None)?;
            self.flatten(line, &mut premises);
        }
        let conclusion = self.line(&conclusion, FORMULA, Some(relation))?;
        Ok(Rule { name, span, premises, conclusion, result: None })
    }

    /// Makes each part of a conjunction a premise of its own.
    fn flatten(&self, line: Line, premises: &mut Vec<Line>) {
        let parts = match line
            .tree
            .as_node()
            .map(|(id, children)| (id, &self.language.productions[id].meaning, children))
        {
            Some((_, Meaning::Builtin(builtin), children)) if builtin.flow == Flow::And => children.to_vec(),
            Some((id, Meaning::All, [Tree::List(items)])) if items.len() != 1 || items[0].bound.is_none() => {
                let part = |item: &Item| match item.bound {
                    Some(_) => Tree::Node(id, vec![Tree::List(vec![item.clone()])]),
                    None => item.parts[0].clone(),
                };
                items.iter().map(part).collect()
            }
            _ => return premises.push(line),
        };
        parts.into_iter().for_each(|tree| self.flatten(Line { tree, ..line.clone() }, premises));
    }

    fn line(&mut self, span: &Span, sort: SortId, root: Option<ProductionId>) -> Result<Line, Diagnostic> {
        let read = |text: &str, strays: &[Span]| {
            let mut parser = Parser::new(self.language, self.precedences, text);
            parser.concrete = strays.iter().map(Span::text).collect();
            parser.read(sort, root)
        };
        let commented = span.text().split_once('%').map(|(code, _)| code);
        let mut reading =
            read(span.text(), &[]).or_else(|failure| commented.map_or(Err(failure), |code| read(code, &[])));
        let strays = if reading.is_err() { self.strays(span) } else { Vec::new() };
        if let Some(found) = (!strays.is_empty()).then(|| read(span.text(), &strays).ok()).flatten() {
            let said = |word: &Span| {
                Diagnostic::at(
                    word,
                    format!("the concrete name `{}` is taken as a metavariable", word.text()),
                )
            };
            self.notes.extend(strays.iter().map(said));
            reading = Ok(found);
        }
        let mut reading = reading.map_err(|failure| self.unreadable(span, &failure, root))?;
        let tree = self.resolved(reading.trees.remove(0), span)?;
        Ok(Line { tree, span: span.clone(), ambiguous: reading.ambiguous })
    }

    fn resolved(&mut self, mut tree: Tree, span: &Span) -> Result<Tree, Diagnostic> {
        tree.productions().for_each(|id| self.written[id] = true);
        self.language.resolve(&mut tree);
        let nests = |part: &Tree| {
            let Tree::List(items) = part else { return false };
            let inner = items
                .iter()
                .filter(|item| item.bound.is_some())
                .flat_map(|item| &item.parts)
                .flat_map(Tree::walk);
            inner.into_iter().any(
                |part| matches!(part, Tree::List(items) if items.iter().any(|item| item.bound.is_some())),
            )
        };
        let has = |test: fn(&Meaning) -> bool| {
            tree.productions().any(|id| test(&self.language.productions[id].meaning))
        };
        let construct = if tree.walk().any(nests) {
            "a list form inside another"
        } else if tree.vars().any(|var| var.suffix.iter().filter(|mark| **mark == Mark::Each).count() > 1) {
            "a metavariable with a list's index twice"
        } else if has(|meaning| *meaning == Meaning::Frame) {
            "a context written out in a rule"
        } else if has(|meaning| matches!(meaning, Meaning::Joins(_))) {
            "a list form of environments"
        } else if tree.productions().any(|id| self.language.holds_formula(id)) {
            "a formula inside a term, a judgment or a quantifier"
        } else {
            let aside =
                tree.productions().find(|&id| self.language.productions[id].meaning == Meaning::Aside);
            let Some(id) = aside else { return Ok(tree) };
            &format!(
                "the production `{}`, which is set aside,",
                self.language.productions[id].text.full_name()
            )
        };
        Err(Diagnostic::at(span, format!("{construct} is not supported")))
    }

    /// A production of a subrule or context, as a pattern over the sort above. `None` is a bare hole.
    pub fn pattern(&mut self, id: ProductionId) -> Result<Option<Tree>, Diagnostic> {
        let production = &self.language.productions[id];
        let span = &production.text.span;
        let Some((sort, _)) = self.language.sorts[production.sort].context else {
            return self.resolved(self.language.pattern(id), span).map(Some);
        };
        if production.is_hole() {
            return Ok(None);
        }
        let words: Vec<&str> = production.text.words.iter().map(|word| unquoted(word.text())).collect();
        // `[ ]` is the hole only if the terms have no use for it.
        let text = words.join(" ").replace("[ ]", "__").replace("[]", "__");
        let texts = [text.clone(), words.join(" ")];
        let reading = texts.iter().rev().find_map(|text| {
            let mut parser = Parser::new(self.language, self.precedences, text);
            parser.context = Some(production.sort);
            parser.read(sort, None).ok()
        });
        let Some(mut reading) = reading else {
            let root = &self.language.sorts[sort].roots[0];
            return Err(Diagnostic::at(span, format!("this is not a `{root}` with a hole in it")));
        };
        self.resolved(reading.trees.remove(0), span).map(Some)
    }

    fn terminals(&self) -> impl Iterator<Item = &str> {
        let words = self.language.productions.iter().flat_map(|each| &each.text.words);
        words.flat_map(|word| unquoted(word.text()).split(|c| !is_word(c)))
    }

    /// The words of a line that the grammar does not have.
    fn strays(&self, span: &Span) -> Vec<Span> {
        let (mut at, mut strays) = (0, Vec::new());
        for word in span.text().split(|c| !is_word(c)) {
            let start = at + span.text()[at..].find(word).unwrap_or(0);
            at = start + word.len();
            let hint = span.text()[..start].ends_with(':') && span.text()[at..].starts_with(':');
            let known = hint
                || word == "IN"
                || self.terminals().any(|own| own == word)
                || self.language.var(word).is_some();
            if !known && word.starts_with(|c: char| c.is_ascii_alphabetic()) {
                strays.push(span.slice(start, at));
            }
        }
        strays
    }

    fn unreadable(&self, span: &Span, failure: &Failure, root: Option<ProductionId>) -> Diagnostic {
        let language = self.language;
        if matches!(failure, Failure::TooLong) {
            return Diagnostic::at(span, "this line is too long, or too ambiguous, to read")
                .help("split it, or add brackets");
        }
        if let Some(at) =
            [":concrete:", ":deeper:"].iter().find_map(|mark| Some((span.text().find(mark)?, mark)))
        {
            return Diagnostic::at(
                &span.slice(at.0, at.0 + at.1.len()),
                format!("`{}` is not supported", at.1),
            );
        }
        if let Some(word) = self.strays(span).first() {
            let error =
                Diagnostic::at(word, format!("`{}` is neither a terminal nor a metavariable", word.text()));
            return match counterlemma_rules::diagnostic::nearest(word.text(), self.terminals()) {
                Some(near) => error.help(format!("did you mean `{near}`?")),
                None => error,
            };
        }
        let form = root.map(|root| format!("`{}`", language.productions[root].text.span.one_line()));
        Diagnostic::at(
            span,
            format!("the grammar cannot read this as {}", form.as_deref().unwrap_or("a formula")),
        )
        .help("if another file has the productions that it needs, name that file too")
    }
}
