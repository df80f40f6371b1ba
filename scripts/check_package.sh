#!/bin/sh
# Install the wheel in a clean environment outside the checkout, with the lowest declared version of
# each dependency, and run every command there. Then install from a git repository of the same files.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
python=$(sh "$root/scripts/find_python.sh")
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
"$python" -m venv "$place/clean"
cd "$place"
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1
# The compiled code of these versions stays apart from the tests', and runs too briefly to optimise.
export PYTENSOR_FLAGS="base_compiledir=$place/compiled" NUMBA_OPT=0 OPENBLAS_NUM_THREADS=1

check_install() {
    clean/bin/bayes-resight resight badgers --method bowden >/dev/null
    test -f clean/lib/python*/site-packages/bayes_resight/py.typed
    echo "The $1 install works."
}

clean/bin/python "$root/scripts/lowest_versions.py" >lowest.txt
clean/bin/pip wheel --no-deps --wheel-dir dist "$root"
sh "$root/scripts/install.sh" clean --no-compile --constraint lowest.txt dist/*.whl
clean/bin/pip check
check_install wheel
clean/bin/python "$root/scripts/try_commands.py"
echo "The commands work with the lowest versions."

git init --quiet repository
git -C repository --work-tree="$root" add --all
git -C repository -c user.name=check -c user.email=check@localhost commit --quiet --message check
clean/bin/pip install --no-compile --no-deps --force-reinstall "git+file://$place/repository"
check_install git
