"""Follow the tutorials as a reader would, and copy the pictures that they make into the manual.

    python scripts/tutorials.py

Blocks of `python` and `sh` are run in turn. A `fortran` block is saved under the name in its first line. A `text` block
must be a part of what the block before it printed.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PAGES = sorted((Path(__file__).resolve().parents[1] / "docs/tutorials").glob("*.md"))


def follow(page: Path, folder: Path) -> list[Path]:
    """Run a tutorial in a folder, and return where the pictures that it shows should now be."""
    text, names, printed = page.read_text(encoding="utf-8"), {"__name__": "tutorial"}, ""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with contextlib.chdir(folder):
        for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
            if language == "python":
                with contextlib.redirect_stdout(io.StringIO()) as captured:
                    exec(compile(block, page.name, "exec"), names)
                printed = captured.getvalue()
            elif language == "sh":
                printed = subprocess.check_output(["bash", "-ec", block], env=os.environ | {"PATH": path}, text=True)
            elif language == "fortran":
                Path(block.split()[1]).write_text(block, encoding="utf-8")
            elif " ".join(block.split()) not in " ".join(printed.split()):
                raise AssertionError(f"{page.name} shows:\n{block}\nbut this was printed:\n{printed}")
    return [folder / name for name in re.findall(r"!\[.*?\]\((.*?)\)", text)]


if __name__ == "__main__":
    for tutorial in PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            for picture in follow(tutorial, Path(scratch)):
                shutil.copy(picture, tutorial.parent)
