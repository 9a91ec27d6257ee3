//! Terms as plain trees: what crosses threads, files and crates.

use crate::grammar::{CONS, ConId, NIL, SortId};
use num_bigint::BigInt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Runs one level of a recursion over user data, on a new stack segment if this one is short.
#[inline]
pub fn deep<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 << 10, 8 << 20, work)
}

/// A term. `==` is exact: the engine is what knows alpha-equivalence.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Term {
    Node(ConId, Children),
    Int(BigInt),
    Name(SortId, Arc<str>),
    /// Text that stands for a term in print: a metavariable, or `<fun>`.
    Text(Arc<str>),
}

/// How any function value may be written in an answer.
pub const ANY_FUNCTION: &str = "<fun>";

impl Term {
    pub fn node(constructor: ConId, children: impl IntoIterator<Item = Term>) -> Term {
        let children = children.into_iter();
        // The empty default is shared, and so costs no allocation.
        let is_leaf = children.size_hint().1 == Some(0);
        Term::Node(constructor, Children(if is_leaf { Arc::default() } else { children.collect() }))
    }

    pub fn text(text: &str) -> Term {
        Term::Text(text.into())
    }

    /// A sequence, which is a chain of `CONS` nodes.
    pub fn list(elements: Vec<Term>) -> Term {
        let cons = |rest: Term, element: Term| Term::node(CONS, [element, rest]);
        elements.into_iter().rev().fold(Term::node(NIL, []), cons)
    }

    pub fn constructor(&self) -> Option<ConId> {
        match self {
            Term::Node(constructor, _) => Some(*constructor),
            _ => None,
        }
    }

    pub fn children(&self) -> &[Term] {
        match self {
            Term::Node(_, children) => children,
            _ => &[],
        }
    }

    /// The elements of a sequence.
    pub fn elements(&self) -> impl Iterator<Item = &Term> {
        let cells = std::iter::successors(Some(self), |cell| cell.children().get(1));
        cells.take_while(|cell| cell.constructor() == Some(CONS)).map(|cell| &cell.children()[0])
    }

    /// The subterm that `path` leads to, by child positions.
    pub fn at(&self, path: &[usize]) -> &Term {
        path.iter().fold(self, |term, &position| &term.children()[position])
    }

    /// This term with `new` in place of the subterm at `path`.
    pub fn replace(&self, path: &[usize], new: Term) -> Term {
        let (Some((&position, rest)), Term::Node(constructor, children)) = (path.split_first(), self) else {
            return new;
        };
        let mut children = children.to_vec();
        children[position] = deep(|| children[position].replace(rest, new));
        Term::node(*constructor, children)
    }

    /// Rebuilds the term from the top; where `change` gives a term, that stands in whole.
    pub fn rewrite(&self, change: &mut impl FnMut(&Term) -> Option<Term>) -> Term {
        match (change(self), self) {
            (Some(new), _) => new,
            (None, Term::Node(constructor, children)) => {
                deep(|| Term::node(*constructor, children.iter().map(|c| c.rewrite(change))))
            }
            (None, leaf) => leaf.clone(),
        }
    }

    /// This term and all inside it, parents first.
    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        let mut stack = smallvec::SmallVec::<[&Term; 16]>::from_elem(self, 1);
        std::iter::from_fn(move || {
            let term = stack.pop()?;
            term.children().iter().rev().for_each(|child| stack.push(child));
            Some(term)
        })
    }
}

/// A node's children. The wrapper keeps comparing and dropping a deep term off the stack's end.
#[derive(Clone)]
pub struct Children(Arc<[Term]>);

impl std::ops::Deref for Children {
    type Target = [Term];

    fn deref(&self) -> &[Term] {
        &self.0
    }
}

impl PartialEq for Children {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || deep(|| self.0 == other.0)
    }
}

impl Eq for Children {}

impl Hash for Children {
    fn hash<H: Hasher>(&self, state: &mut H) {
        deep(|| self.0.hash(state));
    }
}

impl std::fmt::Debug for Children {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        deep(|| self.0.fmt(f))
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        if self.0.iter().any(|child| !child.children().is_empty())
            && let Some(children) = Arc::get_mut(&mut self.0)
        {
            deep(|| children.fill_with(|| Term::Int(BigInt::ZERO)));
        }
    }
}
