"""Draw the speed-ups that `compare.py --json` printed.

python compare.py --json | python chart.py ../docs/images/speed.png
"""

import json
import sys

from matplotlib.figure import Figure

rows = sorted(map(json.loads, sys.stdin), key=lambda row: row["loop_1_thread"])
figure = Figure(figsize=(7, 4.5), layout="constrained")
axes = figure.subplots()
for shift, column, label in ((0.2, "loop_1_thread", "one thread"), (-0.2, "loop_all_threads", "all threads")):
    bars = axes.barh([place + shift for place in range(len(rows))], [row[column] for row in rows], 0.4, label=label)
    axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=8)
axes.axvline(1, color="black", linewidth=0.8)
axes.set_yticks(range(len(rows)), [row["workload"] for row in rows])
axes.set_xlabel("times as fast as Brian 2's fastest mode")
axes.spines[["top", "right"]].set_visible(False)
axes.legend(loc="lower right", frameon=False)
figure.savefig(sys.argv[1], dpi=110)
