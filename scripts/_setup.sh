# Sourced by scripts/mmbot and scripts/test, which set $root. Prints to standard error only.

# set_up run|test: afterwards $python is an interpreter with mmbot and that purpose's packages.
set_up() {
    python=$root/.venv/bin/python
    # The stamp is what _setup.py installed from; comparing it here saves starting Python twice.
    if [ -x "$python" ] && { printf '%s\n' "$root"; cat "$root/pyproject.toml" \
        "$root/constraints.txt"; } | cmp -s - "$root/.venv/installed-for-$1"; then
        return
    fi
    base=$(base_python) || { [ "$1" = test ] && [ -z "${PYTHON:-}" ] && can_install &&
        from_debian python3-venv && base=$(base_python); } || {
        echo "mmbot needs Python 3.11, 3.12 or 3.13 that can make a virtual environment." >&2
        how_to_install python3-venv
        echo "Or name one: PYTHON=/path/to/python3 $0" >&2
        exit 2
    }
    "$base" -I "$root/scripts/_setup.py" "$1" </dev/null >&2 || exit
}

# Debian's python3 lacks ensurepip, and so cannot make a virtual environment, until python3-venv.
base_python() {
    fit='import ensurepip, sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))'
    for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11}; do
        "$candidate" -c "$fit" </dev/null >/dev/null 2>&1 && echo "$candidate" && return
    done
    return 1
}

can_install() {
    [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null
}

how_to_install() {
    echo "On Debian, as root: apt-get update && apt-get install $1" >&2
}

# from_debian "PACKAGE ...": installs them, or says how to and fails.
from_debian() {
    can_install || { how_to_install "$1"; return 1; }
    echo "Installing $1." >&2
    apt-get update -qq >&2 || true  # one unreachable source should not stop the others
    # shellcheck disable=SC2086
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $1 >&2
}
