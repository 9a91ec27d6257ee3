//! What `run` asks: an operation of one term, or a judgment of its inputs.

use super::{State, step_operation};
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{Mask, ProcedureId, RelationId, has, positions};
use counterlemma_rules::{Calculus, Diagnostic, Term};

/// An input: what to call it in a message, and its text.
pub type Input<'a> = (&'a str, &'a str);

pub(super) struct Question {
    pub relation: RelationId,
    pub procedure: ProcedureId,
    /// One for each argument. An output has none.
    pub arguments: Vec<Option<Term>>,
    /// The position, name and sort of each.
    pub outputs: Vec<(usize, String, SortId)>,
    is_operation: bool,
}

impl Question {
    /// An operation outranks a judgment of its name, unless there are too many inputs for it.
    pub fn read(calculus: &Calculus, name: &str, inputs: &[Input]) -> Result<Question, Diagnostic> {
        let judgment = calculus.judgments.iter().position(|own| own.name == name);
        match (calculus.operation(name), inputs, judgment) {
            (Ok(at), [(source, text)], _) => {
                let operation = &calculus.program.operations[at];
                let output = calculus.operations[at].output.span.one_line();
                Ok(Question {
                    relation: super::relation_of(calculus, operation),
                    procedure: operation.procedure,
                    arguments: vec![Some(calculus.parse(operation.input_sort, source, text)?), None],
                    outputs: vec![(operation.output, output, operation.output_sort)],
                    is_operation: true,
                })
            }
            (_, _, Some(id)) => Question::of_judgment(calculus, id, inputs),
            (Ok(_), _, None) => {
                let message = format!("the operation `{name}` takes one term, not {}", inputs.len());
                Err(Diagnostic::general(message).help(QUOTES))
            }
            (Err(error), _, None) => {
                let mut names: Vec<&str> = calculus.operations.iter().map(|own| &*own.name).collect();
                let judgments = calculus.judgments.iter().map(|own| &*own.name);
                names.extend(judgments.filter(|name| calculus.operation(name).is_err()));
                let message = format!("{}, and no judgment of that name", error.message);
                let near = Diagnostic::general(&message).suggest(name, names).help;
                let declare = error.help.filter(|_| calculus.operations.is_empty());
                let help = Vec::from_iter(near.into_iter().chain(declare)).join("\nor ");
                Err(Diagnostic {
                    help: Some(help).filter(|own| !own.is_empty()),
                    ..Diagnostic::general(message)
                })
            }
        }
    }

    /// Its contexts may all be left out, and are then empty.
    fn of_judgment(calculus: &Calculus, id: usize, inputs: &[Input]) -> Result<Question, Diagnostic> {
        let (judgment, grammar) = (&calculus.judgments[id], &calculus.grammar);
        let empty = |at: usize| grammar.empty_context(judgment.slots[at].sort);
        let terms: Mask =
            positions(judgment.inputs).filter(|&at| empty(at).is_none()).map(|at| 1 << at).sum();
        let fits = |mask: &Mask| mask.count_ones() as usize == inputs.len();
        let Some(given) = [judgment.inputs, terms].into_iter().find(fits) else {
            let names = Vec::from_iter(positions(judgment.inputs).map(|at| &*judgment.slots[at].name));
            let form = Vec::from_iter(judgment.slots.iter().map(|slot| Term::text(&slot.name)));
            let form = calculus.printer().judgment(judgment, &form, false);
            let message = format!(
                "the inputs of `{form}` are {}, but {} given",
                names.join(", "),
                match inputs.len() {
                    1 => "1 was".to_owned(),
                    count => format!("{count} were"),
                }
            );
            return Err(Diagnostic::general(message).help(QUOTES));
        };
        let (mut texts, mut arguments, mut outputs) = (inputs.iter(), Vec::new(), Vec::new());
        for (at, slot) in judgment.slots.iter().enumerate() {
            arguments.push(match has(given, at).then(|| texts.next()).flatten() {
                Some((source, text)) => Some(calculus.parse(slot.sort, source, text)?),
                None if has(judgment.inputs, at) => empty(at).map(|con| Term::node(con, [])),
                None => {
                    outputs.push((at, slot.name.clone(), slot.sort));
                    None
                }
            });
        }
        let procedure = calculus.program.relations[id].procedures[0];
        Ok(Question { relation: id, procedure, arguments, outputs, is_operation: false })
    }

    /// Where a reduction of its inputs starts.
    pub fn start(&self, calculus: &Calculus) -> Result<State, Diagnostic> {
        if self.is_operation {
            let step = step_operation(calculus)?;
            let sort = calculus.program.relations[self.relation].sorts[0];
            return match &self.arguments[0] {
                Some(term) if sort == calculus.program.operations[step].input_sort => {
                    Ok(State::Term(step, term.clone()))
                }
                _ => Err(Diagnostic::general("this operation takes another sort of term than `step` does")),
            };
        }
        let judgment = &calculus.judgments[self.relation];
        if judgment.iteration().is_none() {
            return Err(Diagnostic::general(format!(
                "`{}` is not a step that can be repeated",
                judgment.name
            ))
            .help("each output must be of the sort of an input, as in `t --> t'   gives t'`"));
        }
        let arguments = self.arguments.iter().map(|own| own.clone().unwrap_or_else(|| Term::text("")));
        Ok(State::Configuration(self.relation, arguments.collect()))
    }
}

const QUOTES: &str = "give each input as one argument, in quotes if it has spaces";
