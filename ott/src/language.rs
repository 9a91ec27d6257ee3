//! An Ott grammar with its names resolved. Judgments are productions of `formula`, and functions
//! of their result.

use super::aside::set_aside;
use super::cursor::Hom;
use super::elements::{Element, patterns};
use super::meaning::Meaning;
use super::read::{Definition, FormText, Section};
use super::tree::{Mark, Tree, Var};
use counterlemma_rules::diagnostic::{Diagnostic, Diagnostics};
use counterlemma_rules::source::Span;
use rustc_hash::FxHashMap;

pub(crate) type SortId = usize;
pub(crate) type ProductionId = usize;

pub(crate) const FORMULA: SortId = 0;
/// Reading a rule tries every production on every part of a line.
const MAX_PRODUCTIONS: usize = 4000;
const MAX_ELEMENTS: usize = 60;
const MAX_SLOTS: usize = 24;
const MAX_WORD: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Grammar,
    Variable,
    Label,
    Integer,
    Natural,
    Index,
}

#[derive(Debug, Clone)]
pub(crate) struct Sort {
    pub roots: Vec<String>,
    pub span: Span,
    pub kind: Kind,
    pub homs: Vec<Hom>,
    pub productions: Vec<ProductionId>,
    /// The sorts that this is a subrule of, directly or not.
    pub uppers: Vec<SortId>,
    /// The greatest of those, or this sort itself.
    pub top: SortId,
    /// For a context: the sort of a filled one, and that of its hole.
    pub context: Option<(SortId, SortId)>,
}

#[derive(Debug, Clone)]
pub(crate) struct Production {
    pub sort: SortId,
    pub text: FormText,
    pub elements: Vec<Element>,
    pub meaning: Meaning,
    /// What to tell the user if a rule relies on the meaning.
    pub assumption: Option<String>,
    /// Binders and their scopes.
    pub binds: Vec<(Var, Var)>,
    /// The binders of a list that each bind in every element, not just in their own.
    pub binds_throughout: Vec<Var>,
    /// What a parent's `bind` gets of it, if an auxiliary function says.
    pub exports: Option<Vec<Var>>,
    /// Whether another production reads its commonest use.
    pub is_last_resort: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Priority {
    Looser,
    Left,
    Right,
    Non,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Language {
    pub sorts: Vec<Sort>,
    pub productions: Vec<Production>,
    pub priorities: Vec<(ProductionId, Priority, ProductionId)>,
    /// The production of each of the definition's relations, unless its form cannot be read.
    pub relations: Vec<Option<ProductionId>>,
    roots: FxHashMap<String, SortId>,
    /// The roots that a rule file cannot have: a numeral, or one that a later sort has too.
    aliases: Vec<(String, SortId)>,
    /// The words under `terminals`, which are never a root with a suffix.
    terminals: Vec<String>,
}

impl Kind {
    pub fn is_number(self) -> bool {
        matches!(self, Kind::Integer | Kind::Natural | Kind::Index)
    }

    pub fn is_name(self) -> bool {
        matches!(self, Kind::Variable | Kind::Label)
    }
}

impl Production {
    /// The elements that have a child in a term.
    pub fn slots(&self) -> Vec<&Element> {
        self.elements.iter().filter(|element| element.terminal().is_none()).collect()
    }

    pub fn vars(&self) -> impl Iterator<Item = &Var> {
        self.elements.iter().flat_map(Element::vars)
    }

    pub fn terminals(&self) -> impl Iterator<Item = &str> {
        self.elements.iter().filter_map(Element::terminal)
    }

    /// The slot, if there is nothing else.
    pub fn injected(&self) -> Option<&Var> {
        if let [Element::Slot(var)] = &self.elements[..] { Some(var) } else { None }
    }
}

impl Language {
    pub fn new(
        definition: &Definition,
        start: &Span,
        notes: &mut Vec<Diagnostic>,
    ) -> Result<Language, Diagnostics> {
        let (mut language, mut errors) = (Language::default(), Diagnostics::default());
        language.add_sort(&["formula", "judgement"], start, Kind::Grammar);
        let sorts = definition.sorts.iter().filter(|sort| sort.roots[0].text() != "terminals");
        let listed = definition.sorts.iter().filter(|sort| sort.roots[0].text() == "terminals");
        let words = listed.flat_map(|sort| &sort.productions).flat_map(|form| &form.words).map(Span::text);
        language.terminals = words.chain(["in"]).map(str::to_owned).collect();
        let forms = sorts.clone().map(|sort| sort.productions.len() + 1).sum::<usize>();
        if forms + definition.relations.len() > MAX_PRODUCTIONS {
            return Err(
                Diagnostic::at(start, format!("over the limit of {MAX_PRODUCTIONS} productions")).into()
            );
        }
        // A sort with a `quotient-with` hom is more of the sort that the hom names.
        let quotient = |homs: &[Hom]| homs.iter().find(|hom| hom.name == "quotient-with").cloned();
        let (own, merged): (Vec<_>, Vec<_>) = sorts.clone().partition(|sort| quotient(&sort.homs).is_none());
        let mut ids = Vec::new();
        for text in own.into_iter().chain(merged) {
            let name = quotient(&text.homs).map_or(text.roots[0].text().to_owned(), |hom| hom.body);
            let kind = match text.section {
                Section::Metavar => Kind::Label,
                Section::Indexvar => Kind::Index,
                Section::Grammar => Kind::Grammar,
            };
            let known =
                language.sorts.iter().position(|sort| sort.kind == kind && sort.roots.first() == Some(&name));
            let id = known.unwrap_or_else(|| language.add_sort(&[], &text.roots[0], kind));
            language.sorts[id].homs.extend(text.homs.iter().cloned());
            for root in &text.roots {
                errors.keep(language.add_root(id, root));
            }
            errors.finish()?;
            ids.push((text, id));
        }
        language.name_every_sort();
        ids.sort_by_key(|own| sorts.clone().position(|text| std::ptr::eq(text, own.0)));
        for (text, sort) in ids {
            for form in &text.productions {
                let added = language.add_form(sort, form, Meaning::Constructor);
                notes.extend(
                    added.err().map(|why| set_aside(why, &format!("production `{}`", form.full_name()))),
                );
            }
        }
        for relation in &definition.relations {
            let sort = relation.result.as_ref().map_or(Ok(FORMULA), |result| language.sort_named(result));
            let added = sort.and_then(|sort| language.add_form(sort, &relation.form, Meaning::Relation));
            let rules = Vec::from_iter(relation.rules.iter().map(|rule| rule.name.as_str())).join("`, `");
            let what = format!("`{}` with its rules `{rules}`", relation.form.name);
            language.relations.push(added.map_err(|why| notes.push(set_aside(why, &what))).ok());
        }
        errors.keep(language.add_subrules(&definition.subrules));
        for [context, sort, hole] in &definition.contexts {
            let sorts = [context, sort, hole].map(|name| errors.keep(language.sort_named(name)));
            if let [Some(context), Some(sort), Some(hole)] = sorts {
                language.sorts[context].context = Some((language.top(sort), language.top(hole)));
            }
        }
        for priority in &definition.priorities {
            notes.extend(
                language.add_priority(priority).err().map(|why| set_aside(why, "this `parsing` line")),
            );
        }
        errors.finish()?;
        Ok(language)
    }

    fn add_sort(&mut self, roots: &[&str], span: &Span, kind: Kind) -> SortId {
        let (top, span) = (self.sorts.len(), span.clone());
        let roots: Vec<String> = roots.iter().map(|&root| root.to_owned()).collect();
        self.roots.extend(roots.iter().map(|root| (root.clone(), top)));
        let (homs, productions, uppers, context) = Default::default();
        self.sorts.push(Sort { roots, span, kind, homs, productions, uppers, top, context });
        top
    }

    fn add_root(&mut self, sort: SortId, root: &Span) -> Result<(), Diagnostic> {
        if root.is_empty() {
            return Err(Diagnostic::at(root, "a sort needs a name"));
        }
        let text = root.text().to_owned();
        let is_word = text.starts_with(char::is_alphabetic)
            && text.chars().all(|c| c.is_alphanumeric() || "_'".contains(c));
        match is_word.then(|| self.roots.insert(text.clone(), sort)) {
            None => self.aliases.push((text, sort)),
            Some(Some(old)) if old == sort => {}
            Some(old) => {
                if let Some(old) = old {
                    self.sorts[old].roots.retain(|own| *own != text);
                    self.aliases.push((text.clone(), old));
                }
                self.sorts[sort].roots.push(text);
            }
        }
        Ok(())
    }

    /// Gives a root to each sort that has only aliases.
    fn name_every_sort(&mut self) {
        for (id, sort) in self.sorts.iter_mut().enumerate().filter(|own| own.1.roots.is_empty()) {
            let stem: String = sort.span.text().chars().filter(|c| c.is_alphabetic()).collect();
            let mut names = (1..).map(|count| stem.clone() + &"var".repeat(count));
            sort.roots.extend(names.find(|name| !self.roots.contains_key(name)));
            self.roots.insert(sort.roots[0].clone(), id);
        }
    }

    fn add_form(&mut self, sort: SortId, text: &FormText, meaning: Meaning) -> Result<usize, Diagnostic> {
        let over = |limit: usize, what: &str| {
            Err(Diagnostic::at(&text.span, format!("over the limit of {limit} {what} in one form")))
        };
        if text.words.len() > MAX_ELEMENTS {
            return over(MAX_ELEMENTS, "elements");
        }
        let mut elements = self.elements(&text.words)?;
        tell_slots_apart(&mut elements, &mut Vec::new());
        if elements.iter().flat_map(Element::vars).count() > MAX_SLOTS {
            return over(MAX_SLOTS, "metavariables");
        }
        let id = self.add_production(sort, text.clone(), elements, meaning);
        self.sorts[sort].productions.push(id);
        Ok(id)
    }

    /// Adds a production that only the translation uses, until it is listed in its sort.
    pub fn add_production(
        &mut self,
        sort: SortId,
        text: FormText,
        elements: Vec<Element>,
        meaning: Meaning,
    ) -> ProductionId {
        self.productions.push(Production {
            sort,
            text,
            elements,
            meaning,
            assumption: None,
            binds: Vec::new(),
            binds_throughout: Vec::new(),
            exports: None,
            is_last_resort: false,
        });
        self.productions.len() - 1
    }

    fn add_subrules(&mut self, subrules: &[[Span; 2]]) -> Result<(), Diagnostic> {
        for [lower, upper] in subrules {
            let (low, up) = (self.sort_named(lower)?, self.sort_named(upper)?);
            if self.is_within(up, low) {
                return Err(Diagnostic::at(lower, "these subrules form a cycle"));
            }
            let above = [&self.sorts[up].uppers[..], &[up]].concat();
            for sort in 0..self.sorts.len() {
                if self.is_within(sort, low) {
                    let uppers = &mut self.sorts[sort].uppers;
                    uppers.retain(|known| !above.contains(known));
                    uppers.extend(&above);
                }
            }
        }
        for id in 0..self.sorts.len() {
            let uppers = self.sorts[id].uppers.iter().copied();
            match uppers.filter(|&upper| self.sorts[upper].uppers.is_empty()).collect::<Vec<_>>()[..] {
                [] => {}
                [top] => self.sorts[id].top = top,
                _ => {
                    return Err(Diagnostic::at(
                        &self.sorts[id].span,
                        "this is a subrule of two unrelated sorts",
                    ));
                }
            }
        }
        Ok(())
    }

    fn add_priority(&mut self, [first, relation, second]: &[Span; 3]) -> Result<(), Diagnostic> {
        let names: Vec<String> = self.productions.iter().map(|each| each.text.full_name()).collect();
        let find = |name: &Span| {
            names.iter().position(|known| known == name.text()).ok_or_else(|| {
                Diagnostic::at(name, format!("there is no production `{}`", name.text()))
                    .suggest(name.text(), names.iter().map(String::as_str))
            })
        };
        let priority = match relation.text() {
            "<=" => Priority::Looser,
            "left" => Priority::Left,
            "right" => Priority::Right,
            "non" => Priority::Non,
            _ => return Err(Diagnostic::at(relation, "expected `<=`, `left`, `right` or `non`")),
        };
        self.priorities.push((find(first)?, priority, find(second)?));
        Ok(())
    }

    pub fn sort_named(&self, name: &Span) -> Result<SortId, Diagnostic> {
        let alias = || self.aliases.iter().find(|own| own.0 == name.text()).map(|own| own.1);
        self.roots.get(name.text()).copied().or_else(alias).ok_or_else(|| {
            let roots = self.sorts.iter().skip(1).flat_map(|sort| &sort.roots).map(String::as_str);
            Diagnostic::at(name, format!("there is no sort `{}`", name.text())).suggest(name.text(), roots)
        })
    }

    pub fn is_root(&self, word: &str) -> bool {
        self.roots.contains_key(word)
    }

    /// Reads a word as the longest root that leaves a suffix.
    pub fn var(&self, word: &str) -> Option<Var> {
        (1..=word.len()).rev().filter(|_| word.len() <= MAX_WORD).find_map(|cut| {
            let (root, suffix) = word.split_at_checked(cut)?;
            let takes_suffix = |sort: SortId| {
                self.kind(sort) != Kind::Index && !self.terminals.iter().any(|own| own == word)
            };
            let sort = *self.roots.get(root).filter(|&&sort| suffix.is_empty() || takes_suffix(sort))?;
            Some(Var { sort, root: root.to_owned(), suffix: self.suffix(suffix)? })
        })
    }

    /// The other readings of a word, each as a metavariable that a rule file can have.
    pub fn aliased(&self, word: &str) -> impl Iterator<Item = Var> {
        self.aliases.iter().filter_map(move |(root, sort)| {
            let suffix = self.suffix(word.strip_prefix(root.as_str())?)?;
            Some(self.var_of(*sort, [vec![Mark::Spelled(root.clone())], suffix].concat()))
        })
    }

    fn suffix(&self, mut text: &str) -> Option<Vec<Mark>> {
        let mut marks = Vec::new();
        while let Some(first) = text.chars().next() {
            let (mark, length) = match first {
                '\'' => (Mark::Prime, 1),
                '_' => (Mark::Underscore, 1),
                '0'..='9' => (Mark::Digit(first), 1),
                _ => {
                    let indices = self.sorts.iter().filter(|sort| sort.kind == Kind::Index);
                    let roots = indices.flat_map(|sort| &sort.roots).filter(|root| text.starts_with(*root));
                    let length = roots.map(String::len).max()?;
                    let length = length + if text[length..].starts_with("-1") { 2 } else { 0 };
                    (Mark::Index(text[..length].to_owned()), length)
                }
            };
            marks.push(mark);
            text = &text[length..];
        }
        Some(marks)
    }

    /// The shortest metavariable of a sort.
    pub fn var_of(&self, sort: SortId, suffix: Vec<Mark>) -> Var {
        let root = self.sorts[sort].roots.iter().min_by_key(|root| root.len()).cloned().unwrap_or_default();
        Var { sort, root, suffix }
    }

    pub fn top(&self, sort: SortId) -> SortId {
        self.sorts[sort].top
    }

    pub fn kind(&self, sort: SortId) -> Kind {
        self.sorts[sort].kind
    }

    pub fn is_within(&self, lower: SortId, upper: SortId) -> bool {
        lower == upper || self.sorts[lower].uppers.contains(&upper)
    }

    /// The productions that make a sort's terms, rather than stand for some.
    pub fn constructors(&self, sort: SortId) -> impl Iterator<Item = ProductionId> + Clone + '_ {
        let all = self.sorts[self.top(sort)].productions.iter().copied();
        all.filter(|&id| self.productions[id].meaning == Meaning::Constructor)
    }

    /// The sorts that terms of these sorts can hold, themselves included.
    pub fn reach(&self, sorts: impl IntoIterator<Item = SortId>) -> Vec<bool> {
        let mut reached = vec![false; self.sorts.len()];
        let mut stack: Vec<SortId> = sorts.into_iter().collect();
        while let Some(sort) = stack.pop() {
            if !std::mem::replace(&mut reached[sort], true) {
                stack.push(self.top(sort));
                stack.extend(
                    self.constructors(sort).flat_map(|id| self.productions[id].vars()).map(|var| var.sort),
                );
            }
        }
        reached
    }

    /// Whether two forms differ only in their metavariables' suffixes and subrules.
    pub fn same_shape(&self, a: &[Element], b: &[Element]) -> bool {
        let same = |pair: (&Element, &Element)| match pair {
            (Element::Slot(a), Element::Slot(b)) => self.top(a.sort) == self.top(b.sort),
            (Element::List(a), Element::List(b)) => self.same_shape(&a.elements, &b.elements),
            (a, b) => a == b,
        };
        a.len() == b.len() && a.iter().zip(b).all(same)
    }

    /// The most general term of a production.
    pub fn pattern(&self, id: ProductionId) -> Tree {
        Tree::Node(id, patterns(&self.productions[id].elements))
    }
}

/// Ott lets a form have one metavariable twice, and its places are then unrelated.
pub(crate) fn tell_slots_apart(elements: &mut [Element], seen: &mut Vec<Var>) {
    for element in elements {
        match element {
            Element::Slot(var) => {
                while seen.contains(var) {
                    var.suffix.push(Mark::Prime);
                }
                seen.push(var.clone());
            }
            Element::List(list) => tell_slots_apart(&mut list.elements, seen),
            Element::Terminal(_) => {}
        }
    }
}
