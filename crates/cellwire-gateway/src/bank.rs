//! Parallel packs as one.

use crate::config::BankConfig;
use crate::pack::rounded;
use crate::site::Site;
use cellwire_io::Reading;
use cellwire_io::proto::{Decimal, Extreme};
use serde::Serialize;
use utoipa::ToSchema;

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
    /// The mean.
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
}

impl Site {
    pub fn banks(&self) -> Vec<BankView> {
        let view = |bank: &BankConfig| {
            let packs = || bank.packs.iter().map(|&place| &self.packs[place]);
            let online: Vec<_> =
                packs().filter_map(|it| Some((&it.config, it.live().reading.clone()?.0))).collect();
            let members = online.iter().map(|(config, reading)| Member {
                id: &config.id,
                reading,
                configured_ah: config.capacity_ah,
            });
            total(
                bank,
                packs().map(|pack| pack.config.id.clone()).collect(),
                &members.collect::<Vec<_>>(),
            )
        };
        self.config.banks.iter().map(view).collect()
    }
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
    BankView {
        id: bank.id.clone(),
        name: bank.name.clone(),
        packs_online: members.len(),
        complete: members.len() == packs.len(),
        voltage_v: sum(|it| real(it.reading.voltage))
            .map(|it| rounded(it / members.len() as f64, 3)),
        current_a: sum(|it| real(it.reading.current)).map(|it| rounded(it, 3)),
        power_w: sum(|it| real(it.reading.power())).map(|it| rounded(it, 1)),
        soc_pct: sum(|it| it.charge())
            .zip(capacity)
            .map(|(charge, all)| rounded(100.0 * charge / all, 1)),
        remaining_ah: sum(|it| real(it.reading.remaining).or(it.charge())).map(|it| rounded(it, 3)),
        capacity_ah: capacity.map(|it| rounded(it, 3)),
        cell_min: cells(|it| it.cell_min).min_by_key(|(_, cell)| cell.voltage).map(cell),
        cell_max: cells(|it| it.cell_max).max_by_key(|(_, cell)| cell.voltage).map(cell),
        packs,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cellwire_io::proto::{Centipercent, MilliampHours, Milliamps};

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
            let members = [
                Member { id: "a", reading: &large, configured_ah: None },
                Member { id: "b", reading: &mute, configured_ah },
            ];
            let config = BankConfig { id: "bank".into(), name: String::new(), packs: Vec::new() };
            total(&config, ["a", "b", "c"].map(Into::into).into(), &members)
        };
        let known = bank(Some(100.0));
        assert_eq!(
            (known.soc_pct, known.current_a, known.complete),
            (Some(70.0), Some(-2.2), false)
        );
        assert_eq!((bank(None).soc_pct, known.voltage_v), (None, None));
    }
}
