"""Where the files lie that come with the package: the rules, the baselines and the studies."""

from pathlib import Path

PACKAGE = Path(__file__).parent
WHEELS_PROJECT = PACKAGE / "template"
"""Where a wheel carries them."""
SHIPPED_PROJECT = WHEELS_PROJECT if WHEELS_PROJECT.is_dir() else PACKAGE.parent
"""The folder with the shipped Snakefile, workflow and config: a wheel's, or the checkout itself."""
