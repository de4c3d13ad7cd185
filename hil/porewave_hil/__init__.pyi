from .rock.site import random_site
from .rock.tables import packer_tests, picks_table, truth_table

__all__ = ["packer_tests", "picks_table", "random_site", "truth_table"]
