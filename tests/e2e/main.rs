//! End-to-end tests: real projects, real Cargo and real drivers. Each needs what `scripts/test`
//! installs, and fails without it.

mod harness;

mod action;
mod adoption;
mod archives;
mod bad_input;
mod baseline;
mod budgets;
mod build_script;
mod cache;
mod capture;
mod compilers;
mod dialects;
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
mod mirrors;
mod misleading;
mod pipelines;
mod promises;
mod reference;
mod runners;
mod setup;
mod unseen;
mod verdict;
mod watch;
mod work;
