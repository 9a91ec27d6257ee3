//! A checked calculus: what every other crate works from.

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::expr::{Comparison, Expr, Form, JudgmentId};
use crate::grammar::{Grammar, Piece, Precedence, Role, Slot, SortId};
use crate::parse::Parser;
use crate::print::{Brackets, Printer};
use crate::program::{Mask, Program, has};
use crate::sheet::{Library, Sheet};
use crate::source::{MAX_INPUT_BYTES, Source, Span};
use crate::term::{ANY_FUNCTION, Term};
use sha2::{Digest, Sha256};
use std::sync::{Arc, OnceLock};

/// An index into `Calculus::rules`.
pub type RuleId = usize;

#[derive(Debug, Clone)]
pub struct Calculus {
    /// With the applied variants, as in `name+variant`.
    pub name: String,
    pub sheet: Arc<Sheet>,
    pub grammar: Grammar,
    /// Each evaluation context's productions. `None` is the hole.
    pub contexts: Vec<Vec<Option<Expr>>>,
    pub judgments: Vec<Judgment>,
    pub rules: Vec<Rule>,
    pub lemmas: Vec<Lemma>,
    pub examples: Vec<Expr>,
    pub operations: Vec<Operation>,
    pub program: Program,
    pub(crate) parser: OnceLock<Arc<Parser>>,
}

/// A judgment, or a function, whose last slot is its result.
#[derive(Debug, Clone)]
pub struct Judgment {
    pub name: String,
    pub pieces: Vec<Piece>,
    pub slots: Vec<Slot>,
    pub inputs: Mask,
    pub is_function: bool,
    pub is_coinductive: bool,
    /// Of a function that is written as an operator.
    pub precedence: Option<Precedence>,
    pub span: Span,
}

/// An inference rule, or one clause of a function.
#[derive(Debug, Clone)]
pub struct Rule {
    pub name: String,
    pub judgment: JudgmentId,
    pub premises: Vec<Expr>,
    /// Always a `Form::Judgment`.
    pub conclusion: Expr,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Lemma {
    pub name: String,
    /// What its `forall`s name.
    pub quantified: Vec<Expr>,
    pub premises: Vec<Expr>,
    pub conclusion: Expr,
    pub expect_refuted: bool,
    pub span: Span,
}

/// A question that can be asked of a term, such as `type`, `eval` or `step`.
#[derive(Debug, Clone)]
pub struct Operation {
    pub name: String,
    pub premises: Vec<Expr>,
    pub input: Expr,
    pub output: Expr,
}

impl Judgment {
    pub fn result(&self) -> Option<&Slot> {
        self.slots.last().filter(|_| self.is_function)
    }

    /// The comparison that it is spelled as, with two numbers, if these arguments only inject them.
    pub(crate) fn as_comparison(
        &self,
        grammar: &Grammar,
        arguments: &[Expr],
    ) -> Option<(Comparison, Vec<Expr>)> {
        let ([_, symbol, _], [_, _]) = (&self.pieces[..], arguments) else { return None };
        let comparison = Comparison::ALL.into_iter().find(|own| symbol.ascii() == Some(own.symbol()))?;
        let number = |argument: &Expr| {
            let Form::Node(con) = argument.form else { return None };
            let con = Some(&grammar.constructors[con]).filter(|con| con.role == Role::Injection)?;
            grammar.sorts[con.slots[0].sort].is_number().then(|| argument.children[0].clone())
        };
        Some((comparison, arguments.iter().map(number).collect::<Option<_>>()?))
    }

    /// Each output with the input that it replaces in the next step, if this can be iterated.
    pub fn iteration(&self) -> Option<Vec<(usize, usize)>> {
        let mut pairs: Vec<(usize, usize)> = Vec::new();
        for output in (0..self.slots.len()).rev().filter(|&at| !has(self.inputs, at)) {
            let free = |&at: &usize| has(self.inputs, at) && pairs.iter().all(|pair| pair.0 != at);
            let input =
                (0..output).rev().filter(free).find(|&at| self.slots[at].sort == self.slots[output].sort)?;
            pairs.insert(0, (input, output));
        }
        (!pairs.is_empty() && !self.is_function).then_some(pairs)
    }

    /// The piece that a `*` follows to mean any number of steps.
    pub fn arrow(&self) -> Option<usize> {
        let pairs = self.iteration()?;
        let place = |slot: usize| self.pieces.iter().position(|piece| piece.slot() == Some(slot));
        let between = place(pairs[pairs.len() - 1].0)?..place(pairs[0].1)?;
        let terminals = between.filter_map(|at| Some((self.pieces[at].ascii()?.len(), at)));
        terminals.max().map(|(_, at)| at)
    }
}

impl Calculus {
    /// Loads a built-in name or a path, followed by any `+variant`s.
    pub fn load(library: Library, spec: &str) -> Result<Calculus, Diagnostics> {
        Calculus::from_sheet(library.load(spec)?)
    }

    /// Loads a rule file's text.
    pub fn from_text(library: Library, name: &str, text: &str) -> Result<Calculus, Diagnostics> {
        Calculus::from_sheet(library.load_text(name, text, &[])?)
    }

    pub fn from_sheet(sheet: Sheet) -> Result<Calculus, Diagnostics> {
        crate::read::read(sheet)?.checked()
    }

    /// Checks and lowers the rules, lemmas and operations again, after a change to them.
    pub fn checked(mut self) -> Result<Calculus, Diagnostics> {
        self.program = crate::lower::lower(&self)?;
        Ok(self)
    }

    /// Identifies the rules. Comments, layout and file names do not count.
    pub fn fingerprint(&self) -> String {
        let sheet = Sheet { name: String::new(), variants: Vec::new(), ..Sheet::clone(&self.sheet) };
        let text = Span::whole(&Source::file("", &sheet.show()));
        let words =
            text.code().split_whitespace().filter(|word| word.len() < 3 || word.bytes().any(|b| b != b'-'));
        let digest = Sha256::digest(words.collect::<Vec<_>>().join(" "));
        digest.iter().take(16).map(|byte| format!("{byte:02x}")).collect()
    }

    pub fn operation(&self, name: &str) -> Result<usize, Diagnostic> {
        self.operations.iter().position(|operation| operation.name == name).ok_or_else(|| {
            let error = Diagnostic::general(format!("`{}` has no operation `{name}`", self.name));
            if self.operations.is_empty() {
                return error.help("declare one, as in `operation type: empty |- t : T`");
            }
            error.suggest(name, self.operations.iter().map(|operation| operation.name.as_str()))
        })
    }

    pub fn printer(&self) -> Printer<'_> {
        Printer::new(&self.grammar)
    }

    fn parse_with_functions(&self, sort: SortId, name: &str, text: &str) -> Result<Term, Diagnostic> {
        if text.len() > MAX_INPUT_BYTES {
            return Err(Diagnostic::general(format!("{name} is over the size limit of 16 MiB")));
        }
        let parser = self.parser.get_or_init(|| Arc::new(Parser::for_terms(&self.grammar)));
        parser.term(&self.grammar, sort, &Span::whole(&Source::plain(name, text)))
    }

    /// Reads a term. `name` says in errors where the text came from.
    pub fn parse(&self, sort: SortId, name: &str, text: &str) -> Result<Term, Diagnostic> {
        let term = self.parse_with_functions(sort, name, text)?;
        if term.subterms().any(|part| matches!(part, Term::Text(_))) {
            return Err(Diagnostic::general(format!(
                "{name}: `{ANY_FUNCTION}` stands only in answers; write the function out"
            )));
        }
        Ok(term)
    }

    /// Reads an answer, in which `<fun>` stands for any function value and reads as `Term::Text`.
    pub fn parse_answer(&self, sort: SortId, name: &str, text: &str) -> Result<Term, Diagnostic> {
        self.parse_with_functions(sort, name, text)
    }

    /// Prints a term in ASCII so that it reads back, adding brackets if the grammar needs more.
    pub fn print(&self, sort: SortId, term: &Term) -> String {
        self.print_with(self.printer(), sort, term)
    }

    /// Like `print`, but starting from the printer's own style.
    pub fn print_with(&self, printer: Printer, sort: SortId, term: &Term) -> String {
        let first = printer.term(term);
        let reads_back =
            |text: &String| self.parse_with_functions(sort, "", text).is_ok_and(|read| read == *term);
        let hidden = printer.hide_closures && first.contains(ANY_FUNCTION);
        if hidden || first.len() > printer.limit.min(1 << 16) || reads_back(&first) {
            return first;
        }
        let safer =
            [Brackets::Full, Brackets::Explicit].map(|brackets| printer.with_brackets(brackets).term(term));
        safer.into_iter().find(reads_back).unwrap_or(first)
    }
}
