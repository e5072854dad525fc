//! The library as its users call it.
#![cfg(test)]

mod backups;
mod bench;
mod board_identity;
mod can_links;
mod capture_files;
mod commands;
mod daly;
mod decoding;
mod freshness;
mod history;
mod identity;
mod jk_can_v2;
mod jk_serial;
mod modbus;
mod narada;
mod outputs;
mod plausibility;
mod pylontech_can;
mod reading;
mod restoring;
mod serial_numbers;
mod sharing;
mod stacks;
mod support;
mod tianpower;
mod tilde;
