"""Stands in for pathampl: reads an .nl file and writes a .sol file. It is not PATH, and shares no code with it.

FAKE_PATH chooses what it does: "solve", "limit" (gives up at the start), "lie" (claims that the start is a
solution), "nan", "empty" (no values), "crash" or "hang". The `logfile` gets the options in force,
and an .nl file beside it the model.
"""

import os
import re
import shlex
import sys
import time
from pathlib import Path


def solve(text):
    """Least squares on the Fischer–Burmeister function of the file's own complementarity rows."""
    import numpy as np
    import pounce
    from scipy.optimize import least_squares

    head, rest = re.split(r"(?m)^r\n", text)
    ranges, tail = re.split(r"(?m)^b\n", rest)
    pairs = {row: int(line.split()[2]) - 1 for row, line in enumerate(ranges.splitlines()) if line[0] == "5"}
    problem = pounce.parse_nl_text(f"{head}r\n{re.sub(r'(?m)^5 .*', '4 0', ranges)}b\n{tail}")

    def residuals(x):
        values = problem.constraints(x) - problem.g_l
        for row, column in pairs.items():
            values[row] += x[column] - np.hypot(values[row], x[column])
        return values

    return least_squares(residuals, problem.x0, method="lm", xtol=1e-15, ftol=1e-15, gtol=1e-15).x.tolist()


def main(file, flag):
    assert flag == "-AMPL"
    keywords = dict(word.split("=") for word in shlex.split(os.environ["path_options"]))  # noqa: SIM112
    options = Path(keywords["optfile"]).read_text()
    assert float(options.splitlines()[0].removeprefix("convergence_tolerance")) < 1e-9
    text, mode = Path(file).read_text(), os.environ["FAKE_PATH"]
    variables, rows, objectives = map(int, text.splitlines()[1].split()[:3])
    assert (variables, objectives) == (rows, 0)
    print("a log that nobody should see")
    if mode == "crash":
        sys.exit("licence expired")
    if mode == "hang":
        time.sleep(60)
    start = dict(line.split() for line in re.search(r"(?ms)^x\d+\n(.*?)^r$", text)[1].splitlines())
    if "logfile" in keywords:
        Path(keywords["logfile"]).write_text(options)
        Path(keywords["logfile"]).with_suffix(".nl").write_text(text)
    values = solve(text) if mode == "solve" else [start[str(column)] for column in range(variables)]
    values = {"nan": ["nan"] * variables, "empty": []}.get(mode, values)
    status, message = (0, "Solution found.") if mode in ("solve", "lie") else (400, "Major iteration limit.")
    lines = [f"Fake: {message}", "7 iterations", "", "Options", 3, 1, 1, 0, rows, 0, variables, len(values), *values]
    Path(file).with_suffix(".sol").write_text("".join(f"{line}\n" for line in [*lines, f"objno 0 {status}"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
