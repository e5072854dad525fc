use super::*;

const PACK: &str = "[[pack]]\nid = \"house\"\nlink = \"/dev/ttyUSB0\"\n";

fn load(text: impl AsRef<[u8]>) -> Result<Config, Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("token"), "\u{FEFF}open-sesame\r\n").unwrap();
    std::fs::write(folder.path().join("site.toml"), text).unwrap();
    Config::load(&folder.path().join("site.toml"))
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (rest, message) in [
        ("protocl = \"jbd\"", "line 4: there is no key \"protocl\"; did you mean protocol?"),
        ("[htp]", "line 4: there is no key \"htp\"; did you mean http?"),
        ("protocol = \"jdb\"", "line 4: there is no protocol"),
        ("protocol = \"npfc\"\naddress = 0", "line 5: npfc has addresses 1 to 247"),
        ("interval = \"0s\"", "line 4: give a time from 10ms"),
        ("allow_control = \"yes\"", "line 4: give true or false"),
        ("password = 123456", "line 4: give a text in quotes"),
        ("password_env = \"CELLWIRE_NO_SUCH_NAME\"", "line 4: the environment has no"),
        ("[[pack]]\nid = \"House\"\nlink = \"sim:jbd\"", "line 5: the id House is taken"),
        ("[[pack]]\nid = \"a/#\"\nlink = \"sim:jbd\"", "line 5: it goes into topics"),
        ("[[pack]]\nid = \"b\"", "line 4: this table needs the key link"),
        ("[[pack]]\nid = \"b\"\nlink = \"/dev/ttyUSB0\"", "line 6: it shares its link with house"),
        (
            "[[bank]]\nid = \"b\"\npacks = [\"hous\"]",
            "line 6: there is no pack \"hous\"; did you mean house?",
        ),
        ("[mqtt]\nurl = \"broker:1883\"", "line 5: write mqtt://"),
        ("[mqtt]\nurl = \"mqtt://broker\"\nprefix = \"a/+\"", "line 6: give letters"),
        ("[http]\nlisten = \"7420\"", "line 5: give an IP address and a port"),
    ] {
        let error = load(format!("{PACK}{rest}\n")).unwrap_err().to_string();
        assert!(error.contains(message) && !error.contains("123456"), "{error}");
    }
    assert!(load("format = 2\nnew_key = 1").unwrap_err().to_string().contains("newer version"));
}

#[test]
fn a_file_from_windows_loads_with_its_secret() {
    let text = format!("\u{FEFF}[http]\ntoken_file = \"token\"\n{PACK}interval = 0.5\n")
        .replace('\n', "\r\n");
    let config = load(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    assert_eq!(config.token.as_ref().unwrap().0, "open-sesame");
    assert_eq!(config.packs[0].interval, Duration::from_millis(500));
    assert!(!format!("{config:?}").contains("sesame"));
}

#[test]
fn beyond_loopback_it_needs_a_token_or_public_reading() {
    let check = |http: &str| {
        load(format!("[http]\nlisten = \"0.0.0.0:7420\"\n{http}\n{PACK}")).unwrap().check()
    };
    assert!(check("").unwrap_err().to_string().contains("needs a token"));
    assert!(check("token = \"short\"").is_err());
    assert!(check("token = \"long-enough\"").is_ok() && check("public_read = true").is_ok());
}

#[test]
fn ids_are_made_from_links() {
    let mut config = Config::default();
    for link in ["/dev/ttyUSB0", "sim:jbd", "sim:jbd", "ble:A4:C1:38:00:00:01", "/dev/gateway"] {
        config.add_pack(link.parse().unwrap(), Options::default(), Duration::from_secs(1), false);
    }
    let ids: Vec<_> = config.pack_ids().collect();
    assert_eq!(ids, ["ttyUSB0", "sim-jbd", "sim-jbd_2", "A4-C1-38-00-00-01", "gateway_2"]);
}

#[test]
fn ten_thousand_named_packs_load_with_their_bank() {
    let mut text = String::new();
    for number in 0..10_000 {
        let (site, address) = (number / 10, number % 10 + 1);
        text += &format!(
            "[[pack]]\nid = \"site-{site}-{address}\"\nname = \"Site {site}, rack {address}\"\n\
             link = \"tcp:site-{site}.example.org:4001\"\nprotocol = \"npfc\"\naddress = {address}\n"
        );
    }
    assert!(text.len() > 1 << 20);
    text += "[[bank]]\nid = \"ends\"\npacks = [\"site-999-10\", \"site-0-1\"]\n";
    let config = load(&text).unwrap();
    assert_eq!((config.packs.len(), &config.banks[0].packs[..]), (10_000, &[9999, 0][..]));
    assert_eq!(config.check().unwrap(), [""; 0]);

    let error = load("#".repeat((16 << 20) + 1)).unwrap_err().to_string();
    assert!(error.contains("larger than the 16 MiB"), "{error}");
}

#[test]
fn a_pack_that_does_not_fit_its_link_is_told_whom_it_clashes_with() {
    let pack = |id: &str, keys: &str| format!("[[pack]]\nid = \"{id}\"\nlink = \"COM3\"\n{keys}\n");
    let rack = pack("a", "protocol = \"npfc\"") + &pack("b", "protocol = \"npfc\"\naddress = 2");
    for (keys, message) in [
        ("protocol = \"npfc\"\naddress = 2", "with b, so the two need different addresses"),
        ("protocol = \"npfc\"\naddress = 1", "with a, so the two need different addresses"),
        ("protocol = \"jbd\"\nlisten_only = true", "with a, so the two need the same listen_only"),
        ("protocol = \"jk-can\"", "with a, so the two need protocols for the same kind of bus"),
        ("", "with a, so both need a protocol"),
    ] {
        let error = load(rack.clone() + &pack("c", keys)).unwrap_err().to_string();
        assert!(error.contains("line 12") && error.contains(message), "{error}");
    }
    assert!(load(rack + &pack("c", "protocol = \"jbd\"")).is_ok());
}

#[test]
fn an_added_pack_takes_no_id_that_is_in_use() {
    for mut config in [load(PACK).unwrap(), Config::demo().unwrap()] {
        let link = "/dev/House".parse().unwrap();
        config.add_pack(link, Options::default(), Duration::from_secs(1), false);
        assert_eq!(config.pack_ids().last(), Some("House_2"));
    }
}

#[test]
fn a_port_that_is_named_by_its_number_gets_one_warning() {
    for (link, is_numbered) in [
        ("/dev/ttyUSB70", true),
        ("slcan:/dev/ttyACM70@2000000", true),
        ("/dev/serial/by-id/usb-FTDI-port0", false),
        ("/dev/ttyAMA0", false),
        ("COM3", false),
    ] {
        let protocol = if link.starts_with("slcan") { "jk-can" } else { "npfc" };
        let pack = |address: u8| {
            format!(
                "[[pack]]\nid = \"p{address}\"\nlink = \"{link}\"\nprotocol = \"{protocol}\"\n\
                 address = {address}\n"
            )
        };
        let warnings = load(pack(1) + &pack(2)).unwrap().check().unwrap();
        assert_eq!(warnings.len(), usize::from(is_numbered), "{link}");
        assert!(warnings.iter().all(|it| it.contains(link) && it.contains("/dev/serial/by-id")));
    }
}
