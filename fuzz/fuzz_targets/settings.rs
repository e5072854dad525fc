//! Settings backups.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Err(error) = cellwire_io::settings::Backup::parse(file) {
        assert!(!error.to_string().is_empty());
    }
});
