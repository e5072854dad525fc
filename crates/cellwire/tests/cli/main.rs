//! The binary as its users run it.
#![cfg(test)]
#![cfg(unix)]

mod decode;
#[cfg(feature = "gateway")]
mod gateway;
mod links;
mod read;
mod readme;
mod stored;
mod support;
mod write;
