"""Pictures of plain data. Each draws on matplotlib axes."""

KINDS = ("profile", "region", "probabilities", "forest")
