//! One template: text with `$` placeholders.

use crate::diagnostic::Diagnostic;
use crate::grammar::{Grammar, INTEGER, Role, SortId};
use crate::source::Span;

/// In a repetition: the place of the element, from 0.
const INDEX: &str = "index";

#[derive(Debug, Clone, Default)]
pub(super) struct Template(pub Vec<Piece>);

#[derive(Debug, Clone)]
pub(super) enum Piece {
    Text(String),
    /// A value, and the notation to print it in if that is another.
    Slot(usize, Option<usize>),
    /// The type of a value, likewise.
    TypeOf(usize, Option<usize>),
    /// Once for each element of a sequence, whose parts follow the other values.
    Each {
        sequence: usize,
        body: Template,
        separator: String,
    },
}

/// The name and sort of each value that a template can use.
pub(super) type Slots = [(String, SortId)];

pub(super) struct Reader<'a> {
    pub grammar: &'a Grammar,
    /// The names of all notations.
    pub notations: &'a [&'a str],
}

/// The parts of one element of a sequence.
pub(super) fn element_slots(grammar: &Grammar, sequence: SortId) -> Vec<(String, SortId)> {
    let Some(list) = grammar.sorts[sequence].as_list() else { return Vec::new() };
    let constructors = grammar.sorts[list.element.sort].constructors.iter();
    match constructors.map(|&con| &grammar.constructors[con]).find(|con| con.role == Role::Element) {
        Some(item) => item.slots.iter().map(|slot| (slot.name.clone(), slot.sort)).collect(),
        None => vec![(list.element.name.clone(), list.element.sort)],
    }
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The inside of the round brackets that open `span`, and what follows them.
fn bracketed(span: &Span) -> Option<(Span, Span)> {
    let mut depth = 0;
    let closes = |&(_, c): &(usize, char)| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    };
    let (end, _) = span.text().starts_with('(').then(|| span.text().char_indices().find(closes))??;
    Some((span.slice(1, end), span.slice(end + 1, span.text().len())))
}

impl Reader<'_> {
    /// `indent` is taken off each line after the first.
    pub fn read(&self, span: &Span, slots: &Slots, indent: usize) -> Result<Template, Diagnostic> {
        self.pieces(span, slots, indent, true)
    }

    fn pieces(
        &self,
        span: &Span,
        slots: &Slots,
        indent: usize,
        repeats: bool,
    ) -> Result<Template, Diagnostic> {
        let (mut pieces, mut rest) = (Vec::new(), span.clone());
        while let Some(dollar) = rest.text().find('$') {
            pieces.push(Piece::Text(dedent(&rest.text()[..dollar], indent)));
            let (sign, after) = (rest.slice(dollar, dollar + 1), rest.slice(dollar + 1, rest.text().len()));
            let text = after.text();
            let (piece, length) = if text.starts_with('$') {
                (Piece::Text("$".to_owned()), 1)
            } else if text.starts_with('(') && repeats {
                self.repetition(&sign, &after, slots, indent)?
            } else if let Some(end) = text.find('}').filter(|_| text.starts_with('{')) {
                (self.placeholder(&after.slice(1, end), slots)?, end + 1)
            } else {
                let end = text.find(|c| !is_name_char(c)).unwrap_or(text.len());
                if end == 0 {
                    return Err(Diagnostic::at(&sign, "expected a name after `$`")
                        .help("write `$$` for a dollar sign, or `${t'}` for a name with a prime"));
                }
                (self.placeholder(&after.slice(0, end), slots)?, end)
            };
            pieces.push(piece);
            rest = after.slice(length, text.len());
        }
        pieces.push(Piece::Text(dedent(rest.text(), indent)));
        Ok(Template(pieces))
    }

    fn repetition(
        &self,
        sign: &Span,
        after: &Span,
        slots: &Slots,
        indent: usize,
    ) -> Result<(Piece, usize), Diagnostic> {
        let parts = bracketed(after).and_then(|(body, rest)| Some((body, bracketed(&rest)?)));
        let Some((body, (separator, rest))) = parts else {
            return Err(Diagnostic::at(sign, "a repetition needs an element and a separator")
                .help("write each in balanced brackets, as in `$($l1 = $t1)(, )`"));
        };
        let mut error = Diagnostic::at(sign, "this repeats no sequence of the production");
        for (sequence, (_, sort)) in slots.iter().enumerate() {
            let mut parts = element_slots(self.grammar, *sort);
            if parts.is_empty() {
                continue;
            }
            if slots.iter().chain(&parts).all(|slot| slot.0 != INDEX) {
                parts.push((INDEX.to_owned(), INTEGER));
            }
            match self.pieces(&body, &[slots, &parts[..]].concat(), indent, false) {
                Ok(body) if body.uses(|slot| slot >= slots.len()) => {
                    let separator = dedent(separator.text(), indent);
                    return Ok((Piece::Each { sequence, body, separator }, rest.start - after.start));
                }
                Ok(_) => {}
                Err(inner) => error = inner,
            }
        }
        Err(error)
    }

    /// `name` or `position`, perhaps after `type of`, and perhaps with `:notation`.
    fn placeholder(&self, span: &Span, slots: &Slots) -> Result<Piece, Diagnostic> {
        let (name, other) = span.text().split_once(':').map_or((span.text(), None), |(a, b)| (a, Some(b)));
        let notation = other.map(|other| {
            self.notations.iter().position(|&known| known == other).ok_or_else(|| {
                Diagnostic::at(span, format!("there is no notation `{other}`"))
                    .suggest(other, self.notations.iter().copied())
            })
        });
        let (name, is_type) = name.strip_prefix("type of ").map_or((name, false), |own| (own.trim(), true));
        let named: Vec<usize> = match name.parse::<usize>() {
            Ok(position) => position.checked_sub(1).filter(|&at| at < slots.len()).into_iter().collect(),
            Err(_) => (0..slots.len()).filter(|&at| slots[at].0 == name).collect(),
        };
        match named[..] {
            [slot] if is_type => Ok(Piece::TypeOf(slot, notation.transpose()?)),
            [slot] => Ok(Piece::Slot(slot, notation.transpose()?)),
            [first, second, ..] => Err(Diagnostic::at(
                span,
                format!("`{name}` stands twice in the production"),
            )
            .help(format!("name it by position: `${}` or `${}`", first + 1, second + 1))),
            [] => Err(Diagnostic::at(span, format!("there is no `${name}` here")).help(self.choices(slots))),
        }
    }

    fn choices(&self, slots: &Slots) -> String {
        let spell = |(name, sort): &(String, SortId)| match &element_slots(self.grammar, *sort)[..] {
            [] => format!("${name}"),
            parts => {
                let names: Vec<String> = parts.iter().map(|part| format!("${}", part.0)).collect();
                format!("$({})(, )", names.join(" "))
            }
        };
        match slots.iter().map(spell).collect::<Vec<_>>() {
            choices if choices.is_empty() => "this takes no placeholders; `$$` is a dollar sign".to_owned(),
            choices => format!("choose from: {}", choices.join("  ")),
        }
    }
}

impl Template {
    pub fn has_types(&self) -> bool {
        self.0.iter().any(|piece| match piece {
            Piece::Each { body, .. } => body.has_types(),
            _ => matches!(piece, Piece::TypeOf(..)),
        })
    }

    pub fn uses(&self, is_wanted: impl Fn(usize) -> bool) -> bool {
        self.0
            .iter()
            .any(|piece| matches!(piece, Piece::Slot(slot, _) | Piece::TypeOf(slot, _) if is_wanted(*slot)))
    }
}

fn dedent(text: &str, indent: usize) -> String {
    let unindented = |(at, line): (usize, &str)| {
        let spaces = line.bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        line[if at == 0 { 0 } else { spaces.min(indent) }..].to_owned()
    };
    text.split('\n').enumerate().map(unindented).collect::<Vec<_>>().join("\n")
}
