//! Reports as JSON, JUnit, Markdown, GitHub annotations, HTML, LaTeX and Graphviz.

pub mod dot;
pub mod github;
#[cfg(feature = "documents")]
pub mod html;
#[cfg(feature = "documents")]
pub mod junit;
pub mod latex;
pub mod markdown;
pub mod text;

use std::fmt::Write;

/// Indented JSON that is also safe to print: nothing in it acts on a terminal or a CI log.
pub fn json(value: &impl serde::Serialize) -> Result<String, serde_json::Error> {
    let mut out = String::new();
    for c in serde_json::to_string_pretty(value)?.replace("##[", "##\\u005b").chars() {
        if c != '\n' && text::is_hidden(c) {
            write!(out, "\\u{:04x}", c as u32).ok();
        } else {
            out.push(c);
        }
    }
    Ok(out + "\n")
}
