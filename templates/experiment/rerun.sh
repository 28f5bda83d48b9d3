#!/bin/sh
# Repeats this experiment from the problems beside this script, into the folder rerun/ there.
# Options of `dssynth bench` may follow, such as --timeout 600. DSSYNTH names the program to run.
set -eu

here=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
dssynth=${DSSYNTH:-dssynth}
if ! command -v "$dssynth" >/dev/null; then
    echo "rerun: $dssynth was not found. Put dssynth on PATH, or set DSSYNTH to its path." >&2
    exit 4
fi

exec "$dssynth" bench{% for engine in engines %} --engine {{ engine }}{% endfor %}{% if unguided %} --unguided{% endif %} \
    --timeout {{ timeout }} --jobs {{ jobs }} --out "$here/rerun" "$@"
{%- for problem in problems %} \
    "$here/{{ problem }}"
{%- endfor %}
