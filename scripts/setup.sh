#!/bin/sh
# Make .venv with Python 3.12 or later, and install the package in it.
# PYTHON=/path/to/python chooses the interpreter.
set -eu
cd "$(dirname "$0")/.."

suitable() {
    "$1" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 12))' >/dev/null 2>&1
}

find_python() {
    if [ -n "${PYTHON:-}" ]; then
        suitable "$PYTHON" && echo "$PYTHON"
        return
    fi
    for candidate in python3.12 python3.13 python3 python python3.14 \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python \
        "$(uv python find '>=3.12' 2>/dev/null || true)"; do
        if suitable "$candidate"; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

if ! suitable .venv/bin/python || ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
    if ! python=$(find_python); then
        cat >&2 <<'MESSAGE'
bayes_resight needs Python 3.12 or later, with its venv module, and none was found.
Install one in any of these ways, then run this command again:
  the installer from python.org
  uv python install 3.12
  pyenv install 3.12
  apt install python3.12-venv    (Ubuntu 24.04)
If you have one already, name it: make demo PYTHON=/path/to/python
MESSAGE
        exit 1
    fi
    echo "Making .venv with $("$python" --version)" >&2
    "$python" -m venv --clear .venv
fi

echo "Installing bayes_resight and PyMC. The first time takes a few minutes." >&2
.venv/bin/python -m pip install --quiet --disable-pip-version-check \
    --constraint constraints.txt --editable '.[dev]'
