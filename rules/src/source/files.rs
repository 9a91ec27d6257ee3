//! From the bytes that people really save to text.

use super::{MAX_INPUT_BYTES, Source, Span, blank_comments};
use crate::diagnostic::Diagnostic;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::cell::RefCell;
use std::collections::HashMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use unicode_normalization::UnicodeNormalization;

thread_local! {
    static UNSAVED: RefCell<HashMap<PathBuf, String>> = RefCell::default();
}

/// From now on this thread reads these texts in place of their files. The paths are canonical.
pub fn read_unsaved(texts: HashMap<PathBuf, String>) {
    UNSAVED.set(texts);
}

/// Reads a text file in any encoding that it marks.
pub fn read_file(path: &Path) -> Result<String, Diagnostic> {
    let name = path.display().to_string();
    if let Some(text) = UNSAVED.with_borrow(|texts| texts.get(&path.canonicalize().ok()?).cloned()) {
        return read_text(&name, text.as_bytes());
    }
    match std::fs::File::open(path) {
        Ok(file) => read_text(&name, file),
        Err(error) => Err(Diagnostic::general(format!("cannot read {name}: {error}"))),
    }
}

/// Reads a stream up to the size limit, and decodes it.
pub fn read_text(name: &str, reader: impl Read) -> Result<String, Diagnostic> {
    let mut bytes = Vec::new();
    reader
        .take(MAX_INPUT_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| Diagnostic::general(format!("cannot read {name}: {error}")))?;
    if bytes.len() > MAX_INPUT_BYTES {
        return Err(Diagnostic::general(format!("{name} is over the size limit of 16 MiB")));
    }
    let text = decode(name, &bytes)?;
    let mut size = 0;
    let fits = |c: char| {
        size += c.len_utf8();
        size <= MAX_INPUT_BYTES
    };
    if !text.is_ascii() && !text.stream_safe().nfkc().all(fits) {
        return Err(Diagnostic::general(format!("{name} is over the size limit of 16 MiB once normalised")));
    }
    Ok(text)
}

fn decode(name: &str, bytes: &[u8]) -> Result<String, Diagnostic> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if !malformed && !text.contains('\0') {
        return Ok(text.into_owned());
    }
    let source = Source::plain(name, &text);
    let code = match () {
        _ if encoding != UTF_8 || text.contains('\0') => source.text.clone(),
        _ if name.ends_with(".ott") => blank_ott_comments(&source.text),
        _ => blank_comments(&source.text),
    };
    let Some(at) = code.find(['\u{fffd}', '\0']) else { return Ok(with_legacy_bytes(&bytes[mark..])) };
    let message = format!("this is not {} text", encoding.name());
    Err(Diagnostic::at(&Span::whole(&source).slice(at, at), message).help("save the file as UTF-8"))
}

/// Nothing says which code page the odd bytes are in, so this takes the commonest.
fn with_legacy_bytes(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

/// Ott's comments run from `%` to the end of the line, or are `{{ com ... }}`.
fn blank_ott_comments(text: &str) -> String {
    let (mut code, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(start) = rest.find(['%', '{']) {
        code += &rest[..start];
        rest = &rest[start..];
        let is_com = rest.strip_prefix("{{").is_some_and(|hom| hom.trim_start().starts_with("com"));
        let length = match () {
            _ if rest.starts_with('%') => rest.find('\n').unwrap_or(rest.len()),
            _ if is_com => rest.find("}}").unwrap_or(rest.len()),
            _ => 1,
        };
        code.extend(std::iter::repeat_n(' ', length));
        rest = &rest[length..];
    }
    code + rest
}

/// Without a byte-order mark, UTF-16 shows in the zero half of its ASCII characters.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let mostly_zero = |offset: usize| {
        let zeros = bytes.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
        zeros * 4 > bytes.len()
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ => UTF_8,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf16_reads_with_or_without_a_mark() {
        let little: Vec<u8> = "t ⇓ v here".encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(decode("f", &little).unwrap(), "t ⇓ v here");
        assert_eq!(decode("f", &[&[0xff, 0xfe], &little[..]].concat()).unwrap(), "t ⇓ v here");
    }

    #[test]
    fn a_legacy_code_page_is_refused_at_its_first_line_that_is_no_comment() {
        let error = decode("f", b"# caf\xe9\ncaf\xe9").unwrap_err();
        assert!(error.to_string().contains("f:2:4"), "{error}");
        assert!(decode("f.ott", b"# caf\xe9").is_err());
    }

    #[test]
    fn a_legacy_code_page_may_stand_in_comments() {
        assert_eq!(decode("f", b"\xce\xbb # caf\xe9\r#\x93").unwrap(), "λ # café\r#“");
        assert_eq!(decode("f.ott", b"% \xe9\n{{ com a\n\xe9 }}").unwrap(), "% é\n{{ com a\né }}");
    }
}
