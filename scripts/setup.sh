#!/bin/sh
# Make .venv with Python 3.12 or later, and install the package in it.
# PYTHON=/path/to/python chooses the interpreter.
set -eu
cd "$(dirname "$0")/.."

if ! .venv/bin/python -c 'import sys, pip; sys.exit(sys.version_info < (3, 12))' >/dev/null 2>&1; then
    python=$(sh scripts/find_python.sh)
    echo "Making .venv with $("$python" --version)" >&2
    "$python" -m venv --clear .venv
fi

echo "Installing bayes_resight and PyMC. The first time takes a few minutes." >&2
sh scripts/install.sh .venv --constraint constraints.txt --editable '.[dev]'
