//! The object language: sorts, constructors, binders and subsorts.

mod attributes;
mod build;
mod builtin;
mod classes;
mod contexts;
mod exports;
mod inside_out;
mod production;

pub(crate) use attributes::{associativity, precedence};
pub(crate) use build::build;
pub(crate) use classes::refine;
pub(crate) use production::read_form;

use crate::collection::Collection;
use crate::expr::Meta;
use crate::source::Span;
use crate::term::{Term, deep};
use crate::token::is_suffix;
use rustc_hash::FxHashMap;
use std::borrow::Cow;

pub type SortId = usize;
pub type ConId = usize;
pub type ClassId = usize;
pub type ContextId = usize;

/// The end of any sequence.
pub const NIL: ConId = 0;
/// An element and the rest of any sequence.
pub const CONS: ConId = 1;
/// The hole of any evaluation context.
pub const HOLE: ConId = 2;
/// The sort of indices and of numbers that belong to no declared sort.
pub const INTEGER: SortId = 0;

#[derive(Debug, Clone, Default)]
pub struct Grammar {
    pub sorts: Vec<Sort>,
    pub constructors: Vec<Constructor>,
    pub classes: Vec<Class>,
    pub contexts: Vec<Context>,
    pub roots: FxHashMap<String, (SortId, Refinement)>,
    /// The shapes that subsort productions mark as `function`.
    pub function_shapes: Vec<Shape>,
}

/// The part of its sort that a metavariable ranges over.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Refinement {
    All,
    Class(ClassId),
    Context(ContextId),
}

#[derive(Debug, Clone)]
pub struct Sort {
    pub name: String,
    pub kind: SortKind,
    pub constructors: Vec<ConId>,
    /// The size of its smallest term.
    pub least_size: u32,
    /// For names: how the first few are spelled. The rest are numbered.
    pub spellings: Vec<String>,
    /// The sort of plain sequences of this one.
    pub list: SortId,
}

#[derive(Debug, Clone)]
pub enum SortKind {
    Syntax,
    /// Names that can be bound and substituted for.
    Variable,
    /// Names that are only compared.
    Label,
    Integer,
    Natural,
    List(List),
}

#[derive(Debug, Clone)]
pub struct List {
    pub element: Slot,
    pub separator: Option<Piece>,
    /// Whether a space follows the separator in print.
    pub spaced: bool,
    pub distinct: Option<Key>,
    pub nonempty: bool,
}

/// What must differ between the elements of a sequence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Element,
    Slot(usize),
}

#[derive(Debug, Clone)]
pub struct Slot {
    pub name: String,
    pub sort: SortId,
    pub class: Option<ClassId>,
}

/// One part of a written form, and whether a space precedes it in print.
#[derive(Debug, Clone)]
pub struct Piece {
    pub spaced: bool,
    pub part: Part,
}

#[derive(Debug, Clone)]
pub enum Part {
    Terminal { ascii: String, written: String },
    Slot(usize),
}

impl Piece {
    pub fn terminal(text: &str, spaced: bool) -> Piece {
        Piece { spaced, part: Part::Terminal { ascii: text.to_owned(), written: text.to_owned() } }
    }

    pub fn ascii(&self) -> Option<&str> {
        match &self.part {
            Part::Terminal { ascii, .. } => Some(ascii),
            Part::Slot(_) => None,
        }
    }

    pub fn slot(&self) -> Option<usize> {
        match self.part {
            Part::Slot(slot) => Some(slot),
            Part::Terminal { .. } => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Role {
    #[default]
    Plain,
    /// Makes a term of one sort a term of another, with no syntax of its own.
    Injection,
    /// One element of a sequence, such as `l = t`.
    Element,
    /// Adds to a context. Slot 0 is the rest, slot 1 the key, and the others its value.
    Entry,
    /// `NIL`, `CONS` and `HOLE`.
    Builtin,
}

/// How tightly one edge of a production holds a term of its own sort.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Power {
    /// The edge is a terminal, or of another sort.
    #[default]
    Closed,
    /// No precedence was given, so every reading is allowed.
    Unknown,
    At(u16),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Associativity {
    Left,
    Right,
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Precedence {
    pub level: u16,
    pub associativity: Associativity,
}

impl Precedence {
    /// The powers of the left and right edges. 0 and 1 are below every level.
    pub fn powers(self) -> (Power, Power) {
        let base = 2 * self.level + 2;
        let leans = |side: Associativity| Power::At(base + u16::from(self.associativity == side));
        (leans(Associativity::Right), leans(Associativity::Left))
    }
}

#[derive(Debug, Clone, Default)]
pub struct Constructor {
    pub name: String,
    /// Its production, unless it is built in.
    pub span: Option<Span>,
    pub sort: SortId,
    pub role: Role,
    pub slots: Vec<Slot>,
    pub pieces: Vec<Piece>,
    pub precedence: Option<Precedence>,
    /// The slot whose operator gives the precedence, as in `e op e`.
    pub operator: Option<usize>,
    /// A bit for each slot whose names this constructor binds.
    pub binders: u32,
    /// For each slot, a bit for each binder slot that it is in the scope of.
    pub scopes: Vec<u32>,
    /// A bit for each slot whose names a parent binds, as in a pattern.
    pub exports: u32,
    /// A bit for each slot through which some evaluation context reaches its hole.
    pub holes: u32,
    /// A bit for each binder slot that some evaluation context has its hole under.
    pub captures: u32,
    /// A closure has no free variables, and prints as `<fun>` in answers.
    pub closure: bool,
    pub function: bool,
    /// Whether it says `runtime`: reduction makes it, and no source program has it.
    pub is_administrative: bool,
    /// Whether it says `bind nothing`.
    pub is_raw: bool,
    /// For the constructor that holds the members of a built-in sort.
    pub collection: Option<Collection>,
    /// What the node adds to the size of a term: 0 or 1.
    pub weight: u32,
}

/// A subsort, or a nested part of one. Together they form a tree automaton.
#[derive(Debug, Clone)]
pub struct Class {
    pub name: String,
    pub sort: SortId,
    /// Unique among the classes of one sort, and among those of all sequences.
    pub bit: u32,
    pub shapes: Vec<Shape>,
}

/// A constructor, and the class that each child must be in.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Shape {
    pub constructor: ConId,
    pub children: Vec<Option<ClassId>>,
}

#[derive(Debug, Clone)]
pub struct Context {
    pub name: String,
    pub sort: SortId,
    pub hole: SortId,
}

/// The powers of the two edges of a written form that stands for `sort`.
pub fn edge_powers(
    pieces: &[Piece],
    slots: &[Slot],
    sort: SortId,
    precedence: Option<Precedence>,
) -> (Power, Power) {
    let open = |piece: Option<&Piece>| piece.and_then(Piece::slot).is_some_and(|at| slots[at].sort == sort);
    let (left_open, right_open) = (open(pieces.first()), open(pieces.last()));
    let (left, right) = match precedence {
        Some(precedence) => precedence.powers(),
        None if left_open => (Power::Unknown, Power::Unknown),
        None => (Power::Closed, Power::At(0)),
    };
    (if left_open { left } else { Power::Closed }, if right_open { right } else { Power::Closed })
}

impl Class {
    /// Whether it stands for a part of a production, rather than being declared.
    pub fn is_nested(&self) -> bool {
        self.name.starts_with('`')
    }
}

impl Constructor {
    pub fn powers(&self, precedence: Option<Precedence>) -> (Power, Power) {
        edge_powers(&self.pieces, &self.slots, self.sort, precedence)
    }

    /// The binder slots that no parent binds too, so that the node alone can rename them.
    pub fn own_binders(&self) -> u32 {
        self.binders & !self.exports
    }

    /// Whether a name in this slot is a use of it, rather than its declaration.
    pub fn uses_name(&self, slot: usize) -> bool {
        (self.binders | self.exports) & (1 << slot) == 0 && !(self.role == Role::Entry && slot == 1)
    }
}

impl Sort {
    pub fn is_name(&self) -> bool {
        matches!(self.kind, SortKind::Variable | SortKind::Label)
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.kind, SortKind::Variable)
    }

    pub fn is_number(&self) -> bool {
        matches!(self.kind, SortKind::Integer | SortKind::Natural)
    }

    pub fn is_syntax(&self) -> bool {
        matches!(self.kind, SortKind::Syntax)
    }

    pub fn as_list(&self) -> Option<&List> {
        match &self.kind {
            SortKind::List(list) => Some(list),
            _ => None,
        }
    }

    /// The name with this index.
    pub fn spell(&self, index: usize) -> Cow<'_, str> {
        match self.spellings.get(index) {
            Some(spelling) => spelling.into(),
            None => format!("{}{}", self.spellings[0], index + 1 - self.spellings.len()).into(),
        }
    }

    /// The inverse of `spell`.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.spellings.iter().position(|spelling| spelling == name).or_else(|| {
            let digits = name.strip_prefix(&self.spellings[0]).filter(|d| !d.starts_with('0'))?;
            Some(digits.parse::<u16>().ok()? as usize + self.spellings.len() - 1)
        })
    }
}

impl Grammar {
    /// Reads a word as a root and a suffix.
    pub fn meta(&self, word: &str) -> Option<Meta> {
        (1..=word.len().min(64)).rev().find_map(|cut| {
            let (root, suffix) = word.split_at_checked(cut)?;
            let &(sort, refinement) = self.roots.get(root).filter(|_| is_suffix(suffix))?;
            let (subscript, primes) = (suffix.replace(['\'', '_'], ""), suffix.matches('\'').count());
            Some(Meta { root: root.to_owned(), subscript, primes, sort, refinement })
        })
    }

    /// The sorts that can stand directly inside `sort`.
    pub fn child_sorts(&self, sort: SortId) -> impl Iterator<Item = SortId> + '_ {
        let sort = &self.sorts[sort];
        let slots = sort.constructors.iter().flat_map(|&con| &self.constructors[con].slots);
        slots.chain(sort.as_list().map(|list| &list.element)).map(|slot| slot.sort)
    }

    /// Whether a term of sort `inner` can be, or be anywhere inside, a term of sort `outer`.
    pub fn contains(&self, outer: SortId, inner: SortId) -> bool {
        let mut seen = smallvec::SmallVec::<[bool; 128]>::from_elem(false, self.sorts.len());
        let mut stack = smallvec::SmallVec::<[SortId; 32]>::from_elem(outer, 1);
        while let Some(sort) = stack.pop() {
            if sort == inner {
                return true;
            }
            stack.extend(self.child_sorts(sort).filter(|&child| !std::mem::replace(&mut seen[child], true)));
        }
        false
    }

    /// The constructors that make a variable a term.
    pub fn variable_constructors(&self) -> impl Iterator<Item = ConId> + '_ {
        (0..self.constructors.len()).filter(|&con| {
            let con = &self.constructors[con];
            let wraps_name = matches!(&con.slots[..], [only] if self.sorts[only.sort].is_variable());
            wraps_name && matches!(con.role, Role::Injection | Role::Plain) && con.uses_name(0)
        })
    }

    /// The constructors that add an entry to a context of this sort.
    pub fn entries(&self, sort: SortId) -> impl Iterator<Item = ConId> + '_ {
        let all = self.sorts[sort].constructors.iter().copied();
        all.filter(|&con| self.constructors[con].role == Role::Entry)
    }

    /// The empty context, if `sort` is one of contexts.
    pub fn empty_context(&self, sort: SortId) -> Option<ConId> {
        self.entries(sort).next()?;
        self.sorts[sort].constructors.iter().copied().find(|&c| self.constructors[c].slots.is_empty())
    }

    /// The sort of each child of a node that stands at `sort`.
    #[inline]
    pub fn sort_of_child(&self, sort: SortId, constructor: ConId, position: usize) -> SortId {
        match self.sorts[sort].as_list() {
            Some(list) if position == 0 => list.element.sort,
            Some(_) => sort,
            None => self.constructors[constructor].slots[position].sort,
        }
    }

    /// The size of the smallest term with this constructor at its root.
    pub fn least_size(&self, constructor: ConId) -> u32 {
        let con = &self.constructors[constructor];
        con.slots.iter().fold(con.weight, |sum, slot| sum.saturating_add(self.sorts[slot.sort].least_size))
    }

    /// The power with which an infix operator spelled `next` would hold a term of `sort`.
    pub fn infix_power(&self, sort: SortId, next: &Piece) -> Option<u16> {
        let spelled = |con: &Constructor, at: usize| {
            next.ascii().is_some() && con.pieces.get(at).and_then(Piece::ascii) == next.ascii()
        };
        self.sorts[sort].constructors.iter().find_map(|&con| {
            let con = &self.constructors[con];
            let precedence = match con.operator {
                Some(slot) => {
                    let operators = self.sorts[con.slots[slot].sort].constructors.iter();
                    operators.map(|&op| &self.constructors[op]).find(|op| spelled(op, 0))?.precedence
                }
                None => con.precedence.filter(|_| con.role == Role::Plain && spelled(con, 1)),
            };
            match con.powers(precedence).0 {
                Power::At(power) => Some(power),
                _ => None,
            }
        })
    }

    pub fn in_class(&self, term: &Term, class: ClassId) -> bool {
        self.classes[class].shapes.iter().any(|shape| self.has_shape(term, shape))
    }

    fn has_shape(&self, term: &Term, shape: &Shape) -> bool {
        let fits = |(child, class): (&Term, &Option<ClassId>)| {
            class.is_none_or(|class| deep(|| self.in_class(child, class)))
        };
        term.constructor() == Some(shape.constructor) && term.children().iter().zip(&shape.children).all(fits)
    }

    /// Whether `<fun>` may stand for this value.
    pub fn is_function(&self, term: &Term) -> bool {
        let Term::Node(constructor, children) = term else { return false };
        let con = &self.constructors[*constructor];
        let binds = con.binders != 0 && con.role == Role::Plain;
        (con.role == Role::Injection && self.is_function(&children[0]))
            || (con.closure || con.function || binds)
            || self.function_shapes.iter().any(|shape| self.has_shape(term, shape))
    }
}
