"""Site files: the TOML in which a user describes one pole. docs/site-files.md lists the keys."""

from polewatch.site.loading import load_site, site_from_dict
from polewatch.site.schema import Site
from polewatch.site.tables import Table, mistake

__all__ = ["Site", "Table", "load_site", "mistake", "site_from_dict"]
