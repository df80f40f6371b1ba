#!/bin/sh
# Install into a virtual environment: `install.sh FOLDER ARGUMENTS...`, with pip's arguments.
# UV=/path/to/uv is several times faster. It does not read pip's settings, so pip follows a failure.
set -eu
python=$1/bin/python
shift

if [ -n "${UV:-}" ] && "$UV" pip install --quiet --python "$python" "$@"; then
    exit
fi
"$python" -m pip install --quiet --disable-pip-version-check "$@"
