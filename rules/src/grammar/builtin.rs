//! The sorts that are declared after a colon, as in `x : variable` or `F : set of l`.

use super::production::{read_element, read_form};
use super::{ConId, Constructor, Grammar, List, Part, Piece, Slot, SortId, SortKind};
use crate::collection::Collection;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::string::ALPHABET;

const KINDS: [&str; 10] =
    ["variable", "label", "integer", "natural", "string", "map", "finite map", "set", "multiset", "sequence"];

pub(super) fn kind_of(kind: &Span) -> Result<SortKind, Diagnostic> {
    let words: Vec<&str> = kind.code().split_whitespace().collect();
    Ok(match words[..] {
        ["variable"] => SortKind::Variable,
        ["label"] => SortKind::Label,
        ["integer"] => SortKind::Integer,
        ["natural"] => SortKind::Natural,
        ["string"] | ["map" | "set" | "multiset" | "sequence", ..] | ["finite", "map", ..] => {
            SortKind::Syntax
        }
        _ => {
            let error = Diagnostic::at(kind, format!("unknown kind of sort `{}`", kind.code()));
            return Err(error.suggest(words.first().unwrap_or(&""), KINDS));
        }
    })
}

/// Adds the constructors of a sort whose kind is `Syntax`.
pub(super) fn add_constructors(grammar: &mut Grammar, sort: SortId, kind: &Span) -> Result<(), Diagnostic> {
    let word = kind.code().split_whitespace().next().unwrap_or("");
    let rest = kind.after(word.len());
    let collection = match word {
        "map" => return map(grammar, sort, kind, &rest).map(drop),
        "finite" => return finite_map(grammar, sort, kind, &rest.after("map".len())),
        "set" => Collection::Set,
        "multiset" => Collection::Multiset,
        "sequence" => Collection::Sequence,
        _ => Collection::String,
    };
    let element = match rest.split_at_word("of") {
        _ if collection == Collection::String => characters(grammar),
        Some((before, member)) if before.is_empty() => read_element(grammar, &member)?,
        _ => {
            return Err(Diagnostic::at(kind, format!("cannot read this {word}"))
                .help(format!("write `{word} of l`, with a metavariable that is declared")));
        }
    };
    add_collection(grammar, sort, collection, element);
    Ok(())
}

fn characters(grammar: &mut Grammar) -> Slot {
    let name = "character".to_owned();
    let sort = grammar.add_sort(&name, SortKind::Label);
    grammar.sorts[sort].spellings = ALPHABET.chars().map(String::from).collect();
    Slot { name, sort, class: None }
}

fn add_collection(grammar: &mut Grammar, sort: SortId, collection: Collection, element: Slot) {
    let [name, open, close] = match collection {
        Collection::Set | Collection::Map => ["Set", "{", "}"],
        Collection::Multiset => ["Multiset", "{", "}"],
        Collection::Sequence => ["Sequence", "[", "]"],
        Collection::String => ["String", "\"", "\""],
    };
    let (list_name, separator) = (format!("sequence of {}", element.name), Some(Piece::terminal(",", false)));
    let list = List { element, separator, spaced: true, distinct: None, nonempty: false };
    let members =
        Slot { sort: grammar.add_sort(&list_name, SortKind::List(list)), name: list_name, class: None };
    let inside = Piece { spaced: false, part: Part::Slot(0) };
    grammar.add_constructor(Constructor {
        name: name.to_owned(),
        sort,
        slots: vec![members],
        pieces: vec![Piece::terminal(open, false), inside, Piece::terminal(close, false)],
        collection: Some(collection),
        ..Default::default()
    });
}

fn finite_map(grammar: &mut Grammar, sort: SortId, kind: &Span, entry: &Span) -> Result<(), Diagnostic> {
    let entry = map(grammar, sort, kind, entry)?;
    let keys = &grammar.sorts[grammar.constructors[entry].slots[1].sort];
    if !keys.is_name() && !keys.is_number() {
        return Err(Diagnostic::at(kind, "the keys of a finite map are names or numbers")
            .help("for other keys, use a `map`, or a `set of` pairs"));
    }
    grammar.constructors[entry].collection = Some(Collection::Map);
    Ok(())
}

/// `map x to T` is short for `empty | G, x:T`. Returns the second of these.
fn map(grammar: &mut Grammar, sort: SortId, kind: &Span, entry: &Span) -> Result<ConId, Diagnostic> {
    let (pieces, slots) = read_form(grammar, entry)?;
    let joint = match &pieces[..] {
        [_, middle, _] if slots.len() == 2 && matches!(middle.ascii(), Some("to" | ":")) => {
            Piece::terminal(":", false)
        }
        [_, middle, _] if slots.len() == 2 && middle.ascii() == Some("|->") => Piece::terminal("|->", true),
        [_, middle, _] if slots.len() == 2 && middle.ascii().is_some_and(|own| own != ",") => {
            Piece { spaced: true, ..middle.clone() }
        }
        _ => {
            return Err(Diagnostic::at(kind, "cannot read this map")
                .help("write two declared metavariables with one symbol between them, as in `map x : T` or `map x |-> v`"));
        }
    };
    let empty = vec![Piece::terminal("empty", false)];
    grammar.add_constructor(Constructor { name: "Empty".into(), sort, pieces: empty, ..Default::default() });
    let slot = |at: usize, spaced: bool| Piece { spaced, part: Part::Slot(at) };
    let value = slot(2, joint.spaced);
    let pieces = vec![slot(0, false), Piece::terminal(",", false), slot(1, true), joint, value];
    let rest = Slot { name: grammar.sorts[sort].name.clone(), sort, class: None };
    let slots = [rest].into_iter().chain(slots).collect();
    Ok(grammar.add_constructor(Constructor {
        name: "Entry".into(),
        sort,
        slots,
        pieces,
        ..Default::default()
    }))
}

impl Constructor {
    pub fn is_string(&self) -> bool {
        self.collection == Some(Collection::String)
    }

    pub fn is_unordered(&self) -> bool {
        self.collection.is_some_and(Collection::is_unordered)
    }
}

impl Grammar {
    /// What kind of collection a sort is, and the constructor that holds its members.
    pub fn collection(&self, sort: SortId) -> Option<(ConId, Collection)> {
        let &last = self.sorts[sort].constructors.last()?;
        Some((last, self.constructors[last].collection?))
    }

    /// The sort of a collection's members. Those of a finite map are maps.
    pub fn member_sort(&self, collection: ConId) -> SortId {
        let holder = self.constructors[collection].slots[0].sort;
        self.sorts[holder].as_list().map_or(holder, |list| list.element.sort)
    }

    /// Whether these are the labels that strings are made of.
    pub fn is_character(&self, sort: SortId) -> bool {
        self.sorts[sort].spellings.len() == ALPHABET.len()
            && (0..self.constructors.len())
                .any(|con| self.constructors[con].is_string() && self.member_sort(con) == sort)
    }
}
