//! Prometheus metrics.

use crate::site::Site;

pub(crate) const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

pub(crate) fn render(_site: &Site) -> String {
    String::new()
}
