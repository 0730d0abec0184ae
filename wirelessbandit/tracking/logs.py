"""Where an output folder keeps its TensorBoard logs, and the command that shows them."""

import shlex
import shutil
import sys
from pathlib import Path

LOGS, LOG_FILE = "tensorboard", "events.out.tfevents.wirelessbandit"


def tensorboard_command(folder: Path) -> str:
    """Spell the command so that it works even if the virtual environment is not activated."""
    program = Path(sys.executable).with_name("tensorboard")
    if shutil.which("tensorboard") == str(program) or not program.exists():
        program = Path("tensorboard")
    elif program.is_relative_to(Path.cwd()):
        program = program.relative_to(Path.cwd())
    return shlex.join([str(program), "--logdir", str(folder / LOGS)])
