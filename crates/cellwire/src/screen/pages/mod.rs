//! One module a page. Each lays out the room between the header and the keys.

pub mod details;
pub mod instrument;
pub mod overview;
pub mod pack;
