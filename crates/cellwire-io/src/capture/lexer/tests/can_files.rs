//! The CAN formats beside candump's usual two, and the buses and times of all of them.

use super::*;

fn buses(capture: &str) -> Vec<String> {
    let named = lex(capture).0.into_iter().map(|(_, event)| match event {
        Event::Can(_, bus) => String::from_utf8(bus).unwrap(),
        other => panic!("{other:?} in {capture}"),
    });
    named.collect()
}

fn millis(capture: &str) -> Vec<u128> {
    lex(capture).0.iter().map(|(origin, _)| origin.time.unwrap().as_millis()).collect()
}

/// candump's lines for these stamps in milliseconds, with identifiers that take turns.
fn stamped(stamps: &[u128], identifiers: usize) -> String {
    let lines = stamps.iter().enumerate().map(|(index, stamp)| {
        let id = 0x351 + index % identifiers;
        format!(" ({:03}.{:03}000)  can0  {id:03X}   [1]  13\n", stamp / 1000, stamp % 1000)
    });
    lines.collect()
}

#[test]
fn every_line_form_gives_the_same_frame() {
    check_all(
        "351#1002E808",
        &[
            "0x351 - 10 02 E8 08",
            "12:00:01.250 -> 0x351 - 10 02 E8 08 (limits)",
            "Standard ID: 0x351       DLC: 4  Data: 0x10 0x02 0xE8 0x08",
            "CANId=0x351, FrameLength=4, Data=0x10, 0x2, 0xE8, 0x8",
            "CAN: ID=0x351 Len=4 Data=[10 02 E8 08]",
            "(0.100) RX0 351 [4] 10 02 E8 08",
            "  can0  351   {4}  10 02 E8 08",
            "  can0  351   [4]  00010000 00000010 11101000 00001000",
            "  can0  351   [4]  08`E8`02`10               `....`",
            "  can0  351   [4]  00001000`11101000`00000010`00010000",
            " (1772359200.000000)  bms  351   [4]  10 02 E8 08",
            "  BATTERY_1  351   [4]  10 02 E8 08",
            "1000,351,FALSE,Rx,0,4,10,2,E8,8,0,0,0,0",
            "1,77236E+15;351;FALSE;Rx;0;4;10;2;E8;8",
            "timestamp,arbitration_id,extended,remote,error,dlc,data\n1.5,0x351,0,0,0,4,EALoCA==",
            "1e-05,0x351,0,0,0,4,EALoCA==",
            "data;dlc;error;remote;extended;arbitration_id\nEALoCA==;4;0;0;0;0x351",
            ";##########\n;  Start time: 18.12.2021 14:28:07.062\n 1)  17535  0351  4  10 02 E8 08",
            ";$FILEVERSION=1.1\n;$STARTTIME=44548.6028595139\n 1) 17535.4  Rx  0351  4  10 02 E8 08 ",
            " 1) 17535.400 1  Rx  0351  4  10 02 E8 08",
            " 1) 17535.400 1  Rx  0351 -  4  10 02 E8 08",
            " 1  17535.400 DT  0351 Rx 4  10 02 E8 08",
            " 1  17535,400 DT 1  0351 Rx -  4  10 02 E8 08",
            ";$FILEVERSION=2.1\n;$COLUMNS=O,T,B,I,d,L,D\n17535.400 DT 1 0351 Tx 4 10 02 E8 08",
        ],
    );
    check_all(
        "01F21400#1002",
        &[
            "0x01F21400 - 10 02",
            "Extended ID: 0x01F21400  DLC: 2  Data: 0x10 0x02",
            "CANId=0x1F21400, FrameLength=2, Data=0x10, 0x2",
            "(0.10) TX1 1F21400 [2] 10 02",
            "1.5,0x1f21400,1,0,0,2,EAI=",
            " 1  0.000 DT  1  1F21400 Rx -  2  10 02",
        ],
    );
    check_all(
        "351#0102030405060708",
        &["  can0  351   {E}  01 02 03 04 05 06 07 08", "(1.0) can0 351#0102030405060708_E"],
    );
}

#[test]
fn lines_without_a_data_frame_are_passed_over() {
    check_all(
        "",
        &[
            "Standard ID: 0x351  DLC: 0  Data: REMOTE REQUEST FRAME",
            "0x351 - Charge limits",
            "1.5,0x351,0,1,0,8,",
            "1.5,0x0,0,0,1,0,",
            " 2) 17540  FFFFFFFF  4  00 00 00 08 -- -- -- -- BUSHEAVY",
            " 2) 17540.3  Warng  FFFFFFFF  4  00 00 00 08  BUSHEAVY",
            " 2) 17540.3  Rx  0704  1  RTR",
            " 2  17540.300 ST          Rx    00 00 00 08",
            " 2  17540.300 FD 1  0351 Rx -  2  10 02",
        ],
    );
    check([("RX id=0x01 len=3 data=DD A5 03", "<DDA503"), ("RX 123 [3] DD A5 03", "<DDA503")]);
}

#[test]
fn damaged_lines_give_no_frame() {
    check_all(
        "!",
        &[
            "0x351 - 10 02 E",
            "Standard ID: 0x351  DLC: 8  Data: 0x44 0x02",
            "Standard ID: 0x351  DLC: 2  Data: 0x02 0x4",
            "CANId=0x356, FrameLength=1, Data=0x6C, 0x0",
            "(0.100) RX0 356 [6] 5E 14",
            "  can0  351   [2]  00010000 000000",
            "  can0  351   [2]  E8`02`10",
            "1000,00000351,false,Rx,0,2,02,1",
            "1.5,0x351,0,0,0,4,EALo",
            "1.5,0x351,0,0,0,4,#NAME?",
            " 1) 17535.4  Rx  0351  4  10 02",
            ";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D\n 1  17535.400 DT  03",
        ],
    );
}

#[test]
fn each_format_names_its_bus() {
    for (line, bus) in [
        ("(1.000000) can1 351#10", "can1"),
        ("(1.000000) bms 351#10 R # note", "bms"),
        ("cansend vcan1 351#10", "vcan1"),
        ("  can1  351   [1]  10", "can1"),
        (" (000.000000)  bms  RX - -  351   [1]  10", "bms"),
        ("(0.100) RX2 351 [1] 10", "RX2"),
        ("0.1 2  351  Rx   d 1 10", "2"),
        ("0.1 CANFD 2 Rx 351 0 0 1 1 10 130000 130 0 0 0 0 0 0", "2"),
        ("1000,00000351,false,Rx,2,1,10", "2"),
        ("1000,00000351,false,2,1,10", "2"),
        ("Timestamp: 1.5  ID: 351  S Rx  DL:  1  10  Channel: PCAN_USBBUS2", "PCAN_USBBUS2"),
        (" 1) 17535.400 2  Rx  0351 -  1  10", "2"),
        (" 1  17535.400 DT 2  0351 Rx -  1  10", "2"),
        ("CAN1 Standard ID: 0x351  DLC: 1  Data: 0x10", "CAN1"),
        ("351#10", ""),
        ("status 351#10", ""),
    ] {
        assert_eq!(buses(line), [bus], "{line}");
    }
}

#[test]
fn times_are_read_in_their_units() {
    assert_eq!(millis(" 1) 17535.4  Rx  0351  1  10"), [17_535]);
    for time in ["1500000", "\"1,500,000\"", "1.500.000", "1 500 000"] {
        assert_eq!(millis(&format!("TIME STAMP,id\n{time},351,false,Rx,0,1,10")), [1500]);
    }
    assert_eq!(millis("0.30000000000000004,0x351,0,0,0,1,EA=="), [300]);
    assert_eq!(millis("\"1,5\";0x351;0;0;0;1;EA=="), [1500]);
}

#[test]
fn candump_deltas_are_added_up() {
    assert_eq!(millis(&stamped(&[0, 500, 1, 2, 497], 4)), [0, 500, 501, 503, 1000]);
    assert_eq!(millis(&stamped(&[0, 1000, 1000, 1000], 2)), [0, 1000, 2000, 3000]);
    assert_eq!(millis(&stamped(&[0, 20, 1, 150_000, 1], 4)), [0, 20, 21, 150_021, 150_022]);
    let log = "(000.000000) can0 351#10\n(000.500000) can0 123#R\n(000.001000) can0 351#10";
    assert_eq!(millis(log), [0, 501]);
}

#[test]
fn stamps_that_count_from_the_first_frame_are_kept() {
    let rising: Vec<_> = (0..20).map(|step| step * 100).collect();
    let two_logs = [rising.clone(), rising].concat();
    for stamps in [&[0, 0, 0, 100, 100, 100, 200][..], &[0, 100, 99, 200], &two_logs] {
        assert_eq!(millis(&stamped(stamps, 3)), stamps);
    }
}

#[test]
fn a_second_log_does_not_overtake_the_lines_that_wait() {
    check([("(000.000000) can0 351#01\n(1772359200.000000) can0 351#02\n", "351#01 351#02")]);
}

#[test]
fn a_live_pipe_does_not_wait_for_the_meaning_of_a_stamp() {
    let (mut lexer, mut recorder) = (Lexer::default(), Recorder::default());
    lexer.feed(stamped(&[0], 1).as_bytes(), &mut recorder);
    lexer.idle(&mut recorder);
    assert_eq!(recorder.transcript(), "351#13");
}

#[test]
fn relative_asc_times_count_every_event() {
    let events = "0.5 1 351 Rx d 1 10\n0.25 1 ErrorFrame\n0.25 1 351 Rx d 1 10\n";
    assert_eq!(millis(&format!("base hex  timestamps relative\n{events}")), [500, 1000]);
    assert_eq!(millis(&format!("base hex  timestamps absolute\n{events}")), [500, 250]);
}
