//! Reads the shape of a production or judgment: terminals, slots and sequences.

use super::{Constructor, Grammar, List, Part, Piece, Refinement, Role, Slot, SortKind};
use crate::diagnostic::Diagnostic;
use crate::expr::Meta;
use crate::source::Span;
use crate::token::{Gap, Kind, tokenise};

/// Slots are counted in the bits of a word.
const MAX_SLOTS: usize = 24;

#[derive(Clone)]
struct Atom {
    piece: Piece,
    /// A word such as `tn` or `in` is a metavariable only where it closes a sequence.
    meta: Option<Meta>,
    symbol: bool,
}

impl Atom {
    fn text(&self) -> &str {
        self.piece.ascii().unwrap_or("")
    }

    fn is_slot(&self) -> bool {
        self.meta.as_ref().is_some_and(|meta| !meta.index().is_some_and(|c| c.is_alphabetic()))
    }

    /// Whether `last` is this atom as it stands in the last element of a sequence.
    fn ends_as(&self, last: &Atom) -> bool {
        match (&self.meta, &last.meta) {
            (Some(a), Some(b)) if self.is_slot() => {
                a.index() == Some('1') && !last.is_slot() && a.family() == b.family()
            }
            _ => self.text() == last.text(),
        }
    }
}

fn atoms(grammar: &Grammar, shape: &Span) -> Vec<Atom> {
    let tokens = tokenise(shape);
    let mut atoms: Vec<Atom> = Vec::new();
    let (mut quoted, mut spaced, mut joinable, mut written_to) = (false, false, false, 0);
    let mut at = 0;
    while let Some(token) = tokens.get(at) {
        at += 1;
        spaced |= token.gap != Gap::None && !atoms.is_empty();
        if token.is("\"") {
            (quoted, joinable) = (!quoted, false);
            continue;
        }
        let dots = !quoted && tokens[at - 1..].iter().take(3).filter(|t| t.is(".")).count() == 3;
        let (ascii, mut written) = if dots {
            at += 2;
            ("...", "...")
        } else {
            (&*token.text, &shape.code()[token.start..token.end])
        };
        // One Unicode symbol may be several tokens; it is written once.
        let same_symbol = token.start < written_to;
        if same_symbol {
            written = "";
        }
        written_to = token.end;
        let symbol = token.kind == Kind::Symbol && !dots;
        let joins = symbol && !"()[]{},".contains(ascii);
        let doubled = ascii == "," && atoms.last().is_some_and(|last| last.text() == ",");
        match atoms.last_mut().map(|last| &mut last.piece.part) {
            Some(Part::Terminal { ascii: a, written: w })
                if same_symbol || (!spaced && ((joinable && joins) || doubled)) =>
            {
                a.push_str(if spaced { " " } else { "" });
                a.push_str(ascii);
                w.push_str(written);
            }
            _ => {
                let meta = if quoted { None } else { grammar.meta(ascii) };
                let part = Part::Terminal { ascii: ascii.to_owned(), written: written.to_owned() };
                atoms.push(Atom { piece: Piece { spaced, part }, meta, symbol });
            }
        }
        (spaced, joinable) = (false, joins);
    }
    atoms
}

/// The lengths of the separator and of the element around the `...` at `dots`.
fn sequence_around(atoms: &[Atom], dots: usize) -> Option<(usize, usize)> {
    let (before, after) = (&atoms[..dots], &atoms[dots + 1..]);
    let separated = before
        .last()
        .zip(after.first())
        .is_some_and(|(a, b)| !a.is_slot() && a.text() == b.text() && (a.symbol || a.meta.is_none()));
    (0..=usize::from(separated)).rev().find_map(|gap| {
        let (before, after) = (&before[..before.len() - gap], &after[gap..]);
        let fits = |&length: &usize| {
            let first = &before[before.len() - length..];
            first.iter().any(Atom::is_slot) && first.iter().zip(after).all(|(a, b)| a.ends_as(b))
        };
        (1..=before.len().min(after.len()).min(64)).rev().find(fits).map(|length| (gap, length))
    })
}

/// Reads a written form, adding a sort to the grammar for each sequence in it.
pub(crate) fn read_form(grammar: &mut Grammar, shape: &Span) -> Result<(Vec<Piece>, Vec<Slot>), Diagnostic> {
    let mut atoms = atoms(grammar, shape);
    for at in 0..atoms.len() {
        if atoms[at].text() == ".." && sequence_around(&atoms, at).is_some() {
            atoms[at].piece = Piece::terminal("...", atoms[at].piece.spaced);
        }
    }
    let mut form = Form::default();
    let mut rest = &atoms[..];
    while let Some(dots) = rest.iter().position(|atom| atom.text() == "...") {
        let Some((gap, length)) = sequence_around(rest, dots) else {
            let nests = rest.iter().filter(|atom| atom.text() == "...").count() > 2;
            let inner = if nests {
                "\nwhere sequences nest, give the element a sort: `c ::= C(x1, ..., xn) => e`"
            } else {
                ""
            };
            return Err(Diagnostic::at(shape, "cannot tell what `...` repeats here").help(format!(
                "write the first and last elements alike, as in `{{l1=t1, ..., ln=tn}}`{inner}"
            )));
        };
        let start = dots - gap - length;
        form.extend(&rest[..start]);
        let mut element = Form::default();
        element.extend(&rest[start..dots - gap]);
        element.pieces[0].spaced = false;
        let list = List {
            element: element.into_element(grammar),
            separator: (gap == 1).then(|| rest[dots - 1].piece.clone()),
            spaced: rest[dots].piece.spaced,
            distinct: None,
            nonempty: false,
        };
        let name = format!("sequence of {}", grammar.sorts[list.element.sort].name);
        let sort = grammar.add_sort(&name, SortKind::List(list));
        form.slot(rest[start].piece.spaced, Slot { name, sort, class: None });
        rest = &rest[dots + 1 + gap + length..];
    }
    form.extend(rest);
    if form.pieces.is_empty() {
        return Err(Diagnostic::at(shape, "this form is empty").help(
            "give it a keyword, such as `skip`, or write a sequence, which may be empty: `{ s1 ... sn }`",
        ));
    }
    if atoms.iter().filter(|atom| atom.is_slot()).count() > MAX_SLOTS {
        return Err(Diagnostic::at(
            shape,
            format!("over the limit of {MAX_SLOTS} metavariables in one form"),
        ));
    }
    Ok((form.pieces, form.slots))
}

/// Reads the form of a collection's members.
pub(super) fn read_element(grammar: &mut Grammar, shape: &Span) -> Result<Slot, Diagnostic> {
    let (pieces, slots) = read_form(grammar, shape)?;
    if slots.is_empty() {
        let error = Diagnostic::at(shape, format!("`{}` is no metavariable", shape.code()));
        return Err(error.suggest(shape.code(), grammar.root_names()));
    }
    Ok(Form { pieces, slots }.into_element(grammar))
}

#[derive(Default)]
struct Form {
    pieces: Vec<Piece>,
    slots: Vec<Slot>,
}

impl Form {
    fn slot(&mut self, spaced: bool, slot: Slot) {
        self.pieces.push(Piece { spaced, part: Part::Slot(self.slots.len()) });
        self.slots.push(slot);
    }

    fn extend(&mut self, atoms: &[Atom]) {
        for atom in atoms {
            match atom.meta.as_ref().filter(|_| atom.is_slot()) {
                Some(meta) => {
                    let class = match meta.refinement {
                        Refinement::Class(class) => Some(class),
                        _ => None,
                    };
                    self.slot(atom.piece.spaced, Slot { name: meta.name(), sort: meta.sort, class });
                }
                None => self.pieces.push(atom.piece.clone()),
            }
        }
    }

    /// A lone slot is its own element. Anything more gets a constructor.
    fn into_element(mut self, grammar: &mut Grammar) -> Slot {
        if self.pieces.len() == 1 {
            return self.slots.remove(0);
        }
        let word = |piece: &Piece| match &piece.part {
            Part::Terminal { ascii, .. } => ascii.clone(),
            Part::Slot(at) => grammar.sorts[self.slots[*at].sort].name.clone(),
        };
        let name: String = self.pieces.iter().map(word).collect::<Vec<_>>().join(" ");
        let sort = grammar.add_sort(&name, SortKind::Syntax);
        let Form { pieces, slots } = self;
        let role = Role::Element;
        grammar.add_constructor(Constructor {
            name: "Item".into(),
            sort,
            role,
            slots,
            pieces,
            ..Default::default()
        });
        Slot { name, sort, class: None }
    }
}
