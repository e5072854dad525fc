//! Whether values can be a lithium battery's. A good checksum shows only the framing: an energy
//! meter answers a Modbus read too.

use cellwire_proto::host::Profile;
use cellwire_proto::{Millivolts, Reading};

pub(super) fn is_battery(reading: &Reading, profile: &Profile) -> bool {
    let is_cell = |cell: Millivolts| (1000..=5000).contains(&cell.0);
    let Some(Millivolts(voltage @ 1500..=1_000_000)) = reading.voltage else { return false };
    match reading.cells.as_deref() {
        Some(cells @ [_, ..]) => {
            // A pack with a dead cell or a loose sense wire is still a pack.
            let sum: i32 = cells.iter().map(|cell| cell.0).sum();
            let living = cells.iter().filter(|&&cell| is_cell(cell)).count();
            let is_sum = sum.abs_diff(voltage) <= voltage.unsigned_abs() / 3;
            2 * living > cells.len() && is_sum || living >= 3 && sum.abs_diff(voltage) <= 500
        }
        _ if profile.guess_caution.is_some() => false,
        _ => reading.soc.is_some() && reading.cell_max.is_none_or(|it| is_cell(it.voltage)),
    }
}
