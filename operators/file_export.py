"""What the operators that write a file share: its name, and a warning before overwriting."""

import os
from pathlib import Path

import bpy
from bpy_extras.io_utils import ExportHelper

from ..core.base.errors import FitError
from .base_operator import BaseOperator


class FileExport(ExportHelper, BaseOperator):
    bl_options = {"REGISTER"}
    filename_ext = ""
    other_suffixes: tuple[str, ...] = ()  # These stay as they were typed.

    def _with_suffix(self, path: str) -> str:
        """The path with the suffix added. Blender's own helper would cut `part_v1.2` short."""
        is_folder = not Path(path).name or path.endswith(("/", "\\"))
        is_complete = path.lower().endswith((self.filename_ext, *self.other_suffixes))
        return path if is_folder or is_complete else path.rstrip(".") + self.filename_ext

    def check(self, context: bpy.types.Context) -> bool:
        """Complete the name in the file browser, which then sees whether that file exists."""
        typed = self.properties.filepath
        if (completed := self._with_suffix(typed)) != typed:
            self.properties.filepath = completed
        return completed != typed

    def target(self, warnings: list[str]) -> Path:
        """The file to write. There is a warning if it exists, and is not the one that was named."""
        path = Path(bpy.path.abspath(completed := self._with_suffix(self.filepath)))
        if not path.name or completed.endswith(("/", "\\")):
            raise FitError(f"There is no file name. Give one that ends in {self.filename_ext}")
        if completed != self.filepath and os.path.exists(path):  # noqa: PTH110
            warnings.append(f"The name got its suffix, and so replaced the file {path.name}")
        return path
