"""Finding the files of an experiment."""

from dataclasses import dataclass, field
from pathlib import Path

from nmrlab.errors import FileError
from nmrlab.io.bruker.jcamp import ParameterFile
from nmrlab.io.files import find, printable, read_text

SPECTRUM_FILES = ("1r", "2rr", "3rrr")
_MARKERS = ("acqus", "acqu", "fid", "ser", "pdata")
_OTHER_FILES = ("vdlist", "vclist", "vplist", "fq1list", "difflist", "nuslist", "pulseprogram", "title")


def _is_experiment(folder: Path) -> bool:
    return any(find(folder, name) for name in _MARKERS)


def _numbered(folder: Path | None) -> list[Path]:
    entries = folder.iterdir() if folder and folder.is_dir() else ()
    return sorted((entry for entry in entries if entry.name.isdecimal()), key=lambda entry: int(entry.name))


def _first_processing(root: Path) -> Path | None:
    """The lowest folder in pdata that has something to read: a spectrum, if there are no raw data."""
    folders = _numbered(find(root, "pdata"))
    has_raw = find(root, "fid") or find(root, "ser")
    names = ("procs", "proc") if has_raw else SPECTRUM_FILES
    for folder in folders:
        if any((file := find(folder, name)) and file.stat().st_size for name in names):
            return folder
    return next(iter(folders), None)


def parameter_name(stem: str, dim: int) -> str:
    """acqu, acqu2, acqu3 and so on; the status file adds an s."""
    return stem if dim == 1 else f"{stem}{dim}"


@dataclass(frozen=True)
class Part:
    """One of `count` interleaved experiments, which take turns of `block` FIDs."""

    number: int  # from 1
    count: int
    block: int


@dataclass
class Experiment:
    """An experiment folder with one of its processing folders, and what was noticed while reading them."""

    root: Path | None
    pdata: Path | None
    wants_spectrum: bool = False
    notes: list[str] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)
    acqus: ParameterFile | None = None  # once it has been read
    part: Part | None = None

    @classmethod
    def at(cls, path: Path) -> "Experiment":
        """The experiment that a path points at or into."""
        if not path.exists():
            raise FileError(f"There is no {path}. Check the spelling and the working folder.")
        folder = path if path.is_dir() else path.parent
        name = path.name.lower()
        known = (*_MARKERS, *_OTHER_FILES, *SPECTRUM_FILES)
        if path.is_dir() or name in known or name.startswith(("acqu", "proc")):
            if folder.name.lower() == "pdata":
                folder = folder.parent
            if _is_experiment(folder):
                return cls(folder, _first_processing(folder))
            inside_experiment = folder.parent.name.lower() == "pdata"
            if inside_experiment or any(find(folder, name) for name in SPECTRUM_FILES):
                return cls(
                    folder.parent.parent if inside_experiment else None, folder, name in SPECTRUM_FILES
                )
        inner = [entry.name for entry in _numbered(path) if _is_experiment(entry)]
        if inner:
            raise FileError(
                f"{path} holds the experiments {', '.join(inner[:20])}. Name one, as in {path / inner[0]}."
            )
        raise FileError(
            f"{path} is in no format that re reads: a Bruker experiment folder (acqus with fid or ser) or "
            "processed Bruker data (procs with 1r, 2rr or 3rrr). Open a saved session with load."
        )

    @property
    def name(self) -> str:
        folder = self.root or self.pdata
        assert folder is not None
        return printable(f"{folder.parent.name}/{folder.name}" if folder.name.isdecimal() else folder.name)

    def parameters(self, folder: Path | None, name: str) -> ParameterFile | None:
        """A parameter file, if it is there. Its text is kept."""
        if (path := find(folder, name)) is None:
            return None
        file = ParameterFile(path, self.notes)
        self.texts[name] = file.source
        self.acqus = file if name in ("acqus", "acqu") else self.acqus
        return file

    def title(self) -> str:
        path = find(self.pdata, "title")
        return read_text(path).strip() if path else ""
