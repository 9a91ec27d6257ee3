//! Colour, for a terminal that wants it. `NO_COLOR` turns it off, and `CLICOLOR_FORCE` on.

use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::{AnsiColor, Style};

const GOOD: Style = AnsiColor::Green.on_default();
const BAD: Style = AnsiColor::Red.on_default().bold();
const UNSURE: Style = AnsiColor::Yellow.on_default();

/// Each is coloured where it fills a cell of a table, or a sentence.
const VERDICTS: &[(&str, Style)] = &[
    ("passed", GOOD),
    ("X!", BAD),
    ("ok!", BAD),
    ("same", GOOD),
    ("No mismatch.", GOOD),
    ("DIFFERS", BAD),
    ("All as expected.", GOOD),
    ("refuted, as expected", AnsiColor::Cyan.on_default()),
    ("REFUTED", BAD),
    ("passed, NOT AS EXPECTED", BAD),
    ("NOT AS EXPECTED.", BAD),
    ("passed, cut short", UNSURE),
    ("inconclusive, cut short", UNSURE),
    ("inconclusive", UNSURE),
    ("Inconclusive.", UNSURE),
];
const LEADS: &[(&str, Style)] = &[("error:", BAD), ("help:", AnsiColor::Cyan.on_default().bold())];

pub fn paint_table(table: &str) -> String {
    if AutoStream::choice(&std::io::stdout()) == ColorChoice::Never {
        return table.to_owned();
    }
    let paint = |cell: &str| {
        let text = cell.trim();
        let closes =
            |word: &str| text == word || text.strip_suffix(word).is_some_and(|rest| rest.ends_with(". "));
        match VERDICTS.iter().find(|(word, _)| closes(word)) {
            Some((word, style)) => cell.replace(word, &format!("{style}{word}{style:#}")),
            None => cell.to_owned(),
        }
    };
    table.split_inclusive('\n').flat_map(|line| line.split_inclusive("  ")).map(paint).collect()
}

pub fn paint_errors(errors: &str) -> String {
    if AutoStream::choice(&std::io::stderr()) == ColorChoice::Never {
        return errors.to_owned();
    }
    let paint = |line: &str| match LEADS.iter().find(|(lead, _)| line.starts_with(lead)) {
        Some((lead, style)) => format!("{style}{lead}{style:#}{}", &line[lead.len()..]),
        None => line.to_owned(),
    };
    errors.split_inclusive('\n').map(paint).collect()
}
