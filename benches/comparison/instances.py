"""Finds instances, and has inface convert them."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from .process import complete
from .settings import Settings

MODEL_NAME = re.compile(r"\.(mrf|h5|hdf5|uai|lg|wcsp|cfn)(\.(gz|xz|bz2))?$", re.IGNORECASE)
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
STROKES = "strokes.png"


@dataclass(frozen=True)
class Instance:
    name: str
    path: Path
    values: str | None = None


@dataclass(frozen=True)
class Prepared:
    """An instance as a .mrf file, in a folder that its runs may write to."""

    scratch: Path
    mrf: Path
    entries: int
    description: str

    def hdf5(self, settings: Settings) -> Path:
        path = self.scratch / "model.h5"
        if not path.exists():
            command = [settings.inface, "convert", self.mrf, path]
            complete(command, self.scratch, settings.load_limit)
        return path


def photographs(folder: Path) -> list[Path]:
    """In the order that strokes count them: by name, with 2 before 10."""

    def order(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)

    pictures = [path for path in folder.iterdir() if path.suffix.lower() in PICTURE_SUFFIXES]
    return sorted((p for p in pictures if p.name != STROKES and p.name[0] != "."), key=order)


def find(folder: Path) -> list[Instance]:
    folder = folder.resolve()
    return [
        Instance(folder.name if path == folder else str(path.relative_to(folder)), path)
        for path in [folder, *sorted(folder.rglob("*"))]
        if (len(photographs(path)) > 1 if path.is_dir() else MODEL_NAME.search(path.name))
    ]


def prepare(instance: Instance, scratch: Path, settings: Settings) -> Prepared:
    path, mrf = instance.path, scratch / "model.mrf"
    if path.is_dir():
        command = ["montage", *photographs(path), "--cost", settings.cost, "--save-model", mrf]
        command += ["--strokes", path / STROKES] if (path / STROKES).exists() else []
    else:
        command = [
            "convert",
            path,
            mrf,
            *(["--values", instance.values] if instance.values else []),
        ]
    complete([settings.inface, *command], scratch, settings.load_limit)
    line, _ = complete([settings.inface, "info", mrf, "--json"], scratch, settings.load_limit)
    info = json.loads(line)
    description = (
        f"{info['variables']:,} variables with up to {info['max_labels']} labels, "
        f"{info['edges']:,} edges, {info['entries']:,} label pairs"
    )
    return Prepared(scratch, mrf, info["entries"], description)
