//! From a config to the pipelines that a worker is asked about.
//!
//! This is a part of `shader-budget`, and its API changes without notice.

#![allow(
    missing_docs,
    reason = "what `shader-budget` exports is documented; the rest, where a name is not enough"
)]
#![cfg_attr(
    not(feature = "command-line"),
    allow(dead_code, reason = "the command line uses the rest")
)]

use shader_budget_base::{collections, drivers, encoding, model, spirv, system, vk};

// In the order in which data flows. A module imports only from those above it.
pub mod toml_reader;

pub mod capture;

pub mod languages;

pub mod config;

pub mod sources;

pub mod plan;

pub mod protocol;
