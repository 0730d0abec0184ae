"""Print every speed ratio beside its target. It needs Linux, and the extra ``dev``.

python benchmarks/speed.py [PART ...] [--brief]
"""

import argparse

from files import files
from matching import matching
from processes import memory, start, sweep
from ratios import show
from routing import routing
from scaling import scaling
from steps import slots, steps

PARTS = {
    part.__name__: part
    for part in (slots, matching, steps, sweep, scaling, memory, start, files, routing)
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Print every speed ratio beside its target.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--brief", action="store_true", help="tiny sizes, to see that it runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()}. Choose from {', '.join(PARTS)}.")
    show(ratio for name in arguments.parts or PARTS for ratio in PARTS[name](arguments.brief))


if __name__ == "__main__":
    main()
