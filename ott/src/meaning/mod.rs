//! What each production means. Ott leaves much of that to homs, so it is recognised by custom.

mod binding;
mod bindspecs;
mod contexts;
mod environments;
mod formulas;
mod opaque;
mod propositions;
mod terms;

pub(super) use formulas::signature;

use super::Companion;
use super::aside::{is_within, set_aside};
use super::elements::{Element, patterns};
use super::language::{FORMULA, Language, Production, ProductionId, SortId};
use super::read::Definition;

use super::tree::{Bound, Item, Tree};
use counterlemma_rules::diagnostic::{Diagnostic, Diagnostics};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Meaning {
    Constructor,
    /// A `defn` or a `fun`.
    Relation,
    /// A judgment or function that only a `.rules` file can define.
    Open,
    Brackets,
    /// Another production with the same slots, as in a subrule.
    Restates(ProductionId),
    /// This term, over the production's own metavariables.
    Expands(Tree),
    /// A form that the rule language has.
    Builtin(Builtin),
    /// A list of formulas, all of which hold, or `forall i in 1 -- n . formula`.
    All,
    /// `j INDEXES t1 .. tn`
    Indexes,
    /// Environments end to end, with the production that joins two.
    Joins(ProductionId),
    /// A production of an evaluation context.
    Frame,
    /// It cannot be translated, and nor can a rule that has it.
    Aside,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Builtin {
    /// `$0` is the first child.
    pub template: String,
    /// How to write an element of a child that is a list.
    pub item: String,
    pub flow: Flow,
}

/// How values pass through a built-in form.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Flow {
    /// It can run once the children in any one of these masks are known, and binds the rest.
    From(Vec<u32>),
    /// It needs every child.
    Computes,
    /// It can be matched like a constructor.
    Matches,
    /// It chooses this child, a name, if nothing else does.
    Chooses(usize),
    And,
    Or,
    Not,
}

impl Meaning {
    pub fn builtin(template: &str, flow: Flow) -> Meaning {
        Meaning::Builtin(Builtin { template: template.to_owned(), item: "$0".to_owned(), flow })
    }

    /// Whether the translation declares it as a judgment or function.
    pub fn is_declared(&self) -> bool {
        matches!(self, Meaning::Relation | Meaning::Open)
    }
}

/// A meaning, and how to say it if it is an assumption.
type Recognised = (Meaning, Option<String>);

fn assumed(meaning: Meaning, words: &str) -> Option<Recognised> {
    Some((meaning, Some(words.to_owned())))
}

impl Language {
    /// Gives every production its meaning, and every metavariable its kind.
    pub fn interpret(
        &mut self,
        definition: &Definition,
        companion: &Companion,
        notes: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostics> {
        let mut errors = Diagnostics::default();
        for id in 0..self.productions.len() {
            self.productions[id].meaning = self.plain_meaning(id);
        }
        self.spell_out_substitutions();
        let written = self.productions.len();
        let defined: Vec<bool> = self
            .productions
            .iter()
            .map(|each| companion.forms.contains_key(&each.text.full_name()))
            .collect();
        self.find_contexts(notes);
        self.find_variables(definition, notes, &mut errors);
        for error in std::mem::take(&mut errors.0) {
            let has_it = |own: &Production| {
                own.text
                    .bindspecs
                    .iter()
                    .any(|spec| error.span.as_ref().is_some_and(|own| is_within(own, spec)))
            };
            match self.productions.iter().position(has_it) {
                Some(id) => self.set_aside(id, error, notes),
                None => errors.push(error),
            }
        }
        self.find_environments(&defined);
        self.find_numbers(notes);
        self.unwrap_numbers();
        for id in (0..written).filter(|&id| !defined[id]) {
            if self.productions[id].meaning == Meaning::Open {
                let found = match self.productions[id].sort {
                    FORMULA => self
                        .recognise_formula(id)
                        .or_else(|| self.recognise_proposition(id, &definition.embedded)),
                    _ => self.recognise_term(id),
                };
                if let Some(found) = found {
                    (self.productions[id].meaning, self.productions[id].assumption) = found;
                }
            }
        }
        self.spell_out_name_sets(&defined);
        self.fill_empty_sorts(&defined, notes);
        for id in 0..written {
            let formulas = || {
                let is_term = self.productions[id].meaning == Meaning::Constructor && self.holds_formula(id);
                is_term.then(|| {
                    Diagnostic::at(
                        &self.productions[id].text.span,
                        "a formula inside this form is not supported",
                    )
                })
            };
            if let Some(why) = formulas().or_else(|| self.restate(id).err()) {
                self.set_aside(id, why, notes);
            }
        }
        errors.finish()
    }

    /// Whether it has a formula as a part, and is no connective.
    pub fn holds_formula(&self, id: ProductionId) -> bool {
        let production = &self.productions[id];
        (production.meaning.is_declared() || production.meaning == Meaning::Constructor)
            && production.vars().any(|var| var.sort == FORMULA)
    }

    pub fn set_aside(&mut self, id: ProductionId, why: Diagnostic, notes: &mut Vec<Diagnostic>) {
        notes.push(set_aside(why, &format!("production `{}`", self.productions[id].text.full_name())));
        for (own, production) in self.productions.iter_mut().enumerate() {
            if own == id || production.meaning == Meaning::Restates(id) {
                production.meaning = Meaning::Aside;
            }
        }
    }

    fn plain_meaning(&self, id: ProductionId) -> Meaning {
        let production = &self.productions[id];
        let own = |sort: SortId| self.top(sort) == self.top(production.sort);
        match &production.elements[..] {
            _ if production.meaning == Meaning::Relation => Meaning::Relation,
            [Element::Terminal(open), Element::Slot(inner), Element::Terminal(close)]
                if own(inner.sort) && open == "(" && close == ")" =>
            {
                Meaning::Brackets
            }
            [Element::Slot(inner)] if own(inner.sort) => Meaning::Expands(Tree::Var(inner.clone())),
            _ if production.sort == FORMULA || production.text.meta => Meaning::Open,
            _ => Meaning::Constructor,
        }
    }

    /// A sort that a prover represents by a type of its own may have meta productions only.
    fn fill_empty_sorts(&mut self, defined: &[bool], notes: &mut Vec<Diagnostic>) {
        for sort in 1..self.sorts.len() {
            if self.constructors(sort).next().is_some() || self.sorts[sort].context.is_some() {
                continue;
            }
            for id in self.sorts[sort].productions.clone() {
                let production = &mut self.productions[id];
                if production.meaning == Meaning::Open && defined.get(id) == Some(&false) {
                    production.meaning = Meaning::Constructor;
                    production.assumption =
                        Some("plain syntax, as its sort has only meta productions".into());
                }
            }
        }
        self.name_opaque_sorts(notes);
    }

    /// A production of a subrule is one of the sort above.
    fn restate(&mut self, id: ProductionId) -> Result<(), Diagnostic> {
        let production = &self.productions[id];
        let top = self.top(production.sort);
        if production.meaning != Meaning::Constructor || top == production.sort {
            return Ok(());
        }
        let same =
            |&other: &ProductionId| self.same_shape(&self.productions[other].elements, &production.elements);
        let Some(upper) = self.constructors(top).find(same) else {
            let message = format!("`{}` has no such production for its subrule", self.sorts[top].roots[0]);
            return Err(Diagnostic::at(&production.text.span, message));
        };
        self.productions[id].meaning = Meaning::Restates(upper);
        Ok(())
    }

    /// A production for the translation's own use, which stands where `like` does.
    pub fn synthesise(
        &mut self,
        like: ProductionId,
        sort: SortId,
        elements: Vec<Element>,
        meaning: Meaning,
    ) -> ProductionId {
        self.add_production(sort, self.productions[like].text.clone(), elements, meaning)
    }

    /// A formula of the rule language.
    pub fn formula(&mut self, like: ProductionId, template: &str, flow: Flow, children: Vec<Tree>) -> Tree {
        Tree::Node(self.synthesise(like, FORMULA, Vec::new(), Meaning::builtin(template, flow)), children)
    }

    /// Replaces what stands for something else.
    pub fn resolve(&self, tree: &mut Tree) {
        tree.rewrite(&mut |tree| {
            let Tree::Node(id, children) = tree else { return };
            let production = &self.productions[*id];
            match &production.meaning {
                Meaning::Brackets => *tree = Tree::Bracket(Box::new(children.remove(0))),
                Meaning::Restates(other) => *id = *other,
                Meaning::Expands(template) => {
                    *tree = instantiate(template, &patterns(&production.elements), children);
                }
                Meaning::All if children.len() > 1 => *children = vec![quantified(children)],
                Meaning::Joins(join) => {
                    let parts = match &children[..] {
                        [Tree::List(items)] if items.iter().any(|item| item.bound.is_some()) => return,
                        [list @ Tree::List(_)] => list.children(),
                        parts => parts.iter().collect(),
                    };
                    let joined = parts.into_iter().cloned().reduce(|a, b| self.joined(*join, a, &b));
                    *tree = joined.or_else(|| self.empty(production.sort)).unwrap_or_else(|| tree.clone());
                }
                _ => {}
            }
        });
    }
}

/// The list form that an index, an upper bound and a formula amount to.
fn quantified(children: &[Tree]) -> Tree {
    let [index, upper] =
        [0, 1].map(|at| children[at].as_var().map(|var| var.root.clone()).unwrap_or_default());
    let mut formula = children[children.len() - 1].clone();
    formula.abstract_index(&index);
    Tree::List(vec![Item { parts: vec![formula], bound: Some(Bound { lower: "1".to_owned(), upper }) }])
}

fn instantiate(template: &Tree, slots: &[Tree], children: &[Tree]) -> Tree {
    if let Some(at) = slots.iter().position(|slot| slot == template) {
        return children[at].clone();
    }
    let mut tree = template.clone();
    tree.children_mut().into_iter().for_each(|child| *child = instantiate(child, slots, children));
    tree
}
