//! One connection to the broker, in rumqttc's packets.
//!
//! rumqttc's event loop is not used: it cannot tell when a broker has read a message of QoS 0, so
//! a stalled one would find megabytes of old readings in the socket. Here each round of messages
//! ends with a ping, and the next waits for the answer.

use super::packet::{self, Reason, Received};
use super::topics::Topics;
use super::{OFFLINE, tls};
use bytes::BytesMut;
use cellwire_io::output::printable;
use rumqttc::v5::mqttbytes::v5::{
    Connect, ConnectProperties, ConnectReturnCode, Disconnect, DisconnectReasonCode, Filter,
    LastWill, Login, Packet, PingReq, Publish, RetainForwardRule, Subscribe, SubscribeReasonCode,
};
use rumqttc::v5::mqttbytes::{Error, QoS};
use std::collections::{BTreeMap, HashMap};
use std::io::{self, ErrorKind};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

const KEEP_ALIVE_S: u16 = 30;
const PATIENCE: Duration = Duration::from_secs(15);
/// The broker is asked to drop anything larger. Another gateway's state has to fit.
const LARGEST_INCOMING: u32 = 16 * 1024;
const FILTERS_A_PACKET: usize = 8;
pub(super) const CLOSED: &str = "it closed the connection";
const NEEDS_5: &str = "Check that it is a broker for MQTT 5, and whether it needs mqtts://";
const NEEDS_RETAIN: &str = "it does not take retained messages, which availability and discovery \
                            need; allow them (in Mosquitto, retain_available true)";

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub(super) struct Connection {
    stream: Box<dyn Stream>,
    received: BytesMut,
    /// What goes out before the next round.
    waiting: Vec<Packet>,
    filters: Vec<String>,
    last_ping: Instant,
    ping_period: Duration,
    largest_outgoing: Option<u32>,
    takes_qos_1: bool,
    /// How many messages of QoS 1 may await their answers at once.
    receive_maximum: usize,
    /// The topics of those that do, by packet id.
    unanswered: HashMap<u16, String>,
    /// The topics whose last message the broker refused.
    refused: BTreeMap<String, Reason>,
    /// What the broker would not do, though the connection stands.
    complaint: Option<String>,
}

impl Connection {
    pub async fn open(topics: Topics<'_>) -> Result<Self, String> {
        patiently(async {
            let config = topics.config;
            let host = config.host.trim_matches(['[', ']']);
            let socket =
                TcpStream::connect((host, config.port)).await.map_err(|it| it.to_string())?;
            // Without lingering, what is unsent when the connection is given up is never sent.
            let _ = (socket.set_nodelay(true), socket.set_zero_linger());
            let mut connection = Self {
                stream: match config.is_tls {
                    true => Box::new(tls::secure(socket, host, config).await?),
                    false => Box::new(socket),
                },
                received: BytesMut::new(),
                waiting: Vec::new(),
                filters: Vec::new(),
                last_ping: Instant::now(),
                ping_period: Duration::ZERO,
                largest_outgoing: None,
                takes_qos_1: true,
                receive_maximum: 1,
                unanswered: HashMap::new(),
                refused: BTreeMap::new(),
                complaint: None,
            };
            connection.write([greeting(topics)]).await?;
            connection.await_welcome().await.map(|()| connection)
        })
        .await
    }

    async fn await_welcome(&mut self) -> Result<(), String> {
        let welcome = match self.read().await {
            Ok(Received::Packet(Packet::ConnAck(welcome))) => welcome,
            Ok(Received::Disconnect(reason)) => return Err(hung_up(reason)),
            Ok(_) => return Err(format!("it answered out of turn. {NEEDS_5}")),
            Err(cause) => return Err(format!("{cause}. {NEEDS_5}")),
        };
        match welcome.code {
            ConnectReturnCode::Success => {}
            ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized => {
                return Err("it refused the login. Check username and password".into());
            }
            // The will is retained.
            ConnectReturnCode::RetainNotSupported => return Err(NEEDS_RETAIN.into()),
            code => return Err(format!("it refused the connection ({code:?})")),
        }
        let limits = welcome.properties.as_ref();
        if limits.and_then(|it| it.retain_available) == Some(0) {
            return Err(NEEDS_RETAIN.into());
        }
        let receive_maximum = limits.and_then(|it| it.receive_max).unwrap_or(u16::MAX);
        self.receive_maximum = receive_maximum.max(1).into();
        let keep_alive = limits.and_then(|it| it.server_keep_alive).filter(|it| *it > 0);
        let keep_alive = keep_alive.unwrap_or(KEEP_ALIVE_S).min(KEEP_ALIVE_S);
        self.ping_period = Duration::from_secs(keep_alive.into()) / 2;
        self.largest_outgoing = limits.and_then(|it| it.max_packet_size);
        self.takes_qos_1 = limits.and_then(|it| it.max_qos) != Some(0);
        Ok(())
    }

    /// No retained message is replayed, and one that is sent as retained keeps its flag.
    pub fn subscribe(&mut self, filters: Vec<String>) {
        for (pkid, paths) in (1..=u16::MAX).zip(filters.chunks(FILTERS_A_PACKET)) {
            let filters = paths.iter().map(|path| Filter {
                nolocal: true,
                preserve_retain: true,
                retain_forward_rule: RetainForwardRule::Never,
                ..Filter::new(path, QoS::AtMostOnce)
            });
            let subscribe = Subscribe { pkid, ..Subscribe::new_many(filters, None) };
            self.waiting.push(Packet::Subscribe(subscribe));
        }
        self.filters = filters;
    }

    pub fn needs_ping(&self) -> bool {
        self.last_ping.elapsed() >= self.ping_period
    }

    pub fn complaint(&self) -> Option<String> {
        let Some((topic, &reason)) = self.refused.first_key_value() else {
            return self.complaint.clone();
        };
        let others = if self.refused.len() > 1 { " and other topics" } else { "" };
        let rules = match reason {
            Reason::NOT_AUTHORIZED => "access rules",
            _ => "size limit (in Mosquitto, message_size_limit) and its access rules",
        };
        Some(format!(
            "the MQTT broker refuses messages to {topic}{others} ({reason}); check its {rules}"
        ))
    }

    pub fn has_refused(&self) -> bool {
        !self.refused.is_empty()
    }

    pub fn refuses(&self, topic: &str) -> bool {
        self.refused.contains_key(topic)
    }

    /// Sends `messages`, and ends when the broker has read them, and answered those of QoS 1.
    /// What comes in meanwhile goes to `hear`.
    pub async fn exchange(
        &mut self,
        messages: Vec<Publish>,
        mut hear: impl FnMut(Publish),
    ) -> Result<(), String> {
        let mut packets = std::mem::take(&mut self.waiting);
        for mut message in messages {
            if !self.takes_qos_1 {
                message.qos = QoS::AtMostOnce;
            }
            if message.qos == QoS::AtLeastOnce {
                if self.unanswered.len() >= self.receive_maximum {
                    self.send_batch(std::mem::take(&mut packets), &mut hear).await?;
                }
                // No subscription is unanswered but in the first exchange, which has no messages.
                message.pkid = u16::try_from(self.unanswered.len() + 1).unwrap_or(u16::MAX);
                self.unanswered
                    .insert(message.pkid, String::from_utf8_lossy(&message.topic).into());
            }
            packets.push(Packet::Publish(message));
        }
        self.send_batch(packets, &mut hear).await
    }

    async fn send_batch(
        &mut self,
        mut packets: Vec<Packet>,
        hear: &mut impl FnMut(Publish),
    ) -> Result<(), String> {
        packets.push(Packet::PingReq(PingReq));
        self.last_ping = Instant::now();
        patiently(async {
            self.write(packets).await?;
            let mut is_read = false;
            while !is_read || !self.unanswered.is_empty() {
                let packet = self.read().await?;
                is_read |= matches!(packet, Received::Packet(Packet::PingResp(_)));
                if let Some(message) = self.sort(packet)? {
                    hear(message);
                }
            }
            Ok(())
        })
        .await
    }

    /// Waits for a packet, and gives it if it is a message. It can be cancelled without loss.
    pub async fn receive(&mut self) -> Result<Option<Publish>, String> {
        let packet = self.read().await?;
        self.sort(packet)
    }

    /// Sends the last `messages`, and withdraws the will.
    pub async fn close(mut self, messages: Vec<Publish>) -> Result<(), String> {
        // There is no time to wait for answers, and nobody left to tell of a refusal.
        self.takes_qos_1 = false;
        self.exchange(messages, drop).await?;
        let farewell = Disconnect::new(DisconnectReasonCode::NormalDisconnection);
        self.write([Packet::Disconnect(farewell)]).await?;
        // Closing first would reset the connection, and the broker might miss the farewell.
        let _ = self.stream.shutdown().await;
        while self.read().await.is_ok() {}
        Ok(())
    }

    fn sort(&mut self, packet: Received) -> Result<Option<Publish>, String> {
        match packet {
            Received::Packet(Packet::Publish(message)) => return Ok(Some(message)),
            Received::Disconnect(reason) => return Err(hung_up(reason)),
            Received::PubAck { id, reason } => {
                let Some(topic) = self.unanswered.remove(&id) else { return Ok(None) };
                if reason.is_failure() {
                    self.refused.insert(topic, reason);
                } else {
                    self.refused.remove(&topic);
                }
            }
            Received::Packet(Packet::SubAck(it)) => {
                let first = usize::from(it.pkid.saturating_sub(1)) * FILTERS_A_PACKET;
                let mut answers = self.filters.iter().skip(first).zip(it.return_codes);
                let refused =
                    answers.find(|(_, it)| !matches!(it, SubscribeReasonCode::Success(_)));
                if let Some((filter, code)) = refused {
                    self.complain(format!(
                        "refuses a subscription to {filter} ({code:?}); check its access rules"
                    ));
                }
            }
            _ => {}
        }
        Ok(None)
    }

    fn complain(&mut self, what: String) {
        self.complaint.get_or_insert(format!("the MQTT broker {what}"));
    }

    async fn write(&mut self, packets: impl IntoIterator<Item = Packet>) -> Result<(), String> {
        let mut bytes = BytesMut::new();
        for packet in packets {
            match packet.write(&mut bytes, self.largest_outgoing) {
                Ok(_) => {}
                // Sending it would end the connection, and the smaller messages with it.
                Err(Error::OutgoingPacketTooLarge { pkt_size, max }) => {
                    if let Packet::Publish(message) = &packet {
                        self.unanswered.remove(&message.pkid);
                    }
                    self.complain(format!(
                        "takes only {max} bytes a packet, so one of {pkt_size} is left out"
                    ));
                }
                Err(error) => return Err(error.to_string()),
            }
        }
        self.stream.write_all(&bytes).await.map_err(cause)?;
        self.stream.flush().await.map_err(cause)
    }

    async fn read(&mut self) -> Result<Received, String> {
        loop {
            match packet::read(&mut self.received, LARGEST_INCOMING) {
                Err(Error::InsufficientBytes(_)) => self.received.reserve(1024),
                Ok(packet) => return Ok(packet),
                Err(error) => {
                    return Err(format!(
                        "it sent a bad packet ({})",
                        printable(&error.to_string())
                    ));
                }
            }
            if self.stream.read_buf(&mut self.received).await.map_err(cause)? == 0 {
                return Err(CLOSED.into());
            }
        }
    }
}

/// The session is clean, so no command waits in the broker while the gateway is away.
fn greeting(topics: Topics<'_>) -> Packet {
    let config = topics.config;
    let connect = Connect {
        keep_alive: KEEP_ALIVE_S,
        client_id: topics.client_id(),
        clean_start: true,
        properties: Some(ConnectProperties {
            max_packet_size: Some(LARGEST_INCOMING),
            ..ConnectProperties::new()
        }),
    };
    let will = LastWill::new(topics.gateway().availability(), OFFLINE, QoS::AtMostOnce, true, None);
    let password = config.password.as_ref().map_or("", |it| &it.0);
    let login = config.username.as_ref().map(|name| Login::new(name, password));
    Packet::Connect(connect, Some(will), login)
}

fn hung_up(reason: Reason) -> String {
    match reason {
        Reason::SESSION_TAKEN_OVER => {
            "another gateway with the same name and packs has connected".into()
        }
        Reason::RETAIN_NOT_SUPPORTED => NEEDS_RETAIN.into(),
        _ => format!("it hung up ({reason})"),
    }
}

/// One text for the ways of hanging up, since each change of the problem is logged.
fn cause(error: io::Error) -> String {
    match error.kind() {
        ErrorKind::ConnectionReset | ErrorKind::BrokenPipe | ErrorKind::UnexpectedEof => {
            CLOSED.into()
        }
        _ => error.to_string(),
    }
}

async fn patiently<T>(work: impl Future<Output = Result<T, String>>) -> Result<T, String> {
    let silence = |_| Err(format!("it has not answered for {} s", PATIENCE.as_secs()));
    timeout(PATIENCE, work).await.unwrap_or_else(silence)
}
