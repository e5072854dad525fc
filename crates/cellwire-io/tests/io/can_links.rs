//! Simulated adapters of both firmwares, and boards that only the adapter can acknowledge.

use crate::support::{json, open};
use cellwire_io::{Bus, Error, Link, Options, Pack};
use serde_json::json;

const FIRMWARES: [&str; 2] = ["", ",fault=canable"];

fn listening(protocol: Option<&str>) -> Options {
    let mut options = protocol.map_or(Ok(Options::default()), Options::for_protocol).unwrap();
    options.listen_only = true;
    options
}

async fn sweep(link: &str, options: &Options) -> Result<Vec<String>, Error> {
    let bus = Bus::new(&link.parse().unwrap(), options).unwrap();
    let found = bus.sweep(options, &mut |_| {}).await?;
    Ok(found.iter().map(ToString::to_string).collect())
}

#[tokio::test(start_paused = true)]
async fn a_canable_is_listened_through() {
    let link = "sim:jk-can,scenario=charge,fault=canable".parse().unwrap();
    let mut pack = Pack::open(&link, &listening(None)).await.unwrap();
    let reading = json(&pack.read().await.unwrap());
    assert_eq!((&reading["current_a"], &reading["alarms"]), (&json!(35.0), &json!([])));
    assert_eq!(pack.caution(), None);
}

#[tokio::test(start_paused = true)]
async fn a_lone_board_is_acknowledged_and_found_as_itself() {
    for firmware in FIRMWARES {
        for (protocol, found) in [
            ("jk-can", "jk-can at address 0"),
            ("jk-can-v2", "jk-can-v2 at address 0"),
            ("pylontech-can", "pylontech-can"),
        ] {
            let link = format!("sim:{protocol},scenario=charge,fault=alone{firmware}");
            assert_eq!(sweep(&link, &Options::default()).await.unwrap(), [found], "{link}");
            let reading = json(&open(&link).await.read().await.unwrap());
            assert_eq!(reading["current_a"], json!(35.0), "{link}");
            assert_eq!(reading["alarms"], json!([]), "{link}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_lone_board_that_is_only_listened_to_has_no_known_version_and_no_known_alarms() {
    for firmware in FIRMWARES {
        let link = format!("sim:jk-can-v2,scenario=overvoltage,fault=alone{firmware}");
        let message = sweep(&link, &listening(None)).await.unwrap_err().to_string();
        assert!(message.contains("the same in jk-can and jk-can-v2"), "{message}");

        let options = listening(Some("jk-can-v2"));
        let mut pack = Pack::open(&link.parse().unwrap(), &options).await.unwrap();
        let reading = pack.read().await.unwrap();
        assert_eq!((reading.voltage.is_some(), reading.alarms), (true, None));
        assert!(pack.caution().unwrap().contains("only some of the pack's frames"));
    }
}

#[test]
fn an_adapters_serial_speed_is_part_of_its_link() {
    let link: Link = "slcan:COM3@2000000".parse().unwrap();
    assert_eq!(link, Link::Slcan("COM3@2000000".into()));
    assert_eq!(link.to_string(), "slcan:COM3@2000000");
    assert!("slcan:/dev/serial/by-path/platform-soc@0-usb-0:1:1.0".parse::<Link>().is_ok());
    for text in ["slcan:COM3@0", "slcan:COM3@99999999999", "slcan:@115200"] {
        assert!(text.parse::<Link>().is_err(), "{text}");
    }
}
