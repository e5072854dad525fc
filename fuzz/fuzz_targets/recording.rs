//! Recordings, played back to a host on a paused clock.
#![no_main]

use cellwire_io::{Error, Options, Pack};

async fn replay(link: &str) -> Result<(), Error> {
    let link = link.parse().expect("a link");
    let mut pack = Pack::open(&link, &Options::default()).await?;
    for _ in 0..3 {
        pack.read().await?;
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|recording: &[u8]| {
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(&file, recording).expect("room for it");
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    let _ =
        runtime.expect("a runtime").block_on(replay(&format!("replay:{}", file.path().display())));
});
