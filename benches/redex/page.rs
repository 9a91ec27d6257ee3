//! Brings the figures and the plot of `docs/benchmarks.md` up to date.

use crate::racket::GENERATORS;
use crate::results::{Results, replace_file};
use crate::suite::{Result, in_project};
use crate::summary::{Row, findings, generators_table, markdown_table};

pub fn publish(results: &Results, rows: &[Row]) -> Result<()> {
    if let Some(row) = rows.iter().find(|row| row.ratio().is_none()) {
        return Err(format!("cannot publish: {} has not been measured by both tools", row.bug).into());
    }
    let path = in_project("docs/benchmarks.md");
    let mut page = std::fs::read_to_string(&path)?;
    let conditions = results.conditions.iter().map(|(half, conditions)| format!("- {half}: {conditions}.\n"));
    for (name, text) in [
        ("findings", findings(rows).iter().map(|finding| format!("- {finding}\n")).collect()),
        ("bugs", markdown_table(rows)),
        ("generators", generators_table(rows, &GENERATORS.map(|(name, _)| name))),
        ("conditions", conditions.collect()),
    ] {
        let (opening, closing) = (format!("<!-- {name} -->\n"), format!("<!-- /{name} -->"));
        let start = page.find(&opening).map(|at| at + opening.len());
        let range = start.and_then(|start| Some(start..start + page[start..].find(&closing)?));
        let range = range.ok_or(format!("{} lacks the markers of `{name}`", path.display()))?;
        page.replace_range(range, &format!("\n{text}\n"));
    }
    replace_file(&in_project("docs/benchmarks.svg"), &plot(rows))?;
    replace_file(&path, &page)
}

const LEFT: f64 = 120.0;
const RIGHT: f64 = 740.0;
const TOP: f64 = 64.0;
const ROW: f64 = 16.0;
const OURS: &str = "#0969da";
const REDEX: &str = "#bc4c00";

/// A line for each bug, from our time to Redex's, on a logarithmic scale.
fn plot(rows: &[Row]) -> String {
    let pairs: Vec<_> = rows.iter().filter_map(|row| Some((&row.bug, row.ours?, row.redex?.1))).collect();
    let logarithms = || pairs.iter().flat_map(|(_, ours, redex)| [ours.mean.log10(), redex.mean.log10()]);
    let (low, high) = (logarithms().fold(0.0, f64::min).floor(), logarithms().fold(0.0, f64::max) + 0.2);
    let x = |seconds: f64| (LEFT + (RIGHT - LEFT) * (seconds.log10() - low) / (high - low)).round();
    let bottom = TOP + ROW * pairs.len() as f64;
    let (width, height) = (RIGHT + 20.0, bottom + 28.0);
    let text = |x: f64, y: f64, anchor: &str, words: &str| {
        format!(r#"<text x="{x}" y="{}" text-anchor="{anchor}">{words}</text>"#, y + 4.0)
    };
    let dot = |x: f64, y: f64, colour: &str, found: bool| {
        let fill = if found { colour } else { "white" };
        format!(r#"<circle cx="{x}" cy="{y}" r="4" fill="{fill}" stroke="{colour}" stroke-width="1.5"/>"#)
    };
    let title = "CPU time to the first counterexample (further left is better)";
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" font-family="sans-serif" font-size="12">"#
        ),
        format!(r#"<title>{title}</title><rect width="100%" height="100%" fill="white"/>"#),
        text(LEFT, 16.0, "start", title),
    ];
    for (x, colour, found, words) in [
        (LEFT + 4.0, OURS, true, "counterlemma"),
        (LEFT + 124.0, REDEX, true, "Redex's best generator"),
        (LEFT + 294.0, "#57606a", false, "hollow: a miss, counted as the cap"),
    ] {
        parts.extend([dot(x, 40.0, colour, found), text(x + 10.0, 40.0, "start", words)]);
    }
    for power in low as i32..=high as i32 {
        let unit = ["s", "ms", "µs", "ns"][((2 - power.min(0)) / 3).min(3) as usize];
        let (x, count) = (x(10f64.powi(power)), 10u32.pow(power.rem_euclid(3) as u32));
        parts.push(format!(r##"<path d="M{x} {}V{bottom}" stroke="#d8dee4"/>"##, TOP - 8.0));
        parts.push(text(x, bottom + 10.0, "middle", &format!("{count} {unit}")));
    }
    for (at, (bug, ours, redex)) in pairs.iter().enumerate() {
        let (y, from, to) = (TOP + ROW * at as f64, x(ours.mean), x(redex.mean));
        parts.extend([
            text(LEFT - 12.0, y, "end", bug),
            format!(r##"<path d="M{from} {y}H{to}" stroke="#8c959f"/>"##),
            dot(to, y, REDEX, redex.found == redex.runs),
            dot(from, y, OURS, ours.found == ours.runs),
        ]);
    }
    parts.join("\n") + "\n</svg>\n"
}
