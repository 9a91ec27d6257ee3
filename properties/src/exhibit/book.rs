//! A whole calculus, typeset.

use super::{Math, Typesetter};
use crate::describe::Location;
use counterlemma_rules::Calculus;
use counterlemma_rules::expr::Expr;
use counterlemma_rules::sheet::declaration::{Body, Declaration};
use counterlemma_rules::source::Span;

#[derive(Debug, Clone)]
pub struct Book {
    pub name: String,
    pub summary: String,
    pub syntax: Vec<Production>,
    pub sections: Vec<Section>,
    pub lemmas: Vec<Inference>,
}

/// One line of the grammar.
#[derive(Debug, Clone)]
pub struct Production {
    pub roots: Math,
    /// `::=`, or `:` before a built-in kind.
    pub joint: &'static str,
    pub alternatives: Vec<Math>,
}

/// A judgment with its rules, or a function with its clauses.
#[derive(Debug, Clone)]
pub struct Section {
    pub name: String,
    pub form: Math,
    pub is_function: bool,
    pub rules: Vec<Inference>,
}

#[derive(Debug, Clone)]
pub struct Inference {
    pub name: String,
    pub premises: Vec<Math>,
    pub conclusion: Math,
    pub location: Location,
}

impl Book {
    pub fn new(calculus: &Calculus) -> Book {
        let (typesetter, sheet) = (Typesetter::new(calculus), &calculus.sheet);
        let inference = |name: &str, premises: &[Expr], conclusion: &Expr, span: &Span| Inference {
            name: name.to_owned(),
            premises: premises.iter().map(|premise| typesetter.formula(premise)).collect(),
            conclusion: typesetter.formula(conclusion),
            location: span.into(),
        };
        let functions = sheet.functions.iter().map(|each| (&each.name, &each.value.form));
        let headers: Vec<_> =
            functions.chain(sheet.judgments.iter().map(|each| (&each.name, &each.value))).collect();
        let mut sections: Vec<Section> = Vec::new();
        for judgment in &calculus.judgments {
            let header = headers.iter().find(|(name, _)| name.code() == judgment.name);
            let form =
                header.map(|&(_, form)| form.split_at_word("gives").map_or(form.clone(), |parts| parts.0));
            sections.push(Section {
                name: judgment.name.clone(),
                form: form.map_or_else(Math::new, |form| shape(&typesetter, &form)),
                is_function: judgment.is_function,
                rules: Vec::new(),
            });
        }
        for rule in &calculus.rules {
            sections[rule.judgment].rules.push(inference(
                &rule.name,
                &rule.premises,
                &rule.conclusion,
                &rule.span,
            ));
        }
        sections.retain(|section| !section.rules.is_empty());
        sections.sort_by_key(|section| section.is_function);
        let lemmas = calculus.lemmas.iter();
        Book {
            name: calculus.name.clone(),
            summary: sheet.summary(),
            syntax: sheet.syntax.iter().map(|declaration| production(&typesetter, declaration)).collect(),
            sections,
            lemmas: lemmas
                .map(|each| inference(&each.name, &each.premises, &each.conclusion, &each.span))
                .collect(),
        }
    }
}

/// Quotes only tell a terminal from the rule language, so print has none.
fn shape(typesetter: &Typesetter, text: &Span) -> Math {
    typesetter.text(&text.code().replace('"', ""))
}

fn production(typesetter: &Typesetter, declaration: &Declaration) -> Production {
    let roots = declaration.roots.iter().map(Span::code).collect::<Vec<_>>().join(", ");
    let (joint, alternatives) = match &declaration.body {
        Body::Builtin(kind) => match kind.words().iter().map(Span::code).collect::<Vec<_>>()[..] {
            ["map", key, arrow, value] => {
                let (root, entry) = (declaration.roots[0].code(), if arrow == "to" { ":" } else { " |-> " });
                (
                    "::=",
                    vec![typesetter.text("empty"), typesetter.text(&format!("{root}, {key}{entry}{value}"))],
                )
            }
            _ => (":", vec![typesetter.sentence(&kind.one_line())]),
        },
        Body::Productions { alternatives, .. } => {
            ("::=", alternatives.iter().map(|each| shape(typesetter, &each.shape)).collect())
        }
    };
    Production { roots: typesetter.text(&roots), joint, alternatives }
}
