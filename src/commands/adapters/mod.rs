//! Starting points for testing an implementation: a protocol loop, and a notation.

use clap::ValueEnum;
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{ConId, Constructor, Grammar, Part, Piece, Role, Slot, SortId};

#[derive(Clone, Copy, ValueEnum)]
pub enum Language {
    Python,
    Ocaml,
    Haskell,
    Node,
    Rust,
}

impl Language {
    pub fn extension(self) -> &'static str {
        ["py", "ml", "hs", "js", "rs"][self as usize]
    }

    /// The command that runs such a file.
    pub fn command(self, file: &str) -> String {
        match self {
            Language::Rust => format!("./adapter   (after `rustc --edition 2021 -O -o adapter {file}`)"),
            _ => format!("{} {file}", ["python3", "ocaml", "runghc", "node"][self as usize]),
        }
    }

    /// The loop, with a case for each production that a program of this sort can hold.
    pub fn adapter(self, grammar: &Grammar, programs: SortId) -> String {
        let template = match self {
            Language::Python => include_str!("adapter.py.txt"),
            Language::Ocaml => include_str!("adapter.ml.txt"),
            Language::Haskell => include_str!("adapter.hs.txt"),
            Language::Node => include_str!("adapter.js.txt"),
            Language::Rust => include_str!("adapter.rs.txt"),
        };
        let mut all: Vec<&Constructor> = Vec::new();
        for con in productions(grammar, programs).map(|con| &grammar.constructors[con]) {
            // Two sorts may each have a `Record`, and one case takes both.
            all.extend(all.iter().all(|own| own.name != con.name).then_some(con));
        }
        template.replace("@CASES@", &Vec::from_iter(all.into_iter().map(|con| self.case(con))).join("\n"))
    }

    fn case(self, con: &Constructor) -> String {
        let (name, parts) =
            (&con.name, Vec::from_iter(con.slots.iter().enumerate().map(|(at, slot)| identifier(slot, at))));
        let (commas, semicolons) = (parts.join(", "), parts.join("; "));
        match self {
            Language::Python => format!(
                "        case {{\"node\": \"{name}\", \"args\": [{commas}]}}:\n            raise Unsupported(f\"{{op}} of {name}\")"
            ),
            Language::Ocaml => {
                format!("  | Node (\"{name}\", [{semicolons}]) -> raise (Unsupported (op ^ \" of {name}\"))")
            }
            Language::Haskell => {
                format!("answer op (Node \"{name}\" [{commas}]) = Skip (op ++ \" of {name}\")")
            }
            Language::Node => format!(
                "    case \"{name}\": {{\n      const [{commas}] = term.args;\n      throw new Unsupported(`${{op}} of {name}`);\n    }}"
            ),
            Language::Rust => {
                format!("        (\"{name}\", [{commas}]) => Reply::Skip(format!(\"{{op}} of {name}\")),")
            }
        }
    }
}

/// A name for a part that is legal, and no keyword, in each language.
fn identifier(slot: &Slot, position: usize) -> String {
    let letters: String = slot.name.chars().take_while(char::is_ascii_alphabetic).collect();
    let stem = if slot.name.contains(' ') || letters.is_empty() { "items" } else { &letters };
    format!("{}{}", stem.to_lowercase(), position + 1)
}

/// Those of programs first.
fn productions(grammar: &Grammar, programs: SortId) -> impl Iterator<Item = ConId> {
    let mut all = Vec::from_iter(grammar.productions().filter(|&con| {
        let con = &grammar.constructors[con];
        grammar.contains(programs, con.sort) && !con.is_string()
    }));
    all.sort_by_key(|&con| grammar.constructors[con].sort != programs);
    all.into_iter()
}

/// A rule file that extends `spec` with a notation, which prints each production as the calculus does.
pub fn notation(calculus: &Calculus, spec: &str, programs: SortId) -> String {
    let grammar = &calculus.grammar;
    let mut out = format!(
        "# Edit each template to be your program's syntax. Answers are read back by the same templates.\n\
         extends \"{spec}\"\n\nnotation mine\n  wrapper: $term\n  \
         # answer: ^val it = (.*)\n  # reject: ^Error\n  # batch: 250\n"
    );
    for con in productions(grammar, programs).map(|con| &grammar.constructors[con]) {
        let is_shared =
            grammar.productions().filter(|&other| grammar.constructors[other].name == con.name).count() > 1;
        let sort = if is_shared { format!("{}.", grammar.sorts[con.sort].name) } else { String::new() };
        let text = template(grammar, con);
        let is_bare = con.slots.is_empty()
            || con.role == Role::Injection
            || (text.starts_with(['(', '[', '{']) && text.ends_with([')', ']', '}']));
        out += &format!("  @{sort}{}: {}\n", con.name, if is_bare { text } else { format!("({text})") });
    }
    out
}

fn template(grammar: &Grammar, con: &Constructor) -> String {
    let placeholder = |at: usize| match &con.slots[at].name {
        name if con.slots.iter().filter(|own| own.name == *name).count() > 1 => format!("${}", at + 1),
        name if name.chars().all(|c| c.is_ascii_alphanumeric()) => format!("${name}"),
        name => format!("${{{name}}}"),
    };
    let part = |piece: &Piece| match &piece.part {
        Part::Terminal { ascii, .. } => ascii.replace('$', "$$"),
        &Part::Slot(at) => grammar.sorts[con.slots[at].sort].as_list().map_or_else(
            || placeholder(at),
            |list| {
                let mut items = grammar.sorts[list.element.sort]
                    .constructors
                    .iter()
                    .map(|&own| &grammar.constructors[own]);
                let item = items.find(|own| own.role == Role::Element);
                let body =
                    item.map_or_else(|| format!("${}", list.element.name), |item| template(grammar, item));
                let separator = list.separator.as_ref().map_or_else(String::new, spaced);
                format!("$({body})({separator} )")
            },
        ),
    };
    con.pieces.iter().map(|piece| format!("{}{}", if piece.spaced { " " } else { "" }, part(piece))).collect()
}

fn spaced(piece: &Piece) -> String {
    format!("{}{}", if piece.spaced { " " } else { "" }, piece.ascii().unwrap_or(""))
}
