//! The elements of a production: terminals, slots and list forms.

use super::cursor::unquoted;
use super::language::Language;
use super::tree::{Bound, Item, Tree, Var};
use counterlemma_rules::diagnostic::Diagnostic;
use counterlemma_rules::source::Span;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Element {
    Terminal(String),
    Slot(Var),
    List(List),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct List {
    /// Terminals and slots only.
    pub elements: Vec<Element>,
    pub separator: Option<String>,
    /// How many elements a list that is written out must have.
    pub least: usize,
    pub bound: Bound,
}

impl Element {
    pub fn word(text: &str) -> Element {
        Element::Terminal(text.to_owned())
    }

    pub fn terminal(&self) -> Option<&str> {
        if let Element::Terminal(text) = self { Some(text) } else { None }
    }

    pub fn slot(&self) -> Option<&Var> {
        if let Element::Slot(var) = self { Some(var) } else { None }
    }

    pub fn list(&self) -> Option<&List> {
        if let Element::List(list) = self { Some(list) } else { None }
    }

    /// The slot, or those of the list.
    pub fn vars(&self) -> Vec<&Var> {
        let own = self.list().map_or(std::slice::from_ref(self), |list| &list.elements);
        own.iter().filter_map(Element::slot).collect()
    }

    /// The most general term that can stand here.
    pub fn pattern(&self) -> Option<Tree> {
        match self {
            Element::Terminal(_) => None,
            Element::Slot(var) => Some(Tree::Var(var.clone())),
            Element::List(list) => Some(Tree::List(vec![Item {
                parts: patterns(&list.elements),
                bound: Some(list.bound.clone()),
            }])),
        }
    }
}

pub(crate) fn patterns(elements: &[Element]) -> Vec<Tree> {
    elements.iter().filter_map(Element::pattern).collect()
}

/// The least length that a run of dots stands for.
pub(crate) fn dots(text: &str) -> Option<usize> {
    ["..", "...", "...."].iter().position(|&each| each == text)
}

/// Reads `i`, `i IN n` or `i IN 1 .. n` as an index and its bound.
pub(crate) fn comprehension_bound(text: &str) -> Option<(String, Bound, usize)> {
    let (index, range) = text.split_once(" IN ").map_or((text, None), |(index, range)| (index, Some(range)));
    let (index, range) = (index.trim().to_owned(), range.map(|range| range.replace(char::is_whitespace, "")));
    let (lower, upper, least) =
        match range.as_deref().map(|range| (range, range.find('.').zip(range.rfind('.')))) {
            None => ("", index.as_str(), 0),
            Some((upper, None)) => ("1", upper, 0),
            Some((range, Some((from, to)))) => (&range[..from], &range[to + 1..], dots(&range[from..=to])?),
        };
    let bound = Bound { lower: lower.to_owned(), upper: upper.to_owned() };
    (!index.is_empty() && !index.contains(char::is_whitespace)).then_some((index, bound, least))
}

impl Language {
    fn element(&self, word: &Span) -> Element {
        match self.var(word.text()).or_else(|| self.aliased(word.text()).next()) {
            Some(var) => Element::Slot(var),
            None if word.text().len() > 2 => Element::word(unquoted(word.text())),
            None => Element::word(word.text()),
        }
    }

    pub fn elements(&self, words: &[Span]) -> Result<Vec<Element>, Diagnostic> {
        let (mut elements, mut at) = (Vec::new(), 0);
        while let Some(word) = words.get(at) {
            at += 1;
            if word.text() == "</" {
                let length = words[at..].iter().position(|word| word.text() == "/>");
                let length = length.ok_or_else(|| Diagnostic::at(word, "this `</` has no `/>`"))?;
                elements.push(Element::List(self.comprehension(word, &words[at..at + length])?));
                at += length + 1;
            } else if let Some(least) = dots(word.text()) {
                let after: Vec<Element> = words[at..].iter().map(|word| self.element(word)).collect();
                // Dots that repeat nothing are only there to be typeset.
                let Some((list, used)) = dot_form(&elements, &after, least) else {
                    elements.push(Element::word(word.text()));
                    continue;
                };
                elements.truncate(elements.len() - used);
                elements.push(Element::List(list));
                at += used;
            } else {
                elements.push(self.element(word));
            }
        }
        Ok(elements)
    }

    fn comprehension(&self, start: &Span, words: &[Span]) -> Result<List, Diagnostic> {
        let unreadable = || {
            Diagnostic::at(start, "cannot read this comprehension")
                .help("write it as `</ ti // , // i IN 1 .. n />`; list forms cannot nest")
        };
        let (body, separator, bound) = match words.split(|word| word.text() == "//").collect::<Vec<_>>()[..] {
            [body, bound] => (body, None, bound),
            [body, [separator], bound] => (body, Some(unquoted(separator.text()).to_owned()), bound),
            _ => return Err(unreadable()),
        };
        let bound: Vec<&str> = bound.iter().map(Span::text).collect();
        let (index, bound, least) = comprehension_bound(&bound.join(" ")).ok_or_else(unreadable)?;
        let mut elements = self.elements(body)?;
        for element in &mut elements {
            match element {
                Element::Slot(var) => var.abstract_index(&index),
                Element::List(_) => return Err(unreadable()),
                Element::Terminal(_) => {}
            }
        }
        if !elements.iter().filter_map(Element::slot).any(Var::is_family) {
            return Err(unreadable());
        }
        Ok(List { elements, separator, least, bound })
    }
}

/// The longest list form round some dots, and how many elements it takes on each side.
fn dot_form(before: &[Element], after: &[Element], least: usize) -> Option<(List, usize)> {
    let separator = before.last().and_then(Element::terminal);
    let separator = separator.filter(|&text| after.first().and_then(Element::terminal) == Some(text));
    [separator, None].into_iter().find_map(|separator| {
        let gap = usize::from(separator.is_some());
        let (before, after) = (&before[..before.len() - gap], &after[gap..]);
        (1..=before.len().min(after.len())).rev().find_map(|length| {
            let mut bound = None;
            let join = |pair: (&Element, &Element)| match pair {
                (Element::Slot(a), Element::Slot(b)) => a.through(b, &mut bound).map(Element::Slot),
                (Element::Terminal(a), Element::Terminal(b)) if a == b => Some(Element::word(a)),
                _ => None,
            };
            let elements =
                before[before.len() - length..].iter().zip(after).map(join).collect::<Option<_>>()?;
            Some((
                List { elements, separator: separator.map(str::to_owned), least, bound: bound? },
                length + gap,
            ))
        })
    })
}
