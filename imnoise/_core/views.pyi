# This module is used from Cython only: see views.pxd.
