# Sourced from the top of the checkout: enter .venv, making it if need be.
[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
PATH="$PWD/.venv/bin:$PATH"
