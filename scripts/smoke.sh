# shellcheck shell=bash
# Sourced by the scripts that try a packaged binary. It makes the folder $work, and on exit
# deletes it and ends what `start` started.

work=$(mktemp -d)
started=() starts=0 patience=60
trap clean_up EXIT

clean_up() {
    [ ${#started[@]} = 0 ] || kill "${started[@]}" 2>/dev/null || true
    wait
    rm -rf "$work"
}

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# Repeats a command until it succeeds, for $patience seconds at most.
eventually() {
    local deadline=$((SECONDS + patience))
    until "$@"; do
        [ $SECONDS -lt $deadline ] || fail "this never came true: $*"
        sleep 0.2
    done
}

# Starts `simulate`, `serve` or `demo`, and sets $address to its first line: a link or a URL.
start() {
    local output=$work/output-$((++starts))
    : >"$output"
    "$@" >"$output" 2>"$output.log" &
    started+=($!)
    eventually has_spoken $! "$output"
    read -r address <"$output"
}

has_spoken() {
    [ ! -s "$2" ] || return 0
    kill -0 "$1" 2>/dev/null || fail "it ended at once: $(cat "$2.log")"
    return 1
}

# Ends what was last started, which must go without complaint.
stop() {
    kill "${started[-1]}"
    wait "${started[-1]}" || fail "status $? after SIGTERM"
    unset 'started[-1]'
}

# Whether the gateway at $address answers on the path $1 with something that matches $2.
serves() {
    curl --silent --fail --noproxy '*' --max-time "$patience" --output "$work/answer" "$address/$1" &&
        grep -q -E "$2" "$work/answer"
}

# Runs `demo` with the given binary, and checks the page, a live reading and the history.
check_demo() {
    local pack
    start "$@" demo --listen 127.0.0.1:0
    serves '' 'js/main\.js' || fail "the page is not served"
    serves js/main.js import || fail "the page's script is not served"
    eventually serves api/v1/packs '"voltage_v":[0-9]'
    pack=$(grep -o '"id":"[^"]*' "$work/answer" | sed -n '1s/.*"//p')
    eventually serves "api/v1/packs/$pack/history" '"voltage_v":[0-9]'
    stop
    echo "demo served its page, readings and history."
}
