//! What the driver is to say, from the JSON in `FAKE_SCRIPT`.

use std::sync::LazyLock;

use serde::Deserialize;

pub static SCRIPT: LazyLock<Script> = LazyLock::new(|| {
    serde_json::from_str(&std::env::var("FAKE_SCRIPT").expect("FAKE_SCRIPT is set"))
        .expect("FAKE_SCRIPT is a script")
});

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Script {
    /// The library of the real driver that does all the rest.
    pub real: String,
    pub driver_id: Option<i32>,
    pub name: Option<String>,
    pub discrete: bool,
    pub hidden_extensions: Vec<String>,
    /// In place of the real driver's.
    pub executables: Option<Vec<Executable>>,
    /// Each list's size is first given too small, and then too large.
    pub unsteady: bool,
    /// Statistics are `VK_INCOMPLETE` however often they are asked for.
    pub never_complete: bool,
    /// A file to create, with this process's id in it, just before hanging.
    pub hang_note: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Executable {
    pub name: String,
    /// `VkShaderStageFlags`.
    pub stages: u32,
    pub subgroup_size: u32,
    /// A value's JSON type gives its format, and null stands for NaN.
    pub statistics: Vec<(String, serde_json::Value)>,
    /// Each is a name, whether it is text, and the bytes.
    pub representations: Vec<(String, bool, Vec<u8>)>,
}
