//! Parallel packs as one.

use crate::config::BankConfig;
use crate::pack::rounded;
use crate::site::Site;
use cellwire_io::Reading;
use cellwire_io::proto::{Decimal, Extreme, Severity};
use serde::Serialize;
use std::time::Duration;
use utoipa::ToSchema;

/// Packs that are wired in parallel differ only by their cables' drop, which is far below this.
const MAX_CONNECTED_RATIO: f64 = 1.1;
/// A full cell has 1.46 times the voltage of an empty one, so packs behind open FETs can differ
/// by that much.
const MAX_CUT_OFF_RATIO: f64 = 1.5;
/// A pack below this has failed, and its voltage says nothing about its size.
const MIN_VOLTS: f64 = 1.5;

/// The totals of the packs of a bank that are online. One that any of them lacks is null.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Bank)]
pub(crate) struct BankView {
    pub id: String,
    pub name: String,
    /// The ids of its packs.
    pub packs: Vec<String>,
    /// How many of them the totals count.
    pub packs_online: usize,
    /// Whether they count all of them.
    pub complete: bool,
    /// A reading in the totals is overdue, though its pack is not offline yet.
    pub stale: bool,
    /// The age of the oldest reading in the totals.
    pub age_s: Option<f64>,
    /// Reasons to doubt the totals.
    pub cautions: Vec<String>,
    /// The mean of the packs that are connected; null if they cannot be in parallel.
    pub voltage_v: Option<f64>,
    pub current_a: Option<f64>,
    pub power_w: Option<f64>,
    /// Weighted by capacity.
    pub soc_pct: Option<f64>,
    pub remaining_ah: Option<f64>,
    pub capacity_ah: Option<f64>,
    pub cell_min: Option<BankCell>,
    pub cell_max: Option<BankCell>,
}

/// The lowest or the highest cell of a bank.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct BankCell {
    pub pack: String,
    pub number: Option<u8>,
    pub voltage_v: f64,
}

struct Member<'a> {
    id: &'a str,
    reading: &'a Reading,
    configured_ah: Option<f64>,
    age: Duration,
    is_stale: bool,
}

fn real(quantity: Option<impl Into<Decimal>>) -> Option<f64> {
    quantity.map(|quantity| quantity.into().to_f64())
}

impl Member<'_> {
    fn capacity(&self) -> Option<f64> {
        let known = [self.configured_ah, real(self.reading.full), real(self.reading.design)];
        known.into_iter().flatten().find(|capacity| *capacity > 0.0)
    }

    /// The charge that the state of charge stands for.
    fn charge(&self) -> Option<f64> {
        Some(self.reading.soc?.decimal().to_f64() / 100.0 * self.capacity()?)
    }

    /// The charge that is left, on the same scale as the capacity.
    fn remaining(&self) -> Option<f64> {
        let counted = real(self.reading.remaining);
        let fits = |counted: &f64| self.capacity().is_none_or(|capacity| *counted <= capacity);
        if self.configured_ah.is_some() {
            return self.charge().or(counted.filter(fits));
        }
        counted.filter(fits).or(self.charge())
    }

    /// Whether nothing suggests that a FET parts it from the others.
    fn is_connected(&self) -> bool {
        let alarms = self.reading.alarms.as_deref().unwrap_or_default();
        self.reading.charge_fet != Some(false)
            && self.reading.discharge_fet != Some(false)
            && alarms.iter().all(|alarm| alarm.severity != Severity::Critical)
    }
}

impl Site {
    pub fn banks(&self) -> Vec<BankView> {
        let view = |bank: &BankConfig| {
            let mut online = Vec::new();
            for &place in &bank.packs {
                let pack = &self.packs[place];
                let live = pack.live();
                if let Some((reading, taken)) = live.reading.clone() {
                    online.push((
                        &pack.config,
                        reading,
                        taken,
                        live.is_stale(pack.config.interval),
                    ));
                }
            }
            let members = online.iter().map(|(config, reading, taken, is_stale)| Member {
                id: &config.id,
                reading,
                configured_ah: config.capacity_ah,
                age: taken.elapsed(),
                is_stale: *is_stale,
            });
            let ids = bank.packs.iter().map(|&place| self.packs[place].config.id.clone());
            total(bank, ids.collect(), &members.collect::<Vec<_>>())
        };
        self.config.banks.iter().map(view).collect()
    }
}

/// The voltage that the packs share, or why they cannot be in parallel.
fn shared_voltage(members: &[Member<'_>]) -> Result<Option<f64>, String> {
    let mut all = Vec::new();
    for member in members {
        let Some(volts) = real(member.reading.voltage) else { return Ok(None) };
        all.push((member, volts));
    }
    all.sort_by(|(_, first), (_, second)| first.total_cmp(second));
    let mut living = all.clone();
    living.retain(|&(_, volts)| volts >= MIN_VOLTS);
    let mut connected = living.clone();
    connected.retain(|(member, _)| member.is_connected());
    let is_within = |packs: &[(&Member<'_>, f64)], ratio: f64| match packs {
        [(_, lowest), .., (_, highest)] => *highest <= lowest * ratio,
        _ => true,
    };
    for (packs, ratio) in [(&living, MAX_CUT_OFF_RATIO), (&connected, MAX_CONNECTED_RATIO)] {
        if let [(low, lowest), .., (high, highest)] = packs[..]
            && !is_within(packs, ratio)
        {
            return Err(format!(
                "these packs are not in parallel, so the totals mean little: {} has {lowest:.1} V \
                 and {} has {highest:.1} V. Check which packs the bank lists",
                low.id, high.id
            ));
        }
    }
    // A pack that is cut off and has drifted away does not show the bank's voltage.
    let counted = if is_within(&all, MAX_CONNECTED_RATIO) { all } else { connected };
    if counted.is_empty() {
        return Ok(None);
    }
    let sum: f64 = counted.iter().map(|(_, volts)| volts).sum();
    Ok(Some(rounded(sum / counted.len() as f64, 3)))
}

fn total(bank: &BankConfig, packs: Vec<String>, members: &[Member<'_>]) -> BankView {
    let sum = |value: fn(&Member<'_>) -> Option<f64>| {
        members.iter().map(value).sum::<Option<f64>>().filter(|_| !members.is_empty())
    };
    let cells = |extreme: fn(&Reading) -> Option<Extreme>| {
        members.iter().filter_map(move |it| Some((it.id, extreme(it.reading)?)))
    };
    let cell = |(pack, cell): (&str, Extreme)| BankCell {
        pack: pack.into(),
        number: cell.number,
        voltage_v: cell.voltage.decimal().to_f64(),
    };
    let capacity = sum(|it| it.capacity());
    let voltage = shared_voltage(members);
    let oldest = members.iter().map(|member| member.age).max();
    BankView {
        id: bank.id.clone(),
        name: bank.name.clone(),
        packs_online: members.len(),
        complete: members.len() == packs.len(),
        stale: members.iter().any(|member| member.is_stale),
        age_s: oldest.map(|age| rounded(age.as_secs_f64(), 3)),
        voltage_v: voltage.clone().unwrap_or(None),
        cautions: voltage.err().into_iter().collect(),
        current_a: sum(|it| real(it.reading.current)).map(|it| rounded(it, 3)),
        power_w: sum(|it| real(it.reading.power())).map(|it| rounded(it, 1)),
        soc_pct: sum(|it| it.charge())
            .zip(capacity)
            .map(|(charge, all)| rounded(100.0 * charge / all, 1)),
        remaining_ah: sum(|it| it.remaining()).map(|it| rounded(it, 3)),
        capacity_ah: capacity.map(|it| rounded(it, 3)),
        cell_min: cells(|it| it.cell_min).min_by_key(|(_, cell)| cell.voltage).map(cell),
        cell_max: cells(|it| it.cell_max).max_by_key(|(_, cell)| cell.voltage).map(cell),
        packs,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cellwire_io::proto::{Centipercent, MilliampHours, Milliamps, Millivolts};

    fn member<'a>(id: &'a str, reading: &'a Reading) -> Member<'a> {
        Member { id, reading, configured_ah: None, age: Duration::ZERO, is_stale: false }
    }

    fn bank_of(members: &[Member<'_>]) -> BankView {
        let config = BankConfig { id: "bank".into(), name: String::new(), packs: Vec::new() };
        total(&config, ["a", "b", "c"].map(Into::into).into(), members)
    }

    fn pack_of_100_ah(millivolts: i32) -> Reading {
        let mut reading = Reading::default();
        reading.voltage = Some(Millivolts(millivolts));
        reading.soc = Some(Centipercent(7200));
        reading.remaining = Some(MilliampHours(72_000));
        reading.design = Some(MilliampHours(100_000));
        reading
    }

    #[test]
    fn packs_that_cannot_be_in_parallel_have_no_voltage() {
        for (low, high) in [(13_000, 53_000), (39_600, 52_800)] {
            let (low, high) = (pack_of_100_ah(low), pack_of_100_ah(high));
            let bank = bank_of(&[member("a", &high), member("b", &low)]);
            assert_eq!(bank.voltage_v, None);
            assert!(bank.cautions[0].contains("not in parallel"), "{:?}", bank.cautions);
        }
    }

    #[test]
    fn a_pack_that_is_cut_off_does_not_pull_the_voltage_down() {
        for millivolts in [10_000, 0] {
            let (mut empty, charging) = (pack_of_100_ah(millivolts), pack_of_100_ah(14_000));
            empty.discharge_fet = Some(false);
            let bank = bank_of(&[member("a", &empty), member("b", &charging)]);
            assert_eq!((bank.voltage_v, bank.cautions.len()), (Some(14.0), 0));
        }
    }

    #[test]
    fn the_remaining_charge_is_on_the_scale_of_a_configured_capacity() {
        let reading = pack_of_100_ah(13_000);
        let configured = |id| Member { configured_ah: Some(50.0), ..member(id, &reading) };
        let bank = bank_of(&[configured("a"), configured("b")]);
        assert_eq!((bank.remaining_ah, bank.capacity_ah), (Some(72.0), Some(100.0)));
    }

    #[test]
    fn a_bank_is_as_old_as_its_oldest_reading() {
        let reading = pack_of_100_ah(13_000);
        let late = Member { age: Duration::from_secs(4), is_stale: true, ..member("b", &reading) };
        let bank = bank_of(&[member("a", &reading), late]);
        assert_eq!((bank.stale, bank.age_s), (true, Some(4.0)));
    }

    #[test]
    fn the_state_of_charge_is_weighted_by_capacity_or_unknown() {
        let reading = |percent: i32, amp_hours: Option<i32>| {
            let mut reading = Reading::default();
            (reading.soc, reading.current) =
                (Some(Centipercent(percent * 100)), Some(Milliamps(-1100)));
            reading.design = amp_hours.map(|it| MilliampHours(it * 1000));
            reading
        };
        let (large, mute) = (reading(80, Some(300)), reading(40, None));
        let bank = |configured_ah| {
            bank_of(&[member("a", &large), Member { configured_ah, ..member("b", &mute) }])
        };
        let known = bank(Some(100.0));
        assert_eq!(
            (known.soc_pct, known.current_a, known.complete),
            (Some(70.0), Some(-2.2), false)
        );
        assert_eq!((bank(None).soc_pct, known.voltage_v), (None, None));
    }
}
