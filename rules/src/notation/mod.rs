//! Prints terms in another language's syntax, as a `notation` block describes it.

mod answers;
mod read;
mod template;

pub use answers::{AnswerReader, Reading};

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::grammar::{ConId, Grammar, INTEGER, Role, SortId};
use crate::print::{Brackets, Printer};
use crate::{Calculus, Term, deep};
use num_bigint::Sign;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use template::{Piece, Template};

/// The position of `$type` among a wrapper's values.
const TYPE: usize = 2;
/// A template that uses a part twice doubles the text at each level.
const MAX_BYTES: usize = crate::source::MAX_INPUT_BYTES;

#[derive(Debug, Clone, Default)]
struct Block {
    prelude: Option<Template>,
    wrapper: Option<Template>,
    postlude: Option<Template>,
    productions: FxHashMap<ConId, Template>,
    /// By sort of names or numbers, and whether the number is negative.
    leaves: FxHashMap<(SortId, bool), Template>,
    reading: Reading,
}

/// The types of the parts of one term, which are known by where they are in memory.
#[derive(Debug, Clone, Default)]
pub struct SubtermTypes {
    sort: SortId,
    by_address: FxHashMap<usize, Term>,
}

impl SubtermTypes {
    pub fn new(sort: SortId) -> Self {
        SubtermTypes { sort, ..Default::default() }
    }

    pub fn get(&self, part: &Term) -> Option<&Term> {
        self.by_address.get(&std::ptr::from_ref(part).addr())
    }

    pub fn has(&self, part: &Term) -> bool {
        self.get(part).is_some()
    }

    /// The first type that a part is given stays.
    pub fn insert(&mut self, part: &Term, of_type: &Term) {
        self.by_address.entry(std::ptr::from_ref(part).addr()).or_insert_with(|| of_type.clone());
    }
}

#[derive(Debug, Clone)]
pub struct Notation<'c> {
    grammar: &'c Grammar,
    blocks: Arc<[Block]>,
    own: usize,
    types: SubtermTypes,
}

/// A term and its sort.
pub type Sorted<'t> = (&'t Term, SortId);

impl<'c> Notation<'c> {
    /// Reads the block of this name.
    pub fn named(calculus: &'c Calculus, name: &str) -> Result<Self, Diagnostics> {
        let names = calculus.sheet.notations.iter().map(|notation| notation.name.code());
        let Some(own) = names.clone().position(|known| known == name) else {
            let error = Diagnostic::general(format!("`{}` has no notation `{name}`", calculus.name));
            return Err(error.suggest(name, names).into());
        };
        Ok(Notation {
            grammar: &calculus.grammar,
            blocks: read::blocks(calculus)?.into(),
            own,
            types: SubtermTypes::default(),
        })
    }

    fn block(&self) -> &Block {
        &self.blocks[self.own]
    }

    pub fn reading(&self) -> &Reading {
        &self.block().reading
    }

    /// Whether a template needs the type of a part.
    pub fn needs_subterm_types(&self) -> bool {
        self.block().productions.values().any(Template::has_types)
    }

    /// For printing the term that these types are of.
    pub fn with_types(&self, types: SubtermTypes) -> Self {
        Notation { types, ..self.clone() }
    }

    /// Whether it can print only terms that have a type.
    pub fn needs_type(&self) -> bool {
        self.needs_subterm_types()
            || self.blocks[self.own].wrapper.as_ref().is_some_and(|wrapper| wrapper.uses(|slot| slot == TYPE))
    }

    /// The lines before the first term.
    pub fn prelude(&self) -> String {
        self.lines(self.blocks[self.own].prelude.as_ref())
    }

    /// The lines after the last term.
    pub fn postlude(&self) -> String {
        self.lines(self.blocks[self.own].postlude.as_ref())
    }

    fn lines(&self, template: Option<&Template>) -> String {
        let mut out = String::new();
        if let Some(template) = template {
            self.fill(&mut out, self.own, template, &[]);
            out.push('\n');
        }
        out
    }

    /// A term with no wrapper.
    pub fn term(&self, term: Sorted) -> String {
        let mut out = String::new();
        self.write(&mut out, self.own, term);
        out
    }

    /// A term in its wrapper. `index` is its place in the file, from 0.
    pub fn wrapped(&self, term: Sorted, index: u64, of_type: Option<Sorted>) -> String {
        let Some(wrapper) = &self.blocks[self.own].wrapper else { return self.term(term) };
        let (mut out, index, nothing) = (String::new(), Term::text(&index.to_string()), Term::text(""));
        self.fill(
            &mut out,
            self.own,
            wrapper,
            &[term, (&index, INTEGER), of_type.unwrap_or((&nothing, INTEGER))],
        );
        out
    }

    fn fill(&self, out: &mut String, block: usize, template: &Template, values: &[Sorted]) {
        for piece in &template.0 {
            match piece {
                Piece::Text(text) => out.push_str(text),
                Piece::Slot(slot, other) => self.write(out, other.unwrap_or(block), values[*slot]),
                Piece::TypeOf(slot, other) => match self.types.get(values[*slot].0) {
                    Some(own) => self.write(out, other.unwrap_or(block), (own, self.types.sort)),
                    None => out.push('_'),
                },
                Piece::Each { sequence, body, separator } => {
                    let (list, sort) = values[*sequence];
                    let sort = self.grammar.sorts[sort].as_list().map_or(sort, |list| list.element.sort);
                    for (at, element) in list.elements().enumerate() {
                        out.push_str(if at == 0 { "" } else { separator });
                        let is_item = |&con: &ConId| self.grammar.constructors[con].role == Role::Element;
                        let parts = match element.constructor().filter(is_item) {
                            Some(item) => self.children(item, element),
                            None => vec![(element, sort)],
                        };
                        let index = Term::text(&at.to_string());
                        self.fill(out, block, body, &[values, &parts, &[(&index, INTEGER)]].concat());
                    }
                }
            }
        }
    }

    fn children<'t>(&self, con: ConId, term: &'t Term) -> Vec<Sorted<'t>> {
        term.children()
            .iter()
            .zip(self.grammar.constructors[con].slots.iter().map(|slot| slot.sort))
            .collect()
    }

    fn write(&self, out: &mut String, block: usize, (term, sort): Sorted) {
        let Block { productions, leaves, .. } = &self.blocks[block];
        let leaf = |out: &mut String, text: &str, negative: bool| match leaves.get(&(sort, negative)) {
            Some(template) => self.fill(out, block, template, &[(&Term::text(text), sort)]),
            None => out.push_str(text),
        };
        match term {
            _ if out.len() > MAX_BYTES => {}
            Term::Text(text) => out.push_str(text),
            Term::Name(_, name) => leaf(out, name, false),
            Term::Int(number) if number.sign() != Sign::Minus => leaf(out, &number.to_string(), false),
            Term::Int(number) if leaves.contains_key(&(sort, true)) => {
                leaf(out, &number.magnitude().to_string(), true);
            }
            Term::Int(number) => {
                out.push('(');
                leaf(out, &number.to_string(), false);
                out.push(')');
            }
            Term::Node(con, _) => deep(|| match productions.get(con) {
                Some(template) => self.fill(out, block, template, &self.children(*con, term)),
                None => {
                    let printer = Printer::new(self.grammar).with_brackets(Brackets::Full);
                    out.push_str(&printer.term(&self.with_printed_parts(block, (term, sort))));
                }
            }),
        }
    }

    /// A production with no template keeps its own syntax, round parts that are in the notation.
    fn with_printed_parts(&self, block: usize, (term, sort): Sorted) -> Term {
        let part = |(child, sort): Sorted| {
            if self.grammar.sorts[sort].as_list().is_some() {
                return self.with_printed_parts(block, (child, sort));
            }
            let mut text = String::new();
            self.write(&mut text, block, (child, sort));
            Term::text(&text)
        };
        match (self.grammar.sorts[sort].as_list(), term.constructor()) {
            (Some(list), _) => {
                Term::list(term.elements().map(|each| part((each, list.element.sort))).collect())
            }
            (None, Some(con)) => Term::node(con, self.children(con, term).into_iter().map(part)),
            (None, None) => term.clone(),
        }
    }
}
