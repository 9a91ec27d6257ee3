//! A term of a calculus, or a part of one.

use crate::deserialize::Reader;
use crate::{Calculus, Error};
use counterlemma_engine::{Fuel, Machine};
use counterlemma_properties::conform::ast;
use counterlemma_rules::Term as Tree;
use counterlemma_rules::grammar::{Grammar, SortId};
use counterlemma_rules::notation::Notation;
use counterlemma_rules::print::Brackets;

/// A term, which displays in the syntax of its calculus. It is cheap to clone. `==` ignores the
/// names of bound variables.
///
/// ```
/// let stlc = counterlemma::Calculus::load("stlc")?;
/// let term = stlc.parse(r"\x:Bool. x")?;
/// assert_eq!(term.parts()[0].as_name(), Some("x"));
/// assert_eq!(term, stlc.parse(r"\y:Bool. y")?);
/// # Ok::<(), counterlemma::Error>(())
/// ```
#[derive(Clone)]
pub struct Term {
    pub(crate) calculus: Calculus,
    pub(crate) sort: SortId,
    pub(crate) tree: Tree,
}

impl Term {
    fn rules(&self) -> &counterlemma_rules::Calculus {
        self.calculus.0.calculus()
    }

    fn grammar(&self) -> &Grammar {
        &self.rules().grammar
    }

    fn is_sequence(&self) -> bool {
        self.grammar().sorts[self.sort].as_list().is_some()
    }

    /// The `@Name` of its production. A name, a number and a sequence have none.
    pub fn constructor(&self) -> Option<&str> {
        let constructor = self.tree.constructor().filter(|_| !self.is_sequence())?;
        Some(&self.grammar().constructors[constructor].name)
    }

    /// What stands for the metavariables of its production, in order; or a sequence's elements.
    pub fn parts(&self) -> Vec<Term> {
        let parts = Reader { calculus: self.rules(), tree: &self.tree, sort: self.sort }.parts();
        parts
            .map(|part| Term { calculus: self.calculus.clone(), sort: part.sort, tree: part.tree.clone() })
            .collect()
    }

    /// The spelling of a variable or a label.
    pub fn as_name(&self) -> Option<&str> {
        match &self.tree {
            Tree::Name(_, name) => Some(name),
            _ => None,
        }
    }

    /// A number, if this is one and it fits in `N`, which may be a big-integer type.
    pub fn as_integer<N: std::str::FromStr>(&self) -> Option<N> {
        match &self.tree {
            Tree::Int(number) => number.to_string().parse().ok(),
            _ => None,
        }
    }

    /// The number of nodes, as a reader would count them.
    pub fn size(&self) -> usize {
        let mut machine = Machine::new(&self.calculus.0.code, Fuel::TEST);
        let term = machine.import(&self.tree);
        machine.store.size(term) as usize
    }

    /// The text with every compound part in brackets, as `conform` sends it.
    pub fn bracketed(&self) -> String {
        self.rules().printer().with_brackets(Brackets::Full).term(&self.tree)
    }

    /// The tree as `conform` sends it.
    pub fn to_json(&self) -> String {
        ast::to_json(self.grammar(), &self.tree)
    }

    /// The text in a `notation` of the rule file, without its wrapper.
    pub fn in_notation(&self, name: &str) -> Result<String, Error> {
        Ok(Notation::named(self.rules(), name).map_err(Error::input)?.term((&self.tree, self.sort)))
    }

    /// The term as your own syntax tree. A production becomes the variant of the same name, with
    /// the production's parts as its fields, in order.
    ///
    /// ```
    /// #[derive(Debug, PartialEq, serde::Deserialize)]
    /// enum Arith { True, False, If(Box<Arith>, Box<Arith>, Box<Arith>) }
    ///
    /// let term = counterlemma::Calculus::load("arith")?.parse("if true then false else true")?;
    /// assert!(matches!(term.deserialize()?, Arith::If(test, ..) if *test == Arith::True));
    /// # Ok::<(), counterlemma::Error>(())
    /// ```
    pub fn deserialize<T: serde::de::DeserializeOwned>(&self) -> Result<T, Error> {
        T::deserialize(Reader { calculus: self.rules(), tree: &self.tree, sort: self.sort })
            .map_err(|error| Error::Input(format!("cannot deserialise `{self}`: {error}")))
    }

    /// The results of an operation, as [`Calculus::run`] gives them.
    pub fn run(&self, operation: &str) -> Result<Vec<String>, Error> {
        self.calculus.run(operation, &self.to_string())
    }
}

impl std::fmt::Display for Term {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&Reader { calculus: self.rules(), tree: &self.tree, sort: self.sort }.text())
    }
}

// proptest and quickcheck print a failure with this.
impl std::fmt::Debug for Term {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{self}")
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Term) -> bool {
        if self.sort != other.sort || !self.calculus.is_same(&other.calculus) {
            return false;
        }
        let mut machine = Machine::new(&self.calculus.0.code, Fuel::TEST);
        let (own, other) = (machine.import(&self.tree), machine.import(&other.tree));
        machine.store.equal(own, other)
    }
}

impl Eq for Term {}
