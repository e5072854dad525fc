//! The parts that pages are made of.

pub mod alarms;
pub mod cells;
pub mod chart;
pub mod status;
pub mod summary;
