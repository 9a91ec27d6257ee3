//! Calculi and derivations as complete LaTeX documents, with mathpartir.

mod derivation;
mod math;

use counterlemma_properties::exhibit::{Book, Inference, Production, Section, Typesetter};
use counterlemma_properties::operation::{RunReport, Status};
use derivation::Derivations;
use math::{folded, lines, math, width, words};

/// The width of the page, as `Glyph::width` counts.
const PAGE: usize = 108;

fn document(body: &str) -> String {
    format!(
        r"% Written by counterlemma {}.
\documentclass[fleqn]{{article}}
\usepackage[margin=2cm]{{geometry}}
\usepackage{{amsmath,amssymb,mathpartir}}
\allowdisplaybreaks
\setlength{{\parindent}}{{0pt}}
\begin{{document}}

{body}
\end{{document}}
",
        env!("CARGO_PKG_VERSION")
    )
}

fn inferrule(name: Option<String>, premises: &[String], conclusion: &str) -> String {
    let label = name.map_or_else(String::new, |name| format!("[right={{{name}}}]"));
    let above = if premises.is_empty() { " ".to_owned() } else { premises.join(" \\\\\n   ") };
    format!("\\inferrule*{label}\n  {{{above}}}\n  {{{conclusion}}}")
}

fn environment(name: &str, rows: impl Iterator<Item = String>, separator: &str) -> String {
    let rows: Vec<String> = rows.collect();
    if rows.is_empty() {
        return String::new();
    }
    format!("\\begin{{{name}}}\n{}\n\\end{{{name}}}\n", rows.join(separator))
}

pub fn calculus(book: &Book) -> String {
    let mut out = format!("\\section*{{{}}}\n", words(&book.name));
    if !book.summary.is_empty() {
        out += &format!("{}.\n", words(&book.summary));
    }
    out += "\n\\subsection*{Syntax}\n";
    out += &environment("align*", book.syntax.iter().flat_map(production), " \\\\\n");
    out.extend(book.sections.iter().map(section));
    if !book.lemmas.is_empty() {
        out += &format!("\n\\subsection*{{Lemmas}}\n{}", rules(&book.lemmas));
    }
    document(&out)
}

/// As many alternatives to a row as fit.
fn production(production: &Production) -> Vec<String> {
    let mut rows = vec![format!(r"{} \mathrel{{{}}}{{}} &", math(&production.roots), production.joint)];
    let (room, mut used) = (PAGE - 20, 0);
    for (at, alternative) in production.alternatives.iter().enumerate() {
        let bar = if at == 0 { "" } else { r"\;\mid\;" };
        used += width(alternative) + 4;
        match rows.last_mut().filter(|_| at == 0 || used <= room) {
            Some(row) => *row += &format!(" {bar} {}", folded(alternative, room)),
            None => {
                rows.push(format!(r"{{}}\mid{{}} & {}", folded(alternative, room)));
                used = width(alternative);
            }
        }
    }
    rows
}

fn section(section: &Section) -> String {
    let form = folded(&section.form, PAGE / 2);
    let title = format!(
        "\n\\subsection*{{{}\\hfill\\normalsize\\normalfont\\fbox{{${form}$}}}}\n",
        words(&section.name)
    );
    if !section.is_function {
        return title + &rules(&section.rules);
    }
    let clause = |clause: &Inference| {
        let conditions: Vec<String> =
            clause.premises.iter().map(|premise| folded(premise, PAGE - 15)).collect();
        let total: usize =
            clause.premises.iter().chain([&clause.conclusion]).map(|part| width(part) + 4).sum();
        let (lead, comma) = if total > PAGE {
            (" \\\\\n&\\qquad", ", \\\\\n&\\qquad\\quad ")
        } else {
            (r" \qquad", r",\quad ")
        };
        let guard = if conditions.is_empty() { String::new() } else { format!(r"{lead}\text{{if }} ") };
        format!("& {}{guard}{}", folded(&clause.conclusion, PAGE), conditions.join(comma))
    };
    title + &environment("align*", section.rules.iter().map(clause), " \\\\\n")
}

fn rules(rules: &[Inference]) -> String {
    let rule = |rule: &Inference| {
        let room = PAGE.saturating_sub(rule.name.len() * 5 / 4).max(PAGE / 2);
        let premises: Vec<String> = rule.premises.iter().map(|premise| folded(premise, room)).collect();
        inferrule(Some(words(&rule.name)), &premises, &folded(&rule.conclusion, room))
    };
    environment("mathparpagebreakable", rules.iter().map(rule), "\n\\and\n")
}

/// The trace and the derivations, or the results if neither was asked for.
pub fn run(typesetter: &Typesetter, report: &RunReport) -> String {
    let display = |lead: &str, text: &str, rule: Option<&String>| {
        let glyphs = typesetter.text(text);
        let rows: Vec<String> = lines(&glyphs, PAGE - 20).into_iter().map(math).collect();
        let rule = rule.map_or_else(String::new, |rule| format!(r" \qquad \textsc{{{}}}", words(rule)));
        format!("${lead}{}{rule}$\\par\\smallskip\n", rows.join("$\\par\n$\\qquad\\quad "))
    };
    let mut out = String::new();
    for (at, step) in report.trace.iter().enumerate() {
        let lead = if at == 0 { r"\phantom{\longrightarrow}\;\; " } else { r"{\longrightarrow}\;\; " };
        out += &display(lead, &step.term, step.fired.first());
    }
    out += &Derivations::draw(typesetter, &report.derivations);
    if out.is_empty() {
        out.extend(report.shown_results().iter().map(|result| display("", result, None)));
    }
    match report.status {
        Status::Ok => {}
        Status::None => out += "No derivation.\n\n",
        Status::Unknown => out += "Unknown.\n\n",
    }
    out.extend(report.notes.iter().map(|note| format!("Note: {}.\n\n", words(note))));
    document(&out)
}
