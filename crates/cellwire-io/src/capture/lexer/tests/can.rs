use super::*;

#[test]
fn every_format_gives_the_same_frame() {
    check_all(
        "2F4#1301D71133006400",
        &[
            "(1.000000) can0 2F4#1301D71133006400",
            "(1772359200.000000) vcan0 2F4#1301d71133006400 R",
            "\u{FEFF}(1.000000) can0 2F4#1301D71133006400 T # note",
            "2F4#1301D71133006400",
            "cansend can0 2F4#13.01.D7.11.33.00.64.00",
            "  can0  2F4   [8]  13 01 D7 11 33 00 64 00",
            " (000.000120)  can0  2F4   [8]  13 01 D7 11 33 00 64 00   '....3.d.'",
            " (2026-03-01 10:00:00.123456)  can0  RX - -  2F4   [8]  13 01 D7 11 33 00 64 00",
            "C\rS5\rO\r\rV1013\rt2F481301D71133006400\rz\rF00\rr1230\rD18F128F41AB\r",
            "t2F481301D71133006400EA5F",
            "date Thu Jan  1 00:00:01 1970\nbase hex  timestamps absolute\n 0.0 Start of measurement\n   0.1 1  2F4   Rx   d 8 13 01 D7 11 33 00 64 00  Length = 228000 BitCount = 117 ID = 756\nEnd TriggerBlock",
            "base dec  timestamps absolute\n   0.1 1  756   Rx   d 8 19 1 215 17 51 0 100 0",
            "0.1 CANFD   1 Rx  2F4   0 0 8  8 13 01 D7 11 33 00 64 00   130000  130  0 0 0 0 0 0",
            "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n1000,000002F4,false,Rx,0,8,13,01,D7,11,33,00,64,00,",
            "\"Time Stamp\";\"ID\";\"Extended\"\n\"1000\";\"2F4\";\"FALSE\";Rx;0;8;13;01;D7;11;33;00;64;00",
            "1000\t000002F4\tfalse\tRx\t0\t8\t13\t01\tD7\t11\t33\t00\t64\t00",
            "1000,000002F4,false,0,8,13,01,D7,11,33,00,64,00",
            "Timestamp:        1.500000    ID:      2f4    S Rx                DL:  8    13 01 d7 11 33 00 64 00     Channel: can0",
            "02F4 13 01 D7 11 33 00 64 00",
            "0x02F4\t13 01 D7 11 33 00 64 00\tVoltage 27.5V",
        ],
    );
    check_all(
        "18F128F4#1301",
        &[
            "(1.000000) can0 18F128F4#1301",
            "can0  18F128F4   [2]  13 01   '..'",
            "T18F128F421301",
            "0.1 1  18F128F4x  Tx   d 2 13 01",
            "1000,18F128F4,true,Rx,0,2,13,01,00,00,00,00,00,00,",
            "18F128F4 13 01",
            "Timestamp: 0.000000    ID: 18f128f4    X Rx      DL:  2    13 01",
        ],
    );
    check([
        ("(1.000000) can0 000002F4#", "000002F4#"),
        ("can0  123   [5]  31 32 33 23 41   '123#A'", "123#3132332341"),
        ("02F4 13 01 D7 11 33 XX 64 00", "2F4#1301D71133XX6400"),
        ("For example: 04F4 8C 0A 05 92 09 08 xx xx", "4F4#8C0A05920908XXXX"),
        ("01F21400 01 02 03 04 05 06 07 08", "01F21400#0102030405060708"),
        ("0351 01 02 03 04 05 06 07 08\n0355 1A 00", "351#0102030405060708 355#1A00"),
    ]);
}

#[test]
fn remote_error_and_fd_frames_are_passed_over() {
    check_all(
        "",
        &[
            "(1.0) can0 123#R",
            "(1.0) can0 123#R8",
            "(1.0) can0 123##1AABB",
            "(1.0) can0 20000004#0004000000000000",
            "can0  123   [0]  remote request",
            "can0  123  [02]  AA BB",
            "can0  20000004   [8]  00 04 00 00 00 00 00 00   ERRORFRAME",
            "R18F128F48",
            "0.2 1  123  Rx   r 0",
            "0.4 1  ErrorFrame",
            "0.3 CANFD 1 Rx 123 1 0 2  2 AA BB 130000 130 3000 0 0 0 0 0",
            "1000,00000123,false,Rx,0,12,01,02,03,04,05,06,07,08,09,0A,0B,0C",
            "Timestamp: 0.0  ID: 000002f4  X Rx  R  DL:  3",
        ],
    );
}

#[test]
fn damaged_lines_give_no_frame() {
    check_all(
        "!",
        &[
            "(1.0) can0 2F4#130",
            "(1.0) can0 2F4#13G1",
            "(1.0) can0 2F4#130102030405060708",
            "(1.0) can0 2G4#1301",
            "(1.0) can0 800#13",
            "(1.0) can0 2F",
            "(1.0) can0 18F128F4",
            "2F4#13 01 D7",
            "can0  2F4   [8]  13 01",
            "can0  2F4   [1]  13 01",
            "can0  2F4   [2]  13 0",
            "can0  2F4   [",
            "t2F481301",
            "0.1 1  2F4  Rx   d 8 13 01",
            "0.1 1  2F4  Rx   d 1 13 01",
            "base hex\n0.1 1  2F4  R",
            "1000,000002F4,false,Rx,0,8,13,01",
            "1000,000002F4,false,Rx,0,1,13,01",
            "1000,18F128F4,false,Rx,0,1,13",
            "02F4 13 01 D7 1 33 XX 64 00",
            "0x02F4 EI 00 8A 10 10 XX XX XX",
        ],
    );
    check([
        ("(1.0) can0 2F4#13\n(1.1", "2F4#13 !"),
        ("1000,000002F4,false,0,1,13\n2000,0000", "2F4#13 !"),
    ]);
}

#[test]
fn stamps_are_reported_as_written() {
    for (line, micros) in [
        ("(1772359200.000250) can0 2F4#13", Some(1_772_359_200_000_250)),
        (" (000.000120)  can0  2F4   [1]  13", Some(120)),
        (" (2026-03-01 00:01:00.000005)  can0  2F4   [1]  13", Some(60_000_005)),
        ("   0.100000 1  2F4  Rx   d 1 13", Some(100_000)),
        ("1234,000002F4,false,0,1,13", Some(1234)),
        ("Timestamp: 1.500000  ID: 2f4  S Rx  DL:  1  13", Some(1_500_000)),
        ("2F4#13", None),
    ] {
        assert_eq!(lex(line).0[0].0.time, micros.map(Duration::from_micros), "{line}");
    }
}
