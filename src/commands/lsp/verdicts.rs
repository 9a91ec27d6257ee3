//! Puts what the tests found at the lemmas and rules. They are found by name, so a verdict stays
//! with its lemma while the text is edited.

use super::analysis::Version;
use super::testing::Stage;
use counterlemma_properties::Outcome;
use counterlemma_properties::check::{CalculusReport, LemmaReport, Miss, Verdict};
use counterlemma_reports::Report;
use counterlemma_reports::document::Case;
use counterlemma_reports::formats::text::{clip, dedent};
use counterlemma_reports::table::{counted, explanation};
use counterlemma_rules::source::Span;
use lsp_types::DiagnosticSeverity as Severity;

const MOST_BLAMED: usize = 3;
const MAX_DETAILS: usize = 6_000;

#[derive(Clone)]
pub struct Mark {
    /// With none, it is about the document as a whole.
    pub span: Option<Span>,
    pub severity: Severity,
    /// Its first line can stand alone.
    pub message: String,
    pub related: Vec<(Span, String)>,
    pub kind: Kind,
}

#[derive(Clone, PartialEq)]
pub enum Kind {
    Mistake,
    Verdict,
    /// The verdict on this lemma, which was expected to pass.
    Surprise(String),
    Blame,
    Unused,
}

impl Mark {
    pub fn new(span: Option<&Span>, severity: Severity, kind: Kind, message: String) -> Mark {
        Mark { span: span.cloned(), severity, message, related: Vec::new(), kind }
    }
}

struct Marker<'a> {
    version: &'a Version,
    is_shown: &'a dyn Fn(&Span) -> bool,
    marks: Vec<Mark>,
}

/// `is_shown` says whether a span is in the document. `is_broken`, that its text is not `version`'s.
pub fn marks(
    stage: &Stage,
    version: &Version,
    is_broken: bool,
    is_shown: &dyn Fn(&Span) -> bool,
) -> Vec<Mark> {
    let mut marker = Marker { version, is_shown, marks: Vec::new() };
    if version.variant.as_ref().is_some_and(|own| !is_shown(&own.name)) {
        return Vec::new();
    }
    let report = match &stage.report {
        Ok(report) => report.as_ref(),
        Err(error) => {
            return vec![Mark::new(
                marker.anchor(),
                Severity::WARNING,
                Kind::Verdict,
                format!("not tested: {error}"),
            )];
        }
    };
    let Some((report, tested)) = report.and_then(|own| Some((own, own.calculi.first()?))) else {
        return Vec::new();
    };
    let (document, mut passed) = (report.document(), 0);
    for (lemma, case) in tested.lemmas.iter().zip(document.cases()) {
        passed += u64::from(!marker.lemma(lemma, case));
    }
    if passed > 0 {
        let message = format!("{} passed", counted(passed, "inherited lemma"));
        marker.marks.push(Mark::new(marker.anchor(), Severity::HINT, Kind::Verdict, message));
    }
    marker.examples(tested);
    marker.unused(tested);
    let lead =
        if is_broken || tested.rules_hash != version.rules_hash { "(before your last edit) " } else { "" };
    let scope = version.variant_name().map_or_else(String::new, |name| format!("+{name}: "));
    marker
        .marks
        .into_iter()
        .map(|mark| Mark { message: format!("{lead}{scope}{}", mark.message), ..mark })
        .collect()
}

impl<'a> Marker<'a> {
    fn anchor(&self) -> Option<&'a Span> {
        self.version.variant.as_ref().map(|own| &own.name)
    }

    /// A variant speaks only of what it declares, so as not to repeat its calculus.
    fn owns(&self, span: &Span) -> bool {
        (self.is_shown)(span)
            && self.version.variant.as_ref().is_none_or(|own| {
                !span.source.is_translation() && (own.text.start..own.text.end).contains(&span.start)
            })
    }

    fn rule(&self, name: &str) -> Option<&'a Span> {
        self.version.calculus.rules.iter().find(|rule| rule.name == name).map(|rule| &rule.span)
    }

    /// Returns false if it simply passed, and is declared elsewhere.
    fn lemma(&mut self, lemma: &LemmaReport, case: &Case) -> bool {
        let declared = self.version.calculus.lemmas.iter().find(|own| own.name == lemma.name);
        let Some(declared) = declared.map(|own| &own.span) else { return true };
        let (name, summary) = (&lemma.name, &case.summary);
        let (severity, headline) = match (lemma.verdict, lemma.outcome()) {
            (Verdict::Passed, Outcome::AsExpected) if !self.owns(declared) => return false,
            (Verdict::Passed, Outcome::AsExpected) => (Severity::HINT, format!("{name} passed: {summary}")),
            (Verdict::Passed, _) => (Severity::ERROR, format!("{name} is not refuted: {summary}")),
            (Verdict::Refuted, Outcome::AsExpected) => {
                (Severity::INFORMATION, format!("{name} is refuted, as expected, by  {summary}"))
            }
            (Verdict::Refuted, _) => (Severity::ERROR, format!("{name} is refuted by  {summary}")),
            (Verdict::Inconclusive, _) => (Severity::WARNING, format!("{name} is inconclusive: {summary}")),
        };
        let is_surprise = severity == Severity::ERROR && lemma.verdict == Verdict::Refuted;
        let kind =
            if is_surprise && self.anchor().is_none() { Kind::Surprise(name.clone()) } else { Kind::Verdict };
        let details = clip(&dedent(&case.details), MAX_DETAILS);
        let place = if self.owns(declared) { Some(declared) } else { self.anchor() };
        let mut mark =
            Mark::new(place, severity, kind, format!("{headline}\n\n{details}").trim_end().to_owned());
        mark.related.extend((!self.owns(declared)).then(|| (declared.clone(), format!("the lemma {name}"))));
        let suspects =
            lemma.counterexample.iter().flat_map(|found| &found.blame).take(MOST_BLAMED).enumerate();
        for (rank, suspect) in suspects {
            let Some(span) = self.rule(&suspect.rule) else { continue };
            let claim =
                format!("{} {} at fault", suspect.rule, if rank == 0 { "is most likely" } else { "may be" });
            if (self.owns(span) && rank == 0) || (is_surprise && (self.is_shown)(span)) {
                let severity = match rank {
                    0 if is_surprise => Severity::WARNING,
                    0 => severity,
                    _ => Severity::HINT,
                };
                let blame =
                    Mark::new(Some(span), severity, Kind::Blame, format!("{claim}: {headline}\n\n{details}"));
                self.marks
                    .push(Mark { related: vec![(declared.clone(), format!("the lemma {name}"))], ..blame });
            }
            mark.related.push((span.clone(), claim));
        }
        self.marks.push(mark);
        true
    }

    fn examples(&mut self, tested: &CalculusReport) {
        for example in tested.examples.iter().filter(|own| own.verdict != Verdict::Passed) {
            let mut spans = self.version.calculus.examples.iter().map(|own| &own.span);
            let Some(span) = spans.find(|span| span.one_line() == example.text) else { continue };
            let (severity, state) = match example.verdict {
                Verdict::Refuted => (Severity::ERROR, "false"),
                _ => (Severity::WARNING, "undecided"),
            };
            let why = explanation::failures(&example.failures, "") + example.ran_out.as_deref().unwrap_or("");
            let message =
                format!("this example is {state}:  {}\n\n{}", example.text, clip(&why, MAX_DETAILS));
            let place = if self.owns(span) { Some(span) } else { self.anchor() };
            self.marks.push(Mark::new(place, severity, Kind::Verdict, message.trim_end().to_owned()));
        }
    }

    /// With no lemma at all, fading every rule would say nothing.
    fn unused(&mut self, tested: &CalculusReport) {
        let is_unused = |name: &str| tested.coverage.iter().any(|own| own.rule == name && own.hits == 0);
        for gap in tested.gaps.iter().filter(|gap| !tested.lemmas.is_empty() && is_unused(&gap.rule)) {
            let Some(name) = self.rule(&gap.rule).filter(|span| self.owns(span)) else { continue };
            let whole = self.version.calculus.sheet.rules.iter().find(|own| own.name.code() == gap.rule);
            let whole = whole.filter(|_| !name.source.is_translation()).map_or(name, |own| &own.text);
            let why = match gap.miss {
                Miss::NoWellTypedTerm => "no well-typed term that was tested used",
                Miss::NoTest => "no test used",
                Miss::NoLemma => "no lemma depends on",
            };
            self.marks.push(Mark::new(
                Some(whole),
                Severity::HINT,
                Kind::Unused,
                format!("{why} {}", gap.rule),
            ));
        }
    }
}
