//! The one place where bytes become text.

use std::path::Path;

use super::files;
use crate::collections::Set;

/// Decodes a file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, with any
/// line ends. Bytes of a legacy code page become U+FFFD, which is harmless in a comment and is
/// reported by whatever parses it anywhere else.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err("it is saved as UTF-32; save it as UTF-8".into());
        }
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        // All of our formats start with an ASCII character, which gives UTF-16 away.
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        // The strict check is several times as fast.
        _ => {
            str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into).into()
        }
    };
    if text.as_bytes().contains(&0) {
        return Err("it holds NUL bytes, so it is not text".into());
    }
    Ok(normalize(text))
}

pub fn normalize(mut text: String) -> String {
    if text.starts_with('\u{FEFF}') {
        text = text.trim_start_matches('\u{FEFF}').into();
    }
    if text.as_bytes().contains(&b'\r') {
        // CR CR LF is what a second conversion to Windows line ends leaves.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    if !text.is_ascii() {
        // In Shift-JIS, GBK and Big5 a character's second byte can be that of a backslash. At the
        // end of a comment it would swallow the next line.
        text = text.replace("\u{FFFD}\\\n", "\u{FFFD}\n");
    }
    // DOS editors end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1A').len());
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, []) = bytes.as_chunks::<2>() else {
        return Err("it is UTF-16 that ends in the middle of a character".into());
    };
    Ok(String::from_utf16_lossy(&pairs.iter().map(|pair| unit(*pair)).collect::<Vec<_>>()))
}

/// Reads and decodes a file. The error says why, without naming the file.
pub fn read(path: &Path) -> Result<String, String> {
    decode(&files::read(path)?)
}

/// `text` on one line, with nothing that a terminal would act on.
pub fn one_line(text: &str) -> String {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return text.into();
    }
    let steers = |c: char| matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if c.is_control() || steers(c) { ' ' } else { c }).collect()
}

/// `1 shader`, `2 shaders`.
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Drops repeats, and keeps the order.
pub fn unique(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = Set::new();
    names.into_iter().filter(|name| seen.insert(name.clone())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_a_text_decodes_alike() {
        let clean = "#version 450\n// größe\nvoid main() {}\n";
        let units = |text: &str| text.encode_utf16().collect::<Vec<_>>();
        let marked = format!("\u{FEFF}{}", clean.replace('\n', "\r\n"));
        for text in [clean, &marked, &clean.replace('\n', "\r")] {
            let little: Vec<u8> = units(text).iter().flat_map(|u| u.to_le_bytes()).collect();
            let big: Vec<u8> = units(text).iter().flat_map(|u| u.to_be_bytes()).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).as_deref(), Ok(clean));
            }
        }
    }

    #[test]
    fn a_shift_jis_comment_does_not_swallow_the_next_line() {
        assert_eq!(decode(b"// \x95\x5C\nint x;").unwrap(), "// \u{FFFD}\nint x;");
    }
}
