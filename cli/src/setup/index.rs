//! Debian's lists of packages, and which of them a package needs.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::mirror::Listed;

/// A field of a paragraph, on one line or on several.
pub(super) fn field<'a>(paragraph: &'a str, name: &str) -> Option<&'a str> {
    let label = format!("\n{name}:");
    let start = match paragraph.strip_prefix(&label[1..]) {
        Some(_) => label.len() - 1,
        None => paragraph.find(&label)? + label.len(),
    };
    let rest = &paragraph[start..];
    let mut ends = rest.match_indices('\n').map(|(end, _)| end);
    Some(rest[..ends.find(|&end| !rest[end + 1..].starts_with(' ')).unwrap_or(rest.len())].trim())
}

#[derive(Clone, Debug)]
pub(super) struct Package {
    pub name: String,
    pub version: String,
    pub file: Listed,
}

/// The paragraphs of each package, best first.
pub(super) struct Index<'a>(BTreeMap<&'a str, Vec<&'a str>>);

impl<'a> Index<'a> {
    /// Whatever an earlier list has is preferred, and within a list the newest version.
    pub(super) fn new(lists: &'a [String]) -> Self {
        let mut all = BTreeMap::<_, Vec<&str>>::new();
        for list in lists {
            let mut own = BTreeMap::<_, Vec<&str>>::new();
            for paragraph in list.split("\n\n") {
                own.entry(field(paragraph, "Package").unwrap_or_default())
                    .or_default()
                    .push(paragraph);
            }
            for (name, mut versions) in own {
                versions.sort_by(|a, b| compare(version(b), version(a)));
                all.entry(name).or_default().extend(versions);
            }
        }
        Self(all)
    }

    /// The error names what is missing.
    pub(super) fn one(&self, name: &str) -> Result<Package, String> {
        self.satisfying(name).and_then(package).ok_or_else(|| name.into())
    }

    /// The packages of these names, and all that they depend on.
    pub(super) fn with_dependencies(&self, names: &[&'a str]) -> Result<Vec<Package>, String> {
        let mut chosen = BTreeMap::<&str, &str>::new();
        let mut pending = std::collections::VecDeque::from_iter(names.iter().copied());
        while let Some(choices) = pending.pop_front() {
            let choices = || choices.split('|').map(str::trim);
            let is_met = |wish| chosen.get(name_in(wish)).is_some_and(|it| satisfies(it, wish));
            if choices().any(is_met) {
                continue;
            }
            let real = choices().find_map(|wish| self.satisfying(wish));
            let paragraph = real.or_else(|| choices().find_map(|it| self.providing(name_in(it))));
            let paragraph = paragraph.ok_or_else(|| Vec::from_iter(choices()).join(" or "))?;
            let name = field(paragraph, "Package").unwrap_or_default();
            if !chosen.contains_key(name) {
                chosen.insert(name, paragraph);
                let lists = ["Pre-Depends", "Depends"].map(|list| field(paragraph, list));
                pending.extend(lists.into_iter().flatten().flat_map(|list| list.split(',')));
            }
        }
        chosen.into_iter().map(|(name, paragraph)| package(paragraph).ok_or(name.into())).collect()
    }

    fn satisfying(&self, wish: &str) -> Option<&'a str> {
        self.0.get(name_in(wish))?.iter().copied().find(|paragraph| satisfies(paragraph, wish))
    }

    fn providing(&self, name: &str) -> Option<&'a str> {
        let provides = |list: &str| list.split(',').any(|each| name_in(each.trim()) == name);
        self.0.values().flatten().copied().find(|it| field(it, "Provides").is_some_and(provides))
    }
}

fn package(paragraph: &str) -> Option<Package> {
    let text = |name| field(paragraph, name).map(String::from);
    let bytes = text("Size")?.parse().ok()?;
    let file = Listed { path: text("Filename")?, bytes, sha256: text("SHA256")? };
    Some(Package { name: text("Package")?, version: text("Version")?, file })
}

fn version(paragraph: &str) -> &str {
    field(paragraph, "Version").unwrap_or_default()
}

/// `python3` of `python3:any (>= 3.9)`.
fn name_in(wish: &str) -> &str {
    wish.split([' ', ':', '(']).next().unwrap_or_default()
}

fn satisfies(paragraph: &str, wish: &str) -> bool {
    let Some((_, bound)) = wish.split_once('(') else { return true };
    let (relation, bound) = bound.trim_end_matches(')').split_once(' ').unwrap_or_default();
    match compare(version(paragraph), bound) {
        Ordering::Less => relation.starts_with('<'),
        Ordering::Equal => relation.ends_with('='),
        Ordering::Greater => relation.starts_with('>'),
    }
}

/// Debian's order of versions: the epoch, the upstream version, and then the revision.
fn compare(a: &str, b: &str) -> Ordering {
    fn parts(version: &str) -> [&str; 3] {
        let (epoch, rest) = version.split_once(':').unwrap_or(("", version));
        let (upstream, revision) = rest.rsplit_once('-').unwrap_or((rest, ""));
        [epoch, upstream, revision]
    }
    let each = parts(a).into_iter().zip(parts(b)).map(|(a, b)| compare_part(a, b));
    each.fold(Ordering::Equal, Ordering::then)
}

/// Text and numbers take turns. In text, `~` comes before the end, and letters before the rest.
fn compare_part(mut a: &str, mut b: &str) -> Ordering {
    fn next(part: &mut &str) -> (Vec<i32>, u128) {
        let (text, rest) =
            part.split_at(part.find(|c: char| c.is_ascii_digit()).unwrap_or(part.len()));
        let digits;
        (digits, *part) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        let rank = |byte: u8| match byte {
            b'~' => -1,
            _ => i32::from(byte) + if byte.is_ascii_alphabetic() { 0 } else { 256 },
        };
        (text.bytes().map(rank).chain([0]).collect(), digits.parse().unwrap_or(0))
    }
    let mut order = Ordering::Equal;
    while order.is_eq() && !(a.is_empty() && b.is_empty()) {
        order = next(&mut a).cmp(&next(&mut b));
    }
    order
}

#[test]
fn versions_are_in_debians_order() {
    let rising =
        ["1.0~rc1-1", "1.0-1~bpo13+1", "1.0-1", "1.0-1+b1", "1.0a-1", "1.9-1", "1.10", "1:0.1"];
    for pair in rising.windows(2) {
        assert_eq!(compare(pair[0], pair[1]), Ordering::Less, "{pair:?}");
    }
    assert_eq!(compare("0:1.0", "1.00"), Ordering::Equal);
}

#[test]
fn dependencies_follow_alternatives_versions_and_virtual_names() {
    let list = |packages: &[&str]| {
        let paragraph = |text| format!("Package: {text}\nFilename: f\nSize: 1\nSHA256: 0\n\n");
        packages.iter().map(paragraph).collect::<String>()
    };
    let lists = [
        list(&[
            "a\nVersion: 2\nDepends: gone | b (<< 3),\n virtual",
            "a\nVersion: 1",
            "b\nVersion: 3",
        ]),
        list(&["b\nVersion: 2\nDepends: a:any", "c\nVersion: 1\nProvides: virtual (= 1)"]),
    ];
    let all = Index::new(&lists).with_dependencies(&["a"]).unwrap();
    let all: Vec<_> = all.iter().map(|it| format!("{} {}", it.name, it.version)).collect();
    assert_eq!(all, ["a 2", "b 2", "c 1"]);
}
