//! Why a shader does not compile, in a form that a program can act on.

use serde_core::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::collections::Map;
use crate::encoding::wire::wire;

/// What a shader lacks to compile. Errors with one cause are shown as one, and `init` mends them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Include(String),
    /// The first part of a module's path.
    Package(String),
    /// Something that it uses and does not declare.
    Name(String),
    Define(String),
    /// The value of a WGSL override.
    Constant(String),
    Compiler(String),
}

wire!(
    enum Cause {
        Include(inner),
        Package(inner),
        Name(inner),
        Define(inner),
        Constant(inner),
        Compiler(inner),
    }
);

/// An object of one member, which is named by the variant.
impl Serialize for Cause {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map([match self {
            Self::Include(what) => ("include", what),
            Self::Package(what) => ("package", what),
            Self::Name(what) => ("name", what),
            Self::Define(what) => ("define", what),
            Self::Constant(what) => ("constant", what),
            Self::Compiler(what) => ("compiler", what),
        }])
    }
}

impl<'de> Deserialize<'de> for Cause {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let mut members = Map::<String, String>::deserialize(from)?;
        let (kind, what) = members.pop_first().unwrap_or_default();
        Ok(match kind.as_str() {
            "include" => Self::Include(what),
            "package" => Self::Package(what),
            "name" => Self::Name(what),
            "define" => Self::Define(what),
            "constant" => Self::Constant(what),
            "compiler" => Self::Compiler(what),
            _ => return Err(de::Error::custom(format_args!("unknown cause `{kind}`"))),
        })
    }
}

#[test]
fn its_json_is_what_reports_have_stored() {
    let causes = [
        Cause::Include,
        Cause::Package,
        Cause::Name,
        Cause::Define,
        Cause::Constant,
        Cause::Compiler,
    ];
    let causes = causes.map(|cause| cause("a".into()));
    let json = r#"[{"include":"a"},{"package":"a"},{"name":"a"},{"define":"a"},{"constant":"a"},{"compiler":"a"}]"#;
    assert_eq!(serde_json::to_string(&causes).unwrap(), json);
    assert_eq!(serde_json::from_str::<Vec<Cause>>(json).unwrap(), causes);
}
