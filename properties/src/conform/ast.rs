//! Terms as JSON trees.

use counterlemma_rules::grammar::{CONS, Grammar, NIL};
use counterlemma_rules::{Term, deep};
use std::io::Write;

pub(super) fn write_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).ok();
}

/// A node is `{"node": NAME, "args": [...]}`, a sequence, set or multiset an array, a name or a string
/// a string, and a number a number, of any size.
pub(super) fn write(out: &mut Vec<u8>, grammar: &Grammar, term: &Term) {
    let array = |out: &mut Vec<u8>, terms: &mut dyn Iterator<Item = &Term>| {
        out.push(b'[');
        for (at, term) in terms.enumerate() {
            out.extend((at > 0).then_some(b','));
            write(out, grammar, term);
        }
        out.push(b']');
    };
    if let Some(text) = grammar.as_string(term) {
        return write_string(out, &text);
    }
    match term {
        Term::Name(_, text) | Term::Text(text) => write_string(out, text),
        Term::Int(number) => drop(write!(out, "{number}")),
        Term::Node(NIL | CONS, _) => deep(|| array(out, &mut term.elements())),
        Term::Node(con, children)
            if grammar.constructors[*con].collection.is_some() && children.len() == 1 =>
        {
            deep(|| array(out, &mut children[0].elements()))
        }
        Term::Node(constructor, children) => {
            out.extend_from_slice(br#"{"node":"#);
            write_string(out, &grammar.constructors[*constructor].name);
            out.extend_from_slice(br#","args":"#);
            deep(|| array(out, &mut children.iter()));
            out.push(b'}');
        }
    }
}

/// The `ast` of a request.
pub fn to_json(grammar: &Grammar, term: &Term) -> String {
    let mut out = Vec::new();
    write(&mut out, grammar, term);
    String::from_utf8(out).unwrap_or_default()
}
