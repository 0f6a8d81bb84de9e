from pathlib import Path

EXPERIMENTS = Path(__file__).parents[3] / "experiments"
SCHAEFER, MULTISPECIES = EXPERIMENTS / "ray-schaefer", EXPERIMENTS / "ray-multispecies"
