//! Writes a sheet as one complete rule file, keeping its author's layout and comments.

use super::declaration::{Body, Declaration};
use super::{Named, RULES_FORMAT, RuleText, Sheet, comment_above};
use crate::source::Span;

impl Sheet {
    /// A rule file that loads as this sheet and extends nothing.
    pub fn show(&self) -> String {
        let mut out = Writer(String::new());
        if let Some(title) = &self.title {
            out.comment(title, "");
        }
        let has_rules = |name: &str| {
            self.rules.iter().any(|rule| rule.value.judgment.as_deref() == Some(name))
                || self
                    .functions
                    .iter()
                    .any(|each| each.name.code() == name && !each.value.clauses.is_empty())
        };
        let gaps = self.gaps.iter().filter(|gap| !has_rules(&gap.0)).map(|gap| &gap.1);
        let notes: Vec<String> = self.notes.iter().chain(gaps).map(|note| note.as_note()).collect();
        for line in notes.iter().flat_map(|note| note.lines()) {
            out.line("# ", line);
        }
        if !notes.is_empty() {
            out.line("", "");
        }
        let keyword = if self.fragment { "fragment" } else { "calculus" };
        let allowed = |c: char| c.is_alphanumeric() || "-_./'".contains(c);
        out.line("", &format!("{keyword} {}", self.name.replace(|c| !allowed(c), "-")));
        out.line("", &format!("format {RULES_FORMAT}\n\nsyntax"));
        for declaration in &self.syntax {
            out.declaration(declaration);
        }
        for function in &self.functions {
            if function.value.is_changed {
                out.paragraph(&function.value.form, "");
                function.value.clauses.iter().for_each(|(_, clause)| out.text(clause, "  "));
            } else {
                out.paragraph(&function.text, "");
            }
        }
        for judgment in &self.judgments {
            out.paragraph(&judgment.text, "");
            let name = Some(judgment.name.code());
            for rule in self.rules.iter().filter(|rule| rule.value.judgment.as_deref() == name) {
                out.paragraph(&rule.text, "  ");
            }
        }
        let loose = |rule: &&Named<RuleText>| rule.value.judgment.is_none();
        for (at, rule) in self.rules.iter().filter(loose).enumerate() {
            if at == 0 {
                out.line("", "\nrules");
            }
            out.paragraph(&rule.text, "  ");
        }
        for block in self.operations.iter().chain(&self.notations) {
            out.paragraph(&block.text, "");
        }
        for lemma in &self.lemmas {
            out.line("", "");
            out.comment(&lemma.name, "");
            out.line("", &format!("lemma {}", lemma.name.code()));
            out.text(&lemma.text, "  ");
            if lemma.value.expect_refuted {
                out.line("  ", "expect refuted");
            }
        }
        for (at, example) in self.examples.iter().enumerate() {
            out.line(if at == 0 { "\n" } else { "" }, &format!("example {}", example.one_line()));
        }
        for name in &self.removed {
            out.line("\nremove ", name.code());
        }
        for variant in &self.variants {
            out.paragraph(&variant.text, "");
        }
        out.0
    }
}

struct Writer(String);

impl Writer {
    fn line(&mut self, indent: &str, text: &str) {
        self.0.push_str(format!("{indent}{text}").trim_end_matches([' ', '\t']));
        self.0.push('\n');
    }

    fn comment(&mut self, span: &Span, indent: &str) {
        for line in comment_above(span) {
            self.line(indent, line);
        }
    }

    /// The whole lines of `span`, moved to `indent`.
    fn text(&mut self, span: &Span, indent: &str) {
        let source = &span.source.text;
        let end = source[span.end..].find('\n').map_or(source.len(), |at| span.end + at);
        let lines: Vec<&str> = source[span.line_start()..end].lines().collect();
        let depth = |line: &&str| line.len() - line.trim_start_matches([' ', '\t']).len();
        let margin = lines.iter().filter(|line| !line.trim().is_empty()).map(depth).min();
        for line in &lines {
            self.line(indent, &line[depth(line).min(margin.unwrap_or(0))..]);
        }
    }

    fn paragraph(&mut self, span: &Span, indent: &str) {
        self.line("", "");
        self.comment(span, indent);
        self.text(span, indent);
    }

    fn declaration(&mut self, declaration: &Declaration) {
        self.comment(&declaration.span, "  ");
        let roots = declaration.roots.iter().map(Span::code).collect::<Vec<_>>().join(", ");
        let (parent, alternatives) = match &declaration.body {
            Body::Builtin(kind) => return self.line("  ", &format!("{roots} : {}", kind.one_line())),
            Body::Productions { parent, alternatives } => (parent, alternatives),
        };
        let mut lead = match parent {
            Some(parent) => format!("{roots} in {} ::=", parent.code()),
            None => format!("{roots} ::="),
        };
        if alternatives.is_empty() {
            self.line("  ", &lead);
        }
        let annotated = alternatives.iter().filter(|a| a.name.is_some() || !a.attributes.is_empty());
        let width = annotated.map(|a| a.shape.one_line().chars().count()).filter(|&w| w <= 32).max();
        for alternative in alternatives {
            let name = alternative.name.as_ref().map_or(String::new(), |n| format!("@{} ", n.code()));
            let (shape, attributes) = (alternative.shape.one_line(), alternative.attributes.one_line());
            self.line("  ", &format!("{lead} {shape:0$}  {name}{attributes}", width.unwrap_or(0)));
            lead = format!("{:>1$}", "|", lead.chars().count());
        }
    }
}
