"""The principal material of a stratum, read from its description."""

import re

_WORDS = {
    "fill": r"made ground|(?:back|rock|land)?fill|topsoil|concrete|asphalt|tarmac",
    "peat": r"peat",
    "gravel": r"gravel|cobble|boulder",
    "sand": r"sand",
    "silt": r"silt",
    "clay": r"clay",
    "rock": r"\w+stone|\w*rock|granite|basalt|shale|chalk|gneiss|schist|slate",
}
_MATERIAL = re.compile(
    r"\b(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _WORDS.items()) + r")s?\b"
    r"(?! (?:fragment|clast|lens|pocket|band|seam|parting|lamina))",
    re.IGNORECASE,
)
# What follows these words is a minor part, or says what the particles are made of.
_MINOR_PARTS = re.compile(r"\b(?:with|containing|some|occasional|rare|trace)\b", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")


def principal_material(description: str) -> str | None:
    """The material in capitals, or else the first one named before any minor parts.

    In "sandstone gravel" the last word counts. Made ground is fill, whatever it is made of.
    A formation's name in brackets counts only if nothing else names a material.
    """
    for text in (_IN_BRACKETS.sub(" ", description), description):
        for part in (_MINOR_PARTS.split(text)[0], text):
            if named := _materials(part):
                origins = _materials(" ".join(_IN_BRACKETS.findall(description)))
                return "fill" if "fill" in origins[:1] else named[0]
    return None


def _materials(text: str) -> list[str]:
    """In order; if any is in capitals, only those. One that qualifies the next is left out."""
    words = list(_MATERIAL.finditer(text))
    if words and words[0].lastgroup == "fill":
        return ["fill"]
    words = [word for word in words if word[0].isupper()] or words
    starts = {word.start() for word in words}
    return [
        str(word.lastgroup)
        for word in words
        if not (word.end() + 1 in starts and text[word.end()] == " ")
    ]
