#!/bin/sh
# Print the path of Python 3.12 or later. PYTHON=/path/to/python chooses the interpreter.
set -eu

accept_if_suitable() {
    if "$1" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 12))' >/dev/null 2>&1; then
        echo "$1"
        exit
    fi
}

if [ -n "${PYTHON:-}" ]; then
    accept_if_suitable "$PYTHON"
else
    for candidate in python3.12 python3.13 python3 python python3.14 \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python \
        "$(uv python find '>=3.12' 2>/dev/null || true)"; do
        accept_if_suitable "$candidate"
    done
fi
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
