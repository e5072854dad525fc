#!/usr/bin/env bash
# Usage: scripts/with-kernel guest.sh CELLWIRE PYTHON BLUETOOTHD
#
# The part of scripts/bluetooth-kernel-test that runs in the guest.
set -euo pipefail
cellwire=$1 python=$2 bluetoothd=$3 out=$WITH_KERNEL_OUT
[ -c /dev/vhci ] || { echo "run me under with-kernel" >&2; exit 125; }
cd "$(dirname "$0")/.."

await() {
    for _ in {1..240}; do
        "$@" >/dev/null 2>&1 && return
        sleep 0.5
    done
    echo "gave up waiting for: $*" >&2
    exit 1
}
step() { printf '== [%3d s] %s\n' "$SECONDS" "$*"; }
has_lines() { [ "$(grep -c "$2" "$3")" -ge "$1" ]; }
values() { sed 's/"time":"[^"]*",//' | tail -n 1; }

step "starting D-Bus, BlueZ and a locked module with a simulated pack"
export DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/test-bus CELLWIRE_PASSWORD=123456
dbus-daemon --session --fork --address="$DBUS_SYSTEM_BUS_ADDRESS"
"$bluetoothd" --nodetach >"$out/bluetoothd.log" 2>&1 &
"$cellwire" simulate jbd --cells 16 --speed 0 --listen tcp:127.0.0.1:0 >/run/pack 2>/dev/null &
await grep tcp: /run/pack
pack=$(head -n 1 /run/pack)
expected=$("$cellwire" read "$pack" -p jbd --format json | values)
"$python" -m bluetooth.peripheral "${pack##*:}" 123456 /run/ready >"$out/events" 2>"$out/module.log" &
module=$!
await test -e /run/ready
await dbus-send --system --print-reply --dest=org.bluez /org/bluez/hci0 \
    org.freedesktop.DBus.Properties.Set string:org.bluez.Adapter1 string:Powered variant:boolean:true

step "scan"
"$cellwire" scan | grep 'ble:F0:F1:F2:F3:F4:F5 .*Van.*likely jbd'

step "detection, login and readings, by name"
"$cellwire" read ble:Van -n 0 --format json >/run/readings &
reader=$!
await has_lines 3 voltage_v /run/readings
[ "$(values </run/readings)" = "$expected" ]

step "a drop"
kill -USR1 $module
await has_lines 2 '^connect' "$out/events"
await has_lines $(($(grep -c voltage_v /run/readings) + 2)) voltage_v /run/readings

step "a clean disconnect"
kill $reader
wait $reader
await has_lines 2 disconnect "$out/events"

step "a second run, by address"
[ "$("$cellwire" read ble:f0:f1:f2:f3:f4:f5 -p jbd --format json | values)" = "$expected" ]
await has_lines 3 disconnect "$out/events"
step "passed"
