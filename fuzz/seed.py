#!/usr/bin/env python3
"""Fills fuzz/corpus with seeds made from the repository's own files. Usage: fuzz/seed.py PATH_OF_RC3502"""

import hashlib
import json
import re
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
LONGEST_SEED = 4000


def files(*patterns: str) -> list[Path]:
    return sorted(path for pattern in patterns for path in ROOT.glob(pattern))


def made_by(*arguments: str | Path) -> bytes:
    """The file that the command writes, when its path follows these arguments."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "output")
        subprocess.run([sys.argv[1], *arguments, output], check=True, stdout=subprocess.DEVNULL)
        return output.read_bytes()


def source() -> Iterator[bytes]:
    for path in files("tests/**/*.rtp", "tests/**/*.p80", "scenarios/**/*.rtp", "benchmarks/**/*.rtp"):
        dialect = "pascal80" if path.suffix == ".p80" else "rtp-early" if "rtp-early" in path.parts else "rtp"
        # Changes to comments are wasted, and so are those to a program whose errors stop it in the checker.
        text = f"$DIALECT {dialect}\n".encode() + path.read_bytes()
        yield re.sub(rb"[ \t]*--.*", b"", text)
        if b"-- error" in text:
            yield re.sub(rb"[ \t]*--.*", b"", re.sub(rb".*-- error:.*\n", b"", text))


def ms_pascal() -> Iterator[bytes]:
    for path in files("tests/ms_pascal/cases/*.pas", "compiler/ms-pascal/tests/**/*.pas"):
        yield re.sub(rb" ! (error|warning):.*", b"", path.read_bytes())
    for main in files("tests/ms_pascal/cases/*/main.pas"):
        text = b"\f".join(path.read_bytes() for path in sorted(main.parent.glob("*.pas")))
        for part in main.parent.glob("*.in?"):
            text = text.replace(b"{$include:'%s'}" % part.name.encode(), part.read_bytes())
        yield text


def leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for key, part in value.items():
            yield from leaves(part, f"{path}/{key}")
    elif isinstance(value, list) and value:
        yield path, []
        for index, part in enumerate(value):
            yield from leaves(part, f"{path}/{index}")
    elif len(str(value)) < 100:
        yield path, value


def chill() -> Iterator[bytes]:
    for path in files("tests/chill/**/*.ch", "benchmarks/chill/*.ch", "scenarios/**/*.ch"):
        yield re.sub(rb"[ \t]*--.*", b"", path.read_bytes())


def image() -> Iterator[bytes]:
    """An edit for each kind of place in an image's description; the notation is in the target."""
    file = made_by("build", ROOT / "tests/debug/programs/shapes.rtp", "-o")
    (memory,) = struct.unpack_from("<I", file, 12)
    kinds = {re.sub(r"/\d+", "/*", path): (path, value) for path, value in leaves(json.loads(file[24 + memory :]), "")}
    for kind, (path, value) in kinds.items():
        yield f"{path} {json.dumps(value)}\n".encode()
        for other in (0, 255, 65535, 2**31 - 1, 2**32 - 1, -(2**31)) if isinstance(value, int) else (value,):
            yield f"{kind} {json.dumps(other)}\n".encode()
    for offset in range(0, memory, 500):
        yield f"{offset} 0\n{offset + 77} 255\n".encode()
    yield file[:12] + struct.pack("<III", 1, 0, 0) + b'\xf4{"load_segment":96,"entry":{"segment":96,"offset":0}}'


def scenario() -> Iterator[bytes]:
    texts = [path.read_text() for path in files("scenarios/**/*.json", "tests/**/*.json")]
    for path in files("tests/scenario/*.rs", "emulator/scenario/src/tests.rs"):
        texts += re.findall(r'r#"(\{.*?\})"#', path.read_text(), re.DOTALL)
    for path in files("docs/*.md"):
        texts += re.findall(r"```json\n(.*?)```", path.read_text(), re.DOTALL)
    for text in texts:
        # The target's one program has no parameters.
        yield re.sub(r',\s*"args": \[.*?\]', "", text).encode()
    # Each step and check in the manual's tables.
    nodes = json.dumps([{"name": name, "program": "actor"} for name in "abc"])
    for part in re.findall(r'^\| `("\w+": .*?)`', (ROOT / "docs/scenarios.md").read_text(), re.MULTILINE):
        part = re.sub(r"\bN\b", '"a"', part).replace("...", '"console": "ready", "within": "1s"')
        for key, rest in (
            ("script", '"at": "5ms"'),
            ("expect", '"node": "a"'),
            ("expect", '"node": "*", "event": "boot"'),
        ):
            yield f'{{"nodes": {nodes},\n"{key}": [\n{{{rest},\n{part}}},\n]}}'.encode()


def trace() -> Iterator[bytes]:
    for file in (
        (ROOT / "tests/formats/trace-v1.jsonl").read_bytes(),
        made_by("scenario", ROOT / "scenarios/ring/ring4.json", "--trace"),
    ):
        header, *events, finish = file.splitlines(keepends=True)
        for start in range(0, min(len(events), 600), 8):
            yield b"".join([header, *events[start : start + 16], finish])


def debugger() -> Iterator[bytes]:
    for path in files("tests/debug/scripts/*.txt"):
        lines = [line for line in path.read_bytes().splitlines(keepends=True) if not line.startswith(b"#")]
        for start in range(0, len(lines), 6):
            for opening in (b"break 25\ncontinue\n", b"break sum node shapes\ncontinue\nup 2\n"):
                yield opening + b"".join(lines[start : start + 8])


def frames() -> Iterator[bytes]:
    """A frame of each kind and length from a capture, as the target's action that forges one."""
    capture = made_by("scenario", ROOT / "scenarios/transfer/transfer.json", "--pcap")
    offset, kinds = 0, {}
    while offset < len(capture):
        block, length = struct.unpack_from("<II", capture, offset)
        if block == 6:
            (size,) = struct.unpack_from("<I", capture, offset + 20)
            frame = capture[offset + 28 : offset + 28 + size - 4][:80]
            kinds[frame[1], len(frame)] = frame
        offset += length
    for frame in kinds.values():
        yield bytes([frame[5] << 4, len(frame)]) + frame


for make in source, ms_pascal, chill, image, scenario, trace, debugger, frames:
    folder = ROOT / "fuzz/corpus" / make.__name__
    folder.mkdir(parents=True, exist_ok=True)
    kept = [path.read_bytes() for path in files(f"tests/fuzzed/inputs/{make.__name__}/*")]
    seeds = {seed for seed in [*make(), *kept] if len(seed) <= LONGEST_SEED}
    for seed in seeds:
        (folder / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    print(f"{make.__name__}: {len(seeds)} seeds")
