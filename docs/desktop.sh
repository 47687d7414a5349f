#!/usr/bin/env bash
# Takes pictures/desktop.png: the console and two windows on a virtual screen. Needs Xvfb, xterm, openbox, xdotool and Tk.
set -euo pipefail
if [ "${1-}" != inside ]; then
    exec xvfb-run -a -s "-screen 0 1620x800x24" bash "$0" inside
fi
picture="$(realpath "$(dirname "$0")")/pictures/desktop.png"
folder="$(mktemp -d)"
trap 'kill $(jobs -p); rm -rf "$folder"' EXIT
cd "$folder"
export MPLBACKEND=tkagg IPYTHONDIR="$folder" LANG=C.UTF-8

nmrlab examples hsqc molecule
openbox &
sleep 1
xterm -title nmrlab -xrm 'XTerm*allowTitleOps: false' -fa "DejaVu Sans Mono" -fs 10 -bg "#1e1e1e" -fg white -e nmrlab console --no-recovery &
console="$(xdotool search --sync --name '^nmrlab$')"

place() {
    xdotool windowsize --sync "$1" "$4" "$5" windowmove "$1" "$2" "$3"
}
enter() {
    xdotool windowactivate --sync "$console" type "$1"
    xdotool key Return
    sleep 3
}

place "$console" 0 0 676 290
sleep 4
enter "re examples/molecule;"
enter "xfb; uiphase;"
place "$(xdotool search --sync --name '^uiphase')" 0 300 678 475
enter "re examples/hsqc;"
enter "xfb; wavewat;"
enter "lpsvd2 dim=2;"
enter "uicont xlim=(9.8,6.2) ylim=(133,103) PROJECTIONS=True;"
place "$(xdotool search --sync --name '^uicont')" 680 0 938 775
sleep 3
python - "$picture" <<'END'
import sys
from PIL import Image, ImageGrab

ImageGrab.grab().convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(sys.argv[1], optimize=True)
END
