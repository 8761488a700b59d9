//! Writes a lock. Each executable is one line, and each pipeline's block is set apart by lines
//! that never change, so that edits to two shaders merge without a conflict.

use std::fmt::{self, Display, Formatter};

use super::{FORMAT, Lock, Recorded};
use crate::model::measurement::Measurement;
use crate::model::number::Number;
use crate::toml_reader::{key, quoted};

impl Display for Lock {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "# Written by `cargo shader-budget bless`. Commit it, and do not edit it.")?;
        let is_first_format = self.entries.values().all(Recorded::predates_work);
        writeln!(f, "format = {}", if is_first_format { 1 } else { FORMAT })?;
        for (gpu, driver) in &self.gpus {
            writeln!(f, "\n[gpus.{}]", key(gpu))?;
            writeln!(f, "device = {}", quoted(&driver.device))?;
            writeln!(f, "driver = {}", quoted(&driver.name))?;
            writeln!(f, "driver_version = {}", quoted(&driver.version))?;
        }
        for (id, recorded) in &self.entries {
            writeln!(f, "\n[[pipeline]]\nname = {}", quoted(&id.pipeline))?;
            if !id.variant.is_empty() {
                writeln!(
                    f,
                    "variant = {}",
                    table(id.variant.iter().map(|(name, value)| (name, quoted(value))))
                )?;
            }
            writeln!(f, "gpu = {}\nfingerprint = \"{}\"", quoted(&id.gpu), recorded.fingerprint)?;
            if recorded.in_memory {
                writeln!(f, "in_memory = true")?;
            }
            for measurement in &recorded.measurements {
                writeln!(
                    f,
                    "executable.{} = {}",
                    key(&measurement.executable),
                    executable(measurement)
                )?;
            }
        }
        Ok(())
    }
}

fn executable(measurement: &Measurement) -> String {
    use crate::model::named::Named;
    let list = |names: Vec<&str>| {
        format!("[{}]", names.into_iter().map(quoted).collect::<Vec<_>>().join(", "))
    };
    let mut fields: Vec<_> = measurement
        .stats
        .iter()
        .map(|(statistic, value)| (statistic.name(), value.to_string()))
        .collect();
    if measurement.repeated_work > 0 {
        fields.push(("repeated_work", measurement.repeated_work.to_string()));
    }
    if !measurement.driver.is_empty() {
        let number = |value: &Number| match value {
            Number::Unsigned(large) if i64::try_from(*large).is_err() => format!("\"{large}\""),
            value => value.to_string(),
        };
        fields.push((
            "driver",
            table(measurement.driver.iter().map(|(name, value)| (name.as_str(), number(value)))),
        ));
    }
    fields.extend(measurement.subgroup_size.map(|size| ("subgroup_size", size.to_string())));
    fields.push(("stages", list(measurement.stages.iter().map(|stage| stage.name()).collect())));
    fields.push(("files", list(measurement.files.iter().map(String::as_str).collect())));
    table(fields)
}

fn table<'a>(fields: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let fields: Vec<_> =
        fields.into_iter().map(|(name, value)| format!("{} = {value}", key(name))).collect();
    format!("{{ {} }}", fields.join(", "))
}
