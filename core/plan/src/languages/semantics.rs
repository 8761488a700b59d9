//! Entry points of HLSL that no attribute declares.

use super::scan;
use crate::model::stage::Stage;

/// The functions of HLSL that write a system value of the vertex or the fragment stage, and that
/// nothing calls.
pub fn entry_points(code: &str) -> Vec<(Stage, String)> {
    let body = |name: &str| {
        code.split("struct")
            .skip(1)
            .find(|rest| scan::words(rest.trim_start()).next() == Some(name))?
            .split('}')
            .next()
    };
    // Whether `text`, or a struct that it names, has a semantic that starts so.
    let has = |text: &str, semantic: &str| {
        let mut texts = scan::words(text).filter(|word| !word.is_empty()).filter_map(body);
        let is_in =
            |text: &str| scan::words(text).any(|word| word.to_lowercase().starts_with(semantic));
        is_in(text) || texts.any(is_in)
    };
    let entry = |heading: &str| {
        let heading = heading.rsplit(';').next()?;
        let lines: Vec<&str> =
            heading.lines().filter(|line| !line.trim_start().starts_with('#')).collect();
        let heading = lines.join(" ");
        let mut signature = heading.trim_start();
        while let Some((attribute, rest)) =
            signature.strip_prefix('[').and_then(|inside| inside.split_once(']'))
        {
            (attribute.contains("earlydepthstencil")
                || attribute.contains("RootSignature")
                || attribute.contains("vk::"))
            .then_some(())?;
            signature = rest.trim_start_matches([']', ' ', '\t']);
        }
        let ((start, _), (_, result)) = (signature.split_once('(')?, signature.rsplit_once(')')?);
        let (returned, name) = start.trim_end().rsplit_once(char::is_whitespace)?;
        let parameters = signature[start.len()..signature.len() - result.len()].split(',');
        let outputs =
            parameters.filter(|parameter| scan::words(parameter).any(|word| word == "out"));
        let written = Vec::from_iter([returned, result].into_iter().chain(outputs)).join(" ");
        let is_called = code
            .match_indices(&format!("{name}("))
            .filter(|(at, _)| !code[..*at].ends_with(|c: char| c.is_alphanumeric() || c == '_'))
            .count()
            > 1;
        let stage = match () {
            () if is_called => return None,
            () if has(&written, "sv_target") || has(&written, "sv_depth") => Stage::Fragment,
            () if has(&written, "sv_position") => Stage::Vertex,
            () => return None,
        };
        Some((stage, name.to_owned()))
    };
    scan::outline(code).split("{}").filter_map(entry).collect()
}
