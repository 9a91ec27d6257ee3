//! The benchmark's models and bugs, read from `models/`. Each `NAME.json` there ties `NAME.rules` to
//! Redex's model, and each variant `bugN` of the rule file is one bug.

use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_properties::Loaded;
use counterlemma_properties::check::tester::{Case, Tester};
use counterlemma_rules::{Calculus, Library, Term};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const MODEL_FORMAT: u32 = 1;

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Reads a JSON file whose `format` is at most `newest`.
pub fn read_versioned<T: serde::de::DeserializeOwned>(path: &Path, newest: u32) -> Result<T> {
    let read = || -> Result<T> {
        let value: serde_json::Value = serde_json::from_str(&std::fs::read_to_string(path)?)?;
        match value["format"].as_u64() {
            Some(format) if format <= newest.into() => Ok(serde_json::from_value(value)?),
            Some(format) => Err(format!("it is in format {format}, and the newest known is {newest}").into()),
            None => Err("it has no `format`".into()),
        }
    };
    read().map_err(|error| format!("cannot read {}: {error}", path.display()).into())
}

#[derive(Debug, Deserialize)]
pub struct Model {
    #[serde(skip)]
    pub name: String,
    /// Redex's module for a bug is this, a dash and the bug's number.
    module: String,
    /// What Redex's property takes. `$M` is the lemma's metavariable `M`.
    input: String,
    /// How Redex writes each constructor. `$0` is its first slot.
    constructors: BTreeMap<String, String>,
    /// The metavariables that stand for names to which Redex gives a meaning.
    #[serde(default)]
    fixed_names: BTreeMap<String, String>,
    /// By variant: the small counterexample that Redex's benchmark lists.
    known: BTreeMap<String, BTreeMap<String, String>>,
}

/// Every model, in order of name.
pub fn models() -> Result<Vec<Model>> {
    let mut models = Vec::new();
    for entry in std::fs::read_dir(in_project("benches/redex/models"))? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "json") {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            models.push(Model { name, ..read_versioned(&path, MODEL_FORMAT)? });
        }
    }
    models.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(models)
}

impl Model {
    /// The rule file, followed by `variants` such as `+bug1`.
    pub fn spec(&self, variants: &str) -> String {
        format!("{}/{}.rules{variants}", in_project("benches/redex/models").display(), self.name)
    }

    pub fn load(&self, variants: &str) -> Result<Loaded> {
        let spec = self.spec(variants);
        Ok(Loaded::new(
            &spec,
            Calculus::load(Library::default(), &spec).map_err(|errors| errors.to_string())?,
        ))
    }

    pub fn bugs(&self) -> Result<Vec<Bug<'_>>> {
        let bug = |(variant, _): (String, String)| {
            let number = variant.strip_prefix("bug").and_then(|number| number.parse().ok());
            let number =
                number.ok_or(format!("{}: the variant `{variant}` is not named `bugN`", self.name))?;
            Ok(Bug { model: self, number })
        };
        self.load("")?.calculus().sheet.variant_summaries().into_iter().map(bug).collect()
    }

    /// A counterexample as Redex's property takes it. It is an error if it refutes nothing.
    pub fn translate(&self, tester: &Tester, instance: &[Term]) -> Result<String> {
        let (mut machine, mut answers) = (tester.machine(), Answers::default());
        let roots: Vec<Id> = instance.iter().map(|term| machine.import(term)).collect();
        let row = match tester.test(&mut machine, &roots, &mut answers) {
            Case::Refuted(row) => answers.row(row),
            case => return Err(format!("{}: not a counterexample: {case:?}", tester.loaded.spec).into()),
        };
        let variables = tester.loaded.calculus().program.arguments(&tester.target.query);
        let value = |name: &str| -> Result<Id> {
            let at = variables.iter().position(|variable| variable.name.as_deref() == Some(name));
            Ok(row[at.ok_or(format!("{}.json: the lemma has no metavariable `{name}`", self.name))?])
        };
        let fixed = self.fixed_names.iter().map(|(name, spelling)| Ok((value(name)?, spelling.as_str())));
        let fixed: Vec<(Id, &str)> = fixed.collect::<Result<_>>()?;
        expand(&self.input, |name| self.write(&machine, &fixed, value(name)?))
    }

    fn write(&self, machine: &Machine, fixed: &[(Id, &str)], term: Id) -> Result<String> {
        let (store, grammar) = (&machine.store, &machine.code.calculus.grammar);
        if let Some((_, spelling)) = fixed.iter().find(|(name, _)| *name == term) {
            return Ok((*spelling).to_owned());
        }
        if term.is_name() {
            // Numbered from 1 on one stem, so that Redex picks the fresh names that the engine does.
            return Ok(format!("{}{}", grammar.sorts[term.name_sort()].name, term.name_index() + 1));
        }
        if let Some(number) = store.as_number(term) {
            return Ok(number.to_string());
        }
        let name = &grammar.constructors[store.constructor(term).ok_or("a term is not ground")?].name;
        let missing = |what: &str| format!("{}.json: `{name}` has no {what}", self.name);
        let children = store.children(term);
        expand(self.constructors.get(name).ok_or(missing("translation"))?, |slot| {
            let child = slot.parse().ok().and_then(|slot: usize| children.get(slot));
            self.write(machine, fixed, *child.ok_or(missing(&format!("slot `{slot}`")))?)
        })
    }
}

/// Replaces each `$word` of a template.
fn expand(template: &str, value: impl Fn(&str) -> Result<String>) -> Result<String> {
    let mut parts = template.split('$');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (word, rest) = part.split_at(part.find(|c: char| !c.is_alphanumeric()).unwrap_or(part.len()));
        text += &(value(word)? + rest);
    }
    Ok(text)
}

#[derive(Debug, Clone, Copy)]
pub struct Bug<'a> {
    pub model: &'a Model,
    pub number: u32,
}

impl Bug<'_> {
    pub fn name(&self) -> String {
        format!("{}-{}", self.model.name, self.number)
    }

    pub fn module(&self) -> String {
        format!("{}-{}", self.model.module, self.number)
    }

    pub fn load(&self) -> Result<Loaded> {
        self.model.load(&format!("+bug{}", self.number))
    }

    /// The lemma by which the bug is to be found: the one that its variant expects to be refuted.
    pub fn tester<'a>(&self, loaded: &'a Loaded) -> Result<Tester<'a>> {
        let lemmas = &loaded.calculus().lemmas;
        match (0..lemmas.len()).filter(|&at| lemmas[at].expect_refuted).collect::<Vec<_>>()[..] {
            [lemma] => Ok(Tester::new(loaded, lemma)),
            _ => Err(format!("{}: exactly one lemma must be expected to be refuted", self.name()).into()),
        }
    }

    /// The small counterexample that Redex's benchmark lists.
    pub fn known(&self, tester: &Tester) -> Result<Vec<Term>> {
        let texts = self.model.known.get(&format!("bug{}", self.number));
        let parse = |(name, &sort): (&String, &usize)| {
            let text = texts.and_then(|texts| texts.get(name));
            let text = text.ok_or(format!("{}: no known value of `{name}`", self.name()))?;
            Ok(tester.loaded.calculus().parse(sort, name, text).map_err(|error| error.to_string())?)
        };
        tester.target.names.iter().zip(&tester.target.sorts).map(parse).collect()
    }
}
