#!/usr/bin/env bash
# Usage: scripts/with-kernel socketcan_guest.sh CELLWIRE FRAME..
#
# Runs both directions in one boot, and leaves the output for test_socketcan.py to judge.
set -euo pipefail
cellwire=$1
shift
cd "$WITH_KERNEL_OUT"

# Cellwire sends, can-utils receive.
"$cellwire" simulate jk-can --listen can:vcan0 --scenario undervoltage --speed 0 >simulate.stdout &
simulator=$!
candump -n 40 -T 30000 -L vcan0 >candump-log
candump -n 40 -T 30000 vcan0 >candump-screen
candump -n 40 -T 30000 -ta -x -a vcan0 >candump-verbose
log2asc -I candump-log vcan0 >vector-asc
"$cellwire" read can:vcan0 -p jk-can --timeout 30s --format json >simulated.json
kill $simulator

# can-utils send, Cellwire receives. The emulated processor starts programs slowly, so the reader
# takes several readings, of which the last has heard every frame.
while :; do
    for frame in "$@"; do cansend vcan1 "$frame"; done
done &
sender=$!
"$cellwire" read can:vcan1 -p jk-can --timeout 30s -n 3 -i 0s --format json >sent.json
kill $sender

# The error frame of a stuffing error, as a controller at the wrong bit rate reports it.
while :; do cansend vcan0 20000088#0000040000000000; done &
sender=$!
"$cellwire" read can:vcan0 -p jk-can --timeout 5s 2>errors-named.stderr || true
"$cellwire" read can:vcan0 2>errors-searched.stderr || true
kill $sender

"$cellwire" read can:vcan7 -p jk-can 2>missing.stderr || echo $? >missing.status
