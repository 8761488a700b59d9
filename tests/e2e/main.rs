//! End-to-end tests: real projects, real Cargo and real drivers. Each needs what `scripts/test`
//! installs, and fails without it.

mod harness;

mod bad_input;
mod budgets;
mod build_script;
mod cache;
mod docs;
mod drivers;
mod execution;
mod explain;
mod fake_driver;
mod faults;
mod files;
mod formats;
mod game;
mod installation;
mod languages;
mod layers;
mod library;
mod lifecycle;
mod macros;
mod pipelines;
mod promises;
mod reference;
mod setup;
mod work;
