//! Symbolic terms, in the rule language.

use super::names::Names;
use crate::elements::{Element, List};
use crate::language::{FORMULA, Kind, Language, Production, ProductionId};
use crate::meaning::{Builtin, Meaning};
use crate::tree::{Item, Mark, Tree};
use counterlemma_rules::token::{Kind as TokenKind, is_suffix, tokenise_text};

/// From the most pleasant to the least open to misreading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Written,
    Bracketed,
    /// With every constructor named.
    Explicit,
}

#[derive(Clone, Copy)]
pub(super) struct Printer<'a> {
    pub language: &'a Language,
    pub names: &'a Names,
    pub style: Style,
    /// Whether this is a declaration, where some terminals need quotes.
    pub declares: bool,
    /// The index that families have here.
    pub index: char,
}

/// A name that the rule language accepts for a rule or judgment.
pub(super) fn identifier(name: &str) -> String {
    name.replace(|c: char| !c.is_alphanumeric() && !"-_'".contains(c), "_")
}

impl Language {
    /// The name after `@`.
    pub(super) fn constructor_name(&self, id: ProductionId) -> String {
        let name = |id: ProductionId| {
            self.productions[id].text.full_name().replace(|c: char| !c.is_ascii_alphanumeric(), "_")
        };
        let lead = if name(id).starts_with(|c: char| c.is_ascii_alphabetic()) { "" } else { "C" };
        let twins = self
            .constructors(self.productions[id].sort)
            .filter(|&other| other < id && name(other) == name(id));
        format!("{lead}{}{}", name(id), "'".repeat(twins.count()))
    }

    /// The metavariable that stands for the bare hole of a context.
    pub(super) fn hole_name(&self, sort: usize) -> String {
        format!("Hole{}", self.var_of(sort, Vec::new()).root.to_uppercase())
    }
}

/// Whether print sets no space between two neighbours, as in `\x:T. t`.
fn touches(language: &Language, production: &Production, elements: &[Element], at: usize) -> bool {
    let (before, after) = (elements[at - 1].terminal(), elements[at].terminal());
    let is_name = |at: usize| {
        elements.get(at).and_then(Element::slot).is_some_and(|var| language.kind(var.sort).is_name())
    };
    let in_term = production.sort != FORMULA;
    let angled = elements[0].terminal() == Some("<");
    let is_call = production.meaning.is_declared() && at == 1;
    match (before, after) {
        (Some("(" | "[" | "{" | "#"), _) | (_, Some(")" | "]" | "}")) => true,
        (Some("."), Some(field)) => field.starts_with(char::is_alphanumeric),
        (Some(word), Some("(")) => is_call && word.ends_with(char::is_alphanumeric),
        (Some(_), Some(_)) => false,
        (None, Some("," | ";" | ".")) => true,
        (None, Some(":")) => in_term && is_name(at - 1),
        (Some(":"), None) => in_term && at > 1 && is_name(at - 2),
        (Some("."), None) => at == 2 && elements[0].slot().is_some() && elements.len() == 3,
        (Some("\\" | "λ" | "/\\" | "Λ" | "!"), None) => at == 1,
        (Some("<"), None) => angled,
        (None, Some(">")) => angled,
        _ => false,
    }
}

impl Printer<'_> {
    fn terminal(&self, text: &str) -> String {
        let text = text.replace('"', "''");
        let is_meta = |word: &str| {
            let splits = (1..=word.len()).filter_map(|cut| word.split_at_checked(cut));
            splits.into_iter().any(|(root, rest)| {
                self.language.is_root(root) && is_suffix(rest) && !rest.starts_with(char::is_alphabetic)
            })
        };
        let misread = ["|", "gives", "..."].contains(&text.as_str())
            || text.starts_with(['#', '@'])
            || tokenise_text(&text).iter().any(|token| token.kind == TokenKind::Word && is_meta(&token.text));
        if self.declares && misread { format!("\"{text}\"") } else { text }
    }

    pub fn tree(&self, tree: &Tree) -> String {
        match tree {
            Tree::Var(var) => self.names.var(var, self.index),
            Tree::Number(digits) => digits.clone(),
            Tree::Hole(sort) => self.language.hole_name(*sort),
            Tree::Bracket(inner) if self.style == Style::Written && inner.as_var().is_none() => {
                format!("({})", self.tree(inner))
            }
            Tree::Bracket(inner) => self.tree(inner),
            Tree::List(items) => {
                self.items(items, ",", &|printer, parts| printer.template("$0", "$0", parts))
            }
            Tree::Node(id, children) => self.node(*id, children),
        }
    }

    /// A part of a larger term.
    fn child(&self, tree: &Tree) -> String {
        let mut inner = tree;
        while let Some((id, [only])) = inner.as_node() {
            if self.language.productions[id].injected().is_none() {
                break;
            }
            inner = only;
        }
        let bare = self.style == Style::Written
            || inner.as_node().is_none_or(|(id, children)| {
                let production = &self.language.productions[id];
                let named = self.style == Style::Explicit && production.meaning == Meaning::Constructor;
                let closed = [production.elements.first(), production.elements.last()]
                    .iter()
                    .flatten()
                    .all(|edge| edge.terminal().is_some());
                let is_name = self.language.kind(production.sort) != Kind::Grammar;
                named
                    || children.is_empty()
                    || is_name
                    || (closed && production.meaning == Meaning::Constructor)
            });
        if bare { self.tree(tree) } else { format!("({})", self.tree(tree)) }
    }

    fn node(&self, id: ProductionId, children: &[Tree]) -> String {
        let production = &self.language.productions[id];
        match (&production.meaning, children) {
            (Meaning::Builtin(Builtin { template, item, .. }), _) => self.template(template, item, children),
            (Meaning::All, [Tree::List(items)]) => {
                let part = |item: &Item| match &item.bound {
                    Some(bound) => {
                        let index = self.names.each(bound);
                        format!("for each {index}. {}", Printer { index, ..*self }.tree(&item.parts[0]))
                    }
                    None => self.tree(&item.parts[0]),
                };
                match &items[..] {
                    [only] => part(only),
                    _ => {
                        items.iter().map(|item| format!("({})", part(item))).collect::<Vec<_>>().join(" and ")
                    }
                }
            }
            (Meaning::Constructor, _) if self.style == Style::Explicit => {
                let argument = |(slot, child): (&Element, &Tree)| match (slot, child) {
                    (Element::List(list), Tree::List(items)) => {
                        format!("[{}]", self.list(production, list, ",", items))
                    }
                    _ => self.tree(child),
                };
                let arguments: Vec<String> =
                    production.slots().into_iter().zip(children).map(argument).collect();
                format!("@{}({})", self.language.constructor_name(id), arguments.join(", "))
            }
            _ if production.elements.is_empty() => "empty".to_owned(),
            _ => self.elements(production, &production.elements, children),
        }
    }

    fn elements(&self, production: &Production, elements: &[Element], children: &[Tree]) -> String {
        let (mut text, mut children) = (String::new(), children.iter());
        for (at, element) in elements.iter().enumerate() {
            let part = match (element, if element.terminal().is_none() { children.next() } else { None }) {
                (Element::Terminal(terminal), _) => self.terminal(terminal),
                (Element::List(list), Some(Tree::List(items))) => {
                    self.list(production, list, list.separator.as_deref().unwrap_or(""), items)
                }
                (_, Some(child)) if production.injected().is_some() => self.tree(child),
                (_, child) => child.map(|child| self.child(child)).unwrap_or_default(),
            };
            if !text.is_empty() && !part.is_empty() && !touches(self.language, production, elements, at) {
                text.push(' ');
            }
            text += &part;
        }
        text
    }

    fn list(&self, production: &Production, list: &List, separator: &str, items: &[Item]) -> String {
        self.items(items, separator, &|printer, parts| printer.elements(production, &list.elements, parts))
    }

    fn items(
        &self,
        items: &[Item],
        separator: &str,
        element: &dyn Fn(&Printer, &[Tree]) -> String,
    ) -> String {
        let joint = match separator {
            "" => " ".to_owned(),
            "," | ";" => format!("{separator} "),
            _ => format!(" {} ", self.terminal(separator)),
        };
        let item = |item: &Item| match &item.bound {
            Some(bound) => {
                let [first, last] = ['1', self.names.last(bound)]
                    .map(|index| element(&Printer { index, ..*self }, &item.parts));
                [first, "...".to_owned(), last].join(&joint)
            }
            None => element(self, &item.parts),
        };
        items.iter().map(item).collect::<Vec<_>>().join(&joint)
    }

    fn template(&self, template: &str, item: &str, children: &[Tree]) -> String {
        let mut parts = template.split('$');
        let mut text = parts.next().unwrap_or("").to_owned();
        for part in parts {
            let at = part.chars().next().and_then(|digit| digit.to_digit(10));
            text += &match at.and_then(|at| children.get(at as usize)) {
                Some(Tree::List(items)) => {
                    self.items(items, ",", &|printer, parts| printer.template(item, "$0", parts))
                }
                Some(child) => self.child(child),
                None => "$".to_owned(),
            };
            text += &part[usize::from(at.is_some())..];
        }
        text.trim_end_matches(", ").to_owned()
    }
}

/// `j INDEXES t1 .. tn` as the element that it selects, if the list is one list form.
pub(super) fn selected(children: &[Tree]) -> Option<Tree> {
    let [index, Tree::List(items)] = children else { return None };
    let [Item { parts, bound: Some(_) }] = &items[..] else { return None };
    let mut element = parts.iter().flat_map(Tree::vars).find(|var| var.is_family())?.clone();
    let index = Mark::Index(index.as_var()?.root.clone());
    element.suffix.iter_mut().filter(|mark| **mark == Mark::Each).for_each(|mark| *mark = index.clone());
    Some(Tree::Var(element))
}
