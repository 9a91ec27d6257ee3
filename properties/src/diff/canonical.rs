//! Rules and productions as text that is the same wherever they say the same: whatever the
//! metavariables are called, and in whatever order the premises stand.

use super::bridge::spelling;
use counterlemma_rules::Calculus;
use counterlemma_rules::expr::{Expr, Form, Meta};
use counterlemma_rules::grammar::{ClassId, ConId, Grammar, Piece, Refinement, Role, Shape, SortId};
use std::mem::discriminant;

/// How deeply the unnamed parts of a subsort's pattern are spelled out.
const PATTERN_DEPTH: usize = 4;

/// A calculus, with its sorts and subsorts numbered as a reference grammar numbers them.
pub struct Canonical<'a> {
    pub calculus: &'a Calculus,
    sorts: Vec<usize>,
    classes: Vec<usize>,
}

/// The written form of a production, with `slot` for each of its slots.
pub fn written(pieces: &[Piece], mut slot: impl FnMut(usize) -> String) -> String {
    let mut text = String::new();
    for piece in pieces {
        text += if piece.spaced && !text.is_empty() { " " } else { "" };
        text += &piece.slot().map_or_else(|| piece.ascii().unwrap_or("").to_owned(), &mut slot);
    }
    text
}

fn is_named(grammar: &Grammar, class: ClassId) -> bool {
    grammar.roots.values().any(|root| root.1 == Refinement::Class(class))
}

/// A sort or subsort: its name, and the spellings of its productions.
type Outline = (String, Vec<String>);

fn outline(grammar: &Grammar, name: &str, constructors: impl Iterator<Item = ConId>) -> Outline {
    (name.to_owned(), constructors.map(|con| spelling(&grammar.constructors[con].pieces)).collect())
}

/// For each of `own`, the one of `reference` that it is most like, or else a number past them.
fn counterparts(
    own: &[Outline],
    reference: &[Outline],
    may_match: impl Fn(usize, usize) -> bool,
) -> Vec<usize> {
    let counterpart = |at: usize| {
        let (name, forms) = &own[at];
        let likeness = |other: usize| {
            let theirs = &reference[other].1;
            let shared = forms.iter().filter(|form| theirs.contains(form)).count();
            let overlap = 1000 * shared / forms.len().max(theirs.len()).max(1);
            let same_name = reference[other].0 == *name;
            let key = (overlap + 500 * usize::from(same_name), std::cmp::Reverse(other.abs_diff(at)));
            (key.0 > 0 || forms.is_empty()).then_some((key, other))
        };
        let candidates = (0..reference.len()).filter(|&other| may_match(at, other));
        candidates.filter_map(likeness).max().map_or(reference.len() + at, |best| best.1)
    };
    (0..own.len()).map(counterpart).collect()
}

impl<'a> Canonical<'a> {
    pub fn new(calculus: &'a Calculus, reference: &Grammar) -> Self {
        let grammar = &calculus.grammar;
        let sorts = |grammar: &Grammar| -> Vec<Outline> {
            let each = grammar.sorts.iter();
            each.map(|sort| outline(grammar, &sort.name, sort.constructors.iter().copied())).collect()
        };
        let classes = |grammar: &Grammar| -> Vec<Outline> {
            let each = grammar.classes.iter();
            each.map(|class| {
                outline(grammar, &class.name, class.shapes.iter().map(|shape| shape.constructor))
            })
            .collect()
        };
        let same_kind = |own: SortId, other: SortId| {
            discriminant(&grammar.sorts[own].kind) == discriminant(&reference.sorts[other].kind)
        };
        Canonical {
            calculus,
            sorts: counterparts(&sorts(grammar), &sorts(reference), same_kind),
            classes: counterparts(&classes(grammar), &classes(reference), |_, other| {
                is_named(reference, other)
            }),
        }
    }

    fn sort(&self, sort: SortId) -> String {
        match self.calculus.grammar.sorts[sort].as_list() {
            Some(list) => format!("[{} {:?} {}]", self.sort(list.element.sort), list.distinct, list.nonempty),
            None => self.sorts[sort].to_string(),
        }
    }

    /// A rule or a lemma.
    pub fn inference(&self, premises: &[Expr], conclusion: &Expr) -> String {
        let metas = premises.iter().chain([conclusion]).flat_map(Expr::walk);
        let ranges = metas.filter(|expr| matches!(expr.form, Form::Range | Form::Extend(_) | Form::ForEach));
        let indexed =
            ranges.flat_map(Expr::metas).filter(|meta| meta.index().is_some_and(char::is_alphabetic));
        let mut names = Names { families: indexed.filter_map(Meta::family).collect(), ..Names::default() };
        let (mut text, mut left) = (self.expr(conclusion, &mut names), premises.iter().collect::<Vec<_>>());
        while let Some(next) = (0..left.len()).min_by_key(|&at| self.expr(left[at], &mut names.clone())) {
            text += &self.expr(left.remove(next), &mut names);
        }
        text
    }

    fn expr(&self, expr: &Expr, names: &mut Names) -> String {
        let Calculus { grammar, judgments, .. } = self.calculus;
        let spelled = |con: ConId| spelling(&grammar.constructors[con].pieces);
        let head = match &expr.form {
            Form::Meta(meta) => {
                return format!(
                    "{}:{}",
                    names.of(meta),
                    match meta.refinement {
                        Refinement::All => self.sort(meta.sort),
                        Refinement::Class(class) => format!("class {}", self.classes[class]),
                        Refinement::Context(context) => format!("context {context}"),
                    }
                );
            }
            Form::Node(con) if grammar.constructors[*con].role == Role::Injection => {
                return self.expr(&expr.children[0], names);
            }
            Form::Literal(term) => self.calculus.printer().term(term),
            Form::Node(con) => spelled(*con),
            Form::Judgment(id) | Form::Apply(id) => spelling(&judgments[*id].pieces),
            Form::Steps(id) => spelling(&judgments[*id].pieces) + "*",
            Form::Index(letter) => format!("index {}", number(&mut names.letters, letter)),
            // Each of these holds an id, which means nothing in another grammar.
            Form::Collection(operator, _) => format!("{operator:?}"),
            Form::SubstituteMap(_)
            | Form::Rename(_)
            | Form::Sequence(_)
            | Form::Extend(_)
            | Form::Substitute(_)
            | Form::Lookup(_)
            | Form::Update(_)
            | Form::Entry(_) => format!("{:?}", discriminant(&expr.form)),
            form => format!("{form:?}"),
        };
        let children: Vec<String> = expr.children.iter().map(|child| self.expr(child, names)).collect();
        format!("({head}; {})", children.join(", "))
    }

    /// Every production of a sort, subsort or evaluation context: its key, and how it is written.
    pub fn productions(&self) -> Vec<(String, String)> {
        let Calculus { grammar, contexts, judgments, .. } = self.calculus;
        let mut all = Vec::new();
        for con in grammar.constructors.iter().filter(|con| con.role != Role::Builtin) {
            let slots: Vec<String> = con.slots.iter().map(|slot| self.sort(slot.sort)).collect();
            let (sort, form) = (self.sort(con.sort), spelling(&con.pieces));
            let key =
                format!("{sort} {form} {slots:?} {} {:?} {:?}", con.binders, con.scopes, con.collection);
            let text = written(&con.pieces, |at| con.slots[at].name.clone());
            all.push((key, format!("{} ::= {text}", grammar.sorts[con.sort].name)));
        }
        for (id, class) in grammar.classes.iter().enumerate().filter(|(id, _)| is_named(grammar, *id)) {
            for shape in &class.shapes {
                let key = format!("class {} {}", self.classes[id], self.shape(shape, true, PATTERN_DEPTH));
                all.push((key, format!("{} ::= {}", class.name, self.shape(shape, false, PATTERN_DEPTH))));
            }
        }
        for (id, productions) in contexts.iter().enumerate() {
            for production in productions.iter().flatten() {
                let key = self.expr(production, &mut Names { anonymous: true, ..Names::default() });
                let text = self.calculus.printer().expr(judgments, production);
                all.push((
                    format!("context {id} {key}"),
                    format!("{} ::= {text}", grammar.contexts[id].name),
                ));
            }
        }
        all
    }

    fn shape(&self, shape: &Shape, as_key: bool, depth: usize) -> String {
        let grammar = &self.calculus.grammar;
        let con = &grammar.constructors[shape.constructor];
        let child = |at: usize| match shape.children[at] {
            None if as_key => "_".to_owned(),
            None => con.slots.get(at).map_or_else(String::new, |slot| slot.name.clone()),
            Some(class) if is_named(grammar, class) && as_key => self.classes[class].to_string(),
            Some(class) if is_named(grammar, class) => grammar.classes[class].name.clone(),
            Some(class) => match &grammar.classes[class].shapes[..] {
                [only] if depth > 0 => self.shape(only, as_key, depth - 1),
                several if depth > 0 && as_key => {
                    several.iter().map(|each| self.shape(each, as_key, depth - 1)).collect()
                }
                _ => "...".to_owned(),
            },
        };
        if as_key {
            return format!(
                "({} {:?})",
                spelling(&con.pieces),
                Vec::from_iter((0..shape.children.len()).map(child))
            );
        }
        written(&con.pieces, child)
    }
}

/// Numbers metavariables in the order in which they are met.
#[derive(Clone, Default)]
struct Names {
    /// The metavariables that are sequences.
    families: Vec<Meta>,
    metas: Vec<Meta>,
    letters: Vec<char>,
    /// In a production, no two slots are the same, whatever they are called.
    anonymous: bool,
}

fn number<T: PartialEq + Clone>(seen: &mut Vec<T>, item: &T) -> usize {
    seen.iter().position(|known| known == item).unwrap_or_else(|| {
        seen.push(item.clone());
        seen.len() - 1
    })
}

impl Names {
    fn of(&mut self, meta: &Meta) -> String {
        let family = meta.family().filter(|family| self.families.contains(family));
        match family.zip(meta.index().filter(|&index| index != '0')) {
            _ if self.anonymous || meta.root == "_" => "_".to_owned(),
            Some((family, digit)) if digit.is_ascii_digit() => {
                format!("{}.{digit}", number(&mut self.metas, &family))
            }
            Some((family, letter)) => {
                format!("{}/{}", number(&mut self.metas, &family), number(&mut self.letters, &letter))
            }
            None => {
                number(&mut self.metas, &Meta { root: format!("={}", meta.root), ..meta.clone() }).to_string()
            }
        }
    }
}
