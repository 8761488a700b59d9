//! The code's imports point one way, as `docs/architecture.md` says.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::{files_below, repository};

/// The first name of each path that starts with `prefix`, such as `b` and `c` of `a::{b::X, c}`.
fn names_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let first_word =
        |path: &'a str| path.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next();
    let paths = code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(first_word).collect()
}

fn code_of(module: &Path) -> String {
    let files =
        if module.is_dir() { files_below(module) } else { vec![module.with_extension("rs")] };
    files.iter().filter_map(|file| fs::read_to_string(file).ok()).collect()
}

#[test]
fn a_module_of_the_core_imports_only_from_those_before_it() {
    for folder in ["core/base/src", "core/plan/src", "core/src"] {
        let core = repository().join(folder);
        let root = fs::read_to_string(core.join("lib.rs")).unwrap();
        let order = names_after(&root, "mod ");
        assert!(order.len() > 5, "{order:?}");
        for (index, module) in order.iter().enumerate() {
            for used in names_after(&code_of(&core.join(module)), "crate::") {
                assert!(!order[index + 1..].contains(&used), "{module} imports {used}");
            }
        }
    }
}

#[test]
fn no_files_of_a_folder_import_each_other() {
    let sources = ["core", "cli/src", "build-support/src"]
        .map(|folder| files_below(&repository().join(folder)));
    let mut imports: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    let is_module = |file: &&PathBuf| {
        file.extension() == Some("rs".as_ref())
            && !file.ends_with("mod.rs")
            && !file.iter().any(|part| part == "layer")
    };
    for file in sources.iter().flatten().filter(is_module) {
        let code = fs::read_to_string(file).unwrap();
        let sibling = |name| file.with_file_name(name).with_extension("rs");
        imports
            .insert(file.clone(), names_after(&code, "super::").into_iter().map(sibling).collect());
    }
    // Files that import none of those that are left can be in no circle.
    while let Some(leaf) =
        imports.iter().find(|(_, used)| used.iter().all(|file| !imports.contains_key(file)))
    {
        imports.remove(&leaf.0.clone());
    }
    assert!(imports.is_empty(), "there is a circle among {:#?}", imports.keys());
}
