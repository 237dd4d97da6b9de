"""What the checks of one `verify` have found."""

from dataclasses import dataclass, field


@dataclass
class Findings:
    passed: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
