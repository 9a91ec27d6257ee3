//! Reads a symbolic term by the Ott grammar. Every reading of every part of the line is weighed,
//! so that the author's priorities, and then convention, choose among them.

use super::elements::{Element, List, comprehension_bound, dots};
use super::language::{FORMULA, Language, Priority, ProductionId, SortId};
use super::meaning::Meaning;
use super::precedence::Precedences;
use super::tree::{Item, Mark, Tree, Var, through_each};
use counterlemma_rules::term::deep;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::rc::Rc;

const MAX_ATOMS: usize = 600;
const MAX_WORK: usize = 20_000_000;
/// Ott drops a reading that a priority rules out. Keeping it as a last resort loses nothing.
const RULED_OUT: u32 = 1 << 16;
const UNCONVENTIONAL: u32 = 64;

pub(crate) enum Failure {
    NoReading,
    TooLong,
}

/// The best reading of some text.
#[derive(Clone, Default)]
pub(crate) struct Reading {
    pub trees: Vec<Tree>,
    cost: u32,
    /// Equal for readings that group the text alike.
    shape: u64,
    /// Whether Ott's grammar allows a reading that groups it differently.
    pub ambiguous: bool,
}

impl Reading {
    fn leaf(tree: Tree) -> Reading {
        Reading { trees: vec![tree], ..Reading::default() }
    }

    fn then(&self, rest: &Reading) -> Reading {
        let shape = if rest.trees.is_empty() {
            self.shape
        } else {
            FxBuildHasher.hash_one((1, self.shape, rest.shape))
        };
        let (cost, ambiguous) = (self.cost.saturating_add(rest.cost), self.ambiguous || rest.ambiguous);
        Reading { trees: [&self.trees[..], &rest.trees].concat(), cost, shape, ambiguous }
    }

    fn offer(self, best: &mut Option<Reading>) {
        let Some(old) = best else { return *best = Some(self) };
        let rivals = old.cost / RULED_OUT == self.cost / RULED_OUT;
        let ambiguous = rivals && (old.shape != self.shape || old.ambiguous);
        if self.cost < old.cost {
            *old = self;
        }
        old.ambiguous |= ambiguous;
    }
}

/// A range of atoms.
type Range = (usize, usize);

pub(crate) struct Parser<'a> {
    language: &'a Language,
    precedences: &'a Precedences,
    text: &'a str,
    /// The byte ranges of the runs of letters and digits, and of each other character.
    atoms: Vec<(usize, usize)>,
    /// The context whose production is being read.
    pub context: Option<SortId>,
    /// The words that may be concrete names.
    pub concrete: Vec<&'a str>,
    terms: FxHashMap<(SortId, Range), Rc<[Reading]>>,
    runs: FxHashMap<(*const Element, Range), Option<Rc<Reading>>>,
    lists: FxHashMap<(*const List, Range), Option<Rc<Reading>>>,
    /// The range of the innermost term being read. What is known of it is not final.
    open: Range,
    work: usize,
}

impl<'a> Parser<'a> {
    pub fn new(language: &'a Language, precedences: &'a Precedences, text: &'a str) -> Self {
        let mut atoms: Vec<(usize, usize)> = Vec::new();
        let mut in_word = false;
        for (at, c) in text.char_indices() {
            match atoms.last_mut() {
                Some(last) if in_word && c.is_ascii_alphanumeric() => last.1 += 1,
                _ if c.is_whitespace() => {}
                _ => atoms.push((at, at + c.len_utf8())),
            }
            in_word = c.is_ascii_alphanumeric();
        }
        let (context, concrete, terms, runs, lists, open, work) = Default::default();
        Parser { language, precedences, text, atoms, context, concrete, terms, runs, lists, open, work }
    }

    /// Reads the whole text as a term of `sort`; if `root` is given, of that production.
    pub fn read(mut self, sort: SortId, root: Option<ProductionId>) -> Result<Reading, Failure> {
        if self.atoms.len() > MAX_ATOMS {
            return Err(Failure::TooLong);
        }
        let (whole, mut best) = ((0, self.atoms.len()), None);
        match root {
            Some(id) => best = self.production(id, whole),
            None => self.term(sort, whole).iter().for_each(|reading| reading.clone().offer(&mut best)),
        }
        if self.work > MAX_WORK { Err(Failure::TooLong) } else { best.ok_or(Failure::NoReading) }
    }

    fn slice(&self, (from, to): Range) -> &'a str {
        if from < to { &self.text[self.atoms[from].0..self.atoms[to - 1].1] } else { "" }
    }

    /// The atom after `terminal`, if that starts the range.
    fn after(&self, terminal: &str, (from, to): Range) -> Option<usize> {
        let end =
            self.atoms.get(from).filter(|_| self.slice((from, to)).starts_with(terminal))?.0 + terminal.len();
        (from..to).find(|&at| self.atoms[at].1 >= end).filter(|&at| self.atoms[at].1 == end).map(|at| at + 1)
    }

    /// The readings of a range, one for each production at the root.
    fn term(&mut self, sort: SortId, range: Range) -> Rc<[Reading]> {
        if let Some(known) = self.terms.get(&(sort, range)) {
            return known.clone();
        }
        // A term that needs itself has no reading that way.
        self.terms.insert((sort, range), Rc::new([]));
        let mut readings: Vec<Reading> =
            self.leaf(sort, self.slice(range)).map(Reading::leaf).into_iter().collect();
        let outer = std::mem::replace(&mut self.open, range);
        for &id in &self.language.sorts[sort].productions {
            readings.extend(deep(|| self.production(id, range)));
        }
        self.open = outer;
        let readings: Rc<[Reading]> = readings.into();
        self.terms.insert((sort, range), readings.clone());
        readings
    }

    fn leaf(&self, sort: SortId, text: &str) -> Option<Tree> {
        let language = self.language;
        let context = self.context.and_then(|context| language.sorts[context].context);
        if text.is_empty() || text.contains(char::is_whitespace) {
            return None;
        } else if text == "__" && context.is_some_and(|(_, hole)| hole == sort) {
            return Some(Tree::Hole(sort));
        } else if language.kind(sort).is_number() && text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Some(Tree::Number(text.to_owned()));
        }
        let fits = |var: &Var| {
            let inner_context =
                context.is_some() && language.sorts[var.sort].context.is_some_and(|(of, _)| of == sort);
            var.sort != FORMULA && (language.is_within(var.sort, sort) || inner_context)
        };
        let concrete = || {
            let is_lexed =
                language.sorts[sort].homs.iter().any(|hom| hom.name == "lex" && hom.body.contains("lphanum"));
            (is_lexed && self.concrete.contains(&text))
                .then(|| language.var_of(sort, vec![Mark::Spelled(text.to_owned())]))
        };
        language
            .var(text)
            .into_iter()
            .chain(language.aliased(text))
            .find(fits)
            .or_else(concrete)
            .map(Tree::Var)
    }

    fn production(&mut self, id: ProductionId, (mut from, to): Range) -> Option<Reading> {
        let production = &self.language.productions[id];
        if self.slice((from, to)).starts_with(':') {
            let hints = [production.text.full_name(), production.text.name.clone()];
            from = hints.iter().find_map(|name| self.after(&format!(":{name}:"), (from, to))).unwrap_or(from);
        }
        let text = self.slice((from, to));
        if production.elements.last().and_then(Element::terminal).is_some_and(|last| !text.ends_with(last)) {
            return None;
        }
        let mut reading = Reading::clone(&*self.run(Some(id), &production.elements, (from, to))?);
        let lone_list = matches!(&production.elements[..], [Element::List(_)]);
        let transparent = production.injected().is_some() || matches!(production.meaning, Meaning::Brackets);
        if !transparent {
            let own =
                if production.sort == FORMULA && production.meaning != Meaning::Relation { 0 } else { id };
            reading.shape = FxBuildHasher.hash_one((2, own, to - from, reading.shape));
        }
        reading.cost += if lone_list { 3 } else { u32::from(transparent) };
        reading.cost = reading.cost.saturating_add(RULED_OUT * u32::from(production.is_last_resort));
        reading.trees = vec![Tree::Node(id, reading.trees)];
        Some(reading)
    }

    /// The children that `elements` have in a range. They end the production `parent`, if any.
    fn run(
        &mut self,
        parent: Option<ProductionId>,
        elements: &'a [Element],
        range: Range,
    ) -> Option<Rc<Reading>> {
        self.work += 1;
        let (from, to) = range;
        let (first, rest) = match elements.split_first() {
            _ if self.work > MAX_WORK => return None,
            None => return (from == to).then(Rc::default),
            Some((Element::Terminal(text), rest)) => {
                return self.run(parent, rest, (self.after(text, range)?, to));
            }
            Some(split) => split,
        };
        if let Some(known) = self.runs.get(&(elements.as_ptr(), range)) {
            return known.clone();
        }
        let mut best = None;
        for cut in (if rest.is_empty() { to } else { from }..=to).rev() {
            let Some(tail) = self.run(parent, rest, (cut, to)) else { continue };
            match first {
                Element::Slot(slot) => {
                    for child in self.term(slot.sort, (from, cut)).iter() {
                        let mut reading = child.then(&tail);
                        let misfit =
                            parent.map_or(0, |parent| self.misfit(parent, rest.len(), &child.trees[0]));
                        reading.cost = reading.cost.saturating_add(misfit);
                        reading.offer(&mut best);
                    }
                }
                Element::List(list) => {
                    if let Some(head) = self.whole_list(parent, list, (from, cut)) {
                        head.then(&tail).offer(&mut best);
                    }
                }
                Element::Terminal(_) => {}
            }
        }
        let best = best.map(Rc::new);
        if range != self.open {
            self.runs.insert((elements.as_ptr(), range), best.clone());
        }
        best
    }

    /// The cost of `child` under `parent`, with `remaining` elements after it.
    fn misfit(&self, parent: ProductionId, remaining: usize, child: &Tree) -> u32 {
        let Tree::Node(id, children) = child else { return 0 };
        let productions = &self.language.productions;
        let (leftmost, rightmost) = (remaining + 1 == productions[parent].elements.len(), remaining == 0);
        let forbids = |&(a, priority, b): &(ProductionId, Priority, ProductionId)| {
            let (under, over) = ((a, b) == (*id, parent), (a, b) == (parent, *id));
            match priority {
                Priority::Looser => under,
                Priority::Left => over && rightmost,
                Priority::Right => under && leftmost,
                Priority::Non => (under || over) && (leftmost || rightmost),
            }
        };
        if self.language.priorities.iter().any(forbids) {
            RULED_OUT
        } else if productions[*id].injected().is_some() {
            self.misfit(parent, remaining, &children[0])
        } else {
            UNCONVENTIONAL * u32::from(self.precedences.needs_brackets(parent, *id, leftmost, rightmost))
        }
    }

    fn whole_list(&mut self, parent: Option<ProductionId>, list: &'a List, range: Range) -> Option<Reading> {
        let mut reading = match range.0 == range.1 {
            true => Reading::leaf(Tree::List(Vec::new())),
            false => Reading::clone(&*self.list(list, range)?),
        };
        let Tree::List(items) = &reading.trees[0] else { return None };
        let written_out = items.iter().all(|item| item.bound.is_none());
        let looser = |child: &Tree| {
            let pair = child.as_node().zip(parent).map(|((id, _), parent)| (id, Priority::Looser, parent));
            pair.is_some_and(|pair| self.language.priorities.contains(&pair))
        };
        // Formulas stand in a list only as a list form, or any could be cut in two.
        let formulas = list.elements.iter().filter_map(Element::slot).any(|var| var.sort == FORMULA);
        if written_out
            && (items.len() < list.least || (formulas && list.separator.is_none() && items.len() < 2))
        {
            return None;
        }
        if reading.trees[0].children().into_iter().any(looser) {
            reading.cost = reading.cost.saturating_add(RULED_OUT);
        }
        Some(reading)
    }

    /// One or more items.
    fn list(&mut self, list: &'a List, range: Range) -> Option<Rc<Reading>> {
        if let Some(known) = self.lists.get(&(list as *const List, range)) {
            return known.clone();
        }
        let ((from, to), mut best) = (range, None);
        for cut in from + 1..=to {
            let tail = if cut == to {
                Rc::new(Reading::leaf(Tree::List(Vec::new())))
            } else {
                let next = list.separator.as_ref().map_or(Some(cut), |text| self.after(text, (cut, to)));
                let Some(tail) = next.and_then(|next| deep(|| self.list(list, (next, to)))) else { continue };
                tail
            };
            for head in self.items(list, (from, cut)) {
                let mut reading = head.then(&tail);
                if let [Tree::List(first), Tree::List(rest)] = &reading.trees[..] {
                    reading.trees = vec![Tree::List([&first[..], rest].concat())];
                }
                reading.offer(&mut best);
            }
        }
        let best = best.map(Rc::new);
        if range != self.open {
            self.lists.insert((list, range), best.clone());
        }
        best
    }

    /// The readings of a range as one element, a dot form or a comprehension.
    fn items(&mut self, list: &'a List, range: Range) -> Vec<Reading> {
        let item = |reading: &Reading, parts, bound| Reading {
            trees: vec![Tree::List(vec![Item { parts, bound }])],
            ..reading.clone()
        };
        let (from, to) = range;
        let single = self.run(None, &list.elements, range);
        let mut items: Vec<Reading> = single.iter().map(|one| item(one, one.trees.clone(), None)).collect();
        if let Some(start) = self.after("</", range).filter(|_| self.slice(range).ends_with("/>")) {
            let marks: Vec<usize> =
                (start..to - 2).filter(|&at| self.after("//", (at, to - 2)).is_some()).collect();
            let bound = marks.last().and_then(|last| comprehension_bound(self.slice((last + 2, to - 2))));
            let body =
                marks.iter().rev().take(2).find_map(|&end| self.run(None, &list.elements, (start, end)));
            let unnested = !self.slice((start, to - 2)).contains("/>") || self.is_one_comprehension(range);
            if let (Some((index, bound, _)), Some(body), true) = (bound, body, unnested) {
                let mut parts = body.trees.clone();
                parts.iter_mut().for_each(|part| part.abstract_index(&index));
                items.push(item(&body, parts, Some(bound)));
            }
        }
        for cut in (from + 1..to).filter(|_| self.slice(range).contains("..")).collect::<Vec<_>>() {
            let Some(resume) = self.after_dots(list, (cut, to)) else { continue };
            let Some(first) = self.run(None, &list.elements, (from, cut)) else { continue };
            let Some(last) = self.run(None, &list.elements, (resume, to)) else { continue };
            let mut bound = None;
            if let Some(parts) =
                through_each(&first.trees, &last.trees, &mut bound).filter(|_| bound.is_some())
            {
                items.push(item(&first, parts, bound));
            }
        }
        items
    }

    /// Whether the `</` that opens the range is closed only at its end.
    fn is_one_comprehension(&self, (from, to): Range) -> bool {
        let mut depth = 0;
        (from..to - 2).all(|at| {
            depth += i32::from(self.after("</", (at, to)).is_some())
                - i32::from(self.after("/>", (at, to)).is_some());
            depth > 0
        })
    }

    /// The atom after the dots that start a range, with the separators round them.
    fn after_dots(&self, list: &List, (from, to): Range) -> Option<usize> {
        let separator =
            |at: usize| list.separator.as_ref().map_or(Some(at), |text| self.after(text, (at, to)));
        let start = separator(from)?;
        let end =
            (start + 2..=to.min(start + 4)).rev().find(|&end| dots(self.slice((start, end))).is_some())?;
        separator(end)
    }
}
