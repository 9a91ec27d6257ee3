//! Subsorts and evaluation contexts, whose productions are patterns over their parent sort.

use super::contexts::{self, ContextText};
use super::inside_out;
use super::{CONS, Class, ClassId, Grammar, NIL, Refinement, Shape, SortId};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::expr::{Expr, Form};
use crate::parse::Parser;
use crate::sheet::declaration::{Alternative, Declaration};

/// Membership is cached in the bits of a word.
const MAX_CLASSES: u32 = 32;

pub(super) fn is_hole(alternative: &Alternative) -> bool {
    ["[ ]", "[ . ]", "[ empty ]"].contains(&alternative.key().as_str())
}

/// Fills in the classes of `grammar`, and returns the productions of its contexts.
pub(crate) fn refine(
    grammar: &mut Grammar,
    parser: &Parser,
    syntax: &[Declaration],
) -> Result<Vec<ContextText>, Diagnostics> {
    let mut errors = Diagnostics::default();
    let mut contexts = vec![ContextText::new(); grammar.contexts.len()];
    let mut inclusions = Vec::new();
    for declaration in syntax {
        let (sort, refinement) = grammar.declared(declaration);
        for alternative in declaration.alternatives().iter().filter(|_| refinement != Refinement::All) {
            if let (Refinement::Context(context), true) = (refinement, is_hole(alternative)) {
                contexts[context].push(None);
                continue;
            }
            let Some(pattern) = errors.keep(parser.expression(grammar, sort, &alternative.shape)) else {
                continue;
            };
            match (refinement, pattern.meta().map(|meta| meta.refinement)) {
                (Refinement::Context(context), _) => {
                    if pattern.holes().count() == 1 {
                        contexts[context].push(Some(pattern));
                    } else {
                        errors.push(Diagnostic::at(&pattern.span, "a context has exactly one hole"));
                    }
                }
                (Refinement::Class(class), Some(Refinement::Class(inner))) => inclusions.push((class, inner)),
                (Refinement::Class(class), _) => {
                    let Some(shapes) = errors.keep(shapes(grammar, sort, &pattern)) else { continue };
                    if alternative.attributes.words().iter().any(|word| word.code() == "function") {
                        grammar.function_shapes.extend(shapes.clone());
                    }
                    grammar.classes[class].shapes.extend(shapes);
                }
                (Refinement::All, _) => {}
            }
        }
    }
    include(grammar, &inclusions);
    inside_out::reverse_cycles(grammar, &mut contexts);
    errors.keep(contexts::spell_out(&mut contexts));
    contexts::find_hole_sorts(grammar, &contexts);
    contexts::find_captures(grammar, &contexts);
    errors.keep(number_classes(grammar));
    errors.finish()?;
    Ok(contexts)
}

fn shapes(grammar: &mut Grammar, sort: SortId, pattern: &Expr) -> Result<Vec<Shape>, Diagnostic> {
    match &pattern.form {
        Form::Node(constructor) => {
            let mut children = Vec::new();
            for (at, child) in pattern.children.iter().enumerate() {
                let sort = grammar.constructors[*constructor].slots[at].sort;
                children.push(class_of(grammar, sort, child)?);
            }
            Ok(vec![Shape { constructor: *constructor, children }])
        }
        Form::Meta(_) => {
            let any = |&con: &usize| Shape {
                constructor: con,
                children: vec![None; grammar.constructors[con].slots.len()],
            };
            Ok(grammar.sorts[sort].constructors.iter().map(any).collect())
        }
        _ => Err(Diagnostic::at(&pattern.span, "a subsort is made of productions and metavariables only")
            .help("for any other condition, define a judgment")),
    }
}

fn add_class(grammar: &mut Grammar, sort: SortId, pattern: &Expr, shapes: Vec<Shape>) -> ClassId {
    let same = |class: &Class| class.is_nested() && class.sort == sort && class.shapes == shapes;
    grammar.classes.iter().position(same).unwrap_or_else(|| {
        grammar.classes.push(Class { name: format!("`{}`", pattern.span.one_line()), sort, bit: 0, shapes });
        grammar.classes.len() - 1
    })
}

/// The class of the terms that match `pattern`, or none if all do.
fn class_of(grammar: &mut Grammar, sort: SortId, pattern: &Expr) -> Result<Option<ClassId>, Diagnostic> {
    match &pattern.form {
        Form::Meta(meta) => Ok(match meta.refinement {
            Refinement::Class(class) => Some(class),
            _ => None,
        }),
        Form::Sequence(_) => sequence_class(grammar, sort, pattern).map(Some),
        _ => {
            let shapes = shapes(grammar, sort, pattern)?;
            Ok(Some(add_class(grammar, sort, pattern, shapes)))
        }
    }
}

/// Builds the automaton from the end: each item adds a state, and a range loops on its own.
fn sequence_class(grammar: &mut Grammar, sort: SortId, pattern: &Expr) -> Result<ClassId, Diagnostic> {
    let element_sort = grammar.sort_of_child(sort, CONS, 0);
    let mut rest = vec![Shape { constructor: NIL, children: Vec::new() }];
    let mut class = None;
    for item in pattern.children.iter().rev() {
        let element = match item.form {
            Form::Dots => None,
            Form::Range => class_of(grammar, element_sort, &item.children[0])?,
            _ => class_of(grammar, element_sort, item)?,
        };
        let next = if matches!(item.form, Form::Dots | Form::Range) {
            grammar.classes.len()
        } else {
            let shapes = std::mem::take(&mut rest);
            class.unwrap_or_else(|| add_class(grammar, sort, pattern, shapes))
        };
        rest.push(Shape { constructor: CONS, children: vec![element, Some(next)] });
        class = Some(add_class(grammar, sort, pattern, rest.clone()));
    }
    Ok(class.unwrap_or_else(|| add_class(grammar, sort, pattern, rest)))
}

fn include(grammar: &mut Grammar, inclusions: &[(ClassId, ClassId)]) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &(outer, inner) in inclusions {
            for shape in grammar.classes[inner].shapes.clone() {
                if !grammar.classes[outer].shapes.contains(&shape) {
                    grammar.classes[outer].shapes.push(shape);
                    changed = true;
                }
            }
        }
    }
}

fn number_classes(grammar: &mut Grammar) -> Result<(), Diagnostic> {
    let mut counts = vec![0; grammar.sorts.len() + 1];
    for class in &mut grammar.classes {
        let sort = &grammar.sorts[class.sort];
        let count = &mut counts[if sort.as_list().is_some() { grammar.sorts.len() } else { class.sort }];
        class.bit = *count;
        *count += 1;
        if *count > MAX_CLASSES {
            let message =
                format!("sort `{}` is over the limit of {MAX_CLASSES} subsorts and nested shapes", sort.name);
            return Err(Diagnostic::general(message).help("define some of them as judgments"));
        }
    }
    Ok(())
}
