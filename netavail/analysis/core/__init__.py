"""The one path from a model to an estimate, which every analysis takes."""
