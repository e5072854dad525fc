//! Makes a Modbus TCP gateway look like a serial line.

use super::Stream;
use cellwire_proto::modbus::Request;
use std::collections::VecDeque;
use std::io;

/// A transaction number, the protocol's number 0, and the length of the rest.
const HEADER: usize = 6;
/// The gateway's own exceptions: it has no path to the device, or the device is silent.
const GATEWAY_EXCEPTIONS: [u8; 2] = [0x0A, 0x0B];
const REMEMBERED_REQUESTS: usize = 16;

pub(super) fn over(gateway: Stream) -> Stream {
    let (near, far) = Stream::pair();
    tokio::spawn(translate(far, gateway));
    near
}

async fn translate(mut host: Stream, mut gateway: Stream) -> io::Result<()> {
    let (mut from_host, mut from_gateway) = ([0; 512], [0; 512]);
    let (mut transaction, mut asked, mut unread) = (0_u16, VecDeque::new(), Vec::new());
    loop {
        tokio::select! {
            request = host.read_some(&mut from_host) => {
                let [body @ .., _, _] = request? else { continue };
                transaction = transaction.wrapping_add(1);
                asked.truncate(REMEMBERED_REQUESTS - 1);
                asked.push_front((transaction, body.to_vec()));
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
                let is_awaited = is_awaited(u16::from_be_bytes([high, low]), &asked);
                match *body {
                    [_, 0x80..=0xFF, code] if GATEWAY_EXCEPTIONS.contains(&code) => {}
                    [address, function, ref data @ ..] if is_awaited => {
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

/// A late answer is still good unless its device has been asked something else since.
fn is_awaited(transaction: u16, asked: &VecDeque<(u16, Vec<u8>)>) -> bool {
    let Some((_, request)) = asked.iter().find(|(number, _)| *number == transaction) else {
        return false;
    };
    asked
        .iter()
        .find(|(_, latest)| latest.first() == request.first())
        .is_some_and(|(_, latest)| latest == request)
}
