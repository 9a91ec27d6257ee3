//! From the declarations of a sheet to sorts and constructors.

use super::classes::is_hole;
use super::exports::Exports;
use super::production::read_form;
use super::{
    Associativity, Class, ConId, Constructor, Context, Grammar, List, Piece, Precedence, Refinement, Role,
    Slot, Sort, SortId, SortKind, attributes, builtin,
};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::sheet::declaration::{Alternative, Body, Declaration, root_text};
use crate::source::Span;
use crate::token::{capitalise, tokenise};

/// The engine packs a name's sort, and a node's constructor, into a few bits.
const MAX_DECLARATIONS: usize = 250;
const MAX_PRODUCTIONS: usize = 2000;

impl Grammar {
    pub(crate) fn add_sort(&mut self, name: &str, kind: SortKind) -> SortId {
        let (constructors, spellings) = Default::default();
        let name = name.to_owned();
        self.sorts.push(Sort { name, kind, constructors, least_size: 0, spellings, list: 0 });
        self.sorts.len() - 1
    }

    pub(super) fn add_constructor(&mut self, mut constructor: Constructor) -> ConId {
        constructor.scopes = vec![0; constructor.slots.len()];
        if constructor.role != Role::Builtin {
            self.sorts[constructor.sort].constructors.push(self.constructors.len());
        }
        self.constructors.push(constructor);
        self.constructors.len() - 1
    }

    /// Gives each sort its list sort and least size, once every sort exists.
    pub(crate) fn complete(&mut self) {
        for sort in 0..self.sorts.len() {
            let element = Slot { name: self.sorts[sort].name.clone(), sort, class: None };
            let name = format!("sequence of {}", element.name);
            let separator = Some(Piece::terminal(",", false));
            let list = List { element, separator, spaced: true, distinct: None, nonempty: false };
            self.sorts[sort].list = self.add_sort(&name, SortKind::List(list));
        }
        self.measure();
    }

    pub(crate) fn measure(&mut self) {
        for sort in &mut self.sorts {
            sort.least_size = if sort.is_name() || sort.is_number() { 0 } else { u32::MAX };
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for at in 0..self.sorts.len() {
                let sort = &self.sorts[at];
                let least = match sort.as_list() {
                    Some(list) if list.nonempty => Some(self.sorts[list.element.sort].least_size.max(1)),
                    Some(_) => Some(0),
                    None => sort.constructors.iter().map(|&con| self.least_size(con)).min(),
                };
                if let Some(least) = least.filter(|&least| least < sort.least_size) {
                    (self.sorts[at].least_size, changed) = (least, true);
                }
            }
        }
    }

    /// The sort that a declaration made.
    pub(crate) fn declared(&self, declaration: &Declaration) -> (SortId, Refinement) {
        self.roots[&root_text(&declaration.roots[0])]
    }
}

pub(crate) fn build(syntax: &[Declaration]) -> Result<Grammar, Diagnostics> {
    let productions: usize = syntax.iter().map(|each| each.alternatives().len()).sum();
    if syntax.len() > MAX_DECLARATIONS || productions > MAX_PRODUCTIONS {
        let message = format!("over the limit of {MAX_DECLARATIONS} sorts or {MAX_PRODUCTIONS} productions");
        return Err(Diagnostic::at(&syntax[syntax.len() - 1].span, message).into());
    }
    let mut errors = Diagnostics::default();
    let mut grammar = Grammar::default();
    grammar.add_sort("integer", SortKind::Integer);
    for (name, pieces) in [("Nil", vec![]), ("Cons", vec![]), ("Hole", vec![Piece::terminal("[]", false)])] {
        let (name, role) = (name.to_owned(), Role::Builtin);
        grammar.add_constructor(Constructor { name, role, pieces, ..Default::default() });
    }
    declare_roots(&mut grammar, syntax, &mut errors);
    errors.finish()?;
    let mut made = Vec::new();
    for declaration in syntax {
        let (sort, refinement) = grammar.declared(declaration);
        match &declaration.body {
            Body::Builtin(kind) if grammar.sorts[sort].is_syntax() => {
                errors.keep(builtin::add_constructors(&mut grammar, sort, kind));
            }
            Body::Productions { alternatives, .. } if refinement == Refinement::All => {
                for alternative in alternatives {
                    let con = errors.keep(production(&mut grammar, sort, alternative)).flatten();
                    made.extend(con.map(|con| (con, alternative)));
                }
            }
            _ => {}
        }
    }
    let mut exports = Exports::default();
    for (con, alternative) in made {
        errors.keep(attributes::apply(&mut grammar, con, &alternative.attributes, &mut exports));
    }
    exports.complete(&mut grammar, &mut errors);
    errors.finish()?;
    for sort in 0..grammar.sorts.len() {
        recognise_context(&mut grammar, sort);
    }
    weigh_and_find_operators(&mut grammar);
    spell_names(&mut grammar, syntax);
    Ok(grammar)
}

fn declare_roots(grammar: &mut Grammar, syntax: &[Declaration], errors: &mut Diagnostics) {
    let mut refined: Vec<(&Declaration, &Span)> = Vec::new();
    for declaration in syntax {
        let kind = match &declaration.body {
            Body::Productions { parent: Some(parent), .. } => {
                refined.push((declaration, parent));
                continue;
            }
            Body::Productions { .. } => SortKind::Syntax,
            Body::Builtin(kind) => errors.keep(builtin::kind_of(kind)).unwrap_or(SortKind::Label),
        };
        let sort = grammar.add_sort(&root_text(&declaration.roots[0]), kind);
        add_roots(grammar, declaration, (sort, Refinement::All), errors);
    }
    let plain = syntax.iter().filter(|each| matches!(each.body, Body::Productions { parent: None, .. }));
    let contexts = context_declarations(&refined, plain.flat_map(Declaration::alternatives).any(holds_hole));
    let mut waiting: Vec<usize> = (0..refined.len()).collect();
    while let Some(at) = waiting.iter().position(|&at| grammar.roots.contains_key(&root_text(refined[at].1)))
    {
        let at = waiting.remove(at);
        let (declaration, parent) = refined[at];
        let (name, sort) = (root_text(&declaration.roots[0]), grammar.roots[&root_text(parent)].0);
        if !grammar.sorts[sort].is_syntax() {
            errors.push(Diagnostic::at(parent, "only a sort with productions can have subsorts"));
        }
        let refinement = if contexts[at] {
            grammar.contexts.push(Context { name, sort, hole: sort });
            Refinement::Context(grammar.contexts.len() - 1)
        } else {
            grammar.classes.push(Class { name, sort, bit: 0, shapes: Vec::new() });
            Refinement::Class(grammar.classes.len() - 1)
        };
        add_roots(grammar, declaration, (sort, refinement), errors);
    }
    for (_, parent) in waiting.into_iter().map(|at| refined[at]) {
        let error = Diagnostic::at(parent, format!("unknown sort `{}`", parent.code()));
        errors.push(error.suggest(parent.code(), grammar.root_names()));
    }
}

impl Grammar {
    pub(crate) fn root_names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.roots.keys().map(String::as_str).collect();
        names.sort_unstable();
        names
    }
}

fn add_roots(
    grammar: &mut Grammar,
    declaration: &Declaration,
    meaning: (SortId, Refinement),
    errors: &mut Diagnostics,
) {
    for root in &declaration.roots {
        if grammar.roots.insert(root_text(root), meaning).is_some_and(|old| old != meaning) {
            errors.push(Diagnostic::at(root, "this metavariable already stands for another sort"));
        }
    }
}

fn holds_hole(alternative: &Alternative) -> bool {
    alternative.key().contains("[ ]")
}

/// Which declarations have a hole, directly or through another context. With `has_nil`, a nested `[]`
/// is the user's own syntax.
fn context_declarations(refined: &[(&Declaration, &Span)], has_nil: bool) -> Vec<bool> {
    let has_hole = |all: &[Alternative]| all.iter().any(if has_nil { is_hole } else { holds_hole });
    let mut contexts: Vec<bool> = refined.iter().map(|(d, _)| has_hole(d.alternatives())).collect();
    loop {
        let known = refined.iter().zip(&contexts).filter(|each| *each.1);
        let roots: Vec<String> = known.flat_map(|((d, _), _)| d.roots.iter().map(root_text)).collect();
        let mentions = |a: &Alternative, roots: &[String]| {
            tokenise(&a.shape).iter().any(|t| roots.iter().any(|r| t.is(r)))
        };
        let uses = |at: &usize| {
            !contexts[*at] && {
                let (declaration, _) = refined[*at];
                let own: Vec<String> = declaration.roots.iter().map(root_text).collect();
                // One that recurs may be a subsort, unless a context has nowhere else for its hole.
                let needs_it = |a: &Alternative| !holds_hole(a) && !mentions(a, &roots) && mentions(a, &own);
                let known = refined.iter().zip(&contexts).filter(|each| *each.1);
                let is_needed = || known.clone().flat_map(|((d, _), _)| d.alternatives()).any(needs_it);
                let alternatives = declaration.alternatives();
                alternatives.iter().any(|a| mentions(a, &roots))
                    && alternatives.iter().all(|a| mentions(a, &roots) || (mentions(a, &own) && is_needed()))
            }
        };
        match (0..refined.len()).find(uses) {
            Some(at) => contexts[at] = true,
            None => return contexts,
        }
    }
}

fn production(
    grammar: &mut Grammar,
    sort: SortId,
    alternative: &Alternative,
) -> Result<Option<ConId>, Diagnostic> {
    let (pieces, slots) = read_form(grammar, &alternative.shape)?;
    let own = matches!(&slots[..], [only] if only.sort == sort);
    if own
        && matches!(&pieces[..], [open, _, close] if (open.ascii(), close.ascii()) == (Some("("), Some(")")))
    {
        // Every sort can be bracketed already.
        return Ok(None);
    }
    if own && pieces.len() == 1 {
        if slots[0].class.is_some() {
            return Ok(None);
        }
        let word = alternative.shape.one_line();
        return Err(Diagnostic::at(&alternative.shape, "a sort cannot be a production of itself")
            .help(format!("`{word}` reads as a metavariable; if it is a keyword, quote it: `\"{word}\"`\nfor a production such as `{word} | {word}`, quote the bar: `{word} \"|\" {word}`")));
    }
    let injects = pieces.len() == 1 && slots.len() == 1 && grammar.sorts[slots[0].sort].as_list().is_none();
    let taken =
        |name: &str| grammar.sorts[sort].constructors.iter().any(|&c| grammar.constructors[c].name == name);
    let name = match &alternative.name {
        Some(name) => name.code().to_owned(),
        None => {
            let word =
                pieces.iter().filter_map(Piece::ascii).find(|text| text.starts_with(char::is_alphabetic));
            let stem = match (word, slots.first().map(|slot| &grammar.sorts[slot.sort])) {
                (Some(word), _) => capitalise(word),
                (None, Some(inner)) if injects && inner.is_variable() => "Var".to_owned(),
                (None, Some(inner)) if injects && inner.is_number() => "Num".to_owned(),
                (None, Some(inner)) if injects => capitalise(&inner.name),
                _ => format!(
                    "{}{}",
                    capitalise(&grammar.sorts[sort].name),
                    grammar.sorts[sort].constructors.len() + 1
                ),
            };
            let numbered = (2..).map(|count| format!("{stem}{count}"));
            [stem.clone()].into_iter().chain(numbered).find(|name| !taken(name)).unwrap_or_default()
        }
    };
    let role = if injects { Role::Injection } else { Role::Plain };
    let span = Some(alternative.shape.clone());
    Ok(Some(grammar.add_constructor(Constructor {
        name,
        span,
        sort,
        role,
        slots,
        pieces,
        ..Default::default()
    })))
}

/// A sort is a context if it is one empty form and forms `G, key ...`.
fn recognise_context(grammar: &mut Grammar, sort: SortId) {
    let (empty, rest): (Vec<ConId>, Vec<ConId>) =
        grammar.sorts[sort].constructors.iter().partition(|&&con| grammar.constructors[con].slots.is_empty());
    let adds_entry = |&con: &ConId| {
        let Constructor { slots, pieces, .. } = &grammar.constructors[con];
        let opens = slots.len() > 1 && slots[0].sort == sort && pieces[0].slot() == Some(0);
        opens && pieces[1].ascii() == Some(",") && slots[1..].iter().all(|slot| slot.sort != sort)
    };
    if empty.len() == 1 && rest.iter().all(adds_entry) {
        for con in rest {
            grammar.constructors[con].role = Role::Entry;
            grammar.constructors[con].precedence =
                Some(Precedence { level: 0, associativity: Associativity::Left });
        }
    }
}

/// A size counts what a reader would call a node: not `empty`, an operator or an injection.
fn weigh_and_find_operators(grammar: &mut Grammar) {
    let is_operator = |sort: &Sort| {
        let mut all = sort.constructors.iter().map(|&con| &grammar.constructors[con]);
        all.clone().all(|con| con.slots.is_empty()) && all.any(|con| con.precedence.is_some())
    };
    let operators: Vec<bool> = grammar.sorts.iter().map(is_operator).collect();
    for at in 0..grammar.constructors.len() {
        let con = &grammar.constructors[at];
        let weightless = match con.role {
            Role::Injection => grammar.sorts[con.slots[0].sort].is_syntax() && !operators[con.slots[0].sort],
            Role::Element | Role::Builtin => true,
            Role::Entry => false,
            Role::Plain => operators[con.sort] || grammar.empty_context(con.sort) == Some(at),
        };
        let operator = con.slots.iter().position(|slot| operators[slot.sort]);
        let con = &mut grammar.constructors[at];
        con.weight = u32::from(!weightless);
        con.operator = operator.filter(|_| con.precedence.is_none() && con.role == Role::Plain);
    }
}

/// Chooses the names that generated terms use, avoiding keywords and the other sorts' names.
fn spell_names(grammar: &mut Grammar, syntax: &[Declaration]) {
    let pieces = grammar.constructors.iter().flat_map(|con| &con.pieces);
    let mut taken: Vec<String> = pieces.filter_map(Piece::ascii).map(str::to_owned).collect();
    let names: Vec<&Declaration> =
        syntax.iter().filter(|d| grammar.sorts[grammar.declared(d).0].is_name()).collect();
    let mut spare_variables = true;
    for declaration in &names {
        let sort = grammar.declared(declaration).0;
        let roots: Vec<String> = declaration.roots.iter().map(root_text).collect();
        let is_term =
            grammar.constructors.iter().any(|con| con.role == Role::Injection && con.slots[0].sort == sort);
        let (first, more): (&[String], &str) = match grammar.sorts[sort].kind {
            SortKind::Label if !is_term => (&[], "a b c d e"),
            SortKind::Variable if roots[0].starts_with(char::is_uppercase) => (&roots, "X Y Z W"),
            SortKind::Variable if std::mem::take(&mut spare_variables) => (&roots[..1], "x y z w f g h"),
            _ => (&roots, ""),
        };
        let foreign = |name: &str| {
            names
                .iter()
                .any(|d| grammar.declared(d).0 != sort && d.roots.iter().any(|r| root_text(r) == name))
        };
        let mut spellings = Vec::new();
        let fallback = (0..).map(|count| format!("{}{}", roots[0], "_".repeat(count)));
        let wanted: Vec<String> =
            first.iter().cloned().chain(more.split_whitespace().map(str::to_owned)).collect();
        for (at, name) in wanted.iter().cloned().chain(fallback).enumerate() {
            if at >= wanted.len() && !spellings.is_empty() {
                break;
            }
            if !taken.contains(&name) && !foreign(&name) {
                taken.push(name.clone());
                spellings.push(name);
            }
        }
        grammar.sorts[sort].spellings = spellings;
    }
}
