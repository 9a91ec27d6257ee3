//! From raw measurements to figures.

use crate::results::{Measurements, Run, Verdict};

/// Some searches for one bug, by one generator.
#[derive(Debug, Clone, Copy)]
pub struct Score {
    /// In seconds, with a miss counted as the cap.
    pub mean: f64,
    pub tests: f64,
    pub found: usize,
    pub runs: usize,
}

impl Score {
    pub fn of(runs: &[Run]) -> Option<Score> {
        let times = || runs.iter().map(|run| run.found().unwrap_or(run.cap));
        (!runs.is_empty()).then(|| Score {
            mean: times().sum::<f64>() / runs.len() as f64,
            tests: runs.iter().map(|run| run.tests as f64).sum::<f64>() / runs.len() as f64,
            found: runs.iter().filter_map(Run::found).count(),
            runs: runs.len(),
        })
    }
}

pub struct Row<'a> {
    pub bug: String,
    pub measurements: &'a Measurements,
    pub ours: Option<Score>,
    /// Redex's best generator.
    pub redex: Option<(&'a str, Score)>,
}

impl<'a> Row<'a> {
    pub fn new(bug: String, measurements: &'a Measurements) -> Row<'a> {
        let scores =
            measurements.redex.iter().filter_map(|(name, runs)| Some((name.as_str(), Score::of(runs)?)));
        let redex = scores.min_by(|a, b| a.1.mean.total_cmp(&b.1.mean));
        Row { bug, measurements, ours: Score::of(&measurements.ours), redex }
    }

    pub fn ratio(&self) -> Option<f64> {
        Some(self.redex?.1.mean / self.ours?.mean)
    }

    /// The mean seconds of a whole `check`.
    fn whole(&self) -> Option<f64> {
        let times = &self.measurements.whole;
        (!times.is_empty()).then(|| times.iter().sum::<f64>() / times.len() as f64)
    }

    /// How many seeds led to a counterexample that Redex confirms, if it was asked.
    fn confirmed(&self) -> Option<u64> {
        let witnesses = || self.measurements.witnesses.iter();
        let confirmed = witnesses().filter(|witness| witness.verdict == Some(Verdict::Refuted));
        witnesses()
            .any(|witness| witness.verdict.is_some())
            .then(|| confirmed.map(|witness| witness.seeds).sum())
    }

    fn cells(&self) -> [String; 9] {
        let generator = self.redex.map(|(name, score)| if score.found == 0 { "missed" } else { name });
        [
            Some(self.bug.clone()),
            self.redex.map(|(_, score)| figure(score.mean * 1e3)),
            generator.map(str::to_owned),
            self.ours.map(|score| figure(score.mean * 1e3)),
            self.ours.map(|score| whole(score.tests)),
            self.ours.map(|score| format!("{}/{}", score.found, score.runs)),
            self.confirmed().map(|seeds| seeds.to_string()),
            self.ratio().map(figure),
            self.whole().map(|seconds| figure(seconds * 1e3)),
        ]
        .map(|cell| cell.unwrap_or_else(|| "-".to_owned()))
    }
}

const HEADINGS: [&str; 9] =
    ["bug", "Redex ms", "by", "ours ms", "tests", "found", "confirmed", "ratio", "whole check, ms"];

/// Three significant digits, or all those before the point.
pub fn figure(value: f64) -> String {
    if value < 99.95 {
        // Rounding can carry into the next power of ten.
        let power = (value / 0.9995).log10().floor();
        return format!("{value:.*}", (2.0 - power).clamp(1.0, 4.0) as usize);
    }
    whole(value)
}

fn whole(value: f64) -> String {
    let mut digits = format!("{value:.0}");
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

fn geometric_mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<f64> = values.map(f64::ln).collect();
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

fn lines(rows: &[Row]) -> Vec<[String; 9]> {
    std::iter::once(HEADINGS.map(str::to_owned)).chain(rows.iter().map(Row::cells)).collect()
}

/// For a terminal, which has no room for the last column.
pub fn table(rows: &[Row]) -> String {
    let lines = lines(rows);
    let cell = |line: &[String; 9], at: usize| {
        let width = lines.iter().map(|line| line[at].len()).max().unwrap_or(0);
        if at == 0 { format!("{:width$}", line[at]) } else { format!("  {:>width$}", line[at]) }
    };
    lines.iter().map(|line| (0..8).map(|at| cell(line, at)).collect::<String>() + "\n").collect()
}

pub fn markdown_table(rows: &[Row]) -> String {
    let mut lines: Vec<String> =
        lines(rows).iter().map(|line| format!("| {} |\n", line.join(" | "))).collect();
    lines.insert(1, "|---|--:|---|--:|--:|--:|--:|--:|--:|\n".to_owned());
    lines.concat()
}

/// Each of Redex's generators alone.
pub fn generators_table(rows: &[Row], generators: &[&str]) -> String {
    let mut text =
        "| Redex's generator | bugs found | best for | geometric mean, ms |\n|---|--:|--:|--:|\n".to_owned();
    for &name in generators {
        let scores = || rows.iter().filter_map(|row| Score::of(row.measurements.redex.get(name)?));
        let found = scores().filter(|score| score.found > 0).count();
        let best =
            rows.iter().filter_map(|row| row.redex).filter(|(best, score)| *best == name && score.found > 0);
        let mean = geometric_mean(scores().map(|score| score.mean * 1e3)).map_or("-".to_owned(), figure);
        text += &format!("| {name} | {found} | {} | {mean} |\n", best.count());
    }
    text
}

/// What the rows come to, a sentence at a time. Those that lack measurements are left out.
pub fn findings(rows: &[Row]) -> Vec<String> {
    let named = |chosen: &dyn Fn(&Row) -> bool| {
        let names: Vec<&str> = rows.iter().filter(|row| chosen(row)).map(|row| row.bug.as_str()).collect();
        if names.is_empty() { "none".to_owned() } else { names.join(", ") }
    };
    let (ours, redex) =
        (|| rows.iter().filter_map(|row| row.ours), || rows.iter().filter_map(|row| row.redex));
    let mut findings = Vec::new();
    if let Some(mean) = geometric_mean(rows.iter().filter_map(Row::whole)) {
        findings
            .push(format!("A whole `check` of one bug takes a geometric mean of {} ms.", figure(mean * 1e3)));
    }
    if let Some(mean) = geometric_mean(ours().map(|score| score.mean * 1e3)) {
        let (always, all) = (ours().filter(|score| score.found == score.runs).count(), ours().count());
        findings.extend([
            format!(
                "We find {always} of {all} bugs on every seed, in a geometric mean of {} ms.",
                figure(mean)
            ),
            format!("Missed on some seed: {}.", named(&|row| row.ours.is_some_and(|s| s.found < s.runs))),
            format!("A mean of a second or more: {}.", named(&|row| row.ours.is_some_and(|s| s.mean >= 1.0))),
        ]);
    }
    if let Some(mean) = geometric_mean(redex().map(|(_, score)| score.mean * 1e3)) {
        let (found, all) = (redex().filter(|(_, score)| score.found > 0).count(), redex().count());
        findings.push(format!("Redex finds {found} of {all}, in a geometric mean of {} ms.", figure(mean)));
    }
    if let Some(mean) = geometric_mean(rows.iter().filter_map(Row::ratio)) {
        findings.push(format!("Redex's time over ours has a geometric mean of {}.", figure(mean)));
        let found = rows.iter().filter(|row| row.redex.is_some_and(|(_, score)| score.found > 0));
        let mean = geometric_mean(found.filter_map(Row::ratio));
        findings
            .extend(mean.map(|mean| format!("Over only the bugs that Redex finds, it is {}.", figure(mean))));
        findings.extend([
            format!("Slower than Redex: {}.", named(&|row| row.ratio().is_some_and(|ratio| ratio < 1.0))),
            format!(
                "Ahead by less than ten times: {}.",
                named(&|row| row.ratio().is_some_and(|ratio| (1.0..10.0).contains(&ratio)))
            ),
        ]);
    }
    let asked = || rows.iter().filter_map(|row| Some((row.confirmed()?, row.ours?.found as u64)));
    if asked().next().is_some() {
        let (confirmed, found) = asked().fold((0, 0), |sum, each| (sum.0 + each.0, sum.1 + each.1));
        findings
            .push(format!("Redex confirms {confirmed} of our {found} counterexamples on its own models."));
        let doubted = |row: &Row| {
            let mut witnesses = row.measurements.witnesses.iter();
            row.confirmed().is_some() && witnesses.any(|witness| witness.verdict != Some(Verdict::Refuted))
        };
        findings.push(format!("With a counterexample that it does not confirm: {}.", named(&doubted)));
    }
    findings
}
