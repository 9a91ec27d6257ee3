//! String literals. A string is a sequence of labels, each of which is spelled as one character.

use crate::grammar::{ConId, Grammar};
use crate::term::Term;

/// The characters of generated strings, in the order of their labels.
pub const ALPHABET: &str = "abcdefghijklmnopqrstuvwxyz";

impl Grammar {
    /// The term of this text, where the constructor is that of a sort of strings.
    pub fn string(&self, constructor: ConId, text: &str) -> Term {
        let sort = self.member_sort(constructor);
        let characters = text.chars().map(|character| Term::Name(sort, character.to_string().into()));
        Term::node(constructor, [Term::list(characters.collect())])
    }

    /// The text of a term, if it is a string.
    pub fn as_string(&self, term: &Term) -> Option<String> {
        self.constructors[term.constructor()?].is_string().then(|| characters(&term.children()[0]))
    }
}

pub(crate) fn characters(list: &Term) -> String {
    let text = |character: &Term| match character {
        Term::Name(_, text) | Term::Text(text) => text.to_string(),
        _ => String::new(),
    };
    list.elements().map(text).collect()
}

/// In printable ASCII, and with no `#`, so that it reads back from any file.
pub(crate) fn quote(text: &str) -> String {
    let escape = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        '\n' => "\\n".to_owned(),
        '\t' => "\\t".to_owned(),
        ' '..='~' if character != '#' => character.to_string(),
        _ => character.escape_unicode().to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// Reads what stands between the quotes. `None` if an escape is wrong.
pub(crate) fn unescape(written: &str) -> Option<String> {
    let (mut text, mut rest) = (String::new(), written);
    while let Some((plain, escaped)) = rest.split_once('\\') {
        let (character, after) = match escaped.split_at_checked(1)? {
            ("n", after) => ('\n', after),
            ("t", after) => ('\t', after),
            ("\"", after) => ('"', after),
            ("\\", after) => ('\\', after),
            ("u", after) => {
                let (digits, after) = after.strip_prefix('{')?.split_once('}')?;
                (char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, after)
            }
            _ => return None,
        };
        text += plain;
        text.push(character);
        rest = after;
    }
    Some(text + rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quoted_text_reads_back() {
        for text in ["", "a b", "\"\\\n\t", "# é λ \u{0} \\u{41}"] {
            let quoted = quote(text);
            assert!(quoted.is_ascii() && !quoted.contains('#'));
            assert_eq!(unescape(&quoted[1..quoted.len() - 1]).as_deref(), Some(text));
        }
        assert!(["\\", "\\q", "\\é", "\\u{d800}", "\\u{41"].iter().all(|text| unescape(text).is_none()));
    }
}
