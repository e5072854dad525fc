//! The binary as its users run it.
#![cfg(test)]
#![cfg(unix)]

mod decode;
mod links;
mod read;
mod support;
mod write;
