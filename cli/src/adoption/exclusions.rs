//! The exclusions that `init` writes.

use std::collections::BTreeMap;
use std::fmt::Write;

use shader_budget_core::model::variant::Variant;
use shader_budget_core::system::text::{one_line, unique};
use shader_budget_core::toml_reader::quoted;

use super::document::{HINT, UNMEASURED};
use super::{exact, list};

pub(super) struct Exclusion {
    /// A pipeline's name, or a file's path, and the selector for that alone.
    pub name: String,
    pub selector: String,
    pub variant: Variant,
    /// Absent for all of them.
    pub gpu: Option<String>,
    pub reason: String,
    pub remedy: Option<Remedy>,
    /// Whether `shaders` takes it away, so that it needs no table.
    pub is_dropped: bool,
}

/// A key of `[[sources]]` that may help, and the file that it is for.
pub(super) struct Remedy {
    pub key: String,
    pub file: String,
}

impl Exclusion {
    pub fn new(name: &str, selector: String, reason: &str) -> Self {
        let (variant, reason) = (Variant::default(), one_line(reason));
        Self {
            name: name.into(),
            selector,
            variant,
            gpu: None,
            reason,
            remedy: None,
            is_dropped: false,
        }
    }
}

/// An `[[exclude]]` for each reason.
pub(super) fn tables(exclusions: &[Exclusion]) -> String {
    let mut groups: BTreeMap<_, Vec<&Exclusion>> = BTreeMap::new();
    for each in exclusions.iter().filter(|each| !each.is_dropped) {
        groups.entry((&each.gpu, &each.reason, &each.variant)).or_default().push(each);
    }
    let mut text = String::new();
    for ((gpu, reason, variant), group) in groups {
        text.push('\n');
        let remedies: Vec<&Remedy> = group.iter().filter_map(|each| each.remedy.as_ref()).collect();
        if let Some(Remedy { key, .. }) = remedies.first() {
            let files = list(&unique(remedies.iter().map(|remedy| exact(&remedy.file))));
            _ = writeln!(
                text,
                "{HINT} what is excluded below, uncomment and correct this rule, and run `init --update`."
            );
            text.extend(
                format!("[[sources]]\nfiles = {files}\n{key}")
                    .lines()
                    .map(|line| format!("# {line}\n")),
            );
        }
        _ = writeln!(
            text,
            "[[exclude]]\nshader = {}",
            list(group.iter().map(|each| &each.selector))
        );
        text.extend(
            (!variant.is_empty()).then(|| format!("variant = {}\n", quoted(&variant.to_string()))),
        );
        text.extend(gpu.iter().map(|gpu| format!("gpu = {}\n", quoted(gpu))));
        _ = writeln!(text, "reason = {}", quoted(&format!("{UNMEASURED}{reason}")));
    }
    text
}
