//! What to try next, for each way in which a link or a pack fails.

use cellwire_io::proto::host::{Denial, Heard};
use cellwire_io::{BluetoothFault, Error, Link};

pub fn hint(error: &Error) -> Option<String> {
    Some(match error {
        Error::NotFound { link: Link::Can(name), .. } => format!(
            "`ip link show type can` lists the interfaces; bring one up with \
             `sudo ip link set {name} up type can bitrate 250000`"
        ),
        Error::NotFound { .. } => {
            "plug the adapter in, and look for its name with `ls /dev/serial/by-id/` \
             (on Windows, in the Device Manager)"
                .into()
        }
        Error::PermissionDenied { group: Some(group), .. } => format!(
            "join that group with `sudo usermod -aG {group} $USER`, then log in again; for the \
             service, put cellwire in place of $USER and restart it"
        ),
        Error::PermissionDenied { link: Link::Can(_), .. } => {
            "a sandbox forbids CAN sockets: allow the address family AF_CAN".into()
        }
        Error::PermissionDenied { .. } => {
            "`ls -lL PORT` shows who may use the port; a udev rule can give it the group dialout \
             and the mode 0660"
                .into()
        }
        Error::NoSilentMode { .. } => {
            "if the adapter may acknowledge frames, leave out --listen-only and give the bus's \
             bit rate with --baud"
                .into()
        }
        Error::Busy { .. } => {
            "close that program; ModemManager and brltty are known to take USB adapters".into()
        }
        Error::NotAPort { link, .. } => {
            format!("if it is a capture, run `cellwire decode {link}`")
        }
        Error::Unreachable { link, .. } | Error::Disconnected { link, .. } => link_hint(link),
        Error::Bluetooth { fault, .. } => bluetooth_hint(fault).into(),
        Error::NoReply { link, heard, .. } => silence_hint(link, heard).into(),
        Error::NotDetected { link, heard: Heard::Silence | Heard::OnlyEcho, .. }
            if is_wired_serial(link) =>
        {
            format!(
                "swap TX and RX, or A and B, and wake the pack with a charger or a load; \
             `cellwire scan {link}` tries more addresses"
            )
        }
        Error::NotDetected { heard: Heard::SomeFrames, .. } => {
            "let the adapter acknowledge the board (no --listen-only, and `listen-only off` for \
             SocketCAN), or name the protocol (-p)"
                .into()
        }
        Error::NotDetected { link, heard: heard @ (Heard::Silence | Heard::BusErrors | Heard::GatewayException(_)), .. } => {
            silence_hint(link, heard).into()
        }
        Error::NotDetected { .. } => {
            "name the protocol (-p), the address (-a) or the speed (--baud); if Cellwire does not \
             know this battery, --record FILE keeps the traffic for a report"
                .into()
        }
        Error::Refused { .. } => {
            "check the protocol and the address; this board may not have the command".into()
        }
        Error::Codec(cellwire_io::proto::Error::OtherProtocol(name)) => {
            format!("run it again with `-p {name}`")
        }
        Error::Codec(cellwire_io::proto::Error::StackChanged) => {
            "check that every pack of the stack is on and linked; if one was taken out for good, \
             set the addresses anew and start again"
                .into()
        }
        Error::Codec(_) => {
            "check the protocol; if it is right, --record FILE keeps the traffic for a report"
                .into()
        }
        Error::Unsupported { .. } => "`cellwire protocols` shows what each protocol can do".into(),
        Error::Rejected(reasons) if reasons.iter().any(|it| it.contains("different model")) => {
            "if these values do suit this pack, add --allow-other-model".into()
        }
        Error::Rejected(_) => {
            "correct that and run again; values that depend on each other can be changed together"
                .into()
        }
        Error::Locked { link: Link::Ble(_), .. } => {
            "this board's settings need the cable: over Bluetooth it keeps them for its maker's app"
                .into()
        }
        Error::Locked { cause, .. } if cause.to_string().contains("wrong password") => {
            "check the password: the board's is not the Bluetooth module's".into()
        }
        Error::Locked { .. } => {
            "give the board's password with --password or CELLWIRE_PASSWORD".into()
        }
        Error::LeftInSession(_) => {
            "mend the link and run the same command again: it leaves factory mode first".into()
        }
        Error::Implausible { .. } => {
            "a board that is starting shows this for a few seconds; if it lasts, check the protocol \
             (-p) and the board's sense wires"
                .into()
        }
        Error::OtherPack { .. } => {
            "check which battery the cable leads to; names under /dev/serial/by-id stay with their \
             adapter"
                .into()
        }
        Error::Unstable { .. } => {
            "check the board's supply and the cable, and run it again; give a slow link more time \
             with --timeout"
                .into()
        }
        Error::File { .. } => "correct that and run again".into(),
        _ => return None,
    })
}

fn is_wired_serial(link: &Link) -> bool {
    matches!(link, Link::Serial(_) | Link::Tcp(_))
}

const COME_CLOSER: &str = "move closer, and close the phone app: a module takes one connection";

fn bluetooth_hint(fault: &BluetoothFault) -> &'static str {
    match fault {
        BluetoothFault::NotBuilt => "build it again with `--features bluetooth`",
        BluetoothFault::NoDbus => {
            "start it with `sudo systemctl start dbus`; in a container, mount the host's /run/dbus"
        }
        BluetoothFault::NoBluez => {
            "install the bluez package, and run `sudo systemctl enable --now bluetooth`; it does \
             not start without an adapter"
        }
        BluetoothFault::NotPermitted => {
            "run `sudo usermod -aG bluetooth $USER` and log in again; on macOS, allow the terminal \
             Bluetooth under Privacy & Security"
        }
        BluetoothFault::NoAdapter => "plug one in; `bluetoothctl list` shows those that work",
        BluetoothFault::AdapterOff => {
            "switch it on with `rfkill unblock bluetooth` and `bluetoothctl power on`"
        }
        BluetoothFault::NotFound => {
            "close the phone app, as a module hides while it is connected, and wake the pack with \
             a charger or a load; `cellwire scan` lists what is nearby"
        }
        BluetoothFault::Ambiguous(_) => "choose one with ble:ADDRESS",
        BluetoothFault::NoService(_) => {
            "check the device and the protocol (-p); `cellwire scan` lists the batteries nearby"
        }
        BluetoothFault::Locked(Denial::NoPassword | Denial::ImpossiblePassword) => {
            "give the password that was set in the phone app, with --password or CELLWIRE_PASSWORD"
        }
        BluetoothFault::Locked(Denial::WrongPassword) => {
            "check the password: it is the one that the phone app asks for when it connects"
        }
        BluetoothFault::Locked(Denial::NotPaired) => {
            "pair it once with its passkey: `bluetoothctl pair ADDRESS`"
        }
        BluetoothFault::Locked(_) => "remove the password in the phone app, or use the cable",
        _ => COME_CLOSER,
    }
}

fn link_hint(link: &Link) -> String {
    match link {
        Link::Tcp(_) | Link::ModbusTcp(_) => {
            "check the host and the port, and that no other program uses them".into()
        }
        Link::Can(name) => {
            format!("check that the interface exists and is up: `ip -details link show {name}`")
        }
        Link::Ble(_) => COME_CLOSER.into(),
        _ => "check that the adapter is plugged in and supports the baud rate".into(),
    }
}

fn silence_hint(link: &Link, heard: &Heard) -> &'static str {
    match (heard, link) {
        (Heard::Late, _) => "the link is slower than the time-out: raise it with --timeout",
        (Heard::GatewayException(_), _) => {
            "the gateway works: check the address (-a), and the gateway's serial side: its wiring, \
             baud rate and routes"
        }
        (Heard::Silence, Link::Can(_) | Link::Slcan(_)) => {
            "check that the pack is on, the bit rate, CAN-H and CAN-L, and the 120 Ω terminators"
        }
        (Heard::BusErrors, _) => {
            "compare the bit rate in `ip -details link show` with the pack's, and check CAN-H, \
             CAN-L and the 120 Ω terminators"
        }
        (Heard::SomeFrames, _) => {
            "check the pack and its CAN profile; if the adapter is the only other node, it must \
             acknowledge, so leave out --listen-only"
        }
        (Heard::Silence, Link::Ble(_)) => {
            "the module is connected, but its board is silent: wake the pack with a charger or a \
             load, and check the module's plug"
        }
        (_, Link::Ble(_)) => "move closer, and check the protocol (-p)",
        (Heard::Silence, Link::Tcp(address)) if address.ends_with(":502") => {
            "port 502 is usually a Modbus TCP gateway: write modbus-tcp: in place of tcp:"
        }
        (Heard::Silence, _) => {
            "check the protocol (-p), the address (-a) and the baud rate; swap TX and RX, or A and \
             B; wake the pack with a charger or a load"
        }
        (Heard::OnlyEcho, _) => {
            "the adapter works, but the pack does not answer: check the address (-a) and the \
             protocol (-p), and swap A and B"
        }
        (Heard::Garbage(_), Link::Slcan(_)) => {
            "check that this port is an slcan adapter, and its serial speed: slcan:PORT@BAUD"
        }
        (Heard::Garbage(_), _) => {
            "the baud rate (--baud) or the protocol (-p) is probably wrong; on RS485, A and B may \
             be swapped"
        }
        (Heard::Damaged(_), _) => {
            "check the ground wire and the termination, and keep the cable away from the inverter"
        }
        _ => "check the address (-a) and the protocol (-p)",
    }
}
