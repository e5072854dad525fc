//! What each frame says, in the terms of a reading.

use super::flags::{ALARMS, PROBES};
use super::{Command, Device, Layout, Live, Parameter, Settings, Topic, rs485};
use crate::host::{Direction, Fet, Record};
use crate::modbus::{Reply, Request};
use crate::{
    AlarmKind, Centipercent, Decimal, Error, Fields, Flags, List, MilliampHours, Milliamps,
    Millivolts, Reading, Severity, Temperatures, Text,
};
use core::fmt;

/// Numbers with spaces between them.
struct Spaced<'a>(&'a [u16]);

impl fmt::Display for Spaced<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spaces = [""].into_iter().chain(core::iter::repeat(" "));
        spaces.zip(self.0).try_for_each(|(space, number)| write!(f, "{space}{number}"))
    }
}

fn bits(mask: u32) -> impl Iterator<Item = bool> {
    (0..32).map(move |bit| mask >> bit & 1 == 1)
}

impl Live {
    pub(super) fn fold(&self, reading: &mut Reading) {
        let inputs = self.cells.iter().zip(bits(self.cells_present));
        let cells = inputs.filter(|(cell, is_present)| *is_present || cell.0 != 0);
        if !self.cells.is_empty() {
            reading.set_cells(&List::first_of(cells.map(|(cell, _)| *cell)));
        }
        (reading.voltage, reading.current) = (Some(self.voltage), Some(self.current));
        reading.soc = Centipercent::from_whole(self.soc);
        reading.soh = Centipercent::from_whole(self.soh).filter(|soh| soh.0 > 0);
        reading.remaining = Some(self.remaining).filter(|charge| charge.0 >= 0);
        reading.full = Some(self.full).filter(|charge| charge.0 > 0);
        reading.cycles = Some(self.cycles);
        reading.charge_fet = Some(self.charge_fet);
        reading.discharge_fet = Some(self.discharge_fet);
        self.fold_temperatures(reading);
        Flags::new(self.alarms, ALARMS).report("alarms", reading);
        reading.leave_out_open_probes();
        self.fold_own(&mut reading.vendor);
    }

    fn fold_temperatures(&self, reading: &mut Reading) {
        // The third mostly repeats the FETs' probe. The others read 0 where none is fitted,
        // whatever the mask says.
        let is_fitted = |number: &usize| {
            *number < 3
                || self.probes_present >> number & 1 == 1 && self.temperatures[number - 1].0 != 0
        };
        let fitted = [1, 2, 4, 5].into_iter().filter(is_fitted);
        reading
            .set_temperatures(&Temperatures::first_of(fitted.map(|it| self.temperatures[it - 1])));
        let mosfet = Some(self.mosfet_temperature).filter(|probe| probe.is_possible());
        reading.mosfet_temperatures = mosfet.map(|probe| List::first_of([probe]));
    }

    fn fold_own(&self, fields: &mut Fields) {
        let is_wide = self.layout == Layout::Cells32;
        fields.name("layout", if is_wide { "32S" } else { "24S" });
        fields.positions("cells_present", bits(self.cells_present));
        fields.number("cell_mean_v", Millivolts(self.cell_mean.into()));
        fields.number("cell_spread_v", Millivolts(self.cell_spread.into()));
        fields.number("highest_cell_raw", self.extremes[0]);
        fields.number("lowest_cell_raw", self.extremes[1]);
        let leads = Spaced(self.leads.get(..self.cells.len()).unwrap_or_default());
        fields.text("lead_resistances_mohm", Text::format(format_args!("{leads}")).as_ref());
        fields.positions("lead_warnings", bits(self.lead_warnings));
        fields.number("power_raw", self.power);
        fields.number("balance_current_a", Milliamps(self.balance_current.into()));
        match ["off", "charging_cell", "discharging_cell"].get(usize::from(self.balance_state)) {
            Some(state) => fields.name("balancer", state),
            None => fields.number("balancer_raw", self.balance_state),
        }
        fields.number("cycled_ah", Decimal::new(self.cycled.into(), 3));
        fields.number("run_time_s", self.run_time);
        fields.flags("probes", Flags::new(self.probes_present, PROBES));
        fields.bool("heater", self.heater);
        if is_wide {
            fields.number("probe_3_raw", self.temperatures[2].0);
            fields.number("chemistry_raw", self.chemistry);
            fields.number("charge_stage_raw", self.charge_stage);
        }
    }
}

impl Settings {
    /// Comes after the live block: a switch alone does not show that there is no other alarm.
    pub(super) fn fold(&self, reading: &mut Reading) {
        reading.design = Some(MilliampHours(self.get(Parameter::Capacity))).filter(|it| it.0 > 0);
        for (key, fet) in [("charge_switch", Fet::Charge), ("discharge_switch", Fet::Discharge)] {
            let is_on = self.get(Parameter::switch(fet)) != 0;
            reading.vendor.bool(key, is_on);
            if let (false, Some(alarms)) = (is_on, &mut reading.alarms) {
                alarms.raise(AlarmKind::FetHeldOff, Severity::Notice, key);
            }
        }
        reading.vendor.bool("balancer_switch", self.get(Parameter::BalancerSwitch) != 0);
    }
}

impl Device {
    pub(super) fn fold_identity(&self, reading: &mut Reading) {
        reading.info.model = Text::from_padded(&self.model);
        reading.info.hardware = Text::from_padded(&self.hardware);
        reading.info.firmware = Text::from_padded(&self.firmware);
        reading.info.serial = Text::from_padded(&self.fingerprint);
    }

    pub(super) fn fold(&self, reading: &mut Reading) {
        self.fold_identity(reading);
        reading.vendor.number("uptime_s", self.uptime);
        reading.vendor.number("boots", self.boots);
    }
}

/// The value of a write is shown only where it is known to be no passcode.
pub fn command(command: Command, record: &mut Record) {
    let request = Direction::Request;
    match command {
        Command::Ask(Topic::Device) => _ = record.name(request, "device"),
        Command::Ask(_) => _ = record.name(request, "settings"),
        Command::SwitchFet(fet, is_on) => switch(Parameter::switch(fet), is_on, record),
        Command::SwitchBalancer(is_on) => switch(Parameter::BalancerSwitch, is_on, record),
        Command::Acknowledgement => _ = record.name(Direction::Reply, "acknowledgement"),
        Command::Other { register, .. } => {
            record.name(request, "write").number("register", register)
        }
    }
}

fn switch(parameter: Parameter, is_on: bool, record: &mut Record) {
    let message = match parameter {
        Parameter::ChargeSwitch => "switch_charge",
        Parameter::DischargeSwitch => "switch_discharge",
        _ => "switch_balancer",
    };
    record.name(Direction::Request, message).bool("on", is_on);
}

pub fn modbus_request(request: Request<'_>, record: &mut Record) -> Result<(), Error> {
    use Parameter::*;
    match request {
        Request::Read { start, count } => {
            let fields = record.name(Direction::Request, "read");
            fields.number("register", start);
            fields.number("count", count);
        }
        Request::Write { start, data } => {
            let switches = [ChargeSwitch, DischargeSwitch, BalancerSwitch];
            let switched = switches.into_iter().find(|it| it.register() == start);
            let message = match (switched, data, Topic::of_register(start)) {
                (Some(parameter), &[0, 0, 0, value @ 0..=1], _) => {
                    switch(parameter, value == 1, record);
                    return Ok(());
                }
                (.., Some(Topic::Live)) => "trigger_live",
                (.., Some(Topic::Settings)) => "trigger_settings",
                (.., Some(Topic::Device)) => "trigger_device",
                (.., None) => "write",
            };
            record.name(Direction::Request, message).number("register", start);
        }
        _ => return Err(Error::Unexpected),
    }
    Ok(())
}

pub fn modbus_reply(
    reply: Reply<'_>,
    asked: Option<Request<'_>>,
    record: &mut Record,
) -> Result<(), Error> {
    match (reply, asked) {
        (Reply::Written { start, .. }, _) => {
            record.name(Direction::Reply, "acknowledgement").number("register", start)
        }
        (Reply::Exception { exception, .. }, _) => {
            record.name(Direction::Reply, "exception").name("reason", exception.reason())
        }
        (Reply::Registers(data), None | Some(Request::Read { start: rs485::DEVICE, .. }))
            if rs485::model(data).is_some() =>
        {
            record.name(Direction::Reply, "model");
            record.values.info.model = rs485::model(data).and_then(Text::from_padded);
        }
        (Reply::Registers(data), Some(Request::Read { start, count }))
            if data.len() == 2 * usize::from(count) =>
        {
            let fields = record.name(Direction::Reply, "read");
            fields.number("register", start);
            if usize::from(start) + data.len() <= rs485::PUBLIC_END.into() {
                fields.bytes("data", data);
            }
        }
        _ => return Err(Error::Unpaired),
    }
    Ok(())
}
