"""Fonts for names in any script. matplotlib would warn of each letter that its own font lacks."""

from dataclasses import dataclass

from issp_ocean.common.extras import import_extra
from issp_ocean.errors import warn

_STAND_IN = "□"


@dataclass(frozen=True)
class Lettering:
    families: list[str]  # the default font, then installed ones that have what it lacks
    missing: frozenset[str]  # from them all

    @classmethod
    def for_texts(cls, texts: list[str]) -> "Lettering":
        """Warns once, if no font has some of their letters."""
        fonts = import_extra("matplotlib.font_manager", "plot")

        def lacking(family: str, letters: set[str]) -> set[str]:
            path = fonts.findfont(fonts.FontProperties(family=[family]))
            covered = fonts.get_font(path).get_charmap()
            return {letter for letter in letters if ord(letter) not in covered}

        families = list(fonts.FontProperties().get_family())
        missing = lacking(families[0], set("".join(texts)))
        installed = {x.name for x in fonts.fontManager.ttflist if x.weight in (400, "normal")}
        for family in sorted(name for name in installed if "Last Resort" not in name):
            if missing and (left := lacking(family, missing)) != missing:
                families, missing = [*families, family], left
        if missing:
            letters = "".join(sorted(missing)[:5])
            message = f"no installed font has some letters of the names, such as {letters}"
            warn(f"{message}; install one, such as Noto Sans CJK, to have them drawn", UserWarning)
        return cls(families, frozenset(missing))

    def of(self, texts: list[str]) -> list[str]:
        stand_ins = dict.fromkeys(map(ord, self.missing), _STAND_IN)
        return [text.translate(stand_ins) for text in texts]
