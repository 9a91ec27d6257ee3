//! The lexical level of an Ott file. What a token is depends on where it stands.

use counterlemma_rules::diagnostic::Diagnostic;
use counterlemma_rules::source::Span;

/// `{{ name body }}`
#[derive(Debug, Clone)]
pub(crate) struct Hom {
    pub name: String,
    pub body: String,
}

#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    file: &'a Span,
    at: usize,
}

/// A word without the quotes that Ott allows round it.
pub(crate) fn unquoted(word: &str) -> &str {
    word.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).unwrap_or(word)
}

impl<'a> Cursor<'a> {
    pub fn new(file: &'a Span) -> Self {
        Cursor { file, at: 0 }
    }

    fn rest(&self) -> &'a str {
        &self.file.text()[self.at..]
    }

    fn take(&mut self, length: usize) -> Span {
        self.at += length;
        self.file.slice(self.at - length, self.at)
    }

    fn opens_block_comment(&self) -> bool {
        let at_margin = self.at == 0 || self.file.text()[..self.at].ends_with('\n');
        at_margin && self.rest().starts_with(">>")
    }

    fn skip_block_comment(&mut self) {
        self.at += self.rest().find("\n<<").map_or(self.rest().len(), |end| end + 1);
        self.skip_line();
    }

    fn skip_line(&mut self) {
        self.at += self.rest().find('\n').map_or(self.rest().len(), |end| end + 1);
    }

    /// Passes spaces and comments, and returns what follows them.
    pub fn ahead(&mut self) -> &'a str {
        loop {
            match self.rest().chars().next() {
                _ if self.opens_block_comment() => self.skip_block_comment(),
                Some('%') => self.skip_line(),
                Some(c) if c.is_whitespace() => self.at += c.len_utf8(),
                _ => return self.rest(),
            }
        }
    }

    /// The run up to the next space, which is how the elements of a production are told apart.
    pub fn peek(&mut self) -> &'a str {
        self.ahead().split(char::is_whitespace).next().unwrap_or("")
    }

    pub fn word(&mut self) -> Span {
        let length = self.peek().len();
        self.take(length)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.ahead().starts_with(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<(), Diagnostic> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub fn unexpected(&mut self, wanted: &str) -> Diagnostic {
        let word = self.clone().word();
        let found =
            if word.is_empty() { "the end of the file".to_owned() } else { format!("`{}`", word.text()) };
        Diagnostic::at(&word, format!("expected {wanted}, but found {found}"))
    }

    /// A name, which may be quoted, and may touch the punctuation after it.
    pub fn name(&mut self) -> Result<Span, Diagnostic> {
        let word = self.peek();
        if let Some(length) = word.strip_prefix('\'').and_then(|rest| rest.find('\'')) {
            return Ok(self.take(length + 2).slice(1, length + 1));
        }
        let stops = ["::", "<::", ",", "{{", "(+", "%"];
        match stops.iter().filter_map(|stop| word.find(stop)).min().unwrap_or(word.len()) {
            0 => Err(self.unexpected("a name")),
            length => Ok(self.take(length)),
        }
    }

    /// The text between `open` and the next `close`, if `open` comes next.
    pub fn between(&mut self, open: &str, close: &str) -> Result<Option<Span>, Diagnostic> {
        if !self.ahead().starts_with(open) {
            return Ok(None);
        }
        let opening = self.take(open.len());
        let Some(length) = self.rest().find(close) else {
            return Err(Diagnostic::at(&opening, format!("this `{open}` has no `{close}`")));
        };
        Ok(Some(self.take(length + close.len()).slice(0, length).trim()))
    }

    pub fn homs(&mut self) -> Result<Vec<Hom>, Diagnostic> {
        let mut homs = Vec::new();
        while let Some(text) =
            self.between("{{*", "*}}")?.map_or_else(|| self.between("{{", "}}"), |own| Ok(Some(own)))?
        {
            let (name, body) = text.text().split_once(char::is_whitespace).unwrap_or((text.text(), ""));
            homs.push(Hom { name: name.to_owned(), body: body.trim().to_owned() });
            // The body may itself end in a brace.
            self.at += self.rest().bytes().take_while(|&byte| byte == b'}').count();
        }
        Ok(homs)
    }

    /// The next line that is no comment, unless it starts with one of `keywords`.
    pub fn line(&mut self, keywords: &[&str]) -> Result<Option<Span>, Diagnostic> {
        loop {
            let line = self.rest().split('\n').next().unwrap_or("");
            let first = line.split_whitespace().next().unwrap_or("");
            if self.rest().is_empty() || keywords.contains(&first) {
                return Ok(None);
            } else if self.opens_block_comment() {
                self.skip_block_comment();
            } else if first.starts_with('%') {
                self.skip_line();
            } else if line.trim_start().strip_prefix("{{").is_some_and(|s| s.trim_start().starts_with("com "))
            {
                self.between("{{", "}}")?;
            } else {
                let span = self.file.slice(self.at, self.at + line.len());
                self.skip_line();
                return Ok(Some(span.trim()));
            }
        }
    }
}
