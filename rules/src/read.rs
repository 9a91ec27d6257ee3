//! From a sheet's text to grammar, judgments, rules and lemmas.

use crate::calculus::{Calculus, Judgment, Lemma, Rule};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::expr::{Expr, Form, JudgmentId};
use crate::grammar::{self, Grammar, read_form};
use crate::operations;
use crate::parse::Parser;
use crate::program::{Program, all};
use crate::sheet::declaration::root_text;
use crate::sheet::{COINDUCTIVE, Inference, Named, Sheet};
use crate::source::Span;
use std::sync::Arc;

/// How many `if`s of a clause are tried as the start of its conditions.
const MAX_GUARD_WORDS: usize = 16;

pub fn read(sheet: Sheet) -> Result<Calculus, Diagnostics> {
    let mut errors = Diagnostics::default();
    let mut grammar = grammar::build(&sheet.syntax)?;
    let mut judgments = Vec::new();
    for each in &sheet.functions {
        judgments.extend(errors.keep(judgment(&mut grammar, each, &each.value.form, true)));
    }
    for each in &sheet.judgments {
        judgments.extend(errors.keep(judgment(&mut grammar, each, &each.value, false)));
    }
    grammar.complete();
    for declaration in &sheet.syntax {
        let (sort, refinement) = grammar.declared(declaration);
        if refinement == grammar::Refinement::All && grammar.sorts[sort].least_size == u32::MAX {
            let message = format!("sort `{}` has no finite term", grammar.sorts[sort].name);
            errors.push(
                Diagnostic::at(&declaration.roots[0], message)
                    .help("give it a production that does not need itself"),
            );
        }
    }
    errors.finish()?;
    let parser = Parser::for_rules(&grammar, &judgments);
    let contexts = grammar::refine(&mut grammar, &parser, &sheet.syntax)?;
    // Only now is it known what fills a context that has its hole in another.
    let reaches_out = grammar.contexts.iter().any(|context| context.hole != context.sort);
    let parser = if reaches_out { Parser::for_rules(&grammar, &judgments) } else { parser };
    let mut reader = Reader { grammar: &grammar, judgments: &judgments, parser: &parser, errors };
    let mut rules = Vec::new();
    for (id, function) in sheet.functions.iter().enumerate() {
        for (number, clause) in &function.value.clauses {
            let read = reader.clause(id, format!("{}.{number}", function.name.code()), clause);
            rules.extend(reader.errors.keep(read));
        }
    }
    rules.extend(sheet.rules.iter().filter_map(|each| reader.rule(&each.value.rule)));
    let lemmas = sheet.lemmas.iter().filter_map(|each| {
        let (premises, conclusion) = reader.inference(&each.value.lemma)?;
        let (quantified, premises, conclusion) = as_inference(premises, conclusion);
        let (name, expect_refuted) = (each.name.code().to_owned(), each.value.expect_refuted);
        Some(Lemma { name, quantified, premises, conclusion, expect_refuted, span: each.name.clone() })
    });
    let lemmas = lemmas.collect();
    let mut errors = reader.errors;
    let operations = operations::read(&sheet, &grammar, &judgments, &parser, &mut errors);
    let mut examples = Vec::new();
    if !sheet.examples.is_empty() {
        let parser = Parser::for_examples(&grammar, &judgments);
        examples.extend(sheet.examples.iter().filter_map(|text| errors.keep(parser.formula(&grammar, text))));
    }
    errors.finish()?;
    let (name, sheet, program) = (sheet.name.clone(), Arc::new(sheet), Program::default());
    let parser = Default::default();
    let mut calculus = Calculus {
        name,
        sheet,
        grammar,
        contexts,
        judgments,
        rules,
        lemmas,
        examples,
        operations,
        program,
        parser,
    };
    let mut gone = Vec::new();
    for name in &calculus.sheet.removed {
        let named = calculus.grammar.productions_named(name.code());
        gone.extend(named.map_err(|error| Diagnostic { span: Some(name.clone()), ..error })?);
    }
    if !gone.is_empty() {
        calculus.remove_productions(&gone)?;
    }
    Ok(calculus)
}

/// `forall t. A and B implies C` is the lemma about `t` with premises `A` and `B`.
fn as_inference(mut premises: Vec<Expr>, mut conclusion: Expr) -> (Vec<Expr>, Vec<Expr>, Expr) {
    let mut quantified = Vec::new();
    while matches!(conclusion.form, Form::Forall | Form::Implies) {
        let rest = conclusion.children.remove(1);
        let mut hypotheses = conclusion.children;
        if conclusion.form == Form::Forall {
            quantified.append(&mut hypotheses);
        }
        while let Some(hypothesis) = hypotheses.pop() {
            match hypothesis.form {
                Form::And => hypotheses.extend(hypothesis.children.into_iter().rev()),
                _ => premises.push(hypothesis),
            }
        }
        conclusion = rest;
    }
    (quantified, premises, conclusion)
}

fn judgment<T>(
    grammar: &mut Grammar,
    named: &Named<T>,
    header: &Span,
    is_function: bool,
) -> Result<Judgment, Diagnostic> {
    let (form, mut outputs) = match header.split_at_word("gives") {
        Some((form, outputs)) => (form, outputs.words()),
        None => (header.clone(), Vec::new()),
    };
    let (pieces, mut slots) = read_form(grammar, &form)?;
    let mut inputs = all(slots.len());
    let mut precedence = None;
    if is_function {
        if outputs.len() > 1 && grammar::associativity(outputs[1].code()).is_some() {
            precedence = Some(grammar::precedence(&outputs.split_off(1))?);
        }
        let result = outputs.first().filter(|_| outputs.len() == 1).map(|word| read_form(grammar, word));
        match result.transpose()? {
            Some((_, result)) if result.len() == 1 => slots.extend(result),
            _ => {
                return Err(Diagnostic::at(header, "a function needs a metavariable for its result")
                    .help("write it as `function join(S, T) gives U`"));
            }
        }
    }
    for word in outputs.iter().filter(|word| !is_function && !["and", "..."].contains(&word.code())) {
        let meta = grammar.meta(&root_text(word));
        let in_sequence = |sort: usize| {
            let element = grammar.sorts[sort].as_list().and_then(|list| grammar.meta(&list.element.name));
            element.is_some_and(|element| element.family() == meta.as_ref().and_then(|meta| meta.family()))
        };
        let name = meta.as_ref().map(|meta| meta.name());
        let found: Vec<usize> = (0..slots.len())
            .filter(|&at| Some(&slots[at].name) == name.as_ref() || in_sequence(slots[at].sort))
            .collect();
        match found[..] {
            [only] => inputs &= !(1 << only),
            [] => {
                return Err(Diagnostic::at(
                    word,
                    format!("the judgment has no metavariable `{}`", word.code()),
                )
                .suggest(word.code(), slots.iter().map(|slot| slot.name.as_str())));
            }
            _ => {
                return Err(Diagnostic::at(
                    word,
                    format!("the judgment has more than one `{}`", word.code()),
                )
                .help("tell them apart, as in `t --> t'   gives t'`"));
            }
        }
    }
    if pieces.iter().all(|piece| piece.ascii().is_none()) {
        return Err(Diagnostic::at(&form, "this form needs a symbol or a word besides its metavariables"));
    }
    Ok(Judgment {
        name: named.name.code().to_owned(),
        pieces,
        slots,
        inputs,
        is_function,
        is_coinductive: named.text.code().starts_with(COINDUCTIVE),
        precedence,
        span: named.name.clone(),
    })
}

struct Reader<'a> {
    grammar: &'a Grammar,
    judgments: &'a [Judgment],
    parser: &'a Parser,
    errors: Diagnostics,
}

impl Reader<'_> {
    fn inference(&mut self, text: &Inference) -> Option<(Vec<Expr>, Expr)> {
        if self.errors.is_full() {
            return None;
        }
        let premises = self.errors.keep(self.parser.premises(self.grammar, &text.premises));
        let conclusion = self.errors.keep(self.parser.formula(self.grammar, &text.conclusion));
        premises.zip(conclusion)
    }

    fn rule(&mut self, text: &Inference) -> Option<Rule> {
        let (mut premises, conclusion) = self.inference(text)?;
        let Form::Judgment(judgment) = conclusion.form else {
            let error =
                Diagnostic::at(&conclusion.span, "a rule must conclude one of the declared judgments");
            self.errors.push(error.help("to state a property, write `lemma NAME` above it"));
            return None;
        };
        // `n <= m` over `n <= m` extends the order of numbers. As the judgment, it would only need itself.
        for premise in premises.iter_mut().filter(|premise| **premise == conclusion) {
            if let Some((comparison, numbers)) =
                self.judgments[judgment].as_comparison(self.grammar, &premise.children)
            {
                (premise.form, premise.children) = (Form::Compare(comparison), numbers);
            }
        }
        Some(Rule {
            name: text.name.code().to_owned(),
            judgment,
            premises,
            conclusion,
            span: text.name.clone(),
        })
    }

    /// `f(patterns) = result`, then perhaps `if` and conditions.
    fn clause(&self, judgment: JudgmentId, name: String, text: &Span) -> Result<Rule, Diagnostic> {
        let words = text.words();
        let guards = words.iter().filter(|word| ["if", "when", "where", "otherwise"].contains(&word.code()));
        let mut splits: Vec<(Span, Span)> = guards
            .take(MAX_GUARD_WORDS)
            .map(|word| (text.before(word.start - text.start), text.after(word.end - text.start)))
            .collect();
        splits.push((text.clone(), text.slice(0, 0)));
        let mut failure: Option<Diagnostic> = None;
        // The calculus may have an `if` of its own, so each is tried.
        for (equation, conditions) in splits {
            let read = self.parser.formula(self.grammar, &equation);
            match read.and_then(|equation| Ok((equation, self.parser.premises(self.grammar, &conditions)?))) {
                Ok((equation, premises)) => {
                    let [call, result] = &equation.children[..] else { break };
                    if let Form::Arithmetic(operator) = call.form {
                        let message = format!("between two numbers, `{}` is arithmetic", operator.symbol());
                        return Err(Diagnostic::at(&call.span, message)
                            .help("give the function another symbol, such as `⊕`"));
                    }
                    if equation.form != Form::Equal || call.form != Form::Apply(judgment) {
                        break;
                    }
                    let arguments = call.children.iter().chain([result]).cloned().collect();
                    let conclusion = Expr::new(Form::Judgment(judgment), arguments, &equation.span);
                    return Ok(Rule { name, judgment, premises, conclusion, span: text.clone() });
                }
                Err(error) => {
                    let position = |error: &Diagnostic| error.span.as_ref().map(|span| span.start);
                    failure = failure.filter(|old| position(old) >= position(&error)).or(Some(error));
                }
            }
        }
        Err(failure.unwrap_or_else(|| {
            Diagnostic::at(text, "this is not a clause of the function above")
                .help("write it as `f(patterns) = result   if conditions`")
        }))
    }
}
