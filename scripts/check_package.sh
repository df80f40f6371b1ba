#!/bin/sh
# Install the wheel in a clean environment outside the checkout, and analyse the badgers there.
# Then do the same from a git repository of the same files.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
python=$(sh "$root/scripts/find_python.sh")
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
"$python" -m venv "$place/clean"
cd "$place"
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

check() {
    clean/bin/bayes-resight resight badgers --out "$1" >/dev/null
    clean/bin/python - "$1" <<'PYTHON'
import pathlib, sys
import bayes_resight as br

package, out = pathlib.Path(br.__file__).resolve().parent, pathlib.Path(sys.argv[1])
assert package.is_relative_to(pathlib.Path.cwd()) and (package / "py.typed").exists()
assert br.load(out / "bayes-binomial.nc").upper == 28
assert "about 24 animals" in (out / "report.html").read_text(encoding="utf-8")
print(f"The {out} install works.")
PYTHON
}

clean/bin/pip wheel --no-deps --wheel-dir dist "$root"
clean/bin/pip install --no-compile --constraint "$root/constraints.txt" dist/*.whl
check wheel
git init --quiet repository
git -C repository --work-tree="$root" add --all
git -C repository -c user.name=check -c user.email=check@localhost commit --quiet --message check
clean/bin/pip install --no-deps --force-reinstall "git+file://$place/repository"
check git
