//! `serve`, `demo`, `check` and `export`.

use crate::support::{Running, run, simulate};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::time::Duration;

const TOKEN: &str = "Authorization: Bearer open-sesame\r\n";

pub struct Gateway {
    process: Running,
    address: String,
}

impl Gateway {
    pub fn start(arguments: &str) -> Self {
        let mut process = Running::start(&format!("{arguments} --listen 127.0.0.1:0"));
        Self { address: process.line().trim_start_matches("http://").into(), process }
    }

    pub fn with_config(folder: &Path, config: &str) -> Self {
        let path = folder.join("site.toml");
        std::fs::write(&path, format!("data = \"data\"\n{config}")).unwrap();
        Self::start(&format!("serve --config {}", path.display()))
    }

    fn open(&self, request: &str, headers: &str, body: &str) -> TcpStream {
        let host = if headers.contains("Host:") {
            String::new()
        } else {
            format!("Host: {}\r\n", self.address)
        };
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let text = format!(
            "{request} HTTP/1.0\r\n{host}{headers}Content-Length: {}\r\n\r\n{body}",
            body.len()
        );
        stream.write_all(text.as_bytes()).unwrap();
        stream
    }

    fn ask(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        let mut response = Vec::new();
        // A refusal may close the connection with the body unread, which resets it.
        let _ = self.open(request, headers, body).read_to_end(&mut response);
        let response = String::from_utf8(response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn get(&self, route: &str) -> Value {
        let (status, body) = self.ask(&format!("GET /api/v1/{route}"), TOKEN, "");
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }

    /// Gets `route` until it `fits`.
    #[track_caller]
    pub fn when(&self, route: &str, fits: impl Fn(&Value) -> bool) -> Value {
        for _ in 0..1200 {
            match self.get(route) {
                value if fits(&value) => return value,
                _ => std::thread::sleep(Duration::from_millis(50)),
            }
        }
        panic!("{route} stays {}", self.get(route));
    }

    pub fn stop(mut self) {
        let id = rustix::process::Pid::from_child(&self.process.child);
        rustix::process::kill_process(id, rustix::process::Signal::TERM).unwrap();
        assert!(self.process.child.wait().unwrap().success());
    }
}

fn is_online(pack: &Value) -> bool {
    pack["online"] == true
}

fn pack(id: &str, link: &str, rest: &str) -> String {
    format!("[[pack]]\nid = \"{id}\"\nlink = \"{link}\"\ninterval = \"50ms\"\n{rest}\n")
}

#[test]
fn the_demo_has_each_documents_protocol_and_a_simulated_day() {
    let demo = Gateway::start("demo");
    let packs = demo.when("packs", |packs| packs.as_array().unwrap().iter().all(is_online));
    let protocols: Vec<_> = packs
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["reading"]["protocol"].as_str().unwrap())
        .collect();
    assert_eq!(protocols, ["npfc", "tongzhu", "jbd", "jk-can"]);
    let day = demo.get("packs/boat/history?from=-24h&points=200");
    let points = day["points"].as_array().unwrap();
    assert!(day["simulated"] == true && points.len() > 180, "{}", points.len());
    assert_eq!(points.iter().filter(|point| point["follows_gap"] == true).count(), 1);
    assert!(
        demo.get("packs/van/history?from=&to=&points=")["points"].as_array().unwrap().len() > 400
    );
    assert_eq!(demo.get("banks")[0]["capacity_ah"], 200.0);
}

#[test]
fn a_pack_fails_alone_and_its_old_reading_goes() {
    let (folder, (simulator, link)) = (tempfile::tempdir().unwrap(), simulate("jbd"));
    let bank = "[[bank]]\nid = \"all\"\npacks = [\"a\", \"b\"]";
    let config = [
        pack("a", &link, ""),
        pack("b", "sim:jbd", ""),
        pack("c", "/dev/ttyNone", ""),
        bank.into(),
    ];
    let gateway = Gateway::with_config(folder.path(), &config.concat());
    assert_eq!(
        gateway.when("banks", |banks| banks[0]["complete"] == true)[0]["capacity_ah"],
        200.0
    );
    drop(simulator);
    let gone = gateway.when("packs/a", |pack| !is_online(pack));
    assert!(
        gone["reading"].is_null()
            && gone["last_seen"].is_string()
            && gone["health"]["missed"].as_u64() >= Some(3),
        "{gone}"
    );
    assert!(is_online(&gateway.get("packs/b")));
    assert!(gateway.get("packs/c")["health"]["error"].as_str().unwrap().contains("does not exist"));
    assert_eq!(gateway.get("banks")[0]["capacity_ah"], 100.0);
    let kinds: Vec<_> =
        gateway.get("log?pack=a").as_array().unwrap().iter().map(|it| it["kind"].clone()).collect();
    assert_eq!(kinds, ["offline", "online"]);
    assert!(gateway.get("packs/a/history")["points"][0]["voltage_v"].is_number());
}

#[test]
fn a_command_needs_the_token_and_allow_control_and_is_logged() {
    let folder = tempfile::tempdir().unwrap();
    let http = "[http]\ntoken = \"open-sesame\"\n".into();
    let config = [
        http,
        pack("locked", "sim:jbd", ""),
        pack("open", "sim:jbd,scenario=overvoltage", "allow_control = true"),
    ];
    let gateway = Gateway::with_config(folder.path(), &config.concat());
    gateway.when("packs", |packs| is_online(&packs[0]) && is_online(&packs[1]));
    let post = |id, headers, body: &str| {
        gateway.ask(&format!("POST /api/v1/packs/{id}/commands"), headers, body)
    };
    let off = r#"{"discharge":"off"}"#;
    let foreign = format!("{TOKEN}Origin: http://evil.example\r\n");
    for (id, headers, body, status) in [
        ("open", "", off, 401),
        ("open", "Authorization: Bearer open-sesamE\r\n", off, 401),
        ("open", &foreign, off, 403),
        ("locked", TOKEN, off, 403),
        ("other", TOKEN, off, 404),
        ("open", TOKEN, "discharge=off", 400),
        ("open", TOKEN, r#"{"discharge":"of"}"#, 400),
        ("open", TOKEN, r#"{"cell_overvoltage_v":3.6}"#, 400),
        ("open", TOKEN, "{}", 400),
        ("open", TOKEN, &" ".repeat(5000), 413),
    ] {
        assert_eq!(post(id, headers, body).0, status, "{id} {headers} {body}");
    }
    assert!(
        gateway
            .get("packs")
            .as_array()
            .unwrap()
            .iter()
            .all(|it| it["reading"]["discharge_fet"] == true)
    );

    let (status, answer) = post("open", TOKEN, r#"{"charge":"on"}"#);
    assert!(status == 409 && answer.contains("still_off"), "{answer}");
    let (status, answer) = post("open", TOKEN, off);
    assert_eq!(
        (status, &serde_json::from_str::<Value>(&answer).unwrap()["reading"]["discharge_fet"]),
        (200, &json!(false))
    );
    let log = gateway.get("log").to_string();
    assert!(
        log.contains("discharge: on → off confirmed")
            && log.contains("refused: control is not allowed"),
        "{log}"
    );
}

#[test]
fn reading_can_need_the_token_and_foreign_hosts_and_queries_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let http =
        "[http]\ntoken = \"open-sesame\"\npublic_read = false\nallowed_hosts = [\"van.example\"]\n";
    let gateway =
        Gateway::with_config(folder.path(), &format!("{http}{}", pack("a", "sim:jbd", "")));
    let status = |route: &str, headers: &str| gateway.ask(&format!("GET {route}"), headers, "").0;
    for route in [
        "packs",
        "packs/a",
        "packs/a/history",
        "packs/a/history.csv",
        "banks",
        "gateway",
        "log",
        "events",
    ] {
        assert_eq!(status(&format!("/api/v1/{route}"), ""), 401, "{route}");
    }
    assert_eq!(
        [
            status("/metrics", ""),
            status("/metrics", TOKEN),
            status("/healthz", ""),
            status("/", "")
        ],
        [401, 200, 200, 200]
    );
    for (host, expected) in [
        ("evil.example", 403),
        ("localhost.evil.example", 403),
        ("203.0.113.9", 403),
        ("van.example:443", 200),
    ] {
        assert_eq!(status("/", &format!("Host: {host}\r\n")), expected, "{host}");
    }
    for query in ["points=0", "points=5001", "from=soon", "from=-1h&to=-2h", "from=1900-01-01"] {
        assert_eq!(status(&format!("/api/v1/packs/a/history?{query}"), TOKEN), 400, "{query}");
    }
    run("serve sim:jbd --listen 0.0.0.0:0").says(1, &["needs a token"]);
}

#[test]
fn the_stream_carries_readings_and_the_schema_knows_their_keys() {
    let demo = Gateway::start("demo");
    let schema = &demo.get("openapi.json")["components"]["schemas"]["Pack"]["properties"];
    let lines = BufReader::new(demo.open("GET /api/v1/events", "", "")).lines().map(Result::unwrap);
    let events =
        lines.filter_map(|line| serde_json::from_str::<Value>(line.strip_prefix("data: ")?).ok());
    for pack in events.filter(is_online).take(12) {
        pack.as_object()
            .unwrap()
            .keys()
            .for_each(|key| assert!(schema.get(key).is_some(), "{key}"));
        let keys = pack["reading"].as_object().unwrap().keys();
        keys.for_each(|key| assert!(schema["reading"]["properties"].get(key).is_some(), "{key}"));
    }
}

#[test]
fn history_and_energy_outlast_a_restart_and_are_exported() {
    let folder = tempfile::tempdir().unwrap();
    let start =
        || Gateway::with_config(folder.path(), &pack("a", "sim:tongzhu,scenario=charge", ""));
    let gateway = start();
    gateway.when("packs/a", |pack| pack["health"]["polls"].as_u64() > Some(10));
    gateway.stop();
    let gateway = start();
    let pack = gateway.when("packs/a", |pack| is_online(pack) && pack["energy_in_kwh"].is_number());
    assert!(pack["energy_in_kwh"].as_f64() > Some(0.0) && pack["energy_out_kwh"] == 0.0, "{pack}");
    let (_, csv) = gateway.ask("GET /api/v1/packs/a/history.csv", "", "");
    assert!(
        csv.contains("cell_16_v") && csv.lines().filter(|row| row.ends_with(",true")).count() == 2,
        "{csv}"
    );

    let export = |rest: &str| {
        run(&format!("export --config {} {rest}", folder.path().join("site.toml").display()))
    };
    assert!(csv.starts_with(&export("").out[..2000]));
    export("a --resolution minute --from -1h")
        .says(0, &["voltage_v_min,voltage_v,voltage_v_max", ",a,"]);
    export("--resolution event").says(0, &["a,online,info"]);
    export("b").says(1, &["no pack \"b\""]);
}

#[test]
fn a_damaged_database_is_reported_and_left_while_live_data_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let (path, content) =
        (folder.path().join("data/history.db"), "years of history, garbled".repeat(200));
    std::fs::create_dir(folder.path().join("data")).unwrap();
    std::fs::write(&path, &content).unwrap();
    let gateway = Gateway::with_config(folder.path(), &pack("a", "sim:jbd", ""));
    gateway
        .when("gateway", |it| it["problems"][0].as_str().is_some_and(|it| it.contains("damaged")));
    assert!(gateway.when("packs/a", is_online)["energy_out_kwh"].is_null());
    gateway.stop();
    assert_eq!(std::fs::read_to_string(path).unwrap(), content);
}

#[test]
fn a_current_with_the_wrong_sign_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let link = "sim:jbd,speed=1000";
    let gateway = Gateway::with_config(
        folder.path(),
        &[pack("a", link, "invert_current = true"), pack("b", link, "")].concat(),
    );
    gateway.when("packs/a", |pack| pack["cautions"].to_string().contains("invert_current"));
    assert_eq!(gateway.get("packs/b")["cautions"], json!([]));
}

#[test]
fn check_accepts_what_scan_prints_and_names_a_mistake() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.toml");
    let found = run("scan sim:jk-can,address=0,address=3 --format json").json();
    let config: String =
        found.iter().map(|pack| format!("{}\n", pack["configuration"].as_str().unwrap())).collect();
    std::fs::write(&path, &config).unwrap();
    run(&format!("check {}", path.display())).says(0, &["2 packs"]);
    std::fs::write(&path, config + "alow_control = true").unwrap();
    run(&format!("check {}", path.display())).says(1, &["line 11", "did you mean allow_control?"]);
}
