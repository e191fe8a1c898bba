"""For scripts/check-kernels: judges what ptxas has said of each kernel, in a folder of its logs."""

import re
import subprocess
import sys
from pathlib import Path

MOST_STACK_BYTES = 512
LEAST_WARPS = {"sm_75": 12, "sm_86": 16, "sm_120": 16}
# A title, and the kernel's mangled name. Its first template argument is IS_GENERAL.
HEAVY = {
    "pair test, up to 256 samples": r"test_pairsILb{}ELNS_8MaskKindE1",
    "pair test, up to 1024 samples": r"test_pairsILb{}ELNS_8MaskKindE2",
    "fans": r"cast_narrow_fansILb{}",
    "fans of a sky": r"cast_wide_fansILb{}",
    "beams": r"cast_beamsILb{}",
    "hard shadows": r"cast_hard_shadowsILb{}ELb.ELb0",
}


def number(pattern, text):
    found = re.search(pattern, text)
    return int(found[1]) if found else 0


def main(folder):
    faults, lines = [], []
    for log in sorted(folder.glob("*.log")):
        source, architecture = log.name.removesuffix(".log").rsplit(".", 1)
        ptx = (folder / source).read_text()
        for said in log.read_text().split("Compiling entry function '")[1:]:
            name = said.split("'")[0]
            stack = max(
                number(r"(\d+) bytes cumulative stack", said), number(r"(\d+) bytes stack", said)
            )
            if stack > MOST_STACK_BYTES:
                faults.append(f"{architecture}: {name} has {stack} bytes of stack")
            if re.search(r"[1-9]\d* bytes spill", said):
                faults.append(f"{architecture}: {name} spills")
            header = ptx[ptx.index(f".entry {name}(") :].split("{")[0]
            threads = number(r"\.maxntid (\d+)", header) or 256
            registers = number(r"Used (\d+) registers", said)
            shared = number(r"(\d+) bytes smem", said)
            lines.append(f"{architecture} {name} {threads} {registers} {shared}")
    answers = subprocess.check_output(folder / "occupancy", input="\n".join(lines), text=True)
    warps = [line.split() for line in answers.splitlines()]
    architectures = [a for a in LEAST_WARPS if any(a == row[0] for row in warps)]
    print("| Kernel | " + " | ".join(architectures) + " |\n|---|" + "--:|" * len(architectures))
    for title, pattern in HEAVY.items():
        cells = []
        for architecture in architectures:
            plain, general = (
                min(
                    int(w)
                    for a, name, w in warps
                    if a == architecture and re.search(pattern.format(i), name)
                )
                for i in range(2)
            )
            cells.append(f"{plain} ({general})")
            if plain < LEAST_WARPS[architecture]:
                faults.append(f"{architecture}: {title}: only {plain} resident warps")
        print(f"| {title} | " + " | ".join(cells) + " |")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
