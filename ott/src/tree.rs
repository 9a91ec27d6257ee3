//! Ott's symbolic terms.

use super::language::{ProductionId, SortId};

/// One item of a metavariable's suffix.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Mark {
    Digit(char),
    Prime,
    Underscore,
    /// An index variable, perhaps with `-1`.
    Index(String),
    /// Where the index of the enclosing list form stands.
    Each,
    /// Keeps apart the metavariables that the translation brings in.
    Local(usize),
    /// The word that the Ott file has, where that is no root of a rule file.
    Spelled(String),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Var {
    pub sort: SortId,
    pub root: String,
    pub suffix: Vec<Mark>,
}

/// The extent of a list form. Forms with equal bounds have equal lengths.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Bound {
    pub lower: String,
    pub upper: String,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Tree {
    Var(Var),
    Number(String),
    Node(ProductionId, Vec<Tree>),
    List(Vec<Item>),
    /// Brackets that the author wrote.
    Bracket(Box<Tree>),
    /// The hole of a context, of this sort.
    Hole(SortId),
}

/// One element of a list, or with a bound, a run of them.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Item {
    pub parts: Vec<Tree>,
    pub bound: Option<Bound>,
}

impl Var {
    pub fn is_local(&self) -> bool {
        self.suffix.iter().any(|mark| matches!(mark, Mark::Local(_)))
    }

    pub fn is_family(&self) -> bool {
        self.suffix.contains(&Mark::Each)
    }

    /// The family that this is one element of, as `lj` is, and the index that selects it.
    pub fn element_of<'a>(&self, families: &[&'a Var]) -> Option<(&'a Var, &str)> {
        self.suffix.iter().find_map(|mark| {
            let Mark::Index(index) = mark else { return None };
            let mut family = self.clone();
            family.abstract_index(index);
            Some((*families.iter().find(|known| ***known == family)?, index.as_str()))
        })
    }

    /// Turns `ti` into the family that the index `i` runs through.
    pub fn abstract_index(&mut self, index: &str) {
        let is_index = |mark: &&mut Mark| matches!(mark, Mark::Index(name) if name == index);
        self.suffix.iter_mut().filter(is_index).for_each(|mark| *mark = Mark::Each);
    }

    /// The family that runs from this metavariable to `last`. `bound` must agree, or is set.
    pub fn through(&self, last: &Var, bound: &mut Option<Bound>) -> Option<Var> {
        if self.root != last.root || self.suffix.len() != last.suffix.len() {
            return None;
        }
        let join = |(a, b): (&Mark, &Mark)| {
            let found = match (a, b) {
                _ if a == b => return Some(a.clone()),
                (Mark::Digit(lower), Mark::Index(upper)) => (lower.to_string(), upper.clone()),
                (Mark::Digit(lower), Mark::Digit(upper)) => (lower.to_string(), upper.to_string()),
                (Mark::Index(lower), Mark::Index(upper)) => (lower.clone(), upper.clone()),
                _ => return None,
            };
            let found = Bound { lower: found.0, upper: found.1 };
            (*bound.get_or_insert(found.clone()) == found).then_some(Mark::Each)
        };
        let suffix = self.suffix.iter().zip(&last.suffix).map(join).collect::<Option<_>>()?;
        Some(Var { suffix, ..self.clone() })
    }
}

impl std::fmt::Display for Var {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.root)?;
        self.suffix.iter().try_for_each(|mark| match mark {
            Mark::Digit(digit) => write!(f, "{digit}"),
            Mark::Prime => f.write_str("'"),
            Mark::Underscore => f.write_str("_"),
            Mark::Index(index) => f.write_str(index),
            Mark::Each => f.write_str("i"),
            Mark::Local(_) | Mark::Spelled(_) => Ok(()),
        })
    }
}

impl Tree {
    pub fn children(&self) -> Vec<&Tree> {
        match self {
            Tree::Node(_, children) => children.iter().collect(),
            Tree::List(items) => items.iter().flat_map(|item| &item.parts).collect(),
            Tree::Bracket(inner) => vec![inner],
            _ => Vec::new(),
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Tree> {
        match self {
            Tree::Node(_, children) => children.iter_mut().collect(),
            Tree::List(items) => items.iter_mut().flat_map(|item| &mut item.parts).collect(),
            Tree::Bracket(inner) => vec![inner],
            _ => Vec::new(),
        }
    }

    /// This tree and all inside it, in the order written.
    pub fn walk(&self) -> impl Iterator<Item = &Tree> {
        let mut stack = vec![self];
        std::iter::from_fn(move || {
            let tree = stack.pop()?;
            stack.extend(tree.children().into_iter().rev());
            Some(tree)
        })
    }

    /// Changes each part, innermost first.
    pub fn rewrite(&mut self, change: &mut impl FnMut(&mut Tree)) {
        self.children_mut().into_iter().for_each(|child| child.rewrite(change));
        change(self);
    }

    /// Turns each `ti` inside into the family that the index `i` runs through.
    pub fn abstract_index(&mut self, index: &str) {
        self.rewrite(&mut |tree| {
            if let Tree::Var(var) = tree {
                var.abstract_index(index);
            }
        });
    }

    pub fn as_var(&self) -> Option<&Var> {
        match self.bare() {
            Tree::Var(var) => Some(var),
            _ => None,
        }
    }

    pub fn vars(&self) -> impl Iterator<Item = &Var> {
        self.walk().filter_map(|tree| if let Tree::Var(var) = tree { Some(var) } else { None })
    }

    pub fn productions(&self) -> impl Iterator<Item = ProductionId> {
        self.walk().filter_map(|tree| if let Tree::Node(id, _) = tree { Some(*id) } else { None })
    }

    /// Without the brackets round it.
    pub fn bare(&self) -> &Tree {
        match self {
            Tree::Bracket(inner) => inner.bare(),
            _ => self,
        }
    }

    /// The production at the root, and its children.
    pub fn as_node(&self) -> Option<(ProductionId, &[Tree])> {
        match self.bare() {
            Tree::Node(id, children) => Some((*id, children)),
            _ => None,
        }
    }

    /// The element of the dot form that starts with this tree and ends with `last`.
    pub fn through(&self, last: &Tree, bound: &mut Option<Bound>) -> Option<Tree> {
        match (self, last) {
            (Tree::Var(a), Tree::Var(b)) => a.through(b, bound).map(Tree::Var),
            (Tree::Node(a, firsts), Tree::Node(b, lasts)) if a == b => {
                Some(Tree::Node(*a, through_each(firsts, lasts, bound)?))
            }
            (Tree::List(firsts), Tree::List(lasts)) if firsts.len() == lasts.len() => {
                let item = |(a, b): (&Item, &Item)| {
                    let parts = through_each(&a.parts, &b.parts, bound).filter(|_| a.bound == b.bound)?;
                    Some(Item { parts, bound: a.bound.clone() })
                };
                firsts.iter().zip(lasts).map(item).collect::<Option<_>>().map(Tree::List)
            }
            _ => (self == last).then(|| self.clone()),
        }
    }
}

pub(crate) fn through_each(firsts: &[Tree], lasts: &[Tree], bound: &mut Option<Bound>) -> Option<Vec<Tree>> {
    firsts.iter().zip(lasts).map(|(first, last)| first.through(last, bound)).collect()
}
