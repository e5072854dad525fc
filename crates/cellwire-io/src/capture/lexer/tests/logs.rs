use super::*;

#[test]
fn hex_is_read_with_any_separator() {
    check_all(
        "DDA50300FFFD77",
        &[
            "DD A5 03 00 FF FD 77",
            "dd:a5:03:00:ff:fd:77",
            "DD.A5.03.00.FF.FD.77",
            "DD-A5-03-00-FF-FD-77",
            "DD,A5,03,00,FF,FD,77,",
            "DD, A5, 03, 00, FF, FD, 77",
            "DD\tA5\t03\t00\tFF\tFD\t77",
            "DD\u{A0}A5\u{A0}03\u{A0}00\u{A0}FF\u{A0}FD\u{A0}77",
            "  DD  A5 03 00  FF FD 77  ",
            "dda50300fffd77",
            "0xDDA50300FFFD77",
            "DD A5 0300 FFFD 77",
            "DDA5 0300 FFFD 77",
            "DDA5 03 00 FF FD 77",
            "0xDD 0xA5 0x03 0x00 0xFF 0xFD 0x77",
            "0xDD0xA50x030x000xFF0xFD0x77",
            "uint8_t frame[7] = {0xDD, 0xA5, /* basic */ 0x3, 0x0, 0xFF, 0xFD, 0x77}; // 12 34 AB CD",
            "['0xdd', '0xa5', '0x3', '0x0', '0xff', '0xfd', '0x77']",
            "[0xdd, 0xa5, 0x3, 0x0, 0xff, 0xfd, 0x77]",
            "bytes.fromhex('dda50300fffd77')",
            "DD A5 03 00 FF FD 77 # not 01 02 03 0A",
            "| DD | A5 | 03 | 00 | FF | FD | 77 |",
        ],
    );
}

#[test]
fn literals_are_unescaped() {
    check_all(
        "DDA50300FFFD77",
        &[
            r"b'\xdd\xa5\x03\x00\xff\xfdw'",
            r#"b"\xdd\xa5\x03\x00\xff\xfdw""#,
            r"bytearray(b'\xdd\xa5\x03\x00\xff\xfdw')",
            r"[b'\xdd\xa5', b'\x03\x00\xff\xfd', b'w'] # b'no'",
            r"\xDD\xA5\x03\x00\xFF\xFD\x77",
            r"\xDD \xA5 \x03 \x00 \xFF \xFD \x77",
            r"\xDD,\xA5,\x03,\x00,\xFF,\xFD,\x77",
            r"\xdd\xa5\x03\x00\xff\xfdw",
            r#""\xDD\xA5\x03\x00\xFF\xFDw""#,
            "b'dda50300fffd77'",
            r#"{"raw": "b'\\xdd\\xa5\\x03\\x00\\xff\\xfdw'"}"#,
        ],
    );
    check([
        (r#"b'\n\r\t\\\'" # /*~'"#, "0A0D095C27222023202F2A7E"),
        (r"tx b'\x01' rx b'12 34'", ">01 <3132203334"),
        ("b''", ""),
        ("~2002FD33\n", "7E32303032464433330D"),
        ("10:00:01 RX: ~2002FD33\r\n", "<7E32303032464433330D"),
        (r"b'~2002FD33\r'", "7E32303032464433330D"),
    ]);
}

#[test]
fn prefixes_and_suffixes_are_not_bytes() {
    check_all(
        "<DD03001B",
        &[
            "[12:00:01][D][uart_debug:114]: <<< DD:03:00:1B",
            "\x1b[0;36m[12:00:01][D][uart_debug:114]: <<< DD:03:00:1B\x1b[0m",
            r"[12:00:01]\033[0;36m[D][uart_debug:114]: <<< DD:03:00:1B\033[0m",
            "[I][jbd_bms_ble:123]: Notification received: DD.03.00.1B (20)",
            "[I][jbd_bms_ble:12]: [A4:C1:38:0A:0B:0C] Notification received (handle 0x11): DD.03.00.1B (20)",
            "Notification handle = 0x0011 value: dd 03 00 1b ",
            "[10:00:01.123]收←◆DD 03 00 1B ",
            "Recv: DD 03 00 1B",
            "RX:DD 03 00 1B",
            "BMS response: DD 03 00 1B",
            "BMS sends: DD 03 00 1B",
            "2026-03-01 10:00:00,123 DEBUG rx (34 bytes): dd03001b",
            "2026-03-01T10:00:00.123+01:00 rx len=34 DD 03 00 1B",
            "Dec 12 10:00:00 pi bms[812]: RX [34] DD 03 00 1B",
            "03-01 10:00:00.123  1234  5678 D BLE: received 34 bytes DD 03 00 1B",
            "RX DD 03 00 1B 34 bytes",
            "RX A4:C1:38:0A:0B:0C DD 03 00 1B",
            "10:00:01.123 -> RX: DD 03 00 1B",
            "< DD 03 00 1B",
            r#"{"ts": 1772359200.5, "mac": "A4:C1:38:0A:0B:0C", "dir": "rx", "len": 34, "hex": "dd03001b"}"#,
            r#"{"data":"DD 03 00 1B","dir":"rx","n":12}"#,
            "12,2026-03-01 10:00:00,RX,34,DD 03 00 1B,20",
            "1772359200,rx,dd03001b,34",
        ],
    );
    check_all(
        ">010300040001C5CB",
        &[
            "[12:00:01][D][uart_debug:114]: >>> 01:03:00:04:00:01:C5:CB",
            "[10:00:01.123]发→◇01 03 00 04 00 01 C5 CB □",
            "[A4:C1:38:0A:0B:0C][LE]> char-write-req 0x0015 010300040001c5cb",
            "Send: 01 03 00 04 00 01 C5 CB",
            "Host sends: 01 03 00 04 00 01 C5 CB",
            "Tx:000012-01 03 00 04 00 01 C5 CB",
            "2026-03-01 10:00:00,123 DEBUG logging:103 send: 0x1 0x3 0x0 0x4 0x0 0x1 0xc5 0xcb",
        ],
    );
    check_all(
        "010300040001C5CB",
        &[
            "[01][03][00][04][00][01][C5][CB]",
            "<01><03><00><04><00><01><C5><CB>",
            "01:03:00:04:00:01:C5:CB",
            "01.03.00.04.00.01.C5.CB",
            "    12\t01 03 00 04 00 01 C5 CB",
            "12: 01 03 00 04 00 01 C5 CB",
            "0012 01 03 00 04 00 01 C5 CB",
            "1772359200 01 03 00 04 00 01 C5 CB",
            "12.50 01 03 00 04 00 01 C5 CB",
            "Frame #12: 01 03 00 04 00 01 C5 CB",
            "add a bad 01 03 00 04 00 01 C5 CB face",
            "0103 0004 0001 C5CB",
            "main.c:12 01 03 00 04 00 01 C5 CB",
            "tcp://10.0.0.12:502 01 03 00 04 00 01 C5 CB",
            "10:00:01 01 03 00 04 00 01 C5 CB",
            "12,01 03 00 04 00 01 C5 CB",
            "12 010300040001C5CB",
        ],
    );
}

#[test]
fn six_bytes_are_an_address_only_out_of_place() {
    check([
        ("7F:10:02:06:12:57", "7F1002061257"),
        ("[D][uart_debug:114]: >>> 7F:10:02:06:12:57", ">7F1002061257"),
        ("A 12:00:01.123 \"(0x) 7F-10-02-06-12-57\" sent", ">7F1002061257"),
        ("char-write-cmd 0x0015 7f1002061257", ">7F1002061257"),
    ]);
}

#[test]
fn lines_without_data_are_passed_over() {
    check_all(
        "",
        &[
            "",
            "\n\n",
            "# DD A5 03 00 FF FD 77",
            "  // DD A5 03 00",
            "Capture of 2026-03-01, pack 12",
            "2026-03-01",
            "01.03.2026 10:00:01",
            "01 Feb 2026",
            "2026",
            "A",
            "add",
            "face",
            "decade",
            "A bad decade",
            "dead beef",
            "----------",
            "=== 16 cells ===",
            "Connecting to A4:C1:38:0A:0B:0C",
            "A4:C1:38:0A:0B:0C JBD-BMS",
            "Connected to A4C1380A0B0C",
            "Notification received from A4:C1:38:0A:0B:0C",
            "Service 0000ff00-0000-1000-8000-00805f9b34fb",
            "handle: 0x0010, char properties: 0x12",
            "[12:00:01][D][sensor:093]: 'Total voltage': Sending state 13.25000 V with 2 decimals of accuracy",
            "[12:00:01][C][wifi:416]: IP Address: 192.168.10.20",
            "SOC: 77",
            "电量: 77",
            "Received 34 bytes",
            "Temps: 21 22 21 23",
            "Cells: 3301 3302 3299 3300",
            "1,13,25,40,120,7",
            "rx=12 tx=14",
            r#"{"value": 77}"#,
            "Model JBD-SP04S034-L4S-200A-B-U, firmware 2.3",
            r"C:\xampp\log.txt",
            "plan b's end",
            "about ~20 bytes",
            "unsigned int frame_len = 69;",
            "-- Polling slave 1...",
            "[4]: \t5000",
            "9600 8N1",
        ],
    );
}

#[test]
fn a_frame_may_end_in_a_short_piece() {
    check([
        ("DD A5 03 00 FF FD\n77", "DDA50300FFFD 77"),
        ("RX: DD 03 00\n\n# note\n1B\n77\nA title\nDD 04", "<DD0300 <1B <77 DD04"),
        ("Reply:\nDD 03\n0077\nSend:\nDD A5", "<DD03 <0077 >DDA5"),
        ("TX: DD A5 03 00 RX: DD 03 00 1B", ">DDA50300 <DD03001B"),
        ("bms_a: DD 03 00 1B\nSOC: 64\nbms_a: 77", "DD03001B 77"),
        ("[12:00:01][D][uart_debug:114]: <<< 00:12:34", "<001234"),
        ("Notification received: 13.88 (2)", "<1388"),
    ]);
    check_all(
        "<77",
        &[
            "[12:00:01][D][uart_debug:114]: <<< 77",
            "[I][jbd_bms_ble:123]: Notification received: 77 (1)",
            "Notification handle = 0x0011 value: 77 ",
            "[10:00:01.123]收←◆77 ",
            "2026-03-01 10:00:00,123 DEBUG rx (1 bytes): 77",
            "A 12:00:01.123 \"(0x) 77\" received",
            "recv: 0x77",
            "1.25,RX,77,1",
            "1.25,RX,1,77",
            "Rx:000013-77",
            r#"{"dir":"rx","hex":"77","n":1}"#,
        ],
    );
    check_all(
        "77",
        &[
            "77",
            "0x77,",
            "[10:00:01.123] 77",
            "[12:00:01][D][uart:114]: 77",
            "10:00:01 DEBUG 77",
            "b'w'",
            "<77>",
        ],
    );
}

#[test]
fn nrf_connect_gives_each_payload_once() {
    let lines = [
        "D 12:00:00.900 gatt.writeDescriptor(00002902-0000-1000-8000-00805f9b34fb, value=0x0100)",
        "I 12:00:00.950 Data written to descr. 00002902-0000-1000-8000-00805f9b34fb, value: (0x) 01-00",
        "V 12:00:01.000 Writing command to characteristic 0000ff02-0000-1000-8000-00805f9b34fb",
        "D 12:00:01.001 gatt.writeCharacteristic(0000ff02-0000-1000-8000-00805f9b34fb, value=0xDDA50300FFFD77)",
        "I 12:00:01.002 Data written to 0000ff02-0000-1000-8000-00805f9b34fb, value: (0x) DD-A5-03-00-FF-FD-77",
        "A 12:00:01.002 \"(0x) DD-A5-03-00-FF-FD-77\" sent",
        "I 12:00:01.123 Notification received from 0000ff01-0000-1000-8000-00805f9b34fb, value: (0x) 30-31, \"01\"",
        "A 12:00:01.123 \"(0x) 30-31\" received",
        "I\t12:00:01.143\tNotification received from 0000ff01-0000-1000-8000-00805f9b34fb, value: (0x) 30-31",
        "A\t12:00:01.143\t\"(0x) 30-31\" received",
    ];
    check(["DVIA", "IA", "I", "A"].map(|levels| {
        let kept = lines.iter().filter(|line| levels.contains(&line[..1]));
        (kept.map(|line| format!("{line}\n")).collect::<String>(), ">DDA50300FFFD77 <3031 <3031")
    }));
}

#[test]
fn damaged_lines_give_no_bytes() {
    check_all(
        "!",
        &[
            "DD A5 03 00 FF FD 7",
            "DD A5 3 00 FF FD 77",
            "D A5 03 00 FF FD 77",
            "DD A5 030 FF FD 77",
            "dda50300fffd7",
            "DD A5 0G 00 FF FD 77",
            "DD ZZ 03 00 FF FD 77",
            "DD A5 ?? 00 FF FD 77",
            "DD A5 0? 00 FF FD 77",
            "DD A5 03 00 FF FD 7G",
            "OD A5 03 00 FF FD 77",
            "DD A5 03 oops FF FD 77",
            "DD A5 03 … FD 77",
            "dda503zzfffd77",
            "dda503?0fffd77",
            "FD 7",
            "01 03 00 4 00 01",
            "01 ZZ 00 04 00 01",
            "RX: DD:03:0:1B:17",
            "RX: DD.03.0X.1B.17 (5)",
            "{0xDD, 0xG5, 0x03, 0x00}",
            "10:00:00 rx (7 bytes): dda50300fffd7",
            r"b'\xdd\xa5\x0'",
            r"b'\xdd\xa5",
            r"\xdd\xg5\x03",
        ],
    );
}

#[test]
fn origin_has_the_line_and_its_stamp() {
    let capture =
        "Title\r\n[10:00:01.25] DD 03\r\r2026-03-01T00:00:02,500 DD 03\n[  3.5] DD 03\n00:10:02:06";
    let origins: Vec<_> = lex(capture)
        .0
        .iter()
        .map(|(origin, _)| (origin.line, origin.time.map(|time| time.as_millis())))
        .collect();
    assert_eq!(origins, [(2, Some(36_001_250)), (4, Some(2500)), (5, Some(3500)), (6, None)]);
}
