//! The little of Coq that side conditions are written in: connectives, quantifiers and applications.

/// Deeper brackets than this are no side condition.
const MAX_TOKENS: usize = 400;
/// From the loosest to the tightest. `~` stands between the connectives and the comparisons.
#[rustfmt::skip]
const INFIX: [&[&str]; 6] = [&[","], &["->"], &["<->"], &["\\/"], &["/\\"], &["=", "<>", "<=", ">=", "<", ">"]];
const COMPARISONS: usize = 5;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Coq {
    /// A name, or `[[x]]` with its brackets, and its arguments.
    Apply(String, Vec<Coq>),
    Infix(String, Box<[Coq; 2]>),
    Not(Box<Coq>),
    /// `forall` or `exists`, the names that it binds, and its body.
    Quantified(String, Vec<String>, Box<Coq>),
}

/// `Definition name parameters := body.`
#[derive(Debug, Clone)]
pub(crate) struct CoqDefinition {
    pub name: String,
    pub parameters: Vec<String>,
    pub body: Coq,
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || "_'".contains(c)
}

fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    loop {
        text = text.trim_start();
        let Some(first) = text.chars().next() else { return tokens };
        let through =
            |end: &str| text[first.len_utf8()..].find(end).map_or(text.len(), |at| at + 1 + end.len());
        let symbols = ["<->", "->", "\\/", "/\\", "<>", "<=", ">=", ":="];
        let length = match first {
            '(' if text.starts_with("(*") => through("*)"),
            '[' if text.starts_with("[[") => through("]]"),
            '`' => through("`"),
            _ if is_name_char(first) => text.find(|c| !is_name_char(c)).unwrap_or(text.len()),
            _ => symbols.into_iter().find(|own| text.starts_with(own)).map_or(first.len_utf8(), str::len),
        };
        let (token, rest) = text.split_at(length);
        // The module of a qualified name says nothing here.
        let is_module = is_name_char(first)
            && rest.strip_prefix('.').is_some_and(|own| own.starts_with(char::is_alphabetic));
        tokens.extend(Some(token).filter(|own| !own.starts_with("(*") && !is_module));
        text = &rest[usize::from(is_module)..];
    }
}

struct Reader<'a>(&'a [&'a str]);

impl<'a> Reader<'a> {
    fn next_if(&mut self, test: impl Fn(&str) -> bool) -> Option<&'a str> {
        let (first, rest) = self.0.split_first().filter(|own| test(own.0))?;
        self.0 = rest;
        Some(first)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.next_if(|own| own == token).is_some()
    }

    /// The names before `end`, without their types.
    fn binders(&mut self, end: &str) -> Option<Vec<String>> {
        let (mut names, mut depth, mut type_depth) = (Vec::new(), 0, None);
        while !self.eat(end) {
            match self.next_if(|_| true)? {
                "(" => depth += 1,
                ")" => (type_depth, depth) = (type_depth.filter(|&own| own != depth), depth - 1),
                ":" => type_depth = type_depth.or(Some(depth)),
                _ if type_depth.is_some() => {}
                name if name.starts_with(is_name_char) => names.push(name.to_owned()),
                _ => return None,
            }
        }
        Some(names)
    }

    fn expression(&mut self, level: usize) -> Option<Coq> {
        if let Some(word) = self.next_if(|own| ["forall", "exists"].contains(&own)) {
            return Some(Coq::Quantified(word.to_owned(), self.binders(",")?, self.expression(1)?.into()));
        }
        if level == COMPARISONS && self.next_if(|own| ["~", "not"].contains(&own)).is_some() {
            return Some(Coq::Not(self.expression(level)?.into()));
        }
        let Some(operators) = INFIX.get(level) else { return self.application() };
        let left = self.expression(level + 1)?;
        match self.next_if(|own| operators.contains(&own) || (level == COMPARISONS && own.starts_with('`'))) {
            Some(operator) => Some(Coq::Infix(operator.to_owned(), [left, self.expression(level)?].into())),
            None => Some(left),
        }
    }

    fn application(&mut self) -> Option<Coq> {
        let mut parts = Vec::new();
        while let Some(token) =
            self.next_if(|own| own == "(" || own.starts_with(is_name_char) || own.starts_with("[["))
        {
            parts.push(match token {
                "(" => self.expression(0).filter(|_| self.eat(")"))?,
                name => Coq::Apply(name.to_owned(), Vec::new()),
            });
        }
        let arguments = parts.split_off(parts.len().min(1));
        match parts.pop()? {
            Coq::Apply(name, first) => Some(Coq::Apply(name, [first, arguments].concat())),
            other => arguments.is_empty().then_some(other),
        }
    }

    fn whole(mut self) -> Option<Coq> {
        (self.0.len() <= MAX_TOKENS).then(|| self.expression(1)).flatten().filter(|_| self.0.is_empty())
    }
}

pub(crate) fn proposition(text: &str) -> Option<Coq> {
    Reader(&tokens(text)).whole()
}

/// Those in an `embed` that can be read.
pub(crate) fn definitions(embedded: &str) -> Vec<CoqDefinition> {
    let definition = |sentence: &[&str]| {
        let mut reader = Reader(sentence.strip_prefix(&["Definition"])?);
        let name = reader.next_if(|_| true)?.to_owned();
        Some(CoqDefinition { name, parameters: reader.binders(":=")?, body: reader.whole()? })
    };
    tokens(embedded).split(|&token| token == ".").filter_map(definition).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_that_precedence_implies_change_nothing() {
        let plain = proposition("forall (A B : typ) C, ~ p A /\\ A = B -> List.In C [[G]] -> q (f A) B");
        let bracketed = proposition("forall A B C, ((~ (p A)) /\\ (A = B)) -> ((In C [[G]]) -> (q (f A) B))");
        assert!(plain.is_some() && plain == bracketed);
    }

    #[test]
    fn a_definition_is_found_among_other_sentences() {
        let found = definitions(
            "Require Import Bool. (* A note. *) Definition apart (A B : typ) : Prop := A <> B.\nHint apart.",
        );
        assert_eq!(
            Vec::from_iter(found.iter().map(|own| (&*own.name, own.parameters.len()))),
            [("apart", 2)]
        );
    }

    #[test]
    fn no_text_is_too_odd() {
        let (parts, mut random) = (
            ["(", ")", "(*", "[[", "]]", "`", "é", "→", "a", ".", ",", "forall ", ":", "~", "="],
            fastrand::Rng::with_seed(0),
        );
        let read = |_: &i32| {
            proposition(&String::from_iter(
                (0..random.usize(..8)).map(|_| parts[random.usize(..parts.len())]),
            ))
            .is_some()
        };
        assert!((0..5_000).filter(read).count() > 100);
    }
}
