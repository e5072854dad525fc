//! Prometheus metrics, in the text format that every version of Prometheus reads.

use crate::bank::BankView;
use crate::pack::{PackView, rounded};
use crate::site::Site;
use cellwire_io::Reading;
use cellwire_io::proto::{Centipercent, Decimal, Severity};
use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::atomic::Ordering;

pub(crate) const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

const COULOMBS_AN_AMP_HOUR: f64 = 3600.0;
const JOULES_A_KWH: f64 = 3_600_000.0;
/// These are always listed, so that a problem that ends is a zero and not a gap.
const PARTS: [&str; 3] = ["clock", "history", "mqtt"];

/// The name after `cellwire_`, the help, and the value if it is known.
type Metric<T> = (&'static str, &'static str, fn(&T) -> Option<f64>);

/// What holds whether or not the pack is online.
#[rustfmt::skip]
const OF_PACK: &[Metric<PackView>] = &[
    ("pack_up", "1 while the pack is online; 0 after three missed polls.", |it| flag(it.online)),
    ("pack_polls_total", "Polls, failed ones too.", |it| Some(it.health.polls as f64)),
    ("pack_poll_failures_total", "Polls that gave no reading.",
        |it| Some(it.health.failed_polls as f64)),
    ("pack_missed_polls", "Failed polls since the last reading.", |it| Some(it.health.missed.into())),
    ("pack_poll_interval_seconds", "The configured time between polls.",
        |it| Some(it.health.interval_s)),
    ("pack_poll_duration_seconds", "How long the last good poll took.",
        |it| it.health.poll_s.filter(|_| it.online)),
    ("pack_reading_age_seconds", "The age of the reading that the pack's values are from.",
        |it| it.age_s),
    ("pack_charged_joules_total", "Energy charged, across restarts.",
        |it| times(it.energy_in_kwh, JOULES_A_KWH)),
    ("pack_discharged_joules_total", "Energy discharged, across restarts.",
        |it| times(it.energy_out_kwh, JOULES_A_KWH)),
    ("pack_time_to_full_seconds", "The time to full at the present current.",
        |it| Some(it.time_to_full_s? as f64)),
    ("pack_time_to_empty_seconds", "The time to empty at the present current.",
        |it| Some(it.time_to_empty_s? as f64)),
    ("pack_cautions", "Reasons to doubt the values, such as a current with the wrong sign.",
        |it| it.online.then_some(it.cautions.len() as f64)),
];

#[rustfmt::skip]
const OF_READING: &[Metric<Reading>] = &[
    ("pack_voltage_volts", "The pack's voltage.", |it| real(it.voltage)),
    ("pack_current_amperes", "The current, positive while charging.", |it| real(it.current)),
    ("pack_power_watts", "The power, positive while charging.", |it| real(it.power())),
    ("pack_state_of_charge_ratio", "The state of charge.", |it| ratio(it.soc)),
    ("pack_state_of_health_ratio", "The state of health.", |it| ratio(it.soh)),
    ("pack_remaining_charge_coulombs", "The charge that is left.", |it| charge(real(it.remaining))),
    ("pack_full_charge_coulombs", "What the pack holds now, when full.", |it| charge(real(it.full))),
    ("pack_design_charge_coulombs", "The rated capacity.", |it| charge(real(it.design))),
    ("pack_cycles", "Charge cycles, as the board counts them.", |it| it.cycles.map(f64::from)),
    ("pack_cell_max_volts", "The highest cell.", |it| real(Some(it.cell_max?.voltage))),
    ("pack_cell_min_volts", "The lowest cell.", |it| real(Some(it.cell_min?.voltage))),
    ("pack_cell_spread_volts", "The highest cell less the lowest.", |it| real(it.cell_spread())),
    ("pack_balancing_cells", "Cells that are being balanced.",
        |it| Some(it.balancing?.0.count_ones().into())),
    ("pack_temperature_max_celsius", "The warmest cell probe.", |it| real(it.temperature_max)),
    ("pack_temperature_min_celsius", "The coldest cell probe.", |it| real(it.temperature_min)),
    ("pack_ambient_temperature_celsius", "The air around the pack.",
        |it| real(it.ambient_temperature)),
    ("pack_charge_fet_on", "1 while the charge FET conducts.", |it| flag(it.charge_fet?)),
    ("pack_discharge_fet_on", "1 while the discharge FET conducts.", |it| flag(it.discharge_fet?)),
];

#[rustfmt::skip]
const OF_BANK: &[Metric<BankView>] = &[
    ("bank_packs", "The packs of the bank.", |it| Some(it.packs.len() as f64)),
    ("bank_packs_online", "The packs that the totals count.", |it| Some(it.packs_online as f64)),
    ("bank_reading_age_seconds", "The age of the oldest reading in the totals.", |it| it.age_s),
    ("bank_stale", "1 while a reading in the totals is overdue.", |it| flag(it.stale)),
    ("bank_cautions", "Reasons to doubt the totals, such as packs that cannot be in parallel.",
        |it| Some(it.cautions.len() as f64)),
    ("bank_voltage_volts", "The mean voltage.", |it| it.voltage_v),
    ("bank_current_amperes", "The total current, positive while charging.", |it| it.current_a),
    ("bank_power_watts", "The total power, positive while charging.", |it| it.power_w),
    ("bank_state_of_charge_ratio", "The state of charge, weighted by capacity.",
        |it| times(it.soc_pct, 0.01)),
    ("bank_remaining_charge_coulombs", "The charge that is left.", |it| charge(it.remaining_ah)),
    ("bank_full_charge_coulombs", "The total capacity.", |it| charge(it.capacity_ah)),
    ("bank_cell_max_volts", "The highest cell.", |it| Some(it.cell_max.as_ref()?.voltage_v)),
    ("bank_cell_min_volts", "The lowest cell.", |it| Some(it.cell_min.as_ref()?.voltage_v)),
];

fn real(quantity: Option<impl Into<Decimal>>) -> Option<f64> {
    Some(quantity?.into().to_f64())
}

fn times(number: Option<f64>, factor: f64) -> Option<f64> {
    Some(rounded(number? * factor, 4))
}

fn ratio(share: Option<Centipercent>) -> Option<f64> {
    Some(f64::from(share?.0) / 10_000.0)
}

fn charge(amp_hours: Option<f64>) -> Option<f64> {
    times(amp_hours, COULOMBS_AN_AMP_HOUR)
}

fn flag(is_set: bool) -> Option<f64> {
    Some(u8::from(is_set).into())
}

pub(crate) fn render(site: &Site) -> String {
    let mut page = Page::default();
    page.gateway(site);

    let packs: Vec<_> = site.packs.iter().map(|pack| pack.view()).collect();
    let online = packs.iter().filter_map(|it| Some((it.id.as_str(), it.reading.as_deref()?)));
    page.identities(&packs);
    page.table(OF_PACK, "pack", packs.iter().map(|it| (it.id.as_str(), it)));
    page.table(OF_READING, "pack", online.clone());
    page.series("cell_voltage_volts", "A cell's voltage.", "cell", online.clone(), |it| {
        it.cells.as_deref()
    });
    let help = "A cell probe, or one whose place is not known.";
    page.series("pack_temperature_celsius", help, "probe", online.clone(), |it| {
        it.temperatures.as_deref()
    });
    let help = "A probe on the FETs.";
    page.series("pack_mosfet_temperature_celsius", help, "probe", online.clone(), |it| {
        it.mosfet_temperatures.as_deref()
    });
    page.alarms(online);

    let banks = site.banks();
    page.family("bank_info", "The bank's name, as a label.");
    banks.iter().for_each(|it| page.sample(&[("bank", &it.id), ("name", &it.name)], 1.0));
    page.table(OF_BANK, "bank", banks.iter().map(|it| (it.id.as_str(), it)));
    page.text
}

#[derive(Default)]
struct Page {
    text: String,
    name: &'static str,
    /// Until the family's first sample, since one without samples is left out.
    help: Option<&'static str>,
}

impl Page {
    fn gateway(&mut self, site: &Site) {
        self.family("gateway_info", "The gateway's name and version, as labels.");
        self.sample(&[("name", &site.config.name), ("version", env!("CARGO_PKG_VERSION"))], 1.0);

        self.family("gateway_problem", "1 while a part of the gateway has a problem.");
        let troubled: BTreeSet<_> = site.problems().keys().map(|it| it.to_lowercase()).collect();
        let parts: BTreeSet<_> = troubled.iter().map(String::as_str).chain(PARTS).collect();
        for part in parts {
            self.sample(&[("part", part)], u8::from(troubled.contains(part)).into());
        }

        self.family("history_lost_records_total", "Readings and events that could not be saved.");
        self.sample(&[], site.store.lost.load(Ordering::Relaxed) as f64);
    }

    fn identities(&mut self, packs: &[PackView]) {
        self.family("pack_info", "The pack's name, and what its board says it is, as labels.");
        for pack in packs {
            let mut labels = vec![("pack", pack.id.as_str()), ("name", &pack.name)];
            labels.extend(pack.protocol.map(|it| ("protocol", it)));
            labels.push(("simulated", if pack.simulated { "true" } else { "false" }));
            labels.extend(pack.reading.iter().flat_map(|it| it.info.iter()));
            self.sample(&labels, 1.0);
        }
    }

    fn alarms<'a>(&mut self, packs: impl Iterator<Item = (&'a str, &'a Reading)>) {
        // A board may have two names for one alarm, and a series must not come twice.
        let distinct = |(id, reading): (&'a str, &Reading)| {
            let alarms = reading.alarms.as_deref()?.iter().map(|it| (it.kind.name(), it.severity));
            Some((id, alarms.collect::<BTreeSet<_>>()))
        };
        let packs: Vec<_> = packs.filter_map(distinct).collect();
        self.family("pack_alarm", "1 for each active alarm. Critical means a tripped protection.");
        for (id, alarms) in &packs {
            for (kind, severity) in alarms {
                self.sample(&[("pack", id), ("kind", kind), ("severity", severity.name())], 1.0);
            }
        }
        self.family("pack_alarms", "How many alarms of a severity are active.");
        for (id, alarms) in &packs {
            for severity in [Severity::Notice, Severity::Warning, Severity::Critical] {
                let count = alarms.iter().filter(|(_, it)| *it == severity).count();
                self.sample(&[("pack", id), ("severity", severity.name())], count as f64);
            }
        }
    }

    fn table<'a, T: 'a>(
        &mut self,
        metrics: &[Metric<T>],
        label: &str,
        subjects: impl Iterator<Item = (&'a str, &'a T)> + Clone,
    ) {
        for (name, help, value) in metrics {
            self.family(name, help);
            for (id, subject) in subjects.clone() {
                value(subject).into_iter().for_each(|it| self.sample(&[(label, id)], it));
            }
        }
    }

    /// A sample for each item of a list, numbered from 1.
    fn series<'a, T: Copy + Into<Decimal>>(
        &mut self,
        name: &'static str,
        help: &'static str,
        label: &str,
        packs: impl Iterator<Item = (&'a str, &'a Reading)>,
        list: fn(&Reading) -> Option<&[T]>,
    ) {
        self.family(name, help);
        for (id, reading) in packs {
            for (number, &item) in (1_u32..).zip(list(reading).unwrap_or_default()) {
                self.sample(&[("pack", id), (label, &number.to_string())], item.into().to_f64());
            }
        }
    }

    fn family(&mut self, name: &'static str, help: &'static str) {
        (self.name, self.help) = (name, Some(help));
    }

    // Writing to a string cannot fail.
    fn sample(&mut self, labels: &[(&str, &str)], value: f64) {
        let Self { text, name, help } = self;
        if let Some(help) = help.take() {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            let _ = writeln!(text, "# HELP cellwire_{name} {help}\n# TYPE cellwire_{name} {kind}");
        }
        text.extend(["cellwire_", name]);
        for (index, (label, value)) in labels.iter().enumerate() {
            text.extend([if index == 0 { "{" } else { "," }, label, "=\""]);
            for character in value.chars() {
                match character {
                    '\\' | '"' => text.extend(['\\', character]),
                    '\n' => text.push_str("\\n"),
                    // The format has no escape for the others, and Prometheus stumbles on a NUL.
                    _ if character.is_control() => text.push(char::REPLACEMENT_CHARACTER),
                    _ => text.push(character),
                }
            }
            text.push('"');
        }
        text.extend((!labels.is_empty()).then_some('}'));
        let _ = writeln!(text, " {value}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_end_its_line_or_its_quotes() {
        let mut page = Page::default();
        page.family("pack_info", "Help.");
        page.sample(&[("model", "a\"} 1\nb\\\0é")], 1.0);
        let sample = "cellwire_pack_info{model=\"a\\\"} 1\\nb\\\\\u{fffd}é\"} 1";
        assert_eq!(page.text.lines().skip(2).collect::<Vec<_>>(), [sample]);
    }

    #[test]
    fn conversions_leave_no_noise() {
        assert_eq!(times(Some(57.0), 0.01), Some(0.57));
        assert_eq!(charge(Some(471.9)), Some(1_698_840.0));
    }
}
