//! MQTT.

use crate::site::Site;
use std::sync::Arc;

/// Runs until the gateway stops.
pub(crate) async fn run(_site: Arc<Site>) {}
