"""Collects what a run assumed or left out, so that none of it happens in silence."""

from emtlab.common.errors import listing


class Notes:
    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}
        self.warnings: list[str] = []  # what should make the user doubt the run

    def add(self, statement: str, subject: str = "") -> None:
        """Subjects that share a statement are listed after it."""
        self._subjects.setdefault(statement, {})[subject] = None

    def sentences(self) -> list[str]:
        sentences = []
        for statement, subjects in self._subjects.items():
            names = [subject for subject in subjects if subject]
            sentences.append(f"{statement}: {listing(names, 40)}." if names else f"{statement}.")
        return sentences
