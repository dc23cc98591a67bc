# This module is used from Cython only: see scheduler.pxd.
