#!/usr/bin/env python3
"""Measures how time and memory grow with the size of an input, within 2 GiB of address space.

Usage: benchmarks/scaling.py PATH_OF_RC3502 [--times N] [KIND...]

Each kind of input is made at two sizes, the second four times the first. A growth of 1 is linear and one of 2
quadratic. The status is 1 if anything ends other than with a result or a refusal.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

ADDRESS_SPACE = 2 << 30
CPU_SECONDS = 20
STEP = 4


def each(n: int, pattern: str, separator: str = "") -> str:
    """The pattern for each number from 1 to n, with `#` for the number and `@` for the one before."""
    return separator.join(pattern.replace("#", str(i)).replace("@", str(i - 1)) for i in range(1, n + 1))


def program(body: str, declarations: str = "") -> str:
    return f"PROGRAM p(x: integer);\nVAR y: integer := 0;\n{declarations}\nBEGIN\n{body};\nwriteln(x, y)\nEND.\n"


def routine(body: str, declarations: str) -> str:
    return program("q(x); q(y)", f"PROCEDURE q(z: integer);\n{declarations}\nBEGIN\n{body}\nEND;")


SOURCES: dict[str, tuple[int, Callable[[int], str]]] = {
    "statements": (2000, lambda n: program(each(n, "y := y XOR x + #", ";\n"))),
    "calls": (2000, lambda n: program(each(n, "write(x, #)", ";\n"))),
    "ifs": (2000, lambda n: program(each(n, "IF x > # THEN y := y + x", ";\n"))),
    "else-ifs": (2000, lambda n: program(each(n, "IF x = # THEN y := y + #", "\nELSE "))),
    "case-arms": (2000, lambda n: program(f"CASE x OF {each(n, '#: y := x * #', ';')} END")),
    "case-labels": (2000, lambda n: program(f"CASE x OF {each(n, '2 * #', ',')}: y := 1 END")),
    "gotos-forward": (2000, lambda n: program(each(n, "IF x = # THEN GOTO l#;\n") + each(n, "l#: inc(y);\n"))),
    "gotos-back": (60, lambda n: program("l0: " + each(n, "l#: inc(y); IF y = x THEN GOTO l@;\n"))),
    "goto-nests": (
        20,
        lambda n: program(
            "".join(f"n{k}_0: " + each(50, f"n{k}_#: inc(y); IF y = x THEN GOTO n{k}_@;\n") for k in range(n))
        ),
    ),
    "state-machine": (
        1000,
        lambda n: program("".join(f"l{i}: inc(y); IF y > x THEN GOTO l{i * 7919 % n};\n" for i in range(n))),
    ),
    "loops": (500, lambda n: program(each(n, "FOR i := 1 TO x DO y := y + i", ";\n"))),
    "loop-exits": (2000, lambda n: program(f"LOOP {each(n, 'inc(y); IF y = x + # THEN EXITLOOP;')} ENDLOOP")),
    "loops-in-a-loop": (500, lambda n: program(f"WHILE y < x DO BEGIN {each(n, 'WHILE y > # DO y := y - x;')} END")),
    "counters": (
        500,
        lambda n: program(
            f"FOR i := 1 TO x DO BEGIN {each(n, 'IF i = # THEN v# := v# + 1;')} END; {each(n, 'write(v#);')}",
            "VAR " + each(n, "v#: integer := 0;\n"),
        ),
    ),
    "variables-and-loops": (
        250,
        lambda n: routine(
            each(n, "v# := z + #;\n") + each(n, "WHILE y < # DO y := y + v#;\n") + each(n, "write(v#);\n"),
            "VAR " + each(n, "v#: integer;\n"),
        ),
    ),
    "nested-fors": (60, lambda n: program(each(n, "FOR i# := 1 TO x DO\n") + "y := y + 1")),
    "nested-whiles": (60, lambda n: program(each(n, "WHILE y < x + # DO BEGIN inc(y);\n") + " END" * n)),
    "nested-ifs": (100, lambda n: program(each(n, "IF x > y + # THEN BEGIN inc(y);\n") + " END" * n)),
    "nested-routines": (
        100,
        lambda n: program(
            "q1",
            each(n, "PROCEDURE q#; VAR v#: integer;\n")
            + "BEGIN y := v1 END;"
            + "".join(f"BEGIN v{i} := x; q{i + 1}; q{i + 1} END;\n" for i in range(n - 1, 0, -1)),
        ),
    ),
    "parentheses": (200, lambda n: program("y := " + "x + (" * n + "y" + ")" * n)),
    "operators": (2000, lambda n: program("y := " + each(n, "x", " + "))),
    "conditions": (1000, lambda n: program(f"IF {each(n, '(x <> 3 * #)', ' AND ')} THEN y := 1")),
    "variables": (
        2000,
        lambda n: program(each(n, "v# := x + #;\n") + each(n, "y := y XOR v#;\n"), "VAR " + each(n, "v#: integer;\n")),
    ),
    "locals-and-ifs": (
        500,
        lambda n: routine(
            each(n, "IF z > # THEN v# := z;\n") + each(n, "y := y XOR v#;\n"), "VAR " + each(n, "v#: integer := 0;\n")
        ),
    ),
    "constants": (8000, lambda n: program(f"y := c{n}", "CONST c0 = 0;" + each(n, "c# = c@ + 1;\n"))),
    "types": (8000, lambda n: program("v := x", "TYPE t0 = integer;" + each(n, "t# = t@;\n") + f"VAR v: t{n};")),
    "nested-types": (
        240,
        lambda n: program("v := w", "TYPE t0 = integer;" + each(n, "t# = RECORD f: t@ END;\n") + f"VAR v, w: t{n};"),
    ),
    "routines": (
        1000,
        lambda n: program(each(n, "q#(x);"), each(n, "PROCEDURE q#(z: integer); BEGIN write(z) END;\n")),
    ),
    "call-chain": (
        1000,
        lambda n: program(
            f"q{n}(x)",
            "PROCEDURE q0(z: integer); BEGIN y := z END;"
            + each(n, "PROCEDURE q#(z: integer); BEGIN q@(z + 1); q@(y) END;\n"),
        ),
    ),
    "programs": (500, lambda n: program("", each(n, "PROGRAM r#; BEGIN write(#) END;\n"))),
    "parameters": (
        500,
        lambda n: program(
            f"q({each(n, 'x + #', ',')}); q({each(n, 'y', ',')})",
            f"PROCEDURE q({each(n, 'a#', ',')}: integer); BEGIN {each(n, 'write(a#);')} END;",
        ),
    ),
    "enumeration": (8000, lambda n: program("write(ord(v))", f"VAR v: ({each(n, 'e#', ',')}) := e1;")),
    "fields": (
        2000,
        lambda n: program(
            f"WITH v DO BEGIN {each(n, 'f# := x;')} END; IF v = w THEN y := 1",
            f"VAR v, w: RECORD {each(n, 'f#: integer;')} END;",
        ),
    ),
    "components": (
        8000,
        lambda n: program("y := v(x)", f"TYPE t = ARRAY(1..{n}) OF byte; VAR v: t := (: {each(n, '# MOD 7', ',')} :);"),
    ),
    "set-elements": (2000, lambda n: program(f"IF y IN (. {each(n, 'x + #', ',')} .) THEN y := 1")),
    "strings": (2000, lambda n: program(each(n, 'write("text #")', ";\n"))),
    "unknown-names": (8000, lambda n: program(each(n, "y := w#;\n"), "CONST " + each(n, "v# = 1;\n"))),
    "syntax-errors": (50000, lambda n: program(each(n, "IF ( x THEN ;\n"))),
    "directives": (20000, lambda n: each(n, "$SET s# = 1\n") + program("")),
}

NODE = {"name": "a", "program": "echo.rtp"}
ECHO = 'PROGRAM echo; VAR s: string(9); n: integer; BEGIN LOOP writeln("ok"); readln(s, n) ENDLOOP END.'
DIALOGUE = [{"type": {"node": "a", "text": "\n"}}, {"await": {"node": "a", "console": "ok"}}]

SCENARIOS: dict[str, tuple[int, Callable[[int], dict[str, Any]]]] = {
    "nodes": (500, lambda n: {"nodes": [NODE | {"count": n}]}),
    "named-nodes": (500, lambda n: {"nodes": [NODE | {"name": f"n{i}"} for i in range(n)]}),
    "steps": (10000, lambda n: {"script": [{"after": "1ms", "heal": True}] * n}),
    "dialogue": (2000, lambda n: {"script": DIALOGUE * n, "until": "9999s"}),
    "restarts": (500, lambda n: {"script": [{"after": "10ms", "restart": "a"}] * n}),
    "expectations": (10000, lambda n: {"expect": [{"node": "a", "never": f"x{i}"} for i in range(n)]}),
    "patterns": (2000, lambda n: {"expect": [{"node": "a", "never_matches": f"x{i}+"} for i in range(n)]}),
    "event-expectations": (5000, lambda n: {"expect": [{"node": "a", "event": "boot"}] * n}),
    "failures": (2000, lambda n: {"expect": [{"node": "a", "contains": f"x{i}"} for i in range(n)]}),
    "late-steps": (5000, lambda n: {"script": [{"at": "99s", "heal": True}] * n}),
    "link-exceptions": (
        5000,
        lambda n: {
            "nodes": [NODE | {"count": 600}],
            "network": {"links": [{"from": f"a{i % 199}", "to": f"a{200 + i // 199}", "loss": 0.1} for i in range(n)]},
        },
    ),
}


def confined(*command: str) -> list[str]:
    return ["prlimit", f"--as={ADDRESS_SPACE}", f"--cpu={CPU_SECONDS}", *command]


def measure(command: str, kind: str, size: int, folder: Path) -> tuple[int, float, int, str]:
    """The status, the seconds of CPU time, the peak memory in MiB, and the first line of stderr."""
    if kind in SOURCES:
        (folder / "input.rtp").write_text(SOURCES[kind][1](size))
        arguments = ["build", "input.rtp"]
    else:
        (folder / "echo.rtp").write_text(ECHO)
        (folder / "input.json").write_text(json.dumps({"nodes": [NODE]} | SCENARIOS[kind][1](size), indent=1))
        arguments = ["scenario", "input.json"]
    with open(folder / "stderr", "w+") as stderr:
        child = subprocess.Popen(confined(command, *arguments), cwd=folder, stdout=subprocess.DEVNULL, stderr=stderr)
        _, status, usage = os.wait4(child.pid, 0)
        stderr.seek(0)
        message = stderr.readline().strip()[:90]
    return os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss >> 10, message


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("command", type=os.path.abspath)
    parser.add_argument("--times", type=float, default=1, help="multiplies every size")
    parser.add_argument("kinds", nargs="*")
    options = parser.parse_intermixed_args()
    kinds, is_sound = SOURCES | SCENARIOS, True
    print(f"{'kind':20}{'size':>8}{'seconds':>9}{'MiB':>6}{'growth':>8}{'status':>8}")
    for kind in options.kinds or kinds:
        size = int(kinds[kind][0] * options.times)
        with tempfile.TemporaryDirectory() as folder:
            _, before, _, _ = measure(options.command, kind, size, Path(folder))
            status, seconds, memory, message = measure(options.command, kind, size * STEP, Path(folder))
        growth = math.log(seconds / before, STEP)
        print(f"{kind:20}{size * STEP:8}{seconds:9.2f}{memory:6}{growth:8.2f}{status:8}  {message}", flush=True)
        is_sound &= status in (0, 1, 2)
    return 0 if is_sound else 1


if __name__ == "__main__":
    sys.exit(main())
