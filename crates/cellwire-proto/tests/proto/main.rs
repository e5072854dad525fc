//! The protocols against their documents, against real boards' habits, and against any bytes.
// Clippy's allowance for tests does not reach their helpers.
#![allow(clippy::unwrap_used, clippy::panic)]

mod any_bytes;
mod daly;
mod daly_modbus;
mod daly_passcode;
mod daly_series;
mod exchange;
mod jbd_addressed;
mod jbd_boards;
mod jbd_examples;
mod jk_can;
mod jk_instrument;
mod npfc;
mod pace;
mod pylontech;
mod round_trips;
mod seplos;
mod status_bits;
mod support;
mod tilde;
mod time_left;
mod tongzhu_boards;
mod tongzhu_examples;
