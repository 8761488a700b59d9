//! Which names in a function are its own.

use super::tokens::{Token, is_at};

/// For each token of a function, whether it is a parameter or a local.
pub(super) fn locals(tokens: &[Token]) -> Vec<bool> {
    let mut blocks: Vec<Vec<&str>> = Vec::new();
    // Parameters, and what a `for` declares, belong to the block that follows them.
    let mut carried: Vec<&str> = Vec::new();
    // A name is in scope from the end of its declaration.
    let (mut declared, mut parentheses) = (None, 0);
    let mut are_local = vec![false; tokens.len()];
    for (at, token) in tokens.iter().enumerate() {
        let before = |back: usize| at.checked_sub(back).map_or("", |at| &tokens[at].text);
        match &*token.text {
            "{" => blocks.push(std::mem::take(&mut carried)),
            "}" => drop(blocks.pop()),
            "(" | ")" => parentheses += token.nesting(),
            ";" => blocks
                .last_mut()
                .filter(|_| parentheses == 0)
                .unwrap_or(&mut carried)
                .extend(declared.take()),
            _ if !token.is_name()
                || matches!(before(1), "." | "::" | "@")
                || is_at(tokens, at + 1, "::") => {}
            name if blocks.is_empty() => {
                are_local[at] = is_at(tokens, at + 1, ":");
                carried.extend(are_local[at].then_some(name));
            }
            name if matches!(before(1), "let" | "var" | "const")
                || before(1) == ">" && before(4) == "var" =>
            {
                (are_local[at], declared) = (true, Some(name));
            }
            name => {
                are_local[at] = blocks.iter().flatten().chain(&carried).any(|local| *local == name)
            }
        }
    }
    are_local
}
