# Sourced from the top of the checkout: enter .venv, making it if need be.
if [ ! -x .venv/bin/pip ]; then
    echo "Making a Python environment in .venv" >&2
    "${PYTHON:-python3}" -m venv .venv
fi
PATH="$PWD/.venv/bin:$PATH"

# install SETS [EXTRAS]: build imnoise into .venv for "all" instruction sets or the "native" one, unless it is there.
install() {
    stamp=.venv/imnoise.stamp log=.venv/imnoise.log
    sources=$(find imnoise meson.* pyproject.toml -type f ! -name '*.pyc' -exec cksum {} + | LC_ALL=C sort | cksum)
    if [ -x .venv/bin/imnoise ] && grep -qsxF "$sources $1 ${2:-}" $stamp; then return; fi
    rm -f $stamp
    echo "Fetching the build tools" >&2
    pip install --quiet --disable-pip-version-check "meson-python>=0.16" "meson>=1.3" "Cython>=3.1" ninja
    echo "Compiling imnoise and fetching what it needs. The first time takes a few minutes; $log has the details." >&2
    pip install --verbose --no-build-isolation -Cbuild-dir=build/installed -Csetup-args="-Dinstruction_sets=$1" \
        ".${2:+[$2]}" 2>&1 | tee $log | while read -r step rest; do
        case "$step $rest" in
        \[*[05]/*\]\ [CGL]*) echo "  compiled $step" >&2 ;;  # ninja's Compiling, Generating and Linking
        Installing\ *) echo "  installing" >&2 ;;
        esac
    done
    if ! grep -q "^Successfully installed" $log; then
        tail -n 40 $log >&2
        exit 1
    fi
    printf '%s\n' "$sources $1 ${2:-}" "$sources native " >$stamp  # any build serves the demo
}
