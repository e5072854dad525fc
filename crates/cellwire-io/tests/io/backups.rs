//! Reading settings, and the files that hold them.

use crate::bench::{Bench, ENTER, Fate, LEAVE};
use crate::support::{hex, open};
use cellwire_io::Protocol;
use cellwire_io::proto::jbd::Reply;
use cellwire_io::settings::{Backup, Settings};

fn value(settings: &Settings, name: &str) -> Option<String> {
    settings.get(name).map(|value| value.to_string())
}

/// The settings of a classic board on which some registers hold other data.
async fn with_registers(registers: &'static [(u8, &str)]) -> Settings {
    let bench = Bench::new("jbd", "");
    bench.spoil(|request| match registers.iter().find(|(it, _)| request[1..3] == [0xA5, *it]) {
        Some(&(register, "refused")) => {
            Fate::Answer(Reply::Refused { register, status: 0x80 }.emit().unwrap().to_vec())
        }
        Some((_, "silent")) => Fate::LoseRequest,
        Some(&(register, data)) => {
            Fate::Answer(Reply::Other { register, data: &hex(data) }.emit().unwrap().to_vec())
        }
        None => Fate::Pass,
    });
    bench.pack().await.settings().await.unwrap()
}

#[tokio::test(start_paused = true)]
async fn registers_become_real_units() {
    let settings = with_registers(&[
        (0x10, "9C 40"),
        (0x15, "20 68"),
        (0x1A, "0A 15"),
        (0x20, "05 A0"),
        (0x29, "D8 F0"),
        (0x2C, "80 19"),
        (0x2D, "00 0C"),
        (0x39, "90 07"),
        (0x3A, "03 04"),
        (0x3D, "05 06"),
        (0xA2, "02 41 42"),
    ])
    .await;
    for (name, expected) in [
        ("design_ah", "400.0"),
        ("manufactured", "2016-03-08"),
        ("charge_undertemperature_c", "-15.0"),
        ("pack_overvoltage_v", "14.4"),
        ("discharge_overcurrent_a", "100.0"),
        ("shunt_mohm", "0.25"),
        ("balance_only_charging", "true"),
        ("load_detection", "false"),
        ("hardware_undervoltage_delay_s", "8"),
        ("hardware_overvoltage_delay_s", "2"),
        ("short_circuit_release_s", "7"),
        ("charge_undertemperature_delay_s", "3"),
        ("charge_overtemperature_delay_s", "4"),
        ("cell_undervoltage_delay_s", "5"),
        ("cell_overvoltage_delay_s", "6"),
        ("barcode", "AB"),
    ] {
        assert_eq!(value(&settings, name).as_deref(), Some(expected), "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_unit_bit_scales_capacities_currents_and_the_shunt() {
    let settings = with_registers(&[(0x2D, "10 06")]).await;
    let values = ["design_ah", "discharge_overcurrent_a", "shunt_mohm"]
        .map(|it| value(&settings, it).unwrap());
    assert_eq!(values, ["1000.0", "1500.0", "0.02"]);
}

#[tokio::test(start_paused = true)]
async fn a_refused_or_ignored_register_is_noted_and_passed_over() {
    let settings = with_registers(&[(0x2D, "refused"), (0x42, "silent"), (0x2F, "0D 99")]).await;
    assert_eq!(
        ["balancing", "cell_90_pct_v", "probe_1"].map(|it| value(&settings, it)),
        [None, None, None]
    );
    assert_eq!(value(&settings, "design_ah").unwrap(), "100.0");
    assert_eq!(value(&settings, "cell_count").unwrap(), "4");
    assert!(settings.to_toml().contains("# balancing: the board does not give it"));
}

#[tokio::test(start_paused = true)]
async fn looking_never_saves() {
    for (variant, writes) in [("classic", &[ENTER, LEAVE][..]), ("modern", &[])] {
        let bench = Bench::new("jbd", &format!("variant={variant}"));
        let settings = bench.pack().await.settings().await.unwrap();
        assert_eq!(bench.writes(), writes);
        assert_eq!(value(&settings, "cell_overvoltage_v").unwrap(), "3.65");
        assert_eq!(settings.warnings(), [""; 0]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_line_that_falls_silent_gives_no_backup_with_holes() {
    let (bench, mut is_dead) = (Bench::new("jbd", ""), false);
    bench.spoil(move |request| {
        is_dead |= request[2] == 0xA2;
        if is_dead { Fate::LoseRequest } else { Fate::Pass }
    });
    assert!(bench.pack().await.settings().await.is_err());
}

#[tokio::test(start_paused = true)]
async fn a_password_is_presented_when_the_board_asks_for_one() {
    let mut bench = Bench::new("jbd", "password=123456");
    let error = bench.pack().await.settings().await.unwrap_err();
    assert!(matches!(error, cellwire_io::Error::Locked { .. }), "{error}");
    bench.options.password = Some("654321".into());
    assert!(
        bench.pack().await.settings().await.unwrap_err().to_string().contains("wrong password")
    );
    bench.options.password = Some("123456".into());
    assert!(bench.pack().await.settings().await.is_ok());
    assert!(!format!("{:?}", bench.options).contains("123456"));
}

#[tokio::test(start_paused = true)]
async fn a_factory_reset_is_backed_up_first_or_says_that_it_cannot_be() {
    const RESET: &str = "DD 5A 0A 02 18 81 FF 5B 77";
    for (board, warning) in [
        ("", "backed up first"),
        ("variant=modern", "backed up first"),
        ("password=123456", "will be lost"),
    ] {
        let bench = Bench::new("jbd", board);
        bench.spoil_all(RESET, || Fate::Answer(hex("DD 0A 00 00 00 00 77")));
        let mut pack = bench.pack().await;
        let plan = pack.plan_raw(0x0A, &[0x18, 0x81]).await.unwrap();
        assert!(plan.warnings().iter().any(|it| it.contains(warning)), "{:?}", plan.warnings());
        assert!(!bench.writes().iter().any(|it| it == RESET));
        let report = pack.apply(plan).await;
        assert!(report.error.is_none(), "{report:?}");
        assert_eq!(bench.writes(), [RESET]);
        let backup = report.backup.map(|path| std::fs::read_to_string(path).unwrap());
        let is_backed_up = backup.is_some_and(|it| it.contains("cell_overvoltage_v = 3.65"));
        assert_eq!(is_backed_up, warning == "backed up first", "{board}");
    }
}

#[tokio::test(start_paused = true)]
async fn tongzhu_parameters_are_shown_and_never_written() {
    let mut pack = open("sim:tongzhu").await;
    let settings = pack.settings().await.unwrap();
    let names = [
        "cell_overvoltage_v",
        "pack_undervoltage_v",
        "discharge_undertemperature_c",
        "cell_count",
        "design_ah",
    ];
    assert_eq!(
        names.map(|it| value(&settings, it).unwrap()),
        ["3.65", "39.2", "-20", "16", "100.0"]
    );
    let backup = Backup::parse(settings.to_toml().as_bytes()).unwrap();
    assert_eq!(
        pack.plan_restore(&backup).await.unwrap_err().to_string(),
        "tongzhu cannot write settings"
    );
}

#[test]
fn names_are_unique_and_every_rule_names_settings() {
    for layout in Protocol::all().iter().flat_map(|it| it.abilities().layouts) {
        for setting in layout.settings() {
            assert_eq!(layout.settings().filter(|it| it.name == setting.name).count(), 1);
        }
        for name in layout.rules().iter().flat_map(|rule| rule.names) {
            assert!(layout.setting(name).is_some(), "{name}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_file_gives_the_same_result_however_it_was_saved() {
    let settings = open("sim:jbd").await.settings().await.unwrap();
    let text =
        settings.to_toml().replace("cell_overvoltage_v = 3.65", "cell_overvoltage_v = 3.600");
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let files: [Vec<u8>; 7] = [
        text.replace("3.600", "\"3.6\"").into(),
        text.replace('\n', "\r").into(),
        [b"# 20 \xB0C\n", text.as_bytes()].concat(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        windows.into(),
    ];
    for file in files {
        let differences = settings.compare(&Backup::parse(&file).unwrap()).unwrap();
        let changes: Vec<_> = differences.iter().map(|it| it.change.to_string()).collect();
        assert_eq!(changes, ["cell_overvoltage_v: 3.65 → 3.6"]);
    }
}

#[test]
fn a_mistake_in_a_file_is_named_with_its_line() {
    for (format, line, message) in [
        (
            1,
            "cell_overvoltage_v = 3,65",
            "line 5: `cell_overvoltage_v = 3,65`: write a decimal point",
        ),
        (
            1,
            "cell_overvoltage_v = 3.65 V",
            "line 5: `cell_overvoltage_v = 3.65 V`: give a plain number",
        ),
        (
            1,
            "cell_overvoltge_v = 3.6",
            "line 5: there is no key \"cell_overvoltge_v\"; did you mean cell_overvoltage_v?",
        ),
        (1, "leds = false", "line 5: `leds = false`: this key is given twice"),
        (1, "balancing = [1]", "line 5: give one number"),
        (1, "[setings]", "did you mean settings?"),
        (2, "", "line 1: format 2 needs a newer Cellwire"),
    ] {
        let text =
            format!("format = {format}\nprotocol = \"jbd\"\n[settings]\nleds = true\n{line}\n");
        let error = Backup::parse(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    assert!(Backup::parse(b"").unwrap_err().to_string().contains("no settings backup"));
}

#[tokio::test(start_paused = true)]
async fn a_backup_does_not_destroy_the_file_that_was_there() {
    let (settings, folder) =
        (open("sim:jbd").await.settings().await.unwrap(), tempfile::tempdir().unwrap());
    let path = folder.path().join("van.toml");
    std::fs::write(&path, "edited for hours").unwrap();
    let kept = settings.save(&path).unwrap().unwrap();
    assert_eq!(std::fs::read_to_string(kept).unwrap(), "edited for hours");
    assert!(settings.compare(&Backup::load(&path).unwrap()).unwrap().is_empty());
}
