//! Reads `notation` blocks: a `key: template` on each line, continued by deeper ones.

use super::template::{Reader, Template};
use super::{Block, Reading};
use crate::Calculus;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::grammar::{ConId, Grammar, INTEGER, Role};
use crate::source::Span;

const WORDS: [&str; 4] = ["prelude", "wrapper", "postlude", "extends"];
const READING: [&str; 10] =
    ["answer", "reject", "accept", "skip", "when", "replace", "batch", "numerals", "functions", "fields"];
const REPEATABLE: [&str; 2] = ["when", "replace"];

struct Entry {
    key: Span,
    value: Span,
    /// Of the lines that continue it.
    indent: usize,
}

fn indent_of(line: &str) -> usize {
    line.bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count()
}

/// Goes by the text as written, since `#` is no comment inside a template.
fn entries(body: &Span, errors: &mut Diagnostics) -> Vec<Entry> {
    let (mut found, mut level) = (Vec::<Entry>::new(), None);
    for line in body.lines().iter().filter(|line| !line.text().trim().is_empty()) {
        let (text, indent) = (line.text().trim_end(), indent_of(line.text()));
        let content = line.slice(indent, text.len());
        if let Some(entry) = found.last_mut().filter(|_| level.is_some_and(|level| indent > level)) {
            entry.indent = entry.indent.min(indent);
            entry.value = if entry.value.is_empty() { content } else { entry.value.through(&content) };
        } else if !content.text().starts_with('#') {
            level = Some(indent);
            match content.text().split_once(':') {
                Some((key, value)) => found.push(Entry {
                    key: content.slice(0, key.trim_end().len()),
                    value: content.slice(key.len() + 1 + indent_of(value), content.text().len()),
                    indent: usize::MAX,
                }),
                None => errors.push(
                    Diagnostic::at(&content, "expected `key: template`")
                        .help("indent a line that continues a template deeper than its key"),
                ),
            }
        }
    }
    found
}

/// Every notation of a calculus, since one may print a part in another.
pub(super) fn blocks(calculus: &Calculus) -> Result<Vec<Block>, Diagnostics> {
    let (mut errors, notations) = (Diagnostics::default(), &calculus.sheet.notations);
    let names: Vec<&str> = notations.iter().map(|notation| notation.name.code()).collect();
    let reader = Reader { grammar: &calculus.grammar, notations: &names };
    let mut blocks: Vec<Block> = Vec::new();
    for notation in notations {
        let (mut block, entries) = (Block::default(), entries(&notation.value, &mut errors));
        for (at, entry) in entries.iter().enumerate() {
            let (key, value) = (entry.key.text(), entry.value.text());
            if !REPEATABLE.contains(&key) && entries[..at].iter().any(|earlier| earlier.key.text() == key) {
                errors.push(Diagnostic::at(&entry.key, format!("`{key}` is given twice")));
            } else if key != "extends" {
                errors.keep(add(&mut block, calculus, &reader, entry));
            } else if at > 0 {
                errors.push(Diagnostic::at(&entry.key, "`extends` must be the first line of a notation"));
            } else if let Some(base) = names[..blocks.len()].iter().position(|&name| name == value) {
                block = blocks[base].clone();
            } else {
                let error =
                    Diagnostic::at(&entry.value, format!("no notation `{value}` stands before this one"));
                errors.push(error.suggest(value, names[..blocks.len()].iter().copied()));
            }
        }
        blocks.push(block);
    }
    errors.finish().map(|()| blocks)
}

fn add(block: &mut Block, calculus: &Calculus, reader: &Reader, entry: &Entry) -> Result<(), Diagnostic> {
    let (grammar, key) = (&calculus.grammar, entry.key.text());
    let read = |slots: &[(String, usize)]| -> Result<Template, Diagnostic> {
        reader.read(&entry.value, slots, entry.indent)
    };
    match key {
        "prelude" => block.prelude = Some(read(&[])?),
        "postlude" => block.postlude = Some(read(&[])?),
        "wrapper" => {
            let names = ["term", "index", "type"].into_iter();
            let count = if calculus.operation("type").is_ok() { 3 } else { 2 };
            let slots: Vec<_> = names.take(count).map(|name| (name.to_owned(), INTEGER)).collect();
            block.wrapper = Some(read(&slots)?);
        }
        // A metavariable of such a name keeps it.
        _ if READING.contains(&key) && !grammar.roots.contains_key(key) => {
            add_reading(&mut block.reading, grammar, entry)?
        }
        _ if key.starts_with('@') => {
            let con = constructor(grammar, &entry.key)?;
            let slots = grammar.constructors[con].slots.iter().map(|slot| (slot.name.clone(), slot.sort));
            block.productions.insert(con, read(&slots.collect::<Vec<_>>())?);
        }
        _ => {
            let (name, negative) = key.strip_prefix('-').map_or((key, false), |name| (name, true));
            let is_leaf = |&sort: &usize| {
                grammar.sorts[sort].is_number() || (grammar.sorts[sort].is_name() && !negative)
            };
            let Some(sort) = grammar.meta(name).map(|meta| meta.sort).filter(is_leaf) else {
                let error = Diagnostic::at(&entry.key, format!("`{key}` is not a key of a notation"));
                return Err(error.help(format!(
                    "write a production's `@Name`, a metavariable for names or numbers, or one of: {}",
                    [&WORDS[..], &READING].concat().join(", ")
                )));
            };
            block.leaves.insert((sort, negative), read(&[(name.to_owned(), sort)])?);
        }
    }
    Ok(())
}

fn add_reading(
    reading: &mut Reading,
    grammar: &Grammar,
    Entry { key, value, .. }: &Entry,
) -> Result<(), Diagnostic> {
    let text = value.text().to_owned();
    let wrong = |example: &str| {
        Diagnostic::at(key, format!("cannot read this `{}`", key.text()))
            .help(format!("write it as `{example}`"))
    };
    let pair = |example: &str| {
        let (pattern, result) = text.rsplit_once(" =>").ok_or_else(|| wrong(example))?;
        Ok::<_, Diagnostic>((pattern.to_owned(), result.trim_start().to_owned()))
    };
    match key.text() {
        "answer" => reading.answer = Some(text),
        "reject" => reading.reject = Some(text),
        "accept" => reading.accept = Some(text),
        "skip" => reading.skip = Some(text),
        "when" => reading.when.push(pair("when: Division_by_zero => error")?),
        "replace" => reading.replace.push(pair("replace: ~ => -")?),
        "batch" => {
            reading.batch =
                Some(text.parse().ok().filter(|&count| count > 0).ok_or_else(|| wrong("batch: 250"))?)
        }
        "fields" if text == "any order" => reading.ignores_field_order = true,
        "fields" => return Err(wrong("fields: any order")),
        "functions" => reading.functions = text.split_whitespace().map(str::to_owned).collect(),
        _ => {
            let words = value.words().into_iter().filter(|word| word.text().starts_with('@'));
            let forms = words.map(|word| constructor(grammar, &word)).collect::<Result<Vec<_>, _>>()?;
            let fits = |forms: &[ConId; 2]| forms.map(|con| grammar.constructors[con].slots.len()) == [0, 1];
            reading.numerals =
                Some(forms.try_into().ok().filter(fits).ok_or_else(|| wrong("numerals: @Zero @Succ"))?);
        }
    }
    Ok(())
}

/// `@Name`, or `@t.Name` where several sorts have one.
fn constructor(grammar: &Grammar, key: &Span) -> Result<ConId, Diagnostic> {
    let written = &key.text()[1..];
    let (sort, name) = written.split_once('.').map_or((None, written), |(sort, name)| (Some(sort), name));
    let sort = sort.map(|sort| {
        grammar.meta(sort).map(|meta| meta.sort).ok_or_else(|| {
            Diagnostic::at(key, format!("there is no sort `{sort}`")).suggest(sort, grammar.root_names())
        })
    });
    let sort = sort.transpose()?;
    let candidates = (0..grammar.constructors.len()).filter(|&id| {
        let con = &grammar.constructors[id];
        !matches!(con.role, Role::Builtin | Role::Element) && sort.is_none_or(|sort| sort == con.sort)
    });
    match candidates.clone().filter(|&id| grammar.constructors[id].name == name).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] => {
            let names: Vec<&str> = candidates.map(|id| grammar.constructors[id].name.as_str()).collect();
            let error = Diagnostic::at(key, format!("there is no production `{}`", key.text()));
            Err(error.help(format!("choose from: {}", names.join(", "))).suggest(name, names))
        }
        ref several => {
            let qualify =
                |&id: &ConId| format!("`@{}.{name}`", grammar.sorts[grammar.constructors[id].sort].name);
            let choices: Vec<String> = several.iter().map(qualify).collect();
            Err(Diagnostic::at(key, format!("several sorts have a production `@{name}`"))
                .help(format!("write {}", choices.join(" or "))))
        }
    }
}
