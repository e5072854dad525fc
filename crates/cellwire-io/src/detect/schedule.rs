//! Which questions to ask on a serial line, likeliest first. They all come from the catalogue.

use crate::Protocol;
use crate::catalogue::Wire;
use cellwire_proto::Frame;
use std::ops::Range;
use std::time::Duration;

pub(super) const BAUDS: [u32; 7] = [9600, 19_200, 115_200, 38_400, 57_600, 4800, 2400];
/// Boards begin to answer within 50 to 70 ms. A later answer still counts while the speed is the same.
const QUICK: Duration = Duration::from_millis(70);
const PATIENT: Duration = Duration::from_millis(150);
/// The first so many of the [`BAUDS`] are tried before other addresses, and the rest after.
const COMMON_BAUDS: usize = 3;
/// Which of a protocol's probes to send. Those after the first reach its other dialects.
const FIRST: Range<usize> = 0..1;
const FURTHER: Range<usize> = 1..usize::MAX;
const ALL: Range<usize> = 0..usize::MAX;

#[derive(Clone, Debug)]
pub(super) struct Probe {
    pub protocol: &'static Protocol,
    pub address: Option<u8>,
    pub baud: u32,
    pub request: Frame,
}

pub(super) enum Step {
    /// Sends a probe, and waits this long for its answer to begin.
    Ask(Box<Probe>, Duration),
    /// Frees a Modbus device that goes by lengths rather than pauses, and has taken another make's
    /// probe for the start of a long frame.
    Flush,
    /// Asks whether the port is an slcan adapter.
    AskAdapter,
    /// Waits for late answers.
    Linger(Duration),
}

pub(super) struct Schedule {
    pub protocols: Vec<&'static Protocol>,
    pub address: Option<u8>,
    /// The one speed to use. A link that has none is given any.
    pub baud: Option<u32>,
    pub is_bluetooth: bool,
}

impl Schedule {
    /// The search for one pack on a cable or a bridge.
    pub fn for_one(&self) -> Vec<Step> {
        let at_bauds = |bauds: &[u32]| {
            let bauds = bauds.iter().filter(|_| self.baud.is_none());
            let mut probes: Vec<_> =
                bauds.flat_map(|&baud| self.at_defaults(FIRST, Some(baud))).collect();
            probes.retain(|probe| probe.protocol.profile().bit_rate != probe.baud);
            self.pass(probes, QUICK)
        };
        let at_addresses = |skipped, count| {
            self.address_pass(|it| usual_addresses(it).skip(skipped).take(count).collect(), QUICK)
        };
        // A sleeping board misses the first question.
        let mut steps =
            self.passes([self.at_defaults(FIRST, None), self.at_defaults(FIRST, None)], QUICK);
        steps.insert(steps.len().min(self.protocols.len()), Step::AskAdapter);
        steps.extend(self.pass(self.at_defaults(FURTHER, None), QUICK));
        steps.extend(at_bauds(&BAUDS[..COMMON_BAUDS]));
        steps.extend(at_addresses(0, 4));
        steps.extend(self.pass(self.at_defaults(ALL, None), PATIENT));
        steps.extend(at_bauds(&BAUDS[COMMON_BAUDS..]));
        steps.extend(at_addresses(4, 12));
        steps.extend(at_bauds(&BAUDS));
        steps.push(Step::Linger(Duration::from_secs(1)));
        steps
    }

    /// The search on a link that carries one question at a time, and is slow about it.
    pub fn for_one_slowly(&self, window: Duration) -> Vec<Step> {
        let addressed = self.at_addresses(|it| usual_addresses(it).take(4).collect());
        let passes = [self.at_defaults(FIRST, None), self.at_defaults(ALL, None), addressed];
        passes.into_iter().flat_map(|probes| self.pass(probes, window)).collect()
    }

    /// The search for all packs.
    pub fn for_all(&self, tries_every_address: bool, window: Option<Duration>) -> Vec<Step> {
        let addresses = |it: &Protocol| match it.profile().addresses.clone() {
            Some(all) if tries_every_address => all.collect(),
            _ => usual_addresses(it).collect(),
        };
        let window = window.unwrap_or(QUICK);
        let mut steps = self.pass(self.at_defaults(FIRST, None), window);
        steps.extend(self.pass(self.at_defaults(ALL, None), window));
        steps.extend(self.address_pass(addresses, window));
        steps.extend(self.flush());
        steps.push(Step::Linger(Duration::from_secs(1)));
        steps
    }

    /// Asks at further addresses.
    fn address_pass(
        &self,
        addresses: impl Fn(&Protocol) -> Vec<u8>,
        window: Duration,
    ) -> Vec<Step> {
        let is_modbus = |probe: &Probe| probe.protocol.profile().is_modbus;
        let probes = self.at_addresses(addresses);
        // What is left of the flush can cost the first request.
        let first = self.at_defaults(FIRST, None).into_iter().find(is_modbus);
        let probes = [first.clone(), first].into_iter().flatten().chain(probes).collect();
        self.flush().into_iter().chain(self.pass(probes, window)).collect()
    }

    fn flush(&self) -> Option<Step> {
        let modbus = self.protocols.iter().filter(|it| it.profile().is_modbus).count();
        (1..self.protocols.len()).contains(&modbus).then_some(Step::Flush)
    }

    fn at_defaults(&self, which: Range<usize>, baud: Option<u32>) -> Vec<Probe> {
        let probes = |&it: &&'static Protocol| {
            let address = self.address.or(it.profile().default_address);
            self.probes(it, address, baud).take(which.end).skip(which.start)
        };
        self.protocols.iter().flat_map(probes).collect()
    }

    fn at_addresses(&self, addresses: impl Fn(&Protocol) -> Vec<u8>) -> Vec<Probe> {
        let mut probes = Vec::new();
        for &protocol in self.protocols.iter().filter(|_| self.address.is_none()) {
            let others = addresses(protocol).into_iter().map(Some);
            let default = protocol.profile().default_address.or(protocol.profile().implied_address);
            let others = others.filter(|address| *address != default);
            probes.extend(others.flat_map(|address| self.probes(protocol, address, None).take(1)));
        }
        probes
    }

    fn probes(
        &self,
        protocol: &'static Protocol,
        address: Option<u8>,
        baud: Option<u32>,
    ) -> impl Iterator<Item = Probe> + use<> {
        let baud = self.baud.or(baud).unwrap_or(protocol.profile().bit_rate);
        let requests = match &protocol.wire {
            Wire::Serial(serial) => {
                (serial.host)(address, self.is_bluetooth).probes().unwrap_or_default().to_vec()
            }
            Wire::Can(_) => Vec::new(),
        };
        requests.into_iter().map(move |request| Probe { protocol, address, baud, request })
    }

    fn pass(&self, probes: Vec<Probe>, window: Duration) -> Vec<Step> {
        self.passes([probes], window)
    }

    /// Asks each once, changing the speed as seldom as can be. Modbus comes straight after the
    /// likeliest protocol, before other makes' probes can confuse its devices.
    fn passes<const N: usize>(&self, passes: [Vec<Probe>; N], window: Duration) -> Vec<Step> {
        let numbered = (0..)
            .zip(passes)
            .flat_map(|(pass, probes)| probes.into_iter().map(move |it| (pass, it)));
        let mut probes: Vec<_> = numbered.collect();
        probes.sort_by_key(|(pass, Probe { protocol, address, baud, .. })| {
            let is_likeliest = self.protocols.first() == Some(protocol) && address.is_none();
            let is_early = is_likeliest || protocol.profile().is_modbus || self.is_bluetooth;
            // Where a pack needs no address, few owners give it one.
            let is_late = protocol.profile().implied_address.is_some() && *address != self.address;
            (BAUDS.iter().position(|it| it == baud), *pass, !is_early, is_late)
        });
        probes.into_iter().map(|(_, probe)| Step::Ask(probe.into(), window)).collect()
    }
}

fn usual_addresses(protocol: &Protocol) -> impl Iterator<Item = u8> {
    protocol.profile().usual_addresses.clone().into_iter().flatten()
}
