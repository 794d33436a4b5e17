"""Draw the speed-ups that `compare.py --json` printed.

python compare.py --json | python chart.py ../docs/images/speed.png
"""

import json
import sys

from matplotlib.figure import Figure

rows = sorted(map(json.loads, sys.stdin), key=lambda row: row["loop_1_thread"])
figure = Figure(figsize=(7, 0.8 + 0.19 * len(rows)), layout="constrained")
axes = figure.subplots()
bars = axes.barh(range(len(rows)), [row["loop_1_thread"] - 1 for row in rows], 0.7, left=1)
axes.bar_label(bars, [f"{row['loop_1_thread']:.1f}" for row in rows], padding=2, fontsize=8)
axes.set_xscale("log")
axes.set_xticks(ticks := [1, 2, 5, 10, 20, 50, 100], map(str, ticks))
axes.margins(x=0.08, y=0.01)
axes.axvline(1, color="black", linewidth=0.8)
axes.set_yticks(range(len(rows)), [row["workload"] for row in rows])
axes.set_xlabel("times as fast as Brian 2's fastest mode, on one thread")
axes.spines[["top", "right"]].set_visible(False)
figure.savefig(sys.argv[1], dpi=110)
