//! The README's table of protocols comes from the catalogue. `UPDATE_README=1` rewrites it.

use cellwire_io::Protocol;
use std::path::Path;

const HEAD: &str = "| Protocol | Boards | Links | Writes | Rests on |\n|---|---|---|---|---|\n";

fn row(protocol: &Protocol) -> String {
    let (profile, abilities) = (protocol.profile(), protocol.abilities());
    let links = [
        Some(if protocol.is_can() { "CAN" } else { "serial" }),
        profile.is_modbus.then_some("Modbus TCP"),
        profile.bluetooth.map(|_| "Bluetooth"),
    ];
    let links = links.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let controls = abilities.controls.iter().map(|control| format!("`{}`", control.name()));
    let writes: Vec<_> =
        controls.chain(abilities.writes_settings.then(|| "settings".into())).collect();
    let writes = if writes.is_empty() { "none".into() } else { writes.join(", ") };
    let (name, boards, evidence) = (profile.name, profile.title, profile.evidence);
    format!(
        "| [`{name}`](docs/protocols/{name}.md) | {boards} | {links} | {writes} | {evidence} |\n"
    )
}

#[test]
fn the_table_of_protocols_is_the_catalogue_and_each_has_its_page() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let readme = std::fs::read_to_string(root.join("README.md")).unwrap();
    let (before, rest) = readme.split_once(HEAD).unwrap();
    let (rows, after) = rest.split_at(rest.find("\n\n").unwrap() + 1);
    let wanted: String = Protocol::all().iter().map(row).collect();
    if std::env::var_os("UPDATE_README").is_some() {
        std::fs::write(root.join("README.md"), [before, HEAD, &wanted, after].concat()).unwrap();
    } else {
        assert_eq!(rows, wanted, "run this test with UPDATE_README=1");
    }
    for protocol in Protocol::all() {
        assert!(root.join(format!("docs/protocols/{protocol}.md")).is_file(), "{protocol}");
    }
}
