# Sourced by scripts/mmbot and scripts/test, which set $root. Prints to standard error only.

# set_up run|test: afterwards $python is an interpreter with mmbot and that purpose's packages.
set_up() {
    python=$root/.venv/bin/python
    # The stamp is what _setup.py installed from; comparing it here saves starting Python twice.
    if [ -x "$python" ] && { printf '%s\n' "$root"; cat "$root/pyproject.toml" \
        "$root/constraints.txt"; } | cmp -s - "$root/.venv/installed-for-$1"; then
        return
    fi
    supported='import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))'
    for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11}; do
        if "$candidate" -c "$supported" </dev/null >/dev/null 2>&1; then
            "$candidate" -I "$root/scripts/_setup.py" "$1" </dev/null >&2 || exit
            return
        fi
    done
    echo "mmbot needs Python 3.11, 3.12 or 3.13, and ${PYTHON:-python3} is missing or another" >&2
    echo "version. Install one, or name it: PYTHON=/path/to/python3 $0" >&2
    exit 2
}
