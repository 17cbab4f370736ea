"""The version of Celadon. Results, reports, tables and figures record it."""

VERSION = "0.4.0"
