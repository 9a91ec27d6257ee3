//! Spells the metavariables of one rule. The rule language reads suffixes more loosely than Ott,
//! so two that Ott tells apart may need new names.

use crate::language::{Kind, Language};
use crate::tree::{Bound, Mark, Tree, Var};
use counterlemma_rules::token::INDEX_LETTERS;
use rustc_hash::{FxHashMap, FxHashSet};

/// What stands before and after a family's index.
type Stem = (String, String);

#[derive(Default)]
pub(super) struct Names {
    scalars: FxHashMap<Var, String>,
    families: FxHashMap<Var, (Stem, Bound)>,
    /// By index variable or bound.
    letters: Vec<(String, char)>,
    /// The index of `for each`, if one is left over.
    spare: Option<char>,
}

fn key(bound: &Bound) -> String {
    if bound.lower == "1" { bound.upper.clone() } else { format!("{}/{}", bound.upper, bound.lower) }
}

/// The root with the digits of the suffix, and its primes.
fn stem(var: &Var) -> Stem {
    let digits =
        var.suffix.iter().filter_map(|mark| if let Mark::Digit(digit) = mark { Some(*digit) } else { None });
    let primes = var.suffix.iter().filter(|mark| **mark == Mark::Prime).count();
    (var.root.chars().chain(digits).collect(), "'".repeat(primes))
}

impl Names {
    /// `None` if the rule needs more index letters than there are.
    pub fn new<'a>(
        language: &Language,
        keywords: &FxHashSet<String>,
        trees: impl Iterator<Item = &'a Tree> + Clone,
    ) -> Option<Names> {
        let mut names = Names::default();
        let mut vars: Vec<&Var> = trees.clone().flat_map(Tree::vars).collect();
        vars.sort_by_key(|var| var.is_local());
        let mut families: Vec<(&Var, &Bound)> = Vec::new();
        for tree in trees.flat_map(Tree::walk) {
            let Tree::List(items) = tree else { continue };
            for (item, bound) in items.iter().filter_map(|item| Some((item, item.bound.as_ref()?))) {
                families.extend(
                    item.parts
                        .iter()
                        .flat_map(Tree::vars)
                        .filter(|var| var.is_family())
                        .map(|var| (var, bound)),
                );
            }
        }
        let heads: Vec<&Var> = families.iter().map(|family| family.0).collect();
        let selected = vars.iter().filter_map(|var| Some((var.element_of(&heads)?.1.to_owned(), "jikmn")));
        let indices: Vec<(String, &str)> =
            selected.chain(families.iter().map(|family| (key(family.1), "nmkji"))).collect();
        names.choose_letters(language, &vars, &indices)?;
        let taken =
            |name: &str, var: &Var| name != var.root && (keywords.contains(name) || language.is_root(name));
        let used: Vec<char> =
            names.letters.iter().map(|each| each.1).chain(names.spare).chain(['1']).collect();
        for (var, bound) in families {
            let (before, mut after) = stem(var);
            while !names.families.contains_key(var) {
                let clashes = used.iter().any(|letter| taken(&format!("{before}{letter}{after}"), var));
                if !clashes && !names.has_stem(&before, &after) {
                    names.families.insert(var.clone(), ((before.clone(), after.clone()), bound.clone()));
                }
                after.push('\'');
            }
        }
        for var in vars.into_iter().filter(|var| !var.is_family()) {
            if !names.scalars.contains_key(var) {
                let name = names.scalar(language, var, &heads, &|name| taken(name, var));
                names.scalars.insert(var.clone(), name);
            }
        }
        Some(names)
    }

    /// Each index comes with the letters that suit it, best first.
    fn choose_letters(
        &mut self,
        language: &Language,
        vars: &[&Var],
        indices: &[(String, &str)],
    ) -> Option<()> {
        let is_number = |name: &str| {
            vars.iter()
                .any(|var| var.suffix.is_empty() && var.root == name && language.kind(var.sort).is_number())
        };
        let can_count =
            |letter: &str| language.var(letter).is_none_or(|var| language.kind(var.sort) == Kind::Index);
        for own_letters_only in [true, false] {
            for (index, liked) in indices {
                let suits = |letter: &char| {
                    let name = letter.to_string();
                    let free = self.letters.iter().all(|each| each.1 != *letter);
                    free && (name == *index
                        || (!own_letters_only
                            && !is_number(&name)
                            && (!is_number(index) || can_count(&name))))
                };
                if self.letter(index).is_none() {
                    match liked.chars().find(suits) {
                        Some(letter) => self.letters.push((index.clone(), letter)),
                        None if own_letters_only => {}
                        None => return None,
                    }
                }
            }
        }
        self.spare =
            INDEX_LETTERS.into_iter().find(|letter| self.letters.iter().all(|each| each.1 != *letter));
        Some(())
    }

    fn letter(&self, index: &str) -> Option<char> {
        self.letters.iter().find(|each| each.0 == index).map(|each| each.1)
    }

    fn has_stem(&self, before: &str, after: &str) -> bool {
        self.families.values().any(|(stem, _)| stem.0 == before && stem.1 == after)
    }

    fn scalar(
        &self,
        language: &Language,
        var: &Var,
        families: &[&Var],
        taken: &dyn Fn(&str) -> bool,
    ) -> String {
        if let Some((family, index)) = var.element_of(families) {
            return self.var(family, self.letter(index).unwrap_or('i'));
        }
        if let Some(letter) =
            self.letter(&var.root).filter(|_| var.suffix.is_empty() && language.kind(var.sort) == Kind::Index)
        {
            return letter.to_string();
        }
        let (mut before, after) = stem(var);
        let indices: String = var
            .suffix
            .iter()
            .filter_map(
                |mark| if let Mark::Index(index) = mark { Some(index.replace("-1", "p")) } else { None },
            )
            .collect();
        let is_letter = indices.parse().is_ok_and(|letter| INDEX_LETTERS.contains(&letter));
        before += &if is_letter || indices.is_empty() { indices } else { format!("_{indices}") };
        let numbered = before.len() > var.root.len() && before.ends_with(|c: char| ('1'..='9').contains(&c));
        let looks_selected = if is_letter {
            !families.is_empty()
        } else {
            numbered && self.has_stem(&before[..before.len() - 1], &after)
        };
        let others =
            (1..).flat_map(|length| "abcdefgh".chars().map(move |letter| letter.to_string().repeat(length)));
        let mut candidates = (!looks_selected)
            .then(|| format!("{before}{after}"))
            .into_iter()
            .chain(others.map(|tag| format!("{}_{tag}", var.root)));
        candidates
            .find(|name| !taken(name) && self.scalars.values().all(|known| known != name))
            .unwrap_or_default()
    }

    /// A metavariable; one of a family is given the index `at`.
    pub fn var(&self, var: &Var, at: char) -> String {
        match self.families.get(var) {
            Some(((before, after), _)) => format!("{before}{at}{after}"),
            None => self.scalars.get(var).cloned().unwrap_or_else(|| var.to_string()),
        }
    }

    /// A metavariable, or the whole of a family.
    pub fn whole(&self, var: &Var) -> String {
        match self.families.get(var) {
            Some((_, bound)) => format!("{}, ..., {}", self.var(var, '1'), self.var(var, self.last(bound))),
            None => self.var(var, '1'),
        }
    }

    /// The index of the last element.
    pub fn last(&self, bound: &Bound) -> char {
        self.letter(&key(bound)).unwrap_or('n')
    }

    /// The index that runs through a list of premises.
    pub fn each(&self, bound: &Bound) -> char {
        self.spare.unwrap_or(self.last(bound))
    }
}
