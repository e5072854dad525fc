//! Messages that go out together.

use super::ledger::Change;
use super::topics::Base;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Publish, PublishProperties};

const FULL_BYTES: usize = 128 * 1024;
/// A broker or a bridge that keeps messages for later drops a state after this long.
const STATE_EXPIRY_S: u32 = 10;

#[derive(Default)]
pub(super) struct Round {
    pub messages: Vec<Publish>,
    /// What they change of what the broker retains.
    pub announced: Vec<Change>,
    bytes: usize,
}

impl Round {
    pub fn is_full(&self) -> bool {
        self.bytes >= FULL_BYTES
    }

    fn push(&mut self, message: Publish) {
        self.bytes += message.size();
        self.messages.push(message);
    }

    /// An empty payload clears the topic.
    pub fn retain(&mut self, topic: String, payload: impl Into<bytes::Bytes>) {
        self.push(Publish { retain: true, ..Publish::new(topic, QoS::AtMostOnce, payload, None) });
    }

    pub fn state(&mut self, base: &Base, payload: Vec<u8>) {
        let expiry = PublishProperties {
            message_expiry_interval: Some(STATE_EXPIRY_S),
            ..PublishProperties::default()
        };
        self.push(Publish::new(base.state(), QoS::AtMostOnce, payload, Some(expiry)));
    }
}
