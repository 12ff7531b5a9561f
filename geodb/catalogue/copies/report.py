"""What a merge did."""

from dataclasses import dataclass, field

from geodb.catalogue.listings import counted


@dataclass
class MergeReport:
    """`notes` names every value of a copy that maps stop using although the kept site differs."""

    merged: int = 0
    linked: int = 0
    repeated_profiles: int = 0
    notes: list[str] = field(default_factory=list)

    def summary(self) -> str:
        parts = []
        if self.merged:
            parts.append(f"Merged {counted(self.merged, 'site')}, keeping each name as an alias.")
        if self.repeated_profiles:
            parts.append(f"Kept as rejected copies: {counted(self.repeated_profiles, 'profile')}.")
        if self.linked:
            parts.append(
                f"Linked {counted(self.linked, 'site')} to the same borehole in another dataset."
            )
        return " ".join(parts) or "Nothing to merge."
