use cellwire_io::{Options, Pack, Reading};
use serde_json::Value;

pub async fn open(link: &str) -> Pack {
    Pack::open(&link.parse().unwrap(), &Options::default()).await.unwrap()
}

pub fn json(reading: &Reading) -> Value {
    let mut text = Vec::new();
    cellwire_io::output::write_json(reading, &mut text);
    serde_json::from_slice(&text).unwrap()
}

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

pub fn hex_line(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X} ")).collect::<String>() + "\n"
}
