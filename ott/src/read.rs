//! The sections of Ott files, merged as `ott -merge true` merges them. No rule is parsed here.

use super::coq::{self, CoqDefinition};
use super::cursor::{Cursor, Hom};
use counterlemma_rules::diagnostic::Diagnostic;
use counterlemma_rules::source::Span;

#[rustfmt::skip]
const SECTIONS: [&str; 16] = [
    "metavar", "indexvar", "grammar", "embed", "subrules", "contextrules", "substitutions", "freevars",
    "defns", "defn", "funs", "parsing", "homs", "begincoqsection", "endcoqsection", "coqvariable",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Section {
    Metavar,
    Indexvar,
    Grammar,
}

#[derive(Debug, Clone)]
pub(crate) struct SortText {
    pub section: Section,
    pub roots: Vec<Span>,
    pub homs: Vec<Hom>,
    pub productions: Vec<FormText>,
}

/// A production, or the form of a judgment or function.
#[derive(Debug, Clone)]
pub(crate) struct FormText {
    pub words: Vec<Span>,
    pub span: Span,
    pub prefix: String,
    pub name: String,
    pub meta: bool,
    pub bindspecs: Vec<Span>,
    pub homs: Vec<Hom>,
}

/// A `defn`, or a `fun`, whose clauses are rules with no premises.
#[derive(Debug, Clone)]
pub(crate) struct RelationText {
    pub form: FormText,
    pub result: Option<Span>,
    pub rules: Vec<RuleText>,
}

#[derive(Debug, Clone)]
pub(crate) struct RuleText {
    pub name: String,
    pub span: Span,
    pub premises: Vec<Span>,
    /// An error if the paragraph is not laid out as a rule.
    pub conclusion: Result<Span, Diagnostic>,
}

#[derive(Debug, Default)]
pub(crate) struct Definition {
    pub sorts: Vec<SortText>,
    pub relations: Vec<RelationText>,
    /// `lower <:: upper`
    pub subrules: Vec<[Span; 2]>,
    /// `context _:: sort :: hole`
    pub contexts: Vec<[Span; 3]>,
    /// The sort of terms and that of their variables, from `substitutions` and `freevars`.
    pub variables: Vec<[Span; 2]>,
    /// `production relation production`
    pub priorities: Vec<[Span; 3]>,
    pub embedded: Vec<CoqDefinition>,
}

impl FormText {
    pub fn full_name(&self) -> String {
        format!("{}{}", self.prefix, self.name)
    }
}

fn section_goes_on(cursor: &mut Cursor) -> bool {
    let word = cursor.peek();
    !word.is_empty() && !SECTIONS.contains(&word.split("{{").next().unwrap_or(word))
}

impl Definition {
    pub fn read(&mut self, file: &Span) -> Result<(), Diagnostic> {
        file.refuse_controls()?;
        let cursor = &mut Cursor::new(file);
        let mut class_prefix = String::new();
        while !cursor.ahead().is_empty() {
            let keyword = cursor.name().map_err(|_| cursor.unexpected("a section, such as `grammar`"))?;
            match keyword.text() {
                "metavar" => self.sort(cursor, Section::Metavar)?,
                "indexvar" => self.sort(cursor, Section::Indexvar)?,
                "embed" => {
                    let homs = cursor.homs()?.into_iter().filter(|hom| hom.name.starts_with("coq"));
                    self.embedded.extend(homs.flat_map(|hom| coq::definitions(&hom.body)));
                }
                "begincoqsection" | "endcoqsection" | "coqvariable" => drop(cursor.name()?),
                "defns" => {
                    cursor.name()?;
                    cursor.expect("::")?;
                    class_prefix = cursor.name()?.text().to_owned();
                    cursor.expect("::=")?;
                    cursor.homs()?;
                }
                "defn" => self.judgment(cursor, &class_prefix)?,
                "funs" => {
                    cursor.name()?;
                    cursor.expect("::=")?;
                    cursor.homs()?;
                }
                "fun" => self.function(cursor)?,
                "homs" => self.late_homs(cursor)?,
                section if SECTIONS.contains(&section) => {
                    while section_goes_on(cursor) {
                        self.entry(cursor, section)?;
                    }
                }
                word => {
                    let error = Diagnostic::at(&keyword, format!("`{word}` opens no section of an Ott file"));
                    return Err(error.suggest(word, SECTIONS));
                }
            }
        }
        Ok(())
    }

    /// One entry of a section that is a list of them.
    fn entry(&mut self, cursor: &mut Cursor, section: &str) -> Result<(), Diagnostic> {
        let after = |cursor: &mut Cursor, mark: &str| cursor.expect(mark).and_then(|()| cursor.name());
        match section {
            "grammar" => self.sort(cursor, Section::Grammar)?,
            "subrules" => self.subrules.push([cursor.name()?, after(cursor, "<::")?]),
            "contextrules" => {
                self.contexts.push([cursor.name()?, after(cursor, "_::")?, after(cursor, "::")?]);
            }
            "parsing" => self.priorities.push([cursor.name()?, cursor.name()?, cursor.name()?]),
            _ => {
                if section == "substitutions" && !cursor.eat("single") && !cursor.eat("multiple") {
                    return Err(cursor.unexpected("`single` or `multiple`"));
                }
                self.variables.push([cursor.name()?, cursor.name()?]);
                after(cursor, "::")?;
            }
        }
        cursor.homs().map(drop)
    }

    fn sort(&mut self, cursor: &mut Cursor, section: Section) -> Result<(), Diagnostic> {
        let mut roots = Vec::new();
        while roots.is_empty() || cursor.eat(",") {
            roots.push(cursor.name()?);
            cursor.homs()?;
        }
        let mut prefix = String::new();
        if section == Section::Grammar {
            cursor.expect("::")?;
            prefix = cursor.name()?.text().to_owned();
        }
        cursor.expect("::=")?;
        let mut new = SortText { section, roots, homs: cursor.homs()?, productions: Vec::new() };
        while section == Section::Grammar && cursor.ahead().starts_with('|') {
            let bar = cursor.clone().word().slice(0, 1);
            cursor.eat("|");
            let mut production = form(cursor, &bar)?;
            production.meta = categories(cursor)?.iter().any(|word| ["M", "S"].contains(&word.text()));
            (production.prefix, production.name) = (prefix.clone(), cursor.name()?.text().to_owned());
            annotate(cursor, &mut production)?;
            new.productions.push(production);
        }
        self.merge(new);
        Ok(())
    }

    fn merge(&mut self, new: SortText) {
        let same =
            |old: &&mut SortText| old.section == new.section && old.roots[0].text() == new.roots[0].text();
        let Some(old) = self.sorts.iter_mut().find(same) else { return self.sorts.push(new) };
        old.homs.extend(new.homs);
        for root in new.roots {
            if old.roots.iter().all(|known| known.text() != root.text()) {
                old.roots.push(root);
            }
        }
        for production in new.productions {
            let restated = |known: &FormText| {
                known.name == production.name && known.span.one_line() == production.span.one_line()
            };
            if !old.productions.iter().any(restated) {
                old.productions.push(production);
            }
        }
    }

    /// A `homs` section annotates productions that stand elsewhere.
    fn late_homs(&mut self, cursor: &mut Cursor) -> Result<(), Diagnostic> {
        let prefix = cursor.name()?;
        while cursor.eat("::") {
            let name = cursor.name()?;
            let full_name = format!("{}{}", prefix.text(), name.text());
            let productions = self.sorts.iter_mut().flat_map(|sort| &mut sort.productions);
            let mut forms = productions.chain(self.relations.iter_mut().map(|relation| &mut relation.form));
            match forms.find(|form| form.full_name() == full_name) {
                Some(form) => annotate(cursor, form)?,
                None => annotate(cursor, &mut blank_form(Vec::new(), name))?,
            }
        }
        Ok(())
    }

    fn judgment(&mut self, cursor: &mut Cursor, class_prefix: &str) -> Result<(), Diagnostic> {
        let start = cursor.clone().word();
        let mut form = form(cursor, &start)?;
        categories(cursor)?;
        (form.prefix, form.name) = (class_prefix.to_owned(), cursor.name()?.text().to_owned());
        cursor.expect("::")?;
        let prefix = format!("{class_prefix}{}", cursor.name()?.text());
        form.homs = cursor.homs()?;
        cursor.expect("by")?;
        let (mut rules, mut paragraph) = (Vec::new(), Vec::new());
        loop {
            let line = cursor.line(&SECTIONS)?;
            match &line {
                Some(line) if !line.is_empty() => paragraph.push(line.clone()),
                _ if paragraph.is_empty() => {}
                _ => {
                    let premises = std::mem::take(&mut paragraph);
                    let (name, span) = (format!("line-{}", premises[0].line()), premises[0].clone());
                    rules.push(rule(&premises, &prefix).unwrap_or_else(|why| RuleText {
                        name,
                        span,
                        premises,
                        conclusion: Err(why),
                    }));
                }
            }
            if line.is_none() {
                break;
            }
        }
        self.add(RelationText { form, result: None, rules });
        Ok(())
    }

    fn function(&mut self, cursor: &mut Cursor) -> Result<(), Diagnostic> {
        let start = cursor.clone().word();
        let mut form = form(cursor, &start)?;
        let result = Some(cursor.name()?);
        cursor.expect("::")?;
        form.name = cursor.name()?.text().to_owned();
        form.homs = cursor.homs()?;
        cursor.expect("by")?;
        let (mut rules, ends) = (Vec::new(), [&SECTIONS[..], &["fun"]].concat());
        while let Some(line) = cursor.line(&ends)? {
            if !line.is_empty() {
                let (name, span) = (form.name.clone(), line.clone());
                rules.push(RuleText { name, span, premises: Vec::new(), conclusion: Ok(line) });
            }
        }
        self.add(RelationText { form, result, rules });
        Ok(())
    }

    fn add(&mut self, new: RelationText) {
        match self.relations.iter_mut().find(|old| old.form.full_name() == new.form.full_name()) {
            Some(old) => old.rules.extend(new.rules),
            None => self.relations.push(new),
        }
    }
}

pub(crate) fn blank_form(words: Vec<Span>, span: Span) -> FormText {
    let (prefix, name, meta, bindspecs, homs) = Default::default();
    FormText { words, span, prefix, name, meta, bindspecs, homs }
}

/// The elements before the next `::`. A form with none stands at `start`.
fn form(cursor: &mut Cursor, start: &Span) -> Result<FormText, Diagnostic> {
    let ends = |word: &str| {
        let rest = word.strip_prefix("::");
        rest.is_some_and(|rest| rest.is_empty() || rest.contains("::") || ["M", "S"].contains(&rest))
    };
    let mut words: Vec<Span> = Vec::new();
    while !ends(cursor.peek()) {
        if cursor.peek().is_empty() {
            return Err(Diagnostic::at(start, "this form has no name").help("end it with `:: :: name`"));
        }
        words.push(cursor.word());
    }
    cursor.expect("::")?;
    let span = words.first().zip(words.last()).map_or(start.clone(), |(first, last)| first.through(last));
    Ok(blank_form(words, span))
}

/// The flags up to and including the next `::`.
fn categories(cursor: &mut Cursor) -> Result<Vec<Span>, Diagnostic> {
    let mut flags = Vec::new();
    while !cursor.eat("::") {
        flags.push(cursor.name()?);
    }
    Ok(flags)
}

fn annotate(cursor: &mut Cursor, form: &mut FormText) -> Result<(), Diagnostic> {
    loop {
        form.homs.extend(cursor.homs()?);
        match cursor.between("(+", "+)")? {
            Some(bindspec) => form.bindspecs.push(bindspec),
            None => return Ok(()),
        }
    }
}

fn rule(lines: &[Span], prefix: &str) -> Result<RuleText, Diagnostic> {
    let is_bar = |line: &Span| line.text().starts_with("---") && line.text().contains("::");
    let bars: Vec<usize> = (0..lines.len()).filter(|&at| is_bar(&lines[at])).collect();
    let help = "a rule is its premises, a line such as `----- :: name`, and its conclusion;\n\
                a blank line stands between two rules, and nowhere inside one";
    let (bar, last) = match (&bars[..], lines.last()) {
        (&[bar], Some(last)) if bar + 1 < lines.len() => (bar, last),
        ([], _) => return Err(Diagnostic::at(&lines[0], "this is not part of a rule").help(help)),
        (&[bar], _) => return Err(Diagnostic::at(&lines[bar], "this rule has no conclusion").help(help)),
        _ => return Err(Diagnostic::at(&lines[bars[1]], "this rule has a second bar").help(help)),
    };
    let label = lines[bar].split_once("::").map_or(lines[bar].clone(), |(_, label)| label);
    let span = Cursor::new(&label).name()?;
    // `[[:NAME]]` names a premise for Coq.
    let unnamed = |line: &Span| match line.text().rfind("[[:") {
        Some(at) if line.text().ends_with("]]") => line.before(at),
        _ => line.clone(),
    };
    Ok(RuleText {
        name: format!("{prefix}{}", span.text()),
        span,
        premises: lines[..bar].iter().map(unnamed).collect(),
        conclusion: Ok(lines[bar + 1].through(last)),
    })
}
