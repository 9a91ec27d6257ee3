//! Text from a rule file or an implementation stays text.

use crate::support::{BINARY, Folder, HOSTILE, elements, ran};
use counterlemma_properties::describe::Location;
use counterlemma_properties::{Outcome, Search};
use counterlemma_reports::Report;
use counterlemma_reports::document::{Case, Document, Suite, Table};
use counterlemma_reports::formats::{self, github, html, junit, markdown, text};
use counterlemma_rules::Diagnostic;

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "<script>", "</details>", "]]>", "|", "\\", "::error::", "##[error]", "\n", "\r", "\x1b[2J", "\u{9b}", "\0",
    "\u{202e}", "\u{ffff}", "\\input", "```", "`", "\"", "'", "&", "%0A", ",", " ", "a", "{{ 7 }}", "é",
];

/// A report in which every piece of text is this one.
#[derive(serde::Serialize)]
struct Echo(String);

impl Report for Echo {
    fn table(&self) -> String {
        counterlemma_reports::table::grid(["a"], [[self.0.clone()]], &[])
    }

    fn document(&self) -> Document {
        let text = || self.0.clone();
        let (outcome, location) = (Outcome::Unexpected, Some(Location { file: text(), line: 1 }));
        let case = Case {
            name: text(),
            outcome,
            verdict: text(),
            summary: text(),
            details: text(),
            location,
            seconds: 0.0,
        };
        let table = Table { title: text(), header: vec![text()], rows: vec![vec![text()]] };
        let suite =
            Suite { name: text(), spec: text(), rules_hash: text(), cases: vec![case], tables: vec![table] };
        Document {
            command: "echo",
            version: text(),
            search: Search::default(),
            partial: false,
            outcome,
            suites: vec![suite],
        }
    }
}

/// The text of each is random, but holds a letter, so that no part of the report is left out.
fn echoes() -> impl Iterator<Item = Echo> {
    let mut random = fastrand::Rng::with_seed(7);
    (0..300).map(move |_| {
        let mut pieces: Vec<&str> =
            (0..random.usize(1..7)).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
        pieces.insert(random.usize(..=pieces.len()), "x");
        Echo(pieces.concat())
    })
}

fn plain() -> Echo {
    Echo("x".to_owned())
}

#[track_caller]
fn assert_inert(output: &str) {
    assert!(!output.contains(|c| c != '\n' && text::is_hidden(c)), "{output:?}");
    assert!(!output.contains("##["), "{output}");
    let is_command =
        |line: &str| line.trim_start().strip_prefix("::").is_some_and(|rest| rest.contains("::"));
    assert!(!output.lines().any(is_command), "{output}");
}

#[test]
fn json_reads_back_exactly() {
    for echo in echoes() {
        let json = formats::json(&echo).unwrap();
        assert_inert(&json);
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), echo.0);
    }
}

#[test]
fn a_table_keeps_its_rows() {
    for table in echoes().map(|echo| echo.table()) {
        assert_inert(&table);
        assert_eq!(table.lines().count(), 2, "{table}");
    }
}

#[test]
fn junit_keeps_its_elements() {
    let names = |xml: &str| elements(xml).into_iter().map(|element| element.name).collect::<Vec<_>>();
    let expected = names(&junit::render(&plain().document()).unwrap());
    for echo in echoes() {
        let xml = junit::render(&echo.document()).unwrap();
        assert_inert(&xml);
        assert!(!xml.contains("]]>"), "{xml}");
        assert_eq!(names(&xml), expected);
        assert_eq!(elements(&xml)[1].attributes["name"], text::line(&echo.0));
    }
}

#[test]
fn html_keeps_its_tags_and_attributes() {
    let render = |echo: &Echo| html::render(echo, &|_| Err(Diagnostic::general("").into())).unwrap();
    let markup = |page: &str| page.matches(['<', '>', '"']).collect::<String>();
    let expected = markup(&render(&plain()));
    for page in echoes().map(|echo| render(&echo)) {
        assert_inert(&page);
        assert_eq!(markup(&page), expected);
    }
}

#[test]
fn markdown_keeps_its_cells_and_fences() {
    let outline = |markdown: &str| {
        let (mut fence, mut cells) = (None, Vec::new());
        for line in markdown.lines() {
            let ticks = line.trim_start().chars().take_while(|&c| c == '`').count();
            match fence {
                Some(length) => fence = Some(length).filter(|_| ticks < length),
                None if ticks >= 3 => fence = Some(ticks),
                None if line.starts_with('|') => cells.push(line.replace("\\|", "").matches('|').count()),
                None => cells.push(if line.starts_with('<') { line.matches('<').count() } else { 0 }),
            }
        }
        cells
    };
    let expected = outline(&markdown::render(&plain().document()));
    for text in echoes().map(|echo| markdown::render(&echo.document())) {
        assert_inert(&text);
        assert_eq!(outline(&text), expected, "{text}");
    }
}

#[test]
fn an_annotation_keeps_its_line_and_properties() {
    for echo in echoes() {
        let log = github::render(&echo.document(), None);
        assert!(log.lines().count() == 2 && !log.contains(|c| c != '\n' && text::is_hidden(c)), "{log:?}");
        let properties = log.strip_prefix("::error ").unwrap().split("::").next().unwrap();
        let names: Vec<_> = properties.split(',').map(|each| each.split('=').next().unwrap()).collect();
        assert_eq!(names, ["title"], "{log}");
    }
}

#[test]
fn a_hostile_rule_file_with_a_hostile_name_is_inert_in_every_format() {
    let name = if cfg!(unix) { "\n::error::\x1b[2J<img src=x>.rules" } else { "hostile.rules" };
    let folder = Folder::with(name, HOSTILE);
    for format in ["table", "json", "junit", "markdown", "html"] {
        let result = ran(folder.command(BINARY).args(["check", name, "--tests", "20", "--format", format]));
        assert_eq!(result.code, Some(1), "{}", result.err);
        assert!(result.out.contains("input"), "{format} lost the term");
        assert_inert(&result.out);
        assert_inert(&result.err);
        if ["junit", "html"].contains(&format) {
            assert!(!result.out.contains("<script") && !result.out.contains("<img"), "{format}");
        }
    }
    let result = ran(folder.command(BINARY).args(["run", name, "step", "\n::error::\x1b[2J"]));
    assert_eq!(result.code, Some(2));
    assert_inert(&result.err);
}
