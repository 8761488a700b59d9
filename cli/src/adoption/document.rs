//! A config as its author wrote it, with the edits that `init` makes in place.

use shader_budget_core::model::finding::{Code, Fallible, Finding};
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, RawString, Table, Value};

/// Starts the reason of each exclusion that `init` writes, by which `--update` knows its own.
pub(super) const UNMEASURED: &str = "not measured: ";
/// Starts the comment that goes with one.
pub(super) const HINT: &str = "# To measure";

#[derive(Clone)]
pub(super) struct Document(DocumentMut);

fn text_of(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}

impl Document {
    pub fn parse(text: &str) -> Fallible<Self> {
        let mut document: DocumentMut = text.parse().map_err(|error: toml_edit::TomlError| {
            Finding::error(
                Code::Config,
                format!("the config cannot be edited: {}", error.message()),
            )
        })?;
        // Tables can be appended only to a key that is written as a list of tables.
        for key in ["sources", "exclude", "budget", "regression", "pipelines"] {
            let Some(item) = document.get_mut(key).filter(|item| !item.is_array_of_tables()) else {
                continue;
            };
            *item = match std::mem::take(item).into_table() {
                Ok(table) if key == "pipelines" => Item::Table(table),
                Ok(table) => Item::ArrayOfTables(ArrayOfTables::from_iter([table])),
                Err(list) => list.into_array_of_tables().map_or(Item::None, Item::ArrayOfTables),
            };
            document
                .key_mut(key)
                .into_iter()
                .for_each(|mut key| key.leaf_decor_mut().set_suffix(""));
        }
        Ok(Self(document))
    }

    /// Takes back what an earlier `init` left out, so that it is tried again where `gpus` can.
    pub fn forget_exclusions(&mut self, gpus: &[String]) {
        self.retain("exclude", |table| {
            let comment = text_of(table.decor().prefix()).trim();
            let reason = table.get("reason").and_then(Item::as_str).unwrap_or_default();
            let is_tried = table
                .get("gpu")
                .is_none_or(|gpu| gpus.iter().any(|able| gpu.as_str() == Some(able)));
            !(is_tried
                && reason.starts_with(UNMEASURED)
                && (comment.is_empty() || comment.starts_with(HINT)))
        });
        for rule in self.tables("sources").into_iter().flat_map(ArrayOfTables::iter_mut) {
            let kept: String = text_of(rule.decor().prefix())
                .split_inclusive('\n')
                .filter(|line| !line.starts_with(HINT))
                .collect();
            rule.decor_mut().set_prefix(kept);
        }
        if let Some(globs) = self.0.get_mut("shaders").and_then(Item::as_array_mut) {
            globs.retain(|glob| {
                !text_of(glob.decor().prefix()).trim().starts_with(&format!("# {UNMEASURED}"))
            });
        }
    }

    pub fn retain(&mut self, key: &str, keeps: impl FnMut(&Table) -> bool) {
        if let Some(tables) = self.tables(key) {
            tables.retain(keeps);
        }
    }

    pub fn tables(&mut self, key: &str) -> Option<&mut ArrayOfTables> {
        self.0.get_mut(key)?.as_array_of_tables_mut()
    }

    /// It goes before any `!`, so that what the author took away stays away.
    pub fn add_glob(&mut self, glob: &str) {
        let globs = as_list(&mut self.0["shaders"]);
        let is_negated = |glob: &Value| glob.as_str().is_some_and(|text| text.starts_with('!'));
        let at = globs.iter().position(is_negated).unwrap_or(globs.len());
        insert(globs, at, glob, None);
    }

    pub fn drop_file(&mut self, glob: &str, why: &str) {
        let globs = as_list(&mut self.0["shaders"]);
        insert(globs, globs.len(), &format!("!{glob}"), Some(&format!("# {UNMEASURED}{why}")));
    }

    /// Those of `[compile]`, as they are written.
    pub fn includes(&self) -> Vec<String> {
        let mut item = self
            .0
            .get("compile")
            .and_then(|compile| compile.get("include"))
            .cloned()
            .unwrap_or_default();
        as_list(&mut item).iter().filter_map(Value::as_str).map(String::from).collect()
    }

    pub fn add_include(&mut self, folder: &str) {
        let compile = self.0.entry("compile").or_insert_with(toml_edit::table);
        let folders = as_list(&mut compile["include"]);
        insert(folders, folders.len(), folder, None);
    }

    pub fn text(&self) -> String {
        self.0.to_string()
    }
}

fn as_list(item: &mut Item) -> &mut Array {
    if !item.is_array() {
        *item = toml_edit::value(Array::from_iter(item.as_str()));
    }
    item.as_array_mut().expect("it was just made a list")
}

fn insert(list: &mut Array, at: usize, text: &str, comment: Option<&str>) {
    let breaks_line = |item: &Value| text_of(item.decor().prefix()).contains('\n');
    let was_long = list.iter().any(breaks_line);
    let is_long =
        was_long || comment.is_some() || list.to_string().len() + text.len() > super::LONGEST_LIST;
    if is_long && !was_long {
        list.iter_mut().for_each(|item| item.decor_mut().set_prefix("\n    "));
        list.set_trailing_comma(true);
        list.set_trailing("\n");
    }
    let prefix = match comment {
        Some(comment) => format!("\n    {comment}\n    "),
        None if is_long => "\n    ".into(),
        None => if at == 0 { "" } else { " " }.into(),
    };
    list.insert_formatted(at, Value::from(text).decorated(prefix, ""));
}
