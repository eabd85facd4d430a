"""Write the table in docs/models.md from the registry."""

from pathlib import Path

import xperm

PAGE = Path(__file__).resolve().parents[1] / "docs/models.md"
MARK = "<!-- scripts/model_table.py writes the rest of this page. -->\n"


def page() -> str:
    """The page with today's models."""
    lines = ["", "| model | material | what | limits | validated | source |", "|" + 6 * " --- |"]
    for model in map(xperm.get_model, xperm.list_models()):
        ranges = map(model.describe_ranges, (model.limits, model.validated))
        cells = (f"`{model.name}`", model.material, model.description, *ranges, model.references)
        lines.append(f"| {' | '.join(cells)} |")
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
