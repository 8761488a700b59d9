//! What a driver says of its device and of an executable, in its own words.

use super::number::Number;
use super::stage::Stage;
use crate::encoding::json::json_object;
use crate::encoding::wire::wire;

/// A physical device and its driver.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Device {
    /// Its own name.
    pub name: String,
    /// The `VkDriverId`.
    pub driver_id: i32,
    /// The driver's name.
    pub driver: String,
    /// The driver's words for its version.
    pub driver_info: String,
    /// The ids and UUIDs of the device and of the driver's build.
    pub build: String,
    /// Absent where subgroups have one size.
    pub min_subgroup_size: Option<u32>,
    /// Only NVIDIA's GPUs tell this.
    pub warps_per_sm: Option<u32>,
    /// Every usable device's name, for users who must choose.
    pub alternatives: Vec<String>,
}

wire!(Device {
    name,
    driver_id,
    driver,
    driver_info,
    build,
    min_subgroup_size,
    warps_per_sm,
    alternatives
});

impl Device {
    /// `Mesa 26.1.6` for `Mesa 26.1.6-1~bpo13+1`: a distribution's rebuild is the same compiler.
    pub fn version(&self) -> String {
        let info = self.driver_info.trim();
        match info.split_once('-') {
            Some((version, revision))
                if info.starts_with("Mesa")
                    && revision.starts_with(|c: char| c.is_ascii_digit()) =>
            {
                version.into()
            }
            _ => info.into(),
        }
    }
}

/// An executable as the driver describes it.
#[derive(Clone, Debug, Default)]
pub struct Executable {
    pub name: String,
    pub stages: Vec<Stage>,
    pub subgroup_size: u32,
    pub values: Vec<(String, Number)>,
    pub representations: Vec<Representation>,
}

wire!(Executable { name, stages, subgroup_size, values, representations });

/// One of a driver's internal forms of an executable, such as its IR or its assembly.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Representation {
    /// The driver's name for it.
    pub name: String,
    /// The driver's description of it.
    pub description: String,
    /// Whether `data` is text. Text has no closing NUL.
    pub is_text: bool,
    /// All of its bytes.
    pub data: Vec<u8>,
}

impl Representation {
    #[doc(hidden)]
    pub fn new(name: String, description: String, is_text: bool, mut data: Vec<u8>) -> Self {
        while is_text && data.last() == Some(&0) {
            data.pop();
        }
        Self { name, description, is_text, data }
    }
}

json_object!(Representation { name, description, is_text; data });
wire!(Representation { name, description, is_text, data });
