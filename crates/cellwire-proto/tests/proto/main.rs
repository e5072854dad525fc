//! The protocols against their documents, against real boards' habits, and against any bytes.
// Clippy's allowance for tests does not reach their helpers.
#![allow(clippy::unwrap_used, clippy::panic)]

mod any_bytes;
mod daly;
mod daly_modbus;
mod daly_passcode;
mod daly_series;
mod exchange;
mod identity;
mod jbd_addressed;
mod jbd_boards;
mod jbd_examples;
mod jk02;
mod jk02_links;
mod jk_can;
mod jk_can_v2;
mod jk_instrument;
mod jk_uart;
mod modbus;
mod narada;
mod npfc;
mod pace;
mod pylontech;
mod pylontech_can;
mod round_trips;
mod sensors;
mod seplos;
mod stacks;
mod status_bits;
mod support;
mod tianpower;
mod tilde;
mod time_left;
mod tongzhu_boards;
mod tongzhu_examples;
