//! Logs as the common tools write them, with their chatter between the pieces of a frame.

use super::*;

#[track_caller]
fn check_log(lines: &[&str], expected: &'static str) {
    check([(lines.join("\n"), expected)]);
}

#[test]
fn esphome_chatter_stays_out_of_a_frame() {
    check_log(
        &[
            "[12:00:01][I][app:100]: ESPHome version 2024.12.2 compiled on Dec 12 2024, 10:00:00",
            "[12:00:01][D][bms:200]: Send command (handle 0x15): DD.A5.03.00.FF.FD.77 (7)",
            "[12:00:01][VV][bms:200]: Notification received (handle 0x11): DD.03",
            "[12:00:01][D][text_sensor:064]: 'serial': Sending state '2042102033AB'",
            "[12:00:01][I][bms:200]:   Serial number: 040802104512",
            "[12:00:01][V][canbus:080]:   can_message.data[0]=13",
            "[12:00:01][D][uart_debug:176]: <<< 221,3,0,27,119",
            r#"[12:00:01][D][uart_debug:158]: <<< "\x00\e""#,
            "[12:00:01][VV][bms:200]: Notification received (handle 0x11): 77",
        ],
        ">DDA50300FFFD77 <DD03 <001B <77",
    );
}

#[test]
fn a_handle_does_not_hide_the_label_before_it() {
    check([
        ("Notification received (handle 0x11): 00:10:00", "<001000"),
        ("Notification received (handle 0x11): 0C:EE:0C:EA:0C:77", "<0CEE0CEA0C77"),
        ("Connected (handle 0x11): 10:00:01", ""),
        ("Connected (handle 0x11): A4:C1:38:0A:0B:0C", ""),
    ]);
}

#[test]
fn nrf_connect_text_is_not_read_as_hex() {
    check_log(
        &[
            "I\t12:00:00.100\tRead Response received from 00002a00-0000-1000-8000-00805f9b34fb, value: (0x) 42-4D-53, \"BMS\"",
            "A\t12:00:00.100\t\"BMS\" received",
            "I\t12:00:01.123\tNotification received from 0000ff01-0000-1000-8000-00805f9b34fb, value: (0x) 30-31, \"01\"",
            "A\t12:00:01.123\t\"01\" received",
        ],
        "<3031",
    );
}

#[test]
fn nrf_connect_for_ios_gives_each_payload_once() {
    check_log(
        &[
            "[12:00:00.1000] Normal: Discovered FF01 and FF02 Characteristics for Service FF00.",
            "[12:00:00.2000] Normal: Updated Value of Characteristic 2A23 to 0102 0304 0506 0A0B.",
            "[12:00:00.2000] Application: \"0102 0304 0506 0A0B\" value received.",
            "[12:00:01.0000] Verbose: Writing value 0xDDA50300FFFD77 to FF02 Characteristic",
            "[12:00:01.0100] Normal: Wrote dda50300fffd77 to FF02 Characteristic",
            "[12:00:01.1230] Normal: Updated Value of Characteristic FF01 to DD03 001B 17.",
            "[12:00:01.1230] Application: \"DD03 001B 17\" value received.",
            "Updated Value of Characteristic FF01 to 0x77.",
            "\"0x77\" value received.",
        ],
        ">DDA50300FFFD77 <DD03001B17 <77",
    );
}

#[test]
fn stamps_of_any_style_leave_a_short_piece_alone() {
    for stamp in [
        "03-01 10:00:00.123",
        "26-03-01 10:00:00",
        "20260301 100000",
        "20260301 10:00:00",
        "01 Feb 2026 10:00:01",
        "01-Dec-26 10:00:01",
        "3/1/2026 10:00:01 AM",
        "10:00:01:25",
        "10:00",
        "[00:01.250]",
        "1250ms",
    ] {
        check(
            [("77", "77"), ("DD 77", "DD77"), ("RX 77", "<77")]
                .map(|(piece, expected)| (format!("{stamp} {piece}"), expected)),
        );
    }
}

#[test]
fn masks_leave_data_alone() {
    check([
        ("RX: FACE", "<FACE"),
        ("RX: DD 77 face", "<DD77"),
        ("RX: 77 OK", "<77"),
        ("RX len 02: DD 77", "<DD77"),
        ("RX from A4:C1:38:0A:0B:0C: 77", "<77"),
        ("RX: 10:00:01:02 (4)", "<10000102"),
        ("value: 00:10:00", "001000"),
        ("Packet 12: 77", "77"),
        ("~2002FD33.", "7E32303032464433330D"),
    ]);
    check_all("", &["Frame 12", "Packet 01:", "TX 10:00:01", "26-03-01 10:00:00", "name: b'BMS'"]);
}
