//! Reads a program's answers in the syntax that a notation prints. Each template that uses every part
//! once is turned into a production, and those make a second grammar with the same constructors.

use super::template::{Piece as TemplatePiece, Template};
use super::{Block, Notation};
use crate::Calculus;
use crate::grammar::{ConId, Grammar, Part, Piece, Role, SortId, SortKind};
use crate::parse::Parser;
use crate::source::{Source, Span};
use crate::term::{ANY_FUNCTION, Term, deep};
use crate::token::is_word_char;
use rustc_hash::FxHashMap;

/// Larger numerals are left as they are, and so do not read.
const LARGEST_NUMERAL: usize = 4_000;

/// How a notation says that a program's output is to be read. The public ones are as on the command line.
#[derive(Debug, Clone, Default)]
pub struct Reading {
    pub answer: Option<String>,
    pub reject: Option<String>,
    pub accept: Option<String>,
    pub skip: Option<String>,
    pub when: Vec<(String, String)>,
    pub replace: Vec<(String, String)>,
    pub batch: Option<usize>,
    pub ignores_field_order: bool,
    /// The productions for zero and for a successor.
    pub(super) numerals: Option<[ConId; 2]>,
    /// The words that a function value starts with.
    pub(super) functions: Vec<String>,
}

pub struct AnswerReader<'c> {
    calculus: &'c Calculus,
    block: Block,
    grammar: Grammar,
    parser: Parser,
    /// By constructor: the slot that each part of its template is.
    orders: FxHashMap<ConId, Vec<usize>>,
}

impl<'c> AnswerReader<'c> {
    pub fn new(calculus: &'c Calculus, notation: &Notation) -> Self {
        let (block, mut grammar, mut orders) =
            (notation.block().clone(), calculus.grammar.clone(), FxHashMap::default());
        for (&con, template) in &block.productions {
            let (mut changed, mut more) = (grammar.clone(), Vec::new());
            if respell(&mut changed, con, template, 0, &mut more).is_some() {
                grammar = changed;
                orders.extend(more);
            }
        }
        AnswerReader { calculus, block, parser: Parser::for_terms(&grammar), grammar, orders }
    }

    /// The answer in the calculus's own syntax, if it reads in either.
    pub fn translate(&self, sort: SortId, answer: &str) -> String {
        let text = self.with_plain_numbers(&hide_functions(answer, &self.block.reading.functions));
        let Ok(theirs) = self.parser.term(&self.grammar, sort, &Span::whole(&Source::plain("", &text)))
        else {
            return text;
        };
        // Either grammar takes the other's keywords for variables.
        let names = |term: &Term| term.subterms().filter(|part| matches!(part, Term::Name(..))).count();
        let is_own = |own: Term| names(&own) < names(&theirs);
        if self.calculus.parse_answer(sort, "", &text).is_ok_and(is_own) {
            text
        } else {
            self.calculus.print(sort, &self.restore(&theirs))
        }
    }

    fn restore(&self, term: &Term) -> Term {
        match term {
            Term::Node(con, read) => {
                let place = |slot: usize| {
                    self.orders.get(con).and_then(|order| order.iter().position(|&own| own == slot))
                };
                deep(|| {
                    Term::node(
                        *con,
                        (0..read.len()).map(|slot| self.restore(&read[place(slot).unwrap_or(slot)])),
                    )
                })
            }
            Term::Name(sort, name) => {
                let (before, after) =
                    self.block.leaves.get(&(*sort, false)).and_then(affixes).unwrap_or_default();
                let plain = name.strip_prefix(&before).and_then(|own| own.strip_suffix(&after));
                Term::Name(*sort, plain.filter(|own| !own.is_empty()).unwrap_or(name).into())
            }
            _ => term.clone(),
        }
    }

    /// Respells what the notation writes as `~3` or `3n`, and spells out numerals.
    fn with_plain_numbers(&self, text: &str) -> String {
        let leaves = self.block.leaves.iter().filter(|own| self.grammar.sorts[own.0.0].is_number());
        let mut spellings: Vec<_> = leaves.filter_map(|(key, own)| Some((key.1, affixes(own)?))).collect();
        spellings.sort_by(|a, b| b.cmp(a));
        let (mut out, mut rest) = (String::new(), text);
        while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
            out += &rest[..start];
            let (digits, after) = rest[start..]
                .split_at(rest[start..].find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len() - start));
            rest = after;
            if let Some((is_negative, (before, after))) =
                spellings.iter().find(|(_, own)| out.ends_with(&own.0) && rest.starts_with(&own.1))
            {
                out.truncate(out.len() - before.len());
                out.extend(is_negative.then_some('-'));
                rest = &rest[after.len()..];
            }
            let count =
                digits.parse().ok().filter(|&count| count <= LARGEST_NUMERAL && !out.ends_with(is_word_char));
            match self.block.reading.numerals.zip(count) {
                Some((forms, count)) => {
                    let [zero, successor] =
                        forms.map(|con| format!("@{}(", self.grammar.constructors[con].name));
                    out += &format!("{}{zero}{}", successor.repeat(count), ")".repeat(count + 1));
                }
                None => out += digits,
            }
        }
        out + rest
    }
}

/// What a template of a name or a number writes before it and after it, less any brackets.
fn affixes(template: &Template) -> Option<(String, String)> {
    let [TemplatePiece::Text(before), TemplatePiece::Slot(..), TemplatePiece::Text(after)] = &template.0[..]
    else {
        return None;
    };
    let (before, after) = before.strip_prefix('(').zip(after.strip_suffix(')')).unwrap_or((before, after));
    Some((before.to_owned(), after.to_owned()))
}

/// A function reaches from its first word to the end of whatever holds it.
fn hide_functions(text: &str, words: &[String]) -> String {
    let (mut out, mut rest) = (String::new(), text);
    let is_whole = |rest: &str, start: usize, word: &str| {
        let goes_on = word.ends_with(is_word_char) && rest[start + word.len()..].starts_with(is_word_char);
        !rest[..start].ends_with(is_word_char) && !goes_on
    };
    while let Some(start) = words
        .iter()
        .filter_map(|word| rest.match_indices(word).map(|own| own.0).find(|&at| is_whole(rest, at, word)))
        .min()
    {
        let mut depth = 0;
        let ends = |&(at, c): &(usize, char)| {
            let is_arrow = rest[..at].ends_with(['-', '=']) || rest[at + c.len_utf8()..].starts_with(':');
            depth += i32::from("([{".contains(c) || (c == '<' && !rest[at..].starts_with("<:")))
                - i32::from(")]}".contains(c) || (c == '>' && !is_arrow));
            depth < 0 || (depth == 0 && c == ',')
        };
        let end =
            rest.char_indices().skip_while(|own| own.0 < start).find(ends).map_or(rest.len(), |own| own.0);
        out += &format!("{}{ANY_FUNCTION}", &rest[..start]);
        rest = &rest[end.max(start + rest[start..].chars().next().map_or(0, char::len_utf8))..];
    }
    out + rest
}

/// Gives a constructor the pieces of its template, whose values from `first` on are its slots. `None`
/// if the template does not say what each is.
fn respell(
    grammar: &mut Grammar,
    id: ConId,
    template: &Template,
    first: usize,
    orders: &mut Vec<(ConId, Vec<usize>)>,
) -> Option<()> {
    let (mut pieces, mut order, old) = (Vec::new(), Vec::new(), grammar.constructors[id].clone());
    for piece in &template.0 {
        let slot = match piece {
            TemplatePiece::Text(text) => {
                let apart = text.replace('(', " ( ").replace(')', " ) ");
                pieces.extend(apart.split_whitespace().map(|word| Piece::terminal(word, true)));
                continue;
            }
            TemplatePiece::TypeOf(..) => return None,
            TemplatePiece::Slot(slot, _) => slot.checked_sub(first)?,
            TemplatePiece::Each { sequence, body, separator } => {
                let SortKind::List(list) = &mut grammar.sorts[old.slots[*sequence].sort].kind else {
                    return None;
                };
                list.separator = Some(separator.trim())
                    .filter(|own| !own.is_empty())
                    .map(|own| Piece::terminal(own, false));
                let element = list.element.sort;
                match grammar.sorts[element].constructors[..] {
                    [item] if grammar.constructors[item].role == Role::Element => {
                        respell(grammar, item, body, old.slots.len(), orders)?
                    }
                    _ => affixes(body)
                        .filter(|own| own.0.trim().is_empty() && own.1.trim().is_empty())
                        .map(drop)?,
                }
                *sequence
            }
        };
        pieces.push(Piece { spaced: true, part: Part::Slot(order.len()) });
        order.push(slot);
    }
    // Brackets round the whole are what a program leaves out where it can.
    let mut depth = 0;
    let closes = |piece: &Piece| {
        depth += i32::from(piece.ascii() == Some("(")) - i32::from(piece.ascii() == Some(")"));
        depth == 0
    };
    if pieces.len() > 2
        && pieces.iter().position(closes) == Some(pieces.len() - 1)
        && old.role != Role::Element
    {
        pieces = pieces[1..pieces.len() - 1].to_vec();
    }
    let is_whole = order.len() == old.slots.len() && (0..order.len()).all(|slot| order.contains(&slot));
    let is_own_sort = pieces.len() == 1 && old.slots.first().is_some_and(|slot| slot.sort == old.sort);
    (is_whole && !pieces.is_empty() && !is_own_sort && old.role != Role::Entry && !old.is_string())
        .then_some(())?;
    let con = &mut grammar.constructors[id];
    con.slots = order.iter().map(|&slot| old.slots[slot].clone()).collect();
    con.operator = old.operator.and_then(|slot| order.iter().position(|&own| own == slot));
    if old.role == Role::Injection && pieces.len() > 1 {
        con.role = Role::Plain;
    }
    con.pieces = pieces;
    orders.push((id, order));
    Some(())
}
