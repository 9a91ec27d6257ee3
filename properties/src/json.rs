//! JSON as other programs write it.

use serde_json::Value;

/// A string may hold half of a surrogate pair, which JSON allows and Rust does not. It reads as U+FFFD.
pub fn read(bytes: &[u8]) -> Result<Value, serde_json::Error> {
    serde_json::from_slice(bytes).or_else(|_| serde_json::from_slice(&without_lone_surrogates(bytes)))
}

fn without_lone_surrogates(bytes: &[u8]) -> Vec<u8> {
    let unit = |at: usize| {
        let digits = bytes.get(at..at + 6)?.strip_prefix(b"\\u")?;
        u16::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
    };
    let (mut clean, mut at) = (bytes.to_vec(), 0);
    while at < bytes.len() {
        at += match unit(at) {
            Some(0xd800..0xdc00) if matches!(unit(at + 6), Some(0xdc00..0xe000)) => 12,
            Some(0xd800..0xe000) => {
                clean[at + 2..at + 6].copy_from_slice(b"fffd");
                6
            }
            _ if bytes[at] == b'\\' => 2,
            _ => 1,
        };
    }
    clean
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_escaped_code_units_read_as_lossy_utf16() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let pick = |_| [0xd83d, 0xde00, 0xdfff, 0x5c, 0x75, 0xe9][random.usize(..6)];
            let units: Vec<u16> = (0..5).map(pick).collect();
            let escapes: String = units.iter().map(|unit| format!("\\u{unit:04X}")).collect();
            let read = read(format!(r#""\\ud800{escapes}""#).as_bytes()).unwrap();
            assert_eq!(read, format!("\\ud800{}", String::from_utf16_lossy(&units)));
        }
    }
}
