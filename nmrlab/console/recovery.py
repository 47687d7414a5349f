"""Keeping the recovery copy of a console or a notebook up to date, in the background."""

import os
from concurrent.futures import Future, ThreadPoolExecutor, wait
from datetime import datetime
from typing import Any

from nmrlab.commands.current import NMRDAT, NMRPAR, storage
from nmrlab.console.messages import show_error
from nmrlab.errors import NMRLabError, warn
from nmrlab.io.session.recovery import RecoveryFolder, abandoned, recovery_root
from nmrlab.model.dataset import DataSet
from nmrlab.model.session import Slot

_PROMPT_WAITS_SECONDS = 1.0  # a longer copy goes on behind the prompt


class Recovery:
    """Copies the session after each command, as long as any of it is unsaved."""

    def __init__(self, notebook: str | None = None) -> None:
        """`notebook` is None at the console; in a kernel, the notebook's path, or empty if that is not told."""
        self._notebook = notebook
        self._folder: RecoveryFolder | None = None
        self._copied: dict[Slot, object] = {}  # the revision in each slot's file
        self._watched: list[DataSet] = []
        self._writer = ThreadPoolExecutor(1)
        self._job: Future[None] | None = None
        self._in_command = False
        self._problem = ""

    def start(self, resume: bool) -> str:
        """Bring back the newest unsaved work if asked to. Returns what to tell the user."""
        if resume:
            self.resume()
        folders = abandoned()
        times = [
            folder.time() for folder in folders if not self._notebook or folder.notebook == self._notebook
        ]
        for folder in folders:
            folder.release()
        if not times:
            return ""
        remedy = "nmrlab --resume" if self._notebook is None else "%resume"
        return f"Unsaved work from {datetime.fromtimestamp(times[0]):%Y-%m-%d %H:%M} is kept; `{remedy}` opens it.\n"

    def resume(self) -> None:
        """Take in the newest unsaved work, that of this notebook first. Data sets that are open stay."""
        if not (folders := abandoned()):
            raise NMRLabError(f"There is no unsaved work to resume in {recovery_root()}.")
        found, *others = sorted(
            folders, key=lambda each: bool(self._notebook) and each.notebook != self._notebook
        )
        for folder in others:
            folder.release()
        self._update().result()
        alone = not len(NMRDAT) and self._folder is None
        try:
            NMRDAT.merge(found.read(storage))
        except BaseException:
            found.release()
            raise
        if alone:
            found.notebook = self._notebook or ""
            self._folder, self._copied = found, {slot: data.revision() for slot, data in NMRDAT.items()}
        else:
            self._update().result()
            found.release(delete=not self._problem)

    def attach(self, shell: Any) -> None:
        def resume(line: str) -> object:
            """Bring back the newest unsaved work of a console or notebook that has ended."""
            try:
                self.resume()
            except NMRLabError as error:
                show_error(error)
                return None
            return NMRDAT

        shell.register_magic_function(resume)
        shell.events.register("pre_run_cell", self._before_command)
        shell.events.register("post_run_cell", self._after_command)

    def _before_command(self, info: object) -> None:
        self._in_command = True

    def _after_command(self, result: object) -> None:
        self._in_command = False
        wait([self._update()], _PROMPT_WAITS_SECONDS)
        if self._problem:
            warn(f"The recovery copy is out of date, so save your work. {self._problem}")
            self._problem = ""

    def _after_step(self) -> None:
        """For what is clicked in a window."""
        if not self._in_command:
            self._update()

    def _update(self) -> Future[None]:
        for data in NMRDAT:
            if data not in self._watched:
                data.watch(self._after_step)
        self._watched = list(NMRDAT)
        needed = NMRDAT.items() if any(data.unsaved for data in NMRDAT) else []
        if self._job:
            self._job.cancel()
        self._job = self._writer.submit(
            self._write, {slot: data.copy() for slot, data in needed}, NMRPAR.as_dict()
        )
        return self._job

    def _write(self, copies: dict[Slot, DataSet], settings: dict[str, Any]) -> None:
        try:
            if copies and self._folder is None:
                self._folder = RecoveryFolder.new(self._notebook or "")
            if self._folder is None:
                return
            # New slots first: a data set that moved is then never missing from the folder.
            for slot, data in sorted(copies.items(), key=lambda item: item[0] in self._copied):
                if self._copied.get(slot) != data.revision():
                    self._folder.write(slot, data, settings)
                    self._copied[slot] = data.revision()
            self._folder.keep_only(list(copies))
            self._copied = {slot: self._copied[slot] for slot in copies}
            if not copies:
                self._folder.release(delete=True)
                self._folder = None
        except (NMRLabError, OSError, MemoryError) as error:
            self._problem = str(error)

    def close(self) -> str:
        """Finish the copy. Returns what to tell the user."""
        self._update().result()
        self._writer.shutdown()
        if self._folder:
            self._folder.release(delete=not self._folder.files())
        if self._problem:
            return f"Unsaved work could not be kept. {self._problem}\n"
        return "Unsaved work is kept; `nmrlab --resume` brings it back.\n" if self._copied else ""


def protect_notebook(shell: Any) -> None:
    """Keep a recovery copy in a Jupyter kernel, unless the environment has NMRLAB_NO_RECOVERY."""
    if os.environ.get("NMRLAB_NO_RECOVERY"):
        return
    recovery = Recovery(
        str(os.environ.get("JPY_SESSION_NAME") or shell.user_ns.get("__vsc_ipynb_file__", ""))
    )
    recovery.attach(shell)
    try:
        print(recovery.start(resume=False), end="")
    except (NMRLabError, OSError) as error:  # importing nmrlab must not fail for this
        warn(f"Earlier unsaved work could not be looked for. {error}")
