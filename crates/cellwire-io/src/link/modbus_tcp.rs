//! Makes a Modbus TCP gateway look like a serial line.

use super::Stream;
use cellwire_proto::modbus::{Exception, Request};
use std::io;
use std::sync::{Arc, Mutex, PoisonError};

/// A transaction number, the protocol's number 0, and the length of the rest.
const HEADER: usize = 6;
/// The gateway's own exceptions: it has no path to the device, or the device is silent.
const GATEWAY_EXCEPTIONS: [u8; 2] = [Exception::GATEWAY_PATH.0, Exception::GATEWAY_TARGET.0];

/// The gateway's own exception for each address, until that address answers. The host is not given
/// it as a reply, since a sleeping pack has to be asked again.
#[derive(Clone, Default)]
pub(crate) struct Exceptions(Arc<Mutex<Vec<(u8, u8)>>>);

impl Exceptions {
    /// The exception for `address`, or without one for any.
    pub fn get(&self, address: Option<&u8>) -> Option<u8> {
        let exceptions = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = exceptions.iter().find(|(of, _)| address.is_none_or(|wanted| wanted == of));
        found.map(|&(_, code)| code)
    }

    fn set(&self, address: u8, code: Option<u8>) {
        let mut exceptions = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        exceptions.retain(|&(of, _)| of != address);
        if let Some(code) = code {
            exceptions.push((address, code));
        }
    }
}

pub(super) fn over(gateway: Stream) -> Stream {
    let (mut near, far) = Stream::pair();
    let exceptions = Exceptions::default();
    near.exceptions = Some(exceptions.clone());
    tokio::spawn(translate(far, gateway, exceptions));
    near
}

async fn translate(
    mut host: Stream,
    mut gateway: Stream,
    exceptions: Exceptions,
) -> io::Result<()> {
    let (mut from_host, mut from_gateway) = ([0; 512], [0; 512]);
    let (mut transaction, mut unread) = (0_u16, Vec::new());
    // Of each address, only the newest request is awaited. An older one's answer has older values.
    let mut awaited = [None; 256];
    loop {
        tokio::select! {
            request = host.read_some(&mut from_host) => {
                let [body @ .., _, _] = request? else { continue };
                let Some(&address) = body.first() else { continue };
                transaction = transaction.wrapping_add(1);
                awaited[usize::from(address)] = Some(transaction);
                let header = [transaction, 0, body.len() as u16].map(u16::to_be_bytes);
                gateway.write_all(&[header.as_flattened(), body].concat()).await?;
            }
            bytes = gateway.read_some(&mut from_gateway) => unread.extend(bytes?),
        }
        while let [high, low, first, second, length_high, length, ..] = unread[..] {
            if [first, second, length_high] != [0; 3] {
                // It is no gateway. The host will call this garbage.
                host.write_all(&vec![0xFF; std::mem::take(&mut unread).len()]).await?;
            } else if let Some(body) = unread.get(HEADER..HEADER + usize::from(length)) {
                let number = u16::from_be_bytes([high, low]);
                if number == transaction {
                    gateway.mark_answered();
                }
                match *body {
                    [address, 0x80..=0xFF, code] if GATEWAY_EXCEPTIONS.contains(&code) => {
                        exceptions.set(address, Some(code));
                    }
                    [address, function, ref data @ ..] if awaited.contains(&Some(number)) => {
                        exceptions.set(address, None);
                        let frame = Request::Other { function, data }.emit(address);
                        host.write_all(&frame.map_err(io::Error::other)?).await?;
                    }
                    _ => {}
                }
                unread.drain(..HEADER + usize::from(length));
            } else {
                break;
            }
        }
    }
}
