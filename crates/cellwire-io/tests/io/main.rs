//! The library as its users call it.
#![cfg(test)]

mod backups;
mod bench;
mod commands;
mod daly;
mod decoding;
mod history;
mod outputs;
mod reading;
mod restoring;
mod sharing;
mod support;
mod tilde;
