//! What can be told from a shader's text without compiling it.

use crate::encoding::wire::wire;
use crate::model::digest::Digest;
use crate::model::stage::Stage;

/// `text` without comments or trailing spaces, line for line.
///
/// Fingerprints are taken of this, so two texts must give the same result only if they compile
/// alike. Where compilers could disagree about where a comment ends, the text is returned whole.
pub fn without_comments(text: &str, nests: bool) -> String {
    let Some(code) = strip(text, nests) else { return text.into() };
    let mut trimmed = String::with_capacity(code.len());
    for line in code.trim_ascii_end().split('\n') {
        let short = line.trim_ascii_end();
        // A backslash continues a line only if nothing follows it.
        trimmed.push_str(if short.ends_with('\\') { line } else { short });
        trimmed.push('\n');
    }
    trimmed
}

/// The digests of a text's code.
#[derive(Clone, Copy, Debug, Default)]
pub struct CodeDigests {
    /// Of the code line for line, as the first release's locks have it.
    pub by_line: Digest,
    /// Of the code with no empty lines and no indentation. Absent if line numbers can matter.
    pub dense: Option<Digest>,
}

wire!(CodeDigests { by_line, dense });

impl CodeDigests {
    pub(crate) fn of_text(text: &str, nests: bool) -> Self {
        let mut digests = Self::of(&without_comments(text, nests));
        // In WGSL, a backslash at the end of a comment continues nothing.
        if nests && digests.dense.is_none() {
            digests.dense = Self::of(&without_comments(&text.replace("\\\n", "\n"), true)).dense;
        }
        digests
    }

    /// `code` is a text [`without_comments`].
    pub fn of(code: &str) -> Self {
        // A comment is left only in a text that could not be stripped.
        let is_dense = !["__LINE__", "//", "/*"].iter().any(|mark| code.contains(mark));
        let dense = is_dense.then(|| {
            let mut dense = String::with_capacity(code.len());
            for line in code.replace("\\\n", "").split('\n') {
                if !line.trim_ascii_start().is_empty() {
                    dense.push_str(line.trim_ascii());
                    dense.push('\n');
                }
            }
            Digest::of(dense)
        });
        Self { by_line: Digest::of(code), dense }
    }
}

fn strip(text: &str, nests: bool) -> Option<String> {
    let bytes = text.as_bytes();
    let mut code = String::with_capacity(text.len());
    let (mut at, mut copied) = (0, 0);
    while at < bytes.len() {
        let start = at;
        at += 1;
        if !matches!(bytes[start], b'/' | b'"' | b'<') {
            continue;
        }
        match &bytes[start..] {
            [b'/', b'/', ..] => {
                at = text[start..].find('\n').map_or(text.len(), |end| start + end);
                let comment = &text[start..at];
                let other_line_ends = ['\x0B', '\x0C', '\u{85}', '\u{2028}', '\u{2029}'];
                if comment.ends_with('\\') || nests && comment.contains(other_line_ends) {
                    return None;
                }
                code.push_str(&text[copied..start]);
                copied = at;
            }
            [b'/', b'*', ..] => {
                at = start + block_length(&bytes[start..], nests)?;
                code.push_str(&text[copied..start]);
                code.push(' ');
                // To a preprocessor, a line end inside a comment does not end a directive.
                text[start..at].matches('\n').for_each(|_| code.push_str("\\\n"));
                copied = at;
            }
            [b'/', b'\\', b'\n', ..] => return None,
            [b'"', rest @ ..] => {
                let end = rest.iter().position(|byte| matches!(byte, b'"' | b'\n'))?;
                if rest[..end].ends_with(b"\\") {
                    return None;
                }
                at += end + 1;
            }
            [b'<', rest @ ..] if text[..start].trim_ascii_end().ends_with("include") => {
                at += rest.iter().position(|byte| matches!(byte, b'>' | b'\n'))?;
            }
            _ => {}
        }
    }
    Some(code + &text[copied..])
}

/// The length of the block comment that `bytes` starts with. WGSL's comments nest.
pub(super) fn block_length(bytes: &[u8], nests: bool) -> Option<usize> {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 {
        match &bytes[at..] {
            [] | [b'*', b'\\', b'\n', ..] => return None,
            [b'*', b'/', ..] => (at, depth) = (at + 2, depth - 1),
            [b'/', b'*', ..] if nests => (at, depth) = (at + 2, depth + 1),
            _ => at += 1,
        }
    }
    Some(at)
}

/// What follows `#name` on each line that has that directive.
pub fn directives<'a>(code: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    code.match_indices('#').filter_map(move |(at, _)| {
        let rest = code[at + 1..].trim_ascii_start().strip_prefix(name)?;
        let line_start = code[..at].trim_end_matches([' ', '\t']);
        (line_start.is_empty() || line_start.ends_with('\n'))
            .then(|| rest.lines().next().unwrap_or("").trim())
    })
}

/// The stage in each `#pragma shader_stage(…)`. An unknown one is left for the compiler to report.
pub(super) fn pragma_stages(code: &str) -> Vec<Option<Stage>> {
    let stage = |rest: &str| Stage::from_pragma(rest.trim_matches(['(', ')', ' ', '\t']));
    directives(code, "pragma")
        .filter_map(|rest| rest.strip_prefix("shader_stage"))
        .map(stage)
        .collect()
}

pub(crate) fn has_version(code: &str) -> bool {
    directives(code, "version").next().is_some()
}

/// Each path that `code` may include, as it is written.
pub fn included_paths<'a>(code: &'a str) -> impl Iterator<Item = &'a str> {
    let bare = |path: &'a str| path.trim_start_matches(['"', '<']).split(['"', '>']).next();
    directives(code, "include").filter_map(bare)
}

/// For each of Slang's imports, the file names that it can mean.
pub(super) fn imported_files(code: &str) -> impl Iterator<Item = Vec<String>> {
    code.split([';', '\n']).filter_map(|statement| {
        let statement = statement.trim().trim_start_matches("__exported").trim_start();
        let name = ["import ", "__include ", "implementing "]
            .iter()
            .find_map(|word| statement.strip_prefix(word))?
            .trim();
        let path = match name.strip_prefix('"') {
            Some(quoted) => quoted.trim_end_matches('"').trim_end_matches(".slang").into(),
            None => name.replace('.', "/"),
        };
        Some(vec![format!("{path}.slang"), format!("{}.slang", path.replace('_', "-"))])
    })
}

pub(crate) fn included_names(code: &str) -> impl Iterator<Item = &str> {
    included_paths(code).filter_map(|path| path.rsplit(['/', '\\']).next())
}

/// `code` without what stands between braces.
pub fn outline(code: &str) -> String {
    let mut depth = 0u32;
    let is_outside = |c: &char| {
        depth = depth.saturating_sub(u32::from(*c == '}'));
        let is_outside = depth == 0;
        depth += u32::from(*c == '{');
        is_outside
    };
    code.chars().filter(is_outside).collect()
}

pub fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
}

pub(super) fn is_system_value(word: &str) -> bool {
    word.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("sv_"))
}

pub fn has_main(code: &str) -> bool {
    words(code).any(|word| word == "main")
}

/// Whether GLSL or HLSL looks like more than a header.
pub fn has_entry_point(code: &str) -> bool {
    has_main(code) || words(code).any(|word| word == "numthreads" || is_system_value(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_and_trailing_spaces_are_not_code() {
        let plain = without_comments("int a;\nint b =   1;\n", false);
        assert_eq!(without_comments("int a; // größe\nint b = /* x */ 1;  \n\n", false), plain);
        assert_eq!(without_comments("a /* /* */ */ b", true), "a   b\n");
    }

    #[test]
    fn texts_that_compile_differently_stay_different() {
        let pairs = [
            ("#include \"a//b\"\n", "#include \"a//c\"\n"),
            ("#include <a//b>\n", "#include <a//c>\n"),
            ("// x \\\nint a;\n", "// x\nint a;\n"),
            ("#define A 1 /*\n*/ + 1\n", "#define A 1\n + 1\n"),
            ("#define A \\\n1\n", "#define A \\ \n1\n"),
            ("/* *\\\n/ int a; /* */", "/* *\\\n/ int b; /* */"),
            ("/* /* */ int a; // */", "/* /* */ int b; // */"),
        ];
        for (a, b) in pairs {
            assert_ne!(without_comments(a, false), without_comments(b, false), "{a}");
        }
        assert_ne!(
            without_comments("// \u{2028}let a;", true),
            without_comments("// \u{2028}let b;", true)
        );
    }
}
