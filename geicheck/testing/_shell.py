"""How the system's shell quotes a command, and how it says that it cannot run one: sh, or cmd.exe on Windows."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

WINDOWS = sys.platform == "win32"
SH_NOT_RUN = (126, 127)
"""The exit statuses of sh for a program that is not executable, or not found."""
CMD_NOT_FOUND = 9009
"""From a batch file. On its own command line cmd.exe exits with 1 instead, as any program may."""
CMD_BUILT_IN = re.compile(
    "assoc|break|call|cd|chdir|cls|color|copy|date|del|dir|echo|endlocal|erase|exit|for|ftype|goto|if|md|mkdir|mklink"
    "|move|path|pause|popd|prompt|pushd|rd|rem|ren|rename|rmdir|set|setlocal|shift|start|time|title|type|ver|verify|vol",
    re.IGNORECASE,
)
CMD_SPECIAL = '()%!^"<>&|'
CMD_PROGRAM = re.compile(rf'\s*(?:"([^"%!]+)"|([^\s{CMD_SPECIAL}]+))(?:\s|$)')
"""The first word of a command, if cmd.exe takes it literally."""


def command_line(words: list[str]) -> str:
    """What to type so that a program receives exactly these words."""
    return " ".join(map(_quoted_for_cmd, words)) if WINDOWS else shlex.join(words)


def could_not_run(command: str, status: int, folder: str) -> bool:
    """Whether an exit status is the shell's own complaint, and not the program's."""
    if not WINDOWS:
        return status in SH_NOT_RUN
    if status == 1 and (first := CMD_PROGRAM.match(command)):
        program = first[1] or first[2]
        return not (CMD_BUILT_IN.fullmatch(program) or shutil.which(program) or Path(folder, program).is_file())
    return status == CMD_NOT_FOUND


def _quoted_for_cmd(word: str) -> str:
    """cmd.exe reads the word first, and the program's C runtime then reads what is left."""
    quoted = subprocess.list2cmdline([word])
    # Quotation marks protect everything from cmd.exe but variables and further quotation marks.
    if quoted.startswith('"') and not re.search('["%!]', word):
        return quoted
    return re.sub(f"[{CMD_SPECIAL}]", r"^\g<0>", quoted)
