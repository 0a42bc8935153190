# Sourced by the scripts that install something into a folder, stage by stage.
# Each finished stage leaves a stamp, so an interrupted install carries on where it stopped.

cache=${AT1XI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/at1xi}
[[ $cache == /* ]] || cache=$PWD/$cache

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

trap 'printf "\nInterrupted. The same command carries on from here.\n" >&2; exit 130' INT

# Rewrites the line with the time so far, until it is killed or the script has gone.
show_time() {
    while sleep 1 && kill -0 $$ 2>/dev/null; do
        printf '\r%s %d s' "$1" $((SECONDS - $2))
    done
}

# run_stage LOG FUNCTION LABEL
run_stage() {
    local log=$1 stage=$2 label=$3 started=$SECONDS clock='' status
    printf '%s' "$label"
    if [[ -t 1 ]]; then
        show_time "$label" "$started" 9>&- &
        clock=$!
    fi
    echo "=== $(date '+%F %T') ${stage//_/ }" >>"$log"
    # Not `if ! (...)`: that would switch off `set -e` inside the stage.
    set +e
    (set -e; "$stage") >>"$log" 2>&1 </dev/null
    status=$?
    set -e
    if [[ $clock ]]; then
        kill "$clock" 2>/dev/null || true
        printf '\r%s' "$label"
    fi
    printf ' %d s\n' $((SECONDS - started))
    if ((status != 0)); then
        tail -n 30 "$log" >&2
        fail "The stage '${stage//_/ }' failed; see $log. Run again to carry on from it."
    fi
}

# run_stages FOLDER INTRODUCTION FUNCTION...
run_stages() {
    local folder=$1 introduction=$2 stage number=0 status=0
    shift 2
    [[ -e $folder/stamps/${!#} ]] && return
    mkdir -p "$folder/stamps" || fail "Name a folder that you may write to in AT1XI_CACHE."
    # The stages inherit the lock, so a compiler that outlives a killed script still holds it.
    # Some file systems of clusters cannot lock, and there the install goes ahead without.
    exec 9>"$folder/lock"
    flock --nonblock --conflict-exit-code 75 9 2>/dev/null || status=$?
    if ((status == 75)); then
        echo "Waiting for another install in $folder"
        flock 9
    fi
    echo "$introduction"
    echo "It goes into $folder, with its log, build.log."
    for stage in "$@"; do
        number=$((number + 1))
        [[ -e $folder/stamps/$stage ]] && continue
        run_stage "$folder/build.log" "$stage" "  [$number/$#] ${stage//_/ }"
        touch "$folder/stamps/$stage"
    done
    exec 9>&-
}
