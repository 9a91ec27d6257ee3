//! The operations of a calculus: those it declares, and the customary ones that follow from the
//! names of its judgments.

use crate::calculus::{Judgment, Operation};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::expr::{Expr, Form, JudgmentId, Meta};
use crate::grammar::{Grammar, Refinement};
use crate::parse::Parser;
use crate::program::has;
use crate::sheet::declaration::root_text;
use crate::sheet::{Named, Sheet};
use crate::source::Span;

/// Each customary operation, and the judgment names that stand for it.
const CUSTOMARY: [(&str, &[&str]); 3] = [
    ("type", &["typing", "type", "infer", "inference"]),
    ("step", &["step", "reduction", "reduce", "small-step"]),
    ("eval", &["eval", "evaluation", "big-step"]),
];

pub(crate) fn read(
    sheet: &Sheet,
    grammar: &Grammar,
    judgments: &[Judgment],
    parser: &Parser,
    errors: &mut Diagnostics,
) -> Vec<Operation> {
    let declared = sheet.operations.iter().map(|each| declared(each, grammar, judgments, parser));
    let mut operations: Vec<Operation> = declared.filter_map(|read| errors.keep(read)).collect();
    for (name, spellings) in CUSTOMARY {
        if operations.iter().all(|operation| operation.name != name) {
            let named = |spelling: &&str| judgments.iter().position(|judgment| judgment.name == *spelling);
            let found = spellings
                .iter()
                .filter_map(named)
                .find_map(|id| customary(name, id, &judgments[id], grammar));
            operations.extend(found);
        }
    }
    if operations.iter().all(|operation| operation.name != "eval") {
        let step = operations.iter().find(|operation| operation.name == "step");
        operations.extend(step.and_then(|step| by_steps(step, judgments, grammar)));
    }
    operations
}

fn declared(
    text: &Named<Span>,
    grammar: &Grammar,
    judgments: &[Judgment],
    parser: &Parser,
) -> Result<Operation, Diagnostic> {
    let (body, gives) =
        text.value.split_at_word("gives").map_or((text.value.clone(), None), |(a, b)| (a, Some(b)));
    let (body, takes) = body.split_at_word("takes").map_or((body.clone(), None), |(a, b)| (a, Some(b)));
    let premises = parser.premises(grammar, &body)?;
    let (mut inputs, mut outputs) = (Vec::new(), Vec::<&Expr>::new());
    for call in premises.iter().flat_map(Expr::walk) {
        let (Form::Judgment(id) | Form::Steps(id)) = call.form else { continue };
        for (at, argument) in call.children.iter().enumerate() {
            for meta in argument.walk().filter(|part| part.meta().is_some_and(|meta| meta.root != "_")) {
                if !inputs.contains(&meta) && !outputs.contains(&meta) {
                    if has(judgments[id].inputs, at) { inputs.push(meta) } else { outputs.push(meta) }
                }
            }
        }
    }
    let choose = |word: Option<Span>, candidates: &[&Expr], keyword: &str| {
        let wanted = word.as_ref().and_then(|word| grammar.meta(&root_text(word)));
        let found = match (&word, candidates) {
            (None, [only]) => Some(*only),
            _ => premises
                .iter()
                .flat_map(Expr::walk)
                .find(|part| wanted.is_some() && part.meta() == wanted.as_ref()),
        };
        found.cloned().ok_or_else(|| {
            Diagnostic::at(
                word.as_ref().unwrap_or(&text.value),
                format!("cannot tell which metavariable this operation {keyword}"),
            )
            .help("end it with `takes t gives T`, naming one of its metavariables each time")
        })
    };
    let (input, output) = (choose(takes, &inputs, "takes")?, choose(gives, &outputs, "gives")?);
    Ok(Operation { name: text.name.code().to_owned(), premises, input, output })
}

/// The judgment with empty contexts, if that leaves one input and one output.
fn customary(name: &str, id: JudgmentId, judgment: &Judgment, grammar: &Grammar) -> Option<Operation> {
    let (mut inputs, mut outputs, mut arguments) = (Vec::new(), Vec::new(), Vec::new());
    for (at, slot) in judgment.slots.iter().enumerate() {
        let mut meta = grammar.meta(&slot.name)?;
        while arguments.iter().any(|known: &Expr| known.meta() == Some(&meta)) {
            meta.primes += 1;
        }
        let variable = Expr::new(Form::Meta(meta), Vec::new(), &judgment.span);
        arguments.push(match (grammar.empty_context(slot.sort), has(judgment.inputs, at)) {
            (Some(empty), true) => Expr::new(Form::Node(empty), Vec::new(), &judgment.span),
            (Some(_), false) => variable,
            (None, input) => {
                if input {
                    inputs.push(variable.clone())
                } else {
                    outputs.push(variable.clone())
                }
                variable
            }
        });
    }
    let premises = vec![Expr::new(Form::Judgment(id), arguments, &judgment.span)];
    // What follows a type, such as an effect, only qualifies it.
    outputs.truncate(if name == "type" { 1 } else { outputs.len() });
    let ([input], [output]) = (&inputs[..], &outputs[..]) else { return None };
    Some(Operation { name: name.to_owned(), premises, input: input.clone(), output: output.clone() })
}

/// With no big-step rules, a term evaluates to the value that it steps to: the first subsort
/// called `v`, or any normal form if there is none.
fn by_steps(step: &Operation, judgments: &[Judgment], grammar: &Grammar) -> Option<Operation> {
    let [call @ Expr { form: Form::Judgment(id), .. }] = &step.premises[..] else { return None };
    let pairs = judgments[*id].iteration()?;
    let mut premises = vec![Expr { form: Form::Steps(*id), ..call.clone() }];
    let output = step.output.meta()?;
    match grammar.meta("v").filter(|v| v.sort == output.sort && matches!(v.refinement, Refinement::Class(_)))
    {
        Some(value) => {
            let value = Expr::new(Form::Meta(value), Vec::new(), &call.span);
            premises.push(Expr::new(Form::Is, vec![step.output.clone(), value], &call.span));
        }
        None => {
            let mut next = call.clone();
            for (input, output) in pairs {
                let meta = Meta { subscript: "next".to_owned(), ..call.children[output].meta()?.clone() };
                next.children[input] = call.children[output].clone();
                next.children[output].form = Form::Meta(meta);
            }
            premises.push(Expr::new(Form::Not, vec![next], &call.span));
        }
    }
    Some(Operation { name: "eval".to_owned(), premises, ..step.clone() })
}
