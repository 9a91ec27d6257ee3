//! Keeps text from a rule file or an implementation from acting on whatever shows it.

/// Controls, the marks that reorder or break a line, and what XML cannot hold.
pub fn is_hidden(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

fn spell_out(text: &str, kept: &[char]) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hidden(c) && !kept.contains(&c) {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    out
}

/// Lines in which an escape code reads `\u{1b}`.
pub fn visible(text: &str) -> String {
    spell_out(text, &['\n', '\t'])
}

/// Visible lines, none of which is a command to a GitHub Actions runner that reads the log.
pub fn block(text: &str) -> String {
    let defuse = |line: &str| {
        let is_command = line.trim_start().strip_prefix("::").is_some_and(|rest| rest.contains("::"));
        if is_command { line.replacen("::", "\\::", 1) } else { line.to_owned() }
    };
    visible(text).replace("##[", "##\\[").split_inclusive('\n').map(defuse).collect()
}

/// As `block`, but on one line: a line break reads `\n`.
pub fn line(text: &str) -> String {
    block(&spell_out(text, &[]))
}

/// At most `limit` characters, and a mark if there were more.
pub fn clip(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((at, _)) => format!("{} ...", &text[..at]),
        None => text.to_owned(),
    }
}

/// Lines of at most `width` characters, broken at spaces where there are any.
pub fn fold(text: &str, width: usize) -> Vec<String> {
    let (mut lines, mut rest) = (Vec::new(), text);
    while let Some((limit, _)) = rest.char_indices().nth(width) {
        let cut = rest[..limit].rfind(' ').filter(|&at| at > 0).unwrap_or(limit);
        lines.push(rest[..cut].to_owned());
        rest = rest[cut..].trim_start();
    }
    lines.push(rest.to_owned());
    lines
}

/// Without the blank lines round it, or the indentation that all its lines share.
pub fn dedent(text: &str) -> String {
    let depth = |line: &str| line.len() - line.trim_start_matches(' ').len();
    let margin = text.lines().filter(|line| !line.trim().is_empty()).map(depth).min().unwrap_or(0);
    let lines: Vec<&str> = text.lines().map(|line| &line[depth(line).min(margin)..]).collect();
    lines.join("\n").trim_matches('\n').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_are_spelled_out() {
        assert_eq!(line("a\x1b[2J\r\n\u{9b}\u{202e}é"), r"a\u{1b}[2J\r\n\u{9b}\u{202e}é");
        assert_eq!(block("a\n\tb\x07"), "a\n\tb\\u{7}");
    }

    #[test]
    fn only_what_a_runner_would_obey_is_changed() {
        assert_eq!(block("x\n  ::error::no\n##[group]"), "x\n  \\::error::no\n##\\[group]");
        assert_eq!(block("1 :: 2 :: nil\n  ::= a"), "1 :: 2 :: nil\n  ::= a");
    }

    #[test]
    fn escaping_twice_changes_nothing_more() {
        let once = block("::a::\x1b ##[x] ###[y]");
        assert_eq!(block(&once), once);
    }
}
