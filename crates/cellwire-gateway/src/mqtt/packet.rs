//! Reads the broker's packets.
//!
//! Two kinds are not left to rumqttc. It rejects a DISCONNECT without properties, which MQTT 5
//! allows (section 3.14.2.2), and the PUBACK with which Mosquitto refuses a message for its size.

use bytes::BytesMut;
use rumqttc::v5::mqttbytes::Error;
use rumqttc::v5::mqttbytes::v5::{Packet, check};
use std::fmt;

// The first bytes of the two packets.
const PUBACK: u8 = 0x40;
const DISCONNECT: u8 = 0xE0;

#[derive(Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "only one exists at a time")]
pub(super) enum Received {
    PubAck { id: u16, reason: Reason },
    Disconnect(Reason),
    Packet(Packet),
}

/// A reason code, from section 2.4 of MQTT 5.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reason(u8);

impl Reason {
    pub const NOT_AUTHORIZED: Self = Self(0x87);
    pub const SESSION_TAKEN_OVER: Self = Self(0x8E);
    pub const RETAIN_NOT_SUPPORTED: Self = Self(0x9A);

    pub fn is_failure(self) -> bool {
        self.0 >= 0x80
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            0x00 => "no reason given",
            0x81 => "malformed packet",
            0x82 => "protocol error",
            0x87 => "not authorized",
            0x89 => "server busy",
            0x8B => "server shutting down",
            0x8D => "keep-alive time-out",
            0x90 => "invalid topic",
            0x93 => "too many messages at once",
            0x95 => "packet too large",
            0x96 => "message rate too high",
            0x97 => "quota exceeded",
            0x98 => "administrative action",
            code => return write!(f, "reason code {code:#04X}"),
        })
    }
}

/// Takes the first packet out of `input`, if it is whole.
pub(super) fn read(input: &mut BytesMut, max_size: u32) -> Result<Received, Error> {
    let length = check(input.iter(), Some(max_size))?.frame_length();
    if !matches!(input.first(), Some(&PUBACK | &DISCONNECT)) {
        return Packet::read(input, Some(max_size)).map(Received::Packet);
    }
    let packet = input.split_to(length);
    // The length after the first byte ends with the first of its bytes whose top bit is clear.
    let mut body = packet.iter().copied().skip(1).skip_while(|byte| byte & 0x80 != 0).skip(1);
    // A reason code that is left out is 0.
    if packet.first() == Some(&DISCONNECT) {
        return Ok(Received::Disconnect(Reason(body.next().unwrap_or(0))));
    }
    let (Some(high), Some(low)) = (body.next(), body.next()) else {
        return Err(Error::MalformedPacket);
    };
    let reason = Reason(body.next().unwrap_or(0));
    Ok(Received::PubAck { id: u16::from_be_bytes([high, low]), reason })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_of_disconnect_and_puback_gives_its_reason() {
        let long = [&[0xE0, 0x86, 0x01, 0x8B, 0x83, 0x01, 0x1F, 0x00, 0x80][..], &[b'x'; 128]];
        for (bytes, expected) in [
            (&[0xE0, 0x00][..], Received::Disconnect(Reason(0))),
            (&[0xE0, 0x01, 0x8E], Received::Disconnect(Reason::SESSION_TAKEN_OVER)),
            (&[0xE0, 0x02, 0x8E, 0x00], Received::Disconnect(Reason::SESSION_TAKEN_OVER)),
            (&long.concat(), Received::Disconnect(Reason(0x8B))),
            (&[0x40, 0x02, 0x01, 0x02], Received::PubAck { id: 258, reason: Reason(0) }),
            (&[0x40, 0x03, 0x00, 0x07, 0x95], Received::PubAck { id: 7, reason: Reason(0x95) }),
        ] {
            let mut input = BytesMut::from(&[bytes, &[0xD0, 0x00]].concat()[..]);
            assert_eq!(read(&mut input, 1024).unwrap(), expected);
            assert_eq!(input[..], [0xD0, 0x00]);
        }
        let error = |bytes: &[u8]| read(&mut BytesMut::from(bytes), 1024).unwrap_err();
        assert!(matches!(error(&[0xE0, 0x01]), Error::InsufficientBytes(_)));
        assert!(matches!(error(&[0x40, 0x01, 0x00]), Error::MalformedPacket));
    }
}
