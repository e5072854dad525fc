//! What the boards with the `~` framing share: the envelope, and a stack that answers as one.

use crate::battery::Battery;
use crate::serial::Device;
use cellwire_proto::tilde::{
    ALL_PACKS, Analog, Codes, LONGEST_FRAME, MEASUREMENTS, Packet, STATUS,
};
use cellwire_proto::{Decicelsius, Error, Frame, List};
use std::sync::{Arc, Mutex};

const WRONG_VERSION: u8 = 0x01;
pub(super) const UNKNOWN_COMMAND: Refusal = Refusal(0x04);
pub(super) const BAD_DATA: Refusal = Refusal(0x06);
const MOST_STACKED: usize = 16;

/// A result other than success.
pub(super) struct Refusal(pub u8);

impl From<Error> for Refusal {
    fn from(_: Error) -> Self {
        BAD_DATA
    }
}

/// What a board says, without the envelope.
pub(super) trait Firmware: Send {
    /// The version and the kind of device in its replies.
    fn header(&self) -> (u8, u8);

    /// Whether it takes a request for its own.
    fn hears(&self, request: &Packet, place: Place) -> bool {
        request.address == place.address
    }

    /// Whether it answers a request in any version, rather than refuse it.
    fn ignores_version(&self, _command: u8) -> bool {
        false
    }

    fn answer(
        &self,
        battery: &mut Battery,
        request: &Packet,
        place: Place,
    ) -> Result<Frame, Refusal>;
}

/// Where a board is among those that are played.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub address: u8,
    pub is_first: bool,
    pub stack_size: u8,
}

/// The cable between the packs. Each is offered a request in turn, so a question about all of them
/// gathers their blocks here, and the last one sends the reply in the first one's name.
#[derive(Clone, Default)]
pub(super) struct Stack(Arc<Mutex<Cable>>);

#[derive(Default)]
struct Cable {
    addresses: Vec<u8>,
    gathered: Option<Vec<u8>>,
}

impl Stack {
    pub fn add<F: Firmware>(&self, address: u8, firmware: F) -> Board<F> {
        self.0.lock().iter_mut().for_each(|cable| cable.addresses.push(address));
        Board { address, firmware, stack: self.clone() }
    }
}

pub(super) struct Board<F> {
    address: u8,
    firmware: F,
    stack: Stack,
}

impl<F: Firmware> Board<F> {
    fn frame(&self, address: u8, result: u8, data: &[u8]) -> Option<Vec<u8>> {
        let (version, device) = self.firmware.header();
        let mut packet = Packet::new(version, address, result, data).ok()?;
        packet.device = device;
        Some(packet.emit::<LONGEST_FRAME>().ok()?.to_vec())
    }
}

impl<F: Firmware> Device for Board<F> {
    fn respond(&mut self, battery: &mut Battery, request: &[u8]) -> Option<Vec<u8>> {
        let (request, mut cable) = (Packet::parse(request).ok()?, self.stack.0.lock().ok()?);
        let (first, stack_size) =
            (*cable.addresses.first()?, cable.addresses.len().min(MOST_STACKED));
        let is_last = cable.addresses[stack_size - 1] == self.address;
        let is_first = self.address == first;
        let place = Place { address: self.address, is_first, stack_size: stack_size as u8 };
        let is_heard = self.firmware.hears(&request, place);
        let is_understood = request.version == self.firmware.header().0
            || self.firmware.ignores_version(request.code);
        let is_about_all =
            matches!(request.code, MEASUREMENTS | STATUS) && request.data == [ALL_PACKS];
        if is_first {
            cable.gathered = (is_heard && is_understood && is_about_all).then(Vec::new);
        }
        if let Some(gathered) = &mut cable.gathered {
            let own = self.firmware.answer(battery, &request, place).ok()?;
            let [flag, _, block @ ..] = &own[..] else { return None };
            gathered.extend([*flag, place.stack_size].iter().filter(|_| is_first).chain(block));
            return self.frame(first, 0, &cable.gathered.take_if(|_| is_last)?);
        } else if !is_heard {
            return None;
        }
        let address = if request.address == 0 { self.address } else { request.address };
        if !is_understood {
            return self.frame(address, WRONG_VERSION, &[]);
        }
        match self.firmware.answer(battery, &request, place) {
            Ok(data) => self.frame(address, 0, &data),
            Err(Refusal(result)) => self.frame(address, result, &[]),
        }
    }

    fn false_header(&self) -> Vec<u8> {
        self.frame(self.address, 0, &[0; 2000]).into_iter().flatten().take(13).collect()
    }
}

pub(super) fn analog(battery: &Battery, pack: u8, probes: &[Decicelsius]) -> Result<Analog, Error> {
    let mut analog = Analog::default();
    (analog.pack, analog.cells) = (pack, battery.cell_voltages());
    (analog.current, analog.voltage) = (battery.current(), battery.voltage());
    analog.temperatures = List::from_slice(probes)?;
    Ok(analog)
}

/// The codes of the cells, and of so many probes, of which those in `on_cells` are on the cells.
pub(super) fn codes(
    battery: &Battery,
    pack: u8,
    probes: usize,
    on_cells: std::ops::Range<usize>,
) -> Result<Codes, Error> {
    let code = |value: i32, lowest: i32, highest: i32| match value {
        _ if battery.is_blank => Codes::FINE,
        _ if value < lowest => Codes::LOW,
        _ if value > highest => Codes::HIGH,
        _ => Codes::FINE,
    };
    let (limits, cells, mut codes) = (&battery.limits, battery.cell_voltages(), Codes::default());
    let cell = |it: i32| code(it, limits.cell_low.release, limits.cell_high.release);
    let probe = |it: i32| code(it, limits.charge_cold.release, limits.charge_hot.release);
    codes.pack = pack;
    codes.cells = List::collect(cells.iter().map(|it| cell(it.0)))?;
    codes.temperatures = List::collect(std::iter::repeat_n(Codes::FINE, probes))?;
    for (code, temperature) in codes.temperatures[on_cells].iter_mut().zip(battery.temperatures()) {
        *code = probe(temperature.0);
    }
    Ok(codes)
}

pub(super) fn padded<const N: usize>(text: &str) -> [u8; N] {
    std::array::from_fn(|at| text.as_bytes().get(at).copied().unwrap_or(b' '))
}
