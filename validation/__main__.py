"""Every slow check: `python -m validation`."""

import sys

from validation import flyers, random_arrays, references, sphere, wideband

parts = (references, sphere, wideband, flyers, random_arrays)
sys.exit(not all([part.main() for part in parts]))  # noqa: C419 - all must run
