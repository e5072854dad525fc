//! Messages that go out together.

use super::ledger::Change;
use super::topics::Base;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Publish, PublishProperties};

const FULL_BYTES: usize = 128 * 1024;
/// Mosquitto takes 20 messages of QoS 1 at a time. With more than a few such batches, the states
/// at the end of a round would grow old.
const FULL_RETAINED: usize = 60;
/// A broker or a bridge that keeps messages for later drops a state after this long.
const STATE_EXPIRY_S: u32 = 10;

#[derive(Default)]
pub(super) struct Round {
    pub messages: Vec<Publish>,
    /// What they change of what the broker retains.
    pub announced: Vec<Change>,
    bytes: usize,
    retained: usize,
}

impl Round {
    pub fn is_full(&self) -> bool {
        self.bytes >= FULL_BYTES || self.retained >= FULL_RETAINED
    }

    fn push(&mut self, message: Publish) {
        self.bytes += message.size();
        self.messages.push(message);
    }

    /// An empty payload clears the topic. Only at QoS 1 does a broker say that it refuses a message.
    pub fn retain(&mut self, topic: String, payload: impl Into<bytes::Bytes>) {
        self.retained += 1;
        self.push(Publish { retain: true, ..Publish::new(topic, QoS::AtLeastOnce, payload, None) });
    }

    pub fn state(&mut self, base: &Base, payload: Vec<u8>) {
        let expiry = PublishProperties {
            message_expiry_interval: Some(STATE_EXPIRY_S),
            ..PublishProperties::default()
        };
        self.push(Publish::new(base.state(), QoS::AtMostOnce, payload, Some(expiry)));
    }
}
