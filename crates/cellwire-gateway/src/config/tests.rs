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
