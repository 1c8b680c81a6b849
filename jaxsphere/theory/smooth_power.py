"""`smooth_power` simulates, and lives with the studies."""

from ..studies.smooth_power import smooth_power as smooth_power
