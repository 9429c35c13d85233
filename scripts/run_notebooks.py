"""Executes the notebooks: small and for their errors only, or with --full in place.

The full run resumes the two studies under build/study, or under $STUDY_FOLDER.
"""

from __future__ import annotations

import argparse
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
SMALL = {"STUDY_RUNS": "2", "STUDY_SIZES": "13", "TARIFF_ROUNDS": "1", "UNCERTAIN_DAYS": "2"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default all")
    parser.add_argument("--full", action="store_true", help="at full size, storing the outputs")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if not args.full:
            os.environ.update(SMALL, STUDY_FOLDER=scratch)
        for path in args.notebooks or sorted((ROOT / "notebooks").glob("*.ipynb")):
            print(f"Executing {path.name}", flush=True)
            notebook = executed(path, Path(scratch))
            require_no_local_path(path, notebook)
            if args.full:
                nbformat.write(notebook, path)


def executed(path: Path, scratch: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        timeout=None,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
    )
    client.km = client.create_kernel_manager()
    # A kernel that the user has installed under the same name may be of another environment.
    client.km.kernel_spec.argv[0] = sys.executable
    if os.name == "posix":
        client.km.transport, client.km.ip = "ipc", str(scratch / "kernel")
    client.execute()
    return notebook


def require_no_local_path(path: Path, notebook: nbformat.NotebookNode) -> None:
    folders = (ROOT, Path(sys.prefix), Path(tempfile.gettempdir()) / "ipykernel")
    if found := re.search("|".join(re.escape(str(f)) for f in folders), nbformat.writes(notebook)):
        raise SystemExit(f"{path.name} shows the path {found[0]}, probably in a warning.")


if __name__ == "__main__":
    main()
