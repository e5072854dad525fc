//! Replies that come late, or were meant for somebody else.

use crate::bench::{Bench, Fate, LEAVE};
use crate::support::{json, open};
use cellwire_io::proto::Centipercent;
use cellwire_io::proto::host::Heard;
use cellwire_io::proto::modbus::{Reply, Request};
use cellwire_io::proto::npfc::{Registers, register};
use cellwire_io::{Connector, Error, Link, Options, Pack};
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::sync::mpsc::unbounded_channel;
use tokio::time::{Instant, sleep, sleep_until};

const READ_FIRST_SETTING: [u8; 3] = [0xDD, 0xA5, 0x10];

async fn backup(bench: &Bench) -> Result<Vec<String>, Error> {
    let text = bench.pack().await.settings().await?.to_toml();
    Ok(text.lines().filter(|line| !line.starts_with("saved")).map(String::from).collect())
}

#[tokio::test(start_paused = true)]
async fn two_slow_replies_do_not_scramble_a_backup_wherever_they_fall() {
    let mut bench = Bench::new("jbd", "");
    bench.options.timeout = Some(Duration::from_millis(500));
    bench.hide_registers();
    let whole = backup(&bench).await.unwrap();
    for first in (1..bench.requests().len()).step_by(3) {
        let mut count = 0;
        bench.spoil(move |_| {
            count += 1;
            match count {
                _ if count == first => Fate::Slow(Duration::from_millis(550)),
                _ if count == first + 1 => Fate::Slow(Duration::from_millis(650)),
                _ => Fate::Slow(Duration::from_millis(20)),
            }
        });
        assert_eq!(backup(&bench).await.unwrap(), whole, "request {first}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_board_that_leaves_factory_mode_during_a_backup_is_read_again() {
    let bench = Bench::new("jbd", "");
    let whole = backup(&bench).await.unwrap();
    for step in (1..bench.requests().len()).step_by(3) {
        let mut count = 0;
        bench.spoil(move |_| {
            count += 1;
            if count == step { Fate::After(LEAVE) } else { Fate::Pass }
        });
        assert_eq!(backup(&bench).await.unwrap(), whole, "request {step}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_board_that_never_stays_in_factory_mode_gives_no_backup() {
    let bench = Bench::new("jbd", "");
    bench.spoil(|request| match request {
        [0xDD, 0xA5, 0x1E, ..] => Fate::After(LEAVE),
        _ => Fate::Pass,
    });
    assert!(matches!(backup(&bench).await, Err(Error::Unstable { .. })));
    assert!(bench.requests().iter().any(|request| request.starts_with(&READ_FIRST_SETTING)));
}

fn through<F: Future<Output = ()> + Send + 'static>(
    protocol: &str,
    serve: impl Fn(DuplexStream) -> F + Send + Sync + 'static,
) -> Options {
    let mut options = Options::for_protocol(protocol).unwrap();
    options.connector = Some(Connector(Arc::new(move || {
        let (near, far) = tokio::io::duplex(1 << 16);
        tokio::spawn(serve(far));
        Ok(near)
    })));
    options
}

/// What a simulated NPFC pack at this state of charge answers.
fn npfc_reply(request: &[u8], soc: u8) -> Vec<u8> {
    let mut board = crate::bench::board("npfc", "");
    board.receive(request, Duration::ZERO);
    let reply = board.take_due(Duration::MAX);
    let (Ok((_, Request::Read { start, count })), Ok((_, Reply::Registers(data)))) =
        (Request::parse(request), Reply::parse(&reply))
    else {
        return reply;
    };
    let mut registers = Registers::default();
    registers.write(start, data).unwrap();
    registers.set(register::SOC, Centipercent(i32::from(soc) * 100)).unwrap();
    Reply::Registers(registers.read(start, count).unwrap()).emit(1).unwrap().to_vec()
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_a_bridge_has_kept_is_not_shown() {
    let request = Request::Read { start: 1, count: 0x31 }.emit(1).unwrap();
    for delay in [0, 50, 140, 160, 180] {
        let kept = npfc_reply(&request, 82);
        let options = through("npfc", move |mut client| {
            let kept = kept.clone();
            async move {
                sleep(Duration::from_millis(delay)).await;
                let _ = client.write_all(&kept).await;
                let mut buffer = [0; 512];
                while let Ok(count @ 1..) = client.read(&mut buffer).await {
                    sleep(Duration::from_millis(100)).await;
                    let _ = client.write_all(&npfc_reply(&buffer[..count], 7)).await;
                }
            }
        });
        let mut pack = Pack::open(&Link::Tcp("bridge:1".into()), &options).await.unwrap();
        assert_eq!(json(&pack.read().await.unwrap())["soc_pct"], 7.0, "after {delay} ms");
    }
}

#[tokio::test(start_paused = true)]
async fn a_bridge_that_closes_idle_connections_costs_no_poll_and_no_command() {
    let options = through("jbd", |mut client| async move {
        let (mut board, mut buffer) = (crate::bench::board("jbd", ""), [0; 512]);
        let idle = Duration::from_secs(2);
        while let Ok(Ok(count @ 1..)) = tokio::time::timeout(idle, client.read(&mut buffer)).await {
            board.receive(&buffer[..count], Duration::ZERO);
            let _ = client.write_all(&board.take_due(Duration::MAX)).await;
        }
    });
    let mut pack = Pack::open(&Link::Tcp("bridge:1".into()), &options).await.unwrap();
    for _ in 0..4 {
        pack.read().await.unwrap();
        sleep(Duration::from_secs(3)).await;
    }
    let plan = pack.plan(&[("discharge", "off")]).await.unwrap();
    sleep(Duration::from_secs(3)).await;
    let report = pack.apply(plan).await;
    assert!(report.error.is_none(), "{report:?}");
}

/// A Modbus TCP gateway. `answer` gives the reply's body and its delay, and replies stay in order.
async fn modbus_gateway(client: DuplexStream, answer: impl Fn(&[u8]) -> (Vec<u8>, Duration)) {
    let (mut input, mut output) = tokio::io::split(client);
    let (replies, mut waiting) = unbounded_channel::<(Instant, Vec<u8>)>();
    tokio::spawn(async move {
        while let Some((due, reply)) = waiting.recv().await {
            sleep_until(due).await;
            let _ = output.write_all(&reply).await;
        }
    });
    let mut request = [0; 12];
    while input.read_exact(&mut request).await.is_ok() {
        let frame = Request::Other { function: request[7], data: &request[8..] }.emit(request[6]);
        let (body, delay) = answer(&frame.unwrap());
        let reply = [&request[..5], &[body.len() as u8], &body].concat();
        let _ = replies.send((Instant::now() + delay, reply));
    }
}

#[tokio::test(start_paused = true)]
async fn a_modbus_tcp_gateway_that_falls_behind_gives_no_value_as_younger_than_it_is() {
    let start = Instant::now();
    let options = through("npfc", move |client| {
        modbus_gateway(client, move |request| {
            // The state of charge tells the second in which the request came.
            let mut reply = npfc_reply(request, 5 + start.elapsed().as_secs() as u8);
            reply.truncate(reply.len() - 2);
            (reply, start.elapsed() / 8)
        })
    });
    let mut pack = Pack::open(&Link::ModbusTcp("gateway:502".into()), &options).await.unwrap();
    let mut readings = 0;
    while start.elapsed() < Duration::from_secs(60) {
        let asked = start.elapsed().as_secs();
        if let Ok(reading) = pack.read().await {
            let measured = reading.soc.unwrap().0 as u64 / 100 - 5;
            assert!(measured >= asked, "asked in second {asked}, measured in {measured}");
            readings += 1;
        }
        pack.wait(Duration::from_secs(1)).await;
    }
    assert!(readings >= 3, "{readings}");
}

#[tokio::test(start_paused = true)]
async fn a_modbus_tcp_gateways_own_exception_is_not_called_silence() {
    for code in [0x0A, 0x0B] {
        let options = through("npfc", move |client| {
            modbus_gateway(client, move |request| (vec![request[0], 0x83, code], Duration::ZERO))
        });
        let mut pack = Pack::open(&Link::ModbusTcp("gateway:502".into()), &options).await.unwrap();
        let error = pack.read().await.unwrap_err();
        assert!(error.to_string().contains("gateway"), "{error}");
        assert!(
            matches!(error, Error::NoReply { heard: Heard::GatewayException(it), .. } if it == code)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_readings_time_is_when_it_was_asked_for() {
    let mut pack = open("sim:jbd,fault=delay=400ms").await;
    let start = Instant::now();
    pack.read().await.unwrap();
    assert!(pack.taken_at() == start && start.elapsed() >= Duration::from_millis(800));
}
