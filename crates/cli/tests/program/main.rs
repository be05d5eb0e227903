//! Runs the built program as a user does. Stock's `bzip2` and its scripts must be on `PATH`.

#![cfg(target_os = "linux")]

mod against_stock;
mod data;
mod failures;
mod manual;
#[cfg(target_env = "gnu")]
mod paused;
#[cfg(target_env = "gnu")]
mod races;
mod recover;
mod recover_tar;
mod recovery_page;
mod sandbox;
mod seeking;
mod settings;
mod signals;
mod small_files;
mod stock_names;
#[cfg(target_env = "gnu")]
mod syncing;
mod tar_filter;
mod tar_nesting;
mod tar_rig;
mod terminal;
mod wildcards;
